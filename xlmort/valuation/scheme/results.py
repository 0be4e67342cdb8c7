"""The result of a valuation: the liability, its breakdown, its distribution over the paths, and value at risk."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats, Ints
from xlmort.core.broadcasting import Values, as_numbers, evaluate, require
from xlmort.core.errors import MortError, count, error_prefix, match_choice, normalise_name
from xlmort.core.paths import Block, PathValues, Stat, as_stat, summarise
from xlmort.core.progress import steps
from xlmort.core.result import Key, Result, with_value_column
from xlmort.core.threads import one_thread
from xlmort.tables.operations.adjust import adjust
from xlmort.tables.survival import floor
from xlmort.tables.table import Table
from xlmort.valuation.members.read import Members, listed_faults
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.cashflows import CentralValues, Scheme
from xlmort.valuation.scheme.idiosyncratic_risk import idiosyncratic_deviations
from xlmort.valuation.scheme.rated_cashflows import RatedCashflowModel

Horizon = Literal["runoff", "1"]

SOLVENCY_LEVEL = 0.995
_MOST_UNGROUPED = 25_000_000  # payments × paths
_LARGEST_GROUPING_ERROR = 4e-5  # which leaves room below 0.01% for the paths that are not checked


class Distribution(NamedTuple):
    """The liability on each path, and the relative error measured in approximating it."""

    totals: Floats
    grouping_error: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Valuation(Result):
    """A scheme's liability. Central values are calculated at once, and those on paths when first asked for."""

    KIND: ClassVar[str] = "valuation"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "total": "The liability; key: a stat",
        "members": "Each member's value, and with an experience their factor now; key: an id",
        "groups": "Totals by status; key: sex, or any other column of the members, to group by that",
        "cashflows": "Expected payments in each twelve months from the valuation date, and their present value",
        "duration": "The mean term of the payments, weighted by present value",
        "standard_shock": "The rise in the liability if every q is 20% lower, as in Solvency II",
        "capital": "Value at risk at 99.5% over the run-off and over one year, beside that shock",
        "grouping_error": "The relative error from grouping members, measured on a high and a low path",
        "bad_rows": "The rows that were left out, and why",
    }

    source: Members
    valued: Ints  # positions among the members
    life_of_row: Ints  # for each of those, a number from 0 that the rows of one life share
    faults: Mapping[int, str]
    cashflow_model: RatedCashflowModel
    central_values: CentralValues
    paths: int
    deaths_seed: int | None  # None unless the members' own deaths are drawn too
    may_group: bool

    @property
    def scheme(self) -> Scheme:
        return self.cashflow_model.scheme

    @property
    def basis(self) -> ValuationBasis:
        return self.cashflow_model.basis

    @property
    def label(self) -> str:
        label = f"{count(int(self.life_of_row.max()) + 1, 'member')} at {self.basis.date:.6g}"
        return f"{label} {self.paths} paths" if self.paths else label

    def facts(self) -> dict[str, object]:
        return {
            "date": self.basis.date,
            "members": int(self.life_of_row.max()) + 1,
            "pension": float(self.scheme.pension.sum()),
            "total": self.total(),
            "members' pensions": float(self.central_values.own.sum()),
            "spouses' pensions": float(self.central_values.spouses.sum()),
            "duration": self.duration,
            "paths": self.paths,
            "rows left out": len(self.faults),
            "pension left out": float(np.nansum(self.source.column("pension")[list(self.faults)])),
        }

    def get(self, item: str | None = None, key: Key | None = None, column: Key | None = None) -> Any:
        if item is not None and normalise_name(item) == "groups" and key is not None:
            with error_prefix("key"):
                groups = self.grouped_by(str(key))
            return (
                groups
                if column is None
                else groups.loc[match_choice(str(column), [*map(str, groups.index)], "group"), "value"]
            )
        return super().get(item, key, column)

    def total(self, stat: Stat = None) -> float | pd.Series:
        if (stat := as_stat(stat, self.paths)) is None:
            return float(self.central_values.own.sum() + self.central_values.spouses.sum())
        totals = self._run_off.totals
        if stat == "paths":
            return pd.Series(totals, pd.RangeIndex(1, len(totals) + 1, name="path"), copy=True)
        return float(summarise(totals, stat))

    @cached_property
    def members(self) -> pd.DataFrame:
        lives, own, spouses = self.scheme.lives, self.central_values.own, self.central_values.spouses
        columns = {
            "value": own + spouses,
            "sex": np.array(["female", "male"], dtype=object)[lives.male.astype(int)],
            "age": lives.age,
            "status": np.array(["in payment", "deferred"], dtype=object)[(lives.defer > 0).astype(int)],
            "pension": self.scheme.pension,
            "own value": own,
            "spouse value": spouses,
        }
        if self.cashflow_model.rating:
            columns["factor"] = self.cashflow_model.rating.at(
                floor(lives.age).astype(np.int64), math.floor(self.basis.date)
            )
        return with_value_column(pd.DataFrame(columns, self.source.ids[self.valued]), "value")

    @property
    def groups(self) -> pd.DataFrame:
        return self.grouped_by("status")

    def grouped_by(self, name: str) -> pd.DataFrame:
        given = self.source.members.iloc[self.valued]
        name = match_choice(name, [*dict.fromkeys(["status", "sex", *given])], "column")
        labels = (given if name in self.source.factors or name not in ("status", "sex") else self.members)[name]
        labels = labels.astype(object).where(labels.notna() & (labels != ""), "not recorded").to_numpy()
        names = pd.Index(
            [f"{label:.15g}" if isinstance(label, float) else str(label) for label in pd.unique(labels)], name=name
        )
        rows = self.members.assign(life=self.life_of_row).groupby(pd.factorize(labels)[0])
        sums = rows[["value", "pension"]].sum().assign(members=rows["life"].nunique()).set_axis(names)
        return with_value_column(sums.iloc[np.lexsort((names, pd.to_numeric(names, errors="coerce")))], "value")

    @property
    def cashflows(self) -> pd.DataFrame:
        own, spouses, values, _ = self.central_values.flows
        first = math.floor(self.basis.date)
        columns = {"cash flow": own + spouses, "present value": values, "members": own, "spouses": spouses}
        return with_value_column(
            pd.DataFrame(columns, pd.RangeIndex(first, first + len(own), name="year")), "cash flow"
        )

    @property
    def duration(self) -> float:
        return float(self.central_values.flows[3].sum() / (self.central_values.flows[2].sum() or 1))

    @property
    def bad_rows(self) -> pd.DataFrame | str:
        return listed_faults(self.source, self.faults)

    @property
    def grouping_error(self) -> float:
        return self._run_off.grouping_error if self.paths else 0.0

    @cached_property
    def standard_shock(self) -> float:
        with one_thread():
            shocked = RatedCashflowModel(
                self.scheme, self.basis, self.cashflow_model.rating, shock=partial(adjust, shock="longevity")
            )
            return float(shocked.total.central()[0] - self.total())

    @property
    def capital(self) -> pd.DataFrame:
        amounts = {"standard formula": self.standard_shock}
        if self.paths:
            amounts = {
                "run-off": self.at_risk(SOLVENCY_LEVEL, "runoff"),
                "one year": self.at_risk(SOLVENCY_LEVEL, "1"),
                **amounts,
            }
        frame = pd.DataFrame({"amount": amounts}).rename_axis("measure")
        return with_value_column(frame.assign(share=frame["amount"] / self.total()), "amount")

    def at_risk(self, level: float, horizon: Horizon) -> float:
        totals = (self._run_off if horizon == "runoff" else self._one_year).totals
        return float(summarise(totals, level) - self.total())

    @property
    def _tables(self) -> list[Table]:
        return [table for tables in self.basis.tables.values() for table in tables if table]

    @cached_property
    def _run_off(self) -> Distribution:
        return self._distribution(None)

    @cached_property
    def _one_year(self) -> Distribution:
        year = math.floor(self.basis.date)
        first = max(
            (driver.first_year for table in self._tables if table.paths for driver in table.drivers), default=year
        )
        if year < first:
            raise MortError(
                f"the year after the valuation date is already in the fit, which runs to {first - 1}. Value later."
            )
        return self._distribution(year)

    def _distribution(self, shock_year: int | None) -> Distribution:
        central = float(self.total())
        with one_thread():
            found = Distribution(np.full(self.paths, central), 0.0)
            if any(table.paths for table in self._tables):
                found = self._on_paths(shock_year)
            if self.deaths_seed is None:
                return found
            values, one_year = self.central_values.own + self.central_values.spouses, shock_year is not None
            deviations = idiosyncratic_deviations(
                self.cashflow_model, self.life_of_row, values, self.paths, self.deaths_seed, one_year
            )
        return found._replace(totals=found.totals * (1 + deviations / (central or 1)))

    def _on_paths(self, shock_year: int | None) -> Distribution:
        exact = self.cashflow_model.total
        if not (
            self.may_group and self.cashflow_model.payments * max(self.paths, 1000) > _MOST_UNGROUPED and self.total()
        ):
            return Distribution(exact.simulated(self.paths, shock_year)[0], 0.0)
        coarse = RatedCashflowModel(self.scheme, self.basis, self.cashflow_model.rating, coarse=True).total_on_lattice
        totals = coarse.simulated(self.paths, shock_year)[0] * (self.total() / coarse.central()[0])
        # The lattice errs most on the extreme paths, so those are valued exactly, inwards until it is close enough.
        order, errors = totals.argsort().tolist(), []
        for inwards in (order[: len(order) // 2], order[len(order) // 2 :][::-1]):
            for step in steps("Valuing the extreme paths", len(inwards)):
                path = inwards[step]
                value = exact.on(Block(range(path, path + 1), shock_year))[0, 0]
                error, totals[path] = abs(totals[path] / value - 1), value
                if error < _LARGEST_GROUPING_ERROR:
                    errors.append(float(error))
                    break
        return Distribution(totals, max(errors, default=0.0))


def value_at_risk(valuation: Valuation, level: ArrayLike | None = None, *, horizon: Horizon | int = "runoff") -> Values:
    """Calculate value at risk: a quantile of a valuation's liability less its central value.

    `level` defaults to 99.5%, and a list of levels gives a Series. `horizon="runoff"` counts the uncertainty of all
    future years. `horizon=1` simulates one year, and revalues with the trend estimated anew. The valuation needs tables
    with simulated paths, or `deaths=random`.
    """
    levels = as_numbers(level, "level", SOLVENCY_LEVEL)
    require((levels > 0) & (levels < 1), levels, "level", "is not between 0 and 1. Write 99.5% as 0.995.")
    if not valuation.paths:
        raise MortError("valuation: has no simulated paths. Give MORT_PROJECT some, or add deaths=random.")
    with error_prefix("option horizon"):
        span: Horizon = "1" if match_choice(str(horizon), ("runoff", "1"), "horizon") == "1" else "runoff"

    def prepare(case: Mapping[str, Floats]) -> PathValues:
        return PathValues(lambda _: np.array([[valuation.at_risk(each, span)] for each in case["level"]]), 1)

    return evaluate({"level": levels}, None, 0, prepare, levels.size)
