"""A spread as a level for each age, plus the leading age-period factors of what is left."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, count
from xlmort.models.apc.fit import converging, reported, require_size
from xlmort.models.apc.maximum_likelihood import Estimate, estimate, rough_predictor
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.results import Fit
from xlmort.models.apc.svd import can_decompose, crude_gaps, decompose, singular_vectors
from xlmort.models.common.observations import Observations, Weights, require_deaths
from xlmort.models.common.specification import Model
from xlmort.models.spreads.offset import against, aligned
from xlmort.populations.population import Population

_LARGEST_GAP = 4.0  # in a log rate: a cell fitted 55 times below its age's level has been fitted to its zero


def svd_spread(data: Population, reference: Fit, *, factors: int = 3, weights: Weights | None = None) -> Fit:
    part = aligned(data, reference)
    most = min(len(part.rows.starts), int((reference.seen.year_weights > 0).sum())) - 2
    if not 0 <= factors <= most:
        raise MortError(f"option factors: must be from 0 to {most}, for these ages and years.")
    require_size(part, factors)
    doubts: list[str] = []
    seen = against(part, reference, weights, doubts)
    require_deaths(seen, by_age=True)
    model = Model("svd spread", ["free"] * factors, walks=0)
    with converging(model, part):
        by_svd = decomposable(seen, doubts)
        found = decompose(model, seen) if by_svd else by_likelihood(model, seen, doubts)
        effects = reported(found, _principal(found.effects, seen.year_weights))
    return Fit(
        model=model,
        method="svd" if by_svd else "likelihood",
        estimate=found,
        effects=effects,
        normalise=lambda effects: _principal(effects, seen.year_weights),
        observed=data.cut(part.ages, None),
        up_to=lambda last: svd_spread(data, reference.up_to(last), factors=factors, weights=weights),
        reference=reference,
        reverts="var",
        singular=singular_values(seen),
        warnings=tuple(doubts),
    )


def decomposable(seen: Observations, doubts: list[str]) -> bool:
    if can_decompose(seen):
        return True
    empty = int((seen.used & (seen.died == 0)).sum())
    cause = f"{count(empty, 'cell')} without deaths" if empty else "cells that are missing or weighted"
    doubts.append(f"The spread has {cause}, so it is fitted by likelihood and not by SVD of log rates.")
    return False


def singular_values(seen: Observations) -> Floats:
    gaps = crude_gaps(seen) if can_decompose(seen) else (rough_predictor(seen) - seen.offset) * seen.used
    return singular_vectors(gaps, seen.year_weights)[1]


def runs_off(effects: Effects, seen: Observations) -> bool:
    return bool(np.abs(effects.by_age[1:].T @ effects.by_year[1:])[seen.used].max(initial=0) >= _LARGEST_GAP)


def steadied(seen: Observations, level: Floats) -> Observations:
    """Each cell with half a death more, and the exposure in which this η would give it."""
    rates = seen.link.moments(level, np.ones_like(level))[0]
    return replace(seen, died=seen.died + 0.5, at_risk=seen.at_risk + 0.5 / rates)


def by_likelihood(model: Model, seen: Observations, doubts: list[str]) -> Estimate:
    no_cohorts = np.zeros(len(seen.cohorts), bool)
    try:
        found = estimate(model, seen, no_cohorts, doubts)
        if not runs_off(found.effects, seen):
            return found
    except NoMaximum:
        pass
    doubts.append(
        "The factors would run off after the cells without deaths, so each cell is steadied by half a death "
        "at its age's level. Fewer factors would suit so small a population."
    )
    level = seen.offset + estimate(replace(model, period=[]), seen, no_cohorts, doubts).effects.by_age[0][:, None]
    found = estimate(model, steadied(seen, level), no_cohorts, doubts, patient=True)
    return replace(
        found, problem=replace(found.problem, seen=seen), again=lambda other: found.again(steadied(other, level))
    )


def _principal(effects: Effects, year_weights: Floats) -> Effects:
    """The same η, with loadings of length 1 that are orthogonal and in order of importance."""
    varying = effects.by_age[1:].T @ effects.by_year[1:]
    loadings = singular_vectors(varying, year_weights)[2][: len(effects.by_age) - 1]
    by_age, by_year = np.vstack([effects.by_age[0], loadings]), np.vstack([effects.by_year[0], loadings @ varying])
    return replace(effects, by_age=by_age, by_year=by_year)
