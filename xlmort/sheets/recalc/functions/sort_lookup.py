"""Sorting functions, UNIQUE, ADDRESS, and lookups with an approximate match."""

import re
from collections.abc import Callable
from itertools import takewhile

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, box_of, column_letters
from xlmort.sheets.recalc.formula.values import ExcelError, Grid, Value, grid, is_number, to_number, to_text
from xlmort.sheets.recalc.functions.matrix_statistics import flat, transposed
from xlmort.sheets.recalc.functions.replacements import register, require
from xlmort.sheets.recalc.functions.rounding_text import collation_key

_RANKS = {int: 0, float: 0, str: 1, bool: 2, dict: 3, type(None): 4}


def sort_key(value: Value) -> tuple[int, Value]:
    """Excel's sort order: numbers, text, Booleans, errors and then blanks."""
    rank = _RANKS[type(value)]
    return rank, collation_key(value) if isinstance(value, str) else value["kind"] if isinstance(
        value, dict
    ) else value or 0


@register("_MATCH", "van")
def _binary_search(wanted: Value, rows: Grid, direction: float = 1) -> int:
    """The position of an approximate match among the values of the same type. An unsorted range gives a result too."""
    require(1 in (len(rows), len(rows[0])), "#N/A")
    wanted = 0.0 if wanted is None else wanted
    kinds = (int, float) if is_number(wanted) else (type(wanted),)
    key: Callable[[Value], Value] = collation_key if isinstance(wanted, str) else float
    alike = [(place, value) for place, value in enumerate(flat(rows), 1) if type(value) in kinds]
    low, high = 0, len(alike) - 1
    require(direction > 0 or (alike and key(alike[0][1]) >= key(wanted)), "#N/A")
    while low <= high:
        middle = (low + high) // 2
        found = key(alike[middle][1])
        if found == key(wanted):  # Excel stops here, and takes the last of a run of equal values
            return list(takewhile(lambda each: key(each[1]) == key(wanted), alike[middle:]))[-1][0]
        before = found <= key(wanted) if direction > 0 else found >= key(wanted)
        low, high = (middle + 1, high) if before else (low, middle - 1)
    require(high >= 0, "#N/A")
    return alike[high][0]


@register("_VLOOKUP", "van")
def _vlookup(wanted: Value, rows: Grid, column: float) -> Value:
    row = rows[_binary_search(wanted, [row[:1] for row in rows]) - 1]
    require(column >= 1, "#VALUE!")
    require(int(column) <= len(row), "#REF!")
    return row[int(column) - 1]


register("_HLOOKUP", "van")(lambda wanted, rows, row: _vlookup(wanted, transposed(rows), row))


@register("LOOKUP", "va")
def _lookup(wanted: Value, rows: Grid, results: Grid | None = None) -> Value:
    rows = transposed(rows) if len(rows[0]) > len(rows) else rows
    values = [row[-1] for row in rows] if results is None else flat(grid(results))
    position = _binary_search(wanted, [row[:1] for row in rows])
    if position > len(values):
        raise MortError("LOOKUP has fewer results than values to search. Give it ranges of one size.")
    return values[position - 1]


@register("_XMATCH", "van")
def _xmatch(wanted: Value, rows: Grid, side: float, direction: float = 1) -> int:
    """The position of the value, or else of the next larger (`side` 1) or smaller (-1), in a range in any order."""
    require(1 in (len(rows), len(rows[0])) and side in (1, -1), "#VALUE!")
    keys, target = list(enumerate(map(sort_key, flat(rows)), 1)), sort_key(wanted)
    found = [
        each for each in keys if each[1][0] < _RANKS[dict] and (each[1] >= target if side > 0 else each[1] <= target)
    ]
    require(found, "#N/A")
    return (min if side > 0 else max)(found[:: -1 if direction == -1 else 1], key=lambda each: each[1])[0]


@register("_XLOOKUP", "vannap")
def _xlookup(wanted: Value, rows: Grid, side: float, direction: float, results: Grid, otherwise: Value = None) -> Value:
    across = len(rows) == 1 < len(rows[0])
    require(len(results[0] if across else results) == len(rows) * len(rows[0]), "#VALUE!")
    try:
        place = _xmatch(wanted, rows, side, direction) - 1
    except ExcelError as fault:
        return fault.value if otherwise is None else otherwise
    return [[row[place]] for row in results] if across else [results[place]]


@register("ADDRESS", "nnv")
def _address(row: float, column: float, kind: Value = None, in_a1: Value = None, sheet: Value = None) -> str:
    kind = 1 if kind is None else int(to_number(kind))
    require(1 <= row < ROWS + 1 and 1 <= column < COLUMNS + 1 and 1 <= kind <= 4, "#VALUE!")
    is_row_fixed, is_column_fixed, down, across = kind <= 2, kind % 2, int(row), int(column)
    if in_a1 is None or to_number(in_a1):
        cell = f"{'$' if is_column_fixed else ''}{column_letters(across)}{'$' if is_row_fixed else ''}{down}"
    else:
        cell = (f"R{down}" if is_row_fixed else f"R[{down}]") + (f"C{across}" if is_column_fixed else f"C[{across}]")
    if sheet is None:
        return cell
    name = to_text(sheet)
    is_plain = re.fullmatch(r"(?:\[[\w.]+\])?(?:[^\W\d][\w.]*)?", name) and not box_of(name)
    return f"{name}!{cell}" if is_plain else "'{}'!{}".format(name.replace("'", "''"), cell)


def _sort_by_keys(rows: Grid, keys: list[tuple[list[Value], Value]]) -> Grid:
    """Sort by each key in turn, ascending or descending. Blanks come last either way."""
    order = list(range(len(rows)))
    for values, direction in reversed(keys):
        require(len(values) == len(rows) and direction in (1, -1), "#VALUE!")
        order.sort(key=[sort_key(each) for each in values].__getitem__, reverse=direction < 0)
        order.sort(key=[each is None for each in values].__getitem__)
    return [rows[place] for place in order]


def _directions(given: Grid) -> list[float]:
    return [1 if each is None else to_number(each) for each in flat(given)]


@register("SORT", "aaan")
def _sort(rows: Grid, by: Grid | None = None, orders: Grid | None = None, across: float = 0) -> Grid:
    rows = transposed(rows) if across else rows
    places, directions = (_directions(each or [[None]]) for each in (by, orders))
    require(all(1 <= place <= len(rows[0]) for place in places) and len(directions) in (1, len(places)), "#VALUE!")
    columns = [[row[int(place) - 1] for row in rows] for place in places]
    rows = _sort_by_keys(rows, list(zip(columns, directions * len(places), strict=False)))
    return transposed(rows) if across else rows


@register("SORTBY", "a")
def _sort_by(rows: Grid, *given: Grid) -> Grid:
    across = len(given[0]) == 1 < len(given[0][0])
    directions = [_directions(each)[0] for each in given[1::2]] + [1]
    rows = _sort_by_keys(
        transposed(rows) if across else rows, list(zip(map(flat, given[::2]), directions, strict=False))
    )
    return transposed(rows) if across else rows


@register("UNIQUE", "an")
def _unique(rows: Grid, across: float = 0, once: float = 0) -> Grid:
    alike: dict[tuple[tuple[int, Value], ...], Grid] = {}
    for row in transposed(rows) if across else rows:
        alike.setdefault(tuple(map(sort_key, row)), []).append(row)
    rows = [each[0] for each in alike.values() if len(each) == 1 or not once]
    require(rows, "#CALC!")
    return transposed(rows) if across else rows
