import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import xlmort
from support import slow_but_plain
from support.simulated import flat_table, generational_table, makeham, population, projection, static_table
from xlmort import MortError

TABLE = generational_table()
RATES = slow_but_plain.rates_of(TABLE)
ages = st.integers(20 * 24, 112 * 24 - 1).map(lambda n: n / 24) | st.floats(20, 111.99)
dates = st.integers(2020 * 12, 2040 * 12).map(lambda n: n / 12) | st.floats(2020, 2040)


@given(ages, dates, st.floats(0, 60))
def test_survival_is_that_of_a_walk_through_the_squares(age, date, term):
    assert xlmort.survival(TABLE, age, date, term) == approx(slow_but_plain.survival(RATES, age, date, term), abs=1e-7)


@given(ages, dates)
def test_the_decomposition_sums_to_the_change(age, date):
    parts = xlmort.decompose(TABLE, age, date)
    later, now = (xlmort.life_expectancy(TABLE, age, year, basis="period", method="exact") for year in (date + 1, date))
    assert parts["mean_improvement"] * parts["years_lost"] + parts["covariance"] == approx(later - now, abs=1e-10)


def test_an_even_improvement_leaves_no_covariance():
    scale = xlmort.improvement([[0, 0.01], [1, 0.01]], acts_on="mu")
    parts = xlmort.decompose(xlmort.apply(static_table(1.4), scale, 2020, above="flat"), 40, 2020)
    assert parts["mean_improvement"] == approx(-np.log(0.99), rel=1e-4)
    assert abs(parts["covariance"]) < 1e-3 * parts["change"]


def test_a_constant_force_has_its_closed_forms():
    force, table = 0.3, flat_table(1 - np.exp(-0.3))
    found = xlmort.indices(table, 10.4, 2020.7)
    assert found.tolist() == approx([1 / force, 10.4 + np.log(2) / force, 1 / force, 1, 1 / force])
    p = np.exp(-force)
    assert xlmort.life_expectancy(table, 10, method="curtate") == approx(p / (1 - p))
    assert xlmort.life_expectancy(table, 10, term=2) == approx(p + p**2 + (1 - p**2) / 2)
    assert xlmort.indices(table, 10, term=1, index="median") == 11
    assert xlmort.indices(table, 10, term=0).tolist() == [0, 10, 0, 0, 0]


def test_deaths_are_uniform_in_the_year_after_the_last():
    assert xlmort.survival(static_table(), 111.2, None, 0.4) == approx(0.5)
    assert xlmort.indices(static_table(), 111).iloc[:3].tolist() == approx([0.5, 111.5, 12**-0.5])
    assert xlmort.q(static_table(), [111, 140]).tolist() == [1, 1]


def test_the_period_basis_stays_in_its_year():
    one_year = xlmort.read_table(TABLE.rates(), 2030)
    assert xlmort.life_expectancy(TABLE, 65.3, 2030.8, basis="period") == approx(xlmort.life_expectancy(one_year, 65.3))


def test_years_and_dates():
    def at(year):
        return xlmort.life_expectancy(TABLE, 65, year)

    assert at(datetime.date(2025, 12, 31)) == at(2026) == at(46023) == at("2026-01-01")
    assert at(datetime.date(2024, 7, 2)) == at(2024.5)
    for wrong in ("today", 65, [2026, 46023], None):
        with pytest.raises(MortError, match="year: "):
            at(wrong)


def test_a_column_against_a_row_gives_a_labelled_grid():
    found = xlmort.life_expectancy(TABLE, [[60], [65]], [[2025, 2030, 2035]])
    assert (found.index.name, found.columns.tolist()) == ("age", [2025, 2030, 2035])
    assert found.loc[65, 2030] == approx(xlmort.life_expectancy(TABLE, 65, 2030))
    with pytest.raises(MortError, match="ranges do not match"):
        xlmort.life_expectancy(TABLE, [60, 65], [2025, 2030, 2035])


def test_a_stat_is_of_the_value_over_the_paths():
    table = generational_table(200)
    values = xlmort.life_expectancy(table, 65, 2025, "paths")
    expected = [xlmort.life_expectancy(TABLE, 65, 2025), values.quantile(0.95), values.mean(), values.std()]
    assert xlmort.life_expectancy(table, 65, 2025, [None, 0.95, "mean", "sd"]).tolist() == approx(expected)
    for wrong, stat, message in ((TABLE, 0.95, "no simulated paths"), (table, 95, "not between 0 and 1")):
        with pytest.raises(MortError, match=message):
            xlmort.life_expectancy(wrong, 65, 2025, stat)
    with pytest.raises(MortError, match="Use MORT_Q for the paths"):
        table.rates("paths")


def test_edges_are_refused_with_the_remedy():
    with pytest.raises(MortError, match="MORT_BLEND"):
        xlmort.life_expectancy(TABLE, 19, 2025)
    for value in (xlmort.life_expectancy, lambda *given: xlmort.annuity(*given, 0.02, 40), xlmort.indices):
        with pytest.raises(MortError, match="MORT_CLOSE"):
            value(projection(), 65, 2025)
    assert xlmort.life_expectancy(projection(), 65, 2025, term=25) > 15
    with pytest.raises(MortError, match="above the ages of the data"):
        xlmort.q(population(), 95, 2000)


@pytest.mark.parametrize("age", [89.5, 90, 95])
def test_q_beyond_a_table_that_is_not_closed_is_refused(age):
    unclosed = xlmort.read_table(makeham(ages=range(20, 90)))
    assert xlmort.q(unclosed, [88.5, 89]).max() < 1
    with pytest.raises(xlmort.MortError, match="stops at age 89"):
        xlmort.q(unclosed, age)
