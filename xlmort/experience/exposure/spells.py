"""From member records to spells at risk: validated, free of overlaps, and clipped to the study.

A life may have several spells. By lives, no time counts twice and a life dies only once.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, count
from xlmort.core.plausibility import check_study_start
from xlmort.core.spans import OLDEST_AGE
from xlmort.core.warnings import warn_of_no_effect
from xlmort.experience.exposure import checks
from xlmort.experience.exposure.amounts import combine_tranches
from xlmort.experience.exposure.birthdays import Birthdays, birthdays, next_day
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.exposure.reconciliation import Reconciliation
from xlmort.experience.exposure.study import Study
from xlmort.tables.survival import TINY
from xlmort.valuation.members.fields import HISTORY_HEADERS
from xlmort.valuation.members.in_force import (
    MembershipSpells,
    distinct_lives,
    id_numbers,
    latest_by_life,
    membership_spells,
)
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.liability import reasons_by_row

_NOMINAL_YEAR = 2000
_OLD_FOR_A_MEMBER = 115
_NO_TIME = "the exit is the entry, so there is no time at risk."


@dataclass(frozen=True, eq=False)
class Spells:
    """The periods at risk in a study, in decimal years. Each runs from `entry` to `exit`, a death if `died`."""

    members: Members  # with added rows that hold the totals of tranches, if there are any
    study: Study
    rows: Ints  # positions among the members
    lives: Ints
    birthdays: Birthdays
    entry: Floats
    exit: Floats
    died: Flags
    life_dies: Flags  # in the records, though perhaps in another spell or after the study
    nominal_year: int | None  # for records without dates, whose clock is the age
    reconciliation: Reconciliation

    def column(self, field: str) -> Floats:
        return self.members.column(field)[self.rows]


def spells_of(
    members: Members,
    study: Study,
    unusable: Mapping[int, str],
    by_sex: bool = False,
    policies: bool = False,
    totals: Collection[Covariate] = (),
) -> Spells:
    """The members' spells within the study, with a reconciliation of what was left out.

    `unusable` holds further bad rows, with reasons. `by_sex` makes a blank sex a bad row. With `policies`, as for
    exposure by amounts, overlapping rows of one life all count. Otherwise they count once, with the columns in `totals`
    added up.
    """
    _require_history(members)
    times, reconciliation = membership_spells(members), Reconciliation(members)
    late = _deaths_after_leaving(members, times)
    reconciliation.deaths["in the records"] = int(times.died.sum() + late.sum())
    nominal_year = None if times.dated else _nominal_year(study, reconciliation)
    opens, closes = (study.start, study.end) if times.dated else (-math.inf, math.inf)
    wanted = members.column("sex") != {"male": 0, "female": 1}.get(study.sex, np.nan)
    reconciliation.deaths["of the other sex"] = int(times.died[~wanted].sum())
    if times.dated and not np.isnan(times.entry).all():
        check_study_start(opens, float(np.nanmin(times.entry)))
    if study.exit_day == "included" and not (~times.died & (times.exit < closes)).any():
        warn_of_no_effect("here, since no survivor has an exit in the study. Remove it.", exit_day=study.exit_day)
    times = _with_open_ends(members, times, wanted, opens, closes, reconciliation)
    faults = {**unusable, **_faults(members, times, closes, ["sex"] if by_sex or study.sex != "total" else [])}
    rows = _valid_rows(wanted, {row: why for row, why in faults.items() if wanted[row]}, times, study, reconciliation)
    times = MembershipSpells(times.birth[rows], times.entry[rows], times.exit[rows], times.died[rows], times.dated)
    lives, recorded = id_numbers(members)[rows], int(times.died.sum())
    reconciliation.deaths["after the member's exit"] = int(late.sum())
    reconciliation.query(
        np.flatnonzero(late & wanted), "the date of death is after the exit, so the death is not counted."
    )
    if study.exit_day == "included":
        if not times.dated or "exit_age" in members.fields:
            raise MortError("option exit_day: needs dates of exit, but the records have ages. Remove the option.")
        times = times._replace(exit=np.where(times.died, times.exit, next_day(times.exit)))
    no_time = ~times.died & (times.exit <= times.entry + TINY) & (times.entry < closes)
    reconciliation.note(rows[no_time], _NO_TIME)
    reconciliation.warnings += checks.unexposed_survivor_warnings(no_time, times.died)
    reconciliation.warnings += checks.missing_id_warnings(members)
    spell_members, spell_rows = members, rows
    if not members.ids.is_unique:
        lives, differs = distinct_lives(lives, times.birth, members.column("sex")[rows])
        reconciliation.query(
            rows[differs], "the id is also that of a row with another birth or sex; taken as different lives."
        )
        reconciliation.warnings += checks.lost_day_warnings(times, lives) if times.dated else []
        counted = _without_overlaps(times, lives, rows, reconciliation, policies, bool(totals))
        spell_members, spell_rows, source, times = combine_tranches(members, totals, rows, lives, times, counted)
        rows, lives = rows[source], lives[source]
    reconciliation.deaths["recorded more than once"] = recorded - int(times.died.sum())

    by_days = members.births_are_dates and not {"entry_age", "exit_age"} & set(members.fields)
    born = birthdays(times.birth, by_days)
    first, last = np.maximum(times.birth, opens), np.full(len(rows), closes)
    if study.ages:
        first = np.maximum(first, born.reaching(study.ages.start))
        last = np.minimum(last, born.reaching(study.ages.stop))
    died = times.died & (times.exit > first - TINY) & (times.exit < last - TINY)
    entry, left = np.maximum(times.entry, first), np.minimum(times.exit, last)
    reconciliation.deaths["outside the period or ages"] = int((times.died & ~died).sum())
    reconciliation.deaths["counted"] = int(died.sum())
    at_risk = left > entry + TINY
    if not at_risk.any():
        span = f"{times.entry.min():.6g} to {times.exit.max():.6g}"
        raise MortError(
            f"members: have no time at risk in the study. The records run from {span}. "
            f"Check the options start, end and ages."
        )
    unexposed = died & (latest_by_life(1.0 * at_risk, lives) == 0)
    reconciliation.query(rows[unexposed], "a death with no time at risk; it is counted.")
    reconciliation.query(
        rows[left - times.birth > _OLD_FOR_A_MEMBER], f"at risk above age {_OLD_FOR_A_MEMBER}; check the dates."
    )
    reconciliation.warnings += checks.rounded_date_warnings(members, times, rows, lives, born)
    kept = at_risk | died
    entry, left, died = np.minimum(entry, left)[kept], left[kept], died[kept]
    reconciliation.warnings += checks.missing_death_warnings(
        MembershipSpells(times.birth[kept], entry, left, died, times.dated)
    )
    return Spells(
        spell_members,
        study,
        spell_rows[kept],
        lives[kept],
        born.take(kept),
        entry,
        left,
        died,
        latest_by_life(1.0 * times.died, lives)[kept] > 0,
        nominal_year,
        reconciliation,
    )


def _require_history(members: Members) -> None:
    if members.history_error:
        raise MortError(f"members: {members.history_error}")
    if not {"died", "death"} & set(members.fields):
        raise MortError(
            "members: have no column that says who died. Name it in MORT_MEMBERS, as in died=Status; dead=D."
        )
    if not members.records_deaths:
        raise MortError("members: have no column of exits. Name it in MORT_MEMBERS, as exit=Header or exit_age=Header.")


def _nominal_year(study: Study, reconciliation: Reconciliation) -> int:
    year = math.floor(study.start) if math.isfinite(study.start) else _NOMINAL_YEAR
    if year + 1 < study.end < math.inf:
        raise MortError(
            "end: the records have ages but no dates, so the study cannot have an end. "
            "Add a column of births, or remove end."
        )
    reconciliation.warnings.append(
        f"The records have no dates, so all their time is put in {year}. For another year, give the option start."
    )
    return year


def _with_open_ends(
    members: Members,
    times: MembershipSpells,
    wanted: Flags,
    opens: float,
    closes: float,
    reconciliation: Reconciliation,
) -> MembershipSpells:
    """A blank entry is before the study, and a survivor's blank exit after it."""
    wanted = wanted & ~np.isnan(times.birth)
    wanted[list(members.faults_in(HISTORY_HEADERS))] = False
    early, staying = np.isnan(times.entry) & wanted, np.isnan(times.exit) & ~times.died & wanted
    name_it = ""
    if np.isnan(times.entry).all():
        name_it = " If a column has the entries, name it in MORT_MEMBERS as entry=Header."
    if early.any() and math.isinf(opens) and times.dated:
        raise MortError(
            f"start: is needed, since there is no entry for {count(int(early.sum()), 'row')}. "
            f"Give the study's first year or day.{name_it}"
        )
    if staying.any() and math.isinf(closes) and times.dated:
        raise MortError(
            f"end: is needed, since there is no exit for {count(int(staying.sum()), 'row')}. "
            "Give the last year or day for which deaths are known. In MORT_EXPERIENCE, write it as the option end=2025."
        )
    if not times.dated:
        return times
    if early.any():
        reconciliation.warnings.append(
            f"{count(int(early.sum()), 'row')} without an entry: taken as at risk from the start.{name_it}"
        )
    entry = np.where(early, np.fmin(np.maximum(times.birth, opens), times.exit), times.entry)
    return times._replace(entry=entry, exit=np.where(staying, np.fmax(entry, closes), times.exit))


