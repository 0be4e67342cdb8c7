"""Goodness of fit: the log-likelihood, residuals, the tests of a graduation, and warnings of exceptional years."""

import math
from functools import cached_property
from statistics import median

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.result import with_value_column
from xlmort.core.spans import format_ranges
from xlmort.models.common.observations import Observations

WITHOUT_P_VALUE = ("deviance", "R2", "MAPE", "groups of thin cells")

_OUTLYING = 4.0  # robust standard deviations; a bad influenza year reaches about 3
_SMALLEST_EXCESS = 0.05
_THIN = (5, 0.2)  # Cochran's rule: cells are thin if over a fifth of them expect fewer than 5 deaths
_GROUP_DEATHS = 10
_FEWEST_DF = 10
_NO_DIFFERENCE = 1e-9  # a residual this small is rounding, and has no sign
_NO_RESULT = (math.nan, math.nan)

_PANDEMIC_YEARS = range(2020, 2024)
_TREND_YEARS = 10
_PANDEMIC_DEVIATIONS = 2.5


class FittedCells:
    """Actual and expected deaths in the cells with a weight above 0, as flat arrays ordered by year and then age."""

    def __init__(self, observations: Observations, predictor: Floats, typical: Floats | None = None) -> None:
        """`typical` are expected deaths by which to group thin cells, so that several fits get the same groups."""
        self.observations = observations
        self.died, self.at_risk, self.weights, self.eta = map(
            self.flat, (observations.died, observations.at_risk, observations.weights, predictor)
        )
        self.expected, self.variance, _ = observations.link.moments(self.eta, self.at_risk)
        self.standardised = (self.died - self.expected) / np.sqrt(self.variance)
        self.typical = self.expected if typical is None else typical

    def flat(self, values: Floats | Ints) -> Floats:
        return np.asarray(np.broadcast_to(values, self.observations.used.shape).T[self.observations.used.T])

    def on_grid(self, values: Floats) -> Floats:
        grid = np.full(self.observations.used.shape, np.nan)
        grid.T[self.observations.used.T] = values
        return grid

    @cached_property
    def _kernel(self) -> Floats:
        return self.observations.link.loglik(self.eta, self.died, self.at_risk)

    @cached_property
    def loglik(self) -> float:
        return float(self.weights @ (self._kernel + self.observations.link.constant(self.died, self.at_risk)))

    @cached_property
    def deviance_residuals(self) -> Floats:
        squares = 2 * (self.observations.link.saturated(self.died, self.at_risk) - self._kernel)
        return np.asarray(np.sign(self.died - self.expected) * np.sqrt(np.maximum(squares, 0)))

    @property
    def deviance(self) -> float:
        return float(self.weights @ self.deviance_residuals**2)

    @property
    def chi_square(self) -> float:
        return float(self.weights @ self.standardised**2)

    @cached_property
    def grouped(self) -> "FittedCells | CellGroups":
        """The cells, or groups of them if many expect few deaths: most such cells lie below even a true rate."""
        return CellGroups(self) if (self.typical < _THIN[0]).mean() > _THIN[1] else self

    def grouped_dispersion(self, parameters: float) -> float:
        """Pearson's χ² per degree of freedom, after grouping thin cells; NaN if too few degrees are left."""
        df = len(self.grouped.died) - parameters
        return self.grouped.chi_square / df if df >= _FEWEST_DF else math.nan

    def totals(self, labels: Ints, name: str) -> pd.DataFrame:
        cells = pd.DataFrame({"actual": self.died, "expected": self.expected, "variance": self.variance})
        sums = cells.groupby(pd.Index(self.flat(labels), name=name)).sum()
        sums["ratio"] = sums["actual"] / sums["expected"]
        sums["residual"] = (sums["actual"] - sums["expected"]) / np.sqrt(sums.pop("variance"))
        return with_value_column(sums, "residual")


