"""Random schemes with every kind of benefit, against a loop over months that shares no code with the library."""

from collections import Counter

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.random_scheme import PLAIN_RATE, TRANCHES, RandomScheme

TERMS = [
    {},
    {"month": 3, "cover": "retired", "after_death": True},
    {"month": 7, "arrears": True, "after_death": True},
]


@pytest.mark.parametrize(("seed", "terms"), [*enumerate(TERMS)])
def test_each_tranche_and_each_years_cash_flow(seed, terms):
    scheme = RandomScheme(12, seed, **terms)
    valued, (values, flows) = scheme.value(), zip(*map(scheme.looped, range(12)), strict=True)
    assert valued.benefits["value"].tolist() == approx([value for row in values for value in row if value], rel=1e-10)
    by_year = sum(flows, Counter())
    assert valued.cashflows["cash flow"].tolist() == approx(
        [by_year[y] for y in range(len(valued.cashflows))], abs=1e-6
    )


@pytest.mark.parametrize(("ages", "terms"), [*zip([(63, 63.3), (41, 41.3), (59.9, 60.2)], TERMS, strict=True)])
def test_members_who_share_model_points(ages, terms):
    scheme = RandomScheme(1500, 5, ages, **terms)
    looped = [sum(scheme.looped(number)[0]) for number in range(8)]
    assert scheme.value().members["value"][:8].tolist() == approx(looped, rel=1e-8)


@pytest.mark.parametrize("terms", [{"cover": "retired"}, {"month": 7, "arrears": True}])
def test_benefits_that_are_pooled_at_model_points(terms):
    scheme = RandomScheme(1200, 6, (63.9, 64.1), **terms)
    scheme.rows[["retirement_age", "Years certain", "Left work"]] = 64, 5, np.nan
    scheme.rows[["escalation", "revaluation"]] = PLAIN_RATE, 0.02
    scheme.tranches = {"Pre97": None, "Post97": None, "Post05": None}
    valued, looped = scheme.value(), [sum(scheme.looped(number)[0]) for number in range(8)]
    assert valued.members["value"][:8].tolist() == approx(looped, rel=1e-8)
    assert valued.cashflows["present value"].sum() == approx(valued.total(), rel=1e-12)


@pytest.mark.parametrize("terms", TERMS[:2])
def test_on_paths(terms):
    scheme = RandomScheme(5, 7, paths=4, **terms)
    valued = scheme.value(grouping="none")
    for path in (0, 3):
        values, flows = zip(*(scheme.looped(number, path) for number in range(5)), strict=True)
        assert valued.total("paths")[path + 1] == approx(np.sum(values), rel=1e-10)
        assert valued.get("cashflows", "paths")[path + 1][2056] == approx(sum(flows, Counter())[30], rel=1e-10)


@pytest.mark.parametrize("terms", TERMS[:2])
def test_a_large_scheme_on_paths_is_within_a_hundredth_of_a_per_cent(terms):
    scheme = RandomScheme(40, 8, paths=10, **terms)
    grouped, exact = (scheme.value(grouping=grouping) for grouping in ("auto", "none"))
    assert 0 < grouped.grouping_error < 1e-4
    assert grouped.total("paths").tolist() == approx(exact.total("paths").tolist(), rel=1e-4)
    flows = [each.get("cashflows", 0.9)["cash flow"][:40].tolist() for each in (grouped, exact)]
    assert flows[0] == approx(flows[1], rel=2e-3)


def test_cash_flows_members_tranches_and_groups_each_sum_to_the_total():
    valued = RandomScheme(60, 9, month=5, after_death=True).value()
    frames = [valued.members, valued.lives, valued.benefits, valued.tranches, valued.groups, valued.grouped_by("sex")]
    totals = [valued.cashflows["present value"].sum(), *(frame["value"].sum() for frame in frames)]
    assert totals == approx([valued.total()] * 7, rel=1e-12)
    assert valued.tranches.index.tolist() == ["Post05", "Post97", "Pre97", "lump sum"]
    for column in ("status", "tranche"):
        by_group = valued.get("cashflows", column)
        assert by_group.columns.tolist() == valued.get("groups", column).index.tolist()
        assert by_group.sum(axis=1).tolist() == approx(valued.cashflows["cash flow"].tolist())
    assert valued.warnings == ()


@pytest.mark.parametrize("terms", TERMS)
def test_random_deaths_have_the_expected_value_as_their_mean(terms):
    scheme, paths = RandomScheme(6, 3, (50, 80), **terms), 20_000
    valued = scheme.value(deaths="random", paths=paths)
    for totals in (valued.total("paths"), valued.simulation.one_year.totals):
        assert totals.mean() == approx(valued.total(), abs=4 * totals.std() / paths**0.5)


def test_random_cash_flows_are_those_of_the_random_totals():
    valued = RandomScheme(6, 3, after_death=True).value(deaths="random", paths=300)
    assert valued.get("cashflows", "mean")["present value"].sum() == approx(valued.total("mean"), rel=1e-9)
    assert valued.get("cashflows", "sex", "mean").sum(axis=1).tolist() == approx(
        valued.get("cashflows", "mean", "cash flow").tolist(), abs=1e-6
    )


def test_value_at_risk_over_one_year_is_less_than_over_the_run_off():
    capital = RandomScheme(6, 3, paths=100, after_death=True).value(deaths="random").capital["amount"]
    assert 0 < capital["one year"] < capital["run-off"]


def test_tranches_in_rows_are_valued_and_die_as_those_in_columns():
    scheme = RandomScheme(8, 4)
    rows = scheme.rows.melt(list(scheme.rows)[:-3], var_name="Tranche", value_name="pension")
    rows["escalation"] = [TRANCHES[name] or own for name, own in zip(rows["Tranche"], rows["escalation"], strict=True)]
    rows["Cash"] *= rows["Tranche"] == "Pre97"
    random = {"deaths": "random", "paths": 200}
    in_columns, in_rows = scheme.value(**random), scheme.value(scheme.members(rows, tranches=()), **random)
    assert in_rows.tranches.to_numpy() == approx(in_columns.tranches.to_numpy())
    assert in_rows.lives["value"].to_dict() == approx(in_columns.members["value"].to_dict())
    assert in_rows.get("members", "M3") == approx(in_columns.get("members", "M3"))
    assert xlmort.value_at_risk(in_rows, 0.9) == approx(xlmort.value_at_risk(in_columns, 0.9))
    assert in_rows.warnings == ()
