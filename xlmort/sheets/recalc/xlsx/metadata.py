"""The part of a workbook that marks formulas as dynamic arrays."""

import posixpath

from lxml import etree

from xlmort.sheets.recalc.xlsx.package import OFFICE, TYPES, Package, relations_of, to_xml
from xlmort.sheets.recalc.xlsx.worksheet import MAIN
from xlmort.sources.formats.archives import parse_xml

_DYNAMIC = "http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray"
_ARRAY_TYPE = {"name": "XLDAPR", "minSupportedVersion": "120000"} | dict.fromkeys(
    [
        "copy",
        "pasteAll",
        "pasteValues",
        "merge",
        "splitFirst",
        "rowColShift",
        "clearFormats",
        "clearComments",
        "assign",
        "coerce",
        "cellMeta",
    ],
    "1",
)
_METADATA_ORDER = (
    "metadataTypes",
    "metadataStrings",
    "mdxMetadata",
    "futureMetadata",
    "cellMetadata",
    "valueMetadata",
    "extLst",
)


def dynamic_array_mark(package: Package) -> str:
    """The number by which a cell says that its formula spills. It is added to the metadata if it is not there."""
    path = package.part_of_kind("sheetMetadata") or _add_metadata(package)
    root = parse_xml(package.parts[path])

    def section(tag: str, **attributes: str) -> etree._Element:
        found = [each for each in root.iterfind(MAIN + tag) if each.get("name") == attributes.get("name")]
        return found[0] if found else etree.SubElement(root, MAIN + tag, attributes)

    kinds, cells = section("metadataTypes"), section("cellMetadata")
    if "XLDAPR" not in [each.get("name") for each in kinds]:
        etree.SubElement(kinds, f"{MAIN}metadataType", _ARRAY_TYPE)
    kind = str([each.get("name") for each in kinds].index("XLDAPR") + 1)
    marks = [number for number, block in enumerate(cells, 1) if block[0].get("t") == kind]
    if marks:
        return str(marks[0])
    future = section("futureMetadata", name="XLDAPR")
    extensions = etree.SubElement(etree.SubElement(future, f"{MAIN}bk"), f"{MAIN}extLst")
    extension = etree.SubElement(extensions, f"{MAIN}ext", uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}")
    properties = {"fDynamic": "1", "fCollapsed": "0"}
    etree.SubElement(extension, f"{{{_DYNAMIC}}}dynamicArrayProperties", properties, {"xda": _DYNAMIC})
    etree.SubElement(etree.SubElement(cells, f"{MAIN}bk"), f"{MAIN}rc", t=kind, v=str(len(future) - 1))
    for each in (kinds, future, cells):
        each.set("count", str(len(each)))
    root[:] = sorted(root, key=lambda each: _METADATA_ORDER.index(etree.QName(each).localname))
    package.parts[path] = to_xml(root)
    return str(len(cells))


def _add_metadata(package: Package) -> str:
    path = posixpath.join(posixpath.dirname(package.main), "metadata.xml")
    package.parts[path] = f'<metadata xmlns="{MAIN[1:-1]}"/>'.encode()
    content = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
    relation = {"Id": "rIdMetadata", "Type": f"{OFFICE}/sheetMetadata", "Target": "metadata.xml"}
    entries = (
        (TYPES, "Override", {"PartName": f"/{path}", "ContentType": content}),
        (relations_of(package.main), "Relationship", relation),
    )
    for listing, tag, attributes in entries:
        root = parse_xml(package.parts[listing])
        etree.SubElement(root, f"{{{etree.QName(root).namespace}}}{tag}", attributes)
        package.parts[listing] = to_xml(root)
    return path
