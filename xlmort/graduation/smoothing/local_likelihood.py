"""Smoothing by local Poisson likelihood, the estimator of models M1 to M4 of Tomas and Planchet.

At each point, a polynomial P maximises the kernel-weighted log-likelihood

    Σ W(distance / bandwidth) (D P - exp(offset + P))

over the cells with deaths D, and the smooth is P's value at the point. A window with too few deaths is widened.
Newton's method solves many points at once, and the last axis of its arrays runs over them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError
from xlmort.graduation.smoothing.kernels import KERNELS, KernelName, Polynomial, Tile, batches
from xlmort.models.apc.newton import NoMaximum

Detail = Literal["values", "variance", "matrix"]  # each gives more than the one before

_MOST_STEPS = 60
_TOLERANCE = 1e-9  # mean square change of the log rates; that step is still taken, and leaves an error of about this
_SINGULAR = 1e-11  # of a term's square, the least share that the earlier terms must leave unexplained
_SHORT_STEP = 0.25  # mean square change of the log rates, in a step that needs no check
_LARGEST_LOG = 40.0  # a polynomial may be huge at the tile's cells that lie outside its own window
_WIDENING = 1.5
_TRIES_AT_FULL_DEGREE = 3
_MOST_LEVERAGE = 1.0  # a window must say as much about its centre as one death there would
_LARGEST_MATRIX = 50_000_000


class SmootherMatrix(NamedTuple):
    """The smoother matrix in blocks: the derivatives of the smooth by the cells' log rates, as (point, cell)."""

    shape: tuple[int, int]
    blocks: list[tuple[Ints, Ints, Floats]]

    def times(self, columns: Floats) -> Floats:
        result = np.zeros((self.shape[0], columns.shape[1]))
        for points, cells, block in self.blocks:
            result[points] = block @ columns[cells]
        return result

    def left_multiply(self, rows: Floats) -> Floats:
        """rows × this."""
        result = np.zeros((self.shape[1], len(rows)))
        for points, cells, block in self.blocks:
            result[cells] += block.T @ rows.T[points]
        return result.T


class SmootherOutput(NamedTuple):
    """The smooth at each point, with its leverage and, if they were asked for, its variance and matrix."""

    values: Floats
    leverage: Floats  # times a cell's fitted deaths, this is its share of the degrees of freedom
    widened: Ints  # how many times
    variance: Floats
    matrix: SmootherMatrix


@dataclass(frozen=True)
class Smoother:
    """A local polynomial smoother with a given degree, bandwidth and kernel."""

    degree: int
    bandwidth: float
    kernel: KernelName

    def __call__(
        self,
        points: Floats,
        cells: Floats,
        died: Floats,
        offset: Floats,
        detail: Detail = "values",
        pilot: Floats | None = None,
        widened: Ints | None = None,
    ) -> SmootherOutput:
        """Estimate f in died ~ Poisson(exp(offset + f)) at the points. Coordinates are (axis, number).

        `pilot` is a guess at the cells' expected deaths, and `widened` is how often each window is already widened.
        """
        size = points.shape[1]
        values, leverage, variance = np.full((3, size), np.nan)
        widened = np.zeros(size, np.int64) if widened is None else widened.copy()
        matrix = SmootherMatrix((size, len(died)), [])
        highest = [min(len(np.unique(axis[died > 0])) - 1, self.degree) for axis in cells]
        extent = float(np.linalg.norm(np.ptp(np.concatenate([points, cells], axis=1), axis=1)))
        for tried, (degree, bandwidth, most) in enumerate(self._attempts(extent)):
            if not (wanted := np.flatnonzero(widened == tried)).size:
                continue
            polynomial = Polynomial(degree, highest)
            for tiles in batches(points, wanted, cells, polynomial, KERNELS[self.kernel], bandwidth):
                fits, members = (
                    fit_locally(tiles, polynomial, died, offset, pilot),
                    np.concatenate([t.points for t in tiles]),
                )
                values[members], leverage[members] = fits.values, fits.leverage
                widened[members] += ~(fits.has_maximum & (fits.leverage <= most))
                start = 0
                for tile in tiles if detail != "values" else ():
                    part, kept = slice(start, start := start + len(tile.points)), widened[tile.points] == tried
                    to_deaths, to_rates = sensitivities(
                        tile, fits.coefficients[:, part], fits.responses[:, part], offset
                    )
                    variance[tile.points] = np.einsum("pc,pc->p", to_deaths, to_rates)
                    if detail == "matrix":
                        matrix.blocks.append((tile.points[kept], tile.cells, to_rates[kept]))
                if sum(block.size for *_, block in matrix.blocks) > _LARGEST_MATRIX:
                    raise MortError(
                        "the windows are too wide for so many cells. "
                        "Graduate fewer years, or with a narrower bandwidth."
                    )
            if widened.max() <= tried:
                return SmootherOutput(values, leverage, widened, variance, matrix)
        raise NoMaximum

    def _attempts(self, extent: float) -> Iterator[tuple[int, float, float]]:
        """The degree, bandwidth and largest leverage to try in turn. The widest windows get a straight line."""
        for tried in range(_TRIES_AT_FULL_DEGREE):
            yield self.degree, self.bandwidth * _WIDENING**tried, _MOST_LEVERAGE
        bandwidth = self.bandwidth * _WIDENING ** (_TRIES_AT_FULL_DEGREE - 1)
        while bandwidth < 2 * extent:
            yield min(self.degree, 1), bandwidth, _MOST_LEVERAGE
            bandwidth *= _WIDENING
        yield min(self.degree, 1), bandwidth, np.inf


