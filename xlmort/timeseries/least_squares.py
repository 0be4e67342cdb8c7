"""Estimating a process: seemingly unrelated regression, kept stationary, and the choice of orders by BIC."""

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
    values: Floats  # (year, index)
    weights: Floats  # of the step into each year
    bridged: float = 0  # degrees of freedom lost to years that were filled in


class VARIMAEstimate(NamedTuple):
    process: VARIMA
    bounded: Flags  # the indices whose least-squares estimate would not revert
    bic: float
    refit: Callable[[Floats], VARIMA]  # with further years added
    residuals: Floats  # (year, index): the latest years' shocks
    influence: Floats  # (estimated coefficient, year): by least squares, its error for a unit of its index's shock


def layout(orders: Sequence[Order], crossed: bool = False) -> Flags:
    """Which coefficients are estimated. If `crossed`, each index also depends on the others' past."""
    size, lags, memory = len(orders), max(order.p for order in orders), max(order.q for order in orders)
    rows = []
    for own, order in enumerate(orders):
        regression = [lag < order.p and (crossed or other == own) for lag in range(lags) for other in range(size)]
        rows.append([order.constant, *regression, *(lag < order.q for lag in range(memory))])
    return np.array(rows)


def regress(
    series: Series,
    orders: Sequence[Order],
    estimated: Flags,
    how: Estimation = "joint",
    skip: int = 0,
    fixed: Floats | None = None,
) -> VARIMAEstimate:
    """Least squares on each index, and then Zellner's step.

    `skip` is the least number of years to lag on, and `fixed` gives the coefficients that are not estimated.
    """
    size, lags, memory = len(orders), max(order.p for order in orders), max(order.q for order in orders)
    start = max(skip, *(order.p + order.d for order in orders))
    scale = np.sqrt(series.weights[start:])
    freedom = scale @ scale - series.bridged - estimated.sum(axis=1)
    if freedom.min() < 1:
        raise MortError("there are too few years to estimate the dynamics. Fit more years, or use simpler dynamics.")
    # The padding stands only where a coefficient is not estimated.
    changes = [np.pad(np.diff(series.values[:, i], order.d), (order.d, 0)) for i, order in enumerate(orders)]
    targets = np.stack([each[-len(scale) :] for each in changes])
    lagged = (each[-len(scale) - lag : -lag] for lag in range(1, lags + 1) for each in changes)
    linear = np.stack([np.ones(len(scale)), *lagged], axis=1)
    blank = VARIMA(tuple(orders), estimated[..., None] * 0.0, estimated, *(np.empty(0),) * 4)

    def linearised(coefficients: Floats) -> tuple[Floats, Floats]:
        """The shocks as (index, year), and how they fall with each coefficient, as (index, year, coefficient)."""
        parts = [_shocks(target, linear, own, memory) for target, own in zip(targets, coefficients, strict=True)]
        return np.stack([shocks for shocks, _ in parts]), np.stack([slopes for _, slopes in parts])

    def covariance(coefficients: Floats) -> Floats:
        shocks = linearised(coefficients)[0] * scale
        return np.asarray(shocks @ shocks.T / np.sqrt(np.outer(freedom, freedom)))

    def improved(coefficients: Floats, free: Flags, sigma: Floats) -> tuple[Floats, Floats]:
        """A Gauss-Newton step on the free coefficients, exact without a moving average; and their covariance."""
        shocks, slopes = linearised(coefficients)
        rows, columns = np.nonzero(free)
        design = slopes[rows, :, columns] * scale
        precision = _inverse(np.diag(sigma.diagonal()) if how == "separate" else sigma)
        errors = _inverse(design @ design.T * precision[np.ix_(rows, rows)])
        moved = coefficients.copy()
        moved[free] += errors @ (design * (precision @ (shocks * scale))[rows]).sum(axis=1)
        return moved, errors

    def stationary(coefficients: Floats) -> Floats:
        return blank.stationary(coefficients[..., None])[..., 0]

    at_first = np.zeros(estimated.shape) if fixed is None else fixed
    coefficients = improved(at_first, estimated & (np.arange(estimated.shape[1]) < linear.shape[1]), np.eye(size))[0]
    for i, order in enumerate(orders):
        if order.q:
            coefficients[i] = _with_moving_average(targets[i], linear, scale, coefficients[i], estimated[i], memory)
    sigma = covariance(coefficients)
    drifts = estimated & np.array([how == "joint" and order[:3] == (0, 1, 0) for order in orders])[:, None]
    errors = np.zeros((estimated.sum(),) * 2)
    walks, others = np.ix_(*[drifts[estimated]] * 2), np.ix_(*[~drifts[estimated]] * 2)
    errors[walks] = sigma[np.ix_(*[drifts[:, 0]] * 2)] / (scale @ scale)
    stepped, errors[others] = improved(coefficients, estimated & ~drifts, sigma)
    if not memory:
        coefficients = stepped
    within = stationary(coefficients)
    held = np.abs(within - coefficients) > 1e-12
    if held.any():
        coefficients = within if memory else stationary(improved(within, estimated & ~held & ~drifts, sigma)[0])
    (shocks, slopes), sigma = linearised(coefficients), covariance(coefficients)
    process = replace(
        blank,
        coefficients=coefficients[..., None],
        root=square_root(sigma)[..., None],
        error_root=square_root(errors)[..., None],
        history=series.values[..., None],
        shocks=shocks.T[len(scale) - memory :, :, None],
    )
    steps = scale @ scale
    fit = np.log(np.maximum(np.linalg.eigvalsh((shocks * scale**2) @ shocks.T / steps), 1e-300)).sum()

    def refit(more: Floats) -> VARIMA:
        longer = Series(np.vstack([series.values, more]), np.append(series.weights, [1] * len(more)), series.bridged)
        return regress(longer, orders, estimated, how, fixed=fixed).process

    bic = steps * fit + math.log(steps) * estimated.sum()
    designs = (own[:, free].T * scale for own, free in zip(slopes, estimated, strict=True))
    influence = np.vstack([_inverse(design @ design.T) @ design for design in designs])
    bounded = np.asarray(held[:, : linear.shape[1]].any(axis=1))
    return VARIMAEstimate(process, bounded, bic, refit, (shocks * scale).T, influence)


