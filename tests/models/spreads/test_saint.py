import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import xlmort
from support.simulated import AGES, YEARS, from_log_rates, log_rates, neighbour, reverting, trend_fit
from xlmort import MortError


def fund(ages="60-89", years="2008-2019", lives=2e4):
    """A fifth lighter than the reference."""
    return from_log_rates(log_rates() + np.log(0.8) + reverting(5, 0.5, 0.02), lives, 5).cut(ages, years)


def test_each_year_is_a_poisson_regression_on_a_quadratic():
    fit = xlmort.spread(neighbour(2, 5e3), trend_fit(), "saint")
    forces, loglik = -np.log1p(-trend_fit().rates.to_numpy()), 0
    for t in range(len(YEARS)):
        exposure = neighbour(2, 5e3).exposed[:, t]
        design = np.vander(AGES - 70, 3)
        glm = sm.GLM(
            neighbour(2, 5e3).died[:, t], design, sm.families.Poisson(), exposure=exposure * forces[:, t]
        ).fit()
        assert -np.log1p(-fit.rates[YEARS[t]].to_numpy()) == approx(glm.mu / exposure, rel=1e-7)
        loglik += glm.llf
    assert (fit.loglik, fit.parameters) == (approx(loglik), 3 * len(YEARS))


def test_the_var_is_that_of_statsmodels():
    fit = xlmort.spread(neighbour(2), trend_fit(), "saint", revert="zero")
    expected = sm.tsa.VAR(fit.period_effects.to_numpy()).fit(1, trend="n")
    names = [
        [f"{own} ar1" + (f" on {other}" if other != own else "") for other in fit.index_names]
        for own in fit.index_names
    ]
    found = xlmort.project(fit).dynamics["estimate"]
    assert np.array([found[row].to_numpy() for row in names]) == approx(expected.coefs[0])
    assert found["level sd"] == approx(np.sqrt(expected.sigma_u[0, 0]))


@pytest.mark.parametrize("model", ["lc", "plat2", "m7"])
def test_a_fund_with_fewer_ages_and_years_keeps_its_lighter_mortality(model):
    fit = xlmort.spread(fund(), trend_fit(model), "saint")
    assert fit.summary["long-run ratio"] == approx(0.8, abs=0.025)
    table, reference = xlmort.project(fit, 2150, 50), xlmort.project(trend_fit(model), 2150, 50)
    assert table.rates().loc[:, :2016].to_numpy()[3:] == approx(fit.rates.loc[:, :2016].to_numpy()[3:])
    assert xlmort.q(table, 70, 2150) / xlmort.q(reference, 70, 2150) == approx(fit.get("long_run", 70), rel=1e-3)
    ratios = xlmort.q(table, 70, 2150, "paths") / xlmort.q(reference, 70, 2150, "paths")
    assert np.log(np.ravel(ratios)).std() < 0.08
    erased = xlmort.project(xlmort.spread(fund(), trend_fit(model), "saint", revert="zero"), 2500)
    assert xlmort.coherence(erased).by_age["end"].to_numpy() == approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("years", "warning"),
    [("2014-2019", "an AR(1) of its own"), ("2016-2019", "independent"), ("2000-2012", "projected from then")],
)
def test_short_or_old_data_are_projected_with_a_warning(years, warning):
    table = xlmort.project(xlmort.spread(fund(years=years), trend_fit(), "saint"), 2060, 50, uncertainty="parameter")
    assert any(warning in each for each in table.warnings)
    assert xlmort.coherence(table).by_age["end"].to_numpy() == approx(0.8, abs=0.06)
    assert xlmort.q(table, 70, 2040, 0.05) < xlmort.q(table, 70, 2040) < xlmort.q(table, 70, 2040, 0.95)


def test_years_with_hardly_a_death_are_left_out_and_vague_ages_are_named():
    warnings = " ".join(xlmort.spread(fund(lives=8), trend_fit(), "saint").warnings)
    assert "too few deaths to estimate that year's spread" in warnings
    assert "mostly sampling error" in warnings
    with pytest.raises(MortError, match="benchmark"):
        xlmort.spread(fund(lives=1), trend_fit(), "saint")
