"""Excel charts for the templates, each sized to fill an area of cells."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from .chart_data import PEN_POINTS, ChartData, Column
from .inputs import IF_NO_PATHS, if_paths
from .page import BLUE, GREEN, GREY, INK, MONEY, ORANGE, Page

COLOURS = (BLUE, ORANGE, GREEN, "#7B52AB", GREY)

# The program chooses an axis's steps, so its format must not round them. A bare General would follow the cells.
PLAIN, DECIMAL = "General;-General", "0.0##"
SHARE, SIGNED_SHARE = "0.0#%", "+0.0#%;-0.0#%;0%"

LineStyle = Literal["solid", "thin", "dash", "short", "limit", "dots", "point", "triangle", "cross", "band", "inner"]

_LIGHT = "#8FB6D9"
_FONT = {"name": "Calibri", "size": 9, "color": INK}
_STROKES: dict[LineStyle, dict[str, Any]] = {
    "solid": {"width": 2},
    "thin": {"width": 1},
    "dash": {"width": 1.75, "dash_type": "dash"},
    "short": {"width": 1.75, "dash_type": "square_dot"},
    "limit": {"width": 1, "dash_type": "dash"},
}
_MARKERS: dict[LineStyle, tuple[str, int]] = {
    "dots": ("circle", 3),
    "point": ("circle", 6),
    "triangle": ("triangle", 7),
    "cross": ("plus", 16),
}
_BANDS: dict[LineStyle, int] = {"band": 80, "inner": 65}  # transparency in per cent
_MOST_BENEATH = 6  # entries of a legend; more stand at the side
_KEY_WIDTH, _MARGINS = 125, 100  # pixels: an entry of a legend, and the least beside a plot


class Line(NamedTuple):
    """One series of a chart: its name, the ranges of its points, and how it is drawn."""

    name: str
    x: Column
    y: Column
    colour: str = BLUE
    style: LineStyle = "solid"
    upper: Column = ""  # a band is filled from y up to this


class Axes(NamedTuple):
    """A chart's title, and its axes' titles and number formats. `number` and `top` are for the y axis."""

    title: str
    x: str
    y: str
    number: str = DECIMAL
    top: float | None = None
    x_number: str = PLAIN


class Whiskers(NamedTuple):
    """An interval about each column's height: its ends, and how far they lie from it."""

    lower: Column
    upper: Column
    below: Column
    above: Column


