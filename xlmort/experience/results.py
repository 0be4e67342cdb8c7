"""The result of `fit_experience`, and its items."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from xlmort.core.arrays import Ints
from xlmort.core.errors import MortError, error_prefix, match_choice, normalise_name, shorten
from xlmort.core.result import Key, Result, recorded
from xlmort.core.spans import format_span
from xlmort.core.threads import one_thread
from xlmort.experience import actual_expected, effects, profiles, validation
from xlmort.experience.amounts_gap import amounts_gap_warnings
from xlmort.experience.exposure.amounts import PENSION, with_life_totals
from xlmort.experience.exposure.covariates import label_of
from xlmort.experience.exposure.reconciliation import RECONCILIATION_ITEMS
from xlmort.experience.gam.credibility import SingleFactor
from xlmort.experience.gam.estimation import Family
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.risk_factor_model import RiskFactorModel
from xlmort.experience.gam.terms import Term
from xlmort.experience.risk_classes import RiskClasses
from xlmort.sources.cells.words import sex_of
from xlmort.tables.table import Table
from xlmort.valuation.members.members import Members
from xlmort.valuation.scheme.rating import Rating, RiskFactors

_GAP_AGE = 65


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Experience(RiskFactors):
    """A fitted regression of a portfolio's deaths on its risk factors, as a factor η on standard tables."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "exposure": "The years at risk",
        "deaths": "The number of deaths",
        "expected": "The number of deaths expected on the tables alone",
        "factor": "The single factor η: actual / expected, with the options weight and credibility applied",
        "interval": "The single factor's 95% interval; key: lower or upper",
        "factor_by_amounts": "Actual / expected, with each member weighted by their pension or by the column weight",
        "credibility": "The deaths, dispersion, threshold for full credibility, weight z, and z × factor + 1 - z",
        "actual_expected": "Actual against expected deaths by age; key: another column by which to group them",
        "coefficients": "Estimates of ln η with standard errors; key: intercept, or a level such as civ=widow",
        "effects": "Each term's factor with its 95% band; key: a term such as s(salary)",
        "terms": "Each term's degrees of freedom",
        "gaps": "Period life expectancy at 65 as one risk factor changes at a time; key: another age",
        "loglik": "The log-likelihood, with its constant",
        "df": "The model's effective degrees of freedom",
        "aic": "2 × parameters - 2 × loglik; lower is better",
        "bic": "ln(observations) × parameters - 2 × loglik; lower is better",
        "theta": "The negative binomial's θ",
        "cross_validation": "Each year's log-likelihood when it is left out of the fit; key: a year, or total",
        "dispersion": "The mean and variance of deaths in 20 groups of rising factor",
        **RECONCILIATION_ITEMS,
    }

    study_data: StudyData
    model: RiskFactorModel
    family: Family
    single_factor: SingleFactor
    up_to: Callable[[int], "Experience"]  # the same fit, ending in an earlier year

    @property
    def name(self) -> str:
        name = self.named(" + ".join(dict.fromkeys(term.written for term in self.model.terms)) or "single factor")
        return f"{name} (negbin)" if self.family == "negbin" else name

    def named(self, terms: str) -> str:
        """The name of a fit with these terms, and with this one's weight and credibility."""
        if weights := self.study_data.weights:
            terms += f" (by {weights.column.name})"
        return f"{terms} (limited credibility)" if self.single_factor.rule == "limited" else terms

    @property
    def label(self) -> str:
        return f"{shorten(self.name, 70)} {format_span(self.study_data.period)}"

    def facts(self) -> dict[str, object]:
        facts = {"terms": self.name, "years": format_span(self.study_data.period), "observations": self.observations}
        facts |= {name: getattr(self, name) for name in ("exposure", "deaths", "expected", "factor")}
        facts |= self.interval.to_dict() | {name: getattr(self, name) for name in ("loglik", "df", "aic", "bic")}
        if self.study_data.weights:
            facts["amount that counts as one life"] = self.study_data.weights.unit
        if self.single_factor.rule == "limited":
            facts |= {"measured factor": self.single_factor.measured, "z": self.single_factor.z}
        return facts | ({"theta": self.theta} if self.family == "negbin" else {})

    def get(self, item: str | None = None, key: Key | None = None, column: Key | None = None) -> Any:
        """As `Result.get`, but for actual_expected, effects and gaps the key can choose a whole frame.

        `column` then picks a row of that frame, and its main figure is returned.
        """
        name = normalise_name(item or "")
        if name in ("coefficients", "effects") and isinstance(key, str) and "=" in key:
            key = self._coefficient_label(key)
        names_a_term = name == "effects" and normalise_name(str(key)) in map(normalise_name, self._terms_by_name)
        names_a_level = "=" in str(key) and not names_a_term and "by=" not in str(key).replace(" ", "")
        names_a_row = {"actualexpected": False, "effects": names_a_level, "gaps": isinstance(key, str)}
        if key is None or names_a_row.get(name, True):
            return super().get(item, key, column)
        with error_prefix("key"):
            if name == "effects" and isinstance(column, int | float):
                term, *others = self._terms(key)
                if term.kind != "factor" and len(term.shown_axes) == 1 and not others:
                    return effects.effect(self.model, term, column)["factor"].iloc[0]
            grid = {"actualexpected": self.ratios_by, "effects": self.effect_of, "gaps": self.gaps_at}[name](key)
        if column is None:
            return grid
        rows = {label_of(row): i for i, row in enumerate(grid.index)}
        with error_prefix("column"):
            if len(rows) < len(grid):
                raise MortError(
                    "a term in two columns has several rows for one value. Leave out this argument, "
                    "or name one level in the key, as in sex=male:s(age)."
                )
            return grid[grid.attrs["value"]].iloc[rows[match_choice(label_of(column), rows, "row")]]

    def _coefficient_label(self, level: str) -> str:
        """A level as the coefficients label it: "Gender=Male" becomes "sex=male"."""
        fields = {normalise_name(header): field for field, header in self.study_data.spells.members.headers.items()}

        def label(part: str) -> str:
            name, mark, value = part.partition("=")
            name = fields.get(normalise_name(name), name)
            return f"{name}{mark}{sex_of(value) or value if normalise_name(name) == 'sex' else value}"

        return ":".join(map(label, level.split(":")))

    def pick(self, item: str | None, keys: Sequence[Key | None], column: Key | None) -> list[Any]:
        return [self.get(item, key, column) for key in keys]

    @property
    def observations(self) -> int:
        return int(self.study_data.total.segments)

    @property
    def exposure(self) -> float:
        return float(self.study_data.total.exposure)

    @property
    def deaths(self) -> int:
        return int(self.study_data.total.deaths)

    @property
    def expected(self) -> float:
        return float(self.study_data.total.expected)

    @property
    def factor(self) -> float:
        return self.single_factor.factor

    @property
    def factor_by_amounts(self) -> float:
        if "by amounts" not in (total := self.ratios_by("all")):
            raise MortError("item: the members have no pensions. Name their column in MORT_MEMBERS, as pension=Header.")
        return float(total["by amounts"].iloc[0])

    @property
    def interval(self) -> pd.Series:
        return self.single_factor.interval

    @property
    def credibility(self) -> pd.Series:
        return self.single_factor.credibility

    @property
    def actual_expected(self) -> pd.DataFrame:
        return self.ratios_by("age")

    def ratios_by(self, column: Key) -> pd.DataFrame:
        return actual_expected.actual_expected(self.study_data, self.model, None if column == "all" else str(column))

    @property
    def coefficients(self) -> pd.DataFrame:
        return effects.coefficients(self.model)

    @property
    def effects(self) -> pd.DataFrame | str:
        return effects.effects(self.model)

    def effect_of(self, term: Key) -> pd.DataFrame:
        found = self._terms(term)
        return effects.effect(self.model, found[0]) if len(found) == 1 else effects.effects_by_level(self.model, found)

    def _terms(self, term: Key) -> list[Term]:
        return self._terms_by_name[match_choice(str(term), self._terms_by_name, "term")]

    @cached_property
    def _terms_by_name(self) -> dict[str, list[Term]]:
        """The terms under their own names, as they were written, and under their columns."""
        terms: dict[str, list[Term]] = {}
        for each in self.model.terms:
            together = [term for term in self.model.terms if term.written == each.written]
            columns = [axis.covariate.name for axis in each.axes]
            headers = [self.study_data.spells.members.headers.get(name, name) for name in columns]
            names = [
                ":".join(own[::step]) if each.formula else ", ".join(own)
                for own in (headers, columns)
                for step in (1, -1)
            ]
            terms = dict.fromkeys(names, together) | terms | {each.written: together, each.name: [each]}
        return terms

    @property
    def terms(self) -> pd.DataFrame:
        return effects.degrees_of_freedom(self.model)

    @property
    def gaps(self) -> pd.DataFrame:
        return self.gaps_at(_GAP_AGE)

    def gaps_at(self, age: Key) -> pd.DataFrame:
        return profiles.gaps(self.study_data, self.model, float(age))

    @property
    def loglik(self) -> float:
        return self.model.estimate.loglik + self.study_data.total.constant

    @property
    def df(self) -> float:
        return float(self.model.estimate.edf.sum()) + (self.family == "negbin")

    @property
    def parameters(self) -> float:
        """The number of parameters that AIC and BIC charge for. By lives it is `df`."""
        return self.model.estimate.parameters + (self.family == "negbin")

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        return math.log(self.observations) * self.parameters - 2 * self.loglik

    @property
    def theta(self) -> float | str:
        if self.family != "negbin":
            raise MortError("item: only a negative binomial has a θ. Add the option family=negbin.")
        size = self.model.estimate.overdispersion
        return 1 / size if size else "infinite"

    @cached_property
    def cross_validation(self) -> pd.DataFrame:
        with one_thread():
            return validation.cross_validation(self.study_data, self.model, self.family, self.single_factor.rule)

    @cached_property
    def dispersion(self) -> pd.DataFrame:
        return validation.mean_and_variance(self.study_data, self.model)

    @property
    def reconciliation(self) -> pd.Series:
        return self.study_data.spells.reconciliation.death_counts

    @property
    def queries(self) -> pd.DataFrame | str:
        return self.study_data.spells.reconciliation.queries

    def profile(self, values: profiles.Profile | None = None, table: Table | None = None, **more: float | str) -> Table:
        """The table of lives with these risk factors: the experience's own for their sex, or `table`, times η."""
        return profile(self, {**(values or {}), **more}, table)

    def rows_without_factor(self, members: Members) -> Mapping[int, str]:
        return self.model.read(self._with_totals(members)).faults

    def _with_totals(self, members: Members, rows: Ints | None = None) -> Members:
        """A term in an amount takes the total of a life's tranches, as it did in the study."""
        amounts = (PENSION, self.study_data.weights.column if self.study_data.weights else None)
        columns = {
            axis.covariate.in_members(members)
            for _, axis in self.model.axes
            if replace(axis.covariate, logarithm=False) in amounts
        }
        return with_life_totals(members, columns, rows)

    @cached_property
    def amounts_gap_warnings(self) -> tuple[str, ...]:
        return tuple(amounts_gap_warnings(self.study_data, self.model))

    def rating(self, members: Members, rows: Ints, warnings: list[str]) -> Rating:
        covariates = self.model.read(self._with_totals(members, rows))
        covariate_values = {axis: values[rows] for axis, values in covariates.covariate_values.items()}
        warnings += self.model.extrapolation_warnings(covariate_values)
        return RiskClasses(self.model, covariate_values, len(rows))

    def table_mismatch_warnings(self, table: Table, male: bool) -> list[str]:
        return self.study_data.table_mismatch_warnings(table, male)


@recorded
def profile(experience: Experience, values: profiles.Profile, table: Table | None) -> Table:
    table = profiles.table_for(experience.study_data, experience.model, values, table)
    return replace(table, amounts_gap_warnings=experience.amounts_gap_warnings)
