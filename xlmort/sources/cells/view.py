"""A view of a grid with the ages running down, and the search for its rows of figures.

Here and in `layouts`, `top` is the number of the header row, or -1 if there is none.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.labels import age_group, ages_in, groups_in, is_open_ended


class View(NamedTuple):
    """A grid as it is or transposed, so that each layout needs code for one orientation only."""

    grid: Grid
    transposed: bool
    groups: bool  # whether age groups are wanted too
    known_ages: dict[int, Floats]

    @classmethod
    def both_ways(cls, grid: Grid, groups: bool = False) -> tuple["View", "View"]:
        """The grid as it is, and transposed."""
        titles = int((grid.filled[:HEADER_WITHIN].sum(axis=1) > 1).argmax())
        transposed = grid
        if not np.isnan(grid.numbers[:titles]).all():  # a year as a title would stand in line with the labels
            transposed = replace(grid, numbers=grid.numbers.copy(), texts=grid.texts.copy())
            lone = np.nonzero(~np.isnan(grid.numbers[:titles]))
            transposed.numbers[lone], transposed.texts[lone] = np.nan, ""
        return cls(grid, False, groups, {}), cls(transposed, True, groups, {})

    @property
    def numbers(self) -> Floats:
        return self.grid.numbers.T if self.transposed else self.grid.numbers

    @property
    def texts(self) -> Objects:
        return self.grid.texts.T if self.transposed else self.grid.texts

    @property
    def filled(self) -> Flags:
        return self.grid.filled.T if self.transposed else self.grid.filled

    def place(self, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
        """Positions in the view as positions in the grid."""
        return (columns, rows) if self.transposed else (rows, columns)

    def shown(self, row: int, column: int) -> str:
        return self.grid.shown(column, row) if self.transposed else self.grid.shown(row, column)

    def where(self, row: int, column: int) -> str:
        return self.grid.where(column, row) if self.transposed else self.grid.where(row, column)

    def cell(self, row: int, column: int) -> str:
        text = shorten(self.shown(row, column))
        return f"'{text}' in {self.where(row, column)}" if text else f"the blank in {self.where(row, column)}"

    def top_rows(self) -> list[int]:
        """The first rows that are not blank, among which the header must be."""
        rows = np.flatnonzero(self.filled[: 2 * HEADER_WITHIN].any(axis=1))
        if len(rows) < HEADER_WITHIN:
            rows = np.flatnonzero(self.filled.any(axis=1))
        return [int(row) for row in rows[:HEADER_WITHIN]]

    def columns_headed(self, top: int, names: frozenset[str]) -> list[int]:
        """The columns that have one of these names in the row `top`, which is -1 if there are no headers."""
        return [c for c, text in enumerate(self.texts[top]) if top >= 0 and words.is_named(text, names)]

    def ages(self, column: int) -> Floats:
        if column not in self.known_ages:
            self.known_ages[column] = ages_in(self.numbers[:, column], self.texts[:, column], self.groups)
        return self.known_ages[column]

    def age_groups(self, rows: Ints, age_column: int) -> frozenset[range]:
        return groups_in(self.texts[rows[np.isnan(self.numbers[:, age_column][rows])], age_column])

    def label_rows(self, rows: Ints, column: int, top: int) -> Ints:
        """The row of each row's label. A pivot table writes it only in the first of the rows that share it."""
        filled = self.filled[:, column]
        if 2 * filled[rows].sum() > len(rows):
            return rows
        last = np.maximum.accumulate(np.where(filled, np.arange(len(filled)), -1))[rows]
        return np.where(last > top, last, rows)

    def ends_open(self, rows: Ints, age_column: int) -> bool:
        return is_open_ended(self.texts[rows[self.ages(age_column)[rows].argmax()], age_column])


def data_rows(view: View, top: int, age_column: int, columns: Ints, years_row: int | None = None) -> Ints:
    """The rows that carry an age. Blank rows, totals and notes are passed over, but no row of figures is."""
    is_age = ~np.isnan(view.ages(age_column))
    is_age[: top + 1] = False
    header = view.numbers[top if years_row is None else years_row]
    has_figures = (~np.isnan(view.numbers[:, columns])).any(axis=1)
    for row in np.flatnonzero(~is_age & has_figures).tolist():
        if row <= top or any(words.is_total(text) for text in view.texts[row] if text and not words.sex_of(text)):
            continue
        if top >= 0 and np.array_equal(view.numbers[row], header, equal_nan=True):
            continue  # the header again, on a new page
        label, first = view.texts[row, age_column], view.texts[row, view.filled[row].argmax()]
        if age_group(label):
            raise MortError(f"{view.cell(row, age_column)} is an age group. Give single ages (HMD: the 1x1 files).")
        if not (words.is_total(label) or words.is_unknown(label) or words.is_total(first) or words.is_note(first)):
            raise MortError(f"{view.cell(row, age_column)} is not a whole age. Correct it, or leave that line out.")
    return np.flatnonzero(is_age)


def has_unknown_ages(view: View, age_column: int, columns: Ints) -> bool:
    rows = np.flatnonzero(np.isnan(view.ages(age_column)))
    rows = rows[(view.numbers[rows][:, columns] > 0).any(axis=1)]
    return any(map(words.is_unknown, view.texts[rows, age_column]))
