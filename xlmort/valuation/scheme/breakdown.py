"""A valuation's central values, broken down by member, tranche, group and year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Ints
from xlmort.core.errors import match_choice, normalise_name
from xlmort.core.result import with_value_column
from xlmort.tables.survival import floor
from xlmort.valuation.members.members import Members, as_labels
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.from_members import tranches_of_rows
from xlmort.valuation.scheme.payments.cashflows import CentralValues
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.rating import Rating

_AMOUNTS = ("value", "pension", "own value", "spouse value")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Breakdown:
    """The part of a `Valuation` that labels and sums the central value of each benefit."""

    inputs: Mapping[str, Any]  # the arguments of `liability`
    valued: Ints  # positions among the members' rows
    member_of_row: Ints  # for each of those, a number from 0 that the rows of one member share
    faults: Mapping[int, str]
    by: str | None  # the column that gives each row its tables
    tranche_names: pd.Categorical | None  # of each benefit, if the members have a column for each tranche
    model: RatedModel
    rating: Rating | None
    central_values: CentralValues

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
