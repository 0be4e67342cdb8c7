import numpy as np
import pytest
from pytest import approx

import xlmort
from support.simulated import AGES, from_log_rates, log_rates, static_table, trend_fit
from xlmort import MortError


def forces(table, age, year, stat="paths"):
    return -np.log1p(-np.asarray(xlmort.q(table, age, year, stat)))


def projected(jumps=None, fit=None):
    return xlmort.project(fit or trend_fit(), 2060, 2000, jumps=jumps)


def excess(table, plain, age, year):
    return np.round(forces(table, age, year) / forces(plain, age, year) - 1, 9)


def test_a_jump_has_the_given_chance_and_size_and_lasts_one_year():
    table, plain = projected("10%|60:10%|80:30%"), projected()
    first, second = (excess(table, plain, 70, year) for year in (2030, 2031))
    assert set(first) == {0, 0.2}
    assert [(first > 0).mean(), (second[first > 0] > 0).mean()] == approx([0.1, 0.1], abs=0.04)
    assert [excess(table, plain, age, 2030).max() for age in (50, 89)] == [0.1, 0.3]
    assert not excess(table, plain, 70, 2019).any()
    assert table.rates().equals(plain.rates())


def test_a_jump_in_a_base_year_is_not_kept_for_ever():
    table, plain = (
        xlmort.apply(static_table(), xlmort.taper(xlmort.improvement(each, acts_on="mu"), 108), 2025)
        for each in (projected((0.2, 0.5)), projected())
    )
    assert set(excess(table, plain, 70, 2040)) == {0, 0.5}
    assert np.median(excess(table, plain, 95, 2027)) == 0
    assert excess(table, plain, 95, 2027).min() == 0


def test_they_are_estimated_from_the_years_weighted_down():
    years = np.arange(1985, 2025)
    eta = log_rates(years=years, volatility=0) + np.outer(np.log(1.1 + (AGES - 50) / 390), np.isin(years, (2020, 2021)))
    fit = xlmort.fit(from_log_rates(eta, exact=True, years=years), "lc", weights={"2020-2022": 0})
    found = projected("estimate", fit).dynamics["estimate"]
    assert found[["jump frequency", "jump size at 50", "jump size at 89"]].tolist() == approx([2 / 40, 0.1, 0.2], 1e-4)
    assert projected("1%", fit).dynamics["estimate"][["jump frequency", "jump size at 89"]].tolist() == approx(
        [0.01, 0.2], 1e-4
    )


@pytest.mark.parametrize(
    ("jumps", "message"),
    [
        ("estimate", "no year that is weighted down"),
        ("2|15%", "under 100%"),
        ("2%|1%|3%", "an age each"),
        ("2%|-5:9%", "ages must"),
        ("x", "'x'"),
    ],
)
def test_refusals(jumps, message):
    with pytest.raises(MortError, match=message):
        projected(jumps)


def test_warnings():
    assert "For 15%, write 15%" in projected("2%|15").warnings[0]
    assert "For 0.5%, write 0.5%" in projected("0.5|15%").warnings[0]
    assert "no effect without paths" in xlmort.project(trend_fit(), jumps="2%|15%").warnings[0]
