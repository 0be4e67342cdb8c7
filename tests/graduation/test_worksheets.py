"""Each function, option and item as a worksheet calls it, and the template."""

from itertools import product

import pytest
from pytest import approx

import xlmort
from support.books import command, recalc
from support.real import data_path, hmd_files
from support.templates import assert_sound, chart_titles
from support.thin import Sheet, experience, graduated, reference
from xlmort.graduation.graduate import METHODS


@pytest.fixture(scope="module")
def sheet():
    return Sheet()


def fit_of(sheet, method, options=None):
    options = options or ("" if method == "brass" else "degree=1; bandwidth=12")
    return sheet("GRADUATE", sheet.data, method, None if method == "local" else sheet.reference, None, None, options)


def items_of(sheet, handle):
    return {item: sheet("GET", handle, item) for item, _ in sheet("GET", handle)}


@pytest.mark.parametrize(
    ("method", "text", "options"),
    [
        ("relational", "degree=1|2; bandwidth=1|2,5", {"degree": [1, 2], "bandwidth": [1, 2.5]}),
        ("offset", "degree=0; kernel=Tricube; level=80%", {"degree": 0, "kernel": "tricube", "level": 0.8}),
        (
            "mixed",
            "degree=1; bandwidth=9; reference_bandwidth=2; weights=2010:0",
            {"degree": 1, "bandwidth": 9, "reference_bandwidth": 2, "weights": {2010: 0}},
        ),
        ("brass", "criterion=likelihood; dispersion=2; name=mine", {"criterion": "likelihood", "dispersion": 2}),
    ],
)
def test_options_and_items_of_a_graduation(sheet, method, text, options):
    handle, fit = fit_of(sheet, method, text), xlmort.graduate(experience(), method, reference(), **options)
    assert items_of(sheet, handle)["df"] == approx(fit.df)
    assert sheet("GET", handle, "upper", 70, 2015) == approx(fit.upper.loc[70, 2015])
    assert sheet("Q", handle, 70, 2015) == approx(fit.rates.loc[70, 2015])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("components=2; orders=0,1,0|1,0,0; seed=3", {"components": 2, "orders": ["0,1,0", "1,0,0"], "seed": 3}),
        ("explained=99.9%; lookback=10; q=udd", {"explained": 0.999, "lookback": 10, "q": "udd"}),
        ("uncertainty=bootstrap; refits=3; beyond=flat", {"uncertainty": "bootstrap", "refits": 3}),
    ],
)
def test_options_and_items_of_its_projection(sheet, text, options):
    handle = sheet("PROJECT", fit_of(sheet, "local"), 2040, 50, text)
    table = xlmort.project(graduated("local"), 2040, 50, **options)
    assert len(items_of(sheet, handle)["components"]) == 1 + len(table.components)
    assert sheet("Q", handle, 70, 2035, 0.9) == approx(xlmort.q(table, 70, 2035, 0.9))


def test_options_and_items_of_model_risk(sheet):
    tables = [[sheet("CLOSE", sheet("PROJECT", fit_of(sheet, method)), "thatcher")] for method in METHODS]
    risk = sheet("MODEL_RISK", tables, "60|70-72", 2020, 25, "names=a|b|c|d|e; basis=period; threshold=sample")
    assert [row[0] for row in items_of(sheet, risk)["expectancies"]] == ["age", 60, 70, 71, 72]
    own = sheet("SURVIVAL", tables[1][0], 70, 2020, 10, None, "basis=period")
    assert sheet("GET", risk, "survival", "70+10", "b") == approx(own)
    assert "from 2 to 200 tables" in sheet.reason("MODEL_RISK", tables[:1], 60, 2020)
    assert "one for each" in sheet.reason("MODEL_RISK", tables, 60, 2020, None, "names=a|b")
    assert "term" in sheet.reason("MODEL_RISK", tables, 60, 2020, 0)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("offset",), "needs a table"),
        (("ofset",), "offset"),
        (("local", None, "60-61", "2008"), "too few to graduate"),
        (("local", None, None, None, "degree=4"), "0, 1, 2 or 3"),
        (("local", None, None, None, "bandwidth=0"), "radius"),
        (("local", None, None, None, "bandwidth=0.5; degree=0"), "only its own cell"),
        (("local", None, None, None, "criterion=distance"), "does not apply to local"),
        (("local", None, None, None, "level=95"), "between 0 and 1"),
        (("local", None, None, None, "dispersion=0"), "above 0"),
        (("local", None, None, None, "dispersion=1e12"), "would count as less than one death"),
    ],
)
def test_bad_graduations(sheet, arguments, reason):
    assert reason in sheet.reason("GRADUATE", sheet.data, *arguments)


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("local", "components=12", "from 1 to 11"),
        ("local", "components=2; explained=0.9", "Give one of them"),
        ("local", "explained=99", "at most 1"),
        ("local", "orders=4,2,4|4,2,4|4,2,4|4,2,4", "or add components=4"),
        ("local", "half_life=2", "weights=2020"),
        ("brass", "components=2", "follows its reference"),
    ],
)
def test_bad_projections(sheet, method, options, reason):
    assert reason in sheet.reason("PROJECT", fit_of(sheet, method), None, None, options)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "graduation.xlsx"
    assert command("new", "graduation", path).exit_code == 0
    return path


