"""What a valuation needs from an experience: the factor on each member's force of mortality."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import Block
from xlmort.core.result import Result
from xlmort.tables.table import Table, scaled
from xlmort.valuation.members.read import Members
from xlmort.valuation.scheme.basis import Tables, ValuationBasis

Loading = Callable[[Ints, Ints], Floats]  # the factor by age and year


class Group(NamedTuple):
    """Members whose values are mixtures of their values under a few loadings."""

    members: Ints
    loadings: list[Loading]
    shares: Floats  # (loading, member)


class Rating(Protocol):
    """The factors of some members, who are numbered from 0."""

    def own(self, member: int) -> Loading: ...

    def groups(self) -> list[Group]:
        """A member may be in several, and their shares in all of them sum to 1."""

    def at(self, ages: Ints, year: int) -> Floats: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskFactors(Result):
    KIND: ClassVar[str] = "experience"

    def unrated(self, members: Members) -> Mapping[int, str]:
        """The rows that have no factor, and why."""
        raise NotImplementedError

    def rating(self, members: Members, rows: Ints, warnings: list[str]) -> Rating:
        raise NotImplementedError

    def misfit(self, table: Table, male: bool) -> list[str]:
        """A warning if this is not like the table against which the factors were measured."""
        raise NotImplementedError


def loaded(table: Table, loading: Loading) -> Table:
    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return scaled(table.lookup(ages, years, block), np.asarray(loading(ages, years))[..., None], "mu")

    return replace(table, lookup=lookup)


def with_tables(basis: ValuationBasis, change: Callable[[Table], Table], spouses: bool) -> ValuationBasis:
    """A table that served twice is still one table, which spares work later."""
    changed = {id(table): change(table) for tables in basis.tables.values() for table in tables if table}

    def of(own: Tables) -> Tables:
        member, before, spouse = (table and changed[id(table)] for table in own)
        return Tables(member, before, spouse if spouses else own.spouse)

    return replace(basis, tables={male: of(own) for male, own in basis.tables.items()})


def rated(basis: ValuationBasis, loading: Loading) -> ValuationBasis:
    """Spouses keep their tables, since nothing is known of their risk factors."""
    return with_tables(basis, lambda table: loaded(table, loading), spouses=False)
