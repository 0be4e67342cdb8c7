"""The status bar: the progress of long work, and the count of warnings."""

import pytest

from support.fake_excel_data import write_sheets

SECONDS_BETWEEN_UPDATES = "from xlmort.sheets.excel.macros import status_bar; status_bar._SECONDS_BETWEEN_UPDATES = {}"
COUNT = "xlmort: 1 warning in book.xlsx. Press Explain errors to read them."


@pytest.fixture
def warned(excel, book):
    excel.enter("C2", "=MORT_ANNUITY(A1,65,,0.5)")
    assert excel.status[-1] == COUNT
    return book


@pytest.mark.parametrize(("seconds", "is_shown"), [(0, True), (10_000, False)])
def test_only_long_work_shows_its_progress(excel, book, tmp_path, seconds, is_shown):
    (tmp_path / "q.csv").write_text("age,q\n60,0.1\n61,0.5\n")
    excel.python.run(SECONDS_BETWEEN_UPDATES.format(seconds))
    try:
        excel.press("XlmortImport", [tmp_path / "q.csv"])
    finally:
        excel.python.run(SECONDS_BETWEEN_UPDATES.format(0.5))
    assert ("xlmort: Importing, 0%" in excel.status) == is_shown


def test_the_application_is_sent_only_with_the_first_call_and_with_those_that_make_handles(excel, book):
    excel.enter("C1", 60.0)
    excel.enter("B1:B3", "=MORT_Q($A$1,$C$1)")
    excel.enter("B4", "=MORT_ADJUST(A1,1+SUM(B1:B3))")
    excel.requests.clear()
    excel.enter("C1", 61.0)
    sent = [(details[0], details[1][-1] is not None) for action, _, details in excel.requests if action == "calculate"]
    assert sent == [("MORT_Q", True), ("MORT_Q", False), ("MORT_Q", False), ("MORT_ADJUST", True)]


def test_warnings_are_listed_counted_and_forgotten_when_mended(excel, book):
    assert excel.enter("F1", "=MORT_WARNINGS()") == "No warnings."
    excel.enter("C1", 0.5)
    assert excel.enter("C2", "=MORT_ANNUITY(A1,65,,C1)") > 1
    assert excel["F1#"][1] == ["Main!C2", "MORT_ANNUITY", "The interest is 50% a year. For 0.5%, write 0.5% or 0.005."]
    assert excel.status[-1] == COUNT
    excel.enter("C3", "=MORT_Q(A1,65,2025-12-31)")
    assert excel.status[-1].startswith("xlmort: 2 warnings")
    excel.enter("C3", 0.0)
    assert excel.status[-1] == COUNT
    excel.enter("C1", 0.005)
    assert (excel["F1"], excel.status[-1]) == ("No warnings.", False)


@pytest.mark.parametrize("otherwise", ["0", "MORT_ANNUITY(A1,65,,2%)"])
def test_a_warning_goes_when_an_if_no_longer_makes_the_call(excel, book, otherwise):
    excel.enter("F1", "=MORT_WARNINGS()")
    excel.enter("C1", 1.0)
    excel.enter("C2", f"=IF(C1=1,MORT_ANNUITY(A1,65,,0.5),{otherwise})")
    assert excel["F2"] == "Main!C2"
    excel.enter("C1", 2.0)
    assert (excel["F1"], excel.status[-1]) == ("No warnings.", False)


def test_the_count_goes_when_its_workbook_is_closed(excel, warned):
    excel.event("Watched_WorkbookBeforeClose", warned, False)
    warned.vba_get("Close", [False])
    excel.idle()
    assert excel.status[-1] is False


def test_the_count_comes_back_after_a_button_that_fails(excel, warned):
    assert "must end in" in excel.press("XlmortExport", "rates.pdf")
    assert excel.status[-1] == COUNT


def test_another_macros_message_is_not_cleared(excel, warned):
    excel.status.append("Posting to the ledger")
    excel.enter("C2", 0.0)
    assert excel.status[-1] == "Posting to the ledger"


def test_many_changes_set_one_timer_and_those_of_another_workbook_none(excel, warned, tmp_path):
    other = excel.open(write_sheets(tmp_path / "other.xlsx", {"Main": [[1]]}))
    for book, timers in ((other, 0), (warned, 1)):
        for _ in range(3):
            excel.event("Watched_SheetChange", book.sheets_[0], excel.range("Main!H1", book))
        assert len(excel.timers) == timers
