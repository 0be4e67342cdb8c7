"""Liabilities on tables with one q at all ages, where every annuity is a geometric series."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.simulated import flat_table, generational_table

V = 1 / 1.02
P_MALE, P_FEMALE = 0.7, 0.8
MALE, FEMALE = flat_table(1 - P_MALE), flat_table(1 - P_FEMALE)
HUSBAND = {"sex": "M", "age": 30, "pension": 1, "spouse_age": 30, "spouse_fraction": 0.6, "married": 0.8}


def value(rows, male=MALE, female=FEMALE, **options):
    members = xlmort.read_members(pd.DataFrame(rows))
    return xlmort.liability(members, male, female, 0.02, 2026, frequency=1, **options)


def annuity_due(p):
    return 1 / (1 - V * p)


def reversion(member, spouse):
    return annuity_due(spouse) - annuity_due(member * spouse)


class TestRandomDeaths:
    def test_a_sample_of_a_large_scheme_has_the_variance_of_all_its_members(self):
        pensions, paths = np.linspace(1, 1.5, 12_000), 1000
        valued = value({"sex": "M", "age": 30, "pension": pensions}, deaths="random", paths=paths)
        first, second = ((1 - P_MALE) * v / (1 - P_MALE * v) for v in (V, V**2))
        deviation = np.sqrt((pensions**2).sum() * (second - first**2)) / (1 - V)
        assert valued.total("sd") == approx(deviation, rel=4 / np.sqrt(2 * paths))

    def test_a_year_leaves_neither_the_wife_the_husband_or_both(self):
        """The probabilities are 6%, 24%, 14% and 56%, so each of the four levels picks one outcome."""
        own, spouse = annuity_due(P_MALE), 0.6 * 0.8
        couple = own + spouse * reversion(P_MALE, P_FEMALE)
        outcomes = 1 + V * np.array([0, spouse * annuity_due(P_FEMALE), own, couple])
        at_risk = xlmort.value_at_risk(value([HUSBAND], deaths="random"), [0.03, 0.18, 0.37, 0.72], horizon=1)
        assert at_risk.tolist() == approx(outcomes - couple)

    def test_husband_and_wife_die_independently_each_by_their_own_table(self):
        years = np.arange(90)
        certain = np.cumsum(V**years)  # the value of the payments to a life that dies in each year
        probability = np.outer(*(p**years * (1 - p) for p in (P_MALE, P_FEMALE)))
        single = certain[:, None]
        married = single + 0.6 * np.maximum(certain - single, 0)
        mean, square = ((probability * (0.2 * single**k + 0.8 * married**k)).sum() for k in (1, 2))
        valued = value([HUSBAND], deaths="random", paths=100_000)
        assert [valued.total("mean"), valued.total("sd")] == approx([mean, np.sqrt(square - mean**2)], rel=0.015)

    def test_each_path_of_the_tables_is_scaled_by_the_result_of_the_deaths(self):
        paths, central = generational_table(40), generational_table()
        rows = [{"sex": "M", "age": age, "pension": 1} for age in (65, 80)]
        deaths = value(rows, central, central, deaths="random", paths=40)
        expected = value(rows, paths, paths).total("paths") * deaths.total("paths") / deaths.total()
        assert value(rows, paths, paths, deaths="random").total("paths").tolist() == approx(expected.tolist())

    def test_the_capital_shows_each_horizon_under_its_own_name(self):
        """One man in 200 outlives 14 years, and most outlive the first."""
        valued = value([{"sex": "M", "age": 30, "pension": 1}], deaths="random", paths=100_000)
        outcomes = np.array([(V ** np.arange(15)).sum(), 1 + V * annuity_due(P_MALE)])
        assert valued.capital["amount"][["run-off", "one year"]].tolist() == approx(outcomes - annuity_due(P_MALE))


@pytest.mark.parametrize(("sex", "p"), [("M", P_MALE), ("F", P_FEMALE)])
def test_a_spouse_whose_sex_is_given_has_the_table_of_that_sex(sex, p):
    valued = value([HUSBAND | {"spouse_sex": sex}])
    assert valued.members["spouse value"].item() == approx(0.6 * 0.8 * reversion(P_MALE, p))


@pytest.mark.parametrize(("sex", "spouse_sex", "spouse_age"), [("M", "F", 67), ("F", "M", 73), ("F", "F", 70)])
def test_the_age_gap_makes_the_man_the_older(sex, spouse_sex, spouse_age):
    table = generational_table()
    rows = [{"sex": sex, "age": 70, "pension": 1, "spouse_sex": spouse_sex}]
    valued = value(rows, table, table, spouse_fraction=1, age_gap=3)
    assert valued.total() == approx(xlmort.joint(table, 70, table, spouse_age, 2026, 0.02, status="last"))


def test_a_payment_in_arrears_belongs_to_the_year_that_it_ends():
    flows = value([{"sex": "M", "age": 30, "pension": 1}], timing="arrears").cashflows["cash flow"]
    assert flows[[2026, 2027, 2028]].tolist() == approx([P_MALE, P_MALE**2, P_MALE**3])