def fan(x: Column, quantiles: Sequence[Column], colour: str = BLUE, name: str = "Median") -> list[Line]:
    """A fan chart, from the 5th, 50th and 95th percentiles, with or without the quartiles between."""
    drawn = band(x, name, quantiles[len(quantiles) // 2], (quantiles[0], quantiles[-1]), "5% to 95%", colour)
    if len(quantiles) == 5:
        drawn.append(Line("25% to 75%", x, quantiles[1], colour, "inner", quantiles[3]))
    return drawn


def fan_of_paths(
    data: ChartData, x: Column, quantiles: Sequence[Column], colour: str = BLUE, name: str = ""
) -> list[Line]:
    """A fan of `inputs.percentiles`. If Paths is 0, its legend says that the bands need paths."""
    middle, *bands = fan(x, quantiles, colour, name or data.caption("{" + if_paths('"Median"', '"Central"') + "}"))
    return [middle, *(each._replace(name=data.caption(each.name + IF_NO_PATHS)) for each in bands)]


def band(
    x: Column, name: str, middle: Column, ends: Sequence[Column], between: str = "95% interval", colour: str = BLUE
) -> list[Line]:
    return [Line(name, x, middle, colour), Line(between, x, ends[0], colour, "band", ends[1])]


def lines(page: Page, area: str, axes: Axes, drawn: Sequence[Line]) -> None:
    chart = page.book.add_chart({"type": "scatter", "subtype": "straight"})
    for line in drawn:
        if line.style in _BANDS:
            chart.add_series(_filled(page, area, line))
        else:
            chart.add_series(_series(line.name, line.x, line.y) | _stroke(line))
    keys = [(line.name, line.colour) for line in drawn]
    hidden = [i for i, key in enumerate(keys) if key in keys[:i]]
    _place(page, area, chart, axes, _Legend(len(drawn) - len(hidden), hidden), {}, {"crossing": "min"})


def _filled(page: Page, area: str, band: Line) -> dict[str, Any]:
    """The series that fills a band: a line just wide enough for its strokes to touch.

    It is transparent, because Excel draws the last series on top and LibreOffice the first.
    """
    pixels = 2 * (page.pixels(area)[0] - _MARGINS) / PEN_POINTS
    line = {"color": band.colour, "transparency": _BANDS[band.style], "width": 0.75 * pixels}
    x, y = ChartData.of(page.book).zigzag(band.x, band.y, band.upper)
    return _series(band.name, x, y) | {"line": line, "marker": {"type": "none"}}


def columns(
    page: Page,
    area: str,
    axes: Axes,
    labels: Column,
    heights: Column,
    whiskers: Whiskers | None = None,
    slanted: bool = False,
) -> None:
    chart = page.book.add_chart({"type": "column"})
    series = _series(axes.y, labels, heights, "") | {"fill": {"color": BLUE}, "gap": 25}
    chart.add_series(series | (_error_bars(page, chart, labels, whiskers) if whiskers else {}))
    x_axis = {"interval_unit": 1, "major_tick_mark": "none", "num_font": _FONT | {"rotation": -45 if slanted else 0}}
    _place(page, area, chart, axes, _Legend(1), x_axis, {}, 65 if slanted else 0)


def waterfall(
    data: ChartData,
    places: Sequence[tuple[Page, str]],
    axes: Axes,
    labels: Column,
    span: tuple[Column, Column],
    is_total: str,
    rows: int,
) -> None:
    """Bars that each run from a start to an end: orange for a rise, green for a fall, and blue where `is_total`."""
    start, end = span
    low, high = f"IF({start}<{end},{start},{end})", f"IF({start}<{end},{end},{start})"
    # Columns stack away from 0, so a bar stands on an unseen one, and has a part on each side of 0.
    unseen = data.column("Unseen", f"=({low}>0)*{low}+({high}<0)*{high}", rows, MONEY)
    sides = {"above": f"({high}>0)*({high}-({low}>0)*{low})", "below": f"({low}<0)*({low}-({high}<0)*{high})"}
    kinds = {"Rise": (f"({end}>{start})*(1-{is_total})", ORANGE), "Fall": (f"({end}<{start})*(1-{is_total})", GREEN)}
    stacked: list[tuple[str, Column, dict[str, Any]]] = [("Unseen", unseen, {"none": True})]
    for name, (applies, colour) in (kinds | {"Total": (is_total, BLUE)}).items():
        for side, height in sides.items():
            stacked.append(
                (name, data.column(f"{name}, {side} 0", f"={applies}*{height}", rows, MONEY), {"color": colour})
            )
    x_axis = {"interval_unit": 1, "major_tick_mark": "none", "num_font": _FONT | {"rotation": -45}}
    for page, area in places:
        chart = page.book.add_chart({"type": "column", "subtype": "stacked"})
        for name, heights, fill in stacked:
            chart.add_series(_series(name, labels, heights, "") | {"fill": fill, "border": {"none": True}, "gap": 25})
        _place(page, area, chart, axes, _Legend(1), x_axis, {}, 45)


def _series(name: str, x: Column, y: Column, kind_of_x: float | str = 0) -> dict[str, Any]:
    """XlsxWriter judges from the stored values whether x is text, and a new template has none. So it is given one."""
    return {"name": name, "categories": f"={x}", "categories_data": [kind_of_x], "values": f"={y}", "values_data": [0]}


def _stroke(line: Line) -> dict[str, Any]:
    if line.style in _STROKES:
        return {"line": {"color": line.colour, **_STROKES[line.style]}, "marker": {"type": "none"}}
    shape, size = _MARKERS[line.style]
    colour, nothing = {"color": line.colour}, {"none": True}
    fill, border = (nothing, colour) if line.style == "cross" else (colour, nothing)
    marker = {"type": shape, "size": size, "fill": fill, "border": border}
    return {"line": {"none": True}, "marker": marker}


def _error_bars(page: Page, chart: Any, labels: Column, whiskers: Whiskers) -> dict[str, Any]:
    # Not every program stretches an axis to take in error bars, so unseen lines run through their ends.
    unseen = page.book.add_chart({"type": "line"})
    for end in (whiskers.lower, whiskers.upper):
        unseen.add_series(_series("Interval", labels, end, "") | {"line": {"none": True}})
    chart.combine(unseen)
    lengths = {"minus_values": f"={whiskers.below}", "plus_values": f"={whiskers.above}"}
    return {
        "fill": {"color": _LIGHT},
        "y_error_bars": {"type": "custom", "line": {"color": BLUE, "width": 1.25}, **lengths},
    }


class _Legend(NamedTuple):
    """How many entries a legend shows, and the series that it leaves out as repeats."""

    entries: int
    hidden: Sequence[int] = ()


def _place(
    page: Page,
    area: str,
    chart: Any,
    axes: Axes,
    legend: _Legend,
    x_axis: dict[str, Any],
    y_axis: dict[str, Any],
    label_room: int = 0,
) -> None:
    width, height = (side - 8 for side in page.pixels(area))
    fonts = {"name_font": _FONT | {"bold": False}, "num_font": _FONT, "label_position": "low"}
    grid = {"major_gridlines": {"visible": True, "line": {"color": "#E3E7EB"}}, "line": {"none": True}}
    chart.set_title({"name": axes.title, "name_font": _FONT | {"size": 11, "bold": True}})
    chart.set_x_axis(fonts | {"name": axes.x, "num_format": axes.x_number, "line": {"color": GREY}} | x_axis)
    chart.set_y_axis(fonts | grid | {"name": axes.y, "num_format": axes.number, "max": axes.top} | y_axis)

    beside, beneath = legend.entries > _MOST_BENEATH, 1 < legend.entries <= _MOST_BENEATH
    keys = {"position": "right" if beside else "bottom", "font": _FONT, "delete_series": list(legend.hidden)}
    chart.set_legend(keys if beside or beneath else {"none": True})
    # Left to themselves, the programs give half the height to margins.
    left, top = 104 if axes.number == MONEY else 80, 42
    legend_rows = -(-legend.entries * _KEY_WIDTH // width) if beneath else 0
    right, bottom = 145 if beside else 24, 58 + 20 * legend_rows + label_room
    plot = {"x": left / width, "y": top / height, "width": 1 - (left + right) / width}
    chart.set_plotarea({"layout": plot | {"height": 1 - (top + bottom) / height}})
    chart.set_chartarea({"border": {"color": "#D5DBE1"}})
    chart.set_size({"width": width, "height": height})
    page.sheet.insert_chart(area.partition(":")[0], chart, {"description": f"Chart: {axes.y}", "y_offset": 4})
