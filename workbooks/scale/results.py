"""The results: life expectancies and annuities under both scales, their charts, and the handles to export."""

from ..parts.chart_data import POINTS, ChartData
from ..parts.charts import COLOURS, SHARE, SIGNED_SHARE, Axes, Line, lines
from ..parts.page import BLUE, ORANGE, PERCENT, THREE, TWO, WHOLE, Page
from .heat_maps import SHARED_FROM, YEARS_AHEAD

_TABLES = ("YourTable", "PublishedTable")
_AGES = range(55, 91, 5)
_SIGNED, _SIGNED_PERCENT = "+0.00;-0.00;0.00", "+0.00%;-0.00%;0.00%"
_FALL = "Yearly fall in the death rate"


def write(start: Page, data: ChartData) -> None:
    _headlines(start, data)
    _comparison(start, data)
    _export(start)


def _expectancy(table: str, age: str) -> str:
    return f"MORT_EX({table},{age},ValuationDate)"


def _annuity(table: str, age: str) -> str:
    return f"MORT_ANNUITY({table},{age},ValuationDate,Interest,,,Frequency)"


def _headlines(page: Page, data: ChartData) -> None:
    page.section("F10:I10", "Results at age {ShownAge} on the valuation date")
    page.headers("F11", ["", "Your scale", "Published", "Difference"])
    rows = (
        ("Annuity of 1 a year", [_annuity(table, "ShownAge") for table in _TABLES], "0.0000"),
        ("Cohort life expectancy, in years", [_expectancy(table, "ShownAge") for table in _TABLES], TWO),
        (
            "Improvement in {BaseYear+1}",
            [f"MORT_Q({scale},ShownAge,BaseYear+1)" for scale in ("Scale", "Published")],
            PERCENT,
        ),
    )
    for row, (label, formulas, number) in enumerate(rows, 12):
        page.caption(f"F{row}", label)
        for column, formula in zip("GH", formulas, strict=True):
            page.formula(f"{column}{row}", f"={formula}", number, "headline")
        page.formula(f"I{row}", f"=G{row}-H{row}", f"+{number};-{number};{number}", "headline")
    page.define("Headlines", "F11:I14")

    drawn = []
    for name, scale, first, colour in (
        ("Your scale", "Scale", "FirstYear+1", BLUE),
        ("Published", "Published", SHARED_FROM, ORANGE),
    ):
        years = data.span(f"{name}: year", first, f"ConvergesFrom+{YEARS_AHEAD}")
        rates = data.column(name, f"=MORT_Q({scale},ShownAge,{years})", POINTS, PERCENT)
        drawn.append(Line(name, years, rates, colour))
    lines(page, "F16:I34", Axes(data.caption("Improvement at age {ShownAge}"), "Year", _FALL, SHARE), drawn)


def _comparison(start: Page, data: ChartData) -> None:
    note = "The same base table under each scale, on the valuation date. The ages may be changed."
    page = Page(start.book, "Comparison", "4  Beside the published scale", note, (8,), 12)
    last = 5 + len(_AGES)
    page.text("B5", "Age", "header")
    page.entries("B6", [[age] for age in _AGES], [WHOLE])
    ages = f"B6:B{last}"
    for (yours, published, difference), title, value, number in (
        ("CDE", "Cohort life expectancy, in years", _expectancy, TWO),
        ("GHI", "Annuity of 1 a year", _annuity, THREE),
    ):
        page.section(f"{yours}4:{difference}4", title)
        for column, header in ((yours, "Your scale"), (published, "Published"), (difference, "Difference")):
            page.text(f"{column}5", header, "header", align="right")
        for column, table in zip((yours, published), _TABLES, strict=True):
            page.formula(f"{column}6:{column}{last}", f"={value(table, ages)}", number)
    page.formula(f"E6:E{last}", "=C6#-D6#", _SIGNED)
    page.formula(f"I6:I{last}", "=G6#/H6#-1", _SIGNED_PERCENT)

    every_age = data.span("Age", "FirstAge", "110")
    drawn = [
        Line(
            data.caption(f"{{ConvergesFrom+{ahead}}}"),
            every_age,
            data.column(f"After {ahead} years", f"=MORT_Q(Scale,{every_age},ConvergesFrom+{ahead})", POINTS, PERCENT),
            colour,
        )
        for ahead, colour in zip((0, 5, 10, YEARS_AHEAD), COLOURS, strict=False)
    ]
    lines(page, f"B{last + 2}:G{last + 19}", Axes("Your scale by age", "Age", _FALL, SHARE), drawn)
    shown = page.at(ages)
    valued = data.span("Age valued", f"MIN({shown})", f"MAX({shown})")
    ratio = "/".join(_annuity(table, valued) for table in _TABLES)
    gap = Line("Difference", valued, data.column("Annuity: difference", f"={ratio}-1", POINTS, PERCENT))
    axes = Axes("Annuities: your scale against the published", "Age", "Above or below the published", SIGNED_SHARE)
    lines(page, f"H{last + 2}:M{last + 19}", axes, [gap])


def _export(start: Page) -> None:
    note = (
        "In Excel, select a green cell and press the add-in's button Export table. "
        "The file has every age and year, and the recipe."
    )
    page = Page(start.book, "Export", "5  Export", note, (24,), 9)
    page.step(4, "Your scale", "=Scale", "ScaleToExport")
    page.step(5, "The base table with it", "=YourTable", "TableToExport")
    page.section("B7:O7", "An extract of your scale")
    page.text("B8", "Age", "header")
    page.formula("C8:O8", "=ConvergesFrom+{-2,-1,0,1,2,3,4,5,10,15,20,25,30}", WHOLE, "header")
    page.formula("B9:B23", "=SEQUENCE(15,1,45,5)", WHOLE, align="left")
    page.formula("C9:O23", "=MORT_Q(Scale,B9#,C8#)", PERCENT)
