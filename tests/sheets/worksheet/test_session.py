"""The conventions of the contract, on calls as either host makes them."""

import re
import tracemalloc

import pytest
from pytest import approx

from support import forms
from support.simulated import makeham, population, rows
from xlmort.sheets.worksheet.cells import CellError
from xlmort.sheets.worksheet.registry import functions

RATES = [[age, q] for age, q in makeham(ages=range(20, 111)).items()]
VALUE_ERROR = [[CellError("#VALUE!")]]


class Sheet(forms.Sheet):
    def reason(self, name, *given):
        return self.outcome(name, *given).reason

    def data(self):
        return self("DATA", rows(population().deaths), rows(population().exposures))


@pytest.fixture
def sheet(tmp_path):
    return Sheet(tmp_path)


def test_a_handle_names_its_object_and_ends_in_a_hash_of_the_content(sheet):
    handle = sheet("FIT", sheet.data(), "lc", "55-89")
    assert re.fullmatch(r"fit lc 55-89 1975-2019 #[0-9a-f]{12}", handle)
    other = Sheet()
    assert other("FIT", other.data(), "lc", [[55.0], [89.0]], None, "") == handle
    assert sheet("FIT", sheet.data(), "lc", "55-89", None, "clip=1")[-12:] != handle[-12:]
    assert Sheet()("TABLE", [[60, 0.5], [61, 1]]) == "table 60-61 #2a8719a2202c"


def test_a_file_counts_by_its_bytes_not_its_name(sheet, tmp_path):
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text("age,q\n60,0.5\n61,1\n")
    first = sheet("TABLE", "a.csv")
    assert sheet("TABLE", "b.csv") == first
    (tmp_path / "a.csv").write_text("age,q\n60,0.4\n61,1\n")
    assert sheet("Q", sheet("TABLE", "a.csv"), 60) == 0.4


def test_an_evicted_object_is_rebuilt_unseen_from_the_bytes_it_was_made_of(tmp_path):
    sheet = Sheet(tmp_path, budget=3_000_000)
    (tmp_path / "q.csv").write_text("age,q\n60,0.5\n61,1\n")
    loaded = sheet("ADJUST", sheet("TABLE", "q.csv"), 0.5)
    (tmp_path / "q.csv").unlink()
    for year in range(2000, 2010):
        sheet("TABLE", RATES, year)
    assert len(sheet.session.store.recent) <= 3 and loaded[-12:] not in sheet.session.store.recent
    assert sheet("Q", loaded, 60) == 0.25


def test_a_pasted_handle_is_refused(sheet):
    assert "not made in this run" in sheet.reason("EX", "table 20-110 #0123456789ab", 65)


@pytest.mark.parametrize(
    "options",
    [
        "timing=arrears; escalation=0.015",
        " TIMING = Arrears ;Escalation=1,5 %;",
        "timing=arrears\nescalation=0,015; guarantee=",
        [["Option", "Value"], ["timing", "arrears"], [None, None], ["escalation", 0.015], ["method", None]],
        [["timing=arrears"], ["escalation=1.5%"]],
    ],
)
def test_options_in_every_form(sheet, options):
    table = sheet("TABLE", RATES)
    expected = sheet("ANNUITY", table, 65, None, 1.05 / 1.015 - 1) - 1
    assert sheet("ANNUITY", table, 65, None, 0.05, None, None, None, None, options) == approx(expected / 1.015)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("clpi=3", "unknown option 'clpi'. Did you mean 'clip'?"),
        ("link=logti", "option link: unknown value 'logti'. Did you mean 'logit'?"),
        ("clip=3, link=log", "Separate options with semicolons"),
        ("clip=1; clip=2", "given twice"),
        ("clip=2.5", "not a whole number"),
        ("xc=1,100", "could be 1100 or 1.1"),
        ("weights=2010", "has no weight"),
    ],
)
def test_doubtful_options_are_refused(sheet, options, message):
    assert message in sheet.reason("FIT", sheet.data(), "lc", None, None, options)


def test_lists_and_handles_as_values_of_options(sheet):
    fit = sheet("FIT", sheet.data(), "lc", None, None, "weights=2010-2011:0 | 2012:0,5 | 50-54@2000:0")
    assert sheet("GET", fit, "cells") == 1800 - 80 - 5
    members, table = sheet("MEMBERS", [["sex", "age", "pension"], ["M", 60, 1]]), sheet("TABLE", RATES)
    light = sheet("ADJUST", table, 0.5)
    totals = [
        sheet("GET", sheet("LIABILITY", members, table, None, 0.02, 2026, f"retirement_age=65;{more}"), "total")
        for more in ("", f"male_before={light}")
    ]
    assert totals[1] / totals[0] == approx(
        sheet("SURVIVAL", light, 60, None, 5) / sheet("SURVIVAL", table, 60, None, 5)
    )


def test_ranges_broadcast_and_blanks_take_the_default(sheet):
    table = sheet("TABLE", RATES)
    found = sheet("ANNUITY", table, [[60], [65]], None, [[0.01, 0.02, 0.03]], [[5], [None]])
    assert found[1][2] == approx(sheet("ANNUITY", table, 65, None, 0.03)) and len(found[0]) == 3
    assert "blank in row 2" in sheet.reason("EX", table, [[60], [None]])
    assert "TRUE" in sheet.reason("EX", table, True)


