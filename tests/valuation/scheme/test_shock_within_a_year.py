import pytest
from pytest import approx

import xlmort
from support.simulated import static_table


@pytest.mark.parametrize("date", [2026.25, 2026.5, 2026.75])
def test_a_liability_meets_a_shock_on_its_date_as_an_annuity_does(date):
    table = xlmort.adjust(static_table(), shock="longevity", start=2026.5)
    members = xlmort.read_members([["sex", "age", "pension"], ["M", 88.3, 1000]])
    valued = xlmort.liability(members, table, None, 0.02, date, frequency=12)
    assert valued.total() == approx(1000 * xlmort.annuity(table, 88.3, date, 0.02, frequency=12), rel=1e-9)
