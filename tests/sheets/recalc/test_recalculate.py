import datetime

import openpyxl
import pytest
import xlsxwriter
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula
from openpyxl.worksheet.table import Table
from pytest import approx

import xlmort
from support.books import edit, parts, recalc, run, write_book
from support.simulated import makeham, population, rows, static_table

RATES = {"Rates!A1": [["age", "q"], *([age, q] for age, q in makeham(ages=range(20, 111)).items())]}
TABLE = "MORT_TABLE(Rates!$A$1:$B$92)"
E65 = xlmort.life_expectancy(static_table(), 65)


def test_ours_and_ordinary_formulas_run_in_dependency_order(tmp_path):
    cells = {
        "A1": "=SUM(C1#)+C2",
        "C1": "=MORT_EX(D1,E1:E2)",
        "D1": f"={TABLE}",
        "E1": "=E2-5",
        "E2": 65,
        "A2": "=MORT_Q(D1,ROUND(C2,0))",
    }
    done = run(tmp_path, RATES | cells)
    assert (done.status, done["A1"]) == (0, approx(2 * E65 + xlmort.life_expectancy(static_table(), 60)))
    assert done["A2"] == approx(makeham()[round(E65)])


def test_a_spill_can_grow_and_shrink_on_a_second_run(tmp_path):
    first = run(tmp_path, RATES | {"A1": 4, "B1": f"=MORT_Q({TABLE},SEQUENCE(A1,1,60))", "C1": "=ROWS(B1#)"})
    assert openpyxl.load_workbook(first.output)["Sheet"]["B1"].value.ref == "B1:B4"
    for size in (1, 6):
        first = recalc(first.output, **{"Sheet!A1": size})
        assert [row[0] is not None for row in first["B1:B7"]] == [True] * size + [False] * (7 - size)
        assert first["C1"] == size


