"""MORT_FIT, MORT_SPREAD and MORT_COUPLE: fitting mortality models."""

from typing import Annotated, TypedDict, Unpack

from xlmort.models.apc.fit import CohortLoading, CohortTrend, FitMethod, FrailtyKind, fit
from xlmort.models.apc.results import APCFit
from xlmort.models.apc.svd import Adjust
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.common.specification import LinkName
from xlmort.models.spreads.fit import spread
from xlmort.models.spreads.li_lee_joint import JointTrend
from xlmort.models.spreads.saint import Revert
from xlmort.populations.population import Population
from xlmort.projection.couple import CoupleLink, couple
from xlmort.sheets.worksheet.arguments import CellWeights, Span
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.table import Table

WeightsOption = Annotated[
    CellWeights, "From 0 to 1, by year as in 2020-2021:0|2022:0.15, or by cell as in 85-89@2020:0"
]


class FitOptions(TypedDict, total=False):
    link: Annotated[
        LinkName, "log with Poisson deaths; or logit with binomial deaths, the default for cbd and m6 to m8"
    ]
    clip: Annotated[int, "Cohorts left out at each end: 3 with a cohort term, else 0"]
    cohort_min: Annotated[int, "The first year of birth with a cohort effect; earlier cells are kept, with none"]
    cohort_max: Annotated[int, "The last year of birth with a fitted cohort effect; later ones are simulated"]
    weights: WeightsOption
    method: Annotated[FitMethod, "Maximum likelihood (default), or for lc the SVD of log rates"]
    adjust: Annotated[Adjust, "With svd: move the index to give each year's deaths (default), life expectancy, or not"]
    cohort_loading: Annotated[CohortLoading, "For rh: the same at every age (default), or estimated"]
    cohort_trend: Annotated[CohortTrend, "zero holds the cohort effect's linear trend at 0, as Hunt and Villegas do"]
    xc: Annotated[float, "For m8: the age at which the cohort effect vanishes; 110 by default"]
    smooth_age: Annotated[
        float, "For apci: S, where 10^S × the squared third differences of α is added to the deviance"
    ]
    smooth_trend: Annotated[float, "The same for β"]
    smooth_period: Annotated[float, "The same for the second differences of κ"]
    smooth_cohort: Annotated[float, "The same for the third differences of γ"]
    frailty: Annotated[FrailtyKind, "gamma: the model is of the baseline force, which a cohort's mean frailty scales"]
    variance: Annotated[float, "The frailty's variance, such as 0.2; by default it is estimated"]


@function("Models")
def mort_fit(
    data: Annotated[Population, "A population's handle"],
    model: Annotated[str, "lc, rh, apc, cbd, m6, m7, m8, plat, plat2 or apci"],
    ages: Annotated[Span | None, 'Such as "50-89"; all by default'] = None,
    years: Annotated[Span | None, 'Such as "1971-2019"; all by default'] = None,
    **options: Unpack[FitOptions],
) -> APCFit:
    """Fit an age-period-cohort model. A fit that does not converge is refused."""
    return fit(data, model, ages, years, **options)


class WorksheetSpreadOptions(TypedDict, total=False):
    factors: Annotated[int, "svd: 3 by default. lilee: 1, or 0 for the common-factor model. saint: 3, or 2 or 1"]
    weights: WeightsOption
    joint: Annotated[bool, "lilee: estimate the common trend anew, in one likelihood over the pool's populations"]
    trend: Annotated[
        JointTrend, "With joint: leave the common loading and drift free, hold them at the pool's, or (default) choose"
    ]
    by: Annotated[FitMethod, "lilee: Poisson likelihood (default), or Li and Lee's two steps by SVD"]
    intercept: Annotated[bool, "lilee: give the AR(1) an intercept; by default it has none, and reverts to 0"]
    revert: Annotated[Revert, "saint: the spread reverts to its mean (default), or to zero, the reference itself"]
    lookback: Annotated[int, "benchmark: how many of the data's latest years to use; 5 by default"]
    significance: Annotated[float, "benchmark: the level of its tests, 5% by default; 100% keeps every coefficient"]


@function("Models")
def mort_spread(
    data: Annotated[Population, "The small population's handle"],
    reference: Annotated[
        FittedModel | Table, "The fit whose ages, years and year weights are used; for benchmark, a table"
    ],
    method: Annotated[str, "svd (default), lilee, saint or benchmark"] = "svd",
    **options: Unpack[WorksheetSpreadOptions],
) -> FittedModel:
    """Fit a small population as a spread from a reference, to which its projection stays tied."""
    return spread(data, reference, method, **options)


class CoupleOptions(TypedDict, total=False):
    link: Annotated[
        CoupleLink, "Correlated shocks alone (default), or error correction too, which gap or half_life imply"
    ]
    gap: Annotated[float, "The long-run gap as a share of today's, such as 75%; by default it is estimated"]
    half_life: Annotated[float, "The years in which the excess over the long-run gap halves; by default estimated"]


@function("Models")
def mort_couple(
    first: Annotated[FittedModel, "A fit. With gap or half_life it keeps its own trend, as is usual for females"],
    second: Annotated[FittedModel, "The other population's fit"],
    **options: Unpack[CoupleOptions],
) -> FittedModel:
    """Two fits to be projected together, each by MORT_PROJECT with population=1 or 2 and otherwise the same options."""
    return couple(first, second, **options)
