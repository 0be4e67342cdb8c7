"""Solvency II shocks that start on a date, against a day-by-day product of survival probabilities."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort

AGES = np.arange(0, 121)
Q = np.append(np.minimum(1 - np.exp(-(0.0003 + 0.00003 * 1.1 ** AGES[:-1])), 0.7), 1)
BASE = xlmort.read_table(pd.Series(Q, pd.Index(AGES, name="age"), name="q"))
FLAT = xlmort.improvement(pd.Series(0.02, pd.Index(AGES, name="age"), name="improvement"))
SHOCKED = {"longevity": 0.8 * Q, "mortality": 1.15 * Q, "catastrophe": Q + 0.0015}


def survival_by_steps(shock, start, age, date, term, steps=400):
    elapsed = (np.arange(round(term * steps)) + 0.5) / steps
    is_on = (date + elapsed > start) & ((shock != "catastrophe") | (date + elapsed < start + 1))
    ages = (age + elapsed).astype(int)
    return np.prod((1 - np.where(is_on, SHOCKED[shock][ages], Q[ages])) ** (1 / steps))


@pytest.mark.parametrize("shock", SHOCKED)
@pytest.mark.parametrize(("age", "date"), [(85, 2026), (85.25, 2025.5), (85, 2026.75), (70.6, 2026.9), (85, 2027.8)])
def test_a_shock_acts_from_its_start_and_not_before(shock, age, date):
    table, terms = xlmort.adjust(BASE, shock=shock, start=2026.75), [0.25, 0.5, 1, 3.5]
    expected = [survival_by_steps(shock, 2026.75, age, date, term) for term in terms]
    assert list(xlmort.survival(table, age, date, terms)) == approx(expected, rel=1e-10)
    assert xlmort.q(table, age, date) == approx(1 - expected[2], rel=1e-9)


def test_a_shock_from_30_december_barely_touches_that_year():
    late, next_day = (xlmort.adjust(BASE, shock="longevity", start=day) for day in ("2026-12-30", "2026-12-31"))
    assert xlmort.q(late, 65, 2026) == approx(0.01488, abs=1e-5)
    assert xlmort.annuity(late, 85, 2026, 0.02) == approx(xlmort.annuity(next_day, 85, 2026, 0.02), abs=0.001)


@pytest.mark.parametrize("basis", ["cohort", "period"])
def test_from_its_start_a_dated_shock_is_the_undated_one(basis):
    dated, always = xlmort.adjust(BASE, shock="longevity", start=2026.5), xlmort.adjust(BASE, shock="longevity")
    for table, same, date in ((dated, always, 2026.5), (xlmort.blend(dated, dated, 90), always, 2026.7)):
        values = [xlmort.annuity(each, 84.3, date, 0.02, frequency=12, basis=basis) for each in (table, same)]
        assert values[0] == approx(values[1], rel=1e-12)


def test_two_shocks_keep_their_own_dates():
    both = xlmort.adjust(xlmort.adjust(BASE, shock="longevity", start=2026.25), shock="mortality", start=2026.5)
    quarters = 1 - Q[80] * np.array([1, 0.8, 0.92, 0.92])
    assert xlmort.survival(both, 80, 2026, 1) == approx(np.prod(quarters**0.25), rel=1e-12)


def test_apply_warns_that_it_drops_a_later_shock():
    later, earlier = (xlmort.adjust(BASE, shock="longevity", start=year) for year in (2026, 2025))
    assert "shock the result" in xlmort.apply(later, FLAT, 2025).warnings[0]
    right_order = xlmort.adjust(xlmort.apply(BASE, FLAT, 2025), shock="longevity", start=2026)
    for sound in (right_order, xlmort.apply(earlier, FLAT, 2025)):
        assert sound.warnings == () and xlmort.annuity(sound, 65, 2026, 0.02) == approx(18.1934, abs=1e-4)


@pytest.mark.filterwarnings("error::xlmort.MortWarning")
def test_a_distant_shock_is_no_base_year():
    assert xlmort.life_expectancy(xlmort.adjust(BASE, shock="longevity", start=2060), 40, 2026) > 30
