"""The cells that a model is fitted to, and their weights."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, count, error_prefix
from xlmort.core.spans import as_span, format_ranges, format_span
from xlmort.core.warnings import warn_of_no_effect
from xlmort.models.common.links import Link
from xlmort.populations.population import Population

# By year or span of years, as {2020: 0, "2021-2022": 0.5}; or by cell, as {(age, year): 0}.
Weights = Mapping[int | str | tuple[int, int], float]


@dataclass(frozen=True, eq=False)
class Observations:
    """Deaths, exposures, weights and the offset to η, as (age, year) arrays, in the form that the likelihood uses."""

    data: Population
    link: Link
    died: Floats  # 0 where unusable
    at_risk: Floats
    cell_weights: Floats  # 0 where unusable or left out
    year_weights: Floats
    offset: Floats

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.cell_weights * self.year_weights)

    @cached_property
    def used(self) -> Flags:
        return self.weights > 0

    @cached_property
    def births(self) -> Ints:
        return self.data.rows.cohorts(self.data.years)

    @cached_property
    def cohorts(self) -> range:
        return range(int(self.births.min()), int(self.births.max()) + 1)

    @cached_property
    def cohort_of(self) -> Ints:
        """Each cell's position in `cohorts`."""
        return self.births - self.cohorts.start

    def by_cohort(self, values: Floats) -> Floats:
        """Sum an (age, year) array along each year of birth."""
        return np.asarray(np.bincount(self.cohort_of.ravel(), values.ravel(), len(self.cohorts)), dtype=float)

    def without(self, cells: Flags) -> "Observations":
        return replace(self, cell_weights=np.where(cells, 0.0, self.cell_weights))

    def resampled(self, random: np.random.Generator) -> "Observations":
        """A bootstrap sample: the same cells with Poisson deaths, whose means are the observed deaths."""
        died = random.poisson(self.died).astype(float)
        return replace(self, died=died, at_risk=self.link.at_risk(died, np.nan_to_num(self.data.exposed)))


def observe(data: Population, link: Link, weights: Weights | None, clip: int, warnings: list[str]) -> Observations:
    """Prepare a population for fitting. Weight 0 goes to unusable cells, and to the `clip` cohorts at each end."""
    usable = (data.exposed > 0) & ~np.isnan(data.died)
    if not usable.all():
        is_missing, causes = np.isnan(data.died + data.exposed), []
        if missing := int(is_missing.sum()):
            causes.append(count(missing, "missing cell"))
        if empty := int(((data.exposed == 0) & ~is_missing).sum()):
            causes.append(f"{count(empty, 'cell')} without exposure")
        ages, years = np.nonzero(~usable)
        where = (
            f"ages {format_ranges(np.array(data.rows.starts)[ages])}; years {format_ranges(years + data.years.start)}"
        )
        warnings.append(f"Weight 0 is given to {' and '.join(causes)} of {data.name or 'the data'} ({where}).")
    if data.open_age:
        warnings.append(
            f"The last age, {data.rows.starts[-1]}, is an open age group that holds all older lives too, but it is "
            "fitted as one age. Choose ages that end before it."
        )
    died, exposed = np.where(usable, data.died, 0), np.where(usable, data.exposed, 0)
    with error_prefix("option weights"):
        by_cell, by_year = _weights(data, weights or {})
    births = data.rows.cohorts(data.years)
    if not 0 <= 2 * clip < np.ptp(births):
        raise MortError(
            f"option clip: must be from 0 to {(np.ptp(births) - 1) // 2}. A larger value would leave no cohort to fit."
        )
    kept = usable & (births >= births.min() + clip) & (births <= births.max() - clip)
    by_year = by_year * (kept * by_cell).any(axis=0)
    return Observations(data, link, died, link.at_risk(died, exposed), kept * by_cell, by_year, np.zeros(died.shape))


def _weights(data: Population, weights: Weights) -> tuple[Floats, Floats]:
    by_cell, by_year = np.ones(data.died.shape), np.ones(len(data.years))
    for key, weight in weights.items():
        if not 0 <= weight <= 1:
            raise MortError(f"{weight:g} is not from 0 to 1. Write each as year:weight, as in weights=2020:0|2021:0.5.")
        if isinstance(key, tuple):
            if key[0] in data.rows.starts and key[1] in data.years:
                by_cell[data.rows.starts.index(key[0]), data.years.index(key[1])] = weight
            continue
        years = as_span(key)
        if years.start < 1500:
            raise MortError(
                f"{format_span(years)} is not a year. Write each as year:weight, as in weights=2020:0|2021:0.5."
            )
        by_year[[year in years for year in data.years]] = weight
    _warn_of_unused(data, weights)
    # A year whose cells are all weighted down is a weighted year, which the projection must know.
    largest = by_cell.max(axis=0)
    return by_cell / np.where(largest > 0, largest, 1), by_year * largest


def _warn_of_unused(data: Population, weights: Weights) -> None:
    """Warn of a run of weighted years that is wholly outside the fit, and of cells that all are."""
    cells = [key for key in weights if isinstance(key, tuple)]
    if cells and not any(age in data.rows.starts and year in data.years for age, year in cells):
        fitted = f"ages {format_span(data.ages)} in {format_span(data.years)}"
        warn_of_no_effect(
            f"on cells outside the fit, which has {fitted}. Write each cell as age@year:weight, as in 85@2020:0.",
            weights=cells,
        )
    years = np.unique([year for key in weights if not isinstance(key, tuple) for year in as_span(key)])
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    if outside := [year for run in runs if not np.isin(run, data.years).any() for year in run]:
        reason = f"in {format_ranges(outside)}, since the fit has only {format_span(data.years)}. Check the years."
        warn_of_no_effect(reason, weights=outside)


def require_deaths(observations: Observations, by_age: bool) -> None:
    """An age or year without a death has a rate of 0, whose logarithm cannot be estimated."""
    deaths, data = observations.died * observations.weights, observations.data
    if by_age and not deaths.any(axis=1).all():
        ages = format_ranges(np.array(data.rows.starts)[~deaths.any(axis=1)])
        raise MortError(
            f"ages: no deaths are fitted at age {ages}, so its rate cannot be estimated. "
            "Narrow the ages, or group them in MORT_DATA."
        )
    if (empty := ~deaths.any(axis=0) & (observations.year_weights > 0)).any():
        years = format_ranges(np.flatnonzero(empty) + data.years.start)
        raise MortError(
            f"years: no deaths are fitted in {years}. "
            "Narrow the years, or give those years weight 0 with the option weights."
        )
