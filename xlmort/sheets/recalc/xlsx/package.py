"""A workbook's zip file. Parts that hold no changed cell are written back byte for byte."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from lxml import etree

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import SHEET, Box, box_of, column_number
from xlmort.sheets.recalc.formula.values import LOCAL_DATE_IN_XML
from xlmort.sheets.recalc.xlsx.worksheet import MAIN, Worksheet, iso_serial, unescaped
from xlmort.sheets.worksheet.cells import Cell, CellError
from xlmort.sources.formats.archives import parse_xml, unzip

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
TYPES = "[Content_Types].xml"
_HAS_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_LAST_ROW = re.compile(rb"""<row\s[^>]*?\br=["'](\d+)""")
_WITH_VALUE = re.compile(rb"""\br=["']([A-Z]{1,3})\d+["'][^>/]*>""")
_XML_STARTS = (b'<?xml version="1.0" encoding="UTF-8"', b"<worksheet", b"<sst")
_XML_ENDS = (b"worksheet>", b"sst>")
_STRICT = b"http://purl.oclc.org/ooxml/"
_NAMESPACES = {
    _STRICT + b"spreadsheetml/main": MAIN[1:-1].encode(),
    _STRICT + b"officeDocument/relationships": OFFICE.encode(),
    _STRICT + b"drawingml/chart": b"http://schemas.openxmlformats.org/drawingml/2006/chart",
}

NAMES_SHEET = "[names]"  # holds, in the engine only, the formulas that are in no cell


class ListObject(NamedTuple):
    """An Excel table, under the name that Excel's object model gives it."""

    sheet: str
    box: Box
    columns: list[str]
    header_rows: int
    total_rows: int


def to_xml(root: etree._Element) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)


