"""An option that can have no effect gets a warning, and one that acts gets none."""

import pytest

import xlmort
from support.simulated import population


def idle(result):
    return [warning.split()[2] for warning in result.warnings if " has no effect " in warning]


@pytest.fixture(scope="module")
def lc():
    return xlmort.fit(population(), "lc")


@pytest.mark.parametrize(
    ("model", "options", "expected"),
    [
        ("lc", {"weights": {"2020-2022": 0}}, ["weights"]),
        ("lc", {"weights": {2018: 0, 2202: 0}}, ["weights"]),
        ("lc", {"weights": {(20, 2010): 0}}, ["weights"]),
        ("lc", {"weights": {2019: 0, 2020: 0, "2021-2022": 0.5}}, []),
        ("plat2", {"cohort_max": 2000, "cohort_min": 1800}, ["cohort_min", "cohort_max"]),
        ("plat2", {"cohort_max": 1945}, []),
        ("apc", {"cohort_trend": "zero"}, ["cohort_trend"]),
        ("rh", {"cohort_trend": "zero"}, []),
    ],
)
def test_of_a_fit(model, options, expected):
    assert idle(xlmort.fit(population(), model, **options)) == expected


@pytest.mark.parametrize(
    ("paths", "options", "expected"),
    [
        (0, {"uncertainty": "bootstrap", "refits": 5}, ["uncertainty", "refits"]),
        (10, {"uncertainty": "parameter", "refits": 5}, ["refits"]),
        (10, {"uncertainty": "bootstrap", "refits": 2}, []),
        (0, {"seed": 7, "uncertainty": "process"}, []),
        (0, {"estimate": "sur"}, ["estimate"]),
    ],
)
def test_of_a_projection(lc, paths, options, expected):
    assert idle(xlmort.project(lc, paths=paths, **options)) == expected


def test_of_a_spread(lc):
    assert idle(xlmort.spread(population(), lc, "saint", weights={2020: 0})) == ["weights"]
    assert idle(xlmort.project(xlmort.spread(population(), lc, factors=0), spread_order=2)) == ["spread_order"]


def test_of_a_graduation():
    local = xlmort.graduate(population(), ages="70-80", years="2010-2019", bandwidth=5, degree=1)
    assert idle(xlmort.project(local, paths=5, orders=["0,1,0"], refits=2)) == ["refits"]
    assert idle(xlmort.project(local, paths=5, orders=["0,1,0"], refits=2, uncertainty="parameter")) == []


def test_of_a_price(lc):
    assert idle(xlmort.risk_neutral(xlmort.project(lc), prices=[0.1], method="plat")) == ["method"]


def test_a_backtest_does_not_warn_of_the_years_that_it_leaves_out():
    fit = xlmort.fit(population(), "plat2", weights={2018: 0}, cohort_max=1950)
    assert idle(xlmort.backtest(fit, 2000, paths=100)) == []
    assert idle(xlmort.backtest(fit, 2000, paths=100, refits=5)) == ["refits"]
