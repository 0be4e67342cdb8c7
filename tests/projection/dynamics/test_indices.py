import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from statsmodels.tsa.arima_process import arma_generate_sample

import xlmort
from support.simulated import population
from xlmort.projection.dynamics.mean_reversion import spread_estimator
from xlmort.timeseries.least_squares import Series, best_order, coefficient_mask, estimate_varima
from xlmort.timeseries.varima import LARGEST_ROOT, Order

WALK, REVERTING = Order(0, 1, 0, True), Order(1, 0, 0, False)


def series(*columns):
    return Series(np.column_stack(columns), np.ones(len(columns[0])))


def autoregression(values, lags, restricted):
    return spread_estimator("var", values, lags, restricted, [])(values)


def arma(ar=(), ma=(), length=400, seed=0):
    normals = np.random.default_rng(seed).standard_normal
    return arma_generate_sample([1, *-np.array(ar)], [1, *ma], length, distrvs=normals)


def estimates(values, *orders, how="joint"):
    process = estimate_varima(values, orders, coefficient_mask(orders), how).process
    return process.coefficients[process.estimated, 0], process


def test_zellners_estimator_agrees_with_generalised_least_squares():
    walk, other = np.cumsum(arma(length=50) - 0.5), arma([0.7], length=50) + arma([0.7], length=50, seed=1) + 0.5
    targets, lagged = np.append(np.diff(walk), other[1:]), other[:-1]
    design = np.block([[np.ones((49, 1)), np.zeros((49, 1))], [np.zeros((49, 1)), lagged[:, None]]])
    residuals = sm.OLS(targets, design).fit().resid.reshape(2, 49)
    gls = sm.GLS(targets, design, sigma=np.kron(residuals @ residuals.T / 48, np.eye(49))).fit()
    estimated, process = estimates(series(walk, other), WALK, REVERTING, how="sur")
    assert estimated == approx(gls.params)
    assert process.error_cholesky[..., 0] @ process.error_cholesky[..., 0].T == approx(gls.normalized_cov_params)
    assert estimates(series(walk, other), WALK, REVERTING)[0][0] == approx(np.diff(walk).mean()) != estimated[0]


def test_an_arima_and_its_forecast_agree_with_statsmodels():
    values = np.cumsum(arma([0.6], [0.4]) - 0.2)
    exact = sm.tsa.ARIMA(values, order=(1, 1, 1), trend="t").fit()
    (constant, ar, ma), process = estimates(series(values), Order(1, 1, 1, True))
    assert (constant / (1 - ar), ar, ma) == approx(exact.params[:3], abs=0.02)
    same = exact.model.filter([constant / (1 - ar), ar, ma, process.shock_cholesky.item() ** 2]).get_forecast(10)
    assert process.simulate(np.zeros((10, 1, 1))).ravel() == approx(same.predicted_mean, abs=1e-6)
    paths = process.simulate(np.random.default_rng(0).standard_normal((10, 1, 40_000)))
    assert paths[:, 0].var(axis=1) == approx(same.var_pred_mean, rel=0.03)


@pytest.mark.parametrize(("ar", "ma"), [((), ()), ((0.6,), ()), ((), (-0.6,)), ((0.3, 0.4), ())])
@pytest.mark.slow
def test_bic_finds_the_true_order(ar, ma):
    assert best_order(series(np.cumsum(arma(ar, ma) - 0.2)), 0, WALK) == Order(len(ar), 1, len(ma), True)


def test_a_var_agrees_with_statsmodels():
    values = series(arma([0.3, 0.5]), arma([0.5], seed=1), arma(seed=2))
    process, theirs = autoregression(values, None, False).process, sm.tsa.VAR(values.values).fit(2, trend="n")
    assert process.split(process.coefficients)[1][..., 0].transpose(1, 0, 2) == approx(theirs.coefs)
    assert process.shock_cholesky[..., 0] @ process.shock_cholesky[..., 0].T == approx(theirs.sigma_u)
    restricted = autoregression(values, 2, True).process
    assert (restricted.estimated[:, 1:] == (theirs.pvalues.T <= 0.1)).all()


def test_an_explosive_estimate_and_every_draw_are_held_within_the_bound():
    growing = 1.03 ** np.arange(40) + 0.01 * arma(length=40)
    alone = estimate_varima(series(growing), [REVERTING], coefficient_mask([REVERTING]))
    assert alone.at_bound.all() and alone.process.coefficients[0, 1, 0] == approx(LARGEST_ROOT)
    process = autoregression(series(growing, arma(length=40, seed=1)), 1, False).process
    drawn = process.shifted(np.random.default_rng(0).normal(0, 0.5, (4, 200)))
    matrices = drawn.split(drawn.coefficients)[1][:, 0].transpose(2, 0, 1)
    assert np.abs(np.linalg.eigvals(matrices)).max() == approx(LARGEST_ROOT)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("lc", {"kappa1 drift": "random walk with drift"}),
        (
            "m6",
            {
                "kappa2 drift": "random walk with drift",
                "gamma ar1": "AR(1); reverts to 0, its mean over the cohorts 1889-1966",
            },
        ),
        ("apc", {"gamma ar1": "ARIMA(1,1,0) with drift"}),
        ("plat", {"kappa3 ar1": "AR(1); reverts to 0, its mean over 1975-2019"}),
        ("apci", {"kappa1 sd": "random walk"}),
    ],
)
def test_standard_dynamics(model, expected):
    processes = xlmort.project(xlmort.fit(population(cohort=0.05), model)).dynamics["process"]
    assert {name: processes[name].replace(", held at 0.99", "") for name in expected} == expected


def test_apci_continues_its_linear_term():
    fit = xlmort.fit(population(), "apci")
    forces = np.log(-np.log1p(-xlmort.q(xlmort.project(fit), 60, [2140, 2141]).to_numpy()))
    assert np.diff(forces)[0] == approx(fit.age_effects.loc[60, "trend"], abs=1e-4)


def test_orders_and_lookback_can_be_set():
    fit = xlmort.fit(population(cohort=0.05), "m6")
    estimated = xlmort.project(fit, orders=["0,1,1 no drift", "(1,0,0)"], cohort_order="2 0 0").dynamics
    assert [name for name in estimated.index if "sd" not in name][:3] == ["kappa1 ma1", "kappa2 constant", "kappa2 ar1"]
    assert "gamma ar2" in estimated.index
    drift = xlmort.project(fit, lookback=20).dynamics.loc["kappa1 drift", "estimate"]
    assert drift == approx(fit.period_effects["kappa1"].iloc[-20:].diff().mean())
