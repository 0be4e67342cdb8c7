"""The item dynamics_tests, on each kind of object that has it."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
from pytest import approx
from scipy.stats import shapiro

import xlmort
from support.books import run
from support.real import hmd
from support.sample_book import INPUTS, write_inputs
from support.simulated import YEARS, from_log_rates, log_rates, makeham, population, projection


def lee_carter(seed=0, **options):
    return xlmort.fit(population(seed), "lc", **options)


def indices(table):
    return [label.removesuffix(" Ljung-Box") for label in table.dynamics_tests.index if label.endswith("Ljung-Box")]


def test_a_random_walk_supports_a_random_walk_and_raises_no_warning():
    table = xlmort.project(lee_carter())
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        found = table.dynamics_tests
    assert not raised
    assert found["verdict"].str.startswith("Supports").all() and len(found) == 6
    assert found.at["kappa1 KPSS level", "null hypothesis"] == "The level is stationary about a trend"


def test_passing_shocks_speak_against_a_random_walk_and_not_against_a_moving_average():
    shocks = 0.05 * np.random.default_rng(4).standard_normal(len(YEARS))
    fit = xlmort.fit(from_log_rates(log_rates() + shocks), "lc")
    walk, average = (xlmort.project(fit, orders=[order]).dynamics_tests.iloc[0] for order in ("0,1,0", "0,1,1"))
    assert walk["verdict"].startswith("Against") and "8 lags, 8 degrees" in walk["note"]
    assert average["verdict"].startswith("Supports") and "8 lags, 7 degrees" in average["note"]


def test_the_residuals_are_those_of_the_reported_coefficients():
    spread = xlmort.spread(population(1), lee_carter(), "lilee")
    table, k = xlmort.project(spread), spread.period_effects["k1"].to_numpy()
    residuals = k[1:] - table.get("dynamics", "k1 ar1") * k[:-1]
    assert table.get("dynamics_tests", "k1 Shapiro-Wilk", "statistic") == approx(shapiro(residuals)[0])


def test_the_residuals_of_a_moving_average_are_the_estimators():
    from xlmort.timeseries.least_squares import Series, coefficient_mask, estimate_varima
    from xlmort.timeseries.varima import Order

    orders, values = [Order(1, 1, 2, True), Order(1, 0, 0, False)], np.random.default_rng(1).standard_normal((40, 2))
    estimate = estimate_varima(Series(values, np.ones(40)), orders, coefficient_mask(orders))
    assert estimate.process.residuals()[2:] == approx(estimate.residuals)


@pytest.mark.parametrize(("weights", "residuals"), [({2000: 0, 2001: 0}, 41), ({2000: 0.5}, 42), ({2019: 0}, 43)])
def test_years_that_are_weighted_down_are_left_out(weights, residuals):
    fit = lee_carter(weights=weights)
    changes = fit.period_effects["kappa1"].where(~np.isin(YEARS, list(weights))).diff().dropna()
    row = xlmort.project(fit).dynamics_tests.loc["kappa1 Shapiro-Wilk"]
    assert row["note"] == f"{residuals} residuals." and row["statistic"] == approx(shapiro(changes)[0])


def test_a_short_lookback_gives_no_numbers():
    found = xlmort.project(lee_carter(), lookback=12).dynamics_tests
    assert found["verdict"].str.contains("too short").all() and found["p-value"].isna().all()


def test_a_couple_is_tested_for_cointegration():
    tied = xlmort.fit(from_log_rates(log_rates() + 0.3, seed=5), "lc")
    for second, link, verdict in (
        (tied, "cointegrated", "Supports"),
        (tied, "correlated", "Against"),
        (lee_carter(1), "cointegrated", "Inconclusive"),
        (lee_carter(1), "correlated", "Supports"),
    ):
        couple = xlmort.couple(lee_carter(), second, link=link)
        assert indices(couple) == ["first kappa1", "gap1" if link == "cointegrated" else "second kappa1"]
        for each in (couple, xlmort.project(couple, population=2)):
            assert each.get("dynamics_tests", "kappa1 Engle-Granger", "verdict").startswith(verdict)


def test_each_kind_of_table_names_its_indices():
    spreads = [xlmort.spread(population(seed), lee_carter(), "lilee") for seed in (1, 2)]
    assert indices(xlmort.couple(*spreads)) == ["kappa1", "first k1", "second k1"]
    nested = xlmort.project(xlmort.spread(population(3), spreads[0], "lilee"))
    assert indices(nested) == ["kappa1", "k1", "k1 of spread 2"]
    assert indices(xlmort.improvement(projection(0, "plat2"))) == ["kappa1", "kappa2", "gamma"]
    assert indices(xlmort.combine([projection(0), projection(0, "cbd")])) == ["kappa1 (1)", "kappa1 (2)", "kappa2 (2)"]
    assert indices(xlmort.forecast(population(), paths=0)) == ["level"]
    graduated = xlmort.graduate(population(), "whittaker", None, "70-89", "2000-2019")
    assert indices(xlmort.project(graduated, components=1)) == ["component1"]
    assert "MORT_PROJECT" in graduated.get("dynamics_tests") and "MORT_PROJECT" in lee_carter().get("dynamics_tests")
    assert xlmort.read_table(makeham()).get("dynamics_tests").startswith("None")


def test_from_a_worksheet(tmp_path):
    table = 'MORT_PROJECT(MORT_FIT({Large},"lc"))'.format(**INPUTS)
    cells = {
        "A1": f'=MORT_GET({table},"dynamics_tests","kappa1 Ljung-Box")',
        "A2": f'=MORT_GET({table},"dynamics_tests")',
    }
    done = run(write_inputs(tmp_path), cells)
    assert done["A2:E2"] == [["test", "null hypothesis", "statistic", "p-value", "verdict"]]
    assert 0 < done["A1"] == done["D3"] < 1


@pytest.mark.slow
def test_projecting_does_not_import_statsmodels():
    code = (
        "import sys, xlmort; from xlmort_workbooks import sample; import pandas as pd;"
        "grids = (pd.DataFrame(g, sample.AGES, sample.YEARS) for g in sample.population('Northland', 'male'));"
        "xlmort.project(xlmort.fit(xlmort.read_data(*grids), 'lc')).summary; print('statsmodels' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "False\n"


def test_against_r_on_swiss_data():
    """R's Box.test and shapiro.test, urca's ur.df with the same lags, and tseries' kpss.test."""
    women, men = (xlmort.fit(hmd("CHE", sex), "lc", "55-89", "1970-2018") for sex in ("female", "male"))
    found = xlmort.project(xlmort.couple(women, men), population=2).dynamics_tests
    expected = [54.5716, 0.97698, -1.29321, 0.312756, -2.62478, 0.431168, -2.28168]
    assert found["statistic"].tolist() == approx(expected, rel=1e-5)
    assert found["p-value"].iloc[[0, 1, 5]].tolist() == approx([1.46971e-08, 0.459923, 0.0637208], rel=1e-5)
