"""A graduated experience, and what can be asked of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.result import headed_by
from xlmort.core.threads import one_thread
from xlmort.graduation.brass import Relation
from xlmort.graduation.components import Components, decompose
from xlmort.graduation.evidence import Estimate, Evidence
from xlmort.graduation.search import Smoothing
from xlmort.models.fitted import Fitted
from xlmort.models.observations import Observations
from xlmort.tables.table import Table, q_of


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Graduation(Fitted):
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Fitted.ITEMS,
        "df": "The degrees of freedom: the trace of the smoother",
        "forces": "The graduated force of mortality by age and year",
        "lower": "The lower end of each q's pointwise interval",
        "upper": "Its upper end",
        "standard_errors": "Of the logarithm of each force",
        "adjustment": "The graduated force as a multiple of the reference's",
        "age_effects": "The mean log force, and the loading of each principal component, by age",
        "period_effects": "The components' scores by year",
        "cohort_effects": "None, since a graduation has no cohort term",
        "components": "The share of the variance that each component explains; key: 1, 2, ...",
    }
    is_judged_by_tests: ClassVar[bool] = True

    method: str
    called: str
    evidence: Evidence
    estimate: Estimate
    reference: Table | None
    level: float
    up_to: Callable[[int], "Graduation"]

    @property
    def name(self) -> str:
        return self.called or self.method

    @property
    def seen(self) -> Observations:
        return self.evidence.seen

    @property
    def predictor(self) -> Floats:
        return self.evidence.on_grid(self.estimate.log_rates)

    @property
    def parameters(self) -> float:
        return self.estimate.df

    @property
    def df(self) -> float:
        return self.estimate.df

    @property
    def unit(self) -> float:
        return self.evidence.dispersion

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
        return self.data.framed(self.evidence.on_grid(np.sqrt(self.variance)))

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
            raise MortError("item: the method local has no reference. Use offset, relational, mixed or brass.")
        return self.data.framed(np.exp(self.predictor - self.evidence.on_grid(self.evidence.reference)))

    @cached_property
    def trusted(self) -> slice:
        """The years that may set a trend: from the first with any weight to the last of full weight."""
        weights = self.seen.year_weights
        return slice(int(np.flatnonzero(weights)[0]), int(np.flatnonzero(weights == weights.max())[-1]) + 1)

    @cached_property
    def principal(self) -> Components:
        with one_thread():
            return decompose(self.data.rows.to_single(self.predictor)[:, self.trusted])

    @property
    def age_effects(self) -> pd.DataFrame:
        return self.principal.by_age(self.data.ages)

    @property
    def period_effects(self) -> pd.DataFrame:
        years = pd.Index(self.data.years[self.trusted], name="year")
        return pd.DataFrame(self.principal.scores, years, self.principal.names, copy=True)

    @property
    def cohort_effects(self) -> str:
        return "None: a graduation has no cohort term."

    @property
    def components(self) -> pd.DataFrame:
        return self.principal.table()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LocalGraduation(Graduation):
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Graduation.ITEMS,
        "degree": "Of the local polynomials",
        "bandwidth": "The window's radius: in years, or for relational in the reference's log rate",
        "search": "Each degree and bandwidth that was tried, with its AIC",
        "widened": "1 in each cell whose window held too few deaths, and was widened",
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
            return self.smoothing(self.evidence, with_variance=True, near=self.estimate).variance

    @property
    def widened(self) -> pd.DataFrame:
        return self.data.framed(self.evidence.on_grid(self.estimate.widened * 1.0))

    def described(self) -> dict[str, object]:
        kernel, second = self.smoothing.smoother.kernel, self.smoothing.reference_bandwidth
        facts = {"model": self.method, "kernel": kernel, "degree": self.degree, "bandwidth": self.bandwidth}
        return facts | ({"reference bandwidth": second} if self.method == "mixed" else {})

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        from xlmort.graduation.extrapolation import extrapolate  # which needs this class

        return extrapolate(self, to_year, paths, options)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BrassGraduation(Graduation):
    ITEMS: ClassVar[Mapping[str, str]] = {**Graduation.ITEMS, "coefficients": "α and β; key: alpha or beta"}

    reference: Table
    relation: Relation

    @property
    def coefficients(self) -> pd.DataFrame:
        relation = self.relation
        columns = {"estimate": relation.coefficients, "standard error": np.sqrt(relation.covariance.diagonal())}
        return headed_by(pd.DataFrame(columns, pd.Index(["alpha", "beta"], name="coefficient")), "estimate")

    def described(self) -> dict[str, object]:
        return {"model": self.method, "criterion": self.relation.criterion, **self.coefficients["estimate"]}

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        from xlmort.graduation.following import follow  # which needs this class

        return follow(self, to_year, paths, options)
