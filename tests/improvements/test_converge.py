"""Convergence of an `apci` fit, and by schedules, against loops over the cells."""

import functools
import math
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.books import run
from support.real import COUNTRIES, hmd
from support.simulated import AGES, from_log_rates, population, rows, static_table

SMOOTHED = {"smooth_age": 7, "smooth_trend": 9, "smooth_period": 7, "smooth_cohort": 7}
AGE_YEARS, COHORT_YEARS = {50: 10, 60: 20, 80: 20, 95: 5}, {20: 10, 50: 40, 60: 40, 95: 5}
YEARS = np.arange(1985, 2025)


@functools.cache
def fitted(**options):
    return xlmort.fit(population(cohort=0.05), "apci", **SMOOTHED | options)


@functools.cache
def recent(**excess):
    """A steady fall of 2% a year, with these log ratios added in some years."""
    shocks = np.array([excess.get(f"in_{year}", 0) for year in YEARS])
    eta = -5.2 + 0.095 * (AGES[:, None] - 50) - 0.02 * (YEARS - 2000) + shocks
    return from_log_rates(eta, 1e6, exact=True, years=YEARS)


def between(schedule, age):
    return np.interp(age, list(schedule), list(schedule.values()))


def cubic(initial, final, elapsed, period):
    u = min(elapsed / period, 1)
    return final + (initial - final) * (1 - 3 * u**2 + 2 * u**3)


def by_a_loop(fit, rate, addition, years):
    """The two parts in these future years, from the fit's reported effects alone."""
    effects, kappa, gamma = fit.age_effects, fit.period_effects["kappa1"], fit.cohort_effects["gamma"].to_dict()
    alpha, beta = effects["alpha"].to_dict(), effects["trend"].to_dict()
    youngest, oldest, last, mean_year = min(alpha), max(alpha), kappa.index[-1], kappa.index.to_numpy().mean()

    def q(age, year, born):
        born = min(max(born, min(gamma)), max(gamma))
        return 1 - math.exp(-math.exp(alpha[age] + beta[age] * (year - mean_year) + kappa[year] + gamma[born]))

    initial = {}
    for age in range(youngest, 121):
        x, share = min(age, oldest), between({oldest: 1, 110: 0}, age)
        before, same_cohort, now = q(x, last - 1, last - 1 - x), q(x, last, last - 1 - x), q(x, last, last - x)
        initial[age] = share * (1 - same_cohort / before), share * (same_cohort - now) / before
    parts = np.zeros((2, len(initial), len(years)))
    for row, age in enumerate(initial):
        taper, period = between({85: 1, 110: 0}, age), between(AGE_YEARS, age)
        for column, year in enumerate(years):
            elapsed = year - last
            then = max(age - elapsed, youngest)
            parts[0, row, column] = cubic(initial[age][0] + addition * taper, rate * taper, elapsed, period)
            cohort = cubic(initial[then][1], 0, elapsed, between(COHORT_YEARS, then))
            parts[1, row, column] = cohort * min((120 - age) / 10, 1)
    return parts


def assert_converges(fit):
    last = fit.data.years[-1]
    scale = xlmort.converge(fit, 0.015, age_years=AGE_YEARS, cohort_years=COHORT_YEARS, addition=0.005)
    years = [last + ahead for ahead in (1, 2, 5, 9, 14, 19, 27, 39, 40)]
    age_period, cohort = by_a_loop(fit, 0.015, 0.005, years)
    for ours, theirs in ((scale.age_period, age_period), (scale.cohort, cohort), (scale.rates(), age_period + cohort)):
        assert np.abs(ours[years].to_numpy() - theirs).max() < 1e-12
    past = xlmort.improvement(fit).rates()
    assert np.abs(scale.rates().loc[past.index, past.columns] - past).max(axis=None) < 1e-12

    limits = [0.015, 0.015, 0.009, 0, 0]
    assert xlmort.q(scale, [fit.data.ages[0], 85, 95, 110, 120], last + 40).tolist() == approx(limits, abs=1e-17)
    assert xlmort.q(scale, 70, last + 200) == 0.015 and not scale.cohort[last + 40].any()

    # The cubic is level at its start: after one year of T, a part has gone under 3 / T² of its way.
    plain = xlmort.converge(fit, 0.015)
    by_age, by_cohort = plain.age_period, plain.cohort.loc[:110]
    assert ((by_age[last + 1] - by_age[last]).abs() <= 0.03 * (by_age[last + 20] - by_age[last]).abs()).all()
    before = by_cohort[last].shift().dropna()
    assert ((by_cohort[last + 1][1:] - before).abs() <= 0.0075 * before.abs()).all()
    return scale


