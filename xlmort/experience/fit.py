"""`fit_experience`: from member records, standard tables and a formula of terms to a fitted regression."""

import math
from typing import Any, Unpack

import numpy as np

from xlmort.core.errors import MortError, error_prefix
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn_of_no_effect
from xlmort.experience.exposure.checks import cleared_at_death_warnings
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.exposure.spells import spells_of
from xlmort.experience.exposure.study import StudyOptions, study_of
from xlmort.experience.gam.binning import axis_of
from xlmort.experience.gam.collinearity import identifiable_terms
from xlmort.experience.gam.design import coarsest_granularity, regression_data
from xlmort.experience.gam.estimation import Family, estimate
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.formula import parse
from xlmort.experience.gam.risk_factor_model import RiskFactorModel
from xlmort.experience.gam.standard_table import StandardTables
from xlmort.experience.gam.terms import NoDeaths, shape_of, term_of
from xlmort.experience.results import Experience
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.table import Table
from xlmort.valuation.members.members import Members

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
    """Measure the members' mortality as a factor η on standard tables, by Poisson regression on their risk factors.

    Returns an experience, with actual against expected deaths and each term's effect, which `liability`, `compare` and
    `backtest` accept. `terms` is a formula such as "sex + region + s(log(pension))", where s() is a smooth curve;
    without it, η is the single factor actual / expected. Without `female`, the `male` table serves for everyone.
    `start` and `end` bound the study, as in `exposure`. `family="negbin"` allows for overdispersion.
    """
    study = study_of(start, end, **options)
    with error_prefix("terms"):
        specs = parse(terms or "", members)
    covariates = [covariate for term in specs for covariate in term.covariates]
    unusable = {row: fault for covariate in covariates for row, fault in covariate.faults(members).items()}
    spells = spells_of(members, study, unusable, by_sex=female not in (None, male))
    if spells.nominal_year and start is None and any(table and table.is_generational for table in (male, female)):
        raise MortError(
            "the records have no dates, but the tables change by year. Add the option start, as their year."
        )
    sexes, warnings = spells.column("sex"), list(spells.reconciliation.warnings)
    tables = StandardTables(male, female or male, sexes != 0)
    if not female and (sexes == 0).any() and (sexes == 1).any() and "sex" not in (each.name for each in covariates):
        warnings.append("Women are measured against the men's table. Give theirs, or add sex to the terms.")
    # The pension counts even outside the terms, for the figures by amounts and the backtest.
    if "pension" in members.fields:
        covariates.append(Covariate("pension", is_field=True))
    for covariate in dict.fromkeys(covariates):
        if not covariate.is_time:
            warnings += cleared_at_death_warnings(covariate.name, covariate.is_empty(members)[spells.rows], spells.died)

    with error_prefix("terms"):
        axes = [tuple(axis_of(covariate, term, spells) for covariate in term.covariates) for term in specs]
    sample, years, _ = regression_data(
        spells, tables, axes, "segment" if family == "negbin" else coarsest_granularity(axes)
    )
    if not sample.died.any():
        expected = f"{sample.expected.sum():.3g} expected"
        raise MortError(f"members: have no deaths in the study ({expected}). Check the column died, and the period.")
    with one_thread():
        model_terms = []
        for term, own, bins in zip(specs, axes, sample.bins, strict=True):
            size = math.prod(shape_of(own))
            by_bin, deaths = (np.bincount(bins, each, size).astype(float) for each in (sample.expected, sample.died))
            with error_prefix("terms"):
                model_terms.append(term_of(term, own, by_bin, deaths, no_deaths, warnings))
        if no_deaths == "merge" and model_terms and all(term.kind != "factor" for term in model_terms):
            warn_of_no_effect("here, since no term has levels to merge. Remove it.", no_deaths=no_deaths)
        model_terms, at_start = identifiable_terms(sample, model_terms, warnings)
        model = RiskFactorModel(model_terms, estimate(sample, model_terms, family, at_start))
    study_data = StudyData(spells, tables, years)
    settings: dict[str, Any] = {"start": start, "family": family, "no_deaths": no_deaths, **options}
    return Experience(
        study_data=study_data,
        model=model,
        family=family,
        up_to=lambda year: fit_experience(members, male, female, terms, end=year, **settings),
        warnings=(*warnings, *_warnings(study_data, model, family)),
    )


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
    if model.terms and total.deaths < _DEATHS_PER_DEGREE * edf.sum():
        warnings.append(f"{total.deaths:,.0f} deaths are few for {edf.sum():.0f} degrees of freedom. Use fewer terms.")
    for term, span in model.spans.items():
        # A basis with a coefficient for each value cannot be made larger.
        if term.penalised and edf[span].sum() > _NEARLY_FULL * term.width < (term.expected > 0).sum() - 2:
            warnings.append(
                f"{term.name} uses nearly all its freedom. Try a larger basis, as in k={2 * term.width + 2}."
            )
    if family == "negbin" and not model.estimate.overdispersion:
        warnings.append("The deaths show no overdispersion: θ is infinite, and the estimates are the Poisson's.")
    return warnings
