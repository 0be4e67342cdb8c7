"""The item source."""

import xlmort
from support.forms import as_xlsx

RATES = [["Our basis"], [None, "Women", None], ["Age", "lx", "qx"], [60, 900, 4.5], [61, 800, 5.5], [62, None, None]]


def test_a_table(tmp_path):
    (tmp_path / "basis.xlsx").write_bytes(as_xlsx(RATES))
    found = xlmort.read_table(tmp_path / "basis.xlsx", per=1000).source.to_dict()
    assert found.pop("sheet")
    assert found == {
        "file": "basis.xlsx",
        "title": "Our basis",
        "cells": "A4:A6|C4:C6",
        "header": "Women > qx",
        "unit": "q per 1,000",
        "sex": "female",
        "first": "age 60",
        "first figure": 4.5,
        "last": "age 61",
        "last figure": 5.5,
    }


def test_the_cells_shown_can_be_given_as_the_range():
    rows = [["Note"], [None, "Age", 60, 61, 62], ["x", 2019, 0.01, 0.02, 0.03], ["x", 2020, 0.04, 0.05, 0.06]]
    table = xlmort.read_table(rows)
    assert xlmort.read_table(rows, range=table.source["cells"]).rates().equals(table.rates())


def test_what_is_made_from_sources_shows_each_once():
    base = xlmort.read_table(RATES, 2020, per=1000)
    made = xlmort.apply(xlmort.adjust(base, 0.9), xlmort.improvement([[60, 0.01], [61, 0.0]]))
    assert made.source.loc["first figure"].to_dict() == {"table": 4.5, "scale": 0.01}


def test_a_population_has_a_column_for_each_source():
    rows = [["Age", "Year", "Deaths", "Exposure"], [60, 2020, 10, 1000], [61, 2020, 12, 900]]
    data = xlmort.read_data(rows)
    assert data.source.loc["header"].to_dict() == {"deaths": "Deaths", "exposures": "Exposure"}
    assert list(xlmort.pool([data, xlmort.read_data(rows)]).source) == [
        "deaths 1",
        "exposures 1",
        "deaths 2",
        "exposures 2",
    ]


def test_members_under_a_row_of_units():
    rows = [["Sex", "Age", "Pension"], ["M/F", "years", "CHF p.a."], ["M", 70, 1200], ["F", 72, 900]]
    members = xlmort.read_members(rows)
    assert (len(members.members), members.warnings) == (2, ())
    assert members.source[["cells", "first figure", "last figure"]].tolist() == ["A1:C4", 1200, 900]
    assert "CHF p.a." in members.source["unit"]
    rows[1][2] = "CHF per month"
    assert "pension" not in xlmort.read_members(rows).columns