@pytest.mark.slow
def test_the_template_reads_an_experience_file_and_says_what_it_lacks(template):
    rows = "".join(f"{age};{year};2;100,5\n" for age in range(60, 70) for year in (2018, 2019))
    template.with_name("own.csv").write_text("age;year;deaths;exposure\n" + rows)
    done = recalc(template, ExperienceFile="own.csv")
    assert dict(done["Data!B18:C25"]).items() >= {("ages", "60-69"), ("deaths", 40), ("exposure", 2010)}
    assert "experience" not in done["Start!B3"] and "60-69" in done["Start!B8"]


@pytest.mark.slow
def test_the_template_on_other_ages_and_years_of_its_sample(template):
    done = recalc(template, FirstAge=65, LastAge=88, FirstYear=2010, Model="brass B", ProjectOptions="")
    assert_sound(done)
    assert done["Start!B3"] == "Still simulated, for illustration only: experience, reference A, reference B."
    assert done["Fits!I5"] == "alpha" and done["Start!I21"] < 0.1
    assert {"The chosen model, brass B, in 2010", "The nine fits at age 88"} <= chart_titles(done)


@pytest.mark.slow
def test_the_template_on_a_country_with_a_table_file_and_a_country_for_references(template, sheet):
    table, options = data_path("tables/fr/freTGF05.csv"), "rates=lx; columns=birth; beyond=trend"
    settings = {"HmdFolder": data_path("hmd"), "Country": "LUX", "Sex": "female", "ReferenceB": "CHE"}
    settings |= {"ReferenceA": table, "OptionsA": options, "FirstAge": 65, "FirstYear": 2000, "LastYear": 2007}
    done = recalc(template, **settings, ProjectOptions="components=1; orders=0,1,0")
    assert_sound(done)
    assert not done["Start!B3"]
    data, swiss = (sheet("DATA", *map(str, hmd_files(code)), "female") for code in ("LUX", "CHE"))
    projected = sheet("PROJECT", sheet("FIT", swiss, "lc", "65-90", "1975-2007"))
    for (annuity,), each in zip(
        done["Annuities"][-2:], (sheet("TABLE", str(table), None, options), projected), strict=True
    ):
        brass = sheet("PROJECT", sheet("GRADUATE", data, "brass", each, "65-90", "2000-2007"))
        assert annuity == approx(sheet("ANNUITY", sheet("CLOSE", brass, "thatcher", "81-90"), 65, 2008, 0.02))


def test_nine_fits_of_luxembourg_run_through_to_an_annuity(sheet):
    data, *others = (sheet("DATA", *map(str, hmd_files(code)), "male") for code in ("LUX", "FRATNP", "CHE"))
    own, *references = (sheet("PROJECT", sheet("FIT", each, "lc", "30-90", "1975-2007")) for each in (data, *others))
    expected = sheet("ANNUITY", sheet("CLOSE", own), 65, 2008, 0.02)
    for method, table in (("local", None), *product(METHODS[1:], references)):
        options = {"brass": "", "mixed": "degree=1; bandwidth=15"}.get(method, "degree=1")
        projected = sheet("PROJECT", sheet("GRADUATE", data, method, table, "30-90", "1996-2007", options))
        assert sheet("ANNUITY", sheet("CLOSE", projected, "thatcher"), 65, 2008, 0.02) == approx(expected, rel=0.06)
