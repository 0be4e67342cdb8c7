"""The report page, on workbooks such as a user writes."""

import base64
import hashlib

import openpyxl
import pytest
from lxml import etree, html

import xlmort
from support.books import command, edit, recalc, write_book
from support.simulated import makeham
from xlmort.sheets.recalc.report import object_sections, objects
from xlmort.sheets.worksheet.templates import template_bytes

HOSTILE = '</td><script>alert("$1 and $2")</script><img src=x>'
OWN = {
    "A1": [["Interest", 0.02345], ["Age", 65], ["Note", "read by nothing"]],
    "A5": [["Annuity", "=MORT_ANNUITY(B7,B2,2026,B1)"], ["Cost", "=1000*B5"]],
    "A7": [["Lighter", "=MORT_ADJUST(B8,0.9)"], ["Base", '=MORT_TABLE("base.csv")'], ["Again", "=MORT_ADJUST(B8,0.9)"]],
}


@pytest.fixture
def folder(tmp_path):
    makeham(ages=range(20, 111)).to_csv(tmp_path / "base.csv")
    return tmp_path


def reported(book, *flags, **settings):
    done = recalc(book, "--report", book.with_suffix(".html"), *flags, **settings)
    return done, html.fromstring(book.with_suffix(".html").read_bytes())


def rows(page, section):
    return [[cell.text_content().strip() for cell in row] for row in page.xpath(f'//*[@id="{section}"]/table/tbody/tr')]


def verdict(page):
    return page.find_class("verdict")[0].text


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("flags", [(), ("--values",)])
def test_a_workbook_without_names(folder, flags):
    book = openpyxl.load_workbook(path := write_book(folder / "own.xlsx", OWN))
    book.active["B1"].number_format, book.active["B6"].number_format = "0.0%", '"£"#,##0'
    book.save(path)
    done, page = reported(path, *flags)
    assert (done.status, verdict(page)) == (0, "No cell failed. No warnings.")
    assert rows(page, "inputs") == [
        ["Sheet!B1", "", "Interest", "2.3% Exactly 0.02345."],
        ["Sheet!B2", "", "Age", "65"],
    ]
    assert rows(page, "results") == [["Sheet!B6", "", "Cost", f"£{done['B6']:,.0f}"]]
    ((cell, formula, value),) = rows(page, "formulas")
    assert (cell, formula) == ("Sheet!B5", OWN["A5"][0][1]) and float(value) == pytest.approx(done["B5"])
    base, lighter = page.xpath("//article")
    assert base.findtext(".//h3").startswith("Step 1. Base: table") and "Sheet!B7, Sheet!B9" in lighter.text_content()
    assert len(page.xpath("//article//img")) == 2
    assert rows(page, "what-was-read")[0] == ["base.csv", digest(folder / "base.csv")]
    assert [row[2] for row in rows(page, "recipe")] == ["read_table", "adjust"]
    assert digest(path) in page.text_content() and digest(done.output) in page.text_content()


def test_headlines_and_settings(folder):
    cells = {"A1": [["Rate", 0.02], ["", "Value"], ["Double", "=2*Rate*Size"]]}
    book = write_book(folder / "b.xlsx", cells, {"Rate": "Sheet!$B$1", "Headlines": "Sheet!$A$2:$B$3", "Size": "10"})
    _, page = reported(book, Rate="3%", Size=100)
    assert rows(page, "results") == [["Double", "6"]]
    assert rows(page, "inputs")[:2] == [["Rate", "Sheet!B1", "0.02", "0.03"], ["Size", "", "10", "100.0"]]
    assert verdict(page).endswith("Changed for this run: Rate, Size.")


def test_no_failure_is_hidden(folder):
    cells = {
        "A1": [['=MORT_TABLE("missing.csv")'], ["=MORT_Q(A1,65)"], ["=1/0"], ['=IFERROR(MORT_Q("no",65),0)']],
        "B1": '=MORT_ANNUITY(MORT_TABLE("base.csv"),65,2026,0.9)',
    }
    done, page = reported(write_book(folder / "b.xlsx", cells), "--strict")
    assert done.status == 1
    assert (
        verdict(page)
        == "2 cells failed. An error value stands in 1 other cell. 1 warning. Formulas catch 1 failed call."
    )
    assert [row[0] for row in rows(page, "failures")] == ["Sheet!A1", "Sheet!A3", "Sheet!A4"]
    assert (
        "from another cell passes on to 1 cell: Sheet!A2" in page.text_content()
        and rows(page, "warnings")[0][0] == "Sheet!B1"
    )
    assert ["missing.csv", "could not be read"] in rows(page, "what-was-read")
    assert "Made inside the formula in Sheet!B1" in page.text_content()


