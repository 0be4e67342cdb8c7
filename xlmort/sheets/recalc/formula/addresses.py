"""Cell addresses and ranges in A1 notation."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

ROWS, COLUMNS = 1_048_576, 16_384

_CORNER = re.compile(r"(?:(\$?)([A-Z]{1,3}))?(?:(\$?)(\d{1,7}))?", re.IGNORECASE)
_CELL = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d{0,5})")  # most references
_ON_SHEET = re.compile(r"(?:('(?:[^']|'')+'|[^'!]+)!)?(.*)", re.DOTALL)


# Not openpyxl.utils, whose import would lengthen the start of every recalculation.
@lru_cache(COLUMNS)
def column_letters(column: int) -> str:
    rest, letter = divmod(column - 1, 26)
    return (column_letters(rest) if rest else "") + chr(ord("A") + letter)


@lru_cache(COLUMNS)
def column_number(text: str) -> int:
    return sum(26**power * (ord(letter) - ord("A") + 1) for power, letter in enumerate(reversed(text.upper())))


class Box(NamedTuple):
    """A rectangle of cells. Rows and columns count from 1, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def is_single(self) -> bool:
        return (self.top, self.left) == (self.bottom, self.right)

    @property
    def size(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    @property
    def cell_count(self) -> int:
        return max(self.bottom - self.top + 1, 0) * max(self.right - self.left + 1, 0)

    @property
    def brief(self) -> str:
        """Whole columns as B:C, and whole rows as 2:9."""
        if self.top == 1 and self.bottom == ROWS:
            return f"{column_letters(self.left)}:{column_letters(self.right)}"
        return f"{self.top}:{self.bottom}" if self.left == 1 and self.right == COLUMNS else str(self)

    def within(self, other: "Box") -> "Box":
        """The intersection of the two rectangles, which may have no cells."""
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def overlaps(self, other: "Box") -> bool:
        return (
            self.top <= other.bottom
            and other.top <= self.bottom
            and self.left <= other.right
            and other.left <= self.right
        )

    def cells(self) -> Iterator[tuple[int, int]]:
        return (
            (row, column) for row in range(self.top, self.bottom + 1) for column in range(self.left, self.right + 1)
        )

    def __str__(self) -> str:
        first = f"{column_letters(self.left)}{self.top}"
        return first if self.is_single else f"{first}:{column_letters(self.right)}{self.bottom}"


SHEET = Box(1, 1, ROWS, COLUMNS)


class Area(NamedTuple):
    """A rectangle of cells on a named sheet."""

    sheet: str
    box: Box


@lru_cache(4096)
def box_of(area: str) -> Box | None:
    """The cells of "B2", "$B$2:C9", "B:C" or "2:9". None for anything else, such as a name."""
    if (cell := _CELL.fullmatch(area)) and (column := column_number(cell[1])) <= COLUMNS:
        return Box(int(cell[2]), column, int(cell[2]), column)
    corners = [_CORNER.fullmatch(part) for part in area.split(":")]
    found = [(corner[2], corner[4]) for corner in corners if corner and corner[0]]
    kinds = {(bool(column), bool(row)) for column, row in found}
    if len(found) != len(corners) or len(kinds) != 1 or len(found) > 2 or (len(found) == 1 and kinds != {(True, True)}):
        return None
    columns = [column_number(column) for column, _ in found if column] or [1, COLUMNS]
    rows = [int(row) for _, row in found if row] or [1, ROWS]
    box = Box(min(rows), min(columns), max(rows), max(columns))
    return box if box.top and box.bottom <= ROWS and box.right <= COLUMNS else None


def split_sheet(reference: str) -> tuple[str | None, str]:
    found = _ON_SHEET.fullmatch(reference)
    assert found
    sheet = found[1]
    return (sheet[1:-1].replace("''", "'") if sheet and sheet.startswith("'") else sheet), found[2]


def shift_reference(reference: str, down: int, across: int) -> str:
    """The reference as it reads from another cell. Like Excel's names, it wraps round the sheet's edges."""
    area = split_sheet(reference)[1]
    if not (down or across) or box_of(area) is None:
        return reference

    def corner(text: str) -> str:
        found = _CORNER.fullmatch(text)
        assert found
        column = found[2] and (
            f"${found[2]}" if found[1] else column_letters((column_number(found[2]) + across - 1) % COLUMNS + 1)
        )
        row = found[4] and (f"${found[4]}" if found[3] else str((int(found[4]) + down - 1) % ROWS + 1))
        return (column or "") + (row or "")

    return reference[: len(reference) - len(area)] + ":".join(map(corner, area.split(":")))
