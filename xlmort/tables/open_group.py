"""A source whose last age is an open group, such as "85 and over", and the rates through that group."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints, distinct, span_array
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.spans import ALL_YEARS
from xlmort.core.warnings import warn
from xlmort.sources.layouts.panel import Panel
from xlmort.tables.old_age_curves import FIRST_FITTED_AGE, LAST_AGE, LogisticCurve, level_for_expectancy
from xlmort.tables.surface import Lookup, grid_lookup, piecewise
from xlmort.tables.table import LOWEST_CLOSING_AGE, Table, force_of

_AGES_BEFORE_GROUP = 10  # to which the curve is fitted, or all from 80 if those are more
_COMPARED_AGES = 15
_FEWEST_COMPARED = 2  # lines before the open group's
_EXPECTANCY_ERROR = 0.1  # years; expectancies are printed to one decimal or two
_RATE_ERROR = 0.02  # relative


def with_last_group_opened(panel: Panel, certain_death: float | None) -> Panel:
    """The panel with a last group such as 85-120 read as 85+, if that is what it stands for.

    It does if its q is `certain_death`, which is 1 in the source's unit. For figures other than q, it does if it runs
    to the end of life and is wider than the group before.
    """
    start, width = panel.starts[-1], panel.ages.stop - panel.starts[-1]
    if width == 1 or len(panel.starts) == 1 or start >= LOWEST_CLOSING_AGE or not panel.entries.groups:
        return panel
    ages = range(panel.ages.start, start + 1)
    if certain_death is None:
        is_open = panel.ages[-1] >= LOWEST_CLOSING_AGE and width > start - panel.starts[-2]
    else:
        is_open = bool((panel.values[len(ages) - 1] == certain_death).all())
    if not is_open:
        return panel
    return replace(panel, ages=ages, values=panel.values[: len(ages)], entries=panel.entries._replace(open_age=True))


def through_open_group(table: Table, age: int, expectancy: Lookup | None) -> Table:
    """Replace the open age group that starts at `age` by Kannisto's curve, fitted to the ages before it.

    `expectancy` gives the group's own life expectancy, which is 1 / its death rate. Where that is known, the curve's
    level is moved to reproduce it. A group from 105 up has too few lives to matter, and stays one year of age.
    """
    if age >= LOWEST_CLOSING_AGE or table.closes_at < age:
        return table
    fitted, curve = span_array(ages_before(table.ages, age)), LogisticCurve(None)

    def added(at_ages: Ints, years: Ints, block: Block) -> Floats:
        columns, column_of = distinct(years)
        level, slope = curve.fit(fitted, table.lookup(fitted[:, None], columns[None, :], block))
        if expectancy is not None:
            level = level_for_expectancy(expectancy(np.array([age]), columns, block), age, level, slope)
        return curve.q(at_ages[..., None], level[column_of], slope[column_of])

    years = span_array(table.listed or ALL_YEARS[:1])
    ends = added(np.array([[age], [age + 1]]), years[None, :], CENTRAL) if len(fitted) > 1 else np.full(2, np.nan)
    if np.isnan(ends).all():
        warn(f"The open age group {age}+ is read as one year of age. Give more ages before it, to continue the table.")
        return table
    warn(
        f"{age}+ is an open age group. The table is continued through it by Kannisto's curve from ages "
        f"{fitted[0]}-{fitted[-1]}{'' if expectancy is None else ', matched to the life expectancy of the group'}. "
        "For another curve, use MORT_CLOSE."
    )
    if (ends[1] < ends[0]).any():
        warn(
            f"In some years the curve that continues the table from age {age} falls with age. "
            "Use MORT_CLOSE to fit the curve to other ages."
        )
    return replace(
        table,
        ages=range(table.ages.start, LAST_AGE + 1),
        lookup=lambda ages, years, block: piecewise(ages < age, table.lookup, added, ages, years, block),
        closes_at=LAST_AGE + 1,
        is_closed=True,
        open_age=age,
    )


def ages_before(ages: range, open_age: int) -> range:
    return range(max(ages.start, min(FIRST_FITTED_AGE, open_age - _AGES_BEFORE_GROUP)), open_age)


def continued(panel: Panel, q: Floats) -> Floats:
    """`q` by age and column, with single ages in place of its last row, the open group."""
    age, columns = panel.ages[-1], ALL_YEARS[: q.shape[1]]
    has_ended = (q[:-1] == 1).any(axis=0)
    if age >= LOWEST_CLOSING_AGE or has_ended.all():
        return q
    expectancy = np.array([[_expectancy(panel, q[:, column], column) for column in range(len(columns))]])
    table = Table(
        name="",
        ages=panel.ages,
        years=columns,
        listed=columns,
        lookup=grid_lookup(q, panel.ages, columns),
        closes_at=age,
        is_closed=False,
    )
    known = grid_lookup(expectancy, range(age, age + 1), columns) if np.isfinite(expectancy).any() else None
    table = through_open_group(table, age, known)
    rates = table.grid(table.ages, columns)[..., 0]
    return np.where(has_ended & (np.array(table.ages) >= age)[:, None], 1.0, rates)


def _expectancy(panel: Panel, q: Floats, column: int) -> float:
    """The open group's life expectancy, or NaN: from a life table's ex, or else 1 / the group's death rate.

    The columns ex and mx are known by agreeing with q at the ages before, which tells the sexes apart in any language.
    """
    own = float(1 / force_of(q[-1])) if 0 < q[-1] < 1 else np.nan
    ages, beside = _figures_beside(panel, column)
    if len(ages) <= _FEWEST_COMPARED:
        return own
    # From each age in the source to the next, which in an abridged table is several years on.
    rates, lines = q[ages[0] - panel.ages.start : -1], ages - ages[0]
    survivors = np.cumprod(np.append(1, 1 - rates))
    alive, lived = survivors[lines], np.add.reduceat((survivors[:-1] + survivors[1:]) / 2, lines[:-1])
    complete = np.hstack([beside, beside + 0.5])  # the column may be curtate
    with np.errstate(divide="ignore", invalid="ignore"):
        implied = (np.cumsum(lived[::-1])[::-1, None] + alive[-1] * complete[-1]) / alive[:-1, None]
        errors = np.nan_to_num(np.abs(implied - complete[:-1]).mean(axis=0), nan=np.inf)
        if errors.min() < _EXPECTANCY_ERROR:
            return float(complete[-1, errors.argmin()])
        errors = np.abs(beside[:-1] * (lived / -np.diff(alive))[:, None] - 1).mean(axis=0)
    errors = np.where((errors < _RATE_ERROR) & (beside[-1] > 0) & (beside[-1] < 1), errors, np.inf)
    return float(1 / beside[-1, errors.argmin()]) if np.isnan(own) and errors.min() < np.inf else own


def _figures_beside(panel: Panel, column: int) -> tuple[Ints, Floats]:
    """The last ages that the source has lines for, and all its figures on those lines."""
    entries = panel.entries
    wanted = entries.ages >= panel.ages[-1] - _COMPARED_AGES
    if panel.years and entries.years is not None:
        wanted &= entries.years == panel.years[column]
    cells = np.flatnonzero(wanted)[np.argsort(entries.ages[wanted])]
    if not (entries.ages[cells] == panel.ages[-1]).any():
        cells = cells[:0]
    numbers = panel.grid.numbers
    figures = numbers[:, entries.columns[cells]].T if entries.transposed else numbers[entries.rows[cells]]
    return entries.ages[cells].astype(np.int64), np.asarray(figures)
