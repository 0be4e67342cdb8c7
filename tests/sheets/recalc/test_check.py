"""Checking a workbook against its saved values, and what an output says of its own calculation."""

import json

import pytest

import xlmort
from support.books import command, edit, parts, write_book
from support.saved_books import saved_book
from xlmort.sheets.recalc import recalculate

# B2 differs, and B3 only follows from it.
WRONG = {"A1": 2, "B1": ("=A1*3", 6), "B2": ("=B1+1", 8), "B3": ("=B2*2", 16)}
FOUND = "S!B2: check: was saved as 8, but xlmort gives 7."


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def test_the_first_causes_are_listed_as_the_workbook_was_saved(path):
    more = {"C1:C3": ("=SEQUENCE(3)", 1), "C2": 2, "C3": 4, "D1:D2": ("=SEQUENCE(3)", 1), "D2": 2, "E1": ('="a"', "A")}
    done = command("recalc", saved_book(path, WRONG | more), "--check", "--set", "S!A1=100")
    assert done.exit_code == 1 and [line.partition(". ")[0] for line in done.stderr.splitlines()] == [
        "S!C3: check: was saved as 4, but xlmort gives 3",
        "S!D3: check: was saved as empty, but xlmort gives 3",
        'S!E1: check: was saved as "A", but xlmort gives "a"',
        FOUND[:-1],
    ]
    assert "Compared 6 formulas with the saved values: 5 differed, from 4 first causes." in done.stdout
    assert b"<v>602</v>" in parts(path.with_name("book-recalculated.xlsx"))["xl/worksheets/sheet1.xml"]


def test_what_is_passed_over(path):
    cells = {"A1": ("=RAND()", 5), "A2": ('=INDIRECT("A1")+1', 6), "A3": ("=TODAY()", 1), "A4": ("=1/0", "#N/A")}
    cells |= {"A5": ("=1E12", 1e12 + 900), "A6": ("=1E-10", 9e-10), "A7": ("=MORT_ERRORS()", "Something else")}
    cells |= {"A8": ("=XIRR({-100;110},{1;366})", 0.100000006), "A9": ("=A8*1E6", 100000.006)}
    cells |= {"A10": ("=MORT_TABLE({60,0.5;61,1})", "#NAME?"), "A11": ("=ISERROR(A10)", True)}
    done = command("recalc", saved_book(path, cells), "--check", "--strict")
    assert (done.exit_code, done.stderr) == (0, "") and "Compared 3 formulas" in done.stdout


def test_what_is_not_passed_over(path):
    cells = {"A1": ("=1E12", 1e12 + 1100), "A2": ("=0", 2e-9), "A3": ("=1/0", 0), "A4": ('="RAND()"', "x")}
    cells |= {"A5": ("=1", True), "A6": ("=OFFSET(C1,0,0)", 3), "A7": ("=IF(1,1,A8)", 2), "A8": ("=IF(1,1,A7)", 2)}
    failures = xlmort.recalculate(saved_book(path, cells), path.with_name("out.xlsx"), check=True)
    assert [each.cell for each in failures] == [f"S!A{row}" for row in range(1, 8)]


def test_mort_results_are_listed_apart_and_follow_their_files(path):
    cells = {"A1": ('=MORT_TABLE("q.csv")', "An older title #0123456789ab"), "A2": ("=MORT_Q(A1,60)", 0.5)}
    saved_book(path, cells | {"A3": ("=A2*2", 1), "A4": ("=1+1", 3)})
    for q, expected in ((0.5, []), (0.25, [("S!A2", "check of MORT_ results")])):
        path.with_name("q.csv").write_text(f"age,q\n60,{q}\n61,1\n")
        failures = xlmort.recalculate(path, path.with_name("out.xlsx"), {"S!C1": 1}, check=True)
        assert [each[:2] for each in failures] == [("S!A4", "check"), *expected]


def test_a_path_that_a_setting_replaces_raises_no_alarm(path):
    path.with_name("q.csv").write_text("age,q\n60,0.25\n61,1\n")
    saved_book(path, {"A1": "elsewhere.csv", "A2": ("=MORT_Q(MORT_TABLE(A1),60)", 0.5)})
    assert command("recalc", path, "--strict", "--set", "S!A1=q.csv").exit_code == 0


def test_a_workbook_that_excel_saved_is_checked_unasked_but_its_output_is_not(path):
    saved_book(path, WRONG | {"D1": ("=MORT_WARNINGS()", "No warnings.")})
    done, output = command("recalc", path), path.with_name("book-recalculated.xlsx")
    assert done.exit_code == 0 and f"Warning: {FOUND}" in done.stdout
    assert command("recalc", path, "--strict").exit_code == 1
    assert b"was saved as 8" in parts(output)["xl/worksheets/sheet1.xml"]
    edit(output, "xl/worksheets/sheet1.xml", b"<v>7</v>", b"<v>8</v>")
    assert command("recalc", output, "--strict").exit_code == 0
    assert command("recalc", output, "--check").exit_code == 1


