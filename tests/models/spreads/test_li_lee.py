import numpy as np
import pytest
from pytest import approx

import xlmort
from support.real import european_trend, hmd
from support.simulated import AGES, from_log_rates, lee_carter, log_rates, neighbour, population, reverting, trend_fit
from xlmort import MortError


def test_dutch_males_have_the_reference_likelihoods():
    assert european_trend().loglik == approx(-39930.0575, abs=1e-3)
    assert xlmort.spread(hmd("NLD"), european_trend(), "lilee").loglik == approx(-16324.6528, abs=1e-3)
    assert xlmort.spread(hmd("NLD"), european_trend(), "saint").loglik == approx(-22049.4403, abs=1e-3)


@pytest.mark.parametrize("by", ["likelihood", "svd"])
def test_exact_deaths_give_back_the_own_factor(by):
    reference = xlmort.fit(from_log_rates(log_rates(), exact=True), "lc")
    fit = xlmort.spread(neighbour(1, exact=True), reference, "lilee", by=by)
    loading = 1 + np.cos((AGES - 50) / 10 + 1)
    assert fit.age_effects["beta1"].to_numpy() == approx(loading / loading.sum(), abs=1e-7)
    assert fit.period_effects["k1"].to_numpy() == approx(reverting(1) * loading.sum(), abs=1e-5)
    assert fit.parameters == 2 * 40 + 45 - 2


def test_the_two_step_svd_and_its_explanation_ratios_follow_their_formulas():
    pool = xlmort.pool([neighbour(seed) for seed in (1, 2, 3)])
    fit = xlmort.spread(neighbour(1), xlmort.fit(pool, "lc"), "lilee", by="svd")
    common = np.log(-np.log1p(-fit.reference.rates.to_numpy()))

    def expectancy(rates):
        alive = np.exp(-np.cumsum(rates, axis=0))
        return alive.sum(axis=0) - alive[-1] / 2

    def centred(values):
        return values - values.mean(axis=1, keepdims=True)

    assert expectancy(np.exp(common)) == approx(expectancy(pool.crude), abs=1e-9)
    own = centred(np.log(neighbour(1).crude))
    left = own - centred(common)
    total, sizes = (own**2).sum(), np.linalg.svd(left, compute_uv=False)
    expected = [np.linalg.svd(own, compute_uv=False)[0] ** 2 / total, 1 - (left**2).sum() / total]
    expected.append(1 - (sizes[1:] ** 2).sum() / total)
    assert fit.explanation["log rates"].tolist() == approx(expected)
    assert fit.get("explanation", "augmented") > fit.get("explanation", "common factor")


def test_the_common_factor_model_keeps_a_constant_ratio():
    fit = xlmort.spread(neighbour(1), trend_fit(), "lilee", factors=0)
    expected = neighbour(1).exposed * -np.log1p(-trend_fit().rates.to_numpy())
    ratios = xlmort.coherence(xlmort.project(fit, 2060)).ratios()
    assert ratios[2060].to_numpy() == approx(neighbour(1).died.sum(axis=1) / expected.sum(axis=1))
    assert ratios[2019].to_numpy() == approx(fit.long_run["long run"].to_numpy())


def test_the_joint_fit_gives_back_a_common_trend_that_pooling_blurs():
    members = [neighbour(seed, exact=True) for seed in (1, 2, 3)]
    pooled = xlmort.fit(xlmort.pool(members), "lc")
    fit = xlmort.spread(members[1], pooled, "lilee", joint=True)
    _, beta, kappa = lee_carter()
    assert fit.reference.age_effects["beta1"].to_numpy() == approx(beta, abs=1e-8)
    assert fit.reference.period_effects["kappa1"].to_numpy() == approx(kappa, abs=1e-5)
    assert np.abs(pooled.period_effects["kappa1"] - kappa).max() > 0.5
    assert (fit.deviance, fit.warnings) == (approx(0, abs=1e-6), ())


