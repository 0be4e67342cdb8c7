"""Each coherent method against separate Lee-Carter: fitted to 1970-2004 at ages 50-89, and scored on 2005-2019."""

import pandas as pd
from measuring import population

import xlmort

POOL = ["AUT", "BEL", "DNK", "GBRTENW", "DEUTW", "FIN", "FRATNP", "ISL", "IRL", "LUX", "NLD", "NOR", "SWE", "CHE"]
SMALL = [country for country in POOL if country not in ("GBRTENW", "DEUTW", "FRATNP")]
SEXES, SPAN, PATHS = ("female", "male"), ("50-89", "1970-2004"), 1000


def models(data, pools, trends):
    """By method: the model and the backtest's options, for each sex. `trends` keeps the pools' fits."""

    def spreads(method, frailty=None, model="lc", **options):
        trend = {"frailty": "gamma", "variance": frailty} if frailty else {}
        key = (model, frailty)
        if key not in trends:
            trends[key] = [xlmort.fit(pool, model, *SPAN, **trend) for pool in pools]
        return [xlmort.spread(own, each, method, **options) for own, each in zip(data, trends[key], strict=True)]

    separate, li_lee = [xlmort.fit(own, "lc", *SPAN) for own in data], spreads("lilee")
    tables = [xlmort.project(each, 2019, PATHS, uncertainty="parameter") for each in trends["lc", None]]
    alone = {
        "separate Lee-Carter": separate,
        "common factor": spreads("lilee", factors=0),
        "lilee": li_lee,
        "lilee, intercept": spreads("lilee", intercept=True),
        "lilee, by SVD": spreads("lilee", by="svd"),
        "lilee, joint": spreads("lilee", joint=True),
        "svd": spreads("svd"),
        "saint": spreads("saint"),
        "saint, frailty 0.2": spreads("saint", frailty=0.2),
        "saint on plat2": spreads("saint", model="plat2"),
        "benchmark": [
            xlmort.spread(own.cut(SPAN[0], "1970-2019"), table, "benchmark")
            for own, table in zip(data, tables, strict=True)
        ],
    }
    couples = {
        "Lee-Carter, tied": xlmort.couple(*separate, gap=0.75, half_life=25),
        "Lee-Carter, error correction estimated": xlmort.couple(*separate, link="cointegrated"),
        "lilee, tied": xlmort.couple(*li_lee, gap=0.75, half_life=25),
    }
    return {name: [(fit, {}) for fit in fits] for name, fits in alone.items()} | {
        name: [(couple, {"population": number}) for number in (1, 2)] for name, couple in couples.items()
    }


def main():
    data = {country: [population(country, sex) for sex in SEXES] for country in POOL}
    pools = [xlmort.pool(each) for each in zip(*data.values(), strict=True)]
    rows, trends = [], {}
    for country in SMALL:
        for name, sexes in models(data[country], pools, trends).items():
            for sex, (model, options) in zip(SEXES, sexes, strict=True):
                scores = xlmort.backtest(model, 2004, to_year=2019, paths=PATHS, **options)
                rows.append((name, country, sex, scores.rmse, scores.bias, scores.coverage))
    found = pd.DataFrame(rows, columns=["method", "country", "sex", "rmse", "bias", "coverage"])
    separate = found[found["method"] == "separate Lee-Carter"].set_index(["country", "sex"])["rmse"]
    found["better"] = found["rmse"] + 1e-9 < found.join(separate.rename("theirs"), ["country", "sex"])["theirs"]
    means = {"rmse": "mean", "bias": "mean", "coverage": "mean", "better": "sum"}
    print(found.groupby(["sex", "method"], sort=False).agg(means).unstack("sex").round(3).to_string())


if __name__ == "__main__":
    main()
