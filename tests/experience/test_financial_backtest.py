import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlmort
from support.portfolio import cells, fitted, force, records, split

FIGURES = ("mean", "variance", "skewness", "actual")


def by_the_paper(interest, retirement_age):
    """Equations 3 to 6 and section 2.3, for 2019, with a factor for each grade from the years before."""
    sums = split().query("year < 2019").groupby("grade")[["died", "expected"]].sum()
    lives = records().query("entry <= 2019 < exit")
    exact, male = (2019 - lives["birth"]).to_numpy(), (lives["sex"] == "M").to_numpy()
    age, part, k = exact // 1, exact % 1, np.arange(70)[:, None]
    factors = lives["grade"].map(sums["died"] / sums["expected"]).to_numpy()
    p = np.exp(-factors * ((1 - part) * force(age, male) + part * force(age + 1, male)))
    yearly = force(age + 1 + k, male) * sums["died"].sum() / sums["expected"].sum()
    paid = np.exp(yearly / 2 - yearly.cumsum(axis=0)) * (age + 1 + k >= retirement_age) * (age + 1 + k <= 120)
    owed = lives["pension"].to_numpy() * (paid * (1 + interest) ** -(k + 0.5)).sum(axis=0)
    variance = owed**2 @ (p * (1 - p))
    figures = [owed @ p, variance, owed**3 @ (p * (1 - p) * (1 - 2 * p)) / variance**1.5, owed @ (1 - lives["died"])]
    return figures, owed, p


@pytest.mark.parametrize("study", [None, "end=2018"])
def test_the_moments_are_the_papers(fund, study):
    found = fund("BACKTEST", fund.experience("grade", study), 2018, "interest=2%; retirement_age=70")
    assert [fund("GET", found, item) for item in FIGURES] == approx(by_the_paper(0.02, 70)[0])
    assert fund.warnings(found) == "None."


def test_the_skew_normal_interval_agrees_with_direct_simulation(fund):
    (_, variance, _, actual), owed, p = by_the_paper(0.02, 0)
    random = np.random.default_rng(3)
    totals = np.concatenate([(random.random((2000, len(p)), np.float32) < p) @ owed for _ in range(20)])
    for method, named in (("auto", "skew-normal"), ("simulation", "simulation")):
        options = f"interest=2%; level=95%; method={method}; paths=40000; seed=2"
        found = fund("BACKTEST", fund.experience("grade"), 2018, options)
        ends = [fund("GET", found, item) for item in ("lower", "upper")]
        assert ends == approx(np.quantile(totals, [0.025, 0.975]), abs=0.06 * variance**0.5)
        assert fund("GET", found, "percentile") == approx((totals < actual).mean(), abs=0.01)
        assert fund("GET", found, "method") == named


def test_the_interval_is_that_of_scipys_skew_normal():
    from scipy.optimize import brentq

    found = xlmort.backtest(fitted("grade"), 2018, interest=0.02)
    law = stats.skewnorm(brentq(lambda shape: stats.skewnorm.stats(shape, moments="s") - found.skewness, -50, 50))
    ends = found.mean + (law.ppf([0.05, 0.95]) - law.mean()) / law.std() * found.variance**0.5
    assert [found.lower, found.upper] == approx(ends, abs=1e-5 * found.variance**0.5)


def test_a_fund_with_one_large_pension_is_simulated(fund):
    rows = records()[:300].copy()
    rows.loc[rows.query("died == 0 and entry < 2019")["birth"].idxmax(), "pension"] = 1e6
    found = fund("BACKTEST", fund.experience(None, None, fund("MEMBERS", cells(rows))), 2018, "interest=2%")
    assert fund("GET", found, "skewness") < -1 and fund("GET", found, "method") == "simulation"
    assert "beyond a skew-normal's" in fund.warnings(found)


def test_competing_models_share_the_actual_outcome(fund):
    rivals = f"against={fund.experience('sex')}|{fund.experience('s(age)')}; interest=2%"
    models = fund.frame(fund("BACKTEST", fund.experience("grade"), 2018, rivals), "models")
    assert models.index.tolist() == ["grade", "sex", "s(age)", "single factor", "tables alone"]
    assert models["actual"].nunique() == 1 and models["mean"].nunique() == 5
    assert models.loc["sex", "mean"] == approx(
        fund("GET", fund("BACKTEST", fund.experience("sex"), 2018, "interest=2%"), "mean")
    )
    assert models["rank"].tolist() == models["rmse"].rank().tolist()


@pytest.mark.parametrize(
    ("year", "options", "message"),
    [
        (2019, None, "from 2015 to 2018"),
        (2018, "to_year=2019", "does not apply"),
        (2018, "level=90", "between 0 and 1"),
    ],
)
def test_backtests_that_cannot_be_run(fund, year, options, message):
    assert message in fund.reason("BACKTEST", fund.experience("grade", "end=2019"), year, options)


def test_the_single_factor_is_weighted_as_the_model_is(fund):
    options = f"against={fund.experience()}; interest=2%"
    models = fund.frame(fund("BACKTEST", fund.experience("sex", "weight=pension"), 2018, options), "models")
    assert models.index.tolist() == ["sex (by pension)", "single factor", "single factor (by pension)", "tables alone"]
    assert models["mean"].nunique() == 4
