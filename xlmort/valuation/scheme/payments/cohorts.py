"""Payment dates and survival at the model points of members and of spouses.

Survival is the costly part of a valuation, and depends on little but the date of birth. So it is calculated at model
points, whatever the members' benefits, and each life's own is interpolated from theirs.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.paths import CENTRAL, Block
from xlmort.tables.survival import Survival, floor, lifespan
from xlmort.tables.table import Table
from xlmort.valuation.scheme.basis import LifeTables, ValuationBasis
from xlmort.valuation.scheme.benefits import Lives
from xlmort.valuation.scheme.payments.model_points import (
    AgeBands,
    Interpolation,
    ModelPoints,
    age_bands,
    model_points,
)

POINTS_AT_ONCE = 96


def member_points(lives: Lives, basis: ValuationBasis, nodes: int) -> ModelPoints:
    """Model points for the members, in order of tables, of whether deferred, and of age.

    Deferred members share points if their payments fall at the same ages, as monthly ones from 60 and from 65.5 do.
    """
    deferred = lives.retirement > 0
    own, to_go = (
        age_bands(lives.age, basis.kinks_in_age),
        age_bands(lives.age - lives.retirement, basis.kinks_before_retirement),
    )
    bands = AgeBands(
        np.where(deferred, np.maximum(own.low, to_go.low + lives.retirement), own.low),
        np.where(deferred, np.minimum(own.high, to_go.high + lives.retirement), own.high),
    )
    terms, ungrouped = [(lives.retirement / basis.cycle % 1).round(9) % 1], in_last_year(lives.age, basis)
    if basis.is_continuous:
        # The quadrature has a break where the guarantee ends.
        terms, ungrouped = [*terms, lives.guarantee % 1], ungrouped | (lives.guarantee % 1 > 0)
    return model_points(lives.age, 2 * lives.tables + deferred, terms, bands, nodes, ungrouped)


def in_last_year(ages: Floats, basis: ValuationBasis) -> Flags:
    """Deaths are uniform in a table's last year, and survival from an age within it is far from polynomial."""
    return ages >= earliest_closing_age(basis) - 1


def earliest_closing_age(basis: ValuationBasis) -> int:
    return min(table.closes_at for own in basis.tables for table in (own.member, own.spouse) if table)


def runs(*keys: Ints | Flags) -> list[slice]:
    """The runs in which none of the keys changes."""
    edges = np.flatnonzero(np.any([key[1:] != key[:-1] for key in keys], axis=0)) + 1
    return [slice(*pair) for pair in itertools.pairwise([0, *edges.tolist(), len(keys[0])])]


def _on_paths(survival: Survival, blocks: Sequence[Block]) -> Floats:
    """Shaped (point, path, duration), with one path if the table has none."""
    found = [survival.on(block).transpose(0, 2, 1) for block in (blocks if survival.table.paths else blocks[:1])]
    return np.ascontiguousarray(found[0]) if len(found) == 1 else np.concatenate(found, axis=1)


def _stacked(survivals: list[Survival], blocks: Sequence[Block]) -> Floats:
    """The same with a point for each age and loading, from the survival under each loading."""
    found = [_on_paths(each, blocks) for each in survivals]
    return found[0] if len(found) == 1 else np.stack(found, axis=1).reshape(-1, *found[0].shape[1:])


class CohortSurvival(NamedTuple):
    """Survival at the model points, shaped (point, path, duration).

    That on the main table is `retired`. If there is another before retirement, it starts at the earliest retirement.
    """

    retired_to_pensions: Floats
    retired_to_spouse_dates: Floats
    retired_to_retirement: Floats  # at each of the retirement ages
    working_to_spouse_dates: Floats
    working_to_retirement: Floats


