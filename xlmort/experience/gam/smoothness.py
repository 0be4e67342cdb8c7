"""Choosing each smooth's penalty by restricted likelihood, on the quadratic approximation to the log-likelihood."""

from collections.abc import Sequence

import numpy as np

from xlmort.core.arrays import Floats

_REACH = 18.0  # of a log penalty from its start, which is as good as none or as infinite
_LONGEST_STEP = 3.0


def penalties(size: int, rough: Sequence[slice], log_penalties: Floats) -> Floats:
    """On each coefficient."""
    diagonal = np.zeros(size)
    for span, log_penalty in zip(rough, log_penalties, strict=True):
        diagonal[span] = np.exp(log_penalty)
    return diagonal


def inverted(information: Floats, diagonal: Floats) -> tuple[Floats, float]:
    """The inverse of the penalised information, and the logarithm of its determinant."""
    matrix = information + np.diag(diagonal)
    scales = np.sqrt(matrix.diagonal())
    root = np.linalg.cholesky(matrix / scales / scales[:, None])
    half = np.linalg.inv(root) / scales
    return half.T @ half, float(2 * np.log(root.diagonal() * scales).sum())


def middling(information: Floats, rough: Sequence[slice]) -> Floats:
    """Log penalties that leave each smooth about half its freedom."""
    return np.array([np.log(np.median(information.diagonal()[span])) for span in rough])


def best_penalties(information: Floats, target: Floats, rough: Sequence[slice], start: Floats) -> Floats:
    """By Newton's method. `target` is what the penalised information times the coefficients must equal."""
    ranks, centre = np.array([span.stop - span.start for span in rough]), middling(information, rough)

    def criterion(at: Floats) -> tuple[float, Floats]:
        inverse, log_determinant = inverted(information, penalties(len(target), rough, at))
        return float(log_determinant - ranks @ at - target @ inverse @ target), inverse

    at = start
    value, inverse = criterion(at)
    for _ in range(100):
        slope, curvature = _derivatives(inverse, inverse @ target, rough, np.exp(at))
        slope -= ranks
        moving = (np.abs(slope) > 1e-5) & ((np.abs(at - centre) < _REACH) | (slope * (at - centre) > 0))
        if not moving.any():
            break
        sizes, directions = np.linalg.eigh(curvature[np.ix_(moving, moving)])
        step = np.zeros(len(at))
        step[moving] = -directions @ (slope[moving] @ directions / np.maximum(np.abs(sizes), 1e-7))
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        while (tried := criterion(at + step))[0] >= value:
            if np.abs(step := step / 2).max() < 1e-4:
                return at
        at, (value, inverse) = at + step, tried
    return at


def _derivatives(inverse: Floats, coefficients: Floats, rough: Sequence[slice], sizes: Floats) -> tuple[Floats, Floats]:
    slope = sizes * np.array([coefficients[span] @ coefficients[span] + inverse[span, span].trace() for span in rough])
    shared = [
        [
            2 * coefficients[one] @ inverse[one, other] @ coefficients[other] + (inverse[one, other] ** 2).sum()
            for other in rough
        ]
        for one in rough
    ]
    return slope, np.diag(slope) - np.outer(sizes, sizes) * shared
