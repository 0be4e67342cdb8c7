import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.real import hmd
from support.simulated import AGES, YEARS, from_log_rates, log_rates, population, projection
from xlmort import MortError
from xlmort.core import paths


def log_force(table, age, year, stat="paths"):
    return np.log(-np.log1p(-np.asarray(xlmort.q(table, age, year, stat))))


@pytest.fixture(scope="module")
def lc():
    return xlmort.fit(population(), "lc")


def test_the_central_path_continues_the_mean_change(lc):
    table, kappa, (alpha, beta) = xlmort.project(lc), lc.period_effects["kappa1"], lc.age_effects.loc[70]
    assert table.rates().loc[:, :2019].to_numpy() == approx(lc.rates.to_numpy())
    assert log_force(table, 70, 2049, None) == approx(alpha + beta * (kappa[2019] + 30 * kappa.diff().mean()))
    assert table.rates().columns[-1] == 2019 + 125


@pytest.mark.parametrize(("uncertainty", "drift_error"), [("process", 0), ("coefficients", 30**2 / 44)])
def test_a_random_walk_has_its_closed_form_mean_and_variance(lc, uncertainty, drift_error):
    table = xlmort.project(lc, 2049, 40_000, uncertainty=uncertainty)
    simulated = log_force(table, 70, 2049)
    variance = lc.age_effects.loc[70, "beta1"] ** 2 * lc.period_effects["kappa1"].diff().var() * (30 + drift_error)
    assert simulated.mean() == approx(log_force(table, 70, 2049, None), abs=4 * np.sqrt(variance / 40_000))
    assert simulated.var() == approx(variance, rel=4 * np.sqrt(2 / 40_000))


def test_plat2_has_its_closed_form_variance():
    table = xlmort.project(xlmort.fit(population(cohort=0.05), "plat2"), 2049, 40_000)
    value, steps, loading = table.dynamics["estimate"], np.arange(30), 69.5 - 55
    walk, reverting = value["kappa1 sd"], loading * value["kappa2 sd"] * value["kappa2 ar1"] ** steps
    period = (walk**2 + reverting**2 + 2 * value["kappa1 kappa2 correlation"] * walk * reverting).sum()
    cohort = value["gamma sd"] ** 2 * (value["gamma ar1"] ** (2 * np.arange(2049 - 55 - 1966))).sum()
    assert log_force(table, 55, 2049).var() == approx(period + cohort, rel=4 * np.sqrt(2 / 40_000))


def test_each_kind_of_uncertainty_widens_the_band():
    fit = xlmort.fit(population(lives=5000), "lc")
    kinds = ("process", "coefficients", "parameter", "bootstrap")
    tables = [xlmort.project(fit, 2060, 2000, uncertainty=kind, refits=100) for kind in kinds]
    process, coefficients, parameter, bootstrap = (log_force(table, 52, 2060).std() for table in tables)
    assert 1.2 * process < coefficients < parameter
    assert bootstrap > coefficients
    assert len({xlmort.q(table, 52, 2060) for table in tables}) == 1
    # In a fitted year the bootstrap and the normal approximation describe the same error.
    assert log_force(tables[3], 52, 2000).std() == approx(log_force(tables[2], 52, 2000).std(), rel=0.35)


@pytest.mark.slow
def test_ninety_per_cent_intervals_cover_about_ninety_per_cent():
    covered, years = [], np.arange(1975, 2035)
    for seed in range(250):
        truth = log_rates(seed, years=years)
        fit = xlmort.fit(from_log_rates(truth[:, :45], 3e5, seed), "lc")
        low, high = log_force(
            xlmort.project(fit, 2034, 500, seed=seed, uncertainty="parameter"), 70, 2034, [0.05, 0.95]
        )
        covered.append(low < truth[20, -1] < high)
    assert np.mean(covered) == approx(0.9, abs=2.5 * np.sqrt(0.09 / 250))


@pytest.mark.parametrize("uncertainty", ["process", "parameter", "bootstrap"])
def test_fewer_paths_or_years_are_the_start_of_more(uncertainty):
    fit = xlmort.fit(population(cohort=0.05), "plat2")
    few, many = (
        xlmort.project(fit, end, number, uncertainty=uncertainty, refits=10)
        for end, number in ((2040, 300), (2100, 2500))
    )
    assert log_force(few, 55, 2040) == approx(log_force(many, 55, 2040)[:300], abs=1e-12)


