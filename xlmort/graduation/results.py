"""The results of `graduate`: a graduation by local likelihood, by Whittaker-Henderson or by Brass's model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import with_value_column
from xlmort.core.threads import one_thread
from xlmort.graduation.forecast.brass_projection import project_brass
from xlmort.graduation.forecast.extrapolation import extrapolate
from xlmort.graduation.smoothing.bandwidth import Smoothing
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.brass import BrassRelation
from xlmort.graduation.smoothing.data import GraduationEstimate
from xlmort.graduation.smoothing.whittaker import WhittakerSmoothing
from xlmort.tables.table import Table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalGraduation(Graduation):
    """A graduation by local likelihood, which is projected through its principal components."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Graduation.ITEMS,
        "degree": "The degree of the local polynomials",
        "bandwidth": "The radius of the window in years, or for relational in the reference's log rates",
        "search": "Each degree and bandwidth that was tried, with its AIC",
        "widened": "1 in each cell whose window was widened because it held too few deaths",
    }

    smoothing: Smoothing
    search: pd.DataFrame

    @property
    def degree(self) -> int:
        return self.smoothing.smoother.degree

    @property
    def bandwidth(self) -> float:
        return self.smoothing.smoother.bandwidth

    @cached_property
    def variance(self) -> Floats:
        with one_thread():
            return self.smoothing(self.graduation_data, with_variance=True, near=self.estimate).variance

    @property
    def widened(self) -> pd.DataFrame:
        return self.data.framed(self.graduation_data.on_grid(self.estimate.widened * 1.0))

    def model_facts(self) -> dict[str, object]:
        kernel, second = self.smoothing.smoother.kernel, self.smoothing.reference_bandwidth
        facts = {"model": self.method, "kernel": kernel, "degree": self.degree, "bandwidth": self.bandwidth}
        return facts | ({"reference bandwidth": second} if self.method == "mixed" else {})

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        return extrapolate(self, self.smoothing, to_year, paths, options)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WhittakerGraduation(Graduation):
    """A Whittaker-Henderson graduation, which is projected through its principal components."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Graduation.ITEMS,
        "age_penalty": "The factor on the squared differences along the ages, as given or chosen",
        "year_penalty": "The factor on the squared differences along the years, as given or chosen",
    }

    smoothing: WhittakerSmoothing

    @property
    def age_penalty(self) -> float:
        return self.smoothing.penalties[0]

    @property
    def year_penalty(self) -> float:
        return self.smoothing.penalties[1]

    @cached_property
    def _with_variance(self) -> GraduationEstimate:
        if not np.isnan(self.estimate.df):
            return self.estimate
        with one_thread():
            return self.smoothing(self.graduation_data, with_variance=True)

    @property
    def df(self) -> float:
        return self._with_variance.df

    @property
    def variance(self) -> Floats:
        return self._with_variance.variance

    def model_facts(self) -> dict[str, object]:
        by_age, by_year = self.smoothing.orders
        facts = {
            "model": self.method,
            "criterion": self.smoothing.criterion,
            "age order": by_age,
            "year order": by_year,
        }
        return facts | {"age penalty": self.age_penalty, "year penalty": self.year_penalty}

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        return extrapolate(self, self.smoothing, to_year, paths, options)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BrassGraduation(Graduation):
    """A graduation by Brass's relational model, which is projected with its reference table."""

    ITEMS: ClassVar[Mapping[str, str]] = {**Graduation.ITEMS, "coefficients": "α and β; key: alpha or beta"}

    reference: Table
    relation: BrassRelation

    @property
    def coefficients(self) -> pd.DataFrame:
        relation = self.relation
        columns = {"estimate": relation.coefficients, "standard error": np.sqrt(relation.covariance.diagonal())}
        return with_value_column(pd.DataFrame(columns, pd.Index(["alpha", "beta"], name="coefficient")), "estimate")

    def model_facts(self) -> dict[str, object]:
        return {"model": self.method, "criterion": self.relation.criterion, **self.coefficients["estimate"]}

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        return project_brass(self, self.reference, self.relation, to_year, paths, options)
