"""Deaths and exposures: the Human Mortality Database's, or else the simulated ones."""

from collections.abc import Sequence
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from .. import sample
from . import inputs
from .page import MONEY, WHOLE, Page, data_page

STILL_SAMPLE = 'HmdFolder=""'
HOW_TO = (
    "Download the Human Mortality Database's 1x1 deaths and exposures, and type their folder and a country code below."
)
_NO_FOLDER = '"#MORT! A country is named, but the HMD folder is blank. Give HmdFolder, or clear the codes."'

Samples = dict[tuple[str, str], str]  # a call of MORT_DATA, by population and sex


def sample_page(book: Any, names: Sequence[str]) -> Samples:
    note = "Deaths and exposures of countries that do not exist. Only the first rows and columns are printed."
    page = data_page(book, "Sample data", "Simulated populations", note, 9, 8)
    page.sheet.print_area("A1:R40")
    calls, top = {}, 5
    for name in names:
        for sex in sample.SEXES:
            areas = []
            for quantity, grid in zip(("deaths", "exposures"), sample.population(name, sex), strict=True):
                page.text(f"B{top - 1}", f"{name}, {sex} {quantity} (simulated)", "headline")
                page.headers(f"B{top}", ["age", *sample.YEARS.tolist()])
                rows = [[age, *row] for age, row in zip(sample.AGES.tolist(), grid.tolist(), strict=True)]
                page.entries(f"B{top + 1}", rows, [WHOLE] + [MONEY] * len(sample.YEARS), "plain")
                areas.append(page.at(f"B{top}:{xl_rowcol_to_cell(top - 1 + len(rows), 1 + len(sample.YEARS))}"))
                top += len(rows) + 3
            calls[name, sex] = f'MORT_DATA({areas[0]},{areas[1]},"{sex}","name={name} (simulated) {sex}")'
    return calls


def hmd_data(code: str, sex: str) -> str:
    files = ",".join(f'HmdFolder&"/"&{code}&"/{name}_1x1.txt"' for name in ("Deaths", "Exposures"))
    return f"IF({STILL_SAMPLE},{_NO_FOLDER},MORT_DATA({files},{sex}))"


def hmd_or_sample(simulated: str, code: str, sex: str, typed: str = "Country") -> str:
    """The sample only while no country is `typed`, so that its figures never pass for that country's."""
    return f'IF(AND({STILL_SAMPLE},{typed}=""),{simulated},{hmd_data(code, sex)})'


def of_chosen_sex(samples: Samples, name: str) -> str:
    male, female = (samples[name, sex] for sex in sample.SEXES)
    return f'IF(LEFT(Sex)="m",{male},IF(LEFT(Sex)="f",{female},"#MORT! Sex must be male or female."))'


def country_inputs(page: Page, row: int, such_as: str) -> None:
    """The HMD folder and the country code, in two rows from `row`."""
    page.input(row, "HMD folder", "HmdFolder", "", "Holds CHE/Deaths_1x1.txt and so on; blank for the sample")
    page.input(row + 1, "Country code", "Country", "", f"Such as {such_as}")


def single_inputs(start: Page, ages: tuple[int, int] = (55, 89), years: tuple[int, int] = (1971, 2019)) -> None:
    """Rows 10 to 17, which choose one country and sex."""
    start.section("B10:D10", "Population")
    country_inputs(start, 11, "GBRTENW")
    start.input(13, "Sex", "Sex", "male", choices=sample.SEXES)
    inputs.span(start, 14, ages, years)


def single_step(page: Page, row: int, samples: Samples | None = None) -> None:
    simulated = of_chosen_sex(samples or sample_page(page.book, ["Northland"]), "Northland")
    page.step(row, "Population", "=" + hmd_or_sample(simulated, "Country", "Sex"), "Population")
