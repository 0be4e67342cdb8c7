"""One sheet's XML, changed cell by cell and otherwise left as it is."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property
from string import digits
from typing import Literal

from lxml import etree

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, Box, box_of, column_letters, column_number
from xlmort.sheets.recalc.formula.parser import translate_formula
from xlmort.sheets.worksheet.cells import Cell, CellError, serial_of
from xlmort.sources.formats.archives import parse_xml

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"

# A plain formula gives one value, a legacy array fills a fixed range, a dynamic one spills.
Kind = Literal["plain", "legacy", "dynamic", "data table"]

NOT_IN_XML = r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]"
_UNSAFE = re.compile(NOT_IN_XML + r"|_(?=x[0-9A-Fa-f]{4}_)")
_STORED_ERRORS = ("#N/A", "#DIV/0!", "#NAME?", "#REF!", "#NUM!", "#NULL!")  # Excel itself stores any other as #VALUE!


_F, _V, _INLINE = f"{MAIN}f", f"{MAIN}v", f"{MAIN}is"


def escaped(text: str) -> str:
    """Escape the characters that XML cannot hold, as Excel does."""
    return _UNSAFE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def unescaped(text: str) -> str:
    return re.sub(r"_x([0-9a-fA-F]{4})_", lambda found: chr(int(found[1], 16)), text)


def iso_serial(text: str, date1904: bool) -> float:
    """Excel's serial number for an ISO date or time, which some programs store in a cell."""
    day, _, clock = text.partition("T") if "T" in text or ":" not in text else ("", "", text)
    try:
        time = datetime.time.fromisoformat(clock or "00:00")
        days = serial_of(datetime.date.fromisoformat(day), date1904) if day else 0
    except ValueError:
        raise MortError(f"is damaged: '{text[:30]}' is stored as a date. Open it in Excel and save it again.") from None
    return days + (3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 1e6) / 86_400


