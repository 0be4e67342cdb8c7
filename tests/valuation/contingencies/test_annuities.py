import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import xlmort
from support import slow_but_plain
from support.real import data_path
from support.simulated import flat_table, generational_table, static_table
from xlmort import MortError
from xlmort.core.warnings import collecting

TABLE, OTHER = generational_table(), generational_table(factor=0.7)
ages = st.integers(20 * 24, 112 * 24 - 1).map(lambda n: n / 24) | st.floats(20, 111.99)
dates = st.integers(2020 * 12, 2040 * 12).map(lambda n: n / 12) | st.floats(2020, 2040)
rates = st.floats(-0.02, 0.08)
frequencies = st.sampled_from([1, 2, 4, 12, 13, 52])
timings = st.sampled_from(["advance", "arrears", "mid", "continuous"])
methods = st.sampled_from(["exact", "udd", "woolhouse"])


@given(ages, dates, st.floats(0.1, 50))
def test_an_assurance_at_no_interest_is_one(age, date, term):
    assert xlmort.assurance(TABLE, age, date, 0) == approx(1, abs=1e-12)
    assert xlmort.assurance(TABLE, age, date, 0, term, kind="endowment") == approx(1, abs=1e-12)


@given(ages, dates, rates)
def test_an_assurance_is_one_less_the_discount_on_an_annuity(age, date, rate):
    expected = 1 - rate / (1 + rate) * xlmort.annuity(TABLE, age, date, rate)
    assert xlmort.assurance(TABLE, age, date, rate) == approx(expected, abs=1e-8)


@given(ages, dates, rates, frequencies, timings, methods, st.integers(0, 95))
def test_temporary_plus_deferred_is_whole_life(age, date, rate, frequency, timing, method, years):
    def value(defer, term):
        return xlmort.annuity(TABLE, age, date, rate, defer, term, frequency, timing=timing, method=method)

    assert value(0, years) + value(years, None) == approx(value(0, None), abs=1e-8)


@given(ages, ages, dates, rates, frequencies, timings, methods)
def test_joint_plus_last_survivor_is_the_two_single_lives(age, age2, date, rate, frequency, timing, method):
    terms = {"frequency": frequency, "timing": timing, "method": method, "escalation": 0.01}
    first, second = xlmort.annuity(TABLE, age, date, rate, **terms), xlmort.annuity(OTHER, age2, date, rate, **terms)
    joint, last, reversion = (
        xlmort.joint(TABLE, age, OTHER, age2, date, rate, status=status, **terms)
        for status in ("joint", "last", "reversion")
    )
    assert (joint + last, first + reversion) == approx((first + second, last), abs=1e-7)


@pytest.mark.parametrize(("timing", "delay"), [("advance", 0), ("mid", 0.5), ("arrears", 1)])
def test_every_feature_together_against_a_sum_by_hand(timing, delay):
    q, total = slow_but_plain.rates_of(TABLE), 0
    for quarter in range(4 * 20):
        time = 7.3 + (quarter + delay) / 4
        alive = slow_but_plain.survival(q, 58.6, 2025.2, 7.3 if quarter < 20 else time)
        total += 1.015**7.3 * 1.02 ** (quarter // 4) / 4 * 0.995**-time * alive
    options = {"timing": timing, "guarantee": 5, "escalation": 0.02, "revaluation": 0.015}
    assert xlmort.annuity(TABLE, 58.6, 2025.2, -0.005, 7.3, 20, 4, **options) == approx(total, rel=1e-10)


def test_the_textbook_relations_within_a_year():
    table, rate = static_table(), 0.05
    yearly, discount = xlmort.annuity(table, 65, None, rate), rate / (1 + rate)
    monthly_rate, monthly_discount = 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - 1.05 ** (-1 / 12))
    alpha, beta = (
        rate * discount / (monthly_rate * monthly_discount),
        (rate - monthly_rate) / (monthly_rate * monthly_discount),
    )
    assert xlmort.annuity(table, 65, None, rate, frequency=12, method="udd") == approx(alpha * yearly - beta)
    assert xlmort.annuity(table, 65, None, rate, frequency=12, method="woolhouse") == approx(yearly - 11 / 24)
    assert xlmort.annuity(flat_table(1 - np.exp(-0.3)), 5.5, 2020.3, rate, timing="continuous") == approx(
        1 / (0.3 + np.log(1.05))
    )


