"""One column of cells, with each distinct text kept and read only once."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects


class Column(NamedTuple):
    codes: Ints  # each row's place in `texts`
    texts: Objects  # distinct, and the first is ""
    values: Floats  # the number that each text is, or NaN
    typed: Floats | None  # each row's number where it has no text; None if no row has one

    @classmethod
    def of_cells(cls, numbers: Floats, texts: Objects) -> "Column":
        codes, distinct = pd.factorize(np.append(np.array([""], dtype=object), texts))
        codes, values = codes[1:], np.full(len(distinct), np.nan)
        values[codes] = numbers
        values[0] = np.nan
        typed = np.where(codes == 0, numbers, np.nan)
        return cls(codes, distinct, values, None if np.isnan(typed).all() else typed)

    def take(self, rows: Any) -> "Column":
        return self._replace(codes=self.codes[rows], typed=None if self.typed is None else self.typed[rows])

    @property
    def numbers(self) -> Floats:
        numbers = np.asarray(self.values[self.codes])
        if self.typed is not None:
            np.copyto(numbers, self.typed, where=self.codes == 0)
        return numbers

    @property
    def filled(self) -> Flags:
        return np.asarray(self.codes != 0 if self.typed is None else (self.codes != 0) | ~np.isnan(self.typed))

    def where(self, test: Callable[[str], bool]) -> Flags:
        """The rows whose text passes a test."""
        passes = np.zeros(len(self.texts), bool)
        passes[self.codes] = True
        passes[passes] = [test(text) for text in self.texts[passes]]
        return np.asarray(passes[self.codes])

    def distinct(self) -> tuple[Ints, Floats, Objects]:
        """Each row's place among the distinct cells, and those cells' numbers and texts."""
        codes, numbers, texts = self.codes, self.values, self.texts
        if self.typed is not None:
            places, typed = pd.factorize(self.typed)
            codes = np.where(places < 0, codes, places + len(texts))
            numbers, texts = np.append(numbers, typed), np.append(texts, np.full(len(typed), "", dtype=object))
        used = np.zeros(len(texts), bool)
        used[codes] = True
        return (np.cumsum(used) - 1)[codes], numbers[used], texts[used]


class ColumnBuilder:
    """Gathers a column piece by piece, in as few bytes as lose nothing."""

    def __init__(self) -> None:
        self.known: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self.pieces: list[tuple[Objects, Floats | None]] = []

    def add(self, values: pd.Series) -> None:
        if _is_plainly_numeric(values):
            self._keep(np.zeros(len(values), np.uint8), values.to_numpy(dtype=float, na_value=np.nan))
            return
        if isinstance(values.dtype, pd.CategoricalDtype):
            places, distinct = values.array.codes, values.array.categories
        else:
            places, distinct = pd.factorize(values.to_numpy() if values.dtype == object else values)
        texts, numbers = np.asarray(_as_days(distinct), dtype=object), None
        if pd.api.types.infer_dtype(texts) != "string":
            cells, numbers = [*texts], np.full(len(texts) + 1, np.nan)
            texts = np.full(len(cells), "", dtype=object)
            split_cells(cells, numbers, texts)
            texts[np.isinf(numbers[:-1])], numbers[np.isinf(numbers)] = "infinity", np.nan
        codes = np.fromiter(map(self.known.__getitem__, chain(texts, [""])), np.uint32)  # a blank's place is -1
        codes = codes.astype(np.min_scalar_type(len(self.known)))
        self._keep(codes[places], None if numbers is None else numbers[places])

    def _keep(self, codes: Objects, numbers: Floats | None) -> None:
        if numbers is not None:
            with np.errstate(over="ignore"):
                blank, short = np.isnan(numbers), numbers.astype(np.float32)
            numbers = None if blank.all() else short if ((short == numbers) | blank).all() else numbers
        self.pieces.append((codes, numbers))

    def finish(self) -> Column:
        pieces, self.pieces = self.pieces, []
        typed = None
        if any(numbers is not None for _, numbers in pieces):
            typed = np.concatenate([np.full(len(c), np.nan, np.float32) if n is None else n for c, n in pieces])
        trimmed, texts = pd.factorize(np.array([text.strip() for text in self.known], dtype=object))
        codes = trimmed.astype(np.min_scalar_type(len(texts)))[np.concatenate([codes for codes, _ in pieces])]
        return Column(codes, texts, np.full(len(texts), np.nan), typed)


def _is_plainly_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and not (values.astype(float).abs() >= 2**53).any()


def _as_days(distinct: Any) -> Any:
    if distinct.dtype.kind != "M":
        return distinct
    return np.datetime_as_string(pd.DatetimeIndex(distinct).tz_localize(None).to_numpy(), "D")


def split_cells(cells: Sequence[Any], numbers: Floats, texts: Objects) -> None:
    """Put each cell among the numbers or among the texts."""
    kinds = set(map(type, cells))
    if kinds <= {float, type(None)}:
        numbers[: len(cells)] = cells
    elif kinds == {str}:
        texts[: len(cells)] = [cell.strip() for cell in cells]
    else:
        for i, cell in enumerate(cells):
            if isinstance(cell, float | np.floating) or (_is_whole(cell) and abs(cell) < 2**53):
                numbers[i] = cell
            else:
                texts[i] = _as_text(cell)


def _is_whole(cell: Any) -> bool:
    return isinstance(cell, int | np.integer) and not isinstance(cell, bool)


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return str(cell).upper() if isinstance(cell, bool | np.bool_) else str(cell)


def is_code(text: str) -> bool:
    """Whether digits would lose something as a number, as "007" would."""
    return (text[:1] == "0" and text[1:2].isdigit()) or (len(text) > 15 and text.isdigit())
