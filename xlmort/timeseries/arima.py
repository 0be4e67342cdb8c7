"""Estimating a univariate ARIMA by exact maximum likelihood, for the scores of a graduation's components.

    (1 - B)ᵈ φ(B) β(t) = θ(B) Z(t)

This is equation (3) of Tomas and Planchet, with B the backshift operator. A mean or a drift may be added.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.timeseries.dynamics_tests import IndexHistory
from xlmort.timeseries.exact_likelihood import (
    LAGS,
    FilterOutput,
    arma_coefficients,
    impulse_responses,
    kalman_filter,
    maximise,
)
from xlmort.timeseries.order_selection import free_partials, starting_partials
from xlmort.timeseries.varima import VARIMA, Order


@dataclass(frozen=True, eq=False)
class ARIMAEstimate:
    """An ARIMA estimated by exact likelihood, with its estimation errors. `process` simulates it.

    The arrays end in an axis of paths, of length 1 where all paths share them.
    """

    order: Order
    history: Floats  # (year, path)
    partials: Floats
    error_cholesky: Floats  # (path, partial, partial): of the errors of the partial autocorrelations
    shock_sd: Floats
    mean_error: Floats | float = 0  # in standard errors

    @cached_property
    def _filter_output(self) -> FilterOutput:
        changes = np.diff(self.history, self.order.d, axis=0)
        paths = max(changes.shape[1], self.partials.shape[1])
        partials = np.broadcast_to(self.partials, (2 * LAGS, paths))
        return kalman_filter(np.broadcast_to(changes, (len(changes), paths)), partials, np.array(self.order.constant))

    @cached_property
    def process(self) -> VARIMA:
        """The process to simulate, starting from the filter's estimates of the latest shocks."""
        order, output, (ar, ma) = self.order, self._filter_output, arma_coefficients(self.partials)
        mean = output.mean + self.mean_error * self.shock_sd * np.sqrt(output.mean_variance)
        lags = np.broadcast_to(np.concatenate([ar[: order.p], ma[: order.q]]), (order.p + order.q, len(mean)))
        coefficients = np.vstack([mean * (1 - ar.sum(axis=0)), lags])
        return VARIMA(
            orders=(order,),
            coefficients=coefficients[None],
            # The errors are drawn by `with_errors`, as those of the partial autocorrelations.
            estimated=np.zeros((1, len(coefficients)), bool),
            error_cholesky=np.zeros((0, 0, 1)),
            shock_cholesky=self.shock_sd[None, None],
            history=self.history[:, None],
            shocks=output.latest_shocks(impulse_responses(ar, ma), mean, order.q)[:, None],
        )

    def changes(self, normals: Floats) -> Floats:
        """Each simulated year less the last of the history, from standard normals as (year, path)."""
        return np.asarray(self.process.simulate(normals[:, None])[:, 0] - self.history[-1])

    def after_shock(self, normals: Floats, year: int) -> Floats:
        """As `changes`, with a shock in one year only (from 0), after which the mean or drift is re-estimated."""
        no_shocks = np.zeros((len(normals), 1))
        if year >= len(normals):
            return self.changes(no_shocks)
        known = self.changes(np.concatenate([np.zeros_like(normals[:year]), normals[year : year + 1]]))
        history = np.concatenate([np.repeat(self.history, known.shape[1], axis=1), self.history[-1] + known])
        return np.concatenate([known, known[-1] + replace(self, history=history).changes(no_shocks[year + 1 :])])

    def of_paths(self, chosen: Ints) -> "ARIMAEstimate":
        parts = self.history[:, chosen], self.partials[:, chosen], self.error_cholesky[chosen], self.shock_sd[chosen]
        return ARIMAEstimate(self.order, *parts)

    def with_errors(self, normals: Floats) -> "ARIMAEstimate":
        """Draw coefficients around the estimates, from 2 × LAGS + 1 standard normals for each path."""
        drawn = np.clip(self.partials + (self.error_cholesky @ normals[1:].T[..., None])[..., 0].T, -1, 1)
        is_accurate = np.isfinite(replace(self, partials=drawn)._filter_output.log_determinant)
        return replace(self, partials=np.where(is_accurate, drawn, self.partials), mean_error=normals[0])

    def tested(self, name: str) -> IndexHistory:
        order, residuals = self.order, self._filter_output.residuals[:, 0]
        return IndexHistory(name, str(order), residuals, order.p + order.q, order, self.history[:, 0])

    def rows(self, name: str) -> list[tuple[str, float, float, str]]:
        """For the item `dynamics`: each coefficient, its estimate and standard error, and the order."""
        order, step, output = self.order, 1e-6, self._filter_output
        estimates = np.concatenate(arma_coefficients(self.partials))
        moved = np.concatenate(arma_coefficients(self.partials + step * self.error_cholesky[0]))
        errors = np.linalg.norm(moved - estimates, axis=1) / step
        labels = [f"{kind}{lag}" for kind in ("ar", "ma") for lag in range(1, LAGS + 1)]
        rows = []
        if order.constant:
            error = self.shock_sd[0] * output.mean_variance[0] ** 0.5
            rows.append((("mean", "drift", "constant")[order.d], output.mean[0], error))
        rows += [(labels[i], estimates[i, 0], errors[i]) for i in np.flatnonzero(free_partials(order))]
        rows.append(("sd", self.shock_sd[0], np.nan))
        return [(f"{name} {label}", value, error, str(order)) for label, value, error in rows]


def degrees_of_freedom(order: Order, years: int) -> int:
    return years - order.d - order.p - order.q - order.constant


def estimate_arima(order: Order, history: Floats, start: Floats | None = None) -> ARIMAEstimate:
    """Estimate an ARIMA of this order for each column of the history, by maximum likelihood on all its years."""
    changes, size = np.diff(history, order.d, axis=0), history.shape[1]
    free, has_mean = np.repeat(free_partials(order)[:, None], size, axis=1), np.full(size, order.constant)
    maximum = maximise(changes, starting_partials(changes, has_mean) if start is None else start, free, has_mean)
    squares = (kalman_filter(changes, maximum.partials, has_mean).residuals ** 2).sum(axis=0)
    # A partial autocorrelation lies within 1 of 0, so its error is held to that however flat the likelihood.
    root = np.linalg.cholesky(np.linalg.inv(maximum.curvature * (1 + 1e-9 * np.eye(2 * LAGS)) + np.eye(2 * LAGS)))
    return ARIMAEstimate(
        order, history, maximum.partials, root * free[:, :1], np.sqrt(squares / degrees_of_freedom(order, len(history)))
    )
