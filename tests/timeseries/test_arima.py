"""ARIMA likelihoods, orders and forecasts, against statsmodels. benchmarks/orders.py tries longer series."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from xlmort.timeseries.arima import estimate_arima
from xlmort.timeseries.exact_likelihood import arma_coefficients
from xlmort.timeseries.order_selection import candidate_orders, rank_orders
from xlmort.timeseries.varima import Order

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")


def series(seed, length, ar=0.5, ma=0.3):
    return (lfilter([1, ma], [1, -ar], np.random.default_rng(seed).standard_normal(length)) - 1).cumsum()


def arma(values, order):
    return ARIMA(values, order=(order.p, 0, order.q), trend="c" if order.constant else "n")


def test_short_series_get_only_the_orders_that_they_can_support():
    assert len(candidate_orders(34)) == 75
    assert max(order.p + order.q for order in candidate_orders(12)) == 2


def test_the_order_is_that_of_an_exhaustive_search():
    values = series(0, 12)
    theirs = {order: arma(np.diff(values, order.d)[-10:], order).fit().bic for order in candidate_orders(12)}
    best = rank_orders(values)[0]
    assert best.order == min(theirs, key=theirs.get)
    assert best.bic == approx(theirs[best.order], abs=0.05)


def test_every_likelihood_is_exact():
    values = series(1, 40)
    for order, bic, partials in rank_orders(values)[::9]:
        ar, ma = (each[:, 0] for each in arma_coefficients(partials[:, None]))
        changes = np.diff(values, order.d)[-38:]
        model = ARIMA(changes, order=(order.p, 0, order.q), trend="n", concentrate_scale=True)
        means = np.linspace(-1, 1, 3) * order.constant + changes.mean() * order.constant
        # The sum of squares is a parabola in the mean, so three points give its lowest.
        fits = [model.clone(changes - mean).filter([*ar[: order.p], *ma[: order.q]]) for mean in means]
        low, middle, high = (fit.scale for fit in fits)
        least = middle - (high - low) ** 2 / (8 * (high + low - 2 * middle)) if order.constant else middle
        loglik = fits[1].llf - 19 * np.log(least / middle)
        assert bic == approx(np.log(38) * (order.p + order.q + order.constant + 1) - 2 * loglik, abs=1e-3)


@pytest.mark.parametrize("order", [Order(1, 1, 1, True), Order(2, 0, 0, True), Order(0, 2, 1, False)], ids=str)
def test_forecasts_and_their_spread(order):
    values = series(2, 60)
    values = values if order.d else np.diff(values)
    theirs = ARIMA(values, order=order[:3], trend=("c", "t", "n")[order.d]).fit()
    trend, forecast = estimate_arima(order, values[:, None]), theirs.get_forecast(10)
    assert values[-1] + trend.changes(np.zeros((10, 1)))[:, 0] == approx(forecast.predicted_mean, abs=0.02)
    responses = trend.changes(np.eye(10)) - trend.changes(np.zeros((10, 1)))
    # Ours divides the squares by the degrees of freedom, and theirs by the years.
    assert np.linalg.norm(responses, axis=1) == approx(forecast.se_mean, rel=0.04)


@pytest.mark.parametrize("order", [Order(0, 0, 4, True), Order(2, 0, 3, True), Order(1, 0, 1, False)], ids=str)
def test_a_short_series_is_forecast_from_the_exact_filter(order):
    """Here the shocks before the first year still matter, so taking them as 0 would show."""
    values = np.diff(series(3, 13, ma=-0.9))
    estimate = estimate_arima(order, values[:, None])
    ar, ma = (each[:, 0] for each in arma_coefficients(estimate.partials))
    mean = [estimate.rows("x")[0][1]] if order.constant else []
    theirs = arma(values, order).filter([*mean, *ar[: order.p], *ma[: order.q], 1.0])
    assert estimate.process.simulate(np.zeros((8, 1, 1))).ravel() == approx(theirs.forecast(8), abs=1e-7)


def test_a_straight_line_goes_on_straight():
    values = 3 - 0.5 * np.arange(12.0)
    trend = estimate_arima(rank_orders(values)[0].order, values[:, None])
    assert trend.changes(np.zeros((40, 1)))[-1, 0] == approx(-20)
