"""Periods, years written only where they change, open ages, and ages in the last column."""

import openpyxl
import pytest

from support.forms import Sheet, as_range

AGES = range(60, 64)
PERIODS = {"2018/20": 0.02, "2019/21": 0.015, "2020/22": 0.01}
BY_PERIOD = {
    "a column": [["Age", "Period", "qx"], *([age, period, q] for period, q in PERIODS.items() for age in AGES)],
    "a column under another name": [
        ["REF", "Age", "qx"],
        *([period, age, q] for period, q in PERIODS.items() for age in AGES),
    ],
    "headers": [["Age", *PERIODS], *([age, *PERIODS.values()] for age in AGES)],
    "titles": [["Age", "qx"], *(row for period, q in PERIODS.items() for row in ([period], *([a, q] for a in AGES)))],
}


def rates(source, year=None, options=None):
    sheet = Sheet()
    return sheet(
        "GET", sheet("TABLE", as_range(source) if isinstance(source, list) else source, year, options), "rates"
    )


@pytest.mark.parametrize("period", ["2022/24", "2021 tot 2026", "2000-2004", "1999/01", "2010 to 2012"])
def test_one_period_is_only_a_label(period):
    found = rates([["Leeftijd", "Perioden", "Sterftekans"], *([f"{age} jaar", period, 0.01] for age in AGES)])
    assert found == [["age", "rate"], *([age, 0.01] for age in AGES)]


@pytest.mark.parametrize("layout", BY_PERIOD)
def test_the_middle_year_chooses_among_periods(layout):
    assert rates(BY_PERIOD[layout], 2020) == [["age", 2020], *([age, 0.015] for age in AGES)]
    for year in (None, 2018):
        assert "2021 for 2020/22" in Sheet().refusal("TABLE", as_range(BY_PERIOD[layout]), year)


def test_the_middle_year_chooses_among_sheets(tmp_path):
    book = openpyxl.Workbook()
    for period, q in (("2018-2020", 0.02), ("2019-2021", 0.015)):
        page = book.create_sheet(period)
        for age in AGES:
            page.append([age, q])
    book.save(tmp_path / "periods.xlsx")
    assert rates(str(tmp_path / "periods.xlsx"), 2020)[1] == [60, 0.015]


@pytest.mark.parametrize("layout", BY_PERIOD)
def test_deaths_of_several_years_together_are_refused(layout):
    source = as_range(BY_PERIOD[layout])
    assert "not for a single calendar year" in Sheet().refusal("DATA", source, source)


def test_a_period_that_sums_up_single_years_is_passed_over():
    years = {2019: 0.03, 2020: 0.02, 2021: 0.01, "2019-2021": 0.5}
    rows = [["Age", "Year", "qx"], *([age, year, q] for year, q in years.items() for age in AGES)]
    assert rates(rows)[:2] == [["age", 2019, 2020, 2021], [60, 0.03, 0.02, 0.01]]


def deaths(age, year, sex="Male"):
    return 5 * age + year - 2019 - 100 * (sex == "Female")


CELLS = [(year, sex) for year in (2019, 2020) for sex in ("Male", "Female")]
DEATHS = {
    "ages across, beside codes": [
        ["Deaths by Year, Sex and Age"],
        [None] * 4 + [f"{age} years" for age in AGES],
        *(
            [*[year if sex == "Male" else None] * 2, 1 + (sex == "Female"), sex, *(deaths(a, year, sex) for a in AGES)]
            for year, sex in CELLS
        ),
    ],
    "a list with no headers over its labels": [
        [None] * 5 + ["Deaths"],
        *(
            [year if (sex, age) == ("Male", 60) else None, "CH", "All", sex, f"{age} years", deaths(age, year, sex)]
            for year, sex in CELLS
            for age in AGES
        ),
    ],
    "a year above each table": [
        ["Age", "Deaths"],
        *(row for year in (2019, 2020) for row in ([year], *([age, deaths(age, year)] for age in AGES))),
    ],
    "ages after the years": [[2019, 2020, "Age"], *([deaths(age, 2019), deaths(age, 2020), age] for age in AGES)],
    "ages last, under no header": [[2019, 2020], *([deaths(age, 2019), deaths(age, 2020), age] for age in AGES)],
    "ages last in a list": [
        ["Deaths", "Year", "Age"],
        *([deaths(age, year), year, age] for year in (2019, 2020) for age in AGES),
    ],
}


@pytest.mark.parametrize("layout", DEATHS)
def test_layouts_of_deaths(layout):
    sheet, exposures = Sheet(), [["Age", 2019, 2020], *([age, 20_000, 21_000] for age in AGES)]
    found = sheet("GET", sheet("DATA", as_range(DEATHS[layout]), as_range(exposures), "male"), "deaths")
    assert found == [["age", 2019, 2020], *([age, deaths(age, 2019), deaths(age, 2020)] for age in AGES)]


def test_small_counts_before_the_ages_are_not_taken_for_them():
    sheet, counts = Sheet(), [[count, age] for count, age in zip((12, 9, 15, 14), AGES, strict=True)]
    data = sheet("DATA", as_range(counts), as_range([[age, 900] for age in AGES]), None, "year=2020")
    assert sheet("GET", data, "deaths")[1:] == [row[::-1] for row in counts]


@pytest.mark.parametrize("label", ["100+ years", "100 years or older", "100 or more years", "100+ Jahre", "Y_OPEN"])
def test_an_open_last_age(label):
    rows = [
        ["year", "age", "deaths", "population"],
        [2020, 98, 180, 600],
        [2020, 99, 170, 500],
        [2020, label, 160, 400],
    ]
    sheet = Sheet()
    data = sheet("DATA", as_range(rows))
    assert (sheet("GET", data, "summary", "ages"), sheet("GET", data, "exposures", 100)) == ("98-100+", 400)


def test_an_open_group_that_begins_earlier_in_some_years_is_left_out_of_them():
    sheet, rows = Sheet(), [["age", 2019, 2020], ["Y98", 30, 31], ["Y99", ":", 21], ["Y_OPEN", 60, 41]]
    exposures = [["age", 2019, 2020], ["Y98", 90, 91], ["Y99", ":", 61], ["Y_OPEN", 150, 91]]
    assert sheet("GET", sheet("DATA", as_range(rows), as_range(exposures)), "deaths")[-1] == [100, "", 41]


def test_the_first_header_may_say_what_the_years_are():
    rows = [["Exact age (years)", "Year of birth 1981", 1982], *([age, 0.01, 0.02] for age in AGES)]
    sheet = Sheet()
    assert sheet("Q", sheet("TABLE", as_range(rows)), 62, 1982 + 62) == 0.02
