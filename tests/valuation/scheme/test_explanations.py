"""Sensitivities and the analysis of change, against valuations made by hand."""

import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.random_scheme import DISCOUNT, RandomScheme, curve, increases
from support.simulated import makeham, static_table

AGES = pd.Index(range(20, 121), name="age")
ROWS = {"sex": ["M", "F", "M"], "birth": [1975.2, 1950.7, 1940.1], "pension": [1000, 2000, 500], "retirement_age": 65}


def improved(factor=1.0, rate=0.01, year=2016, **options):
    scale = xlmort.improvement(pd.Series(rate, AGES, name="improvement"), **options)
    return xlmort.apply(static_table(factor), scale, year)


def value(table, rows=ROWS, interest=0.03, date=2026, **options):
    members = rows if hasattr(rows, "ids") else xlmort.read_members(pd.DataFrame(rows))
    return xlmort.liability(members, table, table, interest, date, **{"frequency": 12, **options})


def test_interest_and_inflation_move_their_curves():
    scheme = RandomScheme(5, 1)
    found = scheme.value().sensitivities["liability"]
    higher = curve([(term, rate + 0.005) for term, rate in DISCOUNT])
    assert found["interest +0.5%"] == approx(scheme.value(interest=higher).total())
    assert found["inflation -0.5%"] == approx(scheme.value(increases=increases(-0.005)).total())


def test_mortality_age_and_improvements_move_the_tables():
    table, options = improved(year=2026), {"spouse_fraction": 0.5, "age_gap": 3, "escalation": 0.02}
    by_hand = {
        "inflation +0.5%": table,
        "mortality -10%": xlmort.adjust(table, 0.9),
        "age +1 year": xlmort.adjust(table, 1, 1),
        "age -1 year": xlmort.adjust(table, 1, -1),
        "improvements +0.25%": improved(rate=1 - 0.99 * 0.9975, year=2026),
    }
    valued = value(table, **options)
    for name, changed in by_hand.items():
        assert valued.get("sensitivities", name) == approx(value(changed, **options).total() - valued.total(), abs=1e-7)


def test_a_year_younger_can_be_had_at_the_tables_first_age():
    valued = value(xlmort.read_table(makeham(ages=range(50, 111))))
    assert valued.get("sensitivities", "age -1 year") > 0


def test_each_step_is_the_change_from_one_more_input():
    later_rows = ROWS | {"pension": [1000, 2100, 0]}
    chain = [{"table": improved()}]
    changes = [{"rows": later_rows}, {"date": 2027}, {"interest": 0.035}, {"escalation": 0.01}]
    for change in [*changes, {"table": improved(0.9)}, {"table": improved(0.9, 0.015)}, {"frequency": 4}]:
        chain.append(chain[-1] | change)
    valuations = [value(**inputs) for inputs in chain]
    analysis = xlmort.compare([valuations[0], valuations[-1]])
    assert list(analysis.index[1:7]) == ["members", "date", "interest", "increases", "base tables", "improvements"]
    assert analysis["liability"][:-1].tolist() == approx([each.total() for each in valuations], rel=1e-12)
    assert analysis["change"].sum() == approx(valuations[-1].total() - valuations[0].total())


@pytest.mark.parametrize(
    ("earlier", "later", "step"),
    [
        ({}, {"year": 2020}, "base tables"),
        ({"acts_on": "mu"}, {"acts_on": "mu", "factor": 0.8}, "base tables"),
        ({}, {"rate": 0.02}, "improvements"),
    ],
)
def test_a_change_of_base_or_of_scale_alone_is_one_step(earlier, later, step):
    changes = xlmort.compare([value(improved(**earlier)), value(improved(**later))])["change"]
    assert changes[changes.abs() > 1e-7].index.tolist() == [step]


def test_groups_and_rules_that_are_new_this_year():
    scheme = RandomScheme(6, 2)
    closing = scheme.value()
    opening = value(
        improved(), scheme.members(tranches="Pre97:0|Post97:2%|Post05:0", escalation="none", revaluation="none")
    )
    analysis = xlmort.compare([opening, closing])
    assert len(analysis) == 9
    assert analysis["change"].sum() == approx(closing.total() - opening.total())


def test_a_step_that_cannot_be_valued_is_taken_with_the_next():
    table = xlmort.read_table(makeham(ages=range(51, 111)))
    opening, closing = value(table, ROWS | {"birth": [1970, 1950.7, 1940.1]}), value(table, date=2027)
    with pytest.warns(xlmort.MortWarning, match="members cannot be valued by itself"):
        assert xlmort.compare([opening, closing])["change"]["members and date"] == approx(
            closing.total() - opening.total()
        )


def test_naming_the_survivors_among_new_members_is_part_of_the_step_members():
    terms = {"spouse_fraction": 0.5, "age_gap": 3}
    closing = value(improved(), ROWS | {"status": ["Retired", "Retired", "Widow"]}, survivors="Widow", **terms)
    changes = xlmort.compare([value(improved(), **terms), closing])["change"]
    assert changes[changes.abs() > 1e-7].index.tolist() == ["members"]
