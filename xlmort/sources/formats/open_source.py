"""Opening a `source` argument: from a range, a path, a pandas table or a list of rows to one grid."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, error_prefix
from xlmort.sources.cells.column_grid import from_pandas
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.headers import match_name, offered_choices
from xlmort.sources.cells.labels import middle_year, period_in
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.ranges import take_ranges
from xlmort.sources.cells.selection import Selection
from xlmort.sources.cells.words import as_sex, is_notes_sheet, sex_in
from xlmort.sources.formats import soa
from xlmort.sources.formats.archives import read_whole, unpacked
from xlmort.sources.formats.chunked import read_long_text, read_parquet
from xlmort.sources.formats.delimited import read_delimited, split_pasted
from xlmort.sources.formats.encoding import decode
from xlmort.sources.formats.files import File, read_file
from xlmort.sources.formats.numeric_text import read_numeric_text
from xlmort.sources.formats.soa_library import library_path
from xlmort.sources.formats.spreadsheets import read_xls, read_xlsx

_SMALL = 5_000_000  # bytes

Source = Grid | File
SourceLike: TypeAlias = Source | str | os.PathLike[str] | pd.DataFrame | pd.Series | Sequence[Sequence[Any]]


def open_grid(source: SourceLike, selection: Selection) -> tuple[Grid, list[str]]:
    """The wanted grid with its numbers read, and any warnings about the choice."""
    if isinstance(source, str | os.PathLike):
        source = read_file(library_path(str(source), selection.sex) or source)
    if isinstance(source, File):
        grids = _file_grids(source, selection)
    elif isinstance(source, pd.DataFrame | pd.Series):
        grids = [from_pandas(source)]
    else:
        grids = [source if isinstance(source, Grid) else Grid.from_rows(_rows(source))]
    if selection.sheet and not (grids[0].file and grids[0].origin):
        raise MortError("the option sheet is for workbook files only. Remove it.")
    if selection.range:
        whole = split_pasted(grids[0]).with_numerals(selection.decimal)
        with error_prefix(f"option {selection.range_option}"):
            grids = [replace(take_ranges(whole, selection.range), numerals_read=True)]
            if grids[0].is_empty:
                raise MortError("its cells are empty. Check the range and the sheet.")
    elif len(grids) == 1:
        grid = split_pasted(grids[0])
        grids = soa.split_export(grid) or [grid]
    grid = soa.choose_table(grids, selection)
    if grid.is_empty:
        raise MortError("is empty. Give a range or a file that holds the data.")
    return selection.apply_to(grid.with_numerals(selection.decimal)), []


def _rows(source: Any) -> Any:
    rows = source.tolist() if isinstance(source, np.ndarray) else source
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        raise MortError("must be a path, a pandas table or a list of rows.")
    return rows


def _file_grids(file: File, selection: Selection) -> list[Grid]:
    try:
        if file.size < _SMALL and (grid := _cached_numeric_text(file, selection.decimal)):
            return [grid]
        with file.open() as packed:
            start = unpacked(packed).read(8)
            if start.startswith(b"PAR1"):
                return [read_parquet(packed, file.name)]
            if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
                read = read_xlsx if start.startswith(b"PK") else read_xls
                return [read(read_whole(unpacked(packed)), file.name, lambda names: _choose_sheet(names, selection))]
            if long := read_long_text(packed, file, selection.decimal):
                return [long]
            data = read_whole(unpacked(packed))
        return _text_grids(data, file.name, bool(selection.range))
    except MortError as error:
        raise MortError(str(error) if file.name in str(error) else f"{file.name} {error}") from None


def _text_grids(data: bytes, file: str, has_range: bool) -> list[Grid]:
    text = decode(data)
    if re.match(r"\s*<(!doctype )?html", text, re.IGNORECASE):
        raise MortError("is a web page, such as a site gives when you are not logged in. Download the data again.")
    if text.lstrip().startswith("<"):
        if has_range:
            raise MortError("is XML, which has no cells. Remove the option range.")
        # The text is already decoded, so the encoding that it declares no longer applies.
        return soa.read_xtbml(re.sub(r"^\s*<\?xml[^>]*>", "", text).encode(), file)
    return ([] if has_range else soa.read_csv(text, file)) or [read_delimited(text, file)]


@lru_cache(40)  # each sex is read from the same files
def _cached_numeric_text(file: File, decimal: Decimal | None) -> Grid | None:
    data = file.data
    return (
        None
        if b"<" in data[:100] or soa.is_export(data[:1000].decode("latin-1"))
        else read_numeric_text(data, file.name, decimal)
    )


def clear_cache() -> None:
    """Clear the cache of parsed files."""
    _cached_numeric_text.cache_clear()


def _choose_sheet(names: list[str], selection: Selection) -> str:
    if selection.sheet:
        with error_prefix("option sheet"):
            return match_name(selection.sheet, names, "sheet")
    names = [name for name in names if not is_notes_sheet(name)] or names
    of_sex = [name for name in names if selection.sex and sex_in(name) == as_sex(selection.sex)]
    if selection.year and len(names) > 1 and all(map(period_in, names)):
        names = [name for name in names if middle_year(name) == selection.year] or names
    if len(of_sex or names) != 1:
        raise MortError(
            f"has the sheets {offered_choices(names) if names else '(none with data)'}. "
            f"Choose one with the option sheet."
        )
    return (of_sex or names)[0]
