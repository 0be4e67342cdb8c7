"""The result of `fit`, and of `spread` from a fitted reference: estimates, standard errors and explanation ratios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.result import with_value_column
from xlmort.core.threads import one_thread
from xlmort.models.apc.constraints import constraints_of
from xlmort.models.apc.frailty import Frailty
from xlmort.models.apc.maximum_likelihood import APCEstimate, estimate
from xlmort.models.apc.newton import NoMaximum, solver_for
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.svd import decompose
from xlmort.models.common.diagnostics import FittedCells
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.common.observations import Observations
from xlmort.models.common.specification import Model

# How a spread's indices move on: by a VAR or an AR(1) about zero, an AR(1) with an intercept,
# or a VAR(1) about their mean or about the reference itself.
Reversion = Literal["var", "ar", "ar with intercept", "mean", "reference"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class APCFit(FittedModel):
    """A fitted age-period-cohort model. With a `reference` it is a spread, whose effects add to that fit's η."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **FittedModel.ITEMS,
        "age_effects": "α, and the loading of each index, by age",
        "period_effects": "The indices κ by year",
        "cohort_effects": "γ by year of birth",
        "standard_errors": "Every estimate with its standard error; key: a parameter, such as alpha 65",
        "singular_values": "For a fit by SVD: the singular values and their shares; key: 1, 2, ...",
        "explanation": "For a spread: the share of the variation in log rates that is explained, "
        "with and without the spread",
        "long_run": "For a spread: the ratio to the reference by age, in the last year and in the long run",
        "frailty": "For a fit with frailty: the frailty's variance, its standard error and the likelihood ratio",
    }

    model: Model
    method: str
    estimate: APCEstimate
    effects: Effects  # as reported: normalised, and NaN for the index of a year that has none
    normalise: Callable[[Effects], Effects]
    up_to: Callable[[int], "APCFit"]
    with_cohort_max: Callable[[int], "APCFit"] | None = None  # the same fit with that option; not of a spread
    reference: "APCFit | None" = None
    reverts: Reversion | None = None  # of a spread
    frailty_term: Frailty | None = None
    singular: Floats | None = None
    smoothing: Mapping[str, float] = field(default_factory=dict)  # the power of ten for each effect that is smoothed
    notes: tuple[tuple[str, object], ...] = ()  # for the summary

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def observations(self) -> Observations:
        return self.estimate.problem.observations

    def model_facts(self) -> dict[str, object]:
        return {"model": self.name, "method": self.method, "link": self.observations.link.name}

    def further_facts(self) -> dict[str, object]:
        facts: dict[str, object] = {"reference": self.reference.label} if self.reference else {}
        if self.frailty_term:
            facts["frailty variance"] = self.frailty_term.variance
        return facts | dict(self.notes)

    @cached_property
    def predictor(self) -> Floats:
        """η in every cell. A cohort that was left out takes the effect of the nearest one that was not."""
        weighted = np.flatnonzero(self.observations.by_cohort(self.observations.weights))
        nearest = weighted[np.abs(np.arange(len(self.observations.cohorts))[:, None] - weighted).argmin(axis=1)]
        return np.asarray(self.effects.predictor(nearest[self.observations.cohort_of]) + self.observations.offset)

    @cached_property
    def parameters(self) -> float:
        with one_thread():
            return self.estimate.parameters + bool(self.frailty_term and self.frailty_term.is_estimated)

    @property
    def index_names(self) -> list[str]:
        if self.reverts in ("mean", "reference"):
            return ["level", "slope", "curvature"][: len(self.model.period)]
        letter = "k" if self.reference else "kappa"
        return [f"{letter}{number}" for number in range(1, len(self.model.period) + 1)]

    @property
    def _age_names(self) -> list[str]:
        names = ["alpha"] if self.model.static else []
        if self.model.trend:
            names.append("trend")
        return names + [f"beta{number}" for number in range(1, len(self.model.period) + 1)]

    @property
    def age_effects(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.effects.by_age.T, self.data.rows.index, self._age_names, copy=True)
        return frame if self.model.cohort is None else frame.assign(cohort_loading=self.effects.cohort_loading)

    @property
    def period_effects(self) -> pd.DataFrame:
        indices = self.effects.by_year[list(self.estimate.problem.free.year_terms)]
        return pd.DataFrame(indices.T, pd.Index(self.data.years, name="year"), self.index_names, copy=True)

    @property
    def cohort_effects(self) -> pd.DataFrame | str:
        if self.model.cohort is None:
            return "None: this model has no cohort term."
        frame = pd.DataFrame({"gamma": self.effects.by_cohort}, pd.Index(self.observations.cohorts, name="cohort"))
        return frame[self.estimate.problem.free.cohorts]

    @cached_property
    def standard_errors(self) -> pd.DataFrame:
        free = self.estimate.problem.free
        sums_fixed = self.reverts != "var"
        problem = replace(
            self.estimate.problem,
            constraints=constraints_of(self.observations, free, self.estimate.cohort_constraints, sums_fixed),
        )
        effects = replace(self.effects, by_year=np.nan_to_num(self.effects.by_year))
        with one_thread():
            errors = np.sqrt(np.maximum(solver_for(problem, effects).covariance().diagonal(), 0))
        names = {("age", term): name for term, name in enumerate(self._age_names)}
        names |= {("year", term): name for term, name in zip(free.year_terms, self.index_names, strict=True)}
        names |= {("loading", 0): "cohort_loading", ("cohort", 0): "gamma"}
        labels = {"year": self.data.years, "cohort": self.observations.cohorts}
        index = [f"{names[slot]} {label}" for slot in free.slots for label in labels.get(slot[0], self.data.rows.index)]
        frame = pd.DataFrame(
            {"estimate": free.values(effects), "standard error": errors}, pd.Index(index, name="effect")
        )
        return with_value_column(frame[free.active], "standard error")

    @property
    def singular_values(self) -> pd.DataFrame:
        if self.singular is None:
            raise MortError("item: only a spread, or a fit with method=svd, has singular values.")
        shares = self.singular**2 / (self.singular**2).sum()
        columns = {"value": self.singular, "share": shares, "cumulative share": shares.cumsum()}
        return with_value_column(pd.DataFrame(columns, pd.RangeIndex(1, len(shares) + 1, name="factor")), "value")

    @property
    def index_means(self) -> Floats:
        """Each period index's weighted mean over the years."""
        weights = self.observations.year_weights
        return np.asarray(np.nan_to_num(self.period_effects.to_numpy()).T @ weights / weights.sum())

    @property
    def explanation(self) -> pd.DataFrame:
        self._require_spread()
        with one_thread():
            return explanation_ratios(self.observations, self.predictor, by_svd=self.method == "svd")

    @property
    def long_run(self) -> pd.DataFrame:
        self._require_spread()
        if self.reverts == "ar with intercept":
            raise MortError(
                "item: with intercept=true, the long-run ratio depends on the projection. "
                "Project the fit, and use MORT_COHERENCE."
            )
        latest = self.effects.by_year[:, np.flatnonzero(self.observations.year_weights)[-1]]
        settled = latest.copy()
        settled[int(self.model.static) :] = self.index_means if self.reverts == "mean" else 0
        ratios = np.exp(self.effects.by_age.T @ np.column_stack([latest, settled]))
        return with_value_column(pd.DataFrame(ratios, self.data.rows.index, ["last year", "long run"]), "long run")

    def _require_spread(self) -> None:
        if self.reference is None:
            raise MortError("item: only a fit from MORT_SPREAD has this item.")

    @property
    def frailty(self) -> pd.Series:
        if self.frailty_term is None:
            raise MortError("item: this fit has no frailty. Add the option frailty=gamma to MORT_FIT.")
        return self.frailty_term.summary()


