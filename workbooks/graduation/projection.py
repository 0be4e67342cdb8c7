"""The sheets that project the fits, complete their tables and weigh the model risk."""

from typing import Any

from xlmort.graduation.model_risk.density_regions import OUTLINE_POINTS

from ..parts.chart_data import ChartData
from ..parts.charts import PLAIN, SHARE, Axes, Line, LineStyle, lines
from ..parts.page import INK, THREE, WHOLE, Page
from .models import MODELS, SHOWN_AGES, SMOOTHS, age_at, chosen_handle, model_lines

_AHEAD = 30  # years that the charts show
_COMPONENTS, _COHORTS, _TERM_POINTS = 3, 6, 21


def _print_on_two_pages(page: Page, last_row: int) -> None:
    page.sheet.fit_to_pages(1, 0)
    page.sheet.set_h_pagebreaks([last_row])


def components(book: Any, data: ChartData) -> None:
    note = (
        "The principal components of the smoothed log rates. Brass has none, since it follows its reference. "
        "A component that is not projected is drawn at 0."
    )
    page = Page(book, "Components", "5  Principal components", note, (16, 11, 11, 11, 11, 24, 24, 24))
    _print_on_two_pages(page, 27)
    numbers = range(1, _COMPONENTS + 1)
    page.headers("B4", ["Model", *(f"Share of {k}" for k in numbers), "Projected", *(f"Order of {k}" for k in numbers)])
    for row, model in enumerate(SMOOTHS, 5):
        shares, used = f'MORT_GET({model.key}Fit,"components")', f'MORT_GET({model.key}Table,"components")'
        page.text(f"B{row}", model.label)
        page.formula(f"F{row}", f"=ROWS({used})-1", "0", name=f"{model.key}Components")
        for k, share, order in zip(numbers, "CDE", "GHI", strict=True):
            page.formula(f"{share}{row}", f'=IF(ROWS({shares})>{k},INDEX({shares},{k + 1},2),"")', "0.00%")
            page.formula(f"{order}{row}", f'=IF($F{row}>={k},INDEX({used},{k + 1},4),"")', "General")
    ages = data.span("Age of the loading", "FirstAge", "LastAge")
    years = data.span("Year of the score", 'INDEX(MORT_GET(LocalTable,"scores"),2,1)', f"LastYear+{_AHEAD}")
    for k, top in zip(numbers, (13, 28, 43), strict=True):
        for (left, right), item, x, axis in (("BG", "loadings", ages, "Age"), ("HL", "scores", years, "Year")):
            what, used = f"Component {k}: {item}", "{key}Components"
            formula = f'({used}>={k})*MORT_GET({{key}}Table,"{item}",{x},"component"&MIN({k},{used}))'
            axes = Axes(what, axis, item.capitalize()[:-1])
            lines(page, f"{left}{top}:{right}{top + 14}", axes, model_lines(data, what, x, formula, SMOOTHS))


def tables(book: Any, data: ChartData) -> None:
    note = "Each fit is projected, and closed at age 120 by Thatcher's curve through its ten oldest ages."
    page = Page(book, "Tables", "6  Closed tables", note, (16, 75, 89))
    _print_on_two_pages(page, 31)
    page.headers("B4", ["Model", "", ""])
    page.text("C4", "Projected", "header")
    page.text("D4", "Closed", "header")
    oldest = 'MAX(FirstAge,LastAge-9)&"-"&LastAge'
    for row, model in enumerate(MODELS, 5):
        options = "" if model.method == "brass" else ",,,ProjectOptions"
        page.step(row, model.label, f"=MORT_PROJECT({model.key}Fit{options})", f"{model.key}Table")
        closed = f'=MORT_CLOSE({model.key}Table,"thatcher",{oldest})'
        page.formula(f"D{row}", closed, style="handle", name=f"{model.key}Closed")
    page.step(15, "Chosen model", chosen_handle("Closed"), "ChosenClosed")
    ages = data.span("Age of the completed table", "FirstAge", "119")
    years = data.span("Year of the projection", "FirstYear", f"LastYear+{_AHEAD}")
    for area, year in (("B17:C31", "LastYear"), ("D17:D31", f"LastYear+{_AHEAD}")):
        nine = model_lines(data, f"ln q in {year}", ages, f"LN(MORT_Q({{key}}Closed,{ages},{year}))")
        lines(
            page,
            area,
            Axes(data.caption(f"The closed tables in {{{year}}}"), "Age", "Log of the death rate q", PLAIN),
            nine,
        )
    for area, (share, where) in zip(("B32:C46", "D32:D46", "B47:C61", "D47:D61"), SHOWN_AGES.items(), strict=True):
        nine = model_lines(data, f"Projected at {where}", years, f"1000*MORT_Q({{key}}Closed,{age_at(share)},{years})")
        title = data.caption(f"Fitted and projected at age {{{age_at(share)}}}")
        lines(page, area, Axes(title, "Year", "q per 1,000", PLAIN), nine)


