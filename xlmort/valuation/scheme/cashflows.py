"""A scheme's expected cash flows and their present value, on one valuation basis.

Members and spouses are replaced by model points, which are valued in chunks to limit the memory used.
"""

import copy
import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.paths import CENTRAL, Block, PathValues
from xlmort.core.progress import steps
from xlmort.tables.survival import TINY, floor
from xlmort.valuation.scheme.basis import Lives, PaymentStream, ValuationBasis
from xlmort.valuation.scheme.model_points import ModelPoints, model_points

_NODES = 4  # between kinks at most a month apart, enough for each member's value to 1e-9
_CHUNK = 128  # points
_MOST_CACHED = 3_000_000  # payments whose chunks are cached from one block of paths to the next
_CASHFLOW_YEARS = 260  # years of cash flows: a life and a guarantee


class Scheme(NamedTuple):
    """The members who are valued, with their pensions and their spouses' details."""

    lives: Lives
    pension: Floats
    spouse_pension: Floats
    married: Floats
    spouse_male: Flags
    spouse_age: Floats

    def take(self, which: Ints) -> "Scheme":
        return Scheme(self.lives.take(which), *(values[which] for values in self[1:]))  # type: ignore[arg-type]


class CentralValues(NamedTuple):
    """The results on the central path: each member's value, their spouse's, and the cash flows by year."""

    own: Floats  # each member's value
    spouses: Floats
    flows: Floats  # by year: paid to members, paid to spouses, their present value, and that times its term


class _Couples(NamedTuple):
    """The members of a chunk who have spouses, with a row for each of a member's model points."""

    members: Ints
    rows: Ints  # within the chunk
    shares: Floats
    spouses: Ints  # the spouses' points that any of them needs
    columns: Ints  # (row, node), among those
    weights: Floats  # (chunk's point, spouse's point): the pension that depends on both
    stream: PaymentStream


class Chunk(NamedTuple):
    """Consecutive model points of one sex, with their own and their spouses' payments."""

    points: slice
    stream: PaymentStream
    couples: _Couples | None


