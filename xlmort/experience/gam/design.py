"""The regression's data: each observation's bin in every term, its expected deaths, and whether it ended in death."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.experience.exposure.lexis import LexisSegments, lexis_segments
from xlmort.experience.exposure.spells import Spells
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.standard_table import StandardTables
from xlmort.experience.gam.terms import shape_of

# Poisson segments with the same factor may be added up without changing the likelihood.
Granularity = Literal["spell", "year", "segment"]

_CHUNK = 1_000_000


class Sample(NamedTuple):
    """The observations. Each is a Lexis segment, or the sum of a spell's segments that share one η."""

    bins: list[Objects]  # for each term
    expected: Floats
    died: Flags
    weights: Floats | None = None  # None by lives

    def weighted(self, values: Floats | Flags) -> Floats:
        return np.asarray(values if self.weights is None else values * self.weights)

    def take(self, which: slice | Flags) -> "Sample":
        weights = None if self.weights is None else self.weights[which]
        return Sample([own[which] for own in self.bins], self.expected[which], self.died[which], weights)

    def chunks(self) -> Iterator["Sample"]:
        return (self.take(slice(start, start + _CHUNK)) for start in range(0, len(self.died), _CHUNK))


class YearTotals(NamedTuple):
    """The sums over one calendar year's segments."""

    segments: float = 0
    exposure: float = 0
    deaths: float = 0
    expected: float = 0
    constant: float = 0  # Σ w ln(expected) over the deaths: the part of the log-likelihood that no factor changes


class RegressionData(NamedTuple):
    """The sample, with each calendar year's totals and rows."""

    sample: Sample
    years: dict[int, YearTotals]
    rows: dict[int, slice]  # of each year in the sample, unless the granularity is the spell


def bins_of(axes: Sequence[Axis], segments: LexisSegments) -> Ints:
    bins = axes[0].positions(segments)
    return bins if len(axes) == 1 else bins * shape_of(axes)[1] + axes[1].positions(segments)


def coarsest_granularity(terms: Sequence[Sequence[Axis]]) -> Granularity:
    """How far segments can be summed: by spell, unless η changes with the year or with age."""
    moving = {axis.covariate.name for axes in terms for axis in axes if axis.covariate.is_time}
    return "segment" if "age" in moving else "year" if moving else "spell"


def regression_data(
    spells: Spells,
    tables: StandardTables,
    terms: Sequence[Sequence[Axis]],
    granularity: Granularity,
    weights: Floats | None = None,
) -> RegressionData:
    """`weights` has one weight for each spell. Only segments of one spell are ever added, so Σ w² e stays exact."""
    kinds = [np.uint16 if math.prod(shape_of(axes)) < 2**16 else np.int32 for axes in terms]

    def sample_of(segments: LexisSegments, expected: Floats) -> Sample:
        bins = [bins_of(axes, segments).astype(kind) for axes, kind in zip(terms, kinds, strict=True)]
        return Sample(bins, expected, segments.died, None if weights is None else weights[segments.spell])

    parts, years, rows, size = [], dict[int, YearTotals](), dict[int, slice](), 0
    by_spell = np.zeros(len(spells.rows))
    for segments in lexis_segments(spells, "Splitting the records"):
        expected, year = tables.expected(segments), segments.year
        dead = segments.died & (expected > 0)
        constant = (np.log(expected[dead]) * (1 if weights is None else weights[segments.spell[dead]])).sum()
        sums = (len(expected), segments.time.sum(), segments.died.sum(), expected.sum(), constant)
        years[year] = YearTotals(*(new + old for new, old in zip(sums, years.get(year, YearTotals()), strict=True)))
        if granularity == "spell":
            np.add.at(by_spell, segments.spell, expected)
            continue
        parts.append(
            sample_of(segments, expected) if granularity == "segment" else sample_of(*_by_spell(segments, expected))
        )
        rows[year] = slice(rows[year].start if year in rows else size, size := size + len(parts[-1].died))
    if granularity == "spell":
        everyone = np.arange(len(by_spell))
        return RegressionData(
            sample_of(LexisSegments(0, everyone, everyone, by_spell, spells.died), by_spell), years, rows
        )
    bins = [np.concatenate([part.bins[i] for part in parts]) for i in range(len(terms))]
    sample = Sample(bins, np.concatenate([part.expected for part in parts]), np.concatenate([p.died for p in parts]))
    if weights is not None:
        sample = sample._replace(weights=np.concatenate([np.asarray(part.weights) for part in parts]))
    return RegressionData(sample, years, rows)


def _by_spell(segments: LexisSegments, expected: Floats) -> tuple[LexisSegments, Floats]:
    present = np.flatnonzero(np.bincount(segments.spell))
    died = np.bincount(segments.spell, segments.died)[present] > 0
    total = np.asarray(np.bincount(segments.spell, expected)[present], dtype=float)
    return LexisSegments(segments.year, present, present, total, died), total
