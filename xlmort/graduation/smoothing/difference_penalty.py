"""The roughness penalty of Whittaker and Henderson: squared differences along the ages and along the years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.graduation.smoothing.banded import BandedCholesky

Penalties = tuple[float, float]  # along ages, and along years


def difference_matrix(points: Floats, order: int) -> Floats:
    """Takes differences of this order. Between unevenly spaced points they are divided ones, per usual spacing."""
    if len(points) <= order:
        return np.zeros((0, len(points)))
    matrix, spacing = np.eye(len(points)), np.median(np.diff(points))
    for k in range(1, order + 1):
        matrix = np.diff(matrix, axis=0) * (k * spacing / (points[k:] - points[:-k]))[:, None]
    return matrix


@dataclass(frozen=True, eq=False)
class DifferencePenalty:
    """The matrix P for which zᵀPz is each penalty times its squared differences of z, an array by age and year.

    Cells are numbered along whichever axis gives P the narrower band. `flat` and `on_grid` convert.
    """

    by_age: Floats  # difference matrices
    by_year: Floats

    @cached_property
    def _squares(self) -> tuple[Floats, Floats]:
        return self.by_age.T @ self.by_age, self.by_year.T @ self.by_year

    @cached_property
    def _reaches(self) -> tuple[int, int]:
        """How many ages, and how many years, a difference spans."""
        ages, years = (each.shape[1] - len(each) if len(each) else 0 for each in (self.by_age, self.by_year))
        return ages, years

    @cached_property
    def _shape(self) -> tuple[int, int]:
        return self.by_age.shape[1], self.by_year.shape[1]

    @cached_property
    def _strides(self) -> tuple[int, int]:
        """How far apart the numbers of neighbouring ages are, and those of neighbouring years."""
        ages, years = self._shape
        return min((years, 1), (1, ages), key=lambda strides: max(np.multiply(strides, self._reaches)))

    def flat(self, values: Floats) -> Floats:
        return values.ravel("C" if self._strides[1] == 1 else "F")

    def on_grid(self, values: Floats) -> Floats:
        return values.reshape(self._shape, order="C" if self._strides[1] == 1 else "F")

    def roughness(self, z: Floats, penalties: Penalties) -> float:
        return float(penalties[0] * ((self.by_age @ z) ** 2).sum() + penalties[1] * ((z @ self.by_year.T) ** 2).sum())

    def times(self, z: Floats, penalties: Penalties) -> Floats:
        """Pz. Taking the differences first keeps the rounding small under a heavy penalty."""
        return penalties[0] * (self.by_age.T @ (self.by_age @ z)) + penalties[1] * (z @ self.by_year.T @ self.by_year)

    def is_determined_by(self, cells: Flags, penalties: Penalties) -> bool:
        """Whether values in these cells fix the polynomials that the penalty leaves free."""
        if cells.all() or not any(penalties):
            return bool(cells.all())
        if not all(penalties):
            axis = 0 if penalties[0] else 1
            return bool((cells.sum(axis=axis) >= self._reaches[axis]).all())
        free = [np.linalg.svd(each)[2][len(each) :].T for each in (self.by_age, self.by_year)]
        polynomials = np.kron(*free)[cells.ravel()]
        return bool(np.linalg.matrix_rank(polynomials, tol=1e-8) == polynomials.shape[1])

    def factorised(self, weights: Floats, penalties: Penalties) -> BandedCholesky:
        """The factor of diag(weights) + P."""
        bands = np.zeros((max(np.multiply(self._strides, self._reaches)) + 1, weights.size), order="F")
        bands[0] = self.flat(weights)
        for axis, square in enumerate(self._squares):
            for lag in range(self._reaches[axis] + 1):
                along = np.expand_dims(np.append(square.diagonal(lag), np.zeros(lag)), 1 - axis)
                bands[lag * self._strides[axis]] += penalties[axis] * self.flat(np.broadcast_to(along, self._shape))
        return BandedCholesky(bands)

    @cached_property
    def _eigenvalues(self) -> list[Floats]:
        return [
            np.append(np.linalg.svd(each, compute_uv=False) ** 2, np.zeros(each.shape[1] - len(each)))
            for each in (self.by_age, self.by_year)
        ]

    def log_determinant(self, penalties: Penalties) -> float:
        """The logarithm of the product of P's eigenvalues above 0. Each is the sum of one of each axis."""
        eigenvalues = np.add.outer(penalties[0] * self._eigenvalues[0], penalties[1] * self._eigenvalues[1])
        return float(np.log(eigenvalues[eigenvalues > 0]).sum())