def _shocks(target: Floats, linear: Floats, coefficients: Floats, memory: int) -> tuple[Floats, Floats]:
    """One index's shocks, taking those before its first year as 0, and their slopes."""
    shocks = target - linear @ coefficients[: linear.shape[1]]
    if not memory:
        return shocks, linear
    delays = [np.eye(len(target), k=-lag) for lag in range(1, memory + 1)]
    averaging = np.eye(len(target)) + np.tensordot(coefficients[linear.shape[1] :], delays, 1)
    shocks = np.asarray(np.linalg.solve(averaging, shocks), dtype=float)
    return shocks, np.linalg.solve(averaging, np.column_stack([linear, *(delay @ shocks for delay in delays)]))


def _with_moving_average(
    target: Floats, linear: Floats, scale: Floats, start: Floats, free: Flags, memory: int
) -> Floats:
    """Conditional least squares, among the moving averages that can be inverted."""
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
        return np.asarray(_shocks(target, linear, coefficients, memory)[0] * scale / unit)

    def slopes(values: Floats) -> Floats:
        return np.asarray(-_shocks(target, linear, filled(values), memory)[1][:, free] * scale[:, None] / unit)

    return filled(least_squares(residuals, start[free], slopes, x_scale="jac").x)


def _inverse(matrix: Floats) -> Floats:
    """Of a covariance whose entries differ greatly in size, and which may be singular."""
    sizes = np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), 1))
    scaling = np.outer(sizes, sizes)
    return np.asarray(np.linalg.pinv(matrix / scaling, 1e-12, hermitian=True) / scaling) if matrix.size else matrix


def square_root(covariance: Floats) -> Floats:
    """The lower Cholesky factor, also of a singular covariance."""
    padding = np.diag(np.maximum(covariance.diagonal() * 1e-11, 1e-300))
    return np.asarray(np.linalg.cholesky(covariance + padding))


def best_order(series: Series, index: int, usual: Order) -> Order:
    """p and q by BIC, all on the same years. Whether the index reverts or drifts is left as the model has it."""
    alone = series._replace(values=series.values[:, [index]])
    most = max(min(_MOST_TERMS, int(series.weights.sum() - series.bridged) // 6), 1)
    orders = [usual._replace(p=p, q=terms - p) for terms in range(most + 1) for p in range(terms, -1, -1)]
    return min(orders, key=lambda order: regress(alone, [order], layout([order]), skip=most + usual.d).bic)
