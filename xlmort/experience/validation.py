"""Validating an experience: leave-one-year-out cross-validation, and the check for overdispersion.

These are equation 2 and section 3 of van Berkum and others (2020).
"""

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.core.progress import steps
from xlmort.core.result import with_value_column
from xlmort.experience.gam.credibility import CredibilityRule, SingleFactor
from xlmort.experience.gam.design import Granularity, Sample, coarsest_granularity, regression_data
from xlmort.experience.gam.estimation import Family, estimate
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.interactions import cell_labels
from xlmort.experience.gam.likelihood import effects_of, log_factors, loglik_of
from xlmort.experience.gam.risk_factor_model import RiskFactorModel

_GROUPS = 20
_LARGEST_LOG_FACTOR = 50  # ln η


def cross_validation(
    study_data: StudyData, model: RiskFactorModel, family: Family, rule: CredibilityRule
) -> pd.DataFrame:
    """Each year's log-likelihood under the model refitted to the other years, its smoothness chosen anew.

    By amounts, the log-likelihood is weighted as the fit is, and the deaths are amounts.
    """
    if len(study_data.years) < 2:
        raise MortError("cross-validation leaves out one year at a time, so it needs records of two years or more.")
    axes = [term.axes for term in model.terms]
    granularity: Granularity = "segment" if family == "negbin" or coarsest_granularity(axes) == "segment" else "year"
    weights, unit = (study_data.weights.by_spell, study_data.weights.unit) if study_data.weights else (None, 1)
    sample, _, rows = regression_data(study_data.spells, study_data.tables, axes, granularity, weights)
    bases, years, scores = [term.basis for term in model.terms], sorted(rows), []
    for i in steps("Leaving out each year", len(years)):
        others = np.ones(len(sample.died), bool)
        others[rows[years[i]]] = False
        training, held_out = sample.take(others), sample.take(rows[years[i]])
        with error_prefix(f"without {years[i]}"):
            _require_deaths(training, model)
            found = estimate(training, model.terms, family, model.estimate)
            found = SingleFactor.of(training, rule).applied_to(found, training, list(model.terms))
        log_factor = log_factors(
            held_out.bins, len(held_out.died), found.coefficients[0], effects_of(bases, found.coefficients)
        )
        if log_factor.max() > _LARGEST_LOG_FACTOR:
            raise MortError(
                f"without {years[i]}: some factors for that year are implausibly large. Check the columns for outliers."
            )
        means = held_out.expected * np.exp(log_factor)
        loglik = loglik_of(held_out, log_factor, means, found.overdispersion) + study_data.years[years[i]].constant
        scores.append((loglik, unit * held_out.weighted(held_out.died).sum(), unit * held_out.weighted(means).sum()))
    index = pd.Index([*years, "total"], name="year")
    return with_value_column(
        pd.DataFrame([*scores, np.sum(scores, axis=0)], index, ["loglik", "actual", "predicted"]), "loglik"
    )


def _require_deaths(training: Sample, model: RiskFactorModel) -> None:
    died = training.weighted(training.died) > 0
    if not died.any():
        raise MortError("there are no deaths, so that year cannot be predicted. Give a longer period.")
    for term, bins in zip(model.terms, training.bins, strict=True):
        if term.kind == "factor" and term.formula:
            if (lost := (term.deaths > 0) & (np.bincount(bins[died], minlength=len(term.deaths)) == 0)).any():
                cell = cell_labels(term.axes)[lost.argmax()]
                raise MortError(
                    f"{shorten(cell, 60)} has no deaths, so that year cannot be predicted. Group the rare levels."
                )
        elif term.kind == "factor":
            with_deaths = term.basis[np.unique(bins[died])]
            without_deaths = [label for label, has in zip(term.labels, with_deaths.any(axis=0), strict=True) if not has]
            if without_deaths or with_deaths.any(axis=1).all():
                level = shorten(without_deaths[0]) if without_deaths else f"the first level of {term.name}"
                raise MortError(f"{level} has no deaths, so that year cannot be predicted. Group the rare levels.")


def mean_and_variance(study_data: StudyData, model: RiskFactorModel) -> pd.DataFrame:
    """The mean and variance of deaths per year at risk, in twenty equal groups sorted by η and then by table rate."""
    parts = []
    for segments, expected in study_data.segments("Grouping the observations"):
        force = np.divide(expected, segments.time, out=np.zeros(len(expected)), where=segments.time > 0)
        factor = model.factors_of(segments)
        parts.append((factor * (1 + 1e-9 * force), factor.astype(np.float32), segments.time, segments.died))
    keys, factor, time, died = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    del parts
    rows = []
    # Ties are broken at random, since deaths may come late in the order of the segments.
    keys *= 1 + 1e-14 * np.random.default_rng(0).random(len(keys), np.float32)
    for group in np.array_split(np.argsort(keys), min(_GROUPS, len(keys))):
        times, deaths = time[group], died[group]
        exposure = times.sum() or np.nan
        mean = deaths.sum() / exposure
        variance = ((deaths - mean * times) ** 2).sum() / exposure
        extra = model.estimate.overdispersion * mean**2 * (times @ times) / exposure
        rows.append((factor[group].mean(dtype=float), exposure, deaths.sum(), mean, variance, mean + extra))
    columns = ["factor", "exposure", "deaths", "mean", "variance", "model variance"]
    frame = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="group"), columns)
    return with_value_column(frame.assign(ratio=frame["variance"] / frame["mean"].where(frame["mean"] > 0)), "ratio")
