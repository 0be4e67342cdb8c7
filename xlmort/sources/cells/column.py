"""One column of cells, dictionary-encoded so that each distinct text is stored and parsed once."""

import datetime
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects

_MOST_UNMERGED = 1_000_000  # texts


class Column(NamedTuple):
    """A column as a code for each row into its distinct texts, with the cells that are numbers held apart."""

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

    def distinct(self) -> tuple[Objects, Floats, Objects]:
        """Each row's place among the distinct cells, and those cells' numbers and texts."""
        codes, numbers, texts = self.codes, self.values, self.texts
        if self.typed is not None:
            places, typed = pd.factorize(self.typed)
            codes = np.where(places < 0, codes, places + len(texts))
            numbers, texts = np.append(numbers, typed), np.append(texts, np.full(len(typed), "", dtype=object))
        used = np.zeros(len(texts), bool)
        used[codes] = True
        return (np.cumsum(used, dtype=np.int32) - 1)[codes], numbers[used], texts[used]


class ColumnBuilder:
    """Builds a `Column` from chunks of rows, in the smallest types that lose nothing."""

    def __init__(self) -> None:
        self.known = pd.Series([""], dtype=str)
        self.unmerged: list[tuple[Objects, pd.Series]] = []  # chunks whose codes point into texts of their own
        self.codes: list[Objects] = []
        self.numbers: list[Floats | None] = []

    def add(self, values: pd.Series) -> None:
        if _is_plainly_numeric(values):
            self._keep(np.full(len(values), -1, np.int8), [], values.to_numpy(dtype=float, na_value=np.nan))
            return
        places, distinct = pd.factorize(values)
        distinct = _as_days(distinct.astype(object) if isinstance(distinct, pd.CategoricalIndex) else distinct)
        if pd.api.types.infer_dtype(distinct) == "string":
            self._keep(places, distinct, None)
            return
        numbers, texts = np.full(len(distinct) + 1, np.nan), np.full(len(distinct) + 1, "", dtype=object)
        split_cells([*np.asarray(distinct, dtype=object)], numbers, texts)
        texts[np.isinf(numbers)], numbers[np.isinf(numbers)] = "infinity", np.nan
        self._keep(places, texts, numbers[places])

    def _keep(self, places: Objects, texts: Any, numbers: Floats | None) -> None:
        if numbers is not None:
            with np.errstate(over="ignore"):
                blank, short = np.isnan(numbers), numbers.astype(np.float32)
            numbers = None if blank.all() else short if ((short == numbers) | blank).all() else numbers
        self.numbers.append(numbers)
        self.unmerged.append((places.astype(np.min_scalar_type(-1 - len(texts))), pd.Series(texts, dtype=str)))
        if sum(len(texts) for _, texts in self.unmerged) > max(_MOST_UNMERGED, 2 * len(self.known)):
            self._merge()

    def _merge(self) -> None:
        start = len(self.known)
        codes, known = pd.factorize(pd.concat([self.known, *(texts for _, texts in self.unmerged)]))
        for places, texts in self.unmerged:
            own = np.append(codes[start : start + len(texts)], 0)  # a blank's place is -1
            self.codes.append(own.astype(np.min_scalar_type(len(known)))[places])
            start += len(texts)
        self.known, self.unmerged = pd.Series(known, dtype=str), []

    def finish(self) -> Column:
        self._merge()
        typed = None
        if any(numbers is not None for numbers in self.numbers):
            chunks = zip(self.codes, self.numbers, strict=True)
            typed = np.concatenate([np.full(len(c), np.nan, np.float32) if n is None else n for c, n in chunks])
        codes, texts, self.codes, self.numbers = np.concatenate(self.codes), self.known.str.strip(), [], []
        if not texts.equals(self.known):
            trimmed, texts = pd.factorize(texts)
            codes = trimmed.astype(codes.dtype)[codes]
        return Column(codes, texts.to_numpy(dtype=object), np.full(len(texts), np.nan), typed)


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
