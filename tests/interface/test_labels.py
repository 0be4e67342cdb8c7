import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import xlmort
from support.python_examples import CALCULATING, FUNCTIONS, arguments_of, call
from support.simulated import generational_table, static_table
from xlmort.core.broadcasting import Values
from xlmort_workbooks.experience import fund

LIVES = pd.DataFrame({"age": [70, 50, 60], "rate": [0.01, 0.02, 0.03]}, [2, 0, 1])


def annuity(*arguments, **options):
    return xlmort.annuity(generational_table(20), *arguments, **options)


def one_by_one(ages, rates, **options):
    return [annuity(age, 2026, rate, **options) for age, rate in zip(ages, rates, strict=True)]


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([70, 60, 50], name="member"),
        pd.Index(["a", "a", "b"]),
        pd.MultiIndex.from_tuples([("x", 2), ("x", 1), ("y", 1)]),
        pd.date_range("2020-01-01", periods=3),
    ],
)
def test_a_series_gives_its_index(index):
    lives = LIVES.set_axis(index)
    found = annuity(lives.age, 2026, lives.rate)
    pd.testing.assert_series_equal(found, pd.Series(one_by_one(lives.age, lives.rate), index))


def test_series_are_paired_by_label_and_a_list_by_position():
    expected = pd.Series(one_by_one(LIVES.age, LIVES.rate), LIVES.index)
    pd.testing.assert_series_equal(annuity(LIVES.age, 2026, LIVES.rate.sort_index()), expected)
    pd.testing.assert_series_equal(annuity(LIVES.age, 2026, list(LIVES.rate)), expected)
    pd.testing.assert_series_equal(annuity(list(LIVES.age), 2026, LIVES.rate), expected)


@pytest.mark.parametrize(
    ("ages", "rates", "cause"),
    [
        (LIVES.age, LIVES.rate.set_axis([0, 1, 3]), "only one of them has 2, 3"),
        (LIVES.age, LIVES.rate[:1], "only one of them has 0, 1"),
        (LIVES.age.set_axis([0, 0, 1]), LIVES.rate.set_axis([0, 1, 0]), "repeated labels"),
        (LIVES[["age"]], LIVES[["rate"]].set_axis([4, 5, 6]), "only one of them has"),
    ],
)
def test_labels_that_do_not_match_are_refused(ages, rates, cause):
    with pytest.raises(xlmort.MortError, match=f"interest: does not have the same index as age: .*{cause}"):
        annuity(ages, 2026, rates)


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_list_of_stats_gives_columns_whatever_the_number_of_rows(rows):
    lives = LIVES[:rows]
    found = annuity(lives.age, 2026, list(lives.rate), stat=[0.05, "95%"])
    assert found.index.equals(lives.index) and list(found.columns) == [0.05, 0.95]
    assert found[0.95].tolist() == pytest.approx(one_by_one(lives.age, lives.rate, stat=0.95))


@pytest.mark.parametrize("rows", [1, 3])
def test_paths_and_figures_keep_the_labels_of_the_cases(rows):
    ages, table = LIVES.age[:rows], generational_table(20)
    paths = annuity(ages, 2026, 0.02, stat="paths")
    assert paths.columns.equals(ages.index) and paths.index.name == "path"
    assert paths[2].tolist() == pytest.approx(annuity(70, 2026, 0.02, stat="paths").tolist())
    for given in (ages, ages.to_frame()):
        figures = xlmort.indices(table, given, 2026)
        assert figures.index.equals(ages.index)
        assert figures.loc[2].tolist() == pytest.approx(xlmort.indices(table, 70, 2026).tolist())


def test_a_frame_gives_both_axes_and_a_series_follows_the_one_that_it_matches():
    ages = pd.DataFrame({"his": [70, 50, 60], "hers": [68, 48, 58]}, LIVES.index)
    down = annuity(ages, 2026, LIVES.rate.sort_index())
    assert down.index.equals(ages.index) and down.columns.equals(ages.columns)
    assert down["hers"].tolist() == pytest.approx(one_by_one(ages.hers, LIVES.rate))
    across = annuity(ages, 2026, pd.Series({"hers": 0.03, "his": 0.01}))
    assert across["hers"].tolist() == pytest.approx(one_by_one(ages.hers, [0.03] * 3))
    turned = annuity(ages, 2026, 0.02, defer=(70 - ages).iloc[::-1, ::-1])
    assert turned.loc[0, "hers"] == pytest.approx(annuity(48, 2026, 0.02, 22))
    with pytest.raises(xlmort.MortError, match="matches both"):
        annuity(pd.DataFrame([[60, 61], [62, 63]]), 2026, pd.Series([0.01, 0.02]))


