"""Recalculating a workbook file: set its inputs, evaluate it, and patch the values into a copy."""

import os
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from xlmort.core.errors import MortError, count, error_prefix
from xlmort.core.warnings import warn
from xlmort.sheets.atomic_write import save
from xlmort.sheets.interrupts import interruptible
from xlmort.sheets.recalc.check import CheckResult, SavedValues, compare, saved_values
from xlmort.sheets.recalc.engine.evaluate import Evaluation
from xlmort.sheets.recalc.engine.reuse import evaluated, file_digest
from xlmort.sheets.recalc.formula.addresses import Area, Box
from xlmort.sheets.recalc.formula.values import as_rows
from xlmort.sheets.recalc.overrides import apply_settings, parse_setting
from xlmort.sheets.recalc.xlsx.calculation import is_calculated_by_excel, mark_calculated
from xlmort.sheets.recalc.xlsx.charts import refresh_charts
from xlmort.sheets.recalc.xlsx.links import drop_add_in_links, renumber_links
from xlmort.sheets.recalc.xlsx.metadata import dynamic_array_mark
from xlmort.sheets.recalc.xlsx.package import Package, zipped
from xlmort.sheets.recalc.xlsx.pivots import OUTDATED, Pivot, empty_pivot, outdated_pivots
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.cells import CellWarning, Failure, Rows, describe_cell
from xlmort.sheets.worksheet.workbook_warnings import each_cause_once
from xlmort.sources.formats.files import read_file

if TYPE_CHECKING:
    from xlmort.sheets.recalc.report.record import WorkbookRecord


class Recalculation(NamedTuple):
    """A recalculated workbook, with its failures and warnings, and the files and seeds that it used."""

    data: bytes  # the output workbook
    failures: list[Failure]
    warnings: list[CellWarning]
    collected: dict[str, Rows]  # by the names asked for; a cell is a float, str, bool, CellError or None
    files: dict[Path, str | None]  # those that formulas named: each one's SHA-256, or None if it could not be read
    seeds: list[int]
    suffix: str  # ".xlsx" or ".xlsm", without which Excel does not open the output
    checked: CheckResult | None  # how the workbook, as it was saved, compares with its saved values
    check_failures: list[Failure]  # the differences, if the check was asked for
    record: "WorkbookRecord | None" = None  # what a report shows, if that was asked for


class _LastCheck(NamedTuple):
    """Kept so that a program that tries many settings on one workbook has it checked only once."""

    subject: tuple[bytes, Path, bool]
    result: CheckResult


_LAST_CHECK: deque[_LastCheck] = deque(maxlen=1)


def recalculate(
    book: str | os.PathLike[str],
    output: str | os.PathLike[str],
    settings: Mapping[str, Any] | None = None,
    *,
    values: bool = False,
    check: bool = False,
    report: str | os.PathLike[str] | None = None,
) -> list[Failure]:
    """Recalculate the workbook file `book` without Excel, and write a copy with the results to `output`.

    Returns a list of the cells that failed, each with its `cell`, `function` and `reason`; it is empty if none did.
    `settings` changes inputs first, by defined name or as "Sheet!A1": for example {"Interest": 0.03}. With `values` the
    copy holds values in place of formulas. Relative paths in formulas start at the workbook's folder. An unusable
    workbook or setting raises `MortError`. Each warning is raised as a `MortWarning` that names its cell.

    With `check` the workbook is first recalculated as it was saved, and a formula that differs from its saved value is
    a failure. Without it, a workbook that Excel saved is checked all the same, and a difference is a warning.

    `report` names an HTML file, which gets one page of the inputs, results, failures, warnings, charts and recipe.
    """
    page = None if report is None else Path(report)
    result = recalculate_file(Path(book), Path(output), settings, values=values, check=check, report=page)
    warn(*map(str, result.warnings))
    return result.check_failures + result.failures


