"""Improvement scales: yearly rates of mortality improvement by age and year, with or without simulated paths."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints, accumulate, distinct
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.spans import ALL_YEARS
from xlmort.tables.surface import Lookup, Surface, constant, piecewise
from xlmort.tables.table import ActsOn

# For a base year, the lookup of Π (1 - improvement) from it to each year, or of its inverse for earlier years.
Compounding = Callable[[int], Lookup]


class Excess(NamedTuple):
    """Mortality above the trend, as in a pandemic, that a scale first brings in and then runs off."""

    observed: range  # the years in which it was measured
    shares: Mapping[int, float]  # q over the trend's q, less 1, in the years in which that is material


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scale(Surface):
    """An improvement scale: the yearly fall in q, or in the force of mortality, by age and year."""

    KIND: ClassVar[str] = "scale"

    compounding: Compounding
    acts_on: ActsOn = "q"
    runs_off: Excess | None = None

    def facts(self) -> dict[str, object]:
        return {**super().facts(), "acts on": self.acts_on}

    @cached_property
    def reaches_zero(self) -> bool:
        """Whether nothing improves at the last age, so that nothing does above it."""
        return not np.nan_to_num(self.grid(self.ages[-1:], self.listed or ALL_YEARS[:1])).any()

    def at(self, ages: Ints, years: Ints, block: Block = CENTRAL) -> Floats:
        self.require_years(years)
        if ages.max() > self.ages[-1] and not self.reaches_zero:
            raise MortError(
                f"the scale ends at age {self.ages[-1]}, but age {ages.max()} is needed. Extend it with MORT_TAPER."
            )
        ages = np.maximum(ages, self.ages.start)
        rates = piecewise(ages < self.ages.stop, self.lookup, constant(0.0), ages, years, block)
        return self.require_known(rates, ages, years)


def year_by_year(improvement: Lookup) -> Compounding:
    """The compounding of any scale, found by multiplying out 1 - improvement over its years."""

    def compounding(base_year: int) -> Lookup:
        def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
            rows, row_of = distinct(ages)
            first, last = min(int(years.min()), base_year), max(int(years.max()), base_year)
            if first == last:
                return constant(1.0)(ages, years, block)
            rates = improvement(rows[None, :], np.arange(first + 1, last + 1)[:, None], block)
            products = np.empty((len(rates) + 1, *rates.shape[1:]))
            base = base_year - first
            products[base] = 1
            np.subtract(1, rates[base:], out=products[base + 1 :])
            np.subtract(1, rates[:base], out=products[:base])
            accumulate(np.multiply, products[base:])
            with np.errstate(divide="ignore"):
                accumulate(np.divide, products[base::-1])
            return np.asarray(products[years - first, row_of])

        return lookup

    return compounding
