"""Run cases: a batch on the saved workbook, which the macro drives in short turns so that Excel stays responsive."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from xlmort.core.errors import MortError
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, scratch_file, workbook_bytes
from xlmort.sheets.excel.macros.workbook_folder import chosen_file, local_folder

_MOST_JOBS = 4  # each holds its own fits in memory
_SECONDS_AN_ANSWER = 0.3


class CasesButton:
    """Answers the requests of XlmortCases.bas. One batch runs at a time."""

    def __init__(self) -> None:
        self.running: _RunningBatch | None = None

    def actions(self) -> dict[str, Callable[..., str | None]]:
        return {
            "saved_path": lambda path, name: str(_saved_path(path, name)),
            "start_cases": self._start,
            "advance_cases": lambda: self._current().advance(),
            "cases_summary": lambda: str(self._current().write_summary()),
            "stop_cases": self._stop,
        }

    def _start(self, path: str, name: str, cases: str, names: str) -> None:
        self._stop()  # a macro that was reset has left its batch behind
        self.running = _RunningBatch(_saved_path(path, name), cases, names)

    def _current(self) -> "_RunningBatch":
        if self.running is None:
            raise MortError("Python restarted during the batch. Press Run cases to resume it.")
        return self.running

    def _stop(self) -> None:
        running, self.running = self.running, None
        if running:
            running.turns.close()


def _saved_path(path: str, name: str) -> Path:
    folder = local_folder(path, name)
    if folder is None:
        raise MortError("the cases run on the saved file. Save the workbook in a folder of this computer first.")
    return folder / name


class _RunningBatch:
    """A batch in progress. It uses child processes, so that no case can crash the Python that holds the handles."""

    def __init__(self, book: Path, cases: str, names: str) -> None:
        """Without the path of `cases`, they are on the workbook's own sheet Cases."""
        try:  # only this button needs the formula engine
            from xlmort.sheets.batch.request import Request
            from xlmort.sheets.batch.run import Batch
        except ImportError as error:
            raise MortError(f"the formula engine cannot be loaded ({error}). Run xlmort doctor.") from None
        source = chosen_file(cases) if cases else book
        jobs = max(1, min(_MOST_JOBS, (os.cpu_count() or 1) - 1))
        self.batch = Batch(Request([book], source, collect=[names], jobs=jobs, sheet=None if cases else "Cases"))
        self.turns = self.batch.turns()

    def advance(self) -> str:
        """Words for the status bar, or none once the batch is done."""
        start = time.monotonic()
        for _ in self.turns:
            if time.monotonic() - start >= _SECONDS_AN_ANSWER:
                return f"xlmort: {len(self.batch.outcomes):,} of {len(self.batch.plan.runs):,} cases. Esc stops."
        return ""

    def write_summary(self) -> Path:
        """As a workbook, which opens alike whatever marks the user's Excel expects in a CSV file."""
        batch, summary = self.batch, self.batch.summary()

        def fill(book: Any) -> None:
            writer = SheetWriter(book, "Summary", (28, *[16] * (len(summary.header) - 4), 10, 60, 28))
            writer.line(f"Cases of {batch.plan.books[0].label}", style="title")
            writer.line(batch.verdict())
            for note in (*batch.notes, f"The workbooks, summary.csv and record.json are in {batch.request.folder}"):
                writer.line(note, style="note")
            writer.row += 1
            writer.header(summary.header, summary.rows[0])
            writer.sheet.freeze_panes(writer.row, 1)
            for row in summary.rows:
                for column in (column for column, cell in enumerate(row) if cell is None):
                    writer.sheet.write_formula(writer.row, column, "=NA()", None, "#N/A")
                writer.line(*row)

        path = scratch_file("summary")
        path.write_bytes(workbook_bytes(fill))
        return path
