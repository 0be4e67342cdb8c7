import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlmort
from support.simulated import population
from xlmort import MortError


def test_fits_are_compared_on_common_cells_and_one_likelihood():
    data = population(cohort=0.05)
    lc, cbd, apc = (xlmort.fit(data, model) for model in ("lc", "cbd", "apc"))
    table = xlmort.compare([lc, None, cbd, apc])
    used = apc.residuals.notna().to_numpy()
    for name, rate in (("lc", -np.log1p(-lc.rates)), ("cbd", cbd.rates / (1 - cbd.rates / 2))):
        terms = stats.poisson.logpmf(data.deaths, rate * data.exposures)
        assert table.loc[name, "loglik"] == approx(terms[used].sum())
    assert table.loc["apc", ["loglik", "aic", "bic"]].tolist() == approx([apc.loglik, apc.aic, apc.bic])
    assert table["rank"].tolist() == table["bic"].rank().tolist()


def test_fits_of_other_data_are_not_compared():
    with pytest.raises(MortError, match="different data from the first"):
        xlmort.compare([xlmort.fit(population(seed), "lc") for seed in (0, 1)])


def test_likelihood_ratio():
    data = population(cohort=0.05)
    apc, plat, m7 = (xlmort.fit(data, model, link="log") for model in ("apc", "plat2", "m7"))
    statistic = 2 * (plat.loglik - apc.loglik)
    assert xlmort.likelihood_ratio_test(apc, plat).tolist() == approx([statistic, 43, stats.chi2.sf(statistic, 43)])
    for nested, general, message in (
        (plat, apc, "simpler model first"),
        (apc, m7, "not a special case"),
        (xlmort.fit(data, "lc"), plat, "different cells"),
        (xlmort.fit(data, "m6"), m7, "links differ"),
    ):
        with pytest.raises(MortError, match=message):
            xlmort.likelihood_ratio_test(nested, general)
