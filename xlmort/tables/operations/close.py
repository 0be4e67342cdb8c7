"""Closing a table: extrapolating its rates to the highest ages, year by year and path by path.

kannisto   logit μ(x) = a + b (x - 80), by least squares
thatcher   the same curve, by Poisson likelihood (model 6 of Thatcher 1999, as Tomas and Planchet use it)
denuit     ln q(x) = c (130 - x)², by least squares
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct, span_array
from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.result import recorded
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE, SpanLike, as_span, covers, format_span
from xlmort.tables.old_age_curves import (
    DENUIT_LIMIT,
    FIRST_FITTED_AGE,
    LAST_AGE,
    Coefficients,
    DenuitCurve,
    LogisticCurve,
)
from xlmort.tables.open_group import ages_before
from xlmort.tables.surface import piecewise
from xlmort.tables.table import LOWEST_CLOSING_AGE, Table

Join = Literal["none", "level"]

METHODS = ("kannisto", "thatcher", "denuit")


@recorded
def close(
    table: Table,
    method: str = "kannisto",
    ages: SpanLike | None = None,
    to_age: int = LAST_AGE,
    *,
    from_age: int | None = None,
    join: Join = "none",
) -> Table:
    """Extend a table to `to_age` with a curve fitted to its rates at `ages`, and return the closed table.

    `method` is `kannisto`, `thatcher` or `denuit`, and `ages` defaults to those from 80. The curve is fitted in each
    year and on each path. It is used from the first age that has no rate, or from `from_age` to replace the table's own
    rates. `join=level` moves it to meet the last rate that is kept. Of a table that was continued through an open age
    group, another `method`, `ages` or `join` replaces that continuation.
    """
    with error_prefix("method"):
        method = match_choice(method, METHODS, "method")
    oldest = DENUIT_LIMIT if method == "denuit" else OLDEST_AGE
    if not LOWEST_CLOSING_AGE <= to_age <= oldest:
        raise MortError(f"to_age: must be from {LOWEST_CLOSING_AGE} to {oldest} for the table to count as closed.")
    if table.open_age is not None and from_age is None:
        if (method, ages, join) != ("kannisto", None, "none"):
            from_age, ages = table.open_age, ages_before(table.ages, table.open_age) if ages is None else ages
        elif to_age == table.ages[-1]:
            return table
        else:  # the same curve, to another age
            from_age, ages = min(to_age, table.closes_at), range(table.open_age, table.closes_at)
    first = table.closes_at if from_age is None else from_age
    if from_age is None and (first in table.ages or first > to_age):
        warning = (
            f"The table already ends at age {table.ages[-1]}, so nothing is added. "
            "To replace its highest ages with the curve, give the option from_age."
        )
        return replace(table, warnings=(warning,))
    if not table.ages.start < first <= min(table.closes_at, to_age):
        raise MortError(f"option from_age: must be from {table.ages.start + 1} to {min(table.closes_at, to_age)}.")
    with error_prefix("ages"):
        fitted = range(max(FIRST_FITTED_AGE, table.ages.start), first) if ages is None else as_span(ages)
        if len(fitted) < 2 or not covers(range(table.ages.start, table.closes_at), fitted):
            own = format_span(range(table.ages.start, table.closes_at))
            raise MortError(
                f"the curve must be fitted to two or more of the table's ages, {own}. Give a span within those. "
                "The default is the ages from 80."
            )
    curve = (
        DenuitCurve()
        if method == "denuit"
        else LogisticCurve(_weights(table, fitted) if method == "thatcher" else None)
    )

    def coefficients(years: Ints, block: Block) -> Coefficients:
        level, slope = curve.fit(span_array(fitted), table.lookup(span_array(fitted)[:, None], years[None, :], block))
        if join == "level":
            return curve.through(first - 1, table.lookup(np.array([first - 1]), years, block), slope)
        return level, slope

    def added(at_ages: Ints, years: Ints, block: Block) -> Floats:
        columns, column_of = distinct(years)
        level, slope = coefficients(columns, block)
        return curve.q(at_ages[..., None], level[column_of], slope[column_of])

    years = span_array(table.listed or ALL_YEARS[:1])
    ends = added(np.array([[first], [first + 1]]), years[None, :], CENTRAL)
    if np.isnan(ends).all():
        raise MortError(f"ages: the rates at {format_span(fitted)} do not determine the curve. Choose other ages.")
    falling = (ends[1] < ends[0]).any()
    return replace(
        table,
        name=f"{table.name} closed",
        ages=range(table.ages.start, to_age + 1),
        lookup=lambda ages, years, block: piecewise(ages < first, table.lookup, added, ages, years, block),
        closes_at=min(to_age + 1, oldest) if method == "denuit" else to_age + 1,
        is_closed=True,
        open_age=None,
        warnings=(
            (
                f"In some years the curve fitted at ages {format_span(fitted)} falls with age. "
                "Fit it to other ages, or graduate the rates first."
            ),
        )
        if falling
        else (),
    )


def _weights(table: Table, ages: range) -> Callable[[Floats], Floats]:
    """Exposures for the likelihood: those of the fit's last year, or else the table's own survivors."""
    if table.exposures is not None:
        exposures = table.exposures.reindex(ages).to_numpy()
        if (exposures > 0).sum() >= 2 and not np.isnan(exposures).any():
            return lambda q: exposures[:, None, None]
    return lambda q: np.cumprod(np.concatenate([np.ones_like(q[:1]), 1 - q[:-1]]), axis=0)
