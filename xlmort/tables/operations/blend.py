"""Blending two tables: one for the younger ages and another for the older, or a weighted mean of both."""

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.core.schedules import ScheduleLike, as_schedule
from xlmort.core.spans import OLDEST_AGE, format_span
from xlmort.core.warnings import warn
from xlmort.tables.checks import mixed_sexes, shared_sex
from xlmort.tables.surface import common_years, constant, inherited_paths, piecewise
from xlmort.tables.table import Table


@recorded
def blend(
    young: Table, old: Table, from_age: int | None = None, to_age: int | None = None, weight: ScheduleLike | None = None
) -> Table:
    """Join two tables at an age, or over a range of ages, and return the new table.

    It has the rates of `young` below `from_age` and those of `old` from `to_age`. Between them q is a weighted mean,
    with weights linear in age. Without `to_age`, the tables are spliced at `from_age`.

    With `weight` in place of the ages, q is (1 - weight) × the first table's + weight × the second's, as in a unisex
    table. The weight is a number, or a schedule by age.
    """
    if weight is not None:
        if from_age is not None or to_age is not None:
            raise MortError("weight: cannot be combined with from_age or to_age. Give the ages, or a weight by age.")
        return _weighted(young, old, weight)
    if from_age is None:
        raise MortError("from_age: is needed to join the tables at an age. To mix them at every age, give a weight.")
    end = from_age if to_age is None else to_age
    if end < from_age:
        raise MortError(f"to_age: {end} is below from_age, {from_age}. Swap them.")
    first_mixed = min(from_age + 1, end)
    _require_ages(young.ages, old.ages, from_age, first_mixed, end)

    def mixed(ages: Ints, years: Ints, block: Block) -> Floats:
        share = ((ages - from_age) / (end - from_age))[..., None]
        one, other = young.lookup(ages, years, block), old.lookup(ages, years, block)
        return np.where((one == 1) | (other == 1), 1.0, one + share * (other - one))

    def upper(ages: Ints, years: Ints, block: Block) -> Floats:
        return piecewise(ages < end, mixed, old.lookup, ages, years, block)

    years, listed = _common_years(young, old)
    warnings = mixed_sexes("table for the young", young.sex, "table for the old", old.sex)
    return Table(
        name=f"{old.name} blended",
        sex=shared_sex(young.sex, old.sex),
        ages=range(young.ages.start, old.ages.stop),
        years=years,
        listed=listed,
        lookup=lambda ages, years, block: piecewise(ages < first_mixed, young.lookup, upper, ages, years, block),
        closes_at=max(old.closes_at, first_mixed),
        is_closed=old.is_closed,
        exposures=old.exposures,
        amounts_gap_warnings=young.amounts_gap_warnings + old.amounts_gap_warnings,
        warnings=tuple(warnings),
        **inherited_paths(young=young, old=old),
    )


def _weighted(first: Table, second: Table, weight: ScheduleLike) -> Table:
    """The weighted mean of two tables' q. A table needs no rate at an age where it has no weight."""
    with error_prefix("weight"):
        schedule = as_schedule(weight, "age", range(OLDEST_AGE + 1))
        if not 0 <= schedule.values.min() <= schedule.values.max() <= 1:
            raise MortError("must be from 0 to 1. Write 50% as 0.5 or 50%.")
    every = np.arange(max(first.ages.stop, second.ages.stop))
    shares = schedule.linear(every)
    parts = ((first, 1 - shares), (second, shares))
    has_rate = np.logical_and.reduce(
        [(share == 0) | ((every >= t.ages.start) & (t.is_closed | (every < t.closes_at))) for t, share in parts]
    )
    all_die = np.logical_and.reduce([(share == 0) | (every >= table.closes_at) for table, share in parts])
    known = every[has_rate]
    if not (has_rate & ~all_die).any() or np.ptp(known) >= len(known):
        raise MortError(
            f"weight: the tables have ages {format_span(first.ages)} and {format_span(second.ages)}. "
            "Give a schedule by age in which each has no weight outside its own ages, or close them with MORT_CLOSE."
        )
    ages = range(int(known[0]), int(known[-1]) + 1)

    def lookup(at_ages: Ints, years: Ints, block: Block) -> Floats:
        def rates(table: Table, share: Floats) -> Floats:
            is_used = (share[at_ages] > 0) & (at_ages < table.closes_at)
            return piecewise(is_used, table.lookup, constant(1.0), at_ages, years, block)

        one, other, share = rates(*parts[0]), rates(*parts[1]), shares[at_ages][..., None]
        return np.where(one == other, one, (1 - share) * one + share * other)

    if first.is_generational != second.is_generational:
        warn("Only one of the two tables changes with the year. Improve the other with MORT_APPLY before mixing them.")
    years, listed = _common_years(first, second)
    return Table(
        name=f"blend of {first.name} and {second.name}",
        sex=first.sex if first.sex == second.sex else None,
        ages=ages,
        years=years,
        listed=listed,
        lookup=lookup,
        closes_at=int(every[has_rate & ~all_die][-1]) + 1,
        is_closed=all(table.is_closed for table, share in parts if share[ages[-1]] > 0),
        amounts_gap_warnings=first.amounts_gap_warnings + second.amounts_gap_warnings,
        **inherited_paths(young=first, old=second),
    )


def _common_years(first: Table, second: Table) -> tuple[range, range]:
    years, listed = common_years(first, second)
    if len(first.listed) == len(second.listed) == 1 and not listed:
        warn(
            f"The blended tables are dated {first.listed[0]} and {second.listed[0]}, so the result has no year. "
            "To improve it, give base_year to MORT_APPLY."
        )
    return years, listed


def _require_ages(young: range, old: range, from_age: int, first_mixed: int, end: int) -> None:
    """Refuse a join at which either table has no rates, and name the argument to change."""
    is_splice = end == from_age
    join = f"a splice at {end}" if is_splice else f"a blend from {from_age} to {end}"
    end_argument = "from_age" if is_splice else "to_age"
    youngest = min(from_age, end - 1)
    if young.start > youngest:
        raise MortError(
            f"The young table starts at age {young.start}, but {join} needs it from age {youngest}. "
            f"Set from_age to {young.start + from_age - youngest} or more."
        )
    if young.stop < end:
        raise MortError(
            f"The young table ends at age {young[-1]}, but {join} needs it up to age {end - 1}. "
            f"Set {end_argument} to {young.stop} or less."
        )
    if old.start > first_mixed:
        raise MortError(
            f"The old table starts at age {old.start}, but {join} needs it from age {first_mixed}. "
            f"Set from_age to {old.start + from_age - first_mixed} or more."
        )
    if old.stop <= end:
        raise MortError(
            f"The old table ends at age {old[-1]}, but {join} needs it at age {end}. "
            f"Set {end_argument} to {old[-1]} or less."
        )
