"""The sheet Effects: the model's first two curves, its coefficients and its first map, whatever its terms are."""

from typing import Any

from ..parts.chart_data import ChartData, resampled
from ..parts.charts import SIGNED_SHARE, Axes, band, lines
from ..parts.page import FOUR, THREE, TWO, Page

_POINTS, _SIDE = 61, 15
_TERMS = 'MORT_GET(Experience,"terms")'
_NAMES, _KINDS = f"INDEX({_TERMS},0,1)", f"INDEX({_TERMS},0,2)"
_IS_MAP = f'({_KINDS}="smooth")*ISNUMBER(FIND(",",{_NAMES}))'
_IS_CURVE = f'({_KINDS}="smooth")+({_KINDS}="line")-{_IS_MAP}'
_BAND = ("factor", "lower", "upper")
_NONE = "None in this model"


def effects(book: Any, data: ChartData) -> None:
    note = (
        "Each effect multiplies the force of mortality. "
        "A curve is relative to its mean, and a level to the first level."
    )
    page = Page(book, "Effects", "5  Effects of the risk factors", note, (24,), 10)
    page.width("I", 2)
    page.width("J:Y", 5.2)
    for number, (word, left, right) in enumerate((("First", "B", "H"), ("Second", "J", "Y")), 1):
        name = f"{word}Curve"
        _heading(page, f"{left}4:{right}4", _IS_CURVE, number, name)
        grid = f'MORT_GET(Experience,"effects",{name})'
        values = _unless_none(name, f"SEQUENCE({_POINTS})", resampled(grid, 1, _POINTS))
        x = data.column(f"{word} curve: value", values, _POINTS, TWO)
        middle, *ends = (
            data.column(
                f"{word} curve: {label}",
                _unless_none(name, f"0*{x}", resampled(grid, column, _POINTS) + "-1"),
                _POINTS,
                THREE,
            )
            for column, label in enumerate(_BAND, 4)
        )
        # The grid's first header names the column that the curve runs along.
        along = data.caption(f'{{IF({name}="{_NONE}","Value",INDEX({grid},1,1))}}')
        axes = Axes(f"The {word.lower()} curve", along, "More or fewer deaths", SIGNED_SHARE)
        lines(page, f"{left}5:{right}20", axes, band(x, "Effect", middle, ends))
    page.section("B22:H22", "Levels and straight lines, with 95% intervals")
    page.table("B23", '=MORT_GET(Experience,"coefficients")', 300, [FOUR, FOUR, THREE, THREE, THREE, FOUR])
    page.height(23, 28)
    _map(page)


def _heading(page: Page, area: str, wanted: str, number: int, name: str) -> None:
    page.section(area, "")
    found = f'=IF(SUM({wanted})<{number},"{_NONE}",INDEX(FILTER({_NAMES},{wanted}),{number},1))'
    page.formula(area.partition(":")[0], found, style="section", name=name)


def _unless_none(term: str, instead: str, formula: str) -> str:
    return f'=IF({term}="{_NONE}",{instead},{formula})'


def _map(page: Page) -> None:
    """The item lists the second column's values within each of the first's."""
    _heading(page, "J22:Y22", _IS_MAP, 1, "MapTerm")
    grid = 'MORT_GET(Experience,"effects",MapTerm)'
    high = f"SUM(1*(INDEX({grid},0,1)=INDEX({grid},2,1)))"
    across = f"{high}*ROUND(SEQUENCE(1,{_SIDE},0)*((ROWS({grid})-1)/{high}-1)/{_SIDE - 1},0)"
    down = f"ROUND(SEQUENCE({_SIDE},1,{_SIDE - 1},-1)*({high}-1)/{_SIDE - 1},0)"
    page.formula("K23:Y23", _unless_none("MapTerm", '""', f"INDEX({grid},2+{across},1)"), "General", "header")
    page.formula("J24:J38", _unless_none("MapTerm", '""', f"INDEX({grid},2+{down},2)"), "General", "header")
    page.formula("K24:Y38", _unless_none("MapTerm", '""', f"INDEX({grid},2+{across}+{down},5)-1"), "+0%;-0%;0%")
    page.heat("K24:Y38", 0.4, red="high")
    page.heat_key("K40:Y41", 0.4, "high", "+0%;-0%;0%", ("Fewer deaths", "More deaths"))
    page.text("J39", "More or fewer deaths than on average. The first column runs across, and the second up.", "note")
