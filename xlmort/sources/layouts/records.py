"""The layout of records, such as member data: one to a row, under a row of headers.

Blank rows, totals, repeated headers and closing notes are recognised and left out.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.dates import DAYS_FROM_1900_TO_1904, are_years, decimal_years, serial_days
from xlmort.core.errors import MortError, error_prefix, normalise_name, shorten
from xlmort.core.spans import ALL_YEARS
from xlmort.sources.cells import words
from xlmort.sources.cells.column import Column, is_code
from xlmort.sources.cells.date_text import DateOrder, read_dates, refuse_half_converted
from xlmort.sources.cells.grid import HEADER_WITHIN, MISSING, MISSING_IN_FILES, Grid, Rectangle
from xlmort.sources.cells.headers import match_name, typable
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.layouts.pointing import block_of_rows, suggesting_range
from xlmort.sources.provenance import describe_source

Faults = dict[int, str]  # what is wrong, by the record's position

_BLANK_WITHIN = 5000  # rows of any kind
_LAST_SERIAL = 146_098  # the end of 2299
# A header's bracket may give a currency or a form. One such as "(monthly)" or "(000)" changes what the column holds.
_NEUTRAL_UNITS = words.word_set(
    "p a pa per annum annual annually year years yr yrs yearly exact chf eur usd gbp dkk m f"
)
_NEUTRAL_UNITS |= words.word_set(
    "dd mm yyyy tt jjjj jj aaaa jahre ans jaar ar in pro jahr jahrlich par an annuelle arlig kr w v h k"
)
_SCALING_UNITS = words.word_set(
    "month months monthly pm pcm week weeks weekly pw quarter quarterly days 000 000s 1000 thousand thousands tsd "
    "kchf keur teur tchf mio million millions monat monate monatlich mtl mois mensuel mensuelle maand maanden maned mdr"
)
_OTHER_UNITS = _SCALING_UNITS | words.word_set(
    "date datum dato text code number no nr yes y n ja nein 0 1 yy d unit units"
)
_SHOWN = ("pension", "birth", "age", "entry_age", "exit_age")
_SUMMED = ("id", "pension")  # what a row of totals may have a count or a sum of


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a grid that are records, and the column of each field, read as numbers, dates or labels."""

    grid: Grid
    rows: Ints
    fields: Mapping[str, int]  # the column of each recognised field
    others: Mapping[str, int]  # the remaining columns, by header
    top: int = 0  # the header's row
    units: Mapping[int, str] | None = None  # by column, from a row under the headers

    @property
    def headers(self) -> dict[str, str]:
        return {field: self.grid.shown(self.top, column) for field, column in self.fields.items()}

    def cells(self, column: int) -> Column:
        return self.grid.column(column).take(self.rows)

    def labels(self, column: int) -> pd.Categorical:
        """The cells as text, with "" for a blank. Work on its categories costs nothing for each further row."""
        codes, numbers, texts = self.cells(column).distinct()
        if (typed := (texts == "") & ~np.isnan(numbers)).any():
            texts[typed] = [f"{number:.15g}" for number in numbers[typed].tolist()]
            merged, texts = pd.factorize(texts)
            codes = merged[codes]
        return pd.Categorical.from_codes(codes, pd.Index(texts, dtype=object))

    def texts(self, column: int) -> Objects:
        return np.asarray(self.labels(column), dtype=object)

    def factor(self, column: int) -> Objects | pd.Categorical:
        """A column as numbers if it holds nothing else, and otherwise as `labels`. "007" stays text."""
        cells = self.cells(column)
        if self._non_numeric(cells).any() or cells.where(is_code).any():
            return self.labels(column)
        numbers = cells.numbers
        are_whole = (numbers == np.floor(numbers)).all() and np.abs(numbers).max() < 2**53
        return numbers.astype(np.int64) if are_whole else numbers

    def is_numeric(self, column: int) -> bool:
        return not self._non_numeric(self.cells(column)).any()

    def numbers(self, column: int) -> tuple[Floats, Faults]:
        cells, faults = self.cells(column), {}
        for i in np.flatnonzero(self._non_numeric(cells)).tolist():
            faults[i] = self.grid.not_a_number(self.rows[i], column)
            if looks_numeric(cells.texts[cells.codes[i]]):
                raise MortError(faults[i])  # an unclear decimal mark is a fault of the file, not of one row
        return cells.numbers, faults

    def as_decimal_years(self, column: int, order: DateOrder | None) -> tuple[Floats, Faults]:
        """A column of dates or years, as decimal years."""
        cells = self.cells(column)
        if not self._non_numeric(cells).any() and are_years(numbers := cells.numbers):
            return numbers, {}
        codes, numbers, texts = cells.distinct()
        written = np.isnan(numbers) & ~self._missing(texts)
        days = serial_days(numbers + DAYS_FROM_1900_TO_1904 * self.grid.date1904)
        days[numbers > _LAST_SERIAL] = np.datetime64("NaT", "D")  # 195004 is a year and a month
        compact = (numbers >= 15000101) & (numbers <= 25001231)
        texts[compact] = [f"{n // 10000:.0f}-{n // 100 % 100:.0f}-{n % 100:.0f}" for n in numbers[compact]]
        days[written | compact] = read_dates(texts[written | compact], order)
        if any(not text[:4].isdigit() for text in texts[written]):
            refuse_half_converted(texts, days)
        if not (numbers >= ALL_YEARS.stop).any():  # among no serials, 65 is an age or a short year, not a day in 1900
            days[numbers < ALL_YEARS.start] = np.datetime64("NaT", "D")
        years = decimal_years(days)
        plausible, times = (numbers >= ALL_YEARS.start) & (numbers < ALL_YEARS.stop), np.bincount(codes)
        if times[plausible].sum() > times[(numbers > 0) & ~plausible & ~compact].sum():
            # Among dates written as text, or beside a slip of the finger, 1960 is a year and not a day in May 1905.
            years = np.where(written | compact, years, np.where(plausible, numbers, np.nan))
        faults = {}
        for i in np.flatnonzero((np.isnan(years) & (written | ~np.isnan(numbers)))[codes]):
            cell = f"'{shorten(self.grid.shown(self.rows[i], column))}' in {self.grid.where(self.rows[i], column)}"
            faults[int(i)] = f"{cell} is not a date like the others. Write it as 1960-04-23."
        return years[codes], faults

    def _missing(self, texts: Objects) -> Flags:
        return np.asarray((texts == "") | (np.isin(texts, [*MISSING_IN_FILES]) & bool(self.grid.file)))

    def _non_numeric(self, cells: Column) -> Flags:
        return np.asarray((np.isnan(cells.values) & ~self._missing(cells.texts))[cells.codes])


