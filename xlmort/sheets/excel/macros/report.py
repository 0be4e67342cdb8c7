"""Report: a result's summary, charts, tables and recipe on one sheet."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError
from xlmort.core.progress import steps
from xlmort.core.result import Result
from xlmort.core.threads import one_thread
from xlmort.experience.results import Experience
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.output import as_rows

_CHART_WIDTH, _CHART_HEIGHT = 440, 285  # pixels

_MOST_ROWS = 300
_CHART_ROWS, _CHARTS_ACROSS = 15, 3
_MOST_LINES, _MOST_CHARTS_OF_A_TABLE, _MOST_LABELS = 5, 4, 40
_MARKS = ("circle", "#1F3864"), ("diamond", "#C55A11")
_GREY = "#8C8C8C"
_RATIO = [("actual", "expected"), ("ratio",)]
# The columns of each chart, where they should be read against each other or some would mislead.
_CHART_COLUMNS: dict[str, list[tuple[str, ...]]] = {
    **{f"residuals_by_{margin}": _RATIO for margin in ("age", "year", "cohort")},
    "actual_expected": [("ratio", "lower", "upper", "model")],
    "effects": [("factor", "lower", "upper")],
    "dispersion": [("mean", "variance", "model variance")],
    "range": [("lowest", "median", "highest")],
    **{name: [] for name in ("lower", "upper", "standard_errors", "forces", "widened", "search", "regions")},
}
_IN_ONE_CHART = ("expectancies", "loadings")


def report_workbook(result: Result, handle: str) -> bytes:
    return workbook_bytes(partial(_write, result, handle))


def _write(result: Result, handle: str, book: Any) -> None:
    items = _items(result)
    writer = SheetWriter(book, f"Report {result.KIND}", (26, 16))
    writer.line(result.title, style="title")
    writer.line(f"The values of {handle}. They do not follow later changes.", style="note")
    for name in ("summary", "warnings"):
        _section(writer, name, result.ITEMS[name], items.pop(name))
    single = {name: items.pop(name) for name in list(items) if np.isscalar(items[name])}
    if single:
        writer.row += 1
        writer.line("figures", style="heading")
    for name, value in single.items():
        if not isinstance(value, str):
            writer.put(writer.row, 2, result.ITEMS[name].partition("; key")[0], "aside")
        writer.line(name, value if isinstance(value, str) else as_rows(value)[0][0])

    plans = {name: [] if _is_long(value) else lines_to_draw(name, value) for name, value in items.items()}
    charts_top, drawn = writer.row + 1, 0
    writer.row += -(-sum(map(len, plans.values())) // _CHARTS_ACROSS) * _CHART_ROWS
    for name in sorted(items, key=lambda name: name == "recipe"):
        top = _section(writer, name, result.ITEMS[name.partition(":")[0]], items[name])
        for columns in plans[name]:
            down, across = divmod(drawn, _CHARTS_ACROSS)
            chart = chart_of(writer, name, items[name], columns, top)
            offset = {"x_offset": across * (_CHART_WIDTH + 10)}
            writer.sheet.insert_chart(charts_top + down * _CHART_ROWS, 0, chart, offset)
            drawn += 1


def _items(result: Result) -> dict[str, Any]:
    names = list(result.ITEMS)
    items: dict[str, Any] = {}
    with one_thread():
        for step in steps("Reporting", len(names)):
            try:
                items |= _tables(result, names[step])
            except MortError as error:
                items[names[step]] = f"Not available: {str(error).replace('item: ', '')}"
    return items


def _tables(result: Result, name: str) -> dict[str, Any]:
    """An experience's effects are in as many units as it has terms, so each term gets its own table and chart."""
    if name == "effects" and isinstance(result, Experience) and result.model.terms:
        return {f"{name}: {term.name}": result.effect_of(term.name) for term in result.model.terms}
    return {name: result.get(name)}


def _is_long(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series) and len(value) > _MOST_ROWS


