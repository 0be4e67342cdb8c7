"""Warnings that a projected cohort effect moves life expectancy far, though no age's trend looks wild by itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL
from xlmort.core.spans import format_span
from xlmort.core.warnings import collecting
from xlmort.models.apc.results import APCFit
from xlmort.projection.options import DEFAULTS, ProjectionSettings
from xlmort.projection.simulation.predictor import Projector
from xlmort.projection.simulation.projected_term import ProjectedTerm
from xlmort.projection.simulation.reference_chain import projected_terms
from xlmort.tables.surface import Lookup
from xlmort.tables.table import force_of

_AGE, _YOUNGEST_LAST_AGE = 65, 80
_LATER = 10  # years, after which those who are 65 belong to the cohorts that the data say least about
_LARGEST_STALL, _LARGEST_DEPARTURE = 0.5, 1.2  # years of life expectancy
_LARGEST_IF_STOPPED = 1.8  # departure; more, since an effect stopped by cohort_max usually improves a little faster
_PLATS_LAST_COHORT, _PLATS_LAST_AGE = 1945, 60  # the last cohort that Plat fits, and its age when his data end
_FEWEST_YEARS_SEEN = 10
_AGEING, _FURTHER_AGES = 0.1, 30  # a rough continuation above the last age, which is enough to compare two tables


def cohort_warnings(
    lookup: Lookup, ages: range, past: range, to_year: int, trend: ProjectedTerm, settings: ProjectionSettings
) -> list[str]:
    """Compare cohort life expectancy with what it would be if the cohort effect, or all rates, kept their past pace."""
    fit, each = trend.fit, span_array(ages[max(_AGE - ages.start, 0) :])
    if not trend.dynamics.cohort or ages[-1] < _YOUNGEST_LAST_AGE or len(past) < 2 or to_year < past[-1] + len(each):
        return []
    reverts = not (fit.model.cohort_drifts or fit.model.trend)
    is_stopped = reverts and _has_cohort_max(fit)
    effects = trend.simulate(CENTRAL, None, np.zeros(len(trend.shock_names)))
    loadings = fit.data.rows.to_single(effects.cohort_loading[:, 0])[each - fit.data.ages.start]

    def cohort_effects(years: Ints) -> Floats:
        return np.asarray(loadings * effects.by_cohort[years - each - trend.first_cohort, 0])

    def log_forces(years: Ints) -> Floats:
        return _log_forces(lookup(each, years, CENTRAL)[:, 0])

    def gain(part: Callable[[Ints], Floats], year: int) -> float:
        """What the generation that is 65 in `year` gains from `part` leaving the straight line of the past."""
        years, first, last = year + each - each[0], part(np.array(past[0])), part(np.array(past[-1]))
        departure = part(years) - last - (last - first) * (years - past[-1]) / (len(past) - 1)
        return _expectancy(log_forces(years)) - _expectancy(log_forces(years) - departure)

    departure = gain(log_forces, past.stop)
    starts = [year for year in (past.stop, past.stop + _LATER) if year + len(each) <= to_year + 1]
    # The period indices may make up for the cohort effect, so a stall is only a reason to try the remedy.
    stall = max(-gain(cohort_effects, year) for year in starts) if reverts and not is_stopped else 0
    if stall > _LARGEST_STALL:
        cohort_max = min(_PLATS_LAST_COHORT, past[-1] - max(_PLATS_LAST_AGE, fit.data.ages.start + _FEWEST_YEARS_SEEN))
        rises = _rises_with_cohort_max(fit, cohort_max, each, starts, settings)
        overshoots = rises.max() > 2 * stall or departure + rises[0] > _LARGEST_IF_STOPPED  # as m7 often does
        if rises.max() > _LARGEST_STALL and not overshoots:
            return [
                (
                    f"The cohort effect of {fit.name} stalls improvement. "
                    f"Fitting with cohort_max={cohort_max} adds {rises.max():.1f} years to life expectancy "
                    f"at {each[0]} "
                    f"in {starts[rises.argmax()]}. Add that option to MORT_FIT, or compare with MORT_FORECAST."
                )
            ]
    if abs(departure) > (_LARGEST_IF_STOPPED if is_stopped else _LARGEST_DEPARTURE):
        return [
            f"Life expectancy at {each[0]} in {past.stop} is {abs(departure):.1f} years "
            f"{'higher' if departure > 0 else 'lower'} than if each age went on improving as in {format_span(past)}. "
            f"The cohort effect of {fit.name} can do this. Compare with MORT_FORECAST."
        ]
    return []


def _rises_with_cohort_max(
    fit: APCFit, cohort_max: int, ages: Ints, starts: list[int], settings: ProjectionSettings
) -> Floats:
    """What refitting with `cohort_max` adds to life expectancy in each of the years `starts`."""
    settings = replace(settings, spread=DEFAULTS.spread, spread_order=None)

    def expectancies(fit: APCFit) -> Floats:
        projector = Projector(projected_terms(fit, starts[-1] + len(ages), 0, settings, []))
        rows = fit.data.rows
        years = np.add.outer(starts, ages - ages[0])
        every_year = np.arange(starts[0], years.max() + 1)
        by_row = projector.predictor(np.arange(len(rows.starts))[:, None], every_year[None], CENTRAL)[..., 0]
        predictor = rows.to_single(by_row)[ages - fit.data.ages.start, years - starts[0]]
        return np.array([_expectancy(_log_forces(q)) for q in fit.observations.link.q(predictor, False)])

    if fit.with_cohort_max is None:
        return np.zeros(len(starts))
    try:
        with collecting():
            return expectancies(fit.with_cohort_max(cohort_max)) - expectancies(fit)
    except MortError:  # a remedy that is refused is not worth advising
        return np.zeros(len(starts))


def _log_forces(q: Floats) -> Floats:
    return np.log(np.clip(force_of(q), 1e-12, 10))


def _has_cohort_max(fit: APCFit) -> bool:
    observations = fit.observations
    last_seen = np.flatnonzero(observations.by_cohort(observations.weights))[-1]
    return not fit.estimate.problem.free.cohorts[last_seen]


def _expectancy(log_forces: Floats) -> float:
    continued = np.append(log_forces, log_forces[-1] + _AGEING * np.arange(1, _FURTHER_AGES + 1))
    return float(np.exp(-np.cumsum(np.exp(np.minimum(continued, 10)))).sum())
