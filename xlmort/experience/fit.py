"""`fit_experience`: from member records, standard tables and a formula of terms to a fitted regression."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from xlmort.core.errors import MortError, count, error_prefix
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn_of_no_effect
from xlmort.experience.exposure.amount_checks import (
    cleared_at_death_warnings,
    frozen_at_death_warnings,
    large_death_warnings,
    repeated_amount_warnings,
    rising_amount_warnings,
)
from xlmort.experience.exposure.amounts import PENSION, weight_column
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.exposure.spells import Spells, spells_of
from xlmort.experience.exposure.study import StudyOptions, study_of
from xlmort.experience.gam.binning import axis_of
from xlmort.experience.gam.collinearity import identifiable_terms
from xlmort.experience.gam.credibility import CredibilityRule, SingleFactor
from xlmort.experience.gam.design import coarsest_granularity, regression_data
from xlmort.experience.gam.estimation import Family, estimate
from xlmort.experience.gam.expected_deaths import AmountWeights, StudyData
from xlmort.experience.gam.formula import parse
from xlmort.experience.gam.interactions import build_terms
from xlmort.experience.gam.risk_factor_model import RiskFactorModel
from xlmort.experience.gam.standard_table import StandardTables
from xlmort.experience.gam.terms import NoDeaths
from xlmort.experience.results import Experience
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.table import Table
from xlmort.valuation.members.members import Members

_PLAUSIBLE = (0.25, 4)  # single factors
_DEATHS_PER_DEGREE = 10
_CONTRADICTED = 3  # standard errors between the measured factor and the credibility-weighted one
_NEARLY_FULL = 0.85  # of a smooth's coefficients, in degrees of freedom


@recorded
def fit_experience(
    members: Members,
    male: Table | None,
    female: Table | None = None,
    terms: str | None = None,
    *,
    start: Any = None,
    end: Any = None,
    weight: str | None = None,
    credibility: CredibilityRule = "full",
    family: Family = "poisson",
    no_deaths: NoDeaths = "refuse",
    **options: Unpack[StudyOptions],
) -> Experience:
    """Measure the members' mortality as a factor η on standard tables, by Poisson regression on their risk factors.

    Returns an experience, with actual against expected deaths and each term's effect, which `liability`, `compare` and
    `backtest` accept. `terms` is a formula such as "sex * region + s(log(pension))", where s() is a smooth curve;
    without it, η is the single factor actual / expected. Without `female`, the `male` table serves for everyone.
    `start` and `end` bound the study, as in `exposure`. Lives are counted unless `weight` names a column of amounts,
    such as `pension`. `credibility="limited"` moves the overall factor to z × factor + 1 - z. `family="negbin"` allows
    for overdispersion.
    """
    study = study_of(start, end, **options)
    with error_prefix("terms"):
        specs = parse(terms or "", members)
    column, unusable = weight_column(members, weight)
    if column and family == "negbin":
        raise MortError(
            "option weight cannot be combined with family=negbin, whose θ describes counts of deaths. "
            "Remove one of the two options."
        )
    covariates = [covariate for term in specs for covariate in term.columns]
    unusable |= {row: fault for covariate in covariates for row, fault in covariate.faults(members).items()}
    # The pension counts even outside the terms, for the figures by amounts and the backtest.
    amounts = list(dict.fromkeys(filter(None, [PENSION if "pension" in members.fields else None, column])))
    spells = spells_of(members, study, unusable, by_sex=female not in (None, male), totals=amounts)
    if spells.nominal_year and start is None and any(table and table.is_generational for table in (male, female)):
        raise MortError(
            "the records have no dates, but the tables change by year. Give the records' year as the option start."
        )
    sexes, warnings = spells.column("sex"), list(spells.reconciliation.warnings)
    tables = StandardTables(male, female or male, sexes != 0)
    if not female and (sexes == 0).any() and (sexes == 1).any() and "sex" not in (each.name for each in covariates):
        warnings.append("Women are measured against the men's table. Give a table for women, or add sex to the terms.")
    warnings += _column_warnings(spells, covariates, amounts, column)
    if column and column != PENSION:
        warnings += repeated_amount_warnings(members, column)
    weights = _weights(spells, column, warnings) if column else None

    with error_prefix("terms"):
        axes = [tuple(axis_of(covariate, term, spells) for covariate in term.columns) for term in specs]
    granularity = "segment" if family == "negbin" else coarsest_granularity(axes)
    sample, years, _ = regression_data(spells, tables, axes, granularity, weights.by_spell if weights else None)
    if not sample.died.any():
        raise _no_deaths(spells, sample.expected.sum())
    single_factor = SingleFactor.of(sample, credibility)
    if weights:
        variance = single_factor.measured * single_factor.squared
        warnings += large_death_warnings(spells, weights.column, weights.by_spell, variance)
    with one_thread():
        with error_prefix("terms"):
            model_terms, sample = build_terms(specs, axes, sample, no_deaths, warnings)
        if (
            no_deaths == "merge"
            and model_terms
            and all(term.kind != "factor" and not term.formula for term in model_terms)
        ):
            warn_of_no_effect("here, since no term has levels to merge. Remove it.", no_deaths=no_deaths)
        model_terms, at_start = identifiable_terms(sample, model_terms, warnings)
        found = estimate(sample, model_terms, family, at_start)
        model = RiskFactorModel(model_terms, single_factor.applied_to(found, sample, model_terms))
    study_data = StudyData(spells, tables, years, weights)
    settings: dict[str, Any] = {"start": start, "family": family, "no_deaths": no_deaths, **options}
    settings |= {"weight": weight, "credibility": credibility}
    return Experience(
        study_data=study_data,
        model=model,
        family=family,
        single_factor=single_factor,
        up_to=lambda year: fit_experience(members, male, female, terms, end=year, **settings),
        warnings=(*warnings, *_warnings(study_data, model, family), *_single_factor_warnings(single_factor, model)),
    )


def _column_warnings(
    spells: Spells, covariates: list[Covariate], amounts: list[Covariate], weight: Covariate | None
) -> list[str]:
    in_terms = dict.fromkeys(replace(covariate, logarithm=False) for covariate in covariates)
    warnings = []
    for column in in_terms | dict.fromkeys(amounts):
        if not column.is_time:
            warnings += cleared_at_death_warnings(spells, column)
        if column in amounts and column in in_terms and Covariate("year", is_field=True) not in in_terms:
            warnings += rising_amount_warnings(spells, column)
        if column == weight or (column in amounts and column in in_terms):
            warnings += frozen_at_death_warnings(spells, column)
    return warnings


def _no_deaths(spells: Spells, expected: float) -> MortError:
    remedy = "Check the column died, and the period."
    if left_out := spells.reconciliation.deaths["in bad rows"]:
        remedy = f"Correct the bad rows, which hold {count(left_out, 'death')}."
    return MortError(f"members: have no deaths in the study ({expected:.3g} expected). {remedy}")


def _weights(spells: Spells, column: Covariate, warnings: list[str]) -> AmountWeights:
    amounts, times = column.numbers(spells.members)[spells.rows], spells.exit - spells.entry
    if not amounts @ times:
        raise MortError(f"option weight: every {column.name} is 0. Name another column.")
    if spells.died.any() and not amounts @ spells.died:
        raise MortError(
            f"option weight: the {column.name} is 0 for everyone who died. "
            f"If it was cleared at death, put back its last value."
        )
    if (nothing := amounts == 0).any():
        lives, deaths = len(np.unique(spells.lives[nothing])), int(spells.died[nothing].sum())
        warnings.append(
            f"The {column.name} is 0 for {count(lives, 'member')}, with {count(deaths, 'death')}. "
            "They have no weight in the fit. Fill in any amount that is missing."
        )
    unit = float(times @ amounts**2 / (times @ amounts))
    return AmountWeights(column, unit, amounts / unit)


def _single_factor_warnings(single: SingleFactor, model: RiskFactorModel) -> list[str]:
    warnings, df, effective = [], model.estimate.edf.sum(), single.deaths / single.dispersion
    if model.terms and single.deaths < _DEATHS_PER_DEGREE * df:
        warnings.append(f"{single.deaths:,.0f} deaths are few for {df:.0f} degrees of freedom. Use fewer terms.")
    elif effective < _DEATHS_PER_DEGREE * max(df, 1) <= single.deaths:
        warnings.append(
            f"A few large amounts dominate the fit, so its {single.deaths:,} deaths are worth only {effective:.0f} of "
            "equal size. The intervals are approximate. "
            "Check the largest amounts, or fit by lives with the amount as a term."
        )
    error = np.sqrt(single.factor * single.squared) / single.expected
    if abs(single.factor - single.measured) > _CONTRADICTED * error:
        warnings.append(
            f"credibility=limited gives the factor {single.factor:.3f}, over {_CONTRADICTED} standard errors from the "
            f"measured {single.measured:.3f}. Its interval may well miss the true factor. Choose tables nearer to the "
            "members' mortality, or remove the option."
        )
    return warnings


def _warnings(study_data: StudyData, model: RiskFactorModel, family: Family) -> list[str]:
    warnings, total, edf = [], study_data.total, model.estimate.edf
    if not _PLAUSIBLE[0] < (factor := total.deaths / total.expected) < _PLAUSIBLE[1]:
        warnings.append(f"Deaths are {factor:.2g} times those expected. Check the tables, and who is marked as died.")
    if study_data.tables_look_swapped:
        warnings.append("The men's table is lighter than the women's. Check that they are not swapped.")
    elif "sex" in study_data.spells.members.fields:
        # One table may well serve for both sexes, but then it is theirs by design.
        for male in (
            study_data.sexes
            if len(study_data.sexes) == 1 or study_data.tables.male is not study_data.tables.female
            else ()
        ):
            warnings += mixed_sexes(
                "experience", "male" if male else "female", "table", study_data.tables.table(male).sex
            )
    for term, span in model.spans.items():
        # A basis with a coefficient for each value cannot be made larger.
        values = np.count_nonzero(term.expected if term.level is None else term.expected_without_blanks)
        if term.penalised and edf[span].sum() > _NEARLY_FULL * term.width < values - 2:
            warnings.append(
                f"{term.name} uses nearly all its degrees of freedom. Try a larger basis, as in k={2 * term.width + 2}."
            )
    if family == "negbin" and not model.estimate.overdispersion:
        warnings.append("The deaths show no overdispersion: θ is infinite, and the estimates are the Poisson's.")
    return warnings
