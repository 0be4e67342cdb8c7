"""The first sheet: every input, and the headline results."""

from typing import Any

from ..parts import frame, inputs, members, pool, populations, rates
from ..parts.inputs import MODEL_NAMES, SEXES
from ..parts.page import MONEY, TWO, Page

_OWN_DATA = (
    "Populations: download the Human Mortality Database's 1x1 files, and type their folder and country codes below.",
    rates.HOW_TO,
    "Members: paste them on the sheet Members, or name their file below. Only the yellow cells are for typing in.",
)


def write(book: Any) -> Page:
    simulated = {
        "populations": populations.STILL_SAMPLE,
        "base table": rates.STILL_SAMPLE,
        "members": members.STILL_SAMPLE,
    }
    note = (
        "A model is fitted to a pool of countries, and your country to its spread from the pool. "
        "The projected improvements are applied to the fund's table."
    )
    page = frame.start_page(book, "From deaths to a pension liability", note, _OWN_DATA, simulated)
    _inputs(page)
    _headlines(page)
    return page


def _inputs(page: Page) -> None:
    pool.pool_inputs(page)

    page.section("B19:D19", "Model and simulation")
    page.input(20, "Reference model", "Model", "plat2", choices=MODEL_NAMES)
    inputs.year(
        page, 21, "Last cohort with an effect", "LastCohort", 1945, "Later cohorts are projected; blank fits them all"
    )
    inputs.fit_options(page, 22)
    page.input(23, "Factors in the spread", "Factors", 3, choices=(0, 1, 2, 3, 4, 5))
    inputs.paths(page, 24, 5000)
    uncertainties = ("process", "coefficients", "parameter", "bootstrap")
    page.input(
        25,
        "Uncertainty",
        "Uncertainty",
        "coefficients",
        "What the paths allow for besides future shocks",
        choices=uncertainties,
    )
    page.input(26, "Seed", "Seed", 1, "Both sexes get the same random numbers", between=(0, 1_000_000))
    page.input(27, "Options for the projection", "ProjectOptions", "", "Such as q=udd; spread=restricted")

    page.section("B29:D29", "Base table and taper")
    rates.base_inputs(page, 30)
    page.input(
        34,
        "Limiting age, men",
        "MaleLimit",
        107,
        "The age at which improvement stops, in the base year",
        between=(90, 125),
    )
    page.input(35, "Limiting age, women", "FemaleLimit", 113, between=(90, 125))
    page.input(
        36,
        "Years per rise of that age",
        "LimitStep",
        3,
        "The limiting age rises by 1 each time, up to 125",
        between=(1, 20),
    )
    page.input(
        37,
        "Ages that anchor the taper",
        "Anchor",
        5,
        "The taper starts from the mean of these last fitted ages",
        between=(1, 10),
    )

    page.section("B39:D39", "Valuation")
    members.valuation_inputs(page, 40)
    inputs.interest(page, 43)
    inputs.shown_age(page, 44)
    rates.before_inputs(page, 46)


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results at the valuation date")
    page.headers("F11", ["On cohort rates", "Central", "5%", "95%"])

    def with_percentiles(row: int, formula: str, number: str, name: str = "") -> None:
        page.formula(f"G{row}", "=" + formula.format('"central"'), number, "headline", name)
        page.formula(f"H{row}:I{row}", "=" + inputs.if_paths(formula.format("{0.05,0.95}")), number, "headline")

    for row, (sex, who) in enumerate(SEXES.items(), 12):
        page.caption(f"F{row}", f"Life expectancy of {who.lower()} at {{ShownAge}}, in years")
        with_percentiles(row, f"MORT_EX({sex}Table,ShownAge,ValuationDate,{{}})", TWO)
        page.caption(f"F{row + 2}", f"Annuity of 1 a year, {who.lower()} at {{ShownAge}}")
        with_percentiles(row + 2, f"MORT_ANNUITY({sex}Table,ShownAge,ValuationDate,Interest,,,Frequency,{{}})", TWO)
    page.text("F16", "Liability")
    with_percentiles(16, 'MORT_GET(Valuation,"total",{})', MONEY, "Liability")
    page.text("F17", "Liability with no improvement")
    page.formula("G17", '=MORT_GET(StaticValuation,"total")', MONEY, "headline")
    page.text("F18", "Duration in years")
    page.formula("G18", '=MORT_GET(Valuation,"duration")', TWO, "headline")
    page.text("F19", "Liability on the forecast, in place of your model")
    with_percentiles(19, 'MORT_GET(ForecastValuation,"total",{})', MONEY, "ForecastLiability")
    page.text("F45", "Cohort rates allow for all future improvement. 5% and 95% are percentiles of the paths.", "note")
    page.define("AllHeadlines", "F11:I19")
    page.define("Headlines", "F11:I18")
