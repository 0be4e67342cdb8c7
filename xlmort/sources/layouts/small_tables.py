"""Small tables of a few columns of numbers, such as a schedule by age or a list of quotes."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, count, listing
from xlmort.core.spans import ALL_YEARS
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.labels import age_group, ages_in, years_in
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.view import View


def read_columns(grid: Grid, usual: Mapping[str, frozenset[str]]) -> Floats:
    """A column for each key of `usual`, found by those headers or else taken in order. All but the last are labels."""
    grid = grid.whole()
    numbers = grid.numbers.copy()
    for at in zip(*np.nonzero(np.isnan(numbers) & grid.filled), strict=True):
        cell = np.array([np.nan]), np.array([grid.texts[at]], dtype=object)
        if grid.texts[at][0] in "0123456789≤≥<>":  # "110+" is a label, and "Basis 2020" is not
            numbers[at] = np.fmax(ages_in(*cell), years_in(*cell))[0]
    down, across = View.both_ways(Grid(numbers, grid.texts, grid.origin, grid.file))
    view = across if _runs_across(down, across, usual) else down
    rows = _numeric_rows(view)
    if not rows.size:
        raise MortError(f"needs {len(usual)} full columns of numbers: {listing(usual)}.")
    columns = _columns(view, rows, usual)
    for row, column in product(rows, columns):
        if np.isnan(view.numbers[row, column]) and looks_numeric(view.texts[row, column]):
            raise MortError(
                f"the decimal mark of {view.cell(row, column)} is unclear. "
                "Remove any thousands separator, or add a final 0 to the decimals."
            )
    values = np.column_stack([view.grid.numbers_at(*view.place(rows, np.full(len(rows), c))) for c in columns])
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise MortError(f"{view.where(rows[row], columns[column])} is blank. Fill it, or remove its line.")
    return values


def read_schedule(grid: Grid) -> Floats:
    """Ages or years, and a number for each. A band such as "60-64" is a row for its first age and one for its last."""
    grid = grid.whole()
    first, *rest = grid.numbers[grid.filled]
    if not rest or (
        len(rest) == 1 and np.isnan(first) and not np.isnan(rest[0]) and grid.filled.sum(axis=1).max() == 1
    ):
        return np.array(rest or [first])  # one number, perhaps under a header
    labels = words.YEAR if (grid.numbers >= ALL_YEARS.start).any() else words.AGE  # beside years, ages are values
    bands = {at: band for at, text in np.ndenumerate(grid.texts) if text and (band := age_group(text))}
    ends = []
    for end in (0, -1) if bands else (0,):
        numbers = grid.numbers.copy()
        for at, band in bands.items():
            numbers[at] = band[end]
        ends.append(read_columns(replace(grid, numbers=numbers), {"ages or years": labels, "values": frozenset()}))
    return np.vstack([ends[0], ends[-1][ends[-1][:, 0] != ends[0][:, 0]]])


def _numeric_rows(view: View) -> Ints:
    """The rows with numbers, less totals, notes, and titles that hold one such as a year."""
    found: list[int] = []
    for row in np.flatnonzero(view.filled.any(axis=1)).tolist():
        cells = np.flatnonzero(view.filled[row])
        numeric = [not np.isnan(view.numbers[row, c]) or looks_numeric(view.texts[row, c]) for c in cells]
        first = view.texts[row, cells[0]]
        if any(numeric) and not words.is_total(first) and not words.is_note(first):
            is_title = not found and len(cells) == 1 and view.numbers[row, cells[0]] >= ALL_YEARS.start
            if not is_title:
                found.append(row)
    return np.array(found, dtype=np.int64)


def _numeric_columns(view: View, rows: Ints) -> list[int]:
    numeric = ~np.isnan(view.numbers[rows]) | np.vectorize(looks_numeric, otypes=[bool])(view.texts[rows])
    return [int(c) for c in np.flatnonzero(numeric.any(axis=0))]


def _header_row(view: View, rows: Ints) -> int:
    return int(np.flatnonzero(view.filled[: rows[0]].sum(axis=1) > 1).max(initial=-1))


def _runs_across(down: View, across: View, usual: Mapping[str, frozenset[str]]) -> bool:
    rows, columns = _numeric_rows(down), _numeric_rows(across)
    if not rows.size or not columns.size:
        return False
    first = next(iter(usual.values()))
    for view, lines in ((down, rows), (across, columns)):
        if view.columns_headed(_header_row(view, lines), first) and len(_numeric_columns(view, lines)) >= len(usual):
            return view.transposed
    used = _numeric_columns(down, rows)
    if len(rows) == len(used) == len(usual):
        # A square is read across if its first row could be labels and its last row could not.
        square = down.numbers[rows][:, used]
        return bool(square[0, -1] % 1 == 0 and square[0, -1] > square[0, 0] > square[-1, 0])
    return len(rows) == len(usual) != len(used)


def _columns(view: View, rows: Ints, usual: Mapping[str, frozenset[str]]) -> list[int]:
    used, top = _numeric_columns(view, rows), _header_row(view, rows)
    headed = [[c for c in view.columns_headed(top, names) if c in used] for names in usual.values()]
    taken = {each[0] for each in headed if len(each) == 1}
    free = [c for c in used if c not in taken]
    if len(taken) < len(usual) and len(free) != len(usual) - len(taken):
        raise MortError(f"has {count(len(used), 'column')} of numbers, and needs {len(usual)}: {listing(usual)}.")
    return [each[0] if len(each) == 1 else free.pop(0) for each in headed]
