"""Report: a result's summary, charts, tables and recipe on one sheet. `xlmort.display` says what its charts are."""

from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError
from xlmort.core.progress import steps
from xlmort.core.result import Result
from xlmort.display.charts import BarChart, Chart, HeatMap, LineChart
from xlmort.display.contents import calculated, charts_of, item_description, tables_of
from xlmort.display.markup import title_of
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.output import as_rows

_CHART_WIDTH, _CHART_HEIGHT = 440, 285  # pixels

_MOST_ROWS = 300
_CHART_ROWS, _CHARTS_ACROSS = 15, 3
_MOST_SERIES = 250  # Excel allows 255
_MARKS = ("circle", "#1F3864"), ("diamond", "#C55A11")
_GREY, _RED, _BLUE = "#8C8C8C", "#E58368", "#6BAED6"


def report_workbook(result: Result, handle: str) -> bytes:
    return workbook_bytes(partial(_write, result, handle))


def _write(result: Result, handle: str, book: Any) -> None:
    items, charts = _items(result), _charts(result)
    writer = SheetWriter(book, f"Report {result.KIND}", (26, 16))
    writer.line(title_of(result), style="title")
    writer.line(f"The values of {handle}. They do not follow later changes.", style="note")
    for name in ("summary", "warnings"):
        _section(writer, name, result.ITEMS[name], items.pop(name))
    single = {name: items.pop(name) for name in list(items) if np.isscalar(items[name])}
    if single:
        writer.row += 1
        writer.line("figures", style="heading")
    for name, value in single.items():
        if not isinstance(value, str):
            writer.put(writer.row, 2, item_description(result, name), "aside")
        writer.line(name, value if isinstance(value, str) else as_rows(value)[0][0])

    drawn, charts_top = [chart for chart in charts if not isinstance(chart, HeatMap)], writer.row + 1
    writer.row += -(-len(drawn) // _CHARTS_ACROSS) * _CHART_ROWS
    for chart in charts:
        if isinstance(chart, HeatMap):
            _heat_map(writer, chart)
    for name in sorted(items, key=lambda name: name == "recipe"):
        _section(writer, name, item_description(result, name), items[name])
    for number, chart in enumerate(drawn):
        down, across = divmod(number, _CHARTS_ACROSS)
        picture = _excel_chart(writer, chart, _chart_cells(writer, f"chart: {chart.title}", chart, chart.notes()))
        writer.sheet.insert_chart(
            charts_top + down * _CHART_ROWS, 0, picture, {"x_offset": across * (_CHART_WIDTH + 10)}
        )


def _items(result: Result) -> dict[str, Any]:
    names = list(result.ITEMS)
    items: dict[str, Any] = {}
    for step in steps("Reporting", len(names)):
        items |= tables_of(result, names[step])
    return items


def _charts(result: Result) -> list[Chart]:
    """A chart that cannot be calculated is left out. The item behind it gives the reason."""
    charts, wanted = [], list(charts_of(result).values())
    for step in steps("Drawing", len(wanted)):
        try:
            charts.append(calculated(wanted[step]))
        except MortError:
            continue
    return [chart for chart in charts if chart.frame.size]


def _section(writer: SheetWriter, name: str, about: str, value: Any) -> None:
    """Write one item under its heading."""
    writer.row += 1
    writer.line(name, style="heading")
    writer.line(about, style="note")
    is_long = isinstance(value, pd.DataFrame | pd.Series) and len(value) > _MOST_ROWS and name != "recipe"
    shown = value.iloc[:_MOST_ROWS] if is_long else value
    if isinstance(shown, pd.Series) and shown.empty:
        shown = ()
    writer.table(as_rows(shown), headed=isinstance(value, pd.DataFrame))
    if is_long:
        writer.line(
            f'The first {_MOST_ROWS} rows of {len(value):,}. MORT_GET(handle, "{name}") gives all.', style="note"
        )


def _chart_cells(writer: SheetWriter, heading: str, chart: Chart, notes: list[str]) -> int:
    """Write a chart's figures, and return the row of their header."""
    writer.row += 1
    writer.line(heading, style="heading")
    writer.line(" ".join(notes), style="note")
    top, frame = writer.row, chart.drawn
    labels = frame.index if chart.is_numbered else frame.index.map(lambda label: str(label)[:250])
    writer.table(as_rows(frame.set_axis(labels).rename(columns=lambda name: name[:250] if type(name) is str else name)))
    return top


def _heat_map(writer: SheetWriter, chart: HeatMap) -> None:
    """Excel has no chart of this kind, so its cells are coloured."""
    low, high = chart.ends
    if chart.centre is None:
        middle, colours = float(np.sqrt(low * high)), ("#FFFFCC", "#FEB24C", _RED)
    else:
        middle, colours = chart.centre, (_BLUE, "#FFFFFF", _RED) if chart.is_high_red else (_RED, "#FFFFFF", _BLUE)
    reddest, other = (high, low) if chart.is_high_red else (low, high)
    key = f"{chart.unit}. The colours run from {other:.3g} to {reddest:.3g}, which is red."
    top = _chart_cells(writer, f"heat map: {chart.title}", chart, [key, chart.note])
    scale: dict[str, Any] = {"type": "3_color_scale"}
    for end, value, colour in zip(("min", "mid", "max"), (low, middle, high), colours, strict=True):
        scale |= {f"{end}_type": "num", f"{end}_value": value, f"{end}_color": colour}
    writer.sheet.conditional_format(top + 1, 1, top + chart.frame.shape[0], chart.frame.shape[1], scale)


def _excel_chart(writer: SheetWriter, chart: Chart, top: int) -> Any:
    """`top` is the row of the header of its cells."""
    frame, sheet = chart.drawn, writer.sheet.name
    if isinstance(chart, LineChart):
        kind = {"type": "scatter", "subtype": "straight"} if chart.is_numbered else {"type": "line"}
    else:
        kind = {"type": "column", "subtype": "stacked"}
    picture = writer.book.add_chart(kind)
    for column, style in enumerate(_series_styles(chart)[:_MOST_SERIES], 1):
        cells = {
            "name": [sheet, top, column],
            "categories": [sheet, top + 1, 0, top + len(frame), 0],
            "values": [sheet, top + 1, column, top + len(frame), column],
        }
        picture.add_series(cells | style)
    is_partial = chart.notes() not in ([], [chart.note])
    title = chart.title + (" (in part: see the note by its figures)" if is_partial else "")
    picture.set_title({"name": _as_title(title), "name_font": {"size": 11}})
    x_axis: dict[str, Any] = {"name": _as_title(chart.x_label), "label_position": "low"}
    if kind["type"] == "scatter" and len(frame) > 1:
        x_axis |= {"min": float(frame.index.min()), "max": float(frame.index.max()), "crossing": "min"}
    if isinstance(chart, BarChart) and chart.marks:
        x_axis["num_format"] = "#,##0" if np.ptp(frame.index) > 100 else "0.000"
    picture.set_x_axis(x_axis)
    y_axis: dict[str, Any] = {"name": _as_title(chart.y_label), "num_format": "0.0%" if chart.in_percent else "General"}
    y_axis["major_gridlines"] = {"visible": True, "line": {"color": "#E5E5E5"}}
    if chart.is_log:
        y_axis |= {"log_base": 10, "crossing": "min"}
    if isinstance(chart, LineChart) and chart.limits:
        y_axis |= dict(zip(("min", "max"), chart.limits, strict=True))
    picture.set_y_axis(y_axis)
    picture.set_legend({"none": frame.shape[1] == 1, "position": "bottom"})
    picture.set_size({"width": _CHART_WIDTH, "height": _CHART_HEIGHT})
    return picture


def _as_title(text: str) -> str:
    """XlsxWriter would take a title with ! for a reference."""
    return "".join(letter if letter.isprintable() and letter != "!" else " " for letter in text)


def _series_styles(chart: Chart) -> list[dict[str, Any]]:
    """Groups and observations get marks, since nothing lies between them. The ends of a band are grey."""
    if not isinstance(chart, LineChart):
        return [{"gap": 20}] * chart.frame.shape[1]
    styles: list[dict[str, Any]] = []
    marks, lines = cycle(_MARKS), chart.lines
    for name in chart.frame.columns:
        if chart.is_numbered and name not in chart.points and len(chart.frame) > 1:
            styles.append(
                {"line": {"width": 1.5} if name in lines else {"color": _GREY, "width": 1, "dash_type": "dash"}}
            )
        else:
            shape, colour = next(marks) if name in lines else ("long_dash", _GREY)
            mark = {"type": shape, "size": 5, "fill": {"color": colour}, "border": {"color": colour}}
            styles.append({"line": {"none": True}, "marker": mark})
    return styles
