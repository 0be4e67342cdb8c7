"""Deaths given as rates, populations on 1 January, and sources whose years or open ages differ."""

import numpy as np
import pytest

import xlmort
from support.real import data_path, hmd, hmd_files
from xlmort import MortError


def grid(first_year, *rows, title=()):
    years = range(first_year, first_year + len(rows[0]))
    return [*([text] for text in title), ["Age", *years], *([70 + i, *row] for i, row in enumerate(rows))]


DEATHS = grid(2019, (20, 22), (30, 33))
JANUARY = ((1000, 1100, 1300), (900, 940, 1000))


def test_common_years():
    exposures = grid(2020, (1000, 1100), (900, 940))
    with pytest.raises(MortError, match="years=common for 2020"):
        xlmort.read_data(DEATHS, exposures)
    data = xlmort.read_data(DEATHS, exposures, years="common")
    assert (data.years, data.died.tolist(), data.exposed.tolist()) == (range(2020, 2021), [[22], [33]], [[1000], [900]])
    with pytest.raises(MortError, match="matching grids"):
        xlmort.read_data(DEATHS, grid(2021, (1000,), (900,)), years="common")


def test_each_years_exposure_is_the_mean_of_two_januaries():
    with pytest.raises(MortError, match="exposure=january"):
        xlmort.read_data(DEATHS, grid(2019, *JANUARY))
    data = xlmort.read_data(DEATHS, grid(2019, *JANUARY), exposure="january")
    assert (data.exposed.tolist(), data.warnings) == ([[1050, 1200], [920, 970]], ())
    assert data.source.loc["last figure"].tolist() == [33, 1000]


def test_a_year_with_no_next_january_is_left_out():
    data = xlmort.read_data(DEATHS, grid(2018, *JANUARY), exposure="january")
    assert (data.years, data.exposed.tolist()) == (range(2019, 2020), [[1200], [970]])
    assert "1 January 2021" in data.warnings[0]
    with pytest.raises(MortError, match="at least two consecutive years"):
        xlmort.read_data(DEATHS, grid(2019, (1000,), (900,)), exposure="january")


@pytest.mark.parametrize(
    ("title", "warning"),
    [
        ("Population on 1 January by age", "1 January"),
        ("Bevolking op 1 januari", "1 January"),
        ("Bevölkerung am 31. Dezember", "31 December"),
        ("Population at risk, 1 January 2019 to 31 December 2020", ""),
        ("Extracted on 1 January 2024", ""),
    ],
)
def test_a_count_on_one_day_gets_a_warning_until_the_option_settles_it(title, warning):
    exposures = grid(2019, (1000, 1100), (900, 940), title=[title])
    warnings = "".join(xlmort.read_data(DEATHS, exposures).warnings)
    assert warning in warnings and bool(warning) == bool(warnings)
    assert not xlmort.read_data(DEATHS, exposures, exposure="central").warnings


@pytest.mark.parametrize(
    ("kind", "exposure", "rate"),
    [("m", None, 0.2), ("q", None, 1 - np.exp(-0.2)), ("q", "initial", 200 / 1100), ("m", "initial", 0.2)],
)
def test_rates_give_the_deaths(kind, exposure, rate):
    at_risk = 1100 if exposure else 1000
    rows = [["Age", "Year", f"{kind}x", "Exposure"], *([age, 2020, rate, at_risk] for age in (90, 91))]
    data = xlmort.read_data(rows, deaths_are=kind, exposure=exposure)
    assert (data.died[0, 0], data.exposed[0, 0]) == pytest.approx((200, 1000))


def test_counts_given_as_rates_are_refused():
    with pytest.raises(MortError, match="too large for q"):
        xlmort.read_data(DEATHS, grid(2019, (1000, 1100), (900, 940)), deaths_are="q")


def test_open_groups_that_begin_at_different_ages():
    deaths, exposures = [[98, 30], [99, 20], ["100+", 25]], [[98, 100], ["99+", 110]]
    data = xlmort.read_data(deaths, exposures, year=2020)
    assert (data.died.tolist(), data.open_age) == ([[30], [45]], True)
    assert "both are summed into the open age group 99+" in data.warnings[0]


def test_hmd_rates_give_its_deaths_back():
    data = xlmort.read_data(
        data_path("hmd/other/CHE.Mx_1x1.txt"), hmd_files("CHE")[1], "male", deaths_are="m", years="common"
    )
    cells = np.s_[50:90, 1950:2000]
    assert data.deaths.loc[cells].to_numpy() == pytest.approx(hmd("CHE").deaths.loc[cells].to_numpy(), rel=2e-3)


def test_hmd_populations_come_close_to_its_exposures():
    files = hmd_files("BEL")[0], data_path("hmd/other/BEL.Population.txt")
    data = xlmort.read_data(*files, "male", exposure="january", years="common")
    cells = np.s_[40:85, 1922:2010]
    assert np.abs(data.exposures.loc[cells] / hmd("BEL").exposures.loc[cells] - 1).median().max() < 0.005
