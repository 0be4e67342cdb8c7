"""MORT_PROJECT and MORT_COHERENCE: projecting a fitted model."""

from typing import Annotated, TypedDict, Unpack

from xlmort.models.common.fitted_model import FittedModel
from xlmort.projection.coherence import Coherence, coherence
from xlmort.projection.options import Conversion, DynamicsChoice, JumpOff, SpreadForm, Uncertainty
from xlmort.projection.project import project
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.table import Table
from xlmort.timeseries.least_squares import Estimation

from .common_arguments import BeyondOption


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


@function("Models")
def mort_project(
    fit: Annotated[FittedModel, "A fit's handle"],
    to_year: Annotated[int | None, "The last year; by default 125 years after the fit"] = None,
    paths: Annotated[int, "The number of simulated futures; none by default"] = 0,
    **options: Unpack[WorksheetProjectOptions],
) -> Table:
    """A table of the fitted years and then the future. By default its paths allow for shocks only."""
    return project(fit, to_year, paths, **options)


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
