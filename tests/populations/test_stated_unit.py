"""Exposures whose header says that they are not in years, where the rates alone would not show it."""

import pytest

import xlmort


def warnings_under(header):
    rows = [["age", "deaths", header], *([age, age - 50, 4000] for age in range(60, 70))]
    return xlmort.read_data(rows, year=2019).warnings


@pytest.mark.parametrize(("header", "unit"), [("exposure (quarters)", "quarters"), ("Months exposed", "months")])
def test_a_unit_in_the_header_is_warned_of(header, unit):
    (warning,) = warnings_under(header)
    assert f"headed as {unit}, but are read as years" in warning


@pytest.mark.parametrize("header", ["exposure (12 months to June)", "exposure (days / 365.25)", "exposure (years)"])
def test_other_mentions_are_not(header):
    assert not warnings_under(header)
