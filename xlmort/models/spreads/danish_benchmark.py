"""The Danish FSA's benchmark test: a Poisson regression of a company's recent deaths on a benchmark table.

    μ(x,t) = μ_benchmark(x,t) × exp(β₁r₁(x) + β₂r₂(x) + β₃r₃(x))

The model is that of Jallbjørn and Jarner's lecture notes (2021). Likelihood-ratio tests choose which β are kept.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError, error_prefix, listing
from xlmort.core.paths import Block
from xlmort.core.result import with_value_column
from xlmort.core.spans import format_span, overlap
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.common.links import LINKS
from xlmort.models.common.observations import Observations, Weights, observe
from xlmort.populations.population import Population
from xlmort.tables.table import Table, extended, force_of, scaled

_ENDS = np.array([60, 80, 100])  # each regressor falls from 1 to 0 over the twenty years of age before its end
_NAMES = ["beta1", "beta2", "beta3"]


def regressors(ages: Floats | Ints) -> Floats:
    """r₁, r₂ and r₃ at these ages, on a new last axis."""
    return np.asarray(np.clip((_ENDS - ages[..., None]) / 20, 0, 1))


class _PoissonRegression(NamedTuple):
    """A fit with only the regressors in `terms`."""

    terms: list[int]
    coefficients: Floats  # all three, 0 where left out
    errors: Floats
    loglik: float  # less a constant


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DanishBenchmark(FittedModel):
    """A company's mortality against a benchmark table: the regression before the tests, and the one they chose."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **FittedModel.ITEMS,
        "coefficients": "The coefficients before and after the significance tests; key: beta1, beta2 or beta3",
        "selection": "The significance tests that chose the coefficients, in order",
        "long_run": "The ratio to the benchmark's force of mortality, by age",
    }

    table: Table
    benchmark_observations: Observations
    full: _PoissonRegression
    chosen: _PoissonRegression
    selection: pd.DataFrame

    @property
    def name(self) -> str:
        return "benchmark"

    @property
    def observations(self) -> Observations:
        return self.benchmark_observations

    @property
    def predictor(self) -> Floats:
        return np.asarray(
            self.observations.offset + (regressors(self.data.rows.middles) @ self.chosen.coefficients)[:, None]
        )

    @property
    def parameters(self) -> float:
        return len(self.chosen.terms)

    def further_facts(self) -> dict[str, object]:
        expected = (self.observations.at_risk * np.exp(self.observations.offset) * self.observations.weights).sum()
        return {
            "reference": self.table.label,
            "actual / benchmark deaths": float((self.observations.died * self.observations.weights).sum() / expected),
            "kept": listing(_NAMES[term] for term in self.chosen.terms) or "none: the benchmark itself",
        }

    @property
    def coefficients(self) -> pd.DataFrame:
        columns = {"estimate": self.chosen.coefficients, "standard error": self.chosen.errors}
        columns |= {"before testing": self.full.coefficients, "its standard error": self.full.errors}
        return with_value_column(pd.DataFrame(columns, pd.Index(_NAMES, name="coefficient")), "estimate")

    @property
    def long_run(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"long run": self._ratio(span_array(self.table.ages))}, pd.Index(self.table.ages, name="age")
        )

    def _ratio(self, ages: Ints) -> Floats:
        return np.asarray(np.exp(regressors(ages) @ self.chosen.coefficients))

    def projected(self, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
        """The company's table, with all the benchmark's ages, years and paths."""
        table, warnings = extended(self.table, options.get("beyond", "refuse")), []
        for name in sorted(options.keys() - {"beyond"}):
            raise MortError(
                f"option {name}: cannot be set here, because the company's table follows its benchmark. "
                "Set it when you project the benchmark, or remove it."
            )
        if paths and paths != table.paths:
            raise MortError(
                f"paths: the company's table takes its paths from its benchmark, which has {table.paths:,}. "
                f"Leave paths blank, or project the benchmark with {paths:,}."
            )
        if not table.is_generational:
            warnings.append(
                "The benchmark has no improvements, so this table has none either. "
                "Improve the benchmark first with MORT_APPLY."
            )
        elif to_year is not None:
            with error_prefix("to_year"):
                table.require_years(np.array(to_year))
            table = replace(table.within(range(to_year + 1)), listed=range(table.listed.start, to_year + 1))

        def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
            return scaled(table.lookup(ages, years, block), self._ratio(ages)[..., None], "mu")

        name = f"benchmark {self.data.name}".strip()
        return replace(
            table,
            name=name,
            sex=self.data.sex or table.sex,
            lookup=lookup,
            counterpart=lambda: table,
            warnings=tuple(warnings),
        )


def benchmark(
    data: Population, reference: Table, *, weights: Weights | None = None, lookback: int = 5, significance: float = 0.05
) -> DanishBenchmark:
    if lookback < 1 or not 0 < significance <= 1:
        raise MortError("options: lookback must be 1 year or more, and significance above 0 and at most 1, as in 5%.")
    warnings: list[str] = []
    observations = _observations(data, reference, lookback, weights, warnings)
    by_age = regressors(observations.data.rows.middles)
    actual = (observations.died * observations.weights).sum(axis=1)
    expected = (observations.at_risk * np.exp(observations.offset) * observations.weights).sum(axis=1)
    glm = partial(_fit_regression, by_age, actual, expected)
    full = glm(_estimable_terms(by_age, actual, expected, warnings))
    chosen, selection = _select_terms(full, glm, significance)

    def up_to(last: int) -> DanishBenchmark:
        earlier = data.cut(None, range(data.years.start, last + 1))
        return benchmark(earlier, reference, weights=weights, lookback=lookback, significance=significance)

    return DanishBenchmark(
        all_years_data=data.cut(observations.data.ages, None),
        up_to=up_to,
        table=reference,
        benchmark_observations=observations,
        full=full,
        chosen=chosen,
        selection=selection,
        warnings=tuple(warnings),
    )


def _observations(
    data: Population, table: Table, lookback: int, weights: Weights | None, warnings: list[str]
) -> Observations:
    if data.rows.are_grouped:
        raise MortError(
            "data: the benchmark's regression needs single ages, but these ages are grouped. "
            "Give data by single ages, or use another method."
        )
    own = data.ages[:-1] if data.open_age else data.ages
    ages, years = overlap(own, range(table.ages.start, table.closes_at)), data.years[-lookback:]
    if not ages:
        raise MortError(
            f"data: has the ages {format_span(data.ages)}, but the benchmark has {format_span(table.ages)}. "
            "Give a benchmark that covers the data's ages."
        )
    if len(years) < lookback:
        warnings.append(
            f"The data have only the years {format_span(years)}, fewer than the lookback of {lookback}. "
            f"Give lookback={len(years)} to confirm."
        )
    part = data.cut(ages, years)
    recent = np.nansum(data.died[:, -len(years) :])
    if (outside := recent - np.nansum(part.died)) > 0.01 * recent:
        warnings.append(
            f"{outside:,.0f} deaths are outside the benchmark's ages, {format_span(ages)}, and are left out."
        )
    with error_prefix("reference"):
        force = force_of(table.at(span_array(ages)[:, None], span_array(years)[None, :])[..., 0])
    # A company has nobody at many ages, which is no fault in its data.
    observations = observe(part, LINKS["log"], weights, 0, warnings if np.isnan(part.died + part.exposed).any() else [])
    usable = (force > 0) & np.isfinite(force)
    return replace(observations, offset=np.log(np.where(usable, force, 1))).without(~usable)


def _estimable_terms(by_age: Floats, actual: Floats, expected: Floats, warnings: list[str]) -> list[int]:
    """The regressors that the ages with deaths can tell apart, which is enough for the likelihood to have a maximum."""
    terms: list[int] = []
    for term in reversed(range(len(_ENDS))):
        if np.linalg.matrix_rank(by_age[actual > 0][:, [term, *terms]]) > len(terms):
            terms.insert(0, term)
    if not terms:
        raise MortError("data: has no deaths below age 100 in these years. Give more years with the option lookback.")
    if left := [name for term, name in enumerate(_NAMES) if term not in terms and by_age[expected > 0, term].any()]:
        warnings.append(f"There are deaths at too few ages to estimate {listing(left)}, so 0 is used instead.")
    return terms


def _fit_regression(by_age: Floats, actual: Floats, expected: Floats, terms: list[int]) -> _PoissonRegression:
    design, values = by_age[:, terms], np.zeros(len(terms))
    for _ in range(200):
        mean = expected * np.exp(design @ values)
        covariance = np.linalg.inv(design.T * mean @ design)
        step = covariance @ design.T @ (actual - mean)
        size = np.abs(design @ step).max()
        if size < 1e-10:
            coefficients, errors = np.zeros(len(_ENDS)), np.full(len(_ENDS), np.nan)
            coefficients[terms], errors[terms] = values, np.sqrt(covariance.diagonal())
            return _PoissonRegression(terms, coefficients, errors, float(actual @ design @ values - mean.sum()))
        values = values + step / max(size, 1)
    raise MortError("the regression on the benchmark does not converge. Check that the table is of yearly rates.")


def _select_terms(
    full: _PoissonRegression, glm: "partial[_PoissonRegression]", significance: float
) -> tuple[_PoissonRegression, pd.DataFrame]:
    """Test all β = 0. If that is rejected, drop β₃ and then β₂, stopping at the first rejection."""
    from scipy.special import chdtrc

    rows = {}

    def rejects(nested: _PoissonRegression, general: _PoissonRegression) -> bool:
        statistic, df = max(2 * (general.loglik - nested.loglik), 0), len(general.terms) - len(nested.terms)
        p_value = float(chdtrc(df, statistic))
        dropped = " = ".join(_NAMES[term] for term in general.terms if term not in nested.terms)
        rows[f"{dropped} = 0"] = (statistic, df, p_value, p_value <= significance)
        return p_value <= significance

    chosen = glm([])
    if rejects(chosen, full):
        chosen = full
        while len(chosen.terms) > 1 and not rejects(simpler := glm(chosen.terms[:-1]), chosen):
            chosen = simpler
    columns = ["statistic", "degrees of freedom", "p-value", "rejected"]
    return chosen, with_value_column(
        pd.DataFrame(rows.values(), pd.Index(list(rows), name="hypothesis"), columns), "p-value"
    )
