"""Graduations as tables: components, paths, Brass on its reference, and the functions downstream."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import logit

import xlmort
from support.simulated import static_table
from support.thin import AGES, YEARS, data_of, experience, exposures, graduated, reference
from xlmort import MortError
from xlmort.graduation.graduate import METHODS

GOMPERTZ = -4.5 + 0.09 * (AGES[:, None] - 60)


def exact(log_rates):
    return graduated("local", data_of(np.exp(log_rates) * exposures(), exposures()), degree=2)


def test_components_are_those_of_the_smoothed_log_rates():
    fit = graduated("local", bandwidth=5)
    logs = np.log(fit.forces.to_numpy())
    variances = np.linalg.eigvalsh(np.cov(logs))[::-1]
    assert fit.components["share"][:4].tolist() == approx(variances[:4] / variances.sum())
    loadings = fit.age_effects.to_numpy()
    assert loadings[:, :1] + loadings[:, 1:] @ fit.period_effects.to_numpy().T == approx(logs, abs=1e-5)
    enough = int((variances.cumsum() / variances.sum() < 0.999).sum()) + 1
    assert len(xlmort.project(fit, 2030, explained=0.999).components) == enough > 1
    assert xlmort.project(fit, 2030, components=2).orders.shape == (18, 2)


def test_steady_improvements_go_on():
    pace = 0.03 - 0.0005 * (AGES[:, None] - 60)
    table = xlmort.project(exact(GOMPERTZ - pace * (YEARS - 2008)), 2060)
    assert table.rates()[2050].to_numpy() == approx(-np.expm1(-np.exp(GOMPERTZ - pace * 42))[:, 0], rel=1e-5)
    assert not table.warnings


def test_an_implausible_order_is_named_and_the_remedy_works():
    fit = exact(GOMPERTZ - 0.004 * (YEARS - 2008) ** 2)
    assert "may be implausible" in (warning := xlmort.project(fit).warnings[0]) and "component 1 as ARIMA" in warning
    steady = xlmort.project(fit, components=1, orders=["0,1,0"])
    assert np.log(xlmort.q(steady, 60, 2030) / xlmort.q(steady, 60, 2031)) == approx(0.004 * 11, rel=0.01)
    assert not any("implausible" in warning for warning in steady.warnings)


def test_paths_of_a_walk_spread_as_its_steps():
    fit = graduated("offset")
    table = xlmort.project(fit, 2040, 4000, components=1, orders=["0,1,0"])
    logs = np.log(-np.log1p(-np.asarray(xlmort.q(table, 70, 2035, "paths"))))
    steps = np.diff(fit.period_effects["component1"]) * fit.age_effects.loc[70, "component1"]
    assert logs.std() == approx(4 * steps.std(ddof=1), rel=0.04)
    assert logs.mean() == approx(np.log(fit.forces.loc[70, 2019]) + 16 * steps.mean(), abs=0.005)
    assert "uncertainty=parameter" in table.warnings[0]


def test_refits_carry_the_graduations_own_error():
    fit = graduated("local")
    table = xlmort.project(fit, 2040, 100, uncertainty="parameter", refits=50, components=1, orders=["0,1,0"])
    assert np.log(xlmort.q(table, 70, 2019, "paths")).std() == approx(fit.standard_errors.loc[70, 2019], rel=0.25)
    assert "one-year value at risk" in table.warnings[0]


def test_the_actual_jump_off_and_years_weighted_down():
    actual = xlmort.project(graduated("local"), 2030, jump_off="actual")
    assert xlmort.q(actual, 80, 2019) == approx(xlmort.q(experience(), 80, 2019))
    weighted = xlmort.project(graduated("offset", weights={2019: 0}), 2030)
    shorter = xlmort.project(graduated("offset", years="2008-2018"), 2030)
    assert weighted.rates().to_numpy() == approx(shorter.rates().to_numpy())


def test_brass_follows_its_reference_path_by_path():
    fit = graduated("brass", criterion="likelihood")
    alpha, beta = fit.coefficients["estimate"]
    own, theirs = (np.asarray(xlmort.q(t, 70, 2050, "paths")) for t in (xlmort.project(fit, None, 200), reference()))
    assert logit(own) == approx(alpha + beta * logit(theirs))
    for uncertainty in ("parameter", "bootstrap"):
        table = xlmort.project(fit, 2030, 200, uncertainty=uncertainty, refits=30)
        assert np.log(xlmort.q(table, 70, 2015, "paths")).std() == approx(fit.standard_errors.loc[70, 2015], rel=0.3)
    for arguments, message in (((2200,), "has only 1975-2150"), ((None, 500), "has 200 paths")):
        with pytest.raises(MortError, match=message):
            xlmort.project(fit, *arguments)


@pytest.mark.parametrize("method", METHODS[:4])
def test_a_single_year_gives_a_base_table(method):
    fit = graduated(method, years="2019")
    base = xlmort.close(xlmort.project(fit), "thatcher")
    assert xlmort.q(base, 70, 2050) == approx(fit.rates.loc[70, 2019])
    scale = xlmort.taper(xlmort.improvement(reference()), 110)
    assert xlmort.q(xlmort.apply(base, scale), 70, 2020) == approx(
        fit.rates.loc[70, 2019] * (1 - xlmort.q(scale, 70, 2020))
    )
    with pytest.raises(MortError, match="MORT_APPLY"):
        xlmort.project(fit, 2050)


@pytest.mark.parametrize("method", METHODS)
def test_the_table_goes_into_the_other_functions(method):
    table = xlmort.project(graduated(method), 2090, 200)
    closed = xlmort.close(table, "thatcher")
    low, central, high = xlmort.annuity(closed, 65, 2020, 0.02, stat=[0.05, None, 0.95])
    truth = xlmort.annuity(xlmort.close(xlmort.adjust(reference(), 0.8)), 65, 2020, 0.02)
    assert low < central < high and central == approx(truth, rel=0.08)
    members = xlmort.read_members(pd.DataFrame({"sex": ["M"], "age": [65], "pension": [100]}))
    valuation = xlmort.liability(members, closed, closed, 0.02, 2020, frequency=1)
    assert valuation.total() == approx(100 * central)
    assert xlmort.value_at_risk(valuation) > 0 and xlmort.value_at_risk(valuation, horizon=1) > 0
    improved = xlmort.apply(static_table(), xlmort.taper(xlmort.improvement(table), 110), 2019)
    assert xlmort.q(improved, 70, 2040) / xlmort.q(improved, 70, 2019) == approx(
        xlmort.q(table, 70, 2040) / xlmort.q(table, 70, 2019)
    )


@pytest.mark.parametrize("method", ["offset", "brass"])
def test_a_backtest_refits_the_graduation(method):
    scored = xlmort.backtest(graduated(method), 2016, paths=200, refits=10)
    earlier = xlmort.project(graduated(method, years="2008-2016"), 2019)
    expected = -np.log1p(-earlier.rates().to_numpy()[:, -3:]) * exposures()[:, -3:]
    assert scored.deaths["forecast"].tolist() == approx(expected.sum(axis=0))
    assert scored.coverage == approx(0.9, abs=0.08)


def test_what_needs_indices_refuses_a_graduation():
    fit = graduated("local")
    for refused in (xlmort.couple, xlmort.likelihood_ratio_test, lambda _, other: xlmort.spread(experience(1), other)):
        with pytest.raises(MortError, match="MORT_FIT"):
            refused(fit, fit)
    with pytest.raises(MortError, match="two years are too few"):
        xlmort.project(graduated("local", years="2018-2019"))
