"""Projections of random walks, whose estimates, variances and quantiles can be written down."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlmort
from support.simulated import AGES, YEARS, from_log_rates, grid, population

LEVEL = xlmort.Model("level", [np.ones_like])
GOMPERTZ = -5.2 + 0.095 * (AGES[:, None] - 50)


def log_force(table, age, year):
    return np.log(-np.log1p(-np.asarray(xlmort.q(table, age, year, "paths"))))


def walk(size, deviation, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, size).cumsum()


def test_a_drifts_standard_error_is_that_of_a_mean():
    fit = xlmort.fit(population(), "lc")
    error = xlmort.project(fit).dynamics.loc["kappa1 drift", "standard error"]
    assert error == approx(fit.period_effects["kappa1"].diff().sem())


def test_each_refit_of_the_bootstrap_has_its_own_dynamics():
    """The rates never change, so all the risk is the noise of the resampled κ: a variance of 1 / deaths each year."""
    data = from_log_rates(GOMPERTZ + 0 * YEARS, exact=True)
    table = xlmort.project(xlmort.fit(data, LEVEL), 2049, 1000, uncertainty="bootstrap", refits=30)
    noise, ahead, steps = 1 / data.deaths[2019].sum(), 30, 44
    shocks_and_drift = 2 * noise * (ahead + ahead**2 / steps)
    first_and_last_year = noise * ((ahead / steps) ** 2 + (1 + ahead / steps) ** 2)
    assert log_force(table, 80, 2049).std() == approx(np.sqrt(shocks_and_drift + first_and_last_year), rel=0.12)


def test_the_common_drift_is_that_of_both_once_the_gap_has_settled():
    trend, gap = walk(45, 0.02) - 0.01 * np.arange(45), 0.3 + 0.4 * 0.9 ** np.arange(45) + walk(45, 0.003, seed=1)
    fits = [
        xlmort.fit(from_log_rates(GOMPERTZ + level, exact=True), LEVEL) for level in (trend - gap / 2, trend + gap / 2)
    ]
    couple = xlmort.couple(*fits, link="cointegrated")
    for number in (1, 2):
        forces = -np.log1p(-xlmort.project(couple, 2300, population=number).rates().loc[70])
        assert couple.dynamics.loc["gap1 common drift", "estimate"] == approx(np.log(forces[2300] / forces[2299]))


@pytest.fixture(scope="module")
def fit():
    """Ages 80 to 110 improve at a steady pace, so that the cohort effect, a random walk, is the only risk."""
    ages = np.arange(80, 111)
    cohort = (YEARS - 1975) + (110 - ages[:, None])
    steady = -3 + 0.08 * (ages[:, None] - 80) - 0.01 * (YEARS - 1975)
    forces = np.exp(steady + walk(cohort.max() + 1, 0.02)[cohort])
    return xlmort.fit(xlmort.read_data(grid(1e5 * forces, ages), grid(1e5, ages)), "apc")


@pytest.fixture
def gamma(fit):
    """The estimated effects: the three cohorts at each end have too few cells."""
    return fit.cohort_effects["gamma"].loc[1868:1936]


class TestCohorts:
    def test_the_lookback_keeps_the_latest_cohorts(self, fit, gamma):
        found = xlmort.project(fit, cohort_order="0,1,0", cohort_lookback=20).dynamics["estimate"]
        steps = gamma.iloc[-20:].diff()
        assert found[["gamma drift", "gamma sd"]].tolist() == approx([steps.mean(), steps.std()])

    def test_the_error_of_the_cohorts_drift_widens_the_paths(self, fit, gamma):
        table = xlmort.project(fit, 2076, 4000, cohort_order="0,1,0", uncertainty="coefficients")
        ahead, steps = 2076 - 80 - 1936, gamma.diff().dropna()
        variance = steps.var() * (ahead + ahead**2 / len(steps))
        assert log_force(table, 80, 2076).var() == approx(variance, rel=4 * np.sqrt(2 / 4000))

    def test_one_year_brings_news_of_one_cohort(self, fit, gamma):
        """A shock e to 1937's effect moves the drift by e / n, and so 1940's effect by e (1 + 3 / n)."""
        table = xlmort.project(fit, 2060, 10_000, cohort_order="0,1,0")
        members = xlmort.read_members([["sex", "age", "pension"], ["M", 80, 1]])
        valued = xlmort.liability(members, table, table, 0.02, 2020, frequency=1)
        shock = stats.norm.ppf(0.1) * gamma.diff().std() * (1 + 3 / len(gamma))
        forces = -np.log1p(-np.diag(table.rates().loc[:, 2020:]))
        stressed = 1 + np.exp(-np.cumsum(forces * np.exp(shock))) @ 1.02 ** -np.arange(1, len(forces) + 1)
        assert xlmort.value_at_risk(valued, 0.9, horizon=1) == approx(stressed - valued.total(), rel=0.05)


class TestBacktest:
    """With so many lives the deaths are as expected, and all ages move with one random walk."""

    kappa = walk(45, 0.03) - 0.02 * np.arange(45)
    steps = np.diff(kappa[:40])

    @pytest.fixture
    def scored(self):
        fit = xlmort.fit(from_log_rates(GOMPERTZ + self.kappa, 1e7, exact=True), LEVEL)
        return xlmort.backtest(fit, 2014, to_year=2016, paths=4000, uncertainty="process")

    def test_the_bias_is_positive_if_more_died_than_were_forecast(self, scored):
        forecast = self.kappa[39] + self.steps.mean() * np.array([1, 2])
        assert scored.errors["bias"].tolist() == approx(self.kappa[40:42] - forecast, abs=1e-6)

    def test_the_interval_for_a_years_deaths_leaves_five_per_cent_on_each_side(self, scored):
        deaths, deviation = scored.deaths.loc[2016], np.sqrt(2) * self.steps.std(ddof=1)
        ends = [np.log(deaths[end] / deaths["forecast"]) for end in ("lower", "upper")]
        assert ends == approx(deviation * stats.norm.ppf([0.05, 0.95]), rel=0.08)
