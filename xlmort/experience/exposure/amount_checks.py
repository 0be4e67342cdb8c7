"""Warnings of amounts that would bias a study: cleared or frozen at death, rising, or one very large death."""

import itertools
import math

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.experience.exposure.checks import rough_risk, selects_the_dead
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.exposure.spells import Spells
from xlmort.valuation.members.members import Members

_PUT_BACK = "If it was cleared at death, put back its last value."
_TOO_MANY_MISSING = 20  # deaths, where there are none
_MATERIAL_RISE = 0.05  # from the middle of the study to its end
_PERIODS = 5  # into which the study is cut, to compare the dead with those then at risk
_FEW_DEATHS = 50
_FEW_TRANCHES = 10
_SIGNIFICANT = 3  # standard errors
_TOO_INFLUENTIAL = 2  # standard errors of the factor: half the width of its interval


def is_cleared_at_death(spells: Spells, column: Covariate) -> bool:
    """Whether a column is blank or 0 mainly for the dead: administration systems often clear a pension that stops."""
    empty = column.is_empty(spells.members)[spells.rows]
    return selects_the_dead(spells.life_dies[empty], spells.died[~empty])


def cleared_at_death_warnings(spells: Spells, column: Covariate) -> list[str]:
    """Warn if a column, or one of the pension's tranches, appears to have been cleared at death."""
    if is_cleared_at_death(spells, column):
        return [f"{column.name} is blank or 0 almost only for the dead. {_PUT_BACK}"]
    if column.name != "pension" or not spells.members.tranches:
        return []
    # Many of the living have nothing in a tranche too, so the sign is that none of the dead has anything in it.
    warnings, risk = [], rough_risk(spells.entry, spells.exit, spells.birthdays.reaching(0))
    for tranche in spells.members.tranches:
        held = tranche.amounts[spells.rows] > 0
        if not spells.died[held].any() and spells.died.sum() * risk[held].sum() > _TOO_MANY_MISSING * risk.sum():
            warnings.append(f"The tranche {tranche.header} is blank or 0 for everyone who died. {_PUT_BACK}")
    return warnings


def repeated_amount_warnings(members: Members, column: Covariate) -> list[str]:
    """Warn if a life's tranches all carry the same amount, such as a salary, since the study adds them up."""
    if members.ids.is_unique:
        return []
    starts = {name: members.fields[name].to_numpy() for name in ("entry", "entry_age") if name in members.fields}
    rows = pd.DataFrame({"id": members.ids, **starts})
    further_tranches = rows.duplicated().sum()
    repeats = rows.assign(amount=column.numbers(members)).duplicated().sum()
    if not starts or further_tranches < _FEW_TRANCHES or repeats < further_tranches:
        return []
    return [
        f"Each member's {column.name} is the same on all their tranches' rows, and those rows are added up. "
        "If it is the member's whole amount, give it on one row and 0 on the others."
    ]


def rising_amount_warnings(spells: Spells, column: Covariate) -> list[str]:
    """Warn if amounts rise from spell to spell, since a term in the amount then takes increases for greater wealth."""
    order = np.lexsort((spells.entry, spells.lives))
    amounts, lives = column.numbers(spells.members)[spells.rows[order]], spells.lives[order]
    last = np.flatnonzero(np.diff(lives, append=-1))
    first = np.append(0, last[:-1] + 1)
    years = spells.entry[order][last] - spells.entry[order][first]
    usable = (years > 0.5) & (amounts[first] > 0) & (amounts[last] > 0)
    if usable.mean() < 0.5:
        return []
    growth = float(np.median(np.log(amounts[last][usable] / amounts[first][usable]) / years[usable]))
    if growth * np.ptp(spells.entry) / 2 < _MATERIAL_RISE:
        return []
    return [
        f"A member's {column.name} rises by about {math.expm1(growth):.1%} a year, so its term rates today's members "
        "as richer than they are. State every amount in the money of the valuation date, or add year to the terms."
    ]


def frozen_at_death_warnings(spells: Spells, column: Covariate) -> list[str]:
    """Warn if the amounts of the dead stopped rising at death, while the survivors' went on.

    The earlier a death, the further its amount then falls short of those at risk at the time. That the rich live longer
    makes a gap too, but one that does not change. So the test is of the gap's slope against the time of death.
    """
    amounts = column.numbers(spells.members)[spells.rows]
    has_amount = amounts > 0
    dead = spells.died & has_amount
    if spells.nominal_year or dead.sum() < _FEW_DEATHS:
        return []
    logs, births = np.log(np.where(has_amount, amounts, 1)), spells.birthdays.reaching(0)
    edges = np.linspace(spells.exit[dead].min(), spells.exit[dead].max(), _PERIODS + 1)
    risks = (
        has_amount * rough_risk(spells.entry.clip(start, end), spells.exit.clip(start, end), births)
        for start, end in itertools.pairwise(edges)
    )
    at_risk = np.array([risk @ logs / risk.sum() if risk.any() else np.nan for risk in risks])
    period = np.digitize(spells.exit[dead], edges[1:-1])
    gaps = logs[dead] - at_risk[period]
    gaps, times = gaps[~np.isnan(gaps)], ((edges[:-1] + edges[1:]) / 2)[period][~np.isnan(gaps)]
    if len(np.unique(times)) < 2:
        return []
    gaps, times = gaps - gaps.mean(), times - times.mean()
    growth, error = times @ gaps / (times @ times), np.linalg.norm(times * gaps) / (times @ times)
    if growth < _SIGNIFICANT * error or growth * np.ptp(edges) / 2 < _MATERIAL_RISE:
        return []
    return [
        f"The earlier a member died, the smaller their {column.name}, by about {math.expm1(growth):.0%} a year. If "
        "increases stopped at death, mortality by amounts is understated. "
        "State every amount in the money of the valuation date."
    ]


def large_death_warnings(spells: Spells, column: Covariate, weights: Floats, variance: float) -> list[str]:
    """Warn if one death moves the factor by amounts by several standard errors.

    `variance` is that of the weighted deaths, η Σ w² e. It hardly reflects a life that died early in the study.
    """
    ceased = weights * spells.died
    largest = int(ceased.argmax())
    if ceased[largest] <= _TOO_INFLUENTIAL * math.sqrt(variance):
        return []
    return [
        f"The death in row {spells.members.fields.index[spells.rows[largest]]} is {ceased[largest] / ceased.sum():.0%} "
        "of all deaths by amounts, so the factor may be too high and its interval too narrow. "
        f"Check that {column.name}. If it is right, cap the amounts, or fit by lives with the amount as a term."
    ]
