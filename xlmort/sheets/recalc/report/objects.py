"""Finding the objects that a workbook made, each once, in the order of the calculation."""

import re
from collections import Counter
from typing import NamedTuple

from xlmort.core.errors import shorten
from xlmort.core.result import Result
from xlmort.sheets.recalc.report.cells import WorkbookCells
from xlmort.sheets.worksheet.handles import hash_in

MOST_OBJECTS = 80

_QUOTED = re.compile(r'"([\w ]+)"')


class MadeObject(NamedTuple):
    """An object, and where the workbook made it."""

    result: Result
    cells: list[str]  # whose formulas make it
    name: str  # the defined name of a cell that holds its handle, or else that cell's label
    is_nested: bool  # no cell holds its handle
    requested: set[str]  # the words in quotes in the formulas that read it, among which are the items that they get
    gives_headline: bool


def objects_of(workbook: WorkbookCells) -> tuple[list[MadeObject], list[str]]:
    """The objects to show, and a cell for each that is left out. Of too many, each kind gets an equal share."""
    evaluation = workbook.evaluation
    used, formulas = evaluation.engine.used, evaluation.formulas
    makers: dict[str, list[int]] = {}
    requested: dict[str, set[str]] = {}
    in_headlines: set[str] = set()
    for number in sorted(used):
        if number in workbook.areas and workbook.is_headline(workbook.areas[number]):
            in_headlines |= used[number].objects_read
        for digest in sorted(used[number].objects_made):
            makers.setdefault(digest, []).append(number)
        words = {word.lower().replace(" ", "_") for word in _QUOTED.findall(formulas[number].text)}
        for digest in used[number].objects_read if words else ():
            requested.setdefault(digest, set()).update(words)

    holders: dict[str, list[int]] = {}
    kinds: dict[str, str] = {}
    for number, (_, rows) in workbook.results.items():
        if (held := hash_in(rows[0][0])) and held in makers:
            holders.setdefault(held, []).append(number)
            kinds[held] = str(rows[0][0]).partition(" ")[0]
    seen: Counter[str] = Counter()
    turns = {}
    for digest in makers:
        seen[kinds.get(digest, "")] += 1
        turns[digest] = seen[kinds.get(digest, "")]
    chosen = sorted(makers, key=lambda digest: (digest not in in_headlines, turns[digest]))[:MOST_OBJECTS]

    def described(digest: str) -> MadeObject:
        result = evaluation.session.store.get(digest)
        own = [number for number in makers[digest] if number in holders.get(digest, ())]
        areas = [workbook.areas[number] for number in (*own, *holders.get(digest, ()))]
        name = next(filter(None, map(workbook.name_of, areas)), "") or (workbook.label(areas[0]) if areas else "")
        name = "" if name in result.title else shorten(name, 60)
        cells = [formulas[number].label for number in own or makers[digest]]
        return MadeObject(result, cells, name, not own, requested.get(digest, set()), digest in in_headlines)

    in_sheet_order = sorted(chosen, key=lambda digest: makers[digest][0])
    left_out = [formulas[numbers[0]].label for digest, numbers in makers.items() if digest not in chosen]
    return [described(digest) for digest in in_sheet_order], left_out
