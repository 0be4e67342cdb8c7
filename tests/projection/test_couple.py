import functools

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import xlmort
from support.real import european_trend, hmd
from support.simulated import AGES, from_log_rates, neighbour, trend_fit
from xlmort import MortError

LEVEL = xlmort.Model("level", [np.ones_like])


@functools.cache
def sexes(model="level", years=45, corrections=(-0.05, 0.15), seed=0):
    """Fits of two populations whose levels follow the error-correction model, with a long-run gap of -0.4."""
    years, levels = np.arange(2020 - years, 2020), [np.array([0.0, 0.6])]
    for shock in np.random.default_rng(seed).multivariate_normal([0, 0], [[4e-4, 3e-4], [3e-4, 4e-4]], len(years) - 1):
        levels.append(levels[-1] - 0.01 + np.array(corrections) * (levels[-1] @ [1, -1] + 0.4) + shock)
    etas = [-4 + (0.09 + 0.001 * i) * (AGES[:, None] - 69.5) + own for i, own in enumerate(np.transpose(levels))]
    data = [from_log_rates(eta, 1e8, i, years=years, name=f"sex {i}") for i, eta in enumerate(etas)]
    return [xlmort.fit(each, LEVEL if model == LEVEL.name else model) for each in data]


def log_force(table, year, age=70, stat="paths"):
    return np.log(-np.log1p(-np.ravel(xlmort.q(table, age, year, stat))))


def both(couple, to_year=2060, paths=0, **options):
    return [xlmort.project(couple, to_year, paths, population=number, **options) for number in (1, 2)]


def gaps(couple, to_year=2400):
    return np.log(xlmort.coherence(xlmort.project(couple, to_year, population=1)).by_year()["mean ratio"])


@pytest.mark.parametrize("uncertainty", ["process", "coefficients"])
def test_correlated_fits_keep_their_own_distributions_and_move_together_as_they_did(uncertainty):
    fits = sexes(corrections=(0, 0))
    first, second = both(xlmort.couple(*fits), 2100, 4000, uncertainty=uncertainty)
    alone = [xlmort.project(fit, 2100, 4000, uncertainty=uncertainty) for fit in fits]
    assert log_force(first, 2100) == approx(log_force(alone[0], 2100))
    assert second.rates().equals(alone[1].rates())
    assert log_force(second, 2100).std() == approx(log_force(alone[1], 2100).std(), rel=0.05)
    past = np.corrcoef([np.diff(fit.period_effects["kappa1"]) for fit in fits])[0, 1]
    assert second.get("dynamics", "first kappa1 second kappa1 correlation") == approx(past)
    assert np.corrcoef(log_force(first, 2100), log_force(second, 2100))[0, 1] == approx(past, abs=0.025)


def test_a_long_history_gives_back_the_error_correction_model():
    found = xlmort.couple(*sexes(years=400), link="cointegrated").dynamics["estimate"]
    assert found[["gap1 a first", "gap1 a second"]].tolist() == approx([-0.05, 0.15], abs=0.07)
    assert found["gap1 ar1"] == approx(0.8, abs=0.05)
    assert found[["gap1 long run", "gap1 common drift"]].tolist() == [approx(-0.4, abs=0.02), approx(-0.01, abs=0.002)]


def test_the_estimates_are_those_of_least_squares():
    fits = sexes()
    one, other = (np.log(-np.log1p(-fit.rates)).mean().to_numpy() for fit in fits)
    design = sm.add_constant((one - other)[:-1])
    (b1, a1), (b2, a2) = (sm.OLS(np.diff(each), design).fit().params for each in (one, other))
    couple = xlmort.couple(*fits, link="cointegrated")
    names = ["gap1 a first", "gap1 a second", "gap1 long run"]
    assert couple.dynamics["estimate"][names].tolist() == approx([a1, a2, (b2 - b1) / (a1 - a2)])
    steps = [np.log(-np.log1p(-table.rates())).mean().diff()[2020] for table in both(couple)]
    assert steps == approx([b1 + a1 * (one - other)[-1], b2 + a2 * (one - other)[-1]])


@pytest.mark.parametrize("model", ["level", "lc"])
def test_a_half_life_of_25_years_halves_the_excess_gap_in_25_years(model):
    couple = xlmort.couple(*sexes(model), gap=0.75, half_life=25)
    gap = gaps(couple)
    excess = gap - 0.75 * gap[2019]
    assert [excess[2044], excess[2069], excess[2400]] == approx([excess[2019] / 2, excess[2019] / 4, 0], abs=1e-5)
    assert both(couple)[0].rates().to_numpy() == approx(xlmort.project(sexes(model)[0], 2060).rates().to_numpy())


