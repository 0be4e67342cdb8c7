"""Answering the add-in's requests: one for each call of a worksheet function, and those of the macros."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from xlmort.core.errors import MortError
from xlmort.core.result import Result
from xlmort.sheets import templates
from xlmort.sheets.cells import FAILED, Argument, Caller, CellError
from xlmort.sheets.excel import books, protocol
from xlmort.sheets.excel.batching import CasesButton
from xlmort.sheets.excel.explaining import errors_workbook, help_workbook
from xlmort.sheets.excel.exporting import export_name, export_table
from xlmort.sheets.excel.failures import CellState, FailureLog
from xlmort.sheets.excel.folders import local_folder
from xlmort.sheets.excel.importing import NeedsOptions, import_workbook
from xlmort.sheets.excel.page import scratch_file
from xlmort.sheets.excel.report import report_workbook
from xlmort.sheets.excel.selftest import probe, write_self_test
from xlmort.sheets.handles import UnknownHandle, hash_in
from xlmort.sheets.registry import Function, functions
from xlmort.sheets.session import Outcome, Session

_REINSTALL = "Close Excel and run xlmort install."
_HASHES = re.compile(r" #([0-9a-f]{12})\b")


class Host:
    """One for all open workbooks."""

    def __init__(self) -> None:
        self.session = Session()
        self._logs: defaultdict[str, FailureLog] = defaultdict(FailureLog)
        self._sought: set[tuple[str, frozenset[str]]] = set()
        self._actions: dict[str, Callable[..., str | None]] = {
            "logged_cells": self._logged_cells,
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

    def answer(self, action: str, edition: str, details: Sequence[Any] | None) -> list[list[Any]]:
        """Never raises, since xlwings would hand the traceback to Excel."""
        try:
            if edition != protocol.edition():
                raise MortError(f"the add-in is of another version of xlmort. {_REINSTALL}")
            if action == "calculate":
                return self._calculate(*details or ())
            return protocol.reply([[self._actions[action](*details or ())]])
        except NeedsOptions as error:
            return protocol.refusal(str(error), protocol.OPTIONS_MAY_HELP)
        except MortError as error:
            return protocol.refusal(str(error) if action == "calculate" else f"Not done: {error}")
        except Exception as error:
            logging.getLogger("xlmort").debug("%s failed", action, exc_info=True)
            return protocol.refusal(f"internal error ({type(error).__name__}: {error}). Please report it.")

    def _calculate(self, name: str, book: Any, cell: Any, states: Any, *given: Any) -> list[list[Any]]:
        if name not in functions():
            raise MortError(f"{name} is no longer installed. {_REINSTALL}")
        identity, path, book_name, date1904, excel = book or ("", "", "", False, None)
        function, log = functions()[name], self._logs[identity]
        caller = Caller(
            local_folder(path, book_name), bool(date1904), lambda: list(log.failures(_states(states)).values())
        )
        arguments = [
            Argument(protocol.rows_from(value, caller.date1904), place and protocol.origin_from(place))
            for value, place, _ in given
        ]
        self.session.met_unknown_handle = False
        with books.progress_in_status_bar(excel):
            outcome = _several_areas(function, given) or self.session.call(function, arguments, caller)
        if cell:
            log.record(protocol.origin_from(cell[0]), cell[1], name, outcome)
        if outcome.reason is None:
            return protocol.reply(outcome.rows)
        shown = outcome.rows[0][0]
        is_lost = self.session.met_unknown_handle and self._is_first_search(identity, arguments)
        return protocol.refusal(
            shown if isinstance(shown, CellError) else str(shown).removeprefix(FAILED),
            protocol.HANDLE_IS_LOST if is_lost else protocol.FAILED_PLAINLY,
        )

    def _is_first_search(self, book: str, arguments: Sequence[Argument]) -> bool:
        """A pasted copy of a handle stays lost, and must not cost a full recalculation at every edit."""
        texts = (cell for argument in arguments for row in argument.rows for cell in row if isinstance(cell, str))
        search = (book, frozenset(digest for text in texts for digest in _HASHES.findall(text)))
        is_first = search not in self._sought
        self._sought.add(search)
        return is_first

    def _logged_cells(self, book: str) -> str:
        return "/".join(f"{sheet}:{row}:{column}" for sheet, row, column in self._logs[book].places)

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
        with books.progress_in_status_bar(book):
            books.add_sheets(books.book_at(book), import_workbook([*map(Path, paths)], options, self.session))

    def _report(self, cell: Any, book: Any) -> None:
        with books.progress_in_status_bar(book):
            books.add_sheets(books.book_at(book), report_workbook(self._selected(cell), cell))

    def _explain(self, identity: str, states: Any, book: Any) -> str | None:
        failures = self._logs[identity].failures(_states(states))
        if not failures:
            return "No MORT_ formula of this workbook shows an error."
        books.add_sheets(books.book_at(book), errors_workbook(failures))
        return None


def _several_areas(function: Function, given: Sequence[Any]) -> Outcome | None:
    """Of a reference such as (A1:A9,C1:C9), Excel gives the first area's values and silently drops the rest."""
    for (name, _, _), (_, _, areas) in zip(function.arguments, given, strict=False):
        if areas > 1 and not function.reports_failures:
            reason = f"{name}: is a reference to {areas} separate ranges. Join them with VSTACK or HSTACK."
            return Outcome([[FAILED + reason if function.makes_handle else CellError("#VALUE!")]], reason)
    return None


def _states(sent: Any) -> list[CellState]:
    return [
        CellState(protocol.origin_from(place), formula, protocol.rows_from(shown))
        for place, formula, shown in sent or ()
    ]


def _list_templates() -> str:
    lines = (f"{name}: {templates.describe(entry)}" for name, entry in templates.templates().items())
    return "\n".join(["Which template?", "", *lines])


def _new(template: str, path: str) -> str:
    templates.write_template(template, Path(path))
    return path


def _help() -> str:
    path = scratch_file("help")
    path.write_bytes(help_workbook())
    return str(path)
