"""A forecast's rates at every age, on its central path and on paths about that.

    ln μ(x,t) = central(x,t) + level(t) + passing shock(t) + (x - mean age) slope(t) + any error of a fund's ratio(x)

Above the last fitted age, Kannisto's curve holds in the jump-off year, and every change from it is tapered to 0.
"""

from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct, span_array
from xlmort.core.cache import MemoryCache
from xlmort.core.paths import BATCH, Block
from xlmort.core.warnings import collecting
from xlmort.forecasting.central import CentralPath
from xlmort.forecasting.wandering_drift import PERSISTENCE, carried_on
from xlmort.models.common.links import LINKS
from xlmort.projection.simulation.shocks import COEFFICIENTS, EFFECTS, PASSING, PERIOD, RandomStreams
from xlmort.tables.operations.close import close
from xlmort.tables.read import table_of
from xlmort.tables.table import force_of, q_of

LAST_AGE = 120
SHOCKS = ("trend", "slope")
SLOPE_SHARE = 0.45  # how far the slope over ten years of age wanders, as a share of how far the level does

_FARTHEST = 30  # years of age from the mean, beyond which the slope adds no more
_NO_IMPROVEMENT_FROM, _SHORTEST_TAPER = 110, 10
_CURVE_AGES, _ANCHOR_AGES = 10, 3  # the oldest fitted ages: those for Kannisto's curve, and those whose changes go on


class Departures(NamedTuple):
    """Departures from the central path, for a batch of paths."""

    indices: Floats  # (level, slope and errors of the ratio; year; path)
    passing: Floats  # (year, path)


_DEPARTURES: MemoryCache[Departures] = MemoryCache(80_000_000, lambda found: sum(part.nbytes for part in found))


def closed(log_forces: Floats, ages: range, column: int) -> Floats:
    """Log forces up to LAST_AGE. `column` is the jump-off year's."""
    if ages[-1] >= LAST_AGE:
        return log_forces[: LAST_AGE + 1 - ages.start]
    with collecting():
        base = table_of(q_of(np.exp(log_forces[:, [column]])), ages, range(2000, 2001), "", [])
        curve = close(base, "kannisto", ages[-_CURVE_AGES:], LAST_AGE).grid(range(ages.stop, LAST_AGE + 1), base.listed)
    changes = (log_forces - log_forces[:, [column]])[-_ANCHOR_AGES:].mean(axis=0)
    return np.vstack([log_forces, np.log(force_of(curve[..., 0])) + np.outer(_taper(ages), changes)])


def _taper(ages: range) -> Floats:
    """The share of the oldest fitted ages' changes that each higher age takes."""
    length = max(_NO_IMPROVEMENT_FROM - ages[-1], _SHORTEST_TAPER)
    return np.maximum(1 - np.arange(1, LAST_AGE + 1 - ages[-1]) / length, 0)


class ForecastPaths:
    """The lookup of a forecast's q. `is_second` gives the errors of a fund's ratio random numbers of their own."""

    def __init__(self, path: CentralPath, paths: int, seed: int, is_second: bool) -> None:
        self.path, self.paths, self.streams = path, paths, RandomStreams(seed)
        self.own_streams = RandomStreams(seed, is_second=is_second)
        self.known = path.years.index(path.jump_off) + 1  # the years that are not simulated
        self.log_forces = closed(path.log_forces, path.ages, self.known - 1)
        slope = SLOPE_SHARE * np.clip(span_array(path.ages) - path.mean_age, -_FARTHEST, _FARTHEST) / 10
        loadings = np.column_stack([np.ones(len(slope)), slope, path.ratio_errors])
        self.loadings = np.vstack([loadings, np.outer(_taper(path.ages), loadings[-1])])

    def __call__(self, ages: Ints, years: Ints, block: Block) -> Floats:
        rows, columns = ages - self.path.ages.start, years - self.path.years.start
        central, chosen = self.log_forces[rows, columns][..., None], block.paths if self.paths else None
        if chosen is None and not block.prices:
            return q_of(np.exp(central))
        batch = None if chosen is None else chosen.start // BATCH
        found = _DEPARTURES.get((self, batch, block.shock_year, block.prices), lambda: self._departures(block, batch))
        paths = slice(None) if chosen is None else slice(chosen.start % BATCH, chosen.start % BATCH + len(chosen))
        used, column_of = distinct(columns)
        indices = found.indices[:, used, paths]
        indices[0] += found.passing[used, paths] * block.has_passing_shocks(used + self.path.years.start)[:, None]
        log_forces = self.loadings[rows, 0, None] * indices[0][column_of] + central
        for loading, index in zip(self.loadings.T[1:], indices[1:], strict=True):
            log_forces += loading[rows, None] * index[column_of]
        return LINKS["log"].q(log_forces)

    def lasting_response(self, age: int, year: int) -> Floats:
        """The change in ln μ if each shock were 1 in every simulated year."""
        steps = max(year - self.path.jump_off, 0)
        row = int(np.clip(age, self.path.ages.start, LAST_AGE)) - self.path.ages.start
        return np.asarray(self.loadings[row, : len(SHOCKS)] * self._responses(steps).sum())

    def _responses(self, steps: int) -> Floats:
        """The change in an index in the year of a unit shock to its drift, and in each year after."""
        return self.path.drift.innovation_sd * carried_on(steps) / PERSISTENCE

    def _departures(self, block: Block, batch: int | None) -> Departures:
        drift, known, size = self.path.drift, self.known, 1 if batch is None else BATCH
        steps = len(self.path.years) - known
        indices, passing = np.zeros((self.loadings.shape[1], known + steps, size)), np.zeros((known + steps, size))
        future = indices[: len(SHOCKS), known:]
        if block.prices:
            future -= np.outer(block.prices, np.cumsum(self._responses(steps)))[..., None]
        if batch is None:
            return Departures(indices, passing)
        # The trend takes the random numbers of a projection's first index, so the two move together under one seed.
        normals = [self.streams.random(PERIOD, i, batch).standard_normal((steps, BATCH)) for i in range(len(SHOCKS))]
        if block.shock_year is None:
            starts = self.streams.random(COEFFICIENTS, PERIOD, batch).standard_normal((len(SHOCKS), 2, BATCH))
            level, departure = (np.linalg.cholesky(drift.errors) @ starts).transpose(1, 0, 2)
            for step, shocks in enumerate(np.stack(normals, axis=1)):
                departure = PERSISTENCE * departure + drift.innovation_sd * shocks
                level = level + departure
                future[:, step] += level
            passing[known:] = drift.shock_sd * self.streams.random(PASSING, batch).standard_normal((steps, BATCH))
            errors = self.own_streams.random(EFFECTS, batch).standard_normal((len(indices) - len(SHOCKS), 1, BATCH))
            indices[len(SHOCKS) :] = errors
        elif 0 <= (step := block.shock_year - self.path.jump_off - 1) < steps:
            # One year's deaths are seen, and the level and the drift are estimated anew.
            sd, (on_level, on_drift) = drift.news()
            surprises = sd * np.array([each[step] for each in normals])
            revisions = on_level + on_drift * np.append(0, carried_on(steps - step - 1))
            future[:, step:] += revisions[:, None] * surprises[:, None]
            passing[known + step] = (1 - on_level) * surprises[0]
        return Departures(indices, passing)
