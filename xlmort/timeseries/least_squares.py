"""Estimating a VARIMA by conditional least squares and seemingly unrelated regression, and its orders by BIC.

Shocks before the first year are taken as 0. An estimate that would not be stationary is held at LARGEST_ROOT.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError
from xlmort.timeseries.varima import VARIMA, Order

# "joint" is seemingly unrelated regression, except that a random walk's drift stays its mean yearly change.
# In "sur" it does not, and then depends on where the constraints put the other indices' zero.
Estimation = Literal["joint", "sur", "separate"]

_MOST_TERMS = 3  # p + q in the search by BIC


class Series(NamedTuple):
    """The past values of one or more indices, with weights for the years."""

    values: Floats  # (year, index)
    weights: Floats  # of the step into each year
    lost_freedom: float = 0  # degrees of freedom lost to years that were filled in


class VARIMAEstimate(NamedTuple):
    """An estimated process, with what is needed to correlate it with others and to re-estimate it."""

    process: VARIMA
    at_bound: Flags  # the indices whose least-squares estimate would not revert
    bic: float
    refit: Callable[[Floats], VARIMA]  # with further years added
    residuals: Floats  # (year, index): the latest years' shocks
    influence: Floats  # (estimated coefficient, year): by least squares, its error for a unit of its index's shock


def coefficient_mask(orders: Sequence[Order], cross_lags: bool = False) -> Flags:
    """Flag the coefficients to estimate. With `cross_lags`, each index also depends on the others' past."""
    size, lags, ma_lags = len(orders), max(order.p for order in orders), max(order.q for order in orders)
    rows = []
    for own, order in enumerate(orders):
        regression = [lag < order.p and (cross_lags or other == own) for lag in range(lags) for other in range(size)]
        rows.append([order.constant, *regression, *(lag < order.q for lag in range(ma_lags))])
    return np.array(rows)


def estimate_varima(
    series: Series,
    orders: Sequence[Order],
    estimated: Flags,
    estimation: Estimation = "joint",
    skip: int = 0,
    fixed: Floats | None = None,
) -> VARIMAEstimate:
    """Estimate by least squares on each index, and then by Zellner's seemingly unrelated regression.

    `estimated` flags the free coefficients, and `fixed` gives the others. At least the first `skip` years serve only as
    lags, so that different orders can be compared on the same years.
    """
    size, lags, ma_lags = len(orders), max(order.p for order in orders), max(order.q for order in orders)
    start = max(skip, *(order.p + order.d for order in orders))
    scale = np.sqrt(series.weights[start:])
    freedom = scale @ scale - series.lost_freedom - estimated.sum(axis=1)
    if freedom.min() < 1:
        raise MortError("there are too few years to estimate the dynamics. Fit more years, or use simpler dynamics.")
    # The padding stands only where a coefficient is not estimated.
    changes = [np.pad(np.diff(series.values[:, i], order.d), (order.d, 0)) for i, order in enumerate(orders)]
    targets = np.stack([each[-len(scale) :] for each in changes])
    lagged = (each[-len(scale) - lag : -lag] for lag in range(1, lags + 1) for each in changes)
    linear = np.stack([np.ones(len(scale)), *lagged], axis=1)
    template = VARIMA(tuple(orders), np.zeros((*estimated.shape, 1)), estimated, *(np.empty(0),) * 4)

    def linearised(coefficients: Floats) -> tuple[Floats, Floats]:
        """The shocks as (index, year), and how they fall with each coefficient, as (index, year, coefficient)."""
        parts = [_residuals(target, linear, own, ma_lags) for target, own in zip(targets, coefficients, strict=True)]
        return np.stack([shocks for shocks, _ in parts]), np.stack([slopes for _, slopes in parts])

    def covariance(coefficients: Floats) -> Floats:
        shocks = linearised(coefficients)[0] * scale
        return np.asarray(shocks @ shocks.T / np.sqrt(np.outer(freedom, freedom)))

    def gauss_newton_step(coefficients: Floats, free: Flags, sigma: Floats) -> tuple[Floats, Floats]:
        """A Gauss-Newton step on the free coefficients, exact without a moving average; and their covariance."""
        shocks, slopes = linearised(coefficients)
        rows, columns = np.nonzero(free)
        design = slopes[rows, :, columns] * scale
        precision = _inverse(np.diag(sigma.diagonal()) if estimation == "separate" else sigma)
        errors = _inverse(design @ design.T * precision[np.ix_(rows, rows)])
        moved = coefficients.copy()
        moved[free] += errors @ (design * (precision @ (shocks * scale))[rows]).sum(axis=1)
        return moved, errors

    def stationary(coefficients: Floats) -> Floats:
        return template.stationary(coefficients[..., None])[..., 0]

    initial = np.zeros(estimated.shape) if fixed is None else fixed
    coefficients = gauss_newton_step(
        initial, estimated & (np.arange(estimated.shape[1]) < linear.shape[1]), np.eye(size)
    )[0]
    for i, order in enumerate(orders):
        if order.q:
            coefficients[i] = _conditional_least_squares(
                targets[i], linear, scale, coefficients[i], estimated[i], ma_lags
            )
    sigma = covariance(coefficients)
    drifts = estimated & np.array([estimation == "joint" and order[:3] == (0, 1, 0) for order in orders])[:, None]
    errors = np.zeros((estimated.sum(),) * 2)
    walks, others = np.ix_(*[drifts[estimated]] * 2), np.ix_(*[~drifts[estimated]] * 2)
    errors[walks] = sigma[np.ix_(*[drifts[:, 0]] * 2)] / (scale @ scale)
    stepped, errors[others] = gauss_newton_step(coefficients, estimated & ~drifts, sigma)
    if not ma_lags:
        coefficients = stepped
    stable = stationary(coefficients)
    shrunk = np.abs(stable - coefficients) > 1e-12
    if shrunk.any():
        coefficients = (
            stable if ma_lags else stationary(gauss_newton_step(stable, estimated & ~shrunk & ~drifts, sigma)[0])
        )
    (shocks, slopes), sigma = linearised(coefficients), covariance(coefficients)
    process = replace(
        template,
        coefficients=coefficients[..., None],
        shock_cholesky=cholesky_factor(sigma)[..., None],
        error_cholesky=cholesky_factor(errors)[..., None],
        history=series.values[..., None],
        shocks=shocks.T[len(scale) - ma_lags :, :, None],
    )
    steps = scale @ scale
    log_determinant = np.log(np.maximum(np.linalg.eigvalsh((shocks * scale**2) @ shocks.T / steps), 1e-300)).sum()

    def refit(more: Floats) -> VARIMA:
        longer = Series(
            np.vstack([series.values, more]), np.append(series.weights, [1] * len(more)), series.lost_freedom
        )
        return estimate_varima(longer, orders, estimated, estimation, fixed=fixed).process

    bic = steps * log_determinant + math.log(steps) * estimated.sum()
    designs = (own[:, free].T * scale for own, free in zip(slopes, estimated, strict=True))
    influence = np.vstack([_inverse(design @ design.T) @ design for design in designs])
    at_bound = np.asarray(shrunk[:, : linear.shape[1]].any(axis=1))
    return VARIMAEstimate(process, at_bound, bic, refit, (shocks * scale).T, influence)


