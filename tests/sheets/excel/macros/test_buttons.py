"""The macros, pressed in the model of Excel."""

import tempfile
from pathlib import Path

import openpyxl
import pytest
from pyopenvba.interpreter import VBARuntimeError

import xlmort
from support.fake_excel import Bag
from support.fake_excel_data import RATES, write_hmd, write_sheets
from xlmort.sheets.excel.build.ribbon import COMMANDS
from xlmort.sheets.excel.macros import self_test
from xlmort.sheets.worksheet.registry import functions

COLLEAGUE = r"C:\Users\O'Neil\XLSTART\xlmort.xlam"
PREFIX = "'" + COLLEAGUE.replace("'", "''") + "'!"


def sheet_names(book):
    return [sheet.name for sheet in book.sheets_]


def test_self_test_passes_and_leaves_a_result_to_copy(excel):
    said = excel.press("XlmortSelfTest")
    checks = ["Repair on opening", "Formulas", "Count of warnings", "Copying a sheet", "Restart of Python"]
    *outcomes, python, host = (line for (line,) in excel["Result!A1:A8"])
    assert outcomes == ["All checks passed.", *(f"{check}: ok" for check in checks)]
    assert python.startswith(f"xlmort {xlmort.__version__} on Python 3.") and host.startswith("Excel 16")
    assert said.startswith("\n".join(outcomes)) and excel.status[-1] is False
    assert excel.app.evaluate("Selection.Worksheet.Name & Selection.Address") == "Result$A$1:$A$8"


def test_self_test_names_a_wrong_number(excel, monkeypatch):
    monkeypatch.setattr(self_test, "_RATES", [["age", "q"], *([age, 0.2501] for age in range(100, 111))])
    said = excel.press("XlmortSelfTest")
    assert said.startswith("FAILED") and "Formulas: FAILED: A handle gives a number (3.4" in said


def test_self_test_notices_a_missed_opening_and_a_refused_copy(excel, monkeypatch):
    def refuse(*_):
        raise VBARuntimeError(1004, "Copy failed")

    monkeypatch.setattr(excel, "_opened", excel.app.open_workbook)
    with monkeypatch.context() as patch:
        patch.setattr("pyopenvba.apps.excel._sheet_copy.copy_sheet", refuse)
        lines = excel.press("XlmortSelfTest").splitlines()
    assert [line.partition(":")[0] for line in lines[1:] if "FAILED" in line] == [
        "Repair on opening",
        "Copying a sheet",
    ]


def test_recalculate_rereads_files(excel, book, tmp_path):
    (tmp_path / "q.csv").write_text("age,q\n60,0.1\n61,0.5\n")
    assert excel.enter("B1", '=MORT_Q(MORT_TABLE("q.csv"),60)') == 0.1
    (tmp_path / "q.csv").write_text("age,q\n60,0.2\n61,0.5\n")
    excel.press("XlmortRecalculate")
    assert excel["B1"] == 0.2


def test_report_adds_a_sheet_each_time_and_changes_no_other(excel, book):
    before = excel.rows("Main")
    for _ in range(2):
        book.sheets_[0].vba_get("Activate")
        excel.restart_python()
        assert excel.press("XlmortReport") == ""
    assert sheet_names(book) == ["Main", "Rates", "Report table", "Report table (2)"]
    assert book.active_sheet.name == "Report table (2)"
    assert [60, 0.008] in [row[:2] for row in excel.rows("Report table")]
    assert (excel.rows("Main"), len(excel.app.workbooks())) == (before, 2)


def test_a_sheet_is_added_while_another_excel_is_on_top_and_its_file_is_deleted(excel, book, monkeypatch):
    monkeypatch.setattr("xlwings.main.Apps.active", None)  # so that xlwings could activate nothing
    assert excel.press("XlmortReport") == ""
    assert (excel.app.workbook, book.active_sheet.name) == (book, "Report table")
    assert excel.app.evaluate("Application.ScreenUpdating") and not list(Path(tempfile.gettempdir()).iterdir())


def test_report_says_what_is_in_the_way(excel, book):
    book.vba_get("Protect", [], {"Structure": True})
    assert "Unprotect" in excel.press("XlmortReport")
    excel.enter("A1", "=MORT_TABLE(1)")
    assert "has failed: source" in excel.press("XlmortReport")
    excel.enter("A1", 5.0)
    assert "holds no handle" in excel.press("XlmortReport")


def test_export_writes_once_and_never_overwrites(excel, book, tmp_path):
    assert excel.press("XlmortExport", False) == ""
    assert "Read it with MORT_TABLE" in excel.press("XlmortExport", tmp_path / "out.csv")
    assert excel.enter("B1", '=MORT_Q(MORT_TABLE("out.csv"),61)') == RATES[2][1]
    assert "already exists" in excel.press("XlmortExport", tmp_path / "out.csv")


def test_import_gives_a_sheet_with_live_handles(excel, book, tmp_path):
    assert excel.press("XlmortImport", False) == ""
    assert excel.press("XlmortImport", write_hmd(tmp_path)) == ""
    handles = {row[0]: row[1] for row in excel.rows("Testland")[:8]}
    assert handles["male"].startswith("population Testland male")


def test_import_asks_for_the_options_that_a_table_needs(excel, book, tmp_path):
    (tmp_path / "both.csv").write_text("age,male,female\n60,8,5\n61,9,6\n")
    asked = excel.press("XlmortImport", [tmp_path / "both.csv"], typed=["sex=female", "sex=female; per=1000"])
    assert "Say which sex" in asked
    assert "is above 1" in asked
    assert excel.rows(sheet_names(book)[-1])[-2:] == [[60, 0.005], [61, 0.006]]


