"""The SAINT (Spread Adjusted InterNational Trend) spread: a level, slope and curvature in age for each year.

    μ(x,t) = μ_reference(x,t) × exp(y₀(t) + r₁(x) y₁(t) + r₂(x) y₂(t))

See Jallbjørn and Jarner's lecture notes (2021). Here r₁ and r₂ are scaled to be 1 at the last age.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.spans import format_ranges, format_span, overlap
from xlmort.models.apc.fit import reported_effects, require_size, requiring_convergence
from xlmort.models.apc.maximum_likelihood import estimate
from xlmort.models.apc.newton import solver_for
from xlmort.models.apc.results import APCFit
from xlmort.models.common.observations import Observations, Weights
from xlmort.models.common.specification import Model, curvature, level, slope
from xlmort.models.spreads.offset import with_reference_offset
from xlmort.populations.population import Population

Revert = Literal["mean", "zero"]

_NOISY_ERROR = 0.5  # the standard error of a year's log ratio at which sampling error swamps any real spread


def _slope(ages: Floats) -> Floats:
    return np.asarray(slope(ages) / slope(ages)[-1])


def _curvature(ages: Floats) -> Floats:
    return np.asarray(curvature(ages) / curvature(ages)[-1])


def saint(
    data: Population, reference: APCFit, *, factors: int = 3, weights: Weights | None = None, revert: Revert = "mean"
) -> APCFit:
    """Fit the spread by maximum likelihood, on the ages and years that the data share with the reference."""
    if factors not in (1, 2, 3):
        raise MortError(
            "option factors: for saint must be 1 (a level), 2 (a level and a slope) or 3 (a level, a slope and a "
            "curvature)."
        )
    warnings: list[str] = []
    part = _cut_to_shared_cells(data, reference, warnings)
    require_size(part, factors)
    observations = _without_thin_years(with_reference_offset(part, reference, weights, warnings), factors, warnings)
    model = Model("saint", [level, _slope, _curvature][:factors], static=False, walks=0)
    with requiring_convergence(model, part):
        found = estimate(model, observations, np.zeros(len(observations.cohorts), bool), warnings)
        effects = reported_effects(found, found.effects)
        covariance = solver_for(found.problem, found.effects).covariance()
    fit = APCFit(
        model=model,
        method="likelihood",
        estimate=found,
        effects=effects,
        normalise=lambda effects: effects,
        all_years_data=data.cut(part.ages, None),
        up_to=lambda last: saint(data, reference.up_to(last), factors=factors, weights=weights, revert=revert),
        reference=reference,
        reverts="mean" if revert == "mean" else "reference",
    )
    expected = (observations.link.moments(observations.offset, observations.at_risk)[0] * observations.weights).sum(
        axis=1
    )
    ratio = float(np.average(fit.long_run["long run"], weights=expected))
    return replace(fit, notes=(("long-run ratio", ratio),), warnings=(*warnings, *_noisy_age_warnings(fit, covariance)))


def _cut_to_shared_cells(data: Population, reference: APCFit, warnings: list[str]) -> Population:
    ages, years = overlap(data.ages, reference.data.ages), overlap(data.years, reference.data.years)
    if not ages or not years:
        axis = "years" if ages else "ages"
        raise MortError(
            f"data: has the {axis} {format_span(getattr(data, axis))}, but the reference was fitted to "
            f"{format_span(getattr(reference.data, axis))}. Fit the reference to {axis} that both have."
        )
    part = data.cut(ages, years)
    # A curve in age says nothing of ages at which nobody was seen.
    rows = [part.rows.groups[row] for row in np.flatnonzero((part.exposed > 0).any(axis=1))]
    if not rows:
        raise MortError(
            f"data: has no exposure at ages {format_span(ages)} in {format_span(years)}. "
            "Fit the reference to ages and years at which the data have exposure."
        )
    part = part.cut(range(rows[0].start, rows[-1].stop), None)
    if part.ages != reference.data.ages:
        warnings.append(
            f"The spread has the ages {format_span(part.ages)} only, those that the data share with the reference."
        )
    if years.stop < reference.data.years.stop:
        warnings.append(f"The data end in {years[-1]}, before the reference, so the spread is projected from then.")
    return part


def _without_thin_years(observations: Observations, factors: int, warnings: list[str]) -> Observations:
    """Give weight 0 to years with deaths at fewer ages than there are terms, whose estimates would diverge."""
    thin = (((observations.died > 0) & observations.used).sum(axis=0) < factors) & (observations.year_weights > 0)
    if ((observations.year_weights > 0) & ~thin).sum() < 3:
        raise MortError("data: fewer than 3 years have enough deaths. Use fewer factors, or the method benchmark.")
    if thin.any():
        years = format_ranges(np.flatnonzero(thin) + observations.data.years.start)
        warnings.append(f"Weight 0 is given to {years}, which had too few deaths to estimate that year's spread.")
    return replace(observations, year_weights=observations.year_weights * ~thin)


def _noisy_age_warnings(fit: APCFit, covariance: Floats) -> list[str]:
    """Warn of ages at which the yearly spread is mostly sampling error."""
    loadings, years = fit.effects.by_age, len(fit.data.years)
    by_year = np.einsum("itjt->tij", covariance.reshape(len(loadings), years, len(loadings), years))
    errors = np.sqrt(np.einsum("ix,tij,jx->tx", loadings, by_year[fit.observations.year_weights > 0], loadings))
    ages = np.array(fit.data.rows.starts)[np.median(errors, axis=0) > _NOISY_ERROR]
    if not ages.size:
        return []
    return [
        (
            f"At age {format_ranges(ages)} the yearly spread is mostly sampling error. "
            "Use fewer ages or factors, or the method benchmark."
        )
    ]
