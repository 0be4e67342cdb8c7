"""Cell values as both hosts, Excel and the headless engine, hand them over and take them back."""

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from xlmort.core.errors import MortError
from xlmort.sources.cells.grid import Origin

FAILED = "#MORT! "
LONGEST_TEXT = 254  # Excel turns an array with a longer text into #VALUE!


class CellError(NamedTuple):
    code: str  # as Excel shows it: "#N/A"


Cell = float | str | bool | CellError | None
Rows = Sequence[Sequence[Cell]]


class Failure(NamedTuple):
    cell: str
    function: str
    reason: str
    passed_on: bool = False  # it is only another cell's failure

    def __str__(self) -> str:
        return f"{self.cell}: {self.function + ': ' if self.function else ''}{self.reason}"


class PassedOn(MortError):
    """An input holds an error."""

    def __init__(self, reason: str, shown: str, code: str) -> None:
        super().__init__(reason)
        self.shown, self.code = shown, code


@dataclass(frozen=True)
class Argument:
    rows: Rows
    origin: Origin | None = None

    @property
    def is_single(self) -> bool:
        return len(self.rows) == 1 and len(self.rows[0]) == 1

    @property
    def is_blank(self) -> bool:
        return all(is_blank(cell) for row in self.rows for cell in row)

    def cells(self) -> Iterator[tuple[Cell, str]]:
        """Each cell, with words that say where it is: " in Data!B7", or nothing for a lone value typed in."""
        for r, row in enumerate(self.rows):
            for c, cell in enumerate(row):
                yield cell, self.place(r, c)

    def place(self, row: int, column: int) -> str:
        if self.origin:
            return f" in {self.origin.address(row, column)}"
        return "" if self.is_single else f" in row {row + 1}, column {column + 1}"

    def pass_on_errors(self, name: str) -> None:
        for r, row in enumerate(self.rows):
            if {CellError, str}.isdisjoint(map(type, row)):
                continue
            for c, cell in enumerate(row):
                if isinstance(cell, CellError):
                    reason = f"{name}: is the error {cell.code}{self.place(r, c)}. Correct that first."
                    raise PassedOn(reason, reason, cell.code)
                if isinstance(cell, str) and FAILED in cell:
                    cause = cell.partition(FAILED)[2]
                    source = f"{name} failed{self.place(r, c)}: " if self.origin else ""
                    raise PassedOn(source + cause, cause, "#VALUE!")


def is_blank(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


@dataclass(frozen=True)
class Used:
    """What a workbook's results rest on, besides its cells."""

    files: dict[Path, str | None] = field(default_factory=dict)  # each one's SHA-256, or None if it was not read
    seeds: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Caller:
    """What a function may know of the workbook that calls it."""

    folder: Path | None = None
    date1904: bool = False
    failures: Callable[[], list[Failure]] = list
    used: Used = field(default_factory=Used)


CALLER: ContextVar[Caller] = ContextVar("caller")
