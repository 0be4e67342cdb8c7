"""A workbook's list of warnings, which Excel and the recalculation engine both draw up from their cells' calls."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from xlmort.sheets.worksheet.cells import CellWarning

_QUOTED = re.compile(r""""[^"]*"|'[^']*'|\[[^\]]*\]""")  # texts, sheets' names and tables' columns
# A year, a month and a day; or a year and a month, if a leading zero shows that it is one.
_SUBTRACTED_DATE = re.compile(
    r"(?<![\w.$:])((?:19|20|21)\d\d) ?- ?(?:(\d\d?) ?- ?(\d\d?)|(0\d)(?! ?-))(?![\w.:]| ?[%*/^])"
)
_SUBTRACTION = " without quotes is a subtraction, and gives the year "
_FIGURE = re.compile(r"-?\d+(?:\.\d+)?")
_MOST_ALIKE = 3  # warnings that differ only in their figures, and are still listed one by one


def each_cause_once(raised: Iterable[CellWarning]) -> list[CellWarning]:
    """One wrong input can reach thousands of cells. Its warning is listed at the first, which names the others.

    A slip in a whole column of inputs gives another figure in each row, and is one cause too.
    """
    warnings = _without_effects_of_subtractions(list(raised))
    patterns = {each.message: _FIGURE.sub("#", each.message) for each in warnings}
    alike = Counter(patterns.values())
    by_cause: dict[str, dict[str, CellWarning]] = {}
    for warning in warnings:
        pattern = patterns[warning.message]
        cause = pattern if alike[pattern] > _MOST_ALIKE else warning.message
        by_cause.setdefault(cause, {}).setdefault(warning.cell, warning)
    groups = (list(by_cell.values()) for by_cell in by_cause.values())
    return [first._replace(also_in=tuple(other.cell for other in others)) for first, *others in groups]


def _without_effects_of_subtractions(warnings: list[CellWarning]) -> list[CellWarning]:
    """Where a cell's date is known to be a subtraction, it adds nothing that the resulting year is too early."""
    years = {each.cell: year[:4] for each in warnings if (year := each.message.partition(_SUBTRACTION)[2])}
    return [each for each in warnings if f" is in {years.get(each.cell)}, long before " not in each.message]


def unquoted_dates(formula: str) -> Iterator[str]:
    """Warnings of dates typed as 2025-12-31. Excel subtracts, and only the formula's text still shows the date."""
    if not _SUBTRACTED_DATE.search(formula):
        return
    for found in _SUBTRACTED_DATE.finditer(_QUOTED.sub("", formula)):
        year, month, day = int(found[1]), int(found[2] or found[4]), int(found[3] or 1)
        try:
            datetime.date(year, month, day)
        except ValueError:
            continue
        result = year - month - (day if found[3] else 0)
        yield f"{found[0]}{_SUBTRACTION}{result}. Write DATE({year}, {month}, {day}), or only the year."
