"""The amounts and probabilities of the payments to a few hundred lives and their spouses.

A benefit is level between one increase and the next. So the work for each payment is done once for a life, and summed
between increases; only the work for each year is done for each tranche.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, ratio_or_zero
from xlmort.tables.survival import TINY, floor
from xlmort.valuation.contingencies.increases import first_increase, increases_by
from xlmort.valuation.contingencies.payments import AnnuityForm
from xlmort.valuation.scheme.benefits import Benefits, Lives
from xlmort.valuation.scheme.payments.cohorts import Cohorts, CohortSurvival


class YearsOfPayment:
    """Which columns of a schedule each life is paid at its first level, which after one increase, and so on."""

    def __init__(self, start: Ints, first_increase: Ints, dates_a_year: int, dates: int, years: int) -> None:
        """`start` and `first_increase` are each life's columns. Nothing is paid before the start."""
        edges = np.empty((len(start), years + 2), np.int64)
        edges[:, 0], edges[:, 1], edges[:, -1] = 0, start, dates
        edges[:, 2:-1] = np.maximum(first_increase[:, None] + dates_a_year * np.arange(years - 1), start[:, None])
        self.dates, self.widths = dates, np.diff(np.minimum(edges, dates), axis=1)

    def spread(self, levels: Floats) -> Floats:
        """From (life, year) to (life, column)."""
        padded = np.hstack([np.zeros((len(levels), 1)), levels])
        return np.repeat(padded.ravel(), self.widths.ravel()).reshape(len(levels), self.dates)

    def sums(self, values: Floats) -> Floats:
        """From (life, column) to (life, year)."""
        used, sums = self.widths > 0, np.zeros(self.widths.shape)
        widths = self.widths[used]
        sums[used] = np.add.reduceat(values.ravel(), widths.cumsum() - widths)
        return sums[:, 1:]


def _columns_before(schedule: Floats, times: Floats) -> Ints:
    """How many columns of a schedule, of which the first year is given, come before each life's time."""
    years = floor(times)
    within = (schedule < (times - years - TINY)[:, None]).sum(axis=1)
    return np.asarray(years.astype(np.int64) * schedule.shape[1] + within)


def weighted(shares: Any, values: Floats) -> Floats:
    """A matrix of shares, dense or sparse, times values shaped (point, path, date)."""
    return np.asarray(shares @ values.reshape(len(values), -1)).reshape(shares.shape[0], *values.shape[1:])


def sums_by_year(values: Floats, years: Ints, width: int) -> Floats:
    """From (life, payment) to (life, year), given the year of each payment."""
    places = np.arange(len(values))[:, None] * width + years
    return np.bincount(places.ravel(), values.ravel(), len(values) * width).reshape(-1, width).astype(float, copy=False)


def sparse_rows(shares: Floats, columns: Ints, width: int) -> Any:
    """A sparse matrix with these shares at these columns of each row."""
    from scipy import sparse

    starts = np.arange(0, shares.size + 1, shares.shape[1])
    return sparse.csr_array((shares.ravel(), columns.ravel(), starts), shape=(len(shares), width))


class CertainPayments(NamedTuple):
    """Payments that need survival only to the start of the pension, shaped (life, payment): the guarantee's."""

    times: Floats
    shares: Floats  # of a year's pension
    due: Floats
    increases: Ints


