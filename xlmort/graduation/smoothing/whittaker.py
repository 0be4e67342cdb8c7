"""Whittaker-Henderson graduation: the rates that best balance fit against roughness, by age or by age and year.

    likelihood  z = ln μ minimises  the Poisson deviance + each penalty × Σ (its differences of z)²
    squares     z = ln q minimises  Σ w (z - crude ln q)² + the same, where w is the exposure scaled to a mean of 1

The second is the Society of Actuaries' recipe for the history of its MP scales.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, span_array
from xlmort.core.broadcasting import as_numbers
from xlmort.core.errors import MortError
from xlmort.core.spans import format_ranges
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.graduation.smoothing.banded import BandedCholesky
from xlmort.graduation.smoothing.data import GraduationData, GraduationEstimate
from xlmort.graduation.smoothing.difference_penalty import DifferencePenalty, Penalties, difference_matrix
from xlmort.models.apc.maximum_likelihood import rough_predictor
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.common.diagnostics import FittedCells
from xlmort.tables.table import force_of, q_of

WhittakerCriterion = Literal["likelihood", "squares"]

_USUAL_ORDER, _HIGHEST_ORDER = 2, 4
_MP_ORDER, _MP_PENALTIES = 3, (400.0, 100.0)
_HEAVIEST = 1e12
_SEARCHED = (1e-3, 1e8)  # penalties, as multiples of a cell's mean deaths; the highest leaves a polynomial
_TOLERANCE, _SEARCH_TOLERANCE = 1e-9, 1e-4  # in a log rate
_MOST_STEPS = 100
_HIGHEST_Q = 0.999
_LARGEST_BIAS = 0.02  # in total deaths


class _Minimum(NamedTuple):
    """Where a penalised criterion is least."""

    z: Floats
    value: float
    weights: Floats  # half the criterion's second derivative in each cell, before the penalty
    factor: BandedCholesky  # of those weights plus the penalty


# At z: a criterion's value, minus half its slope in each cell, and half its second derivative.
_Criterion = Callable[[Floats], tuple[float, Floats, Floats]]


class WhittakerSmoothing(NamedTuple):
    """The specification of a Whittaker-Henderson graduation. Each pair is for the ages, and then the years."""

    criterion: WhittakerCriterion
    orders: tuple[int, int]
    penalties: Penalties
    differences: DifferencePenalty

    def __call__(
        self, data: GraduationData, with_variance: bool = False, near: GraduationEstimate | None = None
    ) -> GraduationEstimate:
        """Graduate the data. The degrees of freedom cost more than the rates, so they come only with the variance."""
        if not self.differences.is_determined_by(
            data.observations.died * data.observations.weights > 0, self.penalties
        ):
            raise NoMaximum
        if self.criterion == "squares":
            found = _minimise(_squares(data), self.differences, self.penalties, _crude_log_q(data))
            log_rates = np.log(force_of(np.exp(np.minimum(found.z, np.log(_HIGHEST_Q)))))
        else:
            start = rough_predictor(data.observations) if near is None else data.on_grid(near.log_rates)
            found = _minimise(_deviance(data), self.differences, self.penalties, start)
            log_rates = found.z
        unknown = np.full(log_rates.size, np.nan)
        estimate = GraduationEstimate(log_rates.ravel(), np.nan, unknown, np.zeros(log_rates.size, bool), unknown)
        if not with_variance:
            return estimate
        variance = self.differences.on_grid(found.factor.inverse_diagonal())
        df = float((variance * found.weights).sum())
        if self.criterion == "squares":
            variance = self._variance_of_squares(data, found, log_rates, df)
        return estimate._replace(df=df, variance=variance.ravel(), leverage=variance.ravel())

    def _variance_of_squares(self, data: GraduationData, found: _Minimum, log_rates: Floats, df: float) -> Floats:
        """The sandwich variance of ln μ, since exposures are not the inverse variances of the crude rates."""
        observations, force = data.observations, np.exp(log_rates)
        slope = force / np.expm1(force)  # of ln q in ln μ
        crude = slope**2 / np.where(observations.used, observations.at_risk * force, np.inf)
        variance = found.factor.sandwich_diagonal(self.differences.flat(found.weights**2 * crude))
        dispersion = np.fmax(FittedCells(observations, log_rates).grouped_dispersion(df), 1)
        return np.asarray(dispersion * self.differences.on_grid(variance) / slope**2)


def fit_whittaker(
    data: GraduationData,
    criterion: WhittakerCriterion,
    order: int | Sequence[int] | None,
    age_penalty: float | None,
    year_penalty: float | None,
) -> tuple[WhittakerSmoothing, GraduationEstimate]:
    """Graduate the data. A penalty that is not given is chosen by REML, or for squares is that of the MP scales."""
    orders = _orders((_MP_ORDER if criterion == "squares" else _USUAL_ORDER) if order is None else order)
    part = data.observations.data
    by_age, by_year = map(difference_matrix, (part.rows.middles, span_array(part.years) * 1.0), orders)
    if not len(by_age) + len(by_year):
        raise MortError(
            "option order: must be less than the number of ages or of years. Lower it, or give more ages or years."
        )
    differences = DifferencePenalty(by_age, by_year)
    given = [_checked("age", age_penalty, by_age), _checked("year", year_penalty, by_year)]
    try:
        if criterion == "squares":
            ages, years = (usual if own is None else own for own, usual in zip(given, _MP_PENALTIES, strict=True))
            smoothing = WhittakerSmoothing(criterion, orders, (ages, years), differences)
            _warn_of_squares(data, estimate := smoothing(data))
            return smoothing, estimate
        smoothing = WhittakerSmoothing(criterion, orders, _by_reml(data, differences, given), differences)
        return smoothing, smoothing(data, with_variance=True)
    except (NoMaximum, np.linalg.LinAlgError):
        raise MortError(
            "whittaker cannot smooth these data: too few ages or years have deaths, or a penalty is extreme. "
            "Give a lower order or other penalties, or leave out ages with few deaths."
        ) from None


def _orders(given: int | Sequence[int]) -> tuple[int, int]:
    orders = as_numbers(given, "option order").ravel()
    if orders.size not in (1, 2) or not np.isin(orders, range(1, _HIGHEST_ORDER + 1)).all():
        raise MortError(
            f"option order: must be from 1 to {_HIGHEST_ORDER}, or one for the ages and one for the years, as in 3|2."
        )
    return int(orders[0]), int(orders[-1])


def _checked(axis: str, penalty: float | None, differences: Floats) -> float | None:
    """The penalty, or 0 along an axis that is too short to have a difference."""
    if penalty is not None and not 0 <= penalty <= _HEAVIEST:
        raise MortError(
            f"option {axis}_penalty: must be from 0 to {_HEAVIEST:g}. "
            "Give the penalty itself, such as 400, and not its logarithm."
        )
    if len(differences):
        return penalty
    if (length := differences.shape[1]) > 1:
        warn(f"The {length} {axis}s are too few for this order, so each is graduated alone. Give a lower order.")
    else:
        warn_of_no_effect(f"on a graduation of one {axis}. Remove it.", **{f"{axis}_penalty": penalty})
    return 0.0


def _deviance(data: GraduationData) -> _Criterion:
    observations = data.observations
    died, exposed = observations.died * observations.weights, observations.at_risk * observations.weights
    crude = np.log(np.where(died > 0, died, 1) / np.where(died > 0, exposed, 1))

    def criterion(z: Floats) -> tuple[float, Floats, Floats]:
        expected = exposed * np.exp(np.minimum(z, 50))
        return 2 * float((died * (crude - z) - died + expected).sum()), died - expected, expected

    return criterion


def _crude_log_q(data: GraduationData) -> Floats:
    """0 in a cell without deaths."""
    died, exposed = data.observations.died, data.observations.at_risk
    return np.log(q_of(np.divide(died, exposed, out=np.full(died.shape, np.inf), where=died > 0)))


def _squares(data: GraduationData) -> _Criterion:
    observations, crude = data.observations, _crude_log_q(data)
    mean = np.nanmean(observations.data.exposed) / data.dispersion
    weights = observations.at_risk / mean * observations.weights * (observations.died > 0)
    return lambda z: (float((weights * (crude - z) ** 2).sum()), weights * (crude - z), weights)


def _minimise(
    criterion: _Criterion,
    differences: DifferencePenalty,
    penalties: Penalties,
    z: Floats,
    tolerance: float = _TOLERANCE,
) -> _Minimum:
    """Newton's method. For squares its first step is the answer, and the next only removes rounding."""

    def at(z: Floats) -> tuple[float, Floats, Floats]:
        value, slope, weights = criterion(z)
        return value + differences.roughness(z, penalties), slope - differences.times(z, penalties), weights

    (value, slope, weights), factorised_at = at(z), None
    for _ in range(_MOST_STEPS):
        # The factor is the costly part. It is kept while it is near enough, and at the end must be the minimum's own.
        outdated = np.inf if factorised_at is None else (np.abs(weights - factorised_at) / (weights + 1e-9)).max()
        if outdated > 0.1:
            factor, factorised_at, outdated = differences.factorised(weights, penalties), weights, 0
        step = differences.on_grid(factor.solve(differences.flat(slope)))
        if (change := np.abs(step).max()) < tolerance:
            factor = differences.factorised(weights, penalties) if outdated > 10 * tolerance else factor
            return _Minimum(z + step, value, weights, factor)
        while (trial := at(z + step))[0] > value and change > 1e-3:
            step, change = step / 2, change / 2
        z, (value, slope, weights) = z + step, trial
    raise NoMaximum