class LocalFits(NamedTuple):
    """The local polynomials at the points of some tiles, in the tiles' order."""

    has_maximum: Flags
    values: Floats  # of the polynomial at the point
    leverage: Floats  # the change in that value for one more death at the point
    coefficients: Floats
    responses: Floats  # coefficients of the polynomial that gives that change for a death in any cell


def fit_locally(
    tiles: list[Tile], polynomial: Polynomial, died: Floats, offset: Floats, pilot: Floats | None
) -> LocalFits:
    """Maximise each point's local likelihood. `pilot` is a guess at the expected deaths, which saves steps."""
    size, edges = polynomial.size, np.cumsum([0, *(len(tile.points) for tile in tiles)])
    parts = [slice(*ends) for ends in pairwise(edges)]
    actual, has_maximum, best = _start(tiles, polynomial, died, offset, pilot)
    root = np.zeros((size, size, len(has_maximum))) + np.eye(size)[..., None]
    designs = [np.concatenate([tile.terms[:size], offset[None, tile.cells]]) for tile in tiles]
    trial = np.concatenate([best, np.ones((1, len(has_maximum)))])
    best = (
        _single_precision_steps(tiles, designs, parts, polynomial, actual, trial, 2 if pilot is None else 1)
        * has_maximum
    )
    moments, step = np.ones((len(polynomial.powers), len(has_maximum))), np.zeros_like(best)
    loglik, active = np.full(len(has_maximum), -np.inf), has_maximum.copy()
    for _ in range(_MOST_STEPS):
        if not active.any():
            break
        trial[:size] = best + step
        for tile, design, part in zip(tiles, designs, parts, strict=True):
            if active[part].any():
                moments[:, part] = tile.terms @ _weighted_means(trial[:, part].T @ design, tile.weights).T
        reached = (trial[:size] * actual).sum(axis=0) - moments[0]
        better = active & (reached >= loglik - 1e-9 * actual[0])
        new_root, regular = _cholesky(moments[polynomial.products])
        better &= regular
        score = actual - moments[:size]
        best, loglik = np.where(better, trial[:size], best), np.where(better, reached, loglik)
        root, step = np.where(better, new_root, root), np.where(better, _cholesky_solve(new_root, score), step / 2)
        has_maximum &= np.isfinite(loglik)
        active &= has_maximum & ~(better & ((step * score).sum(axis=0) < _TOLERANCE * actual[0]))
        step, best = step * active, best + step * (better & ~active)
    own = np.concatenate([tile.own for tile in tiles], axis=1)
    responses = _cholesky_solve(root, own)
    return LocalFits(has_maximum & ~active, (best * own).sum(axis=0), (responses * own).sum(axis=0), best, responses)