def _faults(members: Members, times: MembershipSpells, closes: float, fields: Collection[str]) -> dict[int, str]:
    for field in fields:
        if field not in members.fields:
            raise MortError(f"members: have no {field} column. Name it in MORT_MEMBERS' options, as in {field}=Header.")
    if np.isnan(times.birth).all() and "birth" not in members.fields:
        raise MortError("members: have dates but no births. Add a column of births, or of ages at entry.")
    too_old = np.minimum(times.exit, closes) - times.birth > OLDEST_AGE
    conditions = {
        **{f"the {field} is blank.": np.isnan(members.column(field)) for field in fields},
        "the date of birth is blank.": np.isnan(times.birth),
        "the entry is blank.": np.isnan(times.entry),
        "the exit is blank.": np.isnan(times.exit),
        "the exit is before the entry.": times.exit < times.entry - TINY,
        "the entry is before the birth.": times.entry < times.birth - TINY,
        f"the exit is above age {OLDEST_AGE}. Leave it blank for a member who is still there.": too_old,
    }
    faults = {int(row): fault for fault, wrong in reversed(conditions.items()) for row in np.flatnonzero(wrong)}
    return faults | members.faults_in(["birth", *HISTORY_HEADERS, *fields])


def _valid_rows(
    wanted: Flags, faults: Mapping[int, str], times: MembershipSpells, study: Study, reconciliation: Reconciliation
) -> Ints:
    valid = wanted.copy()
    valid[list(faults)] = False
    reconciliation.deaths["in bad rows"] = int(times.died[list(faults)].sum())
    are_the_dead = checks.selects_the_dead(times.died[list(faults)], times.died[valid])
    if are_the_dead and study.bad_rows == "refuse":
        row = min(faults)
        raise MortError(
            f"members: {count(len(faults), 'bad row')}, nearly all of them deaths. Correct them, since bad_rows=skip "
            f"would understate mortality. Row {reconciliation.members.fields.index[row]}: {faults[row]}"
        )
    if faults and (study.bad_rows == "refuse" or not valid.any()):
        raise MortError(reasons_by_row(reconciliation.members, faults))
    if not valid.any():
        raise MortError(f"option sex: there are no {study.sex} members. Remove the option.")
    if faults:
        reconciliation.leave_out(faults, reconciliation.deaths["in bad rows"])
    if are_the_dead:
        reconciliation.warnings.append(
            "The bad rows are nearly all deaths, so leaving them out understates mortality. Correct them. "
            "If a pension was cleared at death, put back its last value."
        )
    return np.flatnonzero(valid)


