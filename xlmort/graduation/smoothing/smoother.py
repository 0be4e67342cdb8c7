"""Local likelihood at any points, with wider windows where the deaths are too few for the one that was asked for."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.graduation.smoothing.kernels import KERNELS, KernelName
from xlmort.graduation.smoothing.local_likelihood import sensitivities, solve
from xlmort.graduation.smoothing.windows import Polynomial, batches
from xlmort.models.apc.newton import NoMaximum

Detail = Literal["values", "variance", "matrix"]  # each gives more than the one before

_WIDER = 1.5
_TRIES_AT_FULL_DEGREE = 3
_MOST_LEVERAGE = 1.0  # a window must say as much about its centre as one death there would
_LARGEST_MATRIX = 50_000_000


class Matrix(NamedTuple):
    """The smoother as it acts on small changes of the cells' log rates: (point, cell), in blocks."""

    shape: tuple[int, int]
    blocks: list[tuple[Ints, Ints, Floats]]

    def times(self, columns: Floats) -> Floats:
        result = np.zeros((self.shape[0], columns.shape[1]))
        for points, cells, block in self.blocks:
            result[points] = block @ columns[cells]
        return result

    def after(self, rows: Floats) -> Floats:
        """rows × this."""
        result = np.zeros((self.shape[1], len(rows)))
        for points, cells, block in self.blocks:
            result[cells] += block.T @ rows.T[points]
        return result.T


class Smoothed(NamedTuple):
    """By point."""

    values: Floats
    leverage: Floats  # times a cell's fitted deaths, this is its share of the degrees of freedom
    widened: Ints  # how many times
    variance: Floats
    matrix: Matrix


@dataclass(frozen=True)
class Smoother:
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
    ) -> Smoothed:
        """The smooth f in died ~ Poisson(exp(offset + f)). Places are given as (axis, number).

        `pilot` is a guess at the cells' expected deaths, and `widened` is where each window starts.
        """
        size = points.shape[1]
        values, leverage, variance = np.full((3, size), np.nan)
        widened = np.zeros(size, np.int64) if widened is None else widened.copy()
        matrix = Matrix((size, len(died)), [])
        highest = [min(len(np.unique(axis[died > 0])) - 1, self.degree) for axis in cells]
        extent = float(np.linalg.norm(np.ptp(np.concatenate([points, cells], axis=1), axis=1)))
        for tried, (degree, bandwidth, most) in enumerate(self._attempts(extent)):
            if not (wanted := np.flatnonzero(widened == tried)).size:
                continue
            polynomial = Polynomial(degree, highest)
            for tiles in batches(points, wanted, cells, polynomial, KERNELS[self.kernel], bandwidth):
                solved, members = (
                    solve(tiles, polynomial, died, offset, pilot),
                    np.concatenate([t.points for t in tiles]),
                )
                values[members], leverage[members] = solved.values, solved.leverage
                widened[members] += ~(solved.found & (solved.leverage <= most))
                start = 0
                for tile in tiles if detail != "values" else ():
                    part, kept = slice(start, start := start + len(tile.points)), widened[tile.points] == tried
                    to_deaths, to_rates = sensitivities(
                        tile, solved.coefficients[:, part], solved.responses[:, part], offset
                    )
                    variance[tile.points] = np.einsum("pc,pc->p", to_deaths, to_rates)
                    if detail == "matrix":
                        matrix.blocks.append((tile.points[kept], tile.cells, to_rates[kept]))
                if sum(block.size for *_, block in matrix.blocks) > _LARGEST_MATRIX:
                    raise MortError("the windows are too wide for so many cells. Give fewer years or less bandwidth.")
            if widened.max() <= tried:
                return Smoothed(values, leverage, widened, variance, matrix)
        raise NoMaximum

    def _attempts(self, extent: float) -> Iterator[tuple[int, float, float]]:
        """The degree, bandwidth and most leverage. Far from the deaths, only a straight line can be trusted."""
        for tried in range(_TRIES_AT_FULL_DEGREE):
            yield self.degree, self.bandwidth * _WIDER**tried, _MOST_LEVERAGE
        bandwidth = self.bandwidth * _WIDER ** (_TRIES_AT_FULL_DEGREE - 1)
        while bandwidth < 2 * extent:
            yield min(self.degree, 1), bandwidth, _MOST_LEVERAGE
            bandwidth *= _WIDER
        yield min(self.degree, 1), bandwidth, np.inf
