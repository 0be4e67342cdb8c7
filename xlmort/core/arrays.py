"""Names for the array types, and a few helpers on arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Objects = NDArray[Any]


def frozen(values: Any) -> Floats:
    """A read-only copy, so that an object cannot change after its handle was given out."""
    copy = np.array(values, dtype=float)
    copy.flags.writeable = False
    return copy


def span_array(span: range) -> Ints:
    """The ages or years of a span, as an array."""
    return np.arange(span.start, span.stop)


def distinct(labels: Ints) -> tuple[Ints, Ints]:
    """The distinct ages or years, and where each of the given ones is among them."""
    lowest = labels.min()
    present = np.bincount((labels - lowest).ravel()) > 0
    return np.flatnonzero(present) + lowest, (np.cumsum(present) - 1)[labels - lowest]


def accumulate(operation: np.ufunc, values: Floats) -> Floats:
    """Running sums or products down the first axis, in place."""
    if values[0].size < 64:
        return np.asarray(operation.accumulate(values, axis=0, out=values))
    # On wide arrays a loop over rows is several times as fast as numpy's strided one.
    for row in range(1, len(values)):
        operation(values[row - 1], values[row], out=values[row])
    return values


def ratio_or_zero(numerator: Floats, denominator: Floats) -> Floats:
    """The ratio, and 0 wherever the denominator is not positive, as where nobody is left alive."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))
