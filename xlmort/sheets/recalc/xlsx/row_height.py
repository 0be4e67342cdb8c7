"""Making a row tall enough for text that is set in a wrapped cell, as Excel does when the text is typed."""

import textwrap

from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import MAIN, Worksheet
from xlmort.sources.formats.archives import parse_xml

_USUAL_WIDTH = 9  # characters
_LINE, _TALLEST = 15, 409  # points
_TRUE = ("1", "true")


def fit_row(package: Package, sheet: Worksheet, row: int, column: int, text: str) -> None:
    """LibreOffice would otherwise draw the lines over the neighbouring rows. A height that the user set is kept."""
    element = sheet.rows[row]
    spans = sheet.root.iterfind(f"{MAIN}cols/{MAIN}col")
    widths = (each.get("width") for each in spans if int(each.get("min", 0)) <= column <= int(each.get("max", 0)))
    lines = len(textwrap.wrap(text, max(int(float(next(widths, None) or _USUAL_WIDTH)), 1)))
    if lines < 2 or element.get("customHeight") in _TRUE or not _wraps(package, sheet.cell(row, column).get("s", "0")):
        return
    if not any((box.top, box.left) == (row, column) for box in sheet.merged):
        element.set("ht", f"{max(min(_LINE * lines, _TALLEST), float(element.get('ht', 0))):g}")


def _wraps(package: Package, style: str) -> bool:
    path = package.part_of_kind("styles")
    styles = parse_xml(package.parts[path]).iterfind(f"{MAIN}cellXfs/{MAIN}xf") if path else ()
    own = (each.find(f"{MAIN}alignment") for number, each in enumerate(styles) if str(number) == style)
    return any(each is not None and each.get("wrapText") in _TRUE for each in own)
