"""Reading the table of cases, which has a column for each input of the workbook and a row for each case."""

import csv
import io
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from xlmort.core.errors import MortError, count, listing, shorten
from xlmort.sheets.batch.case_values import RegionalFormat, UnreadableEntry, read_entries
from xlmort.sheets.worksheet.cells import describe_cell
from xlmort.sources.cells.grid import Origin
from xlmort.sources.cells.selection import Selection
from xlmort.sources.cells.words import is_note
from xlmort.sources.formats.encoding import decode
from xlmort.sources.formats.files import File
from xlmort.sources.formats.open_source import open_grid

CasesLike: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Sequence[Mapping[str, Any]] | Sequence[Sequence[Any]]

CASE = "case"
_CASE_ABROAD = ("fall", "cas", "geval", "tilfælde")
MOST_CASES = 100_000
_HEADER_WITHIN = 30  # rows

_Rows = list[list[Any]]


class Case(NamedTuple):
    """One row of the table: a name, and the inputs to set."""

    name: str
    settings: dict[str, Any]  # without its blank cells
    problem: str | None = None  # why it cannot be run


class CaseTable(NamedTuple):
    """The cases, and the names of the inputs that they set."""

    columns: list[str]
    cases: list[Case]
    notes: list[str]  # what the user should know of how they were read


def read_cases(
    source: File | CasesLike, is_name: Callable[[str], bool], sheet: str | None, regional_format: RegionalFormat
) -> CaseTable:
    """Read the cases. `is_name` recognises the defined names, by which the header row is told from titles above it."""

    def is_case_header(header: str) -> bool:
        word = header.strip().casefold()
        return word == CASE or (word in _CASE_ABROAD and not is_name(header))

    def is_header(cell: Any) -> bool:
        return isinstance(cell, str) and (is_case_header(cell) or is_name(cell))

    if isinstance(source, File) and source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        rows = _sheet_rows(source, sheet)
    elif sheet:
        raise MortError("the option sheet is for workbook files only. Remove it.")
    elif isinstance(source, File):
        rows, delimiter = _text_rows(decode(source.data), is_header)
        regional_format = regional_format._replace(default_decimal="point" if delimiter == "," else None)
    else:
        rows, regional_format = _python_rows(source), regional_format._replace(default_decimal="point")
    top = _header_row(rows, is_header)
    columns = _columns(rows[top])
    body = {r: row for r, row in enumerate(rows) if r > top and not all(map(_is_blank, row))}
    footnotes = _footnotes(body) if len(columns) > 1 else []
    body = {r: row for r, row in body.items() if r not in footnotes}
    if not 0 < len(body) <= MOST_CASES:
        raise MortError(f"has {len(body):,} rows under its header. Give from 1 to {MOST_CASES:,} cases, one to a row.")
    cells = {(r, c): cell for r, row in body.items() for c, cell in enumerate(row) if not _is_blank(cell)}
    if stray := next((place for place in cells if place[1] not in columns), None):
        raise MortError(
            f"'{shorten(str(cells[stray]))}' in {_place(*stray)} has no header. "
            "Head its column, or quote a value that holds a comma."
        )
    named_by = next((c for c, header in columns.items() if is_case_header(header)), -1)
    # A workbook may pick its scenario by a name Case, and would otherwise give every case the same result.
    inputs = {c: name for c, name in columns.items() if name[0] != "#" and (c != named_by or is_name(name))}
    values = read_entries({place: cell for place, cell in cells.items() if place[1] in inputs}, regional_format, _place)
    cases = {
        r: _case(
            _name(cells.get((r, named_by))) or f"case-{number:03}",
            {name: (values[r, c], _place(r, c)) for c, name in inputs.items() if (r, c) in values},
        )
        for number, r in enumerate(body, 1)
    }
    if all(case.problem for case in cases.values()):
        raise MortError(str(cases[min(cases)].problem))
    _refuse_duplicate_names(cases)
    blanks = len(inputs) * len(cases) - len(values)
    notes = {
        f"The cases have {count(blanks, 'blank cell')}. "
        f"A blank cell leaves the workbook's own value unchanged.": blanks,
        f"Some rows of the cases are taken as footnotes, and are not run: "
        f"row {listing(r + 1 for r in footnotes)}.": footnotes,
        "The column 'case' names the runs, and also sets the workbook's defined name Case.": named_by in inputs,
    }
    return CaseTable(list(inputs.values()), list(cases.values()), [note for note, applies in notes.items() if applies])


