"""How a table's paths are drawn, which tells whether path 1 of one table is the same future as path 1 of another.

A seed gives one stream of random numbers to a trend, and one to each spread from it. Two tables are on the same paths
if they have one seed and one trend, and use no stream for two different processes.
"""

import hashlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from xlmort.core.arrays import Flags

Stream = tuple[int, bool]  # the number of references beneath a fit, and whether it is the second of a couple
TREND: Stream = (0, False)


class PathOrigin(NamedTuple):
    """The simulation from which a table's paths are taken."""

    seed: int
    processes: Mapping[Stream, str]  # for each stream, the `fingerprint` of the process that it drives
    on_paths: Flags | bool = True  # in a combination, the paths that are taken from it

    def agrees_with(self, other: "PathOrigin") -> bool:
        shared = self.processes.keys() & other.processes.keys()
        return self.seed == other.seed and all(self.processes[each] == other.processes[each] for each in shared)


def fingerprint(estimates: ArrayLike, *settings: object) -> str:
    """A text that is equal for equal processes, since one fit may have been made or projected twice."""
    figures = [f"{each:.6g}" for each in np.round(np.ravel(estimates), 10) + 0.0]
    return hashlib.sha256(repr((figures, settings)).encode()).hexdigest()[:12]


def are_same_paths(one: Sequence[PathOrigin], other: Sequence[PathOrigin]) -> bool:
    """Whether every path of two tables, with these origins and equally many paths, comes from one simulation."""
    shared: Flags | bool = False
    for mine in one:
        for theirs in filter(mine.agrees_with, other):
            shared = shared | (mine.on_paths & theirs.on_paths)
    return bool(np.all(shared))
