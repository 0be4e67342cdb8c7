"""What is too large or unsafe is refused at once, and text stays text."""

import re

import openpyxl
import pytest
import xlsxwriter

from support.books import edit, parts, recalc, run, write_book
from xlmort.sources.cells import limits

SHEET = "xl/worksheets/sheet1.xml"
TABLE = "MORT_TABLE({60,0.5;61,1})"


@pytest.mark.parametrize(("limit", "reason"), [("MOST_UNPACKED", "unpacks to over"), ("MOST_WHOLE_BYTES", "over")])
def test_a_workbook_that_is_too_large(tmp_path, monkeypatch, limit, reason):
    monkeypatch.setattr(limits, limit, 1000)
    done = run(tmp_path, {"A1": "=1"})
    assert done.status == 2 and reason in done.errors and done.book is None


@pytest.mark.parametrize(
    "formula",
    [
        "=SEQUENCE(1000000,1000)",
        "=RANDARRAY(1000000,1000)",
        "=IFERROR(SUMPRODUCT(B1:Z1000000*1),0)",
        "=SUM(Other!1:1048576)",
        "=MUNIT(20000)",
        f"=MORT_Q({TABLE},SEQUENCE(3000,1,60,0),SEQUENCE(1,3000,2000,0))",
        "=MORT_TABLE(Other!A1:XFD1048576)",
    ],
)
def test_a_result_or_a_range_that_is_too_large(tmp_path, formula):
    done = run(tmp_path, {"A1": formula, "Other!A1": 1, "Other!XFD1048576": 1, "Third!A1": "=1+1"})
    assert done.status == 1 and done.errors.startswith("Sheet!A1: ") and re.search(r"\d,\d{3},\d{3}", done.errors)
    assert done["Third!A1"] == 2


def test_a_generous_range_around_a_few_cells_is_read(tmp_path):
    cells = {"A1": "=MORT_Q(MORT_TABLE(Q!A1:Z1000000),60)", "A2": "=SUM(Q!1:1048576)", "Q!A1": [[60, 0.5], [61, 1]]}
    assert run(tmp_path, cells)["A1:A2"] == [[0.5], [122.5]]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16"])
@pytest.mark.parametrize("part", [SHEET, "xl/worksheets/sheet2.xml", "xl/sharedStrings.xml", "xl/workbook.xml"])
def test_entities_are_never_expanded(tmp_path, part, encoding):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        book.add_worksheet().write("A1", "=Data!A1")
        book.add_worksheet("Data").write("A1", "word")
    (secret := tmp_path / "secret.txt").write_text("hidden")
    start = f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE x [<!ENTITY e SYSTEM "{secret.as_uri()}">]>'
    edit(
        path,
        part,
        None,
        (start + parts(path)[part].decode().partition("?>")[2].replace("word", "&e;")).encode(encoding),
    )
    done = recalc(path)
    assert done.status == 2 and "DOCTYPE" in done.errors and done.book is None


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        (SHEET, b"</sheetData>", b""),
        ("xl/worksheets/sheet2.xml", b"</worksheet>", b""),
        (SHEET, b'<row r="1"', b'<row r="one"'),
        (SHEET, b'<c r="A1"', b'<c r="?"'),
        ("xl/_rels/workbook.xml.rels", b"sheet1.xml", b"absent.xml"),
    ],
)
def test_a_damaged_workbook_gets_a_message(tmp_path, part, old, new):
    edit(path := write_book(tmp_path / "book.xlsx", {"A1": "=1", "Data!A1": 1}), part, old, new)
    done = recalc(path)
    assert done.status == 2 and "again" in done.errors


@pytest.mark.parametrize("flag", [[], ["--values"]])
def test_text_that_looks_like_a_formula_stays_text(tmp_path, flag):
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", '")&1&("', "#N/A"]
    cells = {"B1": [[f"=A{row}", "=Word"] for row in range(1, 7)]}
    path = write_book(tmp_path / "book.xlsx", cells, {"Word": '"old"'})
    done = recalc(path, *flag, Word=texts[4], **{"Sheet!A1:A6": "|".join(texts)})
    assert done["A1:C6"] == [[text, text, texts[4]] for text in texts]
    assert {row[0].data_type for row in openpyxl.load_workbook(done.output)["Sheet"].rows} == {"s"}
    assert "control character" in recalc(path, Word="a\x07").errors
