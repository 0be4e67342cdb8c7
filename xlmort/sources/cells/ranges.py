"""The option `range`: the cells that the user points to, as in range=A8:A108|G8:G108.

`open_grid` applies it, so a reader has only to pass the option on in its `Selection`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells import limits
from xlmort.sources.cells.column_grid import ColumnGrid
from xlmort.sources.cells.grid import Grid, Piece, Rectangle

_CORNER = r"([A-Z]{1,3})?([1-9]\d{0,8})?"
_AREA = re.compile(rf"{_CORNER}(?::{_CORNER})?")


def split_ranges(ranges: str | Sequence[str]) -> list[str]:
    return [text for each in ([ranges] if isinstance(ranges, str) else ranges) for text in re.split("[|,]", each)]


def take_ranges(grid: Grid, ranges: str | Sequence[str]) -> Grid:
    """These cells side by side; or one below the other, if they are single rows, have the same columns or run on."""
    areas = [_area(text, *grid.numbers.shape) for text in split_ranges(ranges)]
    stacked = len({area.columns for area in areas}) == 1 or all(len(area.rows) == 1 for area in areas)
    stacked = stacked or runs_on(grid, areas)
    sizes = [len(area.columns if stacked else area.rows) for area in areas]
    if len(set(sizes)) > 1:
        other = next(i for i, size in enumerate(sizes) if size != sizes[0])
        raise MortError(
            f"{areas[0]} has {sizes[0]} {'columns' if stacked else 'rows'} of the source, but {areas[other]} has "
            f"{sizes[other]}. Give ranges of the same length."
        )
    starts = np.cumsum([0, *(len(area.rows if stacked else area.columns) for area in areas)]).tolist()
    pieces = tuple(
        Piece(at, 0, area) if stacked else Piece(0, at, area) for at, area in zip(starts, areas, strict=False)
    )
    if isinstance(grid, ColumnGrid) and (len(areas) == 1 or not stacked):
        columns = (grid.column(c).take(area.slices[0]) for area in areas for c in area.columns)
        return ColumnGrid.of(
            columns, file=grid.file, decimal=grid.decimal, uncut=grid, pieces=pieces, frame_axes=grid.frame_axes
        )
    limits.require_cells(starts[-1], sizes[0], limits.MOST_CELLS)
    grid, join = grid.whole(), np.vstack if stacked else np.hstack
    numbers, texts = (join([cells[area.slices] for area in areas]) for cells in (grid.numbers, grid.texts))
    return replace(grid, numbers=numbers, texts=texts, uncut=grid, pieces=pieces)


def runs_on(grid: Grid, areas: Sequence[Rectangle]) -> bool:
    """Whether these are the parts of one table, printed side by side: each one's ages or terms go on from the last."""
    if len(areas) < 2 or len({len(area.columns) for area in areas}) > 1 or len(areas[0].columns) < 2:
        return False
    parts = [grid.column(area.columns.start).numbers[area.slices[0]] for area in areas]
    parts = [labels[~np.isnan(labels)] for labels in parts]
    steps = np.diff(np.concatenate(parts))
    return len(parts[0]) > 2 and all(map(len, parts)) and steps[0] > 0 and bool((steps == steps[0]).all())


def _area(text: str, height: int, width: int) -> Rectangle:
    """The part of A8:C108, A:C or 8:108 that lies within the source."""
    if "!" in text:
        raise MortError(f"'{shorten(text)}' names a sheet. Give the cells alone, and the sheet in the option sheet.")
    found = _AREA.fullmatch(re.sub(r"[\s$]", "", text).upper())
    left, top, right, bottom = found.groups() if found else (None,) * 4
    if ":" not in text and left and top:
        right, bottom = left, top
    if not ((left and right) or (top and bottom)) or bool(left) != bool(right):
        raise MortError(f"'{shorten(text)}' is not a range of cells. Write it as range=A8:A108|G8:G108.")
    first_row, last_row = sorted((int(top or 1), int(bottom or max(height, int(top or 1)))))
    first_column, last_column = sorted((_column_number(left), _column_number(right))) if left and right else (1, width)
    area = Rectangle(range(first_row - 1, min(last_row, height)), range(first_column - 1, min(last_column, width)))
    if not area.rows or not area.columns:
        whole = Rectangle(range(height), range(width))
        raise MortError(
            f"{shorten(text)} is outside the source, whose cells are {whole}. Check the range and the sheet."
        )
    return area


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
