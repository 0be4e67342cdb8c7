"""The template that sets separate and coherent projections side by side."""

from itertools import product
from typing import Any

from ..parts import dynamics, frame, inputs, pool, populations
from ..parts.chart_data import ChartData
from ..parts.page import TWO, Page
from . import pages
from .pages import END, METHODS, PERIOD, WOMEN_FIRST

_OWN_DATA = (
    "Download the Human Mortality Database's 1x1 deaths and exposures, and type their folder below.",
    "Type the code of your country, and those of the countries whose pooled trend it should follow.",
    "Choose the ages and years. To tie the men's trend to the women's, give a long-run gap and a half-life.",
)


def write(book: Any) -> None:
    """Separate Lee-Carter beside Li-Lee, SAINT and the SVD spread, for both sexes, with the gender gap."""
    note = (
        "Related populations drift apart if they are projected separately. "
        "This compares three models that keep a country close to its neighbours."
    )
    start = frame.start_page(
        book, "Coherent projections", note, _OWN_DATA, {"populations": populations.STILL_SAMPLE}, "J"
    )
    data = ChartData(book)
    _inputs(start)
    pool.pool_page(book)
    pages.fits(book)
    pages.projections(book)
    pages.life_expectancy(book, data)
    pages.ratios(book, data)
    pages.gender_gap(book, data, start)
    couples = {"LiLeeCouple": "Li-Lee", "SeparateCouple": METHODS["Separate"]}
    dynamics.tests_page(book, 7, {name: f"{each}: women are first, and men second" for name, each in couples.items()})
    _headlines(start)
    frame.finish(start, "LiLeeGap", frame.by_sex("Data", "population") | frame.by_sex("Pool", "reference pool"))


def _inputs(page: Page) -> None:
    pool.pool_inputs(page)
    inputs.year_weights(page, 18)
    page.section("B20:D20", "Projection")
    page.input(21, "Years ahead", "YearsAhead", 50, between=(15, 100))
    inputs.shown_age(page, 22)
    inputs.paths(page, 23, 1000, (100, 20_000))
    page.section("B25:D25", "Gender gap, in the three coherent methods")
    page.input(26, "The sexes' trends", "Link", "cointegrated", choices=("cointegrated", "correlated"))
    page.input(27, "Long-run gap", "Gap", 0.75, "If cointegrated: as a share of today's gap", "0%", between=(0, 2))
    page.input(
        28,
        "Half-life in years",
        "HalfLife",
        25,
        "The years in which the distance from that gap halves",
        between=(1, 200),
    )


def _headlines(page: Page) -> None:
    page.section("F10:J10", "Period life expectancy at {ShownAge}, in years")
    page.headers("F11", ["", *(label.removesuffix(" Lee-Carter") for label in METHODS.values())])
    for row, (year, (sex, who)) in enumerate(product(("LastYear", END), WOMEN_FIRST.items()), 12):
        page.caption(f"F{row}", f"{who} in {{{year}}}")
        for column, method in zip("GHIJ", METHODS, strict=True):
            page.formula(f"{column}{row}", f"=MORT_EX({method}{sex}Closed,ShownAge,{year},,{PERIOD})", TWO, "headline")
    for column, method in zip("GHIJ", METHODS, strict=True):
        page.formula(f"{column}16", f"={column}14-{column}15", TWO, "headline")
        page.formula(f"{column}17", f'=MORT_GET({method}Gap,"summary","first crossover")', "0", "headline")
    page.caption("F16", f"Gender gap in {{{END}}}")
    page.text("F17", "Year in which their death rates first cross")
    page.define("Headlines", "F11:J17")
