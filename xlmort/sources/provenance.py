"""The item `source`: what was read, and from where.

A reader returns a `SourcedResult` with `provenance=(describe_source(...),)`; one that found its figures with
`read_panel` calls `describe_panel`. Whatever is made from that result inherits the description.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
import pandas as pd

from xlmort.core.errors import shorten
from xlmort.core.result import Result
from xlmort.sources.cells.grid import Grid, Rectangle

NO_FILE = "none: a range, whose first cell counts as A1"
_LONGEST_TEXT = 250


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SourcedResult(Result):
    """A result that was read from cells or a file, or made from such results."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Result.ITEMS,
        "source": "What was read: the file, sheet, title, cells, header, unit, sex, and the first and last figures",
    }

    @property
    def source(self) -> pd.Series | pd.DataFrame | str:
        if not self.provenance:
            return f"None: this {self.KIND} was not read from cells or a file."
        if len(self.provenance) == 1:
            return self.provenance[0].rename(None)
        names = [str(each.name) for each in self.provenance]
        numbered = [f"{n} {names[: i + 1].count(n)}" if names.count(n) > 1 else n for i, n in enumerate(names)]
        return pd.concat(self.provenance, axis=1, keys=numbered)


def describe_source(
    what: str,
    grid: Grid,
    areas: Iterable[Rectangle],
    *,
    header: str,
    unit: str,
    sex: str | None = None,
    first: tuple[str, float | str],
    last: tuple[str, float | str],
) -> pd.Series:
    """One column of the item, headed `what`, such as "deaths" or "curve".

    `areas` are the cells of `grid` that hold the labels and the figures. `first` and `last` are a label, such as
    "age 20", and the figure that the source has there.
    """
    cells = dict.fromkeys(str(each) for area in areas for each in grid.in_source(area))
    # Equal cells give the same handle wherever they stand, so a range's place on its sheet is not recorded.
    facts = {
        "file": grid.file or NO_FILE,
        "sheet": grid.origin.sheet if grid.origin and grid.file else "",
        "title": shorten(_title(grid.uncut or grid), _LONGEST_TEXT),
        "cells": grid.part or shorten("|".join(cells), _LONGEST_TEXT),
        "header": shorten(header, _LONGEST_TEXT),
        "unit": unit,
        "sex": sex or "not stated",
        "first": first[0],
        "first figure": first[1],
        "last": last[0],
        "last figure": last[1],
    }
    return pd.Series(np.array([*facts.values()], dtype=object), _labels(tuple(facts)), dtype=object, name=what)


@cache
def _labels(keys: tuple[str, ...]) -> pd.Index:
    return pd.Index(keys)  # slow to make, and the same for every source


def _title(grid: Grid) -> str:
    """What the file calls the table, or else its first line if that is one text."""
    first = next((row for row in range(min(grid.numbers.shape[0], 5)) if grid.filled[row].any()), None)
    is_title = first is not None and grid.filled[first].sum() == 1
    return grid.title or ("".join(grid.texts[first]) if is_title else "")
