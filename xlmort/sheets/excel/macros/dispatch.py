"""Dispatching the requests of the add-in's buttons to the Python that carries them out."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from xlmort.core.errors import MortError, shorten
from xlmort.core.result import Result
from xlmort.sheets.excel.build import protocol
from xlmort.sheets.excel.macros.cell_log import CellLog, states_from
from xlmort.sheets.excel.macros.explain_errors import errors_workbook
from xlmort.sheets.excel.macros.export_table import export_name, export_table
from xlmort.sheets.excel.macros.help import help_workbook
from xlmort.sheets.excel.macros.import_data import NeedsOptions, import_workbook
from xlmort.sheets.excel.macros.report import report_workbook
from xlmort.sheets.excel.macros.run_cases import CasesButton
from xlmort.sheets.excel.macros.self_test import probe, write_self_test
from xlmort.sheets.excel.macros.sheet_writer import scratch_file
from xlmort.sheets.excel.macros.status_bar import progress_in_status_bar
from xlmort.sheets.excel.macros.workbook_folder import chosen_file
from xlmort.sheets.worksheet import templates
from xlmort.sheets.worksheet.cells import FAILED
from xlmort.sheets.worksheet.handles import UnknownHandle, hash_in
from xlmort.sheets.worksheet.session import Session

_LONGEST_PROMPT = 1000  # VBA's InputBox cuts off the rest


class Macros:
    """Answers the requests that the buttons' VBA makes, each by its name."""

    def __init__(self, session: Session, logs: Mapping[str, CellLog]) -> None:
        """`logs` gives the failure log of any workbook, by the workbook's identity."""
        self.session, self._logs = session, logs
        self._to_delete: Path | None = None
        self._actions: dict[str, Callable[..., str | None]] = {
            "is_lost": self._is_lost,
            "probe": lambda: probe(self.session),
            "list_templates": _list_templates,
            "new": _new,
            "import_data": self._import_data,
            "report": self._report,
            "export_name": lambda cell: export_name(self._selected(cell)),
            "export": lambda cell, path: export_table(self._selected(cell), cell, chosen_file(path, is_new=True)),
            "explain": self._explain,
            "delete_sheets_file": self._delete_sheets_file,
            "self_test": lambda: str(write_self_test(scratch_file("self-test"))),
            "help": _help,
            **CasesButton().actions(),
        }

    def answer(self, action: str, details: Sequence[Any]) -> list[list[Any]]:
        try:
            return protocol.reply([[self._actions[action](*details)]])
        except NeedsOptions as error:
            return protocol.refusal(str(error), protocol.OPTIONS_MAY_HELP)

    def _selected(self, cell: Any) -> Result:
        if isinstance(cell, str) and FAILED in cell:
            raise MortError(f"the selected cell has failed: {cell.partition(FAILED)[2]}")
        if not hash_in(cell):
            raise MortError("the selected cell holds no handle. Select one that does, such as a cell with MORT_FIT.")
        return self.session.find(cell)

    def _is_lost(self, cell: Any) -> str:
        try:
            self._selected(cell)
        except UnknownHandle:
            return "yes"
        return "no"

    def _import_data(self, chosen: Sequence[str], options: str, application: Any) -> str:
        with progress_in_status_bar(application):
            return self._sheets_file(import_workbook([*map(chosen_file, chosen)], options, self.session))

    def _report(self, cell: Any, application: Any) -> str:
        with progress_in_status_bar(application):
            return self._sheets_file(report_workbook(self._selected(cell), cell))

    def _explain(self, identity: str, states: Any) -> str | None:
        log, cells = self._logs[identity], states_from(states)
        failures, warnings = log.failures(cells), log.warnings(cells)
        return self._sheets_file(errors_workbook(failures, warnings)) if failures or warnings else None

    def _sheets_file(self, workbook: bytes) -> str:
        """The path of a workbook whose sheets the VBA will copy."""
        self._to_delete = scratch_file("sheets")
        self._to_delete.write_bytes(workbook)
        return str(self._to_delete)

    def _delete_sheets_file(self) -> None:
        if self._to_delete:
            shutil.rmtree(self._to_delete.parent, ignore_errors=True)


def _list_templates() -> str:
    known = templates.templates()
    room = max(_LONGEST_PROMPT // max(len(known), 1) - 3, 20)
    lines = (shorten(f"{name}: {templates.describe(entry)}", room) for name, entry in known.items())
    return "\n".join(["Which template?", "", *lines])


def _new(template: str, chosen: str) -> str:
    from xlmort.sheets.excel.build.buttons import add_buttons  # slow to import

    path = chosen_file(chosen, is_new=True)
    templates.write_template(template, path, add_buttons)
    return str(path)


def _help() -> str:
    path = scratch_file("help")
    path.write_bytes(help_workbook())
    return str(path)
