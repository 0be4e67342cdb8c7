"""Explain errors: the failing cells and their reasons, with a link to each."""

from collections.abc import Mapping
from typing import Any

from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.cells import Failure
from xlmort.sources.cells.grid import Origin

_MOST_LINKS = 5000


def errors_workbook(failures: Mapping[Origin, Failure]) -> bytes:
    def fill(book: Any) -> None:
        writer = SheetWriter(book, "Errors", (24, 20, 100, 14))
        writer.line("Errors", style="title")
        writer.line("Mend the first causes, and the rest follow. This list does not update itself.", style="note")
        writer.row += 1
        writer.line("cell", "function", "reason", "kind", style="header")
        for place, failure in failures.items():
            row, kind = writer.row, "follows" if failure.passed_on else "first cause"
            if row < _MOST_LINKS:
                sheet, cell = place.sheet.replace("'", "''"), failure.cell.rpartition("!")[2]
                writer.sheet.write_url(row, 0, f"internal:'{sheet}'!{cell}")
            writer.line(failure.cell, failure.function, failure.reason, kind, style="wrapped")

    return workbook_bytes(fill)
