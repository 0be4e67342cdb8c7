"""The result of `forecast`: a table that also says what it was made from, and how it would have done before."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import with_value_column
from xlmort.core.spans import format_ranges, format_span
from xlmort.core.warnings import collecting
from xlmort.forecasting.central import CentralPath
from xlmort.forecasting.members import Member
from xlmort.forecasting.paths import closed
from xlmort.forecasting.selection import Window
from xlmort.forecasting.wandering_drift import PERSISTENCE
from xlmort.projection.dynamics.coefficient_table import CoefficientRow, as_frame
from xlmort.tables.table import Table, force_of

BACKTEST_PATHS = 1000

_SHOWN_AGE = 65
_YEARS_BACK = (20, 15, 10, 5)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Table):
    """A forecast's table, with the models behind it and its record on the same population."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Table.ITEMS,
        "models": "Of a forecast: each model's weight and life expectancy, or why it was dropped; key: a model",
        "backtest": "Of a forecast: its errors, and its 90% interval for the latest deaths, if made in earlier years",
    }

    models: pd.DataFrame
    choices: Mapping[str, object]  # for the summary
    window: Window
    up_to: Callable[[int], Table]  # the same forecast, knowing nothing after an earlier year

    def facts(self) -> dict[str, object]:
        return super().facts() | dict(self.choices)

    @cached_property
    def backtest(self) -> pd.DataFrame | str:
        rows, last, reason = {}, self.window.weighted_years[-1], ""
        for origin in (last - years for years in _YEARS_BACK):
            try:
                with collecting():
                    rows[origin] = _scores(self.up_to(origin), self.window, origin)
            except MortError as refusal:
                reason = str(refusal)
        if not rows:
            return f"None: no forecast can be made from the data up to {last - _YEARS_BACK[-1]}. {reason}"
        return with_value_column(pd.DataFrame.from_dict(rows, orient="index").rename_axis("data to"), "rmse")


def _scores(table: Table, window: Window, origin: int) -> dict[str, object]:
    """An earlier forecast's errors in the years since, and its interval for the last year's deaths, chance included."""
    data, years = window.data, span_array(window.data.years)
    later = (years > origin) & (window.observations.year_weights > 0)
    ages = data.rows.middles.astype(np.int64)
    rows = ages >= table.ages.start
    cells, used = np.ix_(rows, later), window.observations.used
    actual, exposures = ((each * used)[cells] for each in (window.observations.died, window.observations.at_risk))
    expected = exposures * force_of(table.at(ages[rows, None], years[None, later])[..., 0])
    last = exposures[:, -1] @ force_of(table.at(ages[rows], years[later][-1:], Block(range(BACKTEST_PATHS))))
    lower, upper = np.quantile(np.random.default_rng(0).poisson(last), [0.05, 0.95])
    deaths = {"actual": actual[:, -1].sum(), "forecast": expected[:, -1].sum(), "lower": lower, "upper": upper}
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = np.log(actual / expected)[actual > 0]
        return {
            "scored to": int(years[later][-1]),
            "bias": float(np.log(actual.sum() / expected.sum())),
            "rmse": float(np.sqrt((errors**2).sum() / len(errors))),
            **{name: float(value * window.unit) for name, value in deaths.items()},
            "covered": bool(lower <= deaths["actual"] <= upper),
        }


def models_table(members: list[Member], path: CentralPath, to_fund: Floats) -> pd.DataFrame:
    """Each model's weight and cohort life expectancy in the first forecast year, and then the forecast's own."""
    age, used = max(_SHOWN_AGE, path.ages.start), sum(not each.fault for each in members)
    known = path.years.index(path.jump_off) + 1

    def expectancy(log_forces: Floats | None) -> float:
        if log_forces is None:
            return np.nan
        forces = np.exp(closed(log_forces, path.ages, known - 1)[age - path.ages.start :, known:].diagonal())
        return float(np.exp(-np.cumsum(forces)).sum() + 0.5)

    rows = {
        name: (
            0 if fault else 1 / used,
            expectancy(None if log_forces is None else log_forces + to_fund),
            f"Dropped: {fault}" if fault else "Used" if path.ratio is None else "Fitted to the reference, and scaled",
        )
        for name, log_forces, fault in members
    }
    note = (
        f"Their mean, corrected for the latest deaths and trend. Life expectancies are at {age} in {path.jump_off + 1}"
    )
    rows["forecast"] = (np.nan, expectancy(path.log_forces), note)
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["weight", "life expectancy", "note"])
    return with_value_column(frame.rename_axis("model"), "weight")


def choices_of(window: Window, path: CentralPath, trend_from: str) -> dict[str, object]:
    """The rows of the summary that say what was chosen."""
    down = span_array(window.data.years)[window.observations.year_weights < 1]
    choices: dict[str, object] = {
        "fitted ages": format_span(path.ages),
        "fitted years": format_span(window.data.years),
        "years weighted down": format_ranges(down) if down.size else "none",
        "first forecast year": path.jump_off + 1,
        "trend from": trend_from,
    }
    return choices | ({} if path.ratio is None else {"ratio to the reference": path.ratio})


def dynamics_table(path: CentralPath) -> pd.DataFrame:
    drift = path.drift
    departure = "Today's yearly change in log mortality, less the long-run one; negative if it is improving faster"
    return as_frame(
        [
            CoefficientRow("drift departure", drift.departure, float(np.sqrt(drift.errors[1, 1])), departure),
            CoefficientRow(
                "drift persistence", PERSISTENCE, process="The share of a departure that is left a year later"
            ),
            CoefficientRow("drift sd", drift.drift_sd, process="The usual size of a departure"),
            CoefficientRow("passing shock sd", drift.shock_sd, process="Of a single year's log mortality"),
        ]
    )
