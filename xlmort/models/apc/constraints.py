"""The identifiability constraints of an age-period-cohort model, worked out from its terms.

Each period index sums to 0 if there is an α, each estimated loading has a fixed scale, and γ is orthogonal to every
polynomial in the year of birth that the other terms could reproduce. Compare Plat (2009), equation 3.4, which leaves
the quadratic free.
"""

from collections.abc import Callable

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.models.apc.parameters import Effects, FreeParameters
from xlmort.models.common.observations import Observations

_HIGHEST_DEGREE = 4


def cohort_patterns(observations: Observations, free: FreeParameters, degree: int) -> Floats:
    """Rows to which γ is orthogonal: polynomials in the year of birth, up to this degree."""
    if not free.cohorts.any():
        return np.empty((0, len(free.cohorts)))
    centred = np.arange(len(free.cohorts)) - np.flatnonzero(free.cohorts).mean()
    births = centred / len(centred)
    patterns = [births**power for power in range(degree + 1)]
    if observations.data.rows.are_grouped:
        # With groups of five ages, a pattern that repeats every five cohorts is also one of every five years.
        width = round(float(np.median(np.diff(observations.data.rows.starts))))
        phases = np.arange(len(births)) % width
        powers = range(max(len([term for term in free.year_terms if term not in free.age_terms]), 1))
        patterns += [((phases == p) - 1 / width) * births**power for p in range(1, width) for power in powers]
    return _independent_rows(np.array(patterns).reshape(-1, len(births)) * free.cohorts)


def unidentified_degree(observations: Observations, effects: Effects, free: FreeParameters) -> int:
    """The highest degree up to which polynomials in γ can be moved into the age and period terms; -1 for none."""
    if not free.cohorts.any():
        return -1
    some = np.arange(min(len(observations.data.years), 2 * _HIGHEST_DEGREE))  # years enough to tell polynomials apart
    ages = _orthonormal_basis(effects.by_age[[term for term in free.year_terms if term not in free.age_terms]])
    years = _orthonormal_basis(
        effects.by_year[[term for term in free.age_terms if term not in free.year_terms]][:, some]
    )
    births = some - observations.data.rows.middles[:, None]
    births = (births - births.mean()) / len(observations.cohorts)
    loading = 1 + np.sin(observations.data.rows.middles) / 2 if free.cohort_loading else effects.cohort_loading
    pattern = loading[:, None] * np.ones_like(births)
    for degree in range(_HIGHEST_DEGREE + 1):
        rest = pattern - ages @ (ages.T @ pattern)
        if np.abs(rest - rest @ years @ years.T).max() > 1e-9 * np.abs(pattern).max():
            return degree - 1
        pattern = pattern * births
    return _HIGHEST_DEGREE


def constraints_of(
    observations: Observations, free: FreeParameters, patterns: Floats, sums_fixed: bool = False
) -> Callable[[Effects], Floats]:
    """The linear constraints on a Newton step, as a function of the current effects.

    Each index stays centred over the years, and γ stays orthogonal to `patterns`. An estimated loading keeps its
    length, which is safer while fitting, or with `sums_fixed` its sum.
    """

    def constraints(effects: Effects) -> Floats:
        rows: list[tuple[tuple[str, int], Floats]] = [(("cohort", 0), pattern) for pattern in patterns]
        for term in free.year_terms:
            for other in free.age_terms:
                if other not in free.year_terms:
                    rows.append((("year", term), effects.by_year[other] * observations.year_weights))
                else:
                    own_sum = sums_fixed and other == term
                    rows.append((("age", other), np.ones(free.ages) if own_sum else effects.by_age[term]))
        if free.cohort_loading:
            rows.append((("loading", 0), np.ones(free.ages) if sums_fixed else effects.cohort_loading))
        matrix = np.zeros((len(rows), len(free.active)))
        for row, (slot, values) in zip(matrix, rows, strict=True):
            row[free.slots[slot]] = values
        return matrix

    return constraints


def centre_indices(effects: Effects, free: FreeParameters, year_weights: Floats) -> Effects:
    """The same η, with each index's mean (and trend, if the model has that term) moved into the age terms."""
    fixed = [term for term in free.age_terms if term not in free.year_terms]
    by_age, by_year = effects.by_age.copy(), effects.by_year.copy()
    if fixed and free.year_terms:
        shapes, indices = by_year[fixed], list(free.year_terms)
        moved = np.linalg.solve((shapes * year_weights) @ shapes.T, (shapes * year_weights) @ by_year[indices].T)
        by_age[fixed] += moved @ by_age[indices]
        by_year[indices] -= moved.T @ shapes
    return Effects(by_age, by_year, effects.cohort_loading, effects.by_cohort)


def _orthonormal_basis(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows.T)[0]) if len(rows) else rows.T


def _independent_rows(rows: Floats) -> Floats:
    if not len(rows):
        return rows
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    kept: Flags = sizes > 1e-10 * sizes[0]
    return np.asarray(basis[kept] * rows.any(axis=0))
