"""Columns under several rows of headers: choosing one, checking its sex, and typing back the names offered."""

import re

import pytest

from support.forms import Sheet, as_range, as_xlsx

AGES = range(60, 66)


def table(*headers):
    """The figure in each column is its number, in thousandths."""
    rows = [[cell or None for cell in row.split(",")] if isinstance(row, str) else row for row in headers]
    width = max(map(len, rows))
    return as_range([*rows, *([age, *(c / 1000 for c in range(1, width))] for age in AGES)])


def column_read(source, options, function="TABLE"):
    sheet = Sheet()
    made = sheet(function, source, *[None] * (function == "TABLE"), options)
    return round(1000 * sheet("GET", made, "source", "last figure"))


GROUPS = (",,Basic,,Loaded,", "Age,n,qx,qy,qx,qy")
UNITS = (",Males,,,Females,,", ",mx,qx,ex,mx,qx,ex", "Age,rate,rate,years,rate,rate,years")
FOUR_ROWS = (
    ",Select,Select,Aggregate,Aggregate,Aggregate,Aggregate",
    ",qx(1999),qx(1999),qx(1999),qx(1999),qx(1999),qx(1999)",
    ",1st order,1st order,1st order,1st order,2nd order,2nd order",
    "Age,Men,Women,Men,Women,Men,Women",
)
WITH_SCALE = ("Age,qx1994,AAx,qy1994,AAy",)
INCOMES = ("SEXE : Homme", "Niveau,Ensemble,,0-5%,", "Indicateur,Quotient,Survie,Quotient,Survie", "Âge")


@pytest.mark.parametrize(
    ("headers", "options", "column"),
    [
        (GROUPS, "sex=female; column=Loaded", 5),
        (GROUPS, "column=basic>QX", 2),
        ((",Men,Women", "Age,persons,persons"), "sex=female", 2),
        (UNITS, "sex=female", 5),
        (UNITS, "column=Males", 2),
        (UNITS, "sex=female; rates=mu", 4),
        (FOUR_ROWS, "sex=male; column=Select", 1),
        (FOUR_ROWS, "sex=female; column=Aggregate > 1st order", 4),
        (FOUR_ROWS, "column=Men > 2nd", 5),
        (FOUR_ROWS, "column=2nd order Women", 6),
        (WITH_SCALE, "column=qx1994", 1),
        (WITH_SCALE, "sex=female", 3),
        (("age,qx2001,trendM,qy2001,trendF,qu2001",), "sex=male", 1),
        (INCOMES, "sex=male; column=Ensemble", 1),
        ((",Deaths,,Unisex", "Age,Male,Female,qx"), "sex=total", 3),
        ((",,Our survivors and their rates", "Age,px,qx"), "", 2),
        ((",Low,,High,", ["Age", 2019, 2020, 2019, 2020]), "column=High", 4),
        ((["Age", 2019, None, 2020, None], ",Men,Women,Men,Women"), "sex=male", 3),
        (([None, 2019, None, 2020, None], "Age,qx,ex,qx,ex"), "", 3),
    ],
)
def test_the_column_taken(headers, options, column):
    assert column_read(table(*headers), options) == column


@pytest.mark.parametrize(
    ("headers", "options"),
    [
        (GROUPS, "sex=male; column=qy"),
        (GROUPS, "sex=female; column=Loaded > qx"),
        (UNITS, "sex=male; column=Females"),
        (WITH_SCALE, "sex=female; column=qx1994"),
        (WITH_SCALE, "sex=male; column=AAy"),
        (INCOMES, "sex=female; column=Ensemble"),
        ((",Women,", "Age,best,prudent"), "sex=male; column=prudent"),
        (("Age,qy2019,qy2020",), "sex=male"),
    ],
)
def test_a_column_of_the_other_sex_is_refused(headers, options):
    assert "Check the" in Sheet().refusal("TABLE", table(*headers), None, options)


def test_a_unisex_column_named_for_one_sex_gets_a_warning():
    sheet = Sheet()
    made = sheet("TABLE", table(",By sex,,Unisex", "Age,qx,qy,qu"), None, "sex=male; column=qu")
    assert "both sexes" in sheet("GET", made, "warnings")
    made = sheet("TABLE", table(",Totaal mannen en vrouwen", "Leeftijd,Sterftekans"), None, "sex=male")
    assert "both sexes" in sheet("GET", made, "warnings")


