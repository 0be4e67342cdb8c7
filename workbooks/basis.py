"""The template for a deterministic basis: a published table and scale."""

from typing import Any

from . import sample
from .parts import frame, inputs, rates
from .parts.chart_data import ChartData
from .parts.charts import COLOURS, PLAIN, SHARE, Axes, Line, lines
from .parts.inputs import SEXES
from .parts.page import DATE, HANDLES, PERCENT, THREE, TWO, WHOLE, Page

_OWN_DATA = (
    rates.HOW_TO,
    "Scale: name its files below, or paste its rates on the sheet Scale rates.",
    "To keep a published scale as it is, set Converge to no. Then match the payment terms to your present basis.",
)
_CHART_AGES = (60, 75, 90)
_CHART_YEARS = 41


def write(book: Any) -> None:
    """A deterministic basis: base table, scale, long-term rate and a grid of annuity factors."""
    note = "A base table, improved by a scale that converges to a long-term rate."
    scale = sample.improvement_scale()
    simulated = {"base table": rates.STILL_SAMPLE, "scale": rates.still_sample("Scale", "Scale rates", scale)}
    start = frame.start_page(book, "A deterministic basis", note, _OWN_DATA, simulated)
    data = ChartData(book)
    rates.base_page(book)
    rates.rates_page(book, "Scale rates", "Yearly improvements", scale, PERCENT, "ScaleRates")
    _inputs(start)
    _improvement_charts(_tables(book), data)
    _expectancy_chart(start, data)
    _annuities(book)
    _headlines(start)
    frame.finish(start, "MaleTable", frame.by_sex("Base", "base table") | frame.by_sex("Published", "scale"))


def _inputs(page: Page) -> None:
    page.section("B10:D10", "Base table")
    rates.base_inputs(page, 11)
    page.input(15, "Multiplier", "Multiplier", 1.0, "It multiplies the base rates", number="0%", between=(0.1, 5))
    page.section("B17:D17", "Improvement")
    page.input(18, "Men's scale file", "MaleScaleFile", "", "A path, or a name like soa:3610; blank for Scale rates")
    page.input(19, "Women's scale file", "FemaleScaleFile", "")
    page.input(20, "Converge", "Converge", "yes", choices=("yes", "no"))
    inputs.year(
        page, 21, "From the year", "StartYear", sample.BASE_YEAR, "The last year that keeps the scale's own rates"
    )
    page.input(
        22,
        "Long-term rate",
        "LongTermRate",
        0.0125,
        "It falls to 0 at the old ages, as on the sheet Tables",
        number=PERCENT,
        between=(0, 0.05),
    )
    page.input(23, "Years along each age", "AgeYears", 10, "The convergence period at a fixed age", between=(1, 60))
    page.input(
        24, "Years along each cohort", "CohortYears", 20, "The convergence period for a year of birth", between=(1, 60)
    )
    page.section("B26:D26", "Annuities")
    page.input(27, "Valuation date", "ValuationDate", sample.VALUATION_DATE, number=DATE)
    inputs.interest(page, 28, 0.03)
    inputs.frequency(page, 29)
    page.input(30, "Timing", "Timing", "advance", choices=("advance", "arrears", "mid", "continuous"))
    page.input(
        31,
        "Within the year",
        "Method",
        "exact",
        "How payments between birthdays are valued",
        choices=("exact", "udd", "woolhouse"),
    )
    page.input(
        32, "Escalation", "Escalation", 0.0, "The yearly increase in payment", number=PERCENT, between=(-0.05, 0.25)
    )
    inputs.shown_age(page, 33, note="")


def _annuity(sex: str, age: str, interest: str) -> str:
    options = '"timing="&Timing&"; method="&Method&"; escalation="&Escalation'
    return f"=MORT_ANNUITY({sex}Table,{age},ValuationDate,{interest},,,Frequency,,{options})"


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results at age {ShownAge} on the valuation date")
    page.headers("F11", ["", *SEXES.values(), ""])
    for row, label in enumerate(
        ("Annuity of 1 a year", "Cohort life expectancy, in years", "Period life expectancy, in years"), 12
    ):
        page.text(f"F{row}", label)
    for column, sex in zip("GH", SEXES, strict=True):
        page.formula(f"{column}12", _annuity(sex, "ShownAge", "Interest"), "0.0000", "headline")
        page.formula(f"{column}13", f"=MORT_EX({sex}Table,ShownAge,ValuationDate)", TWO, "headline")
        page.formula(f"{column}14", f'=MORT_EX({sex}Table,ShownAge,ValuationDate,,"basis=period")', TWO, "headline")
    page.define("Headlines", "F11:H14")


