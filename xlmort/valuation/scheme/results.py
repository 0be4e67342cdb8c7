"""The result of a valuation: the liability, its breakdown, its distribution over the paths, and value at risk."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats, Ints
from xlmort.core.broadcasting import Values, as_numbers, evaluate, require
from xlmort.core.errors import MortError, count, error_prefix, match_choice, normalise_name
from xlmort.core.paths import PathValues, Stat, as_stat, is_stat, summarise
from xlmort.core.result import Key, Result, pick_from, with_value_column
from xlmort.core.threads import one_thread
from xlmort.core.warnings import collecting
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.tables.survival import floor
from xlmort.valuation.members.members import Members, as_labels, listed_faults
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.cashflows import CentralValues
from xlmort.valuation.scheme.from_members import tranches_of_rows
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.rating import Rating
from xlmort.valuation.scheme.risk.future_shocks import capital_by_year
from xlmort.valuation.scheme.risk.simulation import SchemeSimulation
from xlmort.valuation.scheme.risk.variance import variance_by_risk
from xlmort.valuation.scheme.sensitivities import sensitivities

Horizon = Literal["runoff", "1"]

SOLVENCY_LEVEL = 0.995
_MOST_GROUPS = 200  # whose cash flows are shown side by side
_AMOUNTS = ("value", "pension", "own value", "spouse value")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Valuation(Result):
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

    inputs: Mapping[str, Any]  # the arguments of `liability`
    valued: Ints  # positions among the members' rows
    member_of_row: Ints  # for each of those, a number from 0 that the rows of one member share
    faults: Mapping[int, str]
    by: str | None  # the column that gives each row its tables
    tranche_names: pd.Categorical | None  # of each benefit, if the members have a column for each tranche
    model: RatedModel
    rating: Rating | None
    central_values: CentralValues
    paths: int

    @property
    def source(self) -> Members:
        members: Members = self.inputs["members"]
        return members

    @property
    def scheme(self) -> Scheme:
        return self.model.scheme

    @property
    def basis(self) -> ValuationBasis:
        return self.model.basis

    @property
    def label(self) -> str:
        label = f"{count(int(self.member_of_row.max()) + 1, 'member')} at {self.basis.date:.6g}"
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

    @property
    def members(self) -> pd.DataFrame:
        self.source.warn_of_ids_like_labels()
        return self._by_row

    @cached_property
    def _by_row(self) -> pd.DataFrame:
        lives, by_life = self.scheme.lives, self.scheme.by_life
        own, spouses = by_life(self.central_values.own), by_life(self.central_values.spouses)
        columns = {
            "value": own + spouses,
            "sex": np.array(["female", "male"], dtype=object)[lives.male.astype(int)],
            "age": lives.age,
            "status": np.array(["in payment", "deferred"], dtype=object)[(lives.defer > 0).astype(int)],
            "pension": by_life(self.scheme.benefits.pension),
            "own value": own,
            "spouse value": spouses,
        }
        if self.rating:
            columns["factor"] = self.rating.at(floor(lives.age).astype(np.int64), math.floor(self.basis.date))
        return with_value_column(self.source.labelled(pd.DataFrame(columns), self.valued), "value")

    @property
    def lives(self) -> pd.DataFrame:
        self.source.warn_of_ids_like_labels()
        return self._by_member

    @cached_property
    def _by_member(self) -> pd.DataFrame:
        rows, member = self._by_row, self.member_of_row
        if member.max() + 1 == len(member):
            return rows
        lives = rows.iloc[np.unique(member, return_index=True)[1]]
        lives = lives.assign(**{name: np.bincount(member, rows[name]) for name in _AMOUNTS})
        deferred = np.bincount(member, rows["status"] == "deferred")
        return lives.assign(
            status=lives["status"].mask((deferred > 0) & (deferred < np.bincount(member)), "partly in payment")
        )

    @property
    def benefits(self) -> pd.DataFrame:
        self.source.warn_of_ids_like_labels()
        benefits, (own, spouses, _) = self.scheme.benefits, self.central_values
        columns = {"value": own + spouses, "tranche": np.asarray(self._tranches), "pension": benefits.pension}
        columns |= {"own value": own, "spouse value": spouses}
        return with_value_column(self.source.labelled(pd.DataFrame(columns), self.valued[benefits.life]), "value")

    @property
    def tranches(self) -> pd.DataFrame:
        return self._totals("tranche", self._tranches)

    @property
    def _tranches(self) -> pd.Categorical:
        if self.tranche_names is not None:
            return self.tranche_names
        return tranches_of_rows(self.source, self.valued, self.scheme.benefits, self.basis.indexation)

    @property
    def groups(self) -> pd.DataFrame:
        return self.grouped_by(self.by or "status")

    def grouped_by(self, name: str) -> pd.DataFrame:
        return self._totals(*self._groups_of_benefits(name))

    def _groups_of_benefits(self, name: str) -> tuple[str, pd.Categorical]:
        source = self.source
        if self.by and normalise_name(name) == normalise_name(self.by):
            name = self.by
        name = match_choice(
            name, [*dict.fromkeys(["status", "sex", "tranche", *source.fields, *source.factors])], "column"
        )
        if name == "tranche":
            return name, self._tranches
        is_derived = name in ("status", "sex") and name not in source.factors
        labels = as_labels(self._by_row[name].to_numpy()) if is_derived else source.labels(name)[self.valued]
        return name, labels[self.scheme.benefits.life]

    @staticmethod
    def _in_order(labels: pd.Categorical) -> tuple[pd.Index, Ints]:
        """The names of the groups that have members, sorted, and the position of each label among them."""
        labels = labels.remove_unused_categories()
        names = pd.Index([label or "not recorded" for label in labels.categories])
        order = np.lexsort((names, pd.to_numeric(names, errors="coerce")))
        return names[order], np.argsort(order)[labels.codes]

    def _totals(self, name: str, labels: pd.Categorical) -> pd.DataFrame:
        (names, group), benefits = self._in_order(labels), self.scheme.benefits
        pairs = pd.unique(self.member_of_row[benefits.life] * len(names) + group)
        columns = {
            "value": np.bincount(group, self.central_values.own + self.central_values.spouses),
            "pension": np.bincount(group, benefits.pension),
            "members": np.bincount(pairs % len(names)),
        }
        return with_value_column(pd.DataFrame(columns, names.rename(name)), "value")

    @property
    def cashflows(self) -> pd.DataFrame:
        own, spouses, values, _ = self.central_values.flows
        columns = {"cash flow": own + spouses, "present value": values, "members": own, "spouses": spouses}
        return with_value_column(pd.DataFrame(columns, self._years), "cash flow")

    @property
    def _years(self) -> pd.Index:
        first = math.floor(self.basis.date)
        return pd.RangeIndex(first, first + self.central_values.flows.shape[1], name="year")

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


def value_at_risk(valuation: Valuation, level: ArrayLike | None = None, *, horizon: Horizon | int = "runoff") -> Values:
    """Calculate value at risk: a quantile of a valuation's liability less its central value.

    `level` defaults to 99.5%, and a list of levels gives a Series. `horizon="runoff"` counts the uncertainty of all
    future years. `horizon=1` simulates one year, and revalues with the trend estimated anew. The valuation needs tables
    with simulated paths, `deaths=random` or `misestimation=True`. The error in a fitted experience is counted only with
    `misestimation=True`, and then in full on both horizons.
    """
    levels = as_numbers(level, "level", SOLVENCY_LEVEL)
    require((levels > 0) & (levels < 1), levels, "level", "is not between 0 and 1. Write 99.5% as 0.995.")
    if not valuation.paths:
        raise MortError(
            "valuation: has no simulated paths. "
            "Give MORT_PROJECT some paths, or add deaths=random or misestimation=true to MORT_LIABILITY."
        )
    with error_prefix("option horizon"):
        span: Horizon = "1" if match_choice(str(horizon), ("runoff", "1"), "horizon") == "1" else "runoff"

    def prepare(case: Mapping[str, Floats]) -> PathValues:
        return PathValues(lambda _: np.array([[valuation.at_risk(each, span)] for each in case["level"]]), 1)

    return evaluate({"level": levels}, None, 0, prepare, levels.size)
