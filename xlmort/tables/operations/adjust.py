"""Adjusting a table: multipliers, age ratings and the Solvency II shocks."""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.dates import valuation_years
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import Block
from xlmort.core.plausibility import AGE_DIFFERENCE, check_dates
from xlmort.core.result import recorded
from xlmort.core.schedules import ScheduleLike, as_schedule
from xlmort.core.spans import OLDEST_AGE, overlap
from xlmort.core.warnings import warn
from xlmort.tables.surface import constant, piecewise
from xlmort.tables.table import ActsOn, Table, scaled

Shock = Literal["longevity", "mortality", "catastrophe"]

_SHOCK_FACTORS = {"longevity": 0.8, "mortality": 1.15}
_CATASTROPHE = 0.0015
_LARGEST_FACTOR = 20
_LARGEST_LOADING = 0.25  # a factor up to this was more likely meant as a change


@recorded
def adjust(
    table: Table,
    factor: ScheduleLike = 1.0,
    age_shift: float = 0,
    *,
    acts_on: ActsOn = "q",
    shock: Shock | None = None,
    start: Any = None,
) -> Table:
    """Adjust a table by an age rating, then a multiplier, then a Solvency II shock, and return the new table.

    `age_shift=2` uses the rates of lives two years older. `factor` is a number or a schedule by age, and multiplies q,
    or the force of mortality with `acts_on=mu`. `shock` is `longevity` (q × 0.8), `mortality` (q × 1.15) or
    `catastrophe` (q + 0.0015 for twelve months), from the year or date `start`.
    """
    with error_prefix("factor"):
        factors = as_schedule(factor, "age", range(OLDEST_AGE + 1))
        if not 0 < factors.values.min() <= factors.values.max() <= _LARGEST_FACTOR:
            raise MortError(f"must be above 0 and at most {_LARGEST_FACTOR}. Write 90% as 0.9 or 90%.")
    if start is not None and shock is None:
        raise MortError(
            "option start: is the date on which a shock begins, but no shock is given. "
            "Add the option shock, or remove start."
        )
    if acts_on == "mu" and (factors.values == 1).all() and shock:
        warn("The option acts_on has no effect: it applies only to a factor, and shocks act on q. Remove it.")
    shifted = _shifted(table, age_shift) if age_shift else table

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return scaled(shifted.lookup(ages, years, block), factors.linear(ages)[..., None], acts_on)

    # An age rating is a usual way to make one sex's table serve for the other.
    sex, warnings = None if age_shift else table.sex, _factor_warnings(factors.values)
    adjusted = replace(shifted, name=f"{table.name} adjusted", sex=sex, lookup=lookup, warnings=warnings)
    return _shocked(adjusted, shock, start) if shock else adjusted


def _factor_warnings(factors: Floats) -> tuple[str, ...]:
    if (largest := factors.max()) > _LARGEST_LOADING:
        return ()
    return (
        (
            f"The factor reduces every rate to {largest:.0%} of its value or less. "
            f"To raise the rates by that much, give "
            f"{1 + largest:.0%}. To lower them by that much, give {1 - largest:.0%}."
        ),
    )


def _shifted(table: Table, shift: float) -> Table:
    """The table rated by `shift` years of age. A fractional shift interpolates ln q."""
    within = min(max(shift, -OLDEST_AGE), OLDEST_AGE)
    low, high = math.floor(within), math.ceil(within)
    ages = overlap(range(table.ages.start - low, table.ages.stop - high), range(OLDEST_AGE + 1))
    if abs(shift) > 30 or not ages:
        raise MortError(f"age_shift: {shift:g} is too large. Give the age rating in years, such as 2 or -2.")
    AGE_DIFFERENCE.check(shift, "age_shift")

    def older(by: int, ages: Ints, years: Ints, block: Block) -> Floats:
        return piecewise(ages + by < table.closes_at, table.lookup, constant(1.0), ages + by, years, block)

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        if low == high:
            return older(low, ages, years, block)
        lower, upper = older(low, ages, years, block), older(high, ages, years, block)
        return np.where(upper == 1, 1.0, lower ** (high - shift) * upper ** (shift - low))

    exposures = None if table.exposures is None else table.exposures.rename(lambda age: age - low)
    return replace(
        table, ages=ages, lookup=lookup, closes_at=min(table.closes_at - high, ages.stop), exposures=exposures
    )


def _shocked(table: Table, shock: Shock, start: Any) -> Table:
    if start is None and shock == "catastrophe":
        raise MortError("option start: a catastrophe lasts twelve months. Say when it begins, as in start=2026.")
    with error_prefix("option start"):
        begins = table.years.start if start is None else float(valuation_years(start))
    ends = begins + 1 if shock == "catastrophe" else np.inf

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        q = table.lookup(ages, years, block if table.shock_dates else replace(block, as_at=None))
        shocked = (
            np.minimum(q + _CATASTROPHE, 1)
            if shock == "catastrophe"
            else scaled(q, np.array(_SHOCK_FACTORS[shock]), "q")
        )
        share = np.clip(np.minimum(ends, years + 1) - np.maximum(begins, years), 0, 1)[..., None]  # of each year
        if block.as_at is not None:
            share = np.where(share % 1 > 0, begins <= block.as_at < ends, share)
        rates = np.where(share == 1, shocked, q)
        if not (share % 1).any():
            return rates
        # The whole year's q, for a life that has the shocked force for that share of it.
        return np.where(share % 1 > 0, 1 - (1 - q) ** (1 - share) * (1 - shocked) ** share, rates)

    name, year = table.name.replace(" adjusted", f" {shock} shock"), math.floor(begins)
    if start is None:
        return replace(table, name=name, lookup=lookup)
    check_dates(begins, table.base_year or 0)
    if begins >= table.years.stop:
        warn(
            f"The shock starts in {year}, after the table's last year, {table.years[-1]}, so it has no effect. "
            "Give an earlier start, or extend the table."
        )
    listed = table.listed if table.is_generational else overlap(range(year - 1, year + 3), table.years)
    dates = tuple(sorted({*table.shock_dates, begins, ends} - {np.inf}))
    return replace(table, name=name, lookup=lookup, listed=listed, shock_dates=dates)
