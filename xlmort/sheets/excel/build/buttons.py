"""A row of buttons on a template's first sheet, and the VBA that passes them on to the add-in."""

import io
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import xlsxwriter
from pyopenvba import ExcelFile

from xlmort.sheets.excel.build.protocol import vba_source
from xlmort.sheets.excel.build.ribbon import COMMANDS
from xlmort.sheets.excel.build.xlam import put_modules

_CORNER = (0, 9)  # templates keep J1 and the cells to its right, down to row 3, free
_WIDTH, _HEIGHT, _GAP = 96, 30, 6  # pixels


def add_buttons(book: Any) -> None:
    """`book` is an XlsxWriter workbook with all its sheets."""
    source = vba_source("XlmortButtons.bas")
    for number, command in enumerate(each for each in COMMANDS if each.has_button):
        macro = f"{command.macro}Button"
        source += f'\nPublic Sub {macro}()\n    PassOn "{command.macro}"\nEnd Sub\n'
        size = {"width": _WIDTH, "height": _HEIGHT, "x_offset": _GAP + number * (_WIDTH + _GAP), "y_offset": _GAP}
        words = {"macro": macro, "caption": command.label, "description": command.help}
        book.worksheets()[0].insert_button(*_CORNER, words | size)
    _name_for_vba(book)
    book.add_vba_project(io.BytesIO(_project(book, source)), is_stream=True)


def _name_for_vba(book: Any) -> None:
    book.set_vba_name("ThisWorkbook")
    for number, sheet in enumerate(book.worksheets(), 1):
        sheet.set_vba_name(f"Sheet{number}")


def _project(book: Any, source: str) -> bytes:
    """A project has a module for each sheet, so it is made in an empty workbook of the same shape."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "shape.xlsm"
        with xlsxwriter.Workbook(path) as shape:
            for _ in book.worksheets():
                shape.add_worksheet()
            _name_for_vba(shape)
        with ExcelFile(path) as file:
            file.add_vba_project()
            put_modules(file, {"XlmortButtons": source})
            file.save()
        with ExcelFile(path) as file:
            return bytes(file.vba_project_bytes())
