"""Checks on tables and scales: figures of another kind or unit, and a table of the wrong sex.

A check raises an error where the figures cannot be right, and returns warnings where they are only unlikely.
"""

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, count, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.panel import Panel

_FEW_AGES = 5  # ages, too few to judge by
_YOUNG = 65  # the last age at which no q reaches _HIGH_WHEN_YOUNG
_HIGH_WHEN_YOUNG = 0.15
_PLURALS = {"male": "men", "female": "women"}


def unit_divisor(panel: Panel, per: float | None) -> float:
    """What to divide the figures by: the option `per`, once checked, or 1."""
    if per is not None and per <= 0:
        raise MortError("the option per must be positive, as in per=1000.")
    if per not in (None, 1) and panel.has_signs:
        raise MortError(f"has figures with % or ‰, which per={per:g} would divide again. Remove the option per.")
    return per or 1


def is_danish_benchmark(panel: Panel) -> bool:
    """Whether the figures are laid out as the Danish benchmark, whose files do not say that they hold forces."""
    headers = {words.plain(text) for text in panel.titles}
    return headers == {"alder", "kvinder", "maend"} and panel.ages == range(111) and not panel.years


def is_laid_out_as_hmd(panel: Panel) -> bool:
    return [words.plain(text) for text in panel.titles] == ["year", "age", "female", "male", "total"]


def require_rates(panel: Panel) -> None:
    """Refuse a column of counts or life expectancies, which a large option `per` would make look like rates."""
    header, others = panel.entries.header, words.LIFE_EXPECTANCY | words.DEATHS | words.EXPOSURE
    if (
        len(header) > 1
        and words.is_named(header, others)
        and not words.names_a_unit(header)
        and (panel.values > 1).any()
    ):
        raise MortError(f"'{shorten(header)}' is no column of rates. Choose qx, or give counts to MORT_DATA.")


def zero_warnings(panel: Panel, q: Floats, observed: bool) -> list[str]:
    """Refuse or warn of q = 0 at high ages. A formula that points at a blank cell gives such a 0."""
    zeros = (q == 0) & np.logical_or.accumulate(q > 0.1, axis=0) & (np.array(panel.ages) > 60)[:, None]
    if zeros[-1].any() and not observed:
        panel.refuse(zeros, "would mean that nobody dies at that age. Give the rate, or end the table before it.")
    if zeros.any():
        return [f"q is 0 in {count(int(zeros.sum()), 'cell')} at high ages. Replace those ages with MORT_CLOSE."]
    return []


def table_warnings(panel: Panel, q: Floats, per: float | None) -> list[str]:
    """Refuse survival probabilities, and warn of rates that may be in per cent or per mille.

    A table that stops at working ages can be in either unit with no figure above 1.
    """
    ages = np.array(panel.ages)
    young = q[(ages >= 10) & (ages <= _YOUNG)]
    young = young[~np.isnan(young).all(axis=1)]
    can_judge = len(young) > _FEW_AGES and np.nanmin(young) < np.nanmax(young) < 1
    if words.is_named(panel.entries.header, ("p", "px", "py")) or (can_judge and np.nanmin(young) > 0.8):
        raise MortError("holds chances of surviving, not of dying. Give 1 - px, or survivors with rates=lx.")
    if per is not None or panel.has_signs:
        return []
    if can_judge and (highest := np.nanmedian(young, axis=1).max()) > _HIGH_WHEN_YOUNG:
        return [
            f"q reaches {highest:.0%} by age {_YOUNG}. For per cent add per=100, for per mille per=1000, or else per=1."
        ]
    if ages[-1] < 75 and (title := _title_with_unit(panel)):
        return [f"The rates are read as fractions, despite '{title}'. Add per=100 or per=1000, or per=1 to confirm."]
    return []


def refuse_death_rates(panel: Panel, rates: Floats) -> None:
    """Refuse death rates that were given as an improvement scale."""
    if words.is_named(panel.entries.header, words.PROBABILITY | {"mx", "mux"}) or (
        len(rates) > _FEW_AGES
        and (rates > 0).all()
        and (np.diff(rates[-_FEW_AGES:], axis=0) > 0).all()
        and rates[-1].min() > 0.08
    ):
        raise MortError("looks like death rates. For a table's improvements, give its MORT_TABLE handle.")


def scale_warnings(panel: Panel, rates: Floats, per: float | None) -> list[str]:
    """Warn of improvements that seem to have the wrong unit or the wrong sign."""
    largest, warnings = np.abs(rates).max(), []
    if per is None and not panel.has_signs and np.median(np.abs(rates)) > 0.08:
        warnings.append(
            f"Improvements are read as up to {largest:.0%} a year. For per cent add per=100, or else per=1."
        )
    if per not in (None, 1) and 0 < largest < 0.001:
        warnings.append(f"With per={per:g}, no improvement exceeds {largest:.3%}. Cells shown as % need no option per.")
    if len(rates) > _FEW_AGES and (rates <= 0).all() and np.median(rates) < 0:
        warnings.append("No improvement is positive, so mortality rises. A fall of 2% a year is written 0.02.")
    return warnings


def _title_with_unit(panel: Panel) -> str:
    return next((shorten(text) for text in panel.titles if words.names_a_unit(text)), "")


def mixed_sexes(first: str, one: Sex | None, second: str, other: Sex | None) -> list[str]:
    """A warning if two things that are used together are known to be of opposite sexes."""
    if {one, other} != set(_PLURALS):
        return []
    return [f"The {first} is of {_PLURALS[str(one)]}, but the {second} is of {_PLURALS[str(other)]}. Check the sexes."]


def shared_sex(*sexes: Sex | None) -> Sex | None:
    """The sex of something made of these, if all that are known agree."""
    known = set(sexes) - {None}
    return known.pop() if len(known) == 1 else None
