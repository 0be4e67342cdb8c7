"""Dispatching the requests of the add-in's buttons to the Python that carries them out."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from xlmort.core.errors import MortError, shorten
from xlmort.core.result import Result
from xlmort.sheets.excel.build.buttons import add_buttons
from xlmort.sheets.excel.macros import live_excel
from xlmort.sheets.excel.macros.cell_log import CellLog, states_from
from xlmort.sheets.excel.macros.explain_errors import errors_workbook
from xlmort.sheets.excel.macros.export_table import export_name, export_table
from xlmort.sheets.excel.macros.help import help_workbook
from xlmort.sheets.excel.macros.import_data import import_workbook
from xlmort.sheets.excel.macros.report import report_workbook
from xlmort.sheets.excel.macros.run_cases import CasesButton
from xlmort.sheets.excel.macros.self_test import probe, write_self_test
from xlmort.sheets.excel.macros.sheet_writer import scratch_file
from xlmort.sheets.worksheet import templates
from xlmort.sheets.worksheet.cells import FAILED
from xlmort.sheets.worksheet.handles import UnknownHandle, hash_in
from xlmort.sheets.worksheet.session import Session

_LONGEST_PROMPT = 1000  # VBA's InputBox cuts off the rest


class Macros:
    """`actions` maps the name of each request that the VBA makes to its function."""

    def __init__(self, session: Session, logs: Mapping[str, CellLog]) -> None:
        """`logs` gives the failure log of any workbook, by the workbook's identity."""
        self.session, self._logs = session, logs
        self.actions: dict[str, Callable[..., str | None]] = {
            "logged_cells": self._logged_cells,
            "calculated": self._calculated,
            "is_lost": self._is_lost,
            "probe": lambda: probe(self.session),
            "list_templates": _list_templates,
            "new": _new,
            "import_data": self._import_data,
            "report": self._report,
            "export_name": lambda cell: export_name(self._selected(cell)),
            "export": lambda cell, path: export_table(self._selected(cell), cell, Path(path)),
            "explain": self._explain,
            "self_test": lambda: str(write_self_test(scratch_file("self-test"))),
            "help": _help,
            **CasesButton().actions(),
        }

    def _logged_cells(self, book: str) -> str:
        return "/".join(f"{sheet}:{row}:{column}" for sheet, row, column in self._logs[book].places)

    def _calculated(self, book: str, states: Any) -> str:
        """The number of the workbook's warnings, after a plus sign if they have changed."""
        number, have_changed = self._logs[book].end_calculation(states_from(states))
        return f"+{number}" if have_changed else str(number)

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

    def _import_data(self, paths: Sequence[str], options: str, book: Any) -> None:
        with live_excel.progress_in_status_bar(book):
            live_excel.add_sheets(live_excel.book_at(book), import_workbook([*map(Path, paths)], options, self.session))

    def _report(self, cell: Any, book: Any) -> None:
        with live_excel.progress_in_status_bar(book):
            live_excel.add_sheets(live_excel.book_at(book), report_workbook(self._selected(cell), cell))

    def _explain(self, identity: str, states: Any, book: Any) -> str | None:
        log, cells = self._logs[identity], states_from(states)
        failures, warnings = log.failures(cells), log.warnings(cells)
        if not failures and not warnings:
            return "No MORT_ formula of this workbook shows an error or has a warning."
        live_excel.add_sheets(live_excel.book_at(book), errors_workbook(failures, warnings))
        return None


def _list_templates() -> str:
    known = templates.templates()
    room = max(_LONGEST_PROMPT // max(len(known), 1) - 3, 20)
    lines = (shorten(f"{name}: {templates.describe(entry)}", room) for name, entry in known.items())
    return "\n".join(["Which template?", "", *lines])


def _new(template: str, path: str) -> str:
    templates.write_template(template, Path(path), add_buttons)
    return path


def _help() -> str:
    path = scratch_file("help")
    path.write_bytes(help_workbook())
    return str(path)
