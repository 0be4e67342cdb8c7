"""The sheets that graduate the experience and judge the fits."""

from typing import Any

from ..parts.chart_data import POINTS, ChartData, Column
from ..parts.charts import PLAIN, Axes, Line, band, lines
from ..parts.inputs import AGES, YEARS
from ..parts.page import FOUR, INK, MONEY, RED, THREE, WHOLE, Page
from .models import MODELS, SHOWN_AGES, age_at, chosen_handle, model_lines

_MOST_TRIALS = 68
_MOST_TEST_ROWS = 46


def fits(book: Any, data: ChartData) -> None:
    note = (
        "AIC chooses each bandwidth. "
        "The bandwidth of relational is in units of the reference's log rate, and the others are in years. "
        "df is the degrees of freedom."
    )
    page = Page(book, "Fits", "2  Nine fits", note, (14, 52), 10)
    page.headers("B4", ["Model", "", "Degree", "Bandwidth", "df", "AIC"])
    for row, model in enumerate(MODELS, 5):
        fit, reference = f"{model.key}Fit", model.reference and f"Table{model.reference}"
        smoothing = "" if model.method == "brass" else '&"; degree="&Degrees&"; kernel="&Kernel'
        options = f'"name={model.label}; weights="&YearWeights{smoothing}'
        graduated = f'=MORT_GRADUATE(Experience,"{model.method}",{reference},{AGES},{YEARS},{options})'
        page.step(row, model.label, graduated, fit)
        items = zip("DEFG", ("degree", "bandwidth", "df", "aic"), (WHOLE, "General", "0.0", MONEY + ".0"), strict=True)
        for column, item, number in items:
            if smoothing or item in ("df", "aic"):
                page.formula(f"{column}{row}", f'=MORT_GET({fit},"{item}")', number)
    page.step(15, "Chosen model", chosen_handle("Fit"), "ChosenFit")
    page.text("I3", "The chosen model's search, or Brass's coefficients", "headline")
    search = '=MORT_GET(ChosenFit,IF(LEFT(Model,5)="brass","coefficients","search"))'
    page.table("I4", search, _MOST_TRIALS, ["General", "General", "0.0", "0.0", "0.0", "0%", "General", "General"])
    page.highlight("J5:K6", "=ISTEXT($I5)", num_format=FOUR)
    page.height(4, 28)
    ages = data.span("Age of the adjustment", "FirstAge", "LastAge")
    ratios = model_lines(
        data, "Over reference A", ages, f"MORT_Q({{key}}Fit,{ages},LastYear)/MORT_Q(TableA,{ages},LastYear)"
    )
    lines(page, "B17:G38", Axes(data.caption("Each fit's q over reference A's, in {LastYear}"), "Age", "Ratio"), ratios)


def _crude(data: ChartData, what: str, x: Column, rates: str, in_logs: bool) -> Line:
    """The crude rates as dots. A missing rate, or a 0 on a log scale, is hidden behind the highest dot."""
    known = data.column(f"Crude rate, {what}", f"=IFERROR(0+{rates},-1)", POINTS, "0.00000")
    shown, top = f"{known}{'>' if in_logs else '>='}0", f"INDEX({x},MATCH(MAX({known}),{known},0))"
    at = data.column(f"Place of the dot, {what}", f"=IF({shown},{x},{top})", POINTS, WHOLE)
    q = f"(1-EXP(-IF({shown},{known},MAX({known},0.00001))))"
    heights = data.column(f"Dot, {what}", f"=LN{q}" if in_logs else f"=1000*{q}", POINTS, THREE)
    return Line("Crude", at, heights, INK, "dots")


def smoothing(book: Any, data: ChartData, start: Page) -> None:
    note = "On the log scale a cell with no deaths has no dot, so where deaths are few the dots lie above a true curve."
    page = Page(book, "Smoothing", "3  Crude against smoothed", note, (11,))
    ages, years = data.span("Age", "FirstAge", "LastAge"), data.span("Year", "FirstYear", "LastYear")
    for area, year, word in (("B4:I18", "FirstYear", "first"), ("J4:Q18", "LastYear", "last")):
        own = data.column(f"Chosen ln q, {word} year", f"=LN(MORT_Q(ChosenFit,{ages},{year}))", POINTS, THREE)
        ends = [
            data.column(f"{end}, {word} year", f'=LN(MORT_GET(ChosenFit,"{end}",{ages},{year}))', POINTS, THREE)
            for end in ("lower", "upper")
        ]
        fitted = band(ages, "Smoothed", own, ends)
        fitted.append(_crude(data, f"{word} year", ages, f'MORT_GET(Experience,"rates",{ages},{year})', in_logs=True))
        axes = Axes(
            data.caption(f"The chosen model, {{Model}}, in {{{year}}}"), "Age", "Log of the death rate q", PLAIN
        )
        lines(page, area, axes, fitted)
    lines(start, "F23:J37", axes, fitted)
    for area, (share, where) in zip(("B19:I33", "J19:Q33", "B34:I48", "J34:Q48"), SHOWN_AGES.items(), strict=True):
        age = age_at(share)
        nine = model_lines(data, f"1,000 q at {where}", years, f"1000*MORT_Q({{key}}Fit,{age},{years})")
        row = f'MORT_GET(Experience,"rates",{age})'
        crude = _crude(data, where, years, f"VLOOKUP({years},{row},2,FALSE)", in_logs=False)
        lines(
            page,
            area,
            Axes(data.caption(f"The nine fits at age {{{age}}}"), "Year", "q per 1,000", PLAIN),
            [*nine, crude],
        )


def tests(book: Any) -> None:
    note = "A p-value under 5% is red. Where cells expect few deaths, use the grouped tests, which are then listed too."
    page = Page(book, "Tests", "4  Tests", note, (30,), 12)
    page.sheet.set_portrait()
    page.table("B4", "=TRANSPOSE(MORT_COMPARE(Fits!C5:C13))", _MOST_TEST_ROWS, ["#,##0.000"] * len(MODELS))
    area = f"C5:K{4 + _MOST_TEST_ROWS}"
    page.highlight(area, '=AND(RIGHT($B5,2)=" p",ISNUMBER(C5),C5<0.05)', font_color=RED, bold=True)
    page.highlight(area, '=AND(RIGHT($B5,2)<>" p",C5=ROUND(C5,0))', num_format=MONEY)
    page.highlight(area, "=ABS(C5)>=20", num_format=MONEY + ".0")
    page.sheet.freeze_panes(4, 2)
