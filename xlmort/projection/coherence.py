"""The coherence of two projections: the ratio of their forces of mortality over time, and any crossover.

Two projections are coherent if that ratio converges at every age.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block, PathValues, Stat, as_stat, shared_paths, summarise
from xlmort.core.result import Result, recorded, with_value_column
from xlmort.core.spans import format_ranges, format_span, overlap
from xlmort.tables.surface import common_years
from xlmort.tables.table import Table, force_of

_LAST_YEARS = 10
_CONVERGED_DRIFT = 0.0005  # a year, in the log ratio: half a per cent in the last ten years


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Coherence(Result):
    """The ratio of one table's force of mortality to another's, by age and year."""

    KIND: ClassVar[str] = "coherence report"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "ratios": "The table's force of mortality divided by the other's, by age and year; key: an age or a stat",
        "by_age": "By age: the ratio in the first and last years, its final drift, "
        "and the year and probability of any crossover",
        "by_year": "By year: the mean ratio, the two period life expectancies over the common ages, "
        "and their difference; key: a stat",
        "crossovers": "The ages and years at which the ratio crosses 1 on the central path",
        "converges": "TRUE if at every age the central ratio moves by under 0.05% a year in the last ten years",
    }

    table: Table
    other: Table
    ages: range
    years: range  # the first is the one that later years are compared with
    paths: int

    @property
    def label(self) -> str:
        return f"{self.table.name} to {self.other.name}"

    def facts(self) -> dict[str, object]:
        crossing = self._crossing[self._crossing > 0]
        return {
            "table": self.table.name,
            "against": self.other.name,
            "ages": format_span(self.ages),
            "years": format_span(self.years),
            "mean ratio at start": float(np.exp(self._central[:, 0].mean())),
            "mean ratio at end": float(np.exp(self._central[:, -1].mean())),
            "largest yearly drift at end": float(np.abs(self._drift).max()),
            "converges": self.converges,
            "ages that cross": format_ranges(span_array(self.ages)[self._crossing > 0]) if crossing.size else "none",
            "first crossover": int(crossing.min()) if crossing.size else "none",
        }

    def _forces(self, ages: range, years: range, block: Block) -> list[Floats]:
        cells = span_array(ages)[:, None], span_array(years)[None, :]
        return [np.clip(force_of(each.at(*cells, block)), 1e-300, 1e3) for each in (self.table, self.other)]

    def _log_ratios(self, ages: range, years: range, block: Block) -> Floats:
        own, other = self._forces(ages, years, block)
        return np.asarray(np.log(own) - np.log(other))

    @cached_property
    def _central(self) -> Floats:
        return self._log_ratios(self.ages, self.years, CENTRAL)[..., 0]

    @property
    def _drift(self) -> Floats:
        span = min(_LAST_YEARS, len(self.years) - 1)
        return np.asarray((self._central[:, -1] - self._central[:, -1 - span]) / span)

    @cached_property
    def _crossing(self) -> Floats:
        """The first year in which each age's ratio is on the other side of 1; 0 if there is none."""
        crossed = self._central * self._central[:, :1] < -1e-20
        return np.asarray(crossed.any(axis=1) * (self.years.start + crossed.argmax(axis=1)))

    @property
    def converges(self) -> bool:
        return bool(np.abs(self._drift).max() < _CONVERGED_DRIFT)

    def ratios(self, stat: Stat = None) -> pd.DataFrame:
        def row(age: int) -> Floats:
            own = PathValues(lambda block: self._log_ratios(range(age, age + 1), self.years, block)[0], len(self.years))
            return np.exp(own.simulated(self.paths))

        stat = as_stat(stat, self.paths)
        values = np.exp(self._central) if stat is None else np.stack([summarise(row(age), stat) for age in self.ages])
        return pd.DataFrame(values, pd.Index(self.ages, name="age"), pd.Index(self.years, name="year"))

    @cached_property
    def by_age(self) -> pd.DataFrame:
        columns = {"start": np.exp(self._central[:, 0]), "end": np.exp(self._central[:, -1]), "drift": self._drift}
        columns["crossover"] = np.where(self._crossing > 0, self._crossing, np.nan)
        if self.paths:
            last = PathValues(lambda block: self._log_ratios(self.ages, self.years[-1:], block)[:, 0], len(self.ages))
            at_end = last.simulated(self.paths)
            columns["sd of log at end"] = at_end.std(axis=1, ddof=min(1, self.paths - 1))
            columns["chance crossed at end"] = (at_end * self._central[:, :1] < 0).mean(axis=1)
        return with_value_column(pd.DataFrame(columns, pd.Index(self.ages, name="age")), "end")

    def by_year(self, stat: Stat = None) -> pd.DataFrame:
        def on(block: Block) -> Floats:
            forces = self._forces(self.ages, self.years, block)
            own, other = (_expectancy(force) for force in forces)
            ratio = np.exp((np.log(forces[0]) - np.log(forces[1])).mean(axis=0))
            return np.concatenate(np.broadcast_arrays(ratio, own, other, own - other))

        stat, columns = as_stat(stat, self.paths), PathValues(on, len(self.ages) * len(self.years))
        values = columns.central() if stat is None else summarise(columns.simulated(self.paths), stat)
        names = ["mean ratio", "life expectancy", "other's life expectancy", "gap"]
        return with_value_column(pd.DataFrame(values.reshape(4, -1).T, pd.Index(self.years, name="year"), names), "gap")

    @property
    def crossovers(self) -> pd.DataFrame | str:
        crossing = self._crossing > 0
        if not crossing.any():
            return f"None up to {self.years[-1]}."
        sides = np.where(self._central[crossing, 0] > 0, "falls below", "rises above")
        columns = {"year": self._crossing[crossing], "the table": sides}
        return with_value_column(pd.DataFrame(columns, pd.Index(span_array(self.ages)[crossing], name="age")), "year")


