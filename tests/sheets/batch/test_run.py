"""Whole batches in this process, from the command line and from Python."""

import csv
import dataclasses
import functools
import gc
import hashlib
import json
import shutil

import numpy as np
import pytest

import xlmort
from support.books import Run, command, write_book
from support.simulated import population, rows
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.worksheet.registry import functions


def batch(book, cases, *arguments):
    book.with_name("cases.csv").write_text(cases, encoding="utf-8")
    return command("recalc", book, "--cases", book.with_name("cases.csv"), "-o", book.with_name("out"), *arguments)


def summary(out, delimiter=","):
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def test_a_row_and_a_workbook_for_each_case_in_order(book, out):
    done = batch(book, "case,Interest\nz,25%\na,25 %\n,\n,0\n", "--collect", "Value")
    assert (done.exit_code, done.stderr) == (0, "")
    high = "Sheet!B1: MORT_ANNUITY: The interest is 25% a year. For 0.25%, write 0.25% or 0.0025."
    assert summary(out) == [
        ["case", "Value", "status", "reason", "output", "warnings", "warning_count"],
        ["z", "1.4", "ok", "", "z.xlsx", high, "1"],
        ["a", "1.4", "ok", "", "a.xlsx", high, "1"],
        ["case-003", "1.5", "ok", "", "case-003.xlsx", "", "0"],
    ]
    xlmort.recalculate(book, book.with_name("alone.xlsx"), {"Interest": 0.25})
    assert (out / "z.xlsx").read_bytes() == book.with_name("alone.xlsx").read_bytes()


def test_a_blank_cell_keeps_the_workbooks_value_and_not_the_last_cases(book, out):
    done = batch(
        book,
        "Interest,Label,Size\n0.25,x,4\n,',\n",
        "--set=size=5",
        *(f"--collect={n}" for n in ("Value", "Label", "Size")),
    )
    assert [row[1:4] for row in summary(out)[1:]] == [["1.4", "x", "4"], ["1.5", "", "5"]]
    assert "2 blank cells" in done.stdout


def test_bad_cases_do_not_stop_the_rest_and_leave_no_number(book, out):
    done = batch(book, "case,Interest,Size\ncell,abc,\ngood,0.25,\n", "--collect=Value")
    assert done.exit_code == 1 and done.stderr.startswith("[cell.xlsx]Sheet!B1: MORT_ANNUITY: interest")
    assert [row[1:3] for row in summary(out)[1:]] == [["#N/A", "failed"], ["1.4", "ok"]]
    assert Run(0, "", out / "cell.xlsx")["Value"] == "#VALUE!"
    done = batch(book, "case,Block,Size\ngood,1|2|3|4|5,\ntext,,x\nlast,,4\n", "--collect=Share")
    assert [row[1:3] for row in summary(out)[1:]] == [["#N/A", "not done"], ["#N/A", "failed"], ["0.25", "ok"]]
    assert "Share: holds the error #VALUE!" in done.stderr
    assert done.exit_code == 1 and not (out / "good.xlsx").exists()
    assert "earlier batch, which are not part of this one: cell.xlsx." in done.stdout


def test_a_bad_entry_spoils_only_its_own_case_even_if_an_earlier_batch_ran_it(book, out):
    batch(book, "case;Interest;Label\na;;\nb;;\nc;25%;\n", "--collect=Value, Size")
    done = batch(book, "case;Interest;Label\na;#NV;\nb;;30.02.2026\nc;25%;\n", "--collect=Value, Size")
    assert [row[1:4] for row in summary(out)[1:]] == [["#N/A", "#N/A", "not done"]] * 2 + [["1.4", "2", "ok"]]
    assert done.exit_code == 1 and done.stderr.startswith("[a.xlsx]cell B2 of the cases holds the error #NV")


@pytest.mark.parametrize(
    ("cases", "flag", "message"),
    [
        ("case,Intrest\na,1\n", "--values", "Did you mean 'Interest'"),
        ("Intrest\n1\n", "--values", "Did you mean 'Interest'"),
        ("Scheme,Interest\na,1\n", "--values", "Head the column 'case' if it names the runs"),
        ("Interest\n1\n", "--collect=Valeu", "Did you mean 'Value'"),
        ("Interest\n1\n", "--set=Sise=1", "Did you mean 'Size'"),
        ("Spill\n1\n", "--values", "is a name for a formula"),
        ("Block,Sheet!E2\n1,2\n", "--values", "set the same cell"),
        ("Interest\n1\n", "--jobs=0", "from 1 to"),
        ("Interest\n1\n", "--in-place", "--in-place"),
    ],
)
def test_what_would_spoil_every_case_is_refused_before_any_work(book, out, cases, flag, message):
    done = batch(book, cases, flag)
    assert (done.exit_code, out.exists()) == (2, False) and message in done.stderr


