"""The template that prices longevity risk."""

from typing import Any

from .parts import frame, inputs, populations
from .parts.chart_data import ChartData
from .parts.charts import SHARE, Axes, Line, columns, fan, lines
from .parts.inputs import AGES, MODEL_NAMES, YEARS
from .parts.page import ORANGE, PERCENT, THREE, WHOLE, Page

_OWN_DATA = (
    populations.HOW_TO,
    "On the sheet Quotes, set the q-forwards' ages and terms, and type any market rates beside them.",
    "Where there is no market rate, an indicative one from the Sharpe ratio is used.",
)
_QUOTES = ((65, 10), (80, 10), *[(None, None)] * 4)
_FAN_YEARS = 41


def write(book: Any) -> None:
    """Longevity pricing: q-forward rates, market prices of risk, and annuities under them."""
    note = "Calibrate market prices of risk to q-forwards, and value annuities on the risk-neutral table."
    simulated = {"population": populations.STILL_SAMPLE, "quotes": "COUNT(Quotes!$D$9:$D$14)=0"}
    start = frame.start_page(book, "Pricing longevity risk", note, _OWN_DATA, simulated)
    data = ChartData(book)
    _inputs(start)
    _quotes(book)
    _prices(book, data, start)
    _headlines(start)
    frame.finish(start, "RiskNeutral", {"Population": "Population"})


def _inputs(page: Page) -> None:
    populations.single_inputs(page)
    page.section("B19:D19", "Model")
    page.input(20, "Model", "Model", "cbd", choices=MODEL_NAMES)
    inputs.fit_options(page, 21)
    inputs.paths(page, 22, 2000)
    page.section("B24:D24", "Pricing, at the end of the last year")
    page.input(25, "Sharpe ratio", "Sharpe", 0.25, "For the indicative rates", number="0%", between=(0, 1))
    inputs.interest(page, 26)
    inputs.shown_age(page, 27)


def _headlines(page: Page) -> None:
    page.section("F10:I10", "Results on 1 January {LastYear+1}")
    page.headers("F11", ["", "Best estimate", "Risk-neutral", "Loading"])
    values = {
        "Annuity of 1 a year at {ShownAge}": "MORT_ANNUITY({},ShownAge,LastYear+1,Interest)",
        "Cohort life expectancy at {ShownAge}, in years": "MORT_EX({},ShownAge,LastYear+1)",
    }
    for row, (label, formula) in enumerate(values.items(), 12):
        page.caption(f"F{row}", label)
        page.formula(f"G{row}", f"={formula.format('BestEstimate')}", THREE, "headline")
        page.formula(f"H{row}", f"={formula.format('RiskNeutral')}", THREE, "headline")
        page.formula(f"I{row}", f"=H{row}/G{row}-1", PERCENT, "headline")
    page.define("Headlines", "F11:I13")


def _quotes(book: Any) -> None:
    page = Page(
        book,
        "Quotes",
        "1  Quotes",
        "A q-forward swaps a fixed rate for the death rate of one age in one future year.",
        (18,),
        13,
    )
    populations.single_step(page, 4)
    page.step(5, "Fit", f"=MORT_FIT(Population,Model,{AGES},{YEARS},FitOptions)", "Fit")
    page.step(6, "Best estimate", "=MORT_CLOSE(MORT_PROJECT(Fit,,Paths))", "BestEstimate")
    typed = ["Age at maturity", "Years to it", "Market rate"]
    page.headers("B8", [*typed, "Best estimate", "Indicative", "", "Age", "Year", "Rate used"])
    page.entries("B9", [[*quote, None] for quote in _QUOTES], [WHOLE, WHOLE, "0.0000%"])
    for row in range(9, 9 + len(_QUOTES)):
        formulas = {
            "E": (f"MORT_Q(BestEstimate,B{row},I{row})", "0.0000%"),
            "F": (f'MORT_QFORWARD(BestEstimate,B{row},I{row},,"sharpe="&Sharpe)', "0.0000%"),
            "H": (f"B{row}", WHOLE),
            "I": (f"LastYear+C{row}", WHOLE),
            "J": (f'IF(D{row}="",F{row},D{row})', "0.0000%"),
        }
        for column, (formula, number) in formulas.items():
            page.formula(f"{column}{row}", f'=IF(B{row}="","",{formula})', number)
    page.step(16, "Risk-neutral table", "=MORT_RISK_NEUTRAL(BestEstimate,H9:J14)", "RiskNeutral")
    page.section("B18:H18", "How the table reprices the quotes")
    page.table("B19", '=MORT_GET(RiskNeutral,"quotes")', len(_QUOTES), [WHOLE, WHOLE, *["0.0000%"] * 3, PERCENT])
    page.section("B27:H27", "Market prices of risk, in standard deviations a year")
    page.table("B28", '=MORT_GET(RiskNeutral,"prices")', 6, [THREE])


def _prices(book: Any, data: ChartData, start: Page) -> None:
    page = Page(
        book, "Prices", "2  Prices", "Annuities of 1 a year in advance, on the central path of each table.", (12,), 15
    )
    page.headers("B4", ["Age", "Best estimate", "Risk-neutral", "Loading", "Best estimate's\n95th percentile"])
    page.height(4, 28)
    page.formula("B5:B11", "=MAX(55,FirstAge)+5*SEQUENCE(7,1,0)", WHOLE, align="left")
    page.formula("C5:C11", "=MORT_ANNUITY(BestEstimate,B5#,LastYear+1,Interest)", THREE)
    page.formula("D5:D11", "=MORT_ANNUITY(RiskNeutral,B5#,LastYear+1,Interest)", THREE)
    page.formula("E5:E11", "=D5#/C5#-1", PERCENT)
    page.formula("F5:F11", "=MORT_ANNUITY(BestEstimate,B5#,LastYear+1,Interest,,,,0.95)", THREE)
    axes = Axes("The annuity's loading for longevity risk", "Age", "Over the best estimate", SHARE)
    columns(page, "B13:F28", axes, page.at("B5:B11"), page.at("E5:E11"))

    years = data.consecutive("Year", "LastYear", _FAN_YEARS)
    labels = [f"Best estimate, {level}" for level in ("5%", "50%", "95%")]
    bands = data.columns(labels, f"=MORT_Q(BestEstimate,ShownAge,{years},{{0.05,0.5,0.95}})", _FAN_YEARS, "0.000%")
    priced = data.column("Risk-neutral", f"=MORT_Q(RiskNeutral,ShownAge,{years})", _FAN_YEARS, "0.000%")
    drawn = [*fan(years, bands, name="Best estimate"), Line("Risk-neutral", years, priced, ORANGE)]
    axes = Axes(data.caption("Death rate at age {ShownAge}"), "Year", "Chance of dying in the year", SHARE)
    lines(page, "G13:K28", axes, drawn)
    lines(start, "F15:I30", axes, drawn)
