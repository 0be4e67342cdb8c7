"""Fitting a portfolio's deaths as a factor on the force of mortality of given tables."""

import math
from typing import Any, Unpack

import numpy as np

from xlmort.core.errors import MortError, error_prefix
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.experience.exposure.checks import cleared_at_death
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.exposure.spells import spells_of
from xlmort.experience.exposure.study import StudyOptions, study_of
from xlmort.experience.gam.binning import axis_of
from xlmort.experience.gam.collinearity import identified
from xlmort.experience.gam.design import coarsest, gather
from xlmort.experience.gam.estimation import Family, estimate
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.formula import parse
from xlmort.experience.gam.risk_factor_model import RiskFactorModel
from xlmort.experience.gam.standard_table import StandardTables
from xlmort.experience.gam.terms import NoDeaths, shape_of, term_of
from xlmort.experience.results import Experience
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.table import Table
from xlmort.valuation.members.read import Members

_PLAUSIBLE = (0.25, 4)  # single factors
_DEATHS_PER_DEGREE = 10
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
    family: Family = "poisson",
    no_deaths: NoDeaths = "refuse",
    **options: Unpack[StudyOptions],
) -> Experience:
    """Poisson regression with the tables as offset. Without `female`, one table serves for all."""
    study = study_of(start, end, **options)
    with error_prefix("terms"):
        wanted = parse(terms or "", members)
    variables = [variable for term in wanted for variable in term.variables]
    unusable = {row: fault for variable in variables for row, fault in variable.faults(members).items()}
    spells = spells_of(members, study, unusable, by_sex=female not in (None, male))
    if spells.nominal_year and start is None and any(table and table.is_generational for table in (male, female)):
        raise MortError(
            "the records have no dates, but the tables change by year. Add the option start, as their year."
        )
    sexes, warnings = spells.column("sex"), list(spells.ledger.warnings)
    baseline = StandardTables(male, female or male, sexes != 0)
    if not female and (sexes == 0).any() and (sexes == 1).any() and "sex" not in (each.name for each in variables):
        warnings.append("Women are measured against the men's table. Give theirs, or add sex to the terms.")
    # The pension counts even outside the terms, for the figures by amounts and the backtest.
    for variable in dict.fromkeys([*variables, *[Covariate("pension", True)] * ("pension" in members.fields)]):
        if not variable.is_time:
            warnings += cleared_at_death(variable.name, variable.is_empty(members)[spells.rows], spells.died)

    with error_prefix("terms"):
        axes = [tuple(axis_of(variable, term, spells) for variable in term.variables) for term in wanted]
    sample, years, _ = gather(spells, baseline, axes, "piece" if family == "negbin" else coarsest(axes))
    if not sample.died.any():
        expected = f"{sample.expected.sum():.3g} expected"
        raise MortError(f"members: have no deaths in the study ({expected}). Check the column died, and the period.")
    with one_thread():
        made = []
        for term, own, bins in zip(wanted, axes, sample.bins, strict=True):
            size = math.prod(shape_of(own))
            by_bin, deaths = (np.bincount(bins, each, size).astype(float) for each in (sample.expected, sample.died))
            with error_prefix("terms"):
                made.append(term_of(term, own, by_bin, deaths, no_deaths, warnings))
        made, at_start = identified(sample, made, warnings)
        model = RiskFactorModel(made, estimate(sample, made, family, at_start))
    study_data = StudyData(spells, baseline, years)
    settings: dict[str, Any] = {"start": start, "family": family, "no_deaths": no_deaths, **options}
    return Experience(
        study_data=study_data,
        model=model,
        family=family,
        up_to=lambda year: fit_experience(members, male, female, terms, end=year, **settings),
        warnings=(*warnings, *_warnings(study_data, model, family)),
    )


def _warnings(study_data: StudyData, model: RiskFactorModel, family: Family) -> list[str]:
    warnings, total, freedom = [], study_data.total, model.estimate.freedom
    if not _PLAUSIBLE[0] < (factor := total.deaths / total.expected) < _PLAUSIBLE[1]:
        warnings.append(f"Deaths are {factor:.2g} times those expected. Check the tables, and who is marked as died.")
    if study_data.tables_look_swapped:
        warnings.append("The men's table is lighter than the women's. Check that they are not swapped.")
    elif "sex" in study_data.spells.members.fields:
        # One table may well serve for both sexes, but then it is theirs by design.
        for male in (
            study_data.sexes
            if len(study_data.sexes) == 1 or study_data.baseline.male is not study_data.baseline.female
            else ()
        ):
            warnings += mixed_sexes(
                "experience", "male" if male else "female", "table", study_data.baseline.table(male).sex
            )
    if model.terms and total.deaths < _DEATHS_PER_DEGREE * freedom.sum():
        warnings.append(
            f"{total.deaths:,.0f} deaths are few for {freedom.sum():.0f} degrees of freedom. Use fewer terms."
        )
    for term, span in model.spans.items():
        # A basis with a coefficient for each value cannot be made larger.
        if term.penalised and freedom[span].sum() > _NEARLY_FULL * term.width < (term.expected > 0).sum() - 2:
            warnings.append(
                f"{term.name} uses nearly all its freedom. Try a larger basis, as in k={2 * term.width + 2}."
            )
    if family == "negbin" and not model.estimate.overdispersion:
        warnings.append("The deaths show no overdispersion: θ is infinite, and the estimates are the Poisson's.")
    return warnings
