"""Reading a table of rules for pension increases, and finding the rule that an option or a member names."""

import calendar
import datetime
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from xlmort.core.dates import serial_days
from xlmort.core.errors import MortError, error_prefix, listing, match_choice, normalise_name, shorten
from xlmort.core.plausibility import INFLATION_VOLATILITY, rate_of
from xlmort.core.result import Result, recorded
from xlmort.core.spans import ALL_YEARS
from xlmort.core.warnings import warn
from xlmort.sources.cells.date_text import read_dates
from xlmort.sources.cells.numerals import read_number
from xlmort.valuation.contingencies.increases import IncreaseRule, place_in_year
from xlmort.valuation.contingencies.yield_curve import Curve

_HEADERS = ("name", "index", "floor", "cap", "volatility", "date", "over")
_MONTH_DAY = re.compile(r"(?:\d{4}-|--)?(\d\d?)-(\d\d?)(?:[ T].*)?")
# As (month, day). A British user types 01-04 for 1 April, and a British spreadsheet takes 04-01 for 4 January.
_USUAL_DAYS = {(month, 1) for month in range(1, 13)} | {(4, 6)}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Increases(Result):
    """Named rules for pension increases."""

    KIND: ClassVar[str] = "increases"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "rules": "The rules as they were read",
        "rates": "Each rule's increase at the end of each year after the valuation date",
    }

    by_name: Mapping[str, IncreaseRule]

    @property
    def label(self) -> str:
        return listing(self.by_name, 4)

    def facts(self) -> dict[str, object]:
        return {"rules": len(self.by_name)}

    @property
    def rules(self) -> pd.DataFrame:
        rows = [
            {
                "index": rule.index.title if isinstance(rule.index, Curve) else rule.index,
                "floor": rule.floor if rule.floor > -1 else np.nan,
                "cap": rule.cap if rule.cap < np.inf else np.nan,
                "volatility": rule.volatility,
                "date": _day_in_words(rule.day),
                "over": "deferment" if rule.over_deferment else "year",
            }
            for rule in self.by_name.values()
        ]
        return pd.DataFrame(rows, pd.Index(self.by_name, name="name"))

    @property
    def rates(self) -> pd.DataFrame:
        years = np.arange(101)
        levels = {name: rule.in_payment(np.ones(1), years[None])[0] for name, rule in self.by_name.items()}
        return pd.DataFrame(levels, pd.Index(years, name="year")).pct_change()[1:]


@recorded
def read_increases(rules: pd.DataFrame | Sequence[Sequence[Any]]) -> Increases:
    """Read rules for pension increases from a pandas table, or a list of rows under a row of headers.

    The headers are `name` and `index`, which is a rate or a curve from `read_curve`; and optionally `floor`, `cap`,
    `volatility`, `date` (such as "04-01" or "1 April") and `over` ("deferment"). Returns the `increases` that
    `annuity`, `joint` and `liability` accept, whose `escalation` and `revaluation` may then name a rule.
    """
    rows = [list(rules), *rules.to_numpy(object).tolist()] if isinstance(rules, pd.DataFrame) else rules
    by_name: dict[str, IncreaseRule] = {}
    with error_prefix("rules"):
        for cells in _records(rows):
            name = str(cells.get("name", "")).strip()
            if not name[:1].isalpha():
                raise MortError(
                    f"a rule's name must start with a letter, as lpi5 does, and '{shorten(name)}' does not."
                )
            if normalise_name(name) in map(normalise_name, by_name):
                raise MortError(f"two rules are named '{shorten(name)}'. Rename one.")
            with error_prefix(shorten(name)):
                by_name[name] = _rule(name, cells)
    curves = [rule.index for rule in by_name.values() if isinstance(rule.index, Curve)]
    return Increases(by_name=by_name, warnings=tuple(warning for curve in curves for warning in curve.warnings))


def _records(rows: Sequence[Sequence[Any]]) -> list[dict[str, Any]]:
    """Each row's cells that are not blank, by header."""
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        raise MortError("needs a pandas table, or a list of rows.")
    filled = [{c: cell for c, cell in enumerate(row) if not _is_blank(cell)} for row in rows]
    top, *below = [cells for cells in filled if cells] or [{}]
    if not below or not {"name", "index"} <= {normalise_name(str(header)) for header in top.values()}:
        raise MortError("needs a row of headers, with name and index among them, and a row for each rule.")
    headers = {c: match_choice(str(header), _HEADERS, "header") for c, header in top.items()}
    if len(set(headers.values())) < len(headers) or any(cells.keys() - headers.keys() for cells in below):
        raise MortError(f"each column needs a header of its own, from {', '.join(_HEADERS)}.")
    return [{headers[c]: cell for c, cell in cells.items()} for cells in below]


def _is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else bool(np.ndim(cell) == 0 and pd.isna(cell))


