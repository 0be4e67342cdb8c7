"""Survival probabilities from any exact age and date, and quadrature over the remaining lifetime.

Survival is exp(-∫ μ), with the force μ constant in each Lexis square of one year of age by one calendar year, so the
integral is an exact sum. The survival function is smooth between birthdays and new years, and integrals of it use
Gauss-Legendre quadrature on each such interval.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, accumulate
from xlmort.core.cache import MemoryCache
from xlmort.core.paths import Block
from xlmort.tables.table import Table, force_of

TimeBasis = Literal["cohort", "period"]

TINY = 1e-9  # years: a thirtieth of a second, below which a difference is rounding
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # exact to rounding for any force that a table can hold

# Survival does not depend on interest, so with `cache` the paths of a few lives are cached for the next rate.
_SURVIVALS: MemoryCache[Floats] = MemoryCache(100_000_000, lambda alive: alive.nbytes)
_MOST_CACHED = 5_000_000  # durations × paths


def floor(years: Floats) -> Floats:
    """Rounds down, except a number that is only a rounding error short of the next."""
    return np.asarray(np.floor(years + TINY))


def lifespan(table: Table, ages: Floats) -> Floats:
    """The time after which a life of this age is dead for certain."""
    return np.asarray(np.maximum(table.closes_at, floor(ages)) + 1 - ages)


class Survival:
    """Survival of several lives, each to several durations. `on(block)` is shaped (life, duration, path).

    Each year of age is cut at the new year into two segments, each within one Lexis square. The force is constant in a
    square, except that deaths are uniformly distributed where q is 1, or everywhere if `uniform`.
    """

    def __init__(
        self,
        table: Table,
        ages: Floats,
        dates: Floats,
        durations: Floats,
        basis: TimeBasis = "cohort",
        uniform: bool = False,
        cache: bool = False,
    ) -> None:
        self.table, self.uniform = table, uniform
        self._key: Hashable = None
        if cache and 0 < durations.size * table.paths <= _MOST_CACHED:
            self._key = (table, basis, uniform, *((each.shape, each.tobytes()) for each in (ages, dates, durations)))
        # Rates that change within a calendar year are integrated up to each such date, and on from it.
        self._changes = [date for date in table.shock_dates if date % 1]
        if self._changes:
            until = np.array(self._changes) - dates[:, None]
            until = until if basis == "cohort" else np.where(until > TINY, np.inf, 0)
            durations = np.hstack([durations, np.clip(until, 0, durations.max(axis=1, keepdims=True))])
            self._durations = durations
        first_age = floor(ages)
        into_age = np.maximum(ages - first_age, 0)
        birthday = dates - into_age if basis == "cohort" else floor(dates)
        first_year = floor(birthday)
        new_year = np.minimum(first_year + 1 - birthday, 1)  # as a fraction of the year of age
        new_year[new_year > 1 - TINY] = 1

        # Where each duration ends: its segment, and how far into the year of age that is.
        ends = into_age[:, None] + np.minimum(durations, lifespan(table, ages)[:, None])
        year_of_age = np.maximum(np.ceil(ends - TINY) - 1, 0)
        reached = np.minimum(ends - year_of_age, 1)
        reached[reached > 1 - TINY] = 1
        last = (2 * year_of_age + (reached > new_year[:, None] + TINY)).astype(np.int64)

        # The segments, as (segment, life).
        segment = np.arange(last.max() + 1)[:, None]
        passed, second = segment // 2, segment % 2
        start = np.maximum(np.where(second, new_year, 0), np.where(passed, 0, into_age))
        stop = np.maximum(np.where(second, 1, new_year), start)
        needed = (stop - start > TINY) & (segment <= last.max(axis=1)) & (durations.max(axis=1) > 0)
        years = first_year + (passed + second if basis == "cohort" else np.zeros_like(segment))
        squares = self._squares((first_age + passed).astype(np.int64), years.astype(np.int64), needed)

        lives = np.arange(len(ages))[:, None]
        if (new_year == 1).all():  # no second segments, which halves the work
            squares, start, stop, last = squares[::2], start[::2], stop[::2], last // 2
        self._whole = (squares[:-1], start[:-1], stop[:-1])
        self._part = (squares[last, lives], start[last, lives], np.maximum(reached, start[last, lives]))
        self._before = last * len(ages) + lives
        self.cells = squares.size + durations.size
        # Whole years of age from 1 January need no logarithms: survival is a product of 1 - q.
        self._whole_years = (new_year == 1).all() and not into_age.any() and not (reached % 1).any()
        self._last_year = self._part[0] * (reached == 1)

    def _squares(self, ages: Ints, years: Ints, needed: Flags) -> Ints:
        """Number the distinct squares from 1, so that each is looked up once. 0 is a square that is not needed."""
        table = self.table
        ages, years = np.minimum(ages[needed], table.closes_at), years[needed]
        if (ages == table.closes_at).any():
            table.require_closed()
        squares = np.zeros(needed.shape, np.int64)
        if not ages.size:
            self._ages = self._years = ages
            return squares
        first_year, width = years.min(), np.ptp(years) + 1
        codes = ages * width + years - first_year
        present = np.bincount(codes) > 0
        squares[needed] = np.cumsum(present)[codes]
        self._ages, self._years = np.divmod(np.flatnonzero(present), width)
        self._years += first_year
        return squares

    def on(self, block: Block) -> Floats:
        """The probabilities on a block of paths. The array may be cached, so callers never write to it."""
        if self._key is None or block.paths is None:
            return self._alive(block)
        alive = _SURVIVALS.get((self._key, block), lambda: self._alive(block))
        alive.flags.writeable = False
        return alive

    def _alive(self, block: Block) -> Floats:
        if self._whole_years and not self._changes:
            p = 1 - self._q(block)
            alive = accumulate(np.multiply, p[np.vstack([np.zeros_like(self._part[0][:, 0]), self._whole[0]])])
            return np.asarray(alive.reshape(-1, p.shape[1])[self._before] * p[self._last_year])
        hazard = self.hazard(block)
        return np.asarray(np.exp(np.negative(hazard, out=hazard), out=hazard))

    def _q(self, block: Block) -> Floats:
        found = self.table.at(self._ages, self._years, block) if self._ages.size else np.empty((0, 1))
        return np.concatenate([np.zeros((1, found.shape[1])), found])

    def hazard(self, block: Block) -> Floats:
        """The cumulative hazard, -ln survival."""
        if not self._changes:
            return self._hazard(block)
        asked = self._durations.shape[1] - len(self._changes)
        hazard = self._hazard(replace(block, as_at=-np.inf))
        for column, date in enumerate(self._changes, asked):
            later, at = self._hazard(replace(block, as_at=date)), slice(column, column + 1)
            is_later = (self._durations > self._durations[:, at])[..., None] & np.isfinite(later[:, at])
            hazard = np.where(is_later, hazard[:, at] + later - np.nan_to_num(later[:, at], posinf=0), hazard)
        return hazard[:, :asked]

    def _hazard(self, block: Block) -> Floats:
        q = self._q(block)
        force = force_of(q)
        certain = np.asarray(q.max(axis=1) == 1)
        force[certain] = np.nan_to_num(force[certain], posinf=0)

        def across(squares: Ints, start: Floats, stop: Floats) -> Floats:
            if self.uniform:
                return _udd_hazard(q[squares], start, stop)
            hazard = force[squares]
            hazard *= (stop - start)[..., None]
            if (ending := certain[squares]).any():
                hazard[ending] += _udd_hazard(1.0 * (q[squares[ending]] == 1), start[ending], stop[ending])
            return hazard

        whole = across(*self._whole)
        before = accumulate(np.add, np.concatenate([np.zeros((1, *whole.shape[1:])), whole]))
        hazard = across(*self._part)
        hazard += before.reshape(-1, q.shape[1])[self._before]
        return hazard


def _udd_hazard(q: Floats, start: Floats, stop: Floats) -> Floats:
    """The hazard between two fractions of a year of age, under a uniform distribution of deaths."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.log1p(-start[..., None] * q) - np.log1p(-stop[..., None] * q)
    return np.where((stop > start)[..., None], hazard, 0.0)


def breakpoints(start: Floats, stop: Floats, anniversaries: Sequence[Floats]) -> Floats:
    """For each case, the times from `start` to `stop` at which any of the `anniversaries` falls, and both ends."""
    phases = np.unique(np.stack([np.zeros_like(start), *((each - start) % 1 for each in anniversaries)]), axis=0)
    years = np.arange(np.ceil(np.max(stop - start, initial=1)) + 1)
    offsets = (years[None, :, None] + np.sort(phases.T, axis=1)[:, None, :]).reshape(len(start), -1)
    return np.asarray(np.minimum(start[:, None] + offsets, np.maximum(stop, start)[:, None]))


def quadrature(start: Floats, stop: Floats, anniversaries: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Gauss-Legendre times and weights between the `breakpoints`, each shaped (case, time)."""
    edges = breakpoints(start, stop, anniversaries)
    half = np.diff(edges, axis=1)[..., None] / 2
    times = edges[:, :-1, None] + half * (1 + _NODES)
    return times.reshape(len(start), -1), (half * _WEIGHTS).reshape(len(start), -1)
