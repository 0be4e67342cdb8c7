"""The fund template's risks, risk margin and conversion rates."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.books import recalc
from support.templates import assert_sound
from xlmort.sheets.worksheet.templates import template_bytes

pytestmark = pytest.mark.slow


@pytest.fixture
def book(tmp_path):
    (path := tmp_path / "fund.xlsx").write_bytes(template_bytes("fund"))
    return path


def test_without_paths_the_fair_rate_prices_a_new_pensioner(book, tmp_path):
    (tmp_path / "one.csv").write_text("sex,age,pension,spouse_fraction,married,spouse_age\nM,65,1,0.6,0.8,62\n")
    done = recalc(book, Paths=0, MembersFile="one.csv", Decay=0.9, DecayFloor=0.25, Guarantee=5, GuaranteeFrom="now")
    assert_sound(done)
    assert done["Start!G14"] == "needs paths" and done["Capital!F6"].startswith("Not simulated")
    assert (done["Conversion!B19"], done["Conversion!E19"]) == (65, approx(1 / done["Start!G12"]))
    assert done["Conversion!F19"] == approx(done["Conversion!C19"] * done["Start!G12"] - 1)
    assert done["Capital!C37"] == approx(done["Start!G16"]) and done["Capital!C17"] == approx(done["Start!G18"])


def test_with_records_all_three_risks_are_shown(book, tmp_path):
    random = np.random.default_rng(1)
    age, death = random.uniform(65, 90, 2000), random.exponential(30, 2000)
    columns = {"sex": random.choice(["M", "F"], 2000), "birth": 2020 - age, "entry": 2020.0, "pension": 1000}
    records = pd.DataFrame(columns | {"exit": 2020 + np.minimum(death, 5), "died": 1 * (death < 5)})
    records.to_csv(tmp_path / "records.csv", index=False)
    done = recalc(book, Paths=200, RecordsFile="records.csv", FutureCapital="var")
    assert_sound(done)
    assert all(done[f"Capital!D{row}"] > 0.05 for row in (6, 7, 8))
    assert done["Capital!C37"] == approx(done["Start!G15"])
