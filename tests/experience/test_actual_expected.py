"""Actual against expected deaths by amounts, against sums over the members' own years."""

import numpy as np
from pytest import approx

import xlmort
from support.simulated import flat_table


def test_the_standard_error_by_amounts_is_that_of_a_weighted_sum_of_poisson_counts():
    """If deaths are Poisson with means r μ t, the pensions b that cease have the variance r Σ b² μ t."""
    force = 0.1
    pensions, years = np.array([100, 400, 2500, 900, 50, 7000]), np.array([4, 1.5, 4, 2.25, 0.5, 4])
    died = years < 4
    rows = [["sex", "birth", "entry", "exit", "died", "pension"]]
    rows += [
        ["M", 1940, 2015, 2015 + t, int(d), int(b)] for t, d, b in zip(years.tolist(), died, pensions, strict=True)
    ]
    table = flat_table(-np.expm1(-force))
    found = xlmort.fit_experience(xlmort.read_members(rows), table, table).get("actual_expected", "year")

    for year in (2015, 2016, 2017):
        expected = force * np.clip(2015 + years - year, 0, 1)
        ratio = pensions @ (died & (2015 + years // 1 == year)) / (pensions @ expected)
        error = np.sqrt(ratio * pensions**2 @ expected) / (pensions @ expected)
        assert found.loc[str(year), ["by amounts", "its standard error"]].tolist() == approx([ratio, error])