def explanation_ratios(observations: Observations, predictor: Floats, by_svd: bool) -> pd.DataFrame:
    """Li and Lee's explanation ratios: 1 - a model's errors / the errors of rates that are constant over time.

    Errors are measured in two ways: as squared errors of log rates in the cells that have deaths, and as deviance.
    """
    alone = replace(observations, offset=np.zeros_like(observations.offset))
    known = observations.used & (observations.died > 0)
    crude, weights = (
        observations.link.predictor(observations.died[known], observations.at_risk[known]),
        observations.weights[known],
    )

    def errors(eta: Floats) -> Floats:
        return np.array([weights @ (crude - eta[known]) ** 2, FittedCells(observations, eta).deviance])

    def errors_of(cells: Observations, factors: int) -> Floats:
        model, no_cohorts = Model("", ["free"] * factors), np.zeros(len(cells.cohorts), bool)
        if not (cells.died * cells.weights).any(axis=1).all():
            return np.full(2, np.nan)
        try:
            found = decompose(model, cells) if by_svd else estimate(model, cells, no_cohorts, [])
        except NoMaximum:
            return np.full(2, np.nan)
        return errors(found.effects.predictor(cells.cohort_of) + cells.offset)

    rows = {
        "separate": errors_of(alone, 1),
        "common factor": errors_of(observations, 0),
        "augmented": errors(predictor),
    }
    ratios = 1 - np.array(list(rows.values())) / errors_of(alone, 0)
    return with_value_column(
        pd.DataFrame(ratios, pd.Index(list(rows), name="model"), ["log rates", "deviance"]), "log rates"
    )
