"""Reading .xlsx and .xls workbooks as data: the values last saved in one of their sheets."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

from xlmort.core.errors import MortError
from xlmort.sources.cells import limits
from xlmort.sources.cells.grid import Grid, Origin
from xlmort.sources.formats.archives import parse_xml, unzip

SheetChooser = Callable[[list[str]], str]

_ENTITY = (b"<!ENTITY", "<!ENTITY".encode("utf-16-le")[:-1])
_UNCALCULATED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?r="([A-Z]+\d+)"[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_xlsx(data: bytes, file: str, choose_sheet: SheetChooser) -> Grid:
    import openpyxl

    parts = unzip(data)
    for name, part in parts.items():
        is_xml = name.lower().endswith((".xml", ".rels"))
        if any(entity in part for entity in _ENTITY) or (is_xml and (b"<!DOCTYPE" in part or b"\0" in part[:4])):
            parse_xml(part)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of features that it would lose on saving
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            for sheet in sheets.values():
                sheet.reset_dimensions()  # some programs store a wrong size, which would cut the data short
            name = choose_sheet([name for name, sheet in sheets.items() if any(any(row) for row in sheet.values)])
            rows, cells = [], 0
            for row in sheets[name].values:
                limits.require_cells(cells := cells + len(row), 1, limits.MOST_CELLS)
                rows.append(list(row[: max((c + 1 for c, cell in enumerate(row) if cell is not None), default=0)]))
            _mark_uncalculated(rows, parts[sheets[name]._worksheet_path])
    except MortError:
        raise
    except Exception:  # openpyxl has no exception of its own for a damaged file
        raise MortError("is damaged or not an .xlsx workbook. Open it in Excel and save it as one.") from None
    is_1904 = book.epoch.year == 1904
    return Grid.from_rows(rows, file=file, origin=Origin(name, 1, 1), date1904=is_1904, sheets=tuple(sheets))


def _mark_uncalculated(rows: list[list[Any]], sheet: bytes) -> None:
    """A program other than Excel may save a formula with no value, which would pass for a blank."""
    from openpyxl.utils import coordinate_to_tuple

    for found in _UNCALCULATED.finditer(sheet):
        row, column = coordinate_to_tuple(found[1].decode())
        rows[row - 1] += [None] * (column - len(rows[row - 1]))
        rows[row - 1][column - 1] = "a formula that was never calculated"


def read_xls(data: bytes, file: str, choose_sheet: SheetChooser) -> Grid:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
    except Exception:  # nor has xlrd
        raise MortError("is damaged, encrypted or not an .xls workbook. Save it from Excel as .xlsx.") from None

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheet = book.sheet_by_name(choose_sheet([sheet.name for sheet in book.sheets() if sheet.nrows]))
    rows = [[value(cell) for cell in row] for row in sheet.get_rows()]
    origin, sheets = Origin(sheet.name, 1, 1), tuple(book.sheet_names())
    return Grid.from_rows(rows, file=file, origin=origin, date1904=bool(book.datemode), sheets=sheets)