@pytest.mark.parametrize(
    ("headers", "options", "unit"),
    [
        ((",Central,High", "Age,best,prudent"), "column=best", "q"),
        ((",Survivors,,Retirees,", "Age,qx,qy,qx,qy"), "column=Survivors; sex=female", "q"),
        ((",,Total dataset", "Age,Amounts,Rate"), "sex=female", "q"),
        (("Age,mx", ",rate"), "", "mu"),
        ((",mx,ex", "Age,rate,years"), "column=mx", "mu"),
    ],
)
def test_only_a_symbol_among_the_higher_headers_says_what_the_figures_are(headers, options, unit):
    sheet = Sheet()
    assert sheet("GET", sheet("TABLE", table(*headers), None, options), "source", "unit") == unit


def test_centred_headers_are_not_carried_into_the_next_group():
    source = table(",,Males,,,Females,", "Age,a,b,c,a,b,c")
    assert "2 columns headed a" in Sheet().refusal("TABLE", source, None, "sex=male; column=a")


def test_a_word_in_one_group_does_not_choose_it_over_its_compounds():
    source = table(",Starttrend,,Trend,", "Alter,Männer,Frauen,Männer,Frauen")
    assert "Starttrend, Trend" in Sheet().refusal("IMPROVEMENT", source, "sex=male")


def test_the_name_of_the_sheet_or_the_file_is_checked(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for name in "MF":
        page = book.create_sheet(name)
        for row in (["Age", "qx"], [60, 0.01], [61, 0.02]):
            page.append(row)
    book.save(tmp_path / "both.xlsx")
    (tmp_path / "women.xlsx").write_bytes(as_xlsx([["Age", "qx"], [60, 0.01], [61, 0.02]]))
    sheet = Sheet()
    assert "is for females according to its title" in sheet.refusal(
        "TABLE", str(tmp_path / "both.xlsx"), None, "sheet=F; sex=male"
    )
    assert "its name suggests the other sex" in sheet(
        "GET", sheet("TABLE", str(tmp_path / "women.xlsx"), None, "sex=male"), "warnings"
    )


AWKWARD = ["i=2%; a", "A|B", 'The "old", basis', "x > 10", ">=65", "line\nbreak"]


@pytest.mark.parametrize(
    ("headers", "options", "columns"),
    [
        (FOUR_ROWS, "sex=male", [1, 3, 5]),
        (FOUR_ROWS, "sex=female; column=1st order", [2, 4]),
        ((["Age", *AWKWARD],), "", [1, 2, 3, 4, 5, 6]),
        (
            (["Age", *(f"Rates of the members who retired in {health} health" for health in ("good", "bad"))],),
            "",
            [1, 2],
        ),
        ((",Low,,High,", ["Age", 2019, 2020, 2019, 2020]), "", [2, 4]),
    ],
)
def test_each_name_offered_can_be_typed_back(headers, options, columns):
    source = table(*headers)
    offers = re.search(r"has the columns (.*)\. Choose", Sheet().refusal("TABLE", source, None, options))[1]
    sex = options.partition(";")[0]
    assert [column_read(source, f"{sex}; column={name}") for name in offers.split(", ")] == columns


def test_the_names_offered_for_an_unknown_column_can_be_typed_back():
    source = table(*GROUPS)
    offers = re.search(r"Valid: (.*?)\. Or", Sheet().refusal("TABLE", source, None, "column=Gross"))[1]
    assert [column_read(source, f"column={name}") for name in offers.split(", ")] == [1, 2, 3, 4, 5]


def test_the_rows_offered_can_be_typed_back():
    kinds = ("Prudent; i=2%, for reserving purposes", "Best|estimate")
    rows = [
        ["Basis: kind", "Age", "qx"],
        *([kind, age, (i + 1) / 1000] for i, kind in enumerate(kinds) for age in AGES),
    ]
    offer = re.search(r"as in (where=.*?)(?: or |\.$)", Sheet().refusal("TABLE", as_range(rows)))[1]
    assert column_read(as_range(rows), offer) == 1


def test_many_long_names_leave_room_for_the_remedies():
    source = table(["Age", *(f"{number} " + "very long header " * 12 for number in range(40))])
    for options in ("", "column=none such"):
        assert "range=A2:A7|B2:B7" in Sheet().refusal("TABLE", source, None, options)
