"""Warnings on a valuation: member data, tables and rates that can be valued but are probably mistaken."""

import math
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Ints
from xlmort.core.errors import count, listing
from xlmort.core.plausibility import check_dates
from xlmort.core.spans import overlap
from xlmort.core.warnings import warn_of_no_effect
from xlmort.sources.cells.words import plain
from xlmort.tables.table import Table
from xlmort.valuation.members.fields import HEADERS
from xlmort.valuation.members.read import Members
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.cashflows import Scheme
from xlmort.valuation.scheme.rated_cashflows import Rating, RiskFactors

_EXIT_FIELDS = ("exit", "exit_age", "died", "death")
_YOUNG_FOR_A_PENSION = 45
_OLD_FOR_A_MEMBER = 112
_BENEFIT_WORDS = re.compile(
    r"spouse|widow|partner|survivor|retire|escal|reval|increas|indexat|guarant|died|death|dead|exit|commence|lump"
    r"|\b(?:cola|j ?& ?s|certain)\b",
    re.IGNORECASE,
)
_BENEFIT_FIELDS = ("retirement_age", "revaluation", "escalation", "spouse_fraction", "married")
_NOT_RETIRED = re.compile(r"(?:defer|active|terminated|vested|aktiv|actif|actief|slaper)", re.IGNORECASE)
_RETIRED = re.compile(
    r"(?:retire[de]|pensioner|beneficiar|in ?pay|disabled|rentner|retrait[eé]|gepensioneerd|pensionist)", re.IGNORECASE
)
_FEWEST_BIRTHS = 10  # members, who cannot all have been born on one day of the year
_MOST_STATUSES = 50
_LATEST_RETIREMENT = 60  # an active member who is older may well be past their retirement age
_YEARS_OF_LAG = 2  # by which data usually trail a valuation
_FEWEST_PENSIONS = 10  # that give a 90th percentile
_OUTSIZE_PENSION = 100  # times the 90th percentile
_OUTSIZE_FACTOR = 10  # times the median, either way
_COMPARED_AGES = range(60, 86)
_LOWEST_SEX_RATIO = 0.9  # men's rates over women's; they are above 1 in every country


def scheme_warnings(
    members: Members, history_used: bool, scheme: Scheme, tables: Mapping[str, Table], date: float, spouses_given: bool
) -> list[str]:
    """Warn of unlikely ages, of unused columns that may affect benefits, and of paths that spread too early."""
    warnings = []
    if young := int(((scheme.lives.age < _YOUNG_FOR_A_PENSION) & (scheme.lives.defer == 0)).sum()):
        warnings.append(
            f"{count(young, 'member')} under {_YOUNG_FOR_A_PENSION} valued as in payment. Check retirement_age."
        )
    if very_old := int((scheme.lives.age > _OLD_FOR_A_MEMBER).sum()):
        warnings.append(f"{count(very_old, 'member')} over {_OLD_FOR_A_MEMBER}. Check for years among dates of birth.")
    births = members.column("birth")
    if len(births) >= _FEWEST_BIRTHS and not members.births_are_dates and not (births % 1).any():
        warnings.append("The births are whole years, and count as 1 January. For the middle of the year, add 0.5.")
    spouses_given = spouses_given or bool({"spouse_birth", "spouse_age", "married"} & set(members.fields))
    if spouses_given and not scheme.spouse_pension.any():
        warnings.append("There are spouses but no spouse_fraction, so no spouse's pension is valued.")
    unused = [name for name in members.factors if _may_affect_benefits(name, members)]
    unused += [members.headers[field] for field in _EXIT_FIELDS if field in members.headers and not history_used]
    if unused:
        warnings.append(
            f"These columns are not used, so every row is valued without them: {listing(unused, 4)}. "
            "Name a benefit's column in MORT_MEMBERS, as in escalation=Header; deaths count only with their dates."
        )
    if members.history_error:
        warnings.append(f"Exits and deaths could not be read, so every row is valued: {members.history_error}")
    spreads_from = min(
        (d.spreads_from for table in tables.values() if table.paths for d in table.drivers), default=date
    )
    if (early := math.floor(date) - spreads_from) > _YEARS_OF_LAG:
        warnings.append(
            f"The paths spread from {spreads_from}, {early} years before the valuation date, "
            "so the percentiles count years that are already past as uncertain."
        )
    return warnings


def warn_of_idle_options(members: Members, has_spouse: Flags, given: Mapping[str, object]) -> None:
    """Warn of those of the `given` options that no member could use."""

    def among(*names: str) -> dict[str, object]:
        return {name: given.get(name) for name in names}

    overridden = [field for field in _BENEFIT_FIELDS if not np.isnan(members.column(field)).any()]
    if (
        has_spouse.any()
        and not (np.isnan(members.column("spouse_birth")) & np.isnan(members.column("spouse_age"))).any()
    ):
        overridden.append("age_gap")
    warn_of_no_effect("here: it serves only where a member's own cell is blank, and none is.", **among(*overridden))
    if "retirement_age" not in given and "retirement_age" not in members.fields:
        warn_of_no_effect(
            "here, since all are valued as in payment. Give retirement_age, as an option or a column.",
            **among("revaluation", "male_before", "female_before", "spouse_cover"),
        )
    if not has_spouse.any():
        warn_of_no_effect(
            "here, since no spouse's pension is valued. Give spouse_fraction, as an option or a column.",
            **among("male_spouse", "female_spouse", "spouse_cover"),
        )


