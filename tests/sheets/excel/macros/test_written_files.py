"""What Import, Report and Export write, read from the files themselves."""

import csv
import functools
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import xlmort
from support import real
from support.fake_excel_data import RATES, counts, grid, records, write_hmd
from xlmort.sheets.excel.macros import import_data
from xlmort.sheets.excel.macros.export_table import export_table
from xlmort.sheets.excel.macros.import_data import NeedsOptions, import_workbook
from xlmort.sheets.excel.macros.report import report_workbook
from xlmort.sheets.recalc.recalculate import recalculate
from xlmort.sheets.worksheet.session import Session

AWKWARD = ['=HYPERLINK("x")', "<r><t>&</t></r>", "+1;=2", "{=A1}", "http://a.example", "Age 65, 2020"]


@pytest.fixture(scope="module")
def made():
    data = xlmort.read_data(*map(grid, counts()))
    fit = xlmort.fit(data, "apc")
    projected = xlmort.project(fit, 2040, paths=20)
    scale = xlmort.taper(xlmort.improvement(projected, acts_on="mu"), 110)
    table = xlmort.apply(xlmort.read_table(RATES, 2019), scale)
    members = xlmort.read_members([["id", "sex", "age", "pension"], *([each, "m", 70, 100] for each in AWKWARD)])
    lives, dated = xlmort.read_members(records()), xlmort.read_table(RATES, 2019, name=AWKWARD[0])
    smaller = xlmort.fit(xlmort.read_data(*map(grid, counts(2, 1.2))), "apc")
    return {
        "couple": xlmort.couple(fit, smaller),
        "coherence": xlmort.coherence(xlmort.project(smaller, 2040), projected),
        "graduation": xlmort.graduate(data, "offset", dated, "60-70", "2015-2019", bandwidth=5, degree=1),
        "model risk": xlmort.model_risk(
            [xlmort.adjust(dated, 1 + n / 9, n % 2) for n in range(5)], [60, 65, 70], 2026, 5
        ),
        "exposure": xlmort.exposure(lives),
        "experience": xlmort.fit_experience(lives, dated, None, "region + s(pension)"),
        "data": data,
        "fit": fit,
        "projected": projected,
        "scale": scale,
        "table": table,
        "dated": dated,
        "undated": xlmort.read_table(RATES, name=AWKWARD[-1]),
        "members": members,
        "curve": xlmort.read_curve([[1, 0.02], [5, 0.025], [10, 0.03]]),
        "valuation": xlmort.liability(members, dated, dated, 0.02, 2026),
        "backtest": xlmort.backtest(fit, 2015, paths=100),
    }


