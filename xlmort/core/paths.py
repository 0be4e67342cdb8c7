"""Simulated paths: evaluating a value on each, and summarising the results as the `stat` argument asks.

Paths are evaluated a block at a time, so that memory does not grow with their number.
"""

import numbers
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, error_prefix, match_choice, normalise_name, shorten
from xlmort.core.threads import THREADS, in_threads, one_thread

Stat = float | str | None
_WORDS = ("central", "mean", "median", "sd", "paths")
_PER_CENT = re.compile(r"\d{1,2}(?:\.\d+)?%")
PATHS_NEED_A_LIST = (
    "stat: 'paths' needs one value, or one row or column of values. It cannot be combined with another stat."
)

MOST_PATHS = 1_000_000
BATCH = 1000  # paths whose random numbers are drawn together; changing it would change every simulation

_BLOCK_SIZES = (1000, 500, 250, 100, 50, 20, 10, 5)  # each divides BATCH, so no block straddles two batches
NUMBERS_PER_BLOCK = 500_000  # smaller blocks cost more calls, and larger ones more trips to memory


@dataclass(frozen=True)
class Block:
    """Which paths to evaluate. Every table passes it on to the projections that it was made from.

    Arrays of results have the paths on their last axis, which has length 1 if they are the same on every path.
    """

    paths: range | None = None  # None is the central path
    shock_year: int | None = None  # only this year is simulated, and the trend is then estimated anew
    prices: tuple[float, ...] | None = None  # market prices of risk, one for each source of shocks; () undoes any
    base_year: int | None = None  # of a base table that the rates improve
    as_at: float | None = None  # in a year in which a Solvency II shock starts or ends: the rates in force at this date

    def has_passing_shocks(self, years: Ints) -> Flags:
        """Which years may have a shock of their own, such as a jump. One in a base year would last for ever."""
        return (years > (self.base_year or 0)) & (self.shock_year is None or years == self.shock_year)


CENTRAL = Block()


def blocks(paths: int, cells: int, shock_year: int | None = None) -> Iterator[Block]:
    """All paths, in blocks of a size that suits work on `cells` numbers for each path."""
    size = next((size for size in _BLOCK_SIZES if size * cells <= NUMBERS_PER_BLOCK), 1)
    for start in range(0, paths, size):
        yield Block(range(start, min(start + size, paths)), shock_year)


class PathValues(NamedTuple):
    """Values that can be evaluated on any block of paths: `on(block)` gives an array of (value, path)."""

    on: Callable[[Block], Floats]
    cells: int  # numbers worked on for each path, which sets the block size

    def central(self) -> Floats:
        return self.on(CENTRAL)[:, 0]

    def simulated(self, paths: int, shock_year: int | None = None) -> Floats:
        def on(block: Block) -> Floats:
            values = self.on(block)
            return np.broadcast_to(values, (len(values), len(block.paths or ())))

        in_order = list(blocks(paths, self.cells, shock_year))
        staggered = sorted(in_order, key=_turn)
        with one_thread():
            found = dict(zip(staggered, in_threads(on, staggered), strict=True))
        return np.concatenate([found[block] for block in in_order], axis=-1)


def _turn(block: Block) -> tuple[int, int]:
    """Each thread gets a batch of its own, so that no two draw the same random numbers."""
    batch, place = divmod(block.paths.start if block.paths else 0, BATCH)
    return batch // THREADS, place


def shared_paths(**counts: int) -> int:
    """The number of paths that several tables have together. One without paths serves on every path."""
    simulated = {name: paths for name, paths in counts.items() if paths}
    if len(set(simulated.values())) > 1:
        each = " and ".join(f"{name} has {paths:,}" for name, paths in simulated.items())
        raise MortError(f"the numbers of paths differ: {each}. Project them with the same number of paths.")
    return max(simulated.values(), default=0)


def is_stat(key: object) -> bool:
    if isinstance(key, str):
        return normalise_name(key) in _WORDS or bool(_PER_CENT.fullmatch(key))
    return isinstance(key, float) and 0 < key < 1


def as_stat(given: Any, paths: int) -> Stat:
    """None for the central path, a quantile's level, or "mean", "sd" or "paths"."""
    if given is None:
        return None
    stat: Stat
    if isinstance(given, str) and _PER_CENT.fullmatch(given):
        given = float(given[:-1] + "e-2")
    if not isinstance(given, str | numbers.Real):
        raise MortError(f"stat: needs one quantile, such as 0.95, or mean, sd or paths, not {shorten(repr(given))}.")
    if isinstance(given, str):
        with error_prefix("stat"):
            word = match_choice(given, _WORDS, "statistic")
        if word == "central":
            return None
        stat = 0.5 if word == "median" else word
    elif 0 < float(given) < 1:
        stat = float(given)
    else:
        raise MortError(f"stat: {float(given):g} is not between 0 and 1. Write the 95th percentile as 0.95 or 95%.")
    if not paths:
        raise MortError("stat: this table has no simulated paths. Set paths in MORT_PROJECT, or leave stat blank.")
    if stat == "sd" and paths < 2:
        raise MortError("stat: sd needs at least two paths. Set more paths in MORT_PROJECT.")
    return stat


def summarise(values: Floats, stat: float | str) -> Floats:
    """Reduce the last axis, which runs over paths. Quantiles interpolate as Excel's PERCENTILE.INC does."""
    if stat == "mean":
        return np.asarray(values.mean(axis=-1))
    if stat == "sd":
        return np.asarray(values.std(axis=-1, ddof=1))
    if isinstance(stat, str):
        raise MortError(PATHS_NEED_A_LIST)
    return np.asarray(np.quantile(values, stat, axis=-1))
