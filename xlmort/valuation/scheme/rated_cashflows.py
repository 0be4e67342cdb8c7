"""A scheme as one book, or with an experience as the sum of a book for each loading."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import PathValues
from xlmort.core.progress import steps
from xlmort.tables.table import Table
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.cashflows import CashflowModel, Details, Scheme
from xlmort.valuation.scheme.path_approximation import PathApproximation
from xlmort.valuation.scheme.rating import Rating, rated, with_tables


class _Part(NamedTuple):
    members: Ints | slice
    book: CashflowModel


class RatedCashflowModel:
    def __init__(
        self,
        scheme: Scheme,
        basis: ValuationBasis,
        rating: Rating | None,
        coarse: bool = False,
        shock: Callable[[Table], Table] | None = None,
    ) -> None:
        """A `shock` changes each table after any loading."""
        self.scheme, self.basis, self.rating = scheme, basis, rating

        def shocked(own: ValuationBasis) -> ValuationBasis:
            return with_tables(own, shock, spouses=True) if shock else own

        self.parts = [] if rating else [_Part(slice(None), CashflowModel(scheme, shocked(basis), coarse))]
        for group in rating.groups() if rating else ():
            book = CashflowModel(scheme.take(group.members), basis, coarse)
            for loading, shares in zip(group.loadings, group.shares, strict=True):
                self.parts.append(_Part(group.members, book.share(shares, shocked(rated(basis, loading)))))
        self.payments = sum(part.book.payments for part in self.parts)
        for part in self.parts:
            part.book.keep_if_few(self.payments)

    @property
    def pensions(self) -> Floats:
        """Of the model points."""
        return np.concatenate([part.book.pensions for part in self.parts])

    def basis_of(self, member: int) -> ValuationBasis:
        return rated(self.basis, self.rating.own(member)) if self.rating else self.basis

    def details(self) -> Details:
        if not self.rating:
            return self.parts[0].book.details()
        own, spouses, flows = np.zeros(len(self.scheme.pension)), np.zeros(len(self.scheme.pension)), []
        for i in steps("Valuing the risk classes", len(self.parts)):
            members, book = self.parts[i]
            found = book.details()
            own[members] += found.own
            spouses[members] += found.spouses
            flows.append(found.flows)
        years = max(each.shape[1] for each in flows)
        return Details(own, spouses, np.sum([np.pad(f, ((0, 0), (0, years - f.shape[1]))) for f in flows], axis=0))

    @property
    def total(self) -> PathValues:
        return _summed([part.book.total for part in self.parts])

    @property
    def total_on_lattice(self) -> PathValues:
        return _summed([PathApproximation(part.book).total for part in self.parts])


def _summed(parts: Sequence[PathValues]) -> PathValues:
    return PathValues(lambda block: np.asarray(sum(part.on(block) for part in parts)), max(p.cells for p in parts))
