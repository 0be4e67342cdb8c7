"""Native charts, and the sheet of figures that they are drawn from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from .page import BLUE, GREEN, GREY, INK, ORANGE, WHOLE, Page

COLOURS = (BLUE, ORANGE, GREEN, "#7B52AB", GREY)
POINTS = 121  # of a line over ages, years or cohorts, however many of those there are

_LIGHT = "#8FB6D9"
_FONT = {"name": "Calibri", "size": 9, "color": INK}


Column = str  # an absolute reference


class ChartData:
    """Columns of a fixed length, so that a chart's ranges hold when the ages or years change."""

    def __init__(self, book: Any) -> None:
        note = "The figures behind the charts. Ages and years repeat where there are fewer of them than rows."
        self.page, self.next = Page(book, "Chart data", "Chart data", note, (12,), 12), 1
        self.page.sheet.set_row(3, 42)
        self.page.sheet.freeze_panes(4, 0)
        self.page.sheet.set_tab_color(GREY)

    def add(self, labels: Sequence[str], formula: str, rows: int, number: str) -> list[Column]:
        """A formula that fills a column under each label."""
        first, self.next = self.next, self.next + len(labels)
        for column, label in enumerate(labels, first):
            self.page.sheet.write_string(3, column, label, self.page.format("header", "General"))
        self.page.formula(
            f"{xl_rowcol_to_cell(4, first)}:{xl_rowcol_to_cell(3 + rows, self.next - 1)}", formula, number
        )
        areas = [f"{xl_col_to_name(column)}5:{xl_col_to_name(column)}{4 + rows}" for column in range(first, self.next)]
        return [self.page.at(area) for area in areas]

    def one(self, label: str, formula: str, rows: int, number: str) -> Column:
        return self.add([label], formula, rows, number)[0]

    def span(self, label: str, first: str, last: str) -> Column:
        return self.one(
            label, f"=ROUND({first}+SEQUENCE({POINTS},1,0)*({last}-({first}))/{POINTS - 1},0)", POINTS, WHOLE
        )


class Line(NamedTuple):
    name: str
    x: Column
    y: Column
    colour: str = BLUE
    look: str = "solid"  # or "thin", "dash", "dots"


def _series(line: Line) -> dict[str, Any]:
    series = {"name": line.name, "categories": f"={line.x}", "values": f"={line.y}", "marker": {"type": "none"}}
    if line.look == "dots":
        marker = {"type": "circle", "size": 3, "fill": {"color": line.colour}, "border": {"none": True}}
        return series | {"line": {"none": True}, "marker": marker}
    dashes = {"dash_type": "dash"} if line.look == "dash" else {}
    return series | {"line": {"color": line.colour, "width": 0.75 if line.look == "thin" else 1.75, **dashes}}


class Axes(NamedTuple):
    title: str
    x: str
    y: str
    number: str
    size: tuple[int, int] = (470, 280)


def _place(
    page: Page, cell: str, chart: Any, axes: Axes, hidden: Sequence[int] | None, x: dict[str, Any], y: dict[str, Any]
) -> None:
    """`hidden` are the series to leave out of the legend, or None for no legend."""
    common = {"name_font": _FONT | {"bold": False}, "num_font": _FONT, "label_position": "low"}
    chart.set_title({"name": axes.title, "name_font": _FONT | {"size": 11, "bold": True}})
    chart.set_x_axis(common | {"name": axes.x, "num_format": WHOLE, "line": {"color": GREY}} | x)
    grid = {"major_gridlines": {"visible": True, "line": {"color": "#E3E7EB"}}, "line": {"none": True}}
    chart.set_y_axis(common | grid | {"name": axes.y, "num_format": axes.number} | y)
    chart.set_legend(
        {"none": True}
        if hidden is None
        else {
            "position": "right" if axes.size[1] < 280 and axes.size[0] > 480 else "bottom",
            "font": _FONT,
            "delete_series": list(hidden),
        }
    )
    chart.set_chartarea({"border": {"color": "#D5DBE1"}})
    chart.set_size({"width": axes.size[0], "height": axes.size[1]})
    page.sheet.insert_chart(cell, chart, {"description": f"{axes.y} by {axes.x.lower()}", "x_offset": 2, "y_offset": 4})


