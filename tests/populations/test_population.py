import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.real import data_path, hmd, hmd_files
from support.simulated import grid, population, rows
from xlmort import MortError

DEATHS, EXPOSURES = population().deaths.iloc[:6, :5], population().exposures.iloc[:6, :5]


def constant(rate, lives, years, name):
    ages = range(60, 63)
    return xlmort.read_data(grid(np.multiply(rate, lives), ages, years), grid(lives, ages, years), name=name)


def test_grids_either_way_round_and_a_list_give_the_same():
    listed = pd.DataFrame({"Deaths": DEATHS.stack(), "Exposure": EXPOSURES.stack()}).reset_index()
    both_sexes = pd.concat([listed.assign(Sex="M"), listed.assign(Sex="F", Deaths=1)]).sample(frac=1, random_state=0)
    for arguments in (
        (rows(DEATHS), rows(EXPOSURES)),
        (rows(DEATHS.T), rows(EXPOSURES)),
        (listed,),
        (both_sexes, None, "male"),
    ):
        data = xlmort.read_data(*arguments)
        assert data.deaths.equals(DEATHS) and data.exposures.equals(EXPOSURES)


def test_initial_exposures_lose_half_the_deaths():
    assert xlmort.read_data(DEATHS, EXPOSURES, exposure="initial").exposures.equals(EXPOSURES - DEATHS / 2)


def test_age_groups_are_read_by_their_labels():
    labels = pd.Index(["0", "1-4", "5-9", "10-14", "15-19", "20+"], name="age")
    data = xlmort.read_data(DEATHS.set_axis(labels), EXPOSURES.set_axis(labels))
    assert data.cut("1-14", None).deaths.index.tolist() == ["1-4", "5-9", "10-14"]
    with pytest.raises(MortError, match="cuts through an age group"):
        data.cut("2-14", None)
    with pytest.raises(MortError, match="skip 10-14"):
        xlmort.read_data(DEATHS.set_axis(labels).drop("10-14"), EXPOSURES.set_axis(labels).drop("10-14"))


@pytest.mark.parametrize(
    ("deaths", "exposures", "message"),
    [
        (DEATHS, EXPOSURES.iloc[1:], "ages 50-55 but the exposures 51-55"),
        (EXPOSURES, DEATHS, "more deaths than years of exposure"),
        (DEATHS / EXPOSURES, EXPOSURES, "look like death rates"),
        (-DEATHS, EXPOSURES, r"row 50, column 1975 \(age 50, year 1975\) is negative"),
        (DEATHS.drop(52), EXPOSURES.drop(52), "ages skip 52"),
        (DEATHS.iloc[[0, 1, 1]], EXPOSURES, "appears twice"),
        (DEATHS, None, "two arguments"),
    ],
)
def test_mistaken_data_are_refused(deaths, exposures, message):
    with pytest.raises(MortError, match=message):
        xlmort.read_data(deaths, exposures)


def test_deaths_given_twice_are_warned_of():
    assert "every death rate is 1" in xlmort.read_data(DEATHS, DEATHS).warnings[0]


def test_hmd_files_picked_by_mistake():
    deaths, exposures = hmd_files("CHE")
    for arguments, message in (
        ((exposures, deaths, "male"), "holds exposure to risk, not deaths"),
        ((data_path("hmd/other/CHE.Mx_1x1.txt"), exposures, "male"), "MORT_TABLE"),
        ((deaths, data_path("hmd/other/BEL.Population.txt"), "male"), "holds population size"),
        ((deaths, hmd_files("AUT")[1], "male"), "of Switzerland but the exposures of Austria"),
        ((deaths, exposures), "Say which sex"),
    ):
        with pytest.raises(MortError, match=message):
            xlmort.read_data(*arguments)


def test_belgiums_missing_war_years_are_bridged():
    fit = xlmort.fit(hmd("BEL"), "lc", "50-89", "1900-1939")
    assert "1914-1918" in fit.warnings[0]
    before, during, after = xlmort.q(xlmort.project(fit), 70, [1913, 1916, 1919])
    assert min(before, after) < during < max(before, after)


class TestPool:
    first, second = constant(0.01, 1000, range(2000, 2006), "A"), constant(0.04, 3000, range(2002, 2009), "B")

    def test_sums_over_the_common_years_and_says_who_cut_them(self):
        pooled = xlmort.pool([self.first, None, self.second])
        assert pooled.rates.to_numpy() == approx(130 / 4000)
        assert pooled.warnings == (
            "The pool is cut to the years 2002-2005 by B from 2002 and by A to 2005. Give years=2002-2005 to confirm.",
        )
        with pytest.raises(MortError, match="A has 2000-2005"):
            pooled.cut(None, "2002-2008")

    def test_unequal_periods(self):
        assert xlmort.pool([self.first, self.second], years="all").rates.loc[60, [2000, 2003, 2008]].tolist() == approx(
            [0.01, 0.0325, 0.04]
        )

    def test_weights(self):
        assert xlmort.pool([self.first, self.second], [3, 1]).rates.to_numpy() == approx(0.025)
        shared = xlmort.pool([self.first, self.second], [3, 1], weights_are="shares")
        assert (shared.rates.iloc[0, 0], shared.exposures.iloc[0, 0]) == approx((0.0175, 4000))
        with pytest.raises(MortError, match="each population needs a weight"):
            xlmort.pool([self.first, self.second], [1, np.nan])

    def test_frontier_takes_each_year_from_the_longest_lived(self):
        years = range(2000, 2003)
        rivals = [constant(np.array([0.01, 0.03, 0.01]), 1000, years, "A"), constant(0.02, 5000, years, "B")]
        assert xlmort.pool(rivals, method="frontier").exposures.loc[61].tolist() == [1000, 5000, 1000]

    def test_a_missing_cell_is_missing_in_the_pool(self):
        deaths = self.first.deaths
        deaths.loc[61, 2003] = np.nan
        pooled = xlmort.pool([xlmort.read_data(deaths, self.first.exposures), self.second])
        assert pooled.rates.isna().sum().sum() == 1

    def test_a_population_given_twice_is_pointed_out(self):
        assert "A is in the pool more than once" in xlmort.pool([self.first, self.first]).warnings[0]
