"""The one channel for warnings: from a function to its cell, the list, the command line, a batch and Python."""

import csv
import warnings

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.books import command, recalc, run, write_book
from support.simulated import trend_fit
from xlmort.core.paths import PathValues
from xlmort.sheets.worksheet.cells import Argument, Caller
from xlmort.sheets.worksheet.handles import StoredCall
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session
from xlmort.sheets.worksheet.workbook_warnings import unquoted_dates

AGES = np.arange(60, 121)
Q = np.where(AGES < 120, 1 - np.exp(-(0.0004 + 0.00002 * 1.1**AGES)), 1)
RATES = [["age", "q"], *([int(age), float(q)] for age, q in zip(AGES, Q, strict=True))]
SCALE = [["age", "improvement"], *([int(age), float(np.interp(age, [85, 115], [0.015, 0]))] for age in AGES)]
TABLES = {
    "Rates!A1": RATES,
    "Rates!D1": SCALE,
    "A1": "=MORT_TABLE(Rates!A1:B62,2020)",
    "A2": "=MORT_APPLY(A1,MORT_IMPROVEMENT(Rates!D1:E62))",
}
FIFTY = "The interest is 50% a year. For 0.5%, write 0.5% or 0.005."


def annuity(interest, age=65):
    alive = np.cumprod(np.append(1, 1 - Q[age - 60 :]))
    return alive @ (1 + interest) ** -np.arange(len(alive))


def listed(tmp_path, cells):
    done = run(tmp_path, TABLES | cells | {"List!A1": "=MORT_WARNINGS()"})
    assert done.status == 0, done.errors
    return done, [list(row) for row in done.book["List"].iter_rows(min_row=2, values_only=True)]


def test_a_value_keeps_its_number_and_its_warning_is_listed_at_its_cell(tmp_path):
    done, rows = listed(tmp_path, {"B1": "=MORT_ANNUITY(A1,65,,0.5)", "B2": "=MORT_ANNUITY(A1,65,,0.5%)"})
    assert [done["B1"], done["B2"]] == approx([annuity(0.5), annuity(0.005)])
    assert rows == [["Sheet!B1", "MORT_ANNUITY", FIFTY]]
    # A second calculation in the process finds the value remembered, and must remember its warning too.
    assert listed(tmp_path, {"C7": "=MORT_ANNUITY(A1,65,,0.5)"})[1] == [["Sheet!C7", "MORT_ANNUITY", FIFTY]]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("MORT_ANNUITY(A1,65,,-0.25)", "interest is -25% a year"),
        ('MORT_ANNUITY(A1,65,,2%,,,,,"escalation=0.5")', "escalation is 50% a year"),
        ("MORT_ASSURANCE(A1,65,,0.5)", FIFTY),
        ("MORT_JOINT(A1,65,A1,65,,0.5)", FIFTY),
        ("MORT_ANNUITY(A2,65,2025-12-31,2%)", "2025-12-31 without quotes is a subtraction, and gives the year 1982"),
        ("MORT_EX(A2,65,1982)", "in 1982, long before the base year, 2020"),
        ("MORT_ANNUITY(A2,65,1961,2%)", "not of birth"),
        ("MORT_TABLE(Rates!A1:B62,2020-1-1)", "gives the year 2018"),
        ("MORT_SURVIVAL(A1,65,,365)", "not months or days"),
    ],
)
def test_an_everyday_slip_is_warned_of(tmp_path, formula, words):
    cell, _, warning = listed(tmp_path, {"B1": f"={formula}"})[1][0]
    assert cell == "Sheet!B1" and words in warning


def test_ordinary_work_is_silent(tmp_path):
    formulas = [
        "MORT_ANNUITY(A1,65,,8.5%)",
        "MORT_ANNUITY(A1,65,,-0.5%,,999)",
        "MORT_ANNUITY(A2,65,2012,2%)",
        'MORT_ANNUITY(A2,65,"2025-12-31",2%)',
        "MORT_EX(A1,65,1982)",
        "SUM(MORT_Q(A2,65,SEQUENCE(60,1,1971)))",
        "MORT_EX(A2,65,2091-65-1)",
        "MORT_EX(A2,65,2026-1)",
        "MORT_EX(A2,65,2026 - 1 - 1 / 12)",
    ]
    done, _ = listed(tmp_path, {"B1": [[f"={each}"] for each in formulas]})
    assert done["List!A1"] == "No warnings."


def test_only_a_bare_subtraction_passes_for_a_date():
    for sound in ("'2025-12-31'!A1", "Curves[2025-12-31]", "A2025-12-31", "2025-12-31%", "2025-1-1/12", "2025-2-30"):
        assert not list(unquoted_dates(f"MORT_Q(A1,65,{sound})")), sound


def test_a_cause_is_listed_once_where_it_arises(tmp_path):
    chain = {"B1": "=MORT_ADJUST(B2,90%)", "B2": "=MORT_ADJUST(A1,0.1)", "B3": "=MORT_EX(B1,65)"}
    done, rows = listed(tmp_path, chain | {"C1": [[f"=MORT_ANNUITY(A1,{age},,0.5)"] for age in (65, 66, 67)]})
    assert "(1 warning)" in done["B1"]
    assert sorted(row[0] for row in rows) == ["Sheet!B2", "Sheet!C1"]
    assert f"{FIFTY} Also in Sheet!C2, Sheet!C3." in [row[2] for row in rows]


