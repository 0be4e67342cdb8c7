"""Cash flows of members who each have their own mortality loading, from a fitted experience.

A loading is a factor on the force of mortality. Each member's value is a weighted sum of their values under a few
loadings, so the scheme is the sum of one cash flow model for each. `RiskFactors` and `Rating` are the interfaces that
the package `experience` implements, since valuation cannot import it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import Block, PathValues
from xlmort.core.progress import steps
from xlmort.core.result import Result
from xlmort.tables.table import Table, scaled
from xlmort.valuation.members.read import Members
from xlmort.valuation.scheme.basis import TablesForSex, ValuationBasis
from xlmort.valuation.scheme.cashflows import CashflowModel, CentralValues, Scheme
from xlmort.valuation.scheme.path_approximation import PathApproximation

Loading = Callable[[Ints, Ints], Floats]  # the factor by age and year


class RiskClass(NamedTuple):
    """A risk class: members whose values are weighted sums of their values under the same few loadings."""

    members: Ints
    loadings: list[Loading]
    shares: Floats  # (loading, member)


class Rating(Protocol):
    """The mortality loadings of the members who are valued, numbered from 0."""

    def own(self, member: int) -> Loading: ...

    def groups(self) -> list[RiskClass]:
        """The risk classes. A member may be in several, and their shares in all of them sum to 1."""

    def at(self, ages: Ints, year: int) -> Floats: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskFactors(Result):
    """A fitted experience, as a valuation sees it: the source of a loading for each member."""

    KIND: ClassVar[str] = "experience"

    def rows_without_factor(self, members: Members) -> Mapping[int, str]:
        """The rows that have no factor, and why."""
        raise NotImplementedError

    def rating(self, members: Members, rows: Ints, warnings: list[str]) -> Rating:
        raise NotImplementedError

    def table_mismatch_warnings(self, table: Table, male: bool) -> list[str]:
        """A warning if this is not like the table against which the factors were measured."""
        raise NotImplementedError


def loaded_table(table: Table, loading: Loading) -> Table:
    """The table with its force of mortality multiplied by a loading."""

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return scaled(table.lookup(ages, years, block), np.asarray(loading(ages, years))[..., None], "mu")

    return replace(table, lookup=lookup)


def with_tables(basis: ValuationBasis, change: Callable[[Table], Table], spouses: bool) -> ValuationBasis:
    """The basis with `change` applied to its tables. A table used twice stays one object, which spares work."""
    changed = {id(table): change(table) for tables in basis.tables.values() for table in tables if table}

    def of(own: TablesForSex) -> TablesForSex:
        member, before, spouse = (table and changed[id(table)] for table in own)
        return TablesForSex(member, before, spouse if spouses else own.spouse)

    return replace(basis, tables={male: of(own) for male, own in basis.tables.items()})


def rated_basis(basis: ValuationBasis, loading: Loading) -> ValuationBasis:
    """The basis with a loading on the members' tables. Spouses keep theirs, as their risk factors are unknown."""
    return with_tables(basis, lambda table: loaded_table(table, loading), spouses=False)


class _Part(NamedTuple):
    """The cash flow model of some members under one loading."""

    members: Ints | slice
    model: CashflowModel


class RatedCashflowModel:
    """The sum of a cash flow model for each loading; or a single one, if there is no `rating`."""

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
            model = CashflowModel(scheme.take(group.members), basis, coarse)
            for loading, shares in zip(group.loadings, group.shares, strict=True):
                self.parts.append(_Part(group.members, model.share(shares, shocked(rated_basis(basis, loading)))))
        self.payments = sum(part.model.payments for part in self.parts)
        for part in self.parts:
            part.model.cache_if_small(self.payments)

    @property
    def pensions(self) -> Floats:
        """The pension allocated to each model point."""
        return np.concatenate([part.model.pensions for part in self.parts])

    def basis_of(self, member: int) -> ValuationBasis:
        return rated_basis(self.basis, self.rating.own(member)) if self.rating else self.basis

    def central_values(self) -> CentralValues:
        if not self.rating:
            return self.parts[0].model.central_values()
        own, spouses, flows = np.zeros(len(self.scheme.pension)), np.zeros(len(self.scheme.pension)), []
        for i in steps("Valuing the risk classes", len(self.parts)):
            members, model = self.parts[i]
            found = model.central_values()
            own[members] += found.own
            spouses[members] += found.spouses
            flows.append(found.flows)
        years = max(each.shape[1] for each in flows)
        return CentralValues(
            own, spouses, np.sum([np.pad(f, ((0, 0), (0, years - f.shape[1]))) for f in flows], axis=0)
        )

    @property
    def total(self) -> PathValues:
        return _summed([part.model.total for part in self.parts])

    @property
    def total_on_lattice(self) -> PathValues:
        return _summed([PathApproximation(part.model).total for part in self.parts])


def _summed(parts: Sequence[PathValues]) -> PathValues:
    return PathValues(lambda block: np.asarray(sum(part.on(block) for part in parts)), max(p.cells for p in parts))
