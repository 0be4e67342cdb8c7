"""Explain errors: the cells that fail or warn, and why, with a link to each."""

from collections.abc import Mapping, Sequence
from typing import Any

from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.cells import CellWarning, Failure
from xlmort.sources.cells.grid import Origin

_MOST_LINKS = 5000


def errors_workbook(failures: Mapping[Origin, Failure], warnings: Sequence[tuple[Origin, CellWarning]]) -> bytes:
    lines = [
        (place, each.cell, each.function, each.reason, "follows" if each.passed_on else "first cause")
        for place, each in failures.items()
    ]
    lines += [(place, each.cell, each.function, each.text, "warning") for place, each in warnings]

    def fill(book: Any) -> None:
        writer = SheetWriter(book, "Errors", (24, 20, 100, 14))
        writer.line("Errors and warnings", style="title")
        writer.line(
            "Correct the first causes. The errors that follow from them will then clear. "
            "This list does not update itself.",
            style="note",
        )
        writer.row += 1
        writer.line("cell", "function", "reason", "kind", style="header")
        for place, address, *rest in lines:
            if writer.row < _MOST_LINKS:
                sheet, cell = place.sheet.replace("'", "''"), address.rpartition("!")[2]
                writer.sheet.write_url(writer.row, 0, f"internal:'{sheet}'!{cell}")
            writer.line(address, *rest, style="wrapped")

    return workbook_bytes(fill)