def test_either_setting_may_be_left_to_the_data():
    slow = gaps(xlmort.couple(*sexes(), half_life=100)).diff()
    assert slow[2120] == approx(slow[2020] / 2)
    assert gaps(xlmort.couple(*sexes(), gap=0))[2400] == approx(0, abs=1e-6)


@pytest.mark.parametrize("uncertainty", ["process", "parameter", "bootstrap"])
def test_tied_paths_stay_together_while_correlated_ones_part(uncertainty):
    def spread_of_gap(**link):
        first, second = both(xlmort.couple(*sexes("cbd"), **link), 2400, 300, uncertainty=uncertainty, refits=5)
        return [(log_force(first, year) - log_force(second, year)).std() for year in (2100, 2400)]

    tied, loose = spread_of_gap(gap=0.9, half_life=10), spread_of_gap()
    assert tied[1] == approx(tied[0], rel=0.2)
    assert loose[1] > 1.8 * loose[0]


def test_two_spreads_from_one_reference_share_its_paths():
    fits = [xlmort.spread(neighbour(seed), trend_fit(), "lilee") for seed in (1, 2)]
    first, second = both(xlmort.couple(*fits), 2300, 500)
    assert (log_force(first, 2300) - log_force(second, 2300)).std() < 0.1 < 0.25 < log_force(first, 2300).std()
    with pytest.raises(MortError, match="already ties them together"):
        xlmort.couple(*fits, link="cointegrated")


@pytest.mark.parametrize(("model", "method"), [("lc", "lilee"), ("plat2", "saint"), ("m7", "svd")])
def test_a_liability_on_both_sexes_lies_between_independence_and_lockstep(model, method):
    fits = [
        xlmort.spread(hmd("DNK", sex), european_trend(sex, "55-90", "1970-2016", model), method)
        for sex in ("female", "male")
    ]

    def values(table):
        return np.ravel(xlmort.annuity(table, 65, 2020, 0.02, term=25, stat="paths"))

    together = both(xlmort.couple(*fits), 2050, 1000)
    apart = [xlmort.project(fit, 2050, 1000, seed=seed) for seed, fit in enumerate(fits)]
    risks = [sum(map(values, tables)).std() for tables in (apart, together)]
    assert 1.1 * risks[0] < risks[1] < sum(values(table).std() for table in together)
    tied = both(xlmort.couple(*fits, gap=0.75, half_life=25), 2050, 200, uncertainty="parameter")
    assert np.corrcoef([values(table) for table in tied])[0, 1] > 0.4
    assert xlmort.q(tied[1], 70, 2017) == approx(xlmort.q(apart[1], 70, 2017), rel=0.02)


def test_a_couple_is_backtested_priced_and_shocked_for_one_year():
    couple = xlmort.couple(*sexes(), gap=1, half_life=10)
    assert xlmort.backtest(couple, 2009, population=2, paths=100).rmse < 0.15
    first, second = (xlmort.close(table) for table in both(couple, 2090, 300))
    assert xlmort.q(xlmort.risk_neutral(second, prices=[0.2, 0]), 70, 2040) < xlmort.q(second, 70, 2040)
    members = xlmort.read_members([["sex", "age", "pension"], ["m", 65, 1], ["f", 65, 1]])
    valuation = xlmort.liability(members, second, first, 0.02, 2020, frequency=1)
    assert 0 < xlmort.value_at_risk(valuation, horizon="1") < xlmort.value_at_risk(valuation)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xlmort.project(xlmort.couple(*sexes())), "population=1 for sex 0 or population=2"),
        (lambda: xlmort.project(sexes()[0], population=1), "single fit"),
        (lambda: xlmort.q(xlmort.couple(*sexes()), 70, 2000), "holds two fits"),
        (lambda: xlmort.couple(sexes()[0], sexes()[0]), "the same fit"),
        (lambda: xlmort.couple(*sexes(), gap=75), "such as 75%"),
        (lambda: xlmort.couple(*sexes(), link="correlated", half_life=25), "cannot be combined with link=correlated"),
        (lambda: xlmort.couple(sexes()[0], sexes("lc")[1], gap=1), "same model"),
        (lambda: xlmort.couple(*sexes("apci"), gap=1), "no one index"),
        (
            lambda: xlmort.project(xlmort.couple(*sexes(), gap=1), population=1, orders=["1,1,0"]),
            "Remove the options orders",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(call, message):
    with pytest.raises(MortError, match=message):
        call()