def read_records(grid: Grid, usual: Mapping[str, Collection[str]], mapped: Mapping[str, str]) -> Records:
    """Find the header row and each field's column: the one `mapped` names, or else one with a usual name."""
    known = {name for names in usual.values() for name in names} | {words.plain(name) for name in mapped.values()}
    candidates = np.flatnonzero(grid.filled[:_BLANK_WITHIN].any(axis=1))[:HEADER_WITHIN]
    matches = [sum(words.is_named(text, known) for text in grid.texts[row] if text) for row in candidates]
    if not max(matches, default=0):
        with suggesting_range(grid, block_of_rows):
            raise MortError("no header row was found. Include the headers, such as id, sex, birth and pension.")
    top = candidates[np.argmax(matches)]
    headers = {c: grid.shown(top, c) for c in np.flatnonzero(grid.filled[top]).tolist()}
    units = _units(grid, top)

    taken: dict[str, list[int]] = {}
    for field, name in mapped.items():
        with error_prefix(f"option {field}"):
            header = None if normalise_name(name) == "none" else match_name(name, [*headers.values()], "column")
        taken[field] = [c for c, text in headers.items() if text == header]
    free = {c: text for c, text in headers.items() if not any(c in columns for columns in taken.values())}
    for field, names in usual.items():
        taken.setdefault(field, [c for c, text in free.items() if _matches_header(text, units.get(c, ""), names)])
    for field, columns in taken.items():
        if len(columns) > 1:
            first, second = (headers[c] for c in columns[:2])
            raise MortError(
                f"both '{first}' and '{second}' could be the {field}. Choose, as in {field}={typable(first)}."
            )
    fields = {field: columns[0] for field, columns in taken.items() if columns}
    others: dict[str, int] = {}
    for c, text in headers.items():
        if c not in fields.values():
            others[f"{text} ({c + 1})" if text in others else text] = c
    rows = record_rows(grid, top, list(headers), fields)
    return Records(grid, rows[rows > top + 1] if units else rows, fields, others, int(top), units)


