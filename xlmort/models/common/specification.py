"""The specification of an age-period-cohort model, and the named models from Lee-Carter to APCI.

docs/models.md gives each formula. `plat` and `plat2` are equations 3.1 and 3.2 of Plat (2009).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, get_args

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, shorten
from xlmort.core.methods import checked_method
from xlmort.core.pickling import Picklable

LinkName = Literal["log", "logit"]

# How an index weighs on each age: a function of the fitted ages, or "free" to have it estimated.
Loading = Callable[[Floats], Floats] | Literal["free"]


@dataclass(frozen=True)
class Model(Picklable):
    """Specify an age-period-cohort model of your own, to give to `fit` in place of a model's name.

        link(rate) = α(x) + Σ loading(x) κ(t) + loading(x) γ(t - x)

    `period` has a loading for each period index κ: a function of the fitted ages, or "free" to estimate it. `cohort` is
    the loading of the cohort effect γ, if there is one. Lee-Carter is `Model("lc", ["free"])`. The identifiability
    constraints are worked out from the terms.

    >>> import xlmort
    >>> model = xlmort.Model("level and slope", [lambda ages: ages**0, lambda ages: ages - ages.mean()])
    >>> xlmort.fit(xlmort.sample_data().pool, model, "60-89")
    <fit level and slope pool of 2 60-89 1971-2019>
    """

    name: str
    period: Sequence[Loading]
    cohort: Loading | None = None
    static: bool = True  # has α(x)
    trend: bool = False  # has β(x)(t - mean t), which then carries the drift
    link: LinkName = "log"
    walks: int | None = None  # how many period indices are random walks, the rest being AR(1); None for all
    cohort_drifts: bool = False  # γ is ARIMA(1,1,0) with drift, rather than a stationary AR(1)

    def __post_init__(self) -> None:
        def is_loading(given: object) -> bool:
            return callable(given) or (isinstance(given, str) and given == "free")

        valid = {
            "name": (isinstance(self.name, str), "text"),
            "period": (
                isinstance(self.period, list | tuple) and all(map(is_loading, self.period)),
                'a list of loadings, each a function of the ages or "free"',
            ),
            "cohort": (self.cohort is None or is_loading(self.cohort), 'a function of the ages, "free" or None'),
            "link": (isinstance(self.link, str) and self.link in get_args(LinkName), '"log" or "logit"'),
            "walks": (isinstance(self.walks, Integral | None), "a whole number or None"),
        }
        for name in ("static", "trend", "cohort_drifts"):
            valid[name] = isinstance(getattr(self, name), int | np.bool_), "True or False"
        for name, (is_valid, wanted) in valid.items():
            if not is_valid:
                raise MortError(f"{name}: needs {wanted}, not {shorten(repr(getattr(self, name)))}.")


Model.__init__ = checked_method(Model.__init__)  # type: ignore[method-assign]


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
