"""The level of a population's mortality as a trend whose drift wanders, seen through each year's passing shock.

    y(t) = level(t) + passing shock(t) + chance        y is ln(deaths / deaths at the average rates)
    level(t) = level(t-1) + long-run drift + d(t)
    d(t) = ρ d(t-1) + σ √(1 - ρ²) z(t)

The constants are rounded maximum-likelihood estimates over 17 countries, by `benchmarks/forecast_designs.py`. Each
population's own σ and passing shocks are estimated with those as the prior.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats

PERSISTENCE = 0.9  # ρ: a departure from the long-run drift halves in under seven years
USUAL_DRIFT_SD, USUAL_SHOCK_SD = 0.01, 0.02

_PRIOR_SDS = (0.3, 0.7)  # of the logarithms of those two
_DRIFT_SDS, _SHOCK_SDS = USUAL_DRIFT_SD * 1.15 ** np.arange(-5, 9), USUAL_SHOCK_SD * 1.25 ** np.arange(-5, 5)
_LONG_RUN_SD = 0.05  # a prior for the long-run drift that is too wide to matter


class WanderingDrift(NamedTuple):
    """What the past says of the level and the drift."""

    levels: Floats  # in each past year, without its passing shock
    departure: float  # d in the last year
    errors: Floats  # the covariance of the last year's level and d, given the long-run drift
    drift_sd: float
    shock_sd: float
    chance_variance: float  # of y in the last year
    residuals: Floats  # each year's error in predicting y from the years before, in standard deviations; or NaN

    @property
    def innovation_sd(self) -> float:
        return self.drift_sd * float(np.sqrt(1 - PERSISTENCE**2))

    def news(self) -> tuple[float, Floats]:
        """The standard deviation of the surprise in next year's y, and how a unit of it moves the level and d."""
        step = np.array([[1, PERSISTENCE], [0, PERSISTENCE]])
        ahead = step @ self.errors @ step.T + self.innovation_sd**2
        variance = ahead[0, 0] + self.shock_sd**2 + self.chance_variance
        return float(np.sqrt(variance)), ahead[0] / variance


def carried_on(years: int) -> Floats:
    """The change in the level after 1, 2, ... years, for a unit of d today."""
    return np.cumsum(PERSISTENCE ** np.arange(1, years + 1))


def covariances(years: int, persistence: float = PERSISTENCE) -> tuple[Floats, Floats, Floats]:
    """For σ = 1: the covariance of the sums of d, and theirs with the last d. Then that of the long-run line."""
    steps = np.arange(years)
    with_departures = np.cumsum(persistence ** np.abs(steps[:, None] - steps), axis=0)
    return np.cumsum(with_departures, axis=1), with_departures[:, -1], 1 + _LONG_RUN_SD**2 * np.outer(steps, steps)


def estimate_drift(y: Floats, deaths: Floats, weights: Floats) -> WanderingDrift:
    """Estimate from y in consecutive years. A year of weight w has 1 / w times the variance; of weight 0, no y."""
    seen = (weights > 0) & (deaths > 0)
    wandering, with_last, line = covariances(len(y))
    both, y = np.ix_(seen, seen), y[seen]

    def noise(shock_sd: float) -> Floats:
        return np.diag(shock_sd**2 / weights[seen] + 1 / deaths[seen])

    def log_posterior(sds: tuple[float, float]) -> float:
        covariance = sds[0] ** 2 * wandering[both] + line[both] + noise(sds[1])
        prior = (np.log(np.divide(sds, (USUAL_DRIFT_SD, USUAL_SHOCK_SD))) / _PRIOR_SDS) ** 2
        return -float(np.linalg.slogdet(covariance)[1] + y @ np.linalg.solve(covariance, y) + prior.sum()) / 2

    drift_sd, shock_sd = max(product(_DRIFT_SDS, _SHOCK_SDS), key=log_posterior)
    wandering, with_last = drift_sd**2 * wandering, drift_sd**2 * with_last
    covariance = (wandering + line)[both] + noise(shock_sd)
    loadings, residuals = np.linalg.solve(covariance, y), np.full(len(seen), np.nan)
    # The first two years only set the level and the long-run drift.
    residuals[np.flatnonzero(seen)[2:]] = np.linalg.solve(np.linalg.cholesky(covariance), y)[2:]
    # The long-run drift comes from the models, and is taken as known. Its error would widen intervals that hold.
    levels = wandering + 1
    with_state = np.column_stack([levels[seen, -1], with_last[seen]])
    prior = np.array([[levels[-1, -1], with_last[-1]], [with_last[-1], drift_sd**2]])
    return WanderingDrift(
        levels=(wandering + line)[:, seen] @ loadings,
        departure=float(with_last[seen] @ loadings),
        errors=prior - with_state.T @ np.linalg.solve(levels[both] + noise(shock_sd), with_state),
        drift_sd=float(drift_sd),
        shock_sd=float(shock_sd),
        chance_variance=float(1 / deaths[seen][-1]),
        residuals=residuals,
    )
