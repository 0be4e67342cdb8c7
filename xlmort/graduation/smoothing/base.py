"""The base class of graduations, with the items that all methods share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.threads import one_thread
from xlmort.graduation.smoothing.data import GraduationData, GraduationEstimate
from xlmort.graduation.smoothing.fpca import PrincipalComponents, decompose
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.common.observations import Observations
from xlmort.tables.table import Table, q_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Graduation(FittedModel):
    """Graduated forces of mortality by age and year, with their standard errors and principal components."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **FittedModel.ITEMS,
        "df": "The degrees of freedom: the trace of the smoother",
        "forces": "The graduated force of mortality by age and year",
        "lower": "The lower end of each q's pointwise interval",
        "upper": "The upper end of each q's pointwise interval",
        "standard_errors": "The standard error of the log force, by age and year",
        "adjustment": "The graduated force as a multiple of the reference's",
        "age_effects": "The mean log force, and the loading of each principal component, by age",
        "period_effects": "The components' scores by year",
        "cohort_effects": "None, since a graduation has no cohort term",
        "components": "The share of the variance that each component explains; key: 1, 2, ...",
    }
    is_judged_by_tests: ClassVar[bool] = True

    method: str
    given_name: str
    graduation_data: GraduationData
    estimate: GraduationEstimate
    reference: Table | None
    level: float
    up_to: Callable[[int], "Graduation"]

    @property
    def name(self) -> str:
        return self.given_name or self.method

    @property
    def observations(self) -> Observations:
        return self.graduation_data.observations

    @property
    def predictor(self) -> Floats:
        return self.graduation_data.on_grid(self.estimate.log_rates)

    @property
    def parameters(self) -> float:
        return self.df

    @property
    def df(self) -> float:
        return self.estimate.df

    @property
    def unit(self) -> float:
        return self.graduation_data.dispersion

    def further_facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"reference": self.reference.label} if self.reference else {}
        return facts | ({"deaths that count as one": self.unit} if self.unit != 1 else {}) | {"df": self.df}

    @property
    def forces(self) -> pd.DataFrame:
        return self.data.framed(np.exp(self.predictor))

    @property
    def variance(self) -> Floats:
        return self.estimate.variance

    @property
    def standard_errors(self) -> pd.DataFrame:
        return self.data.framed(self.graduation_data.on_grid(np.sqrt(self.variance)))

    def _bound(self, side: int) -> pd.DataFrame:
        margin = NormalDist().inv_cdf((1 + side * self.level) / 2) * self.standard_errors.to_numpy()
        return self.data.framed(q_of(np.exp(np.minimum(self.predictor + margin, 10))))

    @property
    def lower(self) -> pd.DataFrame:
        return self._bound(-1)

    @property
    def upper(self) -> pd.DataFrame:
        return self._bound(1)

    @property
    def adjustment(self) -> pd.DataFrame:
        if self.reference is None:
            raise MortError(f"item: the method {self.method} has no reference. Use offset, relational, mixed or brass.")
        return self.data.framed(np.exp(self.predictor - self.graduation_data.on_grid(self.graduation_data.reference)))

    @cached_property
    def trend_years(self) -> slice:
        """The years that may set a trend: from the first with any weight to the last of full weight."""
        weights = self.observations.year_weights
        return slice(int(np.flatnonzero(weights)[0]), int(np.flatnonzero(weights == weights.max())[-1]) + 1)

    @cached_property
    def principal_components(self) -> PrincipalComponents:
        with one_thread():
            return decompose(self.data.rows.to_single(self.predictor)[:, self.trend_years])

    @property
    def age_effects(self) -> pd.DataFrame:
        return self.principal_components.by_age(self.data.ages)

    @property
    def period_effects(self) -> pd.DataFrame:
        years = pd.Index(self.data.years[self.trend_years], name="year")
        return pd.DataFrame(self.principal_components.scores, years, self.principal_components.names, copy=True)

    @property
    def cohort_effects(self) -> str:
        return "None: a graduation has no cohort term."

    @property
    def components(self) -> pd.DataFrame:
        return self.principal_components.table()