def _residuals(target: Floats, linear: Floats, coefficients: Floats, ma_lags: int) -> tuple[Floats, Floats]:
    """One index's shocks, taking those before its first year as 0, and minus their derivatives."""
    shocks = target - linear @ coefficients[: linear.shape[1]]
    if not ma_lags:
        return shocks, linear
    delays = [np.eye(len(target), k=-lag) for lag in range(1, ma_lags + 1)]
    averaging = np.eye(len(target)) + np.tensordot(coefficients[linear.shape[1] :], delays, 1)
    shocks = np.asarray(np.linalg.solve(averaging, shocks), dtype=float)
    return shocks, np.linalg.solve(averaging, np.column_stack([linear, *(delay @ shocks for delay in delays)]))


def _conditional_least_squares(
    target: Floats, linear: Floats, scale: Floats, start: Floats, free: Flags, ma_lags: int
) -> Floats:
    """Estimate one index's ARMA coefficients, keeping the moving average invertible."""
    from scipy.optimize import least_squares

    unit = float(np.std(target)) or 1.0

    def filled(values: Floats) -> Floats:
        coefficients = np.zeros(len(free))
        coefficients[free] = values
        return coefficients

    def residuals(values: Floats) -> Floats:
        coefficients = filled(values)
        if np.abs(np.roots([1, *coefficients[linear.shape[1] :]])).max(initial=0) > 0.99:
            return np.full(len(target), np.inf)
        return np.asarray(_residuals(target, linear, coefficients, ma_lags)[0] * scale / unit)

    def slopes(values: Floats) -> Floats:
        return np.asarray(-_residuals(target, linear, filled(values), ma_lags)[1][:, free] * scale[:, None] / unit)

    return filled(least_squares(residuals, start[free], slopes, x_scale="jac").x)


def _inverse(matrix: Floats) -> Floats:
    """The pseudo-inverse of a covariance whose entries differ greatly in size, and which may be singular."""
    sizes = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    scaling = np.outer(sizes, sizes)
    return np.asarray(np.linalg.pinv(matrix / scaling, 1e-12, hermitian=True) / scaling) if matrix.size else matrix


def cholesky_factor(covariance: Floats) -> Floats:
    """The lower Cholesky factor, also of a singular covariance."""
    padding = np.diag(np.maximum(covariance.diagonal() * 1e-11, 1e-300))
    return np.asarray(np.linalg.cholesky(covariance + padding))


def best_order(series: Series, index: int, usual: Order) -> Order:
    """Choose p and q by BIC, all on the same years. The differencing and the constant stay as in `usual`."""
    alone = series._replace(values=series.values[:, [index]])
    most = max(min(_MOST_TERMS, int(series.weights.sum() - series.lost_freedom) // 6), 1)
    orders = [usual._replace(p=p, q=terms - p) for terms in range(most + 1) for p in range(terms, -1, -1)]
    return min(
        orders, key=lambda order: estimate_varima(alone, [order], coefficient_mask([order]), skip=most + usual.d).bic
    )