def test_a_collected_range_has_a_column_for_each_cell(book, out):
    frame = xlmort.run_cases(book, [{"Size": 1}, {"Size": 3}], out, ["Spill", "Block"])
    assert list(frame)[:5] == ["Spill[1]", "Spill[2]", "Spill[3]", "Block[1,1]", "Block[1,2]"]
    np.testing.assert_array_equal(frame.iloc[:, :7], [[1, np.nan, np.nan, 1, 2, 3, 4], [1, 2, 3, 1, 2, 3, 4]])
    assert "Collect a smaller" in xlmort.run_cases(book, [{"Size": 2001}], out, "Spill")["reason"].iloc[0]


def test_text_stays_text_in_the_summary(book, out):
    texts = ["=1+1", "+A1", "-A1", "@A1", "\t=A1", "a;=A1", "a\n=A1", "é"]
    frame = xlmort.run_cases(
        book, [{"case": f"{text} {n}", "Label": f"'{text}"} for n, text in enumerate(texts)], out, "Label"
    )
    assert [row[1] for row in summary(out)[1:]] == ["'=1+1", "'+A1", "'-A1", "'@A1", "'=A1", "a;'=A1", "a =A1", "é"]
    assert not any(cell.startswith(tuple("=+-@")) for row in summary(out) for cell in row)
    assert frame["Label"].iloc[0] == "=1+1" == Run(0, "", out / frame["output"].iloc[0])["Label"]


def test_numbers_stay_numbers_with_either_mark(book, out):
    batch(book, "Interest\n-0,5\n", "--collect=Interest")
    assert summary(out)[1][1] == "-0.5"
    batch(book, "Interest\n-0,5\n", "--collect=Interest", "--decimal=comma")
    assert summary(out, ";")[1][1] == "-0,5"


def test_no_name_leads_outside_the_folder(book, tmp_path):
    before, out = set(tmp_path.rglob("*")), tmp_path / "deep" / "out"
    names = ["../up", "..\\up", str(tmp_path / "absolute"), "..", "../../book", "a/b", "nul", "summary.csv"]
    frame = xlmort.run_cases(book, [{"case": name} for name in names], out)
    assert list(frame.index) == names and set(frame["status"]) == {"ok"}
    assert {path.parent for path in set(tmp_path.rglob("*")) - before if path.is_file()} == {out}
    assert len(list(out.glob("*.xlsx"))) == len(names)


def test_only_a_batchs_own_files_are_replaced(book, tmp_path, out):
    (tmp_path / "North.xlsx").write_text("the members")
    with pytest.raises(xlmort.MortError, match=r"North\.xlsx, which no batch wrote"):
        xlmort.run_cases(book, [{"case": "north"}], tmp_path)
    with pytest.raises(xlmort.MortError, match=r"overwrite the input book\.xlsx"):
        xlmort.run_cases(book, None, tmp_path)
    xlmort.run_cases(book, None, out)
    with pytest.raises(xlmort.MortError, match=r"overwrite the input summary\.csv|unknown name"):
        xlmort.run_cases(book, out / "summary.csv", out)
    with pytest.raises(xlmort.MortError, match="overwrite the input"):
        xlmort.run_cases(out / "book.xlsx", None, out)
    assert (tmp_path / "North.xlsx").read_text() == "the members"


def test_many_workbooks_each_with_its_own_files(book, tmp_path, out):
    for scheme, q in (("north", 0.5), ("south", 0.75)):
        (tmp_path / scheme).mkdir()
        shutil.copy(book, tmp_path / scheme)
        (tmp_path / scheme / "q.csv").write_text(f"age,q\n110,{q}\n111,1\n")
    books = [tmp_path / "north/book.xlsx", tmp_path / "south/book.xlsx"]
    frame = xlmort.run_cases(books, [{"case": "low", "Interest": 0}, {"case": "high", "Interest": 0.25}], out, "Value")
    assert frame["Value"].unstack().loc["south/book.xlsx"].to_dict() == pytest.approx({"low": 1.25, "high": 1.2})
    assert list(frame["output"])[:2] == ["north-book-low.xlsx", "north-book-high.xlsx"]
    with pytest.raises(xlmort.MortError, match="given twice"):
        xlmort.run_cases([book, book], None, out)


