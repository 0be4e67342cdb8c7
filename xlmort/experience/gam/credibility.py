"""Actual / expected deaths in total, with its interval and its limited-fluctuation credibility.

The credibility is that of 26 CFR 1.430(h)(3)-2.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.experience.gam.design import Sample
from xlmort.experience.gam.estimation import GAMEstimate
from xlmort.experience.gam.likelihood import score_and_information
from xlmort.experience.gam.terms import Term

CredibilityRule = Literal["full", "limited"]

LEVEL = 0.95
_FULLY_CREDIBLE = 1082  # deaths, which put the factor within 5% of the truth with a probability of 90%


def ratio_interval(actual: Floats, expected: Floats, squared: Floats) -> tuple[Floats, Floats]:
    """The 95% interval for actual / expected. By lives it is the exact Poisson interval (Garwood, 1936).

    For amounts b and expected deaths e, `expected` is Σ b e and `squared` is Σ b² e. Counted in units of
    squared / expected, the deaths by amounts have a Poisson's mean and variance, and are given its interval.
    """
    from scipy.special import gammaincinv

    unit = np.divide(squared, expected, out=np.ones(np.shape(expected)), where=expected > 0)
    deaths = actual / unit
    lower = np.where(deaths > 0, gammaincinv(np.where(deaths > 0, deaths, 1), (1 - LEVEL) / 2), 0)
    return lower * unit / expected, gammaincinv(deaths + 1, (1 + LEVEL) / 2) * unit / expected


class SingleFactor(NamedTuple):
    """The sums behind actual / expected, for weights w, deaths δ and expected deaths e. By lives, w is 1."""

    deaths: int  # Σ δ
    expected_deaths: float  # Σ e
    actual: float  # Σ w δ
    expected: float  # Σ w e
    squared: float  # Σ w² e
    rule: CredibilityRule

    @classmethod
    def of(cls, sample: Sample, rule: CredibilityRule) -> "SingleFactor":
        expected = sample.weighted(sample.expected)
        sums = (sample.expected, sample.weighted(sample.died), expected, sample.weighted(expected))
        lives, actual, total, squared = (float(each.sum()) for each in sums)
        return cls(int(sample.died.sum()), lives, actual, total, squared, rule)

    @property
    def measured(self) -> float:
        return self.actual / self.expected

    @property
    def dispersion(self) -> float:
        return self.expected_deaths * self.squared / (self.expected * self.expected)

    @property
    def z(self) -> float:
        return min(1.0, math.sqrt(self.deaths / (_FULLY_CREDIBLE * self.dispersion)))

    @property
    def credible(self) -> float:
        return self.z * self.measured + (1 - self.z)

    @property
    def is_shrunk(self) -> bool:
        return self.rule == "limited" and self.z < 1

    @property
    def factor(self) -> float:
        """The factor that the model uses."""
        return self.credible if self.is_shrunk else self.measured

    @property
    def error_ratio(self) -> float:
        """The standard error of ln(factor), as a multiple of that of ln(measured).

        A weight z is best if true factors vary about 1 with the variance τ² = σ² z / (1 - z), where σ² is the variance
        of the measured factor. The mean squared error is then z² σ² + (1 - z)² τ² = z σ².
        """
        return math.sqrt(self.z) * self.measured / self.credible if self.is_shrunk else 1.0

    @property
    def interval(self) -> pd.Series:
        ends = np.array(ratio_interval(*(np.asarray(each) for each in (self.actual, self.expected, self.squared))))
        if self.is_shrunk:
            ends = self.credible * (ends / self.measured) ** self.error_ratio
        return pd.Series(ends, ["lower", "upper"])

    @property
    def credibility(self) -> pd.Series:
        rows = {"deaths": self.deaths, "dispersion": self.dispersion, "threshold": _FULLY_CREDIBLE * self.dispersion}
        return pd.Series(rows | {"z": self.z, "factor": self.credible})

    def applied_to(self, found: GAMEstimate, sample: Sample, terms: list[Term]) -> GAMEstimate:
        """The estimate with its overall level moved to `factor`. The terms' effects and their errors stay as fitted."""
        if not self.is_shrunk:
            return found
        coefficients, edf = found.coefficients.copy(), found.edf.copy()
        coefficients[0] += math.log(self.credible / self.measured)
        edf[0] = self.z
        moved = score_and_information(sample, [term.basis for term in terms], coefficients, found.overdispersion)
        # The overall level is ln Σ w e η. Its gradient is the first row of the information, scaled to start with 1.
        shrinking = np.eye(len(coefficients))
        shrinking[0] += (self.error_ratio - 1) * moved.information[0] / moved.information[0, 0]
        return replace(
            found,
            coefficients=coefficients,
            covariance=shrinking @ found.covariance @ shrinking.T,
            edf=edf,
            parameters=found.parameters - (1 - self.z),
            loglik=moved.loglik,
        )