def _expectancy(force: Floats) -> Floats:
    """The partial life expectancy from the first age to the end of the last, calculated as MORT_EX does."""
    alive = np.exp(-np.cumsum(force, axis=0))
    return np.asarray(alive.sum(axis=0) + (1 - alive[-1]) / 2)


@recorded
def coherence(
    table: Table, other: Table | None = None, *, from_year: int | None = None, to_year: int | None = None
) -> Coherence:
    """Check whether two projections stay together, from the ratio of their forces of mortality by age and year.

    Returns a report with the items `ratios`, `crossovers` and `converges`, among others. `other` defaults to the
    table's reference if it projects a spread, or to its partner in a couple. `from_year` and `to_year` default to the
    last fitted year and the last year that both tables have.
    """
    if other is None:
        if table.counterpart is None:
            raise MortError(
                "other: is needed, because the table is not the projection of a spread or a couple. "
                "Give a table to compare with."
            )
        other = table.counterpart()
    ages = overlap(*(range(each.ages.start, min(each.ages.stop, each.closes_at)) for each in (table, other)))
    known, listed = common_years(table, other)
    if not ages or len(listed) < 2:
        raise MortError("the tables need ages in common, and one must change over the years. Give projections.")
    last_fitted = max((driver.first_year - 1 for driver in (*table.drivers, *other.drivers)), default=listed.start)
    start = max(last_fitted, listed.start) if from_year is None else from_year
    years = range(start, (listed[-1] if to_year is None else to_year) + 1)
    if len(years) < 2 or overlap(years, known) != years:
        raise MortError(f"options: from_year and to_year must be two years in order, within {format_span(known)}.")
    paths = shared_paths(table=table.paths, other=other.paths)
    report = Coherence(table=table, other=other, ages=ages, years=years, paths=paths, warnings=other.warnings)
    report.facts()  # a missing rate is this function's failure, and not that of a later one
    return report
