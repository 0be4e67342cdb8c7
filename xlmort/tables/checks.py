"""Checks on tables and scales: figures of another kind or unit, and a table of the wrong sex.

A check raises an error where the figures cannot be right, and warns where they are only unlikely.
"""

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, count, shorten
from xlmort.core.warnings import warn
from xlmort.sources.cells import words
from xlmort.sources.cells.words import Sex
from xlmort.sources.formats.soa import is_other_than_mortality
from xlmort.sources.layouts.panel import Panel

_FEW_AGES = 5  # ages, too few to judge by
_YOUNG = 65  # the last age at which no q reaches HIGHEST_RATE_WHEN_YOUNG
HIGHEST_RATE_WHEN_YOUNG = 0.15
_ADULT = 30  # the age from which rates are high enough, and regular enough, to judge
_LARGEST_STEP = 2.5  # the ratio of the rates at neighbouring ages
_AGES_AROUND = 8
_MOST_ROUGH_STEPS = 4  # in each year of a graduated table
_SMOOTH_STEP = 0.25  # in the logarithm of q
_EARLY_END = range(60, 100)  # ages at which a table may be cut off by an open group
_LOWEST_RATE_BEFORE_END = 0.25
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
        raise MortError(
            f"the column '{shorten(header)}' does not hold death rates. "
            "Choose the column of qx with the option column, or give deaths and exposures to MORT_DATA."
        )


def lowest_plausible_rate(ages: Floats) -> Floats:
    """A death rate well below that of any real group of lives: 2% at age 90, and 0.11% at 65."""
    return np.asarray(0.02 * np.exp(0.115 * (np.minimum(ages, 100) - 90)))


def check_table(panel: Panel, q: Floats, per: float | None, observed: bool) -> None:
    """Refuse figures that cannot be q, and warn of rates that are implausible, whatever their source.

    `q` starts at the panel's first age. It may be 0 by chance if it is `observed`, or comes from whole survivors.
    """
    ages = panel.ages.start + np.arange(len(q))
    _check_zeros(panel, q[: len(panel.ages)], observed)
    is_other = is_other_than_mortality(panel.grid)  # such as lapses, which have their own warning and any level
    _check_high_rates(panel, q, ages, has_unit=per is not None or panel.has_signs or is_other)
    if not is_other:
        _check_low_rates(q, ages)
        _check_end(panel, q)
        # A life followed through a select table crosses its columns, and its first year may be far from its second.
        is_select = not panel.years and np.ptp(panel.entries.rows) > 0 and np.ptp(panel.entries.columns) > 0
        _check_jumps(panel, q[int(is_select) :], ages[int(is_select) :])


def _check_zeros(panel: Panel, q: Floats, observed: bool) -> None:
    """A formula that points at a blank cell gives 0."""
    is_old = np.logical_or.accumulate(q > 0.1, axis=0) & (np.array(panel.ages[: len(q)]) > 60)[:, None]
    zeros = is_old & (q == 0) & (panel.values[: len(q)] == 0)  # whole numbers of survivors may well repeat
    if zeros[-1].any() and not observed:
        panel.refuse(zeros, "would mean that nobody dies at that age. Give the rate, or end the table before it.")
    if zeros.any():
        warn(f"q is 0 in {count(int(zeros.sum()), 'cell')} at high ages. Replace those ages with MORT_CLOSE.")


def _check_high_rates(panel: Panel, q: Floats, ages: Ints, has_unit: bool) -> None:
    """A table that stops at working ages can be in per cent or per mille with no figure above 1."""
    young = q[(ages >= 10) & (ages <= _YOUNG)]
    young = young[~np.isnan(young).all(axis=1)]
    can_judge = len(young) > _FEW_AGES and np.nanmin(young) < np.nanmax(young) and np.nanmin(young[-1]) < 1
    if words.is_named(panel.entries.header, ("p", "px", "py")) or (can_judge and np.nanmin(young) > 0.7):
        raise MortError(
            "holds probabilities of surviving, not of dying. Give 1 - px, or give the survivors lx with rates=lx."
        )
    if has_unit:
        return
    if can_judge and (highest := _highest_after_first_fall(np.nanmedian(young, axis=1))) > HIGHEST_RATE_WHEN_YOUNG:
        warn(
            f"q reaches {highest:.0%} by age {_YOUNG}, which is implausibly high. Add per=100 if the rates are per "
            "cent, per=1000 if they are per mille, or per=1 to confirm that they are fractions."
        )
    elif ages[-1] < 75 and not panel.grid.content and (title := _title_with_unit(panel)):
        warn(
            f"The rates are read as fractions, despite the title '{title}'. "
            "Add per=100 for per cent, per=1000 for per mille, or per=1 to confirm."
        )


def _highest_after_first_fall(rates: Floats) -> float:
    """Disabled lives die fastest just after they are selected. A wrong unit would raise the later rates too."""
    falls = np.logical_and.accumulate(np.diff(rates) < 0).sum()
    return float(rates[falls:].max())


