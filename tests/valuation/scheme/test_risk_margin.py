import math

import numpy as np
import pytest
from pytest import approx

import xlmort
from support import plain_scheme
from support.random_scheme import RandomScheme
from support.simulated import generational_table, static_table
from xlmort.valuation.scheme.liability import TABLE_ARGUMENTS

TERMS = [{}, {"month": 3, "cover": "retired", "after_death": True}, {"month": 7, "arrears": True, "cover": "retired"}]


def couple(table=None, interest=0.03, **options):
    members = xlmort.read_members([["sex", "age", "pension"], ["M", 70, 1000]])
    table = table or static_table()
    return xlmort.liability(members, table, table, interest, 2026, frequency=1, **options)


def test_capital_is_the_shock_on_each_state_that_a_couple_may_be_in():
    table = static_table()
    valued = couple(table, spouse_fraction=0.6, age_gap=3)
    q = [xlmort.q(table, age, 2026) if age < table.closes_at else 1 for age in range(50, 200)]

    def value(factor, *ages):
        """An annuity in advance while all of these lives survive."""
        total, alive = 0, 1
        for year in range(70):
            total += alive / 1.03**year
            alive *= math.prod(0 if (each := q[age + year - 50]) == 1 else 1 - factor * each for age in ages)
        return total

    def rise(*ages):
        return value(0.8, *ages) - value(1, *ages)

    member = spouse = 1
    for t in range(45):
        x, y = 70 + t, 67 + t
        both = rise(x) + 0.6 * (rise(y) - rise(x, y))
        states = member * spouse * both + member * (1 - spouse) * rise(x) + (1 - member) * spouse * 0.6 * rise(y)
        assert valued.get("capital_by_year", 2026 + t) == approx(1000 * states, rel=1e-9, abs=1e-9)
        member, spouse = member * (1 - q[x - 50]), spouse * (1 - q[y - 50])


@pytest.mark.parametrize(("seed", "terms"), [*enumerate(TERMS)])
def test_capital_against_a_loop_over_months_that_is_shocked_from_each_time(seed, terms, monkeypatch):
    scheme, plain = RandomScheme(4, seed, (45, 80), **terms), plain_scheme.survival
    valued = scheme.value()
    capital = valued.capital_by_year["capital"]
    assert capital.iloc[0] == approx(valued.standard_shock, rel=1e-9)
    for t in (4, 23):

        def survival(q, age, date, term, start=scheme.date + t):
            def shocked(age, year):
                return 1 if q(age, year) == 1 else 0.8 * q(age, year)

            before = min(max(start - date, 0), term)
            return plain(q, age, date, before) * plain(shocked, age + before, date + before, term - before)

        monkeypatch.setattr(plain_scheme, "survival", survival)
        rise = sum(sum(scheme.looped(number)[0]) for number in range(4)) - valued.total()
        assert capital.iloc[t] == approx(rise / valued.basis.discount(np.array(float(t))), rel=1e-7)


@pytest.mark.parametrize(
    "options",
    [{"timing": "continuous", "frequency": None}, {"method": "woolhouse"}, {"method": "udd", "timing": "mid"}],
)
def test_capital_against_tables_that_are_shocked_from_a_later_date(options):
    scheme = RandomScheme(60, 4, (59.5, 60), month=5, after_death=True)
    scheme.rows["Left work"] = np.nan
    valued = scheme.value(guarantee_from="now", **options)

    def later(table):
        if isinstance(table, dict):
            return {group: later(each) for group, each in table.items()}
        return xlmort.adjust(table, shock="longevity", start=scheme.date + 3)

    tables = {name: later(scheme.inputs[name]) for name in TABLE_ARGUMENTS}
    rise = scheme.value(guarantee_from="now", **options, **tables).total() - valued.total()
    assert valued.capital_by_year["capital"].iloc[3] == approx(rise / valued.basis.discount(np.array(3.0)), rel=1e-6)


def test_the_margin_is_the_discounted_cost_of_each_years_capital():
    valued = couple()
    capital = valued.capital_by_year["capital"].tolist()
    assert xlmort.risk_margin(valued) == approx(sum(0.06 * each / 1.03 ** (t + 1) for t, each in enumerate(capital)))
    tapered = sum(0.04 * max(0.9**t, 0.25) * each / 1.03 ** (t + 1) for t, each in enumerate(capital))
    assert xlmort.risk_margin(valued, [0.04, 0.08], decay=0.9, floor=0.25).tolist() == approx([tapered, 2 * tapered])
    assert xlmort.risk_margin(valued, 0.04, decay=0.9, floor=0.25, by_year=True)["cost"].sum() == approx(tapered)
    assert valued.capital_by_year["liability"][2036] == approx(
        1000 * xlmort.survival(static_table(), 70, 2026, 10) * xlmort.annuity(static_table(), 80, 2036, 0.03)
    )


def test_value_at_risk_runs_off_in_proportion_to_the_shock():
    valued = couple(generational_table(200))
    ratio = xlmort.value_at_risk(valued, horizon=1) / valued.standard_shock
    assert xlmort.risk_margin(valued, capital="var") == approx(ratio * xlmort.risk_margin(valued))


def test_a_margin_on_the_value_at_risk_warns_if_the_trend_is_not_simulated():
    with pytest.warns(xlmort.MortWarning, match="leaves out the risk in future improvements"):
        xlmort.risk_margin(couple(deaths="random", paths=200), capital="var")
    hedge = xlmort.swap(couple(deaths="random", paths=200), premium="capital", capital="var")
    assert "leaves out the risk in future improvements" in " ".join(hedge.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 6}, "rate: 6 is 100% or more"),
        ({"rate": -0.01}, "is negative"),
        ({"decay": 96}, "decay: must be from 0 to 1"),
        ({"decay": 0.9, "floor": 50}, "floor: must be from 0 to 1"),
        ({"capital": "var"}, "needs a valuation with simulated paths"),
        ({"rate": [0.04, 0.06], "by_year": True}, "needs one rate"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(xlmort.MortError, match=message):
        xlmort.risk_margin(couple(), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 0.6}, "The rate is 60%"),
        ({"decay": 0.04}, "write 0.96"),
        ({"floor": 0.5}, "floor has no effect"),
        ({"decay": 0.5, "floor": 0.96}, "not swapped"),
    ],
)
def test_warnings(options, message):
    with pytest.warns(xlmort.MortWarning, match=message):
        xlmort.risk_margin(couple(), **options)
