import numpy as np
import pytest
from pytest import approx

import xlmort
from support.simulated import generational_table, makeham

MEN = makeham(ages=range(20, 121))
WOMEN = 0.7 * makeham(ages=range(10, 111))


def table(rates, sex):
    return xlmort.read_table(rates.rename(f"qx {sex}"))


def test_a_unisex_table_is_linear_in_q_and_has_no_sex():
    unisex = xlmort.blend(table(MEN, "male"), table(WOMEN, "female"), weight=0.4)
    expected = 0.6 * MEN + 0.4 * WOMEN.reindex(MEN.index, fill_value=1.0)
    assert list(xlmort.q(unisex, MEN.index)) == approx(list(expected))
    assert (unisex.warnings, unisex.sex, unisex.ages, unisex.is_closed) == ((), None, range(20, 121), True)


def test_a_table_needs_no_rates_where_it_has_no_weight():
    employees, retirees = table(0.5 * MEN.loc[:80], "male"), table(MEN.loc[50:], "male")
    combined = xlmort.blend(employees, retirees, weight={49: 0, 69: 1})
    assert list(xlmort.q(combined, [30, 59, 90])) == approx([0.5 * MEN[30], 0.75 * MEN[59], MEN[90]])
    assert (combined.sex, combined.is_closed) == ("male", True)
    half = xlmort.blend(employees, retirees, weight=0.5)
    assert (half.ages, half.is_closed) == (range(50, 81), False)


def test_each_path_is_mixed():
    one, other = generational_table(20), generational_table(20, 0.7)
    on_paths = [np.asarray(xlmort.q(each, 70, 2040, "paths")) for each in (one, other)]
    mixed = xlmort.q(xlmort.blend(one, other, weight=0.25), 70, 2040, "paths")
    assert np.asarray(mixed) == approx(0.75 * on_paths[0] + 0.25 * on_paths[1])


@pytest.mark.parametrize(
    ("given", "remedy"),
    [({"weight": 50}, "0.5 or 50%"), ({"weight": 0.5, "from_age": 60}, "cannot be"), ({}, "weight")],
)
def test_refusals(given, remedy):
    with pytest.raises(xlmort.MortError, match=remedy):
        xlmort.blend(table(MEN, "male"), table(MEN, "male"), **given)


def test_a_weighted_blend_is_named_after_both_tables():
    men, women = table(MEN, "male"), table(WOMEN, "female")
    assert xlmort.blend(men, women, weight=0.5).name == f"blend of {men.name} and {women.name}"