def _may_affect_benefits(header: str, members: Members) -> bool:
    """Whether an unused column speaks of a benefit, or is a misspelling of one that was not found."""
    missing = [
        name for field in _BENEFIT_FIELDS if field not in members.fields for name in HEADERS[field] if len(name) > 6
    ]
    return bool(_BENEFIT_WORDS.search(header.replace("_", " ")) or get_close_matches(plain(header), missing, 1, 0.85))


def status_warnings(members: Members, valued: Ints, scheme: Scheme) -> list[str]:
    """Warn where a column of statuses contradicts the retirement age, which alone decides who is in payment."""
    working, retired = _has_status(members, _NOT_RETIRED)[valued], _has_status(members, _RETIRED)[valued]
    deferred, warnings = scheme.lives.defer > 0, []
    if working.any() and not deferred.any():
        warnings.append(
            "Some members are marked deferred or active, but all are valued as in payment. Give retirement_age."
        )
    elif (early := working & ~deferred & (scheme.lives.age < _LATEST_RETIREMENT)).any():
        warnings.append(
            f"Valued as in payment, although marked deferred or active: {_rows(members, valued[early])}. "
            "Give their retirement_age."
        )
    if (late := retired & deferred).any():
        warnings.append(
            f"Valued as deferred, although marked as retired: {_rows(members, valued[late])}. "
            "For a pension in payment, write 0 as the retirement age."
        )
    return warnings


def outlier_warnings(members: Members, valued: Ints, scheme: Scheme, rating: Rating | None, date: float) -> list[str]:
    """Warn of a pension or an experience factor far from the rest, since one mistyped figure can dominate a total."""
    paid, warnings = scheme.pension[scheme.pension > 0], []
    limit = _OUTSIZE_PENSION * np.quantile(paid, 0.9, method="lower") if len(paid) >= _FEWEST_PENSIONS else np.inf
    if (large := scheme.pension > limit).any():
        warnings.append(
            f"The pension is over {_OUTSIZE_PENSION} times that of nine members in ten in "
            f"{_rows(members, valued[large])}. Check for a slip, or another unit."
        )
    if rating:
        factors = rating.at(scheme.lives.age.astype(np.int64), math.floor(date))
        usual = np.median(factors)
        if (far := (factors > usual * _OUTSIZE_FACTOR) | (factors < usual / _OUTSIZE_FACTOR)).any():
            warnings.append(
                f"The experience's factor is over {_OUTSIZE_FACTOR} times the median, or under a tenth of it, in "
                f"{_rows(members, valued[far])}. Check those members' risk factors, and the terms."
            )
    return warnings


def _has_status(members: Members, status: re.Pattern[str]) -> Flags:
    marked = np.zeros(len(members.fields), bool)
    for _, column in members.factors.items():
        if isinstance(column.dtype, pd.CategoricalDtype) and len(column.cat.categories) <= _MOST_STATUSES:
            marked |= column.isin([label for label in column.cat.categories if status.match(str(label))]).to_numpy()
    return marked


def _rows(members: Members, positions: Ints) -> str:
    return f"row {listing(members.fields.index[positions])}"


def experience_warnings(experience: RiskFactors, scheme: Scheme, tables: Mapping[str, Table]) -> list[str]:
    """Warn if the tables are unlike those of the experience, or if spouses are valued without it."""
    warnings = []
    for male, name in ((True, "male"), (False, "female")):
        if (scheme.lives.male == male).any():
            warnings += experience.table_mismatch_warnings(tables[name], male)
    if (scheme.spouse_pension * scheme.married).any() and not {"male_spouse", "female_spouse"} & set(tables):
        warnings.append(
            "Spouses are valued without the experience. Give male_spouse and female_spouse to adjust theirs."
        )
    return warnings


def basis_warnings(basis: ValuationBasis, scheme: Scheme) -> list[str]:
    """Warn of swapped or inconsistent tables, and of a date long before theirs."""
    used = _tables_used(basis, scheme)
    # The date sets the members' ages, so it matters even on a table that is the same in every year.
    check_dates(basis.date, max((table.listed.start for table in used.values() if table.listed), default=0))
    return [*(_wrong_sexes(used) or _lighter_men(used, math.floor(basis.date))), *_inconsistent_sexes(used)]


def _tables_used(basis: ValuationBasis, scheme: Scheme) -> dict[str, Table]:
    """The tables on which somebody is valued, by the name of the argument that gave them."""
    used, has_spouse = {}, scheme.spouse_pension * scheme.married > 0
    for male, name in ((True, "male"), (False, "female")):
        tables, own = basis.tables[male], scheme.lives.male == male
        lives = (own, own & (scheme.lives.defer > 0), has_spouse & (scheme.spouse_male == male))
        for table, concerned, ending in zip(tables, lives, ("", "_before", "_spouse"), strict=True):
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
            yield f"The {other} table has no paths, so the percentiles hold the risk of the {one} table only."
