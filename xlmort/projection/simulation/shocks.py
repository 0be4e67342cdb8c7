"""The random numbers of a projection, and the correlation between the shocks of different processes.

A spread's shocks can be correlated with its reference's, and those of the second fit in a couple with the first's. With
C the correlations of the past standardised shocks, z becomes Cᵀ z(other) + (I - CᵀC)^½ z, so each process keeps its own
distribution.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.paths import BATCH
from xlmort.timeseries.least_squares import VARIMAEstimate, cholesky_factor

# Each use of random numbers has a stream of its own, so that adding one leaves the others' numbers as they were.
PERIOD, COHORT, COEFFICIENTS, EFFECTS, DEATHS, JUMPS, PASSING = range(7)

_SECOND_OF_COUPLE = 1000  # added to a fit's depth in its chain, for the second of a couple


class RandomStreams(NamedTuple):
    """The seeded random generators of one fit. `depth` is the number of references beneath the fit."""

    seed: int
    depth: int = 0
    is_second: bool = False

    def random(self, use: int, *keys: int) -> np.random.Generator:
        key = (self.depth + (_SECOND_OF_COUPLE if self.is_second else 0), use, *keys)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


@dataclass(frozen=True, eq=False)
class Shocks:
    """A process's shocks as independent standard normals: the past ones, and draws from the year `first` on.

    For a cohort process, the years are years of birth.
    """

    first: int
    past: Floats  # (year, shock): those that the data imply, up to the year before `first`
    draw: Callable[[int, int], Floats]  # for a batch, up to but not including a year: (year, shock, path)

    def shared_past(self, other: "Shocks") -> tuple[Floats, Floats]:
        """The past shocks of both processes, in the years that they have in common."""
        stop = min(self.first, other.first)
        start = min(max(self.first - len(self.past), other.first - len(other.past)), stop)
        mine, theirs = (each.past[: len(each.past) - (each.first - stop)] for each in (self, other))
        return mine[len(mine) - (stop - start) :], theirs[len(theirs) - (stop - start) :]


class RandomDraws(NamedTuple):
    """The random inputs of one process: its future shocks, and the errors of its coefficients."""

    estimate: VARIMAEstimate
    shocks: Shocks
    own_part: Shocks  # what is left of the shocks, once those of the reference's trend are known
    errors: Callable[[int], Floats]  # for a batch: standard normals as (estimated coefficient, path)


def random_draws(
    estimate: VARIMAEstimate,
    first: int,
    streams: RandomStreams,
    use: int,
    trend: RandomDraws | None,
    partner: RandomDraws | None,
) -> RandomDraws:
    """The random inputs of a process, correlated with those of `trend` and `partner` as they were in the past."""
    size = estimate.process.size

    def draw(batch: int, stop: int) -> Floats:
        each = (streams.random(use, index, batch).standard_normal((stop - first, BATCH)) for index in range(size))
        return np.stack(list(each), 1)

    def errors(batch: int) -> Floats:
        return streams.random(COEFFICIENTS, use, batch).standard_normal((len(estimate.influence), BATCH))

    shocks = Shocks(first, np.linalg.solve(estimate.process.shock_cholesky[..., 0], estimate.residuals.T).T, draw)
    draws = RandomDraws(estimate, shocks, shocks, errors)
    with_trend = _correlation(trend.shocks, shocks) if trend else None
    if trend and with_trend is not None:
        theirs, mine = trend.shocks.shared_past(shocks)
        rest = (mine - theirs @ with_trend) @ np.linalg.pinv(_residual_scale(with_trend))
        rest = np.pad(rest, ((0, max(first - trend.shocks.first, 0)), (0, 0)))
        draws = draws._replace(own_part=replace(shocks, past=rest))
    if partner and (with_partner := _correlation(partner.own_part, draws.own_part)) is not None:
        own_part = replace(draws.own_part, draw=_correlated_draw(draws.own_part, partner.own_part, with_partner))
        draws = draws._replace(own_part=own_part, errors=_correlated_errors(draws, partner))
    mixed = _correlated_draw(draws.own_part, trend.shocks, with_trend) if trend and with_trend is not None else None
    return draws._replace(shocks=replace(shocks, draw=mixed or draws.own_part.draw))


def are_correlated(one: RandomDraws, other: RandomDraws) -> bool:
    return _correlation(one.own_part, other.own_part) is not None


def _correlation(one: Shocks, other: Shocks) -> Floats | None:
    """The correlations of past shocks, as (one's, the other's). None if too few years are shared to tell."""
    a, b = one.shared_past(other)
    if len(a) < a.shape[1] + b.shape[1] + 2:
        return None
    return np.asarray(_matrix_power(a.T @ a, -0.5) @ a.T @ b @ _matrix_power(b.T @ b, -0.5))


def _matrix_power(covariance: Floats, power: float) -> Floats:
    sizes, vectors = np.linalg.eigh(covariance)
    kept = sizes > 1e-12 * max(sizes.max(initial=0), 1e-300)
    return np.asarray(vectors[:, kept] * sizes[kept] ** power @ vectors[:, kept].T)


def _residual_scale(correlation: Floats) -> Floats:
    """(I - CᵀC)^½: the factor on a process's own normals that keeps their variance at 1."""
    return _matrix_power(np.eye(correlation.shape[1]) - correlation.T @ correlation, 0.5)


def _correlated_draw(own: Shocks, source: Shocks, correlation: Floats) -> Callable[[int, int], Floats]:
    rest = _residual_scale(correlation)

    def draw(batch: int, stop: int) -> Floats:
        normals, start = own.draw(batch, stop), max(own.first, source.first)
        if start < stop:  # before that, the source's shocks are history
            both = slice(start - own.first, None)
            normals[both] = rest @ normals[both] + correlation.T @ source.draw(batch, stop)[start - source.first :]
        return normals

    return draw


def _correlated_errors(own: RandomDraws, source: RandomDraws) -> Callable[[int], Floats]:
    """Draws of coefficient errors. Drifts estimated from correlated shocks have correlated errors."""
    theirs, mine = source.shocks.shared_past(own.shocks)
    years, stop = len(mine), min(own.shocks.first, source.shocks.first)

    def parts(draws: RandomDraws, past: Floats) -> tuple[Floats, Floats, Floats]:
        """Each coefficient's weights on the shared years, its index's shocks in them, and a root of its precision."""
        estimate, end = draws.estimate, len(draws.shocks.past) - (draws.shocks.first - stop)
        shocks = (estimate.process.shock_cholesky[..., 0] @ past.T)[np.nonzero(estimate.process.estimated)[0]]
        covariance = estimate.influence @ estimate.influence.T * (shocks @ shocks.T)
        return estimate.influence[:, end - years : end], shocks, np.linalg.inv(cholesky_factor(covariance))

    (weights, shocks, whiten), (own_weights, own_shocks, own_whiten) = parts(source, theirs), parts(own, mine)
    if not (len(weights) and len(own_weights)):
        return own.errors
    left, sizes, right = np.linalg.svd(
        whiten @ (weights @ own_weights.T * (shocks @ own_shocks.T)) @ own_whiten.T, full_matrices=False
    )
    correlation = left * np.minimum(sizes, 1) @ right
    rest = _residual_scale(correlation)
    return lambda batch: np.asarray(rest @ own.errors(batch) + correlation.T @ source.errors(batch))
