"""Rules of increase on one annuity: against sums written out, and the ways of writing a rule."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import xlmort
from support.random_scheme import RULES, increases
from support.simulated import flat_table, static_table
from xlmort import MortError

TABLE = static_table()


def rules(**cells):
    return xlmort.read_increases([["name", *cells], ["rule", *cells.values()]])


def annuity(date=2026, defer=None, **options):
    return xlmort.annuity(TABLE, 60, date, 0.03, defer, None, 12, **options)


def test_an_increase_is_the_growth_of_the_twelve_months_before_it():
    curve = xlmort.read_curve([[1, 0.06], [2, 0.04], [3, 0.02]], per=1)
    rates = rules(index=curve, floor=0, cap=0.05).rates["rule"]
    assert rates[:3].tolist() == approx([0.05, 1.04**2 / 1.06 - 1, 0])
    in_july = rules(index=curve, date="07-01")
    paid = xlmort.annuity(flat_table(1e-12), 60, 2026, 0, None, 2, 2, escalation="rule", increases=in_july)
    assert paid == approx((1 + 2 * 1.06 + 1.06 * 1.04) / 2)


@pytest.mark.parametrize("bounds", [{"floor": 0, "cap": 0.05}, {"cap": 0.025}, {"floor": 0.03}])
def test_a_volatility_gives_the_mean_of_a_lognormal_index_held_between_its_bounds(bounds):
    ratios = 1.03 * np.exp(0.02 * stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000) - 0.02**2 / 2)
    expected = np.clip(ratios - 1, bounds.get("floor"), bounds.get("cap")).mean()
    assert rules(index=0.03, volatility=0.02, **bounds).rates["rule"][1] == approx(expected, abs=1e-7)


def test_a_cap_over_the_deferment_lets_low_years_make_room_for_high_ones():
    curve = xlmort.read_curve([[1, 0.06], [2, 0.03]], per=1)
    growth = [
        annuity(defer=2, revaluation="rule", increases=rules(index=curve, cap=0.04, over=over)) / annuity(defer=2)
        for over in (None, "deferment")
    ]
    assert growth == approx([1.04 * 1.03**2 / 1.06, 1.03**2])


@pytest.mark.parametrize(
    "day", ["04-01", "1 April", "April 1", "1-Apr", "2024-04-01", 46113, datetime.date(2020, 4, 1)]
)
def test_april_increases_come_nine_months_sooner_than_the_anniversary(day):
    months = np.arange(12 * 52)
    alive = xlmort.survival(TABLE, 60, 2026, months / 12).to_numpy()
    expected = (1.03 ** ((months + 9) // 12 - months / 12) * alive).sum() / 12
    assert annuity("2025-12-31", escalation=0.03, increase_date=day) == approx(expected, rel=1e-12)


@pytest.mark.parametrize(("date", "day"), [("2028-02-01", "1 Feb"), ("2026-04-01", "04-01"), ("2026-06-30", "06-30")])
def test_an_increase_on_the_valuation_date_is_already_in_the_pension(date, day):
    assert annuity(date, escalation=0.03, increase_date=day) == approx(annuity(date, escalation=0.03), rel=1e-12)


@pytest.mark.parametrize(
    "form", [{"method": "woolhouse"}, {"timing": "continuous"}, {"timing": "mid", "method": "udd"}]
)
@pytest.mark.parametrize("rule", ["lpi5", "lpi25"])
def test_a_member_is_worth_the_annuity_in_every_form(form, rule):
    ages = np.linspace(57.01, 57.02, 6)
    options = {"escalation": rule, "revaluation": "deferred", "increases": increases(), "guarantee": 5, **form}
    members = xlmort.read_members(pd.DataFrame({"age": ages, "pension": 1, "retirement_age": 62.5}))
    valued = xlmort.liability(members, TABLE, TABLE, 0.03, "2026-05-20", frequency=12, **options)
    expected = xlmort.annuity(TABLE, ages, "2026-05-20", 0.03, 62.5 - ages, None, 12, **options)
    assert valued.members["value"].tolist() == approx(expected.tolist(), rel=1e-8)
    exact = xlmort.annuity(
        TABLE, ages[0], "2026-05-20", 0.03, 62.5 - ages[0], None, 12, **options | {"method": "exact"}
    )
    assert expected.iloc[0] == approx(exact, rel=5e-4)


def test_an_election_at_retirement_is_a_joint_annuity_bought_then():
    terms = {"frequency": 12, "status": "last", "fraction": 0.5}
    deferred = xlmort.joint(TABLE, 55, TABLE, 52, 2026, 0.03, 10, spouse_cover="retired", **terms)
    member, spouse = (xlmort.survival(TABLE, age, 2026, 10) for age in (55, 52))
    single, couple = (
        xlmort.annuity(TABLE, 65, 2036, 0.03, frequency=12),
        xlmort.joint(TABLE, 65, TABLE, 62, 2036, 0.03, **terms),
    )
    assert deferred == approx(member * (spouse * couple + (1 - spouse) * single) / 1.03**10)


def test_the_rules_are_shown_as_they_were_read():
    shown = increases().rules
    assert shown.index.tolist() == list(RULES)
    assert shown.loc["lpi5", ["cap", "date", "over"]].tolist() == [0.05, "1 April", "year"]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: rules(index=0.03, cap=5), "cap of rule: 5 is 100% or more"),
        (lambda: rules(index="CPI"), "index: needs a rate or a curve, not 'CPI'"),
        (lambda: rules(index=None, cap=0.05), "has no index"),
        (lambda: rules(index=0.03, floor=0.05, cap=0), "floor is above the cap"),
        (lambda: rules(index=0.03, caps=0.05), "Did you mean 'cap'"),
        (lambda: rules(index=0.03, date="01/04"), "not a day of the year"),
        (lambda: rules(index=0.03, date="31-03"), "month-day"),
        (lambda: rules(index=0.03, date=4), "not a day of the year"),
        (lambda: rules(index=0.03, over="leaving"), "Valid: year, deferment"),
        (lambda: xlmort.read_increases([["a", 0.02]]), "needs a row of headers"),
        (lambda: xlmort.read_increases([["name", "index"], ["a", 0], ["A", 0]]), "two rules are named"),
        (lambda: annuity(escalation="lpi5"), "add increases="),
        (lambda: annuity(escalation="lpi 6", increases=increases()), "Did you mean 'lpi5'"),
        (lambda: annuity(None, escalation=0.02, increase_date="04-01"), "year: is blank"),
    ],
)
def test_a_refusal_names_the_cause(slip, message):
    with pytest.raises(MortError, match=message):
        slip()


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"cap": 0.5}, "cap of rule is 50% a year"),
        ({"cap": 0.05, "volatility": 0.5}, "volatility of rule is 50%"),
        ({"volatility": 0.01}, "has no effect"),
        ({"date": "01-04"}, "read as 4 January. If you mean 1 April"),
        ({"date": datetime.date(2026, 6, 4)}, "read as 4 June. If you mean 6 April"),
        ({"floor": 0, "cap": 0}, "leave the cell blank"),
    ],
)
def test_a_likely_slip_gets_a_warning(cells, warning):
    assert warning in rules(index=0.03, **cells).warnings[0]


@pytest.mark.parametrize("day", ["4 January", "01-01", "04-06", "01-15"])
def test_a_day_that_is_not_likely_to_be_turned_round_gets_no_warning(day):
    assert not rules(index=0.03, date=day).warnings


def test_a_day_of_increase_with_yearly_payments_gets_a_warning():
    with pytest.warns(xlmort.MortWarning, match="their day makes little or no difference"):
        xlmort.annuity(TABLE, 65, 2026, 0.03, timing="mid", escalation=0.03, increase_date="04-01")