def test_everything_but_the_values_is_kept_byte_for_byte(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        sheet, chart = book.add_worksheet("Sheet"), book.add_chart({"type": "line"})
        sheet.set_column("B:B", 12, book.add_format({"num_format": "0.0%"}))
        sheet.write_dynamic_array_formula("B1", "=MORT_Q(MORT_TABLE({60,0.5;61,1}),{60;61})")
        chart.add_series({"values": "=Data!$A$1:$A$2"})
        sheet.insert_chart("D1", chart)
        sheet.insert_textbox("D20", "A note")
        book.add_worksheet("Data").write("A1", "kept")
    done = recalc(path)
    before, after = parts(path), parts(done.output)
    assert {name for name in before if before[name] != after[name]} == {"xl/worksheets/sheet1.xml", "xl/workbook.xml"}
    assert b"fullCalcOnLoad" not in after["xl/workbook.xml"]
    assert (done["B2"], done.book["Sheet"]["B2"].number_format) == (1, "0.0%")
    assert openpyxl.load_workbook(done.output)["Sheet"]["B1"].value.text == "=MORT_Q(MORT_TABLE({60,0.5;61,1}),{60;61})"


def test_a_values_copy_has_no_formulas_and_its_text_stays_text(tmp_path):
    members = [["id", "age"], ["'=1+1", 60], ["<b>&_x0041_", 61]]
    cells = {"A1": members, "D1": '=MORT_GET(MORT_MEMBERS(A1:B3),"members")', "G1": '="="&"A1"&CHAR(7)'}
    done = run(tmp_path, cells, None, "--values")
    sheet = openpyxl.load_workbook(done.output)["Sheet"]
    assert [cell.data_type for cell in (sheet["D2"], sheet["G1"])] == ["s", "s"]
    assert (sheet["E3"].value, sheet["G1"].value) == (61, "=A1_x0007_")
    assert b"<f" not in parts(done.output)["xl/worksheets/sheet1.xml"]


def test_names_of_every_kind_and_add_in_prefixes(tmp_path):
    names = {"Base": TABLE, "Age": "65", "Rates": "Rates!$A:$B", "Left": "Sheet!XFD1"}
    formulas = [
        "=MORT_EX(Base,Age)",
        "=[1]!MORT_EX(MORT_TABLE(Rates),65)",
        "='C:\\My files\\xlmort.xlam'!mort_ex(Base,65)",
    ]
    done = run(tmp_path, RATES | {"A1": [[each] for each in formulas], "B2": "=Left"}, names)
    assert [*(row[0] for row in done["A1:A3"]), done["B2"]] == approx([E65] * 4)


def test_structured_references_shared_formulas_and_legacy_arrays(tmp_path):
    cells = {"A1": [["Age", "Twice"], [60, "=People[[#This Row],[Age]]*2"], [65, "=People[[#This Row],[Age]]*2"]]}
    book = openpyxl.load_workbook(write_book(path := tmp_path / "book.xlsx", RATES | cells))
    sheet = book["Sheet"]
    sheet.add_table(Table(displayName="People", ref="A1:B3"))
    sheet["D1"] = ArrayFormula("D1:D3", f"=MORT_EX({TABLE},People[Age])")
    sheet["E1"], sheet["F2"], sheet["F3"] = "=SUM(People)+ROWS(People[#All])", "=A2+$A$2", "=0"
    book.save(path)
    edit(path, "xl/worksheets/sheet1.xml", b"<f>A2+", b'<f t="shared" ref="F2:F3" si="0">A2+')
    edit(path, "xl/worksheets/sheet1.xml", b"<f>0</f>", b'<f t="shared" si="0"/>')
    done = recalc(path)
    assert (done["B3"], done["D2"], done["D3"], done["E1"], done["F3"]) == (130, approx(E65), "#N/A", 378, 125)
    assert recalc(path, **{"Sheet!F2": 0})["F3"] == 125


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("=SUMPRODUCT(--ISNUMBER(A1:A4))", 3),
        ("=SUMPRODUCT(--(LEN(A1:A4)>1))", 2),
        ("=SUM(ROUND(SEQUENCE(3)/3,1))", 2),
        ("=SUMPRODUCT(COUNTIF(A1:A4,A1:A3))", 3),
        ("=SUM(VLOOKUP(SEQUENCE(2),A1:B3,2,FALSE))", 30),
        ("=SUM(INDEX(A1:B3,SEQUENCE(1),0))", 11),
        ("=A1:A3*10", 20),
        ("=ABS(B1:B3)", 20),
    ],
)
def test_functions_of_single_values_on_arrays(tmp_path, formula, expected):
    assert run(tmp_path, {"A1": [[1, 10], [2, 20], [30, 30], ["text"]], "D2": formula})["D2"] == approx(expected)


def test_the_1904_date_system(tmp_path):
    members = [["birth", "pension"], [datetime.date(1961, 1, 1), 1]]
    cells = {
        "A1": members,
        "D1": f'=MORT_GET(MORT_LIABILITY(MORT_MEMBERS(A1:B2),{TABLE},{TABLE},0,DATE(2025,12,31)),"total")',
    }
    book = openpyxl.load_workbook(write_book(path := tmp_path / "book.xlsx", RATES | cells))
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.save(path)
    assert recalc(path)["D1"] == approx(E65 + 0.5)


def test_settings(tmp_path):
    names = {"Rate": "Sheet!$A$1", "Codes": "Sheet!$C$1:$C$3", "Word": '"old"'}
    path = write_book(
        tmp_path / "book.xlsx", {"A1": "=1/0", "B1": "=Rate*2", "B2": "=Word", "C1": [["a"], ["b"], ["c"]]}, names
    )
    done = recalc(path, rate="2,5%", Codes="x|2026-01-01", Word='say "hi"', **{"Sheet!E5": "=A1", "Sheet!E6": "50-89"})
    assert (done["B1"], done["B2"], done["C1:C3"], done["E6"]) == (0.05, 'say "hi"', [["x"], [46023], [None]], "50-89")
    assert openpyxl.load_workbook(done.output)["Sheet"]["E5"].data_type == "s"
    refused = recalc(path, Rte=1)
    assert refused.status == 2 and "Did you mean 'Rate'" in refused.errors


