"""Links to other workbooks: the values that the file stores for them, and dropping the link to the add-in.

A formula names a linked workbook by its number, as in [1]Rates!A1. The workbook itself is never opened.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple
from urllib.parse import unquote

from lxml import etree

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box, box_of
from xlmort.sheets.recalc.xlsx.package import OFFICE, Package, relations_of
from xlmort.sheets.recalc.xlsx.worksheet import MAIN, Worksheet, unescaped
from xlmort.sheets.worksheet.cells import Cell, CellError
from xlmort.sources.formats.archives import parse_xml

_ADD_IN = "xlmort.xlam"
_TAGS = rb"f|formula[12]?|definedName|calculatedColumnFormula|totalsRowFormula|FmlaMacro"
_FORMULA = re.compile(rb"""(<(?:\w+:)?(?:%s)(?:\s[^<>]*)?>)([^<]+)|(\s(?:macro|link|textlink)=")([^"]+)""" % _TAGS)
_LINK_NUMBER = re.compile(rb'"[^"]*"|(?<![\w\]\[])\[(\d+)\](!|(?=[^\[\],:]))')


class LinkedSheet(NamedTuple):
    """The cells that the file stores for a sheet of another workbook."""

    name: str  # as a formula has it: [1]Rates
    cells: dict[tuple[int, int], Cell]

    def has_cells_in(self, box: Box) -> bool:
        return box[:2] in self.cells or any(box.overlaps(Box(*place, *place)) for place in self.cells)

    def worksheet(self) -> Worksheet:
        sheet = Worksheet(self.name, f'<worksheet xmlns="{MAIN[1:-1]}"><sheetData/></worksheet>'.encode())
        for place, cell in self.cells.items():
            sheet.put(*place, cell)
        return sheet


class LinkedWorkbook:
    """One linked workbook."""

    def __init__(self, package: Package, number: int, path: str | None) -> None:
        self.number, self.path = number, path
        self._data = package.parts.get(path or "", b"<none/>")
        targets = (
            each.get("Target", "") for each in parse_xml(package.parts.get(relations_of(path or "?"), b"<none/>"))
        )
        self.file = re.split(r"[\\/]", unquote(next(targets, "")))[-1] or f"[{number}]"

    @cached_property
    def _root(self) -> etree._Element:
        return parse_xml(self._data)

    @cached_property
    def _titles(self) -> list[str]:
        return [each.get("val", "") for each in self._root.iter(f"{MAIN}sheetName")]

    @cached_property
    def sheets(self) -> dict[str, LinkedSheet]:
        """By their titles, in lower case."""
        stored = {each.get("sheetId"): each for each in self._root.iter(f"{MAIN}sheetData")}
        return {
            title.casefold(): LinkedSheet(f"[{self.number}]{title}", dict(_cells(stored[str(place)])))
            for place, title in enumerate(self._titles)
            if str(place) in stored
        }

    def definition(self, name: str, sheet: str) -> str | None:
        """What a name of that workbook refers to. One that belongs to `sheet` comes first."""
        titles = [title.casefold() for title in self._titles]
        found = {
            each.get("sheetId"): each.get("refersTo", "").removeprefix("=")
            for each in self._root.iter(f"{MAIN}definedName")
            if each.get("name", "").casefold() == name.casefold()
        }
        return found.get(str(titles.index(sheet.casefold())) if sheet.casefold() in titles else None, found.get(None))


def _cells(sheet: etree._Element) -> Iterator[tuple[tuple[int, int], Cell]]:
    for element in sheet.iter(f"{MAIN}cell"):
        kind, text = element.get("t", "n"), element.findtext(f"{MAIN}v")
        if (box := box_of(element.get("r", ""))) is None:
            continue
        if not text or kind in ("s", "str"):
            yield box[:2], text and unescaped(text)
        elif kind in ("e", "b"):
            yield box[:2], CellError(text) if kind == "e" else text == "1"
        else:
            try:
                yield box[:2], float(text)
            except ValueError:
                raise MortError("the values stored for its link are damaged. Update the link in Excel.") from None


def links_of(package: Package) -> dict[int, LinkedWorkbook]:
    paths = {key: path for key, _, path in package.related(package.main)}
    listed = enumerate(package.workbook.iter(f"{MAIN}externalReference"), 1)
    return {
        number: LinkedWorkbook(package, number, paths.get(each.get(f"{{{OFFICE}}}id", ""))) for number, each in listed
    }


def drop_add_in_links(package: Package) -> list[int]:
    """Remove the links to the add-in, about which Excel would ask a reader who has none. Returns their numbers."""
    dropped = [link for link in links_of(package).values() if link.file.casefold() == _ADD_IN]
    references = list(package.workbook.iter(f"{MAIN}externalReference"))
    for link in dropped:
        package.remove_part(link.path or "")
        holder = references[link.number - 1].getparent()
        assert holder is not None
        holder.remove(references[link.number - 1])
        if not len(holder):
            package.workbook.remove(holder)
    return [link.number for link in dropped]


def renumber_links(parts: dict[str, bytes], dropped: list[int]) -> dict[str, bytes]:
    """Names, charts and formats may refer to later links, whose numbers have moved up."""

    def link(found: re.Match[bytes]) -> bytes:
        if found[1] is None:
            return found[0]
        number = int(found[1])
        return b"" if number in dropped else b"[%d]%s" % (number - sum(each < number for each in dropped), found[2])

    def formula(found: re.Match[bytes]) -> bytes:
        return (found[1] or found[3]) + _LINK_NUMBER.sub(link, found[2] or found[4])

    return {
        name: _FORMULA.sub(formula, part) if dropped and name.endswith((".xml", ".vml")) else part
        for name, part in parts.items()
    }
