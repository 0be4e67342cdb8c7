import functools
import math

import openpyxl
import pytest
from pytest import approx

import xlmort
from support.books import recalc
from support.real import STUDY, data_path, hmd, soa
from support.templates import assert_sound, chart_titles
from xlmort.sheets.worksheet.templates import template_bytes
from xlmort_workbooks import sample

_written = functools.cache(template_bytes)

# Users' scripts set these by name.
_SPAN, _BASE = (
    "HmdFolder Country FirstAge LastAge FirstYear LastYear Paths",
    "MaleTableFile FemaleTableFile TableOptions BaseYear",
)
_INPUTS = {
    "main": f"{_SPAN} {_BASE} Countries Model LastCohort FitOptions Factors Uncertainty Seed ProjectOptions MaleLimit "
    "FemaleLimit LimitStep Anchor MembersFile ValuationDate Frequency Interest ShownAge",
    "compare": f"{_SPAN} Sex YearWeights FirstModel SecondModel ShownAge HeldBack",
    "pricing": f"{_SPAN} Sex Model FitOptions Sharpe Interest ShownAge",
    "basis": f"{_BASE} Multiplier MaleScaleFile FemaleScaleFile Converge StartYear LongTermRate AgeYears CohortYears "
    "ValuationDate Interest Frequency Timing Method Escalation ShownAge",
    "fund": f"{_SPAN} {_BASE} MembersFile ValuationDate Frequency Guarantee SpouseCover CurveFile CurveOptions Model "
    "YearWeights LimitAge Deaths GroupBy",
    "coherent": f"{_SPAN} Countries YearWeights YearsAhead ShownAge Link Gap HalfLife",
}


@pytest.fixture
def new(tmp_path):
    def write(name):
        (path := tmp_path / f"{name}.xlsx").write_bytes(_written(name))
        return path

    return write


def study(**changes):
    settings = {"HmdFolder": data_path("hmd"), "Country": "CHE", "Countries": " ".join(STUDY), "LastYear": 2009}
    return settings | {"MaleTableFile": soa(34060), "FemaleTableFile": soa(34059), "Paths": 200} | changes


def on_the_sample(path, **settings):
    done = recalc(path, **settings)
    assert_sound(done)
    assert done["Start!B3"].startswith("Still simulated")
    assert set(_INPUTS[path.stem].split()) <= set(done.book.defined_names)
    return done


def chart_column(done, header):
    (cells,) = (
        column for column in done.book["Chart data"].iter_cols(min_row=4, values_only=True) if column[0] == header
    )
    return [value for value in cells[1:] if value is not None]


@pytest.mark.slow
def test_main_follows_other_ages_and_a_base_table_that_starts_late(new, tmp_path):
    (tmp_path / "old.csv").write_text(
        "age,2020\n" + "".join(f"{x},{min(1, 0.005 * 1.1 ** (x - 60))}\n" for x in range(60, 118))
    )
    (tmp_path / "members.csv").write_text("sex,age,pension\nM,70,1000\nF,80,500\n")
    settings = {"MaleTableFile": "old.csv", "MembersFile": "members.csv", "Model": "lc", "Factors": 0, "ShownAge": 70}
    done = on_the_sample(new("main"), **settings, Paths=200, FirstAge=60, LastAge=94, FirstYear=1995)
    assert {
        "Women: death rate at age 70",
        "Men: death rate at age 90",
        "Cohort effect: none in this model",
    } <= chart_titles(done)
    assert done["Start!F12"] == "Life expectancy of men at 70, in years" and done["Life expectancy!B41"] == 60
    unimproved = 1000 * done["Life expectancy!E43"] + 500 * done["Life expectancy!L45"]
    assert done["Start!G17"] == approx(unimproved)
    assert done["Start!G19:I19"][0] == [done[f"Forecast!D{row}"] for row in (11, 13, 17)]
    assert done["Forecast!C17"] == done["Start!I16"] and abs(done["Forecast!E11"]) < 0.03
    # The pen that inks the histogram reaches each bar's top four times.
    across, up = chart_column(done, "Pen, across"), chart_column(done, "Pen, up")
    assert sum(up) == approx(4) and min(across) < done["Start!H16"] / done["Liability"] - 1 < 0 < max(across)


def test_compare_names_its_models_and_scores_the_deaths(new):
    done = on_the_sample(new("compare"), Paths=100, FirstAge=60, HeldBack=5)
    assert {"plat2: deaths at ages 60-89", "lc: deaths at ages 60-89", "Death rate at age 75"} <= chart_titles(done)
    assert done["Start!F14"] == "Death rate at 75 in 2049"
    assert done["Start!I11"] == "forecast" and done["Start!I14:I16"] == [
        [approx(x, 0.25)] for (x,) in done["Start!H14:H16"]
    ]
    assert math.log1p(chart_column(done, "Second: actual against forecast")[-1]) == approx(done["Backtest!K29"])
    assert done["Dynamics tests!B6"] == "kappa1 Ljung-Box" and 0 < done["Dynamics tests!E6"] < 1


@pytest.mark.slow
def test_compare_with_years_weighted_out(new):
    on_the_sample(new("compare"), Paths=100, Sex="female", FirstModel="m7", LastYear=2024, YearWeights="2020-2022:0")


def test_pricing(new):
    assert on_the_sample(new("pricing"), Paths=100, FirstAge=45)["Prices!B5"] == 55