class CashflowModel:
    """Values a scheme through model points: in total on every path, and by member and year on the central one."""

    def __init__(self, scheme: Scheme, basis: ValuationBasis, coarse: bool = False) -> None:
        """A `coarse` model has few points. It serves only to find the proportion by which each path moves the total."""
        self.scheme, self.basis = scheme, basis
        lives, nodes = scheme.lives, 2 if coarse else _NODES
        kinks, spouse_kinks = basis.kinks(lives.retirement[lives.retirement > 0]), basis.kinks(np.empty(0))
        if coarse:
            kinks = spouse_kinks = np.append(np.unique(lives.retirement % 1), basis.date % 1)
        last_ages = min(
            table.closes_at for tables in basis.tables.values() for table in (tables.member, tables.spouse) if table
        )
        # Deaths are uniform in a table's last year, and the values of lives now in it are far from polynomial.
        self.points = model_points(lives.age, lives.male, lives[2:], kinks, nodes, lives.age >= last_ages - 1)
        self.lives = lives.take(self.points.representative)._replace(age=self.points.ages)
        self.pensions = self.points.totals(scheme.pension)
        self.with_spouse = np.flatnonzero(scheme.spouse_pension * scheme.married > 0)
        self.spouses: ModelPoints | None = None
        if self.with_spouse.size:
            male, ages = scheme.spouse_male[self.with_spouse], scheme.spouse_age[self.with_spouse]
            self.spouses = model_points(ages, male, [], spouse_kinks, nodes, ages >= last_ages - 1)
            self.spouse_male = male[self.spouses.representative]
            self.spouse_dates = np.searchsorted(
                basis.spouse_dates.times, basis.spouse_lifespan(self.spouse_male, self.spouses.ages)
            )
            self.entries = np.argsort(self.points.of_life[self.with_spouse].ravel(), kind="stable")
            self.entry_points = self.points.of_life[self.with_spouse].ravel()[self.entries]
        per_year = 24 if basis.form.timing == "continuous" else basis.frequency
        self.payments = int(
            per_year * np.maximum(last_ages - self.points.ages, 1).sum() * (3 if self.with_spouse.size else 1)
        )
        self.cache_if_small(self.payments)

    def cache_if_small(self, payments: int) -> None:
        """Cache the chunks from one block of paths to the next, unless there are too many payments in all."""
        self.is_cached = payments <= _MOST_CACHED

    def share(self, shares: Floats, basis: ValuationBasis) -> "CashflowModel":
        """A copy with these shares of the pensions, on another basis whose tables have the same ages.

        The model points stay the same. Call it before anything is valued, or the copy inherits the cached chunks.
        """
        scheme, part = self.scheme, copy.copy(self)
        part.scheme = scheme._replace(pension=scheme.pension * shares, spouse_pension=scheme.spouse_pension * shares)
        part.basis, part.pensions = basis, self.points.totals(part.scheme.pension)
        return part

    def _chunk(self, points: slice) -> Chunk:
        lives = self.lives.take(points)
        return Chunk(points, self.basis.pension(lives), self._couples(points, lives))

    def _couples(self, points: slice, lives: Lives) -> _Couples | None:
        if self.spouses is None:
            return None
        start, stop = np.searchsorted(self.entry_points, [points.start, points.stop])
        if start == stop:
            return None
        couple, node = np.divmod(self.entries[start:stop], self.points.shares.shape[1])
        members, rows = self.with_spouse[couple], self.entry_points[start:stop] - points.start
        present = np.bincount(self.spouses.of_life[couple].ravel()) > 0
        spouses, columns = np.flatnonzero(present), (np.cumsum(present) - 1)[self.spouses.of_life[couple]]
        pensions = (
            self.points.shares[members, node] * self.scheme.spouse_pension[members] * self.scheme.married[members]
        )
        shares, shape = pensions[:, None] * self.spouses.shares[couple], (len(lives.age), len(spouses))
        weights = np.bincount((rows[:, None] * len(spouses) + columns).ravel(), shares.ravel(), shape[0] * shape[1])
        stream = self.basis.reversion(lives, max(int(self.spouse_dates[spouses].max()), 1))
        return _Couples(members, rows, shares, spouses, columns, weights.reshape(shape).astype(float), stream)

    @cached_property
    def _cached_chunks(self) -> list[Chunk]:
        return [self._chunk(points) for points in _chunk_slices(self.lives.male)]

    def chunks(self) -> Iterator[Chunk]:
        if self.is_cached:
            return iter(self._cached_chunks)
        slices = _chunk_slices(self.lives.male)
        return (self._chunk(slices[i]) for i in steps("Valuing members", len(slices)))

    def _spouse_survivals(self) -> Iterator[tuple[slice, Callable[[Block], Floats]]]:
        assert self.spouses
        for points in _chunk_slices(self.spouse_male):
            times = self.basis.spouse_dates.times[: max(self.spouse_dates[points].max(), 1)]
            yield (
                points,
                self.basis.spouse_survival(bool(self.spouse_male[points.start]), self.spouses.ages[points], times),
            )

    @cached_property
    def _cached_spouse_survivals(self) -> list[tuple[slice, Callable[[Block], Floats]]]:
        return list(self._spouse_survivals())

    def spouses_alive(self, block: Block) -> Floats:
        """The spouses' survival probabilities, shaped (spouse's model point, payment date, path)."""
        if self.spouses is None:
            return np.empty(0)
        alive = np.zeros((len(self.spouses.ages), max(self.spouse_dates.max(), 1), len(block.paths or [0])))
        for points, survival in self._cached_spouse_survivals if self.is_cached else self._spouse_survivals():
            found = survival(block)
            alive[points, : found.shape[1]] = found
        return alive

    @property
    def total(self) -> PathValues:
        def on(block: Block) -> Floats:
            total, spouses_alive = np.zeros(len(block.paths or [0])), self.spouses_alive(block)
            for points, stream, couples in self.chunks():
                total += np.tensordot(self.pensions[points, None] * stream.values, stream.probability(block), 2)
                if couples:
                    alive = spouses_alive[couples.spouses, : couples.stream.times.shape[1]]
                    at_stake = np.tensordot(couples.weights, alive, 1) * couples.stream.probability(block)
                    total += np.tensordot(couples.stream.values, at_stake, 2)
            return total[None]

        return PathValues(on, self.payments * min(_CHUNK, len(self.pensions)) // len(self.pensions))

    def central_values(self) -> CentralValues:
        """Value each member and each year of payments on the central path."""
        factors, spouses = np.zeros(len(self.pensions)), np.zeros(len(self.scheme.pension))
        flows, spouses_alive = np.zeros((4, _CASHFLOW_YEARS)), self.spouses_alive(CENTRAL)

        def collect(row: int, stream: PaymentStream, expected: Floats) -> None:
            # A payment in arrears belongs to the year that it ends.
            earlier = 3 * TINY if self.basis.form.timing == "arrears" else 0
            years = floor(np.maximum(stream.due - earlier, 0)).astype(np.int64)
            values = expected * stream.values
            for into, amounts in ((row, expected * stream.amounts), (2, values), (3, values * stream.times)):
                flows[into] += np.bincount(years.ravel(), amounts.ravel(), _CASHFLOW_YEARS)

        for points, stream, couples in self.chunks():
            probability = stream.probability(CENTRAL)[..., 0]
            factors[points] = (stream.values * probability).sum(axis=1)
            collect(0, stream, self.pensions[points, None] * probability)
            if couples:
                widowed = couples.stream.probability(CENTRAL)[..., 0]
                alive = spouses_alive[couples.spouses, : widowed.shape[1], 0]
                pairs = (couples.stream.values * widowed) @ alive.T
                np.add.at(
                    spouses,
                    couples.members,
                    (couples.shares * pairs[couples.rows[:, None], couples.columns]).sum(axis=1),
                )
                collect(1, couples.stream, widowed * (couples.weights @ alive))
        used = np.flatnonzero(flows.any(axis=0)).max(initial=0) + 1
        return CentralValues(self.scheme.pension * self.points.values(factors), spouses, flows[:, :used])


def _chunk_slices(male: Flags) -> list[slice]:
    """Chunks of points, each of one sex."""
    edges = (0, int((~male).sum()), len(male))
    runs = itertools.pairwise(edges)
    return [slice(start, min(start + _CHUNK, stop)) for first, stop in runs for start in range(first, stop, _CHUNK)]