class CellGroups:
    """Runs of neighbouring cells, each just long enough to expect _GROUP_DEATHS deaths."""

    def __init__(self, cells: FittedCells) -> None:
        starts, running = [0], np.cumsum(cells.typical)
        while True:
            before = running[starts[-1] - 1] if starts[-1] else 0
            last = int(np.searchsorted(running, before + _GROUP_DEATHS))
            if last >= len(running) or running[-1] - running[last] < _GROUP_DEATHS:
                break
            starts.append(last + 1)
        parts = (cells.died, cells.expected, cells.variance, cells.at_risk, cells.weights * cells.expected)
        self.died, self.expected, variance, self.at_risk, weighted = np.add.reduceat(np.stack(parts), starts, axis=1)
        self.standardised, weights = (self.died - self.expected) / np.sqrt(variance), weighted / self.expected
        self.chi_square = float(weights @ self.standardised**2)
        link = cells.observations.link
        kernel = link.loglik(link.predictor(self.expected, self.at_risk), self.died, self.at_risk)
        self.deviance = float(2 * weights @ (link.saturated(self.died, self.at_risk) - kernel))


def tests(cells: FittedCells, parameters: float) -> pd.DataFrame:
    """The tests of a graduation of Forfar and others (1988), as in section 4.3 of Tomas and Planchet.

    A p-value that cannot be calculated is NaN. Where the cells expect too few deaths for the p-values to hold, the same
    tests follow on groups of cells.
    """
    from scipy import stats

    died, crude, fitted = cells.died, cells.died / cells.at_risk, cells.expected / cells.at_risk
    actual, total = float(died.sum()), float(cells.expected.sum())
    tails = stats.poisson.cdf(round(actual), total), stats.poisson.sf(round(actual) - 1, total)
    variation, of_cells = ((crude - crude.mean()) ** 2).sum(), _residual_tests(cells, parameters)
    rows = {
        "deviance": (cells.deviance, math.nan),
        **{name: of_cells.pop(name) for name in ("likelihood ratio", "chi-square")},
        "R2": (1 - ((crude - fitted) ** 2).sum() / variation, math.nan) if variation else _NO_RESULT,
        "MAPE": (np.abs(1 - fitted[died > 0] / crude[died > 0]).mean(), math.nan) if died.any() else _NO_RESULT,
        "SMR": (actual / total, min(1, 2 * min(tails))),
        **of_cells,
    }
    if (groups := cells.grouped) is not cells:
        rows["groups of thin cells"] = (len(groups.died), math.nan)
        rows |= {f"grouped {name}": result for name, result in _residual_tests(groups, parameters).items()}
    frame = pd.DataFrame(rows.values(), pd.Index(list(rows), name="test"), ["statistic", "p-value"], dtype=float)
    return with_value_column(frame, "statistic")


def _residual_tests(cells: FittedCells | CellGroups, parameters: float) -> dict[str, tuple[float, float]]:
    from scipy import stats

    z = cells.standardised
    differs = np.abs(z) > _NO_DIFFERENCE
    df, above = len(z) - parameters, z[differs] > 0
    gaps = (cells.died / cells.at_risk - cells.expected / cells.at_risk)[differs]
    return {
        "likelihood ratio": (cells.deviance, stats.chi2.sf(cells.deviance, df)),
        "chi-square": (cells.chi_square, stats.chi2.sf(cells.chi_square, df)),
        "residuals beyond 2": _beyond(z, 2),
        "residuals beyond 3": _beyond(z, 3),
        "signs": (above.sum(), stats.binomtest(int(above.sum()), len(above)).pvalue) if above.size else _NO_RESULT,
        "runs": _runs(above) if above.size > 1 else _NO_RESULT,
        "Wilcoxon": tuple(stats.wilcoxon(gaps)) if above.size else _NO_RESULT,
        "Kolmogorov-Smirnov": tuple(stats.kstest(z, "norm")),
    }


def _beyond(z: Floats, limit: float) -> tuple[float, float]:
    from scipy import stats

    number = int((np.abs(z) > limit).sum())
    return number, float(stats.binom.sf(number - 1, len(z), 2 * stats.norm.sf(limit)))


