"""A model is a value: a link, age terms, a cohort term, and how its indices usually move."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats

LinkName = Literal["log", "logit"]

# How an index weighs on each age: a function of the fitted ages, or "free" to have it estimated.
Loading = Callable[[Floats], Floats] | Literal["free"]


@dataclass(frozen=True)
class Model:
    """link(rate) = α(x) + Σ loading(x) κ(t) + loading(x) γ(t - x). The constraints follow from the terms."""

    name: str
    period: Sequence[Loading]
    cohort: Loading | None = None
    static: bool = True  # has α(x)
    trend: bool = False  # has β(x)(t - mean t), which then carries the drift
    link: LinkName = "log"
    walks: int | None = None  # how many period indices are random walks, the rest being AR(1); None for all
    cohort_drifts: bool = False  # γ is ARIMA(1,1,0) with drift, rather than a stationary AR(1)


def level(ages: Floats) -> Floats:
    return np.ones_like(ages)


def slope(ages: Floats) -> Floats:
    return np.asarray(ages - ages.mean())


def curvature(ages: Floats) -> Floats:
    return np.asarray(slope(ages) ** 2 - ages.var())


def reversed_slope(ages: Floats) -> Floats:
    return -slope(ages)


def years_below_mean(ages: Floats) -> Floats:
    return np.maximum(reversed_slope(ages), 0)


def until(age: float) -> Loading:
    return lambda ages: age - ages


M8_AGE = 110  # our choice: above any age that is fitted in practice, so that the cohort effect fades but keeps its sign

MODELS = {
    model.name: model
    for model in (
        Model("lc", ["free"]),
        Model("rh", ["free"], level, cohort_drifts=True),
        Model("apc", [level], level, cohort_drifts=True),
        Model("cbd", [level, slope], static=False, link="logit"),
        Model("m6", [level, slope], level, static=False, link="logit"),
        Model("m7", [level, slope, curvature], level, static=False, link="logit"),
        Model("m8", [level, slope], until(M8_AGE), static=False, link="logit"),
        Model("plat", [level, reversed_slope, years_below_mean], level, walks=1),
        Model("plat2", [level, reversed_slope], level, walks=1),
        Model("apci", [level], level, trend=True),
    )
}
