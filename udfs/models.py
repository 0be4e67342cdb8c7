"""Fitting models."""

from typing import Annotated, TypedDict, Unpack

from xlmort.models.fit import Fit
from xlmort.models.fitting import CohortLoading, CohortTrend, FitMethod, fit
from xlmort.models.model import LinkName
from xlmort.models.population import Population
from xlmort.models.spread import spread
from xlmort.models.svd import Adjust
from xlmort.sheets.arguments import CellWeights, Span
from xlmort.sheets.registry import function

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


@function("Models")
def mort_fit(
    data: Annotated[Population, "A population's handle"],
    model: Annotated[str, "lc, rh, apc, cbd, m6, m7, m8, plat, plat2 or apci"],
    ages: Annotated[Span | None, 'Such as "50-89"; all by default'] = None,
    years: Annotated[Span | None, 'Such as "1971-2019"; all by default'] = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Fit an age-period-cohort model. A fit that does not converge is refused."""
    return fit(data, model, ages, years, **options)


class SpreadOptions(TypedDict, total=False):
    factors: Annotated[int, "The number of age-period factors; 3 by default"]
    weights: WeightsOption


@function("Models")
def mort_spread(
    data: Annotated[Population, "The small population's handle"],
    reference: Annotated[Fit, "The reference population's fit, whose ages, years and year weights are used"],
    method: Annotated[str, "svd"] = "svd",
    **options: Unpack[SpreadOptions],
) -> Fit:
    """Fit a small population as a spread from a reference, to which its projection stays tied."""
    return spread(data, reference, method, **options)
