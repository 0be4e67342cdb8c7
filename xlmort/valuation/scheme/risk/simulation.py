"""A valuation's figures on each path, from the risks of the trend, of the level and of the members' own deaths."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Floats, Ints, ratio_or_zero
from xlmort.core.errors import MortError
from xlmort.core.threads import one_thread
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.payments.cashflows import CentralValues
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.rating import Rating
from xlmort.valuation.scheme.risk.distribution import Distribution, cashflows_on_paths, totals_on_paths
from xlmort.valuation.scheme.risk.idiosyncratic_risk import (
    Deviations,
    by_year_of,
    idiosyncratic_deviations,
    over_one_year,
    over_run_off,
    present_values,
)
from xlmort.valuation.scheme.risk.misestimation import Misestimation, standard_normals


@dataclass(frozen=True, eq=False)
class SchemeSimulation:
    """Each path of the tables is scaled by the results of that path's coefficients and of its members' deaths."""

    model: RatedModel
    rating: Rating | None
    central: CentralValues
    member_of_row: Ints
    paths: int
    deaths_seed: int | None  # None unless the members' own deaths are drawn
    level_seed: int | None  # None unless the experience's coefficients are drawn
    may_group: bool

    @cached_property
    def values(self) -> Floats:
        """The value of each benefit on the central path."""
        return self.central.own + self.central.spouses

    @cached_property
    def run_off(self) -> Distribution:
        return _scaled(self._trend, self._level, self._deaths)

    @cached_property
    def one_year(self) -> Distribution:
        """The error in the level is there from the start, so it counts in full on this horizon too."""
        basis = self.model.basis
        year = math.floor(basis.date)
        drivers = [each for table in basis.distinct_tables if table.paths for each in table.drivers]
        if year < (first := max((driver.first_year for driver in drivers), default=year)):
            raise MortError(
                f"the one-year value at risk simulates {year}, but the fitted data already run to {first - 1}. Value "
                f"at 1 January {first} or later, or fit to earlier years."
            )
        return _scaled(self._on_table_paths(year), self._level, self._from_deaths(over_one_year))

    def by_risk(self) -> dict[str, Floats | None]:
        """The liability on each path over the run-off with one risk alone; None for a risk that is not simulated."""
        return {
            "trend": self._trend.totals if self.model.basis.has_paths else None,
            "level": None if self._level is None else self._total * self._level,
            "deaths": None if self._deaths is None else self._total * self._deaths,
        }

    def cashflows(self, benefits: Ints, central: Floats) -> Floats:
        """These benefits' cash flows and present values, as (figure, year, path), given the `central` ones."""
        flows = np.repeat(central[..., None], self.paths, axis=2)
        with one_thread():
            if self.model.basis.has_paths:
                flows = cashflows_on_paths(self.model.part(benefits), central, self.paths, self.may_group)
            if self.level_seed is not None and central.any():
                flows = flows * self._misestimation(benefits).ratios(self._normals)
            if self.deaths_seed is not None and central.any():
                deviations = self._deviations(benefits, over_run_off(by_year_of(central.shape[1]))).reshape(flows.shape)
                flows = flows * np.maximum(1 + ratio_or_zero(deviations, central[..., None]), 0)
        return flows

    @property
    def _total(self) -> float:
        return float(self.values.sum())

    @cached_property
    def _trend(self) -> Distribution:
        return self._on_table_paths(None)

    def _on_table_paths(self, shock_year: int | None) -> Distribution:
        if not self.model.basis.has_paths:
            return Distribution(np.full(self.paths, self._total), 0.0)
        with one_thread():
            return totals_on_paths(self.model, self._total, self.paths, shock_year, self.may_group)

    @cached_property
    def _level(self) -> Floats | None:
        """The ratio by which each path's coefficients multiply the liability."""
        if self.level_seed is None:
            return None
        if not self._total:
            return np.ones(self.paths)
        with one_thread():
            return self._misestimation(np.arange(len(self.values))).total_ratios(self._normals, self.central.flows[2])

    @cached_property
    def _normals(self) -> Floats:
        assert self.rating and self.level_seed is not None
        return standard_normals(self.rating, self.paths, self.level_seed)

    def _misestimation(self, benefits: Ints) -> Misestimation:
        assert self.rating
        return Misestimation(self.model, self.rating, benefits, self.values, self.central.flows.shape[1])

    @cached_property
    def _deaths(self) -> Floats | None:
        return self._from_deaths(over_run_off(present_values))

    def _from_deaths(self, deviations: Deviations) -> Floats | None:
        """The ratio by which each path's deaths multiply the liability."""
        if self.deaths_seed is None:
            return None
        with one_thread():
            return np.asarray(1 + self._deviations(slice(None), deviations)[0] / (self._total or 1))

    def _deviations(self, benefits: Ints | slice, deviations: Deviations) -> Floats:
        assert self.deaths_seed is not None
        scheme = Scheme(self.model.scheme.lives, self.model.scheme.benefits.take(benefits))
        values = scheme.by_life(self.values[benefits])
        return idiosyncratic_deviations(
            scheme, self.model.basis, self.rating, self.member_of_row, values, self.paths, self.deaths_seed, deviations
        )


def _scaled(found: Distribution, *ratios: Floats | None) -> Distribution:
    return found._replace(totals=found.totals * math.prod(each for each in ratios if each is not None))
