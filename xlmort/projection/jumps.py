"""Jumps: single years of excess mortality on a table's paths, which leave no trace in later years."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, span_array
from xlmort.core.errors import MortError, error_prefix, normalise_name, shorten
from xlmort.core.paths import BATCH, Block
from xlmort.core.plausibility import PlausibleRange
from xlmort.core.result import with_value_column
from xlmort.core.spans import ALL_YEARS, OLDEST_AGE, format_ranges
from xlmort.core.warnings import warn_of_no_effect
from xlmort.populations.population import Population
from xlmort.projection.dynamics.coefficient_table import CoefficientRow, as_frame
from xlmort.projection.simulation.shocks import JUMPS, RandomStreams
from xlmort.sources.cells.numerals import read_number
from xlmort.tables.table import Table, force_of, scaled

T = TypeVar("T", bound=Table)

# "estimate"; or a frequency, and then one size or several as age:size, such as "2%|15%" or (0.02, "60:10%", "85:20%").
JumpsLike = str | bool | Sequence[float | str]

_ESTIMATE, _NONE = ("estimate", "estimated", "true", "yes", "on"), ("none", "false", "no", "off")
_FORM = (
    "Write jumps=estimate, or a yearly probability and an excess as in jumps=2%|15%, or by age as in 2%|60:10%|85:20%."
)
_FREQUENCY = PlausibleRange(0, 0.25, lambda value: f"{value:.0%} a year. For {value:g}%, write {value:g}%.")
_SIZE = PlausibleRange(0, 1, lambda value: f"an excess of {value:.0%}. For {value:g}%, write {value:g}%.")
_DEVIATIONS = 2  # by which a year's deaths must exceed those expected, to count as a jump


class Jumps(NamedTuple):
    """The chance of a jump in a year, and its excess over the force of mortality at some ages."""

    frequency: float | None = None
    sizes: dict[int, float] | None = None


def with_jumps(table: T, given: JumpsLike | None, seed: int, data: Population, year_weights: Floats) -> T:
    """Add jumps to the paths, in the years after the `data`. What is not given is estimated from those."""
    with error_prefix("option jumps"):
        if (jumps := _parsed(given)) is None:
            return table
        if not table.paths:
            warn_of_no_effect(
                "without paths, since the central path has no jumps. Give a number of paths, or remove the option.",
                jumps=given,
            )
            return table
        source = "given"
        if jumps.sizes is None:
            years, estimated = _estimated(table, data, year_weights)
            jumps = estimated if jumps.frequency is None else estimated._replace(frequency=jumps.frequency)
            source = f"estimated from {format_ranges(years)}"
    frequency, sizes = jumps.frequency or 0.0, dict(sorted((jumps.sizes or {}).items()))
    first = max([data.years.stop, *(driver.first_year for driver in table.drivers)])
    excess = np.interp(np.arange(OLDEST_AGE + 2), list(sizes), list(sizes.values()))

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        q = table.lookup(ages, years, block)
        if block.paths is None:
            return q
        happens = _jump_years(seed, frequency, block.paths.start // BATCH)[years - ALL_YEARS.start]
        happens = happens[..., block.paths.start % BATCH :][..., : len(block.paths)]
        happens = happens & ((years >= first) & block.has_passing_shocks(years))[..., None]
        return scaled(q, 1 + excess[ages][..., None] * happens, "mu")

    rows = [CoefficientRow("jump frequency", frequency, process="A year's chance of a jump")]
    for age, size in sizes.items():
        name = "jump size" if len(sizes) == 1 else f"jump size at {age}"
        rows.append(CoefficientRow(name, size, process=f"Excess mortality for one year, {source}"))
    drivers = [
        each._replace(
            dynamics=with_value_column(pd.concat([each.dynamics, as_frame(rows)]), "estimate"),
            origins=tuple(origin._replace(has_jumps=True) for origin in each.origins),
        )
        for each in table.drivers[:1]
    ]
    return replace(table, lookup=lookup, drivers=(*drivers, *table.drivers[1:]))


@lru_cache(maxsize=20)
def _jump_years(seed: int, frequency: float, batch: int) -> Flags:
    """Whether each calendar year has a jump, on each path. Projections with one seed jump in the same years."""
    return RandomStreams(seed).random(JUMPS, batch).random((len(ALL_YEARS), BATCH), np.float32) < frequency


def _parsed(given: JumpsLike | None) -> Jumps | None:
    word = normalise_name(str(given))
    if word in _NONE or word in _ESTIMATE:
        return Jumps() if word in _ESTIMATE else None
    parts = given.split("|") if isinstance(given, str) else np.atleast_1d(np.asarray(given, dtype=object)).tolist()
    if not parts:
        raise MortError(f"is empty. {_FORM}")
    frequency = None if normalise_name(str(parts[0])) in _ESTIMATE else _number(parts[0])
    by_age = [str(part).rpartition(":") for part in parts[1:]]
    sizes = {int(_number(age)) if colon else 0: _number(size) for age, colon, size in by_age}
    if len(sizes) < len(by_age) or (len(by_age) > 1 and not all(colon for _, colon, _ in by_age)):
        raise MortError(f"several sizes need an age each. {_FORM}")
    if frequency is None and sizes:
        raise MortError(f"a size needs a yearly probability too. {_FORM}")
    if not all(0 <= age <= OLDEST_AGE for age in sizes):
        raise MortError(f"ages must be from 0 to {OLDEST_AGE}. {_FORM}")
    if not 0 <= (frequency or 0) < 1 or min(sizes.values(), default=0) < 0:
        raise MortError(f"needs a probability from 0 to under 100%, and an excess of 0 or more. {_FORM}")
    _FREQUENCY.check(frequency or 0, "frequency of jumps")
    _SIZE.check(list(sizes.values()), "size of jumps")
    return Jumps(frequency, sizes or None)


def _number(part: float | str) -> float:
    number = read_number(str(part), "comma" if "," in str(part) else "point")
    if number is None:
        raise MortError(f"'{shorten(str(part))}' is not a number. {_FORM}")
    return number


def _estimated(table: Table, data: Population, year_weights: Floats) -> tuple[Ints, Jumps]:
    """The years that were weighted down and have more deaths than the table expects, and the jumps that they show.

    Their excess is a straight line in age, by least squares weighted by the expected deaths.
    """
    ages, years = data.rows.middles.astype(np.int64), span_array(data.years)
    down = year_weights < year_weights.max()
    known = (data.exposed[:, down] > 0) & ~np.isnan(data.died[:, down])
    actual = expected = np.where(known, data.died[:, down], 0)
    if down.any():
        forces = force_of(table.lookup(ages[:, None], years[None, down], Block())[..., 0])
        expected = np.where(known, data.exposed[:, down] * forces, 0)
    high = (actual - expected).sum(axis=0) > _DEVIATIONS * np.sqrt(expected.sum(axis=0))
    if not high.any():
        raise MortError(
            "cannot be estimated, since no year that is weighted down has more deaths than the table shows. "
            "Fit with such years weighted down, as in weights=2020-2022:0, or give a probability and an excess, as "
            "in jumps=2%|15%."
        )
    actual, expected = actual[:, high].sum(axis=1), expected[:, high].sum(axis=1)
    used = expected > 0
    line = np.polyfit(ages[used], actual[used] / expected[used] - 1, min(1, used.sum() - 1), w=np.sqrt(expected[used]))
    sizes = {int(age): max(float(np.polyval(line, age)), 0) for age in ages[used][[0, -1]]}
    return years[down][high], Jumps(high.sum() / len(years), sizes)
