"""The distribution of the year-end liability Σ Aⱼ Yⱼ, where Yⱼ is 1 if member j survives and Aⱼ is then owed.

Lives are independent. The mean, variance and skewness are equations 4 to 6 of van Berkum and others (2020).
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats

IntervalMethod = Literal["auto", "simulation"]

MOST_SKEWNESS = (4 - math.pi) / 2 * (2 / (math.pi - 2)) ** 1.5  # of a skew-normal: 0.995
_STANDARD = np.linspace(-8, 8, 32_001)  # between which a quantile is within 1e-6 standard deviations
_SIMULATED_LIVES = (
    5000  # lives whose deaths are drawn; the rest, each with less variance than any of these, are summed as normal
)


class LiabilityDistribution(NamedTuple):
    """The liability's moments, its prediction interval, and where the actual liability fell."""

    mean: float
    variance: float
    skewness: float
    lower: float
    upper: float
    percentile: float  # the probability of a liability below the actual one
    method: str


def liability_distribution(
    amounts: Floats, q: Floats, actual: float, level: float, method: IntervalMethod, paths: int, seed: int
) -> LiabilityDistribution:
    """The interval is from the skew-normal with the same three moments, or by simulation if there is none.

    `q` holds each life's probability of death.
    """
    variances = amounts**2 * q * (1 - q)
    mean, variance = float(amounts @ (1 - q)), float(variances.sum())
    skewness = float((variances * amounts) @ (2 * q - 1) / variance**1.5)
    tails = [(1 - level) / 2, (1 + level) / 2]
    if method == "auto" and abs(skewness) < MOST_SKEWNESS:
        shape, location, scale = _skew_normal(mean, variance, skewness)
        lower, upper = location + scale * np.interp(tails, _skew_normal_cdf(_STANDARD, shape), _STANDARD)
        percentile = float(_skew_normal_cdf(np.asarray((actual - location) / scale), shape))
        return LiabilityDistribution(mean, variance, skewness, lower, upper, percentile, "skew-normal")
    totals = _simulate_totals(amounts, q, variances, paths, np.random.default_rng(seed))
    lower, upper = np.quantile(totals, tails, method="inverted_cdf")
    equal = np.isclose(totals, actual, rtol=1e-12, atol=0)
    percentile = ((totals < actual) & ~equal).mean() + equal.mean() / 2
    return LiabilityDistribution(mean, variance, skewness, lower, upper, float(percentile), "simulation")


def _skew_normal(mean: float, variance: float, skewness: float) -> tuple[float, float, float]:
    """The shape, location and scale of the skew-normal with these moments."""
    offset = math.cbrt(2 * skewness / (4 - math.pi))  # of the mean from the location, in standard deviations
    delta = math.sqrt(math.pi / 2) * offset / math.hypot(1, offset)
    deviation = math.sqrt(variance)
    return delta / math.sqrt(1 - delta**2), mean - deviation * offset, deviation * math.hypot(1, offset)


def _skew_normal_cdf(standard: Floats, shape: float) -> Floats:
    """The skew-normal's distribution function. That of scipy.stats takes longer to import than a backtest to run."""
    from scipy.special import ndtr, owens_t

    return np.asarray(np.clip(ndtr(standard) - 2 * owens_t(standard, shape), 0, 1))


def _simulate_totals(amounts: Floats, q: Floats, variances: Floats, paths: int, random: np.random.Generator) -> Floats:
    order = np.argsort(-variances, kind="stable")
    drawn, rest = order[:_SIMULATED_LIVES], order[_SIMULATED_LIVES:]
    released = amounts[rest] @ q[rest] + math.sqrt(variances[rest].sum()) * random.standard_normal(paths)
    for amount, deaths in zip(amounts[drawn], random.binomial(paths, q[drawn]), strict=True):
        released[random.choice(paths, deaths, replace=False, shuffle=False)] += amount
    return np.asarray(amounts.sum() - released)