def _runs(above: Flags) -> tuple[float, float]:
    """Wald and Wolfowitz: the number of runs of one sign, against its normal approximation."""
    number, cells = 1 + int((above[1:] != above[:-1]).sum()), len(above)
    mean = 1 + 2 * int(above.sum()) * int((~above).sum()) / cells
    variance = (mean - 1) * (mean - 2) / (cells - 1)
    return number, math.erfc(abs(number - mean) / math.sqrt(2 * variance)) if variance > 0 else math.nan


def outlying_year_warnings(observations: Observations) -> list[str]:
    """A warning if mortality at all ages together jumps in a year of full weight, as in a war or a pandemic."""
    years = np.flatnonzero(observations.year_weights == observations.year_weights.max())
    if len(years) < 10:
        return []
    died, at_risk = observations.died[:, years], observations.at_risk[:, years]
    typical = died.sum(axis=1) / np.maximum(at_risk.sum(axis=1), 1e-300)
    level, gaps = np.log(died.sum(axis=0) / (typical @ at_risk)), np.diff(years)
    excess = np.diff(level) - gaps * median(np.diff(level) / gaps)
    poisson_error = np.sqrt(1 / died.sum(axis=0)[1:] + 1 / died.sum(axis=0)[:-1])
    # The smallest nine tenths of normal steps have 0.79 of the standard deviation of all.
    ordinary = np.sort(excess**2 / gaps)[: len(gaps) * 9 // 10]
    usual = np.maximum(np.sqrt(ordinary.mean() * gaps) / 0.79, poisson_error)
    limit = np.maximum(_OUTLYING * usual, _SMALLEST_EXCESS)
    high = {*years[1:][excess > limit], *years[:1][excess[:1] < -limit[:1]]}
    if not high:
        return []
    first = observations.data.years[max(high)]
    return [
        (
            f"Mortality jumps in {format_ranges(year + observations.data.years.start for year in high)}. "
            "At full weight, the jump will distort the projected trend and its volatility. "
            f"If it was a temporary shock, weight its years down, as in weights={first}:0|{first + 1}:0."
        )
    ]


def pandemic_warnings(observations: Observations) -> list[str]:
    """A warning if 2020-2023 have full weight, and lie well above the trend of the ten years before.

    In many countries the excess deaths built up too slowly for `outlying_year_warnings` to see a jump.
    """
    years = np.array(observations.data.years)
    full = observations.year_weights == observations.year_weights.max()
    used = full & (years >= _PANDEMIC_YEARS.start - _TREND_YEARS) & (years < _PANDEMIC_YEARS.stop)
    years, died, at_risk = years[used], observations.died[:, used], observations.at_risk[:, used]
    before, deaths = years < _PANDEMIC_YEARS.start, died.sum(axis=0)
    if before.all() or before.sum() < _TREND_YEARS // 2 or not deaths.all():
        return []
    typical = died.sum(axis=1) / np.maximum(at_risk.sum(axis=1), 1e-300)
    level = np.log(deaths / (typical @ at_risk))
    excess = level - np.polyval(np.polyfit(years[before], level[before], 1), years)
    usual = np.maximum(excess[before].std(ddof=2), deaths**-0.5)
    high = ~before & (excess > np.maximum(_PANDEMIC_DEVIATIONS * usual, _SMALLEST_EXCESS))
    if not high[years < _PANDEMIC_YEARS[-1]].any():  # by the last year alone, an ordinary trend may have drifted as far
        return []
    return [
        (
            f"Mortality in {format_ranges(years[high])} is up to {np.expm1(excess[high].max()):.0%} above the trend "
            "before the pandemic. At full weight, this will slow the projected improvement. "
            "If the excess is temporary, "
            f"weight those years down, as in weights={_PANDEMIC_YEARS.start}-{years[high][-1]}:0."
        )
    ]