def _case(name: str, entries: Mapping[str, tuple[Any, str]]) -> Case:
    """`entries` gives each name's value and place."""
    for value, place in entries.values():
        if isinstance(value, UnreadableEntry):
            return Case(name, {}, f"{place} of the cases {value.reason}")
    return Case(name, {column: value for column, (value, _) in entries.items()})


def _footnotes(body: Mapping[int, list[Any]]) -> list[int]:
    """The rows that are footnotes: those at the end with only a first cell, from the first that reads as a remark.

    Any other such row may be a case that changes nothing.
    """
    found: list[int] = []
    lone: list[int] = []
    for r, (first, *rest) in reversed(list(body.items())):
        if not isinstance(first, str) or not all(map(_is_blank, rest)):
            break
        lone.append(r)
        if is_note(first.strip()) or first.lstrip().startswith(("#", "*")):
            found = lone[::-1]
    return found


def _is_blank(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _place(row: int, column: int) -> str:
    return f"cell {Origin('', row + 1, column + 1).address()[1:]}"


def _name(cell: Any) -> str:
    return " ".join(describe_cell(cell).split())


def _sheet_rows(file: File, sheet: str | None) -> _Rows:
    """Of several sheets, the one named Cases serves unless another is asked for."""
    grid = None
    with suppress(MortError):
        grid = open_grid(file, Selection(sheet=sheet or "Cases"))[0]
    grid = grid or open_grid(file, Selection(sheet=sheet))[0]
    return [
        [text or number for text, number in zip(texts, numbers, strict=True)]
        for texts, numbers in zip(grid.texts.tolist(), grid.numbers.tolist(), strict=True)
    ]


def _text_rows(text: str, is_header: Callable[[Any], bool]) -> tuple[_Rows, str]:
    """The header alone settles the delimiter, since the values may be full of commas, semicolons and bars."""

    def fitness(reading: tuple[_Rows, str]) -> tuple[int, int]:
        header = reading[0][_header_row(reading[0], is_header)]
        return sum(map(is_header, header)), len(header)

    readings = []
    for delimiter in "\x1f;\t,":  # the first is in no file, and wins for a lone column
        with suppress(csv.Error):
            rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
            readings.append((list(rows), delimiter))
    if not readings:
        raise MortError(
            "is not valid CSV. "
            "Look for a quotation mark that is never closed, or for text after a closing quotation mark."
        )
    return max(readings, key=fitness)


def _python_rows(source: Any) -> _Rows:
    if isinstance(source, list | tuple) and all(isinstance(row, list | tuple) for row in source):
        return [list(row) for row in source]
    if isinstance(source, list | tuple) and all(isinstance(row, Mapping) for row in source):
        source = pd.DataFrame(source, dtype=object)
    if not isinstance(source, pd.DataFrame):
        raise MortError("must be a path, a pandas table, or a list with a dictionary for each case.")
    if any(source.index.names):
        source = source.reset_index()
    elif CASE not in map(str.casefold, map(str, source.columns)) and source.index.inferred_type == "string":
        source = source.reset_index(names=CASE)
    return [list(source.columns), *source.astype(object).to_numpy().tolist()]


def _header_row(rows: _Rows, is_header: Callable[[Any], bool]) -> int:
    filled = [r for r, row in enumerate(rows) if not all(map(_is_blank, row))][:_HEADER_WITHIN]
    if not filled:
        raise MortError("is empty. Give a row of names, and under it a row for each case.")
    # A title stands alone in its row, which tells it from a header whose names are all misspelt.
    return max(filled, key=lambda r: (sum(map(is_header, rows[r])), sum(not _is_blank(cell) for cell in rows[r]) > 1))


def _columns(header: list[Any]) -> dict[int, str]:
    columns = {c: describe_cell(cell) for c, cell in enumerate(header) if not _is_blank(cell)}
    names = [name.casefold() for name in columns.values() if name[0] != "#"]
    if twice := next((name for name in columns.values() if names.count(name.casefold()) > 1), None):
        raise MortError(f"has two columns headed {shorten(twice)}. Keep one.")
    return columns


def _refuse_duplicate_names(cases: Mapping[int, Case]) -> None:
    rows: dict[str, int] = {}
    for row, case in cases.items():
        if (first := rows.setdefault(case.name.casefold(), row)) != row:
            raise MortError(
                f"rows {first + 1} and {row + 1} are both named '{shorten(case.name)}', ignoring upper and lower "
                "case. Rename one."
            )