def test_a_series_makes_a_grid_with_a_row_or_a_column():
    rates = pd.Series({"low": 0.01, "high": 0.03})
    by_row = annuity(LIVES.age, 2026, [[0.01, 0.03]])
    by_column = annuity([[70], [50], [60]], 2026, rates)
    both = annuity(LIVES[["age"]], 2026, rates)
    frames = annuity(LIVES[["age"]], 2026, rates.to_frame().T)
    assert by_row.index.equals(LIVES.index) and by_column.columns.equals(rates.index)
    for found in (both, frames):
        assert found.index.equals(LIVES.index) and found.columns.equals(rates.index)
    for found in (by_row, by_column, both, frames):
        assert found.iloc[:, 1].tolist() == pytest.approx(one_by_one(LIVES.age, [0.03] * 3))


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "category", "object", "string"])
def test_every_dtype_of_numbers_serves_and_a_missing_one_is_a_blank(dtype):
    lives = pd.DataFrame({"age": [70, 50], "term": [None, 10], "year": 2026}, ["a", "b"]).astype("Int64").astype(dtype)
    found = annuity(lives.age, lives.year, 0.02, term=lives.term)
    assert found.tolist() == pytest.approx([annuity(70, 2026, 0.02), annuity(50, 2026, 0.02, term=10)])
    with pytest.raises(xlmort.MortError, match=r"age: is blank.* row a"):
        annuity(lives.term, 2026, 0.02)


def test_columns_of_dates_serve_as_years_but_not_as_durations():
    days = pd.Series(pd.to_datetime(["2026-06-30", "2030-12-31"]), ["a", "b"])
    expected = pd.Series([annuity(65, "2026-06-30", 0.02), annuity(65, 2031, 0.02)], days.index)
    for given in (
        days,
        days.dt.tz_localize("Asia/Tokyo"),
        days.dt.date,
        days.astype(str),
        days.dt.strftime("%d %B %Y"),
    ):
        pd.testing.assert_series_equal(annuity(65, given, 0.02), expected)
    with pytest.raises(xlmort.MortError, match=r"year: is blank.* row b"):
        annuity(65, days.mask([False, True]), 0.02)
    with pytest.raises(xlmort.MortError, match=r"defer: needs a number.*not an array of timedelta"):
        annuity(65, 2026, 0.02, days - days["a"])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CALCULATING if FUNCTIONS[name].hints["return"] == Values])
def test_every_argument_of_every_value_function_gives_its_index(name):
    function, index = FUNCTIONS[name], pd.Index(["z", "a"])
    usual = {"defer": 1, "term": 5, "frequency": 2, "stat": "mean"} | arguments_of(name)
    arrays = [each for each in function.positional if function.annotations[each].is_array]
    assert arrays
    for argument in arrays:
        given = 0.02 if isinstance(usual[argument], xlmort.Curve) else usual[argument]
        found = call(name, **{argument: pd.Series(given, index)})
        assert found.index.equals(index), argument
        np.testing.assert_allclose(found.loc["a"], call(name, **{argument: given}))


def test_weights_are_paired_with_their_tables_by_label():
    tables = pd.Series({"heavy": static_table(), "light": static_table(0.5)})
    mixed = xlmort.combine(tables, pd.Series({"light": 3, "heavy": 1}))
    assert xlmort.q(mixed, 65) == xlmort.q(xlmort.combine(list(tables), [1, 3]), 65)


MEMBERS = pd.DataFrame({"sex": [*"MFMF"], "age": [65, 80, 70, 90], "pension": [100, 200, 300, 400]})


def value(frame, **options):
    return xlmort.liability(xlmort.read_members(frame), static_table(), static_table(), 0.02, 2026, **options)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(4),
        pd.Index([7, 5, 3, 2]),
        pd.Index([0, 1, 0, 1]),
        pd.Index([*"abcd"], name="line"),
        pd.MultiIndex.from_product([["x", "y"], [1, 2]]),
    ],
)
def test_a_valuation_of_a_frame_without_ids_lines_up_with_it(index):
    frame = MEMBERS.set_axis(index)
    valuation = value(frame)
    expected = frame.pension * xlmort.annuity(static_table(), frame.age, None, 0.02)
    for item in (valuation.members, valuation.lives, valuation.benefits):
        assert frame.assign(found=item["value"]).found.tolist() == pytest.approx(expected.tolist())
    assert valuation.source.members.index.equals(index)


def warnings_of(action):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        action()
    return [str(each.message) for each in raised]


