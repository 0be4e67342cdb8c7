"""Testing whether a fit by lives also holds by amounts, as it must if it is to value pensions."""

import math

import numpy as np

from xlmort.experience.exposure.amount_checks import is_cleared_at_death
from xlmort.experience.exposure.amounts import PENSION
from xlmort.experience.gam.design import coarsest_granularity, regression_data
from xlmort.experience.gam.expected_deaths import StudyData
from xlmort.experience.gam.likelihood import score_and_information
from xlmort.experience.gam.risk_factor_model import RiskFactorModel
from xlmort.experience.gam.smoothness import penalised_inverse, penalty_diagonal
from xlmort.experience.gam.terms import penalised_spans

_SIGNIFICANT = 2.576  # standard deviations: a two-sided test at 1%
_MATERIAL = 0.03  # of mortality, which is about 1% of a liability for pensions


def amounts_gap_warnings(study_data: StudyData, model: RiskFactorModel) -> list[str]:
    """A warning if the pensions that ceased differ clearly and materially from those that a fit by lives predicts.

    The test is the score test for adding the pension b as a term. Its statistic is Σ b (δ - m), over deaths δ and
    fitted deaths m. Its variance is Σ b² m, less the part that the model's own terms have absorbed.
    """
    pensions = np.maximum(np.nan_to_num(study_data.spells.column("pension")), 0)
    if study_data.weights or not np.ptp(pensions) or any(axis.covariate.name == PENSION.name for _, axis in model.axes):
        return []
    if is_cleared_at_death(study_data.spells, PENSION):  # the study warns of that, and amounts would prove nothing
        return []
    axes, bases = [term.axes for term in model.terms], [term.basis for term in model.terms]
    sample = regression_data(study_data.spells, study_data.tables, axes, coarsest_granularity(axes), pensions).sample
    lives, coefficients = sample._replace(weights=None), model.estimate.coefficients.copy()
    # Limited credibility moves the overall level on purpose, so the test starts from the level of the actual deaths.
    information = score_and_information(lives, bases, coefficients, 0).information
    level = sample.died.sum() / information[0, 0]
    coefficients[0] += math.log(level)
    penalties = penalty_diagonal(len(coefficients), penalised_spans(model.terms), model.estimate.log_penalties)
    amounts = score_and_information(sample, bases, coefficients, 0)
    fitted, excess = amounts.information[0], amounts.score[0]
    # Taking the larger of the fitted and the actual squares keeps one very large death from raising the warning.
    squares = max(amounts.score_variance[0, 0], sample.weighted(sample.weighted(sample.died)).sum())
    variance = squares - fitted @ penalised_inverse(level * information, penalties)[0] @ fitted
    gap = excess / fitted[0]
    if abs(gap) < _MATERIAL or excess**2 < _SIGNIFICANT**2 * variance:
        return []
    return [
        f"The experience is fitted by lives, but its deaths by amounts are {abs(gap):.0%} "
        f"{'below' if gap < 0 else 'above'} those fitted. "
        f"The liability is probably too {'low' if gap < 0 else 'high'}. "
        "Give MORT_EXPERIENCE the option weight=pension, or a term such as s(log(pension))."
    ]
