"""Settings: overriding a workbook's inputs before it is recalculated, as `--set NAME=VALUE` does."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

from lxml import etree

from xlmort.core.dates import ISO_DATE
from xlmort.core.errors import MortError, error_prefix, match_choice
from xlmort.sheets.recalc.formula.addresses import Area, Box, box_of, split_sheet
from xlmort.sheets.recalc.xlsx.data_validation import DropDownList, drop_down_lists
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.row_height import fit_row
from xlmort.sheets.recalc.xlsx.worksheet import NOT_IN_XML, Formula
from xlmort.sheets.worksheet.cells import Cell, describe_cell, iso_date, number, serial_of
from xlmort.sources.cells.numerals import looks_numeric

_CONSTANT = re.compile(r'=?(?:[-+]?[\d.]+(?:E[-+]?\d+)?%?|"(?:[^"]|"")*"|TRUE|FALSE)', re.IGNORECASE)


def apply_settings(
    package: Package, formulas: list[Formula], settings: Mapping[str, Any]
) -> tuple[list[Area], list[DropDownList]]:
    """Set the cells, replacing any formulas. Returns them, and the drop-down lists to check their values against."""
    cells: list[Area] = []
    lists: list[DropDownList] = []
    formula_at = {(each.sheet, each.row, each.column): each for each in formulas} if settings else {}
    for name, value in settings.items():
        with error_prefix(f"setting {name}"):
            for sheet_name, row, column, cell in cells_to_set(package, name, value):
                sheet = package.sheet(sheet_name)
                if formula := formula_at.pop((sheet_name, row, column), None):
                    sheet.unshare(formulas)
                    sheet.remove_formula(row, column)
                    formulas.remove(formula)
                    package.remove("calcChain")  # Excel repairs a file whose chain lists a cell with no formula
                sheet.put(row, column, cell)
                if isinstance(cell, str):
                    fit_row(package, sheet, row, column, cell)
                cells.append(Area(sheet_name, Box(row, column, row, column)))
                lists += drop_down_lists(sheet, name, cells[-1], cell)
    return cells, lists


def cells_to_set(package: Package, name: str, value: Any) -> list[tuple[str, int, int, Cell]]:
    """The cells to change and their new values. A name that stands for a constant is changed here."""
    found = parse_setting(package, name)
    if isinstance(found, Area):
        return [
            (found.sheet, *place, _as_cell(each, package.date1904)) for place, each in _values_by_cell(found.box, value)
        ]
    if not _CONSTANT.fullmatch(found.text or ""):
        raise MortError("is a name for a formula, not for cells. Set the cells that the formula reads.")
    cell = _as_cell(value, package.date1904)
    if isinstance(cell, str) and re.search(NOT_IN_XML, cell):
        raise MortError("holds a control character, which a defined name cannot store. Remove that character.")
    text = describe_cell(cell) if isinstance(cell, bool) else repr(cell)
    found.text = text if isinstance(cell, float | bool) else '"{}"'.format(str(cell or "").replace('"', '""'))
    return []


def parse_setting(package: Package, name: str) -> Area | etree._Element:
    """The cells of a defined name or of "Sheet!A1", or else the name's element, which holds a constant or a formula."""
    sheet, area = split_sheet(name.strip())
    if sheet is not None:
        sheet = package.sheet_named(sheet) or match_choice(sheet, package.paths, "sheet")
        if box := box_of(area):
            return Area(sheet, box)
    element = _defined_name(package, sheet, area)
    sheet, area = split_sheet((element.text or "").removeprefix("="))
    sheet, box = package.sheet_named(sheet or ""), box_of(area)
    return Area(sheet, box) if sheet and box else element


def _defined_name(package: Package, sheet: str | None, name: str) -> etree._Element:
    names = package.names()
    found = [names[key] for key in ((sheet, name.casefold()), (None, name.casefold())) if key in names]
    found = found[:1] or [element for (_, each), element in names.items() if each == name.casefold() and sheet is None]
    if len(found) > 1:
        raise MortError(f"is a name on several sheets. Write it as Sheet!{name}.")
    if not found:
        known = match_choice(
            name, [each.get("name", "") for each in names.values() if "_xl" not in each.get("name", "")], "name"
        )
        raise MortError(f"unknown name. Did you mean '{known}'?")
    return found[0]


def _values_by_cell(box: Box, value: Any) -> list[tuple[tuple[int, int], Any]]:
    """A range takes a list, or text with | between its items, row by row. Its remaining cells are emptied."""
    if box.is_single and not isinstance(value, list | tuple):
        return [((box.top, box.left), value)]
    values = value.split("|") if isinstance(value, str) else [*value] if isinstance(value, list | tuple) else [value]
    size = box.cell_count
    if not len(values) <= size <= 100_000:
        raise MortError(f"has {size:,} cells, for {len(values):,} values. Give a range that fits them.")
    return list(zip(box.cells(), values + [None] * (size - len(values)), strict=True))


def _as_cell(value: Any, date1904: bool) -> Cell:
    """Text is read as Excel reads what is typed, except that it never becomes a formula, and only 2026-06-30 a date."""
    if isinstance(value, str):
        text = value.strip()
        if text.startswith("'") or not text:
            return text[1:] or None
        if text.upper() in ("TRUE", "FALSE"):
            return text.upper() == "TRUE"
        if not ISO_DATE.fullmatch(text):
            return number(text) if looks_numeric(text) else text
        value = iso_date(text)
    if isinstance(value, datetime.date):
        return serial_of(value, date1904)
    if value is None or isinstance(value, bool):
        return value
    return number(float(value)) if hasattr(value, "__float__") else str(value)
