"""COUNTIF, SUMIFS and their like, for the criteria that the engine gets wrong. It is quicker at the others."""

import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.values import (
    ExcelError,
    Grid,
    Value,
    as_cell,
    is_number,
    raise_if_error,
    to_15_digits,
    to_number,
)
from xlmort.sheets.recalc.functions.matrix_statistics import flat
from xlmort.sheets.recalc.functions.replacements import register, require
from xlmort.sheets.recalc.functions.rounding_text import collation_key
from xlmort.sheets.worksheet.cells import CellError

_CRITERION = re.compile(r"(<=|>=|<>|<|>|=|)(.*)", re.DOTALL)
_ERROR = r"#(?:N/A|DIV/0!|NAME\?|REF!|NUM!|NULL!|VALUE!)"
# An order with nothing or a truth value, an error, or "not this number", which the same number as text meets.
_UNUSUAL = re.compile(rf"[<>]=?(?:|TRUE|FALSE)|(?:=|<>|){_ERROR}|<>[-+ $£€]*[\d.].*", re.IGNORECASE)
_ORDERS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_WILDCARDS = {"*": ".*", "?": "."}


def are_usual(name: str, criteria: list[Value]) -> bool:
    """Whether the engine gets these right. Its COUNTIFS also misses the blanks at the end of whole columns."""
    if any(isinstance(each, dict) or (isinstance(each, str) and _UNUSUAL.fullmatch(each)) for each in criteria):
        return False
    return name != "COUNTIFS" or not all(isinstance(each, str) and each.startswith("<>") for each in criteria)


register("_ARE_USUAL", "pa")(lambda name, *grids: are_usual(name, [each for rows in grids for each in flat(rows)]))


def _as_number(text: str) -> float | None:
    with suppress(ExcelError):
        return to_number(text) if re.search(r"\d", text) else None
    return None


def _test(criterion: Value) -> Callable[[Value], bool]:
    """Whether a cell's value meets the criterion."""
    sign, wanted = "=", 0.0 if criterion is None else as_cell(criterion)
    if isinstance(wanted, str):
        found = _CRITERION.fullmatch(wanted)
        assert found
        sign, text = found.groups()
        if not text:
            return {"": lambda v: v in (None, ""), "=": lambda v: v is None, "<>": lambda v: v is not None}.get(
                sign, lambda _: False
            )
        words = {"TRUE": True, "FALSE": False}
        number = _as_number(text)
        wanted = CellError(text.upper()) if re.fullmatch(_ERROR, text.upper()) else words.get(text.upper(), text)
        wanted = wanted if number is None else number
    if sign in _ORDERS:
        target = _key(wanted)
        return lambda value: (key := _key(as_cell(value)))[0] is target[0] and _ORDERS[sign](key[1], target[1])
    is_equal = _equality(wanted, numbers_as_text=sign != "<>")
    return (lambda value: not is_equal(value)) if sign == "<>" else is_equal


def _key(cell: Value) -> tuple[type, Value]:
    return type(cell), collation_key(cell) if isinstance(cell, str) else to_15_digits(cell) if is_number(cell) else cell


def _equality(wanted: Value, numbers_as_text: bool) -> Callable[[Value], bool]:
    if isinstance(wanted, str):
        parts = re.findall(r"~[*?~]|.", wanted, re.DOTALL)
        # An atomic group for each stretch between stars, or a row of them could take for ever.
        first, *rest = "".join("\0" if p == "*" else _WILDCARDS.get(p) or re.escape(p[-1]) for p in parts).split("\0")
        middle = "".join(f"(?>.*?{each})" for each in rest[:-1])
        pattern = re.compile(first + middle + "".join(f".*{each}" for each in rest[-1:]), re.IGNORECASE | re.DOTALL)
        return lambda value: isinstance(value, str) and bool(pattern.fullmatch(value))
    target = _key(wanted)

    def is_equal(value: Value) -> bool:
        if numbers_as_text and isinstance(value, str) and is_number(wanted):
            with suppress(MortError):  # a text that could be either of two numbers
                value = _as_number(value)
        return _key(as_cell(value)) == target

    return is_equal


def _meeting(*given: Value) -> list[bool]:
    """For each cell, whether it meets all the criteria. `given` are ranges and criteria in turn."""
    require(len({(len(rows), len(rows[0])) for rows in given[::2]}) == 1, "#VALUE!")
    tests = (map(_test(criterion), flat(rows)) for rows, criterion in zip(given[::2], given[1::2], strict=True))
    return list(map(all, zip(*tests, strict=True)))


@register("_COUNTIFS", "n|ae")
def _count(cells: float, *given: Value) -> float:
    """`cells` is the size of a range. Whole columns come without the blanks at their end."""
    meeting = _meeting(*given)
    return sum(meeting) + (cells - len(meeting)) * all(_test(criterion)(None) for criterion in given[1::2])


def _total(function: Callable[[list[float]], float], values: Grid, *given: Value) -> float:
    require((len(values), len(values[0])) == (len(given[0]), len(given[0][0])), "#VALUE!")
    chosen = (value for value, meets in zip(flat(values), _meeting(*given), strict=True) if meets)
    return function([value for value in chosen if is_number(raise_if_error(value))])


register("_SUMIFS", "a|ae")(partial(_total, math.fsum))
register("_AVERAGEIFS", "a|ae")(partial(_total, lambda values: math.fsum(values) / len(values)))
register("_MAXIFS", "a|ae")(partial(_total, partial(max, default=0)))
register("_MINIFS", "a|ae")(partial(_total, partial(min, default=0)))
