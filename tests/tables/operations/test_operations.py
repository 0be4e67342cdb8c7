import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, special

import xlmort
from support.real import hmd
from support.simulated import flat_table, generational_table, grid, makeham, population, projection, static_table
from xlmort import MortError


def on_paths(table, age, year):
    return xlmort.q(table, age, year, "paths").to_numpy()


def flat_scale(rate, ages=range(50, 90), **options):
    return xlmort.improvement(pd.Series(rate, pd.Index(ages, name="age")), **options)


class TestImprovement:
    def test_is_taken_path_by_path(self):
        table = projection()
        expected = 1 - on_paths(table, 70, 2040) / on_paths(table, 70, 2039)
        assert on_paths(xlmort.improvement(table), 70, 2040) == approx(expected)

    def test_applied_to_its_own_table_gives_that_table(self):
        table = projection(200, "plat2")
        for acts_on in ("q", "mu"):
            rebuilt = xlmort.apply(table, xlmort.improvement(table, acts_on=acts_on), 2025)
            assert on_paths(rebuilt, 60, [1990, 2060]) == approx(on_paths(table, 60, [1990, 2060]))

    def test_a_simulated_scales_last_year_is_never_carried_on(self):
        with pytest.raises(MortError, match="ends in 2150"):
            xlmort.q(xlmort.improvement(projection()), 70, 2151)


class TestTaper:
    scale = xlmort.improvement(projection())

    def test_is_linear_to_zero(self):
        tapered = xlmort.taper(self.scale, 109)
        assert on_paths(tapered, [70, 94, 109, 115], 2040) == approx(
            on_paths(self.scale, [70, 89, 89, 89], 2040) * [1, 0.75, 0, 0]
        )

    def test_anchor_shape_and_first_age(self):
        start = on_paths(self.scale, range(81, 86), 2040).mean(axis=1)
        assert on_paths(xlmort.taper(self.scale, 105, 85, anchor=5, shape="smooth"), 90, 2040) == approx(
            start * 27 / 32
        )

    def test_the_limiting_age_can_rise(self):
        tapered = xlmort.taper(flat_scale(0.018), {2014: 107, 2016: 108, 2019: 109})
        assert xlmort.q(tapered, 107, [2010, 2015, 2016, 2018, 2019, 2050]).tolist() == approx(
            [0, 0, 0.018 / 19, 0.018 / 19, 0.0018, 0.0018]
        )

    def test_must_end_above_its_start(self):
        with pytest.raises(MortError, match="above from_age, 89"):
            xlmort.taper(self.scale, 85)


class TestApply:
    def test_is_the_product_of_the_yearly_improvements_either_way(self):
        scale = xlmort.taper(xlmort.improvement(projection()), 110, anchor=3)
        table = xlmort.apply(static_table(), scale, 2022)
        for age, scale_age in ((30, 50), (70, 70), (100, 100)):
            base = xlmort.q(static_table(), age)
            assert on_paths(table, age, 2040) == approx(
                base * np.prod(1 - on_paths(scale, scale_age, range(2023, 2041)), axis=1)
            )
            assert on_paths(table, age, 2015) == approx(
                base / np.prod(1 - on_paths(scale, scale_age, range(2016, 2023)), axis=1)
            )

    def test_a_scale_that_ends_short_needs_a_decision(self):
        with pytest.raises(MortError, match="MORT_TAPER"):
            xlmort.apply(static_table(), flat_scale(0.02), 2020)
        flat, zero = (
            xlmort.q(xlmort.apply(static_table(), flat_scale(0.02), 2020, above=each), 100, 2030)
            for each in ("flat", "zero")
        )
        assert (flat / zero, zero) == approx((0.98**10, xlmort.q(static_table(), 100)))

    def test_one_stays_one_unless_the_table_is_extended(self):
        base = xlmort.read_table(makeham(ages=range(60, 108)).mask(lambda q: q.index == 107, 1))
        scale = flat_scale(0.01, range(60, 121))
        assert xlmort.q(xlmort.apply(base, scale, 2020), [107, 108], 2030).tolist() == [1, 1]
        assert xlmort.q(xlmort.apply(base, scale, 2020, extend_to=112), [107, 111, 112], 2030).tolist() == approx(
            [0.99**10] * 2 + [1]
        )
        assert xlmort.q(xlmort.apply(base, scale, 2020), 106, 1800) == 1

    def test_the_base_year(self):
        scale = xlmort.improvement(grid(0.01, range(20, 121), range(2015, 2020)))
        assert xlmort.q(xlmort.apply(xlmort.read_table(makeham(ages=range(20, 121)), 2014), scale), 60, 2015) == approx(
            0.99 * makeham()[60]
        )
        for year, message in ((None, "base_year: is needed"), (2013, "the scale starts in 2015")):
            with pytest.raises(MortError, match=message):
                xlmort.apply(static_table(), scale, year)

    def test_different_numbers_of_paths_are_refused(self):
        with pytest.raises(MortError, match="numbers of paths differ"):
            xlmort.apply(projection(200), xlmort.improvement(projection(50)), 2019)


