"""Refreshing the values cached in charts, which are what a viewer draws if it does not recalculate."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Literal

from lxml import etree

from xlmort.sheets.recalc.formula.addresses import Area, box_of, split_sheet
from xlmort.sheets.recalc.formula.values import to_15_digits
from xlmort.sheets.recalc.xlsx.package import Package, to_xml
from xlmort.sheets.recalc.xlsx.worksheet import escaped
from xlmort.sheets.worksheet.cells import Cell, CellError, Rows, describe_cell
from xlmort.sources.formats.archives import parse_xml

_CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"
_CACHES = [_CHART + each for each in ("numCache", "strCache", "multiLvlStrCache")]
_MOST_REMEMBERED = 64  # charts

# What becomes of a cache. Its new cells come with their types, since 1 is not TRUE.
_Values = Literal["keep", "remove"] | tuple[tuple[type, Cell], ...]


def refresh_charts(package: Package, values_in: Callable[[Area], Rows]) -> None:
    """A chart stays byte for byte unless it holds a value that is out of date."""

    @cache
    def new_values(written: str, has_levels: bool) -> _Values:
        sheet, area = split_sheet(written)
        sheet, box = package.sheet_named(sheet or ""), box_of(area)
        if "[" in written.replace("[0]", "") or (sheet and box and not package.is_changed(sheet)):
            return "keep"
        if sheet and box and min(box.size) == 1 and not has_levels:
            return tuple((type(cell), cell) for row in values_in(Area(sheet, box)) for cell in row)
        return "remove"  # Excel and LibreOffice make it again

    for path in package.parts_of_type("drawingml.chart+xml"):
        part = package.parts[path]
        if (refreshed := _refreshed(part, tuple(new_values(*each) for each in _sources(part)))) is not None:
            package.parts[path] = refreshed


def _filled_caches(root: etree._Element) -> list[tuple[etree._Element, etree._Element]]:
    """Each cache that has points, after the element that holds it."""
    if not any(each.text for each in root.iterfind(f".//{_CHART}pt/{_CHART}v")):
        return []
    caches = (each for each in root.iter(*_CACHES) if each.find(f".//{_CHART}pt") is not None)
    return [(holder, each) for each in caches if (holder := each.getparent()) is not None]


@lru_cache(_MOST_REMEMBERED)
def _sources(part: bytes) -> list[tuple[str, bool]]:
    caches = _filled_caches(parse_xml(part))
    return [(holder.findtext(f"{_CHART}f") or "", each.tag == _CACHES[-1]) for holder, each in caches]


@lru_cache(_MOST_REMEMBERED)
def _refreshed(part: bytes, values: tuple[_Values, ...]) -> bytes | None:
    """None if nothing changes. It is remembered, since most charts are the same in each case of a batch."""
    root = parse_xml(part)
    before = to_xml(root)
    for (holder, points), new in zip(_filled_caches(root), values, strict=True):
        if new == "remove":
            holder.remove(points)
        elif isinstance(new, tuple):
            _fill(points, [cell for _, cell in new])
    return after if (after := to_xml(root)) != before else None


def _fill(stored: etree._Element, cells: list[Cell]) -> None:
    points = stored.findall(f"{_CHART}pt")
    texts = {str(place): _text(cell, stored.tag == _CACHES[0]) for place, cell in enumerate(cells)}
    texts = {place: text for place, text in texts.items() if text}
    cached = {point.get("idx"): text for point in points if (text := point.findtext(f"{_CHART}v"))}
    if cached.keys() == texts.keys() and all(_is_same(cached[place], text) for place, text in texts.items()):
        return
    after = list(stored)[stored.index(points[-1]) + 1 :]
    del stored[stored.index(points[0]) :]
    for place, text in texts.items():
        etree.SubElement(etree.SubElement(stored, f"{_CHART}pt", idx=place), f"{_CHART}v").text = text
    stored.extend(after)
    for count in stored.iterfind(f"{_CHART}ptCount"):
        count.set("val", str(len(cells)))


def _text(cell: Cell, as_number: bool) -> str:
    if isinstance(cell, float):
        return repr(cell + 0.0).removesuffix(".0")
    return "" if as_number else cell.code if isinstance(cell, CellError) else escaped(describe_cell(cell))


def _is_same(one: str, other: str) -> bool:
    try:
        return one == other or to_15_digits(float(one)) == to_15_digits(float(other))
    except ValueError:
        return False
