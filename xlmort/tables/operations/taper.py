"""Tapering an improvement scale to zero at the highest ages."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.core.schedules import ScheduleLike, as_schedule
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE, format_span, overlap
from xlmort.tables.scale import Scale, year_by_year
from xlmort.tables.surface import Lookup, piecewise

Shape = Literal["linear", "smooth"]


@recorded
def taper(
    scale: Scale, to_age: ScheduleLike, from_age: int | None = None, *, anchor: int = 1, shape: Shape = "linear"
) -> Scale:
    """Run a scale's improvement down from its rate at `from_age` to 0 at `to_age`, and return the new scale.

    `from_age` defaults to the scale's last age. `to_age` is an age, or a schedule of ages by year. `anchor=5` starts
    from the mean of the five ages up to `from_age`. The descent is a straight line, or with `shape=smooth` a cubic that
    is level at both ends.
    """
    start = scale.ages[-1] if from_age is None else from_age
    if start not in scale.ages:
        raise MortError(
            f"from_age: {start} is outside the scale's ages, {format_span(scale.ages)}. Give one of those ages."
        )
    if not 1 <= anchor <= start - scale.ages.start + 1:
        raise MortError(
            f"option anchor: must be from 1 to {start - scale.ages.start + 1}, which is the number of the scale's "
            f"ages up to {start}."
        )
    with error_prefix("to_age"):
        limits = as_schedule(to_age, "year", ALL_YEARS)
        if not start < limits.values.min() <= limits.values.max() <= OLDEST_AGE:
            raise MortError(f"must be above from_age, {start}, and at most {OLDEST_AGE}. Raise it, or lower from_age.")
    anchor_ages = np.arange(start - anchor + 1, start + 1)[:, None]

    def tapered(ages: Ints, years: Ints, block: Block) -> Floats:
        columns, column_of = distinct(years)
        initial = scale.lookup(anchor_ages, columns[None, :], block).mean(axis=0)
        u = np.minimum((ages - start) / (limits.stepped(years) - start), 1)
        remaining = 1 - u if shape == "linear" else smooth_descent(u)
        return np.asarray(remaining[..., None] * initial[column_of])

    def joined(below: Lookup, above: Lookup) -> Lookup:
        return lambda ages, years, block: piecewise(ages <= start, below, above, ages, years, block)

    listed = scale.listed
    if not limits.is_constant:
        changes = [*listed[:1], *listed[-1:], int(limits.labels[0]), int(limits.labels[-1])]
        listed = overlap(scale.years, range(min(changes), max(changes) + 1))
    return replace(
        scale,
        name=f"{scale.name} tapered",
        ages=range(scale.ages.start, math.ceil(limits.values.max()) + 1),
        listed=listed,
        lookup=joined(scale.lookup, tapered),
        compounding=lambda year: joined(scale.compounding(year), year_by_year(tapered)(year)),
    )


def smooth_descent(u: Floats) -> Floats:
    """The cubic that falls from 1 at u = 0 to 0 at u = 1, and is level at both."""
    return 1 - 3 * u**2 + 2 * u**3
