"""Report: an object's facts, charts, tables and recipe on one sheet."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError
from xlmort.core.progress import steps
from xlmort.core.result import Result
from xlmort.core.threads import one_thread
from xlmort.experience.results import Experience
from xlmort.sheets.excel.macros.report_charts import WIDTH, chart_of, lines_to_draw
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.output import as_rows

_MOST_ROWS = 300
_CHART_ROWS, _CHARTS_ACROSS = 15, 3


def report_workbook(made: Result, handle: str) -> bytes:
    return workbook_bytes(partial(_write, made, handle))


def _write(made: Result, handle: str, book: Any) -> None:
    items = _items(made)
    page = SheetWriter(book, f"Report {made.KIND}", (26, 16))
    page.line(made.title, style="title")
    page.line(f"The values of {handle}. They do not follow later changes.", style="note")
    for name in ("summary", "warnings"):
        _section(page, name, made.ITEMS[name], items.pop(name))
    single = {name: items.pop(name) for name in list(items) if np.isscalar(items[name])}
    if single:
        page.row += 1
        page.line("figures", style="heading")
    for name, value in single.items():
        if not isinstance(value, str):
            page.put(page.row, 2, made.ITEMS[name].partition("; key")[0], "aside")
        page.line(name, value if isinstance(value, str) else as_rows(value)[0][0])

    plans = {name: [] if _is_long(value) else lines_to_draw(name, value) for name, value in items.items()}
    charts_top, drawn = page.row + 1, 0
    page.row += -(-sum(map(len, plans.values())) // _CHARTS_ACROSS) * _CHART_ROWS
    for name in sorted(items, key=lambda name: name == "recipe"):
        top = _section(page, name, made.ITEMS[name.partition(":")[0]], items[name])
        for columns in plans[name]:
            down, across = divmod(drawn, _CHARTS_ACROSS)
            chart = chart_of(page, name, items[name], columns, top)
            offset = {"x_offset": across * (WIDTH + 10)}
            page.sheet.insert_chart(charts_top + down * _CHART_ROWS, 0, chart, offset)
            drawn += 1


def _items(made: Result) -> dict[str, Any]:
    names = list(made.ITEMS)
    items: dict[str, Any] = {}
    with one_thread():
        for step in steps("Reporting", len(names)):
            try:
                items |= _tables(made, names[step])
            except MortError as error:
                items[names[step]] = f"Not available: {str(error).replace('item: ', '')}"
    return items


def _tables(made: Result, name: str) -> dict[str, Any]:
    """An experience's effects are in as many units as it has terms, so each term gets its own table and chart."""
    if name == "effects" and isinstance(made, Experience) and made.model.terms:
        return {f"{name}: {term.name}": made.effect_of(term.name) for term in made.model.terms}
    return {name: made.get(name)}


def _is_long(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series) and len(value) > _MOST_ROWS


def _section(page: SheetWriter, name: str, about: str, value: Any) -> int:
    """Gives the row at which its table starts."""
    page.row += 1
    page.line(name, style="heading")
    page.line(about.partition("; key")[0], style="note")
    top = page.row
    is_long = _is_long(value) and name != "recipe"
    shown = value.iloc[:_MOST_ROWS] if is_long else value
    if isinstance(shown, pd.Series) and shown.empty:
        shown = ()
    page.table(as_rows(shown), headed=isinstance(value, pd.DataFrame))
    if is_long:
        page.line(f'The first {_MOST_ROWS} rows of {len(value):,}. MORT_GET(handle, "{name}") gives all.', style="note")
    return top
