"""Pension increases: fixed, or linked to an index and held between a floor and a cap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.tables.survival import TINY, floor
from xlmort.valuation.contingencies.yield_curve import Curve

# The days before each month, in a common year and in a leap year.
_MONTH_STARTS = np.cumsum([[0, 31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30] for february in (28, 29)], axis=1)


def place_in_year(month: Ints | int, day: Floats | int) -> Floats:
    """A day's place in a year of twelve equal months, in which monthly payments fall on the same day of each."""
    return np.asarray((month - 1 + (day - 1) / 31) / 12)


def years_until(day: float, dates: Floats | float) -> Floats:
    """The time from each date to the next `day`, which is a `place_in_year`. It is 1 from the day itself."""
    years = floor(np.asarray(dates)).astype(np.int64)
    is_leap = (years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0))
    days, starts = (dates - years) * (365 + is_leap), _MONTH_STARTS[1 * is_leap]
    month = (starts <= np.asarray(days)[..., None] + 1e-6).sum(axis=-1)
    return _within_a_year(day - place_in_year(month, days - _MONTH_STARTS[1 * is_leap, month - 1] + 1))


def first_increase(next_day: Floats, start: Floats) -> Floats:
    """The time from a pension's `start` to its first increase, given that to the `next_day`: NaN for anniversaries."""
    return np.where(np.isnan(next_day), 1.0, _within_a_year(next_day - start))


def increases_by(periods: Floats, first: Floats) -> Ints:
    """How many increases are in the payments for these periods: those granted by the start of each."""
    return floor(periods - first[:, None] + 1).astype(np.int64)


def _within_a_year(years: Floats) -> Floats:
    return np.asarray(years + 1 + floor(-years))


@dataclass(frozen=True, eq=False)
class IncreaseRule:
    """A rule of increase. A plain rate is a rule with nothing else, and may be a column with a rate for each case."""

    index: Curve | Floats | float
    name: str = ""
    floor: float = -1.0
    cap: float = np.inf
    volatility: float = 0.0
    day: float | None = None  # the `place_in_year` at which it is granted; None for the pension's anniversary
    over_deferment: bool = False  # before retirement, the floor and the cap hold over the whole time, not each year

    @property
    def is_bounded(self) -> bool:
        return self.floor > -1 or self.cap < np.inf

    def in_payment(self, first: Floats, counts: Ints) -> Floats:
        """The growth from `counts` increases, shaped (case, payment), of which each case has its first at a time."""
        if not isinstance(self.index, Curve):
            return np.asarray(np.exp(np.log(self._held(np.asarray(1 + self.index), 1)) * counts))
        distinct, which = np.unique(first.round(12), return_inverse=True)
        yearly = self._yearly(distinct[:, None] + np.arange(counts.max(initial=0)))
        return np.asarray(np.hstack([np.ones((len(distinct), 1)), yearly.cumprod(axis=1)])[which[:, None], counts])

    def in_deferment(self, times: Floats) -> Floats:
        """The growth from the valuation date to these times. Part of a year has its share of that year's increase."""
        if not isinstance(self.index, Curve):
            rate = np.asarray(1 + self.index)
            return self._held(rate**times, times) if self.over_deferment else np.asarray(self._held(rate, 1) ** times)
        if self.over_deferment:
            return self._held(1 / self.index.discount(times), times)
        years = np.arange(np.ceil(times.max(initial=0)) + 1)
        return np.asarray(np.exp(np.interp(times, years, np.append(0, np.log(self._yearly(years[1:])).cumsum()))))

    def _yearly(self, times: Floats) -> Floats:
        """1 + the increase at each time: the curve's growth in the twelve months before it, or else in its first."""
        assert isinstance(self.index, Curve)
        times = np.maximum(times, 1)
        return self._held(self.index.discount(times - 1) / self.index.discount(times), 1)

    def _held(self, ratio: Floats, years: Floats | int) -> Floats:
        """The index's ratio over some years, held between floor and cap. With a volatility, its expected value."""
        lowest, highest = (1 + self.floor) ** years, (1 + self.cap) ** years
        if not self.volatility:
            return np.asarray(np.clip(ratio, lowest, highest))
        deviation = self.volatility * np.sqrt(np.maximum(years, TINY**3))
        expected = lowest + _black_call(ratio, lowest, deviation) if self.floor > -1 else ratio
        return np.asarray(expected - _black_call(ratio, highest, deviation) if self.cap < np.inf else expected)


def _black_call(forward: Floats, strike: Floats | float, deviation: Floats) -> Floats:
    """Black's formula for E[max(X - strike, 0)], where X is lognormal with mean `forward`."""
    from scipy.special import ndtr

    upper = np.log(forward / strike) / deviation + deviation / 2
    return np.asarray(forward * ndtr(upper) - strike * ndtr(upper - deviation))


@dataclass(frozen=True, eq=False)
class Indexation:
    """All the rules and plain rates of a scheme. A benefit refers to one by its number, counting the rules first."""

    rules: Sequence[IncreaseRule]
    rates: Floats
    day: float | None  # of the plain rates

    def next_days(self, date: float) -> Floats:
        """For each number, the time from `date` to the day of increase; NaN for the pension's anniversary."""
        days = [*(rule.day for rule in self.rules), self.day]
        times = [np.nan if day is None else years_until(day, date) for day in days]
        return np.repeat(np.array(times, float), [1] * len(self.rules) + [len(self.rates)])

    @property
    def is_level(self) -> Flags:
        """For each number, whether it gives no increase."""
        level = [not isinstance(rule.index, Curve) and rule.index == 0 and not rule.is_bounded for rule in self.rules]
        return np.append(np.array(level, bool), self.rates == 0)

    def in_payment(self, numbers: Ints, first: Floats, years: int) -> Floats:
        """Each benefit's growth after 0, 1, 2... increases, shaped (benefit, year)."""
        return self._each(numbers, years, lambda rule, here: rule.in_payment(first[here], np.arange(years)[None]))

    def in_deferment(self, numbers: Ints, times: Floats) -> Floats:
        """Each benefit's growth up to its own times, shaped (benefit, time)."""
        return self._each(numbers, times.shape[1], lambda rule, here: rule.in_deferment(times[here]))

    def _each(self, numbers: Ints, width: int, growth: Callable[[IncreaseRule, Ints], Floats]) -> Floats:
        found, kinds = np.empty((len(numbers), width)), np.minimum(numbers, len(self.rules))
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            here = np.flatnonzero(kinds == kind)
            is_plain = kind == len(self.rules)
            found[here] = growth(
                IncreaseRule(self.rates[numbers[here] - kind, None]) if is_plain else self.rules[kind], here
            )
        return found

    def with_indices(self, indices: dict[str, Curve | float]) -> "Indexation":
        """A copy in which the rules of these names have other indices."""
        return replace(self, rules=[replace(rule, index=indices.get(rule.name, rule.index)) for rule in self.rules])
