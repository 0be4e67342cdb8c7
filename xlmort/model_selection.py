"""Comparing and backtesting, for every kind of model."""

from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from xlmort.core.errors import MortError
from xlmort.experience import comparison as of_experiences
from xlmort.experience import financial_backtest as financial
from xlmort.experience.liability_distribution import IntervalMethod
from xlmort.experience.results import Experience
from xlmort.models import comparison as of_fits
from xlmort.models.common.fitted_model import FittedModel
from xlmort.projection import backtest as projected
from xlmort.projection.project import DynamicsOptions, JumpOff
from xlmort.projection.simulation.projected_term import Uncertainty
from xlmort.valuation.contingencies.yield_curve import Curve

_OF_EXPERIENCES = ("against", "interest", "retirement_age", "method")
_OF_BOTH = ("level", "paths", "seed")


class BacktestOptions(DynamicsOptions, total=False):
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


def compare(fits: Sequence[FittedModel | Experience | None]) -> pd.DataFrame:
    """Log-likelihood, parameters, AIC, BIC and the rank by BIC; for experiences, also by cross-validation."""
    experiences = [each for each in fits if isinstance(each, Experience)]
    others = [each for each in fits if not isinstance(each, Experience)]
    if experiences and any(others):
        raise MortError("fits: mixes experiences with fits, whose likelihoods differ. Compare one kind at a time.")
    return of_experiences.compare(experiences) if experiences else of_fits.compare(others)


def likelihood_ratio_test(nested: FittedModel | Experience, general: FittedModel | Experience) -> pd.Series:
    """Whether the general model fits better than chance would explain, were the nested one true."""
    if isinstance(nested, Experience) and isinstance(general, Experience):
        return of_experiences.likelihood_ratio_test(nested, general)
    if isinstance(nested, Experience) or isinstance(general, Experience):
        raise MortError("one is an experience and the other a fit, whose likelihoods differ. Give two of a kind.")
    return of_fits.likelihood_ratio_test(nested, general)


def backtest(
    model: FittedModel | Experience, last_year: int, **options: Unpack[BacktestOptions]
) -> projected.Backtest | financial.FinancialBacktest:
    """Refit up to a year and score what followed: a fit's deaths, or an experience's liability a year later."""
    given: dict[str, Any] = dict(options)
    for name in given:
        if name not in _OF_BOTH and (name in _OF_EXPERIENCES) != isinstance(model, Experience):
            raise MortError(f"option {name}: does not apply to this {model.KIND}. Remove it.")
    if not isinstance(model, Experience):
        return projected.backtest(model, last_year, **given)
    if isinstance(given.get("against"), Experience):
        given["against"] = [given["against"]]
    return financial.backtest(model, last_year, **given)
