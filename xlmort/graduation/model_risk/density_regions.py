"""Highest-density regions of points in a plane, from a normal kernel estimate (Hyndman, 1996)."""

from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.graduation.model_risk.robust_pca import qn_scale

Threshold = Literal["mass", "sample"]

INNER, OUTER = 0.5, 0.99
OUTLINE_POINTS = 300

_NARROWEST = 0.01  # years of life: smaller differences do not make an outlier
_FLATTEST = 0.25  # of the first bandwidth, the least that the second may be
_REACH, _STEP = 4.5, 0.1  # of the grid, in bandwidths


class Density(NamedTuple):
    """A bivariate kernel density estimate, with a normal kernel and a bandwidth for each axis."""

    points: Floats  # (point, axis)
    bandwidths: Floats

    def _along(self, axis: int, at: Floats) -> Floats:
        gaps = (at[:, None] - self.points[:, axis]) / self.bandwidths[axis]
        return np.asarray(np.exp(-np.minimum(gaps**2 / 2, 300)) / (np.sqrt(2 * np.pi) * self.bandwidths[axis]))

    def at(self, points: Floats) -> Floats:
        return np.asarray((self._along(0, points[:, 0]) * self._along(1, points[:, 1])).mean(axis=1))

    def grid(self) -> tuple[Floats, Floats, Floats]:
        """The two axes of an even grid, less the stretches far from every point, and the density on that grid."""
        axes = []
        for values, step in zip(self.points.T, self.bandwidths * _STEP, strict=True):
            around = np.arange(-round(_REACH / _STEP), round(_REACH / _STEP) + 1)
            axes.append(np.unique(np.round(values / step)[:, None] + around) * step)
        return axes[0], axes[1], self._along(0, axes[0]) @ self._along(1, axes[1]).T / len(self.points)

    def level(self, probability: float, threshold: Threshold) -> float:
        """The density at the edge of the region."""
        if threshold == "sample":
            return float(np.quantile(self.at(self.points), 1 - probability))
        heights = np.sort(self.grid()[2], axis=None)[::-1]
        return float(heights[np.searchsorted(heights.cumsum(), probability * heights.sum())])

    def outline(self, level: float) -> Floats:
        """OUTLINE_POINTS points on the contour at this density, as (point, axis). It may have several parts."""
        x, y, heights = self.grid()
        logs, crossings = np.log(heights / min(level, 0.99 * heights.max())), []
        for own, other, values, order in ((x, y, logs, [0, 1]), (y, x, logs.T, [1, 0])):
            i, j = np.nonzero((values[:-1] > 0) != (values[1:] > 0))
            crossing = own[i] + (own[i + 1] - own[i]) * values[i, j] / (values[i, j] - values[i + 1, j])
            crossings.append(np.column_stack([crossing, other[j]])[:, order])
        points = np.concatenate(crossings)
        angles = np.arctan2(*((points - points.mean(axis=0)) / self.bandwidths).T)
        return np.asarray(points[angles.argsort()[np.arange(OUTLINE_POINTS) * len(points) // OUTLINE_POINTS]])


def density_of(points: Floats, threshold: Threshold) -> tuple[Density, Flags]:
    """The density, and the points outside its outer region.

    Among few points, each one's own kernel holds over 1% of the mass, and the sample's 1% quantile always leaves just
    one outside. By `mass`, a point is therefore judged by the density of the others, and an outlier is left out.
    """
    bandwidths = qn_scale(points) * len(points) ** (-1 / 6)
    bandwidths = np.maximum(bandwidths, max(_NARROWEST, _FLATTEST * bandwidths.max()))
    outlying = np.zeros(len(points), bool)
    if threshold == "sample":
        density = Density(points, bandwidths)
        return density, density.at(points) < density.level(OUTER, threshold) * (1 - 1e-9)
    while 2 * (outlying.sum() + 1) < len(points):
        kept = np.flatnonzero(~outlying)
        others = [Density(points[kept[kept != each]], bandwidths) for each in kept]
        heights = [own.at(points[[each]])[0] for each, own in zip(kept, others, strict=True)]
        lowest = int(np.argmin(heights))
        if heights[lowest] >= others[lowest].level(OUTER, threshold):
            break
        outlying[kept[lowest]] = True
    return Density(points[~outlying], bandwidths), outlying
