"""A symmetric positive definite band matrix A: its Cholesky factor, and the diagonals of variances that rest on A⁻¹.

Cut into square blocks as wide as its band, A is tridiagonal. The blocks on the diagonal of A⁻¹ then follow from one
another, from the last to the first, and the rest of the inverse is never formed.
"""

from collections.abc import Iterator

import numpy as np

from xlmort.core.arrays import Floats

_SMALLEST_BLOCK = 32


class BandedCholesky:
    """The factor L of A = L Lᵀ. `bands[k, j]` is A[j + k, j]; in Fortran order it is overwritten, and not copied."""

    def __init__(self, bands: Floats) -> None:
        from scipy.linalg import cholesky_banded

        self.bands: Floats = cholesky_banded(bands, overwrite_ab=True, lower=True, check_finite=False)

    def solve(self, right: Floats) -> Floats:
        from scipy.linalg import cho_solve_banded

        return np.asarray(cho_solve_banded((self.bands, True), right, check_finite=False))

    @property
    def log_determinant(self) -> float:
        return float(2 * np.log(self.bands[0]).sum())

    def inverse_diagonal(self) -> Floats:
        diagonals, covariance = [], np.empty((0, 0))
        for _, own, gain in self._blocks(backwards=True):
            covariance = own + gain.T @ covariance @ gain
            diagonals.append(covariance.diagonal().copy())
        return np.concatenate(diagonals[::-1])

    def sandwich_diagonal(self, middle: Floats) -> Floats:
        """The diagonal of A⁻¹ diag(middle) A⁻¹, which is the rate at which A⁻¹ falls as `middle` is added to A."""
        blocks, changes = list(self._blocks(backwards=False)), []
        carried: Floats | float = 0.0
        for cells, _, gain in blocks:
            changes.append(np.diag(middle[cells]) + carried)
            carried = gain @ changes[-1] @ gain.T
        diagonals, covariance, sandwich = [], np.empty((0, 0)), np.empty((0, 0))
        for (_, own, gain), change in zip(blocks[::-1], changes[::-1], strict=True):
            from_later, response = gain.T @ covariance @ gain, own @ change
            cross = response @ from_later
            sandwich = response @ own + gain.T @ sandwich @ gain + cross + cross.T
            covariance = own + from_later
            diagonals.append(sandwich.diagonal().copy())
        return np.concatenate(diagonals[::-1])

    def _blocks(self, backwards: bool) -> Iterator[tuple[slice, Floats, Floats]]:
        """For each block D on the diagonal of L, with C below it: its cells, (D Dᵀ)⁻¹ and C D⁻¹."""
        from scipy.linalg import blas, lapack

        depth, size = self.bands.shape
        width = max(depth - 1, _SMALLEST_BLOCK)
        for first in range(0, size, width)[:: -1 if backwards else 1]:
            cells = slice(first, min(first + width, size))
            columns = self.bands[:, cells].T
            # Read back in rows that are one shorter, each column of the bands moves down to its place in L.
            padded = np.zeros((len(columns), 2 * width + 1))
            padded[:, :depth] = columns
            panel = padded.ravel()[: len(columns) * 2 * width].reshape(-1, 2 * width).T[: size - first]
            inverse = lapack.dtrtri(panel[: len(columns)], lower=1)[0]
            below = panel[len(columns) :]
            gain = blas.dtrmm(1.0, inverse, below, side=1, lower=1) if len(below) else below
            yield cells, inverse.T @ inverse, gain