def chosen_table(book: Any) -> None:
    note = "q by age and calendar year. Other formulas can use all its years through the name ChosenClosed."
    page = Page(book, "Chosen table", "9  The chosen model's table", note, (8,), 9)
    page.formula("B3", "=Model", style="headline")
    page.text("B4", "Age", "header")
    page.formula("C4:AZ4", "=LastYear+SEQUENCE(1,50)", WHOLE, "header")
    page.formula("B5:B125", "=SEQUENCE(121-FirstAge,1,FirstAge)", WHOLE, align="left")
    page.formula("C5:AZ125", "=MORT_Q(ChosenClosed,B5#,C4#)", "0.000000")
    page.sheet.freeze_panes(4, 2)
    page.sheet.fit_to_pages(3, 0)
    page.sheet.repeat_rows(3)
    page.sheet.repeat_columns(1)


def model_risk(book: Any, data: ChartData) -> None:
    note = (
        "Six cohorts are followed from the first year. "
        "Tables that lie close together give much the same lifetimes. "
        "The modal model is the one where they lie densest."
    )
    page = Page(book, "Model risk", "7  Model risk", note, (18,), 14)
    names = "|".join(model.label for model in MODELS)
    cohorts = age_at(f"SEQUENCE({_COHORTS},1,0)/{_COHORTS}")
    page.step(4, "Model risk", f'=MORT_MODEL_RISK(Tables!D5:D13,{cohorts},FirstYear,Term,"names={names}")', "Risk")
    for row, (label, fact) in enumerate((("Modal model", "mode"), ("Outliers", "outliers")), 5):
        page.text(f"B{row}", label)
        page.formula(f"C{row}", f'=MORT_GET(Risk,"summary","{fact}")', style="headline")

    _score_plot(page, data)
    terms = data.column("Years since", f"=SEQUENCE({_TERM_POINTS},1,0)*Term/{_TERM_POINTS - 1}", _TERM_POINTS, "0.0")
    for area, cohort, which in (("H8:M24", 0, "first"), ("H25:M40", 2, "third"), ("H41:M56", 4, "fifth")):
        age = age_at(f"{cohort}/{_COHORTS}")
        survival = f"MORT_SURVIVAL({{key}}Closed,{age},FirstYear,{terms})"
        nine = model_lines(data, f"Survival of the {which} cohort", terms, survival, rows=_TERM_POINTS)
        title = data.caption(f"Survival index of those aged {{{age}}} in {{FirstYear}}")
        lines(page, area, Axes(title, "Years since then", "Share alive", SHARE, top=1), nine)
    page.section("B38:F38", "Life expectancy within {Term} years, across the nine tables")
    page.table("B39", '=MORT_GET(Risk,"range")', _COHORTS, [THREE] * 4)
    page.table("B47", '=MORT_GET(Risk,"scores")', len(MODELS), [THREE] * 3 + ["General"])


def _score_plot(page: Page, data: ChartData) -> None:
    """The points crowd together, so a legend names them, and no labels."""

    def points(name: str, formula: str, rows: int, colour: str, style: LineStyle) -> Line:
        x, y = (data.column(f"{name}, score {i}", formula.format(i), rows, THREE) for i in (1, 2))
        return Line(name, x, y, colour, style)

    shown = [
        points(
            model.label,
            f'=MORT_GET(Risk,"scores","{model.label}","score{{}}")',
            1,
            model.colour,
            "triangle" if model.reference == "B" else "point",
        )
        for model in MODELS
    ]
    shown.append(points("Mode", '=MORT_GET(Risk,"scores",MORT_GET(Risk,"mode"),"score{}")', 1, INK, "cross"))
    for region, name, colour in (("inner", "50% region", "#E8C547"), ("outer", "99% region", "#B8C2CC")):
        outline = f'=MORT_GET(Risk,"regions",SEQUENCE({OUTLINE_POINTS}),"{region} score{{}}")'
        shown.append(points(name, outline, OUTLINE_POINTS, colour, "dots"))
    title = "Robust principal components of the partial life expectancies"
    lines(page, "B8:G36", Axes(title, "First score", "Second score"), shown)


def indices(book: Any) -> None:
    note = (
        "These describe the six cohorts of the sheet Model risk, whose lifetimes are cut off at its term. "
        "All but entropy are in years."
    )
    page = Page(book, "Indices", "8  Lifetime indices", note, (22,), 12)
    page.table("B4", '=MORT_GET(Risk,"indices")', 5 * _COHORTS, [THREE] * len(MODELS))
