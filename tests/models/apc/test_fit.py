import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import linalg, stats

import xlmort
from support.real import COUNTRIES, hmd
from support.simulated import AGES, YEARS, from_log_rates, grid, lee_carter, log_rates, population
from xlmort import MortError
from xlmort.models.common.specification import MODELS

DESIGNS = {
    "apc": "C(age) + C(year) + C(cohort)",
    "cbd": "C(year) + C(year):slope",
    "m6": "C(year) + C(year):slope + C(cohort)",
    "m7": "C(year) + C(year):slope + C(year):I(slope**2) + C(cohort)",
    "m8": "C(year) + C(year):slope + C(cohort):I(110 - age)",
    "plat2": "C(age) + C(year) + C(year):slope + C(cohort)",
    "plat": "C(age) + C(year) + C(year):slope + C(year):young + C(cohort)",
    "apci": "C(age) + C(age):I(year - 2012) + C(year) + C(cohort)",
}


def cells_of(data):
    cells = pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()}).reset_index()
    slope = cells["age"] - cells["age"].mean()
    return cells.assign(cohort=cells["year"] - cells["age"], slope=slope, young=np.maximum(-slope, 0))


def poisson_glm(cells, design, **options):
    """On as many of the design's columns as are independent, whichever those are."""
    matrix = sm.GLM.from_formula(f"deaths ~ {design}", cells).exog
    basis = linalg.orth(matrix)
    return sm.GLM(cells["deaths"], basis, sm.families.Poisson(), exposure=cells["exposure"], **options).fit()


@pytest.fixture(scope="module")
def small():
    return population(cohort=0.05).cut("60-75", "2005-2019")


def test_lee_carter_recovers_known_parameters():
    alpha, beta, kappa = lee_carter()
    for method in ("likelihood", "svd"):
        fit = xlmort.fit(from_log_rates(log_rates(), exact=True), "lc", method=method)
        assert fit.age_effects.to_numpy() == approx(np.column_stack([alpha, beta]), abs=1e-7)
        assert fit.period_effects["kappa1"].to_numpy() == approx(kappa, abs=1e-6)


@pytest.mark.parametrize("model", DESIGNS)
def test_constraints_leave_the_rates_of_an_unconstrained_glm(small, model):
    fit, glm = xlmort.fit(small, model, link="log", clip=0), poisson_glm(cells := cells_of(small), DESIGNS[model])
    assert (fit.loglik, fit.deviance, fit.parameters) == approx((glm.llf, glm.deviance, glm.df_model + 1), abs=1e-5)
    assert -np.log1p(-fit.rates.to_numpy().ravel()) == approx(glm.fittedvalues / cells["exposure"], rel=1e-6)
    assert (fit.aic, fit.bic, fit.dispersion) == approx((glm.aic, glm.bic_llf, glm.pearson_chi2 / glm.df_resid))


def test_the_logit_link_and_standard_errors_agree_with_a_binomial_glm(small):
    cells = cells_of(small)
    cells = cells.assign(lived=cells["exposure"] - cells["deaths"] / 2)
    glm = sm.GLM.from_formula(
        "deaths + lived ~ 0 + C(year) + C(year):slope", cells, family=sm.families.Binomial()
    ).fit()
    fit = xlmort.fit(small, "cbd")
    assert fit.standard_errors.to_numpy() == approx(np.column_stack([glm.params, glm.bse]), rel=1e-5)
    assert (fit.loglik, fit.deviance) == approx((glm.llf, glm.deviance))


def test_standard_errors_of_lee_carter_match_the_scatter_of_refits():
    fits = [xlmort.fit(from_log_rates(log_rates(), 2e4, seed), "lc").standard_errors for seed in range(60)]
    scatter = np.std([each["estimate"] for each in fits], axis=0, ddof=1)
    for part in np.split(scatter / fits[0]["standard error"].to_numpy(), [40, 80]):
        assert part.mean() == approx(1, abs=0.06)


def test_plat_constraints_hold():
    fit = xlmort.fit(population(cohort=0.05), "plat")
    gamma = fit.cohort_effects["gamma"]
    centred = gamma.index.to_numpy() - 1930.0
    assert [gamma @ centred**power for power in range(3)] == approx([0, 0, 0], abs=1e-6)
    assert fit.period_effects.sum().tolist() == approx([0, 0, 0], abs=1e-9)


