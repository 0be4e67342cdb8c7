"""Checks that every kind of projection shares: the range of years, and warnings of implausible rates or trends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlmort.core.arrays import span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import CENTRAL, Block
from xlmort.core.spans import ALL_YEARS, format_ranges, format_span
from xlmort.tables.surface import YEARS_SHOWN, Lookup

_PLAUSIBLE = (1 / 200, 5)  # multiples of today's rate, within which nine paths in ten should stay for fifty years
_LARGEST_DEPARTURE = 0.02  # between past and projected yearly improvement; enough to move e65 by years
_PENSION_AGE, _BAND = 60, 10  # ages are judged ten at a time, since a single one follows its cohorts
_SHORTEST, _HORIZON = 10, 25  # years


def projected_years(fitted: range, to_year: int | None) -> range:
    """The fitted years followed by the projected ones, up to `to_year`."""
    to_year = min(fitted[-1] + YEARS_SHOWN, ALL_YEARS[-1]) if to_year is None else to_year
    if not fitted[-1] < to_year <= ALL_YEARS[-1]:
        message = (
            f"to_year: must be a calendar year from {fitted.stop} to {ALL_YEARS[-1]}, since the fit ends in "
            f"{fitted[-1]}."
        )
        if to_year not in ALL_YEARS:
            message += f" If you meant {to_year} paths, leave to_year blank and give that number as paths."
        raise MortError(message)
    return range(fitted.start, to_year + 1)


def implausible_rate_warnings(lookup: Lookup, ages: range, last_fitted: int, to_year: int, paths: int) -> list[str]:
    """Warnings if the q that `lookup` gives doubles on the central path, or ranges wildly over the paths."""
    each, warnings = span_array(ages), []
    now, then = lookup(each[:, None], np.array([[last_fitted, to_year]]), CENTRAL)[..., 0].T
    if (rising := each[(then > 2 * now) | (1 - then < (1 - now) / 2)]).size:
        warnings.append(
            f"Projected mortality at least doubles by {to_year} at age {format_ranges(rising)}. "
            "Leave those ages out of the fit, or try another model."
        )
    year = min(to_year, last_fitted + 50)
    later = lookup(each, np.array(year), Block(range(min(paths, 200))) if paths else CENTRAL)
    low, high = np.quantile(later / now[:, None], [0.05, 0.95], axis=1)
    if (implausible := each[(low < _PLAUSIBLE[0]) | (high > _PLAUSIBLE[1])]).size:
        warnings.append(
            f"By {year}, projected rates at age {format_ranges(implausible)} may be over 5 times today's, or under "
            "1/200 of today's. Leave those ages out of the fit, or try another model."
        )
    return warnings


def trend_break_warnings(lookup: Lookup, ages: range, past: range, to_year: int) -> list[str]:
    """A warning if pensioners' mortality is projected to improve at a very different pace from that of the `past`."""
    old, horizon = span_array(ages[max(_PENSION_AGE - ages.start, 0) :]), min(_HORIZON, to_year - past[-1])
    if not old.size or horizon < _SHORTEST or len(past) < 2:
        return []
    years, width = np.array([past[0], past[-1], past[-1] + horizon]), min(_BAND, len(old))
    with np.errstate(divide="ignore", invalid="ignore"):
        yearly = -np.diff(np.log(lookup(old[:, None], years[None], CENTRAL)[..., 0])) / np.diff(years)
        before, after = sliding_window_view(yearly, width, axis=0).mean(axis=-1).T
        gaps = np.nan_to_num(np.abs(after - before))
    if gaps[worst := gaps.argmax()] <= _LARGEST_DEPARTURE:
        return []

    def moves(improvement: float) -> str:
        return f"{'a fall' if improvement >= 0 else 'a rise'} of {abs(improvement):.1%}"

    return [
        f"Mortality at age {format_ranges(old[worst : worst + width])} is projected with "
        f"{moves(after[worst])} a year to "
        f"{years[-1]}, after {moves(before[worst])} a year in {format_span(past)}. A cohort effect or a spread that "
        "reverts can do this. Compare the values with another model's."
    ]
