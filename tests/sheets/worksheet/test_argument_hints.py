"""A beginner's formulas: what is in the wrong place, and what the command line says of it."""

import pytest

from support.books import command, run, write_book
from support.simulated import makeham

INPUTS = {
    "H1": [["age", "qx male"], *map(list, makeham(ages=range(50, 111)).items())],
    "K1": [["age", "female"], [50, 0.01], [51, 0.01], *([age, 0] for age in range(52, 111))],
    "N1": [["sex", "birth", "pension"], ["M", "1950-03-01", 1000]],
    "R1": [["term", "rate"], [1, 0.02], [5, 0.03]],
    "U1": [["age", "year", "deaths", "exposure"], [60, 2020, 10, 1000], [61, 2020, 12, 1000]],
    "B1": [["=MORT_TABLE(H1:I62,2020)"], ["=MORT_IMPROVEMENT(K1:L62)"], ["=MORT_MEMBERS(N1:P2)"]],
    "B4": [["=MORT_CURVE(R1:S3)"], ["=MORT_DATA(U1:X3)"]],
}
REFUSED = {
    "MORT_APPLY(B2,B1)": "base: is swapped with scale. The syntax is MORT_APPLY(base, scale,",
    "MORT_LIABILITY(B3,B1,B1,2025,B4)": "date: is swapped with interest",
    'MORT_GRADUATE(B5,B1,"brass")': "reference: is swapped with method",
    "MORT_POOL(B5,B5)": "populations: takes all its handles in one argument",
    'MORT_ANNUITY(B1,65,2026,0.02,,,12,"escalation=1%")': "options are argument 9",
    'MORT_ANNUITY(B1,65,2026,0.02,,,,,"frequency=12")': "frequency is an argument, not an option",
    "MORT_ANNUITY(B1,65,2026,R1:S3)": "make a curve of it with MORT_CURVE",
    "MORT_ANNUITY(B1,65,2026,B3)": "is of a list of members. Check the reference, or make one with MORT_CURVE",
    'MORT_DATA(U1:X3,"male")': "'male' is a sex, not cells or a path",
    "MORT_PROFILE(B3)": "needs an experience, but the handle in Sheet!B3 is of a list of members. Measure them",
    "MORT_FORECAST(B5,,5000)": "ages: 5000 is neither an age nor a year. Check the order of the arguments. The syntax",
    "MORT_FORECAST(B5,,46325)": "ages: is a date, not ages or years",
    'MORT_PROFILE("x")': "Make it with MORT_EXPERIENCE",
    'MORT_Q(B1,65,"03/04/2026")': "could be more than one date",
    'MORT_Q(B1,65,"31.02.2026")': "neither a year nor a date",
    'MORT_Q(B1,65,"1905-06-30")': "too early for a date",
}


@pytest.fixture(scope="module")
def errors(tmp_path_factory):
    done = run(tmp_path_factory.mktemp("misplaced"), {**INPUTS, "A1": [[f"={formula}"] for formula in REFUSED]})
    return dict(line.split(": ", 1) for line in done.errors.splitlines())


@pytest.mark.parametrize(("row", "formula"), list(enumerate(REFUSED, 1)))
def test_the_reason_says_what_is_out_of_place(errors, row, formula):
    assert REFUSED[formula] in errors[f"Sheet!A{row}"]


def test_a_date_as_text_is_read_if_it_has_one_meaning(tmp_path):
    dates = ["DATE(2025,12,31)", '"31.12.2025"', '"12/31/2025"', '"31 Dec 2025"']
    formulas = [[f'=MORT_GET(MORT_LIABILITY(B3,B1,B1,0.02,{date}),"summary","date")'] for date in dates]
    assert run(tmp_path, {**INPUTS, "A1": formulas})["A1:A4"] == [[2026]] * 4


def test_a_warning_that_no_cell_shows_is_printed(tmp_path):
    book = write_book(tmp_path / "book.xlsx", {**INPUTS, "A1": "=MORT_EX(MORT_APPLY(B1,B2),65,2026)"})
    for _ in range(2):  # the second run finds the objects ready
        done = command("recalc", book)
        assert (done.exit_code, done.stderr) == (0, "")
        assert (
            done.stdout.count("Warning: Sheet!A1: MORT_APPLY: The base table is of men, but the scale is of women") == 1
        )


def test_after_many_failures_the_cause_is_repeated(tmp_path):
    book = write_book(tmp_path / "book.xlsx", {"B1": '=MORT_TABLE("none.csv")', "A1": [["=MORT_EX(B1,65)"]] * 20})
    assert "21 cells failed. Start with Sheet!B1: MORT_TABLE" in command("recalc", book).stdout
