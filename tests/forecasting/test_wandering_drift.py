"""The estimates against statsmodels' Kalman smoother, and the paths against their closed form."""

import numpy as np
import pytest
from pytest import approx
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import xlmort
from support.simulated import population
from xlmort.core.paths import Block
from xlmort.forecasting.wandering_drift import PERSISTENCE, estimate_drift


def smoothed(y, found, long_run_sd):
    """The states are the level, the drift's departure and the long-run drift."""
    model = KalmanSmoother(1, 3, 1)
    model.bind(y.copy())
    model["design"], model["obs_cov"] = [[1, 0, 0]], [[found.shock_sd**2 + 1 / 5000]]
    model["transition"] = [[1, PERSISTENCE, 1], [0, PERSISTENCE, 0], [0, 0, 1]]
    model["selection"], model["state_cov"] = [[1], [1], [0]], [[found.innovation_sd**2]]
    start = found.drift_sd**2 * np.outer([1, 1, 0], [1, 1, 0]) + np.diag([1, 0, long_run_sd**2])
    model.initialize_known(np.zeros(3), start)
    model.tolerance = 0
    return model.smooth()


def test_the_estimates_are_the_kalman_smoothers():
    y = np.cumsum(-0.02 + 0.02 * np.random.default_rng(0).standard_normal(30))
    y[25:28] = np.nan
    found = estimate_drift(y, np.full(30, 5000), 1.0 * ~np.isnan(y))
    states = smoothed(y, found, 0.05).smoothed_state
    assert found.levels == approx(states[0], abs=1e-7)
    assert found.departure == approx(states[1, -1], abs=1e-7)
    ahead = smoothed(np.append(y, np.nan), found, 0)
    assert found.errors == approx(ahead.smoothed_state_cov[:2, :2, -2], rel=1e-5)
    assert found.news()[0] ** 2 == approx(ahead.forecasts_error_cov[0, 0, -1], rel=1e-5)


@pytest.mark.parametrize("ahead", [1, 30])
def test_the_paths_have_the_variance_of_the_process(ahead):
    table = xlmort.forecast(population(), paths=1000)
    path = table.lookup.path
    state, step = path.drift.errors, np.array([[1, PERSISTENCE], [0, PERSISTENCE]])
    for _ in range(ahead):
        state = step @ state @ step.T + path.drift.innovation_sd**2
    q = table.at(np.array(round(path.mean_age)), np.array(2019 + ahead), Block(range(1000)))
    assert np.log(-np.log1p(-q)).std() == approx(np.sqrt(state[0, 0] + path.drift.shock_sd**2), rel=0.06)
