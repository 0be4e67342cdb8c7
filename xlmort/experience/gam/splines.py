"""Thin plate regression splines (Wood, 2003), in one dimension or two."""

from collections.abc import Sequence

import numpy as np

from xlmort.core.arrays import Floats

_MOST_KNOTS = {1: 200, 2: 500}
_UNLIKE_UNITS = 3  # the ratio of two spreads beyond which they are not distances on one map
_SKEWED = 3  # the ratio of the 99th percentile to the median beyond which a column is put on a log scale


def thin_plate(points: Floats, weights: Floats, size: int, may_be_skewed: Sequence[bool]) -> tuple[Floats, Floats]:
    """A basis at these points, as its straight part and the rest, whose roughness is its coefficients' sum of squares.

    Both average 0 under the weights. Only points with a weight can be knots.
    """
    weights = weights / weights.sum()
    spreads = _spreads(points, weights)
    if len(spreads) == 2 and spreads.max() <= _UNLIKE_UNITS * spreads.min():
        points = (points - weights @ points) / spreads.max()
    else:
        columns = zip(points.T, may_be_skewed, strict=True)
        points = np.column_stack([_spread_out(values, weights) if may_be else values for values, may_be in columns])
        points = (points - weights @ points) / _spreads(points, weights)
    chosen, most = np.flatnonzero(weights), _MOST_KNOTS[points.shape[1]]
    if len(chosen) > most:
        chosen = np.random.default_rng(0).choice(len(points), most, replace=False, p=weights)
    knots = points[chosen]
    values, vectors = np.linalg.eigh(_radial(knots, knots))
    leading = vectors[:, np.argsort(-np.abs(values))[:size]]
    planes = np.column_stack([np.ones(len(knots)), knots])
    free = leading @ np.linalg.svd(leading.T @ planes)[0][:, planes.shape[1] :]
    roughness, directions = np.linalg.eigh(free.T @ (vectors * values) @ (vectors.T @ free))
    kept = roughness > 1e-13 * roughness.max(initial=0)
    curved = _radial(points, knots) @ (free @ directions[:, kept] / np.sqrt(roughness[kept]))
    # Taking out the straight part leaves the roughness as it is, and the equations better conditioned.
    planes, roots = np.column_stack([np.ones(len(points)), points]), np.sqrt(weights)[:, None]
    return points, curved - planes @ np.linalg.lstsq(planes * roots, curved * roots)[0]


def _spreads(points: Floats, weights: Floats) -> Floats:
    return np.asarray(np.sqrt(weights @ (points - weights @ points) ** 2))


def _spread_out(values: Floats, weights: Floats) -> Floats:
    """A skewed column, such as pensions, on a log scale that also allows 0. Any other column is left as it is.

    A spline is equally stiff everywhere. On a skewed column's own scale, it cannot bend where most of the members are.
    """
    positive = (values > 0) & (weights > 0)
    if (values < 0).any() or not positive.any():
        return values
    low, median, high = np.quantile(
        values[positive], [0.01, 0.5, 0.99], weights=weights[positive], method="inverted_cdf"
    )
    return np.arcsinh(values / low) if high > _SKEWED * median else values


def _radial(points: Floats, knots: Floats) -> Floats:
    squares = sum((points[:, None, axis] - knots[:, axis]) ** 2 for axis in range(points.shape[1]))
    if points.shape[1] == 1:
        return np.asarray(squares**1.5)
    return np.asarray(squares * np.log(np.maximum(squares, 1e-300)))