def test_basis_shows_a_warning_that_only_the_women_have(new, tmp_path):
    (tmp_path / "steep.csv").write_text("age,rate\n" + "".join(f"{x},{0.2 * (x < 100)}\n" for x in range(20, 121)))
    done = on_the_sample(new("basis"), FemaleScaleFile="steep.csv", Converge="no")
    assert done["Warnings!C5"] == "MORT_IMPROVEMENT" and "per=100" in done["Warnings!D5"]
    assert "warning" in done["Start!B8"] and done["Start!B9"].startswith(f"{done['Warnings!B5']}: Improvements are")


def test_fund_charts_the_payments_behind_its_liability(new):
    done = on_the_sample(new("fund"), Paths=200)
    paid, spouses = chart_column(done, "Cash flow"), chart_column(done, "Spouses")
    in_payment = done["Results!D6"]
    assert paid[0] == approx(in_payment, rel=0.03) and spouses[0] < paid[0] / 50 and spouses[40] > paid[40] / 5


def test_fund_does_not_warn_of_its_own_weights_before_the_pandemic(new):
    on_the_sample(new("fund"), Paths=200, LastYear=2019)


@pytest.mark.parametrize(("name", "cells"), [("main", ("G16", "G17", "G19")), ("fund", ("G12",))])
@pytest.mark.slow
def test_a_table_before_retirement_serves_until_then(new, tmp_path, name, cells):
    """Nobody dies on it, so the usual liability is less by the chance of dying before 65."""
    (tmp_path / "staff.csv").write_text("age,q\n" + "".join(f"{x},1e-12\n" for x in range(18, 71)))
    (tmp_path / "members.csv").write_text("sex,age,pension,retirement_age\nM,55,1000,65\n")
    quick = {"Model": "lc", "Paths": 200} | ({"Factors": 0, "FirstYear": 1995} if name == "main" else {})
    done = on_the_sample(new(name), **quick, MembersFile="members.csv", BeforeMaleTableFile="staff.csv")
    usual = recalc(new(name), **quick, MembersFile="members.csv")
    ratios = [usual[cell] / done[cell] for cell in cells]
    survival = math.prod(1 - male for age, male, _ in sample.base_table() if 55 <= age < 65)
    # Improvements raise the chance of reaching 65 above that on the base table.
    assert all(survival - 1e-9 < ratio < 0.97 for ratio in ratios)
    assert name == "fund" or ratios[1] == approx(survival)


def test_fund_values_young_spouses_on_the_employees_table(new):
    retirees = {"MaleTableFile": "soa:3534", "FemaleTableFile": "soa:3533", "BaseYear": 2012, "Paths": 200}
    done = on_the_sample(new("fund"), **retirees, BeforeMaleTableFile="soa:3532", BeforeFemaleTableFile="soa:3531")
    assert "blended 18-120" in done["FemaleTable"]


def test_coherent(new):
    done = on_the_sample(new("coherent"), Paths=100, FirstAge=60, YearsAhead=20, Link="correlated")
    assert done["Start!F14"] == "Women in 2039" and "Men's mortality over women's in 2039" in chart_titles(done)
    assert chart_column(done, "Gap, Li-Lee")[-1] == approx(done["Start!H16"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["main", "compare", "coherent"])
def test_no_paths_give_central_results_with_no_error_or_warning(new, name):
    done = on_the_sample(new(name), Paths=0)
    assert done["Start!B8"] == "No warnings."
    if name == "main":
        assert done["Start!H16"] == done["Liability!C9"] == "needs paths"
        assert done["Start!G12:G19"] == recalc(new(name), Paths=100)["Start!G12:G19"]


def test_a_new_template_shows_no_numbers_before_it_is_calculated(new):
    sheet = openpyxl.load_workbook(new("main"), data_only=True)["Start"]
    assert not any(cell.value or cell.value == 0 for row in sheet["G12:I18"] for cell in row)


def test_a_template_that_was_saved_by_openpyxl_still_spills(new):
    openpyxl.load_workbook(path := new("pricing")).save(path)
    assert recalc(path, Paths=100)["Prices!C11"] > 1


@pytest.mark.slow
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


@pytest.mark.slow
def test_iceland(new):
    done = recalc(new("main"), **study(Country="ISL"))
    assert_sound(done)
    assert "The sheet Warnings has the full text" in done["Start!B8"]


@pytest.mark.slow
def test_data_to_2019_need_england_and_wales_left_out(new):
    path = new("main")
    assert_sound(recalc(path, **study(LastYear=2019, Countries=", ".join(sorted(set(STUDY) - {"GBRTENW"})))))
    refused = recalc(path, **study(LastYear=2019))
    assert refused.status == 1 and "England and Wales male has 1841-2016" in refused["Start!B8"]


def test_the_basis_template_gives_the_soas_annuities(new):
    files = {
        "MaleTableFile": "soa:Pri-2012 Male Retiree",
        "FemaleTableFile": "soa:3533",
        "MaleScaleFile": "soa:Scale MP-2020 Male",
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


@pytest.mark.parametrize(
    ("name", "setting"), [("main", "Country"), ("main", "Countries"), ("pricing", "Country"), ("fund", "Country")]
)
@pytest.mark.slow
def test_a_country_without_its_folder_does_not_get_the_samples_figures(new, name, setting):
    done = recalc(new(name), Paths=100, **{setting: "CHE"})
    assert done.status == 1
    assert "the HMD folder is blank" in done["Start!B8"]