def test_results_do_not_depend_on_the_block_size(monkeypatch):
    table = xlmort.close(projection(1200, "plat2"), "thatcher")
    wide = xlmort.annuity(table, 65.3, 2025.5, 0.02, stat="paths")
    monkeypatch.setattr(paths, "NUMBERS_PER_BLOCK", 5000)
    assert xlmort.annuity(table, 65.3, 2025.5, 0.02, stat="paths").to_numpy() == approx(wide.to_numpy(), abs=1e-11)


def test_another_process_draws_the_same_paths():
    code = "import xlmort; from support.simulated import projection; print(xlmort.q(projection(), 70, 2050, 0.9))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[1], text=True)
    assert float(printed) == xlmort.q(projection(), 70, 2050, 0.9) != xlmort.q(projection(seed=2), 70, 2050, 0.9)


def test_one_seed_moves_two_populations_together():
    one, other = (xlmort.project(xlmort.fit(population(seed), "lc"), 2050, 100) for seed in (0, 1))
    assert np.corrcoef(log_force(one, 70, 2050), log_force(other, 70, 2050))[0, 1] == approx(1)


@pytest.mark.parametrize("options", [{"clip": 3}, {"clip": 6}, {"cohort_max": 1945}])
def test_no_false_step_in_the_first_projected_year(options):
    scale = xlmort.improvement(
        xlmort.project(xlmort.fit(hmd("USA"), "plat2", "50-89", "1971-2009", **options), 2020, 2000)
    )
    for stat in (None, "sd"):
        first, second = xlmort.q(scale, np.arange(50, 58)[:, None], [[2010, 2011]], stat).to_numpy().T
        assert first[:-1] == approx(second[1:], abs=0.002)


def test_jump_off_from_actual_rates(lc):
    fitted, actual = (xlmort.project(lc, jump_off=start) for start in ("fitted", "actual"))
    assert xlmort.q(actual, AGES, 2019).to_numpy() == approx(xlmort.q(population(), AGES, 2019).to_numpy())
    gaps = log_force(actual, 70, [2019, 2060], None) - log_force(fitted, 70, [2019, 2060], None)
    assert gaps[1] == approx(gaps[0]) != 0


def test_uniform_deaths_conversion(lc):
    m = np.exp(log_force(xlmort.project(lc), 85, 2030, None))
    assert xlmort.q(xlmort.project(lc, q="udd"), 85, 2030) == approx(m / (1 + m / 2))


