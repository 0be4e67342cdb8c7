"""Mortality tables: q by age and calendar year, with or without simulated paths."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.spans import ALL_YEARS, overlap
from xlmort.core.warnings import warn
from xlmort.tables.surface import Surface, constant, piecewise

ActsOn = Literal["q", "mu"]
Beyond = Literal["refuse", "flat", "trend"]

LOWEST_CLOSING_AGE = 105  # a table that stops earlier, with q < 1, does not say when life ends
_TREND_YEARS = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Table(Surface):
    """A mortality table. Published, projected and adjusted tables are all of this type."""

    KIND: ClassVar[str] = "table"

    closes_at: int  # q is 1 from this age on, in every year and on every path
    is_closed: bool
    open_age: int | None = None  # where its source has an open age group, through which it is continued
    exposures: pd.Series | None = None  # by age, in the last year of the fit behind it
    counterpart: Callable[[], "Table"] | None = None  # the reference or partner that it was projected with
    # For a liability on this table, if it comes from an experience by lives that does not hold by amounts.
    amounts_gap_warnings: tuple[str, ...] = ()

    def facts(self) -> dict[str, object]:
        return {**super().facts(), "q is 1 from age": self.closes_at if self.is_closed else "not closed"}

    def at(self, ages: Ints, years: Ints, block: Block = CENTRAL) -> Floats:
        return piecewise(ages < self.closes_at, self._living, constant(1.0), ages, years, block)

    def _living(self, ages: Ints, years: Ints, block: Block) -> Floats:
        if ages.min() < self.ages.start:
            raise MortError(
                f"age {ages.min()} is below the table's first age, {self.ages.start}. Add younger ages with MORT_BLEND."
            )
        self.require_years(years)
        for driver in self.drivers:
            if driver.caution and not (block.paths and block.paths.start) and years.max() >= driver.first_year:
                warn(driver.caution)
        return self.require_known(self.lookup(ages, years, block), ages, years)

    def within(self, years: range) -> "Table":
        return replace(self, years=overlap(self.years, years))

    def require_closed(self) -> None:
        if not self.is_closed:
            raise MortError(
                f"the table is not closed: it stops at age {self.ages[-1]}, and older ages are needed. "
                "Close it with MORT_CLOSE, or give a term that ends sooner."
            )


def force_of(q: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-q))


def q_of(force: Floats) -> Floats:
    return np.asarray(-np.expm1(-force))


def scaled(q: Floats, factor: Floats, acts_on: ActsOn) -> Floats:
    """Multiply q, or the force of mortality. q = 1 stays 1, and no q exceeds it."""
    with np.errstate(invalid="ignore"):
        result = q * factor if acts_on == "q" else q_of(force_of(q) * factor)
    np.minimum(result, 1.0, out=result)
    return np.where(q == 1, 1.0, result) if q.max(initial=0) == 1 or np.isnan(q).any() else np.asarray(result)


def extended(table: Table, beyond: Beyond) -> Table:
    """Carry each age on from its last known year: level, or at the central path's recent rate of change."""
    if beyond == "refuse" or not table.is_generational:
        return table
    central = table.grid(table.ages, table.listed)[..., 0]
    known, rows = ~np.isnan(central), np.arange(len(central))
    last = known.shape[1] - 1 - known[:, ::-1].argmax(axis=1)
    first = np.maximum(last - _TREND_YEARS, known.argmax(axis=1))
    yearly = np.ones(len(rows))
    if beyond == "trend":
        then, now = central[rows, first], central[rows, last]
        measurable = (then > 0) & (first < last)
        yearly[measurable] = (now / np.where(measurable, then, 1))[measurable] ** (1 / (last - first)[measurable])

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        row = ages - table.ages.start
        later = np.maximum(years - table.listed.start - last[row], 0)
        return scaled(table.lookup(ages, years - later, block), (yearly[row] ** later)[..., None], "q")

    return replace(table, years=range(table.years.start, ALL_YEARS.stop), lookup=lookup)
