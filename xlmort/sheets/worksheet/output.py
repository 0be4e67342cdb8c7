"""Converting a function's result to rows of cells."""

import math
from itertools import zip_longest
from textwrap import wrap
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError
from xlmort.sheets.worksheet.cells import LONGEST_TEXT, Cell, Rows

MOST_CELLS = 2_000_000  # in one formula's result

_SHEET = (1_048_576, 16_384)


def as_rows(value: Any) -> Rows:
    """A pandas result with its labels, an array as it is, a tuple down a column. What is unknown is empty text."""
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray):
        require_size(*(*value.shape, 1, 1)[:2])
    if isinstance(value, np.ndarray) and _is_plain(value):
        return value.reshape(-1, value.shape[1] if value.ndim > 1 else 1).tolist()
    if isinstance(value, pd.DataFrame):
        header = [value.attrs.get("corner") or value.index.name or "", *value.columns]
        rows = [
            header,
            *([label, *row] for label, row in zip(value.index, value.to_numpy(object).tolist(), strict=True)),
        ]
    elif isinstance(value, pd.Series):
        rows = [[label, cell] for label, cell in value.items()]
    elif isinstance(value, tuple):
        rows = [[each] for each in value or ["None."]]
    else:
        rows = (
            value
            if isinstance(value, list)
            else np.reshape(value, (-1, np.shape(value)[1] if np.ndim(value) > 1 else 1)).tolist()
        )
    require_size(len(rows), len(rows[0]))
    return [line for row in rows for line in _lines(row)]


def require_size(height: int, width: int) -> None:
    if height > _SHEET[0] or width > _SHEET[1] or height * width > MOST_CELLS:
        most = f"the limit of {MOST_CELLS:,}" if height * width > MOST_CELLS else "a sheet"
        raise MortError(f"the result has {height:,} by {width:,} cells, more than {most}. Ask for less.")


def unlabelled(values: float | pd.Series | pd.DataFrame) -> Any:
    """A value function's result, to stand in the shape of its arguments."""
    return np.asarray(values)


def _is_plain(values: Any) -> bool:
    return bool(values.dtype == float and values.size and np.isfinite(values).all())


def _cell(value: Any) -> Cell:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | float | np.number):
        return float(value) if math.isfinite(value) else ""
    return "" if value is None or value is pd.NA else str(value)


def _lines(values: list[Any]) -> list[list[Cell]]:
    """A row, and further rows for the rest of any text that is too long for Excel."""
    row = [each if type(each) is float and math.isfinite(each) else _cell(each) for each in values]
    if str not in map(type, row) or not any(isinstance(cell, str) and len(cell) > LONGEST_TEXT for cell in row):
        return [row]
    pieces = [wrap(cell, LONGEST_TEXT) if isinstance(cell, str) else [cell] for cell in row]
    return [list(line) for line in zip_longest(*pieces, fillvalue="")]
