"""The exact Gaussian likelihood of ARMA processes, by the Kalman filter, and its maximisation.

The last axis of each array runs over many processes, which are fitted at once. A process is given by its partial
autocorrelations (`partials`), each from -1 to 1: four for the autoregression, then four for the moving average. That
keeps it stationary and invertible.
"""

from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.timeseries.varima import LARGEST_ROOT

LAGS = 4

_LARGEST_VARIANCE = 1e9  # as a multiple of a shock's; beyond it the recursions lose their precision
_DIFFERENCE_STEP = 1e-6
_MOST_STEPS = 100
_TOLERANCE = 1e-6  # gain in log-likelihood


def arma_coefficients(partials: Floats) -> tuple[Floats, Floats]:
    """φ and θ, by Durbin and Levinson's recursion, with no root beyond LARGEST_ROOT."""
    both = partials.reshape(2, LAGS, -1).copy()
    for lag in range(1, LAGS):
        both[:, :lag] -= both[:, lag, None] * both[:, lag - 1 :: -1]
    both *= LARGEST_ROOT ** np.arange(1, LAGS + 1)[:, None]
    return both[0], -both[1]


def impulse_responses(ar: Floats, ma: Floats) -> Floats:
    """The response to a shock, 0 to LAGS years later."""
    response = np.concatenate([np.ones_like(ma[:1]), ma])
    for lag in range(1, LAGS + 1):
        response[lag] += (ar[:lag] * response[lag - 1 :: -1]).sum(axis=0)
    return response


def _autocovariances(ar: Floats, ma: Floats) -> Floats:
    response, average = impulse_responses(ar, ma), np.concatenate([np.ones_like(ma[:1]), ma])
    lags = np.arange(LAGS + 1)
    forcing = np.stack([(average[lag:] * response[: LAGS + 1 - lag]).sum(axis=0) for lag in lags], axis=1)
    pattern = np.abs(lags[None, :, None] - lags[1:, None, None]) == lags
    system = np.eye(LAGS + 1) - np.tensordot(ar.T, pattern, 1)
    return np.asarray(np.linalg.solve(system, forcing[..., None])[..., 0].T)


class FilterOutput(NamedTuple):
    """What the Kalman filter finds for each series. Variances are in units of a shock's variance."""

    residuals: Floats  # (year, process): innovations, scaled to the variance of a shock
    log_determinant: Floats  # infinite where precision was lost
    mean: Floats  # by generalised least squares, or 0
    mean_variance: Floats
    innovations: Floats  # (year, 2, process): of the series, and of a constant 1
    gains: list[Floats]  # by year, as (lag, process): the innovation's covariance with each later year
    variances: Floats  # (year, process): of the innovations

    @property
    def scaled(self) -> Floats:
        """Residuals whose least sum of squares is the maximum of the likelihood."""
        return np.asarray(self.residuals * np.exp(np.minimum(self.log_determinant / (2 * len(self.residuals)), 50)))

    def latest_shocks(self, responses: Floats, mean: Floats, number: int) -> Floats:
        """The expected values of the last shocks given the series and this mean, as (year, process), oldest first.

        They are Ψᵀ Γ⁻¹ (series - mean), where Ψ holds the impulse responses and Γ the autocovariances. The filter
        has factorised Γ, so the last entries of Γ⁻¹ (series - mean) follow by back substitution.
        """
        first = len(self.variances) - number
        solved = (self.innovations[first:, 0] - mean * self.innovations[first:, 1]) / self.variances[first:]
        shocks = np.empty_like(solved)
        for i in reversed(range(number)):
            later = solved[i + 1 :]
            solved[i] -= (self.gains[first + i][: len(later)] * later).sum(axis=0) / self.variances[first + i]
            shocks[i] = (responses[: number - i] * solved[i:]).sum(axis=0)
        return shocks


