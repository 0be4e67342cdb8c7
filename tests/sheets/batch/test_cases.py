"""Reading the table of cases."""

import datetime

import numpy as np
import pandas as pd
import pytest

from support.books import write_book
from xlmort import MortError
from xlmort.sheets.batch.case_values import RegionalFormat
from xlmort.sheets.batch.cases import Case, read_cases
from xlmort.sheets.batch.output_names import file_stems
from xlmort.sources.formats.files import File, read_file

DAY = datetime.date(2026, 12, 31)
CLEAN = [Case("Zürich", {"Rate": 0.015, "Day": DAY, "Sum": 1234.5}), Case("b", {"Rate": 0.02})]


def read(source, sheet=None, **habits):
    source = source.encode() if isinstance(source, str) else source
    source = File("cases.csv", source) if isinstance(source, bytes) else source
    return read_cases(
        source, lambda name: name.lower() in ("rate", "day", "sum"), sheet, RegionalFormat(**habits)
    ).cases


@pytest.mark.parametrize(
    "content",
    [
        "case,Rate,Day,Sum\nZürich,0.015,2026-12-31,1234.5\nb,0.02,,\n",
        'Case, Rate, Day, Sum\r\nZürich, 1.5%, 12/31/2026, "1,234.50"\r\n\r\nb, 2%\r\n'.encode("utf-8-sig"),
        "Fälle, Stand 2026\n\nFall;Rate;Day;Sum\nZürich;0,015;31.12.2026;1.234,50\nb;0,02;;\n;;;\n".encode("cp1252"),
        "case,Rate,Day,Sum\nZürich,0.015,2026-12-31,1234.5\nb,0.02\n\nSource: the trustees\nas of May,,,\n",
        "case\tRate\tDay\tSum\nZürich\t1,5 %\t31/12/2026\t1\u202f234,5\nb\t2 %\t\t\n".encode("utf-16"),
        "sep=;\nCASE;Rate;# why;Day;Sum\nZürich;0.015;a, b;31-Dec-2026;1'234.5\nb;0.02;1,2;;\n",
        pd.DataFrame({"Rate": [0.015, 0.02], "Day": [DAY, pd.NaT], "Sum": [1234.5, np.nan]}, ["Zürich", "b"]),
        [{"case": "Zürich", "Rate": "1.5%", "Day": DAY, "Sum": np.float64(1234.5)}, {"case": "b", "Rate": 0.02}],
    ],
    ids=["clean", "american", "german", "footnotes", "french", "swiss", "pandas", "dictionaries"],
)
def test_every_habit_gives_the_clean_cases(content):
    assert read(content) == CLEAN


def test_a_workbook_gives_its_sheet_cases_or_the_one_asked_for(tmp_path):
    rows = [["case", "Rate", "Day", "Sum"], ["Zürich", 0.015, DAY, "1234.5"], ["b", 0.02]]
    cells = {"A1": [["Rate"], [0]], "cases!B1": "Year end", "cases!B3": rows, "Sums!A1": [["Rate"], ["=1+1"]]}
    file = read_file(write_book(tmp_path / "cases.xlsx", cells))
    assert read(file) == CLEAN
    assert read(file, "Sheet") == [Case("case-001", {"Rate": 0})]
    with pytest.raises(MortError, match="cell A2 of the cases has a formula with no value"):
        read(file, "Sums")


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("Rate\n0,02\n0,035\n", [0.02, 0.035]),
        (
            "Rate\nSchemes/North Sea.csv\nCHE|DEU\nclip=3; link=log\n",
            ["Schemes/North Sea.csv", "CHE|DEU", "clip=3; link=log"],
        ),
        ("case,Rate\na,CHE|DEU\nb,x=1; y=2\n", ["CHE|DEU", "x=1; y=2"]),
        ("case;Rate\n1.5;1.500|2,5||3\n1.6;WAHR\n1.7;'007\n1.8;50-89\n", ["1500|2.5||3", True, "'007", "50-89"]),
    ],
)
def test_values_are_not_split_or_misread(content, values):
    assert [case.settings["Rate"] for case in read(content)] == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("case,Rate\n", "has 0 rows"),
        ("case,Rate\na,0,02\n", "'02' in cell C2 has no header"),
        ("case;Sum\na;1.500\n", "decimal mark of '1.500' in cell B2"),
        ("case;Rate\na;0,5\nb;0,25\nc;0.75\n", "decimal mark of '0.75' in cell B4"),
        ("case,Day\na,03/04/2026\n", "--dates dmy"),
        ("case,Day\na,31.02.2026\n", "B2 of the cases holds '31.02.2026', which is not a date"),
        ("case,Day\na,31.12.26\n", "century"),
        ("case;Rate\na;#NV\n", "cell B2 of the cases holds the error #NV"),
        ("case,Rate,rate\na,1,2\n", "two columns headed Rate"),
        ("case,Rate\nBase,1\nb,2\nBASE,3\n", "rows 2 and 4 are both named"),
        ('case,Rate\n"a,1\nb,2\n', "quotation mark"),
    ],
)
def test_what_is_unclear_is_refused(content, message):
    with pytest.raises(MortError, match=message) as refusal:
        read(content)
    assert len(str(refusal.value)) < 255


def test_a_last_case_of_no_changes_is_no_footnote():
    assert read("case,Rate\nup,1\n\nbase case\n* unaudited\n") == [Case("up", {"Rate": 1}), Case("base case", {})]


def test_options_settle_what_is_unclear():
    settings = read("Sum;Day\n1.500;03/04/2026\n", decimal="comma", dates="dmy")[0].settings
    assert settings == {"Sum": 1500, "Day": datetime.date(2026, 4, 3)}


def test_file_names_are_distinct_and_valid_everywhere():
    names = ["a/b", "a_b", "A:B", "..", "C:\\x", "nul", "COM1.old", "é", "e\u0301", "ä" * 200, "~$x", "+1%"]
    stems = ["a_b (2)", "a_b", "A_B (3)", "_.", "C__x", "_nul", "_COM1.old", "é", "e\u0301 (2)", "ä" * 60, "_x", "+1%"]
    assert file_stems(names) == stems
