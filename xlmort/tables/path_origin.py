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
    on_paths: Flags | bool = True  # in a mixture, the paths that are taken from it
    population: str = ""  # the name of the data that were projected
    is_forecast: bool = False
    has_jumps: bool = False

    def agrees_with(self, other: "PathOrigin") -> bool:
        shared = self.processes.keys() & other.processes.keys()
        is_drawn_alike = (self.seed, self.has_jumps) == (other.seed, other.has_jumps)
        return is_drawn_alike and all(self.processes[each] == other.processes[each] for each in shared)

    def has_trend_of(self, other: "PathOrigin") -> bool:
        """Whether no process moves the two apart over the years. A forecast can add only an error in its level."""
        return self.agrees_with(other) and (self.is_forecast or self.processes == other.processes)


def fingerprint(estimates: ArrayLike, *settings: object) -> str:
    """A text that is equal for equal processes, since one fit may have been made or projected twice."""
    figures = [f"{each:.6g}" for each in np.round(np.ravel(estimates), 10) + 0.0]
    return hashlib.sha256(repr((figures, settings)).encode()).hexdigest()[:12]


def unmatched(one: Sequence[PathOrigin], other: Sequence[PathOrigin]) -> list[PathOrigin]:
    """The origins in `one` that serve on some path on which no origin in `other` agrees with them."""

    def is_matched(mine: PathOrigin) -> bool:
        shared: Flags | bool = False
        for theirs in filter(mine.agrees_with, other):
            shared = shared | theirs.on_paths
        return bool(np.all(np.logical_not(mine.on_paths) | shared))

    return [mine for mine in one if not is_matched(mine)]


def are_same_paths(one: Sequence[PathOrigin], other: Sequence[PathOrigin]) -> bool:
    """Whether every path of two tables, with these origins and equally many paths, comes from one simulation."""
    return bool(one and other) and not unmatched(one, other) and not unmatched(other, one)
