"""The standard longevity shock at every future year, from two passes through the lives.

Write S for survival on the basis, and S* for survival if the shock starts now. If the shock starts at time t instead,
survival to a later time s is S(t) × S*(s) / S*(t). So each life's shocked payments are summed by year once, and those
after t are multiplied by S(t) / S*(t). A spouse's pension is split by the state at t: both are alive, or the spouse is
widowed.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, ratio_or_zero
from xlmort.core.paths import CENTRAL
from xlmort.core.result import with_value_column
from xlmort.tables.survival import floor
from xlmort.valuation.scheme.payments.batches import BatchPart
from xlmort.valuation.scheme.payments.cashflows import CASHFLOW_YEARS, CashflowModel
from xlmort.valuation.scheme.payments.cohorts import Cohorts
from xlmort.valuation.scheme.payments.expected_payments import sums_by_year, weighted
from xlmort.valuation.scheme.rated_model import RatedModel


class SpouseRunOff(NamedTuple):
    """The spouses' pensions of some lives at the times t = 0, 1, 2..., shaped (life, time)."""

    values: Floats  # the expected present value of the payments after t
    annuity: Floats  # the present value of those payments to a spouse who is widowed and alive at t
    widowed: Floats  # the probability that the pension is payable at t
    alive: Floats  # the spouse's survival to t while the member lives


class RunOff(NamedTuple):
    """Some lives on one basis at the times t = 0, 1, 2..., shaped (life, time)."""

    values: Floats  # the expected present value of the member's payments that need survival beyond t
    alive: Floats
    spouses: SpouseRunOff | None


def capital_by_year(model: RatedModel, present_values: pd.Series) -> pd.DataFrame:
    """The standard shock and the liability at each anniversary t, both valued at t, given each year's present value."""
    discount = model.basis.discount(np.arange(len(present_values), dtype=float))
    shocks, liabilities = _shock_from_each_year(model)[: len(discount)], present_values[::-1].cumsum()[::-1]
    return with_value_column(
        pd.DataFrame({"capital": shocks / discount, "liability": liabilities / discount}), "capital"
    )


def _shock_from_each_year(model: RatedModel) -> Floats:
    """The rise in today's present value if every q is 20% lower from time t onwards, for t = 0, 1, 2..."""
    basis = replace(model.basis, needs_year_ends=True)
    usual, shocked = (replace(model, basis=each).models() for each in (basis, basis.with_longevity_shock()))
    rises = np.zeros(CASHFLOW_YEARS)
    for (_, first), (_, second) in zip(usual, shocked, strict=True):
        for before, after in _run_offs(first, second):
            for rise in _rises(before, after):
                rises[: rise.shape[1]] += rise.sum(axis=0)
    return rises


def _rises(usual: RunOff, shocked: RunOff) -> Iterator[Floats]:
    members = _ratio(usual.alive, shocked.alive)
    yield members * shocked.values - usual.values
    if usual.spouses and shocked.spouses:
        before, after = usual.spouses, shocked.spouses
        couples = members[:, : before.alive.shape[1]] * _ratio(before.alive, after.alive)
        if_married = couples * (after.values - after.widowed * after.annuity)
        yield if_married + before.widowed * after.annuity - before.values


def _ratio(usual: Floats, shocked: Floats) -> Floats:
    """S(t) / S*(t). The bounds hold it where both are so small that only the error of interpolation is left."""
    return np.asarray(np.clip(ratio_or_zero(usual, shocked), 0, 1))


def _from_each_year(by_year: Floats) -> Floats:
    return np.asarray(by_year[:, ::-1].cumsum(axis=1)[:, ::-1])


def _run_offs(usual: CashflowModel, shocked: CashflowModel) -> Iterator[tuple[RunOff, RunOff]]:
    """The same lives on the two bases, a few hundred at a time. The amounts are the same, and are found once."""
    batches = (model.batches([CENTRAL], by_life=True) for model in (usual, shocked))
    for (batch, parts, spouses), (shocked_batch, _, shocked_spouses) in zip(*batches, strict=True):
        before, after = _Survivors(batch.cohorts, spouses), _Survivors(shocked_batch.cohorts, shocked_spouses)
        for part in parts:
            amounts = part.payees.pensions(), None if part.spouse_shares is None else part.payees.spouse_pensions()
            yield before.run_off(part, *amounts), after.run_off(part, *amounts)


class _Survivors:
    """The survival of some cohorts and of their spouses on one basis, from which each life's run-off follows."""

    def __init__(self, cohorts: Cohorts, spouses_alive: list[Floats]) -> None:
        self.cohorts, self.spouses_alive, self.survival = cohorts, spouses_alive, cohorts.survival([CENTRAL])
        self.years = max(cohorts.years + 1, cohorts.spouse_years, int(cohorts.longest_defer.max()))
        self.at_whole_years = cohorts.to_whole_years(self.years)
        self.year_of_pension = floor(cohorts.pensions.times).astype(np.int64)
        discounted = cohorts.repeated(cohorts.pensions.amounts * cohorts.discount)
        self.discounted = discounted * self.survival.retired_to_pensions[:, 0]

    def run_off(self, part: BatchPart, pensions: Floats, spouse_pensions: Floats | None) -> RunOff:
        payees = part.payees
        reached, scale = payees.to_retirement(self.survival)
        values = pensions * (payees.shares @ self.discounted[payees.points])
        by_year = scale * sums_by_year(values, self.year_of_pension[payees.lead], self.years + 1)
        if payees.has_certain_payments:
            amounts, times, _ = payees.certain()
            certain = reached[:, 0] * (amounts * payees.basis.discount(times)).sum(axis=1)
            by_year[np.arange(len(certain)), floor(payees.defer).astype(np.int64)] += certain
        spouses = None
        if spouse_pensions is not None:
            spouses = self._spouses(part, spouse_pensions, payees.widowed(self.survival, reached, scale))
        return RunOff(_from_each_year(by_year), payees.alive_at_whole_years(*self.at_whole_years, scale), spouses)

    def _spouses(self, part: BatchPart, pensions: Floats, member_dead: Floats) -> SpouseRunOff:
        basis = self.cohorts.basis
        tables = [weighted(part.spouse_shares, each) for each in self.spouses_alive]
        shape = (len(pensions), self.cohorts.spouse_years, basis.spouse_dates_a_year)
        times, shares = (each[: self.cohorts.spouse_dates] for each in basis.spouse_dates[:2])
        discounted = (pensions * (shares * basis.discount(times))).reshape(shape)

        def value(probability: Floats) -> Floats:
            return _from_each_year(np.einsum("lyd,lyd->ly", discounted, probability.reshape(shape)))

        def at_start_of_year(probability: Floats, now: float) -> Floats:
            return np.hstack([np.full((shape[0], 1), now), probability.reshape(shape)[:, :-1, -1]])

        payable = part.payees.payable_to_spouse(member_dead, tables)
        as_widow = at_start_of_year(tables[0], 1)
        annuity = ratio_or_zero(value(tables[0]), as_widow)
        return SpouseRunOff(value(payable), annuity, at_start_of_year(payable, 0), at_start_of_year(tables[-1], 1))
