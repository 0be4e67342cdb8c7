"""Excel's own functions and operators: against LibreOffice, and against values worked out from their definitions."""

import datetime
from pathlib import Path

import openpyxl
import pytest
from openpyxl.utils.datetime import to_excel
from openpyxl.worksheet.formula import ArrayFormula
from pytest import approx

from support.books import parts, recalc, run, write_book
from support.libreoffice import converted, needs_libreoffice


def column(*values):
    return [[value] for value in values]


def serial(text):
    return (datetime.date.fromisoformat(text) - datetime.date(1899, 12, 30)).days


DAYS = "1960-03-31 2019-08-15 2023-12-31 2024-02-29 2024-08-31 2025-02-28 2026-01-01 2030-06-30 2041-05-15"
DATA = {
    "A1": column(*range(1, 10)),
    "B1": column(120.5, 80, 310.25, 80, -45, 199.99, 0.75, 560, 230),
    "C1": column(*"MFMFFMMFM"),
    "D1": column(*map(serial, DAYS.split())),
    "E1": column("Anna", "Bob", "Carl", "Dan", "Eve", "Al*n", "Joan", "Tom", "Zoë"),
    "F1": column(-1000, 300, 400, 200, 350),
    "G1": column(5, "12", "text", None, '=""', True),
    "H1": column(1, "=NA()", 3),
    "I1": column(3, None, 4, "n/a", 7, None, 9, 8, 15),
    "J1": column(0.1, "=0.1+0.2", 0.05),
    "K1": [["Kind", "Amount"], ["a", 1], ["b", 20], ["a", 300], ["b", 4000]],
    "N1": [["Kind", "Amount"], ["a", ">10"]],
}


def book_of(folder, formulas):
    """One formula in each cell from Q101 down, beside no data. One in braces is an array formula."""
    cells = {
        f"Q{row}": ArrayFormula(f"Q{row}", f"={text[1:-1]}") if text.startswith("{") else f"={text}"
        for row, text in enumerate(formulas, 101)
    }
    return write_book(folder / "book.xlsx", DATA | cells)


def results(path, formulas):
    sheet = openpyxl.load_workbook(path, data_only=True).active
    cells = {text: sheet.cell(row, 17) for row, text in enumerate(formulas, 101)}
    return {text: to_excel(cell.value) if cell.is_date else cell.value for text, cell in cells.items()}


def nearly(values, tolerance):
    return {text: approx(v, tolerance, 0) if type(v) in (int, float) else v for text, v in values.items()}


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    formulas = Path(__file__).with_name("ordinary_formulas.txt").read_text(encoding="utf-8").splitlines()
    path = book_of(tmp_path_factory.mktemp("wide"), formulas)
    return formulas, path, recalc(path)


@needs_libreoffice
def test_a_wide_range_of_formulas_gives_libreoffices_values(wide):
    formulas, path, done = wide
    theirs = converted(path)
    assert results(done.output, formulas) == nearly(results(theirs, formulas), 1e-10)
    assert recalc(theirs, **{"Sheet!A1": 2})[f"Q{101 + formulas.index('SUM(A1:A9)')}"] == 46


def test_all_of_them_are_evaluated_and_a_second_run_changes_nothing(wide):
    _, _, done = wide
    assert (done.status, done.errors) == (0, "")
    assert parts(recalc(done.output).output) == parts(done.output)


