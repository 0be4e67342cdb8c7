"""Cell values as the engine holds them, and Excel's conversions between numbers, text and dates."""

import datetime
import math
import re
from decimal import Decimal
from itertools import chain
from typing import Any

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.delegate import evaluate_formula
from xlmort.sheets.worksheet import cells
from xlmort.sheets.worksheet.cells import CALLER, Cell, CellError, Rows
from xlmort.sources.cells.numerals import looks_numeric

Value = Any  # a number, a text, a truth value, None for a blank, a dict for an error, or a list of rows of these
Grid = list[list[Value]]

SKIPPED_ARGUMENT = "\ue000skipped"  # the engine would pass a skipped argument as 0
UNEVALUATED = "#ERROR!"

_CODES = {"Na": "#N/A", "Div": "#DIV/0!", "Name": "#NAME?", "Ref": "#REF!", "Num": "#NUM!", "Null": "#NULL!"}
_CODES |= {"Value": "#VALUE!", "Calc": "#CALC!", "Spill": "#SPILL!", "Circ": "#CIRC!"}
_KINDS = {code: kind for kind, code in _CODES.items()}
_DAY_AND_MONTH = r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)\b"
LOCAL_DATE = re.compile(rf"{_DAY_AND_MONTH}( .*)?")
LOCAL_DATE_IN_XML = re.compile(rf">\s*(?:{_DAY_AND_MONTH}|\d\d?[ -][A-Za-z]{{3,9}}[ -]\d\d)".encode())
# 1 Jan 2025, 1-Jan-25, January 1, 2025 or Jan 2025
_NAMED_MONTH = re.compile(r"(?:(\d\d?)[ -])?([A-Za-z]{3,9})[ -](?:(\d\d?), ?)?(\d{4}|(?(1)\d\d|(?!)))")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_LONGEST_PLAIN_NUMBER = 20  # characters, beyond which Excel writes an exponent


def error(code: str) -> Value:
    return {"type": "Error", "kind": _KINDS.get(code, "Value")}


class ExcelError(Exception):
    """Raised inside a replaced function to return an Excel error, such as #NUM!."""

    def __init__(self, cause: str | Value) -> None:
        self.value = error(cause) if isinstance(cause, str) else cause


def as_cell(value: Value) -> Cell:
    if type(value) is float:
        return value if math.isfinite(value) else CellError("#NUM!")
    if isinstance(value, dict):
        return CellError(_CODES.get(value.get("kind", ""), UNEVALUATED))
    if type(value) is int:
        return float(value)
    return None if value == SKIPPED_ARGUMENT else value


def as_rows(value: Value) -> Rows:
    return [list(map(as_cell, row)) for row in grid(value)]


def as_argument(value: Value) -> Rows:
    """Convert a value to the rows that a MORT_ function takes. A range of plain data may be large, so is not copied."""
    rows = grid(value)
    return rows if type(value) is list and {int, dict}.isdisjoint(_kinds_in(rows)) else as_rows(rows)


def _kinds_in(rows: Rows) -> set[type]:
    return set(map(type, chain.from_iterable(rows)))


def from_rows(rows: Rows) -> Value:
    values: Value = rows
    if CellError in _kinds_in(rows):
        values = [[error(cell.code) if isinstance(cell, CellError) else cell for cell in row] for row in rows]
    return values[0][0] if len(values) == len(values[0]) == 1 else values


def grid(value: Value) -> Grid:
    return (value if value and value[0] else [[None]]) if isinstance(value, list) else [[value]]


def broadcast_grid(rows: Grid, height: int, width: int) -> Grid:
    """Fit an array to a size as Excel does: a single row or column repeats, and any other shortfall is #N/A."""
    if (len(rows), len(rows[0])) == (height, width):
        return rows
    missing = [error("#N/A")]
    lines = [row * width if len(row) == 1 else (row + missing * width)[:width] for row in rows[:height]]
    return lines * height if len(rows) == 1 else lines + [missing * width] * (height - len(lines))


def is_number(value: Value) -> bool:
    return type(value) in (float, int)


def to_15_digits(number: float) -> float:
    """Round to the 15 significant digits at which Excel compares numbers."""
    return float(f"{number:.15g}")


def raise_if_error(value: Value) -> Value:
    if isinstance(value, dict):
        raise ExcelError(value)
    return value


def to_text(value: Value) -> str:
    if not is_number(raise_if_error(value)):
        return str(value).upper() if isinstance(value, bool) else value or ""
    digits = Decimal(f"{value + 0.0:.15g}")
    if len(f"{abs(digits):f}") <= _LONGEST_PLAIN_NUMBER:
        return f"{digits:f}"
    mantissa, exponent = f"{value:.14E}".split("E")
    return f"{mantissa.rstrip('0').rstrip('.')}E{exponent}"


def to_number(value: Value) -> float:
    """Convert to a number as Excel does, but refuse text whose meaning depends on the regional settings."""
    if not isinstance(raise_if_error(value), str):
        return float(value or 0)
    text = value.strip()
    if found := LOCAL_DATE.fullmatch(text):
        return _local_date(found)
    if found := _NAMED_MONTH.fullmatch(text):
        month = next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(found[2].lower())), 0)
        return _date(int(found[4]), month, int(found[1] or found[3] or 1))
    bare = re.sub(r"^(-?)[$£€]|\s*€$", r"\1", re.sub(r"^\((.*)\)$", r"-\1", text))
    if looks_numeric(bare) and " " not in bare:
        return cells.number(bare)
    return float(raise_if_error(evaluate_formula("{}+0", text)))


def _local_date(found: re.Match[str]) -> float:
    first, second, year = int(found[1]), int(found[3]), int(found[4])
    if found[2] != "." and first != second and 0 < min(first, second) <= max(first, second) <= 12:
        raise MortError(f"the text '{found[0]}' could have its day or its month first. Make it a date, or use DATE.")
    day, month = (second, first) if second > 12 and found[2] != "." else (first, second)
    return _date(year, month, day) + (to_number(found[5]) if found[5] else 0)


def _date(year: int, month: int, day: int) -> float:
    try:
        return serial(datetime.date(year + (0 if year > 99 else 2000 if year < 30 else 1900), month, day))
    except ValueError:
        raise ExcelError("#VALUE!") from None


def serial(date: datetime.date) -> float:
    return cells.serial_of(date, CALLER.get().date1904)


def to_date(number: float) -> datetime.date:
    return cells.date_of(number, CALLER.get().date1904)
