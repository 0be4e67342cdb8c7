"""When in each calendar year a life has its birthday."""

import calendar
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.tables.survival import floor

_END_OF_FEBRUARY = 59  # days elapsed on 29 February, and in other years on 1 March


class Birthdays(NamedTuple):
    """Each life's year of birth, and its birthday as a fraction of a common year and of a leap year."""

    born: Ints  # the year
    common: Floats  # the fraction of a common year that has passed on the birthday
    leap: Floats

    def take(self, rows: Ints | Flags) -> "Birthdays":
        return Birthdays(self.born[rows], self.common[rows], self.leap[rows])

    def within(self, year: int) -> Floats:
        """The fraction of this year that has passed on each birthday."""
        return self.leap if calendar.isleap(year) else self.common

    def reaching(self, age: int) -> Floats:
        """The decimal year in which each life reaches this age."""
        years = self.born + age
        return np.asarray(years + np.where(is_leap(years), self.leap, self.common))


def is_leap(years: Ints) -> Flags:
    return np.asarray((years % 4 == 0) & ((years % 100 != 0) | (years % 400 == 0)))


def birthdays(birth: Floats, on_days: bool) -> Birthdays:
    """With `on_days`, a birthday recurs on its calendar date; otherwise at the same fraction of each year."""
    years = floor(birth).astype(np.int64)
    fraction = np.maximum(birth - years, 0)
    if not on_days:
        return Birthdays(years, fraction, fraction)
    leap = is_leap(years)
    day = np.round(fraction * (365 + leap))
    common = day - (leap & (day > _END_OF_FEBRUARY))
    return Birthdays(years, common / 365, (day + (~leap & (day >= _END_OF_FEBRUARY))) / 366)


def next_day(moments: Floats) -> Floats:
    return np.asarray(moments + 1 / (365 + is_leap(floor(moments).astype(np.int64))))
