import numpy as np
import pytest
from pytest import approx

import xlmort
from support.real import STUDY, hmd
from support.simulated import AGES, YEARS, from_log_rates, log_rates, population
from xlmort import MortError


@pytest.fixture(scope="module")
def reference():
    return xlmort.fit(from_log_rates(log_rates(), exact=True), "lc")


def test_known_factors_are_recovered(reference):
    loadings = np.linalg.qr(np.column_stack([np.ones(40), AGES]))[0]
    indices = np.linalg.qr(np.column_stack([np.ones(45), np.sin(YEARS / 3), np.cos(YEARS)]))[0][:, 1:]
    gap = -0.1 + loadings @ np.diag([2.0, 0.5]) @ indices.T
    fit = xlmort.spread(from_log_rates(log_rates() + gap, exact=True), reference, factors=2)
    assert fit.age_effects["alpha"].to_numpy() == approx(-0.1, abs=1e-7)
    assert fit.singular_values.iloc[:2].to_numpy() == approx(np.array([[2, 4 / 4.25, 4 / 4.25], [0.5, 0.25 / 4.25, 1]]))
    assert fit.residuals.to_numpy() == approx(0, abs=1e-5)


def test_no_factors_leaves_the_level(reference):
    fit = xlmort.spread(from_log_rates(log_rates() - 0.2, exact=True), reference, factors=0)
    own, theirs = (xlmort.q(xlmort.project(each, 2050, 10), 70, 2050, "paths") for each in (fit, reference))
    assert (np.log1p(-own) / np.log1p(-theirs)).to_numpy() == approx(np.exp(-0.2))


def test_clipped_corners_are_measured_from_the_references_crude_rates():
    data = population(cohort=0.1)
    residuals = xlmort.spread(data, xlmort.fit(data, "apc"), factors=0).residuals
    assert abs(residuals.loc[50, 2019]) < 0.2


@pytest.mark.parametrize("factors", [1, 3])
def test_cells_without_deaths_go_by_likelihood(reference, factors):
    data = from_log_rates(log_rates() - 0.1, lives=500)
    assert (data.deaths == 0).any(axis=None)
    fit = xlmort.spread(data, reference, factors=factors)
    assert "fitted by likelihood" in fit.warnings[0]
    assert fit.age_effects["alpha"].mean() == approx(-0.1, abs=0.08)
    assert 0.01 < xlmort.q(xlmort.project(fit, 2040, 100), 70, 2040, 0.95) < 0.05


def test_data_must_cover_the_reference(reference):
    with pytest.raises(MortError, match="has the years 1990-2019, but the reference was fitted to 1975-2019"):
        xlmort.spread(population().cut(None, "1990-2019"), reference)


@pytest.mark.parametrize("country", ["CHE", "ISL", "LUX"])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_spread_stays_bounded_while_the_trend_does_not(country, sex):
    pooled = xlmort.fit(xlmort.pool([hmd(each, sex) for each in STUDY]), "plat2", "50-89", "1971-2009")
    tables = [xlmort.project(fit, 2400, 1000) for fit in (xlmort.spread(hmd(country, sex), pooled), pooled)]
    own, trend = (np.log(-np.log1p(-xlmort.q(table, 70, [2200, 2400], "paths"))) for table in tables)
    assert (own - trend).var()[2400] < 1.25 * (own - trend).var()[2200]
    assert trend.var()[2400] > 1.7 * trend.var()[2200]


@pytest.mark.parametrize("method", ["svd", "lilee"])
def test_a_thin_population_is_steadied_on_a_logit_reference_too(method):
    pooled = xlmort.fit(from_log_rates(log_rates(), exact=True), "lc", link="logit")
    exposures = pooled.all_years_data.exposures * 0 + 40
    deaths = exposures * 0 + np.random.default_rng(1).poisson(exposures * np.exp(log_rates()))
    fit = xlmort.spread(xlmort.read_data(deaths, exposures), pooled, method)
    assert any("half a death was added" in each for each in fit.warnings)
    own, trend = (xlmort.life_expectancy(xlmort.project(each), 65, 2020, term=20) for each in (fit, pooled))
    assert own == approx(trend, abs=0.5)


def test_factors_that_are_mostly_chance_still_reach_their_maximum():
    pool = xlmort.pool([hmd(each, "female") for each in ("FRATNP", "DNK", "NLD", "SWE", "ESP")])
    fit = xlmort.spread(hmd("ISL", "female"), xlmort.fit(pool, "plat2", "20-89", "1990-2016"))
    assert fit.loglik == approx(-3790.7368, abs=1e-3)  # as plain scoring finds it in 1,500 steps
