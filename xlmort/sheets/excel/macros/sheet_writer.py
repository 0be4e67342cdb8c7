"""Writing a macro's result as a workbook file, from the top down. Text always stays text."""

import io
import re
from collections.abc import Callable, Sequence
from itertools import zip_longest
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

from xlmort.sheets.worksheet.cells import Cell, Rows

_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 14, "font_color": "#1F3864"},
    "heading": {"bold": True, "font_size": 12, "font_color": "#1F3864"},
    "header": {"bold": True, "bg_color": "#DDE5F2"},
    "header of numbers": {"bold": True, "bg_color": "#DDE5F2", "align": "right"},
    "note": {"font_color": "#595959"},
    "aside": {"font_color": "#595959", "indent": 1},
    "wrapped": {"text_wrap": True, "valign": "top"},
}


def workbook_bytes(fill: Callable[[Any], None]) -> bytes:
    """`fill` is given an empty XlsxWriter workbook."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "use_future_functions": True}) as book:
        fill(book)
    return buffer.getvalue()


def scratch_file(purpose: str) -> Path:
    """In a new temporary folder, and under a new name, since Excel cannot open two workbooks of one name."""
    folder = Path(mkdtemp(prefix=f"xlmort-{purpose}-"))
    return folder / f"{folder.name}.xlsx"


class SheetWriter:
    """Adds a sheet to an XlsxWriter workbook, and writes it line by line. `row` is the next free row."""

    def __init__(self, book: Any, name: str, widths: Sequence[float] = (24,)) -> None:
        self.book, self.row = book, 0
        self.sheet = book.add_worksheet(_free_name(name, {sheet.name.lower() for sheet in book.worksheets()}))
        self._formats = {name: book.add_format(style) for name, style in _STYLES.items()}
        # Without the prefix, text that starts with = would become a formula when the cell is next edited.
        self._quoted = {name: book.add_format(style | {"quote_prefix": True}) for name, style in _STYLES.items()}
        self._large, self._small = (book.add_format({"num_format": code}) for code in ("#,##0.00", "0.000000"))
        for column, width in enumerate(widths):
            self.sheet.set_column(column, column, width)
        self.sheet.set_column(len(widths), 200, 13)

    def put(self, row: int, column: int, cell: Cell, style: str = "plain") -> None:
        if isinstance(cell, bool):
            self.sheet.write_boolean(row, column, cell, self._formats[style])
        elif isinstance(cell, int | float):
            is_long = style == "plain" and cell != round(cell, 2) and abs(cell) >= 1e-4
            rounded = self._large if abs(cell) >= 100 else self._small
            self.sheet.write_number(row, column, cell, rounded if is_long else self._formats[style])
        elif isinstance(cell, str) and cell:
            formats = self._quoted if cell[0] in "=+-@" else self._formats
            # XlsxWriter takes text between <r> and </r> for XML of its own.
            self.sheet.write_string(row, column, f"{cell} " if cell.endswith("</r>") else cell, formats[style])

    def line(self, *cells: Cell, style: str = "plain") -> None:
        for column, cell in enumerate(cells):
            self.put(self.row, column, cell, style)
        self.row += 1

    def table(self, rows: Rows, style: str = "plain", *, headed: bool = True) -> None:
        if headed and rows:
            self.header(rows[0], rows[1] if len(rows) > 1 else ())
        for cells in rows[headed:]:
            self.line(*cells, style=style)

    def header(self, labels: Sequence[Cell], first_row: Sequence[Cell]) -> None:
        """Each label is aligned as its column is."""
        for column, (label, cell) in enumerate(zip_longest(labels, first_row)):
            self.put(self.row, column, label, "header of numbers" if type(cell) in (int, float) else "header")
        self.row += 1

    def formula(self, row: int, column: int, text: str) -> None:
        """It shows nothing until it is calculated, where XlsxWriter would show 0."""
        self.sheet.write_dynamic_array_formula(row, column, row, column, text, None, " ")


def _free_name(wanted: str, taken: set[str]) -> str:
    stem = " ".join(re.sub(r"[^\w,.()-]", " ", wanted).split())[:26].strip() or "Data"
    names = (stem if number == 1 else f"{stem} {number}" for number in range(1, len(taken) + 3))
    return next(name for name in names if name.lower() not in taken | {"history"})  # Excel keeps that one