@pytest.mark.parametrize(
    ("settings", "is_checked"),
    [
        (b'calcId="191029" calcMode="manual"', True),
        (b'calcId="191029" calcMode="manual" calcOnSave="0"', False),
        (b'calcId="191029" calcCompleted="0"', False),
        (b'calcId="191029" fullCalcOnLoad="1"', False),
        (b'calcId="124519"', False),
    ],
)
def test_only_a_full_calculation_counts(path, settings, is_checked):
    assert (FOUND in command("recalc", saved_book(path, WRONG, settings)).stdout) == is_checked


def test_a_check_that_compares_nothing_fails(path):
    done = command("recalc", write_book(path, {"A1": "=1+1"}), "--check")
    assert done.exit_code == 1 and "no formula has a saved value" in done.stderr


def test_many_differences_make_few_warnings(path):
    saved_book(path, {f"A{row}": (f"={row}", 0) for row in range(1, 31)})
    lines = command("recalc", path).stdout.splitlines()
    assert len(lines) == 12 and "20 more formulas" in lines[10]
    assert len(command("recalc", path, "--check").stderr.splitlines()) == 30


@pytest.mark.parametrize("flags", [[], ["--check"]])
def test_a_batch_checks_once_and_records_what_it_found(path, monkeypatch, flags):
    saved_book(path, WRONG | {"D1": ("=MORT_WARNINGS()", "No warnings.")})
    (cases := path.with_name("cases.csv")).write_text("case,S!A1\nlow,1\nhigh,5\nhigher,7\n")
    checks, real = [], recalculate.compare
    monkeypatch.setattr(recalculate, "compare", lambda *given: checks.append(1) or real(*given))
    monkeypatch.setattr(recalculate, "_earlier_check", lambda _: None)  # as if each case had a process of its own
    for _ in range(2):
        done = command("recalc", path, "--cases", cases, "-o", out := path.with_name("out"), *flags)
        assert (done.exit_code, done.output.count(FOUND)) == (len(flags), 1)
        record = json.loads((out / "record.json").read_text())
        found = record["workbooks"]["book.xlsx"]["check"]
        assert (found["compared"], found["differences"]) == (3, [["S!B2", "was saved as 8, but xlmort gives 7."]])
        assert all(FOUND in run["reasons" if flags else "warnings"][0] for run in record["runs"])
    assert len(checks) == 1 + len(flags)  # a case that failed is never kept
    command("recalc", path, "--set", "S!A1=7", "-o", alone := path.with_name("alone.xlsx"), *flags)
    assert alone.read_bytes() == (out / "higher.xlsx").read_bytes()


@pytest.mark.parametrize("has_settings", [True, False])
def test_excel_need_not_calculate_an_output_again(path, has_settings):
    saved_book(path, WRONG, b'calcId="124519" fullCalcOnLoad="1"')
    if not has_settings:
        edit(path, "xl/workbook.xml", b'<calcPr calcId="124519" fullCalcOnLoad="1"/>', b"")
    xlmort.recalculate(path, path)
    assert b'</sheets><calcPr calcId="191029"/>' in parts(path)["xl/workbook.xml"]


def test_in_place_keeps_what_was_saved_meanwhile(path, monkeypatch):
    real = recalculate.recalculate_bytes
    newer = write_book(path, {"A1": "=2+2"}).read_bytes()

    def while_the_user_saves(*given, **options):
        path.write_bytes(newer)
        return real(*given, **options)

    monkeypatch.setattr(recalculate, "recalculate_bytes", while_the_user_saves)
    done = command("recalc", write_book(path, {"A1": "=1+1"}), "--in-place")
    assert done.exit_code == 2 and "saved again" in done.stderr and path.read_bytes() == newer


def test_in_place_writes_through_a_symbolic_link(path):
    link = path.with_name("link.xlsx")
    try:
        link.symlink_to(write_book(path, {"A1": "=6*7"}))
    except OSError:
        pytest.skip("this account may make no symbolic link")
    assert command("recalc", link, "--in-place").exit_code == 0
    assert link.is_symlink() and b"<v>42</v>" in parts(path)["xl/worksheets/sheet1.xml"]


def test_in_place_keeps_saved_values_that_fail_the_check(path):
    before = saved_book(path, WRONG).read_bytes()
    done = command("recalc", path, "--check", "--in-place")
    assert done.exit_code == 2 and "is not overwritten" in done.stderr and "The first is S!B2" in done.stderr
    assert path.read_bytes() == before
    saved_book(path, {"A1": 2, "B1": ("=A1*3", 6)})
    assert command("recalc", path, "--check", "--in-place", "--set", "S!A1=14").exit_code == 0
    assert b"<v>42</v>" in parts(path)["xl/worksheets/sheet1.xml"]
