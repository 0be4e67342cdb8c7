"""How well each graduation forecasts small countries: fitted to 1996-2007 at ages 50-89, and scored on 2008-2019."""

import numpy as np
import pandas as pd
from measuring import population
from threadpoolctl import threadpool_limits

import xlmort
from xlmort.graduation.graduate import METHODS

COUNTRIES = ("ISL", "LUX", "IRL", "NOR", "DNK", "FIN")
REFERENCE = ("FRATNP", "DEUTW", "GBRTENW", "NLD", "BEL", "SWE")
AGES, FITTED, SCORED = "50-89", "1996-2007", "2008-2019"


def tables(data, reference):
    yield "lc", "", xlmort.project(xlmort.fit(data, "lc", AGES, FITTED))
    for method in METHODS:
        fit = xlmort.graduate(data, method, None if method == "local" else reference, AGES, FITTED)
        yield method, "", (table := xlmort.project(fit))
        if method != "brass":
            yield method, "steady", xlmort.project(fit, components=1, orders=["0,1,0"])
            yield method, "reference's", xlmort.apply(table, xlmort.improvement(reference), 2007)


def scores():
    for sex in ("female", "male"):
        pool = xlmort.pool([population(country, sex) for country in REFERENCE])
        reference = xlmort.project(xlmort.fit(pool, "lc", AGES, "1975-2007"))
        for country in COUNTRIES:
            later = population(country, sex).cut(AGES, SCORED)
            for method, trend, table in tables(population(country, sex), reference):
                q = np.asarray(xlmort.q(table, np.array(later.ages)[:, None], np.array(later.years)[None, :]))
                ratios = (later.died / (-np.log1p(-q) * later.exposed))[later.died > 0]
                is_warned_of = any("implausible" in warning for warning in table.warnings)
                yield method, trend, np.sqrt(np.mean(np.log(ratios) ** 2)), is_warned_of and trend != "reference's"


if __name__ == "__main__":
    with threadpool_limits(1):
        found = pd.DataFrame(scores(), columns=["method", "trend", "error", "warned"])
    print(found.groupby(["method", "trend"], sort=False).agg({"error": ["mean", "max"], "warned": "sum"}).round(3))
