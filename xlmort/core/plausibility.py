"""The plausible range of each kind of number, and the warning for one outside it.

Every argument, option and column of members of one kind is judged here, so that a slip gets the same warning wherever
it is made. Tables are judged in `tables/checks.py`, and exposures in `populations/checks.py`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlmort.core.arrays import Flags, Floats
from xlmort.core.broadcasting import as_numbers, require
from xlmort.core.errors import listing
from xlmort.core.warnings import warn


class PlausibleRange(NamedTuple):
    """The values that a kind of quantity takes in ordinary work."""

    lowest: float
    highest: float
    remark: Callable[[float], str]  # on a value outside the range: how it was read, and what to write in its place
    also: tuple[float, ...] = ()  # values outside the range that are used by convention

    def excludes(self, values: ArrayLike) -> Flags:
        """Which values are outside the range. A blank, NaN, is not."""
        numbers = np.asarray(values, dtype=float)
        return np.asarray(((numbers < self.lowest) | (numbers > self.highest)) & ~np.isin(numbers, self.also))

    def check(self, values: ArrayLike, name: str) -> None:
        """Warn of the first value outside the range. `name` is that of the argument, option or column."""
        if (outside := self.excludes(values)).any():
            first = float(np.asarray(values, dtype=float)[outside].flat[0])
            warn(f"The {name.removeprefix('option ')} is {self.remark(first)}")

    def check_column(self, values: Floats, name: str, rows: ArrayLike) -> None:
        """The same for a column of members, naming the `rows` that are outside the range."""
        if (outside := self.excludes(values)).any():
            where = listing(np.asarray(rows)[outside], 3)
            warn(f"In row {where}, the {name} is {self.remark(float(values[outside][0]))}")


def _in_per_cent(unit: str) -> Callable[[float], str]:
    return lambda value: f"{100 * value:g}%{unit}. For {value:g}%, write {value:g}% or {value / 100:g}."


def _not_in_years(value: float) -> str:
    return f"{value:g} years. Give years, not months or days."


# Interest, inflation and pension increases. Real yields have been as low as -3%.
RATE = PlausibleRange(-0.05, 0.15, _in_per_cent(" a year"))
# What is added to a yield curve.
SPREAD = PlausibleRange(-0.05, 0.05, _in_per_cent(" a year"))
# A rate of mortality improvement that is meant to last.
IMPROVEMENT = PlausibleRange(-0.05, 0.05, _in_per_cent(" a year"))
# The yearly standard deviation of a rate of mortality, and of inflation.
VOLATILITY = PlausibleRange(0, 0.2, _in_per_cent(" a year"))
INFLATION_VOLATILITY = PlausibleRange(0, 0.1, _in_per_cent(" a year"))
# A Sharpe ratio, or a market price of risk.
PRICE_OF_RISK = PlausibleRange(-2, 2, _in_per_cent(""))
# The yearly multiplier by which a risk margin's capital is tapered.
CAPITAL_DECAY = PlausibleRange(
    0.5, 1, lambda decay: f"{decay:g}, a yearly multiplier. For a fall of {100 * decay:g}% a year, write {1 - decay:g}."
)
# What a swap's fixed leg adds to the expected pensions, and the share of the pensions that it covers.
PREMIUM = PlausibleRange(-0.05, 0.25, _in_per_cent(" of the pensions"))
HEDGE_RATIO = PlausibleRange(0, 2, _in_per_cent(" of the pensions"))
# A term or a deferment. 999 and 1000 are common ways of writing "for life".
DURATION = PlausibleRange(
    0, 150, lambda years: f"{years:g} years, longer than any life. Give years, not months or days.", (999, 1000, np.inf)
)
GUARANTEE = PlausibleRange(0, 30, _not_in_years)
CONVERGENCE_PERIOD = PlausibleRange(0, 100, _not_in_years)
# Between spouses, or as an age rating.
AGE_DIFFERENCE = PlausibleRange(-20, 20, _not_in_years)
# 0 stands for a pension in payment.
RETIREMENT_AGE = PlausibleRange(
    30, 85, lambda age: f"{age:g}. Give the age at which the pension starts, not the years until then.", (0,)
)
SPOUSE_AGE = PlausibleRange(
    16, 112, lambda age: f"{age:.4g}. Give the spouse's own age or date of birth, not the difference in age."
)
_YEARS_BEFORE_BASE = 15  # by which a date may precede a table's base year in ordinary work


def check_dates(dates: ArrayLike, base_year: int) -> None:
    """Warn of a date long before the base year of the table that it is used with.

    That is what a year of birth gives, or 2025-12-31 typed without quotes. A series of years that runs on to the base
    year, as for a chart, is not warned of.
    """
    years = np.unique(np.floor(np.asarray(dates, dtype=float)))
    steps = np.diff(np.append(years[years < base_year], base_year))
    if (steps > _YEARS_BEFORE_BASE).any():
        warn(
            f"The date is in {years[0]:g}, long before the base year, {base_year}. Give the date of valuation, not of "
            "birth; within a formula, write it as DATE(2025, 12, 31)."
        )


def check_study_start(start: float, first_entry: float) -> None:
    """Warn of a study that starts long before its records, as a subtraction for a date or a year of birth makes it."""
    if first_entry - start > _YEARS_BEFORE_BASE and np.isfinite(start):
        warn(
            f"The start is in {np.floor(start):g}, long before the first entry, in {np.floor(first_entry):g}. Leave it "
            "out to start there; within a formula, write a date as DATE(2015, 12, 31)."
        )


def rate_of(given: ArrayLike | None, argument: str, default: float | None = None) -> Floats:
    """A yearly rate of interest or increase: refused from 100%, and warned of outside its plausible range."""
    rates = as_numbers(given, argument, default)
    require(np.abs(rates) < 1, rates, argument, "is 100% or more a year. Write 2% as 0.02 or 2%.")
    RATE.check(rates, argument)
    return rates