def test_an_unusable_workbook_gets_a_row_and_status_2(book, tmp_path):
    other = write_book(tmp_path / "other.xlsx", {"A1": 1})
    done = command("recalc", tmp_path / "absent.xlsx", other, book, "--collect", "Value")
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 2)
    found = [row[:3] for row in summary(tmp_path / "absent-results")[1:]]
    assert found == [
        ["absent.xlsx", "#N/A", "not done"],
        ["other.xlsx", "#N/A", "not done"],
        ["book.xlsx", "1.5", "ok"],
    ]


def test_the_column_case_also_sets_a_name_case(tmp_path, out):
    book = write_book(tmp_path / "a.xlsx", {"A1": 1, "B1": "=A1*10"}, {"Case": "Sheet!$A$1"})
    assert xlmort.run_cases(book, [{"case": 2}, {"case": 3}], out, "Sheet!B1")["Sheet!B1"].to_dict() == {
        "2": 20,
        "3": 30,
    }


def test_no_case_leaves_its_workbook_in_memory(book, out):
    def alive():
        gc.collect()
        return sum(type(each) is Package for each in gc.get_objects())

    before = alive()
    xlmort.run_cases(book, [{"Interest": 0}, {"Interest": 0.25}], out)
    assert alive() <= before


def counted(name, monkeypatch):
    calls, real = [], functions()[name].implementation
    counting = functools.wraps(real)(lambda **inputs: calls.append(inputs) or real(**inputs))
    monkeypatch.setitem(functions(), name, dataclasses.replace(functions()[name], implementation=counting))
    return calls


def test_a_shared_fit_is_done_once_and_the_record_says_what_each_case_rests_on(tmp_path, out, monkeypatch):
    (deaths := tmp_path / "deaths.csv").write_text(population(7).deaths.to_csv())
    cells = {"A1": 0.0, "A2": 1, "A3": '=MORT_FIT(MORT_DATA("deaths.csv",Exposures!A1:AT41),"lc")'}
    cells |= {"A4": '=MORT_ANNUITY(MORT_PROJECT(A3,2040,20,"seed="&A2),65,2026,A1,,10,,0.9)'}
    book = write_book(tmp_path / "fit.xlsx", cells | {"Exposures!A1": rows(population(7).exposures)})
    calls = [counted(name, monkeypatch) for name in ("MORT_FIT", "MORT_PROJECT", "MORT_ANNUITY")]
    cases = [{"Sheet!A1": rate, "Sheet!A2": seed} for rate, seed in ((0.01, 5), (0.02, 5), (0.02, 6))]
    assert xlmort.run_cases(book, cases, out, "Sheet!A4")["Sheet!A4"].nunique() == 3
    assert list(map(len, calls)) == [1, 2, 3]

    def digest(path):
        return hashlib.sha256(path.read_bytes()).hexdigest()

    record = json.loads((out / "record.json").read_text("utf-8"))
    last = record["runs"][2]
    assert (record["versions"]["xlmort"], record["versions"]["numpy"]) == (xlmort.__version__, np.__version__)
    assert record["workbooks"]["fit.xlsx"]["sha256"] == digest(book)
    assert (last["settings"], last["seeds"], last["files"]) == (cases[2], [6], {"deaths.csv": digest(deaths)})
    assert last["output"] == {"path": "case-003.xlsx", "sha256": digest(out / "case-003.xlsx")}


def test_each_case_has_its_own_warnings_also_from_shared_work(tmp_path, out):
    cells = {"A1": 1, "B1": '=MORT_Q(MORT_ADJUST(MORT_TABLE({"age","q";60,0.01;61,0.02}),A1),60)'}
    book = write_book(tmp_path / "a.xlsx", cells)
    summary = xlmort.run_cases(book, [{"Sheet!A1": factor} for factor in (0.1, 0.9, 0.1)], out)
    assert list(summary["status"]) == ["ok"] * 3
    assert [text.startswith("Sheet!B1: MORT_ADJUST: ") for text in summary["warnings"]] == [True, False, True]
    assert list(summary["warning_count"]) == [1, 0, 1]
