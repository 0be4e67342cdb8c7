"""Dates written as text."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Objects
from xlmort.core.errors import MortError

DateOrder = Literal["dmy", "mdy"]

_DATE = r"^(\d{1,4})\s*[-/.]\s*(\d{1,2})\s*[-/.]\s*(\d{1,4})(?:[ T]\d{1,2}:.*)?$"
_NAMED_MONTH = re.compile(r"(\d{1,2})[-/. ]+([a-z]{3})[a-z]*[-/., ]+(\d{2,4})|([a-z]{3})[a-z]*\.? (\d{1,2}),? (\d{4})")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_dates(texts: Objects, order: DateOrder | None) -> Objects:
    codes, distinct = pd.factorize(texts)
    spelled = pd.Series([_numeric_month(text) for text in distinct], dtype=object)
    first, second, third = spelled.str.extract(_DATE).astype(float).to_numpy().T
    year_first, year_last = first > 31, (first <= 31) & (third > 999)
    if (two_digits := (first <= 31) & (third < 100)).any():
        raise MortError(f"'{distinct[two_digits.argmax()]}' leaves the century open. Write years with four digits.")
    if order is None:
        day_first, month_first = (year_last & (first > 12)).any(), (year_last & (second > 12)).any()
        if day_first == month_first and (year_last & (first != second)).any():
            example = distinct[(year_last & (first != second)).argmax()]
            raise MortError(f"'{example}' could have the day or the month first. Add dates=dmy or dates=mdy.")
        order = "mdy" if month_first else "dmy"
    year = np.where(year_first & (first > 999), first, np.where(year_last, third, np.nan))
    month = np.where(year_first | (order == "dmy"), second, first)
    day = np.where(year_first, third, first if order == "dmy" else second)
    valid = ~np.isnan(year) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64)
    return np.asarray(np.where(valid & (days.astype("datetime64[M]") == months), days, np.datetime64("NaT"))[codes])


def _numeric_month(text: str) -> str:
    """Turn "23-Apr-1960" and "April 23, 1960" into "1960-4-23"."""
    found = _NAMED_MONTH.fullmatch(text.lower())
    if not found:
        return text
    day, month, year = found.groups()[:3] if found[1] else (found[5], found[4], found[6])
    if month not in _MONTHS:
        return text
    return f"{year}-{_MONTHS.index(month) + 1}-{day}" if len(year) == 4 else f"{day}-{_MONTHS.index(month) + 1}-{year}"