class TestPandemic:
    excess = 0.15 * (YEARS == 2017) + 0.12 * (YEARS == 2018) + 0.08 * (YEARS == 2019)
    data = from_log_rates(log_rates() + excess, 1e6)

    def test_years_of_weight_zero_set_nothing(self):
        weighted = xlmort.project(xlmort.fit(self.data, "lc", weights={"2017-2019": 0}), 2050, 200)
        shortened = xlmort.project(xlmort.fit(self.data, "lc", years="1975-2016"), 2050, 200)
        assert log_force(weighted, 70, 2050) == approx(log_force(shortened, 70, 2050), abs=1e-6)

    def test_the_walk_steps_across_a_gap(self):
        fit = xlmort.fit(self.data, "lc", weights={"2017-2018": 0})
        kappa, found = fit.period_effects["kappa1"].drop([2017, 2018]), xlmort.project(fit).dynamics["estimate"]
        gaps, drift = np.diff(kappa.index), (kappa[2019] - kappa[1975]) / 44
        assert found["kappa1 drift"] == approx(drift)
        assert found["kappa1 sd"] ** 2 == approx(((np.diff(kappa) - gaps * drift) ** 2 / gaps).sum() / (len(gaps) - 1))

    def test_an_excess_halves_in_its_half_life(self):
        fit = xlmort.fit(self.data, "lc", weights={"2017-2019": 0})
        fading, plain = xlmort.project(fit, half_life=2, excess_from=2017), xlmort.project(fit)
        gaps = log_force(fading, 70, [2019, 2021, 2023], None) - log_force(plain, 70, [2019, 2021, 2023], None)
        assert gaps == approx(gaps[0] * np.array([1, 0.5, 0.25]))
        assert xlmort.q(fading, 70, 2018) == approx(xlmort.q(fit, 70, 2018))

    @pytest.mark.parametrize("model", ["lc", "plat2"])
    def test_swiss_data(self, model):
        def table(last, weights=None):
            return xlmort.project(xlmort.fit(hmd("CHE"), model, "50-89", (1971, last), weights=weights), 2060, 4000)

        weighted = table(2023, {"2020-2022": 0})
        assert log_force(weighted, 80, 2053).std() == approx(log_force(table(2019), 80, 2049).std(), rel=0.1)
        assert log_force(table(2023), 80, 2053).std() > 1.2 * log_force(weighted, 80, 2053).std()
        none, some, full = (log_force(table(2020, {2020: weight}), 80, 2040, None) for weight in (0, 0.15, 1))
        assert (some - none) / (full - none) == approx(0.15, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to_year": 50}, "calendar year from 2020"),
        ({"paths": -1}, "paths: must be"),
        ({"lookback": 1990}, "number of the latest values"),
        ({"orders": ["0,1,0", "1,0,0"]}, "has 2 orders"),
        ({"orders": ["walk"]}, "is not an ARIMA order"),
        ({"spread": "restricted"}, "for a MORT_SPREAD fit"),
        ({"half_life": 1}, "a year of the fit"),
    ],
)
def test_refusals(lc, options, message):
    with pytest.raises(MortError, match=message):
        xlmort.project(lc, **options)


def test_implausibly_wide_paths_are_pointed_out(lc):
    erratic = xlmort.fit(from_log_rates(log_rates(volatility=0.3) - 2), "lc")
    assert "over 5 times today's" in xlmort.project(erratic, None, 200).warnings[-1]
    assert not xlmort.project(lc, None, 200).warnings


def test_a_future_pace_far_from_the_past_is_pointed_out():
    fast = xlmort.fit(from_log_rates(log_rates(drift=-0.03, volatility=0.001), exact=True), "lc")
    assert not xlmort.project(fast).warnings
    (warning,) = xlmort.project(fast, orders=["0,1,0 no drift"]).warnings
    assert "at age 60-69" in warning and "of 0.0% a year to 2044, after a fall of 3.2% a year in 1975-2019" in warning


def test_a_cohort_model_that_adds_years_to_life_expectancy_is_pointed_out():
    plain, cohorts = (xlmort.project(xlmort.fit(hmd("IRL"), model, "20-89", "1970-2016")) for model in ("lc", "m7"))
    expectancy, wild = (xlmort.life_expectancy(xlmort.close(each), 65, 2017) for each in (plain, cohorts))
    assert wild > expectancy + 10
    assert any("Mortality at age" in each for each in cohorts.warnings)
    assert not any("Mortality at age" in each for each in plain.warnings)


def test_the_recipe_names_the_seed_and_the_choices_left_to_their_defaults():
    inputs = xlmort.project(xlmort.fit(population(), "lc"), paths=10).recipe["inputs"]
    assert "seed = 1; jump_off = fitted; uncertainty = process" in inputs[3] and "where" not in inputs[1]


@pytest.mark.parametrize("last_age", [104, 105])
def test_projected_fits_and_graduations_are_closed_alike(last_age):
    ages, years = range(95, last_age + 1), range(2008, 2020)
    noise = np.random.default_rng(0).poisson
    rows = [
        [year, age, noise(3000 * 1.05 ** (age - 95) * 0.99 ** (year - 2008)), 1e4] for year in years for age in ages
    ]
    data = xlmort.read_data([["year", "age", "deaths", "exposure"], *rows])
    for model in (xlmort.fit(data, "lc"), xlmort.graduate(data, bandwidth=4, degree=1)):
        table = xlmort.project(model, 2030)
        assert (table.ages, table.listed, table.closes_at) == (ages, range(2008, 2031), last_age + 1)
        assert table.is_closed == (last_age == 105)
