"""Checking a setting against the cell's drop-down list, and refusing one that a merged cell would hide."""

from collections.abc import Iterator
from typing import NamedTuple

from lxml import etree

from xlmort.core.errors import MortError, listing, normalise_name, shorten
from xlmort.sheets.recalc.formula.addresses import Area, box_of
from xlmort.sheets.recalc.formula.parser import translate_formula
from xlmort.sheets.recalc.xlsx.worksheet import Worksheet
from xlmort.sheets.worksheet.cells import Cell, CellError, Rows, describe_cell
from xlmort.sources.cells.numerals import read_number


class DropDownList(NamedTuple):
    """The drop-down list of a cell that has been set, and the value that it was set to."""

    setting: str
    cell: Area
    value: Cell
    source: str  # a formula that gives the list

    def warnings(self, rows: Rows) -> list[str]:
        """Warn of a value that is not in the list. It is not refused, since a list may offer only the usual values."""
        cells = [cell for row in rows for cell in row]
        if self.source.startswith('"'):
            cells = list(describe_cell(cells[0]).split(","))
        if any(isinstance(cell, CellError) for cell in cells) or _key(self.value) in map(_key, cells):
            return []
        valid = listing((describe_cell(cell) for cell in cells if describe_cell(cell)), 12)
        return [
            f"'{shorten(describe_cell(self.value))}' is not in the cell's drop-down list, "
            f"which has {valid}. Check that the workbook allows for it."
        ]


def drop_down_lists(sheet: Worksheet, setting: str, place: Area, value: Cell) -> Iterator[DropDownList]:
    cell, (row, column) = place.box, place.box[:2]
    for merged in sheet.merged:
        if merged.overlaps(cell) and merged[:2] != (row, column) and value is not None:
            raise MortError(f"{cell} is hidden in the merged cells {merged}. Set the first of those cells instead.")
    for rule in sheet.validations if value is not None else ():
        is_strict = rule.get("showErrorMessage") in ("1", "true") and rule.get("errorStyle", "stop") == "stop"
        boxes = [box for area in (rule.get("sqref") or _text(rule, "sqref")).split() if (box := box_of(area))]
        if is_strict and rule.get("type") == "list" and any(map(cell.overlaps, boxes)) and _text(rule, "formula1"):
            source = translate_formula(_text(rule, "formula1"), row - boxes[0].top, column - boxes[0].left)
            yield DropDownList(setting, place, value, source)


def _text(rule: etree._Element, tag: str) -> str:
    return "".join(str(text) for each in rule.iterfind(f"{{*}}{tag}") for text in each.itertext()).strip()


def _key(cell: Cell) -> str:
    number = read_number(describe_cell(cell), "point")
    return normalise_name(describe_cell(cell)) if number is None else describe_cell(number)
