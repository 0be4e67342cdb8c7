"""The template that builds an improvement scale from a country's deaths, and sets it beside a published one."""

from typing import Any

from .. import sample
from ..parts import frame, inputs, populations, rates
from ..parts.chart_data import ChartData
from ..parts.page import DATE, PERCENT, Page
from . import heat_maps, results, steps

_OWN_DATA = (
    populations.HOW_TO,
    "Choose a method. If the years include 2020 to 2022, weight those down. "
    "The methods' settings are on the sheet Steps.",
    "Name a base table and a published scale for that sex, or paste their rates; then set the base year.",
)


def write(book: Any) -> None:
    """An improvement scale from a country's deaths, by the MP method or from an APCI fit, beside a published one."""
    note = "Smooth past improvements, converge them to a long-term rate, and compare the result with a published scale."
    published = sample.improvement_scale()
    simulated = {
        "population": populations.STILL_SAMPLE,
        "base table": _still_sample("Table", rates.STILL_SAMPLE),
        "published scale": _still_sample("Scale", rates.still_sample("Scale", "Scale rates", published)),
    }
    start = frame.start_page(book, "An improvement scale", note, _OWN_DATA, simulated)
    data = ChartData(book)
    rates.base_page(book)
    rates.rates_page(book, "Scale rates", "The published scale", published, PERCENT, "ScaleRates")
    _inputs(start)
    steps.write(book)
    heat_maps.write(book)
    results.write(start, data)
    frame.finish(start, "Scale", {"Population": "Population", "Base": "Base table", "Published": "Published scale"})


def _still_sample(kind: str, for_either_sex: str) -> str:
    return f'AND(IF(LEFT(Sex)="m",Male{kind}File,Female{kind}File)="",{for_either_sex})'


def _inputs(page: Page) -> None:
    populations.single_inputs(page, (45, 94), (1979, 2019))
    inputs.year_weights(page, 18)
    page.section("B20:D20", "Your scale")
    methods = "whittaker is as in the MP scales; apci has a cohort part"
    page.input(21, "Method", "Method", "whittaker", methods, choices=("whittaker", "apci"))
    page.input(
        22, "Long-term rate", "LongTermRate", 0.0135, "It falls to 0 at the old ages", PERCENT, between=(0, 0.05)
    )
    page.input(23, "Years along each age", "AgeYears", 10, "Of convergence; or by age, as in 50:10|60:20|95:5")
    page.input(24, "Years along each cohort", "CohortYears", 20, "Of convergence; or by age, as above")
    page.input(
        25,
        "Addition to the initial rates",
        "Addition",
        0.0,
        "It fades to 0 as the rates converge",
        PERCENT,
        between=(-0.05, 0.05),
    )
    page.section("B27:D27", "Base table and published scale")
    rates.base_inputs(page, 28)
    page.input(32, "Men's scale", "MaleScaleFile", "", "A path, or a name like soa:3610; blank for Scale rates")
    page.input(33, "Women's scale", "FemaleScaleFile", "")
    page.input(34, "Options for that scale", "ScaleOptions", "", "Such as per=100")
    page.section("B36:D36", "Annuities, in advance")
    page.input(37, "Valuation date", "ValuationDate", sample.VALUATION_DATE, number=DATE)
    inputs.interest(page, 38, 0.03)
    inputs.frequency(page, 39)
    inputs.shown_age(page, 40, note="")
