"""The worksheet functions that read an object's items, give help, and list a workbook's errors and warnings."""

from typing import Annotated, Any

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.result import Result
from xlmort.sheets.worksheet.arguments import Label, Labels, Trigger
from xlmort.sheets.worksheet.cells import CALLER
from xlmort.sheets.worksheet.output import unlabelled
from xlmort.sheets.worksheet.reference import help_rows
from xlmort.sheets.worksheet.registry import function


@function("Looking inside")
def mort_get(
    handle: Annotated[Result, "The handle of any object"],
    item: Annotated[
        str | None, "The item to read, such as summary, warnings or recipe. Leave it blank to list the items"
    ] = None,
    key: Annotated[Labels | None, "The label of a row, or a stat such as 0.95. It may be a range"] = None,
    column: Annotated[Label | None, "The label of a column"] = None,
) -> Any:
    """Read an item of an object. A grid comes with its labels."""
    if key is None or key.ndim == 0:
        found = handle.get(item, None if key is None else key.item(), column)
        return unlabelled(found) if key is not None and str(key.item()).casefold() == "paths" else found
    picked = handle.pick(item, list(key.flat), column)
    if any(np.ndim(each) for each in picked):
        raise MortError("key: each of several keys must pick one value. Fill any blank key, and name a column.")
    return np.array(picked, dtype=object).reshape(key.shape)


@function("Looking inside")
def mort_help(name: Annotated[str | None, "The name of a function. Leave it blank to list them all"] = None) -> Any:
    """List the functions, or show one function's arguments and options."""
    return help_rows(name)


@function("Looking inside", reports_failures=True)
def mort_errors(
    trigger: Annotated[Trigger, "Cells on which the list depends. It is refreshed when they change"] = None,
) -> Any:
    """List the cells of this workbook in which a MORT_ function fails, with the reasons. A cause is listed before the
    failures that follow from it.
    """
    failures = [[each.cell, each.function, each.reason] for each in CALLER.get().failures()]
    return [["cell", "function", "reason"], *failures] if failures else "No errors."


@function("Looking inside", reports_failures=True)
def mort_warnings(
    trigger: Annotated[Trigger, "Cells on which the list depends. It is refreshed when they change"] = None,
) -> Any:
    """List the warnings of this workbook's MORT_ formulas. Each is listed once, at the cell where it first arises."""
    warnings = [[each.cell, each.function, each.text] for each in CALLER.get().warnings()]
    return [["cell", "function", "warning"], *warnings] if warnings else "No warnings."
