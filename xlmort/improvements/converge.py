"""Converging a scale, or the improvements of an `apci` fit, to a long-term rate.

For a scale this rebuilds the Society of Actuaries' MP-2020. `apci.py` has the method for a fit.
"""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.plausibility import CONVERGENCE_PERIOD, IMPROVEMENT
from xlmort.core.result import recorded
from xlmort.core.schedules import Schedule, ScheduleLike, as_schedule
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE, format_span, overlap
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.improvements.apci import TAPER, converge_fit
from xlmort.improvements.cubic import Convergence, cubic
from xlmort.improvements.improvement import FittedScale
from xlmort.improvements.initial_rates import warn_of_chance_shock, warn_of_extreme_rates
from xlmort.models.common.fitted_model import FittedModel
from xlmort.tables.scale import Scale, year_by_year
from xlmort.tables.surface import piecewise

_AGES = range(OLDEST_AGE + 1)
_LARGEST_RATE = 0.1
_AGE_YEARS, _COHORT_YEARS, _COHORT_WEIGHT = 10, 20, 0.5
_SMALLEST_JUMP = 0.0005  # in the improvement at a typical age


@recorded
def converge(
    scale: Scale | FittedModel,
    long_term_rate: ScheduleLike,
    *,
    start: int | None = None,
    age_years: ScheduleLike = _AGE_YEARS,
    cohort_years: ScheduleLike = _COHORT_YEARS,
    cohort_weight: float = _COHORT_WEIGHT,
    slope: float = 0.0,
    addition: ScheduleLike | None = None,
    half_life: float | None = None,
    excess_from: int | None = None,
) -> Scale:
    """Carry a scale or an `apci` fit from its improvements in the year `start` to a long-term rate. Returns a scale.

    Of a scale, one cubic reaches the rate along each age in `age_years`, and another along each cohort in
    `cohort_years`; the second has the weight `cohort_weight`. Of a fit, the age-period part of the improvement reaches
    it along each age, and the cohort part goes to 0 along each cohort. `slope` is the initial yearly change in the
    improvement, and `addition` raises the initial rates. `start` defaults to the last year of a published scale or of a
    fit, or to a projection's first projected year.

    The rate, the addition and the two periods are each a number or a schedule by age. For a fit, a single rate or
    addition tapers from age 85 to 0 at 110. With `half_life`, a fit's years from `excess_from` (2020) are an excess
    over the converging trend, which halves in that many years.
    """
    is_fit = isinstance(scale, FittedModel)
    convergence = Convergence(
        _rates(long_term_rate, "long_term_rate", is_fit),
        _rates(0.0 if addition is None else addition, "option addition", is_fit),
        _periods(age_years, "age_years"),
        _periods(cohort_years, "cohort_years"),
        slope,
    )
    if not (0 <= cohort_weight <= 1 and abs(slope) <= 0.01):
        raise MortError("options: cohort_weight must be from 0 to 1, and slope from -0.01 to 0.01.")
    if isinstance(scale, FittedModel):
        if cohort_weight != _COHORT_WEIGHT:
            warn_of_no_effect(
                "on a fit, whose age-period and cohort parts are added rather than averaged. Remove it.",
                cohort_weight=cohort_weight,
            )
        return converge_fit(scale, convergence, start, half_life, excess_from)
    if half_life is not None or excess_from is not None:
        raise MortError(
            "options: half_life and excess_from need the deaths behind an apci fit, which a scale lacks. "
            "Give the fit itself in place of the scale, or remove them."
        )
    for name, periods, default, weight in (
        ("age_years", convergence.age_years, _AGE_YEARS, 1 - cohort_weight),
        ("cohort_years", convergence.cohort_years, _COHORT_YEARS, cohort_weight),
    ):
        if (periods.values != default).any() and not weight:
            warn(f"The option {name} has no effect with cohort_weight={cohort_weight:g}. Remove one of the two.")
    first = _start_year(scale, start)
    _check_start(scale, first, is_default=start is None)
    return _converge_scale(scale, convergence, first, cohort_weight)


def _rates(given: ScheduleLike, name: str, tapered: bool) -> Schedule:
    with error_prefix(name):
        rates = as_schedule(given, "age", _AGES)
        if np.abs(rates.values).max() > _LARGEST_RATE:
            raise MortError(f"is above {_LARGEST_RATE:.0%} a year. Write 1.5% as 0.015 or 1.5%.")
    IMPROVEMENT.check(rates.values, name)
    is_single = not isinstance(given, Mapping | pd.Series) and np.size(given) == 1
    return Schedule(TAPER.labels, rates.values * TAPER.values) if tapered and is_single else rates


def _periods(given: ScheduleLike, name: str) -> Schedule:
    with error_prefix(f"option {name}"):
        periods = as_schedule(given, "age", _AGES)
        if not 1 <= periods.values.min() <= periods.values.max() <= 200:
            raise MortError("must be from 1 to 200 years.")
    CONVERGENCE_PERIOD.check(periods.values, name)
    return periods


