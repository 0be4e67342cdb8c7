"""The valuation basis, and the payments and their probabilities for a pension of 1 a year."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.paths import Block
from xlmort.tables.survival import Survival, floor, lifespan
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.payments import AnnuityForm, Payments
from xlmort.valuation.contingencies.yield_curve import Curve

SpouseCover = Literal["always", "retired"]

_CONTINUOUS_STEPS = 48  # a year, for a spouse's pension that is paid continuously


class TablesForSex(NamedTuple):
    """The tables for one sex: for members in retirement, for members before it, and for spouses."""

    member: Table | None
    before: Table | None
    spouse: Table | None


class Lives(NamedTuple):
    """The sex, age and benefit terms of members, or of the model points that stand for them."""

    male: Flags
    age: Floats
    retirement: Floats  # an age; 0 for a pension in payment
    revaluation: Floats
    escalation: Floats

    @property
    def defer(self) -> Floats:
        return np.maximum(self.retirement - self.age, 0)

    def take(self, which: Ints | Flags | slice) -> "Lives":
        return Lives(self.male[which], *(values[which] for values in self[1:]))


class PaymentStream(NamedTuple):
    """The payments of a pension of 1 a year, shaped (life, payment).

    `values` are the discounted `amounts`. `probability` gives that of each payment, shaped (life, payment, path).
    `alive_at` holds the durations at which survival is needed.
    """

    times: Floats
    amounts: Floats
    values: Floats
    probability: Callable[[Block], Floats]
    alive_at: Floats
    due: Floats


@dataclass(frozen=True, eq=False)
class ValuationBasis:
    """The assumptions of a valuation: tables, interest, date, and how pensions are paid."""

    tables: Mapping[bool, TablesForSex]  # by whether the life is male
    interest: Curve | float
    date: float
    form: AnnuityForm
    frequency: int
    cover: SpouseCover

    def discount(self, times: Floats) -> Floats:
        if isinstance(self.interest, Curve):
            return self.interest.discount(times)
        return np.asarray(np.exp(-np.log1p(self.interest) * times))

    def survival(self, lives: Lives, durations: Floats) -> Callable[[Block], Floats]:
        """Survival of members of one sex: on the pre-retirement table until they retire, and on the main one after."""
        after, before, _ = self.tables[bool(lives.male[0])]
        assert after and before
        dates, defer, uniform = np.full(len(lives.age), self.date), lives.defer, self.form.method == "udd"
        if before is after or not defer.any():
            return Survival(after, lives.age, dates, durations, uniform=uniform).on
        working = Survival(before, lives.age, dates, np.minimum(durations, defer[:, None]), uniform=uniform)
        retired = Survival(
            after, lives.age + defer, dates + defer, np.maximum(durations - defer[:, None], 0), uniform=uniform
        )
        return lambda block: working.on(block) * retired.on(block)

    def spouse_survival(self, male: bool, ages: Floats, durations: Floats) -> Callable[[Block], Floats]:
        table = self.tables[male].spouse
        assert table
        durations = np.broadcast_to(durations, (len(ages), len(durations)))
        return Survival(table, ages, np.full(len(ages), self.date), durations, uniform=self.form.method == "udd").on

    def spouse_lifespan(self, male: Flags, ages: Floats) -> Floats:
        spans = np.zeros(len(ages))
        for sex, (_, _, table) in self.tables.items():
            if table:
                spans[male == sex] = lifespan(table, ages[male == sex])
        return spans

    def pension(self, lives: Lives) -> PaymentStream:
        """The members' own pensions, for lives of one sex."""
        table, ones = self.tables[bool(lives.male[0])].member, np.ones(len(lives.age))
        assert table
        paid = self.form.payments(
            start=lives.defer,
            term=np.inf * ones,
            lifespan=lifespan(table, lives.age),
            frequency=self.frequency * ones,
            escalation=lives.escalation,
            anniversaries=[-self.date * ones, -lives.age],
            by_payment=True,
        )
        amounts = paid.amounts * ((1 + lives.revaluation) ** lives.defer)[:, None]
        values = amounts * self.discount(paid.times)
        return PaymentStream(paid.times, amounts, values, self.survival(lives, paid.alive_at), paid.alive_at, paid.due)

    @cached_property
    def spouse_dates(self) -> Payments:
        """Spouses are paid on the dates on which pensions in payment now are, so one list serves for all."""
        continuous = self.form.timing == "continuous"
        form = replace(self.form, guarantee=0, timing="mid" if continuous else self.form.timing)
        longest = max(tables.spouse.closes_at + 1 for tables in self.tables.values() if tables.spouse)
        one = np.ones(1)
        frequency = (_CONTINUOUS_STEPS if continuous else self.frequency) * one
        paid = form.payments(
            start=np.zeros(1),
            term=np.inf * one,
            lifespan=longest * one,
            frequency=frequency,
            escalation=np.zeros(1),
            anniversaries=[],
            by_payment=True,
        )
        return Payments(*(values[0, np.argsort(paid.times[0], kind="stable")] for values in paid))

    def reversion(self, lives: Lives, dates: int) -> PaymentStream:
        """The spouses' pensions on the first `dates` of `spouse_dates`, given that the spouse is alive.

        The probability of each payment is that the member has died by then, while cover was in force.
        """
        times, shares, _, periods, due = (values[:dates] for values in self.spouse_dates)
        periods = floor(periods) if self.form.method == "woolhouse" else periods
        defer = lives.defer[:, None]
        growth = np.log1p(lives.revaluation)[:, None] * np.minimum(periods, defer)
        growth += np.log1p(lives.escalation)[:, None] * floor(np.maximum(periods - defer, 0))
        amounts, grid = shares * np.exp(growth), np.broadcast_to(times, growth.shape)
        cover_from = defer if self.cover == "retired" else np.zeros_like(defer)
        alive_at = np.hstack([cover_from, np.maximum(grid, cover_from)])
        survival = self.survival(lives, alive_at)

        def widowed(block: Block) -> Floats:
            alive = survival(block)
            return np.asarray(alive[:, :1] - alive[:, 1:])

        return PaymentStream(
            grid, amounts, amounts * self.discount(times), widowed, alive_at, np.broadcast_to(due, grid.shape)
        )

    def kinks(self, retirement_ages: Floats) -> Floats:
        """The fractions of a year of age between which every value is a smooth function of age."""
        steps = np.arange(2 * (_CONTINUOUS_STEPS if self.form.timing == "continuous" else self.frequency))
        paid = (steps if self.form.delay % 1 else steps[::2]) / len(steps)
        terms = np.unique(self.interest.terms % 1) if isinstance(self.interest, Curve) else np.zeros(1)
        tables = [table for own in self.tables.values() for table in own if table]
        shocks: Floats = self.date - np.array([date for table in tables for date in table.shock_dates])
        retiring = np.unique(retirement_ages % 1)[:, None] + np.append(-terms, [0, self.date, *shocks])
        return (
            np.concatenate([(np.append(retiring, 0)[:, None] + paid).ravel(), [self.date], shocks, np.arange(12) / 12])
            % 1
        )