def _units(grid: Grid, top: int) -> dict[int, str]:
    """The row of units under the headers, such as "years" and "CHF p.a.", by column; nothing if there is none."""
    if not grid.filled[top + 2 : top + 2 + HEADER_WITHIN].any():
        return {}
    units = {c: grid.shown(top + 1, c) for c in np.flatnonzero(grid.filled[top + 1]).tolist()}
    known = [text for text in units.values() if set(words.words_of(text)) <= _NEUTRAL_UNITS | _OTHER_UNITS]
    are_units = any(not words.sex_of(text) and text not in MISSING and not looks_numeric(text) for text in known)
    has_figures = any(re.search(r"[2-9]", text) or (looks_numeric(text) and text != "000") for text in units.values())
    return units if are_units and 2 * len(known) >= len(units) and not has_figures else {}


def describe_records(records: Records, rows: Ints, sex: str | None) -> pd.Series:
    """The item `source` of these rows. The figures shown are the pensions, or else the births or ages."""
    grid, columns = records.grid, sorted({*records.fields.values(), *records.others.values()})
    shown = next((records.fields[name] for name in _SHOWN if name in records.fields), columns[0])

    def figure(row: int) -> tuple[str, float | str]:
        number = float(grid.numbers[row, shown])
        label = f"{grid.shown(records.top, shown)} in row {grid.source_cell(row, shown)[0] + 1}"
        return label, grid.shown(row, shown) if np.isnan(number) else number

    return describe_source(
        "members",
        grid,
        [Rectangle.around([records.top, rows[-1]], columns)],
        header=", ".join(grid.shown(records.top, c) for c in columns),
        unit=", ".join(f"{grid.shown(records.top, c)}: {unit}" for c, unit in (records.units or {}).items())
        or "not stated",
        sex=sex or ("by row" if "sex" in records.fields else None),
        first=figure(rows[0]),
        last=figure(rows[-1]),
    )


def _matches_header(header: str, unit: str, names: Collection[str]) -> bool:
    if not _SCALING_UNITS.isdisjoint(words.words_of(unit)):
        return False
    bracket = re.sub(r"^[^(\[]*", "", header)
    return words.plain(header) in names or (
        words.is_named(header, names) and set(words.words_of(bracket)) <= _NEUTRAL_UNITS
    )


def record_rows(grid: Grid, top: int, columns: list[int], fields: Mapping[str, int]) -> Ints:
    """The rows below the header, less blank ones, totals, repeated headers and notes after the last record."""
    height, width = grid.numbers.shape
    seen, used, describes_life, total = np.zeros((4, height), bool)
    repeats = np.ones(height, bool)
    for c in range(width):
        cells = grid.column(c)
        filled = cells.filled
        if c in columns:
            used |= filled
            repeats &= (cells.texts == grid.texts[top, c])[cells.codes]
        # A row that tells anything about a life is a record, whatever its first cell says.
        if any(column == c and field not in _SUMMED for field, column in fields.items()):
            describes_life |= filled & seen
        seen |= filled
    seen[:] = False
    for c in range(width):
        cells = grid.column(c)
        first = cells.filled & ~seen & ~describes_life
        total[first] = cells.take(first).where(words.is_total)
        seen |= cells.filled
    rows = np.flatnonzero((used & ~repeats & ~total)[top + 1 :]) + top + 1
    while rows.size and (
        _is_note(grid, rows[-1], describes_life[rows[-1]]) or _ends_with_total(grid, rows, fields, describes_life)
    ):
        rows = rows[:-1]
    if not rows.size:
        raise MortError("has headers but no rows below them. Include the records.")
    return rows


def _is_note(grid: Grid, row: int, describes_life: bool) -> bool:
    filled = grid.filled[row]
    first = grid.texts[row, filled.argmax()]
    is_rule = filled.sum() == 1 and bool(first) and not words.plain(first)  # such as a line of dashes
    if is_rule or (words.is_note(first) and filled.sum() <= 2):
        return True
    is_prose = " " in first or (filled.sum() == 1 and len(first) > 6 and not any(map(str.isdigit, first)))
    return bool(not describes_life and np.isnan(grid.numbers[row]).all() and is_prose)


def _ends_with_total(grid: Grid, rows: Ints, fields: Mapping[str, int], describes_life: Flags) -> bool:
    """Whether the last row's pension is the sum of the others', under no label or beside a mean age."""
    last = rows[-1]
    if "pension" not in fields or len(rows) < 3:
        return False
    if describes_life[last] and not any(words.is_total(text) for text in grid.texts[last] if text):
        return False
    pensions = grid.column(fields["pension"]).take(rows).numbers
    return bool(np.isclose(pensions[-1], np.nansum(pensions[:-1]), rtol=1e-4) and pensions[-1] > 0)
