"""Comparison operators, and rounding, text and conversion functions, on single values."""

import math
import operator
import re
import unicodedata
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache, partial

from xlmort.core.errors import MortError, shorten
from xlmort.sheets.recalc.formula.values import ExcelError, Grid, Value, is_number, to_15_digits, to_number, to_text
from xlmort.sheets.recalc.functions.replacements import register, require

_RANKS = {int: 0, float: 0, str: 1, bool: 2}
_BLANKS = {int: 0, float: 0, str: "", bool: False, type(None): 0}
_RESIDUE = 8  # units in the operands' last place: a smaller difference is their rounding
_OPERATORS = {"=": "eq", "<>": "ne", "<": "lt", ">": "gt", "<=": "le", ">=": "ge"}

# The number formats that the engine is known to write as Excel does.
_WORDS = r"""(?:"[^"]*"|\\.|[-+$£€() ])*"""
_NUMBER_FORMAT = rf"{_WORDS}(?:[#,]*[0,]*(?:\.0*#*)?,*\s?%?){_WORDS}"
_DATE_FORMAT = r"""(?:"[^"]*"|[-/.,: dmyhs]|AM/PM|\[h\])+"""
_KNOWN_FORMAT = re.compile(rf"{_NUMBER_FORMAT}(?:;{_NUMBER_FORMAT}){{0,2}}|{_DATE_FORMAT}|@", re.IGNORECASE)


@lru_cache(10_000)
def collation_key(text: str) -> tuple[tuple[tuple[bool, str], ...], str]:
    """Excel's order of text: case is ignored, accents only break ties, and symbols come before digits and letters."""
    plain = unicodedata.normalize("NFD", text.lower())
    return tuple((each.isalnum(), each) for each in plain if not unicodedata.combining(each)), plain


def _compare(holds: Callable[[Value, Value], bool], one: Value, other: Value) -> bool:
    one = _BLANKS[type(other)] if one is None else one
    other = _BLANKS[type(one)] if other is None else other
    rank = _RANKS[type(one)]
    if rank != _RANKS[type(other)]:
        return holds(rank, _RANKS[type(other)])
    if isinstance(one, str):
        return holds(collation_key(one), collation_key(other))
    if one != other and abs(one - other) < 1e-13 * abs(one):
        return holds(to_15_digits(one), to_15_digits(other))
    return holds(one, other)


for _sign, _name in _OPERATORS.items():
    register(f"_{_sign}", "v")(partial(_compare, getattr(operator, _name)))


@register("_+", "n")
def _last_sum(one: float, other: float) -> float:
    """Excel gives exactly 0 if a formula's last addition or subtraction leaves only rounding error."""
    return 0.0 if abs(one + other) < _RESIDUE * math.ulp(one) else one + other


register("_-", "n")(lambda one, other: _last_sum(one, -other))
register("_NUMBER", "n")(lambda number: number)
register("_TEXT", "t")(lambda text: text)
register("N", "v")(lambda value: 0.0 if isinstance(value, str) else to_number(value))
register("T", "v")(lambda value: value if isinstance(value, str) else "")
register("TYPE", "p")(lambda value: {str: 2, bool: 4, dict: 16, list: 64}.get(type(value), 1))
register("UPPER", "t")(lambda text: "".join(each.upper() if len(each.upper()) == 1 else each for each in text))
register("LOWER", "t")(str.lower)
register("PROPER", "t")(str.title)
register("TRIM", "t")(lambda text: re.sub(" +", " ", text).strip(" "))
register("INT", "n")(lambda number: float(math.floor(to_15_digits(number))))
register("_FIRST_DAY_OR_LATER", "n")(lambda day: 1.0 if 0 <= day < 1 else day)
register("PERMUTATIONA", "n")(lambda number, chosen: float(int(number)) ** int(chosen))


def _text_before_or_after(
    after: bool,
    text: str,
    delimiters: Grid,
    instance: Value = None,
    any_case: float = 0,
    match_end: float = 0,
    other: Value = None,
) -> Value:
    count = 1 if instance is None else int(to_number(instance))
    require(count, "#VALUE!")
    pattern = "|".join(re.escape(to_text(mark)) for row in delimiters for mark in row)
    spans = [found.span() for found in re.finditer(pattern, text, re.IGNORECASE if any_case else 0)]
    spans = spans[:: 1 if count > 0 else -1]
    if match_end:
        spans.append((len(text), len(text)) if count > 0 else (0, 0))
    if abs(count) > len(spans):
        require(other is not None, "#N/A")
        return other
    start, end = spans[abs(count) - 1]
    return text[end:] if after else text[:start]


register("TEXTBEFORE", "tavnne")(partial(_text_before_or_after, False))
register("TEXTAFTER", "tavnne")(partial(_text_before_or_after, True))


@register("VALUE", "v")
def _value(value: Value) -> float:
    require(not isinstance(value, bool), "#VALUE!")
    return to_number(value)


@register("DATEVALUE", "v")
def _date_value(text: Value) -> float:
    require(isinstance(text, str) and not re.fullmatch(r"\s*[-+]?\d*[.,]?\d*%?\s*", text), "#VALUE!")
    return float(math.floor(to_number(text)))


@register("_CRITERION", "e")
def _criterion(criterion: Value) -> Value:
    """The engine would compare with >25% or >31.12.2025 as text."""
    found = re.fullmatch(r"(<=|>=|<>|<|>|=|)(.*\d.*)", criterion) if isinstance(criterion, str) else None
    try:
        return f"{found[1]}{to_number(found[2])!r}" if found and re.search(r"[%/,$£€]|\..*\.", found[2]) else criterion
    except ExcelError:
        return criterion


@register("_FORMAT", "t")
def _format(code: str) -> str:
    if not _KNOWN_FORMAT.fullmatch(code):
        raise MortError(
            f"TEXT cannot apply the format {shorten(code)} without Excel. Use a simpler format, with English codes."
        )
    return code


@register("_SHOWN", "en")
def _round_as_displayed(value: Value, places: float) -> Value:
    if not is_number(value) or abs(value) * 10**places > 1e15:
        return value
    return float(Decimal(to_text(value)).quantize(Decimal(1).scaleb(-int(places)), ROUND_HALF_UP))


def _round_to_multiple(rounded: Callable[[float], int], number: float, step: float) -> float:
    return to_15_digits(rounded(to_15_digits(number / step)) * step) if step else 0.0


@register("FLOOR", "n")
def _floor(number: float, step: float) -> float:
    require(step or not number, "#DIV/0!")
    require(step >= 0 or number <= 0)
    return _round_to_multiple(math.floor, number, step)


@register("CEILING", "n")
def _ceiling(number: float, step: float) -> float:
    require(step >= 0 or number <= 0)
    return _round_to_multiple(math.ceil, number, step)


@register("FLOOR.MATH FLOOR.PRECISE", "nvn")
def _floor_math(number: float, step: Value = None, mirrored: float = 0) -> float:
    rounded = math.ceil if mirrored and number < 0 else math.floor
    return _round_to_multiple(rounded, number, 1 if step is None else abs(to_number(step)))


@register("CEILING.MATH CEILING.PRECISE ISO.CEILING", "nvn")
def _ceiling_math(number: float, step: Value = None, mirrored: float = 0) -> float:
    rounded = math.floor if mirrored and number < 0 else math.ceil
    return _round_to_multiple(rounded, number, 1 if step is None else abs(to_number(step)))
