"""Each workaround for the pinned engine is still needed.

A row is a formula that formualizer alone gets wrong. When an upgrade gets it right, the row fails and names what to
delete. One formula does not prove the engine right in general, so run the other tests of this folder after deleting.
The answers follow from the functions' definitions; they were not taken from a run of Excel.
"""

import math
from operator import attrgetter

import formualizer
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from support.books import write_book
from xlmort.sheets.recalc.formula.delegate import configuration
from xlmort.sheets.recalc.formula.values import as_cell
from xlmort.sheets.recalc.functions.known_differences import KNOWN_DIFFERENCES
from xlmort.sheets.recalc.functions.replacements import REPLACEMENTS
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.recalc.rewrite import implicit_intersection, loops, workarounds, workbook_formulas
from xlmort.sheets.worksheet.cells import CellError

DATA = {
    "A1": [
        [1, 30, "F", 5, 1, 3],
        [2, 10, "M", "12", "=NA()", None],
        [3, 20, "F", None, 3, 4],
        [4, 40],
    ],
    "H1": [[-100, 36526, 23], [None, None, "23"], [110, 36891, True], [None, None, "hey"]],
    "Other!A1": 5,
}
NA, VALUE, DIV, REF, NUM = map(CellError, ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!"])
SETTLED = "DATE(2020,3,15),DATE(2022,1,15),2,1"  # between the coupons of 15 January and 15 July 2020
AT_PAR = "DATE(2020,1,15),DATE(2022,1,15),0.04,0.04,1"
MONTH_ENDS = "DATE(2024,8,31),DATE(2026,2,28),0.04"
DURATION = (4 / 1.04 + 2 * 104 / 1.04**2) / 100

# The formula, Excel's answer, and what it keeps in place: names in REPLACEMENTS or _RULES, or code in rewrite/.
# A formula in braces is an array formula.
ROWS = [
    # functions/criteria.py
    ('COUNTIF(J1:J2,"<>23")', 1, "COUNTIF", "_COUNTIFS"),
    ("COUNTIF(E1:E3,E2)", 1, "COUNTIF", "_ARE_USUAL"),
    ('COUNTIFS(C:C,"<>F")', 1_048_574, "_COUNTIFS"),
    ('SUMIF(J1:J4,">",B1:B4)', 0, "SUMIF", "_SUMIFS"),
    ('AVERAGEIF(J1:J2,"<>23",B1:B2)', 10, "AVERAGEIF", "_AVERAGEIFS"),
    ('MAXIFS(B1:B2,J1:J2,"<>23")', 10, "_MAXIFS"),
    ('MINIFS(B1:B3,J1:J3,"<>23")', 10, "_MINIFS"),
    # functions/dynamic_arrays.py
    ("SUM(TAKE(A1:B3,,1))", 6, "TAKE"),
    ("ISERROR(DROP(A1:A3,3))", True, "DROP"),
    ("SUM(CHOOSEROWS(A1:A4,{3,1}))", 4, "CHOOSEROWS"),
    ("SUM(CHOOSECOLS(A1:B2,{2,1}))", 43, "CHOOSECOLS"),
    ("INDEX(VSTACK({1,2},3),2,1)", 3, "VSTACK"),
    ("INDEX(HSTACK({1;2},3),1,2)", 3, "HSTACK"),
    ("SUM(FILTER(A1:B2,{1,0}))", 3, "FILTER"),
    ("SUM(WRAPROWS(A1:A3,2,10))", 16, "WRAPROWS"),
    ("SUM(WRAPCOLS(A1:A3,2,10))", 16, "WRAPCOLS"),
    ("SUM(EXPAND(A1,1,2,10))", 11, "EXPAND"),
    # functions/financial.py
    ("IPMT(0.1,2,2,210,0,1)", -10, "IPMT"),
    ("PPMT(0.1,2,2,210,0,1)", -100, "PPMT"),
    ("FVSCHEDULE(100,{0.1,0.2})", 132, "FVSCHEDULE"),
    ("XIRR({-100;200},{36526;73026})", 2**0.01 - 1, "XIRR"),
    ("IRR(H1:H4)", 0.1, "IRR", "_NUMBERS"),
    ("MIRR(H1:H4,0.05,0.05)", 0.1, "MIRR"),
    ("XNPV(0.1,H1:H3,I1:I3)", NUM, "XNPV"),
    (f"COUPNUM({SETTLED})", 4, "COUPNUM"),
    (f"COUPPCD({SETTLED})-DATE(2020,1,15)", 0, "COUPPCD"),
    (f"COUPNCD({SETTLED})-DATE(2020,7,15)", 0, "COUPNCD"),
    (f"COUPDAYS({SETTLED})", 182, "COUPDAYS"),
    (f"COUPDAYBS({SETTLED})", 60, "COUPDAYBS"),
    (f"COUPDAYSNC({SETTLED})", 122, "COUPDAYSNC"),
    (f"PRICE({MONTH_ENDS},0.04,100,2,1)", 100, "PRICE"),
    (f"YIELD({MONTH_ENDS},100,100,2,1)", 0.04, "YIELD"),
    (f"DURATION({AT_PAR})", DURATION, "DURATION"),
    (f"MDURATION({AT_PAR})", DURATION / 1.04, "MDURATION"),
    # functions/matrix_statistics.py
    ("SUMPRODUCT(D1:D2,A1:A2)", 5, "SUMPRODUCT"),
    ("SUMXMY2(F1:F3,A1:A3)", 4 + 1, "SUMXMY2"),
    ("SUMX2MY2(F1:F3,A1:A3)", 8 + 7, "SUMX2MY2"),
    ("SUMX2PY2(F1:F3,A1:A3)", 10 + 25, "SUMX2PY2"),
    ("MDETERM({1,2;3,4})", -2, "MDETERM"),
    ("SUM(MMULT({1,2;3,4},{5;6}))", 17 + 39, "MMULT"),
    ("INDEX(MINVERSE({1,2;3,4}),2,1)", 1.5, "MINVERSE"),
    ("SUM(MUNIT(3))", 3, "MUNIT"),
    ("GCD(B1:B4)", 10, "GCD"),
    ("LCM(A1:A4)", 12, "LCM"),
    ("INDEX(FREQUENCY(A1:A4,{4;1}),1)", 3, "FREQUENCY"),
    *((f"{name}(2,2,1,1)", 2, name) for name in ("MODE", "MODE.SNGL")),
    ("INDEX(MODE.MULT(2,2,1,1),1)", 2, "MODE.MULT"),
    ("PROB(A1:A2,{0.4;0.6},2)", 0.6, "PROB"),
    *((f"{name}(0,0,FALSE)", 1, name) for name in ("POISSON", "POISSON.DIST")),
    *((f"{name}(0,5,0,FALSE)", 1, name) for name in ("BINOMDIST", "BINOM.DIST")),
    *((f"{name}({{100,0}},{{50,50}})", math.erfc(50**0.5), name) for name in ("CHITEST", "CHISQ.TEST")),
    # functions/rounding_text.py
    ("1.1*3=3.3", True, "_="),
    ("1.1*3<>3.3", False, "_<>"),
    ("3.3<1.1*3", False, "_<"),
    ("1.1*3>3.3", False, "_>"),
    ("1.1*3<=3.3", True, "_<="),
    ("3.3>=1.1*3", True, "_>="),
    ("0.1+0.2+-0.3", 0, "_+"),
    ("0.1+0.2-0.3", 0, "_-"),
    ("INT(4.35*100)", 435, "INT"),
    ("CEILING(-2.1,-0.5)", -2.5, "CEILING"),
    *((f"{name}(0.3,0.1)", 0.3, name) for name in ("FLOOR", "FLOOR.MATH", "FLOOR.PRECISE")),
    *((f"{name}(0.07,0.01)", 0.07, name) for name in ("CEILING.MATH", "CEILING.PRECISE", "ISO.CEILING")),
    ("PERMUTATIONA(5,3)", 125, "PERMUTATIONA"),
    ("{SUM(N(A1:A4>1))}", 3, "N"),
    ('{CONCAT(T({"a",1,"b"}))}', "ab", "T"),
    ("TYPE(E2)", 16, "TYPE"),
    ('UPPER("ë")', "Ë", "UPPER"),
    ('LOWER("Ë")', "ë", "LOWER"),
    ('PROPER("a2b")', "A2B", "PROPER"),
    ('LEN(TRIM(CHAR(160)&"a"))', 2, "TRIM"),
    *((f'{name}("a","x",,,,"!")', "!", name) for name in ("TEXTBEFORE", "TEXTAFTER")),
    ('VALUE("(5)")', -5, "VALUE"),
    ('DATEVALUE("25/04/1960")', 22031, "DATEVALUE"),  # where the day comes first
    # functions/sort_lookup.py
    ("LOOKUP(13,D1:D2)", 5, "LOOKUP"),
    ('CONCAT(SORT({"b";"f";"é"}))', "béf", "SORT"),
    ("CONCAT(SORTBY(A1:A3,C1:C3,1,B1:B3,1))", "312", "SORTBY"),
    ('CONCAT(UNIQUE({"a";"A";"b"}))', "ab", "UNIQUE"),
    # rewrite/workarounds.py
    ("MATCH(13,D1:D2)", 1, "MATCH", "_MATCH"),
    ("VLOOKUP(13,D1:D2,1)", 5, "VLOOKUP", "_VLOOKUP"),
    ('HLOOKUP(13,{5,"12"},1)', 5, "HLOOKUP", "_HLOOKUP"),
    ("XMATCH(13,D1:D2,-1)", 1, "XMATCH", "_XMATCH"),
    ("XLOOKUP(25,B1:B4,A1:A4,,-1)", 3, "XLOOKUP", "_XLOOKUP"),
    ("INDEX(A1:B4,2)", REF, "INDEX"),
    *((f'{name}(B1:B4,C1:C3,"F")', VALUE, name) for name in ("SUMIFS", "AVERAGEIFS", "MAXIFS", "MINIFS")),
    ('COUNTIFS(B1:B4,">0",C1:C3,"F")', VALUE, "COUNTIFS"),
    ("{SUM(IFS(A1:A3>1,10,TRUE,1))}", 21, "IFS"),
    ("{SUM(SWITCH(A1:A3,1,10,1))}", 12, "SWITCH"),
    ("INDEX(LINEST({3;5;7},{1;2;3},,TRUE),1,1)", 2, "LINEST"),
    ("INDEX(LOGEST({6;12;24},{1;2;3},,TRUE),1,1)", 2, "LOGEST"),
    ("SUM(TREND({3;5;7},,4))", 9, "TREND"),
    ("SUM(GROWTH({6;12;24},,4))", 48, "GROWTH"),
    ("CONCAT(1/3)", "0.333333333333333", "CONCAT"),
    ('TEXTJOIN("-",TRUE,1/3,1)', "0.333333333333333-1", "TEXTJOIN"),
    ('TEXT(1/3,"General")', "0.333333333333333", "TEXT"),
    ('SEARCH("Ë","Zoë")', 3, "SEARCH"),
    ("ROWS(1/0)", DIV, "ROWS", "_SIZE"),
    ("COLUMNS(1/0)", DIV, "COLUMNS"),
    ("COUNT(MATCH(99,A1:A4,0))", 0, "COUNT"),
    ("SUM(SEQUENCE(,3))", 6, "SEQUENCE"),
    ("COLUMNS(RANDARRAY(,3))", 3, "RANDARRAY"),
    ("SIGN(LOG(1000)-3)", 0, "LOG"),
    ("AREAS((A1,B2))", 2, "AREAS"),
    ('ADDRESS(1,1,,,"S")', "S!$A$1", "ADDRESS"),
    ("ADDRESS(3,7,1,0)", "R3C7", "ADDRESS"),
    ("EOMONTH(D3,0)", 31, "EOMONTH", "_FIRST_DAY_OR_LATER"),
    ("COUNT(#N/A)", 0, "COUNT"),
    *(
        (f"{name}({given.format(3.5)})-{name}({given.format(3)})", 0, name)
        for given, names in {
            "0.3,{}": "CHISQ.DIST.RT CHISQ.INV CHISQ.INV.RT T.DIST.2T T.DIST.RT T.INV T.INV.2T",
            "0.3,{},TRUE": "CHISQ.DIST T.DIST",
            "0.3,{0},{0},TRUE": "F.DIST",
            "0.3,{0},{0}": "F.DIST.RT F.INV F.INV.RT",
            "0.3,1,{}": "CONFIDENCE CONFIDENCE.NORM CONFIDENCE.T",
        }.items()
        for name in names.split()
    ),
    ("RAND()=RAND()", False, "workarounds.own_draw"),
    ("SUM(A1:B2 B2:B4)", 10, " "),
    ("SUM((A1:A2,B1:B2))", 43, "workarounds._with_unions"),
    ("SUM(Sheet:Other!A1)", 6, "workarounds._with_unions"),
    ("LARGE((A1:A2,B1:B2),2)", 10, "workarounds._with_unions", "_JOIN"),
    ("SUBTOTAL(9,(A1:A2,A4))", 7, "workarounds.Workarounds._total"),
    ("AGGREGATE(14,6,E1:E3,2)", 1, "workarounds.Workarounds._total", "_NO_ERRORS"),
    ("ISFORMULA(E2)", True, "workarounds.Workarounds._cell_information"),
    # rewrite/workbook_formulas.py
    ("ISNA(NPV(0.1,E1:E3))", True, "workbook_formulas._with_error_as_value"),
    ("ISNA(VLOOKUP(E2,A1:A4,1,0))", True, "workbook_formulas._with_error_as_value"),
    # rewrite/loops.py
    *(
        (f"SUM({call})", answer, "loops.LoopRewriter")
        for call, answer in {
            "MAP(A1:A2,LAMBDA(x,2*x))": 6,
            "BYROW(A1:B2,LAMBDA(x,MAX(x)))": 40,
            "BYCOL(A1:B2,LAMBDA(x,MAX(x)))": 32,
            "SCAN(0,A1:A3,LAMBDA(a,x,a+x))": 10,
            "REDUCE(0,A1:A3,LAMBDA(a,x,a+x))": 6,
            "MAKEARRAY(2,2,LAMBDA(i,j,i*j))": 9,
        }.items()
    ),
    # rewrite/implicit_intersection.py
    ("SUM(A1:A4*2)", VALUE, "implicit_intersection.ArrayRewriter.intersect"),
    ("{SUM(ABS(A1:A4))}", 10, "implicit_intersection.ArrayRewriter._elementwise", "_EACH"),
    ('SUMIF(A1:A3,">0",E1:E3)', NA, "implicit_intersection.SUMMED_ARGUMENT"),
    ("{SUM(ROW(A1:A3))}", 6, "implicit_intersection.ArrayRewriter._row_or_column"),
    ("{SUM(COLUMN(A1:C1))}", 6, "implicit_intersection.ArrayRewriter._row_or_column"),
    ('SUMPRODUCT((A:A>0)*(C:C="F"))', 2, "implicit_intersection.ArrayRewriter._bounded"),
    ("ROW(INDEX(A:A,20))", 20, "implicit_intersection._whole_range"),
    ('1/3&""', "0.333333333333333", "implicit_intersection.ArrayRewriter._conversion", "_TEXT"),
    ('"1 Jan 2025"+0', 45658, "implicit_intersection.ArrayRewriter._conversion", "_NUMBER"),
    ('COUNTIF(A1:A4,">250%")', 2, "implicit_intersection.ArrayRewriter._conversion", "_CRITERION"),
]

# These mend no fault of the engine, so no upgrade retires them.
OWN_NEEDS = {
    "to know which cells were read, on the engine's renamed sheets": ["INDIRECT", "_OFFSET", "_PLACED", "_MEASURE"],
    "to give the other rewrites a plain range of the right size": [":"],
    "to refuse what is too large, or not known to be right": ["_ROWS", "_ONE", "_FORMAT"],
    "for what the engine's copy leaves out: array formulas' ranges, and number formats": ["_FILL", "_SHOWN"],
}

MODULES = {
    each.__name__.rpartition(".")[2]: each for each in (implicit_intersection, loops, workarounds, workbook_formulas)
}
CONTROL = "SUM(A1:A4)"
FORMULAS = [CONTROL, *(formula for formula, *_ in ROWS)]
TOP, COLUMN = 101, 17  # Q101, beside no data


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    cells = {
        f"Q{row}": ArrayFormula(f"Q{row}", f"={text[1:-1]}") if text.startswith("{") else f"={text}"
        for row, text in enumerate(FORMULAS, TOP)
    }
    return write_book(tmp_path_factory.mktemp("workarounds") / "book.xlsx", DATA | cells)


@pytest.fixture(scope="module")
def from_bare_engine(workbook):
    engine = formualizer.Workbook.from_bytes(workbook.read_bytes(), config=configuration(False))
    engine.set_temporal_egress("serial")
    engine.evaluate_all()
    results = {text: as_cell(engine.get_value("Sheet", row, COLUMN)) for row, text in enumerate(FORMULAS, TOP)}
    assert results[CONTROL] == 10  # or else every row would pass, for want of any result
    return results


@pytest.fixture(scope="module")
def from_xlmort(workbook):
    cells = f"Sheet!Q{TOP}:Q{TOP + len(FORMULAS) - 1}"
    result = recalculate_bytes(workbook.read_bytes(), workbook.parent, collect=[cells])
    assert not result.failures
    return {text: value for text, (value,) in zip(FORMULAS, result.collected[cells], strict=True)}


def is_same(value, answer):
    if type(answer) in (int, float):
        return type(value) is float and math.isclose(value, answer, rel_tol=1e-10)
    return type(value) is type(answer) and value == answer


def places_of(name):
    """Where a workaround is. Raises AttributeError for code that is no longer there."""
    module, _, attribute = name.partition(".")
    if found := MODULES.get(module):
        attrgetter(attribute)(found)
        return [name]
    registries = {"the replacement for {!r}": REPLACEMENTS, "the rule for {!r} in workarounds.py": workarounds._RULES}
    return [place.format(name) for place, registry in registries.items() if name in registry]


@pytest.mark.parametrize("row", ROWS, ids=FORMULAS[1:])
def test_the_engine_still_needs_the_workaround(row, from_bare_engine, from_xlmort):
    formula, answer, *names = row
    assert is_same(from_xlmort[formula], answer), f"xlmort gives {from_xlmort[formula]!r}"
    places = " and ".join(place for name in names for place in places_of(name))
    assert not is_same(from_bare_engine[formula], answer), (
        f"The engine now gets {formula} right. Delete this row, and {places} unless another row names it."
    )


def test_every_replacement_and_rule_has_a_row_and_every_row_names_one():
    listed = {name for _, _, *names in ROWS for name in names} | {name for each in OWN_NEEDS.values() for name in each}
    assert {*REPLACEMENTS, *workarounds._RULES} - listed == set()
    assert [name for name in listed if not places_of(name)] == []


def bare_engine(cells):
    engine = formualizer.Workbook(config=configuration(False))
    engine.add_sheet("S")
    for (row, column), content in cells.items():
        (engine.set_formula if isinstance(content, str) else engine.set_value)("S", row, column, content)
    engine.evaluate_all()
    return engine


def test_the_engine_still_reads_a_spill_before_it_is_there():
    engine = bare_engine({(1, 1): '=INDIRECT("A4")', (3, 1): "=SEQUENCE(3)"})
    assert engine.get_value("S", 4, 1) == 2
    assert engine.get_value("S", 1, 1) != 2, "Delete `engine.read` from `circles._unordered_results`."


@pytest.mark.parametrize("formula", ["=SUM(A1:INDEX(C1:C2,2))", '=SUMIF(D1:D2,"",INDEX(B1:B1,1))'])
def test_the_engine_still_misses_a_change_in_a_cell_that_no_range_names(formula):
    engine = bare_engine({(2, 2): 1, (5, 1): formula})
    assert engine.get_value("S", 5, 1) == 1
    engine.set_value("S", 2, 2, 7)
    engine.evaluate_all()
    assert engine.get_value("S", 5, 1) != 7, "Delete this case from `has_unseen_reads`, and with the last the function."


def test_the_engine_still_misses_a_circle_through_a_spill():
    engine = bare_engine({(1, 1): '=SEQUENCE(3)+INDIRECT("A2")'})
    engine.evaluate_all()
    assert engine.get_value("S", 1, 1) == 3, "Delete `circles_through` where `settle` and `_is_regular` call it."


def test_the_engine_still_draws_the_same_number_in_every_run():
    engine = bare_engine({(1, 1): "=RAND()"})
    first = engine.get_value("S", 1, 1)
    engine.evaluate_all()
    assert engine.get_value("S", 1, 1) == first, "Delete `Engine.trial`, but keep every run's results the same."


# A call that is warned of, and Excel's answer. Those of the financial functions are from cells that it saved.
PEOPLE = {"A1": [["Name", "Pay"], ["Ann", 1], ["Anna", 3], ["Bob", 9]], "D1": [["Name"], ["Ann"]]}
DATABASE = {"DAVERAGE": 2, "DCOUNT": 2, "DCOUNTA": 2, "DGET": NUM, "DMAX": 3, "DPRODUCT": 3, "DSUM": 4}
DATABASE |= {"DSTDEV": 2**0.5, "DSTDEVP": 1, "DVAR": 2, "DVARP": 1}
WARNED = {
    "ACCRINTM(DATE(2023,11,15),DATE(2024,3,15),0.1,1000,1)": 100 * 121 / 366,
    "CUMIPMT(0.1,29.9,8000,3,10,1)": -5557.47004341029,
    "CUMPRINC(0.1,29.9,8000,3,10,1)": -618.008757727844,
    "DB(100,10,4,3,9.2222)": 16.5293754,
    "DDB(100,10.233,4.2312,3.2,1.5)": 13.5327355307751,
    "DOLLARDE(12.1234,12)": 12 + 12.34 / 12,
    "ROMAN(3998,4)": "MMMVMIII",
    **{f'{name}({{1,2,"a",4}},{{0,"b",3,1}},2,1)': 1 - 2 * math.atan(2) / math.pi for name in ("T.TEST", "TTEST")},
    "XLOOKUP(7,{9,7,7,7,1},{1,2,3,4,5},,-1,-2)": 4,
    "XMATCH(7,{9,7,7,7,1},-1,-2)": 4,
    'DMIN(A1:B4,"Pay",E1:E3)': 1,
    **{f'{name}(A1:B4,"Pay",D1:D2)': answer for name, answer in DATABASE.items()},
}


def test_each_function_that_is_warned_of_still_differs(tmp_path):
    cells = PEOPLE | {"E1": [["Name"], ["Bob"]], "G1": [[f"={formula}"] for formula in WARNED]}
    collect = f"Sheet!G1:G{len(WARNED)}"
    result = recalculate_bytes(write_book(tmp_path / "book.xlsx", cells).read_bytes(), tmp_path, collect=[collect])
    assert not result.failures
    assert [each.message.split()[0] for each in result.warnings] == [each.partition("(")[0] for each in WARNED]
    assert {each.partition("(")[0] for each in WARNED} == KNOWN_DIFFERENCES.keys()
    right = [
        each for each, (value,) in zip(WARNED, result.collected[collect], strict=True) if is_same(value, WARNED[each])
    ]
    assert not right, "These are now right. Delete them here and from KNOWN_DIFFERENCES."
