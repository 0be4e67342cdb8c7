"""Converging the improvements of an `apci` fit, in an age-period part and a cohort part.

The first goes along each age to the long-term rate, and the second along each cohort to 0. That follows the structure
of the CMI's model. It is not that model, of which we have no figures to test against.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, frozen, span_array
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.schedules import Schedule
from xlmort.core.spans import ALL_YEARS, format_span, overlap
from xlmort.core.warnings import is_of_no_effect, warn
from xlmort.improvements.cubic import Convergence, cubic
from xlmort.improvements.initial_rates import warn_of_chance_shock, warn_of_extreme_rates, warn_of_rough_rates
from xlmort.improvements.pandemic import FIRST_PANDEMIC_YEAR, excess_factors, without_shocks_of_unweighted_years
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.period_shocks import follows_shocks
from xlmort.tables.scale import Excess, Scale, year_by_year
from xlmort.tables.surface import Lookup, grid_lookup

_NO_IMPROVEMENT_AGE, _LAST_AGE = 110, 120
TAPER = Schedule(np.array([85.0, _NO_IMPROVEMENT_AGE]), np.array([1.0, 0.0]))  # of a single long-term rate or addition

_LONGEST_HALF_LIFE = 20
_HALF_LIVES = 20  # after which a millionth of the excess is left, and is dropped
_MATERIAL_EXCESS = 0.01  # about a month of life expectancy at 65


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConvergedFit(Scale):
    """The scale of a converged `apci` fit, with the parts that add up to it."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Scale.ITEMS,
        "age_period": "The age-period part of the improvements, by age and year",
        "cohort": "The cohort part of the improvements, by age and year",
        "excess": "With half_life: the part of the improvements that is due to excess mortality. "
        "The three parts add up to the rates",
    }

    start: int
    parts: Mapping[str, Floats]
    sum_of_parts: Lookup  # an operation such as a taper replaces `lookup`, and the parts then no longer add up to it

    def facts(self) -> dict[str, object]:
        return {**super().facts(), "converges from": self.start}

    def _part(self, name: str) -> pd.DataFrame:
        if self.lookup is not self.sum_of_parts:
            raise MortError(
                "item: this scale was changed after MORT_CONVERGE, so it no longer has these parts. "
                "Give the handle that MORT_CONVERGE returned."
            )
        ages, years = pd.Index(self.ages, name="age"), pd.Index(self.listed, name="year")
        return pd.DataFrame(self.parts[name], ages, years, copy=True)

    @property
    def age_period(self) -> pd.DataFrame:
        return self._part("age_period")

    @property
    def cohort(self) -> pd.DataFrame:
        return self._part("cohort")

    @property
    def excess(self) -> pd.DataFrame:
        return self._part("excess")


def converge_fit(
    given: FittedModel, convergence: Convergence, start: int | None, half_life: float | None, excess_from: int | None
) -> ConvergedFit:
    if not (isinstance(given, APCFit) and given.model.trend and given.model.cohort):
        raise MortError(
            f"scale: only an apci fit can be converged directly, and this fit is {given.name}. "
            "Fit apci, or give the MORT_IMPROVEMENT of this fit or of its projection."
        )
    excess_years = _excess_years(given, half_life, excess_from)
    fit = without_shocks_of_unweighted_years(_before(given, excess_years))
    weighted = np.flatnonzero(fit.observations.year_weights)
    fitted = fit.data.years[weighted[0] : weighted[-1] + 1]
    if start is not None and start not in fitted[1:]:
        raise MortError(
            f"option start: {start} is outside the years with a fitted trend, {format_span(fitted[1:])}. "
            "Give one of those years."
        )
    first = fitted[-1] if start is None else start

    q, past = _split(fit, range(fitted.start, first + 1))
    _check_initial_rates(fit, past[0][:, -1] + past[1][:, -1], first)
    ages = range(fit.data.ages.start, max(_LAST_AGE + 1, fit.data.ages.stop))
    last = max(first + convergence.longest, given.data.years[-1] + math.ceil(_HALF_LIVES * (half_life or 0)) + 1)
    years = overlap(range(fitted.start + 1, (last if half_life else first + convergence.longest) + 1), ALL_YEARS)

    # Above the fitted ages, the last one's improvements run down to 0.
    oldest, column = fit.data.ages[-1], span_array(ages)[:, None]
    fading = np.interp(column, [oldest, max(_NO_IMPROVEMENT_AGE, oldest + 1)], [1, 0])
    age_period, cohort = (part[np.minimum(column[:, 0], oldest) - ages.start] * fading for part in past)

    elapsed = np.arange(1, years.stop - first)
    initial = age_period[:, -1:] + convergence.addition.linear(column)
    long_term, periods = convergence.long_term.linear(column), convergence.age_years.linear(column)
    age_period = np.hstack([age_period, cubic(initial, long_term, elapsed, periods, convergence.slope * fading)])
    ages_at_start = np.maximum(column - elapsed, ages.start)
    along_cohort = cubic(
        cohort[ages_at_start - ages.start, -1], 0.0, elapsed, convergence.cohort_years.linear(ages_at_start)
    )
    # A cohort may outlive its period, and nothing is to improve at the last age.
    cohort = np.hstack([cohort, along_cohort * np.interp(column, [_NO_IMPROVEMENT_AGE, _LAST_AGE], [1, 0])])

    trend, excess, runs_off = age_period + cohort, np.zeros_like(cohort), None
    if half_life:
        later = q[:, -1:] * np.cumprod(1 - trend[: len(q), -len(elapsed) :], axis=1)
        factors = np.ones(len(years) + 1)
        factors[-len(elapsed) :] = excess_factors(given, later, first + 1, excess_years, half_life, _HALF_LIVES)
        excess = (1 - trend) * (1 - (factors[1:] / factors[:-1]) ** fading)
        shares = zip(years, (factors[1:] - 1).tolist(), strict=True)
        runs_off = Excess(excess_years, {year: share for year, share in shares if abs(share) > _MATERIAL_EXCESS})
    lookup = grid_lookup(frozen(trend + excess), ages, years)
    return ConvergedFit(
        name=f"{given.name} {given.data.name}".strip() + " converged",
        sex=given.data.sex,
        ages=ages,
        years=range(years.start, ALL_YEARS.stop),
        listed=years,
        lookup=lookup,
        compounding=year_by_year(lookup),
        runs_off=runs_off,
        start=first,
        parts={"age_period": age_period, "cohort": cohort, "excess": excess},
        sum_of_parts=lookup,
    )


