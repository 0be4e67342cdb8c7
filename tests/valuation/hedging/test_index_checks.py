"""Each way of getting an index on the scheme's paths passes, and each way of missing them is caught."""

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


def combined(fits, weights):
    return xlmort.combine([table(fit) for fit in fits], weights)


def spreads():
    return combined([spread(), spread(model="cbd")], [2, 1])


def forecast(lives=None):
    country = population(lives=1e6)
    return xlmort.forecast(neighbour(1, lives), country, paths=50) if lives else xlmort.forecast(country, paths=50)


def improved(fit):
    return xlmort.apply(static_table(), xlmort.taper(xlmort.improvement(xlmort.project(fit, None, 50)), 108), 2019)


def swap(own, index):
    male, female = own if isinstance(own, list) else (own, own)
    return xlmort.swap(xlmort.liability(MEMBERS, male, female, 0.02, 2020, frequency=1, deaths="random"), index=index)


SAME = {
    "a spread and its reference": lambda: (table(spread()), table(xlmort.fit(population(lives=1e6), "lc"))),
    "a base table": lambda: (improved(spread()), table(trend_fit())),
    "a couple for each": lambda: (both(spread(), spread(2, None)), both(trend_fit(), other_trend())),
    "a couple of the two": lambda: both(xlmort.fit(neighbour(1), "lc"), trend_fit(), link="cointegrated"),
    "a couple of two spreads": lambda: both(spread(), spread(2)),
    "combinations": lambda: (spreads(), combined([trend_fit(), trend_fit("cbd")], [2, 1])),
    "a thin forecast": lambda: (forecast(100), forecast()),
}
OTHER = {
    "one seed": lambda: (table(spread()), table(trend_fit(), seed=2)),
    "the same options": lambda: (table(spread(), uncertainty="coefficients"), table(trend_fit())),
    "Fit the scheme as a MORT_SPREAD": lambda: (table(xlmort.fit(neighbour(1), "lc")), table(trend_fit())),
    "MORT_SPREAD from the index's fit": lambda: (forecast(1e4), forecast()),
    "Join the references": lambda: (both(spread(), spread(2, None)), [table(trend_fit()), table(other_trend())]),
    "Two spreads": lambda: (table(spread()), table(spread(2))),
    "the same weights": lambda: (spreads(), combined([trend_fit(), trend_fit("cbd")], [1, 1])),
}


@pytest.mark.parametrize("case", SAME)
def test_an_index_on_the_same_paths_passes(case):
    with collecting():
        assert not [each for each in swap(*SAME[case]()).warnings if "index" in each]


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