WORKED_OUT = {
    "1.1*3=3.3": True,
    "0.1+0.2>0.3": False,
    "1-0.9-0.1": 0,
    "FLOOR(3.3,1.1)": 3.3,
    "INT(4.35*100)": 435,
    "ROUND(1.005,2)": 1.01,
    "-2^2": 4,
    "2^3^2": 64,
    '1/3&""': "0.333333333333333",
    '1E+20&""': "1E+20",
    '"a"&TRUE': "aTRUE",
    'A9<"a"': True,
    "SQRT(-1)": "#NUM!",
    "G2+1": 13,
    "SUM(G1:G6)": 5,
    "SUMPRODUCT(G1:G3,A1:A3)": 5,
    'SUMPRODUCT((C1:C9="f")*B1:B9)': 675,
    "SUMPRODUCT(ROW(1:10))": 55,
    'SUMPRODUCT(2^ROW(INDIRECT("1:"&A3)))': 14,
    "SUM(A1:A9*2)": "#VALUE!",
    "{SUM(A1:A9*2)}": 90,
    '{AVERAGE(IF(C1:C9="F",A1:A9))}': 19 / 4,
    'SUMIF(A1:A3,">0",H1:H3)': "#N/A",
    'SUMIF(C1:C9,"F",B1)': 675,
    'COUNTIF(J1:J3,">8%")': 2,
    'COUNTIF(G1:G6,"?*")': 2,
    'YEAR("2025-12-31")': 2025,
    'DAY("25/04/1960")': 25,
    '"31.12.2025"+0': serial("2025-12-31"),
    '"1 Jan 2025"+0': serial("2025-01-01"),
    'DATEVALUE("March 3, 2025")': serial("2025-03-03"),
    "WEEKNUM(D3)": 53,
    'TEXT(0.02345,"0.00%")': "2.35%",
    'TEXT(1/4,"General")': "0.25",
    'SEARCH("Ë",E9)': 3,
    "SUM(MMULT({1,2;3,4},{5;6}))": 17 + 39,
    "MDETERM({1,2;3,4})": -2,
    "INDEX(MINVERSE({1,2;3,4}),2,1)": 1.5,
    "SUM(MUNIT(3))": 3,
    "XIRR({-100;110},{36526;36891})": 0.1,
    "PRICE(DATE(2020,1,15),DATE(2022,1,15),0.04,0.03,100,1)": 4 / 1.03 + 104 / 1.03**2,
    "DURATION(DATE(2020,1,15),DATE(2022,1,15),0.04,0.04,1)": (4 / 1.04 + 2 * 104 / 1.04**2) / 100,
    "IPMT(0.1,2,2,210)": -11,
    'VLOOKUP("3",A1:B9,2,0)': "#N/A",
    "MATCH(13,G1:G2)": 1,
    "MATCH(" * 9 + "3.5" + ",A1:A9)" * 9: 3,
    'LOOKUP(2,1/(C1:C9="F"),B1:B9)': 560,
    "XLOOKUP(100,B1:B9,A1:A9,,-1)": 2,
    "XLOOKUP(100,B1:B9,A1:A9,,-1,-1)": 4,
    "XLOOKUP(100,B:B,A:A,,A1)": 1,
    'XLOOKUP(1000,B1:B9,A1:A9,"none",1)': "none",
    "SUM(XLOOKUP(1.5,A1:A9,A1:B9,,1))": 82,
    "XMATCH(200,B1:B9,1)": 9,
    "OFFSET(A1,MATCH(77,A1:A9,0),0)": "#N/A",
    'INDIRECT("nothing")': "#REF!",
    'IFERROR(#REF!A1,3)&"#REF!A1"': "3#REF!A1",
    "CONCAT(SORT(I1:I9,1,-1))": "n/a1598743",
    "CONCAT(SORT(A1:B2,1,-1,TRUE))": "120.51802",
    "CONCAT(SORTBY(A1:A9,C1:C9,1,B1:B9,-1))": "824539617",
    'CONCAT(UNIQUE({"a";"A";"b"}))': "ab",
    "CONCAT(UNIQUE({1;2;1},,TRUE))": "2",
    'CONCAT(FILTER(A1:A9,C1:C9="F"))': "2458",
    "CONCAT(FILTER(A1:B2,{1,0}))": "12",
    "CONCAT(FILTER(A1:A3,H1:H3>0))": "#N/A",
    'FILTER(A1:A9,C1:C9="X","none")': "none",
    "CONCAT(TAKE(A1:B3,,1),TAKE(A1:A9,-2),DROP(A1:B3,1,-1))": "1238923",
    "IFERROR(ROWS(FILTER(A1:A9,A1:A9>99)),0)+IFERROR(COLUMNS(1/0),0)": 0,
    "LET(none,FILTER(A1:A9,A1:A9>99),IFERROR(ROWS(none),0))": 0,
    "ROWS(IF({1;0},NA(),1))*10+COLUMNS(A1:C2*1)": 23,
    "COUNT(MATCH(99,A1:A9,0))+10*COUNT(MATCH(2,A1:A9,0))+100*COUNT(1/(A1:A9>7))": 210,
    "CONCAT(CHOOSECOLS(A1:C2,{3,1}),CHOOSEROWS(A1:A9,-1))": "M1F29",
    'CONCAT(IFERROR(VSTACK({1,2},3),"-"),HSTACK({4;6},{5;7}))': "123-4567",
    "CONCAT(WRAPROWS(A1:A3,2,0),WRAPCOLS(A1:A4,2),EXPAND(A1,1,2,0))": "1230132410",
    'TEXTBEFORE("a-b-c","-",2)&TEXTAFTER("a-b-c","-",-1)&TEXTAFTER("a","x",,,,"!")': "a-bc!",
    "LET(f,LAMBDA(a,a*2),x,A1:A3,SUM(f(x)))": 12,
}


