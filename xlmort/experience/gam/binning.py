"""Binning the covariates, so that a fit works on sums by bin instead of on rows.

A smooth's covariate gets a few hundred bins at most. A factor has a bin for each level, and a linear term one for each
distinct value.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, Objects
from xlmort.core.errors import MortError
from xlmort.experience.exposure.covariates import BLANK, Covariate, in_order, label_of
from xlmort.experience.exposure.lexis import LexisSegments
from xlmort.experience.exposure.spells import Spells
from xlmort.experience.gam.formula import TermSpec
from xlmort.tables.survival import TINY

_BINS = {1: 256, 2: 96}  # by the dimensions of the smooth
_SAMPLE = 50_000  # values from which the bins' edges are chosen
_MOST_LEVELS = 300


@dataclass(frozen=True, eq=False)
class Axis:
    """The bins of one covariate in one term. A position one past the last bin stands for a blank."""

    covariate: Covariate
    values: Floats  # rising, and after any logarithm; of a factor on a column, the numbers of its levels
    levels: list[str]  # of a factor
    span: tuple[float, float]  # the least and the greatest number in the study
    of_spell: Objects | None  # None for age and year
    is_factor: bool = False

    def positions(self, segments: LexisSegments) -> Ints:
        """Each segment's bin."""
        if self.of_spell is not None:
            return self.of_spell[segments.spell]
        moments = segments.age if self.covariate.name == "age" else np.full(len(segments.age), segments.year)
        return moments - int(self.span[0])

    def around(self, values: Floats) -> list[tuple[Ints, Floats]]:
        """The positions on either side of each value, and their weights. Beyond the ends the effect stays level."""
        place = np.interp(np.nan_to_num(values), self.values, np.arange(len(self.values)))
        below = place.astype(np.int64)
        blank, share = np.isnan(values), place - below
        above = np.minimum(below + 1, len(self.values) - 1)
        return [(np.where(blank, len(self.values), at), weight) for at, weight in ((below, 1 - share), (above, share))]


def axis_of(covariate: Covariate, term: TermSpec, spells: Spells) -> Axis:
    if covariate.is_time:
        return _time_axis(covariate, spells, term.is_factor(covariate))
    if term.is_factor(covariate):
        return _factor_axis(covariate, spells)
    numbers = covariate.numbers(spells.members)[spells.rows]
    known = ~np.isnan(numbers)
    if not known.any():
        raise MortError(f"the column {covariate.name} is blank. Leave out the term.")
    scaled = covariate.scaled(numbers[known])
    if term.kind == "line":
        values, found = np.unique(scaled, return_inverse=True)
    else:
        values, found = _bin_numbers(scaled, _BINS[len(term.covariates)])
    positions = np.full(len(numbers), len(values), np.int32)
    positions[known] = found
    return Axis(covariate, values, [], (float(np.nanmin(numbers)), float(np.nanmax(numbers))), positions)


def _time_axis(covariate: Covariate, spells: Spells, is_factor: bool) -> Axis:
    if covariate.name == "year" and spells.nominal_year:
        raise MortError("a term in year needs dates, but the records have only ages. Add a column of births.")
    born = spells.birthdays.born + spells.birthdays.common if covariate.name == "age" else 0.0
    # A birthday's place in the year varies by a day, so there is room for one more age at each end.
    margin = 0.01 if covariate.name == "age" else 0.0
    first, last = int(max((spells.entry - born).min() - margin, 0)), int((spells.exit - born).max() + margin + TINY)
    moments = np.arange(first, last + 1.0)
    return Axis(
        covariate, covariate.scaled(moments), [label_of(each) for each in moments], (first, last), None, is_factor
    )


def _factor_axis(covariate: Covariate, spells: Spells) -> Axis:
    positions, labels = covariate.labels(spells.members, spells.rows)
    if len(labels) > _MOST_LEVELS:
        if covariate.is_text(spells.members) and pd.to_numeric(pd.Series(labels), errors="coerce").notna().mean() > 0.9:
            covariate.numbers(spells.members)
        raise MortError(f"{covariate.name} has {len(labels):,} levels. Group them into at most {_MOST_LEVELS} levels.")
    levels = in_order([label for label in labels if label != BLANK])
    if not levels:
        raise MortError(f"the column {covariate.name} is blank. Leave out the term.")
    places = np.array([[*levels, BLANK].index(label) for label in labels], np.int32)
    return Axis(covariate, np.arange(float(len(levels))), levels, (0, len(levels) - 1), places[positions], True)


def _bin_numbers(numbers: Floats, bins: int) -> tuple[Floats, Ints]:
    """Each bin's mean, and each number's bin. Half the edges are evenly spaced, and half follow the numbers."""
    sample = np.unique(numbers[:: max(len(numbers) // _SAMPLE, 1)])
    steps = np.linspace(0, 1, bins // 2 + 1)[1:-1]
    edges = (sample[1:] + sample[:-1]) / 2 if len(sample) <= bins else np.quantile(sample, steps)
    if len(sample) > bins or len(numbers) >= 2 * _SAMPLE:
        edges = np.union1d(edges, numbers.min() + steps * np.ptp(numbers))
    found = np.searchsorted(edges, numbers)
    sizes = np.bincount(found)
    return np.bincount(found, numbers)[sizes > 0] / sizes[sizes > 0], (np.cumsum(sizes > 0) - 1)[found]
