"""Select tables on sheets and in XTbML, by entry age and by attained age."""

import math

import pandas as pd
import pytest
from pytest import approx

import xlmort
from support import xtbml
from support.books import run, write_book
from support.real import data_path
from xlmort import MortError

ENTRY_AGES = range(60, 71)
BOTH_AXES = ("Age", "Duration")


def ultimate(age):
    return 1.0 if age == 120 else round(1 - math.exp(-(0.0004 + 0.00002 * 1.1**age)), 8)


def select(age, duration, period=2):
    """At an attained age."""
    if period == 2:
        return round(ultimate(age) * (0.6, 0.85)[duration], 8)
    return round(ultimate(age) * (0.6 + 0.4 * duration / period), 8)


def life(age, period=2):
    return {x: select(x, x - age, period) if x < age + period else ultimate(x) for x in range(age, 121)}


ULTIMATE = {x: ultimate(x) for x in range(62, 121)}


def by_entry_age(*headers, period=2, end_ages=False):
    return [list(headers)] + [
        [x, *(select(x + t, t, period) if x in ENTRY_AGES else None for t in range(period)), ultimate(x + period)]
        + [x + period] * end_ages
        for x in range(60, 121 - period)
    ]


def by_attained_age(*headers, staircase=False):
    return [list(headers)] + [
        [x, *(select(x, t) if x - t * staircase in ENTRY_AGES else None for t in range(2)), ultimate(x)]
        for x in range(60, 121)
    ]


def rates(table):
    return table.rates().iloc[:, 0].to_dict()


def annuity(q, interest):
    alive, value = 1, 0
    for years, age in enumerate(sorted(q)):
        value, alive = value + alive / (1 + interest) ** years, alive * (1 - q[age])
    return value


DURATIONS = ("Duration 0", "Duration 1", "Durations 2+")
CLEAR = {
    "q[x]+1": by_entry_age("x", "q[x]", "q[x]+1", "qx+2", "x+2", end_ages=True),
    "no x+2": by_entry_age("[x]", "q_[x]", "q_{[x]+1}", "q_{x+2}"),
    "brackets": by_entry_age("Age", "q([x])", "q([x] + 1)", "q(x + 2)"),
    "issue age": by_entry_age("Iss. Age", 1, 2, "Ult.", "Att. Age", end_ages=True),
    "select 1": by_entry_age("Issue age", "Select 1", "Select 2", "Ultimate", "Age", end_ages=True),
    "dashes": [["-" if cell is None else cell for cell in row] for row in by_entry_age("x", "q[x]", "q[x]+1", "qx+2")],
    "end ages only": by_entry_age("Age", "Year 1", "Year 2", "Ultimate", "Age", end_ages=True),
    "q[x-1]+1": by_attained_age("x", "q[x]", "q[x−1]+1", "qx"),
    "two header rows": [["Age", *DURATIONS], *by_attained_age("x", "q[x]", "q[x-1]+1", "qx")],
    "both in a header": by_attained_age("Age x", "Duration 0 q[x]", "Duration 1 q[x-1]+1", "Durations 2+ qx"),
    "title": [["Two years select: values of q[x-t]+t"], [], *by_attained_age("Age x", *DURATIONS)],
    "attained age": by_attained_age("Attained age", "Dur 1", "Dur 2", "Ultimate"),
    "bare numbers": [[None, "Duration"], *by_attained_age("Attained age", 0, 1, "2+")],
    "staircase": by_attained_age("Age", *DURATIONS, staircase=True),
    "list": [["Attained age", "Duration", "q"]]
    + [[x, t, select(x, t)] for x in ENTRY_AGES for t in range(2)]
    + [[x, "2+", q] for x, q in ULTIMATE.items()],
}
CLEAR["transposed"] = [*map(list, zip(*CLEAR["q[x]+1"], strict=True))]


