import numpy as np
import pytest
from pytest import approx

import xlmort
from support.real import european_trend
from support.simulated import grid, neighbour, population
from xlmort import MortError

AGES, YEARS = np.arange(50, 101), np.arange(1970, 2020)


def frail(variance, seed=0, lives=1e6):
    """Gamma frailty in closed form on a Gompertz baseline. Rates before the first year are that year's."""
    trend = np.cumsum(np.random.default_rng(seed).normal(-0.02, 0.01, len(YEARS)))
    baseline = np.exp(-5.2 + 0.115 * (AGES[:, None] - 50) + trend)
    forces = np.empty(baseline.shape)
    for x, t in np.ndindex(baseline.shape):
        before = sum(baseline[u, max(t - x + u, 0)] for u in range(x))
        forces[x, t] = np.log1p(variance * baseline[x, t] / (1 + variance * before)) / variance
    exposures = lives * np.exp(-0.07 * (AGES[:, None] - 50)) * np.ones(len(YEARS))
    deaths = np.random.default_rng(seed).poisson(exposures * forces)
    return xlmort.read_data(grid(deaths, AGES, YEARS), grid(exposures, AGES, YEARS))


@pytest.mark.parametrize(("model", "variance"), [("cbd", 0.1), ("cbd", 0.3), ("plat2", 0.3), ("lc", 0.2)])
def test_simulated_data_give_back_the_variance(model, variance):
    fit = xlmort.fit(frail(variance), model, frailty="gamma")
    assert fit.get("frailty", "variance") == approx(variance, rel=0.1)
    assert fit.get("frailty", "p-value") < 1e-6
    assert fit.parameters == xlmort.fit(frail(variance), model, link="log").parameters + 1


def test_the_standard_error_is_where_the_likelihood_has_fallen_by_a_half():
    data = frail(0.2, lives=1e4)
    fit = xlmort.fit(data, "cbd", frailty="gamma")
    for sign in (-1, 1):
        variance = fit.frailty["variance"] + sign * fit.frailty["standard error"]
        assert fit.loglik - xlmort.fit(data, "cbd", frailty="gamma", variance=variance).loglik == approx(0.5, abs=0.02)


def test_no_frailty_is_the_plain_model():
    plain, zero = xlmort.fit(population(), "lc"), xlmort.fit(population(), "lc", frailty="gamma", variance=0)
    assert (zero.loglik, zero.parameters) == (plain.loglik, plain.parameters)
    assert xlmort.project(zero, 2060, 20).rates(0.9).equals(xlmort.project(plain, 2060, 20).rates(0.9))


def test_each_path_s_frailty_follows_that_path_s_baseline():
    fit = xlmort.fit(frail(0.3), "lc", frailty="gamma", variance=0.3)
    table = xlmort.project(fit, 2080, 5)
    assert table.rates().loc[:, :2019].to_numpy() == approx(fit.rates.to_numpy())
    alpha, beta = fit.age_effects.T.to_numpy()

    def force(age, year):
        return -np.log1p(-np.ravel(xlmort.q(table, age, year, "paths")))

    def baseline(age, year):  # nobody has died yet at the first age, so the index can be read there
        return np.exp(alpha[age - 50] + beta[age - 50] * (np.log(force(50, year)) - alpha[0]) / beta[0])

    for age in (40, 80):  # in 2019
        inverse = np.exp(sum(0.3 * fit.data.rates.loc[x, 2019 - age + x] for x in range(50, age)))
        inverse = inverse + sum(0.3 * baseline(x, 2019 - age + x) for x in range(max(age, 50), 95))
        assert force(95, 2019 - age + 95) == approx(baseline(95, 2019 - age + 95) / inverse)


def test_old_age_improvements_rise_over_time():
    pool = european_trend("female").all_years_data
    for variance, rises in ((0, False), (0.25, True)):
        table = xlmort.project(xlmort.fit(pool, "lc", "40-90", "1970-2010", frailty="gamma", variance=variance))
        rates = xlmort.improvement(table, acts_on="mu").rates().loc[90, [2030, 2060, 2090, 2120]]
        assert (np.diff(rates) > 1e-5).all() == rises


def test_a_spread_stays_with_a_frail_reference():
    reference = xlmort.fit(population(), "lc", frailty="gamma", variance=0.4)
    fit = xlmort.spread(neighbour(1).cut("65-89", None), reference, "saint")
    table = xlmort.project(fit)
    assert table.rates().loc[:, :2019].to_numpy() == approx(fit.rates.to_numpy())
    assert xlmort.coherence(table, xlmort.project(reference)).by_age["end"].tolist() == approx(
        fit.long_run["long run"].tolist()
    )


def test_real_data_without_a_sign_of_frailty_say_so():
    fit = xlmort.fit(european_trend().all_years_data, "lc", "50-89", "1970-2010", frailty="gamma")
    assert fit.frailty["variance"] == 0
    assert "no frailty" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variance": 0.2}, "only to frailty=gamma"),
        ({"frailty": "gamma", "variance": 20}, "such as 0.2"),
        ({"frailty": "gamma", "link": "logit"}, "Poisson"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(MortError, match=message):
        xlmort.fit(population(), "lc", **options)
