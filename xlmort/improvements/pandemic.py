"""Keeping exceptional years out of the improvements of an `apci` fit: by their weights, or as an excess that halves."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.models.apc.constraints import constraints_of
from xlmort.models.apc.fit import requiring_convergence
from xlmort.models.apc.maximum_likelihood import smoothing_penalty
from xlmort.models.apc.newton import Problem, maximise
from xlmort.models.apc.results import APCFit
from xlmort.tables.table import force_of

FIRST_PANDEMIC_YEAR = 2020

_ITERATIONS = 30


def without_shocks_of_unweighted_years(fit: APCFit) -> APCFit:
    """The fit, with a period effect that passes through the years of low weight and does not follow them.

    A fit gives a year of weight 0 its own κ, and does not smooth across it. The years after a pandemic would then keep
    their chance shocks. So a smoothed fit is maximised again, with the penalty on κ over all years. In any other, κ is
    w × its fitted value + (1 - w) × a straight line between the years of full weight.
    """
    observations, free = fit.observations, fit.estimate.problem.free
    weights = observations.year_weights / observations.year_weights.max()
    by_year = np.nan_to_num(fit.effects.by_year)
    if "period" not in fit.smoothing:
        years, full = np.arange(len(weights)), weights == 1
        for term in free.year_terms:
            line = np.interp(years, years[full], by_year[term, full])
            by_year[term] = weights * by_year[term] + (1 - weights) * line
        return replace(fit, effects=replace(fit.effects, by_year=by_year))
    if np.trim_zeros(weights).all():
        return fit
    free = replace(free, years=np.ones_like(free.years))
    constraints = constraints_of(observations, free, fit.estimate.cohort_constraints)
    with requiring_convergence(fit.model, fit.data):
        problem = Problem(observations, free, constraints, smoothing_penalty(free, fit.smoothing))
        return replace(fit, effects=maximise(problem, replace(fit.effects, by_year=by_year)))


def excess_factors(
    fit: APCFit, trend: Floats, first: int, excess_years: range, half_life: float, half_lives: int
) -> Floats:
    """For each year from `first`, the multiple of `trend`, which is q by single age and year.

    In the years of the excess it gives the actual deaths of the fitted ages. Its logarithm then halves.
    """
    data, factors = fit.data, np.ones(trend.shape[1])
    starts, widths = np.array(data.rows.starts) - data.ages.start, [len(group) for group in data.rows.groups]
    for year in excess_years:
        died, exposed = (each[:, data.years.index(year)] for each in (data.died, data.exposed))
        known = (exposed > 0) & ~np.isnan(died)
        if not died[known].any():
            raise MortError(
                f"option half_life: the excess cannot be measured, because {year} has no deaths. "
                f"End the fit before {year}, or remove half_life."
            )
        for _ in range(_ITERATIONS):
            forces = force_of(np.minimum(factors[year - first] * trend[:, year - first], 0.999))
            by_row = np.exp(np.add.reduceat(np.log(forces), starts) / widths)
            factors[year - first] *= died[known].sum() / (exposed * by_row)[known].sum()
    last = excess_years[-1] - first
    halvings = np.arange(1, len(factors) - last) / half_life
    factors[last + 1 :] = factors[last] ** np.where(halvings < half_lives, 0.5**halvings, 0)
    return factors
