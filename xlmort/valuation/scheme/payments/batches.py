"""Dividing the lives of some cohorts into parts that are small enough to value at once.

Most lives are valued one by one. Where an age band has many benefits on the same terms, they are pooled at its model
points instead, and each one's value is interpolated from theirs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.valuation.scheme.benefits import Benefits, Lives
from xlmort.valuation.scheme.payments.cohorts import Cohorts
from xlmort.valuation.scheme.payments.expected_payments import Payees, sparse_rows
from xlmort.valuation.scheme.payments.model_points import Interpolation, group_numbers, representatives

LIVES_AT_ONCE = 192
_FEWEST_POOLED = 24  # benefits, below which it is quicker to value each


class Pool(NamedTuple):
    """How the values of pooled benefits follow from those at the model points of members and of spouses."""

    members: Interpolation  # from the payees
    spouses: Interpolation  # from the batch's spouses' points

    def own_values(self, at_points: Floats) -> Floats:
        return np.asarray(np.einsum("bi,bi->b", self.members.shares, at_points[self.members.points]))

    def spouse_values(self, at_pairs: Floats) -> Floats:
        """From values shaped (member's point, spouse's point)."""
        pairs = at_pairs[self.members.points[:, :, None], self.spouses.points[:, None]]
        return np.asarray(
            np.einsum("bi,bi->b", self.members.shares, np.einsum("bij,bj->bi", pairs, self.spouses.shares))
        )


class BatchPart(NamedTuple):
    """A few hundred lives of a batch, or model points that stand for many."""

    payees: Payees
    lives: Ints  # positions in the batch
    benefits: Ints
    spouse_shares: Any  # a matrix that gives their spouses' survival from that of the batch's points, or None
    pool: Pool | None = None  # with which those shares are weighted by the spouses' pensions


@dataclass(frozen=True, eq=False)
class CohortBatch:
    """Some cohorts, and the lives that are interpolated from them, with their benefits in the same order."""

    cohorts: Cohorts
    lives: Lives
    benefits: Benefits
    next_day: Floats  # of increase, for each life
    members: Interpolation  # from the cohorts' ages
    loading_shares: Floats  # (life, loading)
    spouses: Interpolation  # from `spouse_points`
    spouse_points: Ints  # those of the scheme's spouses that these lives need
    first_life: int  # among the scheme's
    first_benefit: int

    def parts(self, may_pool: bool) -> Iterator[BatchPart]:
        is_pooled, life = np.zeros(len(self.next_day), bool), self.benefits.life
        if may_pool and len(life) >= _FEWEST_POOLED:
            pools = self._pools()
            is_pooled = np.bincount(life, ~self._can_pool(pools)) == 0
            yield from self._pooled_parts(np.flatnonzero(is_pooled[life]), pools)
        lives, benefits = np.flatnonzero(~is_pooled), np.flatnonzero(~is_pooled[life])
        life = np.searchsorted(lives, life[benefits])
        for start in range(0, len(lives), LIVES_AT_ONCE):
            here, owned = (
                lives[start : start + LIVES_AT_ONCE],
                slice(*np.searchsorted(life, [start, start + LIVES_AT_ONCE])),
            )
            own = self.benefits.take(benefits[owned])._replace(life=life[owned] - start)
            shares = self.members.shares[here, :, None] * self.loading_shares[here, None]
            payees = Payees(
                self.cohorts, self.lives.take(here), own, self.next_day[here], self.members.points[here], shares
            )
            spouses = None
            if payees.lives.has_spouse.any():
                spouses = sparse_rows(self.spouses.shares[here], self.spouses.points[here], len(self.spouse_points))
            yield BatchPart(payees, here, benefits[owned], spouses)

    def _pools(self) -> Ints:
        """A number for each benefit, shared by those of one age band that have the same terms."""
        alike = group_numbers(self.members.points[:, 0], self.lives.retirement, self.lives.guarantee, self.next_day)
        return group_numbers(alike[self.benefits.life], self.benefits.revaluation, self.benefits.escalation)

    def _can_pool(self, pools: Ints) -> Flags:
        """A floor or a cap can bend a deferred pension's value within an age band, so those on rules are not pooled."""
        points, rules = self.members.points[self.benefits.life], len(self.cohorts.basis.indexation.rules)
        is_smooth = (np.minimum(self.benefits.revaluation, self.benefits.escalation) >= rules) | (
            not self.cohorts.is_deferred
        )
        return np.asarray(is_smooth & (points[:, 1] > points[:, 0]) & (np.bincount(pools)[pools] >= _FEWEST_POOLED))

    def _pooled_parts(self, pooled: Ints, pools: Ints) -> Iterator[BatchPart]:
        pools, nodes = group_numbers(pools[pooled]), self.members.points.shape[1]
        part_of, pools = np.divmod(pools, LIVES_AT_ONCE // nodes)
        for part in range(part_of.max(initial=-1) + 1):
            owned, pool_of = pooled[part_of == part], pools[part_of == part]
            benefits = self.benefits.take(owned)
            members = Interpolation(pool_of[:, None] * nodes + np.arange(nodes), self.members.shares[benefits.life])
            spouses = self.spouses.take(benefits.life)
            typical = benefits.take(np.repeat(representatives(pool_of), nodes))
            size, points = len(typical.life), self.members.points[typical.life[::nodes]].reshape(-1, 1)
            pension, lump_sum = (
                np.bincount(members.points.ravel(), (members.shares * each[:, None]).ravel())
                for each in (benefits.pension, benefits.lump_sum)
            )
            at_points = Benefits._make(
                [np.arange(size), typical.revaluation, typical.escalation, pension, lump_sum, np.ones(size)]
            )
            lives = self.lives.take(typical.life)._replace(age=self.cohorts.ages[points[:, 0]])
            payees = Payees(self.cohorts, lives, at_points, self.next_day[typical.life], points, np.ones((size, 1, 1)))
            weights, width = None, len(self.spouse_points)
            if spouses.shares.any():
                pairs = members.points[:, :, None] * width + spouses.points[:, None]
                amounts = (members.shares * benefits.spouse_pension[:, None])[:, :, None] * spouses.shares[:, None]
                weights = np.bincount(pairs.ravel(), amounts.ravel(), size * width).reshape(size, width)
            yield BatchPart(payees, typical.life, owned, weights, Pool(members, spouses))