def test_converge_follows_its_cubic_along_age_and_cohort():
    initial = pd.Series(np.linspace(0.03, 0.01, 41), pd.Index(range(60, 101), name="age"))
    scale = xlmort.converge(
        xlmort.improvement(initial), {70: 0.015, 110: 0.005}, start=2020, slope=0.001, cohort_weight=0.25
    )

    def cubic(start, end, period):
        u = 4 / period
        return end + (start - end) * (1 - 3 * u**2 + 2 * u**3) + 0.004 * (1 - u) ** 2

    expected = 0.75 * cubic(initial[74], 0.014, 10) + 0.25 * cubic(initial[70], 0.01, 20)
    assert xlmort.q(scale, 74, [2019, 2024, 2040, 2200]).tolist() == approx([initial[74], expected, 0.014, 0.014])


class TestClose:
    ages = np.arange(80, 90)

    @pytest.mark.parametrize("method", ["kannisto", "thatcher"])
    def test_a_logistic_force_is_continued_exactly(self, method):
        q = pd.Series(-np.expm1(-special.expit(-11 + 0.11 * np.arange(60, 121))), pd.Index(range(60, 121), name="age"))
        assert xlmort.close(xlmort.read_table(q.loc[:92]), method).rates().iloc[:, 0].to_numpy() == approx(q.to_numpy())

    def test_kannisto_is_least_squares_on_each_path(self):
        logits = special.logit(-np.log1p(-on_paths(projection(), self.ages, 2050)))
        slope, level = np.polyfit(self.ages, logits.T, 1)
        assert on_paths(xlmort.close(projection()), 100, 2050) == approx(-np.expm1(-special.expit(level + 100 * slope)))

    def test_thatcher_maximises_the_likelihood_on_the_latest_exposures(self):
        table = projection(200, "plat2")
        force, exposures = -np.log1p(-xlmort.q(table, self.ages, 2019)), population().exposures.loc[80:, 2019]

        def loss(line):
            mu = special.expit(line[0] + line[1] * (self.ages - 85))
            return -(exposures * (force * np.log(mu) - mu)).sum()

        level, slope = optimize.minimize(
            loss, [-2, 0.1], method="Nelder-Mead", options={"xatol": 1e-10, "fatol": 1e-12}
        ).x
        assert xlmort.q(xlmort.close(table, "thatcher"), 100, 2019) == approx(
            -np.expm1(-special.expit(level + 15 * slope)), rel=1e-6
        )

    def test_denuit_goderniaux(self):
        c = sm.OLS(np.log(xlmort.q(projection(), self.ages, 2030).to_numpy()), (130.0 - self.ages) ** 2).fit().params[0]
        assert xlmort.q(xlmort.close(projection(), "denuit", to_age=130), [100, 130], 2030).tolist() == approx(
            [np.exp(900 * c), 1]
        )

    def test_join_level_starts_from_the_last_rate(self):
        logits = special.logit(
            -np.log1p(-xlmort.q(xlmort.close(projection(200, "plat2"), join="level"), [89, 90, 91], 2019))
        )
        assert np.diff(logits, 2) == approx(0, abs=1e-12)

    def test_needs_ages_to_fit(self):
        with pytest.raises(MortError, match="two or more of the table's ages"):
            xlmort.close(xlmort.read_table(makeham(ages=range(20, 80))))