def test_relative_paths_start_at_the_workbook(tmp_path):
    (tmp_path / "tables").mkdir()
    (tmp_path / "tables/q.csv").write_text("age,q\n60,0.25\n")
    assert run(tmp_path, {"A1": r'=MORT_Q(MORT_TABLE("tables\q.csv"),60)'})["A1"] == 0.25


DEATHS, EXPOSURES = rows(population().deaths), rows(population().exposures)
DATA = "MORT_DATA(Deaths!A1:AT41,Exposures!A1:AT41)"


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"B2": f'=MORT_FIT({DATA},"lc","20-89")'}, "MORT_FIT: ages: 20-89 is outside the data, which have 50-89"),
        ({"B2": "=MORT_DATA(Deaths!A1:AT41,Exposures!A1:AS41)"}, "the years 1975-2019 but the exposures 1975-2018"),
        ({"B2": f"={DATA}", "Deaths!D7": "n/a"}, "deaths: 'n/a' in Deaths!D7 is not a number"),
        ({"B2": f"={DATA}", "Deaths!D7": -3}, "-3 in Deaths!D7 (age 55, year 1977) is negative"),
        ({"B2": f'=MORT_FIT({DATA},"lee")'}, "unknown model 'lee'"),
        ({"B2": f'=MORT_FIT({DATA},"lc",,,"klip=3")'}, "Did you mean 'clip'"),
        ({"B2": '=MORT_TABLE("absent.csv")'}, "file not found"),
        ({"B2": f'=SUM(MORT_EX(MORT_PROJECT(MORT_FIT({DATA},"lc")),65,2025))'}, "MORT_CLOSE"),
        ({"B2": "=MORT_HELP()", "C3": "in the way"}, "cannot spill"),
        ({"B2": "=IFERROR(OtherAddIn(A1),0)"}, "OTHERADDIN cannot be evaluated"),
        ({"B2": "=MORT_ANUITY(1)"}, "Did you mean 'MORT_ANNUITY'"),
        ({"B2": "=B2+1"}, "circular"),
        ({"B2": "=[1]Other!A1"}, "another workbook"),
        ({"B2": "=MORT_FIT(A1,lc)"}, "the name lc is not defined"),
        ({"B2": "=SUM(1,"}, "cannot be read"),
        ({"B2": DataTableFormula("B2:B3", r1="A1", del1=True), "B3": 7}, "data table"),
    ],
)
def test_a_failure_gives_the_cell_the_reason_and_status_1(tmp_path, cells, reason):
    done = run(tmp_path, {"Deaths!A1": DEATHS, "Exposures!A1": EXPOSURES, "Checks!A1": "=MORT_ERRORS()"} | cells)
    assert done.status == 1 and done.errors.startswith("Sheet!B2: ") and reason in done.errors
    assert "Sheet!B2" in done.error_cells() and done["B3"] != 7
    assert done["Checks!A2"] == "Sheet!B2" and done["Checks!C2"] in done.errors


def test_only_lasting_failures_count_and_causes_come_first(tmp_path):
    assert (
        run(tmp_path, {"A1": '=IFERROR(MORT_EX("none",65),0)', "A2": "=1/0", "A3": "=MORT_ERRORS()"})["A3"]
        == "No errors."
    )
    errors = run(tmp_path, {"A1": "=MORT_EX(A2,65)", "A2": '=MORT_TABLE("absent.csv")'}).errors.splitlines()
    assert [line[:8] for line in errors] == ["Sheet!A2", "Sheet!A1"]


@pytest.mark.parametrize("formula", ["=SUMIF(A:A,{},B:B)", "=SUMIFS(B1:B3,A1:A3,{})", "=AVERAGEIF(A1:A3,{},B1:B3)"])
def test_a_conditional_total_does_not_skip_a_failed_value(tmp_path, formula):
    cells = {
        "A1": [["M", 10], ["M", '=MORT_EX("none",65)'], ["F", 5]],
        "D1": formula.format('"M"'),
        "D2": formula.format('"F"'),
    }
    assert run(tmp_path, cells)["D1:D2"] == [["#VALUE!"], [5]]
