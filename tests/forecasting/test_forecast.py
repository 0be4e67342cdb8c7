import functools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.real import STUDY, hmd
from support.simulated import AGES, from_log_rates, grid, makeham, static_table
from xlmort import MortError

YEARS = np.arange(1980, 2025)
PANDEMIC = 0.15 * np.isin(YEARS, (2020, 2021, 2022))


def steady(years=YEARS, yearly=-0.02):
    return -5.2 + 0.095 * (AGES[:, None] - 50) + yearly * (years - 2000)


def people(eta=None, lives=1e5, years=YEARS, **options):
    return from_log_rates(steady(years) if eta is None else eta, lives, years=years, **{"exact": True, **options})


@functools.cache
def usual(**options):
    return xlmort.forecast(people(steady() + PANDEMIC), people(steady() + PANDEMIC - 0.1, 1e6), paths=2000, **options)


def log_force(table, age, year, stat=None):
    return np.log(-np.log1p(-np.asarray(xlmort.q(table, age, year, stat))))


def test_a_steady_trend_goes_on_through_the_pandemic():
    table, years = usual(), np.array([2000, 2021, 2025, 2100])
    assert log_force(table, AGES[:, None], years[None, :]) == approx(steady(years), abs=2e-3)
    chosen = table.summary[["ages", "fitted ages", "fitted years", "years weighted down", "warnings"]]
    assert chosen.tolist() == ["50-120", "50-89", "1992-2024", "2020-2022", 0]
    assert table.models["weight"].iloc[:4].tolist() == [0.25] * 4
    assert table.get("models", "forecast", "life expectancy") == approx(xlmort.life_expectancy(table, 65, 2025), 1e-4)


def test_the_oldest_ages_join_the_fitted_ones_and_improve_less():
    rates = usual().rates()
    assert (rates.diff().iloc[1:] > 0).all(axis=None)
    assert (rates[2100] / rates[2024])[[89, 100, 110, 120]].is_monotonic_increasing
    assert rates.loc[110, 2100] == approx(rates.loc[110, 2024])


def test_a_recent_change_of_trend_fades():
    faster = steady() - 0.015 * np.maximum(YEARS - 2012, 0)
    yearly = np.diff(log_force(xlmort.forecast(people(faster), paths=0), 70, np.arange(2025, 2100)))
    assert yearly[0] < yearly[-1] - 0.005
    assert -0.03 < yearly[-1] < -0.02


def test_an_implausible_model_is_dropped_and_one_that_fails_is_warned_of():
    rising = xlmort.forecast(people(steady(yearly=0.01)), people(lives=1e6), paths=0)
    assert rising.models["weight"].iloc[:4].tolist() == [0, 0, 0.5, 0.5]
    assert "rises by 1.0% a year" in rising.models["note"]["apc"]
    assert "No model gives a plausible trend" in xlmort.forecast(people(steady(yearly=0.01)), paths=0).warnings[0]
    short = xlmort.forecast(people(), people(years=np.arange(1960, 2000)), paths=0)
    assert "without saint on apc" in short.warnings[0]
    assert "the reference has the years 1960-1999" in short.warnings[0]


def test_a_fund_takes_the_trend_of_its_reference_and_a_level_of_its_own():
    years = np.arange(2023, 2028)
    fund = people(steady(years) + np.log(0.7), 300, years)
    table = xlmort.forecast(fund, people(), paths=2000)
    assert log_force(table, 75, 2050) == approx(steady(2050)[25, 0] + np.log(0.7), abs=0.01)
    assert table.summary["first forecast year"] == 2028
    deaths = fund.deaths.sum().to_numpy() @ 0.5 ** (np.arange(4, -1, -1) / 5)
    assert deaths**-0.5 < log_force(table, 75, 2027, "paths").std() < 1.5 * deaths**-0.5
    assert table.backtest.startswith("None: no forecast can be made")
    with pytest.raises(MortError, match=r"5 usable years, where a trend needs 15. Give a reference"):
        xlmort.forecast(fund)


def test_amounts_count_as_the_deaths_that_they_are_worth():
    lives = people(lives=100, exact=False)
    amounts = xlmort.read_data(20_000 * lives.deaths, 20_000 * lives.exposures)
    with pytest.raises(MortError, match="deaths a year at ages 50-89, where a trend needs 200"):
        xlmort.forecast(amounts)


def test_age_groups():
    data = people()
    grouped = xlmort.read_data(data.deaths, data.exposures, group=5)
    assert log_force(xlmort.forecast(grouped, paths=0), 72, 2040) == approx(steady(2040)[22, 0], abs=0.02)


def test_forecasts_with_one_seed_move_together():
    other = people(steady() - 0.4, exact=False, sex="female")
    first = xlmort.life_expectancy(usual(), 65, 2025, "paths")
    same, another = (xlmort.forecast(other, paths=2000, seed=seed) for seed in (1, 2))
    assert np.corrcoef(first, xlmort.life_expectancy(same, 65, 2025, "paths"))[0, 1] > 0.95
    assert abs(np.corrcoef(first, xlmort.life_expectancy(another, 65, 2025, "paths"))[0, 1]) < 0.1


