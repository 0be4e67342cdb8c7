"""The deaths, exposures and reference rates that a graduation is fitted to, and the form of its estimate."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, span_array
from xlmort.core.errors import MortError
from xlmort.core.spans import SpanLike, covers, format_ranges, format_span, overlap
from xlmort.models.common.links import LINKS
from xlmort.models.common.observations import Observations, Weights, observe
from xlmort.populations.population import Population
from xlmort.tables.table import Table, force_of

_FEWEST_CELLS = 5  # with deaths
_AMOUNTS_DISPERSION = 15  # a typical variance / mean that no count of deaths shows, even a continent's
_YEARLY_AGEING = 1.1


class GraduationEstimate(NamedTuple):
    """Graduated log forces. The arrays are flat, and run through the years of each age in turn."""

    log_rates: Floats
    df: float
    variance: Floats  # of the log rates; NaN unless it was asked for
    widened: Flags
    leverage: Floats  # a little above the variance, and cheaper


@dataclass(frozen=True, eq=False)
class GraduationData:
    """The observations and reference rates of a graduation, as flat arrays over the cells of age and year."""

    observations: Observations
    dispersion: float  # deaths and exposures are divided by it, so that they vary as counts do
    reference: Floats  # log forces, flat; 0 if there is none

    @cached_property
    def coordinates(self) -> Floats:
        """The age and year of every cell, as (axis, cell)."""
        data = self.observations.data
        return np.array(np.meshgrid(data.rows.middles, span_array(data.years), indexing="ij"), float).reshape(2, -1)

    @cached_property
    def used(self) -> Ints:
        return np.flatnonzero(self.observations.used)

    @cached_property
    def died(self) -> Floats:
        """The weighted deaths in the cells that are used. `log_exposed` covers the same cells."""
        return np.asarray((self.observations.died * self.observations.weights).ravel()[self.used])

    @cached_property
    def log_exposed(self) -> Floats:
        return np.asarray(np.log((self.observations.at_risk * self.observations.weights).ravel()[self.used]))

    def expected(self, log_rates: Floats) -> Floats:
        return np.asarray(np.exp(self.log_exposed + log_rates[self.used]))

    def on_grid(self, values: Floats) -> Floats:
        return np.asarray(values).reshape(self.observations.died.shape)

    def resampled(self, random: np.random.Generator) -> "GraduationData":
        return replace(
            self, observations=replace(self.observations, died=random.poisson(self.observations.died).astype(float))
        )


def graduation_data_of(
    data: Population,
    reference: Table | None,
    ages: SpanLike | None,
    years: SpanLike | None,
    weights: Weights | None,
    dispersion: float | None,
    warnings: list[str],
) -> GraduationData:
    """Select and check the cells to graduate, and scale them by the dispersion."""
    part = _ages_and_years(data, reference, ages, years, warnings)
    if (part.died * (part.exposed > 0) > 0).sum() < _FEWEST_CELLS:
        raise MortError(
            f"data: fewer than {_FEWEST_CELLS} cells of ages {format_span(part.ages)} in "
            f"{format_span(part.years)} have "
            "deaths, which is too few to graduate. Give more ages or years, or scale a table with MORT_ADJUST."
        )
    cell_warnings: list[str] = []
    observations = observe(part, LINKS["log"], weights, 0, cell_warnings)
    # Cells that are merely empty are ordinary here.
    only_empty = not np.isnan(part.died + part.exposed).any() and not part.died[part.exposed == 0].any()
    warnings += cell_warnings[int(only_empty and not part.exposed.all()) :]
    if (observations.died * observations.weights > 0).sum() < _FEWEST_CELLS:
        raise MortError("option weights: leaves too few deaths to graduate. Give fewer cells weight 0.")
    is_given, dispersion = (
        dispersion is not None,
        estimated_dispersion(observations) if dispersion is None else dispersion,
    )
    if not is_given and dispersion > 1:
        warnings.append(
            f"The deaths vary like amounts rather than lives, so about {dispersion:,.0f} of them count as one death "
            "in the choice of smoothing, the intervals and the tests. To set that number, give the option dispersion."
        )
    if not 0 < dispersion < np.inf:
        raise MortError("option dispersion: is the deaths' variance over their mean, and must be above 0.")
    if is_given and dispersion > max(observations.died.sum(), 1):
        raise MortError(
            "option dispersion: is larger than the total deaths, so the data would count as less than one death. "
            "Lower it."
        )
    observations = replace(observations, died=observations.died / dispersion, at_risk=observations.at_risk / dispersion)
    return GraduationData(
        observations,
        dispersion,
        np.zeros(observations.died.size) if reference is None else _log_forces(reference, part),
    )


def _ages_and_years(
    data: Population, reference: Table | None, ages: SpanLike | None, years: SpanLike | None, warnings: list[str]
) -> Population:
    """By default, the ages and years that have exposure and that the reference has too."""
    part = data.cut(ages, years)
    rows, columns = np.nonzero((part.exposed > 0) & np.isfinite(part.died))
    if not rows.size:
        raise MortError(
            f"data: has no exposure at ages {format_span(part.ages)} in {format_span(part.years)}. "
            "Choose other ages or years."
        )
    groups = part.rows.groups if ages is not None else part.rows.groups[rows.min() : rows.max() + 1]
    span = part.years if years is not None else part.years[columns.min() : columns.max() + 1]
    wanted = {"ages": range(groups[0].start, groups[-1].stop), "years": span}
    if reference is None:
        return part.cut(wanted["ages"], span)
    known = {"ages": range(reference.ages.start, reference.closes_at), "years": reference.years}
    inside = [group for group in groups if covers(known["ages"], group)] or [range(0)]
    kept = {"ages": range(inside[0].start, inside[-1].stop), "years": overlap(span, known["years"])}
    for axis, given, remedy in (
        ("ages", ages, "extend it with MORT_CLOSE or MORT_BLEND"),
        ("years", years, "extend it, as with beyond=flat or MORT_APPLY"),
    ):
        if kept[axis] == wanted[axis]:
            continue
        cause = f"has rates for the {axis} {format_span(known[axis])}, not all of {format_span(wanted[axis])}"
        if given is not None or not kept[axis]:
            raise MortError(f"reference: {cause}. Narrow the {axis}, or {remedy}.")
        warnings.append(f"The reference {cause}, so only {format_span(kept[axis])} is graduated.")
    return part.cut(kept["ages"], kept["years"])


def _log_forces(reference: Table, part: Population) -> Floats:
    """The reference's log forces on its central path. An age group gets the mean over its ages."""
    q = reference.grid(part.ages, part.years)[..., 0]
    if not (usable := (q > 0) & (q < 1)).all():
        rows, columns = np.nonzero(~usable)
        raise MortError(
            f"reference: has no q between 0 and 1 at age {format_ranges(rows + part.ages.start)} in some of "
            f"{format_ranges(columns + part.years.start)}. Narrow the ages or years, or use another table."
        )
    sums = np.add.reduceat(np.log(force_of(q)), np.array(part.rows.starts) - part.ages.start)
    return np.asarray(sums / np.array([len(group) for group in part.rows.groups])[:, None]).ravel()


def estimated_dispersion(observations: Observations) -> float:
    """1, unless the deaths are clearly amounts: then their variance over their mean, from adjacent cells."""
    died, exposed = observations.died * observations.used, observations.at_risk * observations.used
    if observations.used.any(axis=0).sum() > 1:
        expected = exposed * (died.sum(axis=1) / np.maximum(exposed.sum(axis=1), 1e-300))[:, None]
        expected *= died.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-300)
    else:
        died, expected = died.T, exposed.T * _YEARLY_AGEING**observations.data.rows.middles
    both = died[:, 1:] + died[:, :-1]
    pairs = (both > 0) & (expected[:, 1:] * expected[:, :-1] > 0)
    if not pairs.any():
        return 1.0
    share = expected[:, 1:][pairs] / (expected[:, 1:] + expected[:, :-1])[pairs]
    squares, variances = (died[:, 1:][pairs] - share * both[pairs]) ** 2, both[pairs] * share * (1 - share)
    return float(squares.sum() / variances.sum()) if np.median(squares / variances) > _AMOUNTS_DISPERSION else 1.0