def _tables(book: Any) -> Page:
    page = Page(book, "Tables", "1  Tables", HANDLES, (24,))
    page.headers("B13", ["Long-term rate at age", "Rate"])
    page.entries("B14", [[85, None], [110, 0]], [WHOLE, PERCENT])
    page.formula("C14", "=LongTermRate", PERCENT)
    for i, (sex, who) in enumerate(SEXES.items()):
        row, of_sex = 4 + 4 * i, f'"sex={sex.lower()}"'
        page.step(row, f"{who}, base", rates.base_table(sex), f"{sex}Base")
        published = (
            f'=IF({sex}ScaleFile="",MORT_IMPROVEMENT(ScaleRates,{of_sex}),MORT_IMPROVEMENT({sex}ScaleFile,{of_sex}))'
        )
        page.step(row + 1, f"{who}, scale", published, f"{sex}Published")
        unchanged = f'IF(Converge="no",{sex}Published,"#MORT! Converge must be yes or no.")'
        periods = '"start="&StartYear&"; age_years="&AgeYears&"; cohort_years="&CohortYears'
        converged = f'=IF(Converge="yes",MORT_CONVERGE({sex}Published,B14:C15,{periods}),{unchanged})'
        page.step(row + 2, f"{who}, scale as used", converged, f"{sex}Scale")
        page.step(
            row + 3,
            f"{who}, table",
            f"=MORT_APPLY(MORT_ADJUST({sex}Base,Multiplier),{sex}Scale,BaseYear)",
            f"{sex}Table",
        )
    return page


def _improvement_charts(page: Page, data: ChartData) -> None:
    years = data.consecutive("Year of improvement", "BaseYear+1", _CHART_YEARS)
    for area, (sex, who) in zip(("B17:F31", "G17:L31"), SEXES.items(), strict=True):
        drawn = [
            Line(
                f"Age {age}",
                years,
                data.column(f"{who} at {age}", f"=MORT_Q({sex}Scale,{age},{years})", _CHART_YEARS, PERCENT),
                colour,
            )
            for age, colour in zip(_CHART_AGES, COLOURS, strict=False)
        ]
        lines(page, area, Axes(f"{who}: improvement", "Year", "Yearly fall in the death rate", SHARE), drawn)


def _expectancy_chart(start: Page, data: ChartData) -> None:
    """Of gains, since the axis of a chart of the levels would start at 0 and flatten them."""
    years, drawn = data.consecutive("Year of reaching the age", "BaseYear", _CHART_YEARS), []
    for (sex, who), colour in zip(SEXES.items(), COLOURS, strict=False):
        gain = f"=MORT_EX({sex}Table,ShownAge,{years})-MORT_EX({sex}Table,ShownAge,BaseYear)"
        drawn.append(Line(who, years, data.column(f"{who}, gain", gain, _CHART_YEARS, TWO), colour))
    title = data.caption("Gain in cohort life expectancy at {ShownAge} since {BaseYear}")
    lines(start, "F16:I33", Axes(title, "Year of reaching that age", "Years", PLAIN), drawn)


def _annuities(book: Any) -> None:
    page = Page(
        book,
        "Annuities",
        "2  Annuity factors",
        "The value of 1 a year at the valuation date, by age and interest, on the terms of the sheet Start.",
        (8,),
        9,
    )
    page.sheet.set_portrait()
    page.text("B5", "Age", "header")
    page.entries("B6", [[age] for age in range(55, 91)], [WHOLE])
    for sex, (left, right) in zip(SEXES, (("C", "G"), ("I", "M")), strict=True):
        page.section(f"{left}4:{right}4", SEXES[sex])
        page.formula(f"{left}5:{right}5", "=Interest+{-0.01,-0.005,0,0.005,0.01}", PERCENT, "header")
        page.formula(f"{left}6:{right}41", _annuity(sex, "B6:B41", f"{left}5#"), THREE)
