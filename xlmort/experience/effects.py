"""An experience's estimates as frames: coefficients, degrees of freedom, and each term's effect with its 95% band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import with_value_column
from xlmort.experience.exposure.covariates import BLANK, label_of
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.risk_factor_model import RiskFactorModel
from xlmort.experience.gam.terms import Term

_NORMAL = 1.959963984540054  # the 97.5th percentile
_LARGEST = 700  # whose exponential is still a number
_POINTS = {1: 41, 2: 15}  # along each axis of a curve or surface
_MOST_SHOWN = {1: 130, 2: 15}  # values that are each shown
_TAIL = 0.001  # the share of expected deaths beyond each end of a curve, so that one outlier cannot stretch it


def _with_band(estimates: Floats, errors: Floats) -> dict[str, Floats]:
    """Estimates of ln η, and the factors with their 95% limits. A factor too large for a float is NaN.

    That can happen to the intercept beside a linear term in the year, since it then refers to the year 0.
    """
    ends = (estimates + side * _NORMAL * errors for side in (0, -1, 1))
    factor, lower, upper = (np.exp(np.where(end < _LARGEST, end, np.nan)) for end in ends)
    return {"estimate": estimates, "standard error": errors, "factor": factor, "lower": lower, "upper": upper}


def coefficients(model: RiskFactorModel) -> pd.DataFrame:
    from scipy.special import ndtr

    places = {"intercept": 0}
    for term, span in model.spans.items():
        places |= {label: span.start + i for i, label in enumerate(term.labels)}
    chosen = list(places.values())
    estimates, errors = model.estimate.coefficients[chosen], np.sqrt(model.estimate.covariance.diagonal()[chosen])
    columns = _with_band(estimates, errors) | {"p-value": 2 * ndtr(-np.abs(estimates) / errors)}
    return with_value_column(pd.DataFrame(columns, pd.Index(places, name="coefficient")), "estimate")


def degrees_of_freedom(model: RiskFactorModel) -> pd.DataFrame:
    rows = {"intercept": ("level", float(model.estimate.edf[0]), 1)}
    rows |= {t.name: (t.kind, model.estimate.edf[span].sum(), t.width) for t, span in model.spans.items()}
    return with_value_column(pd.DataFrame(rows.values(), pd.Index(rows, name="term"), ["kind", "df", "most df"]), "df")


def effect(model: RiskFactorModel, term: Term, at: float | None = None) -> pd.DataFrame:
    """One term's effect: a factor's relative to its first level, a curve's relative to its mean over expected deaths.

    `at` asks for a curve's effect at one value.
    """
    axes, present = term.shown_axes, term.expected > 0
    points: list[Any]
    if term.kind == "factor":
        levels = np.meshgrid(*(np.array([*axis.levels, BLANK], object) for axis in axes), indexing="ij")
        points, rows = [grid.ravel()[present].tolist() for grid in levels], term.basis[present]
    else:
        shown = [_points_to_show(axis, term.margin(axis), len(axes)) for axis in axes]
        points = [grid.ravel() for grid in np.meshgrid(*(shown if at is None else [[at]]), indexing="ij")]
        scaled = [axis.covariate.scaled(values) for axis, values in zip(axes, points, strict=True)]
        if term.level is not None:
            scaled.append(np.asarray(term.level if term.level < len(term.axes[1].values) else np.nan))
        weights = term.expected_without_blanks
        rows = term.at(scaled, term.basis) - weights @ term.basis / weights.sum()
    index = pd.Index(points[0], name=axes[0].covariate.name)
    beside = {axis.covariate.name: values for axis, values in zip(axes[1:], points[1:], strict=True)}
    span = model.spans[term]
    variances = np.einsum("ij,jk,ik->i", rows, model.estimate.covariance[span, span], rows)
    columns = _with_band(rows @ model.estimate.coefficients[span], np.sqrt(np.maximum(variances, 0)))
    return with_value_column(pd.DataFrame(beside | columns, index), "factor")


def effects_by_level(model: RiskFactorModel, terms: Sequence[Term]) -> pd.DataFrame:
    """The lines or curves of a factor's levels, one below another, with the level in the first column."""
    parts = [effect(model, term) for term in terms]
    for term, part in zip(terms, parts, strict=True):
        by = term.axes[1]
        part.insert(0, by.covariate.name, [*by.levels, BLANK][term.level or 0])
    return with_value_column(pd.concat(parts), "factor")


def effects(model: RiskFactorModel) -> pd.DataFrame | str:
    """The effects of all terms, one below another."""
    parts = []
    for term in model.terms:
        own = effect(model, term).reset_index()
        columns = own.iloc[:, : len(term.shown_axes)].map(label_of)
        if term.formula and term.kind == "factor":
            labels = (columns.columns.to_numpy() + "=" + columns).agg(":".join, axis=1)
        else:
            labels = f"{term.name}=" + columns.agg(", ".join, axis=1)
        parts.append(own.iloc[:, len(term.shown_axes) :].set_axis(pd.Index(labels, name="effect")))
    return with_value_column(pd.concat(parts), "factor") if parts else "None: there are no terms."


def _points_to_show(axis: Axis, expected: Floats, dimensions: int) -> Floats:
    values = np.exp(axis.values) if axis.covariate.logarithm else axis.values
    if (expected > 0).sum() <= _MOST_SHOWN[dimensions]:
        return np.array([float(f"{value:.12g}") for value in values[expected > 0]])
    low, high = quantiles(values, expected, [_TAIL, 1 - _TAIL])
    spaced = np.geomspace if axis.covariate.logarithm else np.linspace
    points = spaced(low, high, _POINTS[dimensions])
    finest = np.diff(points).min()
    digits = 0 if axis.covariate.is_time or not finest else 1 - int(np.floor(np.log10(finest)))
    return np.unique(points.round(digits) if not axis.covariate.logarithm or low.round(digits) else points)


def quantiles(values: Floats, weights: Floats, levels: list[float]) -> Floats:
    """Weighted quantiles of sorted values, without interpolation."""
    return values[np.searchsorted(np.cumsum(weights) / weights.sum(), levels)]