@pytest.mark.parametrize("clip", [0, 3])
def test_a_fit_converges_as_a_plain_loop_does(clip):
    scale = assert_converges(fitted(clip=clip))
    assert not scale.warnings and not scale.excess.any(axis=None)
    assert not xlmort.apply(static_table(), scale, 2010).warnings and scale.reaches_zero


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("country", COUNTRIES)
def test_every_country_converges_as_a_plain_loop_does(country, sex):
    last = min(hmd(country, sex).years[-1], 2019)
    scale = assert_converges(xlmort.fit(hmd(country, sex), "apci", "20-100", range(last - 40, last + 1), **SMOOTHED))
    assert not [warning for warning in scale.warnings if "Convergence" in warning or "vary erratically" in warning]


def test_a_schedule_of_rates_is_not_tapered_and_a_slope_moves_the_age_period_part():
    assert xlmort.q(xlmort.converge(fitted(), {60: 0.01, 61: 0.01}), 115, 2100) == 0.01
    plain, sloped = (xlmort.converge(fitted(), 0.01, slope=slope, start=2015) for slope in (0, 0.001))
    assert (sloped.age_period - plain.age_period).loc[70, [2015, 2017]].tolist() == approx([0, 0.002 * 0.8**2])
    assert sloped.cohort.equals(plain.cohort) and xlmort.q(plain, 70, 2035) == 0.01


def test_cohorts_without_an_estimate_show_no_step():
    scale = xlmort.converge(fitted(cohort_max=1950), 0.01)
    assert not scale.cohort.loc[:68, 2019].any()


def test_grouped_ages_and_the_logit_link_converge_from_their_own_improvements():
    grouped = xlmort.read_data(population().deaths, population().exposures, group=5)
    for fit in (xlmort.fit(grouped, "apci", **SMOOTHED), fitted(link="logit")):
        scale, past = xlmort.converge(fit, 0.01), xlmort.improvement(fit)
        assert xlmort.q(scale, [63, 71], 2019).tolist() == approx(xlmort.q(past, [63, 71], 2019).tolist())


def test_a_scale_takes_schedules_and_an_addition_and_one_rate_stays_flat():
    initial = pd.Series(np.linspace(0.03, 0.01, 61), pd.Index(range(50, 111), name="age"))
    rates = {60: 0.015, 100: 0.005}
    options = {"start": 2020, "age_years": AGE_YEARS, "cohort_years": COHORT_YEARS, "addition": 0.004}
    scale = xlmort.converge(xlmort.improvement(initial), rates, **options)
    for age, elapsed in ((52, 5), (74, 4), (90, 12), (108, 3), (85, 39)):
        then = max(age - elapsed, 50)
        period = between(COHORT_YEARS, then)
        by_age = cubic(initial[age] + 0.004, between(rates, age), elapsed, between(AGE_YEARS, age))
        by_cohort = cubic(initial[then] + 0.004, between(rates, age + max(period - elapsed, 0)), elapsed, period)
        assert xlmort.q(scale, age, 2020 + elapsed) == approx((by_age + by_cohort) / 2)
    assert xlmort.q(xlmort.converge(xlmort.improvement(initial), 0.01, start=2020), 110, 2050) == 0.01


