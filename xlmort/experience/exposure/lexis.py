"""Splitting spells on the Lexis diagram, at each birthday and each 1 January.

See section 1 of van Berkum and others (2020).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.progress import steps
from xlmort.experience.exposure.spells import Spells
from xlmort.tables.survival import TINY

_MOST_SPELLS = 500_000  # cut at once, which bounds the memory


class LexisSegments(NamedTuple):
    """Parts of spells in one calendar year, each at one age last birthday.

    A death on a birthday or on 1 January is a segment of length 0.
    """

    year: int
    spell: Ints
    age: Ints
    time: Floats
    died: Flags


def lexis_segments(spells: Spells, task: str) -> Iterator[LexisSegments]:
    """The segments, a calendar year at a time. `task` is the text shown as progress."""
    first = math.floor(spells.entry.min() + TINY)
    for passed in steps(task, math.floor(spells.exit.max() + TINY) + 1 - first):
        year = first + passed
        begun = spells.entry < year + 1 - TINY
        here = np.flatnonzero(begun & ((spells.exit > year + TINY) | (spells.died & (spells.exit >= year - TINY))))
        for start in range(0, len(here), _MOST_SPELLS):
            yield _cut(spells, here[start : start + _MOST_SPELLS], year)


def _cut(spells: Spells, here: Ints, year: int) -> LexisSegments:
    birthday, age = spells.birthdays.within(year)[here], year - spells.birthdays.born[here]
    opens, closes = np.maximum(spells.entry[here] - year, 0), spells.exit[here] - year
    dies = spells.died[here] & (closes < 1 - TINY)
    closes = np.minimum(closes, 1)
    older = closes >= birthday - TINY
    times = np.concatenate([np.minimum(closes, birthday) - opens, closes - np.maximum(opens, birthday)])
    died = np.concatenate([dies & ~older, dies & older])
    times[times <= TINY] = 0
    kept = np.flatnonzero((times > 0) | died)
    ages = np.concatenate([age - 1, age])[kept]
    return LexisSegments(spells.nominal_year or year, np.tile(here, 2)[kept], ages, times[kept], died[kept])
