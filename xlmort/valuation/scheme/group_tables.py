"""The tables of each group of members, from arguments that are one table, or a table for each value of a column."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Ints
from xlmort.core.errors import MortError, did_you_mean, listing, shorten, with_article
from xlmort.core.warnings import warn
from xlmort.tables.table import Table
from xlmort.valuation.members.fields import label_key
from xlmort.valuation.members.members import label_of
from xlmort.valuation.scheme.basis import LifeTables

TableOrGroups = Table | Mapping[Any, Table | None] | Sequence[Sequence[Any]] | None

SEXES = ("female", "male")
ENDINGS = ("", "_before", "_spouse")  # of the arguments' names, in the order of `LifeTables`
OTHER = "other"


class TableGroups(NamedTuple):
    """The distinct sets of tables, and each row's."""

    tables: list[LifeTables]  # of each set's women, and then its men
    of_row: Ints
    labels: pd.Categorical | None  # each row's value in the column that decides
    by_group: frozenset[str]  # the arguments that have a table for each group

    def require(self, position: int, role: int, needed_by: Flags) -> Table | None:
        """One of the `tables`, by its place in `LifeTables`. It may be missing only if no row needs it."""
        table, sex = self.tables[position][role], SEXES[position % 2]
        if table is None and needed_by.any():
            name = next((each for each in (sex + ENDINGS[role], sex) if each in self.by_group), None)
            if name is None or self.labels is None:
                raise MortError(f"{sex}: is blank, but there are {sex} lives to value. Give a table.")
            groups = listing(f"'{shorten(label)}'" if label else "blank" for label in self.labels[needed_by].unique())
            raise MortError(
                f"{name}: has no table for the group {groups}. Add a table for that group, or one labelled {OTHER}."
            )
        return table


def by_label(given: TableOrGroups, argument: str) -> dict[str, Table | None] | None:
    """An argument's tables by the label of their group; None if it is one table, or blank."""
    if given is None or isinstance(given, Table):
        return None
    pairs = (
        list(given.items()) if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [[given]]
    )
    tables: dict[str, Table | None] = {}
    for pair in pairs:
        cells = pair if isinstance(pair, list | tuple) else [pair]
        if len(cells) != 2 or not isinstance(cells[1], Table | None):
            kind = with_article(getattr(cells[-1], "KIND", type(cells[-1]).__name__))
            raise MortError(f"{argument}: needs a table, or groups each with a table, not {kind}.")
        if label_key(label := label_of(cells[0])) in map(label_key, tables):
            raise MortError(f"{argument}: has two tables for '{shorten(label)}'. Keep one.")
        tables[label] = cells[1]
    return tables


def table_groups(given: Mapping[str, TableOrGroups], labels: pd.Categorical | None, rows: int) -> TableGroups:
    """`given` has each table argument by its name, and `labels` are from the column that `by` names."""
    listed = {name: tables for name, each in given.items() if (tables := by_label(each, name)) is not None}
    if listed and labels is None:
        raise MortError(f"{next(iter(listed))}: has a table for each group. Name their column, as in by=status.")
    values = [""] if labels is None or not listed else [str(label) for label in labels.categories]
    for name, tables in listed.items():
        _warn_of_unused_labels(name, tables, values)
    lookups = {name: {label_key(label): table for label, table in tables.items()} for name, tables in listed.items()}

    def table_for(name: str, value: str) -> Table | None:
        if name in lookups:
            return lookups[name].get(label_key(value), lookups[name].get(OTHER))
        own = given[name]
        return own if isinstance(own, Table) else None if name in SEXES else table_for(name.partition("_")[0], value)

    sets: dict[tuple[LifeTables, ...], int] = {}
    numbers = [
        sets.setdefault(
            tuple(LifeTables(*(table_for(sex + end, value) for end in ENDINGS)) for sex in SEXES), len(sets)
        )
        for value in values
    ]
    of_row = np.array(numbers)[labels.codes] if labels is not None and listed else np.zeros(rows, np.int64)
    return TableGroups([tables for pair in sets for tables in pair], of_row, labels, frozenset(listed))


def _warn_of_unused_labels(argument: str, tables: Mapping[str, Table | None], values: list[str]) -> None:
    """A misspelt group would silently get the table for the others."""
    known, present = set(map(label_key, tables)), set(map(label_key, values))
    unused = [label for label in tables if label_key(label) not in present | {OTHER}]
    others = [value for value in values if value and label_key(value) not in known]
    for label in unused if OTHER in known else ():
        if (hint := did_you_mean(label, others)) or not known & present:
            remedy = hint or f" The groups are {listing(map(shorten, others), 4)}."
            warn(f"No member is in the group '{shorten(label)}' of {argument}, so its table is not used.{remedy}")
