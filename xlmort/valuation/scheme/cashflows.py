"""A scheme's pensions on one basis, valued a chunk of model points at a time."""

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
from xlmort.valuation.scheme.basis import Lives, Stream, ValuationBasis
from xlmort.valuation.scheme.model_points import Points, model_points

_NODES = 4  # between kinks at most a month apart, enough for each member's value to 1e-9
_CHUNK = 128  # points
_MOST_KEPT = 3_000_000  # payments whose preparation is kept from one block of paths to the next
_LONGEST = 260  # years of cash flows: a life and a guarantee


class Scheme(NamedTuple):
    """The members who are valued."""

    lives: Lives
    pension: Floats
    spouse_pension: Floats
    married: Floats
    spouse_male: Flags
    spouse_age: Floats

    def take(self, which: Ints) -> "Scheme":
        return Scheme(self.lives.take(which), *(values[which] for values in self[1:]))  # type: ignore[arg-type]


class Details(NamedTuple):
    own: Floats  # each member's value
    spouses: Floats
    flows: Floats  # by year: paid to members, paid to spouses, their present value, and that times its term


class _Couples(NamedTuple):
    """The members of a chunk who have spouses, with a row for each of their points."""

    members: Ints
    rows: Ints  # within the chunk
    shares: Floats
    spouses: Ints  # the spouses' points that any of them needs
    columns: Ints  # (row, node), among those
    weights: Floats  # (chunk's point, spouse's point): the pension that depends on both
    stream: Stream


class Chunk(NamedTuple):
    points: slice
    stream: Stream
    couples: _Couples | None


