"""Structured references to tables, such as Staff[Age]. They become plain ranges, since the engine misreads several."""

import re
from collections.abc import Mapping

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box
from xlmort.sheets.recalc.formula.parser import CellRange, Literal
from xlmort.sheets.recalc.xlsx.package import ListObject
from xlmort.sheets.recalc.xlsx.worksheet import unescaped

_ITEM = re.compile(r"\[((?:'.|[^\[\]'])*)\]")


def resolve_table_reference(
    text: str, tables: Mapping[str, ListObject], sheet: str, row: int, column: int
) -> CellRange | Literal | None:
    """The cells of a structured reference such as Staff[Age], as seen from a cell. None if `text` names no table."""
    name, bracket, rest = text.partition("[")
    around = (
        t
        for t in tables.values()
        if t.sheet == sheet and t.box.top <= row <= t.box.bottom and t.box.left <= column <= t.box.right
    )
    table = tables.get(name.casefold()) if name else next(around, None)
    if table is None:
        return None
    inside = rest[:-1].strip()
    items = ["#This Row"] if inside.startswith("@") else []
    inside = inside.removeprefix("@")
    if inside.startswith("["):
        items += _ITEM.findall(inside)
    elif bracket and inside:
        items.append(inside)
    top, left, bottom, right = table.box
    first, last = top + table.header_rows, bottom - table.total_rows
    parts = {"#all": (top, bottom), "#data": (first, last), "#headers": (top, first - 1), "#totals": (last + 1, bottom)}
    parts["#this row"] = (max(row, first), min(row, last))
    spans = [parts[item.casefold()] for item in items if item.casefold() in parts] or [parts["#data"]]
    headers = [_header_key(header) for header in table.columns]
    wanted = [_header_key(re.sub("'(.)", r"\1", item)) for item in items if item.casefold() not in parts]
    if missing := [each for each in wanted if each not in headers]:
        raise MortError(f"the table in {text} has no column {missing[0]}. Correct the reference.")
    columns = [left + headers.index(each) for each in wanted] or [left, right]
    box = Box(min(span[0] for span in spans), min(columns), max(span[1] for span in spans), max(columns))
    if box.top > box.bottom:
        return Literal("#VALUE!" if "#This Row" in items else "#REF!")
    return CellRange(table.sheet, box)


def _header_key(header: str) -> str:
    return unescaped(header).casefold()
