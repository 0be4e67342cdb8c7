"""The tests of a fit, against scipy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats
from statsmodels.sandbox.stats.runs import runstest_1samp
from statsmodels.stats.descriptivestats import sign_test

import xlmort
from support.simulated import population
from support.thin import experience, graduated
from xlmort import MortError


@pytest.mark.parametrize("model", ["offset", "local", "lc"])
def test_the_statistics(model):
    data = experience(lives=150 if model == "offset" else 1000)
    fit = xlmort.fit(data, "lc") if model == "lc" else graduated(model, data)
    died, exposed = data.died.T.ravel(), data.exposed.T.ravel()
    force = -np.log1p(-fit.rates.to_numpy().T.ravel())
    expected, crude, freedom = force * exposed, died / exposed, 360 - fit.parameters
    z, deviance = (died - expected) / np.sqrt(expected), sm.families.Poisson().deviance(died, expected)
    tails = stats.poisson.cdf(died.sum(), expected.sum()), stats.poisson.sf(died.sum() - 1, expected.sum())
    wanted = {
        "deviance": (deviance, np.nan),
        "likelihood ratio": (deviance, stats.chi2.sf(deviance, freedom)),
        "chi-square": (z @ z, stats.chi2.sf(z @ z, freedom)),
        "R2": (1 - np.mean((crude - force) ** 2) / crude.var(), np.nan),
        "MAPE": (np.mean(np.abs(crude - force)[died > 0] / crude[died > 0]), np.nan),
        "SMR": (died.sum() / expected.sum(), min(1, 2 * min(tails))),
        "signs": ((z > 0).sum(), sign_test(z)[1]),
        "runs": (1 + np.count_nonzero(np.diff(z > 0)), runstest_1samp(z, 0, correction=False)[1]),
        "Wilcoxon": stats.wilcoxon(crude, force)[:2],
        "Kolmogorov-Smirnov": stats.kstest(z, "norm")[:2],
    }
    for limit in (2, 3):
        beyond = int((np.abs(z) > limit).sum())
        chance = stats.binomtest(beyond, 360, 2 * stats.norm.sf(limit), "greater").pvalue
        wanted[f"residuals beyond {limit}"] = (beyond, chance)
    for name, pair in wanted.items():
        assert fit.tests.loc[name].tolist() == approx(list(pair), nan_ok=True), name


def test_thin_cells_are_tested_in_groups_too_which_spare_true_rates():
    found = [graduated("offset", experience(seed, lives=40), bandwidth=100).tests["p-value"] for seed in range(10)]
    assert np.mean([each["Kolmogorov-Smirnov"] < 0.05 for each in found]) > 0.8
    assert np.mean([each["grouped Kolmogorov-Smirnov"] < 0.05 for each in found]) <= 0.1
    assert "groups of thin cells" not in graduated("offset", experience(lives=5000)).tests.index


def test_a_comparison_shows_each_fits_tests():
    fits = [graduated("local"), graduated("brass", name="mine"), xlmort.fit(experience(), "lc")]
    table = xlmort.compare(fits)
    for fit, name in zip(fits, ("local", "mine", "lc"), strict=True):
        assert table.loc[name, ["aic", "runs", "runs p"]].tolist() == approx([fit.aic, *fit.tests.loc["runs"]])
    assert "runs" not in xlmort.compare(fits[2:])


def test_the_likelihood_ratio_of_a_frailty_allows_for_its_boundary():
    def fit(model="plat2", **options):
        return xlmort.fit(population(cohort=0.05), model, "70-89", "2000-2019", **options)

    plain, free, given, simpler = fit(), fit(frailty="gamma"), fit(frailty="gamma", variance=0.2), fit("apc")
    statistic, freedom, chance = xlmort.likelihood_ratio_test(plain, free)
    assert (statistic, freedom, chance) == approx((free.frailty["likelihood ratio"], 1, free.frailty["p-value"]))
    statistic, freedom, chance = xlmort.likelihood_ratio_test(given, free)
    assert chance == approx(stats.chi2.sf(statistic, 1))
    statistic, freedom, chance = xlmort.likelihood_ratio_test(simpler, free)
    assert chance == approx(stats.chi2.sf(statistic, [freedom - 1, freedom]).mean(), rel=1e-6, abs=0)
    for nested, general, message in ((plain, given, "fixed at 0 and 0.2"), (free, plain, "simpler model first")):
        with pytest.raises(MortError, match=message):
            xlmort.likelihood_ratio_test(nested, general)
