"""The financial backtest: how well each model forecasts the liability at the end of a year left out of its fit.

It follows section 2 of van Berkum and others (2020).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import MOST_PATHS
from xlmort.core.plausibility import RETIREMENT_AGE
from xlmort.core.result import Result, recorded, with_value_column
from xlmort.core.threads import one_thread
from xlmort.core.warnings import is_of_no_effect
from xlmort.experience.comparison import require_same_lives
from xlmort.experience.liability_distribution import MOST_SKEWNESS, IntervalMethod, liability_distribution
from xlmort.experience.opening_portfolio import OpeningPortfolio, amounts_owed, opening_portfolio
from xlmort.experience.results import Experience
from xlmort.experience.risk_classes import RiskClasses
from xlmort.models.comparison import distinct_names
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.in_force import A_DAY_OR_TWO, membership_spells
from xlmort.valuation.members.members import Members

_FIGURES = {
    "mean": "The expected liability at the year's end",
    "variance": "The liability's variance, from the members' deaths alone",
    "skewness": "The liability's skewness",
    "lower": "The lower end of the liability's interval",
    "upper": "The upper end of that interval",
    "actual": "The actual liability, for the members who survived",
    "percentile": "The probability of a liability below the actual one",
    "method": "Whether the interval is skew-normal or from simulation",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FinancialBacktest(Result):
    """The forecast distribution of the year-end liability beside the actual one, for each competing model."""

    KIND: ClassVar[str] = "backtest"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        **_FIGURES,
        "models": "These figures for each competing model, the single factor and the tables alone, ranked by rmse",
    }

    year: int
    level: float
    members: int
    mean: float
    variance: float
    skewness: float
    lower: float
    upper: float
    actual: float
    percentile: float
    method: str
    models: pd.DataFrame  # the first row is that of the model under test

    @property
    def label(self) -> str:
        return f"{self.models.index[0]} {self.year}"

    def facts(self) -> dict[str, object]:
        about = {"model": self.models.index[0], "fitted to": self.year - 1, "scored": self.year}
        return about | {"members": self.members, "interval": self.level, **self.models.iloc[0].drop("rank")}


@recorded
def backtest(
    model: Experience,
    last_year: int,
    *,
    against: Sequence[Experience | None] = (),
    interest: Curve | float | None = None,
    retirement_age: float | None = None,
    level: float = 0.9,
    method: IntervalMethod = "auto",
    paths: int = 100_000,
    seed: int = 1,
) -> FinancialBacktest:
    """Refit up to `last_year`, and forecast the liability at the end of the next year.

    Every model values the survivors with the same annuities, so only the probabilities of surviving the year differ.
    """
    models, year = [model, *(each for each in against if each and each is not model)], last_year + 1
    for is_valid, message in (
        (0 < level < 1, "level: must be between 0 and 1. Write 90% as 0.9 or 90%."),
        (1000 <= paths <= MOST_PATHS, f"paths: must be from 1,000 to {MOST_PATHS:,}."),
        (seed >= 0, "seed: cannot be negative."),
        (0 <= (retirement_age or 0) <= 100, "retirement_age: must be an age from 0 to 100, such as 65."),
    ):
        if not is_valid:
            raise MortError(f"option {message}")
    RETIREMENT_AGE.check(retirement_age or 0, "retirement_age")
    with error_prefix("option against"):
        require_same_lives(models)
    warnings = []
    if interest is None:
        warnings.append("The liabilities are not discounted. Add a rate or curve, as in interest=2%.")
    if model.study_data.spells.study.end == year and _has_deaths_in(model.study_data.spells.members, year):
        with error_prefix(f"the study carried on to {year}"):
            models = [each.up_to(year) for each in models]
        model = models[0]
        warnings += model.warnings
    _require_whole_year(model, year)
    portfolio = opening_portfolio(model.study_data.spells, year)
    with error_prefix(f"the refit to {last_year}"):
        refits = [each.up_to(last_year) for each in models]
    new = [warning for warning in refits[0].warnings if warning not in model.warnings and not is_of_no_effect(warning)]
    warnings += [f"In the refit: {warning}" for warning in new]
    amounts = amounts_owed(
        portfolio, model.study_data, refits[0].factor, year, interest or 0.0, retirement_age, warnings
    )
    if not amounts.any():
        raise MortError(f"the members of 1 January {year} are owed nothing. Check their pensions.")

    names = distinct_names([each.name for each in models])
    hazards = {name: _hazards(each, refit, portfolio) for name, each, refit in zip(names, models, refits, strict=True)}
    on_tables = _hazards(model, None, portfolio)
    single = model.named("single factor")
    if not any(each.named("single factor") == single and not each.model.terms for each in models):
        hazards[single] = refits[0].factor * on_tables
    hazards["tables alone"] = on_tables
    actual, rows = float(amounts.sum() - amounts[portfolio.died].sum()), []
    with one_thread():
        for hazard in hazards.values():
            q = -np.expm1(-hazard)
            found = liability_distribution(amounts, q, actual, level, method, paths, seed)
            inside = found.lower * (1 - 1e-12) <= actual <= found.upper * (1 + 1e-12)
            scores = {"actual": actual, "inside": inside, "rmse": np.sqrt(found.variance + (found.mean - actual) ** 2)}
            rows.append(found._asdict() | scores | {"expected deaths": q.sum(), "deaths": portfolio.died.sum()})
    first = ["mean", "lower", "upper", "actual", "inside", "percentile", "rmse"]
    frame = pd.DataFrame(rows, pd.Index(hazards, name="model"))
    frame = frame[first].assign(rank=frame["rmse"].rank(method="min").astype(int)).join(frame.drop(columns=first))
    if method == "auto" and (frame["method"] == "simulation").any():
        warnings.append(
            f"The skewness, {frame['skewness'].iloc[frame['skewness'].abs().argmax()]:.2f}, is beyond a skew-normal's "
            f"±{MOST_SKEWNESS:.3f}, so the interval comes from {paths:,} simulations."
        )
    figures = frame.iloc[0][list(_FIGURES)].to_dict()
    return FinancialBacktest(
        year=year,
        level=level,
        members=len(amounts),
        models=with_value_column(frame, "mean"),
        warnings=tuple(warnings),
        **figures,
    )


def _has_deaths_in(members: Members, year: int) -> bool:
    """Whether the records have deaths in a year that the study stopped short of."""
    times = membership_spells(members)
    return bool((np.floor(times.exit[times.died]) == year).any())


def _require_whole_year(model: Experience, year: int) -> None:
    spells = model.study_data.spells
    if spells.nominal_year:
        raise MortError(
            "model: the records have no dates, so no year can be left out of the fit. Add a column of births."
        )
    first, last = model.study_data.period.start, int(spells.exit.max() + A_DAY_OR_TWO) - 2
    if last < first:
        raise MortError(
            "model: the study needs a whole calendar year after its first, to test the forecast. Give a longer period."
        )
    if not first <= year - 1 <= last:
        raise MortError(f"last_year: must be from {first} to {last}, with a whole year of records after it.")


def _hazards(experience: Experience, refit: Experience | None, portfolio: OpeningPortfolio) -> Floats:
    """Each member's force of mortality integrated over the year: the tables', times the refit's η if there is one."""
    rows, members = portfolio.spells.rows, portfolio.spells.members
    total = np.zeros(len(rows))
    covariates = refit.model.read(members) if refit else None
    if covariates and (new := np.intersect1d(list(covariates.faults), rows)).size:
        raise MortError(
            f"last_year: is too early to give row {members.fields.index[new[0]]} a factor: {covariates.faults[new[0]]}"
        )
    for segments, expected in portfolio.segments(experience.study_data.tables):
        if refit and covariates:
            covariate_values = {
                axis: values[rows[segments.spell]] for axis, values in covariates.covariate_values.items()
            }
            expected = expected * RiskClasses(refit.model, covariate_values, len(expected)).at(
                segments.age, segments.year
            )
        total += np.bincount(segments.spell, expected, len(rows))
    return total
