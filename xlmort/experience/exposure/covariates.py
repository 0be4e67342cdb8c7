"""Covariates: the columns of the member records, and age and year, as explanatory variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, match_choice, shorten
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.valuation.members.members import Members

BLANK = "not recorded"
TIME = ("age", "year")
_OUTCOMES = ("exit", "exit_age", "died", "death")  # a model that knew these would predict the past


@dataclass(frozen=True)
class Covariate:
    """One explanatory variable, perhaps on a log scale. A field is a column with a known meaning, such as pension."""

    name: str  # age, year, a field, or the header of another column
    is_field: bool = False
    logarithm: bool = False

    @property
    def is_time(self) -> bool:
        return self.name in TIME and self.is_field

    @property
    def formula_text(self) -> str:
        return f"log({self.name})" if self.logarithm else self.name

    def in_members(self, members: Members) -> "Covariate":
        """The same column of other members, whose headers may be spelt a little differently."""
        try:
            found = covariate_of(members, self.name, with_time=False)
        except MortError:
            raise MortError(f"members: have no column '{self.name}', which the experience needs. Add it.") from None
        return Covariate(found.name, found.is_field, self.logarithm)

    def column(self, members: Members) -> pd.Series:
        return (members.fields if self.is_field else members.factors)[self.name]

    def is_text(self, members: Members) -> bool:
        if self.is_field:
            return self.name.endswith("sex")
        return not pd.api.types.is_numeric_dtype(self.column(members))

    def faults(self, members: Members) -> dict[int, str]:
        return members.faults_in([self.name]) if self.is_field and not self.is_time else {}

    def is_empty(self, members: Members) -> Flags:
        column = self.column(members)
        return np.asarray(column.isna() | (column == ("" if self.is_text(members) else 0)))

    def numbers(self, members: Members) -> Floats:
        """The column as numbers, with NaN for a blank."""
        if self.is_text(members):
            texts = [text for text in self.labels(members)[1] if text != BLANK]
            word = shorten(next((text for text in texts if not looks_numeric(text)), texts[0] if texts else ""))
            raise MortError(f"the column {self.name} must hold numbers, but has '{word}'. Correct or clear that cell.")
        return np.asarray(self.column(members).to_numpy(dtype=float))

    def scaled(self, numbers: Floats) -> Floats:
        if self.logarithm and (numbers <= 0).any():
            raise MortError(
                f"{self.formula_text} needs numbers above 0. "
                f"Clear the cells that are 0 or less, or leave out the logarithm."
            )
        return np.log(numbers) if self.logarithm else numbers

    def labels(self, members: Members, rows: Ints | slice = slice(None)) -> tuple[Ints, list[str]]:
        """Where each row's value is among the distinct ones, and those as text."""
        positions, values = pd.factorize(self.column(members).iloc[rows], use_na_sentinel=False)
        if self.is_field and self.is_text(members):
            values = [{1: "male", 0: "female"}.get(value) for value in values]
        return positions, [label_of(value) for value in values]


def label_of(value: Any) -> str:
    if isinstance(value, str):
        return value or BLANK
    return BLANK if pd.isna(value) else f"{value + 0.0:.15g}"


def in_order(labels: list[str]) -> list[str]:
    """Numbers by size, then words whatever their case, and blanks last."""
    sizes = pd.to_numeric(pd.Series(labels, dtype=object), errors="coerce").fillna(np.inf).tolist()
    keys = {label: (label == BLANK, size, label.casefold(), label) for label, size in zip(labels, sizes, strict=True)}
    return sorted(keys, key=keys.__getitem__)


def covariates_of(members: Members, with_time: bool = True) -> dict[str, Covariate]:
    """The available covariates, under every name they go by: a field has its own name and its header."""
    fields = [field for field in members.fields if field not in (*_OUTCOMES, "age")]
    found = {members.headers[field]: Covariate(field, True) for field in fields if field in members.headers}
    found |= {name: Covariate(name) for name in members.factors if name != members.headers.get("died")}
    found |= {field: Covariate(field, True) for field in fields}
    return {name: each for name, each in found.items() if name.casefold() not in TIME} | {
        name: Covariate(name, True) for name in TIME if with_time
    }


def covariate_of(members: Members, name: str, with_time: bool = True) -> Covariate:
    known = covariates_of(members, with_time)
    return known[match_choice(name, known, "column")]