@pytest.mark.parametrize(
    ("ids", "index", "is_risky"),
    [
        ([3, 2, 1, 0], range(4), True),
        ([1, 2, 3, 4], range(4), True),
        ([1, 3, 5, 7], [0, 2, 4, 6], True),  # filtered from a longer frame
        ([1, 2, 8, 9], [0, 1, 0, 1], True),
        ([*"badc"], [*"abcd"], True),
        ([0, 1, 2, 3], range(4), False),
        ([*"abcd"], [*"abcd"], False),
        ([*"wxyz"], range(4), False),
        ([101, 102, 103, 104], range(4), False),
        ([1, 2, 3, 4], pd.MultiIndex.from_product([["x", "y"], [1, 2]]), False),
    ],
)
def test_ids_label_the_members_with_a_warning_if_they_look_like_the_frames_labels(ids, index, is_risky):
    frame = MEMBERS.assign(ID=ids).set_axis(index)
    valuation = value(frame, frequency=1)
    expected = (frame.pension * xlmort.annuity(static_table(), frame.age, None, 0.02)).tolist()
    assert valuation.members.loc[ids, "value"].tolist() == pytest.approx(expected)
    assert valuation.get("members", ids[0]) == pytest.approx(expected[0])
    members = valuation.source
    for owner, item in ((valuation, "members"), (valuation, "lives"), (valuation, "benefits"), (members, "members")):
        raised = warnings_of(partial(getattr, owner, item))
        assert ["set_index('ID')" in each for each in raised] == [True] * is_risky
        assert warnings_of(partial(owner.get, item)) == raised
        assert not warnings_of(partial(owner.get, item, ids[0]))
    assert not warnings_of(lambda: (valuation.total(), valuation.groups, valuation.summary))
    assert not valuation.warnings

    indexed = frame.set_index("ID")
    valuation = value(indexed)
    assert not warnings_of(lambda: valuation.members)
    assert indexed.assign(found=valuation.members["value"]).found.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ages", "warns"), [([65, 80, 70, 90], False), ([61, 75, 66, 85], False), ([65, 80, 60, 90], True)]
)
def test_ages_that_contradict_the_births_get_a_warning(ages, warns):
    frame = MEMBERS.assign(age=ages, birth=["1960-03-01", "1945-12-01", "1955-06-30", "1935-09-09"])
    expected = ["In 1 row, age and birth disagree. The first is row 2"] * warns
    assert [each.partition(". The dates")[0] for each in xlmort.read_members(frame).warnings] == expected
    assert xlmort.read_members(frame, age="none").warnings == xlmort.read_members(frame, birth="none").warnings == ()


@pytest.mark.parametrize("drop", [True, False])
@pytest.mark.parametrize("ids", [[*"wxyz"], [*"3124"], [10**17 + each for each in range(4)]])
def test_ids_that_are_the_index_stay_so(ids, drop):
    frame = MEMBERS.assign(id=ids).set_index("id", drop=drop)
    valuation = value(frame)
    assert valuation.members.index.equals(frame.index)
    assert valuation.get("members", ids[1], "age") == 80


@pytest.mark.parametrize("copies", [1, 20_000])
def test_bad_rows_and_messages_name_the_frames_labels(copies):
    frame = pd.concat([MEMBERS] * copies).astype(object).set_axis(range(100, 100 + 4 * copies))
    frame.loc[101, "age"] = "old"
    members = xlmort.read_members(frame)
    assert members.bad_rows.index.tolist() == members.bad_rows["id"].tolist() == [101]
    assert "row 101: 'old' in row 101, column age" in members.warnings[0]
    if copies == 1:
        with pytest.raises(xlmort.MortError, match="Row 101"):
            value(frame)
        valuation = value(frame, bad_rows="skip")
        assert valuation.bad_rows.index.tolist() == [101]
        assert frame.assign(found=valuation.members["value"]).found.isna().tolist() == [False, True, False, False]


def test_a_lifes_rows_are_added_up():
    frame = pd.concat([MEMBERS[:1], MEMBERS[:2].assign(pension=50)]).assign(id=[9, 9, 8])
    valuation = value(frame)
    assert valuation.lives["pension"].to_dict() == {9: 150, 8: 50}
    assert valuation.get("members", 9) == pytest.approx(valuation.members["value"][:2].sum())


def test_queries_have_the_frames_labels_in_its_order():
    records = fund.members(200).set_axis(np.arange(200)[::-1] * 10)
    records.loc[[50, 1500], "birth"] = pd.NaT
    queries = xlmort.exposure(xlmort.read_members(records), end=2025, bad_rows="skip").queries
    assert queries.index.tolist() == [1500, 50]
    assert queries["id"].tolist() == records.loc[[1500, 50], "id"].tolist()
