"""Comparing experiences of the same lives: AIC, BIC, cross-validation and the likelihood-ratio test."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.experience.results import Experience
from xlmort.models.comparison import distinct_names


def compare(experiences: Sequence[Experience]) -> pd.DataFrame:
    """The rank is by BIC, as for fits. A model that cannot be cross-validated has a note that says why."""
    with error_prefix("fits"):
        require_same_lives(experiences)
    scores, notes = [], []
    for each in experiences:
        try:
            score, note = each.cross_validation.loc["total", "loglik"], ""
        except MortError as error:
            score, note = np.nan, str(error)
        scores.append(score)
        notes.append(note)
    rows = [(each.loglik, each.df, each.aic, each.bic) for each in experiences]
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
    if nested.study_data.years != general.study_data.years:
        raise MortError("the experiences are measured against different tables. Use MORT_COMPARE instead.")
    if any(term.penalised for each in (nested, general) for term in each.model.terms):
        raise MortError("the test does not hold for smooths, whose freedom the data chose. Use MORT_COMPARE instead.")
    fewer, more = ({(term.name, term.kind) for term in each.model.terms} for each in (nested, general))
    of_dispersion = fewer == more and (nested.family, general.family) == ("poisson", "negbin")
    if not of_dispersion and not (fewer < more and nested.family == general.family):
        raise MortError(
            f"nested: {shorten(nested.name)} is not a special case of {shorten(general.name)}. "
            "Give the simpler model first, and add either terms or family=negbin to it."
        )
    statistic, df = max(2 * (general.loglik - nested.loglik), 0.0), round(general.df - nested.df)
    # The Poisson lies on the edge of the negative binomials, so half of all samples give a statistic of 0.
    p_value = float(chdtrc(df, statistic)) / (2 if of_dispersion and general.model.estimate.overdispersion else 1)
    return pd.Series({"statistic": statistic, "degrees of freedom": df, "p-value": p_value if df else 1.0})


def require_same_lives(experiences: Sequence[Experience]) -> None:
    first = experiences[0].study_data.spells
    for each in experiences[1:]:
        own = each.study_data.spells
        if not all(
            np.array_equal(getattr(own, part), getattr(first, part)) for part in ("rows", "entry", "exit", "died")
        ):
            raise MortError(
                f"{shorten(each.name)} is of other lives than the first. Give all the same members, period and ages."
            )
