"""Spans of consecutive whole ages or calendar years, such as 50-89, held as Python ranges."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from xlmort.core.errors import MortError, listing, shorten

SpanLike = range | str | int | Sequence[float]

OLDEST_AGE = 150
ALL_YEARS = range(1500, 2501)

_DATE_SERIALS = range(10_959, 73_051)  # 1930 to 2099
_SPAN = re.compile(r"(\d{1,4})(?:\s*(?:[-–—:]|\.\.|to)\s*(\d{1,4}))?")


def as_span(given: SpanLike) -> range:
    """Read "50-89", a run of numbers in any order, or its first and last number."""
    if isinstance(given, str):
        found = _SPAN.fullmatch(given.strip())
        if not found:
            raise MortError(f"'{shorten(given)}' is not a span. Write it as \"50-89\", or give a range of numbers.")
        first, last = int(found[1]), int(found[2] or found[1])
        if last < first:
            raise MortError(f"'{given}' runs backwards. Write {last}-{first}.")
        return range(first, last + 1)
    numbers = np.unique(np.asarray(given, dtype=float))
    if numbers.size == 1 and numbers[0] < 0:
        raise MortError(f'is {numbers[0]:g}, as if Excel had subtracted. Put a span in quotes, as in "50-89".')
    if numbers.size == 1 and numbers[0] > ALL_YEARS[-1]:
        # Excel makes a date of text such as 10-30. A round number is more likely a number of paths.
        if numbers[0] in _DATE_SERIALS and numbers[0] % 500:
            raise MortError("is a date, not ages or years. If Excel made it from your text, type an apostrophe first.")
        raise MortError(f"{numbers[0]:.15g} is neither an age nor a year. Check the order of the arguments.")
    if not numbers.size or (numbers != np.round(numbers)).any() or numbers[0] < 0 or numbers[-1] > ALL_YEARS[-1]:
        raise MortError('needs whole ages or years. Write a span such as "50-89", or give a range of whole numbers.')
    span = range(int(numbers[0]), int(numbers[-1]) + 1)
    if 2 < numbers.size < len(span):
        raise MortError(
            f"the numbers skip {format_ranges(set(span) - set(numbers))}. Give every one, or the first and last."
        )
    return span


def format_span(span: range) -> str:
    return str(span[0]) if len(span) == 1 else f"{span[0]}-{span[-1]}"


def format_ranges(numbers: Iterable[int]) -> str:
    """Whole numbers in short form: "1914-1918, 1940"."""
    ordered = np.unique(np.fromiter(numbers, dtype=int))
    pieces = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return listing(format_span(range(piece[0], piece[-1] + 1)) for piece in pieces)


def overlap(*spans: range) -> range:
    return range(max(span.start for span in spans), min(span.stop for span in spans))


def covers(outer: range, inner: range) -> bool:
    return outer.start <= inner.start and inner.stop <= outer.stop


def positions(outer: range, inner: range) -> slice:
    """Where `inner` lies in an array labelled by `outer`."""
    return slice(inner.start - outer.start, inner.stop - outer.start)
