"""The designs that were tried for MORT_FORECAST, and a choice among them that leaves out countries and origins.

It also estimates the constants of the wandering drift. About two minutes.
"""

import numpy as np
import pandas as pd
from backtests import PATHS, WINDOW, cases, expectancy, forces_of, pool, score, show, simulated
from scipy.optimize import minimize, nnls

import xlmort
from xlmort.forecasting.members import SMOOTHING
from xlmort.forecasting.wandering_drift import PERSISTENCE, covariances

HORIZON = 15
CHOSEN = ["apc", "smooth apci", "saint on apc", "saint on apci"]


def components(case):
    """Each candidate's log forces and simulated life expectancies."""
    data, reference, ahead = case.known, pool(case.sex, case.origin), case.actual(HORIZON).shape[1]
    fits = {model: xlmort.fit(data, model) for model in ("lc", "apc", "apci", "plat2")}
    fits["smooth apci"] = xlmort.fit(data, "apci", **SMOOTHING)
    for method, model in (("lilee", "lc"), ("saint", "apc"), ("saint", "apci")):
        fits[f"{method} on {model}"] = xlmort.spread(data, xlmort.fit(reference, model), method)

    def projected(fit, **options):
        return xlmort.project(fit, case.origin + ahead, PATHS, uncertainty="coefficients", **options)

    tables = {name: projected(fit) for name, fit in fits.items()}
    for name in CHOSEN:
        tables[f"{name}, actual"] = projected(fits[name], jump_off="actual")
        tables |= {f"{name}, {years}": projected(fits[name], lookback=years) for years in (15, 20)}
    tables["forecast"] = xlmort.forecast(data, reference, paths=PATHS)
    return {
        name: (np.log(forces_of(table, case.origin, ahead)), simulated(table, case.origin + ahead))
        for name, table in tables.items()
    }


def combined(found, names, weights=None, method="average"):
    """`weights` are by model, or by model and year ahead. Life expectancy is nearly linear in the log forces."""
    logs, paths = (np.array([found[name][part] for name in names]) for part in (0, 1))
    weights = np.full((len(names), HORIZON), 1 / len(names)) if weights is None else weights
    weights = weights[:, : logs.shape[-1]]
    owners = np.searchsorted(np.cumsum(weights[:-1, -1]), (np.arange(PATHS) + 0.5) / PATHS)
    mixed = paths[owners, np.arange(PATHS)] if method == "mixture" else weights[:, -1] @ paths
    return np.exp(np.einsum("mt,mxt->xt", weights, logs)), mixed


def error_products(found, names, actual):
    """The models' mean products of errors, by year ahead. Each case is scaled, so that small countries do not rule."""
    errors = np.nan_to_num([found[name][0] - np.log(np.where(actual > 0, actual, np.nan)) for name in names])
    products = np.einsum("mxt,nxt->tmn", errors, errors) / np.sqrt((errors**2).mean())
    return np.pad(products, ((0, HORIZON - len(products)), (0, 0), (0, 0)))


def stacked(products):
    """For each year ahead, the weights of least squares that are positive and sum to 1."""

    def weights(matrix):
        root = np.linalg.cholesky(matrix / matrix.trace() + 1e-10 * np.eye(len(matrix))).T
        found = nnls(np.vstack([root, np.full(len(root), 100)]), np.append(np.zeros(len(root)), 100))[0]
        return found / found.sum()

    return np.column_stack([weights(matrix) for matrix in products])