def _start(
    tiles: list[Tile], polynomial: Polynomial, died: Floats, offset: Floats, pilot: Floats | None
) -> tuple[Floats, Flags, Floats]:
    """The deaths' weighted sums with each term; where there is a maximum; and coefficients by least squares.

    A maximum is sure to exist if the cells with deaths alone determine the polynomial. Otherwise none is sought.
    """
    size, every = polynomial.size, len(polynomial.powers)
    guess = died if pilot is None else pilot
    working = guess * (np.log(np.where(guess > 0, guess, 1)) - offset) + died - guess
    factors = [(size, working), (every, died)] + ([] if pilot is None else [(every, pilot)])
    sums = np.concatenate(
        [np.concatenate([t.terms[:n] * factor[t.cells] for n, factor in factors]) @ t.weights.T for t in tiles], axis=1
    )
    root, has_maximum = _cholesky(sums[size:][polynomial.products])
    if pilot is not None:
        root = _cholesky(sums[-every:][polynomial.products])[0]
    return sums[size : 2 * size], has_maximum, _cholesky_solve(root, sums[:size]) * has_maximum


def _single_precision_steps(
    tiles: list[Tile],
    designs: list[Floats],
    parts: list[slice],
    polynomial: Polynomial,
    actual: Floats,
    start: Floats,
    steps: int,
) -> Floats:
    """Take the first Newton steps, where they are short, in single precision, which is several times as fast."""
    single = [
        [each.astype(np.float32) for each in (design, tile.weights, tile.terms)]
        for tile, design in zip(tiles, designs, strict=True)
    ]
    coefficients, size = start.astype(np.float32), polynomial.size
    for _ in range(steps):
        sums = [
            terms @ _weighted_means(coefficients[:, part].T @ design, weights).T
            for part, (design, weights, terms) in zip(parts, single, strict=True)
        ]
        moments = np.concatenate(sums, axis=1, dtype=float)
        (root, regular), score = _cholesky(moments[polynomial.products]), actual - moments[:size]
        step = _cholesky_solve(root, score)
        coefficients[:size] += np.where(regular & ((step * score).sum(axis=0) < _SHORT_STEP * actual[0]), step, 0)
    return coefficients[:size].astype(float)


def _weighted_means(logs: Floats, weights: Floats) -> Floats:
    """weights × exp(logs), calculated in place."""
    np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG, out=logs), out=logs)
    logs *= weights
    return logs


def sensitivities(tile: Tile, coefficients: Floats, responses: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """The derivatives of each point's smooth by each cell's deaths, and by its log rate, as (point, cell)."""
    terms = tile.terms[: len(coefficients)]
    to_deaths = (responses.T @ terms) * tile.weights
    return to_deaths, _weighted_means(coefficients.T @ terms + offset[tile.cells], to_deaths)


def _cholesky(matrices: Floats) -> tuple[Floats, Flags]:
    """Lower factors, and whether each matrix is regular. numpy's would stop at the first that is not."""
    root, regular = np.zeros_like(matrices), np.ones(matrices.shape[-1], bool)
    for j in range(len(matrices)):
        column = matrices[j:, j] - np.einsum("ikn,kn->in", root[j:, :j], root[j, :j])
        regular &= column[0] > _SINGULAR * matrices[j, j]
        column *= regular
        column[0] += ~regular
        root[j:, j] = column / np.sqrt(column[0])
    return root, regular


def _cholesky_solve(root: Floats, vectors: Floats) -> Floats:
    """Solve root × rootᵀ × x = vector."""
    x = vectors.copy()
    for j in range(len(x)):
        x[j] /= root[j, j]
        x[j + 1 :] -= root[j + 1 :, j] * x[j]
    for j in reversed(range(len(x))):
        x[j] /= root[j, j]
        x[:j] -= root[j, :j] * x[j]
    return x
