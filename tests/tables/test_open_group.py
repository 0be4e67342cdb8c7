"""A last age such as "85 and over" stands for all older lives, by whatever route it comes."""

import numpy as np
import pytest

import xlmort

AGES = np.arange(60, 121)


def full_q(factor=1.0):
    return np.append(1 - np.exp(-factor * (0.0004 + 0.00002 * 1.1 ** AGES[:-1])), 1)


def survivors(factor=1.0):
    return 100_000 * np.cumprod(np.append(1, 1 - full_q(factor)[:-1]))


def expectancies(factor=1.0):
    alive = survivors(factor)
    return np.cumsum(alive[::-1])[::-1] / alive - 0.5


def annuity(age):
    alive = survivors()[age - 60 :]
    return (alive / alive[0] / 1.02 ** np.arange(len(alive))).sum()


def life_table(columns, open_age=85, factor=1.0, label="{}+"):
    n, ex = open_age - 60, expectancies(factor)
    figures = {
        "qx": [*full_q(factor)[:n], 1],
        "mx": [*-np.log1p(-full_q(factor)[:n]), 1 / ex[n]],
        "lx": survivors(factor)[: n + 1],
        "ex": ex[: n + 1].round(2),
        "curtate": (ex[: n + 1] - 0.5).round(2),
    }
    ages = [*range(60, open_age), label.format(open_age)]
    return [["age", *columns], *map(list, zip(ages, *(figures[name] for name in columns), strict=True))]


def exact(table, age=85, year=None):
    return xlmort.life_expectancy(table, age, year, method="exact")


@pytest.mark.parametrize("column", ["qx", "lx"])
@pytest.mark.parametrize(("open_age", "age"), [(85, 65), (85, 80), (100, 65), (100, 95)])
def test_the_table_is_continued_from_the_ages_before(column, open_age, age):
    table = xlmort.read_table(life_table([column], open_age, label="{} and over"))
    assert xlmort.annuity(table, age, None, 0.02) == pytest.approx(annuity(age), rel=0.02)
    (warning,) = table.warnings
    assert warning.startswith(f"{open_age}+ is an open age group") and "matched" not in warning


@pytest.mark.parametrize("columns", ["mx", "qx ex", "lx ex", "mx qx lx", "qx curtate", "ex mx qx lx"])
@pytest.mark.parametrize("across", [False, True])
def test_it_is_matched_to_the_groups_own_rate_or_expectancy(columns, across):
    rows = life_table(columns.split())
    table = xlmort.read_table(list(zip(*rows, strict=True)) if across else rows)
    assert exact(table) == pytest.approx(expectancies()[25], abs=0.005)
    assert xlmort.life_expectancy(table, 65) == pytest.approx(expectancies()[5], abs=0.01)
    assert "matched" in table.warnings[0]


@pytest.mark.parametrize("beside", ["ex", "nMx"])
def test_an_abridged_table_is_matched_too(beside):
    alive, ex = survivors()[:26:5], expectancies()[:26:5]
    lived, died = -np.diff(np.append(alive * ex, 0)), -np.diff(np.append(alive, 0))
    labels = [*(f"{age}-{age + 4}" for age in range(60, 85, 5)), "85+"]
    figures = zip(labels, died / alive, ex.round(1) if beside == "ex" else died / lived, strict=True)
    table = xlmort.read_table([["age", "nqx", beside], *map(list, figures)])
    assert exact(table) == pytest.approx(ex[-1], abs=0.05)


def test_each_sex_is_matched_to_its_own_expectancy():
    men, women = life_table(["qx", "ex"])[1:], life_table(["qx", "ex"], factor=0.7)[1:]
    header = ["age", "qx male", "ex male", "qx female", "ex female"]
    rows = [header, *([*one, *other[1:]] for one, other in zip(men, women, strict=True))]
    for sex, factor in (("male", 1), ("female", 0.7)):
        assert exact(xlmort.read_table(rows, sex=sex)) == pytest.approx(expectancies(factor)[25], abs=0.005)


