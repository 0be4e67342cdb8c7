"""What people's own workbooks hold. Each works or is reported by cell."""

import re

import openpyxl
import pytest
import xlsxwriter
from openpyxl.worksheet.formula import DataTableFormula
from pytest import approx

import xlmort
from support.books import command, edit, parts, recalc, run, write_book
from support.simulated import makeham, static_table

SHEET = "xl/worksheets/sheet1.xml"
STALE = 777  # what formulas showed when the workbook was saved
RATES = {"Rates!A1": [[age, q] for age, q in makeham(ages=range(20, 111)).items()], "H1": "=MORT_TABLE(Rates!A1:B91)"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def reasons(done):
    return dict(line.split(": ", 1) for line in done.errors.splitlines())


def write_column(sheet, first, formulas):
    for row, formula in enumerate(formulas):
        sheet.write_formula(row, first, formula, None, STALE)


def test_every_form_of_structured_reference(path):
    expected = {
        "=SUM(Staff)": 195 + 600 + 1200 + 795,
        "=SUM(Staff[Pay '#1])": 600,
        "=SUM(Staff[[Age]:[Pay '#1]])": 795,
        "=ROWS(Staff[#All])*10+ROWS(Staff[#Data])": 53,
        "=Staff[[#Totals],[Age]]": 195,
        "=INDEX(Staff[#Headers],2)": "Pay #1",
        "=COUNTA(Staff[[#Headers],[#Data],[Age]])": 4,
        '=SUM(INDIRECT("staff[age]"))': 195,
    }
    with xlsxwriter.Workbook(path) as book:
        write_column(book.add_worksheet(), 0, expected)
        columns = [{"header": "Age", "total_function": "sum"}, {"header": "Pay #1"}]
        columns += [{"header": "Twice", "formula": "=[@[Pay '#1]]*2"}]
        columns += [{"header": "Both", "formula": "=SUM(Staff[[#This Row],[Age]:[Pay '#1]])"}]
        table = {"name": "Staff", "columns": columns, "total_row": True, "data": [[60, 100], [65, 200], [70, 300]]}
        book.add_worksheet("People").add_table("B2:E6", table)
    done = recalc(path)
    assert (done.errors, done["A1:A8"]) == ("", [[each] for each in expected.values()])


def test_odd_hidden_and_protected_sheets_and_names_that_belong_to_one(path):
    titles = ["Bob's R&D <1>", "2024", "A1", "Männer; ♀!", "TRUE"]
    with xlsxwriter.Workbook(path) as book:
        first = book.add_worksheet("First")
        book.define_name("Rate", "=First!$D$1")
        first.write("D1", 100)
        book.add_chartsheet("Picture").set_chart(chart := book.add_chart({"type": "line"}))
        chart.add_series({"values": "=First!$D$1:$D$2"})
        quoted = ["'{}'".format(title.replace("'", "''")) for title in titles]
        for number, title in enumerate(titles):
            sheet = book.add_worksheet(title)
            sheet.write("A1", number + 1)
            sheet.write_formula("B1", "=Rate*2", None, STALE)
            sheet.protect("secret")
            (sheet.hide if number % 2 else sheet.very_hidden)()
        book.define_name("'2024'!Rate", "='2024'!$A$1")
        write_column(first, 0, [*(f"={each}!B1" for each in quoted), "='2024'!Rate+Rate", "=SUM('2024:TRUE'!A1)"])
    done = recalc(path)
    assert (done.errors, done["A1:A7"]) == ("", [[200], [4], [200], [200], [200], [102], [14]])
    assert [sheet.sheet_state for sheet in done.book.worksheets[1:3]] == ["veryHidden", "hidden"]
    assert done.book["2024"].protection.password == openpyxl.load_workbook(path)["2024"].protection.password
    assert recalc(path, **{"2024!Rate": 7, "Rate": 1})["A6"] == 8


def test_subtotals_leave_out_hidden_or_filtered_rows_and_other_subtotals(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["n", 1, 20, 300, "=SUBTOTAL(9,A2:A4)", 4000, 50000])
        sheet.autofilter("A1:A4")
        sheet.filter_column(0, "x != 20")
        for row in (2, 5):
            sheet.set_row(row, options={"hidden": True})
        write_column(sheet, 2, ["=SUBTOTAL(9,A2:A7)", "=SUBTOTAL(109,A2:A7)"])
    assert recalc(path)["C1:C2"] == [[54301], [50301]]


def test_what_rests_on_a_cell_that_cannot_be_evaluated_is_never_fresh(path):
    hiding = ["=IFERROR(A1,0)", "=COUNT(A:A)", '=IFERROR(INDIRECT("A"&1),0)', "=ISERROR(OFFSET(A2,-1,0))", "=B1+1"]
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("S")
        write_column(sheet, 0, ["=[1]Other!A1", "=1+1"])
        write_column(sheet, 1, [*hiding, "=A2*2"])
        write_column(sheet, 2, ["=C2+1", "=C1/2", "=IFERROR(C1,0)", "=IF(A2=2,5,C4)"])
    done = recalc(path)
    found = reasons(done)
    assert "another workbook" in found["S!A1"] and "circular" in found["S!C1"] and "on S!C1" in found["S!C2"]
    assert all(found[f"S!B{row}"].startswith("depends on S!A1") for row in range(1, 6))
    assert done["B1:B6"] == [["#VALUE!"]] * 5 + [[4]]
    assert (done.status, done["C1:C4"]) == (1, [["#VALUE!"]] * 3 + [[5]])


def test_data_tables_of_one_and_two_inputs(tmp_path):
    cells = {"A1": [[65], [0.03]], "B1": "=MORT_ANNUITY(H1,A1,2026,A2)", "A4": [["=B1", 0.01, 0.02], [60], [70]]}
    cells |= {"B5": DataTableFormula("B5:C6", dt2D=True, dtr=True, r1="A2", r2="A1"), "C6": STALE}
    cells |= {"A8": [[None, "=A1*2"], [1], [2]], "B9": DataTableFormula("B9:B10", r1="A1")}
    cells |= {"A12": [[None, 3, 4], ["=A1+1"]], "B13": DataTableFormula("B13:C13", dtr=True, r1="A1")}
    done = run(tmp_path, RATES | cells | {"E1": "=SUM(B9:B10,B13:C13)"})
    table = [[approx(xlmort.annuity(static_table(), age, 2026, rate)) for rate in (0.01, 0.02)] for age in (60, 70)]
    assert (done.errors, done["B5:C6"], done["E1"], done["B8"]) == ("", table, 15, 130)
    assert b't="dataTable"' in parts(done.output)[SHEET]
    assert parts(recalc(done.output).output) == parts(done.output)


@pytest.mark.filterwarnings("ignore:.*extension is not supported")
@pytest.mark.parametrize("flag", [[], ["--values"]])
def test_only_what_is_recalculated_changes_and_only_once(path, flag):
    with xlsxwriter.Workbook(path) as book:
        sheet, data = book.add_worksheet("Sheet"), book.add_worksheet("Data")
        data.write_column("A1", [1, 2, 3])
        data.add_table("C1:D3")
        sheet.write_dynamic_array_formula("A1:A3", "=Data!A1:A3*2", None, STALE)
        sheet.write_formula("B1", "=_xlfn.SEQUENCE(2)+RAND()")
        sheet.write_comment("A1", "A note")
        sheet.add_sparkline("C1", {"range": "Sheet!A1:A3"})
        sheet.conditional_format("A1:A3", {"type": "data_bar", "data_bar_2010": True})
        for values, held in (("=Data!$A$1:$A$3", [1, 2, 3]), ("=Sheet!$A$1:$A$3", [STALE] * 3)):
            sheet.insert_chart("E1", chart := book.add_chart({"type": "line"}))
            chart.add_series({"values": values, "values_data": held})
    done = recalc(path, *flag)
    before, after = parts(path), parts(done.output)
    assert list(before) == list(after)
    assert {name for name in before if before[name] != after[name]} == {
        SHEET,
        "xl/workbook.xml",
        "xl/charts/chart2.xml",
    }
    assert before[SHEET].partition(b"</sheetData>")[2] == after[SHEET].partition(b"</sheetData>")[2]
    points = openpyxl.load_workbook(done.output)["Sheet"]._charts[1].series[0].val.numRef.numCache.pt
    assert [float(point.v) for point in points] == [2, 4, 6]
    assert recalc(done.output, *flag).output.read_bytes() == done.output.read_bytes()


def test_metadata_of_another_kind_is_kept_when_a_spill_is_marked(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_dynamic_array_formula("A1", "=1")
    edit(path, SHEET, b' cm="1"><f t="array" ref="A1">1', b"><f>_xlfn.SEQUENCE(2)")
    edit(path, "xl/metadata.xml", b"XLDAPR", b"XLOTHER")
    done = recalc(path)
    metadata = parts(done.output)["xl/metadata.xml"]
    assert metadata.count(b'name="XLOTHER"') == metadata.count(b'name="XLDAPR"') == 2
    assert b'<rc t="2" v="0"/>' in metadata and b'cm="2"' in parts(done.output)[SHEET] and done["A2"] == 2


def test_a_pivot_table_is_kept_until_its_source_changes(path):
    write_book(path, {"A1": [["n"], [1], [2]], "D1": [["Sum"], [3]], "F1": "=D2*2"})
    main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    link = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="r1" '
        'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" Target="/xl/{}.xml"/>'
        "</Relationships>"
    )
    source = '<cacheSource type="worksheet"><worksheetSource ref="A1:A3" sheet="Sheet"/></cacheSource>'
    for name, text in {
        "xl/worksheets/_rels/sheet1.xml.rels": link.format("pivotTable", "pivot"),
        "xl/_rels/pivot.xml.rels": link.format("pivotCacheDefinition", "cache"),
        "xl/pivot.xml": f'<pivotTableDefinition {main}><location ref="D1:D2"/></pivotTableDefinition>',
        "xl/cache.xml": f"<pivotCacheDefinition {main}>{source}</pivotCacheDefinition>",
    }.items():
        edit(path, name, None, text.encode())
    output = path.with_name("out.xlsx")
    assert xlmort.recalculate(path, output, {"Sheet!A2": 1}) == []
    assert [each.cell for each in xlmort.recalculate(path, output, {"Sheet!A2": 5})] == ["Sheet!D1", "Sheet!F1"]
    assert b'refreshOnLoad="1"' in parts(output)["xl/cache.xml"] and b"<v>3</v>" not in parts(output)[SHEET]


def test_a_setting_outside_its_cells_drop_down_list_is_used_with_a_warning(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("S")
        book.add_worksheet("Lists").write_column("A1", [1, 4, 12])
        sheet.data_validation("A1", {"validate": "list", "source": ["lc", "plat2"]})
        sheet.data_validation("A2", {"validate": "list", "source": "=Lists!$A$1:$A$3"})
        sheet.data_validation("A3", {"validate": "list", "source": ["lc"], "error_type": "warning"})
        sheet.merge_range("C1:D1", "")
    assert "Warning" not in command("recalc", path, "--set=S!A1=LC", "--set=S!A2=12", "--set=S!A3=other").output
    for cell, valid in (("A1", "has lc, plat2"), ("A2", "has 1, 4, 12")):
        done = command("recalc", path, f"--set=S!{cell}=7")
        assert done.exit_code == 0 and valid in done.output
    assert "merged cells" in recalc(path, **{"S!D1": 7}).errors


def test_nothing_spills_into_merged_cells_or_a_table(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("S")
        sheet.merge_range("A2:B2", "")
        sheet.add_table("D2:D4", {"header_row": False})
        for cell in ("A1", "D1"):
            sheet.write_dynamic_array_formula(cell, "=SEQUENCE(3)")
    found = reasons(done := recalc(path))
    assert list(found) == ["S!A1", "S!D1"] and all("cannot spill" in each for each in found.values())
    assert done["A3"] is None and parts(recalc(done.output).output) == parts(done.output)


def test_precision_as_displayed(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_formula("A1", "=1/3", book.add_format({"num_format": "0.0%"}))
        sheet.write_formula("A2", "=A1*3")
    edit(path, "xl/workbook.xml", b"<calcPr", b'<calcPr fullPrecision="0"')
    assert recalc(path)["A1:A2"] == [[0.333], [approx(0.999)]]


def test_cells_as_other_programs_store_them(path):
    data = "xl/worksheets/sheet2.xml"
    write_book(path, {"A1": [["=Data!A1"], ["=ISERROR(Data!A2)"], ["=Data!A3*2"]], "Data!A1": [[1], [2], [3]]})
    edit(path, data, b't="n"><v>1<', b't="d"><v>2025-12-31T12:00:00<')
    edit(path, data, b't="n"><v>2<', b't="e"><v>#SPILL!<')
    for part in (SHEET, data):
        prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts(path)[part]).replace(b"xmlns=", b"xmlns:x=")
        edit(path, part, None, re.sub(rb' r="\w+"', b"", prefixed))
    done = recalc(path)
    assert done["A1:A3"] == [[46022.5], [True], [6]] and parts(done.output)[data] == parts(path)[data]


def test_strict_open_xml_stays_strict(path):
    old, new = b"http://schemas.openxmlformats.org/%s/2006/", b"http://purl.oclc.org/ooxml/%s/"
    for part, xml in parts(write_book(path, {"A1": "=6*7"})).items():
        for kind in (b"spreadsheetml", b"officeDocument"):
            xml = xml.replace(old % kind, new % kind)
        edit(path, part, None, xml)
    assert xlmort.recalculate(path, path) == []
    assert b"<v>42</v>" in parts(path)[SHEET] and new % b"spreadsheetml" in parts(path)[SHEET]


def test_named_lambdas_and_dynamic_ranges(tmp_path):
    names = {"Grown": "_xlfn.LAMBDA(_xlpm.x,_xlpm.n,_xlpm.x*1.5^_xlpm.n)"}
    names |= {"Filled": "OFFSET(Sheet!$A$1,0,0,COUNT(Sheet!$A:$A))", "Upto": "Sheet!$A$1:INDEX(Sheet!$A:$A,2)"}
    done = run(tmp_path, {"A1": [[4, "=Grown(A1,2)"], [5, "=SUM(Filled)"], [6, "=SUM(Upto)"]]}, names)
    assert (done.errors, done["B1:B3"]) == ("", [[9], [15], [9]])


def test_dates_in_the_1904_system(path):
    with xlsxwriter.Workbook(path, {"date_1904": True}) as book:
        sheet = book.add_worksheet("S")
        write_column(
            sheet, 0, ["=DATE(1905,1,1)", "=YEAR(B1)", '="1904-01-03"+0', "=WEEKDAY(0)", '=TEXT(1,"yyyy-mm-dd")']
        )
    assert recalc(path, **{"S!B1": "2025-12-31"})["A1:A5"] == [[366], [2025], [2], [6], ["1904-01-02"]]


def test_a_large_spill_is_read_by_address_by_whole_column_and_as_a_spill(tmp_path):
    cells = {"A1": "=SEQUENCE(10500)", "C1": [["=SUM(A1#)"], ["=A10400"], ["=SUMPRODUCT(--(A:A>10000))"]]}
    assert run(tmp_path, cells)["C1:C3"] == [[10500 * 10501 / 2], [10400], [500]]


def test_many_calls_made_together_give_what_each_gives_alone(tmp_path):
    members = [[50 + n / 2, n / 2000, f"=MORT_ANNUITY(H$1,A{n},2026,B{n},,,12)"] for n in range(1, 61)]
    members[29][0], members[40][1] = 5, "2%"
    cells = {"A1": members, "D1": [[f"=MORT_ANNUITY(H$1,ROUND(C{n},0)+50,2026,0)"] for n in range(1, 61)]}
    done = run(tmp_path, RATES | cells)
    assert list(reasons(done)) == ["Sheet!C30", "Sheet!D30"]
    for age, rate, first, second in (row for row in done["A1:D60"] if row[0] != 5):
        alone = xlmort.annuity(static_table(), age, 2026, 0.02 if rate == "2%" else rate, frequency=12)
        assert (first, second) == approx((alone, xlmort.annuity(static_table(), round(alone) + 50, 2026, 0)), rel=1e-12)
