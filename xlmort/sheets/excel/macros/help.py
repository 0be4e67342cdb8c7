"""Help: the buttons, functions, arguments and options as a workbook."""

from typing import Any

from xlmort.core.version import VERSION
from xlmort.sheets.excel.build.ribbon import COMMANDS
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.reference import help_rows
from xlmort.sheets.worksheet.registry import functions


def help_workbook() -> bytes:
    def fill(book: Any) -> None:
        writer = SheetWriter(book, "Help", (24, 60, 90))
        writer.line(f"xlmort {VERSION}", style="title")
        writer.line(
            "A function that makes an object shows a handle. Give that cell to the next function.", style="note"
        )
        writer.row += 1
        buttons = [[each.label, each.macro, each.help] for each in COMMANDS]
        for rows in ([["button", "macro", "what it does"], *buttons], help_rows(None)):
            writer.table(rows, "wrapped")
            writer.row += 1
        writer = SheetWriter(book, "Arguments", (24, 60, 90))
        writer.line("[x] is an optional argument, and x= is an option.", style="note")
        for name in functions():
            writer.row += 1
            writer.table(help_rows(name), "wrapped")

    return workbook_bytes(fill)