def test_cohort_max_keeps_later_cells_with_no_effect():
    data = population(cohort=0.05)
    fit, gamma = (fit := xlmort.fit(data, "plat2", cohort_max=1945)), fit.cohort_effects["gamma"]
    assert (fit.cells, gamma.index[-1]) == (xlmort.fit(data, "plat2").cells, 1945)
    assert [gamma.sum(), gamma @ gamma.index.to_numpy()] == approx([0, 0], abs=1e-6)


def test_a_users_own_model():
    own = xlmort.Model("two factors", period=["free", lambda age: age - age.mean()], cohort=None)
    alpha, beta, kappa = lee_carter()
    eta = (
        alpha[:, None]
        + np.outer(beta * (1 + np.sin(AGES / 4) / 3), kappa)
        + np.outer(AGES - 69.5, 0.002 * np.cos(YEARS))
    )
    fit = xlmort.fit(from_log_rates(eta, exact=True), own)
    assert fit.deviance == approx(0, abs=1e-5)
    assert fit.parameters == 2 * 40 + 2 * 45 - 4
    assert 0 < xlmort.q(xlmort.project(fit, 2050, 50), 70, 2050, 0.9) < 1


def test_rh_with_a_free_cohort_loading_contains_the_constant_one():
    data = population(lives=1e6, cohort=0.08)
    constant, free = (xlmort.fit(data, "rh", cohort_loading=each, cohort_trend="zero") for each in ("constant", "free"))
    assert (free.parameters - constant.parameters, free.loglik > constant.loglik) == (39, True)
    assert free.age_effects["cohort_loading"].to_numpy() == approx(1, abs=0.2)


@pytest.mark.parametrize("adjust", ["deaths", "ex"])
def test_svd_index_is_adjusted_to_each_year(adjust):
    data = population(cohort=0.05)
    fit = xlmort.fit(data, "lc", method="svd", adjust=adjust)
    if adjust == "deaths":
        assert fit.residuals_by_year["ratio"].to_numpy() == approx(1, abs=1e-9)
    else:
        fitted, crude = (
            xlmort.life_expectancy(each.as_table(), 50, YEARS, basis="period", term=40) for each in (fit, data)
        )
        assert fitted.to_numpy() == approx(crude.to_numpy(), abs=1e-8)


def test_weights_by_year_and_cell_are_those_of_a_weighted_glm(small):
    cells = cells_of(small)
    weights = np.where(cells["year"] == 2010, 0.25, 1) * np.where(
        (cells["age"] == 62) & (cells["year"] == 2015), 0.5, 1
    )
    glm = poisson_glm(cells, DESIGNS["apc"], freq_weights=weights)
    assert xlmort.fit(small, "apc", clip=0, weights={2010: 0.25, (62, 2015): 0.5}).loglik == approx(glm.llf)


def test_smoothing_penalties_trade_fit_for_parameters():
    data = population(cohort=0.05)
    rough, light, smooth = (
        xlmort.fit(data, "apci", smooth_period=power, smooth_cohort=power) for power in (None, -4, 8)
    )
    assert (light.loglik, light.parameters) == approx((rough.loglik, rough.parameters), abs=0.01)
    assert smooth.parameters < rough.parameters - 50
    bends = [np.abs(np.diff(fit.period_effects["kappa1"], 2)).mean() for fit in (rough, smooth)]
    assert bends[1] < bends[0] / 10


@pytest.mark.parametrize("model", ["lc", "cbd", "apc", "plat2", "rh", "m7", "apci"])
def test_five_year_groups_give_a_table_of_single_ages(model):
    eta = log_rates(cohort=0.02)
    grouped = xlmort.fit(from_log_rates(eta, 1e6, group=5), model, link="log", clip=0)
    assert list(grouped.age_effects.index[:2]) == ["50-54", "55-59"]
    rates = xlmort.q(xlmort.project(grouped), AGES, 2010).to_numpy()
    assert -np.log1p(-rates) == approx(np.exp(eta[:, 35]), rel=0.07)


