"""The public `compare`, `likelihood_ratio_test` and `backtest`, which take either fitted models or experiences.

Each passes its work to `models` or `projection` for a fit, and to `experience` for a portfolio regression.
`compare` also takes two valuations.
"""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from xlmort.core.errors import MortError
from xlmort.experience import comparison as experience_comparison
from xlmort.experience import financial_backtest
from xlmort.experience.liability_distribution import IntervalMethod
from xlmort.experience.results import Experience
from xlmort.forecasting.results import backtest as forecast_backtest
from xlmort.models import comparison as fit_comparison
from xlmort.models.common.fitted_model import FittedModel
from xlmort.projection import backtest as fit_backtest
from xlmort.projection.options import JumpOff, Uncertainty
from xlmort.projection.project import DynamicsOptions
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.scheme.analysis_of_change import analysis_of_change
from xlmort.valuation.scheme.results import Valuation

_EXPERIENCE_OPTIONS = ("against", "interest", "retirement_age", "method")
_SHARED_OPTIONS = ("level", "paths", "seed")


class BacktestOptions(DynamicsOptions, total=False):
    """The options of both kinds of backtest. Those from `against` onwards are for an experience only."""

    to_year: int | None
    level: float
    paths: int
    seed: int
    jump_off: JumpOff | None
    uncertainty: Uncertainty | None
    refits: int | None
    against: Sequence[Experience | None] | Experience
    interest: Curve | float
    retirement_age: float
    method: IntervalMethod


def compare(fits: Sequence[FittedModel | Experience | Valuation | None]) -> pd.DataFrame:
    """Rank fitted models, or experiences, by BIC. Lower is better.

    Returns a frame with a row for each model: its log-likelihood, parameters, AIC, BIC and rank. Results of `fit`,
    `spread` and `graduate` must be of one population, and are scored by the Poisson likelihood on the cells that all of
    them used. Results of `fit_experience` must be of the same lives, and are also ranked by cross-validation. The two
    kinds cannot be mixed.

    Of two valuations, the earlier first, it returns the analysis of change: the change from each input in turn.
    """
    if valuations := [each for each in fits if isinstance(each, Valuation)]:
        if len(valuations) != 2 or sum(each is not None for each in fits) != 2:
            raise MortError(
                "fits: an analysis of change needs two valuations and nothing else. Give the earlier first."
            )
        return analysis_of_change(*valuations)
    experiences = [each for each in fits if isinstance(each, Experience)]
    others = [each for each in fits if not isinstance(each, Experience | Valuation)]
    if experiences and any(others):
        raise MortError("fits: mixes experiences with fits, whose likelihoods differ. Compare one kind at a time.")
    return experience_comparison.compare(experiences) if experiences else fit_comparison.compare(others)


def likelihood_ratio_test(nested: FittedModel | Experience, general: FittedModel | Experience) -> pd.Series:
    """Test a model against a more general one that contains it as a special case.

    Returns a series with the statistic, 2 × the gain in log-likelihood, its degrees of freedom and its χ² p-value. A
    small p-value favours `general`. Give two maximum-likelihood fits with the same cells and link, or two experiences
    of the same lives and tables, without smoothing.
    """
    if isinstance(nested, Experience) and isinstance(general, Experience):
        return experience_comparison.likelihood_ratio_test(nested, general)
    if isinstance(nested, Experience) or isinstance(general, Experience):
        raise MortError(
            "one argument is an experience and the other is a fit, whose likelihoods cannot be compared. "
            "Give two fits or two experiences."
        )
    return fit_comparison.likelihood_ratio_test(nested, general)


def backtest(
    model: FittedModel | Experience | Table, last_year: int, **options: Unpack[BacktestOptions]
) -> fit_backtest.Backtest | financial_backtest.FinancialBacktest:
    """Refit a model to the years up to `last_year`, and compare its forecast with what happened afterwards.

    For a fit or a `forecast`, the result compares forecast and actual deaths in later years, up to `to_year`. For an
    experience, it compares the forecast and actual liability at the end of the next year, discounted at `interest`,
    beside any other experiences in `against`. `level` is the coverage of the intervals, 90% by default.
    """
    given: dict[str, Any] = dict(options)
    for name in given:
        if name not in _SHARED_OPTIONS and (name in _EXPERIENCE_OPTIONS) != isinstance(model, Experience):
            raise MortError(f"option {name}: does not apply to this {model.KIND}. Remove it.")
    if isinstance(model, Table):
        for name in sorted(given.keys() - {"to_year", *_SHARED_OPTIONS}):
            raise MortError(f"option {name}: does not apply to a forecast. Remove it.")
        return forecast_backtest(model, last_year, **given)
    if not isinstance(model, Experience):
        return fit_backtest.backtest(model, last_year, **given)
    if isinstance(given.get("against"), Experience):
        given["against"] = [given["against"]]
    return financial_backtest.backtest(model, last_year, **given)
