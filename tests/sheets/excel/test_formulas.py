"""Formulas, through the add-in's VBA and xlwings' CallUDF."""

import datetime
import decimal

import openpyxl
import pytest
from pyopenvba.interpreter import VBARuntimeError

from support import fake_excel_com as com
from support.books import write_book
from support.fake_excel import MANUAL, Excel
from support.fake_excel_data import EXAMPLES, INPUTS, RATES, write_sheets
from xlmort.sheets.excel.build import protocol
from xlmort.sheets.recalc.recalculate import recalculate
from xlmort.sheets.worksheet.cells import CellError
from xlmort.sheets.worksheet.registry import functions


@pytest.fixture(scope="module")
def both_hosts(addin, real_python, tmp_path_factory):
    """For each function, what its sheet shows without Excel and through the add-in."""
    folder = tmp_path_factory.mktemp("all")
    calls = {name: [[f"={name}({EXAMPLES.get(name, '')})"]] for name in functions()}
    path = write_sheets(folder / "all.xlsx", INPUTS | calls)
    recalculate(path, folder / "out.xlsx", {})
    headless = openpyxl.load_workbook(folder / "out.xlsx", data_only=True)
    with pytest.MonkeyPatch.context() as patch:
        excel = Excel(addin, patch, python=real_python)
        excel.open(path)
        shown = {}
        for name in calls:
            used = excel.range(f"{name}!A1").sheet.vba_get("UsedRange").vba_get("Address")
            cells = excel[f"{name}!{used}"]
            shown[name] = (list(headless[name].values), cells if isinstance(cells, list) else [[cells]])
    return shown


@pytest.mark.parametrize("name", functions())
def test_each_function_gives_the_headless_result(both_hosts, name):
    headless, live = both_hosts[name]
    for ours, theirs in zip(live, headless, strict=True):
        assert ours == ["" if cell is None else cell for cell in theirs]
    assert name in EXAMPLES and not str(live[0][0]).startswith("#")


def test_failures_are_true_errors_or_reasons_and_never_dialogs(excel, book):
    assert excel.enter("B1", "=MORT_Q(A1,20)") == "#VALUE!"
    assert excel.enter("B2", "=MORT_Q(A1,1/0)") == "#DIV/0!"
    assert excel.enter("B3", "=MORT_FIT()").startswith("#MORT! data: is missing")
    excel.enter("Rates!B7", "=NA()")
    assert excel["A1"].startswith("#MORT! source: is the error #N/A in Rates!B7")
    assert not excel.vba.dialogs


def test_a_reference_to_several_areas_is_refused_not_cut_short(excel, book):
    assert "2 separate ranges" in excel.enter("B1", "=MORT_TABLE((Rates!A1:B20,Rates!A21:B53))")
    assert excel.enter("B2", "=MORT_Q(A1,(Rates!A2,Rates!A4))") == "#VALUE!"


def test_a_whole_column_sends_only_the_rows_in_use(excel, book):
    assert excel.enter("B1", "=MORT_TABLE(Rates!A:B)") == excel["A1"]
    for given, sent in {"A:B": "A1:B53", "2:3": "A2:B3", "A60:A1048576": "A60", "A1:D99": "A1:D99"}.items():
        area = excel.vba.run("InUse", [excel.range(f"Rates!{given}")], module="XlmortCalls")
        assert area.vba_get("Address", [False, False]) == sent


@pytest.mark.parametrize(
    ("sent", "rows"),
    [
        (com.OMITTED, [[None]]),
        ((1.0, "", True), [[1.0, "", True]]),
        (((com.error_code(2045), com.error_code(2099)),), [[CellError("#SPILL!"), CellError("#UNKNOWN!")]]),
        (float(com.error_code(2042)), [[-2146826246.0]]),
        ((65, decimal.Decimal("1.5"), datetime.datetime(2026, 1, 1, 12)), [[65.0, 1.5, 46023.5]]),
        (object(), [[CellError("#VALUE!")]]),
    ],
)
def test_values_as_com_sends_them(sent, rows):
    assert [list(row) for row in protocol.rows_from(sent)] == rows


def test_the_workbooks_date_system_is_heeded():
    def member(birth, date1904):
        def call(name, *given):
            details = (name, ("1", "", "", date1904, ".", None), None, None, *((each, None, 1) for each in given))
            return com.xlwings_server().CallUDF(
                "xlmort.sheets.excel.server", "request", ("calculate", protocol.edition(), details)
            )

        return call("MORT_GET", call("MORT_MEMBERS", (("sex", "birth", "pension"), ("m", birth, 1.0))), "members")

    assert member(20000.0, True) == member(21462.0, False) != member(20000.0, False)


