"""Types for the arguments of worksheet functions, such as ranges of numbers, dates, spans and sources of data."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.core.errors import MortError, shorten
from xlmort.core.spans import as_span
from xlmort.models.common.observations import Weights
from xlmort.sheets.worksheet.cells import (
    CALLER,
    Argument,
    Cell,
    describe_cell,
    is_blank,
    iso_day,
    number,
    year_or_serial,
)
from xlmort.sheets.worksheet.conversion import Converter, scalar, single
from xlmort.sheets.worksheet.handles import hash_in
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.selection import Selection
from xlmort.sources.cells.words import sex_of
from xlmort.sources.formats import open_source
from xlmort.sources.formats.files import File, locate, read_file
from xlmort.sources.formats.soa_library import is_library_name, library_path
from xlmort.sources.layouts.small_tables import read_schedule

_FILE_ENDING = re.compile(r"\.(?:csv|tsv|txt|xls[xm]?)\W*$", re.IGNORECASE)


def _each(argument: Argument, read: Callable[[Cell, str], Any], blank: Any, dtype: type) -> Objects:
    """A range in its own shape, and one cell as a scalar."""
    values = [
        [
            blank if is_blank(cell) else read(cell, "" if type(cell) is float else argument.place(r, c))
            for c, cell in enumerate(row)
        ]
        for r, row in enumerate(argument.rows)
    ]
    return np.array(values[0][0] if argument.is_single else values, dtype=dtype)


def _numbers(argument: Argument, _: object) -> Floats:
    return _each(argument, number, np.nan, float)


def _full(read: Callable[[Cell, str], float]) -> Callable[[Argument, object], Floats]:
    def reader(argument: Argument, _: object) -> Floats:
        values = _each(argument, read, np.nan, float)
        if np.isnan(values).any():
            raise MortError(
                f"there is a blank{argument.place(*np.argwhere(np.isnan(values))[0])}. Fill it, or shorten the range."
            )
        return values

    return reader


def _label(cell: Cell, place: str = "") -> float | str:
    """A stat or a key: a number if it is one, and otherwise a word."""
    text = describe_cell(cell)
    return number(cell, place) if looks_numeric(text) and not re.match(r"0\d|\d{16}", text) else text


class LibraryName(str):
    """A source such as soa:MP-2020, whose file is not known until the option sex has been read."""

    def file(self, sex: str | None) -> File:
        return _recorded_file(library_path(self, sex) or Path(self))


def _source(argument: Argument, _: object) -> open_source.Source | LibraryName:
    caller = CALLER.get()
    if not argument.is_single:
        return Grid.from_rows(argument.rows, origin=argument.origin, date1904=caller.date1904)
    cell, place = single(argument)
    if not isinstance(cell, str):
        raise MortError(
            f"is a single value, {describe_cell(cell)}{place}. Give a whole range, such as A1# or A1:B90, or a path."
        )
    if hash_in(cell):
        raise MortError(f'is a handle{place}, not cells or a path. To use its figures, give MORT_GET(handle, "rates").')
    if is_library_name(cell):
        return LibraryName(cell)
    path = locate(cell, caller.folder)
    if sex_of(cell) and not path.exists():
        raise MortError(f"'{cell}'{place} is a sex, not cells or a path. Check the order of the arguments.")
    return _recorded_file(path)


def _recorded_file(path: Path) -> File:
    used = CALLER.get().used.files
    used.setdefault(path, None)
    file = read_file(path)
    used[path] = file.digest
    return file


def _span(argument: Argument, _: object) -> range:
    cell = argument.rows[0][0]
    if argument.is_single and isinstance(cell, str):
        return as_span(cell)
    values = _numbers(argument, None)
    return as_span(values[~np.isnan(values)].tolist())


def _schedule(argument: Argument, _: object) -> Floats:
    if argument.is_single and not _FILE_ENDING.search(str(argument.rows[0][0])):
        return _numbers(argument, None)
    return read_schedule(open_source.open_grid(_source(argument, None), Selection())[0])


def _schedule_option(cell: Cell, place: str) -> float | list[tuple[int, float]]:
    """An option is one cell, so its schedule is written out, as in 50:10|60-80:20."""
    if not isinstance(cell, str) or not re.search("[:|]", cell):
        return number(cell, place)
    rows = []
    for item in filter(str.strip, cell.split("|")):
        ages, colon, value = item.partition(":")
        if not colon:
            raise MortError(f"'{shorten(item)}' has no age. Write one number, or age:number as in 50:10|60-80:20.")
        rows += [(age, number(value, place)) for age in {as_span(ages)[0], as_span(ages)[-1]}]
    return sorted(rows)


def _weights(cell: Cell, place: str) -> Weights:
    weights: dict[int | str | tuple[int, int], float] = {}
    for item in filter(str.strip, describe_cell(cell).split("|")):
        cells, colon, weight = item.rpartition(":")
        ages, at, years = cells.rpartition("@")
        if not colon:
            raise MortError(
                f"'{shorten(item)}' has no weight. "
                f"Write year:weight as in 2020:0, or ages@year:weight as in 85-89@2020:0."
            )
        keys = [(age, year) for age in as_span(ages) for year in as_span(years)] if at else [years.strip()]
        weights |= dict.fromkeys(keys, number(weight, place))
    return weights


Numbers = Annotated[Floats, Converter(_full(number), "numbers")]
NumbersOrBlanks = Annotated[Floats, Converter(_numbers, "numbers")]
NumbersOrBlankCells = Annotated[Floats, Converter(_numbers, "numbers", reads_blank_cells=True)]
Years = Annotated[Floats, Converter(_full(year_or_serial), "years or dates")]
Date = Annotated[float, scalar(year_or_serial, "year or date")]
Day = Annotated[str, scalar(iso_day, "date")]
Labels = Annotated[Objects, Converter(lambda argument, _: _each(argument, _label, None, object), "numbers or words")]
Label = Annotated[float | str, scalar(_label, "number or word")]
Source = Annotated[open_source.Source, Converter(_source, "range or path")]
Span = Annotated[range, Converter(_span, "span")]
Schedule = Annotated[Floats, Converter(_schedule, "number or two columns")]
ScheduleOption = Annotated[float | list[tuple[int, float]], scalar(_schedule_option, "number or list of age:number")]
CellWeights = Annotated[Weights, scalar(_weights, "list of year:weight")]
Trigger = Annotated[None, Converter(lambda *_: None, "anything")]
