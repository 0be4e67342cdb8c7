"""The item `dynamics_tests`: whether each index's past supports the process that projects it."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.result import with_value_column
from xlmort.timeseries import hypothesis_tests as tests
from xlmort.timeseries.varima import Order

SIGNIFICANCE = 0.05

_COLUMNS = ["test", "null hypothesis", "statistic", "p-value", "verdict", "process", "note"]
_DIFFERENCED = ("level", "difference", "second difference")


class IndexHistory(NamedTuple):
    """One index's past, and the process that was fitted to it. NaN marks a year that is left out."""

    name: str
    process: str  # in words
    residuals: Floats
    terms: int  # how many coefficients were estimated on its own past values and shocks
    order: Order | None = None  # None if it is not an ARIMA, which leaves out the tests for a unit root
    values: Floats = np.empty(0)
    is_detrended: bool = False  # by the model's constraints


class IndexPair(NamedTuple):
    """The same index in the two fits of a couple, over the same years."""

    name: str
    first: Floats
    second: Floats
    is_cointegrated: bool  # in the projection


Tested = IndexHistory | IndexPair


class _Test(NamedTuple):
    label: str
    null: str
    run: Callable[[], tests.Significance]
    if_rejected: str
    if_not: str


def numbered(subjects: Iterable[Tested], number: int) -> tuple[Tested, ...]:
    """With the number of their projection after their names, for a table that is made from several."""
    return tuple(each._replace(name=f"{each.name} ({number})") for each in subjects)


def dynamics_tests(subjects: Iterable[Tested]) -> pd.DataFrame:
    rows = []
    for subject in subjects:
        if isinstance(subject, IndexPair):
            process, each = "cointegrated" if subject.is_cointegrated else "correlated", [_cointegration(subject)]
        else:
            process, each = subject.process, [*_residual_tests(subject), *_unit_root_tests(subject)]
        for test in each:
            try:
                statistic, p_value, note = test.run()
                verdict = test.if_rejected if p_value < SIGNIFICANCE else test.if_not
            except tests.Untestable as reason:
                statistic, p_value, note, verdict = np.nan, np.nan, "", f"Not tested: {reason}"
            rows.append((f"{subject.name} {test.label}", test.null, statistic, p_value, verdict, process, note))
    return with_value_column(pd.DataFrame(rows, columns=_COLUMNS).set_index("test"), "p-value")


def _residual_tests(index: IndexHistory) -> Iterator[_Test]:
    yield _Test(
        "Ljung-Box",
        "The residuals are uncorrelated",
        partial(tests.ljung_box, index.residuals, index.terms),
        "Against: the residuals are autocorrelated",
        "Supports: no autocorrelation is found",
    )
    yield _Test(
        "Shapiro-Wilk",
        "The residuals are normal",
        partial(tests.shapiro_wilk, index.residuals),
        "Against: the residuals are not normal",
        "Supports: normality is not rejected",
    )


def _unit_root_tests(index: IndexHistory) -> Iterator[_Test]:
    """A test that fails to reject what the process denies is inconclusive, since both tests have little power."""
    if (order := index.order) is None:
        return
    for times, which in enumerate(_DIFFERENCED[: max(order.d, 1) + 1]):
        series, roots = np.diff(index.values, times), order.d - times
        trend = roots + order.constant > 1 or (index.is_detrended and not times)
        about = "about a trend" if trend else "about a mean"
        if roots > 0:
            adf = f"Against: the {which} seems stationary {about}", "Supports: a unit root is not rejected"
            kpss = f"Supports: the {which} is not stationary", "Inconclusive: stationarity is not rejected"
        else:
            adf = f"Supports: the {which} is stationary", "Inconclusive: a unit root is not rejected"
            kpss = f"Against: the {which} does not seem stationary", "Supports: stationarity is not rejected"
        is_persistent = roots == 0 and order.p > 0
        run: Callable[[], tests.Significance] = cache(partial(tests.dickey_fuller, series, trend, order.q > 0))
        # With the many lags that a persistent series needs, KPSS alone misses most unit roots.
        if is_persistent and not _rejects(run):
            kpss = kpss[0], "Inconclusive: neither ADF nor KPSS rejects"
        yield _Test(f"ADF {which}", f"The {which} has a unit root", run, *adf)
        run = partial(tests.kpss, series, trend, is_persistent)
        yield _Test(f"KPSS {which}", f"The {which} is stationary {about}", run, *kpss)


def _rejects(run: Callable[[], tests.Significance]) -> bool:
    try:
        return run().p_value < SIGNIFICANCE
    except tests.Untestable:
        return False


def _cointegration(pair: IndexPair) -> _Test:
    verdicts = "Against: the indices seem cointegrated", "Supports: no cointegration is found"
    if pair.is_cointegrated:
        verdicts = "Supports: the indices are cointegrated", "Inconclusive: no cointegration is found"
    run = partial(tests.engle_granger, pair.first, pair.second)
    return _Test("Engle-Granger", "The two indices are not cointegrated", run, *verdicts)
