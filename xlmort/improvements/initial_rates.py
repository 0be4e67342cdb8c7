"""Warnings that the improvements from which a convergence starts are no guide to the years ahead."""

import numpy as np

from xlmort.core.arrays import Floats, span_array
from xlmort.core.spans import format_ranges
from xlmort.core.warnings import warn

_LARGEST = 0.1  # a yearly improvement; smoothed national rates stay well within it
_ROUGHEST = 0.002  # the median second difference from age to age


def warn_of_chance_shock(year: int, remedy: str = "") -> None:
    cause = (
        f"Convergence starts from the fitted improvements of {year} alone, which include that year's random variation."
    )
    warn(f"{cause} {remedy}".strip())


def warn_of_extreme_rates(initial: Floats, ages: range, year: int) -> None:
    if (extreme := np.abs(initial) > _LARGEST).any():
        warn(
            f"Convergence starts from improvements of up to {initial[np.abs(initial).argmax()]:.0%} a year in {year}, "
            f"at age {format_ranges(span_array(ages)[extreme])}. Smooth more, leave out those ages, or start earlier."
        )


def warn_of_rough_rates(initial: Floats, year: int) -> None:
    if np.median(np.abs(np.diff(initial, 2))) > _ROUGHEST:
        warn(
            f"The improvements of {year} vary erratically from age to age, and the convergence projects that pattern. "
            "Smooth the fit, for example with smooth_trend=9; smooth_cohort=7."
        )
