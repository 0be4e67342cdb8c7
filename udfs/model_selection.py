"""MORT_COMPARE, MORT_LRTEST and MORT_BACKTEST: choosing among models."""

from typing import Annotated, Any, Unpack

from xlmort.experience.financial_backtest import FinancialBacktest
from xlmort.experience.liability_distribution import IntervalMethod
from xlmort.experience.results import Experience
from xlmort.model_selection import backtest, compare, likelihood_ratio_test
from xlmort.models.common.fitted_model import FittedModel
from xlmort.projection.backtest import Backtest
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.scheme.results import Valuation

from .projection import WorksheetDynamicsOptions


@function("Models")
def mort_compare(
    fits: Annotated[
        list[FittedModel | Experience | Valuation | None],
        "Fits of one population; experiences of the same lives; or two valuations, the earlier first",
    ],
) -> Any:
    """Log-likelihood, parameters, AIC, BIC and rank by BIC: of fits on the Poisson likelihood of the cells common to
    all, and of experiences with their cross-validation. Of two valuations, the analysis of change.
    """
    return compare(fits)


@function("Models")
def mort_lrtest(
    nested: Annotated[FittedModel | Experience, "The simpler model's fit or experience"],
    general: Annotated[FittedModel | Experience, "That of a model that contains it"],
) -> Any:
    """The likelihood ratio test: its statistic, degrees of freedom and p-value."""
    return likelihood_ratio_test(nested, general)


class WorksheetBacktestOptions(WorksheetDynamicsOptions, total=False):
    to_year: Annotated[int, "The last year to score: that of the fit, or if last_year is that, of the data"]
    level: Annotated[float, "The intervals' probability; 90% by default"]
    paths: Annotated[int, "1000 by default, or for an experience 100000"]
    against: Annotated[list[Experience | None], "For an experience: the handles of competing ones, separated by |"]
    interest: Annotated[
        Curve | float, "For an experience: the annuities' rate or curve; 0, with a warning, if left out"
    ]
    retirement_age: Annotated[float, "For an experience: the age at which pensions start, for members who have none"]
    method: Annotated[
        IntervalMethod, "For an experience: a skew-normal interval where there is one, or always simulate"
    ]


@function("Models")
def mort_backtest(
    model: Annotated[FittedModel | Experience | Table, "A fit's handle, a forecast's or an experience's"],
    last_year: Annotated[int, "The last year of the refit"],
    **options: Unpack[WorksheetBacktestOptions],
) -> Backtest | FinancialBacktest:
    """Refit up to a year and score what followed: a fit's deaths, by default with parameter uncertainty,
    or an experience's liability at the end of the next year.
    """
    return backtest(model, last_year, **options)
