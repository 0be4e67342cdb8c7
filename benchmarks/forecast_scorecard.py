"""The scorecard of docs/verification.md: every model's errors, and whether its percentiles held. About 3 minutes."""

import functools

import numpy as np
import pandas as pd
from backtests import EARLY_ORIGINS, LAST_YEAR, PATHS, POOL, cases, pool, scores, show
from measuring import data_folder, population, seconds

import xlmort

FUND_DEATHS, FUND_YEARS = 50, 8  # deaths a year


@functools.cache
def trend(sex, origin, model):
    return xlmort.fit(pool(sex, origin), model)


def projected(fit):
    return xlmort.project(fit, LAST_YEAR + 1, PATHS, uncertainty="coefficients")


def alone(model):
    return lambda case: projected(xlmort.fit(case.known, model))


def spread(method, model):
    return lambda case: projected(xlmort.spread(case.known, trend(case.sex, case.origin, model), method))


def forecast(case, without=None):
    return xlmort.forecast(case.known, pool(case.sex, case.origin, without), paths=PATHS)


def of_a_fund(case):
    """A random sample of the country's latest deaths, on a pool without it."""
    known = case.known.cut(None, case.known.years[-FUND_YEARS:])
    share = FUND_DEATHS * FUND_YEARS / known.died.sum()
    deaths = np.random.default_rng(list(str(case).encode())).poisson(share * known.died)
    fund = xlmort.read_data(known.framed(deaths), share * known.exposures)
    return xlmort.forecast(fund, pool(case.sex, case.origin, case.country), paths=PATHS)


FORECASTS = {"forecast": forecast, "forecast alone": lambda case: xlmort.forecast(case.known, paths=PATHS)}
LEFT_OUT = {
    "forecast, left out of the pool": lambda case: forecast(case, case.country if case.country in POOL else None),
    "forecast of a fund": of_a_fund,
}
MODELS = {model: alone(model) for model in ("lc", "rh", "apc", "cbd", "m6", "m7", "m8", "plat2", "plat", "apci")}
MODELS |= {
    f"{method} on {model}": spread(method, model)
    for method, model in (
        ("svd", "plat2"),
        ("svd", "lc"),
        ("lilee", "lc"),
        ("saint", "lc"),
        ("saint", "apc"),
        ("saint", "apci"),
    )
}


def rows_of(methods, chosen, horizons):
    rows = []
    for name, method in methods.items():
        for case in chosen:
            try:
                rows += [{"method": name, **row} for row in scores(method(case), case, horizons)]
            except xlmort.MortError as refusal:
                print(f"{name}, {' '.join(map(str, case))}: {refusal}")
    return pd.DataFrame(rows)


def speed():
    """A forecast and an annuity's percentile on 5,000 paths, against the seven cells of study.py."""
    countries, swiss = [population(country, "male") for country in POOL], population("CHE", "male")
    base = xlmort.read_table(data_folder() / "tables/soa_xtbml/t34060.xml")

    def seven_cells():
        fit = xlmort.spread(swiss, xlmort.fit(xlmort.pool(countries), "plat2", "50-89", "1971-2009"))
        return xlmort.apply(base, xlmort.taper(xlmort.improvement(xlmort.project(fit, None, 5000)), 112), 2013)

    peer, ours = (
        seconds(lambda make=make: xlmort.annuity(make(), 65, 2026, 0.02, frequency=12, stat=0.95), 5)
        for make in (seven_cells, lambda: xlmort.forecast(swiss, xlmort.pool(countries)))
    )
    print(f"A forecast and a percentile take {ours:.2f} s, {ours / peer:.1f} times the seven cells.")


def main():
    speed()
    rows = rows_of(FORECASTS | LEFT_OUT, cases(), (15, 25, 5))
    show("By years ahead", rows, ["horizon", "method"])
    left_out = rows[(rows["horizon"] == 15) & (rows["method"] == "forecast, left out of the pool")]
    for by in ("country", "sex", "origin"):
        show(f"Each country left out of the pool, by {by}", left_out, by)
    show("From 2009", rows[(rows["horizon"] == 15) & (rows["origin"] == 2009)], "method")
    early = rows_of(FORECASTS | {"lc": MODELS["lc"]}, cases(EARLY_ORIGINS), (15,))
    show("From 1969, 1979 and 1984", early, "method")
    rows = rows_of(MODELS, cases(), (15, 25))
    show("The single models", rows, ["horizon", "method"])
    show("From 2009", rows[(rows["horizon"] == 15) & (rows["origin"] == 2009)], "method")


if __name__ == "__main__":
    main()
