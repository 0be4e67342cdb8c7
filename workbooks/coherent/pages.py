"""The sheets of the coherent template: fits, projections, life expectancy, coherence and the gender gap."""

from typing import Any

from ..parts.chart_data import POINTS, ChartData, Column
from ..parts.charts import COLOURS, Axes, Line, LineStyle, lines
from ..parts.inputs import AGES, IF_NO_PATHS, SEXES, YEARS, percentiles
from ..parts.page import BLUE, GREEN, GREY, MONEY, ORANGE, THREE, TWO, Page

METHODS = {"Separate": "Separate Lee-Carter", "LiLee": "Li-Lee", "Saint": "SAINT", "Svd": "SVD spread"}
WOMEN_FIRST = dict(reversed(SEXES.items()))
END, PERIOD = "LastYear+YearsAhead", '"basis=period"'

_SPREADS = {"LiLee": "lilee", "Saint": "saint", "Svd": "svd"}
# The coherent methods often coincide, so their lines differ in more than colour.
_LINE_STYLES: dict[str, tuple[str, LineStyle]] = {
    "Separate": (ORANGE, "solid"),
    "LiLee": (BLUE, "thin"),
    "Saint": (GREEN, "dash"),
    "Svd": (COLOURS[3], "short"),
}
_HALVES, _STEPS = (("B", "F"), ("G", "M")), 21


def _line(method: str, x: Column, y: Column) -> Line:
    return Line(METHODS[method].removesuffix(" Lee-Carter"), x, y, *_LINE_STYLES[method])


def fits(book: Any) -> None:
    page = Page(
        book,
        "Fits",
        "2  Fits",
        "Lee-Carter is fitted to the pool, and to the country alone. "
        "Three models of the country's spread from the pool follow.",
        (30,),
        13,
    )
    settings = f'"lc",{AGES},{YEARS},"weights="&YearWeights'
    for top, (sex, word) in zip((4, 20), WOMEN_FIRST.items(), strict=True):
        page.section(f"B{top}:I{top}", word)
        page.step(top + 1, "The pool's trend", f"=MORT_FIT({sex}Pool,{settings})", f"{sex}Trend")
        page.step(top + 2, METHODS["Separate"], f"=MORT_FIT({sex}Data,{settings})", f"Separate{sex}Fit")
        for row, (method, name) in enumerate(_SPREADS.items(), top + 3):
            page.step(row, METHODS[method], f'=MORT_SPREAD({sex}Data,{sex}Trend,"{name}")', f"{method}{sex}Fit")
        page.table(f"B{top + 7}", f"=MORT_COMPARE(C{top + 2}:C{top + 5})", 4, [MONEY] * 6)
        page.text(f"J{top + 6}", "Li-Lee's explanation ratios", "headline")
        page.table(f"J{top + 7}", f'=MORT_GET(LiLee{sex}Fit,"explanation")', 3, ["0.0%"] * 2)
        page.text(
            f"B{top + 13}", "A spread takes the pool's fit as given, so the pool's parameters are not counted.", "note"
        )


def projections(book: Any) -> None:
    note = (
        "The sexes are projected as a couple, so that their paths are consistent. "
        "The separate Lee-Carter fits are only correlated."
    )
    page = Page(book, "Projections", "3  Projections", note, (30,))
    coherent_link = 'IF(Link="correlated","link=correlated","link="&Link&"; gap="&Gap&"; half_life="&HalfLife)'
    for top, (method, label) in zip(range(4, 40, 8), METHODS.items(), strict=False):
        page.section(f"B{top}:J{top}", label)
        link = '"link=correlated"' if method == "Separate" else coherent_link
        page.step(top + 1, "Couple", f"=MORT_COUPLE({method}FemaleFit,{method}MaleFit,{link})", f"{method}Couple")
        for i, (sex, word) in enumerate(WOMEN_FIRST.items()):
            table = f"{method}{sex}Table"
            page.step(top + 2 + i, word, f'=MORT_PROJECT({method}Couple,{END},Paths,"population={i + 1}")', table)
            page.step(top + 4 + i, f"{word}, closed", f"=MORT_CLOSE({table})", f"{method}{sex}Closed")
        page.step(top + 6, "Men against women", f"=MORT_COHERENCE({method}MaleTable)", f"{method}Gap")
    page.section("B36:J36", "The pool")
    page.step(37, "Couple", f"=MORT_COUPLE(FemaleTrend,MaleTrend,{coherent_link})", "PoolCouple")
    for i, (sex, word) in enumerate(WOMEN_FIRST.items()):
        page.step(38 + i, word, f'=MORT_PROJECT(PoolCouple,{END},,"population={i + 1}")', f"Pool{sex}Table")
        page.step(40 + i, f"{word}, closed", f"=MORT_CLOSE(Pool{sex}Table)", f"Pool{sex}Closed")


