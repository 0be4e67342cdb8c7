"""Profiles, gaps, and members valued on their own factors."""

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.portfolio import cells, fitted, force, records, tables
from support.simulated import generational_table

TERMS = "grade + log(pension)"


def test_a_profile_is_the_table_times_the_factor(fund):
    found = fund.experience(TERMS)
    intercept, grade, slope = (
        fund("GET", found, "coefficients", key) for key in ("intercept", "grade=b", "log(pension)")
    )
    wanted = -np.expm1(-force(70, male=False) * np.exp(intercept + grade) * 9000**slope)
    down = [["sex", "F"], ["grade", "B"], ["pension", 9000]]
    for profile in ("sex=female; grade=b; pension=9000", down, [list(row) for row in zip(*down, strict=True)]):
        assert fund("Q", fund("PROFILE", found, profile), 70) == approx(wanted)
    other = fund("PROFILE", found, "grade=b; pension=9000", fund.female)
    assert fund("Q", other, 70) == approx(wanted)


def test_gaps_are_those_of_the_profiles(fund):
    found = fund.experience("grade")
    b, c = (fund("EX", fund("PROFILE", found, f"sex=male; grade={grade}"), 70) for grade in "bc")
    gaps = fund.frame(found, "gaps", 70)["male gap"]
    assert gaps["grade=c"] - gaps["grade=b"] == approx(c - b) and c > b


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        ("sex=m; grade=b", "needs pension too"),
        ("sex=m; grade=z; pension=1", "grade=z was not in the experience"),
        ("sex=m; grade=b; pension=high", "profile pension"),
        ("sex=m; grade=b; pension=1; age=65", "has every age"),
    ],
)
def test_bad_profiles(fund, profile, message):
    assert message in fund.reason("PROFILE", fund.experience(TERMS), profile)


def test_a_profile_beyond_the_study_is_warned_of(fund):
    assert "nearer end" in fund.warnings(fund("PROFILE", fund.experience(TERMS), "sex=m; grade=a; pension=1e7"))


@pytest.mark.parametrize(
    ("terms", "tolerance"), [("sex + grade + s(log(pension)) + s(age) + year", 1e-7), ("s(age, log(pension))", 1e-3)]
)
def test_each_member_is_valued_on_their_own_profile(terms, tolerance):
    found, rows = fitted(terms), records().query("died == 0")[:60]
    valuation = xlmort.liability(xlmort.read_members(rows), *tables(), 0.02, 2020, experience=found, frequency=4)
    for life in rows[::10].itertuples():
        own = found.profile(sex=life.sex, grade=life.grade, pension=life.pension)
        wanted = life.pension * xlmort.annuity(own, 2020 - life.birth, 2020, 0.02, frequency=4)
        assert valuation.members.loc[life.id, "value"] == approx(wanted, rel=tolerance)


def test_the_factors_apply_on_every_path():
    table, found, rows = generational_table(200), fitted("grade"), records().query("died == 0")[:3]
    valuation = xlmort.liability(xlmort.read_members(rows), table, table, 0.02, 2020, experience=found, frequency=1)
    paths = sum(
        life.pension
        * xlmort.annuity(found.profile(table=table, grade=life.grade), 2020 - life.birth, 2020, 0.02, stat="paths")
        for life in rows.itertuples()
    )
    assert np.ravel(valuation.total("paths")) == approx(np.ravel(paths))
    assert any("from that against which the factors were measured" in warning for warning in valuation.warnings)


def test_a_level_first_seen_at_valuation(fund):
    rows, options = records().query("died == 0")[:2].assign(grade=["a", "z"]), f"experience={fund.experience('grade')}"
    basis = (fund.male, fund.female, 0.02, 2020)
    members = fund("MEMBERS", cells(rows))
    assert "Row 3: grade=z was not in the experience" in fund.reason("LIABILITY", members, *basis, options)
    assert "1 row left out" in fund.warnings(fund("LIABILITY", members, *basis, f"{options}; bad_rows=skip"))
    without = fund("MEMBERS", cells(rows.drop(columns="grade")))
    assert "no column 'grade'" in fund.reason("LIABILITY", without, *basis, options)


def test_only_those_in_force_are_valued(fund):
    rows = [
        ["id", "sex", "birth", "entry", "exit", "died", "pension"],
        ["dead", "M", 1950.5, 2010.5, 2015.5, 1, 1],
        ["moved", "M", 1950.5, 2010.5, 2015.5, 0, 10],
        ["moved", "M", 1950.5, 2015.5, None, 0, 100],
        ["left", "M", 1950.5, 2010.5, 2015.5, 0, 1000],
        ["dies later", "M", 1950.5, 2010.5, 2020.5, 1, 10_000],
        ["joins later", "M", 1950.5, 2020.5, None, 0, 100_000],
    ]
    annuity = fund("ANNUITY", fund.male, 69.5, 2020, 0.02)
    for leavers, pensions in (("value", 11_100), ("skip", 10_100)):
        valuation = fund("LIABILITY", fund("MEMBERS", rows), fund.male, None, 0.02, 2020, f"leavers={leavers}")
        assert fund("GET", valuation, "total") == approx(pensions * annuity)
        assert "1 row of members who had died" in fund.warnings(valuation)


@pytest.mark.slow
def test_a_member_whose_factor_is_drawn_far_out_is_pointed_out():
    frame = records().assign(salary=records()["pension"])
    living = frame.index[frame["died"] == 0][0]

    def warnings(frame):
        members, found = xlmort.read_members(frame), fitted("salary", frame)
        valued = xlmort.liability(members, *tables(), 0.02, 2020, frequency=12, experience=found)
        return [each for each in valued.warnings if "under a tenth" in each]

    assert not warnings(frame)
    frame.loc[living, "salary"] = 1e6
    assert f"in row {living}." in warnings(frame)[0]