def test_failures_are_text_for_handles_and_errors_for_values(sheet):
    ((failed,),), reason, *_ = sheet.outcome("TABLE", "x" * 300 + ".csv")
    assert failed.startswith("#MORT! source: ") and len(failed) < 255
    assert sheet.outcome("EX", failed, 65) == (VALUE_ERROR, failed[7:], True, ())
    assert sheet.outcome("CLOSE", failed).rows == [[failed]]
    assert sheet.outcome("EX", sheet("TABLE", RATES), 10).rows == VALUE_ERROR
    assert reason.startswith(failed[7:100])


def test_an_error_in_an_input_is_passed_on(sheet):
    table = sheet("TABLE", RATES)
    assert sheet.outcome("ANNUITY", table, 65, None, 0.02, CellError("#N/A")).rows == [[CellError("#N/A")]]
    assert "#DIV/0! in row 2, column 2" in sheet.reason("TABLE", [[60, 0.1], [61, CellError("#DIV/0!")]])
    assert sheet.reason("POOL", [[sheet.data()], ["#MORT! file not found"]]) == "file not found"


def test_the_wrong_kind_of_handle_names_the_missing_step(sheet):
    assert "MORT_PROJECT" in sheet.reason("EX", sheet("FIT", sheet.data(), "lc"), 65)
    assert "MORT_TABLE" in sheet.reason("EX", RATES, 65)


def test_warnings_mark_the_handle_and_reach_what_is_made_from_it(sheet):
    deaths = rows(population().deaths)
    deaths[3][3] = None
    table = sheet("PROJECT", sheet("FIT", sheet("DATA", deaths, rows(population().exposures)), "lc"))
    assert "(1 warning)" in table and "1 missing cell" in sheet("GET", table, "warnings")
    assert [row[1] for row in sheet("GET", table, "recipe")] == ["operation", "read_data", "fit", "project", "versions"]


def test_every_item_of_every_kind_of_object_can_be_shown(sheet):
    data = sheet.data()
    fit = sheet("FIT", data, "apc")
    projected = sheet("PROJECT", fit, 2100, 20)
    table, members = sheet("CLOSE", projected), sheet("MEMBERS", [["sex", "age", "pension"], ["M", 70, 1]])
    handles = [
        data,
        sheet("POOL", data),
        sheet("SPREAD", data, fit),
        projected,
        sheet("IMPROVEMENT", table),
        sheet("TABLE", RATES),
    ]
    handles += [members, sheet("LIABILITY", members, table, table, 0.02, 2021), sheet("CURVE", [[1, 0.01], [2, 0.02]])]
    handles += [sheet("BACKTEST", fit, 2015), sheet("RISK_NEUTRAL", projected, None, "prices=0.1|0")]
    frail = sheet("FIT", data, "lc", None, None, "frailty=gamma; variance=0.1")
    for handle in handles:
        for item, _ in sheet("GET", handle):
            found, reason, *_ = sheet.outcome("GET", frail if item == "frailty" else handle, item)
            assert reason is None and len({len(row) for row in found}) == 1, (handle, item, reason)
            assert all(type(cell) in (float, bool) or len(cell) < 255 for row in found for cell in row)


def test_a_key_picks_a_row_or_a_stat(sheet):
    fit = sheet("FIT", sheet.data(), "lc")
    table, effects = sheet("PROJECT", fit, 2030, 50), sheet("GET", fit, "period_effects")
    assert sheet("GET", fit, "period_effects", [[1975], [1976]]) == [effects[1][1:], effects[2][1:]]
    assert sheet("GET", table, "rates", 65, 2025) == sheet("Q", table, 65, 2025)
    assert sheet("GET", table, "rates", 0.9)[16][-1] == approx(sheet("Q", table, 65, 2030, 0.9))
    assert sheet("Q", sheet("TABLE", sheet("GET", table, "rates")), 70, 2025) == sheet("Q", table, 70, 2025)
    assert "is not there" in sheet.reason("GET", fit, "period_effects", 1900)


def test_help(sheet):
    assert [row[0] for row in sheet("HELP")[1:]] == list(functions())
    assert ["clip=", "whole number"] in [row[:2] for row in sheet("HELP", "fit")]
    assert all(
        each.help and len(each.help) < 255
        for f in functions().values()
        for each in [*f.parameters, *f.options.values()]
    )


@pytest.mark.parametrize(
    "path", ["https://example.invalid/q.csv", r"\\example.invalid\share\q.csv", "//example.invalid/q.csv"]
)
def test_a_path_never_leads_to_the_network(sheet, path, monkeypatch):
    monkeypatch.setattr("xlmort.sheets.worksheet.arguments.read_file", lambda _: pytest.fail("the path was opened"))
    assert re.search("web address|network share", sheet.reason("TABLE", path))


def test_the_budget_counts_the_payments_that_a_valuation_keeps(tmp_path):
    sheet = Sheet(tmp_path)
    members = sheet("MEMBERS", [["sex", "age", "pension"], *(["m", 60 + n / 900, 1.0] for n in range(20_000))])
    table = sheet("TABLE", RATES)
    sheet("LIABILITY", members, table, table, 0.03, 2026, "frequency=12")  # what the first one loads is not counted
    before = sheet.session.store.recent.currsize
    tracemalloc.start()
    sheet("LIABILITY", members, table, table, 0.02, 2026, "frequency=12")
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert sheet.session.store.recent.currsize - before == approx(kept, rel=0.25)
