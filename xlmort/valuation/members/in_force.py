"""Spells of membership, and which rows are in force at a valuation date."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import count
from xlmort.tables.survival import TINY
from xlmort.valuation.members.fields import HISTORY_HEADERS
from xlmort.valuation.members.read import Members

Deceased = Literal["warn", "skip"]
Leavers = Literal["value", "skip"]

A_DAY_OR_TWO = 2 / 365  # between spells that end on 31 December and start on 1 January there is no real gap


class MembershipSpells(NamedTuple):
    """Each row's birth, entry and exit in decimal years, with NaN for a blank, and whether it ends in death.

    Records with ages and no dates are not `dated`. Their birth is 0, so that entry and exit are ages.
    """

    birth: Floats
    entry: Floats
    exit: Floats
    died: Flags
    dated: bool


def membership_spells(members: Members) -> MembershipSpells:
    def either(first: Floats, second: Floats) -> Floats:
        return np.where(np.isnan(first), second, first)

    column = members.column
    dated = bool({"birth", "entry", "exit", "death"} & set(members.fields))
    birth = column("birth", np.nan if dated else 0)
    for event in ("entry", "exit"):
        if f"{event}_age" in members.fields:
            birth = either(birth, column(event) - column(f"{event}_age"))
    entry, left = (either(column(event), birth + column(f"{event}_age")) for event in ("entry", "exit"))
    # A date of death may stand on each of a member's spells, or long after the last.
    death = column("death")
    ends_in_death = ~np.isnan(death) & ~(death > left + TINY)
    died = ends_in_death | ((column("died") == 1) & np.isnan(death))
    return MembershipSpells(birth, entry, np.where(ends_in_death, death, left), died, dated)


def life_numbers(members: Members) -> Ints:
    """A number for each row, shared by the rows with one id. A row without an id is a life of its own."""
    ids = members.ids
    if ids.is_unique:
        return np.arange(len(ids))
    lives = pd.factorize(ids)[0]
    return np.where((lives < 0) | (ids == ""), len(ids) + np.arange(len(ids)), lives)


def latest_by_life(dates: Floats, lives: Ints) -> Floats:
    """For each row, the last of these moments among its life's rows; NaN if they have none."""
    last = np.full(lives.max(initial=0) + 1, np.nan)
    np.fmax.at(last, lives, dates)
    return last[lives]


def in_force(members: Members, date: float, leavers: Leavers, deceased: Deceased) -> tuple[Flags, list[str], list[str]]:
    """The rows to value, the fields that decided it, and a warning of each kind of row that is left out."""
    several_spells = members.has_spells and not members.ids.is_unique
    if not (members.records_deaths or several_spells) or not (times := membership_spells(members)).dated:
        return np.ones(len(members.ids), bool), [], []
    lives = life_numbers(members)
    death = np.fmin(members.column("death"), np.where(times.died, np.nan_to_num(times.exit), np.nan))
    dead = latest_by_life(death, lives) < date - TINY
    later = ~dead & (times.entry > date + TINY)
    last_entry = latest_by_life(np.where(later, np.nan, times.entry), lives)
    followed = (last_entry > times.entry) & (times.exit <= last_entry + A_DAY_OR_TWO)
    replaced = ~dead & ~later & followed
    # Those still there when the records were closed have an exit too, but have not left.
    closed = np.nanmax(times.exit, initial=-np.inf) if not np.isnan(times.exit).any() else np.inf
    gone = ~(dead | later | replaced) & (times.exit < min(date, closed) - A_DAY_OR_TWO)
    kinds = {"of members who had died": dead, "beginning after the date": later, "replaced by a later spell": replaced}
    kinds |= {"of members who had left": gone & (leavers == "skip")}
    reported = {kind: rows for kind, rows in kinds.items() if rows is not dead or deceased == "warn"}
    left_out = [f"{count(int(rows.sum()), 'row')} {kind}" for kind, rows in reported.items() if rows.any()]
    warnings = [f"Not valued: {'; '.join(left_out)}."] if left_out else []
    if dead.any() and deceased == "warn":
        warnings[0] += " If the records are meant to include the dead, add deceased=skip."
    if gone.any() and leavers == "value":
        warnings.append(
            f"Valued although they had left: {count(int(gone.sum()), 'member')}. "
            "Add leavers=skip if they are owed nothing."
        )
    return ~np.logical_or.reduce(list(kinds.values())), list(HISTORY_HEADERS), warnings
