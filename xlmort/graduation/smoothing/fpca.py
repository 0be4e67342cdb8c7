"""Functional principal components of graduated log forces (Tomas and Planchet, equation 2 and section 3.1).

    ln μ(x,t) = mean(x) + Σ φₖ(x) βₖ(t)

φ are the loadings and β the scores. On whole ages the integrals are sums, so this is a singular value decomposition.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import with_value_column

_NEGLIGIBLE = 1e-6  # root mean square of a component's part in the log rates


class PrincipalComponents(NamedTuple):
    """The decomposition log rates = mean + loadings × scoresᵀ."""

    mean: Floats
    loadings: Floats  # (age, component), each of length 1 and with a sum above 0
    scores: Floats  # (year, component)

    @property
    def names(self) -> list[str]:
        return [f"component{number}" for number in range(1, self.scores.shape[1] + 1)]

    @property
    def shares(self) -> Floats:
        squares = (self.scores**2).sum(axis=0)
        return np.asarray(squares / max(squares.sum(), 1e-300))

    def first(self, number: int) -> "PrincipalComponents":
        return PrincipalComponents(self.mean, self.loadings[:, :number], self.scores[:, :number])

    def needed_for(self, explained: float) -> int:
        return min(int((self.shares.cumsum() < explained - 1e-12).sum()) + 1, len(self.shares))

    def by_age(self, ages: range) -> pd.DataFrame:
        values = np.column_stack([self.mean, self.loadings])
        return pd.DataFrame(values, pd.Index(ages, name="age"), ["mean", *self.names])

    def table(self) -> pd.DataFrame:
        columns = {"share": self.shares, "cumulative share": self.shares.cumsum()}
        return with_value_column(
            pd.DataFrame(columns, pd.RangeIndex(1, len(self.shares) + 1, name="component")), "share"
        )


def decompose(log_rates: Floats, number: int | None = None) -> PrincipalComponents:
    """Decompose (age, year) log rates into `number` components; by default all that matter, and at least one."""
    mean = log_rates.mean(axis=1)
    loadings, singular_values, scores = np.linalg.svd(log_rates - mean[:, None], full_matrices=False)
    is_significant = singular_values > _NEGLIGIBLE * np.sqrt(log_rates.size)
    signs = np.where(loadings.sum(axis=0) < 0, -1, 1)
    return PrincipalComponents(mean, loadings * signs, scores.T * singular_values * signs * is_significant).first(
        number or max(is_significant.sum(), 1)
    )
