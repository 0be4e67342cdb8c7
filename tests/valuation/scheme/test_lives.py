"""Rows, ids and lives: who is valued, who dies together, and who is found by an id."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.simulated import flat_table, static_table

TABLE = static_table()


def value(rows, table=TABLE, **options):
    return xlmort.liability(xlmort.read_members(pd.DataFrame(rows)), table, table, 0.02, 2026, frequency=1, **options)


class TestRowsWithOneId:
    whole = pd.DataFrame({"id": range(100), "sex": "M", "age": 30, "pension": 1000})
    split = pd.concat([whole.assign(pension=400), whole.assign(pension=600)])

    def test_die_together(self):
        one, two = (value(rows, flat_table(0.3), deaths="random", paths=4000) for rows in (self.whole, self.split))
        first, second = (0.3 * v / (1 - 0.7 * v) for v in (1 / 1.02, 1 / 1.02**2))
        assert two.total("sd") == approx(1000 * 10 * np.sqrt(second - first**2) * 1.02 / 0.02, rel=0.04)
        assert two.total("paths").tolist() == approx(one.total("paths").tolist())
        assert xlmort.value_at_risk(two, horizon=1) == approx(xlmort.value_at_risk(one, horizon=1))

    def test_count_once(self):
        valued = value(self.split)
        assert valued.summary["members"] == valued.groups["members"].item() == 100
        assert valued.label.startswith("100 members")

    @pytest.mark.parametrize("other", [{"sex": "F"}, {"age": 31}])
    def test_are_two_lives_if_the_birth_or_sex_differs(self, other):
        valued = value(pd.concat([self.whole, self.whole[:1].assign(**other)]))
        assert valued.summary["members"] == 101
        assert "taken as different lives" in " ".join(valued.warnings)

    def test_a_death_does_not_remove_another_person_with_that_id(self):
        rows = {"id": 1, "sex": "M", "birth": [1940.5, 1955.5], "pension": 1, "date of death": ["2020-01-01", None]}
        assert value(rows).members["age"].tolist() == [70.5]


def test_leavers_are_skipped_with_or_without_a_column_of_deaths():
    rows = {"sex": "M", "birth": 1961, "pension": 1, "entry": [2000, 2000, 2027], "exit": [None, 2015, None]}
    expected = xlmort.annuity(TABLE, 65, 2026, 0.02)
    assert [value(rows | died, leavers="skip").total() for died in ({}, {"died": "no"})] == approx([expected] * 2)


@pytest.mark.parametrize("key", ["12-3", "123", 123.0, "ab1", "AB 1"])
def test_an_id_is_matched_exactly(key):
    valued = value({"id": ["1-23", "AB1"], "sex": "M", "age": 65, "pension": [1, 2]})
    assert valued.pick("members", ["AB1", "1-23"], "pension") == [2, 1]
    with pytest.raises(xlmort.MortError, match="is not there"):
        valued.get("members", key)


@pytest.mark.parametrize("timing", ["advance", "arrears", "mid"])
@pytest.mark.parametrize("age", [65, 60.3])
def test_woolhouses_formula_books_each_payment_in_the_year_in_which_it_is_due(timing, age):
    members = xlmort.read_members(pd.DataFrame([{"sex": "M", "age": age, "pension": 12_000, "retirement_age": 65}]))
    exact, woolhouse = (
        xlmort.liability(members, TABLE, TABLE, 0.02, 2026, frequency=12, timing=timing, method=method).cashflows
        for method in ("exact", "woolhouse")
    )
    assert woolhouse["cash flow"][:15].tolist() == approx(exact["cash flow"][:15].tolist(), rel=1e-4)


@pytest.mark.parametrize("age", [45.5, 60.9])
def test_woolhouses_formula_gives_a_deferred_members_spouse_each_increase_when_it_is_due(age):
    members = xlmort.read_members([["sex", "age", "pension"], ["M", age, 1000]])
    terms = {"retirement_age": 65, "escalation": 0.04, "revaluation": 0.04, "spouse_fraction": 1, "age_gap": 3}
    exact, woolhouse = (
        xlmort.liability(members, static_table(), static_table(), 0.03, 2026, frequency=12, method=method, **terms)
        for method in ("exact", "woolhouse")
    )
    assert woolhouse.members["spouse value"].sum() == approx(exact.members["spouse value"].sum(), rel=1e-3)
