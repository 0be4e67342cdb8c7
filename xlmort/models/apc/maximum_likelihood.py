"""Maximum-likelihood estimation of an age-period-cohort model: starting values, smoothing penalties and constraints.

`newton.py` does the maximising.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from xlmort.core.arrays import Flags, Floats, ratio_or_zero, span_array
from xlmort.core.errors import MortError
from xlmort.core.warnings import warn_of_no_effect
from xlmort.models.apc.constraints import centre_indices, cohort_patterns, constraints_of, unidentified_degree
from xlmort.models.apc.newton import NoMaximum, Problem, Solver, least_squares_step, maximise, solver_for
from xlmort.models.apc.parameters import Effects, FreeParameters
from xlmort.models.common.observations import Observations
from xlmort.models.common.specification import Loading, Model

_DIFFERENCES = {"age": 3, "trend": 3, "period": 2, "cohort": 3}
_STEEPEST_COHORT_TREND = 0.25  # a year, in log rates: ten times any real improvement


@dataclass(frozen=True, eq=False)
class APCEstimate:
    """The estimated effects, with the problem that they solve and a way to refit them for the bootstrap."""

    problem: Problem
    effects: Effects
    cohort_constraints: Floats  # to which γ is orthogonal
    refit: Callable[[Observations], Effects]  # refits the model to other deaths

    @property
    def parameters(self) -> float:
        """The number of free parameters; under a smoothing penalty, the effective number."""
        number = int(self.problem.free.active.sum()) - len(self.problem.constraints(self.effects))
        if self.problem.penalty is None:
            return number
        active = self.problem.free.active
        shrunk = solver_for(self.problem, self.effects).covariance() * self.problem.penalty
        return number - float(shrunk[np.ix_(active, active)].sum())


def initial_effects(model: Model, observations: Observations, cohorts: Flags) -> tuple[Effects, FreeParameters]:
    """The model's fixed age and year shapes with every estimate at 0, and which parameters are to be estimated."""
    ages, years = observations.data.rows.middles, span_array(observations.data.years)
    shapes = [np.ones(len(years))] if model.static else []
    if model.trend:
        shapes.append(years - years.mean())
    by_age = [np.zeros(len(ages))] * len(shapes) + [_loading(each, ages) for each in model.period]
    by_year = shapes + [np.zeros(len(years))] * len(model.period)
    loading = np.zeros(len(ages)) if model.cohort is None else _loading(model.cohort, ages)
    indices = tuple(range(len(shapes), len(by_age)))
    estimated = tuple(term for term, each in zip(indices, model.period, strict=True) if each == "free")
    free = FreeParameters(
        age_terms=(*range(len(shapes)), *estimated),
        year_terms=indices,
        cohort_loading=model.cohort == "free",
        ages=len(ages),
        years=observations.year_weights > 0,
        cohorts=cohorts & (model.cohort is not None),
    )
    return Effects(np.array(by_age), np.array(by_year), loading, np.zeros(len(cohorts))), free


def _loading(loading: Loading, ages: Floats) -> Floats:
    values = np.ones(len(ages)) if loading == "free" else np.asarray(loading(ages.copy()), dtype=float)
    if values.shape not in ((), ages.shape) or not np.isfinite(values).all():
        raise MortError("model: each loading must give one finite number for each age.")
    return np.asarray(values * np.ones(len(ages)))


def estimate(
    model: Model,
    observations: Observations,
    cohorts: Flags,
    warnings: list[str],
    *,
    some_fixed: bool = False,
    no_trend: bool = False,
    smoothing: Mapping[str, float] | None = None,
    has_maximum: bool = False,
) -> APCEstimate:
    """Maximise the likelihood, or raise NoMaximum.

    `cohorts` marks those whose γ is estimated. `some_fixed` says that cells of other cohorts are kept, with γ = 0.
    `no_trend` holds the linear trend of γ at 0.
    """
    zeros, free = initial_effects(model, observations, cohorts)
    unidentified = unidentified_degree(observations, zeros, free)
    degree = min(unidentified, 1) if some_fixed else unidentified
    if no_trend and degree >= 1:
        warn_of_no_effect(f"on {model.name}, whose constraints hold that trend at 0. Remove it.", cohort_trend="zero")

    def solve(degree: int, free: FreeParameters, start: Effects | None) -> APCEstimate:
        patterns = cohort_patterns(observations, free, degree)
        problem = Problem(
            observations,
            free,
            constraints_of(observations, free, patterns),
            smoothing_penalty(free, smoothing),
            has_maximum,
        )
        solver = None
        if start is None:
            start, solver = _starting_values(problem, zeros)
        effects = maximise(problem, start, solver, _on_a_ridge if degree == 0 and free.is_bilinear else None)
        return estimate_at(problem, effects, patterns)

    if not (free.is_bilinear and free.cohorts.any()):
        return solve(max(degree, 1) if no_trend else degree, free, None)
    # Renshaw-Haberman: the likelihood is nearly flat along the cohort trend, so begin with that trend held at 0.
    no_trend_fit = solve(max(degree, 1), replace(free, cohort_loading=False), None)
    if free.cohort_loading:
        no_trend_fit = solve(max(degree, 1), free, no_trend_fit.effects)
    if no_trend or degree >= 1:
        return no_trend_fit
    try:
        return solve(degree, free, no_trend_fit.effects)
    except NoMaximum:
        warnings.append(
            "The likelihood shows no maximum along the trend of the cohort effect, so that trend is held at zero "
            "(Hunt and Villegas). Add cohort_trend=zero to confirm."
        )
        return no_trend_fit


