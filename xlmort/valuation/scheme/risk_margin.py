"""The risk margin by the cost of capital."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Values, evaluate, require
from xlmort.core.errors import MortError
from xlmort.core.paths import PathValues
from xlmort.core.plausibility import CAPITAL_DECAY, rate_of
from xlmort.core.result import with_value_column
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.valuation.scheme.results import SOLVENCY_LEVEL, Valuation

Capital = Literal["standard", "var"]

COST_OF_CAPITAL = 0.06


def risk_margin(
    valuation: Valuation,
    rate: ArrayLike | None = None,
    *,
    capital: Capital = "standard",
    decay: float = 1,
    floor: float = 0,
    by_year: bool = False,
) -> Values:
    """Calculate the risk margin: rate × Σ over t ≥ 0 of max(decay^t, floor) × capital(t) × discount(t + 1).

    `rate` is the yearly cost of capital. It defaults to 6%, and a list of rates gives a Series. Capital(t) is the
    standard longevity shock, q × 0.8 from time t, on the business that is expected to be in force at t. `capital="var"`
    scales those amounts so that capital(0) is the one-year value at risk at 99.5%. The discount factors are the
    valuation's. `by_year=True` returns a table of each year's capital, multiplier, discount factor and cost.
    """
    rates = rate_of(rate, "rate", COST_OF_CAPITAL)
    require(rates >= 0, rates, "rate", "is negative. Give the yearly cost of capital, such as 6%.")
    if by_year and rates.size > 1:
        raise MortError("rate: by_year=true needs one rate. Give one rate, or remove by_year.")
    costs = cost_of_capital(
        valuation, future_capital(valuation, capital), rates.item() if by_year else 1, decay=decay, floor=floor
    )
    if by_year:
        return costs

    def prepare(case: Mapping[str, Floats]) -> PathValues:
        return PathValues(lambda _: case["rate"][:, None] * costs["cost"].sum(), 1)

    return evaluate({"rate": rates}, None, 0, prepare, rates.size)


def future_capital(valuation: Valuation, capital: Capital = "standard") -> pd.Series:
    """Capital(t) at each anniversary of the valuation date, valued at t, and labelled by calendar year."""
    if capital == "var" and not valuation.paths:
        raise MortError(
            "capital=var needs a valuation with simulated paths. Use tables with paths, or add deaths=random to "
            "MORT_LIABILITY."
        )
    shocks = valuation.capital_by_year["capital"].copy()
    if capital == "standard":
        return shocks
    valuation.warn_if_level_is_left_out()
    if not valuation.basis.has_paths:
        warn(
            "The tables have no paths, so capital=var leaves out the risk in future improvements. "
            "Use tables with paths, or capital=standard."
        )
    at_risk = valuation.at_risk(SOLVENCY_LEVEL, "1")
    if at_risk < 0 or shocks.iloc[0] <= 0:
        raise MortError(
            f"capital=var needs a positive one-year value at risk and standard shock, but they are {at_risk:,.0f} and "
            f"{shocks.iloc[0]:,.0f}. Use more paths, or capital=standard."
        )
    return shocks * (at_risk / shocks.iloc[0])


def cost_of_capital(
    valuation: Valuation, capital: pd.Series, rate: float, *, decay: float = 1, floor: float = 0
) -> pd.DataFrame:
    """The present value of the cost of holding each year's `capital`. The column `cost` sums to the risk margin."""
    for name, value, example in (("decay", decay, 96), ("floor", floor, 50)):
        if not 0 <= value <= 1:
            raise MortError(f"option {name}: must be from 0 to 1. Write {example}% as {example / 100} or {example}%.")
    CAPITAL_DECAY.check(decay, "decay")
    if floor and decay == 1:
        warn_of_no_effect("unless decay is below 1. Add decay, or remove floor.", floor=floor)
    elif decay < floor:
        warn("The floor is above the decay, so the decay has no effect. Check that they are not swapped.")
    times = np.arange(len(capital), dtype=float)
    multiplier, discount = np.maximum(decay**times, floor), valuation.basis.discount(times + 1)
    columns = {"capital": capital, "multiplier": multiplier, "discount": discount}
    return with_value_column(pd.DataFrame({**columns, "cost": rate * multiplier * capital * discount}), "cost")
