"""The weight that a local fit gives a cell, by the square of its distance in bandwidths. Each is 1 at the centre."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats

KernelName = Literal["epanechnikov", "biweight", "triweight", "tricube", "triangular", "uniform", "gaussian"]


class Kernel(NamedTuple):
    weight: Callable[[Floats], Floats]
    reach: float = 1.0  # in bandwidths


def _rest(share: Floats) -> Floats:
    """Overwrites the share."""
    return np.asarray(np.maximum(np.subtract(1, share, out=share), 0, out=share))


def _cube(values: Floats) -> Floats:
    return np.asarray(values * values * values)


_GAUSSIAN_REACH = 2.5  # where the weight is 3e-9

KERNELS: dict[KernelName, Kernel] = {
    "epanechnikov": Kernel(_rest),
    "biweight": Kernel(lambda squares: _rest(squares) ** 2),
    "triweight": Kernel(lambda squares: _cube(_rest(squares))),
    "tricube": Kernel(lambda squares: _cube(_rest(squares * np.sqrt(np.abs(squares))))),
    "triangular": Kernel(lambda squares: _rest(np.sqrt(np.abs(squares)))),
    "uniform": Kernel(lambda squares: (squares <= 1 + 1e-12) * 1.0),
    # As in locfit, the bandwidth is 2.5 standard deviations, so that it smooths about as much as the others'.
    "gaussian": Kernel(lambda squares: np.exp(-3.125 * squares) * (squares <= _GAUSSIAN_REACH**2), _GAUSSIAN_REACH),
}
