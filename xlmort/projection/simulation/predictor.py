"""The projected predictor η by age, year and path: the sum of a fit's term, its references' terms and any frailty."""

from collections.abc import Callable

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.cache import MemoryCache
from xlmort.core.paths import BATCH, Block
from xlmort.core.spans import positions
from xlmort.core.threads import one_thread
from xlmort.models.apc.results import APCFit
from xlmort.projection.simulation.projected_term import ProjectedTerm, SimulatedEffects, concatenate_broadcast

# Paths can always be drawn again from their seed, so memory holds only the latest.
_SIMULATED_EFFECTS: MemoryCache[SimulatedEffects] = MemoryCache(
    160_000_000, lambda effects: sum(part.nbytes for part in effects)
)


class Projector:
    """Evaluates η from the terms of a projection. Its rows are the fit's ages or age groups."""

    def __init__(self, terms: list[ProjectedTerm]) -> None:
        self.terms, self.years, data = terms, terms[-1].years, terms[-1].fit.data
        self.ages = data.rows.middles.astype(np.int64)
        # A spread may have fewer ages and years than its references.
        self.rows = [term.fit.data.rows.cut(data.ages)[1] for term in terms]
        self.trend = Projector(terms[:1]) if len(terms) > 1 else self

    def predictor(self, rows: Ints, years: Ints, block: Block) -> Floats:
        eta, fit = self._without_frailty(rows, years, block), self.terms[0].fit
        if not (fit.frailty_term and fit.frailty_term.variance):
            return eta
        own = rows + self.rows[0].start
        return eta + log_frailty(fit, fit.frailty_term.variance, self.trend._without_frailty, own, years, block)

    def _without_frailty(self, rows: Ints, years: Ints, block: Block) -> Floats:
        effects, columns = self._effects(block), years - self.years.start
        used_rows, row_of = distinct(rows)
        used_columns, column_of = distinct(columns)
        shape = np.broadcast_shapes(rows.shape, years.shape)
        paths = max(part.shape[-1] for part in effects)
        shared_loadings = effects.by_age.shape[-1] == effects.levels.shape[-1] == 1
        if shared_loadings and len(used_rows) * len(used_columns) <= 4 * np.prod(shape):
            # Where the cells fill much of their rectangle, one matrix product is faster than a pass for each term.
            indices = np.ones((len(effects.by_year) + 1, len(used_columns), effects.by_year.shape[-1]))
            indices[1:] = effects.by_year[:, used_columns]
            loadings = np.hstack([effects.levels[used_rows], effects.by_age[:, used_rows, 0].T])
            grid = loadings @ indices.reshape(len(indices), -1)
            grid = grid.reshape(len(used_rows), len(used_columns), indices.shape[-1])
            in_order = np.array_equal(rows, used_rows[:, None]) and np.array_equal(columns, used_columns[None, :])
            eta = grid if in_order else grid[row_of, column_of]
            if eta.shape[-1] < paths:
                eta = np.repeat(eta, paths, axis=-1)
        else:
            eta = np.zeros((*shape, paths)) + effects.levels[rows]
            for loading, index in zip(effects.by_age, effects.by_year, strict=True):
                eta += loading[rows] * index[columns]
        if effects.cohort_loading.any():
            cohort = effects.by_cohort[years - self.ages[rows] - self.terms[0].first_cohort]
            eta += cohort if (effects.cohort_loading == 1).all() else effects.cohort_loading[rows] * cohort
        return np.asarray(eta)

    def _effects(self, block: Block) -> SimulatedEffects:
        batch = None if block.paths is None else block.paths.start // BATCH
        effects = _SIMULATED_EFFECTS.get(
            (self, batch, block.shock_year, block.prices), lambda: self._combined(block, batch)
        )
        if block.paths is None:
            return effects
        paths = slice(block.paths.start % BATCH, block.paths.start % BATCH + len(block.paths))
        return SimulatedEffects(*(part[..., paths] if part.shape[-1] > 1 else part for part in effects))

    @one_thread()
    def _combined(self, block: Block, batch: int | None) -> SimulatedEffects:
        sizes = [len(term.shock_names) for term in self.terms]
        prices = np.split(np.array(block.prices or [0.0] * sum(sizes)), np.cumsum(sizes)[:-1])
        each_term = []
        for term, own, rows in zip(self.terms, prices, self.rows, strict=True):
            levels, by_age, by_year, loading, by_cohort = term.simulate(block, batch, own)
            by_year = by_year[:, positions(term.years, self.years)]
            each_term.append(SimulatedEffects(levels[rows], by_age[:, rows], by_year, loading[rows], by_cohort))

        # Only the first term, which is not a spread, can have cohort effects.
        return SimulatedEffects(
            sum((effects.levels for effects in each_term[1:]), each_term[0].levels),
            concatenate_broadcast(*(effects.by_age for effects in each_term)),
            concatenate_broadcast(*(effects.by_year for effects in each_term)),
            each_term[0].cohort_loading,
            each_term[0].by_cohort,
        )


def log_frailty(
    fit: APCFit, variance: float, baseline: Callable[[Ints, Ints, Block], Floats], rows: Ints, years: Ints, block: Block
) -> Floats:
    """The logarithm of a cohort's mean frailty Z, on each path.

    Z is as fitted up to the last fitted year. After that, 1 / Z grows each year by σ² times the baseline force.
    """
    fitted, (rows, years) = fit.data.years, np.broadcast_arrays(rows, years)
    shape, rows, years = rows.shape, rows.ravel(), years.ravel()
    paths = 1 if block.paths is None else len(block.paths)
    values = np.repeat(
        fit.observations.offset[rows, np.minimum(years - fitted.start, len(fitted) - 1), None], paths, axis=1
    )
    later = np.flatnonzero(years > fitted[-1])
    entries, cohort_of = np.unique((years - rows)[later], return_inverse=True)  # the years at the first fitted age
    oldest = np.zeros(len(entries), np.int64)
    np.maximum.at(oldest, cohort_of, rows[later])
    inverse = np.repeat(np.exp(-fit.observations.offset[np.maximum(fitted[-1] - entries, 0), -1:]), paths, axis=1)
    for row in range(int(oldest.max(initial=-1)) + 1):
        here = rows[later] == row
        values[later[here]] = -np.log(inverse[cohort_of[here]])
        if (ageing := (entries + row >= fitted[-1]) & (oldest > row)).any():
            inverse[ageing] += variance * np.exp(np.minimum(baseline(np.array(row), entries[ageing] + row, block), 50))
    return values.reshape(*shape, paths)