def _check_low_rates(q: Floats, ages: Ints) -> None:
    """Judged at the oldest ages up to 90, in the year of the highest rates, since a projection may fall far."""
    highest = np.fmax.reduce(q, axis=1)
    rows = np.flatnonzero((ages >= _ADULT) & (ages <= 90) & (highest < 1))[-_FEW_AGES:]
    lowest = lowest_plausible_rate(ages[rows].astype(float))
    is_low = highest[rows] < lowest
    if rows.size and is_low[-1] and is_low.mean() > 0.5:
        warn(
            f"q at age {ages[rows[-1]]} is under {100 * lowest[-1]:.2g}%, which is implausibly low. "
            "Check that these are yearly death rates, and that the option per is not too large."
        )


def _check_end(panel: Panel, q: Floats) -> None:
    """An open age group that has lost its + ends every life while most would still survive the year."""
    age = panel.ages[-1]
    if age not in _EARLY_END or len(q) != len(panel.ages) or len(q) <= _FEW_AGES or panel.entries.open_age:
        return
    if (q[-1] == 1).all() and (q[-_FEW_AGES:-1] < _LOWEST_RATE_BEFORE_END).all():
        warn(
            f"q jumps from {q[-2, -1]:.3g} at age {age - 1} to 1 at {age}, so that nobody reaches {age + 1}. "
            f"If that row is an open age group, label it {age}+, or use MORT_CLOSE with the ages "
            f"{max(panel.ages.start, age - 10)}-{age - 1} and from_age={age}."
        )


def _check_jumps(panel: Panel, q: Floats, ages: Ints) -> None:
    """A jump counts only if the table and the ages around it run smoothly, as crude rates do not."""
    is_open_group = (ages == panel.ages[-1]) & panel.entries.open_age & (len(ages) == len(panel.ages))
    judged = (ages >= _ADULT) & ~is_open_group
    rates, ages = q[judged], ages[judged]
    steps = np.abs(np.diff(np.log(np.where((rates > 0) & (rates < 1), rates, np.nan)), axis=0))
    if (steps > _SMOOTH_STEP).sum(axis=0).mean() > _MOST_ROUGH_STEPS:
        return
    for row, column in np.argwhere(steps > np.log(_LARGEST_STEP)).tolist():
        around = steps[max(row - _AGES_AROUND, 0) : row + _AGES_AROUND + 1, column]
        # One mistyped rate makes two large steps.
        others = np.sort(around[~np.isnan(around)])[:-2]
        is_observed_as_zero = (rates[:, column] == 0).any()
        if len(others) >= _FEW_AGES and others[-1] < _SMOOTH_STEP and not is_observed_as_zero:
            year = f" in {panel.years[column]}" if panel.years and len(panel.years) > 1 else ""
            warn(
                f"q jumps from {rates[row, column]:.3g} at age {ages[row]} to {rates[row + 1, column]:.3g} at "
                f"{ages[row + 1]}{year}. Check those rates, and that the ages are attained ages."
            )
            return


def refuse_death_rates(panel: Panel, rates: Floats) -> None:
    """Refuse death rates that were given as an improvement scale."""
    if words.is_named(panel.entries.header, words.PROBABILITY | {"mx", "mux"}) or (
        len(rates) > _FEW_AGES
        and (rates > 0).all()
        and (np.diff(rates[-_FEW_AGES:], axis=0) > 0).all()
        and rates[-1].min() > 0.08
    ):
        raise MortError(
            "looks like death rates, not improvements. "
            "To derive improvements from a table, read it with MORT_TABLE and give that handle."
        )


def scale_warnings(panel: Panel, rates: Floats, per: float | None) -> list[str]:
    """Warn of improvements that seem to have the wrong unit or the wrong sign."""
    largest, warnings = np.abs(rates).max(), []
    if per is None and not panel.has_signs and np.median(np.abs(rates)) > 0.08:
        warnings.append(
            f"Improvements are read as up to {largest:.0%} a year. "
            "Add per=100 if the figures are per cent, or per=1 to confirm that they are fractions."
        )
    if per not in (None, 1) and 0 < largest < 0.001:
        warnings.append(
            f"With per={per:g}, no improvement exceeds {largest:.3%}. "
            "Remove the option per if the cells are already fractions or formatted as %."
        )
    if len(rates) > _FEW_AGES and (rates <= 0).all() and np.median(rates) < 0:
        warnings.append("No improvement is positive, so mortality rises. A fall of 2% a year is written 0.02.")
    return warnings


def _title_with_unit(panel: Panel) -> str:
    return next((shorten(text) for text in panel.titles if words.names_a_unit(text)), "")


def mixed_sexes(first: str, one: Sex | None, second: str, other: Sex | None) -> list[str]:
    """A warning if two things that are used together are known to be of opposite sexes."""
    if {one, other} != set(_PLURALS):
        return []
    return [
        (
            f"The {first} is of {_PLURALS[str(one)]}, but the {second} is of {_PLURALS[str(other)]}. "
            "Check that each was read for the sex that you meant."
        )
    ]


def shared_sex(*sexes: Sex | None) -> Sex | None:
    """The sex of something made of these, if all that are known agree."""
    known = set(sexes) - {None}
    return known.pop() if len(known) == 1 else None
