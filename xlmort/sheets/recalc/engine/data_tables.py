"""What-if data tables: the workbook is evaluated again for each value along their edges."""

from collections.abc import Iterator
from typing import NamedTuple

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box, box_of
from xlmort.sheets.recalc.xlsx.worksheet import Formula

Place = tuple[int, int]


class DataTableTrial(NamedTuple):
    """One evaluation of the workbook for a data table."""

    inputs: dict[Place, Place]  # each input cell, and the cell whose value it takes
    results: dict[Place, Place]  # cells of the table, and the formula that each shows


def edge_ranges(table: Formula) -> list[Box]:
    """The row above it and the column to its left, which hold its values and formulas."""
    top, left, bottom, right = table.box
    edges = [Box(top - 1, left, top - 1, right), Box(top, left - 1, bottom, left - 1)]
    if _is_set(table, "dt2D"):
        edges.append(Box(top - 1, left - 1, top - 1, left - 1))
    return [box for box in edges if box.top and box.left]


def trials(table: Formula) -> Iterator[DataTableTrial]:
    top, left, bottom, right = table.box
    rows, columns = range(top, bottom + 1), range(left, right + 1)
    if 1 in (top, left):
        raise MortError("this data table has no row above it, or no column to its left. Make it again in Excel.")
    first = _input(table, 1)
    if _is_set(table, "dt2D"):
        for row, column in table.box.cells():
            inputs = {first: (top - 1, column), _input(table, 2): (row, left - 1)}
            yield DataTableTrial(inputs, {(row, column): (top - 1, left - 1)})
    elif _is_set(table, "dtr"):
        yield from (DataTableTrial({first: (top - 1, c)}, {(r, c): (r, left - 1) for r in rows}) for c in columns)
    else:
        yield from (DataTableTrial({first: (r, left - 1)}, {(r, c): (top - 1, c) for c in columns}) for r in rows)


def _is_set(table: Formula, setting: str) -> bool:
    return dict(table.settings).get(setting) in ("1", "true")


def _input(table: Formula, which: int) -> Place:
    box = box_of(dict(table.settings).get(f"r{which}", ""))
    if box is None or _is_set(table, f"del{which}"):
        raise MortError("the input cell of this data table was deleted. Make the table again in Excel.")
    return box.top, box.left
