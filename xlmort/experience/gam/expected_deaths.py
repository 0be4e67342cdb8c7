"""A study's spells with their standard tables: expected deaths, and checks that other tables resemble these."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.spans import overlap
from xlmort.experience.exposure.covariates import Covariate
from xlmort.experience.exposure.lexis import LexisSegments, lexis_segments
from xlmort.experience.exposure.spells import Spells
from xlmort.experience.gam.design import YearTotals
from xlmort.experience.gam.standard_table import StandardTables
from xlmort.tables.table import Table, force_of

_LIKE_TABLES = 0.02  # the mean gap between two tables' log rates, up to which they are alike
_COMPARED_AGES = range(60, 90)


class AmountWeights(NamedTuple):
    """The weights of a study by amounts: each spell's amount, divided by the amount that counts as one life."""

    column: Covariate
    unit: float  # Σ t b² / Σ t b for times t and amounts b. It scales with the currency, and depends on no model
    by_spell: Floats


@dataclass(frozen=True, eq=False)
class StudyData:
    """The spells, the standard tables and the yearly totals. Lexis segments are too many to keep, so are recut."""

    spells: Spells
    tables: StandardTables
    years: Mapping[int, YearTotals]
    weights: AmountWeights | None

    @property
    def total(self) -> YearTotals:
        return YearTotals(*(sum(values) for values in zip(*self.years.values(), strict=True)))

    @property
    def period(self) -> range:
        return range(min(self.years), max(self.years) + 1)

    @property
    def sexes(self) -> list[bool]:
        """The sexes in the study: True for male, False for female."""
        return [male for male in (True, False) if np.any(self.tables.is_male == male)]

    def segments(self, task: str) -> Iterator[tuple[LexisSegments, Floats]]:
        """The Lexis segments, each with its expected deaths."""
        return ((segments, self.tables.expected(segments)) for segments in lexis_segments(self.spells, task))

    def table_mismatch_warnings(self, table: Table, male: bool) -> list[str]:
        """A warning if the factors may not hold for lives of this sex on this table."""
        sex = "male" if male else "female"
        if male not in self.sexes and "sex" in self.spells.members.fields:
            return [f"The experience has no {sex} members, so the other sex's factors are used for them."]
        year = min(max(self.period[-1], table.years.start), table.years[-1])
        gap = float(np.abs(_log_ratios(table, self.tables.table(male), year)).mean())
        warning = (
            f"The {sex} table differs by {gap:.0%} in {year} from that against which the factors were measured. "
            "Give the experience's own table, without any factor."
        )
        return [warning] if gap > _LIKE_TABLES else []

    @property
    def tables_look_swapped(self) -> bool:
        male, female = self.tables.male, self.tables.female
        return bool(male and female and _log_ratios(male, female, self.period[-1]).mean() < -_LIKE_TABLES)


def _log_ratios(table: Table, other: Table, year: int) -> Floats:
    """ln of the ratio of two tables' forces of mortality at pensioners' ages; 0 if they cannot be compared."""
    ages = overlap(_COMPARED_AGES, *(range(each.ages.start, each.closes_at) for each in (table, other)))
    if table is other or not ages or year not in table.years or year not in other.years:
        return np.zeros(1)
    first, second = (force_of(each.grid(ages, range(year, year + 1))) for each in (table, other))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(first / second)
    return np.asarray(ratios[np.isfinite(ratios)]) if np.isfinite(ratios).any() else np.zeros(1)
