"""Risk classes, through which each member is valued on their own factor η without a table for each.

A present value is a smooth function of ln η. So it is calculated for about a dozen classes, at Chebyshev nodes, and a
Lagrange polynomial through them gives it for any member.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.risk_factor_model import CovariateValues, RiskFactorModel
from xlmort.valuation.scheme.payments.model_points import lagrange_weights
from xlmort.valuation.scheme.rating import Loading, RiskClass

_ERROR = 1e-6  # a bound for any function as smooth as survival is; a pension's own error is far smaller
_MOST_CLASSES = 40
_SHAPES = 24  # values of a variable that shares a smooth with age or year, between which a straight line serves


@dataclass(frozen=True, eq=False)
class RiskClasses:
    """The factors η of `size` members, as valuation's `Rating`: one by one, or as weights on a few classes."""

    model: RiskFactorModel
    covariate_values: CovariateValues
    size: int

    @cached_property
    def levels(self) -> Floats:
        return np.broadcast_to(self.model.fixed_log_factor(self.covariate_values), self.size)

    @cached_property
    def interacting_axes(self) -> list[Axis]:
        """The members' covariates that share a smooth with age or year."""
        moving = {axis for term in self.model.terms if term.varies_with_time for axis in term.axes}
        return [axis for _, axis in self.model.axes if axis in moving]

    def own(self, member: int) -> Loading:
        return self._loading(
            self.levels[member], {axis: self.covariate_values[axis][member] for axis in self.interacting_axes}
        )

    def at(self, ages: Ints, year: int) -> Floats:
        return np.asarray(
            np.exp(self.levels + self.model.time_varying_log_factor(self.covariate_values, ages, np.asarray(year)))
        )

    @property
    def coefficients(self) -> int:
        return len(self.model.estimate.coefficients)

    @cached_property
    def _error_models(self) -> list[RiskFactorModel]:
        """A model for each column of the covariance's root. As ln η is linear, each gives the error from one draw."""
        estimate = self.model.estimate
        columns = covariance_root(estimate.covariance).T
        return [replace(self.model, estimate=replace(estimate, coefficients=column)) for column in columns]

    def errors(self, members: Ints, ages: Floats, dates: Floats) -> Floats:
        # An effect is interpolated between whole ages and years, which gives its mean over the next twelve months.
        values = {axis: each[members, None] for axis, each in self.covariate_values.items()}
        moments: tuple[Any, Any] = ages, dates
        errors = np.empty((*ages.shape, self.coefficients))
        for column, model in enumerate(self._error_models):
            errors[..., column] = model.fixed_log_factor(values) + model.time_varying_log_factor(values, *moments)
        return errors

    def groups(self) -> list[RiskClass]:
        groups = []
        for shape, members, weights in self._shapes(
            self.interacting_axes, {}, np.arange(self.size), np.ones(self.size)
        ):
            levels = self.levels[members]
            nodes = _nodes(levels.min(), levels.max())
            if len(distinct := np.unique(levels)) <= len(nodes):
                for level in distinct:
                    here = levels == level
                    groups.append(RiskClass(members[here], [self._loading(level, shape)], weights[None, here]))
            else:
                loadings = [self._loading(node, shape) for node in nodes]
                groups.append(RiskClass(members, loadings, lagrange_weights(nodes, levels) * weights))
        return groups

    def _loading(self, level: float, shape: CovariateValues) -> Loading:
        return lambda ages, years: np.asarray(np.exp(level + self.model.time_varying_log_factor(shape, ages, years)))

    def _shapes(
        self, axes: list[Axis], shape: CovariateValues, members: Ints, weights: Floats
    ) -> Iterator[tuple[CovariateValues, Ints, Floats]]:
        """Each way in which the factor runs with age and year, with its members and their shares in it."""
        if not axes:
            yield shape, members, weights
            return
        axis = axes[0]
        values = np.clip(self.covariate_values[axis][members], axis.values[0], axis.values[-1])
        nodes = np.unique(values[~np.isnan(values)])
        if len(nodes) > _SHAPES:
            nodes = axis.values[np.unique(np.linspace(0, len(axis.values) - 1, _SHAPES).round().astype(int))]
        for node, peak in zip([*nodes, np.nan], np.eye(len(nodes) + 1), strict=True):
            between = np.interp(values, nodes, peak[:-1]) if len(nodes) else 0
            shares = np.where(np.isnan(values), peak[-1], between)
            if (here := shares > 0).any():
                own = shape | {axis: np.asarray(node)}
                yield from self._shapes(axes[1:], own, members[here], (weights * shares)[here])


def covariance_root(covariance: Floats) -> Floats:
    """A matrix R with R Rᵀ = covariance. The symmetric root is unique, and exists even if the matrix is singular."""
    deviations = np.sqrt(covariance.diagonal())
    scales = np.where(deviations > 0, deviations, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
    return np.asarray(scales[:, None] * (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T)


def _nodes(low: float, high: float) -> Floats:
    """Chebyshev nodes in ln η. Survival is analytic within π/2 of the real line, which sets how many are needed."""
    half = max((high - low) / 2, 1e-9)
    number = min(math.ceil(-math.log(_ERROR) / math.asinh(math.pi / 2 / half)), _MOST_CLASSES)
    return np.asarray((low + high) / 2 + half * np.polynomial.chebyshev.chebpts1(number))