def designs(found, names, weights):
    central, paths = np.exp(found["forecast"][0]), found["forecast"][1]
    own_paths = combined(found, CHOSEN)
    centres = np.array([expectancy(np.exp(found[name][0][:, -1])) for name in CHOSEN])
    shift = expectancy(central[:, -1]) - expectancy(own_paths[0][:, -1])
    return {
        "equal weights on eight": combined(found, names),
        "stacked": combined(found, names, weights),
        "stacked, shrunk halfway": combined(found, names, (weights + 1 / len(names)) / 2),
        "four, paths shared out": combined(found, CHOSEN, method="mixture"),
        "four, paths averaged": own_paths,
        "four, from actual rates": combined(found, [f"{name}, actual" for name in CHOSEN]),
        "four, lookback 20": combined(found, [f"{name}, 20" for name in CHOSEN]),
        "four, lookback 15": combined(found, [f"{name}, 15" for name in CHOSEN]),
        "four, all three lookbacks": combined(found, [name + end for name in CHOSEN for end in ("", ", 20", ", 15")]),
        "forecast's centre, models' paths": (central, own_paths[1] + shift),
        "forecast, plus models' spread": (central, paths + np.resize(centres - centres.mean(), PATHS)),
        "forecast": (central, paths),
    }


def others(frame, case):
    """The rows of other countries, from other origins."""
    return (frame["country"] != case.country) & (frame["origin"] != case.origin)


def constants(origin):
    """By maximum likelihood on the 30 years to `origin`, for the level and for the slope in age."""
    levels, slopes = [], []
    for data in (case.known for case in cases([origin])):
        expected = data.exposed * (data.died.sum(axis=1) / data.exposed.sum(axis=1))[:, None]
        ratios = data.died.sum(axis=0) / expected.sum(axis=0)
        levels.append((np.log(ratios), data.died.sum(axis=0)))
        decades, expected = np.arange(len(expected))[:, None] / 10, expected * ratios
        decades = decades - (decades * expected).sum(axis=0) / expected.sum(axis=0)
        information = (expected * decades**2).sum(axis=0)
        slopes.append(((decades * (data.died - expected)).sum(axis=0) / information, information))

    def deviance(series, persistence, drift_sd, shock_sd):
        wandering, _, line = covariances(WINDOW, persistence)
        y, information = np.array(series).transpose(1, 0, 2)
        matrices = drift_sd**2 * wandering + line + np.eye(WINDOW) * (shock_sd**2 + 1 / information[:, None])
        return np.linalg.slogdet(matrices)[1].sum() + (y * np.linalg.solve(matrices, y[..., None])[..., 0]).sum()

    level = minimize(lambda u: deviance(levels, np.tanh(u[0]), *np.exp(u[1:])), [1.5, -4.6, -4], method="Nelder-Mead").x
    slope = minimize(lambda u: deviance(slopes, PERSISTENCE, *np.exp(u)), [-5.3, -5], method="Nelder-Mead").x
    names = ("persistence", "drift sd", "shock sd", "slope's drift sd", "slope's shock sd")
    return dict(zip(names, [np.tanh(level[0]), *np.exp(level[1:]), *np.exp(slope)], strict=True))


def main():
    print(pd.DataFrame({origin: constants(origin) for origin in (1979, 1989, 2009)}).round(4))
    chosen = [case for case in cases() if case.actual(HORIZON) is not None]
    found, labels = [components(case) for case in chosen], pd.DataFrame(chosen)
    names = [name for name in found[0] if "," not in name and name != "forecast"]
    products = np.array(
        [error_products(each, names, case.actual(HORIZON)) for each, case in zip(found, chosen, strict=True)]
    )
    rows = pd.DataFrame(
        {**case._asdict(), "design": name, **score(*design, case.actual(HORIZON))}
        for each, case in zip(found, chosen, strict=True)
        for name, design in designs(each, names, stacked(products[others(labels, case)].sum(axis=0))).items()
    )
    show("Each design. Stacked weights come from the other countries' other origins", rows, "design")
    for measure in ("score", "rmse"):
        best = {case: rows[others(rows, case)].groupby("design")[measure].mean().idxmin() for case in chosen}
        picked = rows[[best[row.country, row.sex, row.origin] == row.design for row in rows.itertuples()]]
        show(f"The design with the least {measure} on the other countries' other origins", picked, "design")
        show("Together", picked.assign(design="as picked"), "design")


if __name__ == "__main__":
    main()
