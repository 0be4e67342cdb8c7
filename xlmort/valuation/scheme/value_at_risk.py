"""Value at risk: a quantile of a liability, less its central value."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Values, as_numbers, evaluate, require
from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.core.paths import PathValues
from xlmort.valuation.scheme.results import SOLVENCY_LEVEL, Horizon, Valuation


def value_at_risk(valuation: Valuation, level: ArrayLike | None = None, *, horizon: Horizon | int = "runoff") -> Values:
    """Calculate value at risk: a quantile of a valuation's liability less its central value.

    `level` defaults to 99.5%, and a list of levels gives a Series. `horizon="runoff"` counts the uncertainty of all
    future years. `horizon=1` simulates one year, and revalues with the trend estimated anew. The valuation needs tables
    with simulated paths, `deaths=random` or `misestimation=True`. The error in a fitted experience is counted only with
    `misestimation=True`, and then in full on both horizons.
    """
    levels = as_numbers(level, "level", SOLVENCY_LEVEL)
    require((levels > 0) & (levels < 1), levels, "level", "is not between 0 and 1. Write 99.5% as 0.995.")
    if not valuation.paths:
        raise MortError(
            "valuation: has no simulated paths. "
            "Give MORT_PROJECT some paths, or add deaths=random or misestimation=true to MORT_LIABILITY."
        )
    with error_prefix("option horizon"):
        span: Horizon = "1" if match_choice(str(horizon), ("runoff", "1"), "horizon") == "1" else "runoff"
    valuation.warn_if_level_is_left_out()

    def prepare(case: Mapping[str, Floats]) -> PathValues:
        return PathValues(lambda _: np.array([[valuation.at_risk(each, span)] for each in case["level"]]), 1)

    return evaluate({"level": levels}, None, 0, prepare, levels.size)
