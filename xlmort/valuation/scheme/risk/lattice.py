"""A fast approximation to a large scheme's liability on each simulated path.

A path multiplies each central survival probability by a ratio that is smooth in the date of birth and in time. So the
central present values are allocated once to a lattice of whole years of birth and calendar years. A path then costs
only the running products of 1 - q along the lattice's diagonals, however many members there are.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.cache import MemoryCache
from xlmort.core.paths import CENTRAL, Block, PathValues
from xlmort.tables.surface import piecewise
from xlmort.tables.survival import TINY, floor
from xlmort.tables.table import Table
from xlmort.valuation.scheme.payments.cashflows import CashflowModel
from xlmort.valuation.scheme.payments.expected_payments import Payees, sparse_rows, weighted

Corners = list[tuple[Ints, Floats]]  # the nodes around each of some points, and their weights

# The ratios do not depend on interest, so they are kept for the next rate, in single precision: seven digits.
_RATIOS: MemoryCache[Floats] = MemoryCache(320_000_000, lambda ratios: ratios.nbytes)
_LARGEST_RATIO = 1e30
_DATES_AT_ONCE = 160


class _Diagonals:
    """Cohorts of whole ages on 1 January, on the table `before` below the age `switch` and on `after` from it."""

    def __init__(self, before: Table, after: Table, switch: int, date: float, ages: Floats) -> None:
        self.before, self.after, self.switch, self.date = before, after, switch, date
        lower = floor(ages - date % 1).astype(np.int64)
        self.ages = np.unique([lower, lower + 1])
        self.steps = np.maximum(after.closes_at - self.ages, 0)
        # The oldest diagonals end first, so those of each year are the first few of the year before.
        self.widths = np.array([len(self.ages), *((self.steps > year).sum() for year in range(self.steps[0]))])
        self.starts = np.cumsum(self.widths) - self.widths
        years = np.repeat(np.arange(self.steps[0]), self.widths[1:])
        diagonals = np.arange(self.widths[0], self.widths.sum()) - self.starts[years + 1]
        self.squares = (self.ages[diagonals] + years, math.floor(date) + years)
        central = 1 - self._q(CENTRAL)
        self.ended = central[:, 0] == 0
        self.central = np.where(central > 0, central, 1)

    def _q(self, block: Block) -> Floats:
        def within(table: Table, last: int) -> Any:
            return lambda ages, years, block: table.at(np.clip(ages, table.ages.start, last), years, block)

        ages, years = self.squares
        working, retired = within(self.before, self.before.ages[-1]), within(self.after, self.after.closes_at)
        return piecewise(ages < self.switch, working, retired, ages, years, block) if ages.size else np.empty((0, 1))

    def ratios(self, block: Block) -> Floats:
        """Survival on the paths over survival on the central one, at every node."""
        key = (self.before, self.after, self.switch, self.date, self.ages.tobytes(), block)
        return _RATIOS.get(key, lambda: self._ratios(block))

    def _ratios(self, block: Block) -> Floats:
        ratios_at_nodes = np.empty((self.widths.sum(), len(block.paths or [0])))
        ratios_at_nodes[: self.widths[0]] = 1
        yearly = ratios_at_nodes[self.widths[0] :]
        np.divide(1 - self._q(block), self.central, out=yearly)
        yearly[self.ended] = 1
        yearly[: self.widths[1:2].sum()] **= 1 - self.date % 1
        for earlier, start, width in zip(self.starts, self.starts[1:], self.widths[1:], strict=False):
            ratios_at_nodes[start : start + width] *= ratios_at_nodes[earlier : earlier + width]
        return np.minimum(ratios_at_nodes, _LARGEST_RATIO, out=np.empty(ratios_at_nodes.shape, np.float32))

    def around(self, ages: Floats) -> Corners:
        in_january = ages - self.date % 1
        lower = np.searchsorted(self.ages, floor(in_january))
        return [(lower, 1 - (in_january - floor(in_january))), (lower + 1, in_january - floor(in_january))]

    def node(self, diagonals: Ints, years: Ints) -> Ints:
        return np.asarray(self.starts[np.minimum(years, self.steps[diagonals])] + diagonals)


def _diagonals_by_table(model: CashflowModel) -> tuple[list[_Diagonals], Corners, Ints]:
    """Diagonals for the lives who share their tables, and which of them serve each member and each spouses' point.

    A member who changes table at a fractional age is shared between those who do so at the whole ages on either side.
    """
    lives, spouses = model.lives, model.spouses
    numbers: dict[tuple[Table | None, Table | None, int], int] = {}
    groups, upper_share = np.zeros((2, len(lives.age)), np.int64), np.zeros(len(lives.age))
    for index in np.unique(lives.tables):
        after, before, _ = model.rated[0][index]
        here = lives.tables == index
        switch = lives.retirement[here] * (before is not after)
        upper_share[here] = np.maximum(switch - floor(switch), 0)
        for row, ages in zip(groups, (floor(switch), np.ceil(switch - TINY)), strict=True):
            distinct, which = np.unique(ages.astype(np.int64), return_inverse=True)
            keys = [(before if age else after, after, age) for age in distinct.tolist()]
            row[here] = np.array([numbers.setdefault(key, len(numbers)) for key in keys])[which]
    spouse_groups = np.zeros(len(spouses.ages), np.int64)
    for index in np.unique(spouses.tables):
        table = model.basis.tables[index].spouse
        spouse_groups[spouses.tables == index] = numbers.setdefault((table, table, 0), len(numbers))
    ages, owners = np.concatenate([lives.age, lives.age, spouses.ages]), np.append(groups, spouse_groups)
    diagonals = [
        _Diagonals(before, after, switch, model.basis.date, ages[owners == number])
        for (before, after, switch), number in numbers.items()
        if before and after
    ]
    return diagonals, list(zip(groups, (1 - upper_share, upper_share), strict=True)), spouse_groups


class Lattice:
    """The central present values of a cash flow model with one loading, allocated to the nodes of the lattice.

    With r the survival ratios at the nodes, a path's total is `single` · r + r · `joint` · r. The second term is for
    spouses' pensions, which depend on two lives.
    """

    def __init__(self, model: CashflowModel) -> None:
        from scipy import sparse

        self.basis, self.date, self.spouses = model.basis, model.basis.date, model.spouses
        self.diagonals, groups, self.spouse_groups = _diagonals_by_table(model)
        self.offsets = np.cumsum([0, *(each.widths.sum() for each in self.diagonals)])
        self.years = max(int(each.steps[0]) for each in self.diagonals) + 3
        # The diagonals of all the groups are numbered together, and `nodes` is shaped (diagonal, year).
        self.first_diagonals = np.cumsum([0, *(len(each.ages) for each in self.diagonals)])
        self.nodes = np.vstack(
            [
                offset + each.node(np.arange(len(each.ages))[:, None], np.arange(self.years))
                for each, offset in zip(self.diagonals, self.offsets, strict=False)
            ]
        )
        self.single = np.zeros(self.offsets[-1])
        self.joint = sparse.csr_array((len(self.single),) * 2)
        for batch, parts, spouses_alive in model.batches([CENTRAL], by_life=True):
            cohorts, survival = batch.cohorts, batch.cohorts.survival([CENTRAL])
            used = np.unique([group[batch.first_life :][: len(batch.next_day)] for group, _ in groups])
            at_points = np.zeros((len(used), *cohorts.discount.shape))
            reversions = []
            for payees, lives, _, spouse_shares, _ in parts:
                here = batch.first_life + lives
                own_groups = [(group[here], share[here]) for group, share in groups]
                reached, scale = payees.to_retirement(survival)
                in_group = sum((group == used[:, None]) * share for group, share in own_groups)
                weights = (payees.shares.T * scale.T * np.asarray(in_group)[:, None]).reshape(-1, len(scale))
                at_points[:, payees.points] += (weights @ payees.pensions()).reshape(len(used), -1, at_points.shape[2])
                if payees.has_certain_payments:
                    amounts, times, _ = payees.certain()
                    values = reached * (amounts * self.basis.discount(times)).sum(axis=1, keepdims=True)
                    for group, share in own_groups:
                        self._allocate(group, payees.lives.age, values * share[:, None], payees.defer[:, None])
                if spouse_shares is not None:
                    dead, alive = payees.widowed(survival, reached, scale), weighted(spouse_shares, spouses_alive[0])
                    reversions.append((here, self._reversions(payees, reached, dead[:, 0], alive[:, 0])))
            values = at_points * cohorts.pensions.amounts * cohorts.discount * survival.retired_to_pensions[:, 0]
            group, point = np.nonzero(values.any(axis=2))
            self._allocate(used[group], cohorts.ages[point], values[group, point], cohorts.pensions.times[point])
            if reversions:
                rows = np.concatenate([here for here, _ in reversions])
                self._allocate_reversions(model, rows, groups, np.hstack([values for _, values in reversions]))

    def _years_around(self, durations: Floats) -> Corners:
        """The lattice's times are the valuation date and then each new year."""
        times = np.append(0, np.arange(1, self.years) - self.date % 1)
        position = np.minimum(np.interp(durations, times, np.arange(self.years)), self.years - 2)
        return [(position.astype(np.int64), 1 - position % 1), (position.astype(np.int64) + 1, position % 1)]

    def _by_year(self, values: Floats, years: Corners) -> Floats:
        """From (life, payment) to (life, year of the lattice)."""
        rows, size = np.arange(len(values))[:, None] * self.years, len(values) * self.years
        first, second = (np.bincount((rows + year).ravel(), (values * share).ravel(), size) for year, share in years)
        return np.asarray((first + second).reshape(len(values), self.years), float)

    def _diagonals_around(self, groups: Ints, ages: Floats) -> Corners:
        """The diagonal on either side of each life."""
        corners: Corners = [(np.zeros(len(ages), np.int64), np.zeros(len(ages))) for _ in range(2)]
        for group in np.unique(groups):
            here = groups == group
            for (diagonals, shares), (own, share) in zip(
                corners, self.diagonals[group].around(ages[here]), strict=True
            ):
                diagonals[here], shares[here] = self.first_diagonals[group] + own, share
        return corners

    def _allocate(self, groups: Ints, ages: Floats, values: Floats, alive_at: Floats) -> None:
        """Allocate values, shaped (life, payment), that depend on one life's survival to these times."""
        start = self.date % 1
        years = np.minimum(start + alive_at, self.years - 2).astype(np.int64)
        into_year, first_year = start + alive_at - years, years == 0
        corners = [(diagonals, shares[:, None]) for diagonals, shares in self._diagonals_around(groups, ages)]
        # In each year a life is on the lower diagonal until its birthday, and on the upper one after it.
        for opens, (diagonals, shares) in zip((np.zeros_like(corners[0][1]), corners[0][1]), corners, strict=True):
            elapsed, elapsed_at_start = (
                np.clip((at - opens) / np.maximum(shares, TINY), 0, 1) for at in (into_year, start)
            )
            elapsed = np.where(first_year, (elapsed - start) / (1 - start), elapsed)
            by_year = self._by_year(values, [(years, 1 - elapsed), (years + 1, elapsed)])
            by_year[:, :2] += values.sum(axis=1, keepdims=True) * (elapsed_at_start - start) / (1 - start) * [1, -1]
            self.single += np.bincount(self.nodes[diagonals].ravel(), (by_year * shares).ravel(), len(self.single))

    @cached_property
    def _spouse_dates_to_years(self) -> Floats:
        """The present value of each spouses' payment of a level 1 a year, by (date, year of the lattice)."""
        times, shares = self.basis.spouse_dates[:2]
        return self._by_year((shares * self.basis.discount(times))[:, None], self._years_around(times[:, None]))

    def _reversions(self, payees: Payees, reached: Floats, dead: Floats, alive: Floats) -> Floats:
        """A payment's probability is P(spouse alive) × (P(member alive when cover starts) - P(member alive at it)).

        Returns the values of those two terms, shaped (term, life, year of the lattice).
        """
        is_always, dates = self.basis.cover == "always", dead.shape[1]
        alive *= payees.spouse_pensions()
        alive *= self.basis.spouse_dates.times[:dates] > (0 if is_always else payees.defer[:, None])
        dead *= alive
        terms = np.zeros((2, len(dead), self.years))
        for start in range(0, dates, _DATES_AT_ONCE):  # which reach only a few of the years
            some = slice(start, min(start + _DATES_AT_ONCE, dates))
            reaches = np.flatnonzero(self._spouse_dates_to_years[some].any(axis=0))
            years = slice(reaches[0], reaches[-1] + 1)
            for term, values in zip(terms, (alive, dead), strict=True):
                term[:, years] += values[:, some] @ self._spouse_dates_to_years[some, years]
        terms[0] *= 1 if is_always else reached
        terms[1] -= terms[0]
        return terms

    def _allocate_reversions(self, model: CashflowModel, rows: Ints, groups: Corners, terms: Floats) -> None:
        from scipy import sparse

        couples = model.lives.has_spouse[rows]
        rows, terms = rows[couples], terms[:, couples]
        lives = model.lives.take(rows)
        spouses = self._diagonals_around(
            self.spouse_groups[self.spouses.interpolation.points[rows, 0]], lives.spouse_age
        )
        members = [
            (diagonals, share[rows] * own)
            for group, share in groups
            if share[rows].any()
            for diagonals, own in self._diagonals_around(group[rows], lives.age)
        ]
        cover_years = self._years_around(lives.defer * (self.basis.cover == "retired"))
        at_cover = [
            (self.nodes[diagonals, year], own * share)
            for diagonals, own in members
            for year, share in cover_years
            if share.any()
        ]
        for corners, by_year, is_at_cover in ((at_cover, terms[0], True), (members, terms[1], False)):
            pairs = np.stack(
                [member * len(self.nodes) + spouse for member, _ in corners for spouse, _ in spouses], axis=1
            )
            shares = np.stack([member * spouse for _, member in corners for _, spouse in spouses], axis=1)
            distinct, pair_of = np.unique(pairs, return_inverse=True)
            amounts = sparse_rows(shares, pair_of.reshape(pairs.shape), len(distinct)).T @ by_year
            member, spouse = np.divmod(distinct, len(self.nodes))
            member_nodes = np.broadcast_to(member[:, None], amounts.shape) if is_at_cover else self.nodes[member]
            where = (member_nodes[amounts != 0], self.nodes[spouse][amounts != 0])
            self.joint += sparse.csr_array((amounts[amounts != 0], where), shape=self.joint.shape)

    @property
    def total(self) -> PathValues:
        def on(block: Block) -> Floats:
            ratios = np.concatenate([each.ratios(block) for each in self.diagonals], dtype=float)
            total = self.single @ ratios
            if self.joint.nnz:
                total += np.einsum("np,np->p", ratios, self.joint @ ratios)
            return np.asarray(total[None])

        return PathValues(on, int(np.diff(self.offsets).max()))