def test_the_joint_fit_beats_two_stages_and_holds_a_trend_that_would_stray():
    pooled = european_trend("male", "60-89", "1970-2004")
    fits = [xlmort.spread(each, pooled, "lilee", joint=True) for each in pooled.data.pooled]
    gain = sum(fit.loglik - xlmort.spread(fit.data, pooled, "lilee").loglik for fit in fits)
    assert fits[0].summary["joint loglik above two stages"] == approx(gain, abs=1e-4)
    assert gain > 100
    assert "drift are held at the pool's" in fits[0].warnings[-1]
    assert xlmort.coherence(xlmort.project(fits[0], 2450), xlmort.project(pooled, 2450)).converges
    with pytest.raises(MortError, match="too slow to bootstrap"):
        xlmort.project(fits[0], 2030, 10, uncertainty="bootstrap")


def test_where_the_own_factors_would_take_the_trend_the_joint_fit_gives_way_unless_told_not_to():
    pooled = xlmort.fit(xlmort.pool([hmd(each) for each in ("DNK", "NOR", "SWE", "FIN")]), "lc", "50-89", "1970-2019")
    checked, free = (xlmort.spread(hmd("DNK"), pooled, "lilee", joint=True, trend=how) for how in ("checked", "free"))
    assert "which gives the two-stage fit" in checked.warnings[-1]
    assert checked.loglik == approx(xlmort.spread(hmd("DNK"), pooled, "lilee").loglik)
    assert "Remove the option trend" in free.warnings[-1]
    assert free.summary["joint loglik above two stages"] > 500


@pytest.mark.parametrize("intercept", [False, True])
def test_the_trend_and_the_factor_are_estimated_by_zellner_s_regression(intercept):
    fit = xlmort.spread(neighbour(1), trend_fit(), "lilee", intercept=intercept)
    trend, own = trend_fit().period_effects["kappa1"].to_numpy(), fit.period_effects["k1"].to_numpy()
    targets = [np.diff(trend), own[1:]]
    designs = [np.ones((44, 1)), np.column_stack(([np.ones(44)] if intercept else []) + [own[:-1]])]
    residuals = np.array([y - x @ np.linalg.lstsq(x, y)[0] for x, y in zip(designs, targets, strict=True)])
    freedom = np.array([44 - x.shape[1] for x in designs])
    weight = np.kron(np.linalg.inv(residuals @ residuals.T / np.sqrt(np.outer(freedom, freedom))), np.eye(44))
    design = np.block([[designs[0], np.zeros_like(designs[1])], [np.zeros_like(designs[0]), designs[1]]])
    expected = np.linalg.solve(design.T @ weight @ design, design.T @ weight @ np.concatenate(targets))
    names = ["kappa1 drift", *(["k1 constant"] if intercept else []), "k1 ar1"]
    assert xlmort.project(fit, estimate="sur").dynamics["estimate"][names].tolist() == approx(expected)
    assert xlmort.project(fit).get("dynamics", "kappa1 drift") == approx(targets[0].mean())


def test_the_factor_s_shocks_move_with_the_trend_s_which_stay_those_of_the_reference():
    fit = xlmort.spread(hmd("NLD"), european_trend(), "lilee")
    own, trend = (xlmort.project(each, 2012, 4000) for each in (fit, european_trend()))
    forces = [np.log(-np.log1p(-np.ravel(xlmort.q(each, 70, 2011, "paths")))) for each in (own, trend)]
    factor = (forces[0] - forces[1]) / fit.age_effects["beta1"][70]
    assert factor.std() == approx(own.get("dynamics", "k1 sd"), rel=0.04)
    assert np.corrcoef(factor, forces[1])[0, 1] == approx(own.get("dynamics", "kappa1 k1 correlation"), abs=0.04)
    assert abs(own.get("dynamics", "kappa1 k1 correlation")) > 0.15


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("lilee", {"factors": 2}, "use the method svd"),
        ("lilee", {"joint": True}, "MORT_POOL"),
        ("lilee", {"joint": True, "by": "svd"}, "joint=true cannot be combined with by=svd"),
        ("lilee", {"trend": "free"}, "only with joint"),
        ("lilee", {"revert": "zero"}, "applies only when the method is saint"),
        ("svd", {"joint": True}, "applies only when the method is lilee"),
        ("benchmark", {}, "needs a table"),
    ],
)
def test_options_that_do_not_belong_are_refused(method, options, message):
    with pytest.raises(MortError, match=message):
        xlmort.spread(population(), trend_fit(), method, **options)
