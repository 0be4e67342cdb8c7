"""A scheme's expected payments and their present value, in one pass through its lives.

Lives that are alike are valued once. They are taken in order of tables and age, a few hundred at a time, to limit the
memory used.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.progress import steps
from xlmort.tables.survival import floor
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.payments.batches import LIVES_AT_ONCE, BatchPart, CohortBatch
from xlmort.valuation.scheme.payments.cohorts import POINTS_AT_ONCE, Cohorts, Spouses, member_points, runs
from xlmort.valuation.scheme.payments.expected_payments import weighted
from xlmort.valuation.scheme.payments.model_points import (
    POINTS_IN_A_BAND,
    Interpolation,
    group_numbers,
    representatives,
)
from xlmort.valuation.scheme.rating import Loading, rated_basis

CASHFLOW_YEARS = 260  # a life and a guarantee
_MOST_KEPT = 3_000_000  # payments, up to which what does not depend on the path is kept from one block to the next


class ExpectedPayments(NamedTuple):
    """Expected amounts shaped (row, path, date), with their times, due dates and discount factors by (row, date)."""

    amounts: Floats
    times: Floats
    due: Floats
    discount: Floats
    to_spouses: bool = False


class CentralValues(NamedTuple):
    """The results on the central path."""

    own: Floats  # the value of each benefit to the member
    spouses: Floats  # and to their spouse
    flows: Floats  # by year: paid to members, paid to spouses, their present value, and that times its term


class CashflowModel:
    """Values lives and benefits: in total and by year on any path, and one by one on the central path."""

    def __init__(
        self,
        scheme: Scheme,
        basis: ValuationBasis,
        loadings: Sequence[Loading | None] = (None,),
        shares: Floats | None = None,
        merge: bool = True,
        nodes: int = POINTS_IN_A_BAND,
    ) -> None:
        """A life's survival is the mean of that under each of the `loadings`, with `shares` shaped (loading, life).

        With `merge`, lives that differ only in their amounts become one. `nodes` is the most points in an age band.
        """
        self.scheme, self.basis = scheme, basis.stressed()
        self.rated = [(rated_basis(basis, each) if each else basis).stressed().tables for each in loadings]
        lives, benefits = scheme
        shares = np.ones((1, len(lives.age))) if shares is None else shares
        alike = group_numbers(*lives[:-1], *shares) if merge else np.arange(len(lives.age))
        distinct = representatives(alike)
        points = member_points(lives.take(distinct), self.basis, nodes)
        order = np.lexsort((lives.spouse_age[distinct], points.of_life[:, 0]))
        place = np.empty_like(order)
        place[order] = np.arange(len(order))

        # A life whose tranches rise on different days is valued once for each day.
        days, day_of = self._days_of_increase()
        terms = group_numbers(benefits.revaluation, benefits.escalation)
        kinds = terms.max() + 1
        keys, self._merged_into = np.unique(
            (place[alike][benefits.life] * len(days) + day_of) * kinds + terms, return_inverse=True
        )
        life_and_day = keys // kinds
        is_first = np.diff(life_and_day, prepend=-1) > 0
        taken, day_of = np.divmod(life_and_day[is_first], len(days))
        taken = order[taken]

        self.rows, self.next_day = distinct[taken], days[day_of]  # for each life here, one of the scheme's
        self.lives, self.loading_shares = lives.take(self.rows), shares[:, self.rows].T
        self.ages, self.members = points.ages, Interpolation(points.of_life, points.shares).take(taken)
        merged = benefits.summed(self._merged_into, representatives(self._merged_into))
        self.benefits = merged._replace(life=np.cumsum(is_first) - 1)
        self.spouses = Spouses(self.lives, self.basis, nodes)
        self._runs = runs(self.lives.tables, self.lives.retirement > 0, self.members.points[:, 0] // POINTS_AT_ONCE)
        dates = self.basis.spouse_dates_a_year * int(max(120 - self.lives.age.min(), 10))
        self.payments = dates * (len(self.lives.age) + len(points.ages) * len(loadings)) + self.spouses.cells
        self.cells = max(dates * min(len(self.lives.age), LIVES_AT_ONCE) * len(loadings), self.spouses.cells)
        self.keeps = False

    def _days_of_increase(self) -> tuple[Floats, Ints]:
        """The distinct days, as times from now or NaN, and each benefit's. Level pensions join the commonest."""
        days, of_rule = np.unique(self.basis.next_days, return_inverse=True)
        escalation = self.scheme.benefits.escalation
        day_of, is_level = of_rule[escalation], self.basis.indexation.is_level[escalation]
        day_of[is_level] = np.bincount(day_of[~is_level], minlength=1).argmax()
        return days, day_of

    def _batch(self, here: slice) -> CohortBatch:
        lives, members, spouses = self.lives.take(here), self.members.take(here), self.spouses.interpolation.take(here)
        needed = np.flatnonzero(np.bincount(spouses.points[lives.has_spouse].ravel()))
        first, owned = members.points.min(), slice(*np.searchsorted(self.benefits.life, [here.start, here.stop]))
        ages, members = self.ages[first : members.points.max() + 1], members._replace(points=members.points - first)
        tables, spouse_years = [each[lives.tables[0]] for each in self.rated], self.spouses.years[needed].max(initial=0)
        return CohortBatch(
            cohorts=Cohorts(ages, lives, members.points, self.basis, tables, int(spouse_years)),
            lives=lives,
            benefits=self.benefits.take(owned)._replace(life=self.benefits.life[owned] - here.start),
            next_day=self.next_day[here],
            members=members,
            loading_shares=self.loading_shares[here],
            spouses=spouses._replace(points=np.searchsorted(needed, spouses.points)),
            spouse_points=needed,
            first_life=here.start,
            first_benefit=owned.start,
        )

    @cached_property
    def _kept(self) -> list[tuple[CohortBatch, list[BatchPart]]]:
        return [(batch, list(batch.parts(self._may_pool))) for batch in map(self._batch, self._runs)]

    @property
    def _may_pool(self) -> bool:
        return len(self.rated) == 1 and self.basis.spouse_tables == "always"

    def batches(
        self, blocks: Sequence[Block], by_life: bool
    ) -> Iterator[tuple[CohortBatch, Iterable[BatchPart], list[Floats]]]:
        """Each batch, its parts, and the survival of its spouses' points on each of their tables.

        With `by_life` no benefits are pooled.
        """
        alive = self.spouses.survival(blocks, self.keeps)
        batches = (self._batch(self._runs[i]) for i in steps("Valuing members", len(self._runs)))
        fresh = ((batch, batch.parts(self._may_pool and not by_life)) for batch in batches)
        for batch, parts in self._kept if self.keeps and not by_life else fresh:
            yield batch, parts, [each[batch.spouse_points, :, : batch.cohorts.spouse_dates] for each in alive]

    def expected_payments(self, blocks: Sequence[Block], factors: Floats | None = None) -> Iterator[ExpectedPayments]:
        """All the expected payments on the paths of these blocks.

        On one path, `factors` is filled with each benefit's value for 1 of pension, lump sum and spouse's pension.
        """
        basis = self.basis
        for batch, parts, spouses_alive in self.batches(blocks, by_life=False):
            cohorts = batch.cohorts
            survival, schedule = cohorts.survival(blocks), cohorts.pensions
            discount = cohorts.repeated(cohorts.discount)
            payable = cohorts.repeated(schedule.amounts)[:, None] * survival.retired_to_pensions
            discounted = payable[:, 0] * discount
            times, shares, _, _, due = (each[None, : cohorts.spouse_dates] for each in basis.spouse_dates)
            spouse_discount = basis.discount(times)
            to_spouses: Floats = np.zeros((1, cohorts.spouse_dates))
            paths = survival.working_to_retirement.shape[1], survival.retired_to_retirement.shape[1]
            at_points = np.zeros((len(payable), max(paths) if cohorts.has_table_before else 1, payable.shape[2]))
            for payees, _, benefits, spouse_shares, pool in parts:
                reached, scale = payees.to_retirement(survival)
                weights = (payees.shares.T[:, None] * scale.T).reshape(-1, len(scale))
                at_points[payees.points] += (weights @ payees.pensions()).reshape(-1, *at_points.shape[1:])
                if payees.has_certain_payments:
                    amounts, at, certain_due = payees.certain()
                    yield ExpectedPayments(amounts[:, None] * reached[..., None], at, certain_due, basis.discount(at))
                owned = batch.first_benefit + benefits
                if factors is not None:
                    own = payees.own_values(discounted, reached[:, 0], scale[:, 0])
                    factors[:2, owned] = [pool.own_values(each) for each in own] if pool else own
                if spouse_shares is None:
                    continue
                dead, amounts = payees.widowed(survival, reached, scale), payees.spouse_pensions()
                if factors is not None and pool:
                    at_pairs = (dead[:, 0] * amounts * (shares * spouse_discount)) @ spouses_alive[0][:, 0].T
                    factors[2, owned] = pool.spouse_values(at_pairs)
                probability = payees.payable_to_spouse(dead, [weighted(spouse_shares, each) for each in spouses_alive])
                to_spouses = to_spouses + np.einsum("lt,lpt->pt", amounts, probability)
                if factors is not None and not pool:
                    probability *= shares * spouse_discount
                    factors[2, owned] = payees.spouse_values(probability[:, 0])
            own_due = cohorts.repeated(cohorts.starts[:, None] + schedule.due)
            yield ExpectedPayments(at_points * payable, cohorts.repeated(schedule.times), own_due, discount)
            yield ExpectedPayments((to_spouses * shares)[None], times, due, spouse_discount, to_spouses=True)

    def central_values(self) -> CentralValues:
        factors, benefits = np.zeros((3, len(self.benefits.life))), self.scheme.benefits
        flows = by_year(self.expected_payments([CENTRAL], factors), 1)[..., 0]
        pension, lump_sum, spouse = factors[:, self._merged_into]
        return CentralValues(
            benefits.pension * pension + benefits.lump_sum * lump_sum, benefits.spouse_pension * spouse, flows
        )


def keep_if_small(models: Sequence[CashflowModel]) -> None:
    """Let models that are about to be run on many blocks of paths keep their work, unless there is too much."""
    for model in models:
        model.keeps = sum(each.payments for each in models) <= _MOST_KEPT


def present_value(payments: Iterator[ExpectedPayments], paths: int) -> Floats:
    """On each path."""
    return sum((np.einsum("rpt,rt->p", each.amounts, each.discount) for each in payments), np.zeros(paths))


def by_year(payments: Iterator[ExpectedPayments], paths: int) -> Floats:
    """The `flows` of `CentralValues`, shaped (figure, year, path)."""
    flows = np.zeros((4, CASHFLOW_YEARS, paths))
    for amounts, times, due, discount, to_spouses in payments:
        own_paths = amounts.shape[1]
        places = (floor(due).astype(np.int64)[:, None] * own_paths + np.arange(own_paths)[:, None]).ravel()
        values = amounts * discount[:, None]
        for figure, weights in ((int(to_spouses), amounts), (2, values), (3, values * times[:, None])):
            flows[figure] += np.bincount(places, weights.ravel(), CASHFLOW_YEARS * own_paths).reshape(-1, own_paths)
    return flows
