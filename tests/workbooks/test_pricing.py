"""The swap in the template `pricing`."""

import pytest
from pytest import approx

from support.books import recalc
from support.real import data_path
from support.templates import assert_sound
from xlmort.sheets.worksheet.templates import template_bytes

pytestmark = pytest.mark.slow


@pytest.fixture
def book(tmp_path):
    (path := tmp_path / "pricing.xlsx").write_bytes(template_bytes("pricing"))
    return path


def test_the_swap_costs_the_risk_neutral_loading_and_removes_the_risk(book):
    done = recalc(book, Paths=200, Pensioners=1, Frequency=1)
    assert_sound(done)
    assert "lilee Smallland" in done["SchemeTable"] and "its spread" in done["Start!F37"]
    assert done["Swap!D12"] == approx(done["Start!I14"]) == done["Swap!K11"]
    assert done["Start!G35"] > 0 == done["Start!H35"] and done["Start!I36"] < 0.1 < done["Start!H36"] == 1


def test_with_no_country_of_its_own_the_scheme_is_the_population_and_a_note_says_so(book):
    done = recalc(book, Paths=200, Pensioners=1, Frequency=1, HmdFolder=data_path("hmd"), Country="DEUTW")
    assert_sound(done)
    assert done["Start!G14:H14"][0] == approx([10_000 * each for each in done["Start!G12:H12"][0]])
    assert "understated" in done["Start!F37"]


def test_without_paths_the_central_results_remain(book, tmp_path):
    (tmp_path / "members.csv").write_text("sex,age,pension\nM,70,1000\nF,80,500\nF,66,700\n")
    done = recalc(book, Paths=0, Sex="female", MembersFile="members.csv", SwapTerm=10, SwapPremium="capital")
    assert (done.status, done.errors, done.error_cells()) == (0, "", [])
    assert "2 members" in done["Valuation"] and done["Swap!D12"] == done["Swap!K12"] > 0
    assert done["Swap!D14"] == approx(done["Swap!C14"] - done["Swap!D13"]) and done["Swap!D16"] == "needs paths"
