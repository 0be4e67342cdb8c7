"""Each way of getting an index on the scheme's paths passes, and each way of missing them is caught."""

import dataclasses
import functools

import pandas as pd
import pytest

import xlmort
from support.simulated import neighbour, population, static_table, trend_fit
from xlmort.core.warnings import collecting

MEMBERS = xlmort.read_members(pd.DataFrame({"sex": ["M", "F"], "age": 70, "pension": 1000}))


def table(fit, paths=50, **options):
    return xlmort.close(xlmort.project(fit, None, paths, **options))


def both(first, second, **options):
    couple = xlmort.couple(first, second, **options)
    return [table(couple, population=number) for number in (1, 2)]


@functools.cache
def other_trend():
    return xlmort.fit(population(3, 1e6), "lc")


@functools.cache
def spread(seed=1, model="lc"):
    return xlmort.spread(neighbour(seed), trend_fit(model) if model else other_trend())


def combined(fits, weights=None, **options):
    return xlmort.combine([table(fit) for fit in fits], weights, **options)


def spreads():
    return combined([spread(), spread(model="cbd")], [2, 1])


def forecast(lives=None):
    country = population(lives=1e6)
    return xlmort.forecast(neighbour(1, lives), country, paths=50) if lives else xlmort.forecast(country, paths=50)


def improved(fit):
    return xlmort.apply(static_table(), xlmort.taper(xlmort.improvement(xlmort.project(fit, None, 50)), 108), 2019)


def swap(own, index, **options):
    male, female = own if isinstance(own, list) else (own, own)
    valuation = xlmort.liability(MEMBERS, male, female, 0.02, 2020, frequency=1, deaths="random")
    return xlmort.swap(valuation, index=index, **options)


def index_warnings(own, index, **options):
    with collecting():
        return [each for each in swap(own, index, **options).warnings if "index" in each]


SAME = {
    "a spread and its reference": lambda: (table(spread()), table(xlmort.fit(population(lives=1e6), "lc"))),
    "a base table": lambda: (improved(spread()), table(trend_fit())),
    "a couple for each": lambda: (both(spread(), spread(2, None)), both(trend_fit(), other_trend())),
    "a couple of the two": lambda: both(xlmort.fit(neighbour(1), "lc"), trend_fit(), link="cointegrated"),
    "a couple of two spreads": lambda: both(spread(), spread(2)),
    "combinations": lambda: (spreads(), combined([trend_fit(), trend_fit("cbd")], [2, 1])),
    "two spreads from the index": lambda: (combined([spread(), spread(2)]), table(trend_fit())),
    "jumps in both": lambda: (table(spread(), jumps="5%|20%"), table(trend_fit(), jumps="5%|20%")),
}
SAME_TREND = {
    "a base table": lambda: (improved(trend_fit()), table(trend_fit())),
    "a spread with no factors": lambda: (
        table(xlmort.spread(neighbour(1), trend_fit(), "lilee", factors=0)),
        table(trend_fit()),
    ),
    "a thin forecast": lambda: (forecast(100), forecast()),
}
OTHER = {
    "one seed": lambda: (table(spread()), table(trend_fit(), seed=2)),
    "the same options": lambda: (table(spread(), uncertainty="coefficients"), table(trend_fit())),
    "Fit the scheme as a MORT_SPREAD": lambda: (table(xlmort.fit(neighbour(1), "lc")), table(trend_fit())),
    "Use MORT_PROJECT of a MORT_SPREAD": lambda: (forecast(1e4), forecast()),
    "cannot be tied": lambda: (table(spread()), forecast()),
    "a MORT_FORECAST of that forecast's reference": lambda: (forecast(100), table(trend_fit())),
    "the same option jumps": lambda: (table(spread(), jumps="5%|20%"), table(trend_fit())),
    "weights and method": lambda: (combined([spread(), spread(model="cbd")], method="average"), table(trend_fit())),
    "Join the references": lambda: (both(spread(), spread(2, None)), [table(trend_fit()), table(other_trend())]),
    "Two spreads": lambda: (table(spread()), table(spread(2))),
    "the same weights": lambda: (spreads(), combined([trend_fit(), trend_fit("cbd")], [1, 1])),
}


@pytest.mark.parametrize("case", SAME)
def test_an_index_on_the_same_paths_passes(case):
    assert not index_warnings(*SAME[case]())


@pytest.mark.parametrize("case", SAME_TREND)
def test_a_scheme_with_the_trend_of_the_index_warns_until_that_is_confirmed(case):
    tables = SAME_TREND[case]()
    (warning,) = index_warnings(*tables)
    assert "same_trend=true" in warning and len(warning) < 254
    assert not index_warnings(*tables, same_trend=True)


def test_a_needless_confirmation_warns():
    for index in (table(trend_fit()), None):
        (warning,) = index_warnings(table(spread()), index, same_trend=True)
        assert "no effect" in warning


def test_an_index_that_mixes_populations_warns_unless_it_is_their_average():
    references = [trend_fit(), xlmort.fit(dataclasses.replace(population(3, 1e6), name="other"), "lc")]
    own = [xlmort.spread(neighbour(1), each) for each in references]
    (warning,) = index_warnings(combined(own), combined(references))
    assert "method=average" in warning and len(warning) < 254
    assert not index_warnings(combined(own, method="average"), combined(references, method="average"))


@pytest.mark.parametrize("remedy", OTHER)
def test_an_index_on_other_paths_gets_its_remedy(remedy):
    with collecting():
        found = [each for each in swap(*OTHER[remedy]()).warnings if "not on the paths" in each]
    assert found and all(remedy in each and len(each) < 254 for each in found)


def test_other_numbers_of_paths_are_refused():
    for paths in (0, 60):
        with pytest.raises(xlmort.MortError, match=f"index: has {paths} paths, and the valuation has 50"):
            swap(table(spread()), table(trend_fit(), paths))
    with pytest.raises(xlmort.MortError, match="the valuation's tables have no paths"):
        swap(static_table(), table(trend_fit()))
