"""`swap`: setting up a longevity swap on a valuation, from its term, premium, index and hedge ratio."""

import numbers
from typing import Any, Literal

from xlmort.core.errors import MortError, error_prefix, match_choice, normalise_name, shorten
from xlmort.core.plausibility import DURATION, HEDGE_RATIO, PREMIUM
from xlmort.core.result import recorded
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn_of_no_effect
from xlmort.valuation.hedging.index_checks import check_index
from xlmort.valuation.hedging.legs import PRESENT_VALUE, OneOrTwoTables, TablesBySex, central_flows, tables_by_sex
from xlmort.valuation.hedging.premium import capital_premium, risk_neutral_premium
from xlmort.valuation.hedging.results import Swap
from xlmort.valuation.scheme.results import Valuation
from xlmort.valuation.scheme.risk_margin import Capital

_CAPITAL_WORDS = ("capital", "cost of capital", "coc", "risk margin")


@recorded
def swap(
    valuation: Valuation,
    *,
    premium: float | str | OneOrTwoTables | None = None,
    term: float | str | None = None,
    index: OneOrTwoTables | None = None,
    ratio: float | str = 1.0,
    cost_of_capital: float | None = None,
    capital: Capital | None = None,
    decay: float | None = None,
    floor: float | None = None,
    same_trend: bool = False,
) -> Swap:
    """Value a longevity swap, in which a scheme pays its expected pensions plus a premium and receives its actual ones.

    Returns a swap with its `value()` to the scheme, its `legs()` by year, its `effectiveness`, the `value_at_risk()`
    before and after it, and the `best_ratio`. The legs cover all the valuation's payments in the first `term` years, or
    for life.

    `premium` is a rate, and 0 by default. Given a risk-neutral table, it is the rate at which the swap is worth nothing
    on that table. With `premium="capital"`, it is the risk margin of the floating leg over that leg's value. The
    `cost_of_capital` is 6% by default, and `capital`, `decay` and `floor` are as for `risk_margin`.

    With `index`, the scheme receives its expected pensions moved in proportion to a reference population's survival.
    The index must be on the same paths as the valuation's tables. `index` and `premium` take one table for both sexes,
    or a list of the men's and the women's. `ratio` multiplies both legs, and "best" leaves the least variance.
    `same_trend=True` confirms that the scheme's tables are meant to have the index's trend, with no spread from it.
    """
    with error_prefix("option term"):
        years = _years(valuation, term)
    with error_prefix("option index"):
        reference = None if index is None else tables_by_sex(index)
    if reference:
        check_index(valuation, reference, same_trend)
    elif same_trend:
        warn_of_no_effect("without an index. Remove it, or give the option index.", same_trend=True)
    with error_prefix("option ratio"):
        chosen_ratio = _ratio(ratio, valuation.paths)
    of_capital: dict[str, Any] = {
        "cost_of_capital": cost_of_capital,
        "capital": capital,
        "decay": decay,
        "floor": floor,
    }
    given = {name: value for name, value in of_capital.items() if value is not None}
    with one_thread():
        if _is_from_capital(premium, bool(given)):
            rate = capital_premium(valuation, years, reference, **given)
        else:
            warn_of_no_effect("unless premium=capital. Remove it, or the premium.", **given)
            with error_prefix("option premium"):
                rate = _premium(valuation, years, 0.0 if premium is None else premium, reference)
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


def _is_from_capital(premium: object, has_capital_options: bool) -> bool:
    if not isinstance(premium, str):
        return premium is None and has_capital_options
    if normalise_name(premium) not in map(normalise_name, _CAPITAL_WORDS):
        raise MortError(
            f"option premium: '{shorten(premium)}' is not a premium. Give a rate such as 4%, the word capital, or the "
            "handle of a table from MORT_RISK_NEUTRAL."
        )
    return True


def _premium(valuation: Valuation, years: int, premium: Any, index: TablesBySex | None) -> float:
    """A rate as it is given, or that of risk-neutral tables."""
    if not isinstance(premium, numbers.Real):
        return risk_neutral_premium(valuation, years, tables_by_sex(premium), index)
    if not abs(rate := float(premium)) < 1:
        raise MortError(f"{rate:g} is 100% or more of the pensions. Write 4% as 0.04 or 4%.")
    PREMIUM.check(rate, "premium")
    return rate
