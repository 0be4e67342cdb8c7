"""The template `scale`."""

import functools

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.books import recalc
from support.real import data_path, hmd, soa
from support.simulated import grid
from support.templates import assert_sound
from xlmort.sheets.excel.macros.export_table import export_table
from xlmort.sheets.worksheet.templates import template_bytes
from xlmort_workbooks import sample

# Users' scripts set these by name.
INPUTS = (
    "HmdFolder Country Sex FirstAge LastAge FirstYear LastYear YearWeights Method LongTermRate AgeYears CohortYears "
    "Addition MaleTableFile FemaleTableFile TableOptions BaseYear MaleScaleFile FemaleScaleFile ScaleOptions "
    "ValuationDate Interest Frequency ShownAge WhittakerOptions StepBack ApciOptions ConvergeOptions"
)
SMOOTHED = {"smooth_age": 7, "smooth_trend": 9, "smooth_period": 7, "smooth_cohort": 7, "clip": 0}

written = functools.cache(template_bytes)


@pytest.fixture
def book(tmp_path):
    (path := tmp_path / "scale.xlsx").write_bytes(written("scale"))
    return path


def by_the_mp_recipe(data, ages, years, oldest):
    past = xlmort.improvement(xlmort.graduate(data, "whittaker", None, ages, years, criterion="squares"))
    rates = {62: 0.0135, 80: 0.011, 95: 0.004, 115: 0}
    return xlmort.taper(xlmort.converge(xlmort.taper(past, 115, oldest), rates, start=years[-3]), 115, 105)


@pytest.mark.parametrize("method", ["whittaker", "apci"])
def test_the_sample_gives_the_librarys_figures_without_a_warning(book, tmp_path, method):
    sex, column = ("male", 1) if method == "whittaker" else ("female", 2)
    data = xlmort.read_data(*(grid(each, sample.AGES, sample.YEARS) for each in sample.population("Northland", sex)))
    if method == "whittaker":
        done, scale = recalc(book), by_the_mp_recipe(data, "45-94", range(1979, 2020), 92)
    else:
        pandemic = {"LastYear": 2024, "YearWeights": "2020-2024:0", "ConvergeOptions": "half_life=2"}
        done = recalc(book, Method=method, Sex=sex, AgeYears="60:20|95:5", Addition="0.5%", BaseYear=2019, **pandemic)
        fit = xlmort.fit(data, "apci", None, "1979-2024", weights={"2020-2024": 0}, **SMOOTHED)
        scale = xlmort.converge(fit, 0.0135, age_years={60: 20, 95: 5}, addition=0.005, half_life=2)
    assert_sound(done)
    assert done["Start!B8"] == "No warnings." and done["Start!B3"].endswith("population, base table, published scale.")
    assert set(INPUTS.split()) <= set(done.book.defined_names)

    base = xlmort.read_table([["age", "q"], *np.array(sample.base_table())[:, [0, column]].tolist()])
    table = xlmort.apply(base, scale, done["BaseYear"])
    assert done["Start!G12"] == approx(xlmort.annuity(table, 65, 2026, 0.03, frequency=12)) == done["Comparison!G8"]
    assert done["Start!G13"] == approx(xlmort.life_expectancy(table, 65, 2026))
    heat_map = done.book["Your heat map"]
    assert (heat_map["B28"].value, heat_map["AZ7"].value) == (65, 2029)
    assert heat_map["AZ28"].value == approx(xlmort.q(scale, 65, 2029))

    assert (done["ScaleToExport"], done["TableToExport"]) == (done["Scale"], done["YourTable"])
    export_table(scale, done["ScaleToExport"], tmp_path / "scale.csv")
    again = xlmort.apply(base, xlmort.improvement(tmp_path / "scale.csv"), done["BaseYear"])
    assert xlmort.life_expectancy(again, 65, 2026) == approx(done["Start!G13"], rel=1e-12)


@pytest.mark.slow
def test_the_mp_recipe_on_the_united_states_comes_close_to_mp_2020(book):
    span = {"FirstAge": 15, "LastAge": 97, "FirstYear": 1950, "LastYear": 2018}
    basis = {"BaseYear": 2012, "ValuationDate": "2021-01-01", "Interest": "4%"}
    done = recalc(
        book,
        HmdFolder=data_path("hmd"),
        Country="USA",
        MaleTableFile=soa(3534),
        MaleScaleFile=soa(3610),
        **span,
        **basis,
    )
    assert_sound(done)
    assert done["Start!B8"] == "No warnings." and not done["Start!B3"]
    scale = by_the_mp_recipe(hmd("USA"), "15-97", range(1950, 2019), 95)
    assert done["Start!G14"] == approx(xlmort.q(scale, 65, 2013))
    assert done["Start!G12"] == approx(done["Start!H12"], rel=0.005)


def test_the_published_scale_may_be_one_of_the_society_of_actuaries(book):
    pytest.importorskip("pymort")
    done = recalc(book, Method="apci", MaleScaleFile="soa:3610")
    assert done["Start!B8"] == "No warnings." and done["Start!B3"].endswith("population, base table.")
    assert done["Start!H14"] == xlmort.q(xlmort.improvement("soa:3610"), 65, 2025)