def test_explain_lists_ours_and_excels_errors(excel, book):
    assert "No MORT_ formula" in excel.press("XlmortExplain")
    for address, formula in {"B1": "=MORT_Q(A1,B2)", "B2": "=MORT_Q(A1,20)", "B3": "=MORT_QQ(1)", "B4": "=1/0"}.items():
        excel.enter(address, formula)
    excel.restart_python()
    excel.press("XlmortExplain")
    listed = {row[0]: row[2] for row in excel.rows("Errors")[4:]}
    assert list(listed) == ["Main!B2", "Main!B3", "Main!B1"]
    assert "age 20 is below" in listed["Main!B2"]
    assert "Repair formulas" in listed["Main!B3"]


def test_help_opens_the_reference(excel):
    excel.press("XlmortHelp")
    assert {*functions(), *(each.label for each in COMMANDS)} <= {row[0] for row in excel.rows("Help")}


def test_new_writes_and_opens_a_template(excel, tmp_path, small_template):
    assert "small: A small one." in excel.press("XlmortNew", tmp_path / "a.xlsx", typed=["small"])
    assert excel["B1"] == 0.1
    assert "already exists" in excel.press("XlmortNew", tmp_path / "a.xlsx", typed=["small"])
    excel.chosen = [tmp_path / "b.xlsm"]
    excel.vba.run("XlmortRibbon", [Bag(Tag="XlmortNew:small")])
    assert openpyxl.load_workbook(tmp_path / "b.xlsm").sheetnames == ["Start", "Other"]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.macro)
def test_every_macro_is_known_and_copes_without_a_workbook(excel, command):
    excel.application.active_book, excel.chosen, excel.vba.answers = None, [False], [""]
    excel.vba.run("XlmortRibbon", [Bag(Tag=f"{command.macro}:")])
    said = "".join(prompt for _, prompt, _, _ in excel.vba.dialogs)
    assert not said or said.startswith(("Open a workbook first", "Which template?", "All checks passed"))


@pytest.mark.parametrize(
    ("written", "repaired"),
    [
        (f"={PREFIX}MORT_Q({PREFIX}MORT_TABLE(A1:B9),60)", "=MORT_Q(MORT_TABLE(A1:B9),60)"),
        (
            "=1+XLMORT.xlam!mort_q(_xll.MORT_A(),_xludf.MORT_B(),_xldudf_MORT_C())",
            "=1+mort_q(MORT_A(),MORT_B(),MORT_C())",
        ),
        (
            "='https://firm.example/é/xlmort.xlam'!MORT_Q(T[[a'\"]:[b']]],xlmort.xlam!MORT_B())",
            "=MORT_Q(T[[a'\"]:[b']]],MORT_B())",
        ),
        ("='a\"b'!A1&xlmort.xlam!MORT_Q()", "='a\"b'!A1&MORT_Q()"),
        ('=MORT_HELP("""xlmort.xlam!MORT_Q( _xll.MORT_Q(")', None),
        ("='C:\\notxlmort.xlam'!MORT_Q()+other.xlam!MORT_Q()+_xll.OTHER()", None),
    ],
)
def test_only_our_prefixes_are_removed(excel, written, repaired):
    assert excel.app.run("Unprefixed", written) == (repaired or written)


def test_a_colleagues_workbook_is_repaired_on_opening(excel, tmp_path):
    excel.links = [COLLEAGUE, r"C:\other.xlsx"]
    cells = [["=_xll.MORT_TABLE(Rates!A1:B53)", "=_xludf.MORT_Q(A1,{60;61})", "xlmort.xlam!MORT_Q("]]
    excel.open(write_sheets(tmp_path / "a.xlsx", {"Main": cells, "Rates": RATES}))
    assert excel["B1:C2"] == [[0.008, "xlmort.xlam!MORT_Q("], [0.0088, None]]
    assert [old for old, _ in excel.relinked] == [COLLEAGUE]
    assert not excel.vba.dialogs


def test_repair_keeps_each_kind_of_formula_and_excels_settings(excel, book):
    excel.range("C1:C2").vba_set("FormulaArray", "=_xll.MORT_Q(A1,{60;61})")
    excel.enter("D1", "=IFERROR(_xll.MORT_Q(A1,60),0)")
    excel.range("D1").vba_set("NumberFormat", "@")
    assert "now calls this add-in" in excel.press("XlmortRepair")
    assert excel["C1:D2"] == [[0.008, 0.008], [0.0088, None]]
    assert (excel.range("C2").vba_get("HasArray"), excel.range("D1").vba_get("NumberFormat")) == (True, "@")
    assert excel.app.evaluate("Application.EnableEvents And Application.Calculation = xlCalculationAutomatic")


def test_repair_counts_what_a_protected_sheet_refuses(excel, book, monkeypatch):
    def refuse(*_, **__):
        raise VBARuntimeError(1004, "The sheet is protected.")

    book.sheets_[0].vba_get("Protect")
    monkeypatch.setattr(type(excel.range("A1")), "vba_set", refuse)
    assert "would not take 1 of the formulas" in excel.press("XlmortRepair")
    assert excel["A1"].startswith("table")


def test_explain_errors_lists_warnings_too(excel, book):
    excel.enter("C2", "=MORT_ANNUITY(A1,65,,0.5)")
    assert excel.press("XlmortExplain") == ""
    cell, function, text, kind = excel.rows("Errors")[-1]
    assert (cell, function, kind) == ("Main!C2", "MORT_ANNUITY", "warning") and "write 0.5%" in text
    assert excel.status[-1].startswith("xlmort: 1 warning")
