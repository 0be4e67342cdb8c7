"""The protocol between the add-in's VBA and Python: how values and errors are sent, and the protocol's edition."""

import datetime
import hashlib
from functools import cache
from importlib.resources import files
from typing import Any

from xlmort.sheets.worksheet.cells import Cell, CellError, Rows
from xlmort.sources.cells.grid import Origin

# As in XlmortLink.bas.
_MARK = "\x01"
FAILED_PLAINLY, HANDLE_IS_LOST, OPTIONS_MAY_HELP = "-", "R", "?"

FIXED_MODULES = ("Windows", "Link", "Calls", "Upkeep", "Status", "Formulas", "Dialogs", "Cases", "Checks")
REINSTALL = "Close Excel and run xlmort install."

_ERRORS = {2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!", 2042: "#N/A"}
_NEWER_ERRORS = {2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!", 2047: "#BLOCKED!", 2048: "#UNKNOWN!"}
_NEWER_ERRORS |= {2049: "#FIELD!", 2050: "#CALC!", 2051: "#BUSY!"}
_ERROR_BASE = -0x7FF60000  # COM sends Excel's error n as this integer plus n, and every cell's number as a float
_OMITTED = -0x7FFDFFFC


def vba_source(name: str) -> str:
    return (files(__package__) / "vba" / name).read_text(encoding="ascii")


@cache
def edition() -> str:
    """A hash of the VBA that makes the requests, so that an old add-in is refused and never misread."""
    sources = (vba_source(f"Xlmort{name}.bas") for name in FIXED_MODULES)
    return hashlib.sha256("".join(sources).encode()).hexdigest()[:12]


def rows_from(value: Any, date1904: bool = False) -> Rows:
    """A range is a tuple of rows, an array constant such as {1,2} is one flat row, and one cell is its value."""
    if not isinstance(value, tuple):
        return [[_cell(value, date1904)]]
    rows = value if value and isinstance(value[0], tuple) else [value or (None,)]
    return [row if set(map(type, row)) == {float} else [_cell(each, date1904) for each in row] for row in rows]


def _cell(value: Any, date1904: bool) -> Cell:
    if value is None or isinstance(value, float | str | bool):
        return value
    if isinstance(value, int) and value == _OMITTED:
        return None
    if isinstance(value, int) and 0 <= (number := value - _ERROR_BASE) <= 0xFFFF:
        return CellError((_ERRORS | _NEWER_ERRORS).get(number, "#UNKNOWN!"))
    # The rest come only from a macro that calls a function with VBA's own types.
    if isinstance(value, datetime.datetime):
        epoch = datetime.datetime(1904, 1, 1) if date1904 else datetime.datetime(1899, 12, 30)
        return (value.replace(tzinfo=None) - epoch) / datetime.timedelta(days=1)
    try:
        return float(value)
    except TypeError:
        return CellError("#VALUE!")


def origin_from(place: Any) -> Origin:
    sheet, row, column = place
    return Origin(sheet, int(row), int(column))


def reply(rows: Rows) -> list[list[Any]]:
    """Lists, since pywin32 takes a tuple for several results; and no None, which Excel would show as 0."""
    cells = [["" if cell is None else cell for cell in row] for row in rows]
    if isinstance(cells[0][0], str):
        cells[0][0] = cells[0][0].lstrip(_MARK)
    return cells


def refusal(shown: str | CellError, kind: str = FAILED_PLAINLY) -> list[list[Any]]:
    """Python cannot send an error value, so the VBA makes one from its number."""
    if isinstance(shown, CellError):
        numbers = {code: number for number, code in _ERRORS.items()}
        shown = str(numbers.get(shown.code, numbers["#VALUE!"]))
    return [[_MARK + kind + shown]]