def test_among_many_calls_made_together_each_warning_finds_its_own_cells(tmp_path):
    rates = [0.5 if 100 <= row < 160 else 0.75 if row == 7 else 0.02 for row in range(1, 201)]
    done, rows = listed(tmp_path, {"C1": [[f"=MORT_ANNUITY(A1,{60 + i / 8},,{rate})"] for i, rate in enumerate(rates)]})
    assert [row[0] for row in rows] == ["Sheet!C7", "Sheet!C100"]
    assert "Also in" not in rows[0][2] and rows[1][2].endswith("Sheet!C105 and 54 more.")
    assert done["C121"] == approx(annuity(0.5, 75))


def test_the_command_prints_warnings_and_strict_makes_them_fail(tmp_path):
    book = write_book(tmp_path / "book.xlsx", TABLES | {"B1": 0.5, "B2": "=MORT_ANNUITY(A1,65,,B1)"})
    printed = command("recalc", book)
    assert printed.exit_code == 0 and f"Warning: Sheet!B2: MORT_ANNUITY: {FIFTY}" in printed.stdout
    strict = recalc(book, "--strict")
    assert (strict.status, strict["B2"]) == (1, approx(annuity(0.5)))
    assert recalc(book, "--strict", "--set=Sheet!B1=2%").status == 0
    with pytest.warns(xlmort.MortWarning, match="Sheet!B2: MORT_ANNUITY: The interest"):
        xlmort.recalculate(book, tmp_path / "again.xlsx")


def test_a_batch_counts_warnings_by_case(tmp_path):
    book = write_book(
        tmp_path / "book.xlsx", TABLES | {"B1": 0.0, "B2": "=MORT_ANNUITY(A1,65,,B1)"}, {"i": "Sheet!$B$1"}
    )
    (tmp_path / "cases.csv").write_text('case,i\n"a,-b",0.5\n-1%,-0.01\n')
    flags = ["recalc", book, "--cases", tmp_path / "cases.csv", "-o", tmp_path / "out"]
    assert command(*flags).exit_code == 0
    resumed = command(*flags, "--strict")
    assert resumed.exit_code == 1 and "[a,-b.xlsx]Sheet!B2" in resumed.stdout
    first, second = csv.DictReader((tmp_path / "out/summary.csv").read_text().splitlines())
    assert (first["case"], first["warning_count"], second["warning_count"]) == ("a,-b", "1", "0")
    assert all((tmp_path / "out" / row["output"]).is_file() for row in (first, second))


def test_python_raises_each_warning_once_at_the_callers_line():
    table = xlmort.read_table(RATES)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        light = xlmort.adjust(table, 0.1)
        closed = xlmort.adjust(light, 0.9)
        xlmort.annuity(closed, range(60, 100), None, 0.5)
    assert [str(each.message) for each in raised] == [*light.warnings, FIFTY]
    assert closed.warnings == light.warnings
    assert {(each.category, each.filename) for each in raised} == {(xlmort.MortWarning, __file__)}


def test_too_many_paths_for_a_sheet_are_refused_before_any_is_simulated(monkeypatch):

    session, table = Session(), xlmort.close(xlmort.project(trend_fit(), paths=1_000_000))
    monkeypatch.setattr(session.store, "rebuild", lambda _: table)
    session.store.made_by(StoredCall("MORT_CLOSE", {}), "0123456789ab")
    monkeypatch.setattr(PathValues, "simulated", lambda *_: pytest.fail("paths were simulated"))
    arguments = [[["table #0123456789ab"]], [[60.0, 65.0, 70.0]], [[2026.0]], [["paths"]]]
    outcome = session.call(functions()["MORT_EX"], [Argument(rows) for rows in arguments], Caller())
    assert "3,000,000 numbers, more than the limit of 2,000,000" in outcome.reason


@pytest.mark.parametrize(("typed", "year"), [("2026 - 1 - 1", 2024), ("2026-06", 2020), ("2025-12-31", 1982)])
def test_a_subtraction_is_one_warning_however_it_is_typed(tmp_path, typed, year):
    _, rows = listed(tmp_path, {"B1": f"=MORT_EX(A2,65,{typed})"})
    assert len(rows) == 1 and f"{typed} without quotes is a subtraction, and gives the year {year}." in rows[0][2]


def test_a_slip_in_a_whole_column_is_one_cause(tmp_path):
    births = [[f"=MORT_EX(A2,65,{year})"] for year in range(1950, 1970)]
    _, rows = listed(tmp_path, {"B1": births, "C1": "=MORT_ANNUITY(A1,65,,0.5)"})
    assert sorted(row[0] for row in rows) == ["Sheet!B1", "Sheet!C1"]
    assert any("in 1950" in row[2] and row[2].endswith("and 14 more.") for row in rows)
