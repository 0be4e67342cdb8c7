"""Warnings of a valuation's tables: swapped, inconsistent, or unlike its date or its experience."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import count
from xlmort.core.plausibility import check_dates
from xlmort.core.spans import overlap
from xlmort.core.warnings import warn
from xlmort.tables.table import Table
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Lives
from xlmort.valuation.scheme.group_tables import ENDINGS, SEXES
from xlmort.valuation.scheme.rating import RiskFactors

_YEARS_OF_LAG = 2  # by which data usually trail a valuation
_FEWEST_DEATHS = 50
_COMPARED_AGES = range(60, 86)
_LOWEST_SEX_RATIO = 0.9  # men's rates over women's; they are above 1 in every country


def warn_of_tables(
    basis: ValuationBasis, lives: Lives, experience: RiskFactors | None, has_spouse_tables: bool
) -> None:
    year = math.floor(basis.date)
    groups = [used for group in range(len(basis.tables) // 2) if (used := _tables_used(basis, lives, group))]
    if experience:
        for position in np.unique(lives.tables)[::-1]:
            table = basis.tables[position].member
            warn(*(experience.table_mismatch_warnings(table, bool(position % 2)) if table else ()))
        if lives.has_spouse.any() and not has_spouse_tables:
            warn("Spouses are valued without the experience. Give male_spouse and female_spouse to adjust theirs.")
    # The date sets the members' ages, so it matters even on a table that is the same in every year.
    check_dates(basis.date, max((table.base_year or 0 for used in groups for table in used.values()), default=0))
    for used in groups:
        warn(*(_wrong_sexes(used) or _lighter_men(used, year)), *_inconsistent_sexes(used))
    if len({any(used[sex].is_generational for sex in SEXES if sex in used) for used in groups}) > 1:
        warn(
            "The tables of some groups change with the year, but those of others do not. Improve them with MORT_APPLY."
        )
    elif len({any(table.paths for table in used.values()) for used in groups}) > 1:
        warn(
            "The tables of some groups have no paths, "
            "so the percentiles hold the risk of the other groups only. Give every group a table with paths."
        )
    spreads_from = min(
        (d.spreads_from for table in basis.distinct_tables if table.paths for d in table.drivers), default=year
    )
    if (early := year - spreads_from) > _YEARS_OF_LAG:
        warn(
            f"The paths spread from {spreads_from}, {early} years before the valuation date, "
            "so the percentiles count years that are already past as uncertain. Use later data or a later base year."
        )


def warn_of_amounts_gap(
    basis: ValuationBasis, lives: Lives, experience: RiskFactors | None, pensions: Floats, member_of_row: Ints
) -> None:
    """Warn if unequal pensions are valued on a fit by lives that does not hold by amounts.

    The fit is the `experience`, or else the one from which a member's table was made as a profile.
    """
    tables_by_warning: dict[str, list[int]] = {}
    for position in np.unique(lives.tables):
        source = experience or basis.tables[position].member
        for warning in source.amounts_gap_warnings if source else ():
            tables_by_warning.setdefault(warning, []).append(position)
    for warning, positions in tables_by_warning.items():
        rows = np.isin(lives.tables, positions)
        totals = np.bincount(member_of_row[rows], np.nan_to_num(pensions[rows]))
        if not np.allclose(totals[totals > 0], totals.max()):
            warn(warning)


def warn_of_few_deaths(experience: RiskFactors) -> None:
    """Mis-estimation draws normal coefficients, but with few deaths the log of a factor has a long lower tail."""
    deaths, dispersion = experience.get("credibility")[["deaths", "dispersion"]]
    if deaths / dispersion < _FEWEST_DEATHS:
        by_amounts = f", worth {deaths / dispersion:.0f} by amounts" if dispersion > 1.01 else ""
        warn(
            f"The experience has only {count(round(deaths), 'death')}{by_amounts}. With fewer than {_FEWEST_DEATHS}, "
            "misestimation=true tends to understate the high percentiles. Use a longer study, or add a margin."
        )


def _tables_used(basis: ValuationBasis, lives: Lives, group: int) -> dict[str, Table]:
    """The tables of one group on which somebody is valued, by the name of the argument that gave them."""
    used = {}
    for position in (2 * group + 1, 2 * group):
        tables, own, name = basis.tables[position], lives.tables == position, SEXES[position % 2]
        users = (own, own & (lives.retirement > 0), lives.spouse_tables == position)
        for table, concerned, ending in zip(tables, users, ENDINGS, strict=True):
            if table and concerned.any():
                used[name if table is tables.member else name + ending] = table
    return used


def _wrong_sexes(used: Mapping[str, Table]) -> list[str]:
    warnings = []
    for sex, other, whose in (("male", "female", "women"), ("female", "male", "men")):
        if names := [name for name, table in used.items() if name.startswith(sex) and table.sex == other]:
            warnings.append(f"A table of {whose} is given as {' and '.join(names)}. Check that they are not swapped.")
    return warnings


def _lighter_men(used: Mapping[str, Table], year: int) -> list[str]:
    """Warn if the men's mortality is the lighter, which catches swapped tables that do not state their sex."""
    if not {"male", "female"} <= used.keys():
        return []
    pair = used["male"], used["female"]
    ages = overlap(_COMPARED_AGES, *(range(table.ages.start, table.closes_at) for table in pair))
    if not ages or any(year not in table.years for table in pair):
        return []
    men, women = (table.grid(ages, range(year, year + 1)) for table in pair)
    if np.mean(men < _LOWEST_SEX_RATIO * women) <= 0.5:
        return []
    return ["The men's table is lighter than the women's. Check that they are not swapped."]


def _inconsistent_sexes(used: Mapping[str, Table]) -> Iterator[str]:
    """Warn if only one sex's table has improvements, or simulated paths."""
    for one, other in (("male", "female"), ("female", "male")):
        if one not in used or other not in used:
            return
        if used[one].is_generational and not used[other].is_generational:
            yield f"The {one} table changes with the year, but the {other} table does not. Improve it with MORT_APPLY."
        elif used[one].paths and not used[other].paths:
            yield (
                f"The {other} table has no paths, so the percentiles hold the risk of the {one} table only. "
                f"Project both with paths."
            )
