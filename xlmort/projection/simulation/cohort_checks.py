"""Warnings that a projected cohort effect moves life expectancy far, though no age's trend looks wild by itself."""

from collections.abc import Callable

import numpy as np

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.paths import CENTRAL
from xlmort.core.spans import format_span
from xlmort.models.apc.results import APCFit
from xlmort.projection.simulation.projected_term import ProjectedTerm
from xlmort.tables.surface import Lookup
from xlmort.tables.table import force_of

_AGE, _YOUNGEST_LAST_AGE = 65, 80
_LATER = 10  # years, after which those who are 65 belong to the cohorts that the data say least about
_LARGEST_STALL, _LARGEST_DEPARTURE = 0.5, 1.2  # years of life expectancy
_AGEING, _FURTHER_AGES = 0.1, 30  # a rough continuation above the last age, which is enough to compare two tables


def cohort_warnings(lookup: Lookup, ages: range, past: range, to_year: int, trend: ProjectedTerm) -> list[str]:
    """Compare cohort life expectancy with what it would be if the cohort effect, or all rates, kept their past pace."""
    fit, each = trend.fit, span_array(ages[max(_AGE - ages.start, 0) :])
    if not trend.dynamics.cohort or ages[-1] < _YOUNGEST_LAST_AGE or len(past) < 2 or to_year < past[-1] + len(each):
        return []
    if _has_cohort_max(fit):  # then the user has chosen how the effect goes on
        return []
    effects = trend.simulate(CENTRAL, None, np.zeros(len(trend.shock_names)))
    loadings = fit.data.rows.to_single(effects.cohort_loading[:, 0])[each - fit.data.ages.start]

    def cohort_effects(years: Ints) -> Floats:
        return np.asarray(loadings * effects.by_cohort[years - each - trend.first_cohort, 0])

    def log_forces(years: Ints) -> Floats:
        return np.log(np.clip(force_of(lookup(each, years, CENTRAL)[:, 0]), 1e-12, 10))

    def gain(part: Callable[[Ints], Floats], year: int) -> float:
        """What the generation that is 65 in `year` gains from `part` leaving the straight line of the past."""
        years, first, last = year + each - each[0], part(np.array(past[0])), part(np.array(past[-1]))
        departure = part(years) - last - (last - first) * (years - past[-1]) / (len(past) - 1)
        return _expectancy(log_forces(years)) - _expectancy(log_forces(years) - departure)

    may_stall = not (fit.model.cohort_drifts or fit.model.trend)
    starts = [year for year in (past.stop, past.stop + _LATER) if may_stall and year + len(each) <= to_year + 1]
    loss, year = max(((-gain(cohort_effects, year), year) for year in starts), default=(0, 0))
    if loss > _LARGEST_STALL:
        return [
            f"The cohort effect of {fit.name} stalls improvement, which takes {loss:.1f} years off life expectancy at "
            f"{each[0]} in {year}. Stop it earlier, as Plat does with cohort_max=1945, or compare with MORT_FORECAST."
        ]
    if abs(departure := gain(log_forces, past.stop)) > _LARGEST_DEPARTURE:
        return [
            f"Life expectancy at {each[0]} in {past.stop} is {abs(departure):.1f} years "
            f"{'higher' if departure > 0 else 'lower'} than if each age went on improving as in {format_span(past)}. "
            f"The cohort effect of {fit.name} can do this. Compare with MORT_FORECAST."
        ]
    return []


def _has_cohort_max(fit: APCFit) -> bool:
    observations = fit.observations
    last_seen = np.flatnonzero(observations.by_cohort(observations.weights))[-1]
    return not fit.estimate.problem.free.cohorts[last_seen]


def _expectancy(log_forces: Floats) -> float:
    continued = np.append(log_forces, log_forces[-1] + _AGEING * np.arange(1, _FURTHER_AGES + 1))
    return float(np.exp(-np.cumsum(np.exp(np.minimum(continued, 10)))).sum())
