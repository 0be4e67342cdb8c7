"""A study's lives with the tables against which they are measured."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.experience.baseline import Baseline
from xlmort.experience.pieces import Pieces, pieces_of
from xlmort.experience.sample import Year
from xlmort.experience.spells import Spells


@dataclass(frozen=True, eq=False)
class Observed:
    """The pieces are cut again when they are needed, since there may be too many to keep."""

    spells: Spells
    baseline: Baseline
    years: Mapping[int, Year]

    @property
    def total(self) -> Year:
        return Year(*(sum(values) for values in zip(*self.years.values(), strict=True)))

    @property
    def period(self) -> range:
        return range(min(self.years), max(self.years) + 1)

    @property
    def sexes(self) -> list[bool]:
        """Those that it has, as whether they are male."""
        return [male for male in (True, False) if np.any(self.baseline.is_male == male)]

    def pieces(self, task: str) -> Iterator[tuple[Pieces, Floats]]:
        """With their expected deaths."""
        return ((pieces, self.baseline.expected(pieces)) for pieces in pieces_of(self.spells, task))
