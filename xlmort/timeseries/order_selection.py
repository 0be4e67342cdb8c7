"""The ARIMA order with the lowest BIC."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.timeseries.exact_likelihood import LAGS, maximise
from xlmort.timeseries.varima import Order

MOST_DIFFERENCES = 2
FEWEST_YEARS = 6  # for a search

_YEARS_FOR_A_TERM = 4
_EXACT = 1e-6  # shocks this small beside the series are rounding, and the simplest order that reaches them wins


class Candidate(NamedTuple):
    order: Order
    bic: float
    partials: Floats


def free_in(order: Order) -> Flags:
    return np.concatenate([np.arange(LAGS) < order.p, np.arange(LAGS) < order.q])


def candidates(years: int) -> list[Order]:
    """Those that so many years can support, with a mean if d is 0 and a drift if it is 1."""
    most = (years - MOST_DIFFERENCES) // _YEARS_FOR_A_TERM
    every = product(range(MOST_DIFFERENCES + 1), range(LAGS + 1), range(LAGS + 1))
    return [Order(p, d, q, d < 2) for d, p, q in every if p + q <= most]


def ranked(series: Floats) -> list[Candidate]:
    """All candidates, best first. Each is judged on the same years: all but the first two."""
    orders, years = candidates(len(series)), len(series) - MOST_DIFFERENCES
    changes = np.column_stack([np.diff(series, order.d)[-years:] for order in orders])
    free, has_mean = np.column_stack([free_in(order) for order in orders]), np.array([o.constant for o in orders])
    found = maximise(changes, starts(changes, has_mean), free, has_mean)
    loglik = found.loglik(years, max((_EXACT * series.std()) ** 2, 1e-50))
    bic = math.log(years) * (free.sum(axis=0) + has_mean + 1) - 2 * loglik
    return [Candidate(orders[i], float(bic[i]), found.partials[:, i]) for i in np.argsort(bic, kind="stable")]


def starts(series: Floats, has_mean: Flags) -> Floats:
    """Burg's partial autocorrelations, and no moving average."""
    forward = backward = series - series.mean(axis=0) * has_mean
    partials = np.zeros((2 * LAGS, series.shape[1]))
    for lag in range(min(LAGS, len(series) - 1)):
        forward, backward = forward[1:], backward[:-1]
        partials[lag] = 2 * (forward * backward).sum(axis=0) / ((forward**2 + backward**2).sum(axis=0) + 1e-300)
        forward, backward = forward - partials[lag] * backward, backward - partials[lag] * forward
    return np.asarray(np.clip(partials, -0.9, 0.9))
