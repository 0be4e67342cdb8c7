"""Reading the values in a table of cases: numbers, dates and Booleans, in any regional format."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells.date_text import DateOrder, read_dates
from xlmort.sources.cells.numerals import Decimal, infer_decimal_mark, looks_numeric, read_numbers

Place = tuple[int, int]

_DATE = re.compile(
    r"(?:\d\d?([./-])\d\d?\1(?:\d\d){1,2}|\d{4}([./-])\d\d?\2\d\d?|\d\d?([ -])[^\W\d]{3}\3(?:\d\d){1,2})"
    r"(?:[ T]0?0:[0:]+)?"
)
_ERROR = re.compile(r"#(?:[A-ZÄ/0.]+[!?]|N/[AB]|NV|I/T|MORT! .*)")
_UNCALCULATED = "a formula that was never calculated"  # as the reader of workbooks marks one
_BOOLEANS_ABROAD = dict.fromkeys(("WAHR", "VRAI", "WAAR", "SAND"), True)
_BOOLEANS_ABROAD |= dict.fromkeys(("FALSCH", "FAUX", "ONWAAR", "FALSK"), False)


class RegionalFormat(NamedTuple):
    """The decimal mark and the order of day and month, where they are known."""

    decimal: Decimal | None = None
    dates: DateOrder | None = None
    default_decimal: Decimal | None = None  # the decimal mark if nothing settles it


class UnreadableEntry(NamedTuple):
    """Stands for an entry that spoils its own case and no other."""

    reason: str


def read_entries(
    cells: Mapping[Place, Any], regional_format: RegionalFormat, where: Callable[[int, int], str]
) -> dict[Place, Any]:
    """Convert the cells to settings. One value such as 0,5 or 31/12/2026 settles the format of the whole table."""
    texts = {cell.strip(): where(*place) for place, cell in reversed(list(cells.items())) if isinstance(cell, str)}
    read = _BOOLEANS_ABROAD | _numbers(texts, regional_format) | _dates(texts, regional_format.dates)
    read |= {
        text: UnreadableEntry(f"holds the error {shorten(text)}. Correct it.")
        for text in texts
        if _ERROR.fullmatch(text)
    }
    read[_UNCALCULATED] = UnreadableEntry("has a formula with no value yet. Recalculate and save that workbook first.")
    return {
        place: read.get(cell.strip(), cell.strip()) if isinstance(cell, str) else _plain(cell)
        for place, cell in cells.items()
    }


def _plain(cell: Any) -> Any:
    return cell.tolist() if isinstance(cell, np.generic | np.ndarray) else cell


def _numbers(texts: Mapping[str, str], regional_format: RegionalFormat) -> dict[str, Any]:
    """Lone numbers, and lists of them such as 1,5|2,5. A leading apostrophe keeps either as it is."""
    lists = {text: [item.strip() for item in text.split("|")] for text in texts}
    lists = {text: items for text, items in lists.items() if all(looks_numeric(item) for item in items if item)}
    written = list(dict.fromkeys(item for items in lists.values() for item in items if item))
    decimal = regional_format.decimal or infer_decimal_mark(written) or regional_format.default_decimal
    numbers = dict(zip(written, read_numbers(written, decimal).tolist(), strict=True))
    read: dict[str, Any] = {}
    for text, items in lists.items():
        if any(item and math.isnan(numbers[item]) for item in items):
            raise MortError(
                f"the decimal mark of '{shorten(text)}' in {texts[text]} is unclear, or differs from the others. "
                "Write all numbers alike, and if need be add --decimal point or --decimal comma."
            )
        spelt = (item and repr(numbers[item]).removesuffix(".0") for item in items)
        read[text] = numbers[text] if len(items) == 1 else "|".join(spelt)
    return read


def _dates(texts: Mapping[str, str], order: DateOrder | None) -> dict[str, Any]:
    written = [text for text in texts if _DATE.fullmatch(text)]
    if not written:
        return {}
    try:
        days = read_dates(np.array(written, dtype=object), order).tolist()
    except MortError as error:
        cause = re.sub(r" Add .*dates=.*", " Write it as 2026-06-30, or add --dates dmy or --dates mdy.", str(error))
        raise MortError(cause) from None
    remedy = "Write it as 2026-06-30, or with a leading apostrophe if it is text."
    return {
        text: day or UnreadableEntry(f"holds '{text}', which is not a date like the others. {remedy}")
        for text, day in zip(written, days, strict=True)
    }
