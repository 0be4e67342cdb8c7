"""The result of `forecast`: a table that also says what it was made from, and how it would have done before."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import Block
from xlmort.core.result import recorded, with_value_column
from xlmort.core.spans import format_ranges, format_span, overlap
from xlmort.core.warnings import collecting, is_of_no_effect
from xlmort.forecasting.central import CentralPath
from xlmort.forecasting.members import Member
from xlmort.forecasting.paths import closed
from xlmort.forecasting.selection import Window
from xlmort.forecasting.wandering_drift import PERSISTENCE
from xlmort.populations.population import Population
from xlmort.projection.backtest import Backtest, require_scorable, scored
from xlmort.projection.dynamics.coefficient_table import CoefficientRow, as_frame
from xlmort.tables.table import Table, force_of

_SHOWN_AGE = 65
_YEARS_BACK = (20, 15, 10, 5)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Table):
    """A forecast's table, with the models behind it and its record on the same population."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Table.ITEMS,
        "models": "Each model's weight and life expectancy, or the reason why it was dropped; key: a model",
        "backtest": "The errors that the forecast would have had if made in earlier years, "
        "and its 90% interval for the latest deaths",
    }

    models: pd.DataFrame
    choices: Mapping[str, object]  # for the summary
    window: Window
    up_to: Callable[[int, int, int], Table]  # the same forecast from an earlier year, with these paths and seed

    def facts(self) -> dict[str, object]:
        return super().facts() | dict(self.choices)

    @cached_property
    def backtest(self) -> pd.DataFrame | str:
        rows, last, reason = {}, self.window.weighted_years[-1], ""
        # Years of weight 0 are not scored, since no forecast is meant to foresee them.
        seen = replace(self.window.data, exposed=self.window.data.exposed * self.window.observations.used)
        for origin in (last - years for years in _YEARS_BACK):
            try:
                with collecting():
                    found = self.scored_from(origin, seen, last)
            except MortError as refusal:
                reason = str(refusal)
                continue
            deaths = found.deaths.loc[last]
            rows[origin] = {"scored to": last, "bias": found.bias, "rmse": found.rmse, "coverage": found.coverage}
            rows[origin] |= {**deaths, "covered": bool(deaths["lower"] <= deaths["actual"] <= deaths["upper"])}
        if not rows:
            return f"None: no forecast can be made from the data up to {last - _YEARS_BACK[-1]}. {reason}"
        return with_value_column(pd.DataFrame.from_dict(rows, orient="index").rename_axis("data to"), "rmse")

    def scored_from(
        self, origin: int, data: Population, to_year: int, level: float = 0.9, paths: int = 1000, seed: int = 1
    ) -> Backtest:
        """Forecast again, knowing nothing after `origin`, and score that on the `data` from then to `to_year`."""
        earlier = self.up_to(origin, paths, seed)
        later = data.cut(overlap(data.ages, earlier.ages), range(origin + 1, to_year + 1))
        ages = later.rows.middles.astype(np.int64)

        def rate(rows: Ints, years: Ints, block: Block) -> Floats:
            return force_of(earlier.at(ages[rows], years, block))

        warnings = [warning for warning in earlier.warnings if not is_of_no_effect(warning)]
        return scored("forecast", later, rate, self.window.unit, level, paths, seed, warnings)


@recorded
def backtest(
    model: Table, last_year: int, *, to_year: int | None = None, level: float = 0.9, paths: int = 1000, seed: int = 1
) -> Backtest:
    """Score a forecast as a fit is scored."""
    if not (isinstance(model, Forecast) and model.step and model.step.operation == "forecast"):
        raise MortError(
            "model: a table can be backtested only if it comes directly from MORT_FORECAST. Give that table, or a fit."
        )
    require_scorable(level, paths)
    data = model.window.data
    if not data.years.start <= last_year < (end := to_year or data.years[-1]) <= data.years[-1]:
        raise MortError(f"last_year: must be before to_year, and both must be within {format_span(data.years)}.")
    with error_prefix(f"the forecast from {last_year}"):
        return model.scored_from(last_year, data, end, level, paths, seed)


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