def _excess_years(fit: APCFit, half_life: float | None, excess_from: int | None) -> range:
    if half_life is None:
        if excess_from is not None:
            raise MortError(
                "option excess_from: needs half_life too. "
                "Add half_life, the number of years in which the excess halves, or remove excess_from."
            )
        return range(0)
    if not 0 < half_life <= _LONGEST_HALF_LIFE:
        raise MortError(f"option half_life: is in years, and must be above 0 and at most {_LONGEST_HALF_LIFE}.")
    first = FIRST_PANDEMIC_YEAR if excess_from is None else excess_from
    if first not in fit.data.years[3:]:
        raise MortError(
            f"option excess_from: the excess starts in {first}, but the fit has {format_span(fit.data.years)}. "
            "Fit the years of the excess and those before, or remove half_life."
        )
    return range(first, fit.data.years.stop)


def _before(fit: APCFit, excess_years: range) -> APCFit:
    """The fit without the years of an excess."""
    if not excess_years:
        return fit
    with error_prefix(f"the refit to {excess_years.start - 1}"):
        earlier = fit.up_to(excess_years.start - 1)
    warn(*(warning for warning in earlier.warnings if not is_of_no_effect(warning)))
    return earlier


def _split(fit: APCFit, years: range) -> tuple[Floats, tuple[Floats, Floats]]:
    """Fitted q by single age in these years, and the age-period and cohort parts of 1 - q(x,t) / q(x,t-1).

    The first part is the improvement that there would be if γ stayed as it was at that age, and the second is the rest.
    """
    observations, effects, rows = fit.observations, fit.effects, fit.data.rows
    # A cohort with no estimate takes its neighbour's. Left at 0, it would show the whole of γ as a year's improvement.
    estimated = np.flatnonzero(fit.estimate.problem.free.cohorts)
    gamma = np.interp(observations.cohort_of, estimated, effects.by_cohort[estimated])
    columns = slice(years.start - fit.data.years.start, years.stop - fit.data.years.start)
    without_cohort = replace(effects, cohort_loading=np.zeros_like(effects.cohort_loading))
    others = rows.to_single(without_cohort.predictor(observations.cohort_of) + observations.offset)[:, columns]
    of_cohort = rows.to_single(effects.cohort_loading[:, None] * gamma)[:, columns]
    q = observations.link.q(others + of_cohort)
    same_cohort = observations.link.q(others[:, 1:] + of_cohort[:, :-1])
    return q, (1 - same_cohort / q[:, :-1], (same_cohort - q[:, 1:]) / q[:, :-1])


def _check_initial_rates(fit: APCFit, initial: Floats, year: int) -> None:
    if follows_shocks(fit):
        remedy = (
            "Raise smooth_period, or give the years of a pandemic weight 0."
            if "period" in fit.smoothing
            else (
                "Smooth the fit by giving MORT_FIT the options smooth_age=7; smooth_trend=9; smooth_period=7; "
                "smooth_cohort=7."
            )
        )
        warn_of_chance_shock(year, remedy)
    else:
        warn_of_rough_rates(initial, year)
        warn_of_extreme_rates(initial, fit.data.ages, year)
