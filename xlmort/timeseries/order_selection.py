"""Choosing an ARIMA order by BIC, with the exact likelihoods of all the orders maximised at once."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.timeseries.exact_likelihood import LAGS, maximise
from xlmort.timeseries.varima import Order

MOST_DIFFERENCES = 2
FEWEST_YEARS = 6  # for a search

_YEARS_PER_TERM = 4
_ROUNDING = 1e-6  # shocks this small beside the series are rounding, and the simplest order that reaches them wins


class RankedOrder(NamedTuple):
    """An order that was tried, with its BIC and its estimated partial autocorrelations."""

    order: Order
    bic: float
    partials: Floats


def free_partials(order: Order) -> Flags:
    """Flag the partial autocorrelations that this order estimates."""
    return np.concatenate([np.arange(LAGS) < order.p, np.arange(LAGS) < order.q])


def candidate_orders(years: int) -> list[Order]:
    """The orders that so many years can support, with a mean if d is 0 and a drift if it is 1."""
    most = (years - MOST_DIFFERENCES) // _YEARS_PER_TERM
    every = product(range(MOST_DIFFERENCES + 1), range(LAGS + 1), range(LAGS + 1))
    return [Order(p, d, q, d < 2) for d, p, q in every if p + q <= most]


def rank_orders(series: Floats) -> list[RankedOrder]:
    """All candidate orders, lowest BIC first. Each is judged on the same years: all but the first two."""
    orders, years = candidate_orders(len(series)), len(series) - MOST_DIFFERENCES
    changes = np.column_stack([np.diff(series, order.d)[-years:] for order in orders])
    free, has_mean = np.column_stack([free_partials(order) for order in orders]), np.array([o.constant for o in orders])
    maximum = maximise(changes, starting_partials(changes, has_mean), free, has_mean)
    loglik = maximum.loglik(years, max((_ROUNDING * series.std()) ** 2, 1e-50))
    bic = math.log(years) * (free.sum(axis=0) + has_mean + 1) - 2 * loglik
    return [RankedOrder(orders[i], float(bic[i]), maximum.partials[:, i]) for i in np.argsort(bic, kind="stable")]


def starting_partials(series: Floats, has_mean: Flags) -> Floats:
    """Starting values for the search: Burg's partial autocorrelations, and no moving average."""
    forward = backward = series - series.mean(axis=0) * has_mean
    partials = np.zeros((2 * LAGS, series.shape[1]))
    for lag in range(min(LAGS, len(series) - 1)):
        forward, backward = forward[1:], backward[:-1]
        partials[lag] = 2 * (forward * backward).sum(axis=0) / ((forward**2 + backward**2).sum(axis=0) + 1e-300)
        forward, backward = forward - partials[lag] * backward, backward - partials[lag] * forward
    return np.asarray(np.clip(partials, -0.9, 0.9))
