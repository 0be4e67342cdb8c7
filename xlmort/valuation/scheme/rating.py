"""Members' own mortality loadings, from a fitted experience.

A loading is a factor on the force of mortality. `RiskFactors` and `Rating` are the interfaces that the package
`experience` implements, since valuation cannot import it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import Block
from xlmort.core.result import Result
from xlmort.tables.table import Table, scaled
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.basis import ValuationBasis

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

    @property
    def coefficients(self) -> int:
        """The number of coefficients that were estimated."""

    def errors(self, members: Ints, ages: Floats, dates: Floats) -> Floats:
        """The error of estimation in the log loading, over the twelve months from these ages and dates.

        It is shaped (member, time, coefficient), and is to be multiplied by independent standard normal draws.
        """


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskFactors(Result):
    """A fitted experience, as a valuation sees it: the source of a loading for each member."""

    KIND: ClassVar[str] = "experience"

    def rows_without_factor(self, members: Members) -> Mapping[int, str]:
        """The rows that have no factor, and why."""
        raise NotImplementedError

    def rating(self, members: Members, rows: Ints, warnings: list[str]) -> Rating:
        raise NotImplementedError

    @property
    def amounts_gap_warnings(self) -> tuple[str, ...]:
        """A warning if the fit is by lives, and the deaths by amounts are clearly different from those fitted."""
        raise NotImplementedError

    def table_mismatch_warnings(self, table: Table, male: bool) -> list[str]:
        """A warning if this is not like the table against which the factors were measured."""
        raise NotImplementedError


def loaded_table(table: Table, loading: Loading) -> Table:
    """The table with its force of mortality multiplied by a loading."""

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return scaled(table.lookup(ages, years, block), np.asarray(loading(ages, years))[..., None], "mu")

    return replace(table, lookup=lookup)


def rated_basis(basis: ValuationBasis, loading: Loading) -> ValuationBasis:
    """The basis with a loading on the members' tables. Spouses keep theirs, as their risk factors are unknown."""
    return basis.with_tables(lambda table: loaded_table(table, loading), spouses=False)