@dataclass(slots=True)
class Formula:
    """A formula as the file stores it, with its cell and its kind."""

    sheet: str
    row: int
    column: int
    text: str
    kind: Kind
    box: Box  # the cells that it filled when the workbook was saved
    settings: tuple[tuple[str, str], ...] = ()  # of a data table
    name: str = ""  # of a formula that is in no cell

    @property
    def corner(self) -> Box:
        return Box(self.row, self.column, self.row, self.column)

    @property
    def label(self) -> str:
        return self.name or f"{self.sheet}!{self.address}"

    @property
    def address(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


class Worksheet:
    """A parsed sheet, whose formulas and values can be read and changed."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name, self.root = name, parse_xml(data)
        found = self.root.find(f"{MAIN}sheetData")
        if found is None:
            raise self._damage()
        self.data, self.changed = found, False
        self.rows: dict[int, etree._Element] = {}
        self._cells: dict[int, dict[int, etree._Element]] = {}
        self._grown: set[int] = set()
        number = 0
        for row in self.data.iterfind(f"{MAIN}row"):
            written = row.get("r") or str(number + 1)
            if not (written.isdecimal() and 1 <= (number := int(written[:9])) <= ROWS):
                raise self._damage()
            row.set("r", str(number))
            self.rows[number] = row
        self._style_of: dict[int, str | None] = {}  # by column
        self._column_styles = [
            (range(int(each.get("min", 0)), int(each.get("max", 0)) + 1), each.get("style"))
            for each in self.root.iterfind(f"{MAIN}cols/{MAIN}col")
        ]

    def _damage(self) -> MortError:
        return MortError(f"has a damaged sheet, {self.name}. Open it in Excel and save it again.")

    @cached_property
    def merged(self) -> list[Box]:
        listed = self.root.iterfind(f"{MAIN}mergeCells/{MAIN}mergeCell")
        return [box for each in listed if (box := box_of(each.get("ref", "")))]

    @cached_property
    def validations(self) -> list[etree._Element]:
        """Those that refer to other sheets are in an extension, under another namespace."""
        return list(self.root.iter("{*}dataValidation"))

    @cached_property
    def hidden_rows(self) -> list[int]:
        return [number for number, row in self.rows.items() if row.get("hidden") in ("1", "true")]

    def find_cell(self, row: int, column: int) -> etree._Element | None:
        return self._row(row).get(column)

    def _row(self, row: int) -> dict[int, etree._Element]:
        if row not in self._cells:
            self._cells[row], column = {}, 0
            for cell in self.rows[row].iterfind(f"{MAIN}c") if row in self.rows else ():
                column = column_number(cell.get("r", "").rstrip(digits)) or column + 1
                if not 1 <= column <= COLUMNS:
                    raise self._damage()
                if "r" not in cell.attrib:
                    cell.set("r", f"{column_letters(column)}{row}")
                self._cells[row][column] = cell
        return self._cells[row]

    def cell(self, row: int, column: int) -> etree._Element:
        """The cell's element, made in the format of its row or column if it is not there yet."""
        cells = self._row(row)
        if column not in cells:
            if row not in self.rows:
                self.rows[row] = etree.SubElement(self.data, f"{MAIN}row", r=str(row))
            parent = self.rows[row]
            cells[column] = etree.SubElement(parent, f"{MAIN}c", r=f"{column_letters(column)}{row}")
            if column not in self._style_of:
                self._style_of[column] = next((style for span, style in self._column_styles if column in span), None)
            by_column = self._style_of[column]
            if style := parent.get("s") if parent.get("customFormat") in ("1", "true") else by_column:
                cells[column].set("s", style)
            self._grown.add(row)
        return cells[column]

    def formulas(self) -> list[Formula]:
        found, masters, sharing = [], {}, []
        for row in sorted(number for number, row in self.rows.items() if next(row.iter(_F), None) is not None):
            for column, cell in self._row(row).items():
                if (element := next(cell.iterchildren(_F), None)) is None:
                    continue
                stored, single_cell = element.get("t"), Box(row, column, row, column)
                kind: Kind = "data table" if stored == "dataTable" else "plain"
                if stored == "array":
                    kind = "dynamic" if cell.get("cm") else "legacy"
                box = single_cell if kind == "plain" else box_of(element.get("ref", "")) or single_cell
                formula = Formula(self.name, row, column, (element.text or "").removeprefix("="), kind, box)
                if stored == "dataTable":
                    formula.settings = tuple((str(key), str(value)) for key, value in element.items())
                if stored == "shared" and element.text:
                    masters[element.get("si")] = formula
                elif stored == "shared":
                    sharing.append((formula, element.get("si")))
                if formula.text or stored in ("shared", "dataTable"):
                    found.append(formula)
        for formula, number in sharing:
            if master := masters.get(number):
                formula.text = translate_formula(master.text, formula.row - master.row, formula.column - master.column)
        return found

    def write_formula(self, formula: Formula, text: str, box: Box | None = None, metadata: str | None = None) -> None:
        """Store a formula as a plain one, or with `box` and `metadata` as a dynamic array."""
        cell = self.cell(formula.row, formula.column)
        element = cell.find(f"{MAIN}f")
        assert element is not None
        self.changed = True
        element.attrib.clear()
        element.text = text
        cell.attrib.pop("cm", "")
        if box and metadata:
            element.attrib.update({"t": "array", "ref": str(box)})
            cell.set("cm", metadata)

    def unshare(self, formulas: list[Formula]) -> None:
        """Give each cell its own formula, so that one can change without the others."""
        for formula in (each for each in formulas if each.sheet == self.name):
            element = self.cell(formula.row, formula.column).find(f"{MAIN}f")
            if element is not None and element.get("t") == "shared":
                self.write_formula(formula, formula.text)

    def remove_formula(self, row: int, column: int) -> None:
        cell, self.changed = self.cell(row, column), True
        cell.attrib.pop("cm", "")
        for element in cell.findall(f"{MAIN}f"):
            cell.remove(element)

    def places_in(self, box: Box) -> list[tuple[int, int]]:
        """The row and column of each cell of a range that the sheet has an element for, or of a single cell."""
        if box.is_single:
            return [(box.top, box.left)]
        rows = range(box.top, box.bottom + 1)
        present = (
            (row for row in rows if row in self.rows)
            if len(rows) < len(self.rows)
            else filter(rows.__contains__, self.rows)
        )
        return [(row, column) for row in present for column in self._row(row) if box.left <= column <= box.right]

    def clear(self, box: Box) -> None:
        """Remove the values, and keep formats and formulas."""
        for place in self.places_in(box):
            self.put(*place, None)

    def put(self, row: int, column: int, value: Cell, computed: bool = False) -> None:
        cell, self.changed = self.cell(row, column), True
        if type(value) is float and not len(cell) and cell.get("t") is None and cell.get("vm") is None:
            etree.SubElement(cell, _V).text = repr(value).removesuffix(".0")  # most cells of a spill
            return
        for element in list(cell):
            if element.tag in (_V, _INLINE):
                cell.remove(element)
        for key in cell.keys():  # noqa: SIM118  (an element's keys are its attributes)
            if key in ("t", "vm"):
                del cell.attrib[key]
        if value is None or (value == "" and not computed):
            return
        inline = isinstance(value, str) and not computed
        holder = cell.makeelement(_INLINE if inline else _V)
        cell.insert(len(cell) and int(cell[0].tag == _F), holder)
        if isinstance(value, str):
            cell.set("t", "inlineStr" if inline else "str")
            holder = etree.SubElement(holder, f"{MAIN}t") if inline else holder
            holder.text = escaped(value)
            if value != value.strip():
                holder.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
        elif isinstance(value, CellError):
            cell.set("t", "e")
            holder.text = value.code if value.code in _STORED_ERRORS else "#VALUE!"
        elif isinstance(value, bool):
            cell.set("t", "b")
            holder.text = str(int(value))
        else:
            holder.text = repr(float(value)).removesuffix(".0")

    def in_order(self) -> etree._Element:
        """The element that holds the rows, with the rows and cells that were added in their places."""
        for row in self._grown:
            self.rows[row][:] = [cell for _, cell in sorted(self._cells[row].items())]
            self.rows[row].attrib.pop("spans", "")
        if self._grown:
            self.data[:] = [row for _, row in sorted(self.rows.items())]
            if (dimension := self.root.find(f"{MAIN}dimension")) is not None:
                old = box_of(dimension.get("ref", "")) or Box(1, 1, 1, 1)
                columns = [old.left, old.right, *(column for row in self._grown for column in self._cells[row])]
                dimension.set("ref", str(Box(min(self.rows), min(columns), max(self.rows), max(columns))))
        self._grown.clear()
        return self.data

    def to_bytes(self) -> bytes:
        self.in_order()
        return etree.tostring(self.root, xml_declaration=True, encoding="UTF-8", standalone=True)
