import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.simulated import flat_table, makeham, population, projection, static_table
from xlmort import MortError


def force(table, stat=None, age=70, year=2040):
    return -np.log1p(-np.asarray(xlmort.q(table, age, year, stat)))


@pytest.fixture(scope="module")
def three():
    return [xlmort.close(projection(200, model)) for model in ("lc", "plat2", "cbd")]


def test_the_central_path_is_the_weighted_mean_of_the_log_forces(three):
    combined = xlmort.combine([three[0], None, three[1]], [3, np.nan, 1])
    assert force(combined) == approx(force(three[0]) ** 0.75 * force(three[1]) ** 0.25)
    assert (combined.paths, combined.is_closed, combined.warnings) == (200, True, ())


def owners(combined, tables):
    found = force(combined, "paths")
    return [int((found == force(table, "paths")).sum()) for table in tables]


def test_each_path_is_that_of_one_table_in_proportion_to_the_weights(three):
    assert owners(xlmort.combine(three, [0.5, 0.3, 0.2]), three) == [100, 60, 40]


def test_a_combination_of_combinations_keeps_every_table(three):
    inner = xlmort.adjust(xlmort.combine(three[:2]), 1.0)
    assert owners(xlmort.combine([inner, three[2]]), three) == approx([50, 50, 100], abs=10)


def test_the_average_is_taken_on_each_path_and_is_narrower(three):
    apart = [xlmort.adjust(three[0], 0.7), three[1]]
    averaged = xlmort.combine(apart, method="average")
    assert force(averaged, "paths") == approx(np.sqrt(force(apart[0], "paths") * force(apart[1], "paths")))
    assert xlmort.q(averaged, 70, 2040, "sd") < xlmort.q(xlmort.combine(apart), 70, 2040, "sd")


def test_tables_that_close_at_different_ages():
    combined = xlmort.combine([flat_table(0.1, range(106)), flat_table(0.4, range(20, 121))])
    assert combined.ages == range(20, 121)
    assert xlmort.q(combined, [105, 106], 2020).tolist() == approx([1 - np.exp(-np.sqrt(np.log(0.9) * np.log(0.6))), 1])


def test_model_risk_is_in_the_run_off_but_not_in_one_year(three):
    members = xlmort.read_members(pd.DataFrame({"sex": ["M"], "age": [65], "pension": [1000]}))

    def at_risk(table):
        valued = xlmort.liability(members, table, table, 0.02, 2020)
        return [xlmort.value_at_risk(valued, 0.95, horizon=horizon) for horizon in ("runoff", 1)]

    alone, mixed = (
        at_risk(three[0]),
        at_risk(xlmort.combine([xlmort.adjust(three[0], each) for each in (0.7, 1 / 0.7)])),
    )
    assert mixed[0] > 2 * alone[0]
    assert mixed[1] == approx(alone[1], rel=0.03)


def test_it_improves_a_base_table(three):
    combined = xlmort.combine([projection(200), projection(200, "plat2")])
    table = xlmort.apply(static_table(), xlmort.taper(xlmort.improvement(combined), 108), 2019)
    ratios = xlmort.q(combined, 70, 2040, "paths") / xlmort.q(combined, 70, 2019, "paths")
    assert np.asarray(xlmort.q(table, 70, 2040, "paths")) == approx(makeham()[70] * np.asarray(ratios))


def test_a_market_price_acts_on_each_shock_of_its_name(three):
    priced = xlmort.risk_neutral(xlmort.combine(three[:2]), prices=[0.2, 0.1, 0.3])
    assert list(priced.prices.index) == ["kappa1", "kappa2", "gamma"]
    each = xlmort.risk_neutral(three[0], prices=[0.2]), xlmort.risk_neutral(three[1], prices=[0.2, 0.1, 0.3])
    assert force(priced) == approx(np.sqrt(force(each[0]) * force(each[1])))
    quote = 0.95 * xlmort.q(priced, 70, 2040)
    calibrated = xlmort.risk_neutral(xlmort.combine(three), [["age", "year", "rate"], [70, 2040, quote]])
    assert xlmort.q(calibrated, 70, 2040) == approx(quote)


@pytest.mark.parametrize(
    ("tables", "weights", "message"),
    [
        (lambda: [None], None, "empty"),
        (lambda: [projection(), projection()], [1], "one for each"),
        (lambda: [projection(), projection()], [2, -1], "0 or more"),
        (lambda: [projection(), projection(50)], None, "table 1 has 200 and table 2 has 50"),
        (lambda: [projection(), flat_table(0.1, range(40))], None, "no age in common"),
        (lambda: [xlmort.fit(population(), "lc")], None, "item 1: needs a table, not a fit"),
    ],
)
def test_refusals(tables, weights, message):
    with pytest.raises(MortError, match=message):
        xlmort.combine(tables(), weights)


def test_warnings_of_unlike_tables():
    dropped, central = xlmort.combine([projection(), static_table()]).warnings
    assert dropped.startswith("Table 1 has no rates at the oldest ages")
    assert central.startswith("Table 2 has no paths")