class Cohorts:
    """Some model points of members on the same tables, who are all deferred or all in payment.

    A deferred point's schedule of `pensions` runs back from retirement to the valuation date, so that it serves for any
    retirement age. With several loadings, there is a point for each age and loading.
    """

    def __init__(
        self,
        ages: Floats,
        lives: Lives,
        points: Ints,
        basis: ValuationBasis,
        tables: Sequence[LifeTables],
        spouse_years: int,
    ) -> None:
        """`points` are those of each of the `lives`, among the `ages`. There are `tables` for each loading."""
        self.ages, self.basis, self.tables = ages, basis, tables
        self.is_deferred, self.retirement_ages = bool(lives.retirement[0]), np.unique(lives.retirement)
        retirement, guarantee = np.zeros((2, len(ages)))
        np.maximum.at(retirement, points.ravel(), np.repeat(lives.retirement, points.shape[1]))
        guarantee[points] = lives.guarantee[:, None]
        self.longest_defer = np.maximum(retirement - self.ages, 0)
        self.starts = np.maximum(self.longest_defer - basis.cycle * floor(self.longest_defer / basis.cycle), 0)

        assert tables[0].member
        self.years = math.ceil(lifespan(tables[0].member, self.ages).max())
        kinks = [np.full_like(self.ages, time) for time in (-basis.date, *basis.fixed_days)]
        kinks += [-self.ages, self.starts + guarantee]
        self.pensions = basis.form.for_years(self.years, self.starts, basis.frequency, kinks, by_payment=True)
        self.dates_a_year = self.pensions.times.shape[1] // self.years
        self.discount = basis.discount(self.pensions.times)
        self.spouse_years = spouse_years
        self.spouse_dates = spouse_years * basis.spouse_dates_a_year
        deferred_years = min(math.ceil(self.longest_defer.max()), spouse_years)
        self.deferred_spouse_dates = deferred_years * basis.spouse_dates_a_year
        self.has_table_before = self.is_deferred and tables[0].before is not tables[0].member

    def repeated(self, values: Floats) -> Floats:
        """From a row for each age, one for each age and loading."""
        return values if len(self.tables) == 1 else np.repeat(values, len(self.tables), axis=0)

    @cached_property
    def _shares_dates(self) -> bool:
        """Whether members are paid on the same dates as spouses, as those in payment mostly are."""
        times = self.pensions.times
        return not self.is_deferred and np.array_equal(times[0], self.basis.spouse_dates.times[: times.shape[1]])

    @property
    def _wait(self) -> Floats | float:
        """The time from which the main table serves."""
        return np.maximum(math.floor(self.retirement_ages[0]) - self.ages, 0) if self.has_table_before else 0

    @cached_property
    def _survivals(self) -> tuple[list[Survival], list[Survival]]:
        basis, longest = self.basis, self.longest_defer[:, None]
        spouse_dates = np.tile(basis.spouse_dates.times[: self.spouse_dates], (len(self.ages), 1))
        retiring = np.clip(self.retirement_ages - self.ages[:, None], 0, longest)
        own = self.pensions.times[:, self.spouse_dates :] if self._shares_dates else self.pensions.times
        durations = np.hstack([retiring, spouse_dates, own])
        retired = [basis.survival(each.member, self.ages, durations, self._wait) for each in self.tables]
        durations = np.hstack([retiring, np.minimum(spouse_dates[:, : self.deferred_spouse_dates], longest)])
        working = [basis.survival(each.before, self.ages, durations) for each in self.tables if self.has_table_before]
        return retired, working

    def survival(self, blocks: Sequence[Block]) -> CohortSurvival:
        retired = _stacked(self._survivals[0], blocks)
        working = _stacked(self._survivals[1], blocks) if self.has_table_before else retired
        ages = len(self.retirement_ages)
        own = ages if self._shares_dates else ages + self.spouse_dates
        return CohortSurvival(
            retired[..., own : own + self.pensions.times.shape[1]],
            retired[..., ages : ages + self.spouse_dates],
            retired[..., :ages],
            working[..., ages : ages + self.deferred_spouse_dates],
            working[..., :ages],
        )

    def to_whole_years(self, years: int) -> tuple[Floats, Floats]:
        """Central survival to the times 0, 1... `years` as (point, time): on the main table, and before retirement."""
        basis, times = self.basis, np.tile(np.arange(years + 1.0), (len(self.ages), 1))
        retired = working = [basis.survival(each.member, self.ages, times, self._wait) for each in self.tables]
        if self.has_table_before:
            until_retirement = np.minimum(times, self.longest_defer[:, None])
            working = [basis.survival(each.before, self.ages, until_retirement) for each in self.tables]
        return _stacked(retired, [CENTRAL])[:, 0], _stacked(working, [CENTRAL])[:, 0]


class Spouses:
    """The model points of all the spouses, and their survival to each of the spouses' payment dates."""

    def __init__(self, lives: Lives, basis: ValuationBasis, nodes: int) -> None:
        self.basis = basis
        couples = np.flatnonzero(lives.has_spouse)
        ages, tables = lives.spouse_age[couples], lives.spouse_tables[couples]
        shape = (len(lives.age), nodes)
        self.interpolation = Interpolation(np.zeros(shape, np.int64), np.zeros(shape))
        self.ages, self.tables = ages, tables
        if couples.size:
            bands = age_bands(ages, basis.kinks_in_age)
            points = model_points(ages, tables, [], bands, nodes, in_last_year(ages, basis))
            self.interpolation.points[couples], self.interpolation.shares[couples] = points.of_life, points.shares
            self.ages, self.tables = points.ages, tables[points.representative]
        self.years = np.zeros(len(self.ages), np.int64)
        for here, own in self._batches():
            self.years[here] = np.ceil(np.max([lifespan(table, self.ages[here]) for table in own], axis=0))
        self.cells = int(self.years.sum()) * basis.spouse_dates_a_year
        self._kept: list[tuple[slice, list[Survival]]] | None = None

    def _batches(self) -> Iterator[tuple[slice, list[Table]]]:
        """Some points, with the spouses' table and then any that serves while the member lives."""
        for here in runs(self.tables, np.arange(len(self.ages)) // POINTS_AT_ONCE) if len(self.ages) else ():
            member, _, spouse = self.basis.tables[self.tables[here.start]]
            yield (
                here,
                [table for table in (spouse, member if self.basis.spouse_tables == "after_death" else None) if table],
            )

    def _survivals(self) -> Iterator[tuple[slice, list[Survival]]]:
        for here, tables in self._batches():
            times = self.basis.spouse_dates.times[None, : self.years[here].max() * self.basis.spouse_dates_a_year]
            yield here, [self.basis.survival(table, self.ages[here], times) for table in tables]

    def survival(self, blocks: Sequence[Block], keep: bool) -> list[Floats]:
        """Shaped (point, path, date), on each of the tables. With `keep`, the next call is quicker."""
        if keep and self._kept is None:
            self._kept = list(self._survivals())
        has_paths = any(table.paths for _, tables in self._batches() for table in tables)
        paths = sum(len(block.paths or [0]) for block in blocks) if has_paths else 1
        shape = (len(self.ages), paths, self.years.max(initial=0) * self.basis.spouse_dates_a_year)
        alive = [np.zeros(shape) for _ in range(2 if self.basis.spouse_tables == "after_death" else 1)]
        for here, survivals in self._kept or self._survivals():
            for into, survival in zip(alive, survivals, strict=True):
                found = _on_paths(survival, blocks)
                into[here, :, : found.shape[2]] = found
        return alive
