"""The sheets that graduate the experience and judge the fits."""

from typing import Any

from ..charts import POINTS, Axes, ChartData, Column, Line, lines
from ..common import AGES, YEARS
from ..page import BLUE, GREY, INK, MONEY, RED, THREE, TWO, WHOLE, Page
from .models import MODELS, SIZE, age_at, chosen, drawn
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
    ratios = drawn(
        data,
        "Over reference A",
        ages,
        lambda model: f"MORT_Q({model.key}Fit,{ages},LastYear)/MORT_Q(TableA,{ages},LastYear)",
    )
    lines(
        page, "B17", Axes("Each fit's q over reference A's, in the last year", "Age", "Ratio", TWO, (860, 360)), ratios
    )


def _crude(data: ChartData, what: str, x: Column, crude: str) -> Line:
    """A cell without deaths has no logarithm, so its dot lies on the highest one."""
    rates = data.one(f"Crude rate, {what}", f"=IFERROR(0+{crude},0)", POINTS, "0.00000")
    top = f"INDEX({x},MATCH(MAX({rates}),{rates},0))"
    at = data.one(f"Place of the dot, {what}", f"=IF({rates}>0,{x},{top})", POINTS, WHOLE)
    logs = data.one(f"Crude ln q, {what}", f"=LN(1-EXP(-IF({rates}>0,{rates},MAX({rates}))))", POINTS, THREE)
    return Line("Crude", at, logs, INK, "dots")


def smoothing(book: Any, data: ChartData, start: Page) -> None:
    note = "A cell with no deaths has no dot, so where deaths are few the dots lie above a true curve."
    page = Page(book, "Smoothing", "3  Crude against smoothed", note)
    ages, years = data.span("Age", "FirstAge", "LastAge"), data.span("Year", "FirstYear", "LastYear")
    for cell, year, word in (("B4", "FirstYear", "first"), ("G4", "LastYear", "last")):
        own = data.one(f"Chosen ln q, {word} year", f"=LN(MORT_Q(ChosenFit,{ages},{year}))", POINTS, THREE)
        fitted = [Line("Smoothed", ages, own, BLUE)]
        for item in ("lower", "upper"):
            bound = f'=LN(MORT_GET(ChosenFit,"{item}",{ages},{year}))'
            fitted.append(
                Line("95% interval", ages, data.one(f"{item}, {word} year", bound, POINTS, THREE), GREY, "thin")
            )
        fitted.append(_crude(data, f"{word} year", ages, f'MORT_GET(Experience,"rates",{ages},{year})'))
        axes = Axes(f"The chosen model in the {word} year", "Age", "ln q", "0", SIZE)
        lines(page, cell, axes, fitted)
    lines(start, "F23", axes._replace(size=(600, 295)), fitted)
    for cell, share in zip(("B21", "G21", "B38", "G38"), ("0", "1/3", "2/3", "1"), strict=True):
        age, what = age_at(share), f"{share} through the ages"
        nine = drawn(data, f"ln q, {what}", years, lambda model: f"LN(MORT_Q({model.key}Fit,{age},{years}))")  # noqa: B023
        rates = f'INDEX(MORT_GET(Experience,"rates",{age}),{years}-INDEX(MORT_GET(Experience,"rates",{age}),1,1)+1,2)'
        lines(page, cell, Axes("", "Year", "ln q", "0.0", SIZE), [*nine, _crude(data, what, years, rates)])
        titled(page, data, f'"The nine fits at age "&{age}')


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
