"""Abridged life tables, which have a row for each group of ages, spread to single ages."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.spans import format_span
from xlmort.core.warnings import warn
from xlmort.sources.layouts.panel import Panel

_OLD = 80
_LEAST_WHEN_OLD = 0.022  # a yearly q that no population of that age is below


def to_single_ages(panel: Panel, rates: str, per: float) -> Panel:
    """The figures at every age, with a constant force within each group. The survivors to each group are kept."""
    if len(panel.starts) == len(panel.ages):
        return panel
    starts, ages = np.array(panel.starts), np.array(panel.ages)
    group = np.searchsorted(starts, ages, side="right") - 1
    widths = np.diff(starts, append=panel.ages.stop)[group, None]
    values = panel.by_age
    with np.errstate(divide="ignore", invalid="ignore"):
        if rates == "q":  # figures that are no probabilities are left to be refused as they stand
            spread = per * (1 - (1 - values / per) ** (1 / widths))
            values = np.where((values >= 0) & (values <= per), spread, values)
            _require_whole_groups(values / per, starts[group], widths[:, 0])
        elif rates == "lx":
            following = np.vstack([panel.values[starts[1:] - ages[0]], np.full_like(values[:1], np.nan)])[group]
            elapsed = (ages - starts[group])[:, None] / widths
            values = np.where((elapsed > 0) & (values != 0), values * (following / values) ** elapsed, values)
    reading = " Each q is taken as the probability of dying within its whole group." if rates == "q" else ""
    warn(
        f"The table is abridged, and is spread to single ages with a constant force in each group.{reading} "
        "Use a table by single ages if there is one."
    )
    return replace(panel, values=values, starts=tuple(panel.ages))


def _require_whole_groups(q: Floats, firsts: Ints, widths: Ints) -> None:
    """Refuse yearly rates for bands of ages, which spreading would make several times too low."""
    too_low = (firsts >= _OLD) & (widths > 2) & (q < _LEAST_WHEN_OLD).all(axis=1) & (q > 0).all(axis=1)
    if too_low.any():
        at = too_low.argmax()
        raise MortError(
            f"has groups of ages, "
            f"but its q for {format_span(range(firsts[at], firsts[at] + widths[at]))} is too low for "
            "the whole group. For yearly central rates add rates=mu; give yearly q by single ages."
        )
