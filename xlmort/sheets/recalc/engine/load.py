"""Loading the engine with a stripped copy of the workbook: only cells and rewritten formulas, on renamed sheets."""

import copy
import re
from collections.abc import Mapping, Sequence

import formualizer
from lxml import etree

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.delegate import configuration
from xlmort.sheets.recalc.xlsx.package import NAMES_SHEET, OFFICE, Package, zipped
from xlmort.sheets.recalc.xlsx.worksheet import MAIN, Formula, iso_serial

_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_NEWER_ERROR = re.compile(rb"""(\st=["']e["'][^<]*<[\w:]+>)#(?!N/A|DIV|NAME|REF|NUM|NULL)[^<]*""")
_ISO_DATES = re.compile(rb"""\st=["']d["']""")


def load_workbook(package: Package, formulas: Sequence[Formula], texts: Mapping[int, str]) -> formualizer.Workbook:
    by_sheet: dict[str, dict[str, str]] = {}
    for number, formula in enumerate(formulas):
        if not formula.name:
            by_sheet.setdefault(formula.sheet, {})[formula.address] = texts[number]
    tabs = package.engine_names
    parts = {
        f"xl/{tabs[name]}.xml": _sheet(package, name, by_sheet.get(name, {}))
        for name in [*package.paths, *package.linked]
    }
    parts[f"xl/{tabs[NAMES_SHEET]}.xml"] = f'<worksheet xmlns="{MAIN[1:-1]}"><sheetData/></worksheet>'.encode()
    kinds = dict.fromkeys(tabs.values(), "worksheet")
    if strings := package.part_of_kind("sharedStrings"):
        parts["xl/sharedStrings.xml"], kinds["sharedStrings"] = package.parts[strings], "sharedStrings"
    try:
        workbook = formualizer.Workbook.from_bytes(
            zipped(_index_parts(kinds) | parts, False), config=configuration(package.date1904)
        )
    except Exception as error:  # the engine has no exception of its own for this
        raise MortError(f"cannot be loaded ({error}). Open it in Excel and save it again.") from None
    workbook.set_temporal_egress("serial")
    return workbook


def _sheet(package: Package, name: str, texts: Mapping[str, str]) -> bytes:
    stored = b"" if name in package.linked else package.parts[package.paths[name]]
    has_dates = _ISO_DATES.search(stored)
    if not (package.is_open(name) or has_dates):
        return _with_known_errors(stored)
    root = etree.Element(f"{MAIN}worksheet", nsmap={None: MAIN[1:-1]})  # type: ignore[dict-item]
    root.append(copy.deepcopy(package.sheet(name).in_order()))
    for element in list(root.iter(f"{MAIN}f")):
        cell = element.getparent()
        assert cell is not None
        cell.attrib.pop("cm", "")
        element.attrib.clear()
        element.text = texts.get(cell.get("r", ""))
        if element.text is None:
            cell.remove(element)
    for cell in root.iterfind(f".//{MAIN}c[@t='d']") if has_dates else ():
        del cell.attrib["t"]
        for element in cell.iterfind(f"{MAIN}v"):
            element.text = repr(iso_serial(element.text or "", package.date1904))
    return _with_known_errors(etree.tostring(root))


def _with_known_errors(sheet: bytes) -> bytes:
    """The engine refuses a whole workbook for one cell that holds a newer error, such as #SPILL!."""
    return _NEWER_ERROR.sub(rb"\1#VALUE!", sheet) if b"v>#" in sheet else sheet


def _index_parts(kinds: Mapping[str, str]) -> dict[str, bytes]:
    """The content types, relationships and list of sheets that make the other parts a workbook."""

    def relations(targets: Mapping[str, str]) -> str:
        each = (
            f'<Relationship Id="r{n}" Type="{OFFICE}/{targets[t]}" Target="{t}.xml"/>' for n, t in enumerate(targets)
        )
        return f'<Relationships xmlns="{_PACKAGE}/relationships">{"".join(each)}</Relationships>'

    contents = {**kinds, "workbook": "sheet.main"}
    types = (f'<Override PartName="/xl/{t}.xml" ContentType="{_CONTENT}.{contents[t]}+xml"/>' for t in contents)
    sheets = (f'<sheet name="{t}" sheetId="{n + 1}" r:id="r{n}"/>' for n, t in enumerate(kinds) if t != "sharedStrings")
    workbook = f'<workbook xmlns="{MAIN[1:-1]}" xmlns:r="{OFFICE}"><sheets>{"".join(sheets)}</sheets></workbook>'
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">{"".join(types)}</Types>',
        "_rels/.rels": relations({"xl/workbook": "officeDocument"}),
        "xl/_rels/workbook.xml.rels": relations(kinds),
        "xl/workbook.xml": workbook,
    }
    return {name: text.encode() for name, text in parts.items()}
