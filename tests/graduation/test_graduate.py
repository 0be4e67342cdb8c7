"""The five models, against plain regressions, R's locfit and known rates."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, special

import xlmort
from support.real import hmd
from support.thin import AGES, YEARS, data_of, experience, exposures, forces, graduated, reference
from xlmort import MortError
from xlmort.graduation.graduate import METHODS

# R's locfit on Luxembourg males 30-90, 1996-2007: Poisson, degree 2, Epanechnikov, bandwidth 12.
# Exposure is its offset. Given as weights, it makes locfit stop up to 0.1% short of the maximum.
LOCFIT = {
    (30, 1996): 0.001356853,
    (60, 1996): 0.014674664,
    (90, 1996): 0.22264234,
    (30, 2001): 0.0010651403,
    (60, 2001): 0.012078527,
    (90, 2001): 0.24841253,
    (30, 2007): 0.00095287228,
    (60, 2007): 0.010550068,
    (90, 2007): 0.23489265,
}
KERNELS = {
    "epanechnikov": lambda u: (1 - u**2) * (u < 1),
    "biweight": lambda u: (1 - u**2) ** 2 * (u < 1),
    "triweight": lambda u: (1 - u**2) ** 3 * (u < 1),
    "tricube": lambda u: (1 - u**3) ** 3 * (u < 1),
    "triangular": lambda u: (1 - u) * (u < 1),
    "uniform": lambda u: 1.0 * (u <= 1),
    "gaussian": lambda u: np.exp(-((2.5 * u) ** 2) / 2),
}
X, T = (each.ravel() for each in np.meshgrid(AGES, YEARS, indexing="ij"))


def polynomial(degree, x, t):
    return np.column_stack([x**i * t**j for i in range(degree + 1) for j in range(degree + 1 - i)])


def glm(design, weights=None, offset=0, lives=1000):
    data, weights = experience(lives=lives), np.ones(len(design)) if weights is None else weights
    near, offset = weights > 0, np.log(data.exposed.ravel()) + offset
    family = sm.families.Poisson()
    return sm.GLM(data.died.ravel()[near], design[near], family, offset[near], var_weights=weights[near]).fit(tol=1e-12)


def test_locfit_is_matched():
    found = xlmort.graduate(hmd("LUX"), "local", None, "30-90", "1996-2007", degree=2, bandwidth=12).forces
    assert [found.loc[cell] for cell in LOCFIT] == approx(list(LOCFIT.values()), rel=1e-5)


@pytest.mark.parametrize(("kernel", "degree"), list(zip(KERNELS, (2, 0, 1, 3, 2, 1, 2), strict=True)))
def test_each_rate_is_a_weighted_regression_with_its_sandwich_error(kernel, degree):
    fit = graduated("offset", degree=degree, bandwidth=7, kernel=kernel)
    logs = np.log(forces()).ravel()
    for cell in (0, 185, 359):
        x, t = X - X[cell], T - T[cell]
        design, weights = polynomial(degree, x, t), KERNELS[kernel](np.hypot(x, t) / 7)
        own = glm(design, weights, logs).params
        means = exposures().ravel() * np.exp(logs + np.where(weights > 0, design @ own, 0))
        bread = np.linalg.inv(design.T * (weights * means) @ design)
        error = (bread @ (design.T * (weights**2 * means) @ design) @ bread)[0, 0] ** 0.5
        assert fit.adjustment.iloc[divmod(cell, 12)] == approx(np.exp(own[0]), rel=1e-6)
        assert fit.standard_errors.iloc[divmod(cell, 12)] == approx(error, rel=1e-4)


def test_the_relational_model_smooths_in_the_references_log_rate():
    fit, logs = graduated("relational", degree=2, bandwidth=0.8), np.log(forces()).ravel()
    for cell in (0, 185, 359):
        gaps = logs - logs[cell]
        own = glm(np.vander(gaps, 3, increasing=True), KERNELS["epanechnikov"](np.abs(gaps) / 0.8)).params
        assert fit.forces.iloc[divmod(cell, 12)] == approx(np.exp(own[0]), rel=1e-6)


@pytest.mark.parametrize(("method", "degree"), [*(("local", d) for d in range(4)), *((m, 1) for m in METHODS[1:4])])
def test_a_very_wide_bandwidth_gives_the_global_regression(method, degree):
    logs, surface = np.log(forces()).reshape(-1, 1), polynomial(degree, X - 75, T - 2013)
    design = {"relational": np.hstack([logs**0, logs]), "mixed": np.hstack([surface, logs])}.get(method, surface)
    own = glm(design, offset=logs.ravel() * (method == "offset"), lives=1e5)
    wide = {"bandwidth": 1e6} | ({"reference_bandwidth": 1e6} if method == "mixed" else {})
    fit = graduated(method, experience(lives=1e5), degree=degree, **wide)
    assert (fit.forces.to_numpy() * exposures(1e5)).ravel() == approx(own.fittedvalues, rel=1e-6)
    assert (fit.df, fit.aic) == approx((design.shape[1], own.aic), abs=1e-3)
    errors = np.sqrt((design @ own.cov_params() * design).sum(axis=1))
    assert fit.standard_errors.to_numpy().ravel() == approx(errors, rel=1e-3)


@pytest.mark.parametrize("method", METHODS[1:4])
def test_data_from_the_reference_give_a_flat_adjustment(method):
    assert graduated(method, experience(None), degree=2).adjustment.to_numpy() == approx(0.8, rel=1e-5)
    chosen = xlmort.graduate(experience(1, lives=2e4), method, reference(), degree=1)
    assert (np.abs(np.log(chosen.adjustment / 0.8)) < 4 * chosen.standard_errors).all(axis=None)


@pytest.mark.parametrize("method", ["relational", "mixed", "brass"])
def test_degrees_of_freedom_and_errors_are_how_the_fit_answers_each_death(method):
    data = experience(None).cut("60-64", "2008-2011")
    options = {"mixed": {"bandwidth": 3}, "relational": {"bandwidth": 0.2}, "brass": {"criterion": "likelihood"}}[
        method
    ]
    fit, slopes = graduated(method, data, **options), []
    for more in 0.01 * np.eye(20).reshape(20, 5, 4):
        moved = graduated(method, replace(data, died=data.died + more), **options)
        slopes.append(np.log(moved.forces / fit.forces).to_numpy().ravel() / 0.01)
    assert fit.df == approx(np.diag(slopes) @ data.died.ravel(), rel=0.02)
    assert fit.standard_errors.to_numpy().ravel() == approx(np.sqrt(data.died.ravel() @ np.square(slopes)), rel=0.02)


def test_the_search_takes_the_lowest_aic():
    fit = xlmort.graduate(experience())
    best = fit.search.loc[fit.search["aic"].idxmin()]
    assert set(fit.search["degree"]) == {0, 1, 2, 3}
    assert (best["degree"], best["bandwidth"], best["note"]) == (fit.degree, fit.bandwidth, "chosen")
    for _, trial in fit.search.iloc[::9].iterrows():
        assert graduated("local", degree=trial["degree"], bandwidth=trial["bandwidth"]).aic == approx(trial["aic"])


@pytest.mark.parametrize("criterion", ["distance", "likelihood"])
def test_brass_gives_back_its_coefficients(criterion):
    q = special.expit(0.2 + 1.1 * special.logit(-np.expm1(-forces())))
    fit = graduated("brass", data_of(-np.log1p(-q) * exposures(), exposures()), criterion=criterion)
    assert fit.coefficients["estimate"].tolist() == approx([0.2, 1.1], abs=1e-5)


def test_brass_has_the_least_distance():
    data, logits = experience(lives=5000), special.logit(-np.expm1(-forces()))

    def distance(pair):
        return np.abs(data.died - data.exposed * np.logaddexp(0, pair[0] + pair[1] * logits)).sum()

    best = optimize.differential_evolution(distance, [(-1, 1), (0.5, 1.5)], seed=1, tol=1e-9)
    assert distance(graduated("brass", data).coefficients["estimate"].to_numpy()) == approx(best.fun, rel=1e-7)


def test_thin_data_get_brass_by_likelihood():
    fit = graduated("brass", thin := experience(lives=15))
    assert fit.summary["criterion"] == "likelihood" and "would miss the total deaths" in fit.warnings[0]
    with pytest.raises(MortError, match="Use criterion=likelihood"):
        graduated("brass", thin, criterion="distance")


@pytest.mark.parametrize("method", METHODS)
def test_empty_cells_and_ages_without_deaths_are_ordinary(method):
    deaths, exposed = experience(lives=100).died.copy(), exposures(100)
    deaths[:2], deaths[:, 4], exposed[:, 4], deaths[9], exposed[9] = 0, 0, 0, 0, 0
    fit = graduated(method, data_of(deaths, exposed))
    assert fit.cells == 29 * 11 and not any("Weight 0" in warning for warning in fit.warnings)
    assert fit.forces.loc[69, 2012] == approx(0.8 * forces()[9, 4], rel=0.25)
    assert ((fit.lower < fit.rates) & (fit.rates < fit.upper)).all(axis=None)


def test_a_window_without_deaths_is_widened():
    deaths = experience().died.copy()
    deaths[:5] = 0
    fit = graduated("local", data_of(deaths, exposures()), bandwidth=3)
    assert fit.widened.loc[60].all() and not fit.widened.loc[75].any()
    assert "widened" in fit.warnings[0]


def test_a_year_of_missing_deaths_is_pointed_out_and_can_be_left_out():
    deaths = experience().died.copy()
    deaths[:, 5] = 0
    assert "weights=2013:0" in graduated("offset", data_of(deaths, exposures())).warnings[0]
    without = [graduated("offset", data, weights={2013: 0}) for data in (data_of(deaths, exposures()), experience())]
    assert without[0].forces.equals(without[1].forces) and not without[0].warnings


@pytest.mark.parametrize("method", METHODS)
def test_grouped_ages_give_single_ones(method):
    data = experience(None, lives=1e4)
    fit = graduated(method, data_of(data.died, data.exposed, group=5))
    assert xlmort.q(xlmort.project(fit, 2030), 73, 2015) == approx(0.8 * forces()[13, 7], rel=0.04)


def test_amounts_are_smoothed_as_the_lives_behind_them():
    lives, amounts = graduated("local"), graduated("local", data_of(9000 * experience().died, 9000 * exposures()))
    assert "vary like amounts" in amounts.warnings[0]
    assert amounts.standard_errors.to_numpy() == approx(lives.standard_errors.to_numpy(), rel=0.1)


def test_the_reference_narrows_the_default_ages_but_not_given_ones():
    short = xlmort.read_table(reference().rates().loc[:80])
    fit = xlmort.graduate(experience(), "brass", short)
    assert fit.data.ages == range(60, 81) and "only 60-80 is graduated" in fit.warnings[-1]
    with pytest.raises(MortError, match="MORT_CLOSE"):
        xlmort.graduate(experience(), "brass", short, "60-89")
