"""The base class of fits, spreads and graduations: fitted rates, residuals and information criteria."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import Result
from xlmort.core.spans import format_span
from xlmort.models.common import diagnostics
from xlmort.models.common.observations import Observations
from xlmort.populations.population import Population
from xlmort.tables.read import table_of
from xlmort.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FittedModel(Result):
    """A model fitted to a population. A subclass supplies `name`, `observations`, `predictor` and `parameters`."""

    KIND: ClassVar[str] = "fit"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "loglik": "The log-likelihood, with its constant",
        "deviance": "2 × (the log-likelihood of the saturated model - that of the fit)",
        "parameters": "The number of free parameters",
        "cells": "The number of cells with a weight above 0",
        "aic": "2 × parameters - 2 × loglik; lower is better",
        "bic": "ln(cells) × parameters - 2 × loglik; lower is better",
        "dispersion": "Pearson's χ² per degree of freedom; 1 if the deaths vary only by chance",
        "converged": "TRUE, since a fit that does not converge is refused",
        "rates": "Fitted q by age and year",
        "residuals": "(actual - expected) / standard deviation, by age and year",
        "deviance_residuals": "The signed square root of each cell's deviance, by age and year",
        "residuals_by_age": "Actual against expected deaths by age",
        "residuals_by_year": "Actual against expected deaths by year",
        "residuals_by_cohort": "Actual against expected deaths by year of birth",
        "tests": "Goodness-of-fit tests, with p-values",
        "dynamics_tests": "Says where the tests of the dynamics are: on the table from MORT_PROJECT",
    }

    all_years_data: Population  # the fitted ages, in all the years that the data have
    up_to: Callable[[int], "FittedModel"]  # the same fit, ending in an earlier year

    converged: ClassVar[bool] = True
    is_judged_by_tests: ClassVar[bool] = False  # so that a comparison shows them

    @property
    def name(self) -> str:
        """The name of the model or method."""
        raise NotImplementedError

    @property
    def observations(self) -> Observations:
        raise NotImplementedError

    @property
    def predictor(self) -> Floats:
        """η by age and year: the fitted rates on the scale of `observations.link`."""
        raise NotImplementedError

    @property
    def parameters(self) -> float:
        raise NotImplementedError

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        """The projection, for a model that has its own method of it. `options` holds only those that were given."""
        raise NotImplementedError

    def projected_fit(self, options: Mapping[str, Any]) -> "FittedModel":
        """The fit that these options project: this one, unless it holds several."""
        return self

    @property
    def unit(self) -> float:
        """How many of the data's deaths count as one in `observations`: more than 1 if they are amounts."""
        return 1.0

    @property
    def data(self) -> Population:
        return self.observations.data

    @property
    def label(self) -> str:
        return f"{self.name} {self.data.label}"

    def model_facts(self) -> dict[str, object]:
        """The facts about the model, which come before those about the data and the fit."""
        return {"model": self.name}

    def facts(self) -> dict[str, object]:
        data = {"data": self.data.name, "ages": format_span(self.data.ages), "years": format_span(self.data.years)}
        measures = ("loglik", "parameters", "cells", "aic", "bic", "dispersion")
        return self.model_facts() | data | self.further_facts() | {name: getattr(self, name) for name in measures}

    def further_facts(self) -> dict[str, object]:
        """A subclass's own rows of the summary, which come after those about the data."""
        return {}

    @cached_property
    def cells_fitted(self) -> diagnostics.FittedCells:
        return diagnostics.FittedCells(self.observations, self.predictor)

    @property
    def loglik(self) -> float:
        return self.cells_fitted.loglik

    @property
    def deviance(self) -> float:
        return self.cells_fitted.deviance

    @property
    def cells(self) -> int:
        return int(self.observations.used.sum())

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.cells) * self.parameters - 2 * self.loglik

    @property
    def dispersion(self) -> float:
        return self.cells_fitted.chi_square / (self.cells - self.parameters)

    @property
    def rates(self) -> pd.DataFrame:
        return self.data.framed(self.observations.link.q(self.predictor.copy()))

    def as_table(self) -> Table:
        q = self.observations.link.q(self.data.rows.to_single(self.predictor).copy())
        return table_of(q, self.data.ages, self.data.years, self.data.name, [])

    @property
    def residuals(self) -> pd.DataFrame:
        return self.data.framed(self.cells_fitted.on_grid(self.cells_fitted.standardised))

    @property
    def deviance_residuals(self) -> pd.DataFrame:
        return self.data.framed(self.cells_fitted.on_grid(self.cells_fitted.deviance_residuals))

    @property
    def residuals_by_age(self) -> pd.DataFrame:
        return self.cells_fitted.totals(np.array(self.data.rows.starts)[:, None], "age")

    @property
    def residuals_by_year(self) -> pd.DataFrame:
        return self.cells_fitted.totals(np.array(self.data.years), "year")

    @property
    def residuals_by_cohort(self) -> pd.DataFrame:
        return self.cells_fitted.totals(self.observations.births, "cohort")

    @property
    def tests(self) -> pd.DataFrame:
        return diagnostics.tests(self.cells_fitted, self.parameters)

    @property
    def dynamics_tests(self) -> pd.DataFrame | str:
        return "None: MORT_PROJECT chooses the dynamics. Project this fit, and get dynamics_tests from that table."