class Payees:
    """Some lives of the same `Cohorts`, with their benefits. The benefits of each have one day of increase."""

    def __init__(
        self, cohorts: Cohorts, lives: Lives, benefits: Benefits, next_day: Floats, of_life: Ints, shares: Floats
    ) -> None:
        """`of_life` are each life's points among the cohorts' ages, with `shares` shaped (life, node, loading)."""
        self.cohorts, self.basis, self.lives, self.benefits = cohorts, cohorts.basis, lives, benefits
        self.next_day, self.defer, loadings = next_day, lives.defer, shares.shape[2]
        self.retirement = np.searchsorted(cohorts.retirement_ages, lives.retirement)
        self.lead, first = of_life[:, 0], of_life.min()
        self.points = slice(first * loadings, (of_life.max() + 1) * loadings)
        dense = np.zeros((len(shares), of_life.max() + 1 - first, loadings))
        for node in range(of_life.shape[1]):
            dense[np.arange(len(shares)), of_life[:, node] - first] += shares[:, node]
        self.shares = dense.reshape(len(shares), -1)

        years = max(cohorts.years, cohorts.spouse_years) - int(self.defer.min())
        self.years = max(years, int(lives.guarantee.max()), 0) + 2
        self.first_increase = first_increase(next_day, self.defer)
        indexation, life = self.basis.indexation, benefits.life
        self.revalued = indexation.in_deferment(benefits.revaluation, self.defer[life, None])[:, 0]
        self.growth = indexation.in_payment(benefits.escalation, (self.defer + self.first_increase)[life], self.years)

    def _levels(self, amounts: Floats) -> Floats:
        """Each life's yearly amount after 0, 1, 2... increases, from an amount for each benefit."""
        from scipy import sparse

        amounts, benefits = amounts * self.revalued, len(amounts)
        if benefits == len(self.defer):
            return np.asarray(amounts[:, None] * self.growth)
        starts = np.searchsorted(self.benefits.life, np.arange(len(self.defer) + 1))
        return np.asarray(sparse.csr_array((amounts, np.arange(benefits), starts)) @ self.growth)

    def _factors(self, by_year: Floats) -> Floats:
        """Each benefit's value for 1 a year, from its life's for a level 1 in each year of payment."""
        return np.asarray(self.revalued * np.einsum("by,by->b", self.growth, by_year[self.benefits.life]))

    def to_retirement(self, survival: CohortSurvival) -> tuple[Floats, Floats]:
        """Survival to retirement, and the factor from `retired` survival to survival from now, by (life, path)."""

        def at_own_age(alive: Floats) -> Floats:
            return np.asarray(np.einsum("ln,npl->lp", self.shares, alive[self.points][..., self.retirement]))

        reached = at_own_age(survival.working_to_retirement)
        if not self.cohorts.has_table_before:
            return reached, np.ones((len(reached), 1))
        retired = at_own_age(survival.retired_to_retirement)
        return reached, ratio_or_zero(reached, retired)

    def alive_at_whole_years(self, retired: Floats, working: Floats, scale: Floats) -> Floats:
        """Each life's survival to the times 0, 1, 2..., from `Cohorts.to_whole_years` and `to_retirement`."""
        is_working = np.arange(retired.shape[1]) <= self.defer[:, None]
        return np.where(is_working, self.shares @ working[self.points], scale * (self.shares @ retired[self.points]))

    # The members' own benefits

    @cached_property
    def _pension_years(self) -> YearsOfPayment:
        cohorts, dates = self.cohorts, self.cohorts.dates_a_year
        # No payment crosses a boundary within an age band, so a life's columns are those of any of its points.
        defer = np.maximum(self.lives.retirement - cohorts.ages[self.lead], 0)
        skipped = defer - cohorts.starts[self.lead]
        start = _columns_before(cohorts.pensions.due[self.lead, :dates], skipped + self.lives.guarantee)
        first = _columns_before(
            cohorts.pensions.periods[self.lead, :dates], skipped + first_increase(self.next_day, defer)
        )
        return YearsOfPayment(start, first, dates, cohorts.years * dates, self.years)

    @cached_property
    def _pension_levels(self) -> Floats:
        return self._levels(self.benefits.pension)

    def pensions(self) -> Floats:
        """The yearly pension at each date of the cohorts' schedule, if the member lives and no guarantee runs."""
        return self._pension_years.spread(self._pension_levels)

    @cached_property
    def _guaranteed(self) -> CertainPayments:
        lives, form = self.lives, AnnuityForm(self.basis.form.timing)
        if not lives.guarantee.any():
            nothing = np.zeros((len(self.defer), 0))
            return CertainPayments(nothing, nothing, nothing, nothing.astype(np.int64))
        ones = np.ones_like(self.defer)
        paid = form.payments(
            start=self.defer,
            term=lives.guarantee,
            lifespan=np.inf * ones,
            frequency=self.basis.frequency * ones,
            anniversaries=[-self.basis.date * ones, -lives.age, np.nan_to_num(self.next_day)],
        )
        return CertainPayments(
            paid.times, paid.amounts, self.defer[:, None] + paid.due, increases_by(paid.periods, self.first_increase)
        )

    @property
    def has_certain_payments(self) -> bool:
        return bool(self.lives.guarantee.any() or self.benefits.lump_sum.any())

    def certain(self) -> tuple[Floats, Floats, Floats]:
        """The amounts, times and due dates of what is owed on reaching retirement: the guarantee, and the lump sum."""
        times, shares, due, increases = self._guaranteed
        lump_sums = np.bincount(self.benefits.life, self.benefits.lump_sum * self.revalued)[:, None]
        amounts, start = shares * np.take_along_axis(self._pension_levels, increases, axis=1), self.defer[:, None]
        return np.hstack([amounts, lump_sums]), np.hstack([times, start]), np.hstack([due, start])

    def own_values(self, discounted: Floats, reached: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The value of a pension of 1 a year and of a lump sum of 1, for each benefit, on one path.

        `discounted` is the expected present value at the points of each payment of a level 1 a year.
        """
        by_year = scale[:, None] * self._pension_years.sums(self.shares @ discounted[self.points])
        times, shares, _, increases = self._guaranteed
        if times.size:
            places = np.arange(len(times))[:, None] * self.years + increases
            certain = reached[:, None] * shares * self.basis.discount(times)
            by_year += np.bincount(places.ravel(), certain.ravel(), by_year.size).reshape(by_year.shape)
        return self._factors(by_year), self.revalued * (reached * self.basis.discount(self.defer))[self.benefits.life]

    # The spouses' pensions

    def widowed(self, survival: CohortSurvival, reached: Floats, scale: Floats) -> Floats:
        """The probability that the member has died by each spouses' date, under cover, shaped (life, path, date)."""
        cohorts, is_always = self.cohorts, self.basis.cover == "always"
        retired = survival.retired_to_spouse_dates[self.points]
        if scale.shape[1] == 1:
            dead = weighted(-scale * self.shares, retired)
        else:
            dead = weighted(self.shares, retired) * -scale[..., None]
        dead += 1 if is_always else reached[..., None]
        if cohorts.has_table_before or (cohorts.is_deferred and not is_always):
            early = cohorts.deferred_spouse_dates
            working = 1 - weighted(self.shares, survival.working_to_spouse_dates[self.points]) if is_always else 0
            np.copyto(
                dead[..., :early], working, where=self.basis.spouse_dates.times[:early] <= self.defer[:, None, None]
            )
        return dead

    def payable_to_spouse(self, widowed: Floats, alive: Sequence[Floats]) -> Floats:
        """The probability of each payment to a spouse, from their survival on each table. It overwrites `widowed`."""
        if len(alive) == 1:
            return np.multiply(widowed, alive[0], out=widowed if widowed.shape[1] >= alive[0].shape[1] else None)
        # The last date of each year is its end, at which those who were widowed in it move to the spouses' table.
        dead, later, earlier = (
            each.reshape(*each.shape[:2], self.cohorts.spouse_years, -1) for each in (widowed, *alive)
        )
        in_year = np.diff(dead[..., -1], axis=-1, prepend=0)
        moving = ratio_or_zero(in_year * earlier[..., -1], later[..., -1])
        moved = np.zeros_like(moving)
        np.cumsum(moving[..., :-1], axis=-1, out=moved[..., 1:])
        payable = (dead - (dead[..., -1] - in_year)[..., None]) * earlier + moved[..., None] * later
        return np.asarray(payable.reshape(*payable.shape[:2], -1))

    @cached_property
    def _spouse_years(self) -> YearsOfPayment:
        dates = self.basis.spouse_dates_a_year
        periods = self.basis.spouse_dates.periods[None, :dates]
        start, first = (_columns_before(periods, self.defer + wait) for wait in (0, self.first_increase))
        return YearsOfPayment(start, first, dates, self.cohorts.spouse_dates, self.years)

    @cached_property
    def _before_retirement(self) -> tuple[Flags, Floats, Ints]:
        """Which spouses' dates precede each retirement, each kind of revaluation to them, and each benefit's kind."""
        waiting = self._spouse_years.widths[:, 0]
        periods = self.basis.spouse_dates.periods[: waiting.max()]
        kinds, kind_of = np.unique(self.benefits.revaluation, return_inverse=True)
        revalued = self.basis.indexation.in_deferment(kinds, np.tile(periods, (len(kinds), 1)))
        return np.arange(len(periods)) < waiting[:, None], revalued, kind_of

    def spouse_pensions(self) -> Floats:
        """The yearly pension at each spouses' date, if it is payable: a share of what the member's would then be."""
        amounts = self._spouse_years.spread(self._levels(self.benefits.spouse_pension))
        if self.cohorts.is_deferred:
            is_early, revalued, kind_of = self._before_retirement
            shape = (len(amounts), len(revalued))
            by_kind = np.bincount(self.benefits.life * shape[1] + kind_of, self.benefits.spouse_pension, np.prod(shape))
            np.copyto(amounts[:, : is_early.shape[1]], np.dot(by_kind.reshape(shape), revalued), where=is_early)
        return amounts

    def spouse_values(self, discounted: Floats) -> Floats:
        """The value of a spouse's pension of 1 a year for each benefit, from that of each level payment by life."""
        values = self._factors(self._spouse_years.sums(discounted))
        if self.cohorts.is_deferred:
            is_early, revalued, kind_of = self._before_retirement
            values += ((discounted[:, : is_early.shape[1]] * is_early) @ revalued.T)[self.benefits.life, kind_of]
        return values