def _deaths_after_leaving(members: Members, times: MembershipSpells) -> Flags:
    """One row for each life whose date of death falls in none of its spells."""
    late = np.zeros(len(times.died), bool)
    if "death" in members.fields:
        lives = id_numbers(members)
        rows = np.flatnonzero(~np.isnan(members.column("death")) & (latest_by_life(1.0 * times.died, lives) == 0))
        late[rows[np.unique(lives[rows], return_index=True)[1]]] = True
    return late


def _without_overlaps(
    times: MembershipSpells, lives: Ints, rows: Ints, reconciliation: Reconciliation, policies: bool, adds_amounts: bool
) -> MembershipSpells:
    """Remove time after a life's death, and time that an earlier spell covers.

    With `policies`, overlapping rows each count, and each may end in the death.
    """
    death = latest_by_life(np.where(times.died, times.exit, np.nan), lives)
    early = times.died & (times.exit < death - TINY)
    reconciliation.query(rows[early], "marked as died, but so is a later spell; only the last death counts.")
    after = times.exit > death + TINY
    reconciliation.query(rows[after], "runs on after the member's death; that time is left out.")
    left = np.fmin(times.exit, death)
    entry = np.minimum(times.entry, left)
    died = (times.died & ~early) | (after & (entry < left - TINY))

    order = np.lexsort((left, entry, lives))
    covered = np.full(len(lives), -np.inf)
    running = pd.Series(left[order]).groupby(lives[order]).cummax().to_numpy()
    covered[order[1:]] = np.where(np.diff(lives[order]) == 0, running[:-1], -np.inf)
    overlaps = np.minimum(covered, left) > entry + TINY
    # Rows that are named as tranches are meant to overlap.
    report = reconciliation.note if checks.names_tranches(reconciliation.members) else reconciliation.query
    if policies:
        report(rows[overlaps], "overlaps another spell of the member; the amounts of both count.")
        return times._replace(entry=entry, exit=left, died=died)
    added = " The amounts are added, as tranches." if adds_amounts else ""
    report(rows[overlaps], f"overlaps another spell of the member; that time, and any death, count once.{added}")
    return times._replace(
        entry=np.minimum(np.maximum(entry, covered), left), exit=left, died=_one_death_per_life(died, order, lives)
    )


def _one_death_per_life(died: Flags, order: Ints, lives: Ints) -> Flags:
    """The spell that began first keeps the death, as it keeps the time."""
    dying = order[died[order]]
    once = np.zeros(len(died), bool)
    once[dying[np.diff(lives[dying], prepend=-1) != 0]] = True
    return once