class TestPandemic:
    calm, shocked = {}, {"in_2020": 0.15, "in_2021": 0.1, "in_2023": 0.01, "in_2024": -0.01}

    @pytest.mark.parametrize("weights", [{"2020-2021": 0}, {"2020-2024": 0}, {"2020-2022": 0, 2023: 0.5}])
    def test_years_of_weight_0_leave_the_trend_and_the_years_after_them_are_smoothed(self, weights):
        calm, shocked = (
            xlmort.converge(xlmort.fit(recent(**each), "apci", weights=weights, **SMOOTHED), 0.015)
            for each in (self.calm, self.shocked)
        )
        assert np.abs(shocked.rates() - calm.rates()).max(axis=None) < 0.002
        assert shocked.start == (2019 if "2020-2024" in weights else 2024) and not shocked.warnings

    def test_an_unsmoothed_fit_passes_through_them_in_a_straight_line(self):
        fit = xlmort.fit(recent(in_2020=0.15, in_2021=0.1), "apci", weights={"2020-2021": 0})
        scale = xlmort.converge(fit, 0.015, start=2024)
        assert xlmort.q(scale, 55, [2020, 2021, 2022]).tolist() == approx([1 - math.exp(-0.02)] * 3, rel=0.01)

    def test_an_excess_gives_the_actual_deaths_and_then_halves(self):
        data = recent(in_2020=0.15, in_2021=0.1, in_2024=0.08)
        scale = xlmort.converge(xlmort.fit(data, "apci", **SMOOTHED), 0.015, half_life=2)
        before = xlmort.fit(data, "apci", None, "1985-2019", **SMOOTHED)
        base = xlmort.read_table(before.rates[2019].rename("q"), 2019)
        trend, table = (xlmort.apply(base, each) for each in (xlmort.converge(before, 0.015), scale))
        deaths = (-np.log(1 - table.rates().loc[:, 2020:2024]) * data.exposures.loc[:, 2020:]).sum()
        assert deaths.tolist() == approx(data.deaths.loc[:, 2020:].sum().tolist())
        excess = np.log(table.rates() / trend.rates()).loc[70]
        assert excess[[2026, 2028, 2100]].tolist() == approx([excess[2024] / 2, excess[2024] / 4, 0])
        assert np.abs(scale.age_period + scale.cohort + scale.excess - scale.rates()).max(axis=None) < 1e-15
        assert xlmort.q(scale, 70, 2100) == 0.015 and scale.reaches_zero

    @pytest.mark.parametrize(("last", "words"), [(0.08, r"8\.\d% above"), (-0.05, r"4\.\d% below")])
    def test_a_base_year_within_the_excess_is_warned_of_and_the_remedy_works(self, last, words):
        fit = xlmort.fit(recent(in_2020=0.15, in_2024=last), "apci", weights={"2020-2024": 0}, **SMOOTHED)
        scale, base = xlmort.converge(fit, 0.02, half_life=2), static_table()
        for each in (scale, xlmort.taper(scale, 110, 95), xlmort.converge(scale, 0.01, start=2050)):
            (warning,) = xlmort.apply(base, each, 2024).warnings
            assert re.search(words, warning) and "weights=2020-2024:0" in warning
        assert xlmort.apply(base, scale, 2026).warnings
        assert not any(xlmort.apply(base, scale, year).warnings for year in (2019, 2022, 2035))
        assert not xlmort.apply(base, xlmort.converge(scale, 0.01, start=2019), 2024).warnings
        assert "rise or fall" in xlmort.converge(scale, 0.01, start=2025).warnings[0]
        remedied = xlmort.apply(base, xlmort.converge(fit, 0.02), 2024)
        assert xlmort.q(remedied, 70, 2034) / xlmort.q(base, 70) == approx(0.98**10, rel=0.005)
        assert not remedied.warnings

    def test_a_fit_that_is_smoothed_already_is_not_told_to_be(self):
        data = recent(in_2020=0.15, in_2021=0.2, in_2022=0.1)
        assert "Raise smooth_period" in xlmort.converge(xlmort.fit(data, "apci", **SMOOTHED), 0.015).warnings[-1]
        past = xlmort.improvement(xlmort.fit(data, "apci", weights={"2020-2022": 0}, **SMOOTHED))
        assert "Give start=2019" in xlmort.converge(past, 0.015).warnings[-1]
        assert not xlmort.converge(past, 0.015, start=2019).warnings


