"""The Society of Actuaries' table files: XTbML, and the same tables as its site exports them.

A file may hold one table in parts: select and ultimate rates, or the young and old ages of an abridged table. Those are
joined into one grid, laid out as a sheet would be, which stands in the file's list of tables once for each part.
"""

import re
from itertools import pairwise, takewhile
from typing import NamedTuple

from lxml import etree

from xlmort.core.errors import MortError, listing, shorten
from xlmort.core.warnings import warn
from xlmort.sources.cells.durations import age_in_title
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.selection import Selection
from xlmort.sources.formats.archives import parse_xml
from xlmort.sources.formats.delimited import split_rows

SCALE = "projection scale"
_BY_DURATION = "by duration"
_ULTIMATE = "Ultimate qx"
_MORTALITY = re.compile(r"mortality|\bcso\b|life table|group life")
_EXPORT = re.compile(r"^[^\w\n]*Table Name:", re.MULTILINE | re.IGNORECASE)
_DURATION_AXIS = re.compile(r"dur?ation|policy year", re.IGNORECASE)  # one published file has "Duation"
_TIME_AXIS = re.compile(r"(?:day|week|month|year)s?|dur?ation", re.IGNORECASE)

# Errors in published files, by table number. AFC00 and IFL00 are women's tables that are described as men's.
_OF_WOMEN = ("2322", "2332")
# AM92 holds q[x-t]+t and does not say so. Its first row shows whether it has been put right since.
_BY_ATTAINED_AGE = {"2360": ["17", "0.000427", "0.000552"]}


class _Classification(NamedTuple):
    """What a file says of all its tables."""

    file: str
    number: str
    name: str
    content: str


class _TablePart(NamedTuple):
    """One of a file's tables, as text."""

    description: str
    axes: list[str]
    scaling: str
    across: list[str]  # the labels of its columns; one blank label if it has one axis
    rows: list[list[str]]  # each a label and its rates


def read_xtbml(data: bytes, file: str) -> list[Grid]:
    root = parse_xml(data)
    tables = root.findall("{*}Table")
    if etree.QName(root).localname != "XTbML" or not tables:
        raise MortError("is XML but not an XTbML table. Give an XTbML file, a CSV file or a workbook.")
    about = (root.findtext(f".//{{*}}{tag}") or "" for tag in ("TableIdentity", "TableName", "ContentType"))
    return _grids(_Classification(file, *map(str.strip, about)), [*map(_xtbml_part, tables)])


def _xtbml_part(table: etree._Element) -> _TablePart:
    axes = [(name.text or "").strip() for name in table.iterfind(".//{*}AxisName")]
    if len(axes) > 2:
        raise MortError("has a table with more than two axes. Copy the rates you need to a sheet.")
    # Some files declare an axis that their values do not have.
    lines = {
        axis.get("t", ""): {y.get("t", ""): y.text or "" for y in axis.iter("{*}Y")}
        for axis in table.iterfind("{*}Values/{*}Axis[@t]")
        if len(axes) > 1
    }
    across = list(dict.fromkeys(label for line in lines.values() for label in line)) or [""]
    rows = [[label, *(line.get(each, "") for each in across)] for label, line in lines.items()]
    description, scaling = (table.findtext(f".//{{*}}{tag}") or "" for tag in ("TableDescription", "ScalingFactor"))
    return _TablePart(
        description, axes, scaling, across, rows or [[y.get("t", ""), y.text or ""] for y in table.iter("{*}Y")]
    )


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
    if not starts:
        return []
    parts = [_export_part(rows[: starts[0]], rows[start:stop]) for start, stop in pairwise([*starts, len(rows)])]
    facts = _facts(rows[: starts[0]])
    about = (facts.get(name, [""])[0] for name in ("Table Identity", "Table Name", "Content Type"))
    return _grids(_Classification(file, *about), parts)


