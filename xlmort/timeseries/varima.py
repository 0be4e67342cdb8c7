"""The vector ARIMA process, and the simulation of its paths.

With w the indices, each differenced d times, and z independent standard normals:

    w(t) = c + Σ Φᵢ w(t-i) + ε(t) + Σ Θⱼ ε(t-j),    ε(t) = L z(t)

Each Θ is diagonal, and L is the lower Cholesky factor of the shocks' covariance. An ARIMA is the case of one index.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError, shorten

LARGEST_ROOT = 0.99  # a half-life of 69 years: the slowest reversion that still counts as reverting

_ORDER = re.compile(r"(?:arima)?\(?([0-4])\W?([0-2])\W?([0-4])\)?(?:with|\+)?(drift|mean|nodrift|nomean)?")


class Order(NamedTuple):
    """The order of an ARIMA(p,d,q) process, and whether it has a constant."""

    p: int
    d: int
    q: int
    constant: bool  # a mean if d is 0, a drift if it is 1

    def __str__(self) -> str:
        name = {(0, 1, 0): "random walk", (1, 0, 0): "AR(1)"}.get(self[:3], f"ARIMA({self.p},{self.d},{self.q})")
        if not self.constant:
            return name
        return f"{name} with drift" if self.d else f"{name} with mean"

    def overridden_by(self, text: str, centred: bool) -> "Order":
        """Parse an order that a user gave in place of this one, such as "1,1,0" or "0,1,1 no drift".

        A `centred` index has mean 0 by construction, so with d = 0 it gets no constant unless the text asks for one.
        """
        match = _ORDER.fullmatch("".join(text.casefold().split()))
        if not match:
            raise MortError(
                f"'{shorten(text)}' is not an ARIMA order. Write p,d,q as in 1,1,0, with p and q up to 4 and d up to 2."
            )
        p, d, q = map(int, match.groups()[:3])
        usual = self.constant if d == self.d else d == 1 or (d == 0 and not centred)
        return Order(p, d, q, not match[4].startswith("no") if match[4] else usual)


@dataclass(frozen=True, eq=False)
class VARIMA:
    """A vector ARIMA process, with its coefficients and the history from which its paths start.

    The arrays end in an axis of paths, of length 1 where all paths share them.
    """

    orders: tuple[Order, ...]
    coefficients: Floats  # (index, coefficient, path): the constant, each lag of each index, then each lag of shocks
    estimated: Flags  # (index, coefficient)
    shock_cholesky: Floats  # (index, shock, path): the lower Cholesky factor of the shocks' covariance
    error_cholesky: Floats  # (estimated, estimated, path): the same for the coefficients' estimation errors
    history: Floats  # (year, index, path)
    shocks: Floats  # (lag, index, path): the latest, oldest first

    @property
    def size(self) -> int:
        return len(self.orders)

    @property
    def lags(self) -> int:
        return max(order.p for order in self.orders)

    def split(self, coefficients: Floats) -> tuple[Floats, Floats, Floats]:
        """Constants; autoregression as (index, lag, index); and moving average as (index, lag)."""
        end = 1 + self.lags * self.size
        regression = coefficients[:, 1:end].reshape(self.size, self.lags, self.size, coefficients.shape[-1])
        return coefficients[:, 0], regression, coefficients[:, end:]

    def shifted(self, changes: Floats) -> "VARIMA":
        """Add (estimated, path) changes to the estimated coefficients, keeping the process stationary."""
        paths = max(changes.shape[-1], self.coefficients.shape[-1])
        coefficients = np.broadcast_to(self.coefficients, (*self.estimated.shape, paths)).copy()
        coefficients[self.estimated] += changes
        return replace(self, coefficients=self.stationary(coefficients))

    def stationary(self, coefficients: Floats) -> Floats:
        """Shrink the lags until no root exceeds LARGEST_ROOT: each index's own, or in a VAR all together."""
        constants, regression, moving_average = (part.copy() for part in self.split(coefficients))
        depends_on = self.split(self.estimated[..., None].astype(float))[1].any(axis=(1, 3))
        cross_lags = depends_on & ~np.eye(self.size, dtype=bool)
        for group in [slice(None)] if cross_lags.any() else [slice(i, i + 1) for i in range(self.size)]:
            regression[group, :, group] *= _shrinkage_factors(regression[group, :, group])[None, :, None]
        for own in moving_average:
            own *= _shrinkage_factors(-own[None, :, None])
        shrunk = np.concatenate(
            [constants[:, None], regression.reshape(self.size, -1, constants.shape[-1]), moving_average], 1
        )
        return np.where(self.estimated[..., None], shrunk, coefficients)

    def simulate(self, normals: Floats, known: Floats | None = None, weights: Floats | None = None) -> Floats:
        """Simulate the years after the history, as (year, index, path), from standard normals of that shape.

        In the first years, each index can be blended with `known` values: weight × known + (1 - weight) × simulated.
        """
        constants, _, moving_average = self.split(self.coefficients)
        lags = self._lags_in_levels()
        past, ma_lags = len(lags), moving_average.shape[1]
        shocks = _times(self.shock_cholesky, normals)
        paths = max(shocks.shape[-1], constants.shape[-1], self.history.shape[-1])
        values = np.empty((past + len(shocks), self.size, paths))
        values[:past], values[past:] = self.history[len(self.history) - past :], shocks + constants
        if ma_lags:
            shocks = np.concatenate(
                [np.broadcast_to(each, (len(each), self.size, paths)) for each in (self.shocks, shocks)]
            )
            for lag in range(1, ma_lags + 1):
                values[past:] += moving_average[:, lag - 1] * shocks[ma_lags - lag : len(shocks) - lag]
        for step in range(len(normals)):
            now = values[past + step]
            for lag, matrix in enumerate(lags, 1):
                now += _times(matrix, values[past + step - lag])
            if known is not None and weights is not None and step < len(weights) and weights[step]:
                now += weights[step] * (known[step] - now)
        return values[past:]

    def residuals(self) -> Floats:
        """The first path's shocks in its history, as (year, index). The years that only serve as lags are NaN."""
        constants, _, moving_average = (part[..., 0] for part in self.split(self.coefficients))
        lags, history = self._lags_in_levels()[..., 0], self.history[..., 0]
        past, shocks = len(lags), np.full(history.shape, np.nan)
        predicted = sum(history[past - lag : len(history) - lag] @ each.T for lag, each in enumerate(lags, 1))
        shocks[past:] = history[past:] - constants - predicted
        for year in range(past, len(shocks)) if moving_average.size else ():
            earlier = shocks[past:year][::-1][: moving_average.shape[1]].T
            shocks[year] -= (moving_average[:, : earlier.shape[1]] * earlier).sum(axis=1)
        return shocks

    def _lags_in_levels(self) -> Floats:
        """The autoregression with the differences multiplied out, as (lag, index, index, path)."""
        regression = self.split(self.coefficients)[1].transpose(1, 0, 2, 3)
        identity = np.broadcast_to(np.eye(self.size)[None, :, :, None], (1, *regression.shape[1:]))
        polynomial = np.concatenate([identity, -regression])
        product = np.zeros((len(polynomial) + max(order.d for order in self.orders), *polynomial.shape[1:]))
        for index, order in enumerate(self.orders):
            for power in range(order.d + 1):
                binomial = (-1) ** power * math.comb(order.d, power)
                product[power : power + len(polynomial), :, index] += binomial * polynomial[:, :, index]
        return -product[1 : 1 + max(order.p + order.d for order in self.orders)]

    def after_shock(self, before: Floats, normals: Floats, refit: Callable[[Floats], "VARIMA"]) -> "VARIMA":
        """The process re-estimated after the years `before` and one more year with the given shocks.

        This serves the one-year value at risk. `before` is (year, index, 1), `normals` is (index, path), and `refit`
        estimates with further years added. Least squares is linear in the year that is added, so a refit for each unit
        shock gives the refit for every path.
        """
        levels = np.concatenate([self.history, before])
        rolled = replace(
            self, history=levels, shocks=np.concatenate([self.shocks, np.zeros_like(before)])[len(before) :]
        )

        def coefficients(shock: Floats) -> Floats:
            years = np.concatenate([before, rolled.simulate(shock[None, :, None])])
            return np.asarray(refit(years[..., 0]).coefficients[self.estimated])

        gains = np.hstack([(coefficients(unit) - coefficients(-unit)) / 2 for unit in np.eye(self.size)])
        paths, new_shocks = normals.shape[-1], self.shock_cholesky[..., 0] @ normals
        return replace(
            rolled.shifted(gains @ normals),
            history=np.concatenate([np.repeat(levels, paths, axis=2), rolled.simulate(normals[None])]),
            shocks=np.concatenate([np.repeat(rolled.shocks, paths, axis=2), new_shocks[None]])[1:],
        )


