"""Dates as decimal years, in which 2026.5 is the middle of 2026, and conversion from Excel's serial numbers."""

import calendar
import datetime
import math
import re
from numbers import Real
from typing import Any

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.core.errors import MortError
from xlmort.core.spans import ALL_YEARS

DAYS_FROM_1900_TO_1904 = 1462
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_LAST_SERIAL = 219_512  # 31 December 2500


def are_years(numbers: Floats) -> bool:
    """A column holds years only if every number in it could be one; otherwise it holds date serials."""
    known = numbers[~np.isnan(numbers)]
    return bool(((known >= ALL_YEARS.start) & (known < ALL_YEARS.stop)).all())


def serial_days(serials: Floats) -> Objects:
    """Excel's date serials as days. Those that are no date become NaT."""
    valid = (serials >= 1) & (serials <= _LAST_SERIAL)
    whole = np.floor(np.where(valid, serials, 1)).astype(np.int64)
    # Excel counts a 29 February 1900 that never was.
    days = np.datetime64("1899-12-30") + (whole + (whole < 60)).astype("timedelta64[D]")
    return np.where(valid, days, np.datetime64("NaT", "D"))


def decimal_years(days: Objects, *, year_end: bool = False) -> Floats:
    """Year + days elapsed / days in that year. With `year_end`, 31 December is the end of its year."""
    years = days.astype("datetime64[Y]")
    start = years.astype("datetime64[D]")
    day = np.timedelta64(1, "D")
    length = ((years + np.timedelta64(1, "Y")).astype("datetime64[D]") - start) / day
    elapsed = (days - start) / day
    if year_end:
        elapsed = np.where(elapsed == length - 1, length, elapsed)
    return np.asarray(years.astype(np.int64) + 1970 + elapsed / length)


def is_new_years_eve(given: Any) -> bool:
    """Whether one valuation date is 31 December, which `valuation_years` does not tell from the next day."""
    value = np.asarray(given)
    if value.dtype.kind in "iuf":
        return not are_years(value.astype(float)) and str(serial_days(value.astype(float))).endswith("-12-31")
    return str(value)[4:10] == "-12-31"


def _remedy(number: float) -> str:
    if _LAST_SERIAL < number < 1e6:
        return "Excel's DATE adds 1900 to an earlier year, so write such a date as a decimal year, such as 1879.5."
    return "Give a year such as 2026, or a date such as DATE(2025, 12, 31)."


def valuation_years(given: Any) -> Floats:
    """Years, date serials, dates or ISO text as decimal years."""
    values = np.asarray(given)
    if values.dtype.kind in "iuf":
        numbers = values.astype(float)
        if np.isnan(numbers).any():
            raise MortError("is blank. Give a year or a date.")
        if are_years(numbers):
            return numbers
        days = serial_days(numbers)
        if ((numbers < ALL_YEARS.start) | np.isnat(days)).any():
            wrong = numbers[(numbers < ALL_YEARS.start) | np.isnat(days)].flat[0]
            raise MortError(f"{wrong:.10g} is neither a year nor a date. {_remedy(wrong)}")
        if (numbers < ALL_YEARS.stop).any():
            raise MortError("mixes years and dates. Give only years, or only dates.")
    else:
        if any(str(value) in ("NaT", "None", "nan", "") for value in values.flat):
            raise MortError("is blank. Give a year or a date.")
        try:
            # numpy would also read "today", which no repeatable valuation can rest on.
            if not all(ISO_DATE.match(str(value)) for value in values.flat):
                raise ValueError
            days = values.astype("datetime64[D]")
        except (TypeError, ValueError):
            raise MortError(
                "is neither a year nor a date. Give a year such as 2026, or a date as 2026-06-30."
            ) from None
    return decimal_years(days, year_end=True)


def date_text(value: Any) -> str | None:
    """A date, Excel's serial number for one, or a year with a fraction, as 2026-06-30. None for anything else."""
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)[:10]
    if isinstance(value, str):
        return value[:10] if ISO_DATE.match(value) else None
    if not isinstance(value, Real) or not ALL_YEARS.start <= (number := float(value)) < math.inf:
        return None
    if number >= ALL_YEARS.stop:
        return None if np.isnat(day := serial_days(np.asarray(number))) else str(day)
    return f"{_day_of(number)} ({number:.15g})" if number % 1 else None


def _day_of(year: float) -> datetime.date:
    days = (365 + calendar.isleap(int(year))) * (year % 1)
    return datetime.date(int(year), 1, 1) + datetime.timedelta(int(days + 1e-6))


def with_date(title: str, date: str | None) -> str:
    """A title gives its date as a decimal year, in which 31 December 2025 reads as 2026."""
    if date is None or not ISO_DATE.fullmatch(date):
        return title
    return re.sub(rf"(?<= at | in ){re.escape(f'{float(valuation_years(date)):.6g}')}(?!\S)", date, title)
