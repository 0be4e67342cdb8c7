"""`swap`: setting up a longevity swap on a valuation, from its term, premium, index and hedge ratio."""

import numbers
from typing import Literal

from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.core.plausibility import DURATION, HEDGE_RATIO, PREMIUM
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.valuation.hedging.index_checks import check_index
from xlmort.valuation.hedging.legs import PRESENT_VALUE, OneOrTwoTables, TablesBySex, central_flows, tables_by_sex
from xlmort.valuation.hedging.premium import risk_neutral_premium
from xlmort.valuation.hedging.results import Swap
from xlmort.valuation.scheme.results import Valuation


@recorded
def swap(
    valuation: Valuation,
    *,
    premium: float | str | OneOrTwoTables = 0.0,
    term: float | str | None = None,
    index: OneOrTwoTables | None = None,
    ratio: float | str = 1.0,
) -> Swap:
    """Value a longevity swap, in which a scheme pays its expected pensions plus a premium and receives its actual ones.

    Returns a swap with its `value()` to the scheme, its `legs()` by year, its `effectiveness`, the `value_at_risk()`
    before and after it, and the `best_ratio`. The legs cover all the valuation's payments in the first `term` years, or
    for life. `premium` is a rate, or a risk-neutral table from which the rate is derived.

    With `index`, the scheme receives its expected pensions moved in proportion to a reference population's survival.
    The index must be on the same paths as the valuation's tables. `index` and `premium` take one table for both sexes,
    or a list of the men's and the women's. `ratio` multiplies both legs, and "best" leaves the least variance.
    """
    with error_prefix("option term"):
        years = _years(valuation, term)
    with error_prefix("option index"):
        reference = None if index is None else tables_by_sex(index)
    if reference:
        check_index(valuation, reference)
    with error_prefix("option ratio"):
        chosen_ratio = _ratio(ratio, valuation.paths)
    with error_prefix("option premium"), one_thread():
        rate = _premium(valuation, years, premium, reference)
    return Swap(valuation=valuation, years=years, premium=rate, index=reference, chosen_ratio=chosen_ratio)


def _years(valuation: Valuation, term: float | str | None) -> int:
    values = central_flows(valuation)[PRESENT_VALUE]
    if isinstance(term, str):
        match_choice(term, ["life"], "term")
    if term is None or isinstance(term, str):
        term = len(values)
    elif not isinstance(term, numbers.Real) or not term >= 1 or min(term, 1e6) % 1:
        raise MortError(f"{term} is not a whole number of years from 1 up. For life, leave it out.")
    else:
        DURATION.check(term, "term")
    years = int(min(term, len(values)))
    if not values[:years].any():
        raise MortError("the scheme pays nothing within it. Give a longer term, or check the members' pensions.")
    return years


def _ratio(ratio: float | str, paths: int) -> float | Literal["best"]:
    if isinstance(ratio, str):
        match_choice(ratio, ["best", "optimal"], "ratio")
        if paths < 2:
            raise MortError("the best ratio needs simulated paths. Give MORT_PROJECT some, or give a number.")
        return "best"
    if not isinstance(ratio, numbers.Real) or not 0 <= ratio < float("inf"):
        raise MortError(f"{ratio} is not a hedge ratio. Give a share of the pensions, such as 50%, or best.")
    HEDGE_RATIO.check(ratio, "hedge ratio")
    return float(ratio)


def _premium(
    valuation: Valuation, years: int, premium: float | str | OneOrTwoTables, index: TablesBySex | None
) -> float:
    if isinstance(premium, str):
        raise MortError(f"'{premium}' is not a rate. Give one such as 4%, or a risk-neutral table.")
    if isinstance(premium, float | numbers.Real):
        if not abs(premium) < 1:
            raise MortError(f"{premium:g} is 100% or more of the pensions. Write 4% as 0.04 or 4%.")
        PREMIUM.check(premium, "premium")
        return float(premium)
    return risk_neutral_premium(valuation, years, tables_by_sex(premium), index)
