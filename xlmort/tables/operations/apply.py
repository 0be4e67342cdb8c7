"""Applying an improvement scale to a base table."""

from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE, format_span, overlap
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.scale import Scale
from xlmort.tables.surface import YEARS_SHOWN, constant, inherited_paths, piecewise
from xlmort.tables.table import Beyond, Table, extended, scaled

Above = Literal["refuse", "flat", "zero"]


@recorded
def apply(
    base: Table,
    scale: Scale,
    base_year: int | None = None,
    *,
    above: Above = "refuse",
    extend_to: int | None = None,
    beyond: Beyond = "refuse",
) -> Table:
    """Improve a base table by a scale, and return the generational table, with the scale's paths.

        q(x,t) = base(x) × Π (1 - scale(x,s))  over base_year < s ≤ t, and backwards for earlier years

    `base_year` is the year of the base rates, and defaults to the base table's own. If the scale stops short of the
    table's ages without reaching 0, `above=flat` holds its last age and `above=zero` uses 0. `extend_to` pads the base
    with q = 1 up to that age, and improves those rates too. `beyond=flat` or `beyond=trend` carries the table on after
    the scale's last year.
    """
    year, warnings = _base_year(base, scale, base_year)
    closes_at = _closing_age(base, scale, extend_to)
    if scale.ages.stop < closes_at and above == "refuse" and not scale.reaches_zero:
        raise MortError(
            f"scale: ends at age {scale.ages[-1]} without reaching 0, but the base table goes on to {closes_at - 1}. "
            "Taper the scale to 0 with MORT_TAPER, or add the option above=flat or above=zero."
        )
    improved_below = closes_at if above == "flat" else min(closes_at, scale.ages.stop)

    def compounded(ages: Ints, years: Ints, block: Block) -> Floats:
        ages = np.clip(ages, scale.ages.start, scale.ages[-1])
        # A base table that was set before the shock must not cancel it, so the paths then start the year before.
        start = year if block.shock_year is None else min(year, block.shock_year - 1)
        if block.paths is not None:  # a jump in the year that they start from would last for ever
            block = replace(block, base_year=max(start, block.base_year or 0))
        factors = scale.compounding(start)(ages, years, block)
        if start == year:
            return factors
        unshocked = scale.compounding(year)(ages, np.array(start), replace(block, paths=None, shock_year=None))
        return np.asarray(unshocked * factors)

    def base_rates(ages: Ints, block: Block) -> Floats:
        rows, row_of = distinct(ages)
        return piecewise(rows < base.closes_at, base.lookup, constant(1.0), rows, np.array(year), block)[row_of]

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        factor = piecewise(ages < improved_below, compounded, constant(1.0), ages, years, block)
        rates = base_rates(ages, block)
        improved = scaled(rates, factor, scale.acts_on)
        if extend_to is None:
            return improved
        return np.where((rates == 1) & (ages < extend_to)[..., None], np.minimum(factor, 1), improved)

    years = overlap(range(scale.years.start - 1, scale.years.stop), ALL_YEARS)
    last_shown = year + YEARS_SHOWN if years.stop == ALL_YEARS.stop else years[-1]
    pinned = tuple(driver._replace(spreads_from=max(driver.spreads_from, year + 1)) for driver in scale.drivers)
    table = Table(
        name=f"{base.name} with {scale.name}" if base.name and scale.name else base.name or scale.name,
        sex=base.sex or scale.sex,
        ages=range(base.ages.start, max(base.ages.stop, (extend_to or 0) + 1)),
        years=years,
        listed=overlap(years, range(year, max(last_shown, year + 1) + 1)) if year < years[-1] else years,
        lookup=lookup,
        closes_at=closes_at,
        is_closed=base.is_closed,
        amounts_gap_warnings=base.amounts_gap_warnings,
        warnings=(*warnings, *mixed_sexes("base table", base.sex, "scale", scale.sex)),
        **inherited_paths(scale=replace(scale, drivers=pinned), base=replace(base, shock_dates=())),
    )
    return extended(table, beyond)


def _base_year(base: Table, scale: Scale, given: int | None) -> tuple[int, tuple[str, ...]]:
    own = base.listed[0] if len(base.listed) == 1 else None
    year = own if given is None else given
    if year is None:
        raise MortError("base_year: is needed. Give the calendar year to which the base table's rates belong.")
    if year not in base.years:
        raise MortError(
            f"base_year: {year} is outside the base table's years, {format_span(base.years)}. Give one of those years."
        )
    if scale.years.start > year + 1:
        raise MortError(
            f"base_year: the scale starts in {scale.years.start}, so it cannot improve rates of {year}. "
            "Use a scale that starts earlier, or a later base table."
        )
    if year >= scale.years.stop:
        raise MortError(
            f"base_year: {year} is after the scale's last year, {scale.years[-1]}. "
            "Use a scale that is projected further, or an earlier base table."
        )
    warnings = []
    if own not in (None, year):
        warnings.append(
            f"The base table is dated {own}, but is applied as of {year}. "
            "Leave base_year blank to use the table's own year."
        )
    if any(date > year for date in base.shock_dates):
        warnings.append(
            f"Only the base table's rates of {year} are used, so its dated shock does not act when it should. "
            "Improve the table first, and then shock the result with MORT_ADJUST."
        )
    step = max((driver.actual_jump_off_year or 0 for driver in scale.drivers), default=0)
    if step > year:
        warnings.append(
            f"The scale was projected with jump_off=actual, so its improvements in {step} include the random "
            "variation in the last observed deaths, which stays in the table. "
            f"For a base year before {step}, project with jump_off=fitted."
        )
    if scale.runs_off and (share := scale.runs_off.shares.get(year)):
        warnings.append(
            f"The scale assumes that the base table of {year} is {abs(share):.1%} {'above' if share > 0 else 'below'} "
            "the trend, and runs that off by half_life. If the table already excludes the pandemic, remove half_life "
            f"and fit with weights={format_span(scale.runs_off.observed)}:0."
        )
    return year, tuple(warnings)


def _closing_age(base: Table, scale: Scale, extend_to: int | None) -> int:
    if extend_to is None:
        return base.closes_at
    if not base.is_closed:
        raise MortError(
            f"option extend_to: the base table stops at age {base.ages[-1]} and is not closed. "
            "Close it first with MORT_CLOSE."
        )
    if scale.acts_on == "mu":
        raise MortError(
            "option extend_to: adds rates of q = 1, which have no finite force of mortality to improve. "
            "Remove extend_to, or use a scale that acts on q."
        )
    if not base.ages.start < extend_to <= OLDEST_AGE:
        raise MortError(f"option extend_to: must be an age of the table or above it, up to {OLDEST_AGE}.")
    return max(base.closes_at, extend_to)
