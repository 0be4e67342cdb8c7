import openpyxl
import pytest
from pytest import approx

import xlmort
from support.books import command, recalc
from support.real import STUDY, data_path, hmd, soa


@pytest.fixture
def new(tmp_path):
    def write(name):
        assert command("new", name, tmp_path / f"{name}.xlsx").exit_code == 0
        return tmp_path / f"{name}.xlsx"

    return write


def study(**changes):
    settings = {"HmdFolder": data_path("hmd"), "Country": "CHE", "Countries": " ".join(STUDY), "LastYear": 2009}
    return settings | {"MaleTableFile": soa(34060), "FemaleTableFile": soa(34059), "Paths": 200} | changes


def assert_sound(done):
    assert (done.status, done.errors, done.error_cells()) == (0, "", [])
    # Each chart draws on cells that all hold numbers.
    charts = [chart for sheet in openpyxl.load_workbook(done.output) for chart in sheet._charts]
    areas = {(getattr(series, "yVal", None) or series.val).numRef.f for chart in charts for series in chart.series}
    assert len(charts) >= 3
    for area in areas:
        assert all(isinstance(row[0], int | float) for row in done[area.replace("'", "")]), area


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("main", {"Paths": 200, "Model": "lc", "FirstAge": 60, "LastAge": 94, "FirstYear": 1995, "Factors": 0}),
        ("compare", {"Paths": 100}),
        (
            "compare",
            {"Paths": 100, "Sex": "female", "FirstModel": "m7", "LastYear": 2024, "YearWeights": "2020-2022:0"},
        ),
        ("pricing", {"Paths": 100}),
        ("basis", {}),
        ("fund", {"Paths": 200}),
        ("coherent", {"Paths": 100, "FirstAge": 60, "YearsAhead": 20, "Link": "correlated"}),
    ],
)
def test_templates_run_on_their_simulated_samples(new, name, settings):
    done = recalc(new(name), **settings)
    assert_sound(done)
    assert done["Start!B3"].startswith("Still simulated")


def test_a_new_template_shows_no_numbers_before_it_is_calculated(new):
    sheet = openpyxl.load_workbook(new("main"), data_only=True)["Start"]
    assert not any(cell.value or cell.value == 0 for row in sheet["G12:I18"] for cell in row)


def test_a_template_that_was_saved_by_openpyxl_still_spills(new):
    openpyxl.load_workbook(path := new("pricing")).save(path)
    assert recalc(path, Paths=100)["Prices!C11"] > 1


def test_the_swiss_study(new):
    done = recalc(new("main"), **study(Paths=5000, BaseYear=2013, ValuationDate="2013-12-31"))
    assert_sound(done)
    assert done["Start!B3"] == "Still simulated, for illustration only: members."
    for row, sex, base, limit in ((12, "male", 34060, 107), (13, "female", 34059, 113)):
        reference = xlmort.fit(
            xlmort.pool([hmd(each, sex) for each in STUDY]), "plat2", "50-89", "1971-2009", cohort_max=1945
        )
        projected = xlmort.project(xlmort.spread(hmd("CHE", sex), reference), None, 5000, uncertainty="coefficients")
        limits = {2013 + 3 * step: min(limit + step, 125) for step in range(40)}
        table = xlmort.apply(
            xlmort.read_table(soa(base)), xlmort.taper(xlmort.improvement(projected), limits, anchor=5), 2013
        )
        assert done[f"Start!G{row}:I{row}"][0] == approx(
            xlmort.life_expectancy(table, 65, 2014, [None, 0.05, 0.95]).tolist()
        )


def test_iceland(new):
    done = recalc(new("main"), **study(Country="ISL"))
    assert_sound(done)
    assert "warnings" in done["Start!B8"]


def test_data_to_2019_need_england_and_wales_left_out(new):
    path = new("main")
    assert_sound(recalc(path, **study(LastYear=2019, Countries=", ".join(sorted(set(STUDY) - {"GBRTENW"})))))
    refused = recalc(path, **study(LastYear=2019))
    assert refused.status == 1 and "England and Wales male has 1841-2016" in refused["Start!B8"]


def test_the_basis_template_gives_the_soas_annuities(new):
    files = {
        "MaleTableFile": soa(3534),
        "FemaleTableFile": soa(3533),
        "MaleScaleFile": soa(3610),
        "FemaleScaleFile": soa(3609),
    }
    done = recalc(
        new("basis"),
        **files,
        BaseYear=2012,
        Converge="no",
        ValuationDate="2021-01-01",
        Interest="4%",
        Method="woolhouse",
    )
    assert done["Start!G12:H12"][0] == approx([13.3508, 14.2154], abs=5e-5)
    assert not done["Start!B3"]
