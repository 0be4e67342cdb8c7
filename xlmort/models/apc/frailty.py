"""Gamma frailty: μ = Z μ₀, where the cohort's mean frailty Z falls as the frailest die first.

With frailty variance σ², Z = exp(-σ² M), where M is the cohort's cumulative hazard. M is taken from crude rates, which
makes ln Z an offset. σ² is estimated by profile likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.models.apc.maximum_likelihood import APCEstimate
from xlmort.models.common.diagnostics import FittedCells
from xlmort.models.common.observations import Observations

LARGEST_VARIANCE = 3.2

_FIRST_TRY, _DIFFERENCE_STEP = 0.1, 1e-3


@dataclass(frozen=True)
class Frailty:
    """A fit's frailty variance σ², with its standard error if it was estimated."""

    variance: float
    is_estimated: bool
    error: float
    gain: float  # in the log-likelihood, over no frailty

    def summary(self) -> pd.Series:
        # Without frailty the estimate is 0 half of the time, which halves the usual p-value.
        p_value = math.erfc(math.sqrt(self.gain)) / 2 if self.gain > 0 else 1.0
        return pd.Series(
            {
                "variance": self.variance,
                "standard error": self.error,
                "likelihood ratio": 2 * self.gain,
                "p-value": p_value if self.is_estimated else math.nan,
            }
        )


def cumulative_hazard(observations: Observations) -> Floats:
    """M: crude rates summed along each cohort up to the cell. The first year's rates stand in for earlier years'."""
    crude, columns = observations.data.crude, np.arange(len(observations.data.years))
    hazard = np.zeros(crude.shape)
    for row, rates in enumerate(crude[:-1]):
        if not (known := ~np.isnan(rates)).any():
            raise MortError(
                "option frailty: needs rates at every age, but the data have none at age "
                f"{observations.data.ages[row]}. Choose ages that leave it out, or remove the option."
            )
        after = hazard[row] + np.interp(columns, columns[known], rates[known])
        hazard[row + 1] = np.append(after[0], after[:-1])
    return hazard


def with_frailty(
    observations: Observations,
    estimator: Callable[[Observations, list[str]], APCEstimate],
    variance: float | None,
    warnings: list[str],
) -> tuple[Observations, Frailty]:
    """The observations with ln Z as their offset, at this variance or else at its maximum-likelihood estimate."""
    if observations.data.rows.are_grouped:
        raise MortError("option frailty: follows each cohort year by year, so it needs single ages. Remove it.")
    if variance is not None and not 0 <= variance <= LARGEST_VARIANCE:
        raise MortError(f"option variance: must be from 0 to {LARGEST_VARIANCE}, such as 0.2.")
    hazard = cumulative_hazard(observations)

    @cache
    def profile(variance: float) -> FittedCells:
        cells = replace(observations, offset=-variance * hazard)
        return FittedCells(cells, estimator(cells, []).effects.predictor(observations.cohort_of) + cells.offset)

    def slope(variance: float) -> float:
        cells = profile(variance)
        return float(cells.weights * cells.flat(hazard) @ (cells.expected - cells.died))

    found, error = (_maximise_profile(slope) if variance is None else variance), math.nan
    if variance is None and not found:
        warnings.append(
            "These data show no frailty under this model, so its variance is 0. "
            "To impose a frailty, give its variance, as in variance=0.2."
        )
    elif variance is None and (curvature := (slope(found) - slope(found + _DIFFERENCE_STEP)) / _DIFFERENCE_STEP) > 0:
        error = curvature**-0.5
    return profile(found).observations, Frailty(
        found, variance is None, error, profile(found).loglik - profile(0.0).loglik
    )


def _maximise_profile(slope: Callable[[float], float]) -> float:
    from scipy.optimize import brentq

    if slope(0.0) <= 0:
        return 0.0
    low, high = 0.0, _FIRST_TRY
    while slope(high) > 0:
        if high >= LARGEST_VARIANCE:
            raise MortError(
                f"option frailty: the likelihood still rises at a variance of {LARGEST_VARIANCE}, so the data do not "
                "determine it. Fit older ages too, or fix the variance, as in variance=0.2."
            )
        low, high = high, 2 * high
    return float(brentq(slope, low, high, xtol=1e-8))
