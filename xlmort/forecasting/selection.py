"""Choosing the ages, years and weights of a forecast, and judging whether the data can show a trend of their own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, span_array
from xlmort.core.errors import MortError, count, error_prefix
from xlmort.core.spans import SpanLike, format_span, overlap
from xlmort.core.warnings import collecting, warn
from xlmort.graduation.smoothing.data import estimated_dispersion
from xlmort.models.common.links import LINKS
from xlmort.models.common.observations import Observations, Weights, observe
from xlmort.populations.population import Population

USUAL_AGES = range(50, 90)
USUAL_YEARS = 30  # of full weight
PANDEMIC = range(2020, 2023)

_FEWEST_YEARS, _FEWEST_AGES = 15, 15
_FEWEST_DEATHS = 200  # a year
_FEWEST_DEATHS_AT_AN_AGE = 10  # in all years
_SMALLEST_REFERENCE = 0.1  # as a share of the deaths in the data
_LOWEST_LAST_YEAR = 0.85  # as a share of the deaths at the rates of the three years before
_YOUNGEST_LAST_AGE = 75  # from which a table can be closed


class Window(NamedTuple):
    """The data that a forecast uses."""

    observations: Observations  # with amounts scaled down to the deaths that they are worth
    weights: Weights  # as a fit takes them
    unit: float  # how many of the data's deaths count as one

    @property
    def data(self) -> Population:
        return self.observations.data

    @property
    def weighted_years(self) -> range:
        """From the first year that has any weight to the last, which is the jump-off year."""
        used = np.flatnonzero(self.observations.year_weights)
        return self.data.years[used[0] : used[-1] + 1]

    @property
    def fitted(self) -> Population:
        return self.data.cut(None, self.weighted_years)

    @property
    def deaths(self) -> Floats:
        return np.asarray(self.observations.died * self.observations.weights)

    @property
    def exposures(self) -> Floats:
        return np.asarray(self.observations.at_risk * self.observations.weights)

    @property
    def why_too_thin(self) -> str | None:
        """Why no trend can be fitted to these data, if so."""
        years, ages = self.observations.year_weights.sum(), self.data.ages
        if years < _FEWEST_YEARS:
            return f"{count(round(years), 'usable year')}, where a trend needs {_FEWEST_YEARS}"
        if (yearly := self.deaths.sum() / years) < _FEWEST_DEATHS:
            return f"{yearly:.0f} deaths a year at ages {format_span(ages)}, where a trend needs {_FEWEST_DEATHS}"
        if len(ages) < _FEWEST_AGES or ages[-1] < _YOUNGEST_LAST_AGE:
            return (
                f"the ages {format_span(ages)}, where a table needs at least {_FEWEST_AGES} ages, up to "
                f"{_YOUNGEST_LAST_AGE} or older"
            )
        return None

    def warn_of_incomplete_last_year(self) -> None:
        """A forecast leans on its last year, so deaths that are not yet reported would pass for a new trend."""
        weighted = np.flatnonzero(self.observations.year_weights)
        last, before = weighted[-1], weighted[-4:-1]
        rates = self.deaths[:, before].sum(axis=1) / np.maximum(self.exposures[:, before].sum(axis=1), 1e-300)
        actual, expected = self.deaths[:, last].sum(), rates @ self.exposures[:, last]
        if actual < _LOWEST_LAST_YEAR * expected - 3 * np.sqrt(2 * expected):
            year = self.data.years[last]
            warn(
                f"{year} has {1 - actual / expected:.0%} fewer deaths than the rates of the years before would give. "
                f"If its deaths are incomplete, leave the year out, as in weights={year}:0."
            )


def window_of(data: Population, ages: SpanLike | None, years: SpanLike | None, weights: Weights | None) -> Window:
    """The ages and years given, or else 50-89 as far as they have deaths, and the latest thirty usable years."""
    part = data.cut(_usual_ages(data) if ages is None else ages, years)
    if years is None:
        with collecting():
            weighted = np.flatnonzero(_observed(part, weights).observations.year_weights)
        first = weighted[-USUAL_YEARS:][0]
        part = part.cut(None, part.years[first:])
    window = _observed(part, weights)
    if ages is None and not window.why_too_thin:
        window = _observed(
            part.cut(_span_of(part, window.deaths.sum(axis=1) >= _FEWEST_DEATHS_AT_AN_AGE), None), weights
        )
    return window


def _usual_ages(data: Population) -> range:
    closed = data.rows.groups[:-1] if data.open_age else data.rows.groups
    groups = [group for group in closed if overlap(group, USUAL_AGES) == group]
    if not groups:
        raise MortError(
            f"has the ages {format_span(data.ages)}, and a forecast is for {format_span(USUAL_AGES)} by default. "
            "Give the ages to use."
        )
    return range(groups[0].start, groups[-1].stop)


def _span_of(data: Population, rows: Flags) -> range:
    first, last = np.flatnonzero(rows)[[0, -1]]
    return range(data.rows.groups[first].start, data.rows.groups[last].stop)


def _observed(data: Population, given: Weights | None) -> Window:
    """The pandemic's years get weight 0, unless the user gives them another."""
    usual: Weights = dict.fromkeys(overlap(PANDEMIC, data.years), 0.0)
    weights = {**usual, **(given or {})}
    observations = observe(data, LINKS["log"], weights, 0, [])
    if not (observations.died * observations.weights).any():
        cells = f"at ages {format_span(data.ages)} in {format_span(data.years)}"
        if not observations.died.any():
            raise MortError(f"has no deaths {cells}. Check the data, the ages and the years.")
        raise MortError(
            f"has no deaths with any weight {cells}. The years 2020-2022 have weight 0 by default. "
            "Give other years, or add weights=2020-2022:1."
        )
    unit = estimated_dispersion(observations)
    scaled = replace(observations, died=observations.died / unit, at_risk=observations.at_risk / unit)
    return Window(scaled, weights, unit)


def shared_cells(reference: Population, window: Window) -> Population:
    """The reference at the window's ages, and in those of its years that it has."""
    years = overlap(reference.years, window.weighted_years)
    if len(np.setdiff1d(span_array(years), PANDEMIC)) < _FEWEST_YEARS:
        raise MortError(
            f"the reference has the years {format_span(reference.years)}, which include fewer than {_FEWEST_YEARS} "
            f"usable years of {format_span(window.weighted_years)}."
        )
    with error_prefix("the reference's"):
        part = reference.cut(window.data.ages, years)
    if np.nansum(part.died) < _SMALLEST_REFERENCE * window.deaths.sum():
        raise MortError(
            "the reference has far fewer deaths than the data. Give the population first, and then the pool."
        )
    return part
