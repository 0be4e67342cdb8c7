"""Each test against statsmodels' own on complete series, and its size and power by simulation."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from xlmort.timeseries import hypothesis_tests as tests


def autoregression(random, phi=0.0, theta=0.0, years=50):
    return lfilter([1, theta], [1, -phi], random.standard_normal(years + 100))[100:]


def walk(random, theta=0.0):
    return np.cumsum(autoregression(random, theta=theta) - 1)


def with_gap(series):
    return np.where(np.isin(np.arange(len(series)), (33, 34, 35)), np.nan, series)


def ar1_residuals(series):
    return series[1:] - np.polyval(np.polyfit(series[:-1], series[1:], 1), series[:-1])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_complete_series_give_statsmodels_statistics():
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import adfuller, coint

    random = np.random.default_rng(1)
    first, second = walk(random, 0.7), walk(random)
    assert tests.ljung_box(np.diff(first), 2)[:2] == approx(
        tuple(acorr_ljungbox(np.diff(first), [9], model_df=2).iloc[0])
    )
    assert tests.dickey_fuller(first, True).statistic == approx(adfuller(first, 3, "ct", "BIC")[0])
    assert tests.dickey_fuller(first, False, True).statistic == approx(adfuller(first, 3, "c", None)[0])
    assert tests.engle_granger(first, second).statistic == approx(coint(first, second, maxlag=3, autolag="BIC")[0])


def test_years_on_either_side_of_a_gap_are_not_neighbours():
    """Every other year is known, so there is no pair at lag 1."""
    series = np.where(np.arange(60) % 2, np.random.default_rng(1).standard_normal(60), np.nan)
    for run in (lambda: tests.ljung_box(series, 0), lambda: tests.dickey_fuller(series, False)):
        with pytest.raises(tests.Untestable, match="consecutive"):
            run()


def test_a_p_value_at_the_end_of_its_table_says_so():
    random = np.random.default_rng(1)
    noise, trending = autoregression(random), walk(random)
    assert tests.kpss(noise, False, False).note.startswith("The p-value is above 0.1,")
    assert tests.kpss(trending, False, False).note.startswith("The p-value is below 0.01,")
    assert tests.dickey_fuller(noise, False).note.startswith("The p-value is below 0.001,")


@pytest.mark.parametrize(
    ("run", "reason"),
    [
        (lambda: tests.shapiro_wilk(np.arange(14.0)), "too short, with 14 values where 15"),
        (lambda: tests.ljung_box(np.sin(np.arange(16)), 8), "too short, with 16 values where 22"),
        (lambda: tests.kpss(np.ones(30), False, False), "does not vary"),
        (lambda: tests.dickey_fuller(np.arange(30.0), True), "straight line"),
        (lambda: tests.engle_granger(np.sin(np.arange(30)), 2 * np.sin(np.arange(30))), "multiple"),
    ],
)
def test_a_series_that_cannot_be_tested_gets_no_number(run, reason):
    with pytest.raises(tests.Untestable, match=reason):
        run()


# For each test: a series of 50 years on which its null hypothesis holds, and one on which it does not.
_TRUE_NULL = {
    "Ljung-Box": lambda r: tests.ljung_box(ar1_residuals(autoregression(r, 0.8)), 1),
    "Ljung-Box, gap": lambda r: tests.ljung_box(with_gap(autoregression(r)), 0),
    "Shapiro-Wilk": lambda r: tests.shapiro_wilk(autoregression(r)),
    "ADF": lambda r: tests.dickey_fuller(walk(r), True),
    "ADF, gap": lambda r: tests.dickey_fuller(with_gap(walk(r)), True),
    "ADF, moving average": lambda r: tests.dickey_fuller(walk(r, -0.5), True, True),
    "KPSS": lambda r: tests.kpss(with_gap(autoregression(r)), False, False),
    "KPSS, persistent": lambda r: tests.kpss(autoregression(r, 0.8), False, True),
    "Engle-Granger": lambda r: tests.engle_granger(walk(r), walk(r)),
}
_FALSE_NULL = {
    "Ljung-Box": lambda r: tests.ljung_box(autoregression(r, -0.5), 0),
    "Shapiro-Wilk": lambda r: tests.shapiro_wilk(r.standard_t(3, 50)),
    "ADF": lambda r: tests.dickey_fuller(autoregression(r, 0.5), False),
    "KPSS": lambda r: tests.kpss(walk(r), True, False),
    "Engle-Granger": lambda r: tests.engle_granger(trend := walk(r), trend + autoregression(r, 0.5)),
}


def rejected(run):
    random = np.random.default_rng(1)
    return np.mean([run(random).p_value < 0.05 for _ in range(500)])


@pytest.mark.slow
@pytest.mark.parametrize("name", _TRUE_NULL)
def test_size(name):
    """False alarms are at most twice the nominal 5%."""
    assert 0 < rejected(_TRUE_NULL[name]) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", _FALSE_NULL)
def test_power(name):
    assert rejected(_FALSE_NULL[name]) > 0.5
