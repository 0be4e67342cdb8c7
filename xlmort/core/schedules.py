"""Schedules: arguments, such as a loading, that are either one number or a number for each of several ages or years."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Objects
from xlmort.core.errors import MortError

ScheduleLike: TypeAlias = float | Mapping[float, float] | Sequence[Sequence[float]] | Floats | pd.Series | pd.DataFrame


class Schedule(NamedTuple):
    """Ages or years in rising order, and the value at each."""

    labels: Floats
    values: Floats

    @property
    def is_constant(self) -> bool:
        return bool((self.values == self.values[0]).all())

    def linear(self, at: Objects) -> Floats:
        """Straight lines between the rows, and flat outside them."""
        return np.asarray(np.interp(at, self.labels, self.values))

    def stepped(self, at: Objects) -> Floats:
        """Each row holds until the next, and the first also before it."""
        return np.asarray(self.values[np.maximum(np.searchsorted(self.labels, at, side="right") - 1, 0)])


def as_schedule(given: ScheduleLike, noun: str, valid: range) -> Schedule:
    """`noun` names what the first column holds, and `valid` is where those must lie."""
    pairs = list(given.items()) if isinstance(given, Mapping | pd.Series) else given
    try:
        rows = np.asarray(pairs, dtype=float)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.size == 1 and np.isfinite(rows).all():
        return Schedule(np.array([float(valid.start)]), rows.reshape(1))
    if rows.ndim == 2 and rows.shape[0] == 2 < rows.shape[1]:
        rows = rows.T
    if rows.ndim != 2 or rows.shape[1] != 2 or not rows.size or not np.isfinite(rows).all():
        raise MortError(f"needs one number, or two full columns: the {noun}s, and a number for each.")
    labels, values = rows[np.argsort(rows[:, 0])].T
    if labels[0] < valid.start or labels[-1] >= valid.stop:
        raise MortError(f"the first column must hold {noun}s. Check the order of the columns.")
    if (repeated := np.diff(labels) == 0).any():
        raise MortError(f"{noun} {labels[repeated.argmax()]:g} appears twice. Keep one.")
    return Schedule(labels, values)