def test_missing_cells_and_zero_exposures_get_weight_zero():
    data = population()
    deaths, exposures = data.deaths, data.exposures
    deaths.loc[60, 1990], exposures.loc[70, 2000], deaths.loc[50, 2019], deaths.loc[51, 2019] = np.nan, 0, 0, 2.5
    fit = xlmort.fit(xlmort.read_data(deaths, exposures), "lc")
    assert fit.cells == 40 * 45 - 2
    assert "1 missing cell and 1 cell without exposure" in fit.warnings[0]
    assert np.isnan(fit.residuals.loc[60, 1990])


def test_residuals_and_tests_agree_with_scipy():
    fit = xlmort.fit(data := population(), "lc")
    expected = -np.log1p(-fit.rates) * data.exposures
    z = ((data.deaths - expected) / np.sqrt(expected)).to_numpy()
    assert fit.residuals.to_numpy() == approx(z, abs=1e-8)
    assert (fit.deviance_residuals.to_numpy() ** 2).sum() == approx(fit.deviance)
    assert fit.residuals_by_cohort.loc[1886, "residual"] == approx(z[-1, 0])
    assert fit.get("tests", "chi-square", "p-value") == approx(stats.chi2.sf((z**2).sum(), 1800 - 123))
    assert fit.get("tests", "Kolmogorov-Smirnov") == approx(stats.kstest(z.ravel(), "norm").statistic)
    runs = sm.stats.runstest_1samp(z.T.ravel(), cutoff=0, correction=False)[1]
    assert fit.get("tests", "runs", "p-value") == approx(runs)


def test_a_jump_at_full_weight_is_pointed_out():
    eta = log_rates(volatility=0.01) + 0.15 * (YEARS == 2019)
    assert "jumps in 2019" in xlmort.fit(from_log_rates(eta), "lc").warnings[0]
    assert not xlmort.fit(from_log_rates(eta), "lc", weights={2019: 0}).warnings
    assert not xlmort.fit(population(), "lc").warnings


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "plat3"}, "Did you mean 'plat"),
        ({"ages": "40-89"}, "ages: 40-89 is outside the data, which have 50-89"),
        ({"years": "2018-2019"}, "too few to show a trend"),
        ({"clip": 60}, "option clip"),
        ({"cohort_max": 1945}, "only to a model with a cohort term"),
        ({"model": "apc", "cohort_max": 1800}, "Widen"),
        ({"model": "cbd", "method": "svd"}, "svd fits lc only"),
        ({"weights": {2000: 2}}, "not from 0 to 1"),
        ({"model": xlmort.Model("twice", [np.ones_like, np.ones_like])}, "does not converge"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(MortError, match=message):
        xlmort.fit(population(), **{"model": "lc", **arguments})


def test_a_likelihood_without_a_maximum_is_refused():
    deaths = population().deaths
    deaths.loc[50] = 0
    with pytest.raises(MortError, match="no deaths are fitted at age 50"):
        xlmort.fit(xlmort.read_data(deaths, population().exposures), "lc")
    deaths.loc[50, YEARS[lee_carter()[2].argmax()]] = 3
    with pytest.raises(MortError, match="does not converge"):
        xlmort.fit(xlmort.read_data(deaths, grid(population().exposures)), "lc")


@pytest.mark.parametrize("country", COUNTRIES)
@pytest.mark.slow
def test_every_model_fits_and_projects_or_says_why_not(country):
    fitted = 0
    for sex in ("male", "female"):
        data = hmd(country, sex)
        for ages in ("0-100", "20-89", "60-105"):
            for model in MODELS:
                try:
                    fit = xlmort.fit(data, model, ages, range(1980, min(data.years.stop, 2020)))
                except MortError as error:
                    assert "does not converge" in str(error) or "no deaths are fitted" in str(error)
                    continue
                fitted += 1
                # At a maximum the deaths of each year are reproduced, by every model whose first loading is level.
                if model not in ("lc", "rh"):
                    assert fit.residuals_by_year["ratio"].to_numpy() == approx(1, abs=1e-6)
                table = xlmort.project(fit, 2070, 20)
                rates = xlmort.q(table, table.ages, 2070, "paths").to_numpy()
                assert np.isfinite(fit.loglik) and ((rates >= 0) & (rates <= 1)).all()
    assert fitted >= 36
