"""Spills read out of turn, random numbers, errors that pass through, loops over a LAMBDA, circles and links."""

import math

import pytest
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula
from pytest import approx

import xlmort
from support.books import parts, write_book
from support.saved_books import add_links
from support.simulated import makeham, static_table
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.worksheet.cells import CellError

RATES = {"Rates!A1": [[age, q] for age, q in makeham(ages=range(20, 111)).items()], "T1": "=MORT_TABLE(Rates!A1:B91)"}
NA, VALUE, CALC, NUM = map(CellError, ["#N/A", "#VALUE!", "#CALC!", "#NUM!"])


@pytest.fixture
def evaluate(tmp_path):
    def evaluate(cells, area="A1", names=None, links=None, **options):
        path = write_book(tmp_path / "book.xlsx", cells, names)
        if links:
            add_links(path, links)
        result = recalculate_bytes(path.read_bytes(), tmp_path, collect=[f"Sheet!{area}"], **options)
        return result, [cell for row in result.collected[f"Sheet!{area}"] for cell in row]

    return evaluate


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"A1": "=OFFSET(A3,1,0)", "A3": "=SEQUENCE(3)"}, 2),
        ({"A1": '=INDIRECT("A4")', "A3": ArrayFormula("A3:A5", "={1;2;3}")}, 2),
        (RATES | {"A1": "=SUM(OFFSET(E2,1,0,2,1))", "E2": "=MORT_Q(T1,{60;61;62})"}, makeham()[61] + makeham()[62]),
        ({"A1": "=OFFSET(B1,0,0)", "B1": "=C2*10", "C1": "=SEQUENCE(3)"}, 20),
        ({"A1": "=OFFSET(A3,10400,0)", "A3": "=SEQUENCE(10500)"}, 10401),
        ({"A1": "=SUM(B1:INDEX(D1:D3,3))", "C1": "=SEQUENCE(3)"}, 6),
        ({"A1": "=OFFSET(C2,1,0)", "B2": [[1], [2]], "C1": "=E1*7", "C2": DataTableFormula("C2:C3", r1="E1")}, 14),
        (
            {
                "A1": [
                    ["=OFFSET(B1,1,0)", *['=OFFSET(INDIRECT("RC[1]",0),1,0)+SEQUENCE(2,1,0)'] * 9, "=SEQUENCE(2,1,0)"]
                ]
            },
            10,
        ),
    ],
)
def test_a_spill_is_read_whatever_the_order(evaluate, cells, expected):
    result, (value,) = evaluate(cells)
    assert (result.failures, value) == ([], approx(expected))


def test_each_row_of_a_data_table_and_each_call_has_its_own_draw(evaluate):
    drawn = ["=RAND()", "=B1", "=RANDBETWEEN(1,6)", "=SUM(RANDARRAY(2,1,10,11))", "=RAND()-RAND()"]
    cells = {"B1": [drawn], "A2": [[row] for row in range(300)], "B2": DataTableFormula("B2:F301", r1="H1")}
    result, values = evaluate(cells, "B2:F301")
    uniform, copied, dice, sums, differences = (values[start::5] for start in range(5))
    assert uniform == copied and len(set(uniform)) == len(set(sums)) == len(set(differences)) == 300
    assert abs(sum(uniform) / 300 - 0.5) < 3 / math.sqrt(12 * 300)
    assert set(dice) == {1, 2, 3, 4, 5, 6} and 20 <= min(sums) < max(sums) <= 22
    assert not result.failures


def test_a_draw_is_one_number_however_the_formula_is_rewritten(evaluate):
    cells = {
        "C1": [[0], [0.5]],
        "A1": [['=SWITCH(RANDBETWEEN(1,2)+0*RAND(),1,"a",2,"b")', "=MATCH(RAND()*RAND(),C$1:C$2)"]] * 30,
    }
    assert set(evaluate(cells, "A1:B30")[1]) == {"a", "b", 1, 2}


