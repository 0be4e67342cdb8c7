"""The portfolio of a financial backtest: the members at risk on 1 January, and what each is owed if they survive."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, count, error_prefix
from xlmort.experience.exposure.lexis import LexisSegments, lexis_segments
from xlmort.experience.exposure.spells import Spells
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.standard_table import StandardTables
from xlmort.tables.survival import TINY
from xlmort.valuation.contingencies.annuities import annuity
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.in_force import A_DAY_OR_TWO, latest_by_life
from xlmort.valuation.scheme.rating import loaded_table


class OpeningPortfolio(NamedTuple):
    """The members at risk on 1 January. Each has one spell, to the year's end or until they left alive."""

    spells: Spells
    study_spells: Ints  # positions among the study's spells
    died: Flags
    age: Ints  # on 1 January

    def segments(self, tables: StandardTables) -> list[tuple[LexisSegments, Floats]]:
        """The year's Lexis segments, each with its expected deaths.

        Ages are capped at the table's last: had they lived, some of the dead would have passed it.
        """
        own = replace(tables, is_male=tables.is_male[self.study_spells])
        last = np.array([(table.closes_at if table else 1) - 1 for table in (own.female, own.male)])
        cut = list(lexis_segments(self.spells, "Following the members"))
        capped = (each._replace(age=np.minimum(each.age, last[1 * own.is_male[each.spell]])) for each in cut)
        return [(each, own.expected(within)) for each, within in zip(cut, capped, strict=True)]


def opening_portfolio(spells: Spells, year: int) -> OpeningPortfolio:
    order = np.lexsort((spells.exit, spells.entry, spells.lives))
    lives, entry, left = spells.lives[order], spells.entry[order], spells.exit[order]
    # Spells that follow on one another are one stay, on the risk factors of 1 January.
    follows = (np.diff(lives) == 0) & (entry[1:] <= left[:-1] + A_DAY_OR_TWO)
    stays = np.empty(len(order), np.int64)
    stays[order] = np.cumsum(np.append(True, ~follows))
    until, dies = latest_by_life(spells.exit, stays), latest_by_life(1.0 * spells.died, stays) > 0
    begun = spells.entry <= year + TINY
    current = begun & (spells.entry == latest_by_life(np.where(begun, spells.entry, np.nan), stays))
    here = np.flatnonzero(current & ((until > year + TINY) | (dies & (until > year - TINY))))
    here = np.sort(here[np.unique(stays[here], return_index=True)[1]])
    if not here.size:
        raise MortError(f"last_year: nobody is at risk on 1 January {year}. Give an earlier year.")
    died, born = (dies & (until < year + 1 - TINY))[here], spells.birthdays.take(here)
    closes = np.where(died, year + 1, np.minimum(until[here], year + 1))
    if spells.study.ages:
        closes = np.minimum(closes, born.reaching(spells.study.ages.stop))
    followed = replace(
        spells,
        rows=spells.rows[here],
        lives=spells.lives[here],
        birthdays=born,
        entry=np.full(len(here), float(year)),
        exit=closes,
        died=np.zeros(len(here), bool),
        life_dies=spells.life_dies[here],
    )
    return OpeningPortfolio(followed, here, died, year - born.born - (born.within(year) > TINY))


def amounts_owed(
    portfolio: OpeningPortfolio,
    study_data: StudyData,
    factor: float,
    year: int,
    interest: Curve | float,
    retirement_age: float | None,
    warnings: list[str],
) -> Floats:
    """Each member's pension × an annuity from the end of `year` (van Berkum and others, 2020, section 2.3).

    The annuity is paid at mid-year, and valued at whole ages on the tables times one factor.
    """
    members, rows = portfolio.spells.members, portfolio.spells.rows
    pensions = members.column("pension", 0 if "pension" in members.fields else 1)[rows]
    faults = members.faults_in(["pension", "retirement_age"])
    if (unread := np.intersect1d(list(faults), rows)).size:
        raise MortError(f"members: {faults[unread[0]]}")
    if "pension" not in members.fields:
        warnings.append("The members have no pensions, so each is given 1 a year.")
    elif blank := int(np.isnan(members.column("pension")[rows]).sum()):
        warnings.append(
            f"The pension is blank for {count(blank, 'member')}, and is taken as 0. Fill in any that is missing."
        )
    ages, values = portfolio.age + 1, np.zeros(len(rows))
    defer = np.maximum(members.column("retirement_age", retirement_age or 0)[rows] - ages, 0)
    for male in study_data.sexes:
        if (here := study_data.tables.is_male[portfolio.study_spells] == male).any():
            table = loaded_table(study_data.tables.table(male), lambda *_: np.asarray(factor))
            cases, which = np.unique(ages[here] + 1j * defer[here], return_inverse=True)
            with error_prefix("the annuities on the experience's table"):
                found = annuity(table, cases.real, year + 1, interest, cases.imag, timing="mid")
            values[here] = np.ravel(found)[which]
    return np.asarray(pensions * values)
