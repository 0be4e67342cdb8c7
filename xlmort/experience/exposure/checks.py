"""Warnings of records that are valid row by row but would bias a study: rounded dates, lost days, missing deaths."""

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import count, normalise_name
from xlmort.experience.exposure.birthdays import Birthdays, next_day
from xlmort.tables.survival import TINY
from xlmort.valuation.members.in_force import MembershipSpells
from xlmort.valuation.members.members import Members

_TOO_MANY_FOR_COINCIDENCE = 20  # births or deaths that all fall on one day of the year
_NEARLY_ALL = 0.95
_AGEING = 0.09  # the usual yearly rise in the logarithm of an adult's mortality
_TOO_MANY_MISSING = 10  # deaths, where there are none
_NEGLIGIBLE = 0.005  # of all deaths


def rounded_date_warnings(
    members: Members, times: MembershipSpells, rows: Ints, lives: Ints, born: Birthdays
) -> list[str]:
    """Warn if births, ages or deaths appear to be rounded to whole years."""
    warnings, deaths = [], times.exit[times.died]
    if times.dated and len(np.unique(lives[:1000])) > _TOO_MANY_FOR_COINCIDENCE:
        ages = members.column("entry_age" if "entry_age" in members.fields else "exit_age")[rows]
        if "birth" not in members.fields and _all_whole(ages):
            warnings.append(
                "The ages are whole, and are taken as exact. If they are ages last birthday, add 0.5 to them."
            )
        elif not born.common.any():
            warnings.append("Everyone is born on 1 January. If only years of birth are known, add 0.5 to them.")
    for moments, day, unit in (
        (deaths - times.birth[times.died], "a birthday", "ages"),
        (deaths, "1 January", "years"),
    ):
        if _all_whole(moments):
            return [*warnings, f"Every death is on {day}. If only whole {unit} of death are known, add 0.5 to them."]
    return warnings


def _all_whole(numbers: Floats) -> bool:
    return len(numbers) > _TOO_MANY_FOR_COINCIDENCE and bool(np.abs(numbers - numbers.round()).max() < TINY)


def selects_the_dead(selected: Flags, others: Flags) -> bool:
    """Whether some rows are nearly all of the dead, while most others are not. Each argument says who died."""
    return bool(
        len(selected) > _TOO_MANY_FOR_COINCIDENCE
        and len(others)
        and selected.mean() >= _NEARLY_ALL
        and others.mean() <= 0.5
    )


def rough_risk(entry: Floats, left: Floats, birth: Floats) -> Floats:
    """Each spell's expected deaths, up to a constant, on a Gompertz law with the usual rate of ageing."""
    return np.asarray(np.exp(_AGEING * (left - birth)) - np.exp(_AGEING * (entry - birth)))


def missing_id_warnings(members: Members) -> list[str]:
    """Warn if the rows are tranches, but no id says which of them are one life."""
    if members.ids.name == "id" or not names_tranches(members):
        return []
    return [
        "The rows are tranches but have no id, so each counts as a life. The deaths and the credibility may be too "
        "high. Name the members' ids in MORT_MEMBERS, as in id=Header."
    ]


def names_tranches(members: Members) -> bool:
    return "tranche" in map(normalise_name, members.factors)


def unexposed_survivor_warnings(no_time: Flags, died: Flags) -> list[str]:
    """Warn if most survivors leave as they enter, as when an exit was recorded only for those who died."""
    if no_time.sum() <= max(_TOO_MANY_FOR_COINCIDENCE, (~died).sum() / 2):
        return []
    others = died[~no_time]
    rest = "all others died" if others.all() else f"{others.mean():.0%} of the others died"
    return [
        f"{no_time.sum():,} of {count(len(died), 'row')} have no time at risk, and {rest}. "
        "If only deaths have an exit, the rates are too high: end each survivor's row when they were last seen."
    ]


def lost_day_warnings(times: MembershipSpells, lives: Ints) -> list[str]:
    """Warn if spells start a day after the last ended, as 1 January after 31 December: the exit day was at risk."""
    order = np.lexsort((times.entry, lives))
    same = np.diff(lives[order]) == 0
    left, entry = times.exit[order[:-1][same]], times.entry[order[1:][same]]
    a_day_later, at_once = (int((np.abs(entry - moment) < TINY).sum()) for moment in (next_day(left), left))
    if a_day_later <= at_once:
        return []
    return [
        f"A day is lost before {count(a_day_later, 'spell')}, as each starts a day after the last exit. "
        "If an exit is the last day at risk, add exit_day=included."
    ]


def missing_death_warnings(times: MembershipSpells) -> list[str]:
    """Warn of long exposure before the first death or after the last: deaths were probably not recorded then."""
    deaths, number = np.unique(times.exit[times.died]), int(times.died.sum())
    if not times.dated or len(deaths) < 2:
        return []

    def risk_until(moment: float) -> float:
        return float(rough_risk(np.minimum(times.entry, moment), np.minimum(times.exit, moment), times.birth).sum())

    warnings, longest_gap = [], np.diff(deaths).max()
    early, late = deaths[0] - times.entry.min() > longest_gap, times.exit.max() - deaths[-1] > longest_gap
    if not (early or late):
        return []
    before, until, whole = (risk_until(moment) for moment in (deaths[0], deaths[-1], np.inf))
    for has_no_deaths, risk, when, remedy in (
        (early, before, f"before {deaths[0]:.2f}", "deaths were not yet recorded, give a later start"),
        (late, whole - until, f"after {deaths[-1]:.2f}", "the records stop there, give an earlier end"),
    ):
        missing = number * risk / (until - before or np.inf)
        # This is -ln of the chance that all the deaths fall so close together. With many deaths, it nears `missing`.
        surprise = (number - 1) * np.log1p(missing / number)
        if has_no_deaths and surprise > _TOO_MANY_MISSING and missing > _NEGLIGIBLE * number:
            warnings.append(
                f"Nobody dies {when}, although about {float(f'{missing:.2g}'):,.0f} deaths would be expected. "
                f"If {remedy}."
            )
    return warnings
