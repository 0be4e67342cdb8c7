import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import xlmort
from support.real import data_path, hmd
from support.simulated import generational_table, grid, static_table
from xlmort import MortError

AGES, YEARS = np.arange(20, 106), np.arange(2012, 2020)
REGRESSORS = np.column_stack([np.interp(AGES, [knot, knot + 20], [1, 0]) for knot in (40, 60, 80)])


def forces(table):
    return -np.log1p(-np.asarray(xlmort.q(table, AGES[:, None], YEARS[None, :])))


def company(betas, seed=0, lives=2e4, youngest=20):
    exposures = lives * np.exp(-(((AGES - 55) / 25) ** 2))[:, None] * (youngest <= AGES)[:, None] * np.ones(len(YEARS))
    deaths = np.random.default_rng(seed).poisson(
        exposures * forces(generational_table()) * np.exp(REGRESSORS @ betas)[:, None]
    )
    return xlmort.read_data(grid(deaths, AGES, YEARS), grid(exposures, AGES, YEARS))


def test_the_regressions_and_their_tests_are_those_of_statsmodels():
    data = company([0.4, -0.3, 0])
    fit = xlmort.spread(data, generational_table(), "benchmark")
    expected = (data.exposed * forces(generational_table()))[:, -5:].ravel()
    one, two, three = (
        sm.GLM(
            data.died[:, -5:].ravel(), np.repeat(REGRESSORS[:, :n], 5, axis=0), sm.families.Poisson(), exposure=expected
        ).fit()
        for n in (1, 2, 3)
    )
    assert fit.coefficients["before testing"].to_numpy() == approx(three.params)
    assert fit.coefficients["estimate"].to_numpy() == approx([*two.params, 0])
    assert fit.coefficients["standard error"].to_numpy()[:2] == approx(two.bse, rel=1e-5)
    assert fit.selection["statistic"].tolist()[1:] == approx([2 * (three.llf - two.llf), 2 * (two.llf - one.llf)])
    assert fit.selection["rejected"].tolist() == [True, False, True]
    assert (fit.loglik, fit.parameters, fit.data.years) == (approx(two.llf), 2, range(2015, 2020))


@pytest.mark.parametrize(
    ("betas", "kept"), [([0, 0, 0], 0), ([0.6, 0, 0], 1), ([0, -0.3, 0], 2), ([0, 0, -0.2], 3)], ids=str
)
def test_the_tests_keep_what_the_company_needs(betas, kept):
    assert xlmort.spread(company(betas), generational_table(), "benchmark").parameters == kept


def test_the_company_s_table_has_the_benchmark_s_improvements_ages_and_paths():
    benchmark = generational_table(20)
    fit = xlmort.spread(company([0.2, -0.1, -0.2]), benchmark, "benchmark")
    table = xlmort.project(fit)
    ratio = np.exp(REGRESSORS[70 - 20] @ fit.coefficients["estimate"])
    own, theirs = (np.log1p(-np.ravel(xlmort.q(each, 70, 2060, "paths"))) for each in (table, benchmark))
    assert own == approx(ratio * theirs)
    assert xlmort.q(table, 103, 2060) == approx(xlmort.q(benchmark, 103, 2060))
    assert xlmort.annuity(table, 65, 2026, 0.02) > xlmort.annuity(benchmark, 65, 2026, 0.02)
    assert xlmort.coherence(table).converges
    assert xlmort.project(fit, 2050).years[-1] == 2050
    with pytest.raises(MortError, match="from its benchmark, which has 20"):
        xlmort.project(fit, paths=100)
    with pytest.raises(MortError, match="follows its benchmark"):
        xlmort.project(fit, jump_off="actual")


def test_a_fund_of_pensioners_has_no_first_regressor():
    fit = xlmort.spread(company([0, -0.3, -0.2], youngest=65), generational_table(), "benchmark")
    assert fit.selection.index[0] == "beta2 = beta3 = 0"
    assert fit.coefficients["estimate"].tolist() == approx([0, -0.3, -0.2], abs=0.12)
    assert fit.warnings == generational_table().warnings


def test_a_benchmark_without_improvements_says_so():
    table = xlmort.project(xlmort.spread(company([0, 0, 0]), static_table(), "benchmark"))
    assert "no improvements" in table.warnings[-1]


def test_the_danish_files_give_the_supervisor_s_formula():
    files = [data_path(f"tables/dk_fsa/Benchmark_{name}2012.csv") for name in ("doedelighed", "levetidsforbedringer")]
    level = xlmort.read_table(files[0], 2012, rates="mu", sex="male")
    benchmark = xlmort.apply(level, xlmort.improvement(files[1], acts_on="mu", sex="male"), above="flat")
    data = hmd("DNK").cut("20-100", "2008-2012")
    fit = xlmort.spread(data, benchmark, "benchmark")
    mu, reduction = (pd.read_csv(file, sep=";", decimal=",", index_col=0)["Maend"] for file in files)
    expected = sum(data.exposures[2012 + h] * mu * (1 - reduction) ** h for h in range(-4, 1)).sum()
    assert fit.summary["actual / benchmark deaths"] == approx(data.died.sum() / expected)
    force = mu[70] * (1 - reduction[70]) ** 28 * np.exp(REGRESSORS[70 - 20] @ fit.coefficients["estimate"])
    assert xlmort.q(xlmort.project(fit), 70, 2040) == approx(-np.expm1(-force))
