"""The Society of Actuaries' table files: XTbML, and the same tables as its site exports them."""

import re
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
from lxml import etree

from xlmort.core.errors import MortError
from xlmort.core.spans import format_ranges
from xlmort.sources.cells.grid import Grid
from xlmort.sources.formats.archives import parse_xml
from xlmort.sources.formats.delimited import split_rows

SELECT = "select"
_EXPORT = re.compile(r"^[^\w\n]*Table Name:", re.MULTILINE | re.IGNORECASE)


def read_xtbml(data: bytes, file: str) -> list[Grid]:
    root = parse_xml(data)
    tables = root.findall("{*}Table")
    if etree.QName(root).localname != "XTbML" or not tables:
        raise MortError("is XML but not an XTbML table. Give an XTbML file, a CSV file or a workbook.")
    grids = []
    for table in tables:
        title = table.findtext(".//{*}TableDescription") if len(tables) > 1 else root.findtext(".//{*}TableName")
        axes = [name.text or "" for name in table.iterfind(".//{*}AxisName")]
        about = (title or "", root.findtext(".//{*}ContentType") or "", table.findtext(".//{*}ScalingFactor") or "0")
        grid = _grid(_xtbml_rows(table, len(axes)), file, axes, *about)
        grids.append(replace(grid, description=table.findtext(".//{*}TableDescription") or ""))
    return grids


def _xtbml_rows(table: etree._Element, dimensions: int) -> list[list[str]]:
    if dimensions > 2:
        raise MortError("has a table with more than two axes. Copy the rates you need to a sheet.")
    if dimensions < 2:
        return [["age", "rate"], *([y.get("t", ""), y.text or ""] for y in table.iterfind(".//{*}Y"))]
    lines = {
        axis.get("t", ""): {y.get("t", ""): y.text or "" for y in axis.iterfind(".//{*}Y")}
        for axis in table.iterfind("{*}Values/{*}Axis")
    }
    # Some files swap their axes' names, so the labels alone tell ages from years.
    across = list(dict.fromkeys(label for line in lines.values() for label in line))
    return [["", *across], *([label, *(line.get(each, "") for each in across)] for label, line in lines.items())]


def is_export(text: str) -> bool:
    return bool(_EXPORT.search(text, 0, 1000))


def read_csv(text: str, file: str) -> list[Grid]:
    """The tables in the file; none if it is not this export."""
    return _export_tables(split_rows(text)[0], file) if is_export(text) else []


def split_export(grid: Grid) -> list[Grid]:
    """The tables in an export that has been opened in Excel; none if the grid is not one."""
    if grid.is_empty or not is_export("\n".join(grid.texts[:10].flat)):
        return []
    height, width = grid.texts.shape
    return _export_tables([[grid.shown(row, c) for c in range(width)] for row in range(height)], grid.file)


def _export_tables(lines: list[list[str]], file: str) -> list[Grid]:
    rows = [[cell.strip() for cell in row] for row in lines if any(row)]
    margin = min(next(c for c, cell in enumerate([*row, "end"]) if cell) for row in rows)
    rows = [row[margin:] for row in rows]
    starts = [i for i, row in enumerate(rows) if row[0].startswith("Table #")]
    grids = []
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=False):
        block = rows[start:stop]
        head = next((i for i, row in enumerate(block) if row[0] == "Row\\Column"), None)
        if head is None:
            raise MortError("has a table with no 'Row\\Column' line above its rates. Download it again.")
        facts = {row[0].rstrip(":").split("->")[-1]: [*row[1:], ""] for row in rows[: starts[0]] + block[:head]}
        axes = [name for name in facts.get("AxisName", []) if name]
        header = ["", *block[head][1:]] if len(axes) > 1 else ["age", "rate"]
        title = facts.get("Table Description" if len(starts) > 1 else "Table Name", [""])[0]
        about = (title, facts.get("Content Type", [""])[0], facts.get("Scaling Factor", ["0"])[0])
        grid = _grid([header, *block[head + 1 :]], file, axes, *about)
        grids.append(replace(grid, description=facts.get("Table Description", [""])[0]))
    return grids


def follow_select(grids: list[Grid], age: int) -> Grid:
    """The rates of a life selected at `age`: its select rates, and then the ultimate ones."""
    if len(grids) != 2 or grids[0].content != SELECT:
        raise MortError("is not a select and ultimate table. Remove the option select_age.")
    select, ultimate = (grid.with_numerals("point").numbers[1:] for grid in grids)
    row = select[select[:, 0] == age, 1:].ravel()
    known = row[: np.append(np.isnan(row), True).argmax()]
    if not known.size:
        ages = format_ranges(select[~np.isnan(select[:, 1]), 0])
        raise MortError(f"has no select rates from age {age}. Give a select_age among {ages}.")
    later = ultimate[ultimate[:, 0] >= age + len(known), :2].tolist()
    rows: list[list[Any]] = [["age", "rate"], *([age + duration, rate] for duration, rate in enumerate(known)), *later]
    return Grid.from_rows(rows, file=grids[1].file, title=f"[{age}] {grids[1].title}", content=grids[1].content)


def _grid(rows: list[list[str]], file: str, axes: list[str], title: str, content: str, scaling: str) -> Grid:
    if scaling.strip() not in ("", "0"):
        raise MortError(f"has a scaling factor of {scaling}. Copy its rates to a sheet and give the option per.")
    content = SELECT if "duration" in map(str.casefold, axes) else content.strip().casefold()
    return Grid.from_rows(rows, file=file, title=title.strip(), content=content, usual_decimal="point")


def distinguishing_parts(titles: list[str]) -> list[str]:
    """The titles less the words with which they all begin, since they tend to differ only towards their ends."""
    pieces = [re.split(r"\b(?=\w)", title) for title in titles]
    shared = len(list(takewhile(lambda each: len(set(each)) == 1, zip(*pieces, strict=False))))
    return ["".join(each[shared:]) for each in pieces]