DATA = {
    "A1": [["=NA()", 1, 10, -20], [1, 2, 20, 5], [2, 3, "x", "Hello"], [None, 4, None, True], [None, None, None, 5]]
}
NAMES = {"Twice": "_xlfn.LAMBDA(_xlpm.x,2*_xlpm.x)", "x": "100"}
FORMULAS = {
    "IFNA(VLOOKUP(A1,A2:A3,1,0),0)": 0,
    'ISNUMBER(SEARCH("a",A1))': False,
    "ISERROR(NPV(0.1,A1:A3))&ISERROR(PRODUCT(A1:A3))&ISNA(STDEV(A1:A3))&ISERR(MEDIAN(A1:A3))": "TRUETRUETRUEFALSE",
    "IFERROR(IF(ISNA(VLOOKUP(A1,A2:A3,1,0)),1,2),3)": 1,
    "ERROR.TYPE(NPV(0.1,A1:A3)+1)": 7,
    "SUMPRODUCT(--ISNA(A2:A3*NPV(0.1,A1:A3)))": 2,
    "LET(unused,PRODUCT(A1:A3),1)+COUNT(PRODUCT(A1:A3),#N/A)": 1,
    'ISERROR(SUM("x"))': True,
    "IRR(D1:D9)": -0.3596117968,
    "IRR(D:D)": -0.3596117968,
    "MIRR(D1:D9,0.1,0.2)": (11 / 20) ** 0.5 - 1,
    "MIRR({-6,-1,-2},0.1,0.2)": -1,
    "XIRR(IF({1;0;0},-100,IF({0;1;0},110,0)),{1;366;400})": 0.1,
    "XIRR(F1:F9,G1:G9)": 0.1,
    "XNPV(0.1,F1:F9,G1:G9)": NUM,
    'COUNTIF(A1:A3,"#N/A")+10*COUNTIF(A1:A3,A1)+100*COUNTIF(C1:C3,">"&Z1)': 11,
    'SUMIF(D1:D4,"<=TRUE",B1:B4)': 4,
    'SUMIFS(B1:B4,C1:C4,"<>10",D1:D4,"*l?o")': 3,
    'SUM(COUNTIF(B1:B4,{"<>1",">1"}))': 6,
    'VLOOKUP(Z1,{0,"a";1,"e"},2)': "a",
    "MATCH(Z1,{-1.1,2.1})": 1,
    "MATCH(0.5,{0,1,2,3,4},-1)": NA,
    'LOOKUP("DOUBLE",{"DOUBLE";"BLANK";"STRING";"REF";"AREA"},{1;2;3;4;5})': 1,
    "CHISQ.DIST.RT(8,3.34)": 0.04601170569,
    "FLOOR.MATH(10.5,Z1)+CEILING.MATH(2.5,)": 3,
    "MODE(2,2,2,1,1,1,3)": 2,
    "SIGN(130152.656456654+0.00000000016-130152.656456654)": 1,
    "SUM(MAP(B1:B4,LAMBDA(x,x^2)))+x": 130,
    "SUM(MAP(B1:B2,C1:C2*2,LAMBDA(a,b,a*b)))": 100,
    "SUM(MAP(B1:B4,Twice))": 20,
    "LET(k,3,f,LAMBDA(a,k*a),SUM(MAP(B1:B4,f)))": 30,
    "LET(x,B1:B4,SUM(MAP(x,LAMBDA(x,ABS(x))))+SUM(ABS(x)))": 20,
    "CONCAT(MAP(B1:B3,LAMBDA(c,SUM(B1:c)&ROW(c)&OFFSET(c,0,1))))": "111032206" + "3x",
    "CONCAT(MAP(A1:A4,LAMBDA(c,IFNA(c,9))))": "9120",
    "CONCAT(BYROW(B1:C3,_xleta.SUM),BYCOL(B1:C3,LAMBDA(c,MAX(c))))": "11223320",
    "SUM(BYROW(B1:C2*1,LAMBDA(r,SUM(MAP(r,LAMBDA(v,v/SUM(r)))))))": 2,
    "INDEX(BYROW(B1:C2,LAMBDA(r,r)),1)": CALC,
    "CONCAT(SCAN(1,B1:B4,LAMBDA(a,v,a*v)))": "12624",
    "CONCAT(SCAN(,B1:B3,LAMBDA(a,v,a&v)))": "112123",
    "CONCAT(REDUCE(0,B1:B3,LAMBDA(a,v,VSTACK(a,v))))": "0123",
    "SUM(MAKEARRAY(30,20,LAMBDA(i,j,i*j)))": 465 * 210,
    "ROWS(UNIQUE(MAKEARRAY(9,1,LAMBDA(i,j,RAND()))))": 9,
    "MAKEARRAY(0,1,LAMBDA(i,j,1))": VALUE,
    "MAP(B1:B2,LAMBDA(a,b,1))": VALUE,
}


def test_values_worked_out_from_the_definitions(evaluate):
    cells = DATA | {"F1": [[-100, 1], [None, None], [110, 366]], "Q11": [[f"={each}"] for each in FORMULAS]}
    result, values = evaluate(cells, f"Q11:Q{10 + len(FORMULAS)}", NAMES)
    expected = {text: approx(v, rel=1e-9) if type(v) in (int, float) else v for text, v in FORMULAS.items()}
    assert (dict(zip(FORMULAS, values, strict=True)), result.failures, result.warnings) == (expected, [], [])


def test_an_error_fills_an_array_formula(evaluate):
    cells = DATA | {"G1": ArrayFormula("G1:G2", "=A2:A3*NPV(0.1,A1:A3)"), "G3": "=G2+1"}
    assert evaluate(cells, "G1:G3")[1] == [NA] * 3


