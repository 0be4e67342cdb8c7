"""The experience and the two references, and their simulated samples."""

from typing import Any

import numpy as np

from .. import sample
from ..parts import populations
from ..parts.inputs import AGES
from ..parts.page import HANDLES, WHOLE, Page, list_page

SAMPLE_YEARS = np.arange(2008, 2020)

_COUNTRIES = {"A": "Northland", "B": "Southland"}


def experience() -> list[list[float]]:
    """A growing insurer, whose younger lives are healthier than their country: age, year, deaths and exposure."""
    deaths, exposures = (grid[:, SAMPLE_YEARS - sample.YEARS[0]] for grid in sample.population("Smallland", "male"))
    share, selection = np.linspace(0.01, 0.025, len(SAMPLE_YEARS)), np.interp(sample.AGES, [45, 70, 95], [0.7, 0.78, 1])
    died = np.random.default_rng(5).binomial(deaths.astype(int), share * selection[:, None])
    ages, years = np.meshgrid(sample.AGES, SAMPLE_YEARS, indexing="ij")
    columns = [each.T.ravel() for each in (ages, years, died, np.round(share * exposures, 1))]
    return np.column_stack(columns).tolist()  # type: ignore[no-any-return]


STILL_SAMPLE = (
    f'AND(ExperienceFile="",Country="",ABS(SUM(Experience!$E$5:$E$604)-{sum(row[3] for row in experience()):.1f})<0.01)'
)


def sources_page(book: Any) -> None:
    page = Page(book, "Data", "1  Data", HANDLES, (30,))
    samples = populations.sample_page(book, list(_COUNTRIES.values()))
    listed = 'IF(ExperienceFile="",MORT_DATA(ExperienceRows,,Sex),MORT_DATA(ExperienceFile,,Sex))'
    both = '"#MORT! Give an experience file or the code of a country, not both."'
    country = f'IF(ExperienceFile="",{populations.hmd_data("Country", "Sex")},{both})'
    page.section("B4:L4", "Experience")
    page.step(5, "Deaths and exposures", f'=IF(Country="",{listed},{country})', "Experience")
    for top, (letter, name) in zip((7, 12), _COUNTRIES.items(), strict=True):
        source, data, fit = f"Reference{letter}", f"Country{letter}Data", f"Country{letter}Fit"
        # A country's code has no dot, and a file's name has one.
        read = f'IF(ISNUMBER(FIND(".",{source})),"",{populations.hmd_data(source, "Sex")})'
        years = 'MIN(ReferenceFrom,FirstYear)&"-"&LastYear'
        fitted = f'MORT_FIT({data},"lc",{AGES},{years},"weights="&YearWeights)'
        table = f'MORT_TABLE({source},,"sex="&Sex&";"&Options{letter})'
        page.section(f"B{top}:L{top}", f"Reference {letter}")
        page.step(
            top + 1, "A country's data", f'=IF({source}="",{populations.of_chosen_sex(samples, name)},{read})', data
        )
        page.step(top + 2, "Their Lee-Carter fit", f'=IF({data}="","",{fitted})', fit)
        page.step(top + 3, "Its projection, or a file", f'=IF({data}="",{table},MORT_PROJECT({fit}))', f"Table{letter}")
    page.section("B17:L17", "The experience in brief")
    page.table("B18", '=MORT_GET(Experience,"summary")', 8, ["#,##0"], headed=False)


def experience_page(book: Any) -> None:
    formats = {"age": WHOLE, "year": WHOLE, "deaths": "General", "exposure": "#,##0.0"}
    list_page(book, "Experience", "The experience", formats, experience()).sheet.print_area("A1:H64")
    # Whole columns, so that no row is ever left beneath the range.
    book.define_name("ExperienceRows", "=Experience!$B:$E")