def test_values_worked_out_from_the_definitions(tmp_path):
    done = recalc(book_of(tmp_path, WORKED_OUT))
    assert done.errors == ""
    assert results(done.output, WORKED_OUT) == nearly(WORKED_OUT, 1e-12)


def test_a_plain_formula_takes_the_cell_in_its_own_row_or_column(tmp_path):
    formulas = ["=SUM(A$1:A$9*2)", "=Ages+1", '=IF(C:C="F",Ages,0)', "=SUMPRODUCT(Ages*2)", "=_xlfn.SINGLE(Ages)"]
    done = run(tmp_path, DATA | {"P1": [formulas] * 10, "B20": "=A1:C1"}, {"Ages": "Sheet!$A$1:$A$9"})
    expected = [[2 * age, age + 1, age * (age in (2, 4, 5, 8)), 90, age] for age in range(1, 10)]
    assert done["P1:T10"] == [*expected, ["#VALUE!", "#VALUE!", 0, 90, "#VALUE!"]]
    assert done["B20"] == 120.5


def test_copies_of_a_formula_each_read_their_own_cells(tmp_path):
    copied = {
        '=A{0}*A$2&"A1"': lambda n: f"{2 * n}A1",
        "=ROW()+ROW(A{0})": lambda n: 2 * n,
        "=SUM(A$1:A{0})": lambda n: n * (n + 1) // 2,
        "=SUM(OFFSET(A{0},0,0,2))": lambda n: n if n == 9 else 2 * n + 1,
        "=Beside+A{0}": lambda n: 2 * n,
        "='Q1'!A{0}+Q2!A{0}*1E2": lambda n: 101 * n,
        '=SUMIF(A$1:A$2,">0",A{0})': lambda n: n if n == 9 else 2 * n + 1,
        "=_xlfn.ISFORMULA(H{0})": lambda n: n == 2,
    }
    cells = {
        "P1": [[each.format(n) for each in copied] for n in range(1, 10)],
        "Q1!A1": DATA["A1"],
        "Q2!A1": DATA["A1"],
    }
    done = run(tmp_path, DATA | cells, {"Beside": "Sheet!$A1"})
    assert done["P1:W9"] == [[each(n) for each in copied.values()] for n in range(1, 10)]


REFUSED = {
    "SUM(MAP(A1:A3*2,LAMBDA(a,ROW(a))))": "cannot be used as a reference here",
    "LET(twice,LAMBDA(f,x,f(f(x))),g,LAMBDA(x,x+1),twice(g,1))": "cannot be passed on",
    "COUNTIF(A1:A9)": "too few",
    'IFERROR(_xlfn.WEBSERVICE("x"),0)': "WEBSERVICE cannot be evaluated",
    'IFERROR("03/04/1960"+0,0)': "could have its day or its month first",
    '"1,500"*2': "could be 1500 or 1.5",
    'TEXT(D3,"TT.MM.JJJJ")': "TEXT cannot apply the format",
    'CELL("filename")': "CELL cannot give this information",
    "SUM(XLOOKUP(2,A1:A9,B1:B9):B9)": "cannot end in XLOOKUP",
    "SUM(SEQUENCE(100000,10000))": "more than the limit of 2,000,000",
}


def test_what_cannot_be_evaluated_is_reported_even_inside_iferror(tmp_path):
    done = recalc(book_of(tmp_path, REFUSED))
    assert set(results(done.output, REFUSED).values()) == {"#VALUE!"}
    for row, (line, reason) in enumerate(zip(done.errors.splitlines(), REFUSED.values(), strict=True), 101):
        assert line.startswith(f"Sheet!Q{row}: ") and reason in line
