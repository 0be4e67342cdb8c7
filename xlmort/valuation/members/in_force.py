"""Spells of membership, and which rows are in force at a valuation date."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import count
from xlmort.core.warnings import warn_of_no_effect
from xlmort.tables.survival import TINY
from xlmort.valuation.members.fields import HISTORY_HEADERS
from xlmort.valuation.members.members import Members

Deceased = Literal["warn", "skip"]
Leavers = Literal["value", "skip"]

A_DAY_OR_TWO = 2 / 365  # between spells that end on 31 December and start on 1 January there is no real gap
_SAME_BIRTH = 0.01  # years: births worked out from rounded ages differ by less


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


def id_numbers(members: Members) -> Ints:
    """A number for each row, shared by the rows with one id. A row without an id has a number of its own."""
    ids = members.ids
    if ids.is_unique:
        return np.arange(len(ids))
    lives = pd.factorize(ids)[0]
    return np.where((lives < 0) | (ids == ""), len(ids) + np.arange(len(ids)), lives)


def distinct_lives(lives: Ints, birth: Floats, sex: Floats) -> tuple[Ints, Flags]:
    """Number the lives anew, so that rows with one id but different births or sexes are different lives.

    Also returns the rows that differ from another of their id.
    """
    sex = np.nan_to_num(sex, nan=2)
    differs = (latest_by_life(birth, lives) - birth > _SAME_BIRTH) | (latest_by_life(sex, lives) != sex)
    if not differs.any():
        return lives, differs
    identities = pd.DataFrame({"life": lives, "birth": np.where(differs, birth.round(2), 0), "sex": sex})
    return np.asarray(identities.groupby(["life", "birth", "sex"], sort=False).ngroup()), differs


def life_numbers(members: Members) -> tuple[Ints, Flags]:
    """A number for each row, shared by the rows of one life; and the rows whose id is also that of somebody else."""
    lives = id_numbers(members)
    if members.ids.is_unique:
        return lives, np.zeros(len(lives), bool)
    birth, sex = members.column("birth") if "birth" in members.fields else -members.column("age"), members.column("sex")
    return distinct_lives(lives, birth, np.where(np.isnan(sex), latest_by_life(sex, lives), sex))


def latest_by_life(dates: Floats, lives: Ints) -> Floats:
    """For each row, the last of these moments among its life's rows; NaN if they have none."""
    last = np.full(lives.max(initial=0) + 1, np.nan)
    np.fmax.at(last, lives, dates)
    return last[lives]


def in_force(members: Members, date: float, leavers: Leavers, deceased: Deceased) -> tuple[Flags, list[str], list[str]]:
    """The rows to value, the fields that decided it, and a warning of each kind of row that is left out."""
    if deceased == "skip" and not members.records_deaths:
        warn_of_no_effect(
            "here, since the members have no dates of death. Name their columns in MORT_MEMBERS.", deceased=deceased
        )
    several_spells = members.has_spells and not members.ids.is_unique
    skips_leavers = leavers == "skip" and bool({"exit", "exit_age"} & set(members.fields))
    if (
        not (members.records_deaths or several_spells or skips_leavers)
        or not (times := membership_spells(members)).dated
    ):
        warn_of_no_effect(
            "here, since the members have no dates of exit. Name their column in MORT_MEMBERS, as in exit=Header.",
            leavers=None if leavers == "value" else leavers,
        )
        return np.ones(len(members.ids), bool), [], []
    lives = life_numbers(members)[0]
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