def _section(writer: SheetWriter, name: str, about: str, value: Any) -> int:
    """Write one item under its heading, and return the row at which its table starts."""
    writer.row += 1
    writer.line(name, style="heading")
    writer.line(about.partition("; key")[0], style="note")
    top = writer.row
    is_long = _is_long(value) and name != "recipe"
    shown = value.iloc[:_MOST_ROWS] if is_long else value
    if isinstance(shown, pd.Series) and shown.empty:
        shown = ()
    writer.table(as_rows(shown), headed=isinstance(value, pd.DataFrame))
    if is_long:
        writer.line(
            f'The first {_MOST_ROWS} rows of {len(value):,}. MORT_GET(handle, "{name}") gives all.', style="note"
        )
    return top


def lines_to_draw(name: str, value: Any) -> list[list[int]]:
    """The columns of each chart of a table: those in `_CHART_COLUMNS`, a few years of a grid, or each one by itself."""
    if not isinstance(value, pd.DataFrame) or not value.index.is_unique:
        return []
    is_numbered = pd.api.types.is_numeric_dtype(value.index)
    chosen = _CHART_COLUMNS.get(name.partition(":")[0], [None])
    charts = [[i for i, column in enumerate(value.columns) if column in (wanted or ())] for wanted in chosen]
    if all(charts):
        return charts if len(value) > 1 and (is_numbered or len(value) <= _MOST_LABELS) else []
    if len(value) < 3 or not is_numbered or value.index.name in (None, "step", "id", "row"):
        return []
    usable = [
        i for i, (_, column) in enumerate(value.items()) if pd.api.types.is_float_dtype(column) and column.nunique() > 1
    ]
    if usable and pd.api.types.is_numeric_dtype(value.columns):
        return [sorted({usable[round(i)] for i in np.linspace(0, len(usable) - 1, _MOST_LINES)})]
    if usable and name in _IN_ONE_CHART:
        return [usable[:250]]  # Excel allows 255 series
    if name == "residuals":  # a couple's, of which any four columns would be arbitrary
        return []
    if "z" in value.columns:
        usable = [i for i in usable if value.columns[i] == "z"]
    return [[i] for i in usable[:_MOST_CHARTS_OF_A_TABLE]]


def chart_of(writer: SheetWriter, name: str, frame: pd.DataFrame, columns: list[int], top: int) -> Any:
    """`top` is the row of the table's header. Levels and bands get marks, since nothing lies between them."""
    is_numbered, sheet = pd.api.types.is_numeric_dtype(frame.index), writer.sheet.name
    chart = writer.book.add_chart({"type": "scatter", "subtype": "straight"} if is_numbered else {"type": "line"})
    marks = cycle(_MARKS)
    for column in columns:
        cells = {
            "name": [sheet, top, column + 1],
            "categories": [sheet, top + 1, 0, top + len(frame), 0],
            "values": [sheet, top + 1, column + 1, top + len(frame), column + 1],
        }
        chart.add_series(cells | _series_style(frame.columns[column] in ("lower", "upper"), is_numbered, marks))
    values = frame.iloc[:, columns].to_numpy(float)
    is_wide = name == "rates" and np.nanmin(values) > 0 and np.nanmax(values) > 30 * np.nanmin(values)
    title = name.replace("_", " ") + (f": {frame.columns[columns[0]]}" if len(columns) == 1 else "")
    # XlsxWriter would take a title with ! for a reference.
    chart.set_title({"name": title.replace("!", " "), "name_font": {"size": 11}})
    ends = {"min": float(frame.index.min()), "max": float(frame.index.max()), "crossing": "min"} if is_numbered else {}
    chart.set_x_axis({"name": str(frame.index.name).replace("!", " "), "label_position": "low", **ends})
    chart.set_y_axis(
        {"major_gridlines": {"visible": True, "line": {"color": "#E5E5E5"}}, "num_format": "General"}
        | ({"log_base": 10, "crossing": "min"} if is_wide else {})
    )
    chart.set_legend({"none": len(columns) == 1, "position": "bottom"})
    chart.set_size({"width": _CHART_WIDTH, "height": _CHART_HEIGHT})
    return chart


def _series_style(is_bound: bool, is_numbered: bool, marks: Iterator[tuple[str, str]]) -> dict[str, Any]:
    if is_numbered:
        return {"line": {"color": _GREY, "width": 1, "dash_type": "dash"} if is_bound else {"width": 1.5}}
    shape, colour = ("long_dash", _GREY) if is_bound else next(marks)
    mark = {"type": shape, "size": 7, "fill": {"color": colour}, "border": {"color": colour}}
    return {"line": {"none": True}, "marker": mark}