def lines(page: Page, cell: str, axes: Axes, drawn: Sequence[Line]) -> None:
    chart = page.book.add_chart({"type": "scatter", "subtype": "straight"})
    for line in drawn:
        chart.add_series(_series(line))
    names = [line.name for line in drawn]
    repeated = [i for i, name in enumerate(names) if name in names[:i]]
    _place(page, cell, chart, axes, repeated if len(drawn) > 1 else None, {}, {"crossing": "min"})


def fan_lines(x: Column, quantiles: Sequence[Column], colour: str = BLUE, name: str = "") -> list[Line]:
    """From the 5th, 50th and 95th percentiles, or from those with the 25th and 75th between."""
    drawn = [Line(name or "Median", x, quantiles[len(quantiles) // 2], colour)]
    if len(quantiles) == 5:
        drawn += [Line("25% and 75%", x, quantiles[i], _LIGHT) for i in (1, 3)]
    return drawn + [Line(f"{name} 5% and 95%".strip(), x, quantiles[i], colour, "thin") for i in (0, -1)]


class Whiskers(NamedTuple):
    """An interval about each column's height: its ends, and how far they lie from it."""

    lower: Column
    upper: Column
    below: Column
    above: Column


def _whiskered(page: Page, chart: Any, x: Column, whiskers: Whiskers) -> dict[str, Any]:
    # Not every program stretches an axis to take in error bars, so unseen lines run through their ends.
    unseen = page.book.add_chart({"type": "line"})
    for end in (whiskers.lower, whiskers.upper):
        unseen.add_series({"name": "Interval", "categories": f"={x}", "values": f"={end}", "line": {"none": True}})
    chart.combine(unseen)
    lengths = {"minus_values": f"={whiskers.below}", "plus_values": f"={whiskers.above}"}
    return {
        "fill": {"color": _LIGHT},
        "y_error_bars": {"type": "custom", "line": {"color": BLUE, "width": 1.25}, **lengths},
    }


def columns(
    page: Page,
    cell: str,
    axes: Axes,
    x: Column,
    heights: Sequence[tuple[str, Column]],
    x_number: str = WHOLE,
    every: int = 1,
    whiskers: Whiskers | None = None,
    slanted: bool = True,
) -> None:
    chart = page.book.add_chart({"type": "column", "subtype": "stacked"})
    for (name, column), colour in zip(heights, COLOURS, strict=False):
        series = {"name": name, "categories": f"={x}", "values": f"={column}", "fill": {"color": colour}, "gap": 25}
        chart.add_series(series | (_whiskered(page, chart, x, whiskers) if whiskers else {}))
    x_axis = {
        "num_format": x_number,
        "interval_unit": every,
        "interval_tick": every,
        "num_font": _FONT | {"rotation": -45 if slanted else 0},
    }
    _place(page, cell, chart, axes, () if len(heights) > 1 else None, x_axis, {})


def histogram(data: ChartData, values: str, number: str) -> tuple[Column, list[tuple[str, Column]]]:
    """The middles and heights of 30 bins, for `columns`."""
    bins = 30
    width = f"(MAX({values})-MIN({values}))/{bins}"
    edges = data.one("Top of bin", f"=MIN({values})+SEQUENCE({bins - 1})*{width}", bins - 1, number)
    middles = data.one("Middle of bin", f"=MIN({values})+(SEQUENCE({bins})-0.5)*{width}", bins, number)
    return middles, [
        ("Share", data.one("Share of paths", f"=FREQUENCY({values},{edges})/COUNT({values})", bins, "0.0%"))
    ]