def life_expectancy(book: Any, data: ChartData) -> None:
    note = "Period life expectancy at the headline age: how far it is from the pool's, and how uncertain."
    page = Page(book, "Life expectancy", "4  Life expectancy", note)
    years = data.span("Year", "FirstYear", END)
    future = data.span("Projected year", "LastYear", END, _STEPS)
    for (left, right), (sex, word) in zip(_HALVES, WOMEN_FIRST.items(), strict=True):
        leads, widths = [], []
        pool = data.column(f"{word}, pool", f"=MORT_EX(Pool{sex}Closed,ShownAge,{years},,{PERIOD})", POINTS, TWO)
        for method, label in METHODS.items():
            value = f"MORT_EX({method}{sex}Closed,ShownAge,{{}},{{}},{PERIOD})"
            lead = data.column(f"{word}, {label}, less pool", f"={value.format(years, '')}-{pool}", POINTS, TWO)
            labels = [f"{word}, {label}, {level}" for level in ("5%", "95%")]
            low, high = data.columns(labels, "=" + value.format(future, percentiles(0.05, 0.95)), _STEPS, TWO)
            width = data.column(f"{word}, {label}, width", f"={high}-{low}", _STEPS, TWO)
            leads.append(_line(method, years, lead))
            widths.append(_line(method, future, width))
        title = data.caption(f"{word}: life expectancy at {{ShownAge}}, less the pool's")
        lines(page, f"{left}4:{right}19", Axes(title, "Year", "Years"), leads)
        lines(
            page,
            f"{left}20:{right}35",
            Axes(data.caption(f"{word}: width of the 90% interval{IF_NO_PATHS}"), "Year", "Years"),
            widths,
        )


def ratios(book: Any, data: ChartData) -> None:
    note = (
        "The country's force of mortality over the pool's. In a coherent projection this ratio settles. "
        "In a separate one it need not."
    )
    page = Page(book, "Coherence", "5  Coherence with the pool", note)
    years, ages = data.span("Year from the last fitted", "LastYear", END), data.span("Age", "FirstAge", "LastAge")
    for i, ((left, right), (sex, word)) in enumerate(zip(_HALVES, WOMEN_FIRST.items(), strict=True)):
        by_year, by_age = [], []
        for row, (method, label) in enumerate(METHODS.items(), 37 + 4 * i):
            report = f"{method}{sex}Report"
            page.step(row, f"{word}, {label}", f"=MORT_COHERENCE({method}{sex}Table,Pool{sex}Table)", report)
            mean = data.column(
                f"{word} to pool, {label}", f'=MORT_GET({report},"by_year",{years},"mean ratio")', POINTS, THREE
            )
            end = data.column(
                f"{word} to pool at the end, {label}", f'=MORT_GET({report},"by_age",{ages})', POINTS, THREE
            )
            by_year.append(_line(method, years, mean))
            by_age.append(_line(method, ages, end))
        axes = Axes(f"{word}: mean over the ages", "Year", "Ratio to the pool")
        lines(page, f"{left}4:{right}19", axes, by_year)
        axes = axes._replace(title=data.caption(f"{word}: by age in {{{END}}}"), x="Age")
        lines(page, f"{left}20:{right}35", axes, by_age)


def gender_gap(book: Any, data: ChartData, start: Page) -> None:
    note = (
        "Women's life expectancy less men's, and the ratio of their mortality. "
        "A crossover is a year in which men's mortality falls below women's at some age."
    )
    page = Page(book, "Gender gap", "6  The gender gap", note, (24,), 17.4)
    years, ages = data.span("Year of the gap", "FirstYear", END), data.span("Age of the gap", "FirstAge", "LastAge")
    gaps, by_age = [], []
    page.headers("B21", ["Men against women", *METHODS.values()])
    facts = ("mean ratio at start", "mean ratio at end", "ages that cross", "first crossover")
    for column, (method, label) in zip("CDEF", METHODS.items(), strict=True):
        lived = [f"MORT_EX({method}{sex}Closed,ShownAge,{years},,{PERIOD})" for sex in WOMEN_FIRST]
        gaps.append(_line(method, years, data.column(f"Gap, {label}", "=" + "-".join(lived), POINTS, TWO)))
        end = data.column(f"Men to women at the end, {label}", f'=MORT_GET({method}Gap,"by_age",{ages})', POINTS, THREE)
        by_age.append(_line(method, ages, end))
        for row, fact in enumerate(facts, 22):
            page.text(f"B{row}", fact.capitalize())
            page.formula(f"{column}{row}", f'=MORT_GET({method}Gap,"summary","{fact}")', TWO if row < 24 else "0")
    today = data.column("Men to women today", f'=MORT_GET(SeparateGap,"by_age",{ages},"start")', POINTS, THREE)
    axes = Axes(data.caption("Women's period life expectancy at {ShownAge}, less men's"), "Year", "Years")
    lines(page, "B4:E19", axes, gaps)
    lines(start, "F19:J34", axes, gaps)
    axes = Axes(data.caption(f"Men's mortality over women's in {{{END}}}"), "Age", "Ratio")
    lines(page, "F4:J19", axes, [*by_age, Line(data.caption("In {LastYear}"), ages, today, GREY, "limit")])