def _export_part(heading: list[list[str]], block: list[list[str]]) -> _TablePart:
    head = next((i for i, row in enumerate(block) if row[0] == "Row\\Column"), None)
    if head is None:
        raise MortError("has a table with no 'Row\\Column' line above its rates. Download it again.")
    facts = _facts(heading + block[:head])
    axes = [name for name in facts.get("AxisName", []) if name]
    across = ([*takewhile(bool, block[head][1:])] if len(axes) > 1 else []) or [""]
    rows = [[*row, *[""] * len(across)][: len(across) + 1] for row in block[head + 1 :]]
    return _TablePart(facts.get("Table Description", [""])[0], axes, facts.get("Scaling Factor", [""])[0], across, rows)


def _facts(rows: list[list[str]]) -> dict[str, list[str]]:
    return {row[0].rstrip(":").split("->")[-1]: [*row[1:], ""] for row in rows}


def _grids(about: _Classification, parts: list[_TablePart]) -> list[Grid]:
    for part in parts:
        if part.scaling.strip() not in ("", "0"):
            raise MortError(
                f"has a scaling factor of {part.scaling}. Copy its rates to a sheet and give the option per."
            )
    groups = _tables([*map(_ages_down, parts)])
    grids: list[Grid] = []
    for group in groups:
        numbers = range(len(grids) + 1, len(grids) + len(group) + 1)
        description = " ".join(group[0].description.split())
        if about.number in _OF_WOMEN:
            description = description.replace("Males", "Females")
        grid = Grid.from_rows(
            _rows(about, group),
            file=about.file,
            title=_with_both_sexes(description if len(groups) > 1 else about.name),
            description=_with_both_sexes(description),
            content=_BY_DURATION if _is_by_duration(group[0]) else about.content.casefold(),
            part=f"table {numbers[0]}" if len(group) == 1 else f"tables {numbers[0]}-{numbers[-1]}",
            usual_decimal="point",
        )
        grids += [grid] * len(group)
    return grids


def _with_both_sexes(title: str) -> str:
    """A blend that is called "20% Male" must not pass for a table of men."""
    if "female" in title.casefold():
        return title
    return re.sub(r"(?i)\b(\d\d) ?% male", lambda found: f"{found[0]}, {100 - int(found[1])}% Female", title)


def _ages_down(part: _TablePart) -> _TablePart:
    if len(part.axes) < 2 or not _DURATION_AXIS.fullmatch(part.axes[0]) or not part.across[0]:
        return part
    durations, *by_age = zip(*part.rows, strict=True)
    rows = [[age, *rates] for age, rates in zip(part.across, by_age, strict=True)]
    return part._replace(axes=part.axes[::-1], across=[*durations], rows=rows)


def _tables(parts: list[_TablePart]) -> list[list[_TablePart]]:
    """The parts, in a group for each table."""
    groups = [parts[:1]]
    for last, part in pairwise(parts):
        is_continued = _is_select(last) and (len(part.across) == 1 or _has_older_ages(last, part))
        is_ultimate = len(groups[-1]) == 1 and _is_one_year_select(last, part)
        if is_continued or is_ultimate or (_is_abridged_part(last, part) and not _is_select(groups[-1][0])):
            groups[-1].append(part)
        else:
            groups.append([part])
    return groups


def _has_durations(part: _TablePart) -> bool:
    return len(part.axes) > 1 and bool(_DURATION_AXIS.fullmatch(part.axes[1])) and not _is_by_duration(part)


def _is_select(part: _TablePart) -> bool:
    return _has_durations(part) and len(part.across) > 1


def _is_one_year_select(first: _TablePart, second: _TablePart) -> bool:
    if len(first.across) > 1 or len(second.across) > 1 or _is_by_duration(first) or _is_by_duration(second):
        return False
    one, other = (re.sub(r"select (and|&) ultimate", "", part.description.casefold()) for part in (first, second))
    return _has_durations(first) or ("select" in one and "ultimate" not in one and "ultimate" in other)


def _is_abridged_part(first: _TablePart, second: _TablePart) -> bool:
    """Whether two parts differ only in their ages, and the second carries on from the first."""
    is_alike = len({re.sub(r"M..imum Age\W*\d+|Abridged|\W", "", part.description) for part in (first, second)}) == 1
    return is_alike and first.across == second.across == [""] and _has_older_ages(first, second)


