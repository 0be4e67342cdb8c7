"""Mean-reverting processes for a spread's indices: an AR(1) or a vector autoregression (VAR)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Flags
from xlmort.models.apc.results import Reversion
from xlmort.timeseries.least_squares import (
    Estimation,
    Series,
    VARIMAEstimate,
    cholesky_factor,
    coefficient_mask,
    estimate_varima,
)
from xlmort.timeseries.varima import Order

Estimator = Callable[[Series], VARIMAEstimate]

_MOST_LAGS = 3
_SIGNIFICANCE = 0.1
_FEWEST_STEPS = 4  # to say anything of an index's dependence on its own past


def spread_estimator(
    reverts: Reversion, series: Series, lags: int | None, restricted: bool, warnings: list[str]
) -> Estimator:
    """Choose a spread's VAR, and return a function that estimates it on any series.

    The order is `lags`; by default 1, or for an SVD spread that with the lowest BIC. If `restricted`, coefficients that
    are not significant at 10% are dropped.
    """
    size, years = series.values.shape[1], int(series.weights.sum() - series.lost_freedom)
    constant, cross_lags = reverts in ("ar with intercept", "mean"), True

    def fitted(lags: int, skip: int = 0) -> VARIMAEstimate:
        orders = [Order(lags, 0, 0, constant)] * size
        return estimate_varima(series, orders, coefficient_mask(orders, cross_lags), "separate", skip)

    if lags is None and reverts == "var":
        most = max(min(_MOST_LAGS, years // (3 * size + 1)), 1)
        lags = min(range(1, most + 1), key=lambda lags: fitted(lags, most).bic)
    elif lags is None:
        lags = int(years > _FEWEST_STEPS)
        cross_lags = years > 2 * (size + 1)
        if not lags or not (cross_lags or size == 1):
            form = "each of its indices follows an AR(1) of its own" if lags else "its years are taken as independent"
            warnings.append(f"The spread has too few years for a VAR (vector autoregression), so {form}.")
    process = fitted(lags).process
    kept = process.estimated.copy()
    if restricted:
        from scipy.special import stdtr

        errors = np.sqrt((process.error_cholesky[..., 0] ** 2).sum(axis=1))
        freedom = years - process.lags * (size + 1) - constant
        kept[kept] = 2 * stdtr(freedom, -np.abs(process.coefficients[kept, 0]) / errors) <= _SIGNIFICANCE
        kept[:, 0] = constant

    def estimated(series: Series) -> VARIMAEstimate:
        estimate = estimate_varima(series, process.orders, kept, "separate")
        # The series is measured from its mean. A constant would move the long run away from that, by far if the
        # reversion is slow; it is estimated only to show how uncertain the mean is.
        return (
            with_zero_coefficients(estimate, kept & (np.arange(kept.shape[1]) == 0)) if reverts == "mean" else estimate
        )

    return estimated


def with_zero_coefficients(estimate: VARIMAEstimate, where: Flags) -> VARIMAEstimate:
    coefficients = np.where(where[..., None], 0, estimate.process.coefficients)
    return estimate._replace(process=replace(estimate.process, coefficients=coefficients))


def estimate_with_trend(
    own: VARIMAEstimate, series: Series, trend: VARIMAEstimate, trend_series: Series, estimation: Estimation
) -> list[VARIMAEstimate]:
    """Re-estimate a trend and a spread's single index by seemingly unrelated regression, and return both."""
    orders = [*trend.process.orders, *own.process.orders]
    flags = coefficient_mask(orders)
    flags[-1, flags[-1].copy()] = own.process.estimated[coefficient_mask(own.process.orders)]
    both = series._replace(values=np.hstack([trend_series.values[: len(series.values)], series.values]))
    joint, is_own = estimate_varima(both, orders, flags, estimation), np.arange(len(orders)) == len(orders) - 1
    return [_part(joint, ~is_own, trend), _part(joint, is_own, own)]


def _part(joint: VARIMAEstimate, indices: Flags, alone: VARIMAEstimate) -> VARIMAEstimate:
    """The process of some indices of a joint estimate, in the form of their separate estimate `alone`."""
    process, coefficients = joint.process, alone.process.coefficients.copy()
    coefficients[alone.process.estimated] = process.coefficients[indices][process.estimated[indices]]
    shocks = process.shock_cholesky[indices, :, 0]
    errors = process.error_cholesky[np.repeat(indices, process.estimated.sum(axis=1)), :, 0]
    shock_cholesky, error_cholesky = (cholesky_factor(rows @ rows.T)[..., None] for rows in (shocks, errors))
    own = replace(
        alone.process, coefficients=coefficients, shock_cholesky=shock_cholesky, error_cholesky=error_cholesky
    )
    return alone._replace(process=own, at_bound=joint.at_bound[indices])
