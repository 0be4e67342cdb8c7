"""Robust principal components, which resist outlying rows, by Croux and Ruiz-Gazen's projection pursuit."""

import numpy as np

from xlmort.core.arrays import Floats

_QN_CONSISTENCY = 2.2219  # makes Qn the standard deviation of a large normal sample


def qn_scale(values: Floats) -> Floats:
    """Rousseeuw and Croux's Qn of each column: about the lower quartile of the distances between its values."""
    one, other = np.triu_indices(len(values), 1)
    half = len(values) // 2 + 1
    return np.asarray(
        _QN_CONSISTENCY * np.sort(np.abs(values[one] - values[other]), axis=0)[half * (half - 1) // 2 - 1]
    )


def spatial_median(rows: Floats) -> Floats:
    """The point with the least sum of distances, by Weiszfeld's iteration."""
    centre = rows.mean(axis=0)
    for _ in range(2000):
        weights = 1 / np.maximum(np.linalg.norm(rows - centre, axis=1), 1e-12)
        centre, before = weights @ rows / weights.sum(), centre
        if np.abs(centre - before).max() < 1e-12:
            break
    return np.asarray(centre)


def robust_components(rows: Floats, number: int) -> tuple[Floats, Floats]:
    """Scores as (row, component) and loadings as (column, component), which are 0 where no direction is left.

    Each direction is the one through a row, and orthogonal to the earlier ones, along which the rows spread most.
    """
    centred = rest = rows - spatial_median(rows)
    loadings = np.zeros((rows.shape[1], number))
    for loading in loadings.T:
        lengths = np.linalg.norm(rest, axis=1)
        if not (away := lengths > 1e-7).any():
            break
        directions = (rest[away] / lengths[away, None]).T
        along = rest @ directions
        best = directions[:, np.lexsort((along.std(axis=0), qn_scale(along).round(10)))[-1]]
        loading[:] = best if best.sum() >= 0 else -best
        rest = rest - np.outer(rest @ best, best)
    return centred @ loadings, loadings
