"""The cash flow model of a whole scheme, whose members may each have their own mortality loading."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import Block, PathValues
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.payments.cashflows import (
    CASHFLOW_YEARS,
    CashflowModel,
    CentralValues,
    ExpectedPayments,
    by_year,
    keep_if_small,
    present_value,
)
from xlmort.valuation.scheme.rating import Rating, RiskClass


@dataclass(frozen=True, eq=False)
class RatedModel:
    """The sum of a cash flow model for each risk class; or a single one, if there is no `rating`."""

    scheme: Scheme
    basis: ValuationBasis
    classes: Sequence[RiskClass] | None  # None if all have the basis's own tables

    @classmethod
    def of(cls, scheme: Scheme, basis: ValuationBasis, rating: Rating | None) -> "RatedModel":
        return cls(scheme, basis, rating.groups() if rating else None)

    def part(self, benefits: Ints) -> "RatedModel":
        """The model of these benefits alone."""
        lives, life_of = np.unique(self.scheme.benefits.life[benefits], return_inverse=True)
        scheme = Scheme(self.scheme.lives.take(lives), self.scheme.benefits.take(benefits)._replace(life=life_of))
        if self.classes is None:
            return RatedModel(scheme, self.basis, None)
        classes = [
            RiskClass(np.searchsorted(lives, each.members[kept]), each.loadings, each.shares[:, kept])
            for each in self.classes
            if (kept := np.isin(each.members, lives)).any()
        ]
        return RatedModel(scheme, self.basis, classes)

    def models(self, merge: bool = True) -> Iterator[tuple[Ints | slice, CashflowModel]]:
        """Each risk class's model, and the positions of its benefits. `merge` is as for `CashflowModel`."""
        if self.classes is None:
            yield slice(None), CashflowModel(self.scheme, self.basis, merge=merge)
        for members, loadings, shares in self.classes or ():
            (lives, benefits), positions = self.scheme.part(members)
            weights = shares.sum(axis=0)
            own = Scheme(lives, benefits.times(weights[benefits.life]))
            yield positions, CashflowModel(own, self.basis, loadings, shares / weights, merge)

    def central_values(self) -> CentralValues:
        own, spouses = np.zeros((2, len(self.scheme.benefits.life)))
        flows = np.zeros((4, CASHFLOW_YEARS))
        for positions, model in self.models():
            found = model.central_values()
            own[positions] += found.own
            spouses[positions] += found.spouses
            flows += found.flows
        return CentralValues(own, spouses, flows[:, : np.flatnonzero(flows.any(axis=0)).max(initial=0) + 1])

    def on_paths(self) -> "PathModel":
        return PathModel([model for _, model in self.models()])


@dataclass(frozen=True, eq=False)
class PathModel:
    """Cash flow models that are summed on any paths. It holds what they keep between blocks, so let it go after use."""

    models: Sequence[CashflowModel]

    def __post_init__(self) -> None:
        keep_if_small(self.models)

    def _payments(self, blocks: Sequence[Block]) -> tuple[Iterator[ExpectedPayments], int]:
        payments = itertools.chain.from_iterable(model.expected_payments(blocks) for model in self.models)
        return payments, sum(len(block.paths or [0]) for block in blocks)

    def totals(self, blocks: Sequence[Block]) -> Floats:
        return present_value(*self._payments(blocks))

    @cached_property
    def _cells(self) -> int:
        return max(model.cells for model in self.models)

    @property
    def total(self) -> PathValues:
        return PathValues(lambda block: self.totals([block])[None], self._cells)

    @property
    def yearly(self) -> PathValues:
        """Each year's cash flow, and then each year's present value."""

        def on(block: Block) -> Floats:
            members, spouses, values, _ = by_year(*self._payments([block]))
            return np.vstack([members + spouses, values])

        return PathValues(on, self._cells)
