"""The scope of a study: its period, ages and sex."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

import numpy as np

from xlmort.core.dates import valuation_years
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.spans import ALL_YEARS, SpanLike, as_span
from xlmort.sources.cells.words import as_sex
from xlmort.valuation.scheme.liability import BadRows

ExitDay = Literal["excluded", "included"]


class StudyOptions(TypedDict, total=False):
    """The options that `exposure` and `fit_experience` share."""

    sex: str
    ages: SpanLike
    exit_day: ExitDay
    bad_rows: BadRows


@dataclass(frozen=True)
class Study:
    """The period in decimal years, the ages and the sex to study, and the treatment of exit days and bad rows."""

    start: float  # infinite if it is left to the records
    end: float
    sex: str
    ages: range | None
    exit_day: ExitDay
    bad_rows: BadRows


def study_of(
    start: Any,
    end: Any,
    sex: str | None = None,
    ages: SpanLike | None = None,
    exit_day: ExitDay = "excluded",
    bad_rows: BadRows = "refuse",
) -> Study:
    """A whole year as the `end` is included, as in any span of years."""
    with error_prefix("start"):
        opens = -math.inf if start is None else _moment(start)
    with error_prefix("end"):
        closes = math.inf if end is None else _moment(end) + _is_whole_year(end)
    if closes <= opens:
        raise MortError("end: is not after the start. Give the first and last year, or two dates.")
    with error_prefix("option ages"):
        span = None if ages is None else as_span(ages)
    return Study(opens, closes, as_sex(sex) or "total", span, exit_day, bad_rows)


def _moment(given: Any) -> float:
    if np.ndim(given):
        raise MortError("needs one year or date.")
    return float(valuation_years(given))


def _is_whole_year(given: Any) -> bool:
    return np.asarray(given).dtype.kind in "iuf" and given % 1 == 0 and int(given) in ALL_YEARS
