"""The reconciliation of a study with its records: the deaths left out for each reason, and the rows queried."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xlmort.core.arrays import Ints
from xlmort.core.errors import count, listing
from xlmort.valuation.members.members import Members

RECONCILIATION_ITEMS = {
    "reconciliation": "The deaths in the records, those left out for each reason, and those counted",
    "queries": "The rows that were left out, cut short or are in doubt, and why",
}


@dataclass
class Reconciliation:
    """Counts of deaths, queried rows and warnings, collected while the records are turned into spells."""

    members: Members
    deaths: dict[str, int] = field(default_factory=dict)
    queried: list[tuple[Ints, str | list[str]]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, rows: Ints, reason: str) -> None:
        """List these rows among the queries, without a warning. Rows are positions among the members."""
        if rows.size:
            self.queried.append((np.unique(rows), reason))

    def query(self, rows: Ints, reason: str) -> None:
        """List these rows among the queries, and warn."""
        self.note(rows := np.unique(rows), reason)
        if rows.size:
            numbers = self.members.fields.index[rows[:3]]
            where = f"row {listing(numbers)}"
            if len(rows) > 3:
                where += ", ... see the item queries"
            self.warnings.append(f"{count(len(rows), 'row')} ({where}): {reason}")

    def leave_out(self, faults: Mapping[int, str], deaths: int) -> None:
        self.queried.append((np.array(list(faults)), [f"left out: {fault}" for fault in faults.values()]))
        self.warnings.append(
            f"{count(len(faults), 'bad row')} left out, with {count(deaths, 'death')}. See the item queries."
        )

    @property
    def death_counts(self) -> pd.Series:
        return pd.Series(self.deaths, name="deaths")

    @property
    def queries(self) -> pd.DataFrame | str:
        ids = self.members.shown_ids
        parts = [pd.DataFrame({"id": ids[rows], "reason": why}, rows) for rows, why in self.queried]
        if not parts:
            return "None."
        queries = pd.concat(parts).sort_index(kind="stable")
        return queries.set_axis(self.members.fields.index[queries.index])
