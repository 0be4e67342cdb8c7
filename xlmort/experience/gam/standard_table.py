"""The standard tables, male and female, from which expected deaths are calculated."""

from dataclasses import dataclass

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import CENTRAL
from xlmort.core.spans import OLDEST_AGE, format_ranges
from xlmort.experience.exposure.lexis import LexisSegments
from xlmort.tables.table import Table, force_of

_AGES = OLDEST_AGE + 1


@dataclass(frozen=True, eq=False)
class StandardTables:
    """The table for each sex, and which of them applies to each spell."""

    male: Table | None
    female: Table | None
    is_male: Flags  # by spell

    def table(self, male: bool) -> Table:
        if (table := self.male if male else self.female) is None:
            name = "male" if male else "female"
            raise MortError(f"{name}: is blank, but there are {name} members. Give a table.")
        return table

    def expected(self, segments: LexisSegments) -> Floats:
        """Time × the table's force of mortality, on its central path."""
        cells = segments.age + _AGES * self.is_male[segments.spell]
        needed = np.bincount(cells, segments.time, 2 * _AGES).reshape(2, _AGES) > 0
        forces = np.zeros(needed.shape)
        for male in (False, True):
            if (ages := np.flatnonzero(needed[int(male)])).size:
                table = self.table(male)
                with error_prefix("male" if male or table is self.male else "female"):
                    forces[int(male), ages] = _forces(table, ages, segments.year)
        return np.asarray(forces.ravel()[cells] * segments.time)


def _forces(table: Table, ages: np.ndarray, year: int) -> Floats:
    remedy = f"Add the option ages={table.ages.start}-{table.closes_at - 1}, or extend the table"
    if ages[0] < table.ages.start:
        raise MortError(f"members are at risk at age {ages[0]}, below the table's first age. {remedy} with MORT_BLEND.")
    if year not in table.years:
        span = f"{table.years.start} to {table.years[-1]}"
        raise MortError(
            f"members are at risk in {year}, but the table runs from {span}. Add the options start and end."
        )
    q = np.ones(len(ages))
    living = ages[ages < table.closes_at]
    q[: len(living)] = table.lookup(living, np.full(len(living), year), CENTRAL)[:, 0] if living.size else 1
    if np.isnan(q).any():
        raise MortError(
            f"members are at risk at age {format_ranges(ages[np.isnan(q)])} in {year}, where the table has no rate. "
            "Narrow the study with the options ages, start and end, or fill those cells."
        )
    if (q >= 1).any():
        raise MortError(
            f"members are at risk at age {ages[q >= 1][0]}, beyond the table's end. {remedy} with MORT_CLOSE."
        )
    if (q <= 0).any():
        raise MortError(
            f"members are at risk at age {ages[q <= 0][0]}, where q is 0. "
            f"Correct the table, or narrow the study with the option ages."
        )
    return force_of(q)