def _rule(name: str, cells: Mapping[str, Any]) -> IncreaseRule:
    def rate(header: str, default: float) -> float:
        return float(rate_of(_number(cells[header], header), f"{header} of {name}")) if header in cells else default

    if "index" not in cells:
        raise MortError("has no index. Give a rate, which is 0 for a level pension, or a curve's handle.")
    with error_prefix("date"):
        day = day_of(cells.get("date"))
    with error_prefix("over"):
        over = match_choice(str(cells.get("over", "year")), ("year", "deferment"), "value")
    volatility = _number(cells.get("volatility", 0), "volatility")
    if not 0 <= volatility < 1:
        raise MortError("volatility: must be from 0 to 100%. Write 1.5% as 0.015 or 1.5%.")
    INFLATION_VOLATILITY.check(volatility, f"volatility of {name}")
    index = cells["index"] if isinstance(cells["index"], Curve) else rate("index", 0)
    if isinstance(index, Curve) and index.in_segments:
        raise MortError(
            "index: is a curve of segment rates, which serves only for discounting. Give a curve of inflation rates."
        )
    rule = IncreaseRule(index, name, rate("floor", -1), rate("cap", np.inf), volatility, day, over == "deferment")
    if rule.floor > rule.cap:
        raise MortError("the floor is above the cap. Swap them.")
    if volatility and not rule.is_bounded:
        warn(
            f"The volatility of {name} has no effect, since the rule has no floor or cap. "
            "Give a floor or a cap, or remove the volatility."
        )
    if rule.cap == 0 and rule.floor == 0 and not (isinstance(index, float) and index == 0):
        warn(f"The cap of {name} is 0, so it gives no increase. For no cap, leave the cell blank.")
    return rule


def _number(cell: Any, header: str) -> float:
    if (number := as_number(cell)) is None:
        given = f"a {cell.KIND}" if isinstance(cell, Result) else f"'{shorten(str(cell))}'"
        raise MortError(f"{header}: needs a rate{' or a curve' if header == 'index' else ''}, not {given}.")
    return number


def as_number(given: Any) -> float | None:
    """A number, also one written as "2.5%" or "2,5%". None for anything else, such as a rule's name."""
    if isinstance(given, str):
        return read_number(given.strip(), "comma" if "," in given else "point")
    return float(given) if isinstance(given, numbers.Real) and not isinstance(given, bool) else None


def day_of(given: Any) -> float | None:
    """The `place_in_year` of "04-01", "1 April", or any date on that day. None for a blank, or the anniversary."""
    if given is None or normalise_name(text := str(given).strip()) == "anniversary":
        return None
    in_words = bool(re.search(r"[^\W\d]{3}", text))
    if isinstance(given, numbers.Real):
        # A spreadsheet makes a date of what is typed as 04-01 or 1 April.
        day = serial_days(np.array([float(given) if float(given) >= ALL_YEARS.stop else 0]))[0]
    elif found := _MONTH_DAY.fullmatch(text):
        day = read_dates(np.array([f"2000-{found[1]}-{found[2]}"], object), None)[0]
    elif in_words:
        day = read_dates(np.array([f"{text} 2000"], object), None)[0]
    else:
        day = np.datetime64("NaT", "D")
    if np.isnat(day):
        raise MortError(f"'{shorten(text)}' is not a day of the year. Write it as 1 April, or as month-day: 04-01.")
    date: datetime.date = day.astype("datetime64[D]").item()
    if (date.day, date.month) in _USUAL_DAYS and date.day != date.month and not in_words:
        taken, likely = (
            _day_in_words(float(place_in_year(*each))) for each in ((date.month, date.day), (date.day, date.month))
        )
        warn(
            f"The day of increase is read as {taken}. If you mean {likely}, give the text {likely}. "
            f"To confirm, give the text {taken}."
        )
    return float(place_in_year(date.month, date.day))


def warn_of_a_day_with_yearly_payments() -> None:
    warn(
        "With yearly payments, each payment includes only the increases granted by the start of its year, "
        "so their day makes little or no difference. Give a frequency of 12 if pensions are monthly."
    )


def _day_in_words(day: float | None) -> str:
    if day is None:
        return "anniversary"
    month, days = divmod(round(day * 12 * 31), 31)
    return f"{days + 1} {calendar.month_name[month + 1]}"


def rule_of(given: float | str, increases: Increases | None, argument: str, day: float | None = None) -> IncreaseRule:
    """The rule that is named, or that of a plain rate granted on `day`."""
    if (rate := as_number(given)) is not None:
        return IncreaseRule(float(rate_of(rate, argument)), day=day)
    with error_prefix(argument):
        return named_rule(str(given), increases)


def named_rule(name: str, increases: Increases | None) -> IncreaseRule:
    if increases is None:
        raise MortError(
            f"'{shorten(name)}' is not a rate. If it names a rule, add increases= with the handle from MORT_INCREASES."
        )
    return increases.by_name[match_choice(name, increases.by_name, "rule")]
