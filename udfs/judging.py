"""Comparing, testing and backtesting models."""

from typing import Annotated, Any, Unpack

from xlmort.models.comparison import compare, likelihood_ratio_test
from xlmort.models.fitted import Fitted
from xlmort.projection.backtest import Backtest, backtest
from xlmort.sheets.registry import function

from .projection import DynamicsOptions


@function("Models")
def mort_compare(fits: Annotated[list[Fitted | None], "Cells that hold fits of one population"]) -> Any:
    """Log-likelihood, parameters, AIC, BIC and rank by BIC, on the Poisson likelihood of the cells common to all."""
    return compare(fits)


@function("Models")
def mort_lrtest(
    nested: Annotated[Fitted, "The simpler model's fit"],
    general: Annotated[Fitted, "The fit of a model that contains it"],
) -> Any:
    """The likelihood ratio test: its statistic, degrees of freedom and p-value."""
    return likelihood_ratio_test(nested, general)


class BacktestOptions(DynamicsOptions, total=False):
    to_year: Annotated[int, "The last year to score: that of the fit, or if last_year is that, of the data"]
    level: Annotated[float, "The intervals' probability; 90% by default"]
    paths: Annotated[int, "1000 by default"]


@function("Models")
def mort_backtest(
    model: Annotated[Fitted, "A fit's handle"],
    last_year: Annotated[int, "The last year of the refit"],
    **options: Unpack[BacktestOptions],
) -> Backtest:
    """Refit up to a year and score what followed. By default the intervals allow for parameter uncertainty."""
    return backtest(model, last_year, **options)
