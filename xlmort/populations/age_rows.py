"""The ages that the rows of a population stand for: single ones, or groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError
from xlmort.core.spans import format_span


@dataclass(frozen=True)
class AgeRows:
    starts: tuple[int, ...]
    stop: int

    @classmethod
    def single(cls, ages: range) -> "AgeRows":
        return cls(tuple(ages), ages.stop)

    @property
    def span(self) -> range:
        return range(self.starts[0], self.stop)

    @property
    def are_grouped(self) -> bool:
        return len(self.starts) < len(self.span)

    @cached_property
    def groups(self) -> list[range]:
        return [range(start, stop) for start, stop in zip(self.starts, [*self.starts[1:], self.stop], strict=True)]

    @cached_property
    def middles(self) -> Floats:
        return np.array([(group.start + group[-1]) / 2 for group in self.groups])

    @property
    def index(self) -> pd.Index:
        return pd.Index([format_span(group) for group in self.groups] if self.are_grouped else self.span, name="age")

    def cohorts(self, years: range) -> Ints:
        """The year of birth of each cell, by age and year. A group counts as of its middle age."""
        return np.asarray(span_array(years)[None, :] - self.middles.astype(np.int64)[:, None])

    def cut(self, ages: range) -> tuple["AgeRows", slice]:
        """These ages, and their rows. The last group may be named by its first age, as 85 for 85-89."""
        edges = (*self.starts, self.stop)
        if ages.start not in self.starts or (ages.stop not in edges and ages[-1] not in self.starts):
            raise MortError(f"{format_span(ages)} cuts through an age group. Start and end where the groups do.")
        rows = slice(
            edges.index(ages.start), edges.index(ages.stop) if ages.stop in edges else edges.index(ages[-1]) + 1
        )
        return AgeRows(self.starts[rows], edges[rows.stop]), rows

    @cached_property
    def neighbours(self) -> tuple[Ints, Floats]:
        """For each single age, the group whose middle is to its left, and how far it is on the way to the next."""
        ages = span_array(self.span)
        left = np.clip(np.searchsorted(self.middles, ages, side="right") - 1, 0, len(self.middles) - 2)
        return left, (ages - self.middles[left]) / np.diff(self.middles)[left]

    def to_single(self, values: Floats) -> Floats:
        """From values by row, on the first axis, to single ages: straight lines through the groups' middles."""
        if not self.are_grouped:
            return values
        left, share = self.neighbours
        share = share.reshape(-1, *(1,) * (values.ndim - 1))
        return np.asarray((1 - share) * values[left] + share * values[left + 1])
