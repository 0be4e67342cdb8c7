"""The curves that continue a table to the highest ages, fitted for many years and paths at once."""

from collections.abc import Callable

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.tables.table import force_of, q_of

Coefficients = tuple[Floats, Floats]  # a level and a slope for each year and path

FIRST_FITTED_AGE = 80
LAST_AGE = 120
DENUIT_LIMIT = 130
_HIGHEST_FORCE = 0.999


class LogisticCurve:
    """logit μ = level + slope × (age - 80), by least squares or, given exposures, by Poisson likelihood."""

    def __init__(self, exposures: Callable[[Floats], Floats] | None) -> None:
        self.exposures = exposures

    def q(self, ages: Ints, level: Floats, slope: Floats) -> Floats:
        return q_of(_logistic(level + slope * (ages - FIRST_FITTED_AGE)))

    def through(self, age: int, q: Floats, slope: Floats) -> Coefficients:
        return _logit(np.minimum(force_of(q), _HIGHEST_FORCE)) - slope * (age - FIRST_FITTED_AGE), slope

    def fit(self, ages: Ints, q: Floats) -> Coefficients:
        x, force = (ages - FIRST_FITTED_AGE)[:, None, None], force_of(q)
        # A wild path may be above the curve's ceiling at nearly every age. It is then closed just below that.
        force = np.where((force < _HIGHEST_FORCE).sum(axis=0) < len(ages) / 2, np.minimum(force, _HIGHEST_FORCE), force)
        logits = _logit(force)
        usable = ~np.isnan(logits)  # a force of 0, or of 1 or more, lies on no such curve
        level, slope = _least_squares_line(x, np.where(usable, logits, 0), usable * ~np.isnan(q).any(axis=0))
        if self.exposures is None:
            return level, slope
        exposures, force = self.exposures(q) * np.isfinite(force), np.minimum(force, _HIGHEST_FORCE)
        least_squares, at_ceiling = (level, slope), (force == _HIGHEST_FORCE).any(axis=0)
        for _ in range(100):
            mu = _logistic(level + slope * x)
            curvature = np.maximum(1 - 2 * mu + force, (1 - mu) / 10)  # Newton's, kept positive
            with np.errstate(divide="ignore", invalid="ignore"):
                change = _least_squares_line(x, (force - mu) / (mu * curvature), exposures * mu * (1 - mu) * curvature)
            # Each fit stops on its own, so that its result does not depend on the others in the block.
            moving = np.abs(change[0]) + len(ages) * np.abs(change[1]) > 1e-11
            length = moving / np.maximum(np.abs(change[0]) + len(ages) * np.abs(change[1]), 1)  # short steps are safe
            level, slope = level + length * change[0], slope + length * change[1]
            if not moving.any():
                break
        moving |= np.isnan(slope)
        # At the ceiling the likelihood may have no maximum, and least squares stands.
        return np.where(moving, np.where(at_ceiling, least_squares[0], np.nan), level), np.where(
            moving, least_squares[1], slope
        )


class DenuitCurve:
    """ln q = slope × (130 - age)², by least squares."""

    def q(self, ages: Ints, level: Floats, slope: Floats) -> Floats:
        return np.asarray(np.exp(level + slope * (DENUIT_LIMIT - ages) ** 2))

    def through(self, age: int, q: Floats, slope: Floats) -> Coefficients:
        return self.fit(np.array([age]), q[None])

    def fit(self, ages: Ints, q: Floats) -> Coefficients:
        squares = np.where(q == 0, 0.0, ((DENUIT_LIMIT - ages) ** 2)[:, None, None])
        with np.errstate(invalid="ignore"):
            slope = (squares * np.log(np.where(q == 0, 1, q))).sum(axis=0) / (squares**2).sum(axis=0)
        return np.zeros_like(slope), slope


def level_for_expectancy(expectancy: Floats, age: int, level: Floats, slope: Floats) -> Floats:
    """The level at which Kannisto's curve gives this complete expectation of life at `age`, by Newton's method.

    It stays as fitted where the expectancy is unknown, or is one that no force below 1 can give.
    """
    rise = slope * (np.arange(age, LAST_AGE + 1) - FIRST_FITTED_AGE)[:, None, None]
    target = np.where(np.isfinite(expectancy) & (expectancy > 1), expectancy, np.nan)
    for _ in range(50):
        force = _logistic(level + rise)
        alive, q = np.exp(force - np.cumsum(force, axis=0)), q_of(force)
        lived = alive * q / force
        total = lived.sum(axis=0) + alive[-1] * (1 - q[-1]) / 2
        # A higher force shortens its own year of age, and lessens all the later ones.
        later = total - np.cumsum(lived, axis=0)
        derivative = ((1 - force) * (alive * (1 - q) - lived - force * later)).sum(axis=0)
        step = np.nan_to_num(np.clip(np.log(target / total) * total / derivative, -1, 1))
        # Each level stops on its own, so that it does not depend on the others in the block.
        moving = np.abs(step) > 1e-10
        if not moving.any():
            break
        level = level + step * moving
    return level


def _least_squares_line(x: Ints, y: Floats, weights: Floats) -> Coefficients:
    """Weighted least squares down the first axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        total = weights.sum(axis=0)
        centre = (weights * x).sum(axis=0) / total
        weighted_offsets = weights * (x - centre)
        slope = (weighted_offsets * y).sum(axis=0) / (weighted_offsets * (x - centre)).sum(axis=0)
        return (weights * y).sum(axis=0) / total - slope * centre, slope


def _logit(force: Floats) -> Floats:
    inside = np.where((force > 0) & (force < 1), force, np.nan)
    return np.asarray(np.log(inside / (1 - inside)))


def _logistic(logit: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-logit)))
