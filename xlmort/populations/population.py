"""A population: deaths and central exposed to risk, by age or age group and by calendar year."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, span_array
from xlmort.core.errors import MortError, error_prefix, listing
from xlmort.core.spans import SpanLike, as_span, covers, format_span, positions
from xlmort.sources.cells.words import Sex
from xlmort.sources.provenance import SourcedResult
from xlmort.tables.central_rates import marked_as_central
from xlmort.tables.read import table_of
from xlmort.tables.table import Table, q_of


@dataclass(frozen=True)
class AgeRows:
    """The ages that a population's rows cover: single ages, or age groups, each given by its first age."""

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
        """For each single age, the group whose middle is below it, and its interpolation weight on the next group."""
        ages = span_array(self.span)
        left = np.clip(np.searchsorted(self.middles, ages, side="right") - 1, 0, len(self.middles) - 2)
        return left, (ages - self.middles[left]) / np.diff(self.middles)[left]

    def to_single(self, values: Floats) -> Floats:
        """Interpolate from rows (the first axis) to single ages, linearly between the groups' middle ages."""
        if not self.are_grouped:
            return values
        left, share = self.neighbours
        share = share.reshape(-1, *(1,) * (values.ndim - 1))
        return np.asarray((1 - share) * values[left] + share * values[left + 1])


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Population(SourcedResult):
    """Deaths and central exposures as (age, year) arrays, with the populations it was pooled from, if any."""

    KIND: ClassVar[str] = "population"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **SourcedResult.ITEMS,
        "deaths": "Deaths by age and year",
        "exposures": "Central exposures by age and year",
        "rates": "Crude central death rates, deaths / exposure",
        "members": "For a pool: its populations, with the years and the share of each",
    }

    name: str
    rows: AgeRows
    years: range
    died: Floats  # NaN where missing
    exposed: Floats
    sex: Sex | None = None  # if its source says
    open_age: bool = False  # the last row holds all older ages too
    pooled: tuple["Population", ...] = ()
    shares: tuple[float, ...] = ()

    @property
    def ages(self) -> range:
        return self.rows.span

    @property
    def label(self) -> str:
        return f"{self.name} {format_span(self.ages)} {format_span(self.years)}"

    def facts(self) -> dict[str, object]:
        ages = format_span(self.ages)
        if self.open_age:
            ages += "+"
        if self.rows.are_grouped:
            ages += " in groups"
        return {
            "name": self.name,
            "ages": ages,
            "years": format_span(self.years),
            "deaths": float(np.nansum(self.died)),
            "exposure": float(np.nansum(self.exposed)),
            "missing cells": int(np.isnan(self.died + self.exposed).sum()),
        }

    def has_counts_of(self, other: "Population") -> bool:
        same = (np.array_equal(getattr(self, each), getattr(other, each), True) for each in ("died", "exposed"))
        return (self.rows, self.years) == (other.rows, other.years) and all(same)

    def framed(self, values: Floats) -> pd.DataFrame:
        """An (age, year) array as a labelled frame."""
        return pd.DataFrame(values, self.rows.index, pd.Index(self.years, name="year"), copy=True)

    @property
    def crude(self) -> Floats:
        """Crude central death rates m = deaths / exposure; NaN without exposure."""
        return np.asarray(self.died / np.where(self.exposed > 0, self.exposed, np.nan))

    @property
    def deaths(self) -> pd.DataFrame:
        return self.framed(self.died)

    @property
    def exposures(self) -> pd.DataFrame:
        return self.framed(self.exposed)

    @property
    def rates(self) -> pd.DataFrame:
        return marked_as_central(self.framed(self.crude), self.rows.starts[-1] if self.open_age else None)

    @property
    def members(self) -> pd.DataFrame:
        parts = [(each.name, format_span(each.ages), format_span(each.years)) for each in self.pooled or (self,)]
        frame = pd.DataFrame(parts, pd.RangeIndex(1, len(parts) + 1, name="number"), ["name", "ages", "years"])
        return frame.assign(share=self.shares or 1.0)

    def as_table(self) -> Table:
        """Crude q. Every age of a group has the group's."""
        q = np.repeat(q_of(self.crude), [len(group) for group in self.rows.groups], axis=0)
        return replace(table_of(q, self.ages, self.years, self.name, []), is_closed=False).within(self.years)

    def cut(self, ages: SpanLike | None, years: SpanLike | None) -> "Population":
        with error_prefix("ages"):
            rows, down = self.rows.cut(self._within("ages", ages))
        with error_prefix("years"):
            span = self._within("years", years)
        cells = (down, positions(self.years, span))
        still_open = self.open_age and rows.stop == self.rows.stop
        return replace(
            self, rows=rows, years=span, died=self.died[cells], exposed=self.exposed[cells], open_age=still_open
        )

    def _within(self, axis: str, wanted: SpanLike | None) -> range:
        own: range = getattr(self, axis)
        span = own if wanted is None else as_span(wanted)
        if not covers(own, span):
            short = [
                f"{p.name} has {format_span(getattr(p, axis))}"
                for p in self.pooled
                if not covers(getattr(p, axis), span)
            ]
            cause = f" ({listing(short, 2)})" if short else ""
            remedy = f"Choose fewer {axis}, or change the pool." if short else f"Choose {axis} within those."
            raise MortError(f"{format_span(span)} is outside the data, which have {format_span(own)}{cause}. {remedy}")
        return span
