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
        "A range of fits of one population, or of experiences of the same lives. Or two valuations, the earlier first",
    ],
) -> Any:
    """Rank fits or experiences by BIC, with their log-likelihood, parameters and AIC. Fits are scored by the Poisson
    likelihood on their common cells, and experiences also by cross-validation. For two valuations, give the analysis
    of change.
    """
    return compare(fits)


@function("Models")
def mort_lrtest(
    nested: Annotated[FittedModel | Experience, "The fit or experience of the simpler model"],
    general: Annotated[FittedModel | Experience, "The fit or experience of a model that contains the simpler one"],
) -> Any:
    """Test a model against a more general one. The result is the likelihood ratio statistic, its degrees of freedom and
    its p-value.
    """
    return likelihood_ratio_test(nested, general)


class WorksheetBacktestOptions(WorksheetDynamicsOptions, total=False):
    to_year: Annotated[
        int,
        "The last year to score. The default is the fit's last year. "
        "If that is last_year, it is the last year of the data",
    ]
    level: Annotated[float, "The coverage of the intervals. The default is 90%"]
    paths: Annotated[int, "The number of simulated paths. The default is 1000, or 100000 for an experience"]
    against: Annotated[list[Experience | None], "For an experience: other experiences to compare it with"]
    interest: Annotated[
        Curve | float,
        "For an experience: the rate of interest or yield curve of the annuities. "
        "If it is left out, 0 is used with a warning",
    ]
    retirement_age: Annotated[float, "For an experience: the retirement age of members who have none"]
    method: Annotated[
        IntervalMethod,
        "For an experience: auto (default) uses a skew-normal interval where one exists. simulation always simulates",
    ]


@function("Models")
def mort_backtest(
    model: Annotated[FittedModel | Experience | Table, "The handle of a fit, a forecast or an experience"],
    last_year: Annotated[int, "The last year of data to which the model is refitted"],
    **options: Unpack[WorksheetBacktestOptions],
) -> Backtest | FinancialBacktest:
    """Refit a model to the data up to a year, and score it on what followed. A fit is scored on deaths, by default with
    parameter uncertainty. An experience is scored on the liability at the end of the next year.
    """
    return backtest(model, last_year, **options)