@pytest.mark.parametrize("rows", CLEAR.values(), ids=CLEAR)
def test_a_sheet_that_shows_its_age_is_followed_without_a_warning(rows):
    for age in (60, 65):
        table = xlmort.read_table(rows, select_age=age)
        assert (rates(table), table.warnings) == (life(age), ())
    table = xlmort.read_table(rows)
    assert rates(table).items() >= ULTIMATE.items()
    assert ["its ultimate rates are used" in warning for warning in table.warnings] == [True]


def test_a_sheet_that_does_not_show_its_age_needs_select_by():
    for by, layout in (("entry", by_entry_age), ("attained", by_attained_age)):
        rows = layout("Age", "Duration 1", "Duration 2", "Ultimate")
        for select_age in (60, None):
            with pytest.raises(MortError, match=r"select_by=entry.*select_by=attained"):
                xlmort.read_table(rows, select_age=select_age)
        table = xlmort.read_table(rows, select_age=60, select_by=by)
        assert (rates(table), table.warnings) == (life(60), ())
        assert "select_by" in xlmort.read_table(rows, column="Ultimate").warnings[0]


def test_durations_2_plus_are_taken_as_by_attained_age_with_a_warning(tmp_path):
    rows = [[60 + i, 0.007 * (1 + i / 10), 0.009 * (1 + i / 10), 0.01 * (1 + i / 10)] for i in range(6)]
    cells = {"A1": "Assurances, males - two years select", "A3": [["Age x", *DURATIONS]], "A5": rows}
    path = write_book(tmp_path / "assurances.xlsx", cells)
    table = xlmort.read_table(path, select_age=60)
    assert list(xlmort.q(table, [60, 61, 62])) == approx([0.007, 0.0099, 0.012])
    assert "select_by=attained to confirm" in table.warnings[0]
    assert not xlmort.read_table(path, select_age=60, select_by="attained").warnings
    assert not xlmort.read_table(path, column="Durations 2+").warnings
    with pytest.raises(MortError, match="is for males according to its title"):
        xlmort.read_table(path, select_age=60, sex="female")
    source = table.get("source")
    assert [source[each] for each in ("file", "cells", "header", "sex", "first", "last figure")] == [
        "assurances.xlsx",
        "A5:A10|B5:D10",
        "Duration 0 to Durations 2+, for entry at 60, in rows by attained age",
        "male",
        "age 60",
        approx(0.015),
    ]


def test_the_age_of_an_ultimate_rate_in_a_row_by_entry_age():
    table = xlmort.read_table(by_entry_age("Issue age", 1, 2, "Ultimate"), select_age=60)
    assert rates(table) == life(60) and "read as the rate at age x+2" in table.warnings[0]
    # Over a long select period the figures show it.
    rows = by_entry_age("Issue age", *range(1, 16), "Ultimate", period=15)
    of_same_age = [rows[0], *([*row[:-1], ultimate(row[0])] for row in rows[1:])]
    for each in (rows, of_same_age):
        table = xlmort.read_table(each, select_age=62)
        assert rates(table).items() <= life(62, 15).items() and 100 in table.ages and not table.warnings


def test_select_by_against_the_source_or_without_effect():
    table = xlmort.read_table(CLEAR["title"], select_age=60, select_by="entry")
    assert "the source says that they are by attained age" in table.warnings[0]
    assert "no effect" in xlmort.read_table([*ULTIMATE.items()], select_by="entry").warnings[0]
    with pytest.raises(MortError, match="is not a select table"):
        xlmort.read_table([*ULTIMATE.items()], select_age=62)


def test_a_column_is_moved_to_its_attained_ages():
    rows = CLEAR["q[x]+1"]
    for table in (xlmort.read_table(rows, column="qx+2"), xlmort.read_table([[row[0], row[3]] for row in rows])):
        assert (rates(table), table.warnings) == (ULTIMATE, ())
    assert rates(xlmort.read_table([[row[4], row[3]] for row in rows])) == ULTIMATE
    assert xlmort.q(xlmort.read_table(rows, column="q[x]+1"), 65) == select(65, 1)
    assert xlmort.q(xlmort.read_table(rows, column="q[x]"), 65) == select(65, 0)


