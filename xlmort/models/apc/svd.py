"""Lee and Carter's estimation by singular value decomposition (SVD) of log rates.

α(x) is each age's mean log rate, and the loadings and indices are the leading singular vectors of the remainder.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.models.apc.constraints import centre_indices, constraints_of
from xlmort.models.apc.maximum_likelihood import APCEstimate, initial_effects
from xlmort.models.apc.newton import Problem
from xlmort.models.apc.parameters import Effects, FreeParameters
from xlmort.models.common.observations import Observations
from xlmort.models.common.specification import Model

Adjust = Literal["deaths", "ex", "none"]


def can_decompose(observations: Observations) -> bool:
    """Whether every cell of the weighted years has deaths, so that it has a log rate, and has full weight."""
    years = observations.year_weights > 0
    return bool((observations.died[:, years] > 0).all() and (observations.cell_weights[:, years] == 1).all())


def singular_vectors(gaps: Floats, year_weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Each age's mean, and the singular values and age vectors (as rows) of what is left."""
    levels = gaps @ year_weights / year_weights.sum()
    vectors, sizes, _ = np.linalg.svd((gaps - levels[:, None]) * np.sqrt(year_weights), full_matrices=False)
    # A vector's sign is arbitrary, and would otherwise depend on the machine.
    return levels, sizes, (vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)).T


def crude_less_offset(observations: Observations) -> Floats:
    """Crude rates less the offset, on the link's scale. A resampled cell with no deaths counts half a death."""
    known = (observations.at_risk > 0) & (observations.year_weights > 0)
    crude = observations.link.predictor(
        np.where(observations.died > 0, observations.died, 0.5), np.where(known, observations.at_risk, 1)
    )
    return np.where(known, crude - observations.offset, 0)


def decompose(model: Model, observations: Observations, adjust: Adjust = "none") -> APCEstimate:
    """Estimate the model by SVD. `adjust` then refits the index to each year's deaths or life expectancy."""
    zeros, free = initial_effects(model, observations, np.zeros(len(observations.cohorts), bool))

    def effects_of(observations: Observations) -> Effects:
        gaps = crude_less_offset(observations)
        levels, _, vectors = singular_vectors(gaps, observations.year_weights)
        loadings = vectors[: len(model.period)]
        indices = loadings @ (gaps - levels[:, None])
        effects = replace(zeros, by_age=np.vstack([levels, loadings]), by_year=np.vstack([zeros.by_year[0], indices]))
        return effects if adjust == "none" else _adjust_index(effects, observations, free, adjust)

    patterns = np.empty((0, len(observations.cohorts)))
    return APCEstimate(
        Problem(observations, free, constraints_of(observations, free, patterns)),
        effects_of(observations),
        patterns,
        effects_of,
    )


def _adjust_index(effects: Effects, observations: Observations, free: FreeParameters, adjust: Adjust) -> Effects:
    """Move each year's index until the model gives that year's deaths, or its life expectancy over the fitted ages."""
    years = free.years
    at_risk, offset = observations.at_risk[:, years], observations.offset[:, years]
    widths = np.array([len(group) for group in observations.data.rows.groups])[:, None]

    def measure(eta: Floats) -> Floats:
        if adjust == "deaths":
            return np.asarray(np.log(observations.link.moments(eta, at_risk)[0].sum(axis=0)))
        alive = np.exp(-np.cumsum(observations.link.central_rate(eta) * widths, axis=0))
        return np.asarray((widths * (np.vstack([np.ones_like(alive[:1]), alive[:-1]]) + alive) / 2).sum(axis=0))

    target = measure(crude_less_offset(observations)[:, years] + offset)

    def miss(index: Floats) -> Floats:
        return measure(offset + effects.by_age[0][:, None] + effects.by_age[1][:, None] * index) - target

    by_year = effects.by_year.copy()
    with np.errstate(all="ignore"):
        for _ in range(50):
            index = by_year[1, years]
            by_year[1, years] -= miss(index) * 2e-5 / (miss(index + 1e-5) - miss(index - 1e-5))
            if np.abs(miss(by_year[1, years])).max() < 1e-11:
                return centre_indices(replace(effects, by_year=by_year), free, observations.year_weights)
    raise MortError(
        f"no value of the period index reproduces every year's {'life expectancy' if adjust == 'ex' else adjust}. "
        "Add adjust=none, or fit by likelihood."
    )
