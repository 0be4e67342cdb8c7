"""Blending two tables: one for the younger ages and another for the older."""

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.tables.checks import mixed_sexes, shared_sex
from xlmort.tables.surface import common_years, inherited_paths, piecewise
from xlmort.tables.table import Table


@recorded
def blend(young: Table, old: Table, from_age: int, to_age: int | None = None) -> Table:
    """Join two tables at an age, or over a range of ages, and return the new table.

    It has the rates of `young` below `from_age` and those of `old` from `to_age`. Between them q is a weighted mean,
    with weights linear in age. Without `to_age`, the tables are spliced at `from_age`.
    """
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

    years, listed = common_years(young, old)
    warnings = mixed_sexes("table for the young", young.sex, "table for the old", old.sex)
    if len(young.listed) == len(old.listed) == 1 and not listed:
        warnings.append(
            f"The blended tables are dated {young.listed[0]} and {old.listed[0]}, so the result has no year."
        )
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
        warnings=tuple(warnings),
        **inherited_paths(young=young, old=old),
    )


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
