"""A population that ends in an open age group, fitted, projected and closed."""

import numpy as np
import pytest

import xlmort

AGES, YEARS = np.arange(60, 121), np.arange(2000, 2020)


def force(year):
    return (0.0004 + 0.00002 * 1.1**AGES) * 0.985 ** (year - 2000) * (1 + 0.01 * np.sin(year))


def expectancy(year, age):
    mu = force(year)[age - 60 :]
    return (np.exp(mu - np.cumsum(mu)) * -np.expm1(-mu) / mu).sum()


@pytest.fixture(scope="module")
def data():
    rows = [["year", "age", "deaths", "exposure"]]
    for year in YEARS.tolist():
        rows += [[year, age, 1e5 * mu, 1e5] for age, mu in zip(range(60, 85), force(year), strict=False)]
        rows.append([year, "85+", 1e5 / expectancy(year, 85), 1e5])
    return xlmort.read_data(rows)


def period(table, age, year, stat=None):
    return xlmort.life_expectancy(table, age, year, stat, method="exact", basis="period")


def test_the_projection_is_continued_and_closing_keeps_it(data):
    table = xlmort.close(xlmort.project(xlmort.fit(data, "lc"), paths=50))
    for age in (65, 85):
        assert period(table, age, 2019) == pytest.approx(expectancy(2019, age), abs=0.01)
    assert period(table, 85, 2040, "sd") > 0
    assert any("85+ is an open age group" in warning for warning in table.warnings)


def test_a_model_that_is_smooth_in_age_keeps_the_groups_own_rate(data):
    table = xlmort.project(xlmort.fit(data, "cbd"))
    assert period(table, 85, 2010) == pytest.approx(expectancy(2010, 85), rel=0.01)


def test_a_graduation_is_continued_too(data):
    table = xlmort.project(xlmort.graduate(data, bandwidth=5, degree=1))
    assert period(table, 85, 2010) == pytest.approx(expectancy(2010, 85), rel=0.02)


def test_a_fit_that_stops_before_the_group_is_not_continued(data):
    assert not xlmort.project(xlmort.fit(data, "lc", "60-84")).is_closed
