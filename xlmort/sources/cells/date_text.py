"""Parsing dates written as text, and telling whether the day or the month comes first."""

import re
from typing import Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Objects
from xlmort.core.errors import MortError
from xlmort.sources.cells.words import plain

DateOrder = Literal["dmy", "mdy"]

_DATE = r"^(\d{1,4})\s*[-/.]\s*(\d{1,2})\s*[-/.]\s*(\d{1,4})(?:[ T]\d{1,2}:.*)?$"
_NAMED_MONTH = re.compile(
    r"(\d{1,2})(?:er|st|nd|rd|th)?[-/. ]*([^\W\d]{3,})[-/., ]*(\d{4}|\d\d)(?:[ :]\d\d?:.*)?"
    r"|([^\W\d]{3,})\.? (\d{1,2}),? (\d{4})"
)
_MONTH_NAMES = "jan, feb fev, mar mrz mrt maa mae, apr avr, may mai mei maj, jun juin, "
_MONTH_NAMES += "jul juil, aug aou, sep, oct okt, nov, dec dez"
_MONTHS = {start: month for month, starts in enumerate(_MONTH_NAMES.split(","), 1) for start in starts.split()}


def read_dates(texts: Objects, order: DateOrder | None) -> Objects:
    codes, distinct = pd.factorize(texts)
    spelled = pd.Series([_numeric_month(text) for text in distinct], dtype=object)
    first, second, third = spelled.str.extract(_DATE).astype(float).to_numpy().T
    year_first, year_last = first > 31, (first >= 1) & (first <= 31) & (third > 999)
    if (two_digits := (first <= 31) & (third < 100)).any():
        raise MortError(f"'{distinct[two_digits.argmax()]}' does not show its century. Write years with four digits.")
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
    days = months.astype("datetime64[D]") + np.where(valid, day - 1, 0).astype(np.int64).astype("timedelta64[D]")
    return np.asarray(
        np.where(valid & (days.astype("datetime64[M]") == months), days, np.datetime64("NaT", "D"))[codes]
    )


def _numeric_month(text: str) -> str:
    """Turn "23-Apr-1960" and "April 23, 1960" into "1960-4-23"."""
    found = _NAMED_MONTH.fullmatch(text.lower())
    if not found:
        return text
    day, name, year = found.groups()[:3] if found[1] else (found[5], found[4], found[6])
    month = _MONTHS.get(plain(name)[:3]) or _MONTHS.get(plain(name)[:4])
    return text if not month else f"{year}-{month}-{day}" if len(year) == 4 else f"{day}-{month}-{year}"


def refuse_half_converted(texts: Objects, days: Objects) -> None:
    """Refuse a column that Excel has partly converted to dates.

    Opening a file from another country, Excel swaps the day and month where it can, and leaves the rest as text.
    """
    parts = pd.Series(texts, dtype=object).str.extract(_DATE).astype(float).to_numpy()
    left = (parts[:, 0] <= 31) & (parts[:, 2] > 999)
    converted = days[~left & ~np.isnat(days)]
    months = converted.astype("datetime64[M]")
    day, month = (converted - months).astype(int) + 1, months.astype(int) % 12 + 1
    if left.any() and (parts[left, :2].max(axis=1) > 12).all() and (day <= 12).all() and (day != month).sum() > 1:
        raise MortError(
            f"dates such as '{texts[left][0]}' are text, and all the true dates have days up to 12: Excel has probably "
            "swapped their days and months. Give the original file's path, or import its dates as text."
        )
