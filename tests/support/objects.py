"""One small object of every kind, on simulated data."""

from functools import cache

import xlmort
from support.fake_excel_data import RATES, records
from support.simulated import makeham, neighbour, population

AWKWARD = "_$5 to $9 <b>&amp;"  # matplotlib would drop it from a legend, or read it as mathematics; a browser as HTML

_MAKERS = {
    "data": lambda: population(0, 1e5, 0.05),
    "small": lambda: neighbour(1, 2e4),
    "pool": lambda: xlmort.pool([made("data"), made("small")]),
    "exposure": lambda: xlmort.exposure(made("records")),
    "fit": lambda: xlmort.fit(made("data"), "lc"),
    "cohort fit": lambda: xlmort.fit(made("data"), "m7"),
    "apci": lambda: xlmort.fit(made("data"), "apci"),
    "spread": lambda: xlmort.spread(made("small"), made("fit"), "lilee"),
    "benchmark": lambda: xlmort.spread(made("small"), made("closed"), "benchmark"),
    "couple": lambda: xlmort.couple(made("fit"), xlmort.fit(made("small"), "lc")),
    "local": lambda: xlmort.graduate(made("small"), "local", None, "60-89", "2000-2019", bandwidth=9, degree=1),
    "whittaker": lambda: xlmort.graduate(made("small"), "whittaker", None, "60-75", "2010-2019"),
    "brass": lambda: xlmort.graduate(made("small"), "brass", made("closed"), "60-89", "2000-2019"),
    "static": lambda: xlmort.read_table(makeham(ages=range(20, 111)), 2019, name=AWKWARD),
    "undated": lambda: xlmort.read_table(RATES),
    "central": lambda: xlmort.project(made("fit"), 2060),
    "projected": lambda: xlmort.project(made("fit"), 2100, 50),
    "closed": lambda: xlmort.close(made("projected")),
    "extrapolated": lambda: xlmort.project(made("local"), 2040),
    "forecast": lambda: xlmort.forecast(made("data"), paths=50, to_year=2060),
    "combined": lambda: xlmort.combine([made("projected"), xlmort.project(made("cohort fit"), 2100, 50)]),
    "risk-neutral": lambda: xlmort.risk_neutral(made("closed"), prices=[0.2]),
    "scale": lambda: xlmort.improvement(made("projected")),
    "fitted scale": lambda: xlmort.improvement(made("whittaker")),
    "converged": lambda: xlmort.converge(made("apci"), 0.015),
    "coherence": lambda: xlmort.coherence(xlmort.project(made("spread"), 2060)),
    "model risk": lambda: xlmort.model_risk(
        [xlmort.adjust(made("static"), 1 + n / 9, n % 2) for n in range(5)],
        [60, 65, 70],
        2026,
        5,
        names=[AWKWARD, "b", "c", "d", "e"],
    ),
    "backtest": lambda: xlmort.backtest(made("fit"), 2012, paths=100),
    "records": lambda: xlmort.read_members(records()),
    "members": lambda: xlmort.read_members(
        [["sex", "age", "pension"], *(["mf"[n % 2], 62 + n, 1000 + 100 * n] for n in range(12))]
    ),
    "experience": lambda: xlmort.fit_experience(made("records"), made("static"), None, "region + s(pension)"),
    "surface experience": lambda: xlmort.fit_experience(made("records"), made("static"), None, "s(age, pension)"),
    "interactions": lambda: xlmort.fit_experience(made("records"), made("static"), None, "sex*region + sex:pension"),
    "financial backtest": lambda: xlmort.backtest(
        made("experience"), made("experience").study_data.period[-2], interest=0.02
    ),
    "curve": lambda: xlmort.read_curve([[1, 0.02], [5, 0.025], [10, 0.03]]),
    "increases": lambda: xlmort.read_increases([["name", "index", "cap"], ["lpi", 0.03, 0.025], ["cpi", 0.02, None]]),
    "valuation": lambda: xlmort.liability(made("members"), made("closed"), made("closed"), 0.02, "2025-12-31"),
    "swap": lambda: xlmort.swap(made("valuation"), premium=0.03, term=20),
    "static swap": lambda: xlmort.swap(made("static valuation"), premium=0.03),
    "static valuation": lambda: xlmort.liability(made("members"), made("static"), made("static"), 0.02, 2026),
}
KINDS = tuple(_MAKERS)


@cache
def made(kind):
    return _MAKERS[kind]()
