"""Refreshing the values cached in charts, which are what a viewer draws if it does not recalculate."""

from collections.abc import Callable

from lxml import etree

from xlmort.sheets.recalc.formula.addresses import Area, box_of, split_sheet
from xlmort.sheets.recalc.formula.values import to_15_digits
from xlmort.sheets.recalc.xlsx.package import Package, to_xml
from xlmort.sheets.recalc.xlsx.worksheet import escaped
from xlmort.sheets.worksheet.cells import Cell, CellError, Rows, describe_cell
from xlmort.sources.formats.archives import parse_xml

_CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"
_CACHES = [_CHART + each for each in ("numCache", "strCache", "multiLvlStrCache")]


def refresh_charts(package: Package, values_in: Callable[[Area], Rows]) -> None:
    """A chart stays byte for byte unless it holds a value that is out of date."""
    for path in package.parts_of_type("drawingml.chart+xml"):
        root = parse_xml(package.parts[path])
        if not any(each.text for each in root.iterfind(f".//{_CHART}pt/{_CHART}v")):
            continue
        before = to_xml(root)
        for cache in list(root.iter(*_CACHES)):
            holder = cache.getparent()
            assert holder is not None
            written = holder.findtext(f"{_CHART}f") or ""
            if cache.find(f".//{_CHART}pt") is None or "[" in written.replace("[0]", ""):
                continue
            sheet, area = split_sheet(written)
            sheet, box = package.sheet_named(sheet or ""), box_of(area)
            if sheet and box and not package.is_changed(sheet):
                continue
            if sheet and box and min(box.size) == 1 and cache.tag != _CACHES[-1]:
                _fill(cache, [cell for row in values_in(Area(sheet, box)) for cell in row])
            else:
                holder.remove(cache)  # Excel and LibreOffice make it again
        if (after := to_xml(root)) != before:
            package.parts[path] = after


def _fill(cache: etree._Element, cells: list[Cell]) -> None:
    points = cache.findall(f"{_CHART}pt")
    texts = {str(place): _text(cell, cache.tag == _CACHES[0]) for place, cell in enumerate(cells)}
    texts = {place: text for place, text in texts.items() if text}
    cached = {point.get("idx"): text for point in points if (text := point.findtext(f"{_CHART}v"))}
    if cached.keys() == texts.keys() and all(_is_same(cached[place], text) for place, text in texts.items()):
        return
    after = list(cache)[cache.index(points[-1]) + 1 :]
    del cache[cache.index(points[0]) :]
    for place, text in texts.items():
        etree.SubElement(etree.SubElement(cache, f"{_CHART}pt", idx=place), f"{_CHART}v").text = text
    cache.extend(after)
    for count in cache.iterfind(f"{_CHART}ptCount"):
        count.set("val", str(len(cells)))


def _text(cell: Cell, as_number: bool) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if as_number else cell.code if isinstance(cell, CellError) else escaped(describe_cell(cell))


def _is_same(one: str, other: str) -> bool:
    try:
        return one == other or to_15_digits(float(one)) == to_15_digits(float(other))
    except ValueError:
        return False
