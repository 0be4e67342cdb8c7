"""One table for the young and another for the old."""

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.core.spans import format_span
from xlmort.tables.checks import mixed_sexes, shared_sex
from xlmort.tables.surface import common_years, inherited_paths, piecewise
from xlmort.tables.table import Table


@recorded
def blend(young: Table, old: Table, from_age: int, to_age: int | None = None) -> Table:
    """`young` below `from_age`, `old` from `to_age`, and linear in q between. Without `to_age`, a plain splice."""
    end = from_age if to_age is None else to_age
    if end < from_age:
        raise MortError(f"to_age: {end} is below from_age, {from_age}. Swap them.")
    first_mixed = min(from_age + 1, end)
    if not young.ages.start < end <= young.ages.stop or young.ages.start > from_age:
        raise MortError(f"young: has ages {format_span(young.ages)}, but is needed up to {end - 1}. Move the join.")
    if first_mixed not in old.ages or end not in old.ages:
        raise MortError(f"old: has ages {format_span(old.ages)}, but is needed from {first_mixed}. Move the join.")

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