def estimate_at(problem: Problem, effects: Effects, patterns: Floats) -> APCEstimate:
    """Wrap effects that maximise the problem. Refits start from them, and share one factorisation."""
    near: list[Solver] = []

    def refit(observations: Observations) -> Effects:
        if not near:
            near.append(solver_for(problem, effects))
        return maximise(replace(problem, observations=observations), effects, near[0])

    return APCEstimate(problem, effects, patterns, refit)


def _on_a_ridge(effects: Effects) -> bool:
    """Whether γ has taken on an impossible trend, the sign that Renshaw-Haberman's likelihood has no maximum."""
    return bool(
        np.ptp(effects.by_cohort) * np.abs(effects.cohort_loading).mean()
        > _STEEPEST_COHORT_TREND * len(effects.by_cohort)
    )


def rough_predictor(observations: Observations) -> Floats:
    """Crude rates on the link's scale, drawn towards each age's average where there are few deaths."""
    link, weights = observations.link, observations.weights
    relative = np.exp(observations.offset)
    deaths, at_risk = (
        (observations.died * weights).sum(axis=1) + 0.5,
        (observations.at_risk * relative * weights).sum(axis=1),
    )
    typical = ratio_or_zero(deaths, at_risk)[:, None] * relative
    typical = np.clip(typical, 1e-9, 0.9)
    return link.predictor(observations.died + 0.5, observations.at_risk + 0.5 / typical)


def _starting_values(problem: Problem, zeros: Effects) -> tuple[Effects, Solver | None]:
    observations, free = problem.observations, problem.free
    guess = rough_predictor(observations)
    if not free.is_bilinear:
        return least_squares_step(problem, zeros, guess)
    estimated = [term for term in free.year_terms if term in free.age_terms]
    linear = replace(
        free,
        age_terms=tuple(term for term in free.age_terms if term not in estimated),
        year_terms=tuple(term for term in free.year_terms if term not in estimated),
        cohorts=np.zeros_like(free.cohorts),
    )
    effects = zeros
    if list(linear.slots) == [("age", 0)]:  # α alone is each age's mean
        counts = (observations.died + 0.5) * observations.weights
        effects = linear.moved(zeros, ((guess - observations.offset) * counts).sum(axis=1) / counts.sum(axis=1))
    elif linear.slots:
        effects, _ = least_squares_step(
            Problem(observations, linear, constraints_of(observations, linear, np.empty(0))), zeros, guess
        )
    # The leading singular vectors of what is left, with each age counting by its deaths.
    importance = np.sqrt((observations.died * observations.weights).sum(axis=1, keepdims=True) + 1)
    rest = (guess - observations.offset - effects.predictor(observations.cohort_of)) * observations.used
    weighted = rest * importance
    indices = _leading_eigenvectors(weighted.T @ weighted, len(estimated))
    by_age, by_year = effects.by_age.copy(), effects.by_year.copy()
    by_age[estimated], by_year[estimated] = indices @ rest.T, indices
    return centre_indices(replace(effects, by_age=by_age, by_year=by_year), free, observations.year_weights), None


def _leading_eigenvectors(matrix: Floats, number: int) -> Floats:
    """The leading eigenvectors, as rows."""
    from scipy.linalg import eigh

    wanted = (len(matrix) - number, len(matrix) - 1)
    return np.asarray(eigh(matrix, subset_by_index=wanted, check_finite=False)[1].T[::-1]) if number else matrix[:0]


def smoothing_penalty(free: FreeParameters, smoothing: Mapping[str, float] | None) -> Floats | None:
    """10 to the power given, times the squared differences of an effect, is added to the deviance."""
    if not smoothing:
        return None
    slots = {"age": ("age", 0), "trend": ("age", 1), "period": ("year", free.year_terms[0]), "cohort": ("cohort", 0)}
    penalty = np.zeros((len(free.active),) * 2)
    for effect, power in smoothing.items():
        estimated = np.flatnonzero(free.active[free.slots[slots[effect]]])
        labels = np.arange(estimated[0], estimated[-1] + 1)
        differences = np.diff(np.eye(len(labels)), _DIFFERENCES[effect], axis=0)
        complete = ~differences[:, ~np.isin(labels, estimated)].any(axis=1)
        where = labels + free.slots[slots[effect]].start
        penalty[np.ix_(where, where)] = 10**power * differences[complete].T @ differences[complete]
    return penalty


def with_unweighted_years(
    observations: Observations, effects: Effects, free: FreeParameters, known_cells: Flags
) -> Effects:
    """Also estimate the indices of years that have data but weight 0, given everything else. NaN where that fails."""
    by_year = effects.by_year.copy()
    for year in np.flatnonzero(~free.years) if free.year_terms else ():
        only = np.arange(len(free.years)) == year
        alone = FreeParameters((), free.year_terms, False, free.ages, only, np.zeros_like(free.cohorts))
        cells = replace(observations, cell_weights=observations.cell_weights * known_cells, year_weights=1.0 * only)
        problem = Problem(cells, alone, constraints_of(cells, alone, np.empty(0)))
        try:
            start, solver = least_squares_step(
                problem, effects, rough_predictor(replace(observations, year_weights=only + observations.year_weights))
            )
            by_year[:, year] = maximise(problem, start, solver).by_year[:, year]
        except NoMaximum:
            by_year[list(free.year_terms), year] = np.nan
    return replace(effects, by_year=by_year)