class CashflowModel:
    def __init__(self, scheme: Scheme, basis: ValuationBasis, coarse: bool = False) -> None:
        """A `coarse` book has few points, and is only good for the proportion in which the paths move the total."""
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
        self.lives = lives.take(self.points.like)._replace(age=self.points.ages)
        self.pensions = self.points.totals(scheme.pension)
        self.wed = np.flatnonzero(scheme.spouse_pension * scheme.married > 0)
        self.spouses: Points | None = None
        if self.wed.size:
            male, ages = scheme.spouse_male[self.wed], scheme.spouse_age[self.wed]
            self.spouses = model_points(ages, male, [], spouse_kinks, nodes, ages >= last_ages - 1)
            self.spouse_male = male[self.spouses.like]
            self.spouse_dates = np.searchsorted(
                basis.spouse_dates.times, basis.spouse_lifespan(self.spouse_male, self.spouses.ages)
            )
            self.entries = np.argsort(self.points.of_life[self.wed].ravel(), kind="stable")
            self.entry_points = self.points.of_life[self.wed].ravel()[self.entries]
        per_year = 24 if basis.form.timing == "continuous" else basis.frequency
        self.payments = int(per_year * np.maximum(last_ages - self.points.ages, 1).sum() * (3 if self.wed.size else 1))
        self.keep_if_few(self.payments)

    def keep_if_few(self, payments: int) -> None:
        """Keep the preparation for the next block of paths, unless there are too many payments in all."""
        self.keeps = payments <= _MOST_KEPT

    def share(self, shares: Floats, basis: ValuationBasis) -> "CashflowModel":
        """These shares of an unused book's pensions, on other tables with the same ages. The points stay the same."""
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
        wed, node = np.divmod(self.entries[start:stop], self.points.shares.shape[1])
        members, rows = self.wed[wed], self.entry_points[start:stop] - points.start
        present = np.bincount(self.spouses.of_life[wed].ravel()) > 0
        spouses, columns = np.flatnonzero(present), (np.cumsum(present) - 1)[self.spouses.of_life[wed]]
        pensions = (
            self.points.shares[members, node] * self.scheme.spouse_pension[members] * self.scheme.married[members]
        )
        shares, shape = pensions[:, None] * self.spouses.shares[wed], (len(lives.age), len(spouses))
        weights = np.bincount((rows[:, None] * len(spouses) + columns).ravel(), shares.ravel(), shape[0] * shape[1])
        stream = self.basis.reversion(lives, max(int(self.spouse_dates[spouses].max()), 1))
        return _Couples(members, rows, shares, spouses, columns, weights.reshape(shape).astype(float), stream)

    @cached_property
    def _kept(self) -> list[Chunk]:
        return [self._chunk(points) for points in _slices(self.lives.male)]

    def chunks(self) -> Iterator[Chunk]:
        if self.keeps:
            return iter(self._kept)
        slices = _slices(self.lives.male)
        return (self._chunk(slices[i]) for i in steps("Valuing members", len(slices)))

    def _spouse_chances(self) -> Iterator[tuple[slice, Callable[[Block], Floats]]]:
        assert self.spouses
        for points in _slices(self.spouse_male):
            times = self.basis.spouse_dates.times[: max(self.spouse_dates[points].max(), 1)]
            yield (
                points,
                self.basis.spouse_survival(bool(self.spouse_male[points.start]), self.spouses.ages[points], times),
            )

    @cached_property
    def _kept_spouses(self) -> list[tuple[slice, Callable[[Block], Floats]]]:
        return list(self._spouse_chances())

    def spouses_alive(self, block: Block) -> Floats:
        """As (spouse's point, date, path)."""
        if self.spouses is None:
            return np.empty(0)
        alive = np.zeros((len(self.spouses.ages), max(self.spouse_dates.max(), 1), len(block.paths or [0])))
        for points, chance in self._kept_spouses if self.keeps else self._spouse_chances():
            found = chance(block)
            alive[points, : found.shape[1]] = found
        return alive

    @property
    def total(self) -> PathValues:
        def on(block: Block) -> Floats:
            total, spouses_alive = np.zeros(len(block.paths or [0])), self.spouses_alive(block)
            for points, stream, couples in self.chunks():
                total += np.tensordot(self.pensions[points, None] * stream.values, stream.chance(block), 2)
                if couples:
                    alive = spouses_alive[couples.spouses, : couples.stream.times.shape[1]]
                    at_stake = np.tensordot(couples.weights, alive, 1) * couples.stream.chance(block)
                    total += np.tensordot(couples.stream.values, at_stake, 2)
            return total[None]

        return PathValues(on, self.payments * min(_CHUNK, len(self.pensions)) // len(self.pensions))

    def details(self) -> Details:
        """On the central path."""
        factors, spouses = np.zeros(len(self.pensions)), np.zeros(len(self.scheme.pension))
        flows, spouses_alive = np.zeros((4, _LONGEST)), self.spouses_alive(CENTRAL)

        def collect(row: int, stream: Stream, expected: Floats) -> None:
            # A payment in arrears belongs to the year that it ends.
            years = floor(np.maximum(stream.times - 3 * TINY * (self.basis.form.timing == "arrears"), 0)).astype(
                np.int64
            )
            values = expected * stream.values
            for into, amounts in ((row, expected * stream.amounts), (2, values), (3, values * stream.times)):
                flows[into] += np.bincount(years.ravel(), amounts.ravel(), _LONGEST)

        for points, stream, couples in self.chunks():
            chance = stream.chance(CENTRAL)[..., 0]
            factors[points] = (stream.values * chance).sum(axis=1)
            collect(0, stream, self.pensions[points, None] * chance)
            if couples:
                widowed = couples.stream.chance(CENTRAL)[..., 0]
                alive = spouses_alive[couples.spouses, : widowed.shape[1], 0]
                pairs = (couples.stream.values * widowed) @ alive.T
                np.add.at(
                    spouses,
                    couples.members,
                    (couples.shares * pairs[couples.rows[:, None], couples.columns]).sum(axis=1),
                )
                collect(1, couples.stream, widowed * (couples.weights @ alive))
        used = np.flatnonzero(flows.any(axis=0)).max(initial=0) + 1
        return Details(self.scheme.pension * self.points.values(factors), spouses, flows[:, :used])


def _slices(male: Flags) -> list[slice]:
    """Chunks of points, each of one sex."""
    edges = (0, int((~male).sum()), len(male))
    runs = itertools.pairwise(edges)
    return [slice(start, min(start + _CHUNK, stop)) for first, stop in runs for start in range(first, stop, _CHUNK)]
