"""The grid: a rectangle of cells from a range or a file, to which every source is converted."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells import limits
from xlmort.sources.cells.column import Column, split_cells
from xlmort.sources.cells.numerals import Decimal, infer_decimal_mark, looks_numeric, read_numbers

# How statistical offices and the Human Mortality Database mark a missing figure; and how R and databases do, in files.
MISSING = frozenset(["", ".", "..", "...", "…", ":"])
MISSING_IN_FILES = frozenset(["NA", "NULL"])
HEADER_WITHIN = 60  # rows of titles and notes that may stand above the data


class Origin(NamedTuple):
    """The top left cell of a range, counted from 1."""

    sheet: str
    row: int
    column: int

    def address(self, down: int = 0, across: int = 0) -> str:
        return f"{self.sheet}!{column_letters(self.column + across)}{self.row + down}"


def column_letters(number: int) -> str:
    """A for 1, and AA for 27."""
    letters = ""
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return letters


class Rectangle(NamedTuple):
    """A rectangle of cells, counted from 0. As text it is an address such as A8:C108."""

    rows: range
    columns: range

    @classmethod
    def around(cls, rows: Any, columns: Any) -> "Rectangle":
        """The smallest that holds these rows and columns."""
        return cls(*(range(int(np.min(each)), int(np.max(each)) + 1) for each in (rows, columns)))

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)

    def __str__(self) -> str:
        left, right = column_letters(self.columns.start + 1), column_letters(self.columns.stop)
        return f"{left}{self.rows.start + 1}:{right}{self.rows.stop}"


class Piece(NamedTuple):
    """An area of the source that the option range took, and the row and column at which it stands in the grid."""

    row: int
    column: int
    area: Rectangle


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells as an array of numbers and an array of texts, with their origin so that a message can name a cell."""

    numbers: Floats  # NaN where a cell holds no number
    texts: Objects  # "" where a cell holds no text; a number written as text is in both
    origin: Origin | None = None
    file: str = ""
    title: str = ""  # what the file itself calls this table
    description: str = ""  # what else it says of it
    content: str = ""  # what the file itself says that the numbers are
    part: str = ""  # such as "table 2", of a file that has no cells to point to
    usual_decimal: Decimal | None = None
    date1904: bool = False
    numerals_read: bool = False
    sheets: tuple[str, ...] = ()  # all those of its workbook
    uncut: "Grid | None" = None  # the whole source, if the option range took these cells from it
    pieces: tuple[Piece, ...] = ()
    frame_axes: tuple[pd.Index, pd.Index] | None = None  # of a pandas table: the labels of its rows, and the headers

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[Any]], **about: Any) -> "Grid":
        width = max(map(len, rows), default=0)
        limits.require_cells(len(rows), width, limits.MOST_CELLS)
        numbers = np.full((len(rows), width), np.nan)
        texts = np.full(numbers.shape, "", dtype=object)
        for r, row in enumerate(rows):
            split_cells(row, numbers[r], texts[r])
        texts[np.isinf(numbers)] = "infinity"
        return cls(np.where(np.isinf(numbers), np.nan, numbers), texts, **about)

    def column(self, index: int) -> Column:
        return Column.of_cells(self.numbers[:, index], self.texts[:, index])

    def whole(self) -> "Grid":
        """The grid in plain arrays, as a search for ages or terms needs. Only a `ColumnGrid` has to be expanded."""
        return self

    def with_numerals(self, decimal: Decimal | None) -> "Grid":
        """Also read the numbers that are stored as text."""
        return self if self.numerals_read else self._with_numerals(decimal)

    def _with_numerals(self, decimal: Decimal | None) -> "Grid":
        written = np.isnan(self.numbers) & self.filled
        codes, distinct = pd.factorize(self.texts[written])
        values = read_numbers(distinct, decimal or infer_decimal_mark(distinct) or self.usual_decimal)
        numbers = self.numbers.copy()
        numbers[written] = values[codes]
        return replace(self, numbers=numbers)

    @cached_property
    def filled(self) -> Flags:
        blank = np.isnan(self.numbers)
        blank[blank] = self.texts[blank] == ""
        return ~blank

    @property
    def is_empty(self) -> bool:
        return not self.filled.any()

    def shown(self, row: int, column: int) -> str:
        number = self.numbers[row, column]
        return str(self.texts[row, column] or ("" if np.isnan(number) else f"{number:.15g}"))

    def in_source(self, area: Rectangle) -> list[Rectangle]:
        """Where these cells stand in the source, which differs if the option range took them."""
        found = []
        for row, column, (rows, columns) in self.pieces:
            down = rows[max(area.rows.start - row, 0) : max(area.rows.stop - row, 0)]
            across = columns[max(area.columns.start - column, 0) : max(area.columns.stop - column, 0)]
            if down and across:
                found.append(Rectangle(down, across))
        return found or [area]

    def source_cell(self, row: int, column: int) -> tuple[int, int]:
        rows, columns = self.in_source(Rectangle.around(row, column))[0]
        return rows.start, columns.start

    def where(self, row: int, column: int) -> str:
        if self.part:
            return f"{self.part} of {self.file or 'the range'}"
        row, column = self.source_cell(row, column)
        if self.frame_axes:
            labels, headers = self.frame_axes
            header = f"column {headers[column]}" if headers[column] != "" else "the index"
            return f"row {labels[row - 1]}, {header}" if row else f"the header of {header}"
        if self.origin:
            return self.origin.address(row, column) + (f" of {self.file}" if self.file else "")
        return f"row {row + 1}, column {column + 1} of {self.file or 'the range'}"

    def row_number(self, row: Any) -> Any:
        """A row as the user counts it, or as a pandas table labels it."""
        if self.pieces:
            row = np.concatenate([piece.area.rows for piece in self.pieces if piece.column == 0])[row]
        if self.frame_axes:
            return self.frame_axes[0][row - 1]
        return row + (self.origin.row if self.origin else 1)

    def not_a_number(self, row: int, column: int) -> str:
        text, place = shorten(self.texts[row, column]), self.where(row, column)
        if looks_numeric(text):
            return f"the decimal mark of '{text}' in {place} is unclear. Add the option decimal=point or decimal=comma."
        return f"'{text}' in {place} is not a number. Correct it, or leave the cell blank if it is unknown."

    def numbers_at(self, rows: Ints, columns: Ints) -> Floats:
        """The numbers in these cells, with NaN for those that are blank or marked as missing."""
        values = self.numbers[rows, columns]
        non_numeric = np.isnan(values) & self.filled[rows, columns]
        for row, column in zip(rows[non_numeric], columns[non_numeric], strict=True):
            if self.texts[row, column] not in MISSING and not (
                self.file and self.texts[row, column] in MISSING_IN_FILES
            ):
                raise MortError(self.not_a_number(row, column))
        return values

    @cached_property
    def digest(self) -> str:
        """A hash of the content. Blank rows and columns at the end do not count, so A:C equals A1:C90."""
        rows, columns = (np.flatnonzero(self.filled.any(axis=axis)).max(initial=-1) + 1 for axis in (1, 0))
        numbers = self.numbers[:rows, :columns]
        content = hashlib.sha256(f"{rows} {columns} {self.date1904}".encode())
        content.update(np.where(np.isnan(numbers), np.inf, numbers + 0.0).astype("<f8").tobytes())
        content.update("\0".join(self.texts[:rows, :columns].flat).encode(errors="replace"))
        return content.hexdigest()

    def __str__(self) -> str:
        return f"{int(self.filled.sum()):,} cells (hash {self.digest[:12]})"