def test_each_year_of_a_list_of_life_tables_is_matched():
    factors = {2018: 1, 2019: 0.8}
    rows = [["Utopia, Life tables (period 1x1), Males"], ["Year", "Age", "mx", "qx", "lx", "ex"]]
    rows += [[year, *row] for year, f in factors.items() for row in life_table(rows[1][2:], factor=f)[1:]]
    for year, factor in factors.items():
        assert exact(xlmort.read_table(rows, year)) == pytest.approx(expectancies(factor)[25], abs=0.005)


@pytest.mark.parametrize(("columns", "first"), [("year", 2018), ("birth", 1930)])
def test_each_column_of_a_grid_is_matched(columns, first):
    one, other = life_table(["mx"])[1:], life_table(["mx"], factor=0.8)[1:]
    rows = [["age", first, first + 1], *([*a, b[1]] for a, b in zip(one, other, strict=True))]
    table = xlmort.read_table(rows, rates="mu", columns=columns)
    year, basis = (first + 86, "cohort") if columns == "birth" else (first + 1, "period")
    value = xlmort.life_expectancy(table, 85, year, method="exact", basis=basis)
    assert value == pytest.approx(expectancies(0.8)[25], rel=1e-8)


def test_closing_keeps_the_continuation_unless_another_is_chosen():
    table = xlmort.read_table(life_table(["mx"]), rates="mu")
    assert xlmort.close(table).rates().equals(table.rates())
    assert xlmort.close(table).warnings == table.warnings
    for to_age in (110, 125):
        closed = xlmort.close(table, to_age=to_age)
        assert closed.ages[-1] == to_age
        assert xlmort.q(closed, 110) == pytest.approx(xlmort.q(table, 110), rel=1e-9)
    cut = xlmort.read_table(life_table(["mx"])[:-1], rates="mu")
    for choice in ({"method": "denuit"}, {"ages": "70-84"}, {"join": "level"}, {"ages": "75-84", "from_age": 85}):
        expected = xlmort.close(cut, **{"ages": "75-84", **choice})
        np.testing.assert_allclose(xlmort.close(table, **choice).rates(), expected.rates())


@pytest.mark.parametrize(("open_age", "label"), [(105, "{}+"), (110, "{}+"), (100, "{}")])
def test_other_tables_keep_their_rates(open_age, label):
    table = xlmort.read_table(life_table(["qx", "ex"], open_age, label=label))
    assert table.rates()["rate"].tolist() == [*full_q()[: open_age - 60], 1]
    assert table.warnings == ()


def test_too_few_ages_to_continue_from():
    table = xlmort.read_table([["age", "qx"], [84, 0.06], ["85+", 1]])
    assert "read as one year of age" in table.warnings[0]


def test_a_populations_rates_keep_their_open_group():
    rows = [["age", "deaths", "exposure"], *([age, 1e4 * m, 1e4] for age, m in life_table(["mx"])[1:])]
    table = xlmort.read_table(xlmort.read_data(rows, year=2019).rates)
    assert exact(table) == pytest.approx(expectancies()[25], rel=1e-8)


@pytest.mark.parametrize(("column", "label"), [("qx", "{}-99"), ("qx", "{}-120"), ("mx", "{}-110"), ("lx", "{}-120")])
def test_a_last_group_that_runs_to_the_end_of_life_is_open(column, label):
    table, expected = (xlmort.read_table(life_table([column], label=each)) for each in (label, "{}+"))
    assert exact(table, 65) == pytest.approx(exact(expected, 65))
    assert table.warnings == expected.warnings


def test_an_open_group_that_lost_its_plus_is_warned_of():
    table = xlmort.read_table(life_table(["qx"], label="{}"))
    assert len(table.warnings) == 1 and "label it 85+" in table.warnings[0]
    assert "ages 75-84 and from_age=85" in table.warnings[0]
    assert exact(xlmort.close(table, ages="75-84", from_age=85)) == pytest.approx(expectancies()[25], rel=0.04)
    assert not xlmort.read_table(life_table(["qx"], 100, label="{}")).warnings
