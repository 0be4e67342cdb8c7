"""`spread`: choosing the spread model, and checking that the options and the reference suit it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypedDict, Unpack

from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.core.result import recorded
from xlmort.models.apc.fit import FitMethod
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.common.observations import Weights
from xlmort.models.spreads.danish_benchmark import benchmark
from xlmort.models.spreads.li_lee import li_lee
from xlmort.models.spreads.li_lee_joint import JointTrend
from xlmort.models.spreads.saint import Revert, saint
from xlmort.models.spreads.svd_spread import svd_spread
from xlmort.populations.population import Population
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.table import Table

METHODS: dict[str, tuple[Callable[..., FittedModel], set[str]]] = {
    "svd": (svd_spread, {"factors", "weights"}),
    "lilee": (li_lee, {"factors", "weights", "joint", "trend", "by", "intercept"}),
    "saint": (saint, {"factors", "weights", "revert"}),
    "benchmark": (benchmark, {"weights", "lookback", "significance"}),
}


class SpreadOptions(TypedDict, total=False):
    """The options of all methods. METHODS says which each one takes."""

    factors: int
    weights: Weights | None
    joint: bool
    trend: JointTrend
    by: FitMethod
    intercept: bool
    revert: Revert
    lookback: int
    significance: float


@recorded
def spread(
    data: Population, reference: FittedModel | Table, method: str = "svd", **options: Unpack[SpreadOptions]
) -> FittedModel:
    """Model a small population's mortality as a spread from that of a larger reference.

    Returns a fit that `project`, `compare` and `backtest` accept. `method` is "svd" (a level by age plus age-period
    factors), "lilee" (Li and Lee's model), "saint" (a level, slope and curvature for each year) or "benchmark" (the
    Danish FSA's regression). `reference` is a result of `fit` or `spread`, or for "benchmark" a table. `factors` sets
    the number of period indices, and `weights` weights years down, as in {2020: 0}.
    """
    with error_prefix("method"):
        method = match_choice(method, METHODS, "method")
    fit_method, own = METHODS[method]
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name in sorted(given.keys() - own):
        takers = [each for each, (_, names) in METHODS.items() if name in names]
        raise MortError(
            f"option {name}: applies only when the method is {' or '.join(takers)}. Remove it, or change the method."
        )
    if method == "benchmark" and not isinstance(reference, Table):
        raise MortError("reference: benchmark needs a table. Make one with MORT_TABLE, MORT_APPLY or MORT_PROJECT.")
    if method != "benchmark" and not isinstance(reference, APCFit):
        raise MortError(
            f"reference: {method} needs a fit from MORT_FIT or MORT_SPREAD. "
            "To measure against a table, use the method benchmark, or MORT_GRADUATE."
        )
    fit, sex = (
        fit_method(data, reference, **given),
        reference.sex if isinstance(reference, Table) else reference.data.sex,
    )
    return replace(fit, warnings=(*fit.warnings, *mixed_sexes("population", data.sex, "reference", sex)))
