"""Templates, by which a formula that is copied down a column is rewritten only once.

A template is a rewritten formula with gaps: for the formula's number, the numbers of its MORT_ calls, and the rows in
which the copies differ.
"""

import re
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from xlmort.sheets.recalc.formula.addresses import ROWS
from xlmort.sources.cells.grid import Origin

_GAP = "\x00"  # which no formula can hold, since XML cannot
FORMULA_MARK = f"{_GAP}F0{_GAP}"

# The rows of cells that stand alone: not in a range, a text, a sheet's name or a table's column.
_LONE_ROW = re.compile(
    r"""("[^"]*"|'[^']*'|\[.*\])|(?<![\w.$:\\?])(\$?[A-Z]{1,2})([1-9]\d{0,5})(?![\w.(:!\[#\\?])""", re.DOTALL
)
_FIRST_MARK = ROWS - 4000  # rows from here on stand for those of any copy; a formula has fewer references
_MARKED = re.compile(r"""("[^"]*")|(?<=[A-Z])(104[4-8]\d{3})\b""")


class CallSite(NamedTuple):
    """One call of a MORT_ function in a formula, with the cell that each argument comes from."""

    function: str
    formula: int
    origins: list[Origin | None]


def site_mark(place: int) -> str:
    return f"{_GAP}S{place}{_GAP}"


def split_rows(text: str) -> tuple[str, list[str]]:
    """What a formula has in common with its copies down a column, and its own rows."""
    rows = []

    def without_row(found: re.Match[str]) -> str:
        if found[1]:
            return found[1]
        rows.append(found[3])
        return found[2] + _GAP

    return _LONE_ROW.sub(without_row, text), rows


def with_marks(stem: str) -> str:
    """Put placeholder rows in the gaps that `split_rows` left, so that the formula can be parsed."""
    marks = count(_FIRST_MARK)
    return re.sub(_GAP, lambda _: str(next(marks)), stem)


def is_marked(row: int) -> bool:
    return _FIRST_MARK <= row < ROWS


class FormulaTemplate:
    """A rewritten formula with gaps, which `fill` completes for one cell."""

    def __init__(self, text: str, sites: list[CallSite], has_rows: bool = False) -> None:
        self.text, self.sites, self.has_rows = text, sites, has_rows
        self._parts = text.split(_GAP)
        self._gaps = [(each[0], int(each[1:])) for each in self._parts[1::2]]

    def for_any_rows(self) -> "FormulaTemplate":
        """The same template, with a gap for each row that `with_marks` put in."""

        def gap(found: re.Match[str]) -> str:
            is_gap = found[2] and is_marked(int(found[2]))
            return f"{_GAP}R{int(found[2]) - _FIRST_MARK}{_GAP}" if is_gap else found[0]

        return FormulaTemplate(_MARKED.sub(gap, self.text), self.sites, True)

    def fill(self, formula: int, first_site: int, rows: Sequence[str]) -> tuple[str, list[CallSite]]:
        def in_copy(origin: Origin | None) -> Origin | None:
            if origin and self.has_rows and is_marked(origin.row):
                return Origin(origin.sheet, int(rows[origin.row - _FIRST_MARK]), origin.column)
            return origin

        parts = self._parts.copy()
        parts[1::2] = [
            rows[place] if kind == "R" else str(first_site + place if kind == "S" else formula)
            for kind, place in self._gaps
        ]
        return "".join(parts), [CallSite(name, formula, [*map(in_copy, origins)]) for name, _, origins in self.sites]
