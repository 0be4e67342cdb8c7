"""Choosing the splines' penalties by restricted maximum likelihood (REML), and allowing for the doubt in that choice.

Both work on the quadratic approximation to the log-likelihood. Its `target` is the right-hand side of the normal
equations: (information + penalties) × coefficients = target.
"""

from collections.abc import Sequence

import numpy as np

from xlmort.core.arrays import Floats

_LOG_PENALTY_RANGE = 18.0  # either side of its start; beyond this a penalty is in effect 0 or infinite
_LONGEST_STEP = 3.0
_GRID = np.arange(-12, _LOG_PENALTY_RANGE, 0.1)  # of log penalties about their start


def penalty_diagonal(size: int, penalised_spans: Sequence[slice], log_penalties: Floats) -> Floats:
    """The penalty on each coefficient."""
    diagonal = np.zeros(size)
    for span, log_penalty in zip(penalised_spans, log_penalties, strict=True):
        diagonal[span] = np.exp(log_penalty)
    return diagonal


def penalised_inverse(information: Floats, diagonal: Floats) -> tuple[Floats, float]:
    """The inverse of the penalised information, and the logarithm of its determinant."""
    matrix = information + np.diag(diagonal)
    scales = np.sqrt(matrix.diagonal())
    root = np.linalg.cholesky(matrix / scales / scales[:, None])
    half = np.linalg.inv(root) / scales
    return half.T @ half, float(2 * np.log(root.diagonal() * scales).sum())


def starting_log_penalties(information: Floats, penalised_spans: Sequence[slice]) -> Floats:
    """Log penalties that leave each smooth about half its freedom."""
    return np.array([np.log(np.median(information.diagonal()[span])) for span in penalised_spans])


def reml_log_penalties(information: Floats, target: Floats, penalised_spans: Sequence[slice], start: Floats) -> Floats:
    """Minimise the REML criterion by Newton's method."""
    ranks, centre = (
        np.array([span.stop - span.start for span in penalised_spans]),
        starting_log_penalties(information, penalised_spans),
    )

    def criterion(at: Floats) -> tuple[float, Floats]:
        inverse, log_determinant = penalised_inverse(information, penalty_diagonal(len(target), penalised_spans, at))
        return float(log_determinant - ranks @ at - target @ inverse @ target), inverse

    at = start
    value, inverse = criterion(at)
    for _ in range(100):
        slope, curvature = _derivatives(inverse, inverse @ target, penalised_spans, np.exp(at))
        slope -= ranks
        moving = (np.abs(slope) > 1e-5) & ((np.abs(at - centre) < _LOG_PENALTY_RANGE) | (slope * (at - centre) > 0))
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


def _derivatives(
    inverse: Floats, coefficients: Floats, penalised_spans: Sequence[slice], sizes: Floats
) -> tuple[Floats, Floats]:
    slope = sizes * np.array(
        [coefficients[span] @ coefficients[span] + inverse[span, span].trace() for span in penalised_spans]
    )
    shared = [
        [
            2 * coefficients[one] @ inverse[one, other] @ coefficients[other] + (inverse[one, other] ** 2).sum()
            for other in penalised_spans
        ]
        for one in penalised_spans
    ]
    return slope, np.diag(slope) - np.outer(sizes, sizes) * shared


def smoothness_covariance(
    information: Floats, target: Floats, penalised_spans: Sequence[slice], log_penalties: Floats
) -> Floats:
    """What the doubt about each penalty adds to the covariance of the coefficients.

    One penalty λ at a time is varied. Each value is weighted by its restricted likelihood, with a flat prior on the
    standard deviation 1 / √λ of the spline's coefficients. The addition is the mean squared change in the coefficients,
    plus any mean increase in their covariance. A curve that was shrunk to a line thus keeps a band that allows bends.
    """
    added = np.zeros(information.shape)
    starts = starting_log_penalties(information, penalised_spans)
    for i, (span, start) in enumerate(zip(penalised_spans, starts, strict=True)):
        reference = np.where(np.arange(len(starts)) == i, start, log_penalties)
        inverse = penalised_inverse(information, penalty_diagonal(len(target), penalised_spans, reference))[0]
        # Along these directions, a change in the penalty shrinks each coefficient separately (Woodbury's identity).
        variances, directions = np.linalg.eigh(inverse[span, span])
        coefficients, loadings = (inverse @ target)[span] @ directions, inverse[:, span] @ directions
        tried = np.append(start + _GRID, log_penalties[i])
        changes = (np.exp(tried) - np.exp(start))[:, None]
        ratios = np.maximum(1 + changes * variances, np.exp(tried)[:, None] * variances)
        shrinkage = changes / ratios
        criterion = np.log(ratios).sum(axis=1) - len(variances) * tried + shrinkage @ coefficients**2
        log_weights = -(criterion + tried)[:-1] / 2
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        released = shrinkage[-1] - shrinkage[:-1]
        moves = released * coefficients
        added += loadings @ (np.diag(np.maximum(weights @ released, 0)) + (moves.T * weights) @ moves) @ loadings.T
    return added