def test_a_call_for_each_row_loses_no_warning_and_no_failure(evaluate):
    members = [[60, 0.25], [5, 0.02], [70, 0.3], [80, 0.02]]
    formula = "=BYROW(A1:B4,LAMBDA(m,MORT_ANNUITY(T1,INDEX(m,1),2026,INDEX(m,2))))"
    result, values = evaluate(RATES | {"A1": members, "D1": formula, "F1": "=MORT_WARNINGS()"}, "D1:D4")
    assert values[1:4:2] == [VALUE, approx(xlmort.annuity(static_table(), 80, 2026, 0.02))]
    assert [(each.cell, each.function) for each in result.failures] == [("Sheet!D1", "MORT_ANNUITY")]
    assert [(each.cell, "25%" in each.message) for each in result.warnings] == [("Sheet!D1", True), ("Sheet!D1", False)]


def test_a_circle_is_reported_once_with_its_cells(evaluate):
    cells = {"A1": "=B1*2", "B1": "=SUM(C1:C5)", "C3": "=Other!A1", "Other!A1": "=OFFSET(Sheet!A1,0,1)", "D1": "=D1"}
    result, _ = evaluate(cells | {"E1": "=IFERROR(A1,0)", "F1": "=SEQUENCE(3)+OFFSET(G1,0,0)", "G1": "=F2"})
    found = {each.cell: each.reason for each in result.failures}
    assert [each.cell for each in result.failures if "circular" in each.reason] == ["Sheet!B1", "Sheet!D1", "Sheet!F1"]
    assert "Sheet!B1 reads Sheet!C3, Other!A1 in turn, and Other!A1 reads Sheet!B1" in found["Sheet!B1"]
    assert "Sheet!F1 reads Sheet!G1, which reads Sheet!F1" in found["Sheet!F1"]
    assert all(
        found[cell].startswith("depends on Sheet!B1") for cell in ("Sheet!A1", "Sheet!C3", "Sheet!E1", "Other!A1")
    )


@pytest.mark.parametrize("formula", ["=SEQUENCE(3)+G1", "=SEQUENCE(3)+F2", "=SEQUENCE(3)+OFFSET(F2,0,0)"])
def test_a_circle_through_a_spill_spoils_nothing_else(evaluate, formula):
    result, values = evaluate({"F1": formula, "G1": "=F2", "H1": "=1+1"}, "F1:H1")
    assert values == [VALUE, VALUE, 2] and [each.passed_on for each in result.failures] == [False, True]
    assert "circular reference: " in result.failures[0].reason


LINKS = {"C:\\Basis\\the%20rates.xlsx": {"A1": 60, "B1": 0.5, "A2": 61, "B2": 1, "C1": "=text", "C2": True}}


def test_a_link_uses_its_stored_values_with_a_warning(evaluate):
    formulas = ["=[1]Data!B1*2", "=VLOOKUP(61,'[1]Data'!$A:$B,2,0)", "=[1]Data!C1&[1]Data!C2", "=[1]!First+Linked"]
    formulas += [
        "=MORT_Q(MORT_TABLE([1]Data!A1:B2),60)",
        "=IFERROR([1]Data!Z9,0)",
        "=[2]Data!A1",
        '=INDIRECT("[1]Data!A1")',
    ]
    for _ in range(2):  # the second reuses the first
        result, values = evaluate({"A1": [formulas]}, "A1:H1", {"Linked": "[1]Data!$A$2"}, LINKS)
        assert values == [1, 1, "=textTRUE", 121, 0.5, VALUE, VALUE, VALUE]
    (warning,) = result.warnings
    assert (warning.cell, len(warning.also_in)) == ("Sheet!A1", 4) and "link to the rates.xlsx" in warning.message
    assert ["another workbook" in each.reason for each in result.failures] == [True] * 3


@pytest.mark.parametrize("others", [{}, LINKS])
def test_a_values_copy_has_no_link_to_the_add_in(evaluate, tmp_path, others):
    names = {"Base": "[1]!MORT_TABLE({60,0.5;61,1})", "Label": '"[2]x"'} | (
        {"Linked": "'[2]Data'!$A$2"} if others else {}
    )
    links = {"file:///C:\\Users\\me\\XLSTART\\XLMORT.xlam": {}} | others
    for values in (False, True):
        result, (value,) = evaluate({"A1": "=[1]!MORT_Q(Base,60)"}, "A1", names, links, values=values)
        (tmp_path / "out.xlsx").write_bytes(result.data)
        stored = parts(tmp_path / "out.xlsx")
        everything = b"".join([*stored.values(), *map(str.encode, stored)])
        assert (value, b"xlam" in everything, b"externalLink1" in everything) == (0.5, not values, not values)
    book = stored["xl/workbook.xml"]
    assert (
        book.count(b"<externalReference ")
        == book.count(b"'[1]Data'!$A$2")
        == book.count(b"<externalReferences")
        == len(others)
    )
    assert b">MORT_TABLE(" in book and b'"[2]x"' in book