def test_formulas(tmp_path):
    done = run(
        tmp_path,
        {
            "Sel!A1": CLEAR["q[x]+1"],
            "A1": '=MORT_ANNUITY(MORT_TABLE(Sel!A:E,,"select_age=60"),60,,4%)',
            "A2": '=MORT_Q(MORT_TABLE(Sel!A:E,,"column=qx+2"),65)',
            "A3": '=MORT_ANNUITY(MORT_TABLE(Sel!A:E,,"column=qx+2"),65,,2%)',
        },
    )
    assert done["A1:A3"] == [[approx(annuity(life(60), 0.04))], [0.0101555], [approx(17.19676)]]
    assert done.errors == ""


def test_select_survivors():
    survivors = {120: 1.0}
    for x in range(119, 61, -1):
        survivors[x] = survivors[x + 1] / (1 - ultimate(x))
    rows = [["x", "l[x]", "l[x]+1", "lx+2"]]
    for x in range(60, 119):
        second = survivors[x + 2] / (1 - select(x + 1, 1))
        rows.append([x, second / (1 - select(x, 0)), second, survivors[x + 2]])
    table = xlmort.read_table(rows, select_age=63)
    assert [rates(table)[x] for x in range(63, 120)] == approx([life(63)[x] for x in range(63, 120)])


def test_the_sexes_side_by_side_or_one_below_the_other():
    men = CLEAR["q[x-1]+1"]
    women = [men[0], *([row[0], *(q and q / 2 for q in row[1:])] for row in men[1:])]
    beside = [[None, "Males", None, None, "Females"], *(a + b[1:] for a, b in zip(men, women, strict=True))]
    below = [["Males"], *men, [], ["Females"], *women]
    for rows in (beside, below):
        assert rates(xlmort.read_table(rows, select_age=60, sex="male")) == life(60)
        assert xlmort.q(xlmort.read_table(rows, select_age=60, sex="female"), 61) == select(61, 1) / 2
        with pytest.raises(MortError, match="Say which sex"):
            xlmort.read_table(rows, select_age=60)
    beside[0] = [None, "Smokers", None, None, "Non-smokers"]
    assert rates(xlmort.read_table(beside, select_age=60, column="Smokers")) == life(60)
    with pytest.raises(MortError, match="2 select tables side by side"):
        xlmort.read_table(beside, select_age=60)


def test_missing_and_bad_rates():
    rows = CLEAR["q[x-1]+1"]
    with pytest.raises(MortError, match="Give a select_age among 60-70"):
        xlmort.read_table(rows, select_age=59)
    assert "no select rate at 71" in xlmort.read_table(rows, select_age=70).warnings[0]
    with pytest.raises(MortError, match="'n/a' in row 3, column 3"):
        xlmort.read_table([*rows[:2], [61, 0.004, "n/a", 0.007], *rows[3:]], select_age=60)
    select_only = [row[:3] for row in rows]
    assert "ends at age 61" in xlmort.read_table(select_only, select_age=60).warnings[0]
    with pytest.raises(MortError, match="no ultimate ones"):
        xlmort.read_table(select_only)


@pytest.mark.parametrize(
    "rows",
    [
        [["Age", "Duration", "q"], *([x, x - 62, q] for x, q in ULTIMATE.items())],
        [["Age", "Durations 0+"], *ULTIMATE.items()],
        [["Ultimate rates"], ["x", "qx", "lx+1"], *([x, q, 1000] for x, q in ULTIMATE.items())],
        [["Ultimate"], ["Age", *range(120), "120+"], ["q[x]", *(ULTIMATE.get(x, 0.007) for x in range(121))]],
    ],
)
def test_other_tables_are_not_taken_for_select_ones(rows):
    table = xlmort.read_table(rows)
    assert rates(table).items() >= ULTIMATE.items() and not table.warnings


def test_a_pandas_table():
    header, *rows = CLEAR["q[x]+1"]
    assert rates(xlmort.read_table(pd.DataFrame(rows, columns=header).set_index("x"), select_age=61)) == life(61)


