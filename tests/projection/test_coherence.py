import numpy as np
import pytest
from pytest import approx

import xlmort
from support.books import run
from support.real import european_trend, hmd
from support.simulated import AGES, YEARS, from_log_rates, log_rates, projection, rows, static_table
from xlmort import MortError


def straight(level, drift):
    eta = -5 + level + 0.1 * (AGES[:, None] - 50) + drift * (YEARS - 2019)
    return xlmort.project(xlmort.fit(from_log_rates(eta, exact=True), "lc"), 2100)


def test_separate_trends_cross_in_the_year_that_their_drifts_give():
    males, females = straight(0.305, -0.03), straight(0, -0.02)
    report = xlmort.coherence(males, females)
    assert (report.crossovers["year"] == 2019 + 31).all()
    assert report.summary[["converges", "ages that cross", "first crossover"]].tolist() == [False, "50-89", 2050]
    assert report.by_age["drift"].to_numpy() == approx(-0.01)
    assert report.get("ratios", 70, 2029) == approx(np.exp(0.205))
    lived = [xlmort.life_expectancy(each, 50, 2040, basis="period", term=40) for each in (males, females)]
    assert report.get("by_year", 2040) == approx(lived[0] - lived[1])
    assert xlmort.coherence(males, females, to_year=2049).crossovers == "None up to 2049."


@pytest.mark.parametrize("country", ["DNK", "CHE", "LUX", "ISL"])
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "lilee"}, {"method": "lilee", "by": "svd", "intercept": True}, {"method": "saint"}],
    ids=str,
)
def test_every_spread_settles_while_the_trend_spreads_out(country, options):
    reference = european_trend("male", "30-90", "1970-2016")
    table = xlmort.project(xlmort.spread(hmd(country), reference, **options), 2500, 200)
    middle, end = (xlmort.coherence(table, to_year=year) for year in (2260, 2500))
    assert end.converges
    assert end.by_age["end"].to_numpy() == approx(middle.by_age["end"].to_numpy(), rel=0.15)
    spreads = [report.by_age["sd of log at end"].mean() for report in (middle, end)]
    assert spreads[1] == approx(spreads[0], rel=0.2)
    trend = [np.log(np.ravel(xlmort.q(end.other, 70, year, "paths"))).std() for year in (2260, 2500)]
    assert trend[1] > 1.25 * trend[0]


def test_a_lone_projection_needs_something_to_compare_with():
    with pytest.raises(MortError, match="Give a table to compare with"):
        xlmort.coherence(projection())
    with pytest.raises(MortError, match="change over the years"):
        xlmort.coherence(static_table(), static_table(0.9))


def test_from_a_worksheet(tmp_path):
    female, male = (from_log_rates(log_rates(seed) + 0.4 * seed, seed=seed) for seed in (0, 1))
    done = run(
        tmp_path,
        {
            "Female!A1": rows(female.deaths),
            "Male!A1": rows(male.deaths),
            "Lives!A1": rows(male.exposures),
            "A1": '=MORT_FIT(MORT_DATA(Female!A1:AT41,Lives!A1:AT41),"plat2",,,"frailty=gamma; variance=0,2")',
            "A2": '=MORT_FIT(MORT_DATA(Male!A1:AT41,Lives!A1:AT41),"plat2",,,"frailty=gamma; variance=20%")',
            "A3": '=MORT_COUPLE(A1,A2,"gap=75%; half_life=25")',
            "A4": '=MORT_COHERENCE(MORT_PROJECT(A3,,20,"population=2"))',
            "A5": '=MORT_GET(A4,"by_age",70)',
            "A6": '=MORT_GET(A3,"dynamics","gap1 half-life")',
            "A7": '=MORT_GET(MORT_SPREAD(A8,MORT_PROJECT(A1),"benchmark"),"parameters")',
            "A8": "=MORT_DATA(Male!A1:AT41,Lives!A1:AT41)",
            "C1": '=MORT_GET(A4,"by_age")',
        },
    )
    fits = [xlmort.fit(each, "plat2", frailty="gamma", variance=0.2) for each in (female, male)]
    table = xlmort.project(xlmort.couple(*fits, gap=0.75, half_life=25), population=2)
    assert (done.status, done.errors, done.error_cells()) == (0, "", [])
    assert [done["A5"], done["A6"], done["A7"]] == approx([xlmort.coherence(table).get("by_age", 70), 25, 3])
