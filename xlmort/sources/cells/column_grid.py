"""Grids of millions of rows, stored by column, and grids from pandas tables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Objects
from xlmort.sources.cells import limits
from xlmort.sources.cells.column import Column, ColumnBuilder
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal, infer_decimal_mark, read_numbers

_SHORT = 200_000  # cells


@dataclass(frozen=True)
class _LazyCells:
    """A stand-in for a two-dimensional array, which builds only the cells that are indexed."""

    columns: tuple[Column, ...]
    part: Callable[[Column], Objects]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0].codes), len(self.columns)

    def __getitem__(self, key: Any) -> Any:
        rows, across = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(across, int | np.integer):
            return self.part(self.columns[across].take(rows))[()]
        return np.stack([self[rows, c] for c in np.arange(len(self.columns))[across]], axis=-1)


@dataclass(frozen=True, eq=False)
class ColumnGrid(Grid):
    """A `Grid` stored as encoded columns. `whole()` expands it into plain arrays."""

    columns: tuple[Column, ...] = ()
    decimal: Decimal | None = None  # the mark with which its typed numbers were read, if they were text

    @classmethod
    def of(cls, columns: Iterable[Column], **about: Any) -> "ColumnGrid":
        all_columns = tuple(columns)
        numbers = _LazyCells(all_columns, lambda column: column.numbers)
        texts = _LazyCells(all_columns, lambda column: np.asarray(column.texts[column.codes], dtype=object))
        return cls(cast(Floats, numbers), cast(Objects, texts), columns=all_columns, **about)

    def column(self, index: int) -> Column:
        return self.columns[index]

    def whole(self) -> Grid:
        limits.require_cells(self.numbers.shape[0], len(self.columns), limits.MOST_CELLS)
        about: dict[str, Any] = {"file": self.file, "uncut": self.uncut, "pieces": self.pieces}
        about["frame_axes"] = self.frame_axes
        return Grid(self.numbers[:], self.texts[:], usual_decimal=self.decimal or self.usual_decimal, **about)

    def _with_numerals(self, decimal: Decimal | None) -> Grid:
        texts = chain.from_iterable(column.texts for column in self.columns)
        decimal = decimal or self.decimal or infer_decimal_mark(texts) or self.usual_decimal
        columns = (column._replace(values=read_numbers(column.texts, decimal)) for column in self.columns)
        return ColumnGrid.of(columns, file=self.file, decimal=decimal, frame_axes=self.frame_axes)

    @cached_property
    def filled(self) -> Flags:
        return cast(Flags, _LazyCells(self.columns, lambda column: column.filled))

    @property
    def is_empty(self) -> bool:
        return not any(column.filled.any() for column in self.columns)


def stack_chunks(chunks: Iterable[pd.DataFrame], **about: Any) -> Grid:
    """The rows of several frames, one below the other. The first has every column."""
    builders: list[ColumnBuilder] = []
    height = 0
    for chunk in chunks:
        builders = builders or [ColumnBuilder() for _ in chunk.columns]
        height += len(chunk)
        limits.require_cells(height, len(builders), limits.MOST_LIST_CELLS)
        for builder, (_, values) in zip(builders, chunk.items(), strict=True):
            builder.add(values)
    if not builders:
        return Grid.from_rows([], file=about.get("file", ""))
    grid = ColumnGrid.of((builder.finish() for builder in builders), **about)
    return grid.whole() if height * len(builders) < _SHORT else grid


def from_pandas(data: pd.DataFrame | pd.Series) -> Grid:
    if data.empty:
        return Grid.from_rows([])
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data
    unlabelled = frame.index.names == [None] and any(isinstance(name, str) for name in frame.columns)
    if isinstance(data, pd.Series) or not unlabelled or _is_labelled_by_age(frame):
        # An index that was set with drop=False is among the columns already.
        kept = [level for level, name in enumerate(frame.index.names) if name is None or name not in frame.columns]
        frame = frame.rename_axis([name or "" for name in frame.index.names]).reset_index(kept, allow_duplicates=True)
    if frame.size < _SHORT:
        grid = Grid.from_rows([list(frame.columns), *frame.to_numpy(dtype=object).tolist()])
    else:
        grid = stack_chunks([pd.DataFrame([list(frame.columns)], dtype=object), frame])
    return replace(grid, frame_axes=(data.index, frame.columns))


def _is_labelled_by_age(frame: pd.DataFrame) -> bool:
    """Whether a frame's unnamed index must be its ages, as when it has one column of rates."""
    return bool(frame.shape[1] == 1 or all(str(name).isdigit() for name in frame.columns))
