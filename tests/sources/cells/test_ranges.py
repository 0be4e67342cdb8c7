"""The option range in every reader, and the example of it that a refusal gives."""

import re

import pytest

from support.forms import Sheet, as_range, as_text, as_xlsx

AGES = range(60, 66)
# Two tables that no rule could tell apart, with notes around them.
ROWS = [
    ["Basis 7", None, None, None],
    [None, "Men", None, "Women"],
    ["Age", "a", "a", "a"],
    *([age, (age - 50) / 1000, (age - 40) / 1000, (age - 55) / 1000] for age in AGES),
    ["Checked", 3, 4, 5],
]
WOMEN = [[age, (age - 55) / 1000] for age in AGES]


@pytest.fixture(params=["csv", "xlsx", "cells"])
def saved(request, tmp_path):
    def save(rows):
        if request.param == "cells":
            return as_range(rows)
        (tmp_path / "input").write_bytes((as_text if request.param == "csv" else as_xlsx)(rows))
        return str(tmp_path / "input")

    return save


def rates(sheet, source, options):
    return sheet("GET", sheet("TABLE", source, None, options), "rates")[1:]


@pytest.mark.parametrize("cells", ["A4:A9|D4:D9", "$a$4:$a$9 | d9:d4", "A3:A9,D3:D9", "D4:D9|A4:A9"])
def test_columns_side_by_side(saved, cells):
    assert rates(Sheet(), saved(ROWS), f"range={cells}") == WOMEN


def test_rows_one_below_the_other(saved):
    assert rates(Sheet(), saved([*map(list, zip(*ROWS, strict=True))]), "range=D1:I1|D4:I4") == WOMEN


def test_ages_in_an_unknown_language_are_read_once_pointed_to(saved):
    labels = ["60 lat", "61 lat", "62 lat", "63 lat i więcej"]
    sheet, source = (
        Sheet(),
        saved([["Wiek", "Rok", "Zgony"], *([age, 2022, 10 + i] for i, age in enumerate(labels))]),
    )
    exposures = as_range([[age, 900] for age in (60, 61, 62, "63+")])
    assert "range=A2:A5|C2:C5" in sheet.refusal("DATA", source, exposures)
    data = sheet("DATA", source, exposures, None, "range=A2:A5|C2:C5; exposures_range=A:B; year=2022")
    assert (sheet("GET", data, "summary", "ages"), sheet("GET", data, "deaths", 63)) == ("60-63+", 13)


def test_a_row_of_counts_that_could_be_ages(saved):
    sheet, source = Sheet(), saved([[f"{age} years" for age in AGES], [9] * 6, [12, 30, 21, 44, 35, 50], [900] * 6])
    data = sheet("DATA", source, None, None, "range=1:1|3:3|4:4; year=2020")
    assert sheet("GET", data, "deaths", 65) == 50


def test_whole_columns_end_where_the_source_does(saved):
    assert rates(Sheet(), saved(ROWS[:-1]), "range=A:A|D:D") == WOMEN


def test_the_header_above_the_range_is_shown_and_checked(saved):
    sheet, source = Sheet(), saved(ROWS)
    table = sheet("TABLE", source, None, "range=A6:A9|D6:D9")
    assert [sheet("GET", table, "source", key) for key in ("cells", "header", "sex")] == [
        "A6:A9|D6:D9",
        "Women > a",
        "female",
    ]
    assert "holds male figures, but the sex given is female" in sheet.refusal(
        "TABLE", source, None, "range=A4:A9|C4:C9; sex=female"
    )


def test_the_lower_of_two_tables_has_its_own_title(saved):
    source = saved([row for title in ("Men", "Women") for row in ([title], ["Age", "qx"], *WOMEN, [])])
    assert rates(Sheet(), source, "range=A12:B17; sex=female") == WOMEN
    assert "sex" in Sheet().refusal("TABLE", source, None, "range=A12:B17; sex=male")


def test_a_wider_table_below_a_narrow_one(tmp_path):
    wider = "".join(f"{age},0.5,{q}\n" for age, q in WOMEN)
    (tmp_path / "two.csv").write_text("Term,Rate\n1,0.01\n2,0.02\n\nAge,a,b\n" + wider)
    assert rates(Sheet(), str(tmp_path / "two.csv"), "range=A6:A11|C6:C11") == WOMEN


def test_a_symbol_above_the_range_says_what_the_figures_are(saved):
    sheet = Sheet()
    table = sheet("TABLE", saved([["Age", "mx"], *WOMEN]), None, "range=A2:B7")
    assert "force of mortality" in sheet("GET", table, "warnings")


def test_a_fault_is_named_where_it_stands_in_the_source(saved):
    rows = [*ROWS[:5], [62, 0.1, 0.1, "oops"], *ROWS[6:]]
    assert re.search(r"D6|row 6, column 4", Sheet().refusal("TABLE", saved(rows), None, "range=A4:A9|D4:D9"))


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("A4:A9|D4:D8", "has 6 rows of the source, but D4:D8 has 5"),
        ("K4:K9", "outside the source, whose cells are A1:D10"),
        ("Men", "not a range of cells"),
        ("A0:B9", "not a range of cells"),
        ("Sheet1!A4:B9", "option sheet"),
        ("B1:C1", "empty"),
    ],
)
def test_a_bad_range(saved, cells, cause):
    assert cause in Sheet().refusal("TABLE", saved(ROWS), None, f"range={cells}")


@pytest.mark.parametrize("function", ["TABLE", "IMPROVEMENT"])
def test_a_refusal_shows_a_range_that_works(saved, function):
    sheet, arguments = Sheet(), (saved(ROWS), None)[: 1 + (function == "TABLE")]
    advice = re.search(r"range=[^.]+", sheet.refusal(function, *arguments, "sex=female"))[0]
    assert sheet("GET", sheet(function, *arguments, f"sex=female; {advice}"), "rates")[1:] == WOMEN


@pytest.mark.parametrize(
    "options",
    ["range=A2:A4|C2:C4|D2:D4", "range=A2:A4|C2:C4; exposures_range=A2:A4|D2:D4", "range=A:A|C:D; column=u|v"],
)
def test_deaths_and_exposures(saved, options):
    sheet, source = Sheet(), saved([["k", "n", "u", "v"], *([age, 1, age - 50, 1000 + age] for age in AGES[:3])])
    deaths, exposures, _ = sheet.items(
        sheet("DATA", source, None, None, f"year=2020; {options}"), "deaths", "exposures"
    )
    assert (deaths[-1], exposures[-1]) == ([62, 12], [62, 1062])


def test_members_keep_their_row_numbers(saved):
    rows = [["Sex", "Age", "Pension"], ["M", 70, 100], [], ["Sex", "Age", "Pension"], ["F", 71, 200], ["F", "old", 300]]
    sheet = Sheet()
    members = sheet("MEMBERS", saved(rows), "range=A4:C6")
    assert sheet("GET", members, "summary", "pension") == 500
    assert sheet("GET", members, "bad_rows")[1][0] == 6
    assert sheet("GET", members, "source", "cells") == "A4:C6"


def test_a_curve(saved):
    sheet = Sheet()
    curve = sheet(
        "CURVE", saved([["n", "Term", "x", "y"], [9, 1, 0.01, 0.02], [8, 5, 0.03, 0.04]]), "range=B2:B3|D2:D3"
    )
    assert [row[1] for row in sheet("GET", curve, "rates")[1:]] == pytest.approx([0.02, 0.04])
