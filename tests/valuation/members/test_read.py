import pytest
from pytest import approx

import xlmort
from support.forms import Sheet
from xlmort import MortError


def births(*cells, **options):
    return (
        xlmort.read_members([["id", "birth"], *([i, cell] for i, cell in enumerate(cells))], **options)
        .members["birth"]
        .tolist()
    )


def test_dates_in_their_usual_forms():
    middle = 1960 + 183 / 366
    assert births("1960-07-02", "2 July 1960", "Jul 2, 1960", 19600702) == approx([middle] * 4)
    assert births(22099, 2100) == approx([middle, 1905 + 272 / 365])
    assert births(1960.5, 1950) == [1960.5, 1950]
    assert births("02.07.1960", "23.04.1950")[0] == births("7/2/1960", dates="mdy")[0] == approx(middle)


@pytest.mark.parametrize(("cell", "message"), [("02/07/1960", "dates=dmy"), ("23/04/60", "century")])
def test_dates_that_are_open_to_doubt_are_refused(cell, message):
    with pytest.raises(MortError, match=message):
        births(cell)


def test_a_mapped_column_is_not_also_found_by_name():
    rows = [
        ["Scheme A"],
        [],
        ["No", "G", "Age", "Rente", "Pension"],
        ["007", 1, 65, 100, 999],
        ["008", 2, 70, 200, 999],
        ["Total", None, None, 300],
    ]
    members = xlmort.read_members(
        rows, sex="G", male="1", female="2", pension="Rente", retirement_age="Age", age="none", birth="Pension"
    )
    assert members.members.index.tolist() == ["007", "008"]
    assert members.members[["sex", "pension", "retirement_age"]].to_numpy().tolist() == [
        ["male", 100, 65],
        ["female", 200, 70],
    ]


def test_two_columns_for_one_field_must_be_chosen_from():
    with pytest.raises(MortError, match="both 'Rente' and 'Pension'"):
        xlmort.read_members([["Age", "Rente", "Pension"], [65, 1, 2]])


def test_one_sex_can_be_picked():
    rows = [["sex", "age"], ["male", 60], ["female", 70]]
    assert xlmort.read_members(rows, sex="female").members["age"].tolist() == [70]


def test_per_cent_written_as_whole_numbers_makes_a_bad_row():
    members = xlmort.read_members([["age", "escalation", "married"], [60, 2, "yes"], [61, "2%", False]])
    assert "Write 2% as 0.02" in members.bad_rows["reason"][2]
    assert members.members["married"].tolist() == [1, 0]


def test_a_member_is_never_taken_for_a_total_or_a_note():
    rows = [
        ["name", "sex", "age", "pension", "NPA"],
        ["Jo All", "F", 70, 10],
        ["Sum", None, None, 10],
        ["Al Last", "M"],
    ]
    assert xlmort.read_members(rows).members["name"].tolist() == ["Jo All", "Al Last"]


@pytest.mark.parametrize("slip", [0, 19600])
def test_one_slip_does_not_turn_years_into_dates(slip):
    assert births(1955, 1960, slip)[:2] == [1955, 1960]
    assert list(xlmort.read_members([["birth"], [1955], [1960], [slip]]).faults) == [2]


@pytest.mark.parametrize(
    ("header", "found"), [("Pension (CHF p.a.)", True), ("Pension (monthly)", False), ("Pension (£000)", False)]
)
def test_a_bracket_may_not_change_the_unit(header, found):
    assert ("pension" in xlmort.read_members([["age", header], [70, 1]]).headers) is found


@pytest.mark.parametrize(
    ("headers", "cells", "options"),
    [
        (["Eintritt", "Austritt", "Verstorben"], [2010.5, 2015.5, "ja"], None),
        (["DateIn", "DateOut", "Status"], [2010.5, 2015.5, "deceased"], None),
        (["enter", "exit", "event"], [60, 65, True], None),
        (["joined", "died"], [2010.5, "2015-07-02"], None),
        (["A", "B", "C"], [2010.5, 2015.5, "X"], "entry=A; exit=B; died=C; dead=D|X"),
        (["A", "B", "C"], [60, 65, 1], "entry_age=A; exit_age=B; died=C"),
        (["A", "B"], [2010.5, 2015.5], "entry=A; death=B"),
    ],
)
def test_histories_in_their_usual_forms(headers, cells, options):
    sheet = Sheet()
    found = sheet("EXPOSURE", sheet("MEMBERS", [["birth", *headers], [1950.5, *cells]], options))
    assert [sheet("GET", found, "summary", key) for key in ("exposure", "deaths")] == approx([5, 1], abs=0.01)


def test_a_placeholder_for_the_date_of_death_does_not_kill():
    members = xlmort.read_members([["birth", "date of death"], ["1950-01-01", "1900-01-01"], ["1950-01-01", None]])
    assert "Leave it blank" in members.bad_rows["reason"][2] and len(members.bad_rows) == 1


def test_one_pension_for_all_unless_a_column_is_headed_by_that_number():
    rows = [["sex", "birth", 2025], ["M", "1950-03-01", 1000], ["F", "1955-03-01", 700]]
    for option, pensions in (("1000", [1000, 1000]), (1, [1, 1]), ("2025", [1000, 700])):
        assert xlmort.read_members(rows, pension=option).members["pension"].tolist() == pensions


def test_codes_written_as_decimals():
    rows = [["sex", "entry_age", "exit_age", "died"], ["1.0", 60, 61, "1.0"], ["2.0", 60, 62, "0.0"]]
    members = xlmort.read_members(rows, male="1", female="2")
    assert (members.members[["sex", "died"]].to_numpy().tolist(), members.warnings) == (
        [["male", 1], ["female", 0]],
        (),
    )
