import numpy as np
import pytest
from pytest import approx

import xlmort
from support.real import hmd
from support.simulated import generational_table, projection
from xlmort import MortError


def quotes_on(table, *ages):
    return [[age, 2029, xlmort.q_forward(table, age, 2029, volatility=0.02)] for age in ages]


def test_the_forward_rate_is_the_best_estimate_less_a_margin():
    table = projection()
    assert xlmort.q_forward(table, 65, 2029, volatility=0.02) == approx(
        (1 - 10 * 0.25 * 0.02) * xlmort.q(table, 65, 2029)
    )
    past = np.log(table.rates().loc[65, :2019]).diff().std()
    assert xlmort.q_forward(table, 65, 2029, sharpe=0.1) == approx((1 - past) * xlmort.q(table, 65, 2029))


@pytest.mark.parametrize(
    ("table", "ages"),
    [
        (projection(), [65]),
        (projection(0, "cbd"), [55, 80]),
        (projection(200, "plat2"), [52, 65, 80]),
        (generational_table(), [70]),
    ],
)
def test_a_risk_neutral_table_reprices_its_quotes(table, ages):
    quotes = quotes_on(table, *ages)
    priced = xlmort.risk_neutral(table, quotes)
    assert xlmort.q_forward(priced, ages, 2029).tolist() == approx([rate for _, _, rate in quotes], rel=1e-9)


def test_too_many_quotes_are_fitted_by_least_squares():
    priced = xlmort.risk_neutral(projection(), [["age", "year", "rate"], *quotes_on(projection(), 55, 70, 85)])
    errors = priced.quotes["error"]
    assert errors.min() < 0 < errors.max() and "least squares" in priced.warnings[-1]


def test_a_price_shifts_every_paths_drift_and_raises_an_annuity():
    real = projection()
    priced = xlmort.risk_neutral(real, prices=[0.3])
    forces = [-np.log1p(-xlmort.q(table, 65, 2039, "paths").to_numpy()) for table in (real, priced)]
    beta = (
        -np.log(np.log1p(-xlmort.q(real, 65, 2021)) / np.log1p(-xlmort.q(real, 65, 2020))) / -real.dynamics.iloc[0, 0]
    )
    assert np.log(forces[0] / forces[1]) == approx(20 * 0.3 * beta * real.dynamics.loc["kappa1 sd", "estimate"])
    assert xlmort.annuity(xlmort.close(priced), 65, 2020, 0.02) > xlmort.annuity(xlmort.close(real), 65, 2020, 0.02)


def test_plats_table_7_from_his_own_inputs():
    """Tables 5 and 6 of Plat (2009), rounded as printed, through the loadings and cohort years that we use."""
    table = xlmort.project(xlmort.fit(hmd("USA"), "plat", "20-84", "1961-2005", clip=4, cohort_max=1945))
    deviations, correlations = np.array([0.0150, 0.0005, 0.0012, 0.0175]), np.eye(4)
    correlations[[0, 0, 1], [1, 2, 2]] = correlations[[1, 2, 2], [0, 0, 1]] = 0.2539, 0.0274, 0.0144
    ours, names = table.dynamics["estimate"], ["kappa1", "kappa2", "kappa3", "gamma"]
    own = np.array(
        [[ours.get(f"{a} {b} correlation", ours.get(f"{b} {a} correlation", a == b)) for a in names] for b in names],
        float,
    )
    own_root = np.linalg.cholesky(own * np.outer(*[ours[[f"{name} sd" for name in names]]] * 2))
    responses = np.stack([table.drivers[0].lasting_response(age, 2015) for age in (45, 55, 65, 75)])
    his_responses = (
        responses @ np.linalg.inv(own_root) @ np.linalg.cholesky(correlations * np.outer(deviations, deviations))
    )
    volatilities = {45: 0.0231, 55: 0.0153, 65: 0.0101, 75: 0.0147}
    expected = np.array([0.00306, 0.00709, 0.01618, 0.03542])
    gaps = np.log(np.log1p(-expected) / np.log1p(-expected * (1 - 2.5 * np.array([*volatilities.values()]))))
    assert np.linalg.solve(his_responses, gaps) == approx([1.247, 1.011, -0.569, -0.734], abs=1e-3)

    quotes = [[age, 2015, xlmort.q_forward(table, age, 2015, volatility=each)] for age, each in volatilities.items()]
    priced = xlmort.risk_neutral(table, quotes, method="plat")
    assert priced.prices["price"].tolist() == approx([1.2430, 0.9793, -0.5756, -0.7338], abs=0.2)
    assert "ignores mean reversion" in priced.warnings[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either quotes"),
        ({"prices": [1, 2]}, "one price for each of kappa1"),
        ({"quotes": [[65, 2029, 0.9]]}, "within a factor of 2.7 of the table's q"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(MortError, match=message):
        xlmort.risk_neutral(projection(), **arguments)
