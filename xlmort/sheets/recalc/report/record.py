"""All that a report says of a recalculation, taken while the evaluation is at hand."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from xlmort.sheets.recalc.engine.evaluate import Evaluation
from xlmort.sheets.recalc.report.cells import Entry, Listing, WorkbookCells
from xlmort.sheets.recalc.report.objects import MadeObject, objects_of
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.worksheet.cells import CellWarning, Failure


class WorkbookRecord(NamedTuple):
    """A workbook's inputs, results, failures and objects."""

    formulas: int
    settings: list[tuple[str, str, str, str]]  # each one's name, cells, saved value and value in this run
    inputs: Listing
    constants: list[tuple[str, str]]  # the defined names that stand for a value, and not for cells
    notices: list[str]
    headlines: Entry | None
    results: Listing
    value_formulas: list[tuple[str, str, str]]
    failures: list[Failure]
    error_values: list[Failure]
    caught_failures: list[Failure]
    warnings: list[CellWarning]
    objects: list[MadeObject]
    cells_of_other_objects: list[str]
    files: dict[Path, str | None]
    seeds: list[int]


def record_of(package: Package, evaluation: Evaluation, settings: Mapping[str, Any], saved: bytes) -> WorkbookRecord:
    """`saved` is the workbook as it was before the `settings`."""
    cells, used = WorkbookCells(package, evaluation), evaluation.used
    return WorkbookRecord(
        len(cells.results),
        cells.settings(settings, Package(saved)) if settings else [],
        cells.inputs(),
        cells.constants,
        cells.notices(),
        cells.headlines(),
        cells.other_results(),
        cells.value_formulas(),
        list(evaluation.failures),
        cells.error_values(),
        cells.caught_failures(),
        list(evaluation.warnings),
        *objects_of(cells),
        used.files,
        sorted(used.seeds),
    )
