"""Dates in a recipe read as dates, however they were given."""

import datetime

import pandas as pd
import pytest

import xlmort
from support.objects import made


@pytest.mark.parametrize(
    ("date", "setting", "title"),
    [
        (46022.0, "2025-12-31", "2025-12-31"),
        (46203, "2026-06-30", "2026-06-30"),
        (pd.Timestamp("2025-12-31"), "2025-12-31", "2025-12-31"),
        (datetime.date(2026, 6, 30), "2026-06-30", "2026-06-30"),
        ("2025-12-31 00:00:00", "2025-12-31", "2025-12-31"),
        (2026.5, "2026-07-02 (2026.5)", "2026.5"),
        (2026, "2026", "2026"),
    ],
)
def test_a_valuation_date(date, setting, title):
    valuation = xlmort.liability(made("members"), made("static"), made("static"), 0.02, date)
    step = valuation.recipe.iloc[-2]
    assert valuation.title == step["result"]
    assert f"date = {setting};" in step["inputs"] and step["result"] == f"valuation 12 members at {title}"


def test_a_study_period():
    assert "start = 2011-01-01; end = 2013" in xlmort.exposure(made("records"), 40544, 2013).recipe["inputs"][2]
