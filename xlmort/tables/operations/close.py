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
from xlmort.tables.surface import piecewise
from xlmort.tables.table import LOWEST_CLOSING_AGE, Table, force_of, q_of

Join = Literal["none", "level"]
Coefficients = tuple[Floats, Floats]  # a level and a slope for each year and path

METHODS = ("kannisto", "thatcher", "denuit")
_FIRST_FITTED_AGE = 80
_DENUIT_LIMIT = 130
_HIGHEST_FORCE = 0.999


@recorded
def close(
    table: Table,
    method: str = "kannisto",
    ages: SpanLike | None = None,
    to_age: int = 120,
    *,
    from_age: int | None = None,
    join: Join = "none",
) -> Table:
    """Extend a table to `to_age` with a curve fitted to its rates at `ages`, and return the closed table.

    `method` is `kannisto`, `thatcher` or `denuit`, and `ages` defaults to those from 80. The curve is fitted in each
    year and on each path. It is used from the first age that has no rate, or from `from_age` to replace the table's own
    rates. `join=level` moves it to meet the last rate that is kept.
    """
    with error_prefix("method"):
        method = match_choice(method, METHODS, "method")
    first = table.closes_at if from_age is None else from_age
    oldest = _DENUIT_LIMIT if method == "denuit" else OLDEST_AGE
    if not LOWEST_CLOSING_AGE <= to_age <= oldest:
        raise MortError(f"to_age: must be from {LOWEST_CLOSING_AGE} to {oldest} for the table to count as closed.")
    if from_age is None and (first in table.ages or first > to_age):
        warning = (
            f"The table already ends at age {table.ages[-1]}, so nothing is added. To replace rates, give from_age."
        )
        return replace(table, warnings=(warning,))
    if not table.ages.start < first <= min(table.closes_at, to_age):
        raise MortError(f"option from_age: must be from {table.ages.start + 1} to {min(table.closes_at, to_age)}.")
    with error_prefix("ages"):
        fitted = range(max(_FIRST_FITTED_AGE, table.ages.start), first) if ages is None else as_span(ages)
        if len(fitted) < 2 or not covers(range(table.ages.start, table.closes_at), fitted):
            own = format_span(range(table.ages.start, table.closes_at))
            raise MortError(
                f"the curve needs two or more of the table's ages, {own}; by default those from 80. Give some."
            )
    curve = _Denuit() if method == "denuit" else _Logistic(_weights(table, fitted) if method == "thatcher" else None)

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
        warnings=(f"In some years the curve fitted at ages {format_span(fitted)} falls with age.",) if falling else (),
    )


def _weights(table: Table, ages: range) -> Callable[[Floats], Floats]:
    """Exposures for the likelihood: those of the fit's last year, or else the table's own survivors."""
    if table.exposures is not None:
        exposures = table.exposures.reindex(ages).to_numpy()
        if (exposures > 0).sum() >= 2 and not np.isnan(exposures).any():
            return lambda q: exposures[:, None, None]
    return lambda q: np.cumprod(np.concatenate([np.ones_like(q[:1]), 1 - q[:-1]]), axis=0)


class _Logistic:
    """logit μ = level + slope × (age - 80), by least squares or, given exposures, by Poisson likelihood."""

    def __init__(self, exposures: Callable[[Floats], Floats] | None) -> None:
        self.exposures = exposures

    def q(self, ages: Ints, level: Floats, slope: Floats) -> Floats:
        return q_of(_logistic(level + slope * (ages - _FIRST_FITTED_AGE)))

    def through(self, age: int, q: Floats, slope: Floats) -> Coefficients:
        return _logit(np.minimum(force_of(q), _HIGHEST_FORCE)) - slope * (age - _FIRST_FITTED_AGE), slope

    def fit(self, ages: Ints, q: Floats) -> Coefficients:
        x, force = (ages - _FIRST_FITTED_AGE)[:, None, None], force_of(q)
        # A wild path may be above the curve's ceiling at nearly every age. It is then closed just below that.
        force = np.where((force < _HIGHEST_FORCE).sum(axis=0) < len(ages) / 2, np.minimum(force, _HIGHEST_FORCE), force)
        logits = _logit(force)
        usable = ~np.isnan(logits)  # a force of 0, or of 1 or more, lies on no such curve
        level, slope = _least_squares_line(x, np.where(usable, logits, 0), usable * ~np.isnan(q).any(axis=0))
        if self.exposures is None:
            return level, slope
        exposures, force = self.exposures(q) * np.isfinite(force), np.minimum(force, _HIGHEST_FORCE)
        least_squares, at_ceiling = (level, slope), (force == _HIGHEST_FORCE).any(axis=0)
        for _ in range(100):
            mu = _logistic(level + slope * x)
            curvature = np.maximum(1 - 2 * mu + force, (1 - mu) / 10)  # Newton's, kept positive
            with np.errstate(divide="ignore", invalid="ignore"):
                change = _least_squares_line(x, (force - mu) / (mu * curvature), exposures * mu * (1 - mu) * curvature)
            # Each fit stops on its own, so that its result does not depend on the others in the block.
            moving = np.abs(change[0]) + len(ages) * np.abs(change[1]) > 1e-11
            length = moving / np.maximum(np.abs(change[0]) + len(ages) * np.abs(change[1]), 1)  # short steps are safe
            level, slope = level + length * change[0], slope + length * change[1]
            if not moving.any():
                break
        moving |= np.isnan(slope)
        # At the ceiling the likelihood may have no maximum, and least squares stands.
        return np.where(moving, np.where(at_ceiling, least_squares[0], np.nan), level), np.where(
            moving, least_squares[1], slope
        )


class _Denuit:
    """ln q = slope × (130 - age)², by least squares."""

    def q(self, ages: Ints, level: Floats, slope: Floats) -> Floats:
        return np.asarray(np.exp(level + slope * (_DENUIT_LIMIT - ages) ** 2))

    def through(self, age: int, q: Floats, slope: Floats) -> Coefficients:
        return self.fit(np.array([age]), q[None])

    def fit(self, ages: Ints, q: Floats) -> Coefficients:
        squares = np.where(q == 0, 0.0, ((_DENUIT_LIMIT - ages) ** 2)[:, None, None])
        with np.errstate(invalid="ignore"):
            slope = (squares * np.log(np.where(q == 0, 1, q))).sum(axis=0) / (squares**2).sum(axis=0)
        return np.zeros_like(slope), slope


def _least_squares_line(x: Ints, y: Floats, weights: Floats) -> Coefficients:
    """Weighted least squares down the first axis."""
    with np.errstate(divide="ignore", invalid="ignore"):
        total = weights.sum(axis=0)
        centre = (weights * x).sum(axis=0) / total
        weighted_offsets = weights * (x - centre)
        slope = (weighted_offsets * y).sum(axis=0) / (weighted_offsets * (x - centre)).sum(axis=0)
        return (weights * y).sum(axis=0) / total - slope * centre, slope


def _logit(force: Floats) -> Floats:
    inside = np.where((force > 0) & (force < 1), force, np.nan)
    return np.asarray(np.log(inside / (1 - inside)))


def _logistic(logit: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(1 / (1 + np.exp(-logit)))
