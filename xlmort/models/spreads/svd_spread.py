"""The SVD spread: a level for each age, plus the leading age-period factors of the remainder.

    ln m(x,t) = ln m_reference(x,t) + a(x) + Σ bⱼ(x) kⱼ(t)

This is equation 3.7 of Wan, Bertschi and Yang (2013). If a cell has no deaths, and so no log rate, the same
model is fitted by maximum likelihood.
"""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, count
from xlmort.models.apc.fit import reported_effects, require_size, requiring_convergence
from xlmort.models.apc.maximum_likelihood import APCEstimate, estimate, rough_predictor
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.results import APCFit
from xlmort.models.apc.svd import can_decompose, crude_less_offset, decompose, singular_vectors
from xlmort.models.common.observations import Observations, Weights, require_deaths
from xlmort.models.common.specification import Model
from xlmort.models.spreads.offset import cut_to_reference, with_reference_offset
from xlmort.populations.population import Population

_LARGEST_GAP = 4.0  # in a log rate: a cell fitted 55 times below its age's level has been fitted to its zero


def svd_spread(data: Population, reference: APCFit, *, factors: int = 3, weights: Weights | None = None) -> APCFit:
    part = cut_to_reference(data, reference)
    most = min(len(part.rows.starts), int((reference.observations.year_weights > 0).sum())) - 2
    if not 0 <= factors <= most:
        raise MortError(f"option factors: must be from 0 to {most}, for these ages and years.")
    require_size(part, factors)
    warnings: list[str] = []
    observations = with_reference_offset(part, reference, weights, warnings)
    require_deaths(observations, by_age=True)
    model = Model("svd spread", ["free"] * factors, walks=0)
    with requiring_convergence(model, part):
        by_svd = check_decomposable(observations, warnings)
        found = decompose(model, observations) if by_svd else fit_by_likelihood(model, observations, warnings)
        effects = reported_effects(found, _principal_factors(found.effects, observations.year_weights))
    return APCFit(
        model=model,
        method="svd" if by_svd else "likelihood",
        estimate=found,
        effects=effects,
        normalise=lambda effects: _principal_factors(effects, observations.year_weights),
        all_years_data=data.cut(part.ages, None),
        up_to=lambda last: svd_spread(data, reference.up_to(last), factors=factors, weights=weights),
        reference=reference,
        reverts="var",
        singular=singular_values(observations),
        warnings=tuple(warnings),
    )


def check_decomposable(observations: Observations, warnings: list[str]) -> bool:
    """Whether the SVD can be used. If not, a warning says why."""
    if can_decompose(observations):
        return True
    empty = int((observations.used & (observations.died == 0)).sum())
    cause = f"{count(empty, 'cell')} without deaths" if empty else "cells that are missing or weighted"
    warnings.append(f"The spread has {cause}, so it is fitted by likelihood and not by SVD of log rates.")
    return False


def singular_values(observations: Observations) -> Floats:
    gaps = (
        crude_less_offset(observations)
        if can_decompose(observations)
        else (rough_predictor(observations) - observations.offset) * observations.used
    )
    return singular_vectors(gaps, observations.year_weights)[1]


def factors_diverge(effects: Effects, observations: Observations) -> bool:
    """Whether the factors have grown without bound to fit the cells that have no deaths."""
    return bool(np.abs(effects.by_age[1:].T @ effects.by_year[1:])[observations.used].max(initial=0) >= _LARGEST_GAP)


def with_half_deaths(observations: Observations, level: Floats) -> Observations:
    """Add 0.5 deaths to every cell, with the exposure that would produce them at η = `level`."""
    rates = observations.link.moments(level, np.ones_like(level))[0]
    return replace(observations, died=observations.died + 0.5, at_risk=observations.at_risk + 0.5 / rates)


def fit_by_likelihood(model: Model, observations: Observations, warnings: list[str]) -> APCEstimate:
    """Fit by maximum likelihood. If that diverges, add half a death to every cell, refit, and warn."""
    no_cohorts = np.zeros(len(observations.cohorts), bool)
    try:
        found = estimate(model, observations, no_cohorts, warnings)
        if not factors_diverge(found.effects, observations):
            return found
    except NoMaximum:
        pass
    warnings.append(
        "Cells with no deaths made the fit diverge, so half a death was added to every cell, with the exposure that "
        "would produce it at that age's average ratio to the reference. Use fewer factors for so small a population."
    )
    level = (
        observations.offset
        + estimate(replace(model, period=[]), observations, no_cohorts, warnings).effects.by_age[0][:, None]
    )
    found = estimate(model, with_half_deaths(observations, level), no_cohorts, warnings, has_maximum=True)
    return replace(
        found,
        problem=replace(found.problem, observations=observations),
        refit=lambda other: found.refit(with_half_deaths(other, level)),
    )


def _principal_factors(effects: Effects, year_weights: Floats) -> Effects:
    """The same η, with loadings of length 1 that are orthogonal and in order of importance."""
    varying = effects.by_age[1:].T @ effects.by_year[1:]
    loadings = singular_vectors(varying, year_weights)[2][: len(effects.by_age) - 1]
    by_age, by_year = np.vstack([effects.by_age[0], loadings]), np.vstack([effects.by_year[0], loadings @ varying])
    return replace(effects, by_age=by_age, by_year=by_year)
