"""Backtesting a model: refit it to the earlier years, project it, and score the forecast against later deaths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import CENTRAL, Block, blocks
from xlmort.core.result import Result, recorded
from xlmort.core.spans import format_span
from xlmort.core.warnings import is_of_no_effect
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.spreads.danish_benchmark import DanishBenchmark
from xlmort.populations.population import Population
from xlmort.projection.couple import Couple
from xlmort.projection.options import DEFAULTS, JumpOff, Uncertainty
from xlmort.projection.project import DynamicsOptions, fit_settings, with_jump_off
from xlmort.projection.simulation.predictor import Projector
from xlmort.projection.simulation.reference_chain import projected_terms
from xlmort.tables.surface import Lookup
from xlmort.tables.table import force_of

_MOST_PATHS = 20_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Result):
    """A forecast of deaths beside the actual deaths, with its errors and the coverage of its intervals."""

    KIND: ClassVar[str] = "backtest"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "errors": "The bias, rmse, mape and coverage, by the number of years ahead",
        "coverage": "The share of cells whose deaths fell within their interval",
        "bias": "ln(actual deaths / forecast deaths)",
        "rmse": "Root mean square error of log rates, in cells with deaths",
        "mape": "Mean absolute percentage error of the rates, in cells with deaths",
        "deaths": "By year: actual deaths, the forecast and its interval",
        "residuals": "ln(actual / forecast) by age and year",
    }

    name: str
    level: float
    data: Population  # the years that are scored
    forecast: Floats  # central deaths by age and year; NaN where there are no data
    covered: Floats
    total_bounds: Floats

    @property
    def label(self) -> str:
        return f"{self.name} {self.data.label}"

    def facts(self) -> dict[str, object]:
        scores = {"model": self.name, "fitted to": self.data.years.start - 1, "scored": format_span(self.data.years)}
        return scores | {"interval": self.level, **self._scores(slice(None))}

    def _scores(self, years: slice) -> dict[str, float]:
        known = ~np.isnan(self.forecast[:, years])
        actual, forecast = self.data.died[:, years][known], self.forecast[:, years][known]
        if not actual.any():
            return dict.fromkeys(("bias", "rmse", "mape", "coverage"), np.nan)
        ratios = forecast[actual > 0] / actual[actual > 0]
        return {
            "bias": float(np.log(actual.sum() / forecast.sum())),
            "rmse": float(np.sqrt((np.log(ratios) ** 2).mean())),
            "mape": float(np.abs(ratios - 1).mean()),
            "coverage": float(self.covered[:, years][known].mean()),
        }

    @property
    def errors(self) -> pd.DataFrame:
        rows = [{"year": year, **self._scores(slice(i, i + 1))} for i, year in enumerate(self.data.years)]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="horizon"))

    @property
    def coverage(self) -> float:
        return self._scores(slice(None))["coverage"]

    @property
    def bias(self) -> float:
        return self._scores(slice(None))["bias"]

    @property
    def rmse(self) -> float:
        return self._scores(slice(None))["rmse"]

    @property
    def mape(self) -> float:
        return self._scores(slice(None))["mape"]

    @property
    def deaths(self) -> pd.DataFrame:
        scored = np.where(np.isfinite(self.forecast), self.data.died, np.nan)
        actual, forecast = np.nansum(scored, axis=0), np.nansum(self.forecast, axis=0)
        columns = {"actual": actual, "forecast": forecast, "lower": self.total_bounds[0], "upper": self.total_bounds[1]}
        return pd.DataFrame(columns, pd.Index(self.data.years, name="year"))

    @property
    def residuals(self) -> pd.DataFrame:
        return self.data.framed(np.log(np.where(self.data.died > 0, self.data.died, np.nan) / self.forecast))


@recorded
def backtest(
    model: FittedModel,
    last_year: int,
    *,
    to_year: int | None = None,
    level: float = 0.9,
    paths: int = 1000,
    seed: int = DEFAULTS.seed,
    jump_off: JumpOff | None = None,
    uncertainty: Uncertainty | None = None,
    refits: int | None = None,
    **options: Unpack[DynamicsOptions],
) -> Backtest:
    """Refit the model up to `last_year`, project it, and score the years from then to `to_year`.

    The intervals are for observed deaths, so they allow for Poisson variation as well as for uncertain rates.
    """
    named = {"jump_off": jump_off, "uncertainty": uncertainty, "refits": refits, **options}
    given: dict[str, Any] = {name: value for name, value in named.items() if value is not None}
    own = model.projected_fit(given)
    fitted, known = own.data.years, own.all_years_data.years
    earliest = (fitted if isinstance(own, APCFit) else known).start + 2
    end = (fitted[-1] if last_year < fitted[-1] else known[-1]) if to_year is None else to_year
    if not earliest <= last_year < min(fitted.stop, known[-1]):
        raise MortError(
            f"last_year: must be from {earliest} to {min(fitted[-1], known[-1] - 1)}, so that there are years to fit "
            "before it and data to score after it."
        )
    if not last_year < end <= known[-1]:
        raise MortError(f"option to_year: must be from {last_year + 1} to {known[-1]}, the last year of the data.")
    require_scorable(level, paths)
    with error_prefix(f"the refit to {last_year}"):
        earlier = model.up_to(last_year)
    warnings = [warning for warning in earlier.warnings if not is_of_no_effect(warning)]
    ages, rate = _forecast(earlier, end, paths, seed, given, warnings)
    data = own.all_years_data.cut(ages, range(last_year + 1, end + 1))
    return scored(model.name, data, rate, own.unit, level, paths, seed, warnings)


def require_scorable(level: float, paths: int) -> None:
    if not (0 < level < 1 and 100 <= paths <= _MOST_PATHS):
        raise MortError(f"options: level must be between 0 and 1, and paths from 100 to {_MOST_PATHS:,}.")


def scored(
    name: str, data: Population, rate: Lookup, unit: float, level: float, paths: int, seed: int, warnings: Sequence[str]
) -> Backtest:
    """Score death rates, looked up by the data's rows, against its deaths. `unit` of those count as one death."""
    exposed = np.where(np.isnan(data.crude), 0, data.exposed)[..., None]
    rows, years = np.arange(len(exposed))[:, None], span_array(data.years)[None, :]
    random = np.random.default_rng(seed)

    below, equal, totals = np.zeros(data.died.shape), np.zeros(data.died.shape), []
    actual = np.round(data.died)[..., None]
    for block in blocks(paths, exposed.size):
        means = exposed * np.minimum(rate(rows, years, block), 100)
        deaths = unit * random.poisson(np.broadcast_to(means / unit, (*data.died.shape, len(block.paths or ()))))
        below += (deaths < actual).sum(axis=-1) / paths
        equal += (deaths == actual).sum(axis=-1) / paths
        totals.append(deaths.sum(axis=0))
    # A count on the interval's edge is covered in part, or small counts would be covered too often.
    tails = np.array([1 - level, 1 + level]) / 2
    inside = np.clip(below + equal, *tails) - np.clip(below, *tails)
    covered = np.where(equal > 0, inside / np.maximum(equal, 1e-300), (below > tails[0]) & (below < tails[1]))
    return Backtest(
        name=name,
        level=level,
        data=data,
        forecast=np.where(exposed > 0, exposed * rate(rows, years, CENTRAL), np.nan)[..., 0],
        covered=covered,
        total_bounds=np.quantile(np.concatenate(totals, axis=-1), tails, axis=-1),
        warnings=tuple(warnings),
    )


