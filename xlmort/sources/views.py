"""A grid seen with its ages running down, and what every layout needs of it: rows of figures, and their sex."""

from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.errors import MortError, listing, shorten
from xlmort.sources import words
from xlmort.sources.grid import Grid
from xlmort.sources.labels import age_group, ages_in, is_open_ended
from xlmort.sources.words import Sex

HEADER_WITHIN = 60  # rows of titles and notes that may stand above the data


class View(NamedTuple):
    """A grid as it is, or turned on its side, so that each layout is described only once."""

    grid: Grid
    turned: bool
    groups: bool  # whether age groups are wanted too
    known_ages: dict[int, Floats]

    @classmethod
    def both(cls, grid: Grid, groups: bool = False) -> tuple["View", "View"]:
        return cls(grid, False, groups, {}), cls(grid, True, groups, {})

    @property
    def numbers(self) -> Floats:
        return self.grid.numbers.T if self.turned else self.grid.numbers

    @property
    def texts(self) -> Objects:
        return self.grid.texts.T if self.turned else self.grid.texts

    @property
    def filled(self) -> Flags:
        return self.grid.filled.T if self.turned else self.grid.filled

    def place(self, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
        return (columns, rows) if self.turned else (rows, columns)

    def shown(self, row: int, column: int) -> str:
        return self.grid.shown(column, row) if self.turned else self.grid.shown(row, column)

    def where(self, row: int, column: int) -> str:
        return self.grid.where(column, row) if self.turned else self.grid.where(row, column)

    def cell(self, row: int, column: int) -> str:
        text = shorten(self.shown(row, column))
        return f"'{text}' in {self.where(row, column)}" if text else f"the blank in {self.where(row, column)}"

    def top_rows(self) -> list[int]:
        rows = np.flatnonzero(self.filled[: 2 * HEADER_WITHIN].any(axis=1))
        if len(rows) < HEADER_WITHIN:
            rows = np.flatnonzero(self.filled.any(axis=1))
        return [int(row) for row in rows[:HEADER_WITHIN]]

    def headed(self, top: int, names: frozenset[str]) -> list[int]:
        """The columns that have one of these names in the row `top`, which is -1 if there are no headers."""
        return [c for c, text in enumerate(self.texts[top]) if text and words.is_named(text, names)] * (top >= 0)

    def spread(self, row: int, columns: list[int]) -> list[str]:
        """The heading over each column, where one in a merged cell stands only over the first of its columns."""
        starts = np.maximum.accumulate(np.where(self.filled[row], np.arange(self.filled.shape[1]), 0))
        found = [self.shown(row, starts[c]) for c in columns]
        # A heading that is centred over its columns does not show where they begin.
        is_merged = found[0] and not words.is_named(found[0], words.AGE | words.YEAR | words.SEX)
        return found if is_merged else [self.shown(row, c) for c in columns]

    def ages(self, column: int) -> Floats:
        if column not in self.known_ages:
            self.known_ages[column] = ages_in(self.numbers[:, column], self.texts[:, column], self.groups)
        return self.known_ages[column]

    def age_groups(self, rows: Ints, side: int) -> frozenset[range]:
        written = rows[np.isnan(self.numbers[:, side][rows])]
        return frozenset(group for text in set(self.texts[written, side]) if (group := age_group(text)))

    def ends_open(self, rows: Ints, side: int) -> bool:
        return is_open_ended(self.texts[rows[self.ages(side)[rows].argmax()], side])


def data_rows(view: View, top: int, side: int, columns: Ints) -> Ints:
    """The rows that carry an age. Blank rows, totals and notes are passed over, but no row of figures is."""
    is_age = ~np.isnan(view.ages(side))
    is_age[: top + 1] = False
    has_figures = (~np.isnan(view.numbers[:, columns])).any(axis=1)
    for row in np.flatnonzero(~is_age & has_figures).tolist():
        if row <= top or any(words.is_total(text) for text in view.texts[row] if text and not words.sex_of(text)):
            continue
        if top >= 0 and np.array_equal(view.numbers[row], view.numbers[top], equal_nan=True):
            continue  # the header again, on a new page
        label, first = view.texts[row, side], view.texts[row, view.filled[row].argmax()]
        if age_group(label):
            raise MortError(f"{view.cell(row, side)} is an age group. Give single ages (HMD: the 1x1 files).")
        if not (words.is_total(label) or words.is_total(first) or words.is_note(first)):
            raise MortError(f"{view.cell(row, side)} is not a whole age. Correct it, or leave that line out.")
    return np.flatnonzero(is_age)


def rows_of_sex(view: View, rows: Ints, column: int, wanted: str | None) -> Ints:
    sexes = {text: words.sex_of(text) for text in set(view.texts[rows, column])}
    found = [sexes[text] for text in view.texts[rows, column]]
    if None in found:
        cell = view.cell(rows[found.index(None)], column)
        raise MortError(f"{cell} is not a sex. Write male, female or total in each row; codes could mean either.")
    return rows[of_sex(found, wanted)]


def of_sex(sexes: list[Sex | None], sex: str | None) -> Flags:
    """Which rows or columns are of the wanted sex. All are, if none names a sex."""
    present = sorted({each for each in sexes if each})
    wanted = words.as_sex(sex)
    if wanted is None and len(present) > 1:
        raise MortError(f"holds figures for {listing(present)}. Say which sex you want, as in sex=male.")
    if wanted and present and wanted not in present:
        raise MortError(f"holds figures for {listing(present)} only, not for {wanted}. Check the sex.")
    return np.array([wanted is None or not present or each == wanted for each in sexes])
