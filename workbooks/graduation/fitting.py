"""The sheets that graduate the experience and judge the fits."""

from typing import Any

from ..charts import POINTS, Axes, ChartData, Column, Line, lines
from ..common import AGES, YEARS
from ..page import BLUE, GREY, INK, MONEY, RED, THREE, TWO, WHOLE, Page
from .models import MODELS, SHOWN_AGES, SIZE, age_at, chosen, drawn
from .plots import titled

_MOST_TRIALS = 68
_MOST_TEST_ROWS = 46


def fits(book: Any, data: ChartData) -> None:
    note = "AIC chooses each bandwidth. That of relational is in the reference's log rate; the others are in years."
    page = Page(book, "Fits", "2  Nine fits", note, (16, 62), 10)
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
    page.step(15, "Chosen model", chosen("Fit"), "ChosenFit")
    page.text("I3", "The chosen model's search, or Brass's coefficients", "headline")
    search = '=MORT_GET(ChosenFit,IF(LEFT(Model,5)="brass","coefficients","search"))'
    page.table("I4", search, _MOST_TRIALS, ["General", "General", "0.0", "0.0", "0.0", "0%", "General", "General"])
    page.sheet.set_row(3, 28)
    ages = data.span("Age of the adjustment", "FirstAge", "LastAge")
    ratios = drawn(data, "Over reference A", ages, f"MORT_Q({{key}}Fit,{ages},LastYear)/MORT_Q(TableA,{ages},LastYear)")
    lines(
        page, "B17", Axes("Each fit's q over reference A's, in the last year", "Age", "Ratio", TWO, (850, 400)), ratios
    )


def _crude(data: ChartData, what: str, x: Column, rates: str, in_logs: bool) -> Line:
    """A cell that has no place on the chart puts its dot on the highest one."""
    known = data.one(f"Crude rate, {what}", f"=IFERROR(0+{rates},-1)", POINTS, "0.00000")
    shown, top = f"{known}{'>' if in_logs else '>='}0", f"INDEX({x},MATCH(MAX({known}),{known},0))"
    at = data.one(f"Place of the dot, {what}", f"=IF({shown},{x},{top})", POINTS, WHOLE)
    q = f"(1-EXP(-IF({shown},{known},MAX({known},0.00001))))"
    heights = data.one(f"Dot, {what}", f"=LN{q}" if in_logs else f"=1000*{q}", POINTS, THREE)
    return Line("Crude", at, heights, INK, "dots")


def smoothing(book: Any, data: ChartData, start: Page) -> None:
    note = "On the log scale a cell with no deaths has no dot, so where deaths are few the dots lie above a true curve."
    page = Page(book, "Smoothing", "3  Crude against smoothed", note, (11,))
    ages, years = data.span("Age", "FirstAge", "LastAge"), data.span("Year", "FirstYear", "LastYear")
    for cell, year, word in (("B4", "FirstYear", "first"), ("J4", "LastYear", "last")):
        own = data.one(f"Chosen ln q, {word} year", f"=LN(MORT_Q(ChosenFit,{ages},{year}))", POINTS, THREE)
        fitted = [Line("Smoothed", ages, own, BLUE)]
        for item in ("lower", "upper"):
            bound = data.one(f"{item}, {word} year", f'=LN(MORT_GET(ChosenFit,"{item}",{ages},{year}))', POINTS, THREE)
            fitted.append(Line("95% interval", ages, bound, GREY, "thin"))
        fitted.append(_crude(data, f"{word} year", ages, f'MORT_GET(Experience,"rates",{ages},{year})', in_logs=True))
        axes = Axes(f"The chosen model in the {word} year", "Age", "ln q", "0", SIZE)
        lines(page, cell, axes, fitted)
    lines(start, "F23", axes._replace(size=(600, 295)), fitted)
    for cell, (share, where) in zip(("B19", "J19", "B34", "J34"), SHOWN_AGES.items(), strict=True):
        age = age_at(share)
        nine = drawn(data, f"1,000 q at {where}", years, f"1000*MORT_Q({{key}}Fit,{age},{years})")
        row = f'MORT_GET(Experience,"rates",{age})'
        crude = _crude(data, where, years, f"VLOOKUP({years},{row},2,FALSE)", in_logs=False)
        lines(page, cell, Axes("", "Year", "1,000 q", "General", SIZE), [*nine, crude])
        titled(page, data, f'"The nine fits at age "&{age}', f"The nine fits at {where}")


def tests(book: Any) -> None:
    note = "A p-value under 5% is red. Where cells expect few deaths, trust the grouped tests, which then follow."
    page = Page(book, "Tests", "4  Tests", note, (30,), 12)
    page.sheet.set_portrait()
    page.table("B4", "=TRANSPOSE(MORT_COMPARE(Fits!C5:C13))", _MOST_TEST_ROWS, ["#,##0.000"] * len(MODELS))
    area = f"C5:K{4 + _MOST_TEST_ROWS}"
    for rule, look in (
        ('=AND(RIGHT($B5,2)=" p",ISNUMBER(C5),C5<0.05)', {"font_color": RED, "bold": True}),
        ('=AND(RIGHT($B5,2)<>" p",C5=ROUND(C5,0))', {"num_format": MONEY}),
        ("=ABS(C5)>=20", {"num_format": MONEY + ".0"}),
    ):
        page.sheet.conditional_format(area, {"type": "formula", "criteria": rule, "format": book.add_format(look)})
    page.sheet.freeze_panes(4, 2)
