"""Recalculating a workbook file: set its inputs, evaluate it, and patch the values into a copy."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from xlmort.core.errors import MortError, naming
from xlmort.core.saving import save
from xlmort.sheets.cells import Failure, Rows
from xlmort.sheets.headless.addresses import Area
from xlmort.sheets.headless.evaluation import Evaluation
from xlmort.sheets.headless.package import Package, zipped
from xlmort.sheets.headless.settings import meaning, targets
from xlmort.sheets.headless.worksheet import MAIN, Formula
from xlmort.sheets.session import Session
from xlmort.sources.files import read_file

Formulas = dict[str, list[Formula]]


class Recalculated(NamedTuple):
    data: bytes  # the output workbook
    failures: list[Failure]
    collected: dict[str, Rows]  # by the names asked for; a cell is a float, str, bool, CellError or None
    files: dict[Path, str | None]  # those that formulas named: each one's SHA-256, or None if it could not be read
    seeds: list[int]
    suffix: str  # ".xlsx" or ".xlsm", without which Excel does not open the output


@cache
def _session() -> Session:
    return Session()


def recalculate(
    book: str | os.PathLike[str],
    output: str | os.PathLike[str],
    settings: Mapping[str, Any] | None = None,
    *,
    values: bool = False,
) -> list[Failure]:
    """Write `book`, recalculated, to `output`, and return its failures: each has a cell, a function and a reason.

    `settings` gives new values by defined name or as "Sheet!A1". With `values` the copy has no formulas.
    """
    book, output = Path(book), Path(output)
    data = read_file(book).data
    with naming(book.name):
        done = recalculated(data, book.resolve().parent, settings, values=values)
        if output.suffix.lower() in {".xlsx", ".xlsm", ".xls", ".xlsb"} - {done.suffix}:
            raise MortError(f"Excel would not open it as {output.name}. End the output's name in {done.suffix}.")
    save(output, done.data)
    return done.failures


def recalculated(
    data: bytes,
    folder: Path,
    settings: Mapping[str, Any] | None = None,
    *,
    values: bool = False,
    collect: Sequence[str] = (),
) -> Recalculated:
    """Recalculate a workbook's bytes, with relative paths starting at `folder`. Calls in one process share their work.

    An unusable workbook, setting or name to collect raises MortError.
    """
    package = Package(data)
    formulas = _formulas(package)
    _apply(package, formulas, settings or {})
    wanted = {}
    for name in collect:
        with naming(f"collecting {name}"):
            wanted[name] = meaning(package, name)
    evaluation = Evaluation(package, formulas, _session(), folder)
    _write_results(package, formulas, evaluation, values)
    failures, collected = evaluation.failures(), {}
    for name, found in wanted.items():
        with naming(f"collecting {name}"):
            collected[name] = (
                evaluation.values_in(found)
                if isinstance(found, Area)
                else evaluation.values_of(found.text or "", package.tabs[int(found.get("localSheetId", 0))])
            )
    used, suffix = evaluation.caller.used, ".xlsm" if package.has_macros else ".xlsx"
    return Recalculated(zipped(package.current_parts()), failures, collected, used.files, sorted(used.seeds), suffix)


def _formulas(package: Package) -> Formulas:
    """Every formula, with what it last showed removed: an old spill would block its own formula."""
    formulas = {sheet.name: sheet.formulas() for sheet in package.sheets_with_formulas()}
    every = [formula for own in formulas.values() for formula in own]
    # openpyxl drops the mark of dynamic arrays. A reference to a spill shows that they were such.
    unmarked = not package.part_of_kind("sheetMetadata") and any("ANCHORARRAY" in formula.text for formula in every)
    for name, own in formulas.items():
        for formula in own:
            package.sheet(name).clear(formula.box)
            if unmarked and formula.kind == "legacy":
                formula.kind = "dynamic"
    return formulas


def _apply(package: Package, formulas: Formulas, settings: Mapping[str, Any]) -> None:
    for name, value in settings.items():
        with naming(f"setting {name}"):
            for sheet_name, row, column, cell in targets(package, name, value):
                sheet, own = package.sheet(sheet_name), formulas.get(sheet_name, [])
                for formula in [each for each in own if (each.row, each.column) == (row, column)]:
                    sheet.unshare(own)
                    sheet.remove_formula(row, column)
                    own.remove(formula)
                    package.remove("calcChain")  # Excel repairs a file whose chain lists a cell with no formula
                sheet.put(row, column, cell)


def _write_results(package: Package, formulas: Formulas, evaluation: Evaluation, values_only: bool) -> None:
    dynamic_mark = cache(package.dynamic_array_mark)
    for name, own in formulas.items():
        sheet = package.sheet(name)
        results = [evaluation.computed(name, formula) for formula in own]
        if any(formula.kind == "plain" and not box.is_single for formula, (box, _) in zip(own, results, strict=True)):
            sheet.unshare(own)
        for formula, (box, rows) in zip(own, results, strict=True):
            if values_only:
                sheet.remove_formula(formula.row, formula.column)
            elif formula.kind == "dynamic" or (formula.kind == "plain" and not box.is_single):
                sheet.write_formula(formula, formula.text, box, dynamic_mark())
            for (row, column), cell in zip(box.cells(), (cell for line in rows for cell in line), strict=True):
                sheet.put(row, column, cell, computed=not values_only)
    if values_only:
        package.remove("calcChain")
    # With this flag, Excel without the add-in would turn every value into #NAME? on opening.
    for settings in package.workbook.iterfind(f"{MAIN}calcPr"):
        settings.attrib.pop("fullCalcOnLoad", "")


def named_values(book: Path, name: str) -> list[tuple[Any, ...]]:
    """The values that a workbook was saved with, in the range of a defined name."""
    import openpyxl

    opened = openpyxl.load_workbook(book, read_only=True, data_only=True)
    try:
        ((sheet, area),) = opened.defined_names[name].destinations
        cells = opened[sheet][area]
        return [tuple(cell.value for cell in row) for row in (cells if ":" in area else [[cells]])]
    finally:
        opened.close()
