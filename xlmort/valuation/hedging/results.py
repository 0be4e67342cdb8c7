"""The result of `swap`: the legs, their value, and the scheme's risk with and without them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, count, normalise_name
from xlmort.core.paths import Stat, as_stat, is_stat, summarise
from xlmort.core.result import Key, Result, pick_from, with_value_column
from xlmort.valuation.hedging.legs import (
    CASH_FLOW,
    PRESENT_VALUE,
    TablesBySex,
    central_flows,
    on_index,
    simulated_flows,
)
from xlmort.valuation.scheme.results import SOLVENCY_LEVEL, Valuation

_CERTAIN = 1e-12  # a standard deviation, as a share of the liability, that is only rounding
# The summary's labels, and their usual short forms, serve as items too. Each gives an item and its row.
_OTHER_NAMES = {
    normalise_name(name): meant
    for name, meant in {
        "best hedge ratio": ("best_ratio", None),
        "var": ("value_at_risk", None),
        "var before": ("value_at_risk", "before"),
        "var after": ("value_at_risk", "after"),
        "value at risk before": ("value_at_risk", "before"),
        "value at risk after": ("value_at_risk", "after"),
    }.items()
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Swap(Result):
    """A longevity swap, seen from the scheme: what it receives is positive. Paths are valued when first asked for."""

    KIND: ClassVar[str] = "swap"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "value": "The present value to the scheme: the floating leg less the fixed leg; key: a stat",
        "legs": "Each year's fixed and floating legs, the net receipt and its present value; key: a year or a stat",
        "premium": "The share by which the fixed leg exceeds the expected payments",
        "liability": "The scheme's liability less the value of the swap; key: a stat",
        "effectiveness": "The share of the liability's variance that the swap removes",
        "value_at_risk": "Over the run-off at 99.5%, before and after the swap; key: before, after or another level",
        "best_ratio": "The hedge ratio that leaves the least variance",
        "hedges": "The risk without the swap, with it, and with it at the best hedge ratio",
    }

    valuation: Valuation
    years: int  # the term, or if that is for life the years in which the scheme pays anything
    premium: float
    index: TablesBySex | None
    chosen_ratio: float | Literal["best"]

    @property
    def paths(self) -> int:
        return self.valuation.paths

    @property
    def label(self) -> str:
        term = "life" if self.years == len(self.valuation.cashflows) else count(self.years, "year")
        return f"on {'an index' if self.index else 'own lives'} for {term} premium {self.premium:.2%}"

    def facts(self) -> dict[str, object]:
        facts: dict[str, object] = {
            "floating leg": "index" if self.index else "own lives",
            "years": self.years,
            "premium": self.premium,
            "hedge ratio": self.ratio,
            "value": self.value(),
            "paths": self.paths,
        }
        if self.paths > 1:
            facts |= {"effectiveness": self.effectiveness, "best hedge ratio": self.best_ratio}
            facts |= {f"value at risk {when}": amount for when, amount in self.value_at_risk().items()}
        return facts

    def get(self, item: str | None = None, key: Key | None = None, column: Key | None = None) -> Any:
        item, row = _OTHER_NAMES.get(normalise_name(str(item)), (item, None))
        if normalise_name(str(item)) == normalise_name("value_at_risk") and (row or is_stat(key)):
            return pick_from(super().get(item, key), row or column, None)
        return super().get(item, key, column)

    @property
    def ratio(self) -> float:
        """The hedge ratio, by which both legs are multiplied."""
        return self.best_ratio if self.chosen_ratio == "best" else self.chosen_ratio

    def value(self, stat: Stat = None) -> float | pd.Series:
        """The present value of the floating leg less that of the fixed leg."""
        stat = self._stat(stat)
        floating = self._expected[..., None] if stat is None else self._floating
        net = floating[PRESENT_VALUE].sum(axis=0) - (1 + self.premium) * self._expected[PRESENT_VALUE].sum()
        return self._summarised(self.ratio * net + 0.0, stat)

    def liability(self, stat: Stat = None) -> float | pd.Series:
        """The hedged liability: the scheme's liability less the value of the swap."""
        stat = self._stat(stat)
        departures = np.zeros(1) if stat is None else self._departures(self.ratio)
        return self._summarised(self.valuation.total() - self.value() + departures, stat)

    def legs(self, stat: Stat = None) -> pd.DataFrame:
        """The payments in each twelve months from the valuation date. A `stat` is of each year by itself."""
        stat, years = self._stat(stat), self.valuation.cashflows.index[: self.years]
        fixed = self.ratio * (1 + self.premium) * self._expected[..., None]
        floating = self.ratio * (self._expected[..., None] if stat is None else self._floating)
        net = floating - fixed
        if stat == "paths":
            return pd.DataFrame(net[CASH_FLOW], years, self._path_numbers)
        columns = {
            "fixed": np.broadcast_to(fixed, floating.shape)[CASH_FLOW],
            "floating": floating[CASH_FLOW],
            "net": net[CASH_FLOW],
            "present value": net[PRESENT_VALUE],
        }
        frame = pd.DataFrame({name: summarise(each, stat or "mean") for name, each in columns.items()}, years)
        return with_value_column(frame, "net")

    @property
    def effectiveness(self) -> float:
        return self._effectiveness(self.ratio)

    def value_at_risk(self, level: Stat = None) -> pd.Series:
        """A quantile of the liability less its central value. After the swap, both include the premium."""
        self._require_paths()
        level = SOLVENCY_LEVEL if level is None else as_stat(level, self.paths)
        if not isinstance(level, float):
            raise MortError("key: value at risk needs a level, such as 0.95. For other stats, use the item liability.")
        after = float(summarise(self._departures(self.ratio), level))
        return pd.Series({"before": self.valuation.at_risk(level, "runoff"), "after": after}, name="value at risk")

    @cached_property
    def best_ratio(self) -> float:
        """Cov(liability, floating leg) / Var(floating leg). If the floating leg is certain no ratio helps: it is 0."""
        self._require_paths()
        floating = self._floating_departures - self._floating_departures.mean()
        if self._is_certain(floating):
            return 0.0
        return float((self._own_departures - self._own_departures.mean()) @ floating / (floating @ floating))

    @property
    def hedges(self) -> pd.DataFrame:
        rows = {}
        for name, ratio in (("unhedged", 0.0), ("hedged", self.ratio), ("best ratio", self.best_ratio)):
            departures, cost = self._departures(ratio), ratio * self.premium * self._expected[PRESENT_VALUE].sum()
            rows[name] = {
                "hedge ratio": ratio,
                "liability": self.valuation.total() + cost,
                "sd": float(summarise(departures, "sd")),
                "value at risk": float(summarise(departures, SOLVENCY_LEVEL)),
                "effectiveness": self._effectiveness(ratio),
            }
        return pd.DataFrame(rows).T.rename_axis("hedge")

    def _effectiveness(self, ratio: float) -> float:
        self._require_paths()
        if self._is_certain(self._own_departures):
            return 0.0
        return float(1 - self._departures(ratio).var() / self._own_departures.var())

    def _is_certain(self, departures: Floats) -> bool:
        return bool(departures.std() <= _CERTAIN * self.valuation.total())

    def _departures(self, ratio: float) -> Floats:
        """The hedged liability on each path less its central value."""
        return self._own_departures - ratio * self._floating_departures

    @cached_property
    def _own_departures(self) -> Floats:
        return _present_departures(self._own, central_flows(self.valuation))

    @cached_property
    def _floating_departures(self) -> Floats:
        return _present_departures(self._floating, self._expected)

    @cached_property
    def _expected(self) -> Floats:
        return central_flows(self.valuation)[:, : self.years]

    @cached_property
    def _own(self) -> Floats:
        return simulated_flows(self.valuation)

    @cached_property
    def _floating(self) -> Floats:
        """At a hedge ratio of 1, as (figure, year, path)."""
        flows = simulated_flows(on_index(self.valuation, self.index)) if self.index else self._own
        return flows[:, : self.years]

    @property
    def _path_numbers(self) -> pd.Index:
        return pd.RangeIndex(1, self.paths + 1, name="path")

    def _stat(self, stat: Stat) -> Stat:
        if as_stat(stat, max(self.paths, 2)) is not None:
            self._require_paths()
        return as_stat(stat, self.paths)

    def _summarised(self, values: Floats, stat: Stat) -> float | pd.Series:
        return pd.Series(values, self._path_numbers) if stat == "paths" else float(summarise(values, stat or "mean"))

    def _require_paths(self) -> None:
        if self.paths < 2:
            raise MortError(
                "The swap's risk needs simulated paths. Give MORT_PROJECT some, or add deaths=random to MORT_LIABILITY."
            )


def _present_departures(flows: Floats, central: Floats) -> Floats:
    """The present value of these years' payments on each path, less that on the central path."""
    return np.asarray((flows[PRESENT_VALUE] - central[PRESENT_VALUE, :, None]).sum(axis=0))
