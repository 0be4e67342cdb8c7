"""Comparing experiences of the same lives: AIC, BIC, cross-validation and the likelihood-ratio test."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.gam.terms import Term
from xlmort.experience.results import Experience
from xlmort.models.comparison import distinct_names


def compare(experiences: Sequence[Experience]) -> pd.DataFrame:
    """The rank is by BIC, as for fits. A model that cannot be cross-validated has a note that says why."""
    with error_prefix("fits"):
        require_same_lives(experiences)
        _require_same_weights(experiences)
    scores, notes = [], []
    for each in experiences:
        try:
            score, note = each.cross_validation.loc["total", "loglik"], ""
        except MortError as error:
            score, note = np.nan, str(error)
        scores.append(score)
        notes.append(note)
    rows = [(each.loglik, each.parameters, each.aic, each.bic) for each in experiences]
    frame = pd.DataFrame(
        rows,
        pd.Index(distinct_names([each.name for each in experiences]), name="model"),
        ["loglik", "parameters", "aic", "bic"],
    )
    frame = frame.assign(rank=frame["bic"].rank(method="min").astype(int), cross_validation=scores)
    frame["cv_rank"] = frame["cross_validation"].rank(method="min", ascending=False)
    return frame.assign(note=notes) if any(notes) else frame


def likelihood_ratio_test(nested: Experience, general: Experience) -> pd.Series:
    """Test added factors and linear terms, or the negative binomial against the Poisson with the same terms."""
    from scipy.special import chdtrc

    with error_prefix("general"):
        require_same_lives([nested, general])
    if nested.study_data.weights or general.study_data.weights:
        raise MortError(
            "the likelihood-ratio test does not hold by amounts, since a weighted likelihood's ratio is not χ². "
            "Read the p-values in the item coefficients, use MORT_COMPARE, or remove the option weight."
        )
    if nested.single_factor.is_shrunk or general.single_factor.is_shrunk:
        raise MortError(
            "the likelihood-ratio test needs maximum-likelihood fits. Remove credibility=limited from both experiences."
        )
    if nested.study_data.years != general.study_data.years:
        raise MortError("the experiences are measured against different tables. Use MORT_COMPARE instead.")
    if any(term.penalised for each in (nested, general) for term in each.model.terms):
        raise MortError(
            "the test does not hold for smooths, since their degrees of freedom are estimated. "
            "Use MORT_COMPARE instead."
        )
    fewer, more = ({part for term in each.model.terms for part in _contents(term)} for each in (nested, general))
    of_dispersion = fewer == more and (nested.family, general.family) == ("poisson", "negbin")
    if not of_dispersion and not (fewer < more and nested.family == general.family):
        raise MortError(
            f"nested: {shorten(nested.name)} is not a special case of {shorten(general.name)}. "
            "Give the simpler model first. The general model must add either terms or family=negbin to it."
        )
    statistic, df = max(2 * (general.loglik - nested.loglik), 0.0), round(general.df - nested.df)
    # The Poisson lies on the edge of the negative binomials, so half of all samples give a statistic of 0.
    p_value = float(chdtrc(df, statistic)) / (2 if of_dispersion and general.model.estimate.overdispersion else 1)
    return pd.Series({"statistic": statistic, "degrees of freedom": df, "p-value": p_value if df else 1.0})


def _contents(term: Term) -> set[frozenset[tuple[Covariate, bool]]]:
    """The effects that a term can represent, each as its columns and whether they are factors.

    An interaction holds what remains when a factor is left out of it: sex:age holds age, but not sex.
    """
    columns = frozenset((axis.covariate, axis.is_factor) for axis in term.axes)
    return {columns, *(columns - {column} for column in columns if column[1] and term.formula)}


def _require_same_weights(experiences: Sequence[Experience]) -> None:
    first, *others = (each.study_data.weights for each in experiences)
    for other in others:
        if not (np.allclose(first.by_spell, other.by_spell) if first and other else first is other):
            raise MortError(
                "the experiences are weighted differently, so their likelihoods cannot be compared. "
                "Give all the same option weight, or compare them with MORT_BACKTEST."
            )


def require_same_lives(experiences: Sequence[Experience]) -> None:
    first = experiences[0].study_data.spells
    for each in experiences[1:]:
        own = each.study_data.spells
        if not all(
            np.array_equal(getattr(own, part), getattr(first, part)) for part in ("rows", "entry", "exit", "died")
        ):
            raise MortError(
                f"{shorten(each.name)} covers other lives than the first experience. "
                "Give them all the same members, period and ages."
            )