def _by_reml(data: GraduationData, differences: DifferencePenalty, given: list[float | None]) -> Penalties:
    """Fill in the penalties that maximise the restricted likelihood, in Laplace's approximation."""
    free, deviance = [axis for axis, penalty in enumerate(given) if penalty is None], _deviance(data)
    start = rough_predictor(data.observations)

    def penalties_at(powers: Floats) -> Penalties:
        chosen = dict(zip(free, 10**powers, strict=True))
        ages, years = (float(chosen[axis] if own is None else own) for axis, own in enumerate(given))
        return ages, years

    def minus_twice_reml(powers: Floats) -> float:
        nonlocal start
        try:
            found = _minimise(deviance, differences, penalties_at(powers), start, _SEARCH_TOLERANCE)
        except (NoMaximum, np.linalg.LinAlgError):
            return np.finfo(float).max / 10
        start = found.z
        return found.value + found.factor.log_determinant - differences.log_determinant(penalties_at(powers))

    if not free:
        return penalties_at(np.empty(0))
    from scipy.optimize import minimize

    bounds = np.log10(np.minimum(np.multiply(_SEARCHED, data.died.mean()), _HEAVIEST))
    simplex = min(3.5, bounds[1]) - np.eye(len(free) + 1, len(free))
    simplex = simplex + max(bounds[0] - simplex.min(), 0)
    settings = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.05}
    best = minimize(minus_twice_reml, simplex[0], method="Nelder-Mead", bounds=[bounds] * len(free), options=settings)
    return penalties_at(best.x)


def _warn_of_squares(data: GraduationData, estimate: GraduationEstimate) -> None:
    observations = data.observations

    def ages(cells: Flags) -> str:
        return format_ranges(np.array(observations.data.rows.starts)[cells.any(axis=1)])

    if (without_deaths := observations.used & (observations.died == 0)).any():
        warn(
            f"Cells without deaths, at age {ages(without_deaths)}, have no ln q and are left out, which overstates "
            "the rates there. Leave out those ages, or use criterion=likelihood."
        )
    if abs(bias := data.expected(estimate.log_rates).sum() / data.died.sum() - 1) > _LARGEST_BIAS:
        warn(f"The least squares miss the total deaths by {bias:+.0%}. Use criterion=likelihood, or lower penalties.")
    if (capped := q_of(np.exp(data.on_grid(estimate.log_rates))) > _HIGHEST_Q - 1e-9).any():
        warn(f"The graduated q would pass 1 at age {ages(capped)}, and is held at {_HIGHEST_Q}. Leave out those ages.")
