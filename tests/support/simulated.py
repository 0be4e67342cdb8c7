"""Populations with known parameters, and tables with known formulas."""

import functools

import numpy as np
import pandas as pd

import xlmort

AGES, YEARS = np.arange(50, 90), np.arange(1975, 2020)


def grid(values, ages=AGES, years=YEARS):
    return pd.DataFrame(np.broadcast_to(values, (len(ages), len(years))), pd.Index(ages, name="age"), years)


def rows(frame):
    """A frame as cells, with its labels."""
    return [
        [frame.index.name, *frame.columns.tolist()],
        *([i, *row] for i, row in zip(frame.index.tolist(), frame.to_numpy().tolist(), strict=True)),
    ]


def lee_carter(seed=0, drift=-0.02, volatility=0.02, years=YEARS):
    """α, β and κ, normalised as a fit reports them."""
    beta = 1.3 - 0.6 * (AGES - AGES[0]) / len(AGES)
    kappa = np.cumsum(drift + volatility * np.random.default_rng([seed, 1]).standard_normal(len(years)))
    return -5.2 + 0.095 * (AGES - 50), beta / beta.sum(), (kappa - kappa.mean()) * beta.sum()


def log_rates(seed=0, cohort=0.0, years=YEARS, **walk):
    alpha, beta, kappa = lee_carter(seed, years=years, **walk)
    return alpha[:, None] + np.outer(beta, kappa) + cohort * np.sin((years - AGES[:, None]) / 5)


def from_log_rates(eta, lives=1e5, seed=0, exact=False, years=YEARS, **options):
    exposures = lives * np.exp(-0.04 * (AGES[:, None] - 50)) * np.ones(len(years))
    expected = exposures * np.exp(eta)
    deaths = expected if exact else np.random.default_rng([seed, 2]).poisson(expected)
    return xlmort.read_data(grid(deaths, years=years), grid(exposures, years=years), **options)


@functools.cache
def population(seed=0, lives=1e5, cohort=0.0):
    return from_log_rates(log_rates(seed, cohort), lives, seed)


@functools.cache
def projection(paths=200, model="lc", seed=1):
    return xlmort.project(xlmort.fit(population(cohort=0.05), model), 2150, paths, seed=seed)


def makeham(a=0.00022, b=2.7e-6, c=1.124, ages=range(20, 131)):
    """The Standard Ultimate Life Table, unless other parameters are given."""
    x = np.array(ages)
    return pd.Series(-np.expm1(-a - b * c**x * (c - 1) / np.log(c)), pd.Index(x, name="age"), name="q")


@functools.cache
def static_table(factor=1.0):
    return xlmort.read_table(factor * makeham(ages=range(20, 111)))


@functools.cache
def generational_table(paths=0, factor=1.0):
    """Ages 20 to 110 in 1975 to 2150, with improvements that differ by age and year."""
    return xlmort.apply(static_table(factor), xlmort.taper(xlmort.improvement(projection(paths, "plat2")), 108), 2019)


def flat_table(q, ages=range(0, 121)):
    return xlmort.read_table(pd.Series(q, pd.Index(ages, name="age"), name="q"))


def reverting(seed, persistence=0.7, volatility=0.03, years=YEARS):
    """An AR(1), centred."""
    values, shocks = np.zeros(len(years)), volatility * np.random.default_rng([seed, 3]).standard_normal(len(years))
    for t in range(1, len(years)):
        values[t] = persistence * values[t - 1] + shocks[t]
    return values - values.mean()


@functools.cache
def neighbour(seed, lives=1e5, exact=False):
    """A population with the trend of `population()`, and a level and a reverting factor of its own."""
    loading = 1 + np.cos((AGES - 50) / 10 + seed)
    eta = log_rates() + 0.1 * np.sin(seed + AGES / 15)[:, None] + np.outer(loading, reverting(seed))
    return from_log_rates(eta, lives, seed, exact, name=f"country {seed}")


@functools.cache
def trend_fit(model="lc"):
    return xlmort.fit(population(lives=1e6), model)
