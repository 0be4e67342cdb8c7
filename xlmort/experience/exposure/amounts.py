"""Amounts, such as pensions: reading the column that weights a study, and adding up a life's tranches.

Rows of one life that are in force at the same time are tranches. The life's amount is then their total.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import error_prefix, normalise_name
from xlmort.experience.exposure.covariates import Covariate, covariate_of
from xlmort.valuation.members.in_force import MembershipSpells, life_numbers
from xlmort.valuation.members.members import Members

PENSION = Covariate("pension", is_field=True)

_DECIMALS = 7  # of a year: closer moments are the same moment


def weight_column(members: Members, weight: str | None) -> tuple[Covariate | None, dict[int, str]]:
    """The column that the option `weight` names, or None for lives, and the rows whose amount cannot be used."""
    if weight is None or normalise_name(weight) in ("lives", "none"):
        return None, {}
    with error_prefix("option weight"):
        column = covariate_of(members, "pension" if normalise_name(weight) == "amounts" else weight, with_time=False)
        amounts = column.numbers(members)
    faults = {int(row): f"the {column.name} is blank or negative." for row in np.flatnonzero(~(amounts >= 0))}
    return column, faults | column.faults(members)


def with_life_totals(members: Members, columns: Collection[Covariate], rows: Ints | None = None) -> Members:
    """The members with each life's total in these columns. With `rows`, those rows hold the total of `rows` alone."""
    if members.ids.is_unique or not columns:
        return members
    lives, totals = life_numbers(members)[0], {}
    for column in columns:
        amounts = column.numbers(members)
        totals[column] = _totals(lives, amounts)[lives]
        if rows is not None:
            totals[column][rows] = _totals(lives[rows], amounts[rows])[lives[rows]]
    return _with_columns(members, totals)


class CombinedSpells(NamedTuple):
    """Spells that are cut wherever a life's total changes, and members with a new row for each such total."""

    members: Members
    rows: Ints  # positions among these members
    source: Ints  # the spell from which each was cut
    times: MembershipSpells


def combine_tranches(
    members: Members,
    columns: Collection[Covariate],
    rows: Ints,
    lives: Ints,
    recorded: MembershipSpells,
    counted: MembershipSpells,
) -> CombinedSpells:
    """Give each spell the total amounts of the life's rows that are in force during it.

    `recorded` are the rows' own times, and `counted` are those times without overlaps. A tranche counts only from its
    own entry. Otherwise a large total would imply survival until that entry.
    """
    unchanged = CombinedSpells(members, rows, np.arange(len(rows)), counted)
    opens = np.minimum(recorded.entry, counted.exit)
    shared = np.flatnonzero(np.isin(lives, lives[counted.entry > opens]))
    if not (columns and shared.size):
        return unchanged
    # Number the moments so that each life's are consecutive. An interval takes the number of its first moment.
    moments = np.concatenate([opens[shared], counted.entry[shared], counted.exit[shared]])
    distinct, ranks = np.unique(moments.round(_DECIMALS), return_inverse=True)
    keys = np.tile(lives[shared], 3) * len(distinct) + ranks
    _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
    first, first_counted, last = numbers.reshape(3, -1)
    tranche, covered = _intervals(first, last - first)

    # A spell with no time of its own may still hold the death, at the total of the interval before it.
    is_instant = first_counted == last
    piece, interval = _intervals(first_counted, np.maximum(last - first_counted, 1))
    entry = np.where(is_instant[piece], counted.entry[shared][piece], moments[examples][interval])
    is_last = interval + 1 >= last[piece]
    left = np.where(is_last, counted.exit[shared][piece], moments[examples][np.where(is_last, 0, interval + 1)])
    # Rows that never had any time are in force only with each other, so they are numbered after the intervals.
    timeless = np.flatnonzero(first == last)
    tranche, covered = np.append(tranche, timeless), np.append(covered, len(examples) + last[timeless])
    interval = np.where((first == last)[piece], len(examples) + interval, interval - is_instant[piece])

    tranche_rows, copied = rows[shared][tranche], rows[shared][piece]
    totals = {}
    for column in columns:
        amounts = column.numbers(members)
        totals[column] = np.append(amounts, _totals(covered, amounts[tranche_rows])[interval])
        totals[column][rows[shared]] = np.nan  # the new rows take their place
    extended = _with_columns(_with_copies(members, copied, interval, tranche_rows, covered), totals)
    alone = np.setdiff1d(unchanged.source, shared, assume_unique=True)
    source = np.append(alone, shared[piece])
    times = MembershipSpells(
        counted.birth[source],
        np.append(counted.entry[alone], entry),
        np.append(counted.exit[alone], left),
        np.append(counted.died[alone], counted.died[shared][piece] & is_last),
        counted.dated,
    )
    return CombinedSpells(extended, np.append(rows[alone], len(members.ids) + np.arange(len(piece))), source, times)


def _intervals(first: Ints, number: Ints) -> tuple[Ints, Ints]:
    """Pairs of a position and an interval: each position has `number` intervals, counted on from its `first`."""
    position = np.repeat(np.arange(len(first)), number)
    return position, (first - np.cumsum(number) + number)[position] + np.arange(len(position))


def _totals(groups: Ints, amounts: Floats) -> Floats:
    """Each group's total. It is blank only if all of its amounts are blank."""
    return np.where(np.bincount(groups, ~np.isnan(amounts)) > 0, np.bincount(groups, np.nan_to_num(amounts)), np.nan)


def _with_copies(members: Members, copied: Ints, interval: Ints, tranche_rows: Ints, covered: Ints) -> Members:
    """The members with copies of some rows at the end. A copy has the faults of every tranche in its interval."""
    size = len(members.ids)
    order, field_faults = np.append(np.arange(size), copied), {}
    for field, faults in members.field_faults.items():
        reasons = {covered[i]: faults[tranche_rows[i]] for i in np.flatnonzero(np.isin(tranche_rows, list(faults)))}
        faulty = np.flatnonzero(np.isin(interval, list(reasons)))
        field_faults[field] = {**faults, **{size + int(i): reasons[interval[i]] for i in faulty}}
    return replace(
        members,
        fields=members.fields.iloc[order],
        factors=members.factors.iloc[order],
        ids=members.ids[order],
        field_faults=field_faults,
        rule_names={field: pd.Categorical(names[order]) for field, names in members.rule_names.items()},
        tranches=[part._replace(amounts=part.amounts[order]) for part in members.tranches],
    )


def _with_columns(members: Members, columns: dict[Covariate, Floats]) -> Members:
    fields, others = (
        {column.name: values for column, values in columns.items() if column.is_field == is_field}
        for is_field in (True, False)
    )
    return replace(members, fields=members.fields.assign(**fields), factors=members.factors.assign(**others))
