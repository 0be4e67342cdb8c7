import calendar
from collections import Counter
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx

import xlmort
from support.portfolio import cells, records, split

HEADERS = ["id", "sex", "birth", "entry", "exit", "died"]
DIED = [1, "M", "1950-03-01", "2015-01-01", "2020-01-01", 1]
GERMAN = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
LEAP_DAYS = st.sampled_from([date(year, 2, 29) for year in (1904, 1952)] + [date(1900, 3, 1), date(1950, 12, 31)])
EDGES = [date(year, *day) for year in (1999, 2000, 2001) for day in ((1, 1), (2, 28), (3, 1), (12, 31))]
DAYS = st.dates(date(1998, 6, 1), date(2002, 6, 1)) | st.sampled_from([*EDGES, date(2000, 2, 29)])
LIVES = st.tuples(
    st.dates(date(1899, 1, 1), date(1960, 1, 1)) | LEAP_DAYS | st.just(date(1950, 1, 1)),
    st.lists(st.tuples(DAYS, DAYS).map(sorted), min_size=1, max_size=3),
    st.booleans(),
)


def age_on(day, birth):
    return day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day))


def by_cell(grid):
    return {cell: value for cell, value in grid.stack().items() if value}


@given(st.lists(LIVES, min_size=1, max_size=4), DAYS, st.integers(30, 1500), st.booleans())
def test_exposure_is_a_day_by_day_count(lives, start, length, last_day_counts):
    end, rows, exposed, deaths = start + timedelta(length), [], Counter(), Counter()
    opens, closes = (day + timedelta((day.month, day.day) == (12, 31)) for day in (start, end))
    for number, (birth, spells, died) in enumerate(lives):
        last, days = max(left for _, left in spells), set()
        for entry, left in spells:
            dies = died and left == last
            rows.append([number, "F", birth, entry, left, dies])
            days |= {entry + timedelta(i) for i in range((left - entry).days + (last_day_counts and not dies))}
        for day in days:
            if opens <= day < closes:
                exposed[age_on(day, birth), day.year] += 1 / (365 + calendar.isleap(day.year))
        if died and opens <= last < closes:
            deaths[age_on(last, birth), last.year] += 1
    assume(exposed)
    exit_day = "included" if last_day_counts else "excluded"
    found = xlmort.exposure(xlmort.read_members([HEADERS, *rows]), start, end, exit_day=exit_day)
    assert by_cell(found.exposures) == approx(dict(exposed), abs=1e-9)
    assert by_cell(found.deaths) == deaths
    assert found.reconciliation.iloc[0] == found.reconciliation.iloc[1:].sum() == sum(row[-1] for row in rows)


def test_a_life_born_on_29_february_ages_on_1_march_of_other_years(fund):
    members = fund("MEMBERS", [HEADERS, [1, "F", "1952-02-29", "2019-01-01", "2021-01-01", 0]])
    exposures = fund.frame(fund("EXPOSURE", members), "exposures")
    assert exposures.loc[66, 2019] == approx(59 / 365) and exposures.loc[67, 2020] == approx(59 / 366)


def test_by_amounts_for_one_sex_and_some_ages_and_years(fund):
    found = fund("EXPOSURE", fund.members, 2016, 2018, "weight=pension; sex=female; ages=70-79; name=Fund")
    segments = split().query("sex == 'F' and 70 <= age <= 79 and 2016 <= year <= 2018")
    for item, column in (("deaths", "died"), ("exposures", "time")):
        amounts = (segments[column] * segments["pension"]).groupby([segments["age"], segments["year"]]).sum().unstack()
        assert fund.frame(found, item).to_numpy() == approx(amounts.to_numpy())
    assert found.startswith("population Fund by pension female") and "not Poisson" in fund.warnings(found)


