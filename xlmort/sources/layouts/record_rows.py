"""Which rows below a header are records, and which are totals or notes."""

from collections.abc import Mapping

import numpy as np

from xlmort.core.arrays import Flags, Ints
from xlmort.core.errors import MortError
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import Grid

_SUMMED = ("id", "pension")  # what a row of totals may have a count or a sum of


def record_rows(grid: Grid, top: int, columns: list[int], fields: Mapping[str, int]) -> Ints:
    """The rows below the header, less blank ones, totals, repeated headers and notes after the last record."""
    height, width = grid.numbers.shape
    seen, used, telling, total = np.zeros((4, height), bool)
    repeats = np.ones(height, bool)
    for c in range(width):
        cells = grid.column(c)
        filled = cells.filled
        if c in columns:
            used |= filled
            repeats &= (cells.texts == grid.texts[top, c])[cells.codes]
        # A row that tells anything about a life is a record, whatever its first cell says.
        if any(column == c and field not in _SUMMED for field, column in fields.items()):
            telling |= filled & seen
        seen |= filled
    seen[:] = False
    for c in range(width):
        cells = grid.column(c)
        first = cells.filled & ~seen & ~telling
        total[first] = cells.take(first).where(words.is_total)
        seen |= cells.filled
    rows = np.flatnonzero((used & ~repeats & ~total)[top + 1 :]) + top + 1
    while rows.size and (_is_note(grid, rows[-1], telling[rows[-1]]) or _sums_up(grid, rows, fields, telling)):
        rows = rows[:-1]
    if not rows.size:
        raise MortError("has headers but no rows below them. Include the records.")
    return rows


def _is_note(grid: Grid, row: int, telling: bool) -> bool:
    filled = grid.filled[row]
    first = grid.texts[row, filled.argmax()]
    if words.is_note(first) and filled.sum() <= 2:
        return True
    is_prose = " " in first or (filled.sum() == 1 and len(first) > 6 and not any(map(str.isdigit, first)))
    return bool(not telling and np.isnan(grid.numbers[row]).all() and is_prose)


def _sums_up(grid: Grid, rows: Ints, fields: Mapping[str, int], telling: Flags) -> bool:
    """Whether the last row's pension is the sum of the others', under no label or beside a mean age."""
    last = rows[-1]
    if "pension" not in fields or len(rows) < 3:
        return False
    if telling[last] and not any(words.is_total(text) for text in grid.texts[last] if text):
        return False
    pensions = grid.column(fields["pension"]).take(rows).numbers
    return bool(np.isclose(pensions[-1], np.nansum(pensions[:-1]), rtol=1e-4) and pensions[-1] > 0)
