"""The kinds of chart, as plain data that matplotlib and Excel can both draw."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats
from xlmort.core.errors import count

_MOST_LABELS = 40
_BINS = 40
_COLOURED_SHARE = 0.99  # of a heat map's cells, so that a few outliers do not make the rest pale


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """The figures of one picture. The frame's index is numbers along an axis, or else the labels of groups."""

    title: str
    frame: pd.DataFrame
    x_label: str  # what the index is; of a heat map, what the columns are
    y_label: str
    note: str = ""
    in_percent: bool = False  # the figures are shares, to be shown as percentages
    is_log: bool = False

    @property
    def is_numbered(self) -> bool:
        return bool(pd.api.types.is_numeric_dtype(self.frame.index))

    @cached_property
    def drawn(self) -> pd.DataFrame:
        """The figures that can be drawn, with NaN for the others."""
        frame = self._rows.astype(float)
        return frame.where(np.isfinite(frame) & ((frame > 0) | (not self.is_log)))

    @property
    def _rows(self) -> pd.DataFrame:
        return self.frame if self.is_numbered else self.frame.iloc[:_MOST_LABELS]

    def notes(self) -> list[str]:
        """The sentences under the picture. They name everything that it leaves out."""
        notes = [self.note] if self.note else []
        if len(self._rows) < len(self.frame):
            notes.append(f"Only the first {len(self._rows)} of {len(self.frame):,} groups are shown.")
        figures = self._rows.to_numpy(float)
        if self.is_log and (zeros := int((figures <= 0).sum())):
            notes.append(f"The log scale leaves out {count(zeros, 'value')} of 0.")
        if infinite := int(np.isinf(figures).sum()):
            notes.append(f"The chart leaves out {count(infinite, 'infinite value')}.")
        return notes


class Band(NamedTuple):
    """An interval about a line: the names of the line's column and of the two ends' columns."""

    line: str
    lower: str
    upper: str
    meaning: str  # such as "95% interval"


@dataclass(frozen=True, eq=False, kw_only=True)
class LineChart(Chart):
    """A line for each column, with any bands: a fan is one of these. Groups get points and error bars instead."""

    bands: tuple[Band, ...] = ()
    points: tuple[str, ...] = ()  # the columns of observations, which are not joined
    level: float | None = None  # where a horizontal line marks no effect
    limits: tuple[float, float] | None = None  # of the vertical axis, if some figures lie beyond

    @property
    def lines(self) -> list[str]:
        ends = {end for band in self.bands for end in (band.lower, band.upper)}
        return [column for column in self.frame.columns if column not in ends]

    def notes(self) -> list[str]:
        cut = ["Some figures lie beyond the ends of the axis."] if self.limits else []
        return super().notes() + cut


@dataclass(frozen=True, eq=False, kw_only=True)
class BarChart(Chart):
    """A bar for each row, in which the columns are stacked. A histogram is one of these."""

    marks: Mapping[str, float] = field(default_factory=dict)  # labelled places on the numbered axis


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatMap(Chart):
    """A colour for each cell of the frame. Red is always the side with more deaths."""

    unit: str
    centre: float | None = None  # the value that is white, if the colours are to run both ways
    is_high_red: bool = True
    least_reach: float = 0.0  # from the centre to each end of the colours, so that noise stays pale
    reach: float | None = None  # that distance itself, if it is shared with another chart

    @property
    def _rows(self) -> pd.DataFrame:
        return self.frame

    @property
    def _known(self) -> Floats:
        values = self.drawn.to_numpy()
        return np.asarray(values[~np.isnan(values)])

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The values that have the strongest colours."""
        known = self._known if self._known.size else np.ones(1)
        if self.centre is None:
            low, high = float(known.min()), float(known.max())
            return (low, high) if low < high else (low / 2, 2 * high or 1)
        distances = np.abs(np.log(known / self.centre) if self.is_log else known - self.centre)
        reach = float(np.quantile(distances, _COLOURED_SHARE))
        if distances.max() <= 1.5 * max(reach, self.least_reach):
            reach = float(distances.max()) * (1 + 1e-9)
        reach = self.reach or max(reach, self.least_reach) or 1.0
        if self.is_log:
            return self.centre * float(np.exp(-reach)), self.centre * float(np.exp(reach))
        return self.centre - reach, self.centre + reach

    @property
    def beyond_ends(self) -> int:
        low, high = self.ends
        return int(((self._known < low) | (self._known > high)).sum())

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.beyond_ends:
            form = ".1%" if self.in_percent else ".3g"
            span = f"{self._known.min():{form}} to {self._known.max():{form}}"
            notes.append(f"The end colours include {count(self.beyond_ends, 'cell')} beyond them; the range is {span}.")
        if self._known.size < self.frame.size:
            notes.append("Grey cells have no value to show.")
        return notes


# An object's charts by name, the main one first. Each is calculated only when it is called.
Charts = dict[str, Callable[[], Chart]]


def histogram(title: str, values: Floats, x_label: str, marks: Mapping[str, float], note: str = "") -> BarChart:
    """The number of paths in equal bins that span all the values."""
    low, high = float(values.min()), float(values.max())
    margin = max(abs(low) * 1e-6, 1e-9) if np.isclose(low, high, rtol=1e-9) else 0
    paths, edges = np.histogram(values, min(_BINS, max(len(values) // 5, 3)), (low - margin, high + margin))
    frame = pd.DataFrame({"paths": paths}, pd.Index((edges[:-1] + edges[1:]) / 2, name=x_label))
    return BarChart(title=title, frame=frame, x_label=x_label, y_label="Number of paths", marks=marks, note=note)


def evenly_chosen(labels: range, most: int) -> list[int]:
    """The first and last, and others evenly between them."""
    return sorted({labels[round(place)] for place in np.linspace(0, len(labels) - 1, most)})
