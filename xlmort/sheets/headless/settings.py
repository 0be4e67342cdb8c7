"""Changing a workbook's inputs before it is recalculated."""

import datetime
import re
from typing import Any

from lxml import etree

from xlmort.core.dates import DAYS_FROM_1900_TO_1904, ISO_DATE
from xlmort.core.errors import MortError, choose
from xlmort.sheets.cells import Cell
from xlmort.sheets.headless.addresses import Area, Box, box_of, split_sheet
from xlmort.sheets.headless.package import Package
from xlmort.sheets.scalars import number, shown
from xlmort.sources.numerals import looks_numeric

_CONSTANT = re.compile(r'=?(?:[-+]?[\d.]+(?:E[-+]?\d+)?%?|"(?:[^"]|"")*"|TRUE|FALSE)', re.IGNORECASE)


def targets(package: Package, name: str, value: Any) -> list[tuple[str, int, int, Cell]]:
    """The cells to change and their new values. A name that stands for a constant is changed here."""
    found = meaning(package, name)
    if isinstance(found, Area):
        return [(found.sheet, *place, _as_cell(each, package.date1904)) for place, each in _spread(found.box, value)]
    if not _CONSTANT.fullmatch(found.text or ""):
        raise MortError("stands for a formula, not for cells. Set the cells that it reads.")
    cell = _as_cell(value, package.date1904)
    text = shown(cell) if isinstance(cell, bool) else repr(cell)
    found.text = text if isinstance(cell, float | bool) else '"{}"'.format(str(cell or "").replace('"', '""'))
    return []


def meaning(package: Package, name: str) -> Area | etree._Element:
    """The cells of a defined name or of "Sheet!A1", or else the name's element, which holds a constant or a formula."""
    sheet, area = split_sheet(name.strip())
    if sheet is not None:
        sheet = package.sheet_named(sheet) or choose(sheet, package.paths, "sheet")
        if box := box_of(area):
            return Area(sheet, box)
    element = _defined(package, sheet, area)
    sheet, area = split_sheet((element.text or "").removeprefix("="))
    sheet, box = package.sheet_named(sheet or ""), box_of(area)
    return Area(sheet, box) if sheet and box else element


def _defined(package: Package, sheet: str | None, name: str) -> etree._Element:
    names = package.names()
    found = [names[key] for key in ((sheet, name.casefold()), (None, name.casefold())) if key in names]
    found = found[:1] or [element for (_, own), element in names.items() if own == name.casefold() and sheet is None]
    if len(found) > 1:
        raise MortError(f"is a name on several sheets. Write it as Sheet!{name}.")
    if not found:
        known = choose(
            name, [each.get("name", "") for each in names.values() if "_xl" not in each.get("name", "")], "name"
        )
        raise MortError(f"unknown name. Did you mean '{known}'?")
    return found[0]


def _spread(box: Box, value: Any) -> list[tuple[tuple[int, int], Any]]:
    """A range takes a list, or text with | between its items, row by row. Its remaining cells are emptied."""
    if box.is_single and not isinstance(value, list | tuple):
        return [((box.top, box.left), value)]
    values = value.split("|") if isinstance(value, str) else [*value] if isinstance(value, list | tuple) else [value]
    size = (box.bottom - box.top + 1) * (box.right - box.left + 1)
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
        try:
            value = datetime.date.fromisoformat(text)
        except ValueError:
            raise MortError(f"{text} is no day of the calendar. Correct it.") from None
    if isinstance(value, datetime.date):
        return float(value.toordinal() - datetime.date(1899, 12, 30).toordinal() - DAYS_FROM_1900_TO_1904 * date1904)
    if value is None or isinstance(value, bool):
        return value
    return number(float(value)) if hasattr(value, "__float__") else str(value)