def test_fits_by_amounts_do_not_depend_on_the_currency():
    def loglik(rate):
        members = xlmort.read_members(records().assign(pension=records()["pension"] * rate))
        return xlmort.fit(xlmort.exposure(members, weight="pension"), "cbd", "65-85", link="log").loglik

    assert loglik(1) == approx(loglik(150))


def test_ages_serve_in_place_of_dates(fund):
    rows = [["entry age", "exit age", "died"], [60.5, 62.25, True], [61, 61.5, False]]
    found = fund("EXPOSURE", fund("MEMBERS", rows), 2010)
    assert fund.frame(found, "exposures")[2010].to_dict() == {60: 0.5, 61: 1.5, 62: 0.25}
    assert "no dates" in fund.warnings(found)


@pytest.mark.parametrize(
    ("row", "warning", "years", "deaths"),
    [
        (DIED, "overlaps another spell", 5, 1),
        ([1, "M", "1950-03-01", "2014-01-01", "2016-01-01", 0], "overlaps another spell", 6, 1),
        ([1, "M", "1950-03-01", "2020-01-01", "2021-01-01", 0], "runs on after the member's death", 5, 1),
        ([1, "M", "1950-03-01", "2013-01-01", "2014-01-01", 1], "only the last death counts", 6, 1),
        ([1, "F", "1940-03-01", "2015-01-01", "2016-01-01", 1], "taken as different lives", 6, 2),
        ([2, "F", "1950-03-01", "2017-05-01", "2017-05-01", 1], "a death with no time at risk", 5, 2),
        ([2, "F", "1950-03-01", "2017-05-01", "2016-05-01", 1], "1 bad row left out, with 1 death", 5, 1),
        ([2, "F", "1890-03-01", "2015-01-01", "2016-01-01", 0], "above age 115", 6, 1),
    ],
)
def test_awkward_rows_are_reported(fund, row, warning, years, deaths):
    found = fund("EXPOSURE", fund("MEMBERS", [HEADERS, DIED, row]), None, None, "bad_rows=skip")
    assert warning in fund.warnings(found) and len(fund.frame(found, "queries"))
    assert [fund("GET", found, "summary", key) for key in ("exposure", "deaths")] == approx([years, deaths])
    recorded, *parts = (number for _, number in fund("GET", found, "reconciliation"))
    assert recorded == sum(parts) == 1 + row[-1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([2, "F", "1950-03-01", "2017-05-01", "2016-05-01", 0], "Row 3: the exit is before the entry"),
        ([2, "F", "2050-03-01", "2015-05-01", "2016-05-01", 0], "Row 3: the entry is before the birth"),
        ([2, "F", None, "2015-05-01", "2016-05-01", 0], "Row 3: the date of birth is blank"),
        ([2, "F", "1950-03-01", "2015-05-01", None, 1], "Row 3: the exit is blank"),
        ([2, "F", "1950-03-01", "2015-05-01", "2019-02-30", 0], "'2019-02-30' in row 3"),
        ([2, "F", "1950-03-01", "2015-05-01", "2016-05-01", 2], "dead=D"),
        ([2, "F", "1950-03-01", "2015-05-01", None, 0], "end: is needed"),
        ([2, "F", "1950-03-01", None, "2016-05-01", 0], "start: is needed"),
    ],
)
def test_bad_rows_are_refused(fund, row, message):
    assert message in fund.reason("EXPOSURE", fund("MEMBERS", [HEADERS, DIED, row]))


@pytest.mark.parametrize("left", [None, "9999-12-31", 2958465, 99991231, "2150-12-31", "NULL", "-", 0])
def test_a_member_who_is_still_there(fund, left):
    members = fund("MEMBERS", [HEADERS, DIED, [2, "F", "1950-03-01", "2018-01-01", left, 0]])
    assert fund("GET", fund("EXPOSURE", members, None, 2020), "summary", "exposure") == approx(8)