def _converge_scale(scale: Scale, convergence: Convergence, first: int, cohort_weight: float) -> Scale:
    def curve(from_ages: Ints, final_ages: Floats | Ints, elapsed: Ints, periods: Floats) -> Floats:
        rows, row_of = distinct(from_ages)
        initial = scale.lookup(rows, np.array(first), CENTRAL)[:, 0] + convergence.addition.linear(rows)
        return cubic(initial[row_of], convergence.long_term.linear(final_ages), elapsed, periods, convergence.slope)

    def converging(ages: Ints, years: Ints, block: Block) -> Floats:
        elapsed = years - first
        along_age = curve(ages, ages, elapsed, convergence.age_years.linear(ages))
        ages_at_start = np.maximum(ages - elapsed, scale.ages.start)
        periods = convergence.cohort_years.linear(ages_at_start)
        along_cohort = curve(ages_at_start, ages + np.maximum(periods - elapsed, 0), elapsed, periods)
        central = ((1 - cohort_weight) * along_age + cohort_weight * along_cohort)[..., None]
        if block == CENTRAL or not scale.drivers:
            return central
        # Each path keeps its own shocks about the new centre, so none is carried on and the risk is not lost.
        known = np.minimum(years, scale.years[-1])
        return central + (scale.lookup(ages, known, block) - scale.lookup(ages, known, CENTRAL))

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return piecewise(years <= first, scale.lookup, converging, ages, years, block)

    listed = range(min(scale.listed.start, first) if scale.listed else first, first + convergence.longest + 1)
    years = scale.years if scale.paths else range(scale.years.start, ALL_YEARS.stop)
    changed: dict[str, Any] = {
        "name": f"{scale.name} converged",
        "years": years,
        "listed": overlap(listed, years),
        "lookup": lookup,
        "warnings": (),
        "runs_off": scale.runs_off if scale.runs_off and first >= scale.runs_off.observed[-1] else None,
        "compounding": year_by_year(lookup),
    }
    # A plain scale, since what a special kind knows of its start or its parts no longer holds.
    return Scale(**{field.name: getattr(scale, field.name) for field in fields(Scale)} | changed)


def _start_year(scale: Scale, start: int | None) -> int:
    if start is None:
        if scale.drivers:
            return min(max(scale.years.start, *(driver.first_year for driver in scale.drivers)), scale.years[-1])
        if not scale.listed:
            raise MortError("option start: the scale has no years, so say when convergence begins, as in start=2020.")
        return scale.last_weighted_year if isinstance(scale, FittedScale) else scale.listed[-1]
    if start not in scale.years:
        raise MortError(
            f"option start: {start} is outside the scale's years, {format_span(scale.listed or scale.years)}. "
            "Give one of those years."
        )
    return start


def _check_start(scale: Scale, first: int, is_default: bool) -> None:
    """Warn if the initial rates hold one year's chance deaths, or have already lost a smoothed fit's recent trend."""
    if isinstance(scale, FittedScale):
        initial = scale.grid(scale.ages, range(first, first + 1)).ravel()
        scale.require_known(initial[:, None], np.array(scale.ages), np.array(first))
        if first > scale.last_weighted_year:
            warn(
                f"Convergence starts from {first}, which had weight 0 in the fit. "
                f"Give start={scale.last_weighted_year}."
            )
        elif first > scale.smoothed_until > 0:
            warn_of_chance_shock(
                first,
                "A fit is not smoothed across years of weight 0. "
                f"Give start={scale.smoothed_until}, or give MORT_CONVERGE an apci fit itself.",
            )
        elif not scale.smoothed_until:
            warn_of_chance_shock(
                first,
                "Smooth the fit more across the years: raise year_penalty for a Whittaker graduation, or "
                "smooth_period for apci.",
            )
        else:
            warn_of_extreme_rates(initial, scale.ages, first)
    elif scale.runs_off and scale.runs_off.observed.start <= first <= max(scale.runs_off.shares, default=0):
        warn(
            f"Convergence starts from {first}, so it would continue that year's rise or fall in the scale's excess "
            "mortality. Apply MORT_CONVERGE only once, to the fit itself, with half_life."
        )
    elif any(driver.smoothed_until < first < driver.first_year for driver in scale.drivers):
        warn_of_chance_shock(first)
    elif is_default and first - 1 in scale.years and any(each.smoothed_until == first - 1 for each in scale.drivers):
        fitted, projected = scale.grid(scale.ages, range(first - 1, first + 1))[..., 0].T
        if np.median(np.abs(projected - fitted)) > _SMALLEST_JUMP:
            row = int(np.clip(75 - scale.ages.start, 0, len(scale.ages) - 1))
            warn(
                f"Convergence starts from the projected {first}, which has lost the smoothed fit's recent trend: "
                f"improvement at age {scale.ages[row]} jumps from {fitted[row]:.2%} to {projected[row]:.2%}. "
                f"Add start={first - 1}, or give MORT_CONVERGE the fit itself."
            )
