"""Kernel weights and local polynomials: the design of the local likelihood at each point.

For speed, neighbouring points are grouped into tiles. The points of a tile have nearly the same cells in their windows
and share one origin for their polynomials, so a tile's weighted sums are matrix products.
"""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints

KernelName = Literal["epanechnikov", "biweight", "triweight", "tricube", "triangular", "uniform", "gaussian"]

_GAUSSIAN_REACH = 2.5  # where the weight is 3e-9
_POINTS_PER_TILE = 64  # more would include too many cells of weight 0, and fewer would cost too many calls
_WIDEST_TILE = 4  # bandwidths; polynomials lose precision further from their origin
_NUMBERS_AT_ONCE = 1_000_000


class Kernel(NamedTuple):
    """A weight function of the squared distance in bandwidths. It is 1 at the centre, and 0 beyond `reach`."""

    weight: Callable[[Floats], Floats]
    reach: float = 1.0  # in bandwidths


def _one_minus(share: Floats) -> Floats:
    """max(1 - share, 0), calculated in place."""
    return np.asarray(np.maximum(np.subtract(1, share, out=share), 0, out=share))


def _cube(values: Floats) -> Floats:
    return np.asarray(values * values * values)


KERNELS: dict[KernelName, Kernel] = {
    "epanechnikov": Kernel(_one_minus),
    "biweight": Kernel(lambda squares: _one_minus(squares) ** 2),
    "triweight": Kernel(lambda squares: _cube(_one_minus(squares))),
    "tricube": Kernel(lambda squares: _cube(_one_minus(squares * np.sqrt(np.abs(squares))))),
    "triangular": Kernel(lambda squares: _one_minus(np.sqrt(np.abs(squares)))),
    "uniform": Kernel(lambda squares: (squares <= 1 + 1e-12) * 1.0),
    # As in locfit, the bandwidth is 2.5 standard deviations, so that it smooths about as much as the others'.
    "gaussian": Kernel(lambda squares: np.exp(-3.125 * squares) * (squares <= _GAUSSIAN_REACH**2), _GAUSSIAN_REACH),
}


class Polynomial:
    """The monomials up to a degree (the first `size`), followed by the further ones that their products give."""

    def __init__(self, degree: int, highest: list[int]) -> None:
        """`highest` limits the power on each axis: two years of data show no curvature in time."""
        terms = [powers for powers in product(*(range(most + 1) for most in highest)) if sum(powers) <= degree]
        sums = [[tuple(a + b for a, b in zip(one, other, strict=True)) for other in terms] for one in terms]
        every = list(dict.fromkeys([*terms, *(powers for row in sums for powers in row)]))
        self.size, self.powers = len(terms), np.array(every)
        self.products = np.array([[every.index(powers) for powers in row] for row in sums])

    def at(self, coordinates: Floats) -> Floats:
        """Evaluate the monomials at (axis, point) coordinates, as (term, point)."""
        monomials = np.ones((self.powers.max() + 1, *coordinates.shape))
        for power in range(1, len(monomials)):
            np.multiply(monomials[power - 1], coordinates, out=monomials[power])
        terms = monomials[self.powers[:, 0], 0]
        for axis in range(1, len(coordinates)):
            terms *= monomials[self.powers[:, axis], axis]
        return np.asarray(terms)


class Tile(NamedTuple):
    """A group of neighbouring points, the cells in their windows, and the kernel weights between them."""

    points: Ints
    cells: Ints
    weights: Floats  # (point, cell)
    terms: Floats  # (term, cell)
    own: Floats  # (term, point), of the polynomial alone


def batches(
    points: Floats, wanted: Ints, cells: Floats, polynomial: Polynomial, kernel: Kernel, bandwidth: float
) -> Iterator[list[Tile]]:
    """Tiles for the wanted points, as many at a time as suit the memory. Coordinates are (axis, number)."""
    batch: list[Tile] = []
    numbers, reach = 0, kernel.reach * bandwidth * (1 + 1e-12)
    for members in _groups(points, wanted, _WIDEST_TILE * bandwidth):
        here = points[:, members]
        low, high = here.min(axis=1, keepdims=True), here.max(axis=1, keepdims=True)
        near = np.flatnonzero((cells[0] >= low[0] - reach) & (cells[0] <= high[0] + reach))
        gaps = np.maximum(np.abs(cells.take(near, axis=1) - (low + high) / 2) - (high - low) / 2, 0)
        near = near[(gaps * gaps).sum(axis=0) <= reach**2]
        coordinates = np.concatenate([here, cells.take(near, axis=1)], axis=1) - (low + high) / 2
        terms, size = polynomial.at(coordinates), len(members)
        weights = kernel.weight(_squared_distances(coordinates[:, :size], coordinates[:, size:], bandwidth))
        batch.append(Tile(members, near, weights, terms[:, size:], terms[: polynomial.size, :size]))
        if (numbers := numbers + weights.size) > _NUMBERS_AT_ONCE:
            yield batch
            batch, numbers = [], 0
    if batch:
        yield batch


def _squared_distances(points: Floats, cells: Floats, bandwidth: float) -> Floats:
    """In bandwidths, as |p|² + |c|² - 2p·c: one product of matrices. Rounding may leave it just below 0."""
    left = np.concatenate([-2 * points, [(points**2).sum(axis=0), np.ones(points.shape[1])]])
    right = np.concatenate([cells, [np.ones(cells.shape[1]), (cells**2).sum(axis=0)]])
    return np.asarray((left.T / bandwidth**2) @ right)


def _groups(points: Floats, members: Ints, widest: float) -> list[Ints]:
    """Split the points into tiles, by cutting their bounding box into equal boxes that are nearly square."""
    here = points[:, members]
    low, sides = here.min(axis=1, keepdims=True), np.ptp(here, axis=1) * (1 + 1e-9) + 1e-9
    cuts, number = np.ceil(sides / widest), len(members) / _POINTS_PER_TILE
    while cuts.prod() < number:
        cuts[(sides / cuts).argmax()] += 1
    boxes = np.ravel_multi_index(tuple(((here - low) * (cuts / sides)[:, None]).astype(int)), cuts.astype(int))
    order = boxes.argsort(kind="stable")
    return np.split(members[order], np.flatnonzero(np.diff(boxes[order])) + 1)
