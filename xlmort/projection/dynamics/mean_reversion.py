"""The processes of spreads, which all revert."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Flags
from xlmort.models.apc.results import Reversion
from xlmort.timeseries.least_squares import Estimation, Series, VARIMAEstimate, layout, regress, square_root
from xlmort.timeseries.varima import Order

Estimator = Callable[[Series], VARIMAEstimate]

_MOST_LAGS = 3
_SIGNIFICANCE = 0.1
_FEWEST_STEPS = 4  # to say anything of an index's dependence on its own past


def estimator_for(
    reverts: Reversion, series: Series, lags: int | None, restricted: bool, warnings: list[str]
) -> Estimator:
    """A VAR, by default of order 1, or for an SVD spread by BIC. If `restricted`, weak coefficients are dropped."""
    size, years = series.values.shape[1], int(series.weights.sum() - series.bridged)
    constant, crossed = reverts in ("ar with intercept", "mean"), True

    def fitted(lags: int, skip: int = 0) -> VARIMAEstimate:
        orders = [Order(lags, 0, 0, constant)] * size
        return regress(series, orders, layout(orders, crossed), "separate", skip)

    if lags is None and reverts == "var":
        most = max(min(_MOST_LAGS, years // (3 * size + 1)), 1)
        lags = min(range(1, most + 1), key=lambda lags: fitted(lags, most).bic)
    elif lags is None:
        lags = int(years > _FEWEST_STEPS)
        crossed = years > 2 * (size + 1)
        if not lags or not (crossed or size == 1):
            form = "each of its terms follows an AR(1) of its own" if lags else "its years are taken as independent"
            warnings.append(f"The spread has too few years for a VAR, so {form}.")
    process = fitted(lags).process
    kept = process.estimated.copy()
    if restricted:
        from scipy.special import stdtr

        errors = np.sqrt((process.error_root[..., 0] ** 2).sum(axis=1))
        freedom = years - process.lags * (size + 1) - constant
        kept[kept] = 2 * stdtr(freedom, -np.abs(process.coefficients[kept, 0]) / errors) <= _SIGNIFICANCE
        kept[:, 0] = constant

    def estimated(series: Series) -> VARIMAEstimate:
        found = regress(series, process.orders, kept, "separate")
        # The series is measured from its mean. A constant would move the long run away from that, by far if the
        # reversion is slow; it is estimated only to show how uncertain the mean is.
        return zeroed(found, kept & (np.arange(kept.shape[1]) == 0)) if reverts == "mean" else found

    return estimated


def zeroed(found: VARIMAEstimate, where: Flags) -> VARIMAEstimate:
    coefficients = np.where(where[..., None], 0, found.process.coefficients)
    return found._replace(process=replace(found.process, coefficients=coefficients))


def with_trend(
    own: VARIMAEstimate, series: Series, trend: VARIMAEstimate, trends: Series, how: Estimation
) -> list[VARIMAEstimate]:
    """The trend's process and a single index's, each as estimated by seemingly unrelated regression on both."""
    orders = [*trend.process.orders, *own.process.orders]
    flags = layout(orders)
    flags[-1, flags[-1].copy()] = own.process.estimated[layout(own.process.orders)]
    both = series._replace(values=np.hstack([trends.values[: len(series.values)], series.values]))
    joint, is_own = regress(both, orders, flags, how), np.arange(len(orders)) == len(orders) - 1
    return [_part(joint, ~is_own, trend), _part(joint, is_own, own)]


def _part(joint: VARIMAEstimate, indices: Flags, alone: VARIMAEstimate) -> VARIMAEstimate:
    process, coefficients = joint.process, alone.process.coefficients.copy()
    coefficients[alone.process.estimated] = process.coefficients[indices][process.estimated[indices]]
    shocks = process.root[indices, :, 0]
    errors = process.error_root[np.repeat(indices, process.estimated.sum(axis=1)), :, 0]
    root, error_root = (square_root(rows @ rows.T)[..., None] for rows in (shocks, errors))
    own = replace(alone.process, coefficients=coefficients, root=root, error_root=error_root)
    return alone._replace(process=own, bounded=joint.bounded[indices])