def _forecast(
    model: FittedModel, to_year: int, paths: int, seed: int, given: dict[str, Any], warnings: list[str]
) -> tuple[range, Lookup]:
    """The ages, and a lookup of projected central death rates by row, year and path."""
    options = {"uncertainty": "parameter", "seed": seed, **given}
    if isinstance(model, APCFit | Couple):
        subject = model if isinstance(model, APCFit) else model.member(options.pop("population"))
        settings = fit_settings(options, paths)
        terms = projected_terms(subject, to_year, paths, settings, warnings)
        predictor, fit = with_jump_off(settings.jump_off, Projector(terms), warnings), terms[-1].fit
        return fit.data.ages, lambda rows, years, block: fit.observations.link.central_rate(
            predictor(rows, years, block)
        )
    if isinstance(model, DanishBenchmark):
        table = model.projected(None, 0, given)
        if table.paths < paths:
            warnings.append(
                f"The benchmark has fewer than {paths:,} paths, so the intervals allow only for random variation in "
                f"the deaths. Project the benchmark with {paths:,} paths."
            )
    else:
        table = model.projected(to_year, paths, options)
    warnings += table.warnings
    ages = model.data.rows.middles.astype(np.int64)

    def rate(rows: Ints, years: Ints, block: Block) -> Floats:
        return force_of(table.at(ages[rows], years, block if table.paths >= paths else CENTRAL))

    return model.data.ages, rate