def _has_older_ages(first: _TablePart, second: _TablePart) -> bool:
    ages = [row[0].strip() for row in first.rows[-1:] + second.rows[:1]]
    return (
        first.axes == second.axes and len(ages) == 2 and all(map(str.isdecimal, ages)) and int(ages[0]) < int(ages[1])
    )


def _is_by_duration(part: _TablePart) -> bool:
    """Whether the rows are times since an event. Some files swap their axes' names, so a calendar year will do."""
    has_years = any(len(label.strip()) == 4 for label in (*part.across[:1], *(row[0] for row in part.rows[:1])))
    return bool(part.axes and _TIME_AXIS.fullmatch(part.axes[0])) and not has_years


def _rows(about: _Classification, parts: list[_TablePart]) -> list[list[str]]:
    first = parts[0]
    if _is_select(first) or (len(parts) == 2 and _is_one_year_select(*parts)):
        return _select_rows(about, parts)
    rows = [row for part in parts for row in part.rows]
    if len(first.across) > 1 or (first.across[0] and not _has_durations(first)):
        return [["", *first.across], *rows]
    holds_survivors = about.content.casefold() == "life table" and any(re.match(r"\s*\d\d", row[1]) for row in rows[:1])
    return [["age", "lx" if holds_survivors else "rate"], *rows]


def _select_rows(about: _Classification, parts: list[_TablePart]) -> list[list[str]]:
    """Select rates by entry age, unless the file says otherwise, beside the ultimate rate at the age of each row."""
    first, has_ultimate = parts[0], not _is_select(parts[-1])
    select = [row for part in parts[: -1 if has_ultimate else None] for row in part.rows]
    is_by_attained_age = (
        age_in_title(first.description) == "attained" or [_BY_ATTAINED_AGE.get(about.number)] == select[:1]
    )
    durations = first.across if len(first.across) > 1 else ["1"]
    header = ["Attained age" if is_by_attained_age else "Entry age", *(f"Duration {each}" for each in durations)]
    if not has_ultimate:
        return [header, *select]
    ultimate = ([age, *[""] * len(durations), rate] for age, rate in parts[-1].rows)
    return [[*header, _ULTIMATE], *select, *ultimate]


def choose_table(grids: list[Grid], selection: Selection) -> Grid:
    """The one of a file's tables that the option table names, or the only one by age."""
    number = selection.table
    if number is not None and not 1 <= number <= len(grids):
        raise MortError(f"the option table must be from 1 to {len(grids)}.")
    named = grids if number is None else [grids[number - 1]]
    by_age = [grid for grid in dict.fromkeys(named) if grid.content != _BY_DURATION]
    if not by_age:
        raise MortError("holds rates by duration, as of lapses or claims, and not by age. Give a table by age.")
    if len(by_age) > 1:
        titles = distinguishing_parts([grid.title for grid in by_age])
        listed = listing(
            f"{grids.index(grid) + 1} {shorten(title, 30)}" for grid, title in zip(by_age, titles, strict=True)
        )
        raise MortError(f"holds {len(by_age)} tables: {listed}. Choose one by its number, as in table=2.")
    (grid,) = by_age
    if number and selection.select_age is None and grid in grids[number:] and grid.texts[0, -1] == _ULTIMATE:
        raise MortError(
            f"table {number} holds select rates. Remove the option table, and give the age at selection as select_age."
        )
    if len(set(named)) > 1:
        warn(
            f"Only table {grids.index(grid) + 1} of the file is by age, so that table is used. "
            f"Add table={grids.index(grid) + 1} to confirm."
        )
    return grid


def is_other_than_mortality(grid: Grid) -> bool:
    return bool(grid.content) and not _MORTALITY.search(grid.content)


def warn_unless_mortality(grid: Grid) -> None:
    if is_other_than_mortality(grid):
        warn(f"The file says that it holds rates of '{shorten(grid.content)}', not of mortality. Check the table.")


def distinguishing_parts(titles: list[str]) -> list[str]:
    """The titles less the words with which they all begin, since they tend to differ only towards their ends."""
    pieces = [re.split(r"\b(?=\w)", title) for title in titles]
    shared = len(list(takewhile(lambda each: len(set(each)) == 1, zip(*pieces, strict=False))))
    return ["".join(each[shared:]) for each in pieces]
