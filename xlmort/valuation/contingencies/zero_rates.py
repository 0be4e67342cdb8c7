"""From quoted rates, of any kind and compounding, to annually compounded zero rates."""

from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError

Compounding = Literal["annual", "continuous", "semiannual"]
CurveKind = Literal["zero", "forward", "par", "segments"]

_TIMES_A_YEAR = {"annual": 1, "semiannual": 2}
_LARGEST_FORCE = 1.0  # of a forward rate that par yields may imply


def annual_zero_rates(terms: Floats, rates: Floats, kind: CurveKind, compounding: Compounding) -> Floats:
    """A forward rate holds from the term before its own. The rates of segments are zero rates already."""
    if kind in ("zero", "segments"):
        return rates if compounding == "annual" else np.expm1(_force(rates, compounding))
    forwards = _force(rates, compounding) if kind == "forward" else _bootstrap(terms, rates, compounding)
    return np.asarray(np.expm1(np.cumsum(forwards * np.diff(terms, prepend=0)) / terms))


def _force(rates: Floats, compounding: Compounding) -> Floats:
    if compounding == "continuous":
        return rates
    times = _TIMES_A_YEAR[compounding]
    return np.asarray(times * np.log1p(rates / times))


def _bootstrap(terms: Floats, yields: Floats, compounding: Compounding) -> Floats:
    """The force of interest between each term and the one before, at which that term's bond is worth 1."""
    from scipy.optimize import brentq

    forwards = np.zeros(len(terms))

    def premium(forward: float, i: int) -> float:
        forwards[i] = forward
        return _bond_price(terms[: i + 1], forwards[: i + 1], yields[i], compounding) - 1

    for i, term in enumerate(terms):
        if premium(-_LARGEST_FORCE, i) * premium(_LARGEST_FORCE, i) > 0:
            raise MortError(
                f"no zero rate gives the par yield at {term:g} years. Check that yield, and the option per."
            )
        forwards[i] = brentq(premium, -_LARGEST_FORCE, _LARGEST_FORCE, args=(i,), xtol=1e-15)
    return forwards


def _bond_price(terms: Floats, forwards: Floats, coupon: float, compounding: Compounding) -> float:
    """Of a bond that matures at the last term. Coupons are dated back from then, so the first period may be short."""
    from scipy.special import exprel

    lengths = np.diff(terms, prepend=0)
    logs = np.append(0, -np.cumsum(forwards * lengths))
    if compounding == "continuous":
        return float(coupon * (np.exp(logs[:-1]) * lengths * exprel(-forwards * lengths)).sum() + np.exp(logs[-1]))
    times = _TIMES_A_YEAR[compounding]
    dates = terms[-1] - np.arange(np.ceil(times * terms[-1] - 1e-9))[::-1] / times
    coupons = (1 + coupon / times) ** (times * np.diff(dates, prepend=0)) - 1
    return float(coupons @ np.exp(np.interp(dates, np.append(0, terms), logs)) + np.exp(logs[-1]))
