"""The default projection of a smooth is unfit to value on, and says so when it is valued."""

import pytest

import xlmort
from support.thin import graduated, reference
from xlmort.core.warnings import collecting


def is_warned_of(table, year=2020):
    with collecting() as raised:
        xlmort.annuity(table, 65, year, 0.02, term=5)
    return any("unfit to value on" in warning for warning in raised)


@pytest.fixture(scope="module")
def default():
    return xlmort.project(graduated("local"))


def test_valuing_it_warns_but_making_it_does_not(default):
    assert not any("unfit" in warning for warning in xlmort.close(default).warnings)
    assert is_warned_of(xlmort.adjust(xlmort.close(default), 0.9))
    assert is_warned_of(xlmort.combine([default, reference()]))


def test_the_remedies_and_the_fitted_years_are_silent(default):
    assert not is_warned_of(default, 2010)
    assert not is_warned_of(xlmort.apply(default, xlmort.improvement(reference()), 2019))
    assert not is_warned_of(xlmort.project(graduated("local"), components=1, orders=["0,1,0"]))
    assert not is_warned_of(xlmort.project(graduated("offset")))
