"""The Run cases button, pressed in the model of Excel."""

import pytest
from pyopenvba.interpreter import VBARuntimeError

from support.books import write_book
from xlmort.sheets.batch import local_workers, run
from xlmort.sheets.excel.macros import run_cases

YES, NO, CANCEL = 6, 7, 2
CASES = [["case", "Rate"], ["-up", 0.5], ["bad", "x"], ["down", 0.25]]


@pytest.fixture
def fund(excel, tmp_path, monkeypatch):
    monkeypatch.setattr(run, "LocalWorkers", lambda _: local_workers.ThisProcess())  # which start faster
    monkeypatch.setattr(run_cases, "_SECONDS_AN_ANSWER", 0)

    def opened(cells):
        names = {"Rate": "Sheet!$A$1", "Twice": "Sheet!$B$1"}
        book = excel.open(write_book(tmp_path / "fund.xlsx", {"A1": 0, "A2": 2, "B1": "=A1*A2", **cells}, names))
        book.vba_set("Saved", True)
        return book

    return opened


def results(excel):
    return [row[:3] for row in excel.rows("Summary")[-3:]]


def test_the_sheet_cases_is_run_and_the_summary_opened(excel, fund, tmp_path):
    book = fund({"cases!A1": CASES})
    excel.press("XlmortRunCases", typed=["Twice, Rate;"])
    assert [results(excel)[0], results(excel)[2]] == [["-up", 1, 0.5], ["down", 0.5, 0.25]]
    assert excel["B7"] == "#N/A" and excel["A2"] == "3 cases: 2 ok, 1 failed."
    assert "xlmort: 2 of 3 cases. Esc stops." in excel.status
    assert (tmp_path / "fund-results/down.xlsx").exists() and len(book.sheets_) == 2


def test_without_that_sheet_a_file_is_asked_for_and_any_question_can_cancel(excel, fund, tmp_path):
    book = fund({})
    (cases := tmp_path / "bases.csv").write_text("Rate\n1\n2\n3\n")
    excel.press("XlmortRunCases", False)
    excel.press("XlmortRunCases", cases, typed=[False])
    assert "Did you mean 'Twice'" in excel.press("XlmortRunCases", cases, typed=["Twise"])
    excel.enter("A2", 10.0)
    book.vba_set("Saved", False)
    assert "Save the workbook first?" in excel.press("XlmortRunCases", cases, typed=["Twice", CANCEL])
    assert not (tmp_path / "fund-results").exists()
    for answer, last in ((NO, 6), (YES, 30)):
        book.vba_get("Activate")
        excel.press("XlmortRunCases", cases, typed=["Twice", answer])
        assert results(excel)[2] == ["case-003", last, "ok"]


def test_escape_stops_the_batch_and_the_button_resumes_it(excel, fund, monkeypatch):
    fund({"Cases!A1": CASES})
    call = excel.python.call_udf

    def escaping(module, function, request):
        if [each[0] for each in excel.requests].count("advance_cases") == 2 and request.items[0] == "advance_cases":
            raise VBARuntimeError(18, "User interrupt occurred")
        return call(module, function, request)

    monkeypatch.setattr(excel.python, "call_udf", escaping)
    assert "Stopped. Press Run cases" in excel.press("XlmortRunCases", typed=[""])
    assert excel.requests[-1][0] == "stop_cases"
    excel.press("XlmortRunCases", typed=[""])
    assert "1 kept from an earlier run" in excel["A2"]


def test_the_server_starts_workers_of_its_own(excel, tmp_path):
    cells = {"A1": 0, "B1": "=A1*2", "Cases!A1": CASES[:2]}
    excel.open(write_book(tmp_path / "fund.xlsx", cells, {"Rate": "Sheet!$A$1", "Twice": "Sheet!$B$1"}))
    excel.press("XlmortRunCases", typed=["Twice", NO])
    assert results(excel)[-1] == ["-up", 1, "ok"]


def test_a_workbook_that_was_never_saved_is_refused(excel):
    excel.app.add_workbook()
    assert "Save the workbook in a folder" in excel.press("XlmortRunCases")
