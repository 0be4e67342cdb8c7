"""The template that sets separate and coherent projections side by side."""

from typing import Any

from .. import common, pooling, sample
from ..charts import ChartData
from ..page import MONEY, TWO, Page
from . import pages
from .pages import METHODS, SEXES

_OWN_DATA = (
    "Download the Human Mortality Database's 1x1 deaths and exposures, and type their folder below.",
    "Type the code of your country, and those of the countries whose pooled trend it should follow.",
    "Choose the ages and years. To tie the men's trend to the women's, give a long-run gap and a half-life.",
)


def write(book: Any) -> None:
    """Separate Lee-Carter beside Li-Lee, SAINT and the SVD spread, for both sexes, with the gender gap."""
    note = "Fitted apart, related populations drift apart. Three ways to keep a country with its neighbours, compared."
    start = common.start_page(
        book, "Coherent projections", note, _OWN_DATA, common.simulated_parts(populations='HmdFolder=""')
    )
    data = ChartData(book)
    _inputs(start)
    pooling.pool_page(book, common.sample_populations(book, list(sample.POPULATIONS)))
    pages.fits(book)
    pages.projections(book)
    pages.life_expectancy(book, data)
    pages.ratios(book, data)
    pages.gender_gap(book, data, start)
    _headlines(start)
    common.check_pages(book, start, "LiLeeGap", warned={label: f"{method}Gap" for method, label in METHODS.items()})
    common.arrange(book)


def _inputs(page: Page) -> None:
    page.section("B10:D10", "Populations")
    common.folder_input(page, 11)
    page.input(12, "Country code", "Country", "", "Such as DNK")
    page.input(
        13,
        "Pooled countries",
        "Countries",
        "",
        f"Up to {pooling.MOST_COUNTRIES} codes with spaces, such as DNK NLD SWE",
    )
    common.span_inputs(page, 14, (50, 89), (1971, 2019))
    page.input(18, "Year weights", "YearWeights", "", "Such as 2020-2021:0|2022:0.5")
    page.section("B20:D20", "Projection")
    page.input(21, "Years ahead", "YearsAhead", 50, between=(15, 100))
    page.input(22, "Age shown", "ShownAge", 65, "Among the fitted ages", between=(0, 110))
    page.input(23, "Paths", "Paths", 1000, number=MONEY, between=(100, 20_000))
    page.section("B25:D25", "Gender gap, in the three coherent methods")
    page.input(26, "The sexes' trends", "Link", "cointegrated", choices=("cointegrated", "correlated"))
    page.input(27, "Long-run gap", "Gap", 0.75, "If cointegrated: as a share of today's", "0%", between=(0, 2))
    page.input(28, "Half-life in years", "HalfLife", 25, "Of the men's excess over that gap", between=(1, 200))


def _headlines(page: Page) -> None:
    page.section("F10:J10", "Results")
    page.headers("F11", ["Period life expectancy at the age shown", *METHODS.values()])
    page.sheet.set_row(10, 28)
    rows = [
        (f"{word}, last fitted year", f"MORT_EX({{}}{sex}Closed,ShownAge,LastYear,,{pages.PERIOD})")
        for sex, word in SEXES.items()
    ]
    rows += [
        (f"{word}, last projected year", f"MORT_EX({{}}{sex}Closed,ShownAge,{pages.END},,{pages.PERIOD})")
        for sex, word in SEXES.items()
    ]
    for column, method in zip("GHIJ", METHODS, strict=True):
        for row, (label, formula) in enumerate(rows, 12):
            page.text(f"F{row}", label)
            page.formula(f"{column}{row}", f"={formula.format(method)}", TWO, "headline")
        page.formula(f"{column}16", f"={column}14-{column}15", TWO, "headline")
        page.formula(f"{column}17", f'=MORT_GET({method}Gap,"summary","first crossover")', "0", "headline")
    page.text("F16", "Gender gap then, in years")
    page.text("F17", "Year in which the sexes first cross")
    page.define("Headlines", "F11:J17")
