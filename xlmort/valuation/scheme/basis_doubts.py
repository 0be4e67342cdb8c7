"""Tables and rates that can be valued on, but were probably meant otherwise."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from xlmort.core.spans import overlap
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.yield_curve import HIGH_RATE, Curve
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.cashflows import Scheme

_COMPARED_AGES = range(60, 86)
_LIGHTER = 0.9  # men's rates over women's; they are above 1 in every country
_LONG_BEFORE = 15  # years


def basis_warnings(basis: ValuationBasis, scheme: Scheme, increases: Mapping[str, float]) -> list[str]:
    used = _tables_used(basis, scheme)
    rates = {name: increases[name] for name in ("escalation", "revaluation")}
    rates["interest"] = 0 if isinstance(basis.interest, Curve) else basis.interest
    warnings = [
        f"The {name} is {rate:.0%} a year. For {rate:g}%, write {rate:g}% or {rate / 100:g}."
        for name, rate in rates.items()
        if abs(rate) > HIGH_RATE
    ]
    warnings += _wrong_sexes(used) or _lighter_men(used, math.floor(basis.date))
    base_year = max((table.listed.start for table in used.values() if table.is_generational), default=0)
    if basis.date < base_year - _LONG_BEFORE:
        warnings.append(
            f"The valuation date is in {math.floor(basis.date)}, long before the base year, {base_year}. "
            "Check both; within a formula, write a date as DATE(2025, 12, 31)."
        )
    return [*warnings, *_unlike_sexes(used)]


def _tables_used(basis: ValuationBasis, scheme: Scheme) -> dict[str, Table]:
    """Those on which somebody is valued, by the argument that gave them."""
    used, wed = {}, scheme.spouse_pension * scheme.married > 0
    for male, name in ((True, "male"), (False, "female")):
        tables, own = basis.tables[male], scheme.lives.male == male
        lives = (own, own & (scheme.lives.defer > 0), wed & (scheme.spouse_male == male))
        for table, concerned, ending in zip(tables, lives, ("", "_before", "_spouse"), strict=True):
            if table and concerned.any():
                used[name + ending * (table is not tables.member)] = table
    return used


def _wrong_sexes(used: Mapping[str, Table]) -> list[str]:
    warnings = []
    for sex, other, whose in (("male", "female", "women"), ("female", "male", "men")):
        if names := [name for name, table in used.items() if name.startswith(sex) and table.sex == other]:
            warnings.append(f"A table of {whose} is given as {' and '.join(names)}. Check that they are not swapped.")
    return warnings


def _lighter_men(used: Mapping[str, Table], year: int) -> list[str]:
    """For tables that do not say whose they are."""
    if not {"male", "female"} <= used.keys():
        return []
    pair = used["male"], used["female"]
    ages = overlap(_COMPARED_AGES, *(range(table.ages.start, table.closes_at) for table in pair))
    if not ages or any(year not in table.years for table in pair):
        return []
    men, women = (table.grid(ages, range(year, year + 1)) for table in pair)
    if np.mean(men < _LIGHTER * women) <= 0.5:
        return []
    return ["The men's table is lighter than the women's. Check that they are not swapped."]


def _unlike_sexes(used: Mapping[str, Table]) -> Iterator[str]:
    """A step that was taken for one sex, and forgotten for the other."""
    for one, other in (("male", "female"), ("female", "male")):
        if one not in used or other not in used:
            return
        if used[one].is_generational and not used[other].is_generational:
            yield f"The {one} table changes with the year, but the {other} table does not. Improve it with MORT_APPLY."
        elif used[one].paths and not used[other].paths:
            yield f"The {other} table has no paths, so the percentiles hold the risk of the {one} table only."
