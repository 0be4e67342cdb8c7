"""A workbook's list of warnings, which Excel and the recalculation engine both draw up from their cells' calls."""

import datetime
import re
from collections.abc import Iterable, Iterator

from xlmort.sheets.worksheet.cells import CellWarning

_QUOTED = re.compile(r""""[^"]*"|'[^']*'|\[[^\]]*\]""")  # texts, sheets' names and tables' columns
_SUBTRACTED_DATE = re.compile(r"(?<![\w.$:])((?:19|20|21)\d\d)-(\d\d?)-(\d\d?)(?![\w.%:*/^])")


def each_cause_once(raised: Iterable[CellWarning]) -> list[CellWarning]:
    """One wrong input can reach thousands of cells. Its warning is listed at the first, which names the others."""
    by_message: dict[str, dict[str, CellWarning]] = {}
    for warning in raised:
        by_message.setdefault(warning.message, {}).setdefault(warning.cell, warning)
    groups = (list(by_cell.values()) for by_cell in by_message.values())
    return [first._replace(also_in=tuple(other.cell for other in others)) for first, *others in groups]


def unquoted_dates(formula: str) -> Iterator[str]:
    """Warnings of dates typed as 2025-12-31. Excel subtracts, and only the formula's text still shows the date."""
    if not _SUBTRACTED_DATE.search(formula):
        return
    for found in _SUBTRACTED_DATE.finditer(_QUOTED.sub("", formula)):
        year, month, day = map(int, found.groups())
        try:
            datetime.date(year, month, day)
        except ValueError:
            continue
        yield (
            f"{found[0]} without quotes is a subtraction, and gives the year {year - month - day}. "
            f"Write DATE({year}, {month}, {day}), or only the year."
        )
