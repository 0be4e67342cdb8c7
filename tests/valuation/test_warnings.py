"""Members' columns outside their plausible range, and options that can have no effect."""

import numpy as np
import pandas as pd
import pytest

import xlmort
from support.books import run
from support.simulated import static_table
from xlmort.core.warnings import collecting

TABLE = static_table()


def members(columns=None, **options):
    rows = {"sex": ["M", "F"], "birth": [1970.5, 1950.5], "pension": 1000, **(columns or {})}
    return xlmort.read_members(pd.DataFrame(rows).dropna(axis=1, how="all"), **options)


def valued(columns=None, **options):
    return xlmort.liability(members(columns), TABLE, TABLE, 0.02, 2026, **{"frequency": 12, **options})


def records(exits=(2011.5, 2018.5)):
    rows = {"sex": "M", "birth": np.linspace(1920, 1930, 40), "entry": 2010.1, "exit": np.linspace(*exits, 40)}
    return xlmort.read_members(pd.DataFrame(rows | {"died": [0, 1] * 20}))


def warnings_of(call):
    with collecting() as raised:
        made = call()
    return " ".join([*raised, *getattr(made, "warnings", ())])


WARNED = {
    "In row 1, the escalation is 25% a year": lambda: valued({"escalation": [0.02, 0.25]}),
    "In row 0, 1, the revaluation is -20%": lambda: members({"revaluation": -0.2}),
    "In row 0, the retirement_age is 10.": lambda: members({"retirement_age": [10, 0]}),
    "The retirement_age is 10.": lambda: valued(retirement_age=10),
    "The age_gap is 24 years": lambda: valued(spouse_fraction=0.5, age_gap=24),
    "In row 1, the spouse's age is 3.": lambda: xlmort.liability(
        members({"spouse_age": [50, 3], "spouse_fraction": 0.5}),
        *[xlmort.read_table(pd.Series(0.2, pd.RangeIndex(121, name="age"), name="q"))] * 2,
        *(0.02, 2026),
    ),
    "The start is in 1972": lambda: xlmort.exposure(records(), 2015 - 12 - 31),
    "long before the first entry": lambda: xlmort.fit_experience(records(), TABLE, start=1950),
    "The retirement_age is 5.": lambda: xlmort.backtest(
        xlmort.fit_experience(records(), TABLE), 2015, retirement_age=5
    ),
    "The interest is 50%": lambda: xlmort.backtest(xlmort.fit_experience(records(), TABLE), 2015, interest=0.5),
}
IDLE = {
    "revaluation": [
        lambda: valued(revaluation=0.02),
        lambda: xlmort.annuity(TABLE, 60, 2026, 0.02, revaluation=0.02),
        lambda: xlmort.joint(TABLE, 60, TABLE, 60, 2026, 0.02, revaluation=0.02),
    ],
    "escalation": [lambda: valued({"escalation": 0.01}, escalation=0.02)],
    "retirement_age": [lambda: valued({"retirement_age": 65}, retirement_age=60)],
    "age_gap": [lambda: valued({"spouse_age": 60}, spouse_fraction=0.5, age_gap=3)],
    "male_before": [lambda: valued(male_before=TABLE)],
    "female_spouse": [lambda: valued(female_spouse=TABLE)],
    "spouse_cover": [lambda: valued(retirement_age=65, spouse_cover="retired")],
    "frequency": [lambda: valued(timing="continuous")],
    "seed": [lambda: valued(seed=2)],
    "grouping": [lambda: valued(grouping="none")],
    "leavers": [lambda: valued(leavers="skip")],
    "deceased": [lambda: valued(deceased="skip")],
    "male": [lambda: members({"sex": None}, male="1")],
    "dates": [lambda: members({"birth": None, "age": 60}, dates="dmy")],
    "age": [lambda: members({"Years": 60}, age="Years")],
    "exit_day": [lambda: xlmort.exposure(records((2016, 2018)), end=2015, exit_day="included")],
    "no_deaths": [lambda: xlmort.fit_experience(records(), TABLE, terms="age", no_deaths="merge")],
}
SILENT = [
    lambda: valued({"escalation": [0.085, None], "retirement_age": [55, 0]}, escalation=0.02, revaluation=0.02),
    lambda: valued(guarantee=0, spouse_cover="always", deaths="expected", escalation=0, seed=1),
    lambda: valued(timing="continuous", frequency=None),
    lambda: xlmort.annuity(TABLE, 60, 2026, 0.02, [0, 5], revaluation=0.02),
    lambda: xlmort.annuity(TABLE, 60, 2026, 0.02, 0, revaluation=0.02),
]


@pytest.mark.parametrize("warning", WARNED)
def test_a_figure_outside_its_range(warning):
    assert warning in warnings_of(WARNED[warning])


@pytest.mark.parametrize("option", IDLE)
def test_an_option_without_effect(option):
    for call in IDLE[option]:
        assert f"The option {option} has no effect" in warnings_of(call)


@pytest.mark.parametrize("call", SILENT)
def test_ordinary_work_is_silent(call):
    assert warnings_of(call) == ""


@pytest.mark.parametrize(("defer", "is_warned"), [("C1", False), ("", True)])
def test_a_blank_cell_in_a_column_of_deferments_is_no_slip(tmp_path, defer, is_warned):
    cells = {"A1": "=MORT_TABLE({104,0.4;105,0.5;106,1})", "A3": "=CONCAT(MORT_WARNINGS(A2))"}
    done = run(tmp_path, cells | {"A2": f'=MORT_ANNUITY(A1,104,,0,{defer},,,,"revaluation=2%")'})
    assert done["A2"] == pytest.approx(1.9)
    assert ("revaluation has no effect" in done["A3"]) == is_warned
