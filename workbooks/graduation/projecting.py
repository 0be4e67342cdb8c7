"""The sheets that project the fits, complete their tables and weigh the model risk."""

from typing import Any

from xlmort.graduation.regions import OUTLINE_POINTS

from ..charts import Axes, ChartData, Line, lines
from ..page import GREEN, THREE, TWO, WHOLE, Page
from .models import MODELS, SIZE, SMOOTHS, Model, age_at, chosen, drawn
from .plots import labelled_points, titled

_AHEAD = 30  # years that the charts show
_COMPONENTS, _COHORTS, _TERM_POINTS = 3, 6, 21


def components(book: Any, data: ChartData) -> None:
    note = (
        "Of the smoothed log rates. Brass follows its reference instead. A component that is not projected lies at 0."
    )
    page = Page(book, "Components", "5  Principal components", note, (16, 12, 12, 12, 14, 24, 24, 24))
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
    for k, top in zip(numbers, (13, 30, 47), strict=True):
        for left, item, x, axis in (("B", "loadings", ages, "Age"), ("G", "scores", years, "Year")):
            what = f"Component {k}: {item}"
            formulas = {model: _component(model, item, x, k) for model in SMOOTHS}
            seven = drawn(data, what, x, formulas.__getitem__, SMOOTHS)
            lines(page, f"{left}{top}", Axes(what, axis, item.capitalize()[:-1], "General", (485, 320)), seven)


def _component(model: Model, item: str, x: str, k: int) -> str:
    used = f"{model.key}Components"
    return f'({used}>={k})*MORT_GET({model.key}Table,"{item}",{x},"component"&MIN({k},{used}))'


def tables(book: Any, data: ChartData) -> None:
    note = "Each fit is projected, and completed to age 120 by Thatcher's curve through its ten oldest ages."
    page = Page(book, "Tables", "6  Completed tables", note, (16, 58, 64))
    page.headers("B4", ["Model", "", ""])
    page.text("C4", "Projected", "header")
    page.text("D4", "Completed", "header")
    oldest = 'MAX(FirstAge,LastAge-9)&"-"&LastAge'
    for row, model in enumerate(MODELS, 5):
        options = "" if model.method == "brass" else ",,,ProjectOptions"
        page.step(row, model.label, f"=MORT_PROJECT({model.key}Fit{options})", f"{model.key}Table")
        closed = f'=MORT_CLOSE({model.key}Table,"thatcher",{oldest})'
        page.formula(f"D{row}", closed, style="handle", name=f"{model.key}Closed")
    page.step(15, "Chosen model", chosen("Closed"), "ChosenClosed")
    ages = data.span("Age of the completed table", "FirstAge", "119")
    years = data.span("Year of the projection", "FirstYear", f"LastYear+{_AHEAD}")
    size = (485, 320)
    for cell, ahead in (("B17", 0), ("D17", _AHEAD)):
        year = f"LastYear+{ahead}"
        formulas = {model: f"LN(MORT_Q({model.key}Closed,{ages},{year}))" for model in MODELS}
        nine = drawn(data, f"ln q after {ahead} years", ages, formulas.__getitem__)
        lines(page, cell, Axes("", "Age", "ln q", "0", size), nine)
        titled(page, data, f'"The completed tables in "&({year})')
    for cell, share in zip(("B34", "D34", "B51", "D51"), ("0", "1/3", "2/3", "1"), strict=True):
        formulas = {model: f"LN(MORT_Q({model.key}Closed,{age_at(share)},{years}))" for model in MODELS}
        nine = drawn(data, f"Projected ln q, {share} through the ages", years, formulas.__getitem__)
        lines(page, cell, Axes("", "Year", "ln q", "0.0", size), nine)
        titled(page, data, f'"Fitted and projected at age "&{age_at(share)}')


def chosen_table(book: Any) -> None:
    note = "q by age and calendar year. Other formulas can use all its years through the name ChosenClosed."
    page = Page(book, "Chosen table", "8  The chosen model's table", note, (8,), 9)
    page.formula("B3", "=Model", style="headline")
    page.text("B4", "Age", "header")
    page.formula("C4:AZ4", "=LastYear+SEQUENCE(1,50)", WHOLE, "header")
    page.formula("B5:B125", "=SEQUENCE(121-FirstAge,1,FirstAge)", WHOLE, align="left")
    page.formula("C5:AZ125", "=MORT_Q(ChosenClosed,B5#,C4#)", "0.000000")
    page.sheet.freeze_panes(4, 2)
    page.sheet.print_area("A1:T50")


def model_risk(book: Any, data: ChartData) -> None:
    note = "Six cohorts are followed from the first year. Tables that lie close together give much the same lifetimes."
    page = Page(book, "Model risk", "7  Model risk", note, (22,), 14.3)
    names = "|".join(model.label for model in MODELS)
    cohorts = age_at(f"SEQUENCE({_COHORTS},1,0)/{_COHORTS}")
    page.step(4, "Model risk", f'=MORT_MODEL_RISK(Tables!D5:D13,{cohorts},FirstYear,Term,"names={names}")', "Risk")
    for row, (label, fact) in enumerate((("Modal model", "mode"), ("Outliers", "outliers")), 5):
        page.text(f"B{row}", label)
        page.formula(f"C{row}", f'=MORT_GET(Risk,"summary","{fact}")', style="headline")

    edges, places = [], f"SEQUENCE({OUTLINE_POINTS})"
    for region, name, colour in (("inner", "50% region", GREEN), ("outer", "99% region", "#A9CDBB")):
        formulas = [f'=MORT_GET(Risk,"regions",{places},"{region} score{axis}")' for axis in (1, 2)]
        x, y = (data.one(f"{name}, score {i}", each, OUTLINE_POINTS, THREE) for i, each in enumerate(formulas, 1))
        edges.append(Line(name, x, y, colour, "dots"))
    axes = Axes(
        "Robust principal components of the partial life expectancies", "First score", "Second score", TWO, SIZE
    )
    lines(page, "B8", axes, edges)
    labelled_points(page, data, axes)

    terms = data.one("Years since", f"=SEQUENCE({_TERM_POINTS},1,0)*Term/{_TERM_POINTS - 1}", _TERM_POINTS, "0.0")
    for cell, cohort in (("G8", 0), ("B25", 2), ("G25", 4)):
        age = age_at(f"{cohort}/{_COHORTS}")
        survivors = {model: f"MORT_SURVIVAL({model.key}Closed,{age},FirstYear,{terms})" for model in MODELS}
        nine = drawn(data, f"Survival of cohort {cohort + 1}", terms, survivors.__getitem__, rows=_TERM_POINTS)
        lines(page, cell, Axes("", "Years since", "Share alive", "0%", SIZE), nine)
        titled(page, data, f'"Survival index of those aged "&{age}&" in "&FirstYear')
    page.table("B43", '=MORT_GET(Risk,"indices")', 5 * _COHORTS, [THREE] * len(MODELS))
