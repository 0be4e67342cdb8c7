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
    CellWeights,
    "Weights from 0 to 1. Give them by year, as in 2020-2021:0|2022:0.15, or by age and year, as in 85-89@2020:0",
]


class FitOptions(TypedDict, total=False):
    link: Annotated[
        LinkName,
        "log takes Poisson deaths, and logit takes binomial deaths. "
        "The default is logit for cbd, m6, m7 and m8, and otherwise log",
    ]
    clip: Annotated[
        int,
        "The number of cohorts to leave out at each end. "
        "The default is 3 if the model has a cohort term, and otherwise 0",
    ]
    cohort_min: Annotated[
        int, "The first year of birth that has a cohort effect. Earlier cohorts are fitted without one"
    ]
    cohort_max: Annotated[
        int, "The last year of birth that has a fitted cohort effect. Later cohorts' effects are simulated"
    ]
    weights: WeightsOption
    method: Annotated[
        FitMethod,
        "likelihood (default) is maximum likelihood. For lc, svd is the singular value decomposition of the log rates",
    ]
    adjust: Annotated[
        Adjust,
        "With method=svd: adjusts the period index to match each year's deaths (default) or life expectancy "
        "(ex). none leaves it as it is",
    ]
    cohort_loading: Annotated[
        CohortLoading,
        "For rh: whether the cohort effect's loading is constant over ages (default) or free to be estimated",
    ]
    cohort_trend: Annotated[
        CohortTrend, "zero constrains the cohort effect to have no linear trend, as Hunt and Villegas do"
    ]
    xc: Annotated[float, "For m8: the age at which the cohort effect vanishes. The default is 110"]
    smooth_age: Annotated[
        float,
        "For apci: the smoothing S of α. 10^S × the sum of its squared third differences is added to the deviance",
    ]
    smooth_trend: Annotated[float, "For apci: the smoothing S of β, on its third differences"]
    smooth_period: Annotated[float, "For apci: the smoothing S of κ, on its second differences"]
    smooth_cohort: Annotated[float, "For apci: the smoothing S of γ, on its third differences"]
    frailty: Annotated[
        FrailtyKind, "With gamma, the force of mortality is the model's baseline force × the cohort's mean frailty"
    ]
    variance: Annotated[float, "The variance of the frailty, such as 0.2. By default it is estimated"]


@function("Models")
def mort_fit(
    data: Annotated[Population, "The handle of a population"],
    model: Annotated[str, "The model: lc, rh, apc, cbd, m6, m7, m8, plat, plat2 or apci"],
    ages: Annotated[Span | None, 'The ages to fit, such as "50-89". The default is all'] = None,
    years: Annotated[Span | None, 'The years to fit, such as "1971-2019". The default is all'] = None,
    **options: Unpack[FitOptions],
) -> APCFit:
    """Fit an age-period-cohort model. A fit that does not converge is refused."""
    return fit(data, model, ages, years, **options)


class WorksheetSpreadOptions(TypedDict, total=False):
    factors: Annotated[
        int,
        "The number of period indices. For svd the default is 3. "
        "For lilee it is 1, and 0 gives the common-factor model. For saint it is 3, and may be 1 or 2",
    ]
    weights: WeightsOption
    joint: Annotated[
        bool, "For lilee: whether to estimate the common trend again, in one likelihood over the pool's populations"
    ]
    trend: Annotated[
        JointTrend,
        "With joint=true: free estimates the common loading and drift, and pool keeps those of the pool. "
        "checked (default) chooses between the two",
    ]
    by: Annotated[
        FitMethod, "For lilee: estimation by Poisson likelihood (default), or by Li and Lee's two steps of svd"
    ]
    intercept: Annotated[
        bool, "For lilee: whether the spread's AR(1) process has an intercept. By default it has none, and reverts to 0"
    ]
    revert: Annotated[
        Revert, "For saint: whether the spread reverts to its mean (default) or to zero, which is the reference itself"
    ]
    lookback: Annotated[int, "For benchmark: the number of the latest years of data to use. The default is 5"]
    significance: Annotated[
        float, "For benchmark: the significance level of its tests. The default is 5%, and 100% keeps every coefficient"
    ]


@function("Models")
def mort_spread(
    data: Annotated[Population, "The handle of the small population"],
    reference: Annotated[
        FittedModel | Table,
        "The fit of the reference population, whose ages, years and weights by year are used. For benchmark, a table",
    ],
    method: Annotated[str, "The model of the spread: svd (default), lilee, saint or benchmark"] = "svd",
    **options: Unpack[WorksheetSpreadOptions],
) -> FittedModel:
    """Fit a small population's mortality as a spread from a reference. Its projection then follows the reference's."""
    return spread(data, reference, method, **options)


class CoupleOptions(TypedDict, total=False):
    link: Annotated[
        CoupleLink,
        "correlated (default) correlates the shocks. "
        "cointegrated adds error correction, and is implied by gap or half_life",
    ]
    gap: Annotated[
        float, "The long-run gap between the two as a share of today's gap, such as 75%. By default it is estimated"
    ]
    half_life: Annotated[
        float, "The years in which the distance from the long-run gap halves. By default it is estimated"
    ]


@function("Models")
def mort_couple(
    first: Annotated[
        FittedModel, "The first population's fit, usually that of females. With gap or half_life it keeps its own trend"
    ],
    second: Annotated[FittedModel, "The second population's fit"],
    **options: Unpack[CoupleOptions],
) -> FittedModel:
    """Join two fits so that they are projected together. Call MORT_PROJECT with population=1 and with population=2, and
    otherwise the same options.
    """
    return couple(first, second, **options)
