"""The labels of pandas arguments: aligning the arguments of a value function, and labelling its result.

The library broadcasts plain arrays. A Series runs down the rows of the result, and a DataFrame keeps both of its axes.
"""

import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Objects
from xlmort.core.broadcasting import Values
from xlmort.core.errors import MortError, listing

PANDAS = (pd.Series, pd.DataFrame)
_AXES = ("index", "columns")


class AxisLabels(NamedTuple):
    """The labels of one axis of the result, and the argument that gave them."""

    labels: pd.Index
    argument: str


class Alignment:
    """The arguments of one call as arrays in one order, with the labels that its result should have."""

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        self.axes: list[AxisLabels | None] = [None, None]
        self.arrays: dict[str, Objects] = {}
        series = {name: each for name, each in arguments.items() if isinstance(each, pd.Series)}
        frames = {name: each for name, each in arguments.items() if isinstance(each, pd.DataFrame)}
        self.shapes = {
            name: np.asarray(each, dtype=object).shape
            for name, each in arguments.items()
            if name not in series | frames
        }
        for name, frame in sorted(frames.items(), key=lambda item: -item[1].size):
            self._add_frame(name, frame)
        stats = self.shapes.get("stat", ())
        has_stat_columns = len(stats) == 1 and not frames
        is_grid = bool(frames) or has_stat_columns or any(len(shape) > 1 for shape in self.shapes.values())
        across = {name: self._runs_across(name, each, frames) for name, each in series.items()}
        for name, each in series.items():
            values = self._in_order(name, as_array(each), each.index, int(across[name]), 0)
            self.arrays[name] = values[:, None] if is_grid and not across[name] else values
        if series and not frames and is_grid and not any(across.values()):
            # A plain list has one value for each row, as it has when no argument runs across.
            for name, shape in self.shapes.items():
                if len(shape) == 1 and name != "stat":
                    self.arrays[name] = np.asarray(arguments[name])[:, None]

    def _add_frame(self, name: str, frame: pd.DataFrame) -> None:
        values = as_array(frame)
        for axis, labels in enumerate(frame.axes):
            known = self.axes[axis]
            # One column serves for every column, and one row of several columns for every row.
            if len(labels) == 1 and (axis == 1 or frame.shape[1] > 1) and known:
                continue
            if known and len(known.labels) == 1 < len(labels) and max(self.arrays[known.argument].shape) > 1:
                self.axes[axis] = None
            values = self._in_order(name, values, labels, axis, axis)
        self.arrays[name] = values

    def _runs_across(self, name: str, series: pd.Series, frames: Mapping[str, pd.DataFrame]) -> bool:
        """Whether a Series gives the columns of a grid, because the other arguments give its rows."""
        if not frames:
            return any(len(s) == 2 and s[0] > 1 and s[1] in (1, len(series)) for s in self.shapes.values())
        rows, columns = self.axes
        assert rows and columns
        is_down, is_across = (_have_same_labels(series.index, each.labels) for each in (rows, columns))
        if is_down and is_across and len(series) > 1:
            raise MortError(
                f"{name}: its index matches both the index and the columns of {rows.argument}. "
                f"Give {name}.to_frame() for a value in each row, or {name}.to_frame().T for one in each column."
            )
        if not is_down and all(frame.shape[1] == 1 for frame in frames.values()):
            if columns.argument in frames:
                self.axes[1] = None
            return True
        return is_across and not is_down

    def _in_order(self, name: str, values: Objects, labels: pd.Index, axis: int, own_axis: int) -> Objects:
        """An argument's values in the order of the result's axis. The first argument on an axis sets that order."""
        if (known := self.axes[axis]) is None:
            self.axes[axis] = AxisLabels(labels, name)
            return values
        return values.take(positions_of(known, AxisLabels(labels, name), _AXES[axis]), own_axis)

    def first_blank(self, name: str) -> str:
        """The label of an argument's first missing value, in words for a message."""
        values, rows = self.arrays.get(name), self.axes[0]
        if values is None or rows is None or len(values) != len(rows.labels) or not pd.isna(values).any():
            return ""
        return f" The first blank is in row {rows.labels[np.argwhere(pd.isna(values))[0][0]]}."

    def labelled(self, result: Values) -> Values:
        """The result with the arguments' labels, in place of those that the library makes from their values."""
        if not isinstance(result, PANDAS):
            return result
        rows, columns = (each and each.labels for each in self.axes)
        if result.index.name == "path":
            # The paths take the rows, so the cases take the columns.
            result, rows, columns = pd.DataFrame(result), None, self._cases(pd.DataFrame(result).shape[1])
        elif isinstance(result, pd.DataFrame) and result.columns.name == "figure":
            rows, columns = self._cases(len(result)), None
        for axis, labels in zip(range(result.ndim), (rows, columns), strict=False):
            if labels is not None and len(labels) == result.shape[axis]:
                result = result.set_axis(labels, axis=axis)
        return result

    def _cases(self, number: int) -> pd.Index | None:
        return next((each.labels for each in self.axes if each and len(each.labels) == number), None)


def positions_of(wanted: AxisLabels, given: AxisLabels, axis: str = "index") -> Objects:
    """Where each wanted label stands among those given. Labels that cannot be matched one to one are refused."""
    if wanted.labels.equals(given.labels):
        return np.arange(len(given.labels))
    if _have_same_labels(wanted.labels, given.labels):
        return np.asarray(given.labels.get_indexer(wanted.labels))
    unmatched = set(wanted.labels).symmetric_difference(given.labels)
    cause = (
        f"only one of them has {listing(sorted(map(str, unmatched)), 3)}"
        if unmatched
        else "they have repeated labels in another order"
    )
    raise MortError(
        f"{given.argument}: does not have the same {axis} as {wanted.argument}: {cause}. "
        "Give both the same labels, or use .to_numpy() to pair them by position."
    )


def _have_same_labels(one: pd.Index, other: pd.Index) -> bool:
    if one.equals(other):
        return True
    are_alike = len(one) == len(other) and one.nlevels == other.nlevels and one.is_unique and other.is_unique
    return are_alike and bool((other.get_indexer(one) >= 0).all())


def as_array(data: pd.Series | pd.DataFrame) -> Objects:
    """The values in numpy's own types, with NaN for a missing number of any dtype."""
    if isinstance(data, pd.Series) and isinstance(data.dtype, pd.DatetimeTZDtype):
        data = data.dt.tz_localize(None)
    values: Objects = np.asarray(data)
    if values.dtype != object:
        return values
    values = values.copy()
    values[pd.isna(values)] = None
    are_numbers = all(each is None or isinstance(each, numbers.Real) for each in values.flat)
    return values.astype(float) if are_numbers else values
