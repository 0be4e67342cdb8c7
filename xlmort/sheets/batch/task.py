"""One run, as a worker performs it. The workbook comes and goes as bytes: only the batch itself writes files."""

import logging
import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from xlmort.core.errors import MortError, count
from xlmort.sheets.batch.versions import version_mismatch, versions
from xlmort.sheets.recalc.check import CheckResult
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.worksheet.cells import FAILED, CellError, Rows

Status = Literal["ok", "failed", "not done"]
Value = float | str | bool | None  # None stands for an error

CHECK_FAILED = "the workbook failed the check."
MOST_COLLECTED = 2000  # cells of one name
_MOST_FAILURES = 1000

# A Dask worker may have several threads, and the objects behind the handles are for one at a time.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    """All that a worker needs for one run. Paths are text, since the worker may be on another operating system."""

    book: bytes
    folder: str
    settings: Mapping[str, Any]
    values: bool
    collect: Sequence[str]
    versions: Mapping[str, str]
    check: bool = False
    checked: Mapping[str, Any] | None = None  # what the check found in an earlier run of this workbook


@dataclass(frozen=True)
class TaskOutcome:
    """How a run ended. The journal stores it as JSON, so the names of the fields are part of that format."""

    status: Status
    reasons: list[str]
    collected: dict[str, list[list[Value]]] = field(default_factory=dict)
    files: dict[str, str | None] = field(default_factory=dict)  # each one's SHA-256, or None if it could not be read
    seeds: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sha256: str | None = None  # of the output, once that is written
    checked: dict[str, Any] | None = None  # the fields of the workbook's `CheckResult`, if it has one


TaskResult = tuple[TaskOutcome, bytes]


def not_done(reason: str) -> TaskResult:
    return TaskOutcome("not done", [reason]), b""


def perform(task: Task) -> TaskResult:
    """Recalculate the workbook. Any fault but an interrupt is returned as the outcome "not done"."""
    try:
        with _ONE_AT_A_TIME:
            return _perform(task)
    except MortError as error:
        return not_done(str(error))
    except MemoryError:
        return not_done("there is not enough memory. Ask for fewer jobs, paths or cells.")
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic of the engine is no Exception
        logging.getLogger("xlmort").debug("a case failed", exc_info=True)
        return not_done(f"internal error ({type(error).__name__}: {error}). Please report it, with the workbook.")


def _perform(task: Task) -> TaskResult:
    if reason := version_mismatch(versions(), task.versions):
        return not_done(reason)
    folder = Path(task.folder)
    earlier = CheckResult(**task.checked) if task.checked else None
    result = recalculate_bytes(
        task.book, folder, task.settings, values=task.values, collect=task.collect, check=task.check, checked=earlier
    )
    reasons = [str(failure) for failure in result.failures[:_MOST_FAILURES]]
    if len(result.failures) > _MOST_FAILURES:
        reasons.append(f"{count(len(result.failures) - _MOST_FAILURES, 'more cell')} failed.")
    collected = {}
    for name, rows in result.collected.items():
        if sum(map(len, rows)) > MOST_COLLECTED:
            reasons.append(f"{name}: has over {MOST_COLLECTED:,} cells. Collect a smaller range.")
            continue
        collected[name] = _values(rows)
        if not result.failures and (error := _first_error(rows)):
            reasons.append(f"{name}: holds the error {error}. Open the output to trace it.")
    if result.check_failures:
        reasons.append(f"{CHECK_FAILED} {result.check_failures[0]}")
    files = {
        (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix(): digest
        for path, digest in result.files.items()
    }
    warnings = [str(warning) for warning in result.warnings]
    status: Status = "failed" if reasons else "ok"
    checked = asdict(result.checked) if result.checked else None
    files = dict(sorted(files.items()))
    return TaskOutcome(status, reasons, collected, files, result.seeds, warnings, checked=checked), result.data


def _values(rows: Rows) -> list[list[Value]]:
    def value(cell: Any) -> Value:
        return None if _first_error([[cell]]) else "" if cell is None else cell

    return [[value(cell) for cell in row] for row in rows]


def _first_error(rows: Rows) -> str | None:
    for cell in (cell for row in rows for cell in row):
        if isinstance(cell, CellError) or (isinstance(cell, str) and FAILED in cell):
            return cell.code if isinstance(cell, CellError) else FAILED.strip()
    return None
