"""What a second run keeps and what it does again."""

import datetime
import signal
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest

import xlmort
from support.books import command, write_book
from xlmort.sheets.batch import plan, task
from xlmort.sheets.batch.request import Request
from xlmort.sheets.batch.run import Batch
from xlmort.sheets.worksheet.session import Session

CASES = [{"case": "a", "Interest": 0}, {"case": "b", "Interest": 0.25, "Rates": "b.csv"}]

PAUSING_AFTER_THREE = """
import time
from xlmort.cli import main
from xlmort.sheets.batch.output_folder import OutputFolder

def save_result(folder, *given, real=OutputFolder.save_result, saved=[]):
    saved.append(real(folder, *given))
    if len(saved) == 3:
        print("paused", flush=True)
        time.sleep(300)
    return saved[-1]

OutputFolder.save_result = save_result
main()
"""


@pytest.fixture
def again(book, out, performed):
    """Runs the batch once, and gives a way to run it again that tells the rates of the cases that were redone."""
    book.with_name("b.csv").write_text("age,q\n110,0.5\n111,1\n")

    def run(cases=CASES, collect="Value", **options):
        performed.clear()
        run.summary = xlmort.run_cases(book, cases, out, collect, **options)
        return [settings["Interest"] for settings in performed]

    assert run() == [0, 0.25]
    return run


def test_nothing_is_redone_if_nothing_changed(again, out):
    before = (out / "summary.csv").read_bytes()
    assert again() == [] and (out / "summary.csv").read_bytes() == before
    assert again(CASES[::-1]) == [] and list(again.summary["Value"]) == [1.4, 1.5]


def test_a_changed_case_or_file_is_redone_alone(again, book):
    assert again([CASES[0] | {"Interest": 0.03}, CASES[1]]) == [0.03]
    assert again() == [0]
    book.with_name("b.csv").write_text("age,q\n110,0.0\n111,1\n")
    assert again() == [0.25] and again.summary.loc["b", "Value"] == pytest.approx(1.8)


def test_a_missing_or_altered_output_is_redone(again, out):
    (out / "a.xlsx").unlink()
    assert again() == [0]
    (out / "b.xlsx").write_bytes((out / "a.xlsx").read_bytes())
    assert again() == [0.25]


@pytest.mark.parametrize(
    "change", [{"values": True}, {"settings": {"Size": 3}}, {"collect": "Size"}, {"fresh": True}], ids=str
)
def test_other_options_redo_all(again, change):
    assert again(**change) == [0, 0.25]


def test_another_workbook_or_version_redoes_all(again, book, monkeypatch):
    xlmort.recalculate(book, book, {"Size": 3})
    assert again() == [0, 0.25]
    newer = plan.versions() | {"xlmort": "9.0"}
    for module in (plan, task):
        monkeypatch.setattr(module, "versions", lambda: newer)
    assert again() == [0, 0.25]


def test_a_failed_case_is_tried_again(again, book):
    book.with_name("b.csv").rename(book.with_name("away.csv"))
    assert again() == again() == [0.25] and again.summary.loc["b", "status"] == "failed"
    book.with_name("away.csv").rename(book.with_name("b.csv"))
    assert again() == [0.25] and again.summary.loc["b", "Value"] == 1.4


def test_a_workbook_that_reads_the_clock_is_redone_on_another_day(tmp_path, out, performed, monkeypatch):
    book = write_book(tmp_path / "a.xlsx", {"A1": "=TODAY()"})
    for day in (1, 1, 2):
        date = SimpleNamespace(today=lambda day=day: datetime.date(2026, 1, day))
        monkeypatch.setattr(plan, "datetime", SimpleNamespace(date=date))
        xlmort.run_cases(book, None, out)
    assert len(performed) == 2


def test_a_file_that_changes_midway_is_not_mixed_into_one_summary(book, out):
    batch = Batch(Request([book], [{"Interest": 0}, {"Interest": 0.25}], out, ["Value"]))
    for _ in batch.turns():
        book.with_name("q.csv").write_text("age,q\n110,0.1\n111,1\n")
    assert list(batch.summary().frame()["status"]) == ["ok", "not done"]
    assert "'q.csv' changed during the batch" in batch.outcomes[1].reasons[0]


@pytest.mark.parametrize("name", ["summary.csv", "record.json"])
def test_a_batch_that_is_refused_for_an_open_file_deletes_nothing(again, out, monkeypatch, name):
    def refused_as_on_windows(action):
        def act(path, *given, **named):
            if path.name == name:
                raise PermissionError(13, "The file is in use")
            return action(path, *given, **named)

        return act

    before = sorted(out.iterdir())
    with monkeypatch.context() as patch, (out / name).open("rb"):
        if sys.platform != "win32":
            for action in ("rename", "unlink"):
                patch.setattr(Path, action, refused_as_on_windows(getattr(Path, action)))
        with pytest.raises(xlmort.MortError, match="Close it in Excel"):
            again(fresh=True)
    assert sorted(out.iterdir()) == before
    assert again() == []


def test_a_second_batch_is_kept_out_and_no_old_summary_remains_meanwhile(again, book, out):
    turns = Batch(Request([book], CASES, out)).turns()
    next(turns)
    assert not (out / "summary.csv").exists()
    with pytest.raises(xlmort.MortError, match="another batch is writing"):
        again()
    turns.close()
    assert again(collect=()) == [0.25]


@pytest.mark.parametrize("flag", ["--collect=Sheet!B1", "--values"], ids=["batch", "alone"])
def test_ctrl_c_inside_a_function_leaves_no_result(tmp_path, out, monkeypatch, flag):
    """The engine would hand it to IFERROR."""
    book = write_book(tmp_path / "a.xlsx", {"B1": "=IFERROR(MORT_Q(1,2),0)"})
    monkeypatch.setattr(Session, "_result", lambda *_: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        done = command("recalc", book, "-o", out, flag)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (done.exit_code, list(out.glob("[!.]*"))) == (130, [])


def test_a_killed_batch_leaves_no_broken_file_and_resumes_to_the_same_summary(book, out, tmp_path, performed):
    (cases := tmp_path / "cases.csv").write_text("\n".join(["Interest", *(f"{n / 10}%" for n in range(24))]))
    arguments = ["recalc", book, "--cases", cases, "--collect", "Value", "-o"]
    start = [sys.executable, "-c", PAUSING_AFTER_THREE, *arguments, out, "--jobs=1"]
    killed = subprocess.Popen(start, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert killed.stdout.readline().strip() == b"paused"
    killed.kill()
    assert killed.communicate(timeout=60)[1] == b""  # which also waits for the worker to end
    written = list(out.glob("[!.]*"))
    for path in written:
        with zipfile.ZipFile(path) as archive:
            assert archive.testzip() is None
    (out / ".0123abcd.part").write_text("as a kill in the middle of a write leaves it")
    assert command(*arguments, out).exit_code == 0
    assert (len(written), len(performed)) == (3, 21)
    assert command(*arguments, tmp_path / "whole").exit_code == 0
    assert {path.name for path in out.iterdir()} == {path.name for path in (tmp_path / "whole").iterdir()}
    for path in [*out.glob("*.xlsx"), out / "summary.csv"]:
        assert path.read_bytes() == (tmp_path / "whole" / path.name).read_bytes()