def recalculate_file(
    book: Path,
    output: Path,
    settings: Mapping[str, Any] | None,
    *,
    values: bool,
    check: bool,
    report: Path | None = None,
) -> Recalculation:
    data, page = read_file(book).data, b""
    if report:
        _require_free_for_report(report, [book, output])
    is_in_place = output.resolve() == book.resolve()
    with error_prefix(book.name):
        result = recalculate_bytes(
            data, book.resolve().parent, settings, values=values, check=check, record=bool(report)
        )
        if output.suffix.lower() in {".xlsx", ".xlsm", ".xls", ".xlsb"} - {result.suffix}:
            raise MortError(f"Excel would not open it as {output.name}. End the output's name in {result.suffix}.")
        if report and result.record:
            from xlmort.sheets.recalc.report.page import WorkbookFile, report_page

            _require_free_for_report(report, list(result.files))
            written = [WorkbookFile(output, result.data)]
            page = report_page(result.record, WorkbookFile(book, data), written, result.checked, result.check_failures)
        if is_in_place and read_file(book).data != data:
            raise MortError("was saved again during the recalculation, so it is not overwritten. Recalculate it again.")
        if is_in_place and check and result.checked and result.checked.differing:
            raise MortError(
                f"is not overwritten, because the check found {count(result.checked.differing, 'formula')} whose saved "
                f"value differs. The first is {result.check_failures[0].cell}. To list them, write the output to "
                "another file."
            )
    save(output.resolve() if is_in_place else output, result.data)  # a symbolic link stays one
    if report:
        save(report, page)
    return result


def _require_free_for_report(report: Path, others: Sequence[Path]) -> None:
    for other in others:
        if report.resolve() == other.resolve() or (report.exists() and other.exists() and report.samefile(other)):
            raise MortError(f"the report would overwrite {other.name}, which this run uses. Give it another name.")
    if report.suffix.lower() not in (".html", ".htm") or report.is_dir():
        raise MortError(f"the report cannot be written to {report}. Give a file name that ends in .html.")


@interruptible()
def recalculate_bytes(
    data: bytes,
    folder: Path,
    settings: Mapping[str, Any] | None = None,
    *,
    values: bool = False,
    collect: Sequence[str] = (),
    check: bool = False,
    checked: CheckResult | None = None,
    record: bool = False,
) -> Recalculation:
    """Recalculate a workbook's bytes, with relative paths starting at `folder`. Calls in one process share their work.

    `checked` is what an earlier check of the same workbook found. `record` keeps what a report needs. An unusable
    workbook, setting or name to collect raises MortError.
    """
    package, subject = Package(data), (data, folder, check)
    formulas = _read_formulas(package)
    checked = checked or _earlier_check(subject)
    is_unchecked = checked is None and bool(formulas) and (check or is_calculated_by_excel(package))
    saved = saved_values(package, formulas) if is_unchecked else None
    _clear_results(package, formulas)
    set_cells, lists = apply_settings(package, formulas, settings or {})
    in_cells = len(formulas)
    wanted = {name: _source_to_collect(package, name, formulas) for name in collect}
    sources = [_add_formula(formulas, each.source, each.cell, f"the list of {each.setting}") for each in lists]
    if saved and settings:
        checked, saved = _check_as_saved(data, folder, saved, formulas[in_cells:], check), None
    pivots: list[Pivot] = []

    def finish(evaluation: Evaluation) -> None:
        nonlocal checked
        if saved:
            evaluation.find_failures()
            checked = compare(saved, evaluation, check)
        pivots[:] = outdated_pivots(package, partial(_has_changed, cache(lambda: Package(data)), evaluation, set_cells))
        for (sheet, box), _ in pivots:
            evaluation.outdated[f"{sheet}!{Box(*box[:2], *box[:2])}"] = (Area(sheet, box), OUTDATED)
        unlisted = [
            CellWarning(f"{drop_down.cell.sheet}!{drop_down.cell.box}", f"setting {drop_down.setting}", message)
            for drop_down, number in zip(lists, sources, strict=True)
            for message in drop_down.warnings(as_rows(evaluation.engine.results.get(number, [[None]])))
        ]
        # The check's warnings differ only in their figures, yet each has a cause of its own.
        evaluation.find_failures((checked.warnings() if checked and not check else []) + each_cause_once(unlisted))

    with evaluated(data, folder, package, formulas, set_cells, finish) as evaluation:
        collected = {}
        for name, found in wanted.items():
            with error_prefix(f"collecting {name}"):
                collected[name] = (
                    evaluation.values_in(found) if isinstance(found, Area) else evaluation.result_of(found).rows
                )
        _write_results(package, formulas[:in_cells], evaluation, values)
        for pivot in pivots:
            empty_pivot(package, pivot)
        refresh_charts(package, evaluation.values_in)
        failures, warnings, used = evaluation.failures, evaluation.warnings, evaluation.used
        recorded = None
        if record:
            from xlmort.sheets.recalc.report.record import record_of

            recorded = record_of(package, evaluation, settings or {}, data)
    if checked:
        _LAST_CHECK.append(_LastCheck(subject, checked))
    dropped = drop_add_in_links(package) if values else []
    return Recalculation(
        zipped(renumber_links(package.current_parts(), dropped)),
        list(failures),
        list(warnings),
        collected,
        used.files,
        sorted(used.seeds),
        ".xlsm" if package.has_macros else ".xlsx",
        checked,
        checked.failures() if checked and check else [],
        recorded,
    )


