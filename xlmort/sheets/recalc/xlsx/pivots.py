"""Pivot tables. Only Excel can refresh one, so one whose source has changed is emptied and reported."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from xlmort.sheets.recalc.formula.addresses import SHEET, Area, box_of, split_sheet
from xlmort.sheets.recalc.xlsx.package import Package, to_xml
from xlmort.sheets.recalc.xlsx.worksheet import MAIN
from xlmort.sheets.worksheet.cells import CellError
from xlmort.sources.formats.archives import parse_xml

OUTDATED = (
    "the source of this pivot table has changed, and only Excel can refresh it. "
    "Replace the pivot table with SUMIFS, or refresh it in Excel."
)

_MARK = CellError("#N/A")


class Pivot(NamedTuple):
    """Where a pivot table is, and which cache it draws on."""

    area: Area
    cache: str  # the path of the part that says where its data come from


def outdated_pivots(package: Package, has_changed: Callable[[Area], bool]) -> Iterator[Pivot]:
    for sheet, part in package.paths.items():
        for path in package.related_of_kind(part, "pivotTable"):
            place = parse_xml(package.parts[path]).find(f"{MAIN}location")
            box = None if place is None else box_of(place.get("ref", ""))
            for cache in package.related_of_kind(path, "pivotCacheDefinition"):
                was_emptied = box and package.stored(sheet, box.top, box.left) == _MARK
                if box and (was_emptied or any(map(has_changed, _sources(package, cache)))):
                    yield Pivot(Area(sheet, box), cache)


def _sources(package: Package, cache: str) -> list[Area]:
    """Every sheet, if its source is in this workbook but no plain range."""
    root = parse_xml(package.parts[cache])
    if root.find(f"{MAIN}cacheSource[@type='external']") is not None:
        return []
    for source in root.iter(f"{MAIN}worksheetSource"):
        name = source.get("name", "").casefold()
        if table := package.tables().get(name):
            return [Area(table.sheet, table.box)]
        defined = package.names().get((None, name))
        sheet, area = (
            (source.get("sheet"), source.get("ref", "")) if defined is None else split_sheet(defined.text or "")
        )
        if (sheet := package.sheet_named(sheet or "")) and (box := box_of(area)):
            return [Area(sheet, box)]
    return [Area(sheet, SHEET) for sheet in package.paths]


def empty_pivot(package: Package, pivot: Pivot) -> None:
    """Its cells show an error until Excel opens the workbook and refreshes it."""
    for row, column in pivot.area.box.cells():
        package.sheet(pivot.area.sheet).put(row, column, _MARK)
    root = parse_xml(package.parts[pivot.cache])
    root.set("refreshOnLoad", "1")
    package.parts[pivot.cache] = to_xml(root)