def _times(matrix: Floats, vectors: Floats) -> Floats:
    """A (row, column, path) matrix times (..., column, path) vectors, path by path."""
    return matrix[..., 0] @ vectors if matrix.shape[-1] == 1 else np.einsum("rcp,...cp->...rp", matrix, vectors)


def _shrinkage_factors(regression: Floats) -> Floats:
    """Factors as (lag, path) that bring the roots of an (index, lag, index, path) autoregression within bounds."""
    size, lags, _, paths = regression.shape
    if size * lags <= 1:
        largest = np.abs(regression).reshape(-1, paths).max(axis=0, initial=0)
    else:
        companion = np.tile(np.eye(size * lags, k=-size), (paths, 1, 1))
        companion[:, :size] = regression.reshape(size, size * lags, paths).transpose(2, 0, 1)
        largest = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    return np.asarray((LARGEST_ROOT / np.maximum(largest, LARGEST_ROOT)) ** np.arange(1, lags + 1)[:, None])


def join_paths(processes: list[VARIMA]) -> VARIMA:
    """Join processes of the same form into one, in which each of them drives one path."""
    arrays = ("coefficients", "shock_cholesky", "error_cholesky", "history", "shocks")
    joined = {name: np.concatenate([getattr(each, name) for each in processes], axis=-1) for name in arrays}
    return VARIMA(orders=processes[0].orders, estimated=processes[0].estimated, **joined)