def test_one_cause_does_not_crowd_out_another(folder):
    cells = {
        "A1": [[f"=MORT_Q($B$1,{200 + n})"] for n in range(12)] + [["=MORT_Q(B1)"]],
        "B1": '=MORT_TABLE("base.csv")',
    }
    many, other = rows(reported(write_book(folder / "b.xlsx", cells))[1], "failures")
    assert many[0].endswith("Sheet!A10 and 2 more") and other[0] == "Sheet!A13"


def test_a_difference_from_the_saved_value_is_shown(folder):
    book = recalc(write_book(folder / "b.xlsx", {"A1": "=40+2"})).output
    edit(book, "xl/worksheets/sheet1.xml", b"<v>42", b"<v>43")
    done, page = reported(book, "--check")
    assert done.status == 1 and rows(page, "failures")[0][:2] == ["Sheet!A1", "check"]
    assert "1 differed" in page.text_content()


def test_text_stays_text_and_the_page_needs_nothing_else(folder):
    cells = {
        "A1": [["name", HOSTILE]],
        "A2": [[HOSTILE, '=MORT_TABLE("base.csv",,A1:B1)'], [HOSTILE, "=B1"], [HOSTILE, "=MORT_Q(B1,65)"]],
        "E1": [["sex", "age", "pension", HOSTILE], ["m", 70, 10, HOSTILE], [HOSTILE, 70, 10, 1]],
        "A6": "=MORT_MEMBERS(E1:H3)",
    }
    _, page = reported(write_book(folder / "a&b'c.xlsx", cells), **{"Sheet!H2": HOSTILE + "!"})
    assert page.text_content().count(HOSTILE) > 5 and page.findtext(".//h1") == "a&b'c.xlsx"
    assert not page.xpath("//script | //link | //iframe | //@*[starts-with(name(), 'on')]")
    assert page.xpath("//meta[@http-equiv]/@content")[0].startswith("default-src 'none'")
    assert {link[1:] for link in page.xpath("//@href")} <= set(page.xpath("//@id"))
    for source in page.xpath("//@src"):
        svg = etree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True))
        assert not svg.findall(".//{*}script")


def test_the_report_overwrites_no_input(folder):
    (folder / "base.html").write_bytes((folder / "base.csv").read_bytes())
    book = write_book(folder / "b.xlsx", {"A1": '=MORT_TABLE("base.html")'})
    (folder / "link.html").hardlink_to(book)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for name in ("b.xlsx", "b-recalculated.xlsx", "base.csv", "base.html", "link.html", "."):
        assert command("recalc", book, "--report", folder / name).exit_code == 2
    for others in ([book], ["--collect", "Sheet!A1"]):
        assert command("recalc", book, *others, "--report", folder / "new.html").exit_code == 2
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_from_python_the_same_run_gives_the_same_page_and_workbook(folder):
    book = write_book(folder / "own.xlsx", OWN)
    xlmort.recalculate(book, folder / "plain.xlsx")
    for name in ("one.html", "two.html"):
        assert xlmort.recalculate(book, folder / "out.xlsx", report=folder / name) == []
    assert digest(folder / "one.html") == digest(folder / "two.html")
    assert digest(folder / "out.xlsx") == digest(folder / "plain.xlsx")


def test_a_large_workbook_says_what_is_left_out(folder, monkeypatch):
    monkeypatch.setattr(objects, "MOST_OBJECTS", 3)
    monkeypatch.setattr(object_sections, "MOST_CHARTS", 1)
    cells = {
        "A1": [[50 + n / 10, f"=MORT_EX($D$1,A{n},2026)"] for n in range(1, 201)],
        "D1": [['=MORT_TABLE("base.csv")'], *([f"=MORT_ADJUST(D1,0.9{n})"] for n in range(5))],
        "F1": [[f"={n}" for n in range(110)]],
    }
    _, page = reported(write_book(folder / "b.xlsx", cells))
    text = page.text_content()
    assert rows(page, "inputs") == [["Sheet!A1:A200", "", "", "200 rows by 1 column, not shown."]]
    assert "Only B1:B15 is shown" in text and "leaves out 11 more results" in text
    assert "makes 6 objects, and this page shows 3" in text and text.count("Charts left out") == 2


@pytest.mark.slow
def test_a_templates_report(tmp_path):
    (book := tmp_path / "fund.xlsx").write_bytes(template_bytes("fund"))
    done, page = reported(book)
    assert verdict(page).startswith("No cell failed.") and "cannot be shown" not in page.text_content()
    assert "Still simulated" in page.text_content() and page.xpath('//*[@id="results"]//img')
    assert [row[0] for row in rows(page, "results")][:3] == [row[0].strip() for row in done["Headlines"][1:4]]
    assert "Headlines" not in [row[1] for row in rows(page, "inputs")]