def test_a_guarantee_outlasts_the_table():
    assert xlmort.annuity(static_table(), 110, None, 0, guarantee=10) == approx(10)


def test_the_mid_year_convention_on_a_curve():
    """Geometric means of the yearly discount factors, and of the yearly chances of survival."""
    zero = np.linspace(0.01, 0.03, 60)
    factors = np.append(1, (1 + zero) ** -np.arange(1, 61))
    p = 1 - np.array([xlmort.q(TABLE, 65 + k, 2025 + k) for k in range(46)])
    expected = np.sqrt(factors[:46] * factors[1:47]) @ (np.cumprod(p) / np.sqrt(p))
    curve = xlmort.read_curve(list(zip(range(1, 61), zero, strict=True)))
    assert xlmort.annuity(TABLE, 65, 2025, curve, term=46, timing="mid") == approx(expected)


def test_a_curves_last_forward_rate_continues():
    curve = xlmort.read_curve([["Term", "1y", "2y", "5y"], ["Rate", 0.01, 0.02, 0.03]])
    forward = (1.03**5 / 1.02**2) ** (1 / 3)
    value = xlmort.assurance(flat_table(0.0), 20, None, curve, [0.5, 3, 10], kind="survival")
    assert value.tolist() == approx([1.01**-0.5, 1.02**-2 / forward, 1.03**-5 / forward**5])


def test_published_curves():
    eiopa = data_path("curves/EIOPA_RFR_20251231_Term_Structures.xlsx")
    rates = xlmort.read_curve(eiopa, sheet="RFR_spot_no_VA", column="Euro").rates["rate"]
    assert (rates[1], rates[150]) == (0.02076, 0.03305)
    danish = data_path("curves/rfr_danish_fsa.csv")
    assert xlmort.read_curve(danish, date="2016-01-04", per=100).rates["rate"][1] == approx(0.00436)
    for source, options, message in (
        (eiopa, {"sheet": "RFR_spot_no_VA"}, "Choose one"),
        (danish, {"date": "2016-01-04"}, "per=100"),
        (danish, {"date": "2016-01-03"}, "no curve on that date"),
    ):
        with pytest.raises(MortError, match=message):
            xlmort.read_curve(source, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"interest": 2}, "Write 2% as 0.02"),
        ({"frequency": 0.5}, "payments a year"),
        ({"defer": -1}, "defer: -1 is negative"),
        ({"term": 2040}, "not a calendar year"),
        ({"term": 2.5, "method": "woolhouse"}, "whole years"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(MortError, match=message):
        xlmort.annuity(TABLE, 65, 2025, **{"interest": 0.02, **arguments})


def test_a_curves_terms_are_found_by_their_header():
    rows = [["No", "Term (months)", "rate"], [1, 6, 0.01], [2, 24, 0.02], [3, 120, 0.03]]
    assert xlmort.read_curve(rows).rates["rate"].to_dict() == {0.5: 0.01, 2: 0.02, 10: 0.03}


def test_a_retirement_age_given_as_the_deferment_gets_one_warning():
    for value in (
        lambda: xlmort.annuity(TABLE, 45, 2025, 0.02, 65),
        lambda: xlmort.annuity(TABLE, np.linspace(45, 60, 200), 2025, 0.02, 65, frequency=52),
        lambda: xlmort.joint(TABLE, 45, OTHER, 42, 2025, 0.02, 65),
    ):
        with pytest.warns(xlmort.MortWarning, match="start at age 110.*pension from age 65, give 20") as raised:
            value()
        assert len(raised) == 1


@pytest.mark.parametrize(
    ("age", "defer", "term"), [(45, 20, None), (20, 65, None), (40, 50, None), (45, range(70), None), (45, 60, 1)]
)
def test_long_deferments_that_are_meant_get_no_warning(age, defer, term):
    with collecting() as warnings:
        xlmort.annuity(TABLE, age, 2025, 0.02, np.array(defer), term)
    assert not warnings
