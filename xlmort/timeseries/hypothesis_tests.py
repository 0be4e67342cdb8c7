"""Tests of a yearly series for autocorrelation, normality, a unit root and cointegration.

NaN marks a year that is missing. The series is never closed up over it, so a lag of 1 is always one year.
Importing statsmodels takes about a second, so each test imports it when it is run.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import count

FEWEST_VALUES = 15

_MOST_LAGS = 10
_MACKINNON_RANGE, _KPSS_RANGE = (0.001, 0.999), (0.01, 0.1)  # of the p-values that each table gives
_ROUNDING = 1e-7  # variation this small beside the series is not data


class Significance(NamedTuple):
    """A test's statistic and p-value, with a note on what it used."""

    statistic: float
    p_value: float
    note: str


class Untestable(Exception):
    """The series cannot be tested. The message says why."""


def ljung_box(residuals: Floats, terms: int) -> Significance:
    """Q = n (n + 2) Σ r(k)² / n(k), where n(k) is the number of pairs k years apart: n - k if no year is missing.

    `terms` is the number of AR and MA coefficients that were estimated. Each takes one degree of freedom.
    """
    from scipy.special import chdtrc
    from statsmodels.tsa.stattools import acf

    size, seen = len(_known(residuals, max(FEWEST_VALUES, 2 * (terms + 3)))), np.isfinite(residuals)
    lags = max(min(_MOST_LAGS, size // 5), terms + 3)
    pairs = np.array([(seen[lag:] & seen[:-lag]).sum() for lag in range(1, lags + 1)])
    if not pairs.all():
        raise Untestable("too few years are consecutive")
    correlations = acf(residuals, nlags=lags, fft=False, missing="conservative")[1:]
    statistic = size * (size + 2) * float((correlations**2 / pairs).sum())
    note = f"{size} residuals, {lags} lags, {lags - terms} degrees of freedom."
    return Significance(statistic, float(chdtrc(lags - terms, statistic)), note)


def shapiro_wilk(residuals: Floats) -> Significance:
    from scipy.stats import shapiro

    known = _known(residuals)
    statistic, p_value = shapiro(known / known.std())
    return Significance(float(statistic), float(p_value), f"{len(known)} residuals.")


def dickey_fuller(series: Floats, trend: bool, has_moving_average: bool = False) -> Significance:
    """The augmented Dickey-Fuller test, with a constant and perhaps a linear trend.

    BIC chooses too few lags to stand in for a moving average, so a series with one gets all of them.
    """
    _about_line(series, trend)
    return _unit_root(series, 1 + trend, "ct" if trend else "c", has_moving_average)


def engle_granger(first: Floats, second: Floats) -> Significance:
    """The Dickey-Fuller test on the residuals of the first series, regressed on the second and a constant.

    Mortality indices drift, so the second acts as a linear trend. The statistic then has the distribution of the
    Dickey-Fuller test with a trend.
    """
    both = np.isfinite(first + second)
    _known(first + second)
    residuals = first - np.polyval(np.polyfit(second[both], first[both], 1), second)
    if residuals[both].std() <= _ROUNDING * first[both].std():
        raise Untestable("one index is a multiple of the other")
    return _unit_root(residuals, 0, "ct")


def kpss(series: Floats, trend: bool, is_persistent: bool) -> Significance:
    """The KPSS test, about a constant and perhaps a linear trend.

    With the usual 4 (n / 100)^¼ lags, it rejects a persistent series far too often. So such a series gets n / 4.
    """
    from statsmodels.tsa import stattools

    residuals = _about_line(series, trend)
    lags = len(residuals) // 4 if is_persistent else int(4 * (len(residuals) / 100) ** 0.25)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that the p-value is beyond the table, which the note says
        statistic, p_value, *_ = stattools.kpss(residuals, "ct" if trend else "c", lags)
    return _within_table(statistic, p_value, _KPSS_RANGE, f"{len(residuals)} values, {count(lags, 'lag')}.")


def _unit_root(series: Floats, powers: int, table: str, all_lags: bool = False) -> Significance:
    """The t-statistic of b in Δy(t) = b y(t-1) + Σ c(k) Δy(t-k) + a polynomial in t with this many `powers`.

    BIC chooses the lags, up to (n - 1)^⅓. `table` selects MacKinnon's distribution.
    """
    from statsmodels.regression.linear_model import OLS
    from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

    size = int(np.isfinite(series).sum())
    changes, most = np.diff(series / np.nanstd(series)), int(math.cbrt(size - 1) + 1e-9)
    lagged = [np.concatenate([np.full(lag, np.nan), changes[:-lag]]) for lag in range(1, most + 1)]
    line = np.vander(np.arange(len(changes)), powers)
    columns = np.column_stack([changes, series[:-1] / np.nanstd(series), line, *lagged])

    def regression(lags: int, complete_to: int) -> "OLS":
        rows = columns[np.isfinite(columns[:, : 2 + powers + complete_to]).all(axis=1), : 2 + powers + lags]
        if len(rows) < 2 * rows.shape[1] - 2:
            raise Untestable("too few years are consecutive")
        return OLS(rows[:, 0], rows[:, 1:])

    lags = most if all_lags else min(range(most + 1), key=lambda lags: regression(lags, most).fit().bic)
    fitted = regression(lags, lags).fit()
    statistic = float(fitted.tvalues[0])
    # MacKinnon's p-values are for an endless series. Scaled so, they reach 5% at his critical value for this length.
    endless, actual = (mackinnoncrit(1, table, years)[1] for years in (np.inf, fitted.nobs))
    p_value = mackinnonp(statistic * endless / actual, table)
    return _within_table(statistic, p_value, _MACKINNON_RANGE, f"{size} values, {count(lags, 'lag')}.")


def _within_table(statistic: float, p_value: float, ends: tuple[float, float], note: str) -> Significance:
    shown = min(max(float(p_value), ends[0]), ends[1])
    if shown in ends:
        note = f"The p-value is {'below' if shown == ends[0] else 'above'} {shown:g}, where the table ends. {note}"
    return Significance(float(statistic), shown, note)


def _known(series: Floats, fewest: int = FEWEST_VALUES) -> Floats:
    """The values that are not missing, if there are enough and they vary."""
    known = series[np.isfinite(series)]
    if len(known) < fewest:
        raise Untestable(f"the series is too short, with {count(len(known), 'value')} where {fewest} are needed")
    if known.std() <= _ROUNDING * np.abs(known).max() + 1e-12:
        raise Untestable("the series does not vary")
    return known


def _about_line(series: Floats, trend: bool) -> Floats:
    """The known values less their mean, or less their linear trend."""
    known, years = _known(series), np.flatnonzero(np.isfinite(series))
    residuals = known - np.polyval(np.polyfit(years, known, int(trend)), years)
    if residuals.std() <= _ROUNDING * known.std():
        raise Untestable("the series is a straight line")
    return np.asarray(residuals)