def cells_of(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def imported(folder, paths, options=""):
    """The first sheet once it is recalculated: its heading, and its data."""
    path, session = folder / "imported.xlsx", Session()
    path.write_bytes(import_workbook(paths, options, session))
    assert recalculate(path, path, {}) == []
    sheet = openpyxl.load_workbook(path, data_only=True).worksheets[0]
    rows = [list(row) for row in sheet.values]
    top = next(i for i, row in enumerate(rows) if row[0] in ("year", "age"))
    return rows[:top], rows[top:]


@pytest.fixture(scope="module")
def report(made):
    return functools.cache(
        lambda kind: openpyxl.load_workbook(io.BytesIO(report_workbook(made[kind], "handle"))).active
    )


def drawn(sheet, series):
    """Its name, and the values of its two axes."""
    references = (series.xVal, series.yVal) if series.yVal else (series.cat, series.val)
    xs, ys = (sheet[(each.numRef or each.strRef).f.partition("!")[2]] for each in references)
    header = sheet.cell(ys[0][0].row - 1, ys[0][0].column)
    assert header.font.b
    return header.value, [cell.value for (cell,) in xs], [cell.value for (cell,) in ys]


REPORTED = ["data", "fit", "projected", "scale", "dated", "curve", "valuation", "backtest"]
REPORTED += ["couple", "coherence", "graduation", "model risk", "exposure", "experience"]


@pytest.mark.parametrize("kind", REPORTED)
def test_a_report_has_every_item_and_charts_of_its_own_cells(made, report, kind):
    sheet = report(kind)
    assert set(made[kind].ITEMS) <= {str(cell.value).partition(":")[0] for cell in sheet["A"]}
    assert not [cell for cell in cells_of(sheet) if cell.data_type in "fe"]
    assert sheet._charts
    for chart in sheet._charts:
        for series in chart.series:
            are_numbers = {isinstance(x, int | float) for x in drawn(sheet, series)[1]}
            assert are_numbers == {series.yVal is not None} or chart.tagname == "barChart"


def test_a_heat_map_colours_its_cells_from_a_white_zero(made, report):
    sheet = report("fit")
    (coloured,) = sheet.conditional_formatting
    cells = np.array([[cell.value for cell in row] for row in sheet[str(coloured.sqref)]], float)
    np.testing.assert_allclose(cells, made["fit"].residuals, rtol=1e-14)
    low, middle, high = (float(each.val) for each in coloured.rules[0].colorScale.cfvo)
    assert (low, middle) == (-high, 0)


def test_a_report_gives_the_objects_own_numbers(made, report):
    assert {row[0]: row[1] for row in report("fit").values}["bic"] == pytest.approx(made["fit"].bic, rel=1e-14)


def test_each_effect_is_drawn_with_its_band(made, report):
    sheet = report("experience")
    for chart, term in zip(sheet._charts[1:3], ("region", "s(pension)"), strict=True):
        effect = made["experience"].get("effects", term)
        expected = [
            (name, list(effect.index), pytest.approx(list(effect[name]))) for name in ("factor", "lower", "upper")
        ]
        assert [drawn(sheet, series) for series in chart.series] == expected


def test_users_text_stays_text_in_a_report(report):
    sheet = report("members")
    assert set(AWKWARD) <= {cell.value.strip() for cell in cells_of(sheet) if cell.data_type == "s"}
    assert not any(cell.hyperlink for cell in cells_of(sheet))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("kind", ["table", "projected", "dated", "undated"])
def test_an_exported_table_reads_back_the_same(made, kind, suffix, tmp_path):
    table, path = made[kind], tmp_path / f"out{suffix}"
    said = export_table(table, "handle", path)
    again = xlmort.read_table(path)
    pd.testing.assert_frame_equal(again.rates(), table.rates(), rtol=1e-14, atol=0)
    assert (again.is_closed, again.closes_at) == (table.is_closed, table.closes_at)
    assert ("central path only" in said) == bool(table.paths)


def test_an_exported_scale_says_how_to_read_it(made, tmp_path):
    assert "MORT_IMPROVEMENT and the option acts_on=mu" in export_table(made["scale"], "h", tmp_path / "s.csv")
    np.testing.assert_array_equal(xlmort.improvement(tmp_path / "s.csv").rates(), made["scale"].rates())


def test_an_export_has_its_provenance_and_no_formula(made, tmp_path):
    export_table(made["dated"], "table #0123456789ab", tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text(encoding="utf-8-sig")
    assert all(word in text for word in ("#0123456789ab", "read_table", "HYPERLINK", f"xlmort {xlmort.__version__}"))
    for mark in ",;":
        assert not [
            c for row in csv.reader(io.StringIO(text), delimiter=mark) for c in row if c.strip().startswith("=")
        ]


@pytest.mark.parametrize(("kind", "name", "reason"), [("fit", "a.csv", "Select a table"), ("dated", "a.txt", ".csv")])
def test_export_refuses(made, tmp_path, kind, name, reason):
    with pytest.raises(xlmort.MortError, match=reason):
        export_table(made[kind], "handle", tmp_path / name)
    assert not list(tmp_path.iterdir())


def assert_same_population(rows, paths):
    ours, theirs = xlmort.read_data(rows, None, "male"), xlmort.read_data(*paths, "male")
    for item in ("deaths", "exposures"):
        pd.testing.assert_frame_equal(ours.get(item), theirs.get(item))
    assert ours.open_age


def test_imported_hmd_files_give_the_same_population(tmp_path):
    paths = write_hmd(tmp_path, '=Côte "d\'Or"; {x}/[y]')
    head, rows = imported(tmp_path, paths[::-1])
    assert_same_population(rows, paths)
    assert head[0][0] == '=Côte "d\'Or"; {x}/[y]'
    assert "SHA-256" in head[1][0]
    assert [row[1].split()[0] for row in head if row[1]] == ["population"] * 3


def test_real_hmd_files_import(tmp_path):
    """Their heading and their last three years."""
    paths = [tmp_path / "deaths.txt", tmp_path / "exposures.txt"]
    for path, original in zip(paths, real.hmd_files("DEUTW"), strict=True):
        lines = original.read_bytes().rstrip().splitlines(keepends=True)
        path.write_bytes(b"".join(lines[:3] + lines[-3 * 111 :]))
    sheet = openpyxl.load_workbook(io.BytesIO(import_workbook(paths, "", Session())), read_only=True).active
    rows = [list(row) for row in sheet.values]
    assert_same_population(rows[[row[0] for row in rows].index("year") :], paths)


def test_deaths_without_exposures_are_refused(tmp_path):
    with pytest.raises(xlmort.MortError, match="Testland needs one file of deaths and one of exposures"):
        import_workbook(write_hmd(tmp_path)[:1], "", Session())


def test_an_imported_table_is_in_plain_q_and_keeps_its_options(tmp_path):
    path = tmp_path / "per mille.csv"
    path.write_text("age,2020,2021\n60,8,7\n61,9,8\n")
    with pytest.raises(NeedsOptions, match=r"per mille\.csv: .* per=100"):
        import_workbook([path], "", Session())
    head, rows = imported(tmp_path, [path], "per=1000; beyond=flat")
    assert rows == [["age", 2020, 2021], [60, 0.008, 0.007], [61, 0.009, 0.008]]
    assert "2020-2021+" in next(row[1] for row in head if row[0] == "table")


def test_a_scale_is_imported_as_one_when_the_user_says_so(tmp_path):
    (tmp_path / "s.csv").write_text("age,rate\n60,1.5\n61,-0.5\n")
    head, rows = imported(tmp_path, [tmp_path / "s.csv"], "per=100; Kind = scale")
    assert [row[1] for row in rows[1:]] == [0.015, -0.005]
    assert next(row[1] for row in head if row[0] == "scale").startswith("scale 60-61")


def imported_object(folder, text, options=""):
    """The object that the new sheet's formula makes, and the sheet's rows."""
    (folder / "in.csv").write_text(text)
    (path := folder / "imported.xlsx").write_bytes(import_workbook([folder / "in.csv"], options, Session()))
    assert recalculate(path, path, {}) == []
    rows = [list(row) for row in openpyxl.load_workbook(path, data_only=True).active.values]
    at = next(i for i, row in enumerate(rows) if row[0] in ("curve", "members", "table"))
    return rows[at][1], rows[at + 2 :]


def test_a_curve_is_imported_as_annual_zero_rates_once_its_kind_is_settled(tmp_path):
    text = "Maturity,Forward\n1,1\n2,3\n"
    with pytest.raises(NeedsOptions, match="Add kind=forward"):
        imported_object(tmp_path, text, "per=100")
    handle, rows = imported_object(tmp_path, text, "per=100; kind=forward; spread=1%")
    assert handle.startswith("curve zero rate to 2 years #")
    assert [row[1] for row in rows[1:]] == pytest.approx([0.02, (1.01 * 1.03) ** 0.5 - 0.99])


def test_segments_and_bare_curves_are_imported(tmp_path):
    assert "in 3 segments #" in imported_object(tmp_path, "0,4%\n5,5%\n20,6%\n", "kind=segments")[0]
    assert imported_object(tmp_path, "1,4%\n2,5%\n3,6%\n", "kind=curve")[0].startswith("curve")


def test_members_are_imported_cell_by_cell_with_their_options(tmp_path):
    text = "id;sex;birth;pension;note\n007;1;03/04/1950;1.200,50;=1+1\n008;2;05/06/1955;none;NA\n"
    with pytest.raises(NeedsOptions, match="dates=dmy"):
        imported_object(tmp_path, text)
    handle, rows = imported_object(tmp_path, text, "dates=dmy; male=1; female=2; range=A1:E3")
    assert handle.startswith("members 2 rows (1 warning)")
    assert rows[1:] == [["007", 1, "03/04/1950", 1200.5, "=1+1"], ["008", 2, "05/06/1955", "none", None]]


def test_too_many_members_for_a_sheet_are_left_in_their_file(tmp_path, monkeypatch):
    monkeypatch.setattr(import_data, "MOST_CELLS", 5)
    with pytest.raises(xlmort.MortError, match="Give its path to MORT_MEMBERS"):
        imported_object(tmp_path, "sex,age,pension\nM,60,100\n")


def test_a_real_table_by_year_of_birth_keeps_its_values_through_export(tmp_path):
    table = xlmort.read_table(real.soa(1578), columns="birth")
    export_table(table, "handle", tmp_path / "out.csv")
    again = xlmort.read_table(tmp_path / "out.csv", columns="year")
    assert xlmort.annuity(again, 65, 2026, 0.02) == xlmort.annuity(table, 65, 2026, 0.02)
