"""Cell values as they pass between a worksheet and Python, and reading one as a number, a truth value or a date.

Excel and the recalculation engine both hand over their cells in these types.
"""

import datetime
import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xlmort.core.dates import DAYS_FROM_1900_TO_1904, ISO_DATE
from xlmort.core.errors import MortError, listing, match_choice, shorten
from xlmort.core.spans import ALL_YEARS
from xlmort.sources.cells.date_text import read_dates
from xlmort.sources.cells.grid import Origin
from xlmort.sources.cells.numerals import read_number

FAILED = "#MORT! "
LONGEST_TEXT = 254  # Excel turns an array with a longer text into #VALUE!
_DAY_ZERO = datetime.date(1899, 12, 30)
# Joined to a text with &, a truth value is written in the language of the user's Excel.
_TRUE_ABROAD = "WAHR VRAI WAAR VERO VERDADERO VERDADEIRO SAND SANN SANT TOSI PRAWDA PRAVDA IGAZ DOĞRU ИСТИНА"
_FALSE_ABROAD = "FALSCH FAUX ONWAAR FALSO FALSK USANN FALSKT EPÄTOSI FAŁSZ NEPRAVDA HAMIS YANLIŞ ЛОЖЬ"


class CellError(NamedTuple):
    """One of Excel's error values."""

    code: str  # as Excel shows it: "#N/A"


Cell = float | str | bool | CellError | None
Rows = Sequence[Sequence[Cell]]


class Failure(NamedTuple):
    """A cell whose formula failed, and the reason."""

    cell: str
    function: str
    reason: str
    passed_on: bool = False  # it is only another cell's failure

    def __str__(self) -> str:
        return f"{self.cell}: {self.function + ': ' if self.function else ''}{self.reason}"


class CellWarning(NamedTuple):
    """A warning, at the first cell in which it arises."""

    cell: str
    function: str
    message: str
    also_in: tuple[str, ...] = ()  # the other cells that raise the same warning

    @property
    def text(self) -> str:
        return f"{self.message} Also in {listing(self.also_in)}." if self.also_in else self.message

    def __str__(self) -> str:
        return f"{self.cell}: {self.function + ': ' if self.function else ''}{self.text}"


class PassedOn(MortError):
    """Raised when an argument holds an error from another cell, which this cell then shows too."""

    def __init__(self, reason: str, shown: str, code: str) -> None:
        super().__init__(reason)
        self.shown, self.code = shown, code


@dataclass(frozen=True)
class Argument:
    """The cells given as one argument of a formula, and where they are if they came from a range."""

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
class ExternalInputs:
    """The files, random seeds and objects that a workbook's results depend on."""

    files: dict[Path, str | None] = field(default_factory=dict)  # each one's SHA-256, or None if it was not read
    seeds: set[int] = field(default_factory=set)
    # The hashes in handles. An object that is read but not made is from outside the workbook.
    objects_read: set[str] = field(default_factory=set)
    objects_made: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Caller:
    """What a worksheet function may know about the workbook that calls it."""

    folder: Path | None = None
    date1904: bool = False
    failures: Callable[[], list[Failure]] = list
    warnings: Callable[[], list[CellWarning]] = list
    used: ExternalInputs = field(default_factory=ExternalInputs)
    has_decimal_comma: bool = False  # so that Excel makes "1,125" of a number that is joined to a text with &


CALLER: ContextVar[Caller] = ContextVar("caller")


def describe_cell(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    return f"{cell:.15g}" if isinstance(cell, int | float) else str(cell or "").strip()


def number(cell: Cell, place: str = "") -> float:
    if isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell):
        return float(cell)
    text = describe_cell(cell)
    point, comma = read_number(text, "point"), read_number(text, "comma")
    if "," in text and "%" in text and comma is not None:
        return comma
    if "," in text and point is not None and comma is not None:
        # Excel ends no decimals with a zero, so "5,000" was typed, and may mean five thousand.
        if CALLER.get(Caller()).has_decimal_comma and not text.rstrip().endswith("0"):
            return comma
        raise MortError(f"'{text}'{place} could be {point:g} or {comma:g}. Write it without the comma.")
    if (found := comma if point is None else point) is None:
        raise MortError(f"'{shorten(text)}'{place} is not a number. Correct it.")
    return found


def whole_number(cell: Cell, place: str = "") -> int:
    value = number(cell, place)
    if abs(value - round(value)) > 1e-9 or abs(value) > 1e15 or re.fullmatch(r"\d+\.\d{3}", describe_cell(cell)):
        raise MortError(f"{describe_cell(cell)}{place} is not a whole number. Write one, with no thousands separator.")
    return round(value)


def truth(cell: Cell, place: str = "") -> bool:
    for value, words in ((True, _TRUE_ABROAD), (False, _FALSE_ABROAD)):
        if describe_cell(cell).strip().upper() in words.split():
            return value
    return match_choice(describe_cell(cell), ("true", "yes", "1", "false", "no", "0"), "value") in ("true", "yes", "1")


def iso_date(text: str, place: str = "") -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise MortError(f"'{text}'{place} is not a valid date. Check its month and day.") from None


def serial_of(date: datetime.date, date1904: bool = False) -> float:
    return float(date.toordinal() - _DAY_ZERO.toordinal() - DAYS_FROM_1900_TO_1904 * date1904)


def date_of(serial: float, date1904: bool = False) -> datetime.date:
    return _DAY_ZERO + datetime.timedelta(int(serial) + DAYS_FROM_1900_TO_1904 * date1904)


def year_or_serial(cell: Cell, place: str = "") -> float:
    """A year as it is, and a date as its serial number in the 1900 system."""
    if isinstance(cell, str) and ISO_DATE.fullmatch(cell.strip()):
        return _late_serial(iso_date(cell, place), place)
    try:
        value = number(cell, place)
    except MortError:
        return _late_serial(_written_date(describe_cell(cell), place), place)
    return value + DAYS_FROM_1900_TO_1904 * (CALLER.get().date1904 and value >= ALL_YEARS.stop)


def _written_date(text: str, place: str) -> datetime.date:
    """A date in any form that can be read in only one way."""
    given = f"'{shorten(text)}'{place}"
    try:
        (day,) = read_dates(np.array([text], dtype=object), None)
    except MortError:
        raise MortError(f"{given} could be more than one date. Write it as 2026-06-30.") from None
    if not isinstance(date := day.item(), datetime.date):
        raise MortError(f"{given} is neither a year nor a date. Write 2026 or 2026-06-30.")
    return date


def _late_serial(date: datetime.date, place: str) -> float:
    """An earlier date's serial would pass for a year."""
    if (serial := serial_of(date)) < ALL_YEARS.stop:
        raise MortError(f"{date}{place} is too early for a date. Write it as a decimal year, such as {date.year}.5.")
    return serial


def iso_day(cell: Cell, place: str = "") -> str:
    serial = year_or_serial(cell, place)
    if not ALL_YEARS.stop <= serial < 200_000:
        raise MortError(f"{describe_cell(cell)}{place} is not a date. Write it as 2026-06-30.")
    return date_of(serial).isoformat()