@pytest.mark.parametrize("axes", [("Age",), BOTH_AXES])
def test_xtbml_whose_ultimate_table_may_declare_a_duration(tmp_path, axes):
    first = xtbml.table("Select", {x: [select(x, 0), select(x + 1, 1)] for x in (60, 61, 62)}, BOTH_AXES)
    path = xtbml.write(tmp_path / "select.xml", first, xtbml.table("Ultimate", ULTIMATE, axes))
    whole, second = xlmort.read_table(path), xlmort.read_table(path, table=2)
    assert rates(whole) == rates(second) == ULTIMATE
    assert "its ultimate rates are used" in whole.warnings[0] and not second.warnings
    assert xlmort.annuity(xlmort.read_table(path, select_age=60), 60, None, 0.04) == approx(15.73831)
    with pytest.raises(MortError, match="table 1 holds select rates"):
        xlmort.read_table(path, table=1)


def test_a_select_period_of_one_year(tmp_path):
    later = {61: ultimate(61)} | ULTIMATE
    first = xtbml.table("Select", {x: select(x, 0) for x in (60, 61, 62)})
    path = xtbml.write(tmp_path / "one-year.xml", first, xtbml.table("Ultimate", later))
    for source in (path, [["x", "q[x]", "qx+1"], *([x - 1, select(x - 1, 0), q] for x, q in later.items())]):
        table = xlmort.read_table(source, select_age=60)
        assert (rates(table), table.warnings) == ({60: select(60, 0)} | later, ())


def test_ultimate_rates_labelled_by_entry_age_are_moved_with_a_warning(tmp_path):
    first = xtbml.table("Select", {x: [ultimate(x + t) for t in range(15)] for x in (45, 46)}, BOTH_AXES)
    second = xtbml.table("Ultimate", {x - 15: ultimate(x) for x in range(60, 121)})
    path = xtbml.write(tmp_path / "jump.xml", first, second)
    for options in ({"select_age": 45}, {"table": 2}):
        table = xlmort.read_table(path, **options)
        assert xlmort.q(table, 60) == approx(0.006469, abs=1e-6)
        assert "15 years older than labelled" in table.warnings[0]


def test_am92_is_by_attained_age():
    """Its select rates lie below the ultimate rates at their own ages, and close to them after a year."""
    table = xlmort.read_table("soa:AM92", select_age=40)
    assert list(xlmort.q(table, [40, 41, 42])) == [0.000788, 0.000962, 0.001104] and not table.warnings
    assert xlmort.annuity(table, 40, None, 0.04) == approx(20.009, abs=5e-4)
    assert table.get("source")["header"] == "Duration 1 to Ultimate qx, for entry at 40, in rows by attained age"


@pytest.mark.parametrize("name", ["AMC00", "AFC00", "TMN00", "TFS00", "IFL00"])
def test_the_cmis_sheets_by_attained_age_agree_with_the_librarys_files_by_entry_age(name):
    sex = {"M": "male", "F": "female"}[name[1]]
    for age in (60, 65, 88):
        sheet = xlmort.read_table(data_path("published/00series.xls"), sheet=name, select_age=age, sex=sex)
        file = xlmort.read_table(f"soa:{name}", select_age=age, sex=sex)
        assert rates(sheet) == rates(file) and sheet.warnings == file.warnings == ()


@pytest.mark.parametrize("headers", [(0, 1, "2+"), ("0.0", "1.0", "2+"), (1, 2, "3+")])
def test_durations_as_bare_numbers(headers):
    rows = by_attained_age("Age", *headers)
    followed = xlmort.read_table(rows, select_age=60, select_by="attained")
    assert [xlmort.q(followed, x) for x in (60, 61, 62)] == approx([select(60, 0), select(61, 1), ultimate(62)])
    assert "ultimate rates are used" in xlmort.read_table(rows).warnings[0]


def test_a_first_duration_that_cannot_be_read_is_not_passed_over():
    with pytest.raises(MortError, match="is not a duration"):
        xlmort.read_table(by_attained_age("Age", "nil", 1, "2+"), select_age=60)