def test_an_option_that_a_german_excel_has_joined_is_read(excel, book):
    assert excel.enter("B1", '=MORT_Q(MORT_TABLE({60,0.9;61,0.95},,"per=1,125"),60)') == "#VALUE!"
    excel.decimal_mark = ","
    assert excel.enter("B2", '=MORT_Q(MORT_TABLE({60,0.9;61,0.95},,"per=1,125"),60)') == pytest.approx(0.8)


def test_a_macro_can_call_a_function(excel, book):
    assert excel.app.run("MORT_Q", excel["A1"], 60) == 0.008


def test_one_python_serves_all_workbooks_and_paths_follow_the_caller(excel, tmp_path, launch):
    opened = []
    for name, q in (("année 1", 0.1), ("other", 0.2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "q.csv").write_text(f"age,q\n60,{q}\n61,0.5\n")
        sheets = {"Main": [['=MORT_TABLE("q.csv")', "=MORT_Q(A1,60)"]], "xlwings.conf": [["Interpreter_Win", "x.exe"]]}
        opened.append(excel.open(write_sheets(tmp_path / name / f"{name}.xlsx", sheets | {"code.py": [["1"]]})))
    assert [excel.range("Main!B1", each).vba_get("Value2") for each in opened] == [0.1, 0.2]
    assert set(excel.commands) == {launch.command}
    assert excel.libraries == [launch.dll_folder + r"\xlwings64-0.37.8.dll"]


def test_32_bit_excel_loads_its_own_dll(addin, monkeypatch):
    excel = Excel(addin, monkeypatch, bits=32)
    excel.app.run("MORT_HELP")
    assert excel.libraries[0].endswith(r"\xlwings32-0.37.8.dll")


def test_an_unsaved_workbook_has_no_folder(excel):
    excel.app.add_workbook()
    assert "needs its full path" in excel.enter("A1", '=MORT_TABLE("q.csv")')


def test_handles_come_back_after_a_restart(excel, book):
    for _ in range(2):
        excel.restart_python()
        assert excel.enter("B1", "=MORT_Q(A1,60)") == 0.008


def test_a_column_of_calls_asks_the_dll_only_once_unless_python_is_lost(excel, book, monkeypatch):
    def lost_at_the_second_call(*request, call_udf=excel.python.call_udf):
        if len(excel.requests) == 2:
            raise VBARuntimeError(462, "The remote server machine does not exist or is unavailable")
        return call_udf(*request)

    excel.enter("C1", 60.0)
    excel.enter("B1:B4", "=MORT_Q($A$1,$C$1)")
    excel.requests.clear()
    excel.commands.clear()
    monkeypatch.setattr(excel.python, "call_udf", lost_at_the_second_call)
    excel.range("C1").vba_set("Formula2", 61.0)
    assert excel["B1:B4"] == [[0.0088]] * 4
    assert (len(excel.requests), len(excel.commands)) == (5, 2)


def test_a_pasted_handle_costs_one_recalculation_only(excel, book):
    before = excel.full_calculations
    for age in (60, 61, 62):
        assert excel.enter("B1", f'=MORT_Q("table #0123456789ab",{age})') == "#VALUE!"
    assert excel.full_calculations == before + 1


def test_reopening_recalculates_unless_calculation_is_manual(excel, tmp_path):
    path = write_sheets(tmp_path / "a.xlsx", {"Main": [["=MORT_TABLE(Rates!A1:B53)"]], "Rates": RATES})
    recalculate(path, path, {})
    excel.open(write_sheets(tmp_path / "unrelated.xlsx", {"Main": [["=1+1"]]}))
    excel.application.calculation = MANUAL
    excel.open(path).vba_get("Close", [False])
    assert not excel.commands
    excel.application.calculation = -4105
    excel.open(path)
    assert excel.full_calculations == 1


@pytest.mark.parametrize("formula", ["=SUM(Mort_Rates)", "=AMORT_1(2)", "=Mort_Rate(60)", '="MORT_Q("', "MORT_Q(1)"])
def test_opening_a_workbook_that_only_looks_like_ours_recalculates_nothing(excel, tmp_path, formula):
    excel.open(write_sheets(tmp_path / "a.xlsx", {"Main": [[formula]]}))
    assert (excel.full_calculations, excel.commands) == (0, [])


@pytest.mark.parametrize("is_protected", [False, True])
def test_our_formula_is_found_among_others_without_the_users_find(excel, tmp_path, monkeypatch, is_protected):
    monkeypatch.delitem(type(excel.app.add_workbook().active_sheet.vba_get("Cells"))._vba_members, "find")
    book = write_book(tmp_path / "a.xlsx", {"A1": "=1", "B!A1": [["=1", 2], ["=2", "=3"], ["=4", "=1+mort_q(1)"]]})
    sheet = (opened := excel.app.open_workbook(book)).sheets_[1]
    if is_protected:
        sheet.vba_get("Protect")
    assert excel.vba.run("UsesAddIn", [opened])


def test_nothing_runs_in_the_wizard_and_a_cell_put_off_is_caught_up(excel, book):
    excel.wizard_is_open, before = True, len(excel.requests)
    excel.range("B1").vba_set("Formula2", "=MORT_Q(A1,60)")
    assert (excel["B1"], len(excel.requests)) == ("#VALUE!", before)
    excel.wizard_is_open = False
    excel.idle()
    assert excel["B1"] == 0.008


def test_another_dialog_does_not_stop_formulas(excel, book):
    excel.dialog_is_open = True
    excel.range("B1").vba_set("Formula2", "=MORT_Q(A1,60)")
    assert excel["B1"] == 0.008


def test_the_wizard_gets_help_for_every_argument(excel, book):
    for name, function in functions().items():
        description, arguments = excel.wizard_help[name]
        assert description[:100] == function.description[:100]
        assert len(arguments) == len(function.arguments)
        assert max(map(len, [description, *arguments])) <= 255


@pytest.mark.parametrize("fault", ["python_starts", "dll_loads"])
def test_a_python_that_does_not_start_is_tried_once_and_explained(excel, tmp_path, fault):
    setattr(excel, fault, False)
    excel.open(write_sheets(tmp_path / "a.xlsx", {"Main": [["=MORT_TABLE({60,0.1;61,0.2})", "=MORT_Q(A1,60)"]]}))
    assert excel["A1"].startswith("#MORT! Python did not start. Run xlmort doctor")
    assert excel["A1"].endswith("interface object.)" if fault == "python_starts" else ".dll)")
    assert (excel["B1"], len(excel.libraries), excel.vba.dialogs) == ("#VALUE!", 1, [])
    assert len(excel.commands) <= 1
    assert "xlmort doctor" in excel.press("XlmortRecalculate")
    setattr(excel, fault, True)
    assert (excel.press("XlmortRecalculate"), excel["B1"]) == ("", 0.1)


def test_a_crash_shows_its_cause_and_no_traceback(excel, book):
    excel.python.run("from xlmort.sheets.excel import server; server._host = None")
    shown = excel.enter("B1", "=MORT_TABLE(Rates!A1:B53)")
    assert shown.startswith("#MORT! Python stopped.")
    assert shown.endswith("(AttributeError: 'NoneType' object has no attribute 'answer')")
    assert excel.enter("B2", "=MORT_Q(A1,60)") == "#VALUE!"
    excel.restart_python()


def test_an_add_in_of_another_version_is_refused(excel, book, monkeypatch):
    monkeypatch.setattr(protocol, "edition", lambda: "newer")
    assert "run xlmort install" in excel.enter("B1", "=MORT_TABLE(Rates!A1:B53)")
    assert excel.enter("B2", "=MORT_Q(A1,60)") == "#VALUE!"


def test_mort_errors_lists_first_causes_first_and_forgets_what_is_mended(excel, book):
    excel.enter("F1", "=MORT_ERRORS()")
    excel.enter("B1", "=MORT_Q(A1,C2)")
    excel.enter("C1", 20.0)
    excel.enter("C2", "=MORT_Q(A1,C1)+MORT_Q(A1,60)+65")
    excel.enter("C3", "=IFERROR(MORT_Q(A1,20),0)")
    _, first, second = excel["F1#"]
    assert (first[:2], second[:2]) == (["Main!C2", "MORT_Q"], ["Main!B1", "MORT_Q"])
    assert "age 20 is below" in first[2]
    book.name = "saved as.xlsx"
    assert excel.enter("J1", "=INDEX(MORT_ERRORS(),2,1)") == "Main!C2"
    excel.enter("C1", 60.0)
    assert excel["F1"] == "No errors."
