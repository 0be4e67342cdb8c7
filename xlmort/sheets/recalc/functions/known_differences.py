"""Functions that are known to give another figure than Excel for some rare arguments. They warn of those."""

from collections.abc import Callable
from itertools import pairwise

from xlmort.sheets.recalc.formula.values import Grid, Value, is_number
from xlmort.sheets.recalc.functions.matrix_statistics import flat
from xlmort.sheets.recalc.functions.sort_lookup import sort_key

_DATABASE_FUNCTIONS = "DAVERAGE DCOUNT DCOUNTA DGET DMAX DMIN DPRODUCT DSTDEV DSTDEVP DSUM DVAR DVARP"


def _has_fraction(*grids: Grid) -> bool:
    return any(is_number(value) and value % 1 for rows in grids for value in flat(rows))


def _is_any(test: Callable[[Value], object], *grids: Grid) -> bool:
    return any(test(value) for rows in grids for value in flat(rows))


def _db(cost: Grid, salvage: Grid, life: Grid, period: Grid, *months: Grid) -> bool:
    years = [value for value in flat(life) if is_number(value)]
    return _has_fraction(life, period, *months) or _is_any(lambda v: is_number(v) and v > min(years, default=v), period)


def _database(records: Grid, _: Grid, criteria: Grid) -> bool:
    """Excel takes a text for the start of a text, a blank row for all records, and a new heading for a formula."""
    headings = [str(each).casefold() for each in records[0]]
    for heading, *tests in zip(*criteria, strict=True):
        key = heading.casefold() if isinstance(heading, str) else ""
        if not any(test is not None for test in tests):
            continue
        if headings.count(key) != 1:
            return True
        texts = {each.casefold() for row in records[1:] if isinstance(each := row[headings.index(key)], str)}
        starts = [test.casefold() for test in tests if isinstance(test, str) and not test.startswith(("=", "<", ">"))]
        if any(text != start and text.startswith(start) for start in starts for text in texts):
            return True
        if any(mark in start.rstrip("*") and not start.endswith("*") for start in starts for mark in "*?"):
            return True
    return any(all(test is None for test in row) for row in criteria[1:])


def _is_out_of_order(source: Grid, direction: Grid) -> bool:
    keys = [sort_key(value) for value in flat(source) if value is not None][:: 1 if direction == [[2]] else -1]
    return any(one >= other for one, other in pairwise(keys))


_BY_NAMES: dict[str, tuple[str, Callable[..., object]]] = {
    "ACCRINTM": ("basis 1", lambda *given: _is_any(lambda basis: basis == 1, *given[4:])),
    "CUMIPMT CUMPRINC": ("periods that are not whole", lambda _, periods, __, *rest: _has_fraction(periods, *rest)),
    "DB": ("periods that are not whole, or the last, part year", _db),
    "DDB": ("a period that is not whole", lambda *given: _has_fraction(*given[3:4])),
    "DOLLARDE": ("a fraction", lambda *given: _has_fraction(*given[:1])),
    "ROMAN": (
        "a form other than the classic",
        lambda _, *form: _is_any(lambda v: v is False or (v and v is not True), *form),
    ),
    "T.TEST TTEST": (
        "pairs that are not all numbers",
        lambda one, other, _, kind: kind == [[1]] and _is_any(lambda value: not is_number(value), one, other),
    ),
    "XLOOKUP XMATCH": ("a binary search among values that repeat or are out of order", _is_out_of_order),
    _DATABASE_FUNCTIONS: ("criteria with the start of a text, a blank row or a heading of their own", _database),
}
# The arguments for which each function differs, in words and as a test.
KNOWN_DIFFERENCES = {name: known for names, known in _BY_NAMES.items() for name in names.split()}


def difference_warnings(name: str, *arguments: Grid) -> list[str]:
    case, applies = KNOWN_DIFFERENCES[name]
    if not applies(*arguments):
        return []
    return [f"{name} may differ from Excel's for {case}. Save the workbook in Excel and use --check, or replace it."]