def test_a_death_after_leaving_is_accounted_for(fund):
    rows = [[*HEADERS[:5], "date of death"], [*DIED[:5], "2022-01-01"], [2, *DIED[1:4], None, "2016-01-01"]]
    found = fund("EXPOSURE", fund("MEMBERS", rows))
    counts = dict(fund("GET", found, "reconciliation"))
    assert [counts[key] for key in ("in the records", "after the member's exit", "counted")] == [2, 1, 1]
    assert "is not counted" in fund.warnings(found)


def test_spells_that_include_their_last_day(fund):
    years = ([1, "M", "1950-03-01", f"{year}-01-01", f"{year}-12-31", 0] for year in (2015, 2016))
    members = fund("MEMBERS", [HEADERS, *years])
    assert "exit_day=included" in fund.warnings(fund("EXPOSURE", members))
    whole = fund("EXPOSURE", members, None, None, "exit_day=included")
    assert fund("GET", whole, "summary", "exposure") == approx(2) and fund.warnings(whole) == "None."


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda rows: rows, "None."),
        (lambda rows: rows.assign(entry=rows["entry"] - 10), "a later start"),
        (lambda rows: rows.assign(exit=rows["exit"] + 0.5 * (1 - rows["died"])), "an earlier end"),
        (lambda rows: rows.assign(birth=rows["birth"] // 1), "born on 1 January"),
        (lambda rows: rows.assign(exit=rows["exit"] // 1 + 1), "Every death is on 1 January"),
        (
            lambda rows: rows.assign(entry_age=(rows["entry"] - rows["birth"]) // 1).drop(columns="birth"),
            "last birthday",
        ),
    ],
)
def test_records_that_would_bias_a_study_get_a_warning(change, warning):
    assert warning in (" ".join(xlmort.exposure(xlmort.read_members(change(records()))).warnings) or "None.")


@pytest.mark.parametrize("name", ["plain.csv", "packed.csv.gz", "german.csv", "columns.parquet"])
def test_files_give_what_the_range_gives(fund, name):
    rows, path = records()[:200].copy(), fund.caller.folder / name
    for column in ("birth", "entry", "exit"):
        rows[column] = pd.Timestamp("2000-01-01") + pd.to_timedelta(((rows[column] - 2000) * 365).round(), "D")
    if name.endswith("parquet"):
        pytest.importorskip("pyarrow")
        rows.to_parquet(path)
    else:
        rows.to_csv(path, index=False, **(GERMAN if name == "german.csv" else {}))
    serials = {column: (rows[column] - pd.Timestamp("1899-12-30")).dt.days for column in ("birth", "entry", "exit")}
    from_file, from_range = (
        fund("GET", fund("EXPOSURE", fund("MEMBERS", source), None, None, "weight=pension"), "exposures")
        for source in (name, cells(rows.assign(**serials)))
    )
    assert from_file == from_range


@pytest.mark.parametrize(("without_exit", "is_warned"), [(450, True), (60, False)])
def test_survivors_who_have_no_time_at_risk(without_exit, is_warned):
    survivors = [[65.25, 65.25, 0]] * without_exit + [[63.25, 66.5, 0]] * (450 - without_exit)
    members = xlmort.read_members([["entry_age", "exit_age", "died"], *survivors, *[[63.25, 65.75, 1]] * 50])
    warnings = " ".join(xlmort.exposure(members, 2020).warnings)
    assert ("no time at risk" in warnings) == is_warned
    assert ("450 of 500 rows have no time at risk, and all others died" in warnings) == is_warned


def test_years_without_deaths_are_no_alarm_among_a_few_lives():
    def warnings(lives, deaths):
        rows = [["birth", "entry", "exit", "died"]]
        rows += [[1940.3, 2015, 2015.1 + i / 1000 if i < deaths else 2020, int(i < deaths)] for i in range(lives)]
        return " ".join(xlmort.exposure(xlmort.read_members(rows)).warnings)

    assert "Nobody dies" not in warnings(12, 2) and "Nobody dies after" in warnings(120, 20)
