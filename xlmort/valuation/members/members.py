"""A scheme's members as they were read: the recognised fields, the other columns, and the faults of bad rows."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Objects
from xlmort.core.errors import count, normalise_name, shorten
from xlmort.core.result import Key
from xlmort.core.warnings import collecting, warn
from xlmort.sources.cells.headers import match_name
from xlmort.sources.layouts.records import Faults
from xlmort.sources.provenance import SourcedResult
from xlmort.valuation.members.fields import HEADERS
from xlmort.valuation.members.selection import Tranche


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Members(SourcedResult):
    """Member records: the recognised fields, the other columns, and the faults of rows that cannot be read."""

    KIND: ClassVar[str] = "members"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **SourcedResult.ITEMS,
        "members": "The rows as they were read, with dates as decimal years",
        "columns": "The header of the column that was read for each field",
        "bad_rows": "The rows that cannot be read, and why",
    }

    fields: pd.DataFrame  # by row number, or by label. A sex is 1 for male and 0 for female; a blank is NaN
    factors: pd.DataFrame  # the other columns
    ids: pd.Index
    is_from_frame: bool = False  # so that `fields` has the DataFrame's labels
    headers: Mapping[str, str]
    field_faults: Mapping[str, Faults]  # by field and position
    rule_names: Mapping[str, pd.Categorical]  # by field: the cells that name a rule of increase in place of a rate
    tranches: Sequence[Tranche]  # if the pension has a column for each; the field `pension` is then their sum
    births_are_dates: bool  # the births were dates, not decimal years
    history_error: str  # why the columns of entries, exits and deaths could not be read, if so

    @property
    def label(self) -> str:
        return count(len(self.fields), "row")

    def facts(self) -> dict[str, object]:
        sexes = {"males": int((self.column("sex") == 1).sum()), "females": int((self.column("sex") == 0).sum())}
        return {
            "rows": len(self.fields),
            **sexes,
            "pension": float(np.nansum(self.column("pension"))),
            "bad rows": len(self.faults),
        }

    def faults_in(self, fields: Collection[str]) -> Faults:
        """What is wrong with each row, as far as these fields go."""
        concerned = [faults for field, faults in self.field_faults.items() if field in fields]
        return {row: fault for faults in reversed(concerned) for row, fault in faults.items()}

    @cached_property
    def faults(self) -> Faults:
        return self.faults_in(self.field_faults if self.records_deaths else HEADERS)

    @property
    def records_deaths(self) -> bool:
        """Whether the rows say who died, and when."""
        return "death" in self.fields or ("died" in self.fields and self._has("exit"))

    @property
    def has_spells(self) -> bool:
        return self._has("entry") and self._has("exit")

    def _has(self, event: str) -> bool:
        return event in self.fields or f"{event}_age" in self.fields

    def column(self, field: str, default: float = np.nan) -> Floats:
        values = self.fields[field].to_numpy() if field in self.fields else np.full(len(self.fields), np.nan)
        return np.where(np.isnan(values), default, values)

    def is_filled(self, field: str) -> Flags:
        filled = ~np.isnan(self.column(field))
        return filled | (self.rule_names[field].codes >= 0) if field in self.rule_names else filled

    def column_named(self, name: str) -> str:
        """The field or other column that a name or a header stands for."""
        names = {"id": "id", **{field: field for field in self.fields}} | {
            header: field for field, header in self.headers.items()
        }
        names |= {header: header for header in self.factors}
        others = [header for header in self.factors if normalise_name(header) == normalise_name(name)]
        return str(others[0]) if others and name not in others else names[match_name(name, names, "column")]

    def labels(self, name: str) -> pd.Categorical:
        """A field or other column as text, with "" for a blank."""
        if name in self.factors and isinstance(labels := self.factors[name].array, pd.Categorical):
            return labels
        return as_labels(
            np.asarray(self.factors[name] if name in self.factors else self.ids if name == "id" else self._shown(name))
        )

    def _shown(self, field: str) -> pd.Series:
        values = self.fields[field]
        if field in self.rule_names:
            return values.astype(object).mask(self.rule_names[field].codes >= 0, np.asarray(self.rule_names[field]))
        return values.map({1: "male", 0: "female"}) if field in ("sex", "spouse_sex") else values

    def get(self, item: str | None = None, key: Key | None = None, column: Key | None = None) -> Any:
        if key is None:
            return super().get(item, key, column)
        with collecting():  # a key is meant as an id, so the warning about ids does not apply
            return super().get(item, key, column)

    @property
    def members(self) -> pd.DataFrame:
        self.warn_of_ids_like_labels()
        return self.as_read()

    def as_read(self) -> pd.DataFrame:
        named = {field: self._shown(field) for field in self.fields}
        columns = {tranche.header: tranche.amounts for tranche in self.tranches}
        columns |= {name: np.asarray(column) for name, column in self.factors.items()}
        others = pd.DataFrame(columns, self.fields.index)
        return self.labelled(pd.concat([self.fields.assign(**named), others], axis=1), slice(None))

    def labelled(self, figures: pd.DataFrame, rows: Any) -> pd.DataFrame:
        """Figures for the rows at these positions, labelled by id, or else by row number or the DataFrame's label."""
        return figures.set_axis(self._row_labels[rows])

    @cached_property
    def _row_labels(self) -> pd.Index:
        ids, labels = self.ids, self.fields.index
        if ids.name != "id":
            return labels
        # The id "7" is read as the number 7. If it was the frame's label, it must stay text to line up with the frame.
        is_retyped = self.is_from_frame and labels.name == self.headers["id"] and labels.dtype != ids.dtype
        return labels.rename("id") if is_retyped and labels.astype(str).equals(ids.astype(str)) else ids

    def warn_of_ids_like_labels(self) -> None:
        """Warn if figures that are labelled by id would land on other members' rows of the DataFrame."""
        if self._has_ids_like_labels:
            header = repr(shorten(self.headers["id"], 40))
            warn(
                "This item is labelled by id, and the ids could be taken for the DataFrame's own labels. "
                "Assigning it to the frame would put figures on the wrong rows. "
                f"Call set_index({header}) on the frame before you read the members."
            )

    @cached_property
    def _has_ids_like_labels(self) -> bool:
        ids, labels = self._row_labels, self.fields.index
        if not self.is_from_frame or self.ids.name != "id" or labels.nlevels > 1:
            return False
        if pd.api.types.is_numeric_dtype(labels) and pd.api.types.is_numeric_dtype(ids):
            # The frame may have been filtered, so an id can also be the label of a row that is no longer in it.
            like_labels = ids <= labels.max()
        else:
            like_labels = ids.isin(labels)
        return bool((ids[like_labels].astype(object) != labels[like_labels].astype(object)).any())

    @property
    def shown_ids(self) -> pd.Index:
        """The ids, or without them the rows as the user knows them."""
        return self.ids if self.ids.name == "id" else self.fields.index.to_flat_index()

    @property
    def columns(self) -> pd.Series:
        tranches = {f"tranche {i}": tranche.header for i, tranche in enumerate(self.tranches, 1)}
        return pd.Series({**self.headers, **tranches, **{f"other {i}": name for i, name in enumerate(self.factors, 1)}})

    @property
    def bad_rows(self) -> pd.DataFrame | str:
        return listed_faults(self, self.faults)


def label_of(cell: object) -> str:
    """A cell as the name of a group."""
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def as_labels(cells: Objects) -> pd.Categorical:
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    merged, labels = pd.factorize(np.array([label_of(cell) for cell in distinct.tolist()], object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(labels, dtype=object))


def listed_faults(members: Members, faults: Mapping[int, str]) -> pd.DataFrame | str:
    rows = sorted(faults)
    columns = {"id": members.shown_ids[rows], "reason": [faults[row] for row in rows]}
    return pd.DataFrame(columns, members.fields.index[rows]) if rows else "None."
