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
    str, "Single years of excess: a chance and a size as in 2%|15%; by age as in 2%|60:10%|85:20%; or estimate"
]


class ForecastOptions(TypedDict, total=False):
    seed: Annotated[int, "1 by default. Forecasts with one seed move together"]
    weights: Annotated[CellWeights, "From 0 to 1, by year as in 2022:0.5|2023:0.75. By default 2020-2022 have 0"]
    jumps: JumpsOption
    to_year: Annotated[int, "The last year; by default 125 years after the data"]


@function("Models")
def mort_forecast(
    data: Annotated[Population, "A population's handle"],
    reference: Annotated[Population | None, "A larger population, such as a pool; thin data need one"] = None,
    ages: Annotated[Span | None, "Those to fit; 50-89 by default"] = None,
    years: Annotated[Span | None, "Those to fit; by default the latest thirty besides 2020-2022"] = None,
    paths: Annotated[int, "The number of simulated futures; 5000 by default"] = USUAL_PATHS,
    **options: Unpack[ForecastOptions],
) -> Forecast:
    """A table to age 120 from the mean of several models, with percentiles that have held in backtests."""
    return forecast(data, reference, ages, years, paths, **options)


class WorksheetDynamicsOptions(TypedDict, total=False):
    seed: Annotated[int, "1 by default. Projections with one seed share their shocks"]
    jump_off: Annotated[JumpOff, "Start from the last year's fitted rates (default) or its actual ones"]
    uncertainty: Annotated[
        Uncertainty, "Shocks only; also the drifts and other coefficients; also age and cohort effects; or refits"
    ]
    refits: Annotated[
        int, "The bootstrap's number of refits, which the paths take in turn; 500 by default, or 100 for a graduation"
    ]
    dynamics: Annotated[DynamicsChoice, "The model's standard processes (default), or their AR and MA orders by BIC"]
    orders: Annotated[list[str], "p,d,q for each period index, as in 0,1,1|2,0,0; may end in drift, no drift or mean"]
    cohort_order: Annotated[str, "p,d,q for the cohort effect"]
    estimate: Annotated[
        Estimation, "joint (default): together, with a walk's drift its mean change; sur: Zellner's in full; separate"
    ]
    lookback: Annotated[int, "Estimate the dynamics on only this many of the latest years"]
    cohort_lookback: Annotated[int, "The same for cohorts; by default as many are dropped as years"]
    spread: Annotated[SpreadForm, "A spread's VAR with all coefficients (default), or those significant at 10%"]
    spread_order: Annotated[int, "That VAR's order; by BIC for svd, and otherwise 1, by default"]
    population: Annotated[int, "Of a couple: 1 for the first, or 2 for the second"]
    components: Annotated[int, "For a graduation: the number of principal components; by default as explained needs"]
    explained: Annotated[float, "For a graduation: the share of the variance that the components must explain"]


class WorksheetProjectOptions(WorksheetDynamicsOptions, total=False):
    half_life: Annotated[
        float, "Treat the years from excess_from as an excess over the trend, which halves in this many years"
    ]
    excess_from: Annotated[int, "2020 by default"]
    q: Annotated[Conversion, "q = 1 - exp(-m) (default), or m / (1 + m/2)"]
    beyond: BeyondOption
    jumps: JumpsOption


@function("Models")
def mort_project(
    fit: Annotated[FittedModel, "A fit's handle"],
    to_year: Annotated[int | None, "The last year; by default 125 years after the fit"] = None,
    paths: Annotated[int, "The number of simulated futures; none by default"] = 0,
    **options: Unpack[WorksheetProjectOptions],
) -> Table:
    """A table of the fitted years and then the future. By default its paths allow for shocks only."""
    return project(fit, to_year, paths, **options)


class CombineOptions(TypedDict, total=False):
    method: Annotated[
        CombineMethod, "Share the paths out by weight (default), or average each path's log forces, which is narrower"
    ]


@function("Models")
def mort_combine(
    tables: Annotated[list[Table | None], "Cells that hold tables; blanks are passed over"],
    weights: Annotated[NumbersOrBlanks | None, "One for each cell of the tables; equal by default"] = None,
    **options: Unpack[CombineOptions],
) -> Table:
    """Several tables as one: the weighted mean of their log forces, with model risk in its percentiles."""
    return combine(tables, weights, **options)


class CoherenceOptions(TypedDict, total=False):
    from_year: Annotated[int, "The year that later ones are compared with; by default the last fitted one"]
    to_year: Annotated[int, "By default the last that both tables have"]


@function("Models")
def mort_coherence(
    table: Annotated[Table, "A projection's handle"],
    other: Annotated[
        Table | None, "The table to compare with; by default its reference, or its partner in a couple"
    ] = None,
    **options: Unpack[CoherenceOptions],
) -> Coherence:
    """Whether two projections stay together: the ratio of their mortality by age over time, and any crossover."""
    return coherence(table, other, **options)
