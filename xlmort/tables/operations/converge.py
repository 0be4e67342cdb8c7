"""Converging an improvement scale from its rates in one year to a long-term rate.

From an initial rate I with slope s to the long-term rate L over T years, with u = t / T:

    improvement(t) = L + (I - L)(1 - 3u² + 2u³) + s t (1 - u)²,  and L from T on

This rebuilds the Society of Actuaries' MP-2020. It is not the CMI model.
"""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.plausibility import CONVERGENCE_PERIOD, IMPROVEMENT
from xlmort.core.result import recorded
from xlmort.core.schedules import ScheduleLike, as_schedule
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE, format_span, overlap
from xlmort.core.warnings import warn
from xlmort.tables.operations.taper import smooth_descent
from xlmort.tables.scale import Scale, year_by_year
from xlmort.tables.surface import piecewise

_LARGEST_RATE = 0.1
_AGE_YEARS, _COHORT_YEARS = 10, 20


@recorded
def converge(
    scale: Scale,
    long_term_rate: ScheduleLike,
    *,
    start: int | None = None,
    age_years: int = _AGE_YEARS,
    cohort_years: int = _COHORT_YEARS,
    cohort_weight: float = 0.5,
    slope: float = 0.0,
) -> Scale:
    """Carry a scale from its rates in the year `start` to a long-term rate, and return the new scale.

    `long_term_rate` is a number or a schedule by age. One cubic reaches it along each age in `age_years`, and another
    along each cohort in `cohort_years`; the second has the weight `cohort_weight`. `slope` is the initial yearly change
    in the improvement. `start` defaults to a published scale's last year, or a projection's first projected year.
    """
    with error_prefix("long_term_rate"):
        long_term = as_schedule(long_term_rate, "age", range(OLDEST_AGE + 1))
        if np.abs(long_term.values).max() > _LARGEST_RATE:
            raise MortError(f"is above {_LARGEST_RATE:.0%} a year. Write 1.5% as 0.015 or 1.5%.")
    first = _start_year(scale, start)
    if not (1 <= age_years <= 200 and 1 <= cohort_years <= 200 and 0 <= cohort_weight <= 1 and abs(slope) <= 0.01):
        raise MortError(
            "options: age_years and cohort_years must be from 1 to 200, cohort_weight from 0 to 1, "
            "and slope within 0.01 of 0."
        )
    IMPROVEMENT.check(long_term.values, "long_term_rate")
    for name, period, default, weight in (
        ("age_years", age_years, _AGE_YEARS, 1 - cohort_weight),
        ("cohort_years", cohort_years, _COHORT_YEARS, cohort_weight),
    ):
        CONVERGENCE_PERIOD.check(period, name)
        if period != default and not weight:
            warn(f"The option {name} has no effect with cohort_weight={cohort_weight:g}. Remove one of the two.")

    def curve(from_ages: Ints, final: Floats, elapsed: Ints, period: int) -> Floats:
        rows, row_of = distinct(np.maximum(from_ages, scale.ages.start))
        initial = scale.lookup(rows, np.array(first), CENTRAL)[row_of]
        u = np.minimum(elapsed / period, 1)
        weight = smooth_descent(u)
        return np.asarray(
            (final * (1 - weight) + slope * elapsed * (1 - u) ** 2)[..., None] + weight[..., None] * initial
        )

    def converging(ages: Ints, years: Ints, block: Block) -> Floats:
        elapsed = years - first
        along_age = curve(ages, long_term.linear(ages), elapsed, age_years)
        age_at_end = ages + np.maximum(cohort_years - elapsed, 0)
        along_cohort = curve(ages - elapsed, long_term.linear(age_at_end), elapsed, cohort_years)
        central = (1 - cohort_weight) * along_age + cohort_weight * along_cohort
        if block == CENTRAL or not scale.drivers:
            return central
        # Each path keeps its own shocks about the new centre, so none is carried on and the risk is not lost.
        known = np.minimum(years, scale.years[-1])
        return central + (scale.lookup(ages, known, block) - scale.lookup(ages, known, CENTRAL))

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return piecewise(years <= first, scale.lookup, converging, ages, years, block)

    listed = range(min(scale.listed.start, first) if scale.listed else first, first + max(age_years, cohort_years) + 1)
    years = scale.years if scale.paths else range(scale.years.start, ALL_YEARS.stop)
    noisy = any(first < driver.first_year for driver in scale.drivers)
    warning = f"Convergence starts from the fitted improvements of {first} alone, which hold that year's chance shock."
    return replace(
        scale,
        name=f"{scale.name} converged",
        years=years,
        listed=overlap(listed, years),
        lookup=lookup,
        warnings=(warning,) if noisy else (),
        compounding=year_by_year(lookup),
    )


def _start_year(scale: Scale, start: int | None) -> int:
    if start is None:
        if scale.drivers:
            return min(max(scale.years.start, *(driver.first_year for driver in scale.drivers)), scale.years[-1])
        if not scale.listed:
            raise MortError("option start: the scale has no years, so say when convergence begins, as in start=2020.")
        return scale.listed[-1]
    if start not in scale.years:
        raise MortError(
            f"option start: {start} is outside the scale's years, {format_span(scale.listed or scale.years)}."
        )
    return start
