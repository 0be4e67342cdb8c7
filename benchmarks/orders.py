"""How often the order search agrees with an exhaustive one by statsmodels. Takes some minutes.

Usage: orders.py [SERIES]
"""

import sys
import warnings

import numpy as np
from statsmodels.tsa.arima.model import ARIMA
from threadpoolctl import threadpool_limits

from xlmort.timeseries.order_selection import candidate_orders, rank_orders

# The autoregression, the differences and the moving average.
PROCESSES = [
    ([], 1, []),
    ([0.6], 0, []),
    ([0.5], 1, []),
    ([], 1, [-0.5]),
    ([], 2, []),
    ([0.9, -0.5], 0, []),
    ([], 0, [0.6]),
    ([0.6], 1, [0.4]),
    ([], 2, [0.5]),
    ([], 0, []),
]
LENGTHS = (12, 20, 30, 50)


def series(seed, length=None):
    from scipy.signal import lfilter

    (ar, d, ma), length = PROCESSES[seed % len(PROCESSES)], length or LENGTHS[seed // len(PROCESSES) % len(LENGTHS)]
    shocks = np.random.default_rng(seed).standard_normal(length + 50)
    values = lfilter([1, *ma], [1, *-np.array(ar)], shocks)[50:] - (d == 1)
    for _ in range(d):
        values = values.cumsum()
    return values


def exhaustive(values):
    """The BIC of each order, and whether it is sound. Near a unit root statsmodels may silently skip observations."""

    def bic(order):
        changes = np.diff(values, order.d)[2 - order.d :]
        try:
            fit = ARIMA(changes, order=(order.p, 0, order.q), trend="c" if order.constant else "n").fit()
        except np.linalg.LinAlgError:
            return np.inf, False
        return fit.bic, fit.llf_obs.all()

    with warnings.catch_warnings(action="ignore"):
        return {order: bic(order) for order in candidate_orders(len(values))}


def main(number):
    agreed = agreed_with_all = 0
    for seed in range(number):
        ours, theirs = rank_orders(series(seed))[0], exhaustive(series(seed))
        best = min((order for order, (_, is_sound) in theirs.items() if is_sound), key=theirs.get)
        agreed += best == ours.order
        agreed_with_all += min(theirs, key=theirs.get) == ours.order
        if best != ours.order:
            print(f"series {seed}: {ours.order}, BIC {ours.bic:.2f}; statsmodels {best}, {theirs[best][0]:.2f}")
    print(f"the same order in {agreed} of {number} series; {agreed_with_all} if statsmodels' unsound fits count too")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if sys.argv[1:] else 80)
