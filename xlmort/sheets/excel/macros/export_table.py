"""Export table: a table's or a scale's rates, with their provenance, in a file that is read back as it was."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.result import Result
from xlmort.core.threads import one_thread
from xlmort.sheets.atomic_write import save
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.cells import Rows
from xlmort.sheets.worksheet.output import as_rows
from xlmort.sources.cells.selection import Selection
from xlmort.sources.formats.files import File
from xlmort.tables.read import read_scale, read_table
from xlmort.tables.scale import Scale
from xlmort.tables.table import Table

_INSTEAD = "Select a table or a scale, as from MORT_PROJECT or MORT_PROFILE, or use Report."


def export_name(result: Result) -> str:
    """A name to offer for the file."""
    return re.sub(r"[^\w-]+", " ", _exportable(result).title).strip()[:80]


def export_table(result: Result, handle: str, path: Path) -> str:
    """Write the table to a new file, after checking that it reads back the same. Returns the message for the user."""
    table, suffix = _exportable(result), path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise MortError(f"{path.name} must end in .csv or .xlsx.")
    if path.exists():
        raise MortError(f"{path} already exists. Choose another name, or delete it first.")
    with one_thread():
        rows, notes = rate_rows(table), _provenance(table, handle)
        data = _csv(rows, notes) if suffix == ".csv" else workbook_bytes(lambda book: _sheet(book, rows, notes))
        require_read_back(table, File(path.name, data))
    save(path, data)
    return " ".join([f"Wrote {path}.", *_cautions(table)])


def _exportable(result: Result) -> Table | Scale:
    if not isinstance(result, Table | Scale):
        raise MortError(f"the selected {result.KIND} cannot be exported. {_INSTEAD}")
    return result


def rate_rows(table: Table | Scale) -> Rows:
    rates = table.rates()
    if isinstance(table, Table):
        rates.loc[table.closes_at :] = 1.0
    return as_rows(rates)


def reader_of(table: Table | Scale) -> tuple[str, str]:
    """The function that reads its rates back, and the options that it needs."""
    if isinstance(table, Table):
        return "MORT_TABLE", "columns=year" if table.is_generational else ""
    return "MORT_IMPROVEMENT", "acts_on=mu" if table.acts_on == "mu" else ""


def _cautions(table: Table | Scale) -> list[str]:
    function, options = reader_of(table)
    cautions = [f"Read it with {function}{f' and the option {options}' if options else ''}."]
    if table.paths:
        cautions.append(f"It holds the central path only, not the {table.paths:,} simulated ones.")
    if table.is_generational and table.years.stop > table.listed.stop:
        cautions.append(f"The file stops in {table.listed[-1]}, although the {table.KIND} continues after that year.")
    return cautions


def _provenance(table: Table | Scale, handle: str) -> list[str]:
    """It goes below the rates, where nothing can be taken for a header. The # keeps it from being a formula."""
    recipe = [
        f"Step {step}: {operation} {result} ({inputs})" for step, operation, result, inputs in table.recipe.itertuples()
    ]
    lines = [f"Exported from {handle}", *_cautions(table), *(f"Warning: {each}" for each in table.warnings), *recipe]
    return [f"# {' '.join(line.split())}" for line in lines]


def _csv(rows: Rows, notes: list[str]) -> bytes:
    text = io.StringIO()
    whole = ([int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row] for row in rows)
    csv.writer(text).writerows(whole)
    # Quoted, a note stays in one cell even where Excel splits at semicolons.
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows([[], *([note] for note in notes)])
    return text.getvalue().encode("utf-8-sig")


def _sheet(book: Any, rows: Rows, notes: list[str]) -> None:
    writer = SheetWriter(book, "Rates", (8,))
    writer.table(rows)
    writer.sheet.freeze_panes(1, 1)
    writer.row += 1
    writer.table([[note] for note in notes], "note", headed=False)


def require_read_back(table: Table | Scale, source: File | Rows) -> None:
    """Refuse a copy of the rates that would give other numbers than the original."""
    try:
        again: Table | Scale = (
            read_table(source, columns="year" if table.is_generational else None)
            if isinstance(table, Table)
            else read_scale(source, table.acts_on, 1, Selection())
        )
    except MortError as error:
        raise MortError(f"a copy of the rates could not be read back: {error}") from None
    ours, theirs = (
        np.array([[np.nan if cell == "" else cell for cell in row] for row in rate_rows(each)[1:]], dtype=float)
        for each in (table, again)
    )
    if ours.shape == theirs.shape:
        # Blanks above an age at which everyone dies are read as 1.
        ours = np.where(np.isnan(ours) & (theirs == 1), 1, ours)
        if np.allclose(ours, theirs, rtol=1e-14, atol=0, equal_nan=True):
            return
    raise MortError("a copy would not be read back with the same rates. Refer to the original instead.")
