"""MORT_FORECAST, MORT_PROJECT, MORT_COMBINE and MORT_COHERENCE: tables of future mortality."""

from typing import Annotated, TypedDict, Unpack

from xlmort.forecasting.forecast import USUAL_PATHS, forecast
from xlmort.forecasting.results import Forecast
from xlmort.models.common.fitted_model import FittedModel
from xlmort.populations.population import Population
from xlmort.projection.coherence import Coherence, coherence
from xlmort.projection.combine import CombineMethod, combine
from xlmort.projection.options import Conversion, DynamicsChoice, JumpOff, SpreadForm, Uncertainty
from xlmort.projection.project import project
from xlmort.sheets.worksheet.arguments import CellWeights, NumbersOrBlanks, Span
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.table import Table
from xlmort.timeseries.least_squares import Estimation

from .common_arguments import BeyondOption

JumpsOption = Annotated[
    str,
    "Adds single years of excess mortality to the paths. "
    "Give an annual probability and a size, as in 2%|15%, or sizes by age, as in 2%|60:10%|85:20%. "
    "estimate takes both from the data",
]


class ForecastOptions(TypedDict, total=False):
    seed: Annotated[int, "The seed of the random numbers. The default is 1. Forecasts with the same seed move together"]
    weights: Annotated[
        CellWeights, "Weights from 0 to 1 by year, as in 2022:0.5|2023:0.75. By default 2020-2022 have weight 0"
    ]
    jumps: JumpsOption
    to_year: Annotated[int, "The last year of the table. The default is 125 years after the data"]


@function("Models")
def mort_forecast(
    data: Annotated[Population, "The handle of a population"],
    reference: Annotated[Population | None, "A larger population, such as a pool. Sparse data need one"] = None,
    ages: Annotated[Span | None, "The ages to fit. The default is 50-89"] = None,
    years: Annotated[Span | None, "The years to fit. The default is the latest thirty, not counting 2020-2022"] = None,
    paths: Annotated[int, "The number of simulated paths. The default is 5000"] = USUAL_PATHS,
    **options: Unpack[ForecastOptions],
) -> Forecast:
    """Forecast mortality to age 120, as the mean of several models. Its percentiles have held in backtests."""
    return forecast(data, reference, ages, years, paths, **options)


class WorksheetDynamicsOptions(TypedDict, total=False):
    seed: Annotated[
        int, "The seed of the random numbers. The default is 1. Projections with the same seed share their shocks"
    ]
    jump_off: Annotated[
        JumpOff, "Whether the projection starts from the last year's fitted rates (default) or its actual rates"
    ]
    uncertainty: Annotated[
        Uncertainty,
        "What the paths allow for. process is future shocks only. "
        "coefficients adds the error in the drifts and other coefficients. "
        "parameter also adds that in the age and cohort effects. bootstrap refits the model",
    ]
    refits: Annotated[
        int, "The number of bootstrap refits, which the paths use in turn. The default is 500, or 100 for a graduation"
    ]
    dynamics: Annotated[
        DynamicsChoice,
        "standard (default) uses the model's usual time series. bic chooses their AR and MA orders by BIC",
    ]
    orders: Annotated[
        list[str],
        "The ARIMA order p,d,q of each period index, as in 0,1,1|2,0,0. An order may end in drift, no drift or mean",
    ]
    cohort_order: Annotated[str, "The ARIMA order p,d,q of the cohort effect"]
    estimate: Annotated[
        Estimation,
        "joint (default) estimates the indices' processes together, "
        "with a random walk's drift equal to its mean change. sur is Zellner's estimator in full. "
        "separate estimates each by itself",
    ]
    lookback: Annotated[
        int, "The number of the latest years from which the time series are estimated. The default is all"
    ]
    cohort_lookback: Annotated[
        int,
        "The number of the latest cohorts from which the cohort effect's time series is estimated. "
        "By default as many cohorts are dropped as lookback drops years",
    ]
    spread: Annotated[
        SpreadForm,
        "Whether a spread's VAR keeps all its coefficients (full, "
        "the default) or only those significant at 10% (restricted)",
    ]
    spread_order: Annotated[
        int, "The order of a spread's VAR. By default BIC chooses it for svd, and it is 1 for the other methods"
    ]
    population: Annotated[int, "For a couple: 1 for the first population, or 2 for the second"]
    components: Annotated[
        int,
        "For a graduation: the number of principal components. The default is as many as the option explained needs",
    ]
    explained: Annotated[
        float, "For a graduation: the share of the variance that the principal components must explain"
    ]


class WorksheetProjectOptions(WorksheetDynamicsOptions, total=False):
    half_life: Annotated[
        float,
        "Treats the years from excess_from as excess mortality above the trend. The excess halves in this many years",
    ]
    excess_from: Annotated[int, "With half_life: the first year of the excess. The default is 2020"]
    q: Annotated[
        Conversion,
        "How q follows from the central rate m. exp (default) gives 1 - exp(-m), and udd gives m / (1 + m/2)",
    ]
    beyond: BeyondOption
    jumps: JumpsOption


@function("Models")
def mort_project(
    fit: Annotated[FittedModel, "The handle of a fit, a spread, a couple or a graduation"],
    to_year: Annotated[int | None, "The last year of the table. The default is 125 years after the fit"] = None,
    paths: Annotated[int, "The number of simulated paths. The default is 0"] = 0,
    **options: Unpack[WorksheetProjectOptions],
) -> Table:
    """Project a fit, and make a table of the fitted years and the future. By default its paths allow for future shocks
    only.
    """
    return project(fit, to_year, paths, **options)


class CombineOptions(TypedDict, total=False):
    method: Annotated[
        CombineMethod,
        "mixture (default) shares the paths among the tables by weight. "
        "average takes the weighted mean of the log forces on each path, which gives narrower intervals",
    ]


@function("Models")
def mort_combine(
    tables: Annotated[list[Table | None], "A range of tables to combine. Blanks are ignored"],
    weights: Annotated[NumbersOrBlanks | None, "A weight for each of the tables. By default they are equal"] = None,
    **options: Unpack[CombineOptions],
) -> Table:
    """Combine several tables into one. Its central path is the weighted mean of their log forces, and its percentiles
    include model risk.
    """
    return combine(tables, weights, **options)


class CoherenceOptions(TypedDict, total=False):
    from_year: Annotated[int, "The year with which later years are compared. The default is the last fitted year"]
    to_year: Annotated[int, "The last year to compare. The default is the last that both tables have"]


@function("Models")
def mort_coherence(
    table: Annotated[Table, "The handle of a projected table"],
    other: Annotated[
        Table | None, "The table to compare it with. The default is its reference, or its partner in a couple"
    ] = None,
    **options: Unpack[CoherenceOptions],
) -> Coherence:
    """Check whether two projections stay together. The result gives the ratio of their mortality by age and year, and
    any crossover.
    """
    return coherence(table, other, **options)
