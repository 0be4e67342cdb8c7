"""Simulating the scores of a graduation's principal components, and the log rates that they give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.cache import MemoryCache
from xlmort.core.paths import BATCH, Block
from xlmort.projection.simulation.shocks import COEFFICIENTS, PERIOD, RandomStreams
from xlmort.timeseries.arima import ARIMAEstimate
from xlmort.timeseries.exact_likelihood import LAGS

# Paths can always be drawn again from their seed, so memory holds only the latest.
_CHANGES: MemoryCache[Floats] = MemoryCache(80_000_000, lambda changes: changes.nbytes)


class JumpOffState(NamedTuple):
    """The log rates, loadings and ARIMAs from which paths start. The last axis is the refits, or has length 1."""

    log_rates: Floats  # (age, year, refit), up to the jump-off
    loadings: Floats  # (component, age, refit)
    arimas: list[ARIMAEstimate]


@dataclass(frozen=True, eq=False)
class ScorePaths:
    """A graduation's projected log rates: those at the jump-off + Σ loading × the change in the score."""

    ages: range
    years: range
    estimates: JumpOffState
    refits: JumpOffState | None
    seed: int
    draws_coefficients: bool

    def log_rates(self, ages: Ints, years: Ints, block: Block) -> Floats:
        rows, columns = ages - self.ages.start, years - self.years.start
        batch = None if block.paths is None else block.paths.start // BATCH
        key = (self, batch, block.shock_year, block.prices)
        changes = _CHANGES.get(key, lambda: _changes(*key))
        known, refit = self.estimates, np.zeros(1, np.int64)
        if block.paths is not None:
            changes = changes[..., block.paths.start % BATCH :][..., : len(block.paths)]
            if self.refits and block.shock_year is None:
                known, refit = self.refits, span_array(block.paths) % self.refits.log_rates.shape[-1]
        past = np.minimum(columns, known.log_rates.shape[1] - 1)
        logs = np.zeros((*np.broadcast_shapes(rows.shape, columns.shape), changes.shape[-1]))
        logs += known.log_rates[rows[..., None], past[..., None], refit]
        for loading, change in zip(known.loadings[..., refit], changes, strict=True):
            logs += loading[rows] * change[columns]
        return logs

    def arimas_of(self, batch: int) -> list[ARIMAEstimate]:
        arimas = self.estimates.arimas
        if self.refits:
            chosen = np.arange(batch * BATCH, (batch + 1) * BATCH) % self.refits.log_rates.shape[-1]
            arimas = [arima.of_paths(chosen) for arima in self.refits.arimas]
        if not self.draws_coefficients:
            return arimas
        return [
            arima.with_errors(
                RandomStreams(self.seed).random(COEFFICIENTS, i, batch).standard_normal((2 * LAGS + 1, BATCH))
            )
            for i, arima in enumerate(arimas)
        ]


def _changes(
    score_paths: ScorePaths, batch: int | None, shock_year: int | None, prices: tuple[float, ...] | None
) -> Floats:
    """Each score less its value at the jump-off, as (component, year, path); 0 in the fitted years."""
    fitted, arimas = score_paths.estimates.log_rates.shape[1], score_paths.estimates.arimas
    if batch is not None and shock_year is None:
        arimas = score_paths.arimas_of(batch)
    changes = np.zeros((len(arimas), len(score_paths.years), 1 if batch is None else BATCH))
    no_shocks = np.zeros((len(score_paths.years) - fitted, 1))
    for i, (arima, price) in enumerate(zip(arimas, prices or [0.0] * len(arimas), strict=True)):
        normals = (
            no_shocks
            if batch is None
            else RandomStreams(score_paths.seed).random(PERIOD, i, batch).standard_normal((len(no_shocks), BATCH))
        )
        if batch is None or shock_year is None:
            changes[i, fitted:] = arima.changes(normals - price)
        else:
            shocked = arima.after_shock(normals, shock_year - score_paths.years[fitted])
            changes[i, fitted:] = shocked + (arima.changes(no_shocks - price) - arima.changes(no_shocks))
    return changes
