"""What the forecast's scorecard and its choice of design share: the cases, and how a forecast of one is scored.

A case is a country and sex at ages 55-89, known for the 30 years up to an origin.
"""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import population

import xlmort

POOL = ["AUT", "DNK", "GBRTENW", "FIN", "FRATNP", "DEUTW", "JPN", "NLD", "NOR", "ESP", "SWE", "CHE", "USA"]
COUNTRIES = [*POOL, "BEL", "IRL", "ISL", "LUX"]
ORIGINS, EARLY_ORIGINS = (1989, 1994, 1999, 2004, 2009), (1969, 1979, 1984)
WINDOW, LAST_YEAR, PATHS = 30, 2019, 500
AGES = np.arange(55, 90)

warnings.simplefilter("ignore", xlmort.MortWarning)


@functools.cache
def counts(country, sex):
    return population(country, sex).cut("55-89", None)


@functools.cache
def pool(sex, origin, without=None):
    years = range(origin - WINDOW + 1, origin + 1)
    members = [counts(country, sex) for country in POOL if country != without]
    return xlmort.pool([each.cut(None, years) for each in members if years.start in each.years])


class Case(NamedTuple):
    country: str
    sex: str
    origin: int

    @property
    def known(self):
        return counts(self.country, self.sex).cut(None, range(self.origin - WINDOW + 1, self.origin + 1))

    def actual(self, horizon):
        """The death rates that followed, or None if the data end too soon."""
        data, years = counts(self.country, self.sex), range(self.origin + 1, min(self.origin + horizon, LAST_YEAR) + 1)
        return data.cut(None, years).crude if years[-1] in data.years else None


def cases(origins=ORIGINS):
    every = (Case(country, sex, origin) for sex in ("male", "female") for origin in origins for country in COUNTRIES)
    return [case for case in every if case.origin - WINDOW + 1 in counts(case.country, case.sex).years]


def expectancy(forces):
    """Period life expectancy from 65 to 89, from forces at AGES down the first axis."""
    return np.exp(-np.cumsum(forces[10:34], axis=0)).sum(axis=0)


def forces_of(table, origin, horizon):
    return -np.log1p(-table.grid(range(55, 90), range(origin + 1, origin + horizon + 1))[..., 0])


def simulated(table, year):
    return np.asarray(xlmort.life_expectancy(table, 65, year, "paths", basis="period", term=24, method="curtate"))


def score(central, paths, actual):
    """`central` has the forces by age and year ahead, and `paths` the life expectancies in the last year."""
    low, high = np.quantile(paths, [0.05, 0.95])
    seen = expectancy(actual[:, -1])
    return {
        "rmse": np.sqrt(np.nanmean(np.log(central / np.where(actual > 0, actual, np.nan)) ** 2)),
        "bias": expectancy(central[:, -1]) - seen,
        "covered": float(low <= seen <= high),
        "above": float(seen > high),
        "score": high - low + 20 * max(low - seen, seen - high, 0),
    }


def scores(table, case, horizons):
    """A row for each horizon that the data reach."""
    for horizon in horizons:
        if (actual := case.actual(horizon)) is not None:
            ahead = actual.shape[1]
            found = score(forces_of(table, case.origin, ahead), simulated(table, case.origin + ahead), actual)
            yield {**case._asdict(), "horizon": horizon, **found}


def show(title, rows, by):
    groups = pd.DataFrame(rows).groupby(by, sort=False)
    means = groups[["rmse", "bias", "covered", "above", "score"]].mean().assign(cases=groups.size())
    formats = {"rmse": "{:.3f}", "bias": "{:+.2f}", "covered": "{:.0%}", "above": "{:.0%}", "score": "{:.2f}"}
    print(f"\n{title}\n{means.to_string(formatters={name: text.format for name, text in formats.items()})}", flush=True)
