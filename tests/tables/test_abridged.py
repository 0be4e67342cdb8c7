"""Abridged life tables, against the table by single ages from which they are made."""

from itertools import pairwise

import numpy as np
import pytest

import xlmort
from xlmort import MortError

FORCE = 0.0004 + 0.00002 * 1.1 ** np.arange(121)
LIVING = 100_000 * np.exp(-np.append(0, FORCE.cumsum()))
EDGES = [0, 1, *range(5, 115, 5)]
LABELS = {
    "first ages": lambda start, stop: start,
    "first and last ages": lambda start, stop: f"{start}-{stop - 1}" if start else "<1",
    "from birthday to birthday": lambda start, stop: f"{start}–{stop}",
}
FIGURES = {
    "nqx": lambda living, start, stop: 1 - living[stop] / living[start],
    "nMx": lambda living, start, stop: central_rate(living[start : stop + 1]),
    "lx": lambda living, start, stop: living[start],
}


def central_rate(living):
    years_lived = np.diff(living) / np.diff(np.log(living))
    return (living[0] - living[-1]) / years_lived.sum()


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("header", FIGURES)
def test_each_groups_figure_is_kept_and_the_single_ages_come_close(header, labels):
    rows = [["Age", header], *([LABELS[labels](*group), FIGURES[header](LIVING, *group)] for group in pairwise(EDGES))]
    table = xlmort.read_table([*rows, ["110+", {"nqx": 1, "nMx": 1, "lx": LIVING[110]}[header]]])
    assert any("abridged" in warning for warning in table.warnings)
    living = 100_000 * np.array([xlmort.survival(table, 0, None, age) for age in range(111)])
    assert [FIGURES[header](living, *group) for group in pairwise(EDGES)] == pytest.approx([row[1] for row in rows[1:]])
    assert [xlmort.q(table, age) for age in range(30, 95)] == pytest.approx(1 - np.exp(-FORCE[30:95]), rel=0.005)
    assert xlmort.life_expectancy(table, 65) == pytest.approx(LIVING[66:].sum() / LIVING[65] + 0.5, abs=0.005)


def test_per_mille():
    table = xlmort.read_table([["Age", "qx"], ["60-64", 50], ["65-69", 80]], per=1000)
    assert xlmort.survival(table, 65, None, 5) == pytest.approx(0.92)


def test_yearly_rates_for_bands_are_refused():
    with pytest.raises(MortError, match="80-84 is too low"):
        xlmort.read_table([["Age", "qx"], ["70-74", 0.02], ["75-79", 0.035], ["80-84", 0.06]])


def test_rates_at_every_fifth_age_are_not_taken_for_groups():
    with pytest.raises(MortError, match="the ages skip"):
        xlmort.read_table([["Age", "qx"], [60, 0.01], [65, 0.016], [70, 0.027], [75, 0.04]])