def kalman_filter(series: Floats, partials: Floats, has_mean: Flags) -> FilterOutput:
    """Run the Kalman filter, in Chandrasekhar's form, on the series and on a constant 1.

    Regressing the first's innovations on the second's gives the mean by generalised least squares.
    """
    ar, ma = arma_coefficients(partials)
    covariances, (years, size) = _autocovariances(ar, ma), series.shape
    is_accurate = (covariances[0] > 0.5) & (covariances[0] < _LARGEST_VARIANCE)
    covariances[:, ~is_accurate], backwards = np.eye(LAGS + 1, 1), (ar * is_accurate)[::-1, None]
    variances, innovations = np.empty((years, size)), np.empty((years, 3, size))
    # The three rows: forecasts of the series, forecasts of the constant, and the change in the gain.
    states = np.zeros((years + LAGS, 3, size))
    states[:LAGS, 2] = gain = covariances[1:].copy()
    variance, gains = covariances[0], []
    innovations[:, 0], innovations[:, 1], innovations[:, 2] = series, 1, 0
    for year, innovation in enumerate(innovations):
        variances[year] = variance
        gains.append(gain)
        innovation -= states[year]
        ratios, ahead = innovation / variance, states[year + 1 : year + 1 + LAGS]
        ahead[-1] = (backwards * states[year : year + LAGS]).sum(axis=0)
        change = ratios[2] * ahead[:, 2]
        ahead += ratios * gain[:, None]
        gain = gain + change
        variance = np.maximum(variance - innovation[2] * ratios[2], 0.5)
    is_accurate &= variances.min(axis=0) > 1 - 1e-5
    own, constant = (innovations[:, :2] / np.sqrt(variances)[:, None]).transpose(1, 0, 2)
    mean_variance = has_mean / (constant**2).sum(axis=0)
    mean = (own * constant).sum(axis=0) * mean_variance
    log_determinant = np.where(is_accurate, np.log(variances).sum(axis=0), np.inf)
    return FilterOutput(
        own - mean * constant, log_determinant, mean, mean_variance, innovations[:, :2], gains, variances
    )


class LikelihoodMaximum(NamedTuple):
    """The maximum likelihood estimates of several ARMA processes."""

    partials: Floats
    squares: Floats  # the mean square of the scaled residuals
    curvature: Floats  # (process, partial, partial): the information

    def loglik(self, years: int, least: float = 1e-300) -> Floats:
        return np.asarray(-years / 2 * (np.log(2 * np.pi * np.maximum(self.squares, least)) + 1))


def maximise(series: Floats, start: Floats, free: Flags, has_mean: Flags) -> LikelihoodMaximum:
    """Maximise each likelihood by the Levenberg-Marquardt method, with the partials kept from -1 to 1."""
    years, size = series.shape
    partials, trial, damping = start * free, start * free, np.full(size, 0.1)
    squares, slope, curvature = np.full(size, np.inf), np.zeros((size, 2 * LAGS)), np.zeros((size, 2 * LAGS, 2 * LAGS))
    active, identity = np.arange(size), np.eye(2 * LAGS)
    for _ in range(_MOST_STEPS):
        reached, new_slope, new_curvature = _linearised(
            series[:, active], trial[:, active], free[:, active], has_mean[active]
        )
        gained = years / 2 * np.log(squares[active] / reached)
        better = active[gained > 0]
        partials[:, better], squares[better] = trial[:, better], reached[gained > 0]
        slope[better], curvature[better] = new_slope[gained > 0], new_curvature[gained > 0]
        damping[active] *= np.where(gained > 0, 1 / 3, 6)
        active = active[
            ~((gained >= 0) & (gained < _TOLERANCE)) & (damping[active] < 1e6) & free[:, active].any(axis=0)
        ]
        if not active.size:
            break
        here = partials[:, active].T
        unconstrained = free[:, active].T & ~((np.abs(here) == 1) & (here * slope[active] > 0))
        system = curvature[active] * unconstrained[:, None] * unconstrained[..., None]
        system += identity * (years * damping[active, None, None] + 1e-9 * system)
        step = np.linalg.solve(system, (slope[active] * unconstrained)[..., None])[..., 0]
        trial[:, active] = np.clip(here + step, -1, 1).T
    return LikelihoodMaximum(partials, squares, curvature)


def _linearised(series: Floats, partials: Floats, free: Flags, has_mean: Flags) -> tuple[Floats, Floats, Floats]:
    """The mean square; and the log-likelihood's slope and Gauss-Newton curvature, by forward differences."""
    (years, size), (which, whose) = series.shape, np.nonzero(free)
    columns = np.concatenate([np.arange(size), whose])
    perturbed, increments = (
        partials[:, columns],
        np.where(partials[which, whose] > 0, -_DIFFERENCE_STEP, _DIFFERENCE_STEP),
    )
    perturbed[which, size + np.arange(len(whose))] += increments
    output = kalman_filter(series[:, columns], perturbed, has_mean[columns])
    scaled, is_accurate = output.scaled.T, np.isfinite(output.log_determinant)
    slopes = np.zeros((size, 2 * LAGS, years))
    slopes[whose, which] = (scaled[size:] - scaled[whose]) * (is_accurate[size:] / increments)[:, None]
    squares = np.where(is_accurate[:size], np.maximum((scaled[:size] ** 2).mean(axis=1), 1e-100), 1e100)
    slope = -(slopes @ scaled[:size, :, None])[..., 0] / squares[:, None]
    return squares, slope, slopes @ slopes.transpose(0, 2, 1) / squares[:, None, None]
