"""Abridged life tables, which have a row for each group of ages, spread to single ages.

Within a group the force of mortality grows exponentially, at the pace shown by the groups on either side. Its level
reproduces the group's own figure. A constant force would understate life expectancy at 65 by about 0.2 years.
"""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.spans import format_span
from xlmort.core.warnings import warn
from xlmort.sources.layouts.panel import Panel
from xlmort.tables.table import force_of, q_of

_OLD = 80
_LEAST_WHEN_OLD = 0.02  # a force of mortality that no population of that age is below
_STEEPEST = 0.2  # yearly growth of the force; more is noise
_ITERATIONS = 8


def to_single_ages(panel: Panel, rates: str, per: float) -> Panel:
    """The panel with its `rates`, which are "q", "mu" or "lx", at every age."""
    if len(panel.starts) == len(panel.ages):
        return panel
    starts = np.array(panel.starts)
    widths = np.diff(starts, append=panel.ages.stop)
    figures, values = panel.values[starts - starts[0]] / per, panel.by_age.copy()
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if rates == "lx":
            forces = np.log(figures / np.vstack([figures[1:], np.full_like(figures[:1], np.nan)])) / widths[:, None]
        else:
            forces = force_of(figures) / widths[:, None] if rates == "q" else figures
        if rates == "q":
            _require_whole_groups(forces, starts, widths)
        growth = _growth(forces, starts, widths)
        for group in np.flatnonzero(widths > 1):
            rows = slice(starts[group] - starts[0], starts[group] - starts[0] + widths[group])
            single = _single_forces(forces[group], growth[group], widths[group], is_central=rates == "mu")
            if rates == "lx":
                values[rows][1:] = per * figures[group] * np.exp(-single[:-1].cumsum(axis=0))
            else:  # a figure that is no rate stays, to be refused as it stands
                values[rows] = np.where(single >= 0, per * (q_of(single) if rates == "q" else single), values[rows])
    reading = " Each q is taken as the probability of dying within its whole group." if rates == "q" else ""
    warn(
        f"The table is abridged, so xlmort interpolates single ages that reproduce each group's figure.{reading} "
        "Use a table by single ages if there is one."
    )
    return replace(panel, values=values, starts=tuple(panel.ages))


def _growth(forces: Floats, starts: Ints, widths: Ints) -> Floats:
    """The yearly growth of ln μ in each group. The first year of life and an open last group say nothing of it."""
    logs = np.where((widths > 1)[:, None] & (forces > 0) & np.isfinite(forces), np.log(forces), np.nan)
    between = np.diff(logs, axis=0) / np.diff(starts + widths / 2)[:, None]
    edge = np.full_like(logs[:1], np.nan)
    sides = np.array([np.vstack([edge, between]), np.vstack([between, edge])])
    mean = np.nansum(sides, axis=0) / np.maximum((~np.isnan(sides)).sum(axis=0), 1)
    return np.asarray(np.clip(mean, -_STEEPEST, _STEEPEST))


def _single_forces(force: Floats, growth: Floats, width: int, is_central: bool) -> Floats:
    """By age and column, forces whose mean is `force`. For a central rate, the mean is weighted by the years lived."""
    shape = np.exp(np.arange(width)[:, None] * growth)
    single = force * shape / shape.mean(axis=0)
    for _ in range(_ITERATIONS if is_central else 0):
        lived = np.exp(single - single.cumsum(axis=0)) * np.where(single > 0, q_of(single) / single, 1)
        single = force * shape * lived.sum(axis=0) / (shape * lived).sum(axis=0)
    return np.asarray(single)


def _require_whole_groups(forces: Floats, starts: Ints, widths: Ints) -> None:
    """Refuse yearly rates for bands of ages, which spreading would make several times too low."""
    too_low = (starts >= _OLD) & (widths > 2) & ((forces > 0) & (forces < _LEAST_WHEN_OLD)).all(axis=1)
    for group in np.flatnonzero(too_low)[:1]:
        raise MortError(
            f"has age groups, but its q for {format_span(range(starts[group], starts[group] + widths[group]))} is too "
            "low for the whole group. If the figures are yearly central rates, add rates=mu. "
            "If they are yearly q, give them by single ages."
        )