def _earlier_check(subject: tuple[bytes, Path, bool]) -> CheckResult | None:
    for last in list(_LAST_CHECK):
        files = last.result.files.items()
        if last.subject == subject and all(file_digest(Path(path)) == digest for path, digest in files):
            return last.result
    return None


def _check_as_saved(data: bytes, folder: Path, saved: SavedValues, added: list[Formula], check: bool) -> CheckResult:
    """With the formulas that are `added` for the settings, the evaluation can be reused for them."""
    package = Package(data)
    formulas = _read_formulas(package)
    _clear_results(package, formulas)
    with evaluated(data, folder, package, formulas + added, [], Evaluation.find_failures) as evaluation:
        return compare(saved, evaluation, check)


def _read_formulas(package: Package) -> list[Formula]:
    formulas = [formula for sheet in package.sheets_with_formulas() for formula in sheet.formulas()]
    # openpyxl drops the mark of dynamic arrays. A reference to a spill shows that they were such.
    unmarked = not package.part_of_kind("sheetMetadata") and any("ANCHORARRAY" in each.text for each in formulas)
    for formula in formulas:
        if unmarked and formula.kind == "legacy":
            formula.kind = "dynamic"
    return formulas


def _clear_results(package: Package, formulas: list[Formula]) -> None:
    """An old spill would block its own formula."""
    for formula in formulas:
        package.sheet(formula.sheet).clear(formula.box)


def _source_to_collect(package: Package, name: str, formulas: list[Formula]) -> Area | int:
    """A name's cells, or else the number of a formula that gives its value."""
    with error_prefix(f"collecting {name}"):
        found = parse_setting(package, name)
    if isinstance(found, Area):
        return found
    scope = next((sheet for (sheet, _), each in package.names().items() if each is found), None)
    return _add_formula(formulas, found.text or "", Area(scope or next(iter(package.paths)), Box(1, 1, 1, 1)), name)


def _add_formula(formulas: list[Formula], text: str, seen_from: Area, name: str) -> int:
    """Add a formula that is in no cell, and return its number."""
    sheet, box = seen_from
    formulas.append(Formula(sheet, box.top, box.left, text.removeprefix("="), "dynamic", box, name=name))
    return len(formulas) - 1


def _has_changed(before: Callable[[], Package], evaluation: Evaluation, set_cells: list[Area], area: Area) -> bool:
    """Whether any of these cells differs from what the file held."""
    in_cells = [(number, each) for number, each in enumerate(evaluation.formulas) if not each.name]
    filled = [Area(each.sheet, box) for number, each in in_cells for box in {each.box, evaluation.engine.box(number)}]
    return any(
        describe_cell(before().stored(sheet, *place)) != describe_cell(evaluation.engine.value(sheet, *place))
        for sheet, box in set_cells + filled
        if sheet == area.sheet
        for place in box.within(area.box).cells()
    )


def _write_results(package: Package, formulas: list[Formula], evaluation: Evaluation, values_only: bool) -> None:
    dynamic_mark = cache(partial(dynamic_array_mark, package))
    results = [(formula, *evaluation.result_of(number)) for number, formula in enumerate(formulas)]
    for name in {formula.sheet for formula, box, _ in results if formula.kind == "plain" and not box.is_single}:
        package.sheet(name).unshare(formulas)
    for formula, box, rows in results:
        sheet = package.sheet(formula.sheet)
        if values_only:
            sheet.remove_formula(formula.row, formula.column)
        elif formula.kind == "dynamic" or (formula.kind == "plain" and not box.is_single):
            sheet.write_formula(formula, formula.text, box, dynamic_mark())
        for (row, column), cell in zip(box.cells(), (cell for line in rows for cell in line), strict=True):
            sheet.put(row, column, cell, computed=not values_only)
    if values_only:
        package.remove("calcChain")
    mark_calculated(package)
