"""The valuation basis: the tables, interest and increases, and how pensions are paid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.tables.operations.adjust import adjust
from xlmort.tables.survival import Survival
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.annuities import SpouseCover
from xlmort.valuation.contingencies.increases import Indexation
from xlmort.valuation.contingencies.payments import AnnuityForm, Payments
from xlmort.valuation.contingencies.yield_curve import Curve

SpouseTables = Literal["always", "after_death"]

_CONTINUOUS_STEPS = 48  # a year, for a spouse's pension that is paid continuously
_MOST_YEARS = 152  # that anybody lives


class LifeTables(NamedTuple):
    """The tables for one sex in one group: for members in retirement, for members before it, and for spouses."""

    member: Table | None
    before: Table | None
    spouse: Table | None


@dataclass(frozen=True, eq=False)
class ValuationBasis:
    """The assumptions of a valuation."""

    tables: Sequence[LifeTables]  # of each group's women, and then its men
    interest: Curve | float
    indexation: Indexation
    date: float
    form: AnnuityForm  # without its guarantee, which each life has for itself
    frequency: int
    cover: SpouseCover
    spouse_tables: SpouseTables
    stress: Callable[[Table], Table] | None = None  # a change to every table, made after any member's own loading
    needs_year_ends: bool = False  # whether spouses' survival is wanted to the end of each year, as well as to payments

    @property
    def has_paths(self) -> bool:
        return any(table.paths for table in self.distinct_tables)

    @property
    def distinct_tables(self) -> list[Table]:
        return list(dict.fromkeys(table for own in self.tables for table in own if table))

    def with_tables(self, change: Callable[[Table], Table], spouses: bool = True) -> "ValuationBasis":
        """The basis with `change` applied to its tables. A table used twice stays one object, which spares work."""
        changed = {table: change(table) for table in self.distinct_tables}

        def of(own: LifeTables) -> LifeTables:
            member, before, spouse = (table and changed[table] for table in own)
            return LifeTables(member, before, spouse if spouses else own.spouse)

        return replace(self, tables=[of(own) for own in self.tables])

    def stressed(self) -> "ValuationBasis":
        return replace(self.with_tables(self.stress), stress=None) if self.stress else self

    def discount(self, times: Floats) -> Floats:
        if isinstance(self.interest, Curve):
            return self.interest.discount(times)
        return np.asarray(np.exp(-np.log1p(self.interest) * times))

    def with_longevity_shock(self) -> "ValuationBasis":
        """The basis with Solvency II's standard shock: every q is 20% lower."""
        return replace(self, stress=partial(adjust, shock="longevity"))

    def survival(self, table: Table | None, ages: Floats, durations: Floats, wait: Floats | float = 0) -> Survival:
        """Survival to these durations of lives who are of these ages now, given that they live for the time `wait`."""
        assert table
        wait = np.broadcast_to(wait, ages.shape)
        durations = np.maximum(durations - wait[:, None], 0)
        return Survival(table, ages + wait, self.date + wait, durations, uniform=self.form.method == "udd")

    @cached_property
    def next_days(self) -> Floats:
        """For each rule or rate, the time to its day of increase; NaN for the pension's anniversary."""
        return self.indexation.next_days(self.date)

    @cached_property
    def fixed_days(self) -> Floats:
        """The distinct times to a fixed day of increase."""
        return np.unique(self.next_days[~np.isnan(self.next_days)])

    @property
    def is_continuous(self) -> bool:
        return self.form.timing == "continuous"

    @property
    def cycle(self) -> float:
        """The time after which the pattern of a pension's payments repeats."""
        return 1.0 if self.is_continuous or self.form.method == "woolhouse" else 1 / self.frequency

    @cached_property
    def spouse_dates(self) -> Payments:
        """Spouses are paid on the dates on which pensions in payment now are, so one list serves for all.

        Where survival to the end of each year is needed, the year ends with a payment of nothing.
        """
        form = replace(self.form, timing="mid") if self.is_continuous else self.form
        frequency = _CONTINUOUS_STEPS if self.is_continuous else self.frequency
        paid = form.for_years(_MOST_YEARS, np.zeros(1), frequency, [], by_payment=True)
        times, amounts, _, periods, due = (values.reshape(_MOST_YEARS, -1) for values in paid)
        if self.spouse_tables == "after_death" or self.needs_year_ends:
            ends = np.arange(1.0, _MOST_YEARS + 1)[:, None]
            times, amounts = np.hstack([times, ends]), np.hstack([amounts, 0 * ends])
            periods, due = np.hstack([periods, periods[:, -1:]]), np.hstack([due, due[:, -1:]])
        return Payments(*(values.ravel() for values in (times, amounts, times, periods, due)))

    @property
    def spouse_dates_a_year(self) -> int:
        return len(self.spouse_dates.times) // _MOST_YEARS

    @cached_property
    def _payment_phases(self) -> Floats:
        steps = np.arange(2 * (_CONTINUOUS_STEPS if self.is_continuous else self.frequency))
        return (steps if self.form.delay % 1 else steps[::2]) / len(steps)

    @cached_property
    def _changes_of_rates(self) -> Floats:
        """The times at which the force of mortality jumps for every age: the new year, and the dates of shocks."""
        dates = [0, *(date for table in self.distinct_tables for date in table.shock_dates)]
        return np.asarray(np.subtract(dates, self.date), float)

    @cached_property
    def kinks_in_age(self) -> Floats:
        """The fractions of a year of age between which survival to each payment date is a smooth function of age."""
        days = self.fixed_days if self.is_continuous else np.zeros(0)
        return np.asarray(
            np.concatenate([self._payment_phases, -self._changes_of_rates, -days, np.arange(12) / 12]) % 1
        )

    @cached_property
    def kinks_before_retirement(self) -> Floats:
        """The same in age less retirement age: where a payment crosses a new year, an increase or a curve's term."""
        terms = self.interest.terms if isinstance(self.interest, Curve) else np.zeros(0)
        crossed = np.unique(np.concatenate([[0], terms, self._changes_of_rates, self.fixed_days]) % 1)
        return np.asarray((self._payment_phases - crossed[:, None]).ravel() % 1)