class Package:
    """The parts of an .xlsx or .xlsm file (an Open XML package). A sheet is parsed only when it is needed."""

    def __init__(self, data: bytes) -> None:
        self._stored = unzip(data)
        self._is_strict = _STRICT in self._stored.get("_rels/.rels", b"")
        self.parts = {
            name: _replace_namespaces(part, _NAMESPACES) if self._is_strict else part
            for name, part in self._stored.items()
        }
        self._as_read = dict(self.parts)
        self.main = next((path for _, kind, path in self.related("") if kind == "officeDocument"), "")
        if not self.main.endswith(".xml") or self.main not in self.parts or TYPES not in self.parts:
            raise MortError("is not an .xlsx or .xlsm workbook. Open it in Excel and save it as one.")
        self.workbook = parse_xml(self.parts[self.main])
        if self.workbook.tag != f"{MAIN}workbook":
            raise MortError("is not a workbook. Give an .xlsx or .xlsm file that Excel opens.")
        self._workbook_before = to_xml(self.workbook)
        paths = {key: path for key, kind, path in self.related(self.main) if kind == "worksheet"}
        listed = [
            (each.get("name", ""), each.get(f"{{{OFFICE}}}id", "")) for each in self.workbook.iter(f"{MAIN}sheet")
        ]
        self.tabs = [name for name, _ in listed]
        self.paths = {name: paths[key] for name, key in listed if key in paths}
        if missing := [name for name, path in self.paths.items() if path not in self.parts]:
            raise MortError(f"is damaged: the sheet {missing[0]} is missing. Open it in Excel and save it again.")
        self._opened: dict[str, Worksheet] = {}
        self.linked: dict[str, Worksheet] = {}  # the values stored for sheets of other workbooks
        self._used: dict[str, Box] = {}
        self._by_name = {name.casefold(): name for name in self.paths}
        self.engine_names = {name: f"Tab_{number}" for number, name in enumerate([*self.paths, NAMES_SHEET])}
        # The engine reads these parts itself. It must never meet an entity, and would not notice a missing end.
        for path in self._with_cells():
            part = self.parts[path]
            is_usual = part[:50].lstrip(b"\xef\xbb\xbf").startswith(_XML_STARTS) and part[-50:].rstrip().endswith(
                _XML_ENDS
            )
            if b"<!DOCTYPE" in part or not is_usual:
                self.parts[path] = self._as_read[path] = to_xml(parse_xml(self.parts[path]))

    def _with_cells(self) -> list[str]:
        return [*self.paths.values(), *self.related_of_kind(self.main, "sharedStrings")]

    def related(self, part: str) -> Iterator[tuple[str, str, str]]:
        """The id, kind and path of each part that this one refers to."""
        for each in parse_xml(self.parts.get(relations_of(part), b"<none/>")):
            path = posixpath.normpath(posixpath.join("/", posixpath.dirname(part), each.get("Target", "")))
            yield each.get("Id", ""), each.get("Type", "").rpartition("/")[2], path[1:]

    def sheet(self, name: str) -> Worksheet:
        if name in self.linked:
            return self.linked[name]
        if name not in self._opened:
            self._opened[name] = Worksheet(name, self.parts[self.paths[name]])
        return self._opened[name]

    def add_linked_sheet(self, name: str, make: Callable[[], Worksheet]) -> None:
        if name not in self.linked:
            self.linked[name] = make()
            self.engine_names[name] = f"Tab_{len(self.engine_names)}"

    def sheet_named(self, name: str) -> str | None:
        return self._by_name.get(name.casefold())

    def is_open(self, name: str) -> bool:
        return name in self._opened or name in self.linked

    def is_changed(self, name: str) -> bool:
        return name in self._opened and self._opened[name].changed

    def last_row(self, name: str) -> int:
        if not self.is_open(name):
            part = self.parts[self.paths[name]]
            if found := _LAST_ROW.match(part, max(part.rfind(b"<row "), part.rfind(b"<row>"), 0)):
                return int(found[1])
        return max(self.sheet(name).rows, default=1)

    def used(self, name: str) -> Box:
        """From A1 to the last row and column that hold anything."""
        if name in self.linked:
            return Box(1, 1, self.last_row(name), max(column for _, column in self.linked[name].places_in(SHEET)))
        if name not in self._used:
            found = set(_WITH_VALUE.findall(self.parts[self.paths[name]]))
            columns = (column_number(each.decode()) for each in found)
            self._used[name] = Box(1, 1, self.last_row(name), max(columns, default=1))
        return self._used[name]

    def has_local_dates(self) -> bool:
        """Whether any cell may hold a text such as 03/04/1960."""
        changed = (etree.tostring(sheet.data) for sheet in self._opened.values() if sheet.changed)
        return any(map(LOCAL_DATE_IN_XML.search, (*(self.parts[path] for path in self._with_cells()), *changed)))

    @cached_property
    def _strings(self) -> list[etree._Element]:
        path = self.part_of_kind("sharedStrings")
        return list(parse_xml(self.parts[path])) if path else []

    def stored(self, sheet: str, row: int, column: int) -> Cell:
        """The value that a cell holds in the file."""
        cell = self.sheet(sheet).find_cell(row, column)
        if cell is None:
            return None
        kind, text = cell.get("t", "n"), cell.findtext(f"{MAIN}v") or ""
        if kind in ("s", "inlineStr"):
            holder = self._strings[int(text)] if kind == "s" else cell.find(f"{MAIN}is")
            # Not the guides to pronunciation, which are texts too.
            runs = [] if holder is None else [*holder.iterfind(f"{MAIN}t"), *holder.iterfind(f"{MAIN}r/{MAIN}t")]
            return unescaped("".join(each.text or "" for each in runs))
        if kind == "str" or not text:
            return unescaped(text) if kind == "str" else None
        if kind == "d":
            return iso_serial(text, self.date1904)
        return CellError(text) if kind == "e" else text == "1" if kind == "b" else float(text)

    def filtered_rows(self, name: str) -> list[int]:
        """The rows that a filter hides."""
        sheet = self.sheet(name)
        tables = [parse_xml(self.parts[path]) for path in self.related_of_kind(self.paths[name], "table")]
        filters = [each for root in (sheet.root, *tables) for each in root.iterfind(f"{MAIN}autoFilter") if len(each)]
        boxes = [box for each in filters if (box := box_of(each.get("ref", "")))]
        return [row for row in sheet.hidden_rows if any(box.top < row <= box.bottom for box in boxes)]

    def sheets_with_formulas(self) -> list[Worksheet]:
        """Sheets of plain data, which may be huge, are never parsed here."""
        return [self.sheet(name) for name, path in self.paths.items() if _HAS_FORMULA.search(self.parts[path])]

    @property
    def date1904(self) -> bool:
        return any(each.get("date1904") in ("1", "true") for each in self.workbook.iterfind(f"{MAIN}workbookPr"))

    @property
    def has_macros(self) -> bool:
        return b"macroEnabled" in self.parts[TYPES]

    def names(self) -> dict[tuple[str | None, str], etree._Element]:
        """The defined names, by their sheet if they belong to one, and in lower case."""
        names = {}
        for each in self.workbook.iter(f"{MAIN}definedName"):
            tab = each.get("localSheetId", "")
            scope = self.tabs[int(tab)] if tab.isdigit() and int(tab) < len(self.tabs) else None
            names[scope, each.get("name", "").casefold()] = each
        return names

    def tables(self) -> dict[str, ListObject]:
        tables = {}
        for sheet, part in self.paths.items():
            for root in (parse_xml(self.parts[path]) for path in self.related_of_kind(part, "table")):
                columns = [each.get("name", "") for each in root.iter(f"{MAIN}tableColumn")]
                rows = int(root.get("headerRowCount", 1)), int(root.get("totalsRowCount", 0))
                if box := box_of(root.get("ref", "")):
                    tables[root.get("displayName", "").casefold()] = ListObject(sheet, box, columns, *rows)
        return tables

    def part_of_kind(self, wanted: str) -> str | None:
        return next(iter(self.related_of_kind(self.main, wanted)), None)

    def related_of_kind(self, part: str, wanted: str) -> list[str]:
        return [path for _, kind, path in self.related(part) if kind == wanted and path in self.parts]

    def parts_of_type(self, ending: str) -> list[str]:
        listed = (each for each in parse_xml(self.parts[TYPES]) if each.get("ContentType", "").endswith(ending))
        return [path for each in listed if (path := each.get("PartName", "")[1:]) in self.parts]

    def remove(self, kind: str) -> None:
        """Remove the workbook's part of this kind, if it has one."""
        if path := self.part_of_kind(kind):
            self.remove_part(path)

    def remove_part(self, path: str) -> None:
        """Remove a part that the workbook refers to."""
        keys = [key for key, _, each in self.related(self.main) if each == path]
        for listing, attribute, gone in ((relations_of(self.main), "Id", keys), (TYPES, "PartName", [f"/{path}"])):
            root = parse_xml(self.parts[listing])
            root[:] = [each for each in root if each.get(attribute) not in gone]
            self.parts[listing] = to_xml(root)
        for each in (path, relations_of(path)):
            self.parts.pop(each, None)

    def current_parts(self) -> dict[str, bytes]:
        parts = self.parts | {self.paths[name]: each.to_bytes() for name, each in self._opened.items() if each.changed}
        parts |= {self.main: workbook} if (workbook := to_xml(self.workbook)) != self._workbook_before else {}
        back = {usual: strict for strict, usual in _NAMESPACES.items() if self._is_strict}
        return {
            name: self._stored[name] if part is self._as_read.get(name) else _replace_namespaces(part, back)
            for name, part in parts.items()
        }


def _replace_namespaces(part: bytes, namespaces: dict[bytes, bytes]) -> bytes:
    """Strict Open XML differs from the usual kind, for our purposes, only in its namespaces."""
    for old, new in namespaces.items():
        part = part.replace(b'="' + old, b'="' + new)
    return part


def relations_of(part: str) -> str:
    return posixpath.join(posixpath.dirname(part), "_rels", f"{posixpath.basename(part)}.rels")


def zipped(parts: dict[str, bytes], compress: bool = True) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in parts.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED, 4)
    return buffer.getvalue()
