"""`exposure`: deaths and central exposed to risk by age and calendar year, from member records."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, frozen, ratio_or_zero
from xlmort.core.errors import MortError, count
from xlmort.core.result import recorded
from xlmort.core.spans import OLDEST_AGE, format_ranges
from xlmort.experience.exposure.amount_checks import cleared_at_death_warnings
from xlmort.experience.exposure.amounts import weight_column
from xlmort.experience.exposure.lexis import lexis_segments
from xlmort.experience.exposure.reconciliation import RECONCILIATION_ITEMS, Reconciliation
from xlmort.experience.exposure.spells import Spells, spells_of
from xlmort.experience.exposure.study import StudyOptions, study_of
from xlmort.populations.population import AgeRows, Population
from xlmort.sources.cells.words import as_sex
from xlmort.valuation.members.members import Members

_AGES = OLDEST_AGE + 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Exposure(Population):
    """A population counted from member records, with the reconciliation of its deaths.

    By amounts, the items show money. Fits see the amounts divided by `unit`, which gives the deaths a Poisson variance.
    """

    ITEMS: ClassVar[Mapping[str, str]] = {**Population.ITEMS, **RECONCILIATION_ITEMS}

    record_checks: Reconciliation
    unit: float | None  # the amount that counts as one life

    def facts(self) -> dict[str, object]:
        if self.unit is None:
            return super().facts()
        totals = {"deaths": float(self.died.sum() * self.unit), "exposure": float(self.exposed.sum() * self.unit)}
        return super().facts() | totals | {"amount that counts as one life": self.unit}

    @property
    def deaths(self) -> pd.DataFrame:
        return self.framed(self.died * (self.unit or 1))

    @property
    def exposures(self) -> pd.DataFrame:
        return self.framed(self.exposed * (self.unit or 1))

    @property
    def reconciliation(self) -> pd.Series:
        return self.record_checks.death_counts

    @property
    def queries(self) -> pd.DataFrame | str:
        return self.record_checks.queries


@recorded
def exposure(
    members: Members,
    start: Any = None,
    end: Any = None,
    *,
    weight: str | None = None,
    name: str = "members",
    **options: Unpack[StudyOptions],
) -> Exposure:
    """Calculate deaths and central exposed to risk from member records, by age last birthday and calendar year.

    Returns a population that `fit`, `graduate` and `spread` accept. `start` and `end` bound the study, and default to
    the first entry and the last exit. Lives are counted unless `weight` names a column of amounts, such as `pension`.
    """
    study = study_of(start, end, **options)
    column, faults = weight_column(members, weight)
    amounts = column.numbers(members) if column else None
    spells = spells_of(members, study, faults, policies=amounts is not None)
    years, (died, exposed, squared) = _totals(spells, None if amounts is None else amounts[spells.rows])
    if not exposed.any():
        raise MortError(f"option weight: every {weight} is 0. Name another column.")
    used = np.flatnonzero((died + exposed).any(axis=1))
    ages, warnings, unit = range(used[0], used[-1] + 1), list(spells.reconciliation.warnings), None
    if (without_exposure := (died > 0) & (exposed == 0)).any():
        where = (
            f"age {format_ranges(np.nonzero(without_exposure)[0])} in "
            f"{format_ranges(np.nonzero(without_exposure)[1] + years.start)}"
        )
        warnings.append(
            f"There are deaths but no exposure in {count(int(without_exposure.sum()), 'cell')} ({where}). "
            f"Fits leave those cells out."
        )
    if column:
        unit = _unit(died, exposed, squared)
        warnings += cleared_at_death_warnings(spells, column)
        warnings.append(
            f"Deaths by amounts are not Poisson. To give them the right variance, fits count {unit:,.6g} of "
            f"{weight} as one life. Their tests and intervals are approximate."
        )
    if unit:
        name += f" by {weight}"
    if study.sex != "total":
        name += f" {study.sex}"
    return Exposure(
        name=name,
        sex=None if study.sex == "total" else as_sex(study.sex),
        rows=AgeRows.single(ages),
        years=years,
        died=frozen(died[ages.start : ages.stop] / (unit or 1)),
        exposed=frozen(exposed[ages.start : ages.stop] / (unit or 1)),
        record_checks=spells.reconciliation,
        unit=unit,
        warnings=tuple(warnings),
    )


def _totals(spells: Spells, amounts: Floats | None) -> tuple[range, Floats]:
    """Deaths, exposure, and exposure by squared amounts, as (quantity, age, year)."""
    totals: dict[int, Floats] = defaultdict(lambda: np.zeros((3, _AGES)))
    for segments in lexis_segments(spells, "Counting exposure"):
        size = 1.0 if amounts is None else amounts[segments.spell]
        quantities = (segments.died * size, segments.time * size, segments.time * size**2)
        totals[segments.year] += [np.bincount(segments.age, each, _AGES) for each in quantities]
    years = range(min(totals), max(totals) + 1)
    return years, np.stack([totals[year] for year in years], axis=-1)


def _unit(died: Floats, exposed: Floats, squared: Floats) -> float:
    """The amount that counts as one life: the variance of deaths by amounts over their mean, Σ μ t b² / Σ μ t b.

    b is the amount, t the time at risk, and μ the crude rate by age.
    """
    by_age = exposed.sum(axis=1)
    rates = ratio_or_zero(died.sum(axis=1), by_age)
    rates = rates if rates.any() else np.ones(len(rates))
    return float(rates @ squared.sum(axis=1) / (rates @ by_age))
