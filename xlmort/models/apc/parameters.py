"""The parameters of an age-period-cohort model: their values, and which of them are estimated."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Effects:
    """The age, period and cohort effects.

        η(x,t) = Σ by_age[i, x] × by_year[i, t] + cohort_loading[x] × by_cohort[t - x]

    α(x) is the term whose `by_year` is all ones, and β(x)(t - mean t) the one whose `by_year` is t - mean t.
    """

    by_age: Floats
    by_year: Floats
    cohort_loading: Floats
    by_cohort: Floats

    def predictor(self, cohort_of: Ints) -> Floats:
        eta = self.by_age.T @ self.by_year
        if self.cohort_loading.any():
            eta += self.cohort_loading[:, None] * self.by_cohort[cohort_of]
        return eta


@dataclass(frozen=True, eq=False)
class FreeParameters:
    """Which effects are estimated, and where each lies in the vector of parameters."""

    age_terms: tuple[int, ...]
    year_terms: tuple[int, ...]
    cohort_loading: bool
    ages: int
    years: Flags  # those with an estimate
    cohorts: Flags

    @cached_property
    def slots(self) -> dict[tuple[str, int], slice]:
        """Each effect's slice of the vector, by its kind (age, loading, year or cohort) and its term's number."""
        sizes = {("age", term): self.ages for term in self.age_terms}
        sizes |= {("loading", 0): self.ages} if self.cohort_loading else {}
        sizes |= {("year", term): len(self.years) for term in self.year_terms}
        sizes |= {("cohort", 0): len(self.cohorts)} if self.cohorts.any() else {}
        stops = np.cumsum(list(sizes.values()), dtype=int)
        return {
            slot: slice(int(stop - size), int(stop)) for (slot, size), stop in zip(sizes.items(), stops, strict=True)
        }

    @cached_property
    def active(self) -> Flags:
        """Which entries of the vector are estimated. The rest are years and cohorts that were left out."""
        flags = {"year": self.years, "cohort": self.cohorts}
        return np.concatenate([flags.get(kind, np.ones(self.ages, bool)) for kind, _ in self.slots])

    @property
    def is_bilinear(self) -> bool:
        """Whether η has a product of two estimated effects, as Lee-Carter's β(x) κ(t)."""
        return bool(set(self.age_terms) & set(self.year_terms)) or (self.cohort_loading and bool(self.cohorts.any()))

    def values(self, effects: Effects) -> Floats:
        return np.concatenate([_part(effects, *slot) for slot in self.slots])

    def moved(self, effects: Effects, step: Floats) -> Effects:
        """The effects after adding this step to the vector of parameters."""
        moved = Effects(*(part.copy() for part in vars(effects).values()))
        for slot, where in self.slots.items():
            _part(moved, *slot)[:] += step[where]
        return moved

    def given_indices(self) -> "FreeParameters":
        """The age and cohort effects alone, in which η is linear."""
        return replace(self, year_terms=(), cohort_loading=False)


def _part(effects: Effects, kind: str, term: int) -> Floats:
    if kind in ("age", "year"):
        return np.asarray((effects.by_age if kind == "age" else effects.by_year)[term])
    return effects.cohort_loading if kind == "loading" else effects.by_cohort