def test_blend():
    young, old = flat_table(0.01, range(20, 71)), flat_table(0.05, range(50, 111))
    assert xlmort.q(xlmort.blend(young, old, 50, 60), [20, 50, 55, 60]).tolist() == approx([0.01, 0.01, 0.03, 0.05])
    assert xlmort.q(xlmort.blend(young, old, 65), [64, 65]).tolist() == [0.01, 0.05]
    assert on_paths(xlmort.blend(young, projection(), 50), 40, 2050) == approx(0.01)


@pytest.mark.parametrize(
    ("young", "old", "join", "message"),
    [
        ((50, 89), (60, 110), (85, 95), "young table ends at age 89, .* up to age 94. Set to_age to 90 or less"),
        ((50, 89), (60, 110), (95,), "a splice at 95 needs it up to age 94. Set from_age to 90 or less"),
        ((50, 89), (20, 110), (50,), "young table starts at age 50, .* Set from_age to 51 or more"),
        ((50, 89), (60, 110), (55, 70), "old table starts at age 60, .* Set from_age to 59 or more"),
        ((50, 89), (60, 80), (70, 85), "old table ends at age 80, .* Set to_age to 80 or less"),
    ],
)
def test_a_blend_outside_either_table_names_the_age_to_change(young, old, join, message):
    tables = (xlmort.read_table([[age, 0.03] for age in range(first, last + 1)]) for first, last in (young, old))
    with pytest.raises(MortError, match=message):
        xlmort.blend(*tables, *join)


class TestAdjust:
    table = generational_table()

    def test_factors_and_shifts(self):
        q = xlmort.q(self.table, [70, 72], 2030).to_numpy()
        assert xlmort.q(xlmort.adjust(self.table, 0.9, 2), 70, 2030) == approx(0.9 * q[1])
        assert xlmort.q(xlmort.adjust(self.table, {60: 0.8, 80: 1.0}, acts_on="mu"), 70, 2030) == approx(
            1 - (1 - q[0]) ** 0.9
        )
        assert xlmort.life_expectancy(xlmort.adjust(static_table(), age_shift=-3), 68) == approx(
            xlmort.life_expectancy(static_table(), 65)
        )

    def test_one_is_kept_and_never_passed(self):
        closed = xlmort.read_table([[108, 0.9], [109, 1.0]])
        assert xlmort.q(xlmort.adjust(closed, shock="longevity"), [108, 109]).tolist() == approx([0.72, 1])
        assert xlmort.q(xlmort.adjust(closed, shock="mortality"), 108) == 1

    def test_a_catastrophe_lasts_twelve_months(self):
        base = flat_table(0.001)
        assert xlmort.q(
            xlmort.adjust(base, shock="catastrophe", start=2026), 40, [2025, 2026, 2027]
        ).tolist() == approx([0.001, 0.0025, 0.001])
        shocked = xlmort.adjust(base, shock="catastrophe", start="2026-07-02")
        assert xlmort.survival(shocked, 40, "2026-07-02", 5) / xlmort.survival(base, 40, 2026, 5) == approx(
            1 - 0.0015, abs=3e-6
        )


def test_a_converged_projection_keeps_each_paths_shocks_about_the_new_centre():
    scale = xlmort.improvement(projection())
    converged = xlmort.converge(scale, 0.01)
    assert xlmort.q(converged, 70, [2020, 2060]).tolist() == approx([xlmort.q(scale, 70, 2020), 0.01])
    assert on_paths(converged, 70, 2060) - 0.01 == approx(on_paths(scale, 70, 2060) - xlmort.q(scale, 70, 2060))
    assert "that year's random variation" in xlmort.converge(scale, 0.01, start=2019).warnings[-1]


def test_a_base_year_before_an_actual_jump_off_is_pointed_out():
    scale = xlmort.improvement(xlmort.project(xlmort.fit(population(), "lc"), jump_off="actual"))
    early, late = (xlmort.apply(static_table(), scale, year, above="flat") for year in (2013, 2019))
    assert "jump_off=actual" in early.warnings[-1] and not late.warnings


@pytest.mark.parametrize("method", ["kannisto", "thatcher"])
def test_wild_paths_can_be_closed(method):
    table = xlmort.close(xlmort.project(xlmort.fit(hmd("ISL"), "plat", "60-100", "1970-2019"), None, 1000), method)
    assert 15 < xlmort.annuity(table, 65, 2026, 0.02, stat=0.95) < 25
