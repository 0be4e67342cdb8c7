"""Age levels and leading factors by singular value decomposition of log rates."""

from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.models.apc.constraints import centred, constraints_of
from xlmort.models.apc.maximum_likelihood import Estimate, skeleton
from xlmort.models.apc.newton import Problem
from xlmort.models.apc.parameters import Effects, Freedom
from xlmort.models.common.observations import Observations
from xlmort.models.common.specification import Model

Adjust = Literal["deaths", "ex", "none"]


def can_decompose(seen: Observations) -> bool:
    """Whether every cell of the weighted years has a logarithm, and an equal say."""
    years = seen.year_weights > 0
    return bool((seen.died[:, years] > 0).all() and (seen.cell_weights[:, years] == 1).all())


def singular_vectors(gaps: Floats, year_weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each age's mean, and the singular values and age vectors (as rows) of what is left."""
    levels = gaps @ year_weights / year_weights.sum()
    vectors, sizes, _ = np.linalg.svd((gaps - levels[:, None]) * np.sqrt(year_weights), full_matrices=False)
    # A vector's sign is arbitrary, and would otherwise depend on the machine.
    return levels, sizes, (vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)).T


def crude_gaps(seen: Observations) -> Floats:
    """Crude rates less the offset, on the link's scale. A resampled cell with no deaths counts half a death."""
    known = (seen.at_risk > 0) & (seen.year_weights > 0)
    crude = seen.link.predictor(np.where(seen.died > 0, seen.died, 0.5), np.where(known, seen.at_risk, 1))
    return np.where(known, crude - seen.offset, 0)


def decompose(model: Model, seen: Observations, adjust: Adjust = "none") -> Estimate:
    zeros, free = skeleton(model, seen, np.zeros(len(seen.cohorts), bool))

    def effects_of(seen: Observations) -> Effects:
        gaps = crude_gaps(seen)
        levels, _, vectors = singular_vectors(gaps, seen.year_weights)
        loadings = vectors[: len(model.period)]
        indices = loadings @ (gaps - levels[:, None])
        effects = replace(zeros, by_age=np.vstack([levels, loadings]), by_year=np.vstack([zeros.by_year[0], indices]))
        return effects if adjust == "none" else _adjusted(effects, seen, free, adjust)

    patterns = np.empty((0, len(seen.cohorts)))
    return Estimate(Problem(seen, free, constraints_of(seen, free, patterns)), effects_of(seen), patterns, effects_of)


def _adjusted(effects: Effects, seen: Observations, free: Freedom, adjust: Adjust) -> Effects:
    """Move each year's index until the model gives that year's deaths, or its life expectancy over the fitted ages."""
    years = free.years
    at_risk, offset = seen.at_risk[:, years], seen.offset[:, years]
    widths = np.array([len(group) for group in seen.data.rows.groups])[:, None]

    def measure(eta: Floats) -> Floats:
        if adjust == "deaths":
            return np.asarray(np.log(seen.link.moments(eta, at_risk)[0].sum(axis=0)))
        alive = np.exp(-np.cumsum(seen.link.central_rate(eta) * widths, axis=0))
        return np.asarray((widths * (np.vstack([np.ones_like(alive[:1]), alive[:-1]]) + alive) / 2).sum(axis=0))

    target = measure(crude_gaps(seen)[:, years] + offset)

    def miss(index: Floats) -> Floats:
        return measure(offset + effects.by_age[0][:, None] + effects.by_age[1][:, None] * index) - target

    by_year = effects.by_year.copy()
    with np.errstate(all="ignore"):
        for _ in range(50):
            index = by_year[1, years]
            by_year[1, years] -= miss(index) * 2e-5 / (miss(index + 1e-5) - miss(index - 1e-5))
            if np.abs(miss(by_year[1, years])).max() < 1e-11:
                return centred(replace(effects, by_year=by_year), free, seen.year_weights)
    raise MortError(f"no index gives every year's {adjust}. Use adjust=none, or the default method.")