def test_it_improves_a_base_table_without_keeping_the_base_years_shock():
    table = xlmort.apply(static_table(), xlmort.improvement(usual(), acts_on="mu"), 2026, above="zero")
    assert np.asarray(xlmort.q(table, 70, 2026, "paths")) == approx(makeham()[70])
    early, late = (log_force(table, 70, y, "paths") for y in (2027, 2028))
    shock = usual().dynamics["estimate"]["passing shock sd"]
    assert early.var() > shock**2
    assert np.cov(early, late)[0, 1] < 2.2 * (early.var() - shock**2)


def test_value_at_risk_and_prices():
    members = xlmort.read_members(pd.DataFrame({"sex": ["M"], "age": [65], "pension": [1000]}))
    valued = xlmort.liability(members, usual(), usual(), 0.02, 2025)
    run_off, one_year = (xlmort.value_at_risk(valued, 0.95, horizon=horizon) for horizon in ("runoff", 1))
    assert 0.2 * run_off < one_year < 0.7 * run_off
    quote = 0.95 * xlmort.q(usual(), 75, 2040)
    for method in ("exact", "plat"):
        priced = xlmort.risk_neutral(usual(), [["age", "year", "rate"], [75, 2040, quote]], method=method)
        assert xlmort.q(priced, 75, 2040) == approx(quote)


def test_jumps_are_estimated_from_the_pandemic_and_for_a_fund_from_its_reference():
    fund = people(steady(YEARS[-8:]) - 0.3, 100, YEARS[-8:])
    for table in (usual(jumps="estimate"), xlmort.forecast(fund, people(steady() + PANDEMIC), jumps="estimate")):
        found = table.dynamics["estimate"][["jump frequency", "jump size at 89"]]
        assert found.tolist() == approx([3 / 33, np.expm1(0.15)], abs=0.002)


def test_its_backtest_knows_nothing_of_the_later_years():
    broken = steady() + 0.3 * (YEARS > 2019)
    record = xlmort.forecast(people(broken), paths=0).backtest
    assert record.index.tolist() == [2004, 2009, 2014, 2019]
    assert np.log(record["actual"] / record["forecast"]).tolist() == approx([0.3] * 4, abs=0.002)
    assert not record["covered"].any()
    assert usual().backtest["covered"].all()


def test_it_is_backtested_as_a_fit_is():
    table = xlmort.forecast(people(steady() + 0.3 * (YEARS > 2014)), years="1980-2019", paths=0)
    found = xlmort.backtest(table, 2014, paths=100)
    assert [found.bias, found.rmse, found.coverage] == approx([0.3, 0.3, 0], abs=0.005)
    with pytest.raises(MortError, match="only if it comes directly from MORT_FORECAST"):
        xlmort.backtest(xlmort.adjust(table, 0.9), 2014)


def test_warnings_of_an_incomplete_year_and_of_swapped_arguments():
    half = xlmort.forecast(people(steady() - 0.7 * (YEARS == 2024)), paths=0)
    assert any("leave the year out, as in weights=2024:0" in warning for warning in half.warnings)
    assert "Give the population first" in xlmort.forecast(people(), people(lives=1000), paths=0).warnings[0]


def test_warnings_of_a_short_record_and_of_few_old_ages():
    short, young = xlmort.forecast(people(), ages="55-79", years="2000-2019", paths=0).warnings
    assert "only 20 years" in short
    assert "Ages over 79 are extrapolated" in young


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: xlmort.forecast(people(), ages="50-70"), "at least 15 ages, up to 75"),
        (lambda: xlmort.forecast(people(), years="2020-2022"), "2020-2022 have weight 0 by default"),
        (lambda: xlmort.forecast(people(lives=10), people(lives=20)), "reference: has .* deaths a year"),
        (lambda: xlmort.forecast(people(years=YEARS[:5]), people()), "no deaths at the ages 50-89 from 1992"),
        (lambda: xlmort.forecast(people(), to_year=30), "to_year: must be a calendar year"),
        (
            lambda: xlmort.forecast(xlmort.read_data(*(grid(n, np.arange(40), YEARS) for n in (5, 5000)))),
            "Give the ages to use",
        ),
    ],
)
def test_refusals(make, message):
    with pytest.raises(MortError, match=message):
        make()


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("country", ["CHE", "DNK", "ISL", "JPN", "USA"])
def test_a_real_country_has_a_plausible_century(country, sex):
    reference = xlmort.pool([hmd(each, sex) for each in STUDY if each != "GBRTENW"])
    for table in (xlmort.forecast(hmd(country, sex), each, paths=200) for each in (reference, None)):
        now, then = (xlmort.life_expectancy(table, 65, year, basis="period") for year in (2025, 2125))
        assert 17 < now < 26
        assert now + 2 < then < now + 14
        assert (table.rates().loc[::5].diff().iloc[1:] > 0).loc[:, 2025:2125].all(axis=None)
        low, high = xlmort.life_expectancy(table, 65, 2025, [0.05, 0.95])
        assert 1.5 < high - low < 4.5