class TestAProjectionOfASmoothedFit:
    def test_the_default_start_is_warned_of_and_the_last_fitted_year_is_not(self):
        scale = xlmort.improvement(xlmort.project(fitted()))
        assert "Add start=2019" in xlmort.converge(scale, 0.015).warnings[-1]
        assert xlmort.converge(scale, 0.015, start=2019).warnings == scale.warnings

    @pytest.mark.parametrize(("fit", "projection"), [({"smooth_period": 2}, {}), ({}, {"jump_off": "actual"})])
    def test_a_last_year_that_keeps_its_shock_is_still_warned_of(self, fit, projection):
        scale = xlmort.improvement(xlmort.project(fitted(**fit), **projection))
        assert xlmort.converge(scale, 0.015).warnings == scale.warnings
        assert "that year's random variation" in xlmort.converge(scale, 0.015, start=2019).warnings[-1]

    def test_england_and_wales(self):
        fit = xlmort.fit(hmd("GBRTENW"), "apci", "20-100", "1976-2016", **SMOOTHED)
        scale = xlmort.improvement(xlmort.project(fit))
        assert "age 75 jumps from 1.72% to 2.74%" in xlmort.converge(scale, 0.015).warnings[-1]
        assert xlmort.converge(scale, 0.015, start=2016).warnings == scale.warnings
        assert xlmort.q(xlmort.converge(fit, 0.015), 75, [2016, 2017]).tolist() == approx([0.0172, 0.0178], abs=5e-5)


@pytest.mark.parametrize(
    ("fit", "options", "words"),
    [
        ({"smooth_period": None}, {}, "that year's random variation"),
        ({"smooth_cohort": None}, {}, "vary erratically from age to age"),
        ({}, {"cohort_weight": 1}, "cohort_weight has no effect"),
        ({}, {"addition": 0.08}, "addition is 8% a year"),
        ({}, {"age_years": {50: 10, 60: 120}}, "not months"),
    ],
)
def test_warnings(fit, options, words):
    assert words in xlmort.converge(fitted(**fit), 0.015, **options).warnings[-1]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"start": 2020}, "outside the years with a fitted trend, 1976-2019"),
        ({"addition": 0.5}, "addition: is above 10%"),
        ({"cohort_years": {50: 0, 60: 10}}, "cohort_years: must be from 1 to 200"),
        ({"half_life": 2}, "the excess starts in 2020, but the fit has 1975-2019"),
        ({"half_life": 0, "excess_from": 2018}, "half_life: is in years"),
        ({"excess_from": 2018}, "needs half_life"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(xlmort.MortError, match=reason):
        xlmort.converge(fitted(), 0.015, **options)


def test_what_only_an_apci_fit_has_is_refused_of_others():
    with pytest.raises(xlmort.MortError, match="only an apci fit"):
        xlmort.converge(xlmort.fit(population(), "lc"), 0.015)
    with pytest.raises(xlmort.MortError, match="Give the fit itself"):
        xlmort.converge(xlmort.improvement(fitted()), 0.015, half_life=2)
    with pytest.raises(xlmort.MortError, match="changed after MORT_CONVERGE"):
        xlmort.taper(xlmort.converge(fitted(), 0.015), 100, 90).get("cohort")


def test_from_a_worksheet(tmp_path):
    data, smoothing = population(cohort=0.05), "; ".join(f"{name}={power}" for name, power in SMOOTHED.items())
    cells = {
        "D!A1": rows(data.deaths),
        "E!A1": rows(data.exposures),
        "A1": f'=MORT_FIT(MORT_DATA(D!A1:AT41,E!A1:AT41),"apci",,,"{smoothing}")',
        "A2": '=MORT_CONVERGE(A1,1.5%,"age_years=50:10|60-80:20|95:5; cohort_years=30; addition=60:0.5%|90:0")',
        "A3": '=MORT_GET(A2,"age_period",70,2025)+MORT_GET(A2,"cohort",70,2025)',
        "A4": '=MORT_CONVERGE(A1,1.5%,"age_years=10|20")',
    }
    done = run(tmp_path, cells)
    scale = xlmort.converge(fitted(), 0.015, age_years=AGE_YEARS, cohort_years=30, addition={60: 0.005, 90: 0})
    assert done["A3"] == approx(xlmort.q(scale, 70, 2025)) and "'10' has no age" in done["A4"]
