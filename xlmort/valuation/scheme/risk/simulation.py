"""A valuation's figures on each path, from the risk of the tables and that of the members' own deaths together."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.core.threads import one_thread
from xlmort.valuation.scheme.benefits import Scheme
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


@dataclass(frozen=True, eq=False)
class SchemeSimulation:
    """Each path of the tables is scaled by the result of one run of the members' own deaths, if those are drawn."""

    model: RatedModel
    rating: Rating | None
    values: Floats  # of each benefit, on the central path
    member_of_row: Ints
    paths: int
    deaths_seed: int | None  # None unless the members' own deaths are drawn
    may_group: bool

    @cached_property
    def run_off(self) -> Distribution:
        return self._distribution(None)

    @cached_property
    def one_year(self) -> Distribution:
        basis = self.model.basis
        year, drivers = (
            math.floor(basis.date),
            [each for table in basis.distinct_tables if table.paths for each in table.drivers],
        )
        if year < (first := max((driver.first_year for driver in drivers), default=year)):
            raise MortError(
                f"the year after the valuation date is already in the fit, which runs to {first - 1}. Value later."
            )
        return self._distribution(year)

    def cashflows(self, benefits: Ints, central: Floats) -> Floats:
        """These benefits' cash flows and present values, as (figure, year, path), given the `central` ones."""
        flows = np.repeat(central[..., None], self.paths, axis=2)
        with one_thread():
            if self._has_table_paths:
                flows = cashflows_on_paths(self.model.part(benefits), central, self.paths, self.may_group)
            if self.deaths_seed is not None and central.any():
                deviations = self._deviations(benefits, over_run_off(by_year_of(central.shape[1]))).reshape(flows.shape)
                flows = flows * np.maximum(1 + deviations / np.where(central > 0, central, np.inf)[..., None], 0)
        return flows

    @property
    def _has_table_paths(self) -> bool:
        return any(table.paths for table in self.model.basis.distinct_tables)

    def _distribution(self, shock_year: int | None) -> Distribution:
        central = float(self.values.sum())
        with one_thread():
            found = Distribution(np.full(self.paths, central), 0.0)
            if self._has_table_paths:
                found = totals_on_paths(self.model, central, self.paths, shock_year, self.may_group)
            if self.deaths_seed is None:
                return found
            deviations = self._deviations(
                slice(None), over_run_off(present_values) if shock_year is None else over_one_year
            )
        return found._replace(totals=found.totals * (1 + deviations[0] / (central or 1)))

    def _deviations(self, benefits: Ints | slice, deviations: Deviations) -> Floats:
        assert self.deaths_seed is not None
        scheme = Scheme(self.model.scheme.lives, self.model.scheme.benefits.take(benefits))
        values = scheme.by_life(self.values[benefits])
        return idiosyncratic_deviations(
            scheme, self.model.basis, self.rating, self.member_of_row, values, self.paths, self.deaths_seed, deviations
        )
