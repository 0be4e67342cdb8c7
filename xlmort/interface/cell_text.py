"""Reading an argument that is written as in a cell, such as "2%", with the worksheet function's own converter.

Importing this module loads every worksheet function, so it is imported only when such an argument is given.
"""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, shorten
from xlmort.core.result import Result
from xlmort.sheets.worksheet.cells import CALLER, Argument, Caller
from xlmort.sheets.worksheet.registry import Function, Parameter, functions

# The others are named as in the worksheet, in lower case and without MORT_.
_RENAMED = {
    "find_tables": "MORT_TABLES",
    "fit_experience": "MORT_EXPERIENCE",
    "life_expectancy": "MORT_EX",
    "likelihood_ratio_test": "MORT_LRTEST",
    "q_forward": "MORT_QFORWARD",
    "value_at_risk": "MORT_VAR",
}


def worksheet_function(name: str) -> Function | None:
    """The worksheet's form of a function of `xlmort`, if it has one."""
    return functions().get(_RENAMED.get(name, f"MORT_{name.removeprefix('read_').upper()}"))


def worksheet_parameter(function: str, name: str) -> Parameter | None:
    found = worksheet_function(function)
    return {**found.options, **{each.name: each for each in found.parameters}}.get(name) if found else None


class _NoHandles:
    """Python has the objects themselves, so no text stands for one."""

    def find(self, handle: str) -> Result:
        raise MortError(f"'{shorten(handle)}' is a worksheet's handle. Give the object itself.")


def read_text(function: str, name: str, text: str) -> Any:
    """What the worksheet function would make of this text in a cell. Without such a function, the text itself."""
    if (parameter := worksheet_parameter(function, name)) is None:
        return text
    token = CALLER.set(Caller())
    try:
        value = parameter.converter.read(Argument([[text]]), _NoHandles())
    finally:
        CALLER.reset(token)
    return value.item() if isinstance(value, np.ndarray) and not value.ndim else value


def read_each_text(function: str, name: str, values: Any) -> Any:
    """The same for each text in a list or a grid. A blank text is a missing value."""
    cells = np.array(values, dtype=object)
    texts = {cell for cell in cells.flat if isinstance(cell, str)}
    read: dict[str, Any] = {text: read_text(function, name, text) if text.strip() else None for text in sorted(texts)}
    if any(np.ndim(each) for each in read.values()):
        raise MortError("needs one value in each place of the list. Give a span or a text with | by itself.")
    cells.flat[:] = [read[cell] if isinstance(cell, str) else cell for cell in cells.flat]
    are_numbers = all(isinstance(cell, int | float) or cell is None or cell is pd.NA for cell in cells.flat)
    return np.where(pd.isna(cells), np.nan, cells).astype(float) if are_numbers else cells
