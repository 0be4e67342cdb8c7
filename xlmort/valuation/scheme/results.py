"""The result of a valuation: the liability, its cash flows, and its distribution over the paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.dates import date_text, with_date
from xlmort.core.errors import MortError, count, error_prefix, match_choice, normalise_name
from xlmort.core.paths import Stat, as_stat, is_stat, summarise
from xlmort.core.result import Key, Result, pick_from, with_value_column
from xlmort.core.threads import one_thread
from xlmort.core.warnings import collecting, warn
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.valuation.members.members import listed_faults
from xlmort.valuation.scheme.breakdown import Breakdown
from xlmort.valuation.scheme.payments.cashflows import CentralValues
from xlmort.valuation.scheme.risk.future_shocks import capital_by_year
from xlmort.valuation.scheme.risk.simulation import SchemeSimulation
from xlmort.valuation.scheme.risk.variance import variance_by_risk
from xlmort.valuation.scheme.sensitivities import sensitivities

Horizon = Literal["runoff", "1"]

SOLVENCY_LEVEL = 0.995
_MOST_GROUPS = 200  # whose cash flows are shown side by side


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Valuation(Breakdown, Result):
    """A scheme's liability. Central values are calculated at once, and the rest when first asked for."""

    KIND: ClassVar[str] = "valuation"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "total": "The liability. The key may be a stat, such as 0.995",
        "members": "Each row's value and, with an experience, its current factor; key: an id, "
        "which sums that member's rows",
        "lives": "Each member's value, with all of a member's rows summed",
        "benefits": "The value of each tranche of each member",
        "tranches": "Totals by tranche",
        "groups": "Totals by status, or by the column that the option by names; key: another column to group by",
        "cashflows": "Expected payments in each twelve months from the valuation date, and their present value; "
        "the key may be a year, a stat or a column to group by. After a column, give a group or a stat",
        "duration": "The mean term of the payments, weighted by present value",
        "sensitivities": "The change in the liability if interest, inflation, mortality, "
        "age or improvements rise or fall",
        "standard_shock": "The rise in the liability if every q is 20% lower, as in Solvency II",
        "capital": "Value at risk at 99.5% over the run-off and over one year, and the standard shock",
        "risks": "The variance over the run-off, split among the trend, the level and the members' own deaths",
        "capital_by_year": "The liability and the standard shock at each anniversary, "
        "for the business expected to be in force",
        "grouping_error": "The relative error from grouping members, measured on a high and a low path",
        "bad_rows": "The rows that were left out, and why",
    }

    paths: int

    @property
    def label(self) -> str:
        label = f"{count(int(self.member_of_row.max()) + 1, 'member')} at {self.basis.date:.6g}"
        label = with_date(label, date_text(self.inputs["date"]))
        return f"{label} {self.paths} paths" if self.paths else label

    def facts(self) -> dict[str, object]:
        return {
            "date": self.basis.date,
            "members": int(self.member_of_row.max()) + 1,
            "pension": float(self.scheme.benefits.pension.sum()),
            "total": self.total(),
            "members' pensions": float(self.central_values.own.sum()),
            "spouses' pensions": float(self.central_values.spouses.sum()),
            "duration": self.duration,
            "paths": self.paths,
            "rows left out": len(self.faults),
            "pension left out": float(np.nansum(self.source.column("pension")[list(self.faults)])),
        }

    def get(self, item: str | None = None, key: Key | None = None, column: Key | None = None) -> Any:
        name = normalise_name(item or "")
        if key is None:
            return super().get(item, key, column)
        if name == "groups":
            with error_prefix("key"):
                groups = self.grouped_by(str(key))
            label = f"{column:.15g}" if isinstance(column, float) else str(column)
            return groups if column is None else groups.loc[match_choice(label, list(groups.index), "group"), "value"]
        if name == "cashflows" and is_stat(key):
            return pick_from(self.cashflows_by(None, key), None, column)
        if name == "cashflows" and isinstance(key, str) and not looks_numeric(key):
            stat, column = (column, None) if is_stat(column) else (None, column)
            with error_prefix("key"):
                return pick_from(self.cashflows_by(key, stat), None, column)
        if name in ("members", "lives", "benefits"):
            with collecting():  # a key is meant as an id, so the warning about ids does not apply
                return super().get("lives" if name == "members" else item, key, column)
        return super().get(item, key, column)

    def pick(self, item: str | None, keys: Sequence[Key | None], column: Key | None) -> list[Any]:
        return super().pick("lives" if normalise_name(item or "") == "members" else item, keys, column)

    def total(self, stat: Stat = None) -> float | pd.Series:
        if (stat := as_stat(stat, self.paths)) is None:
            return float((self.central_values.own + self.central_values.spouses).sum())
        totals = self.simulation.run_off.totals
        if stat == "paths":
            return pd.Series(totals, pd.RangeIndex(1, len(totals) + 1, name="path"), copy=True)
        return float(summarise(totals, stat))

    def cashflows_by(self, column: str | None, stat: Stat = None) -> pd.DataFrame:
        """The cash flows of each group of a column, or of all if that is None. A `stat` is of each year by itself."""
        stat = as_stat(stat, self.paths)
        if column is None:
            if stat is None:
                return self.cashflows
            flows = self.simulated_cashflows
            if stat == "paths":
                return pd.DataFrame(flows[0], self._years, pd.RangeIndex(1, self.paths + 1, name="path"), copy=True)
            frame = pd.DataFrame(summarise(flows, stat).T, self._years, ["cash flow", "present value"])
            return with_value_column(frame, "cash flow")
        names, group = self._in_order(self._groups_of_benefits(column)[1])
        if len(names) > _MOST_GROUPS:
            raise MortError(
                f"that column has {len(names):,} groups, more than {_MOST_GROUPS}. Name a column with fewer groups."
            )
        columns = {}
        for number, name in enumerate(names):
            benefits = np.flatnonzero(group == number)
            with one_thread():
                flows = self._yearly(self.model.part(benefits).central_values())
            columns[name] = flows[0] if stat is None else summarise(self.simulation.cashflows(benefits, flows)[0], stat)
        return pd.DataFrame(columns, self._years)

    def _yearly(self, values: CentralValues) -> Floats:
        """Each of the scheme's years' cash flow and present value, of some of its benefits."""
        own, spouses, present, _ = np.pad(values.flows, ((0, 0), (0, len(self._years))))[:, : len(self._years)]
        return np.stack([own + spouses, present])

    @cached_property
    def simulated_cashflows(self) -> Floats:
        """The cash flows and their present values, as (figure, year, path)."""
        return self.simulation.cashflows(np.arange(len(self.scheme.benefits.life)), self._yearly(self.central_values))

    @property
    def duration(self) -> float:
        return float(self.central_values.flows[3].sum() / (self.central_values.flows[2].sum() or 1))

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        with one_thread():
            return sensitivities(self.model, float(self.total()))

    @property
    def bad_rows(self) -> pd.DataFrame | str:
        return listed_faults(self.source, self.faults)

    @property
    def grouping_error(self) -> float:
        return self.simulation.run_off.grouping_error if self.paths else 0.0

    @cached_property
    def standard_shock(self) -> float:
        shocked = replace(self.model, basis=self.basis.with_longevity_shock())
        with one_thread(), collecting():
            return float(shocked.on_paths().total.central()[0] - self.total())

    @cached_property
    def capital_by_year(self) -> pd.DataFrame:
        with one_thread(), collecting():
            return capital_by_year(self.model, self.cashflows["present value"])

    @property
    def capital(self) -> pd.DataFrame:
        amounts = {"standard formula": self.standard_shock}
        if self.paths:
            self.warn_if_level_is_left_out()
            amounts = {
                "run-off": self.at_risk(SOLVENCY_LEVEL, "runoff"),
                "one year": self.at_risk(SOLVENCY_LEVEL, "1"),
                **amounts,
            }
        frame = pd.DataFrame({"amount": amounts}).rename_axis("measure")
        return with_value_column(frame.assign(share=frame["amount"] / self.total()), "amount")

    @property
    def risks(self) -> pd.DataFrame:
        return variance_by_risk(self.simulation)

    @property
    def omits_misestimation(self) -> bool:
        """Whether it has an experience, and the user has neither included its error nor confirmed leaving it out."""
        return bool(self.rating) and self.inputs["misestimation"] is None

    def warn_if_level_is_left_out(self) -> None:
        if self.omits_misestimation:
            warn(
                "The value at risk leaves out the error in the fitted experience. "
                "Add misestimation=true to MORT_LIABILITY "
                "to include it, or misestimation=false to confirm that it is left out."
            )

    def at_risk(self, level: float, horizon: Horizon) -> float:
        totals = (self.simulation.run_off if horizon == "runoff" else self.simulation.one_year).totals
        return float(summarise(totals, level) - self.total())

    @cached_property
    def simulation(self) -> SchemeSimulation:
        inputs = self.inputs
        return SchemeSimulation(
            model=self.model,
            rating=self.rating,
            central=self.central_values,
            member_of_row=self.member_of_row,
            paths=self.paths,
            deaths_seed=inputs["seed"] if inputs["deaths"] == "random" else None,
            level_seed=inputs["seed"] if inputs["misestimation"] else None,
            may_group=inputs["grouping"] == "auto",
        )
