"""Answering the add-in's requests: one for each call of a worksheet function, and those of the macros."""

import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from xlmort.core.errors import MortError
from xlmort.sheets.excel.build import protocol
from xlmort.sheets.excel.macros.cell_log import CellLog, states_from
from xlmort.sheets.excel.macros.status_bar import progress_in_status_bar
from xlmort.sheets.excel.macros.workbook_folder import local_folder
from xlmort.sheets.worksheet.cells import FAILED, Argument, Caller, CellError
from xlmort.sheets.worksheet.registry import Function, functions
from xlmort.sheets.worksheet.session import Outcome, Session

if TYPE_CHECKING:
    from xlmort.sheets.excel.macros.dispatch import Macros

_HASHES = re.compile(r" #([0-9a-f]{12})\b")


class Host:
    """What all open workbooks share: the objects behind the handles, and the logs of failures and warnings."""

    def __init__(self) -> None:
        self.session = Session()
        self._logs: defaultdict[str, CellLog] = defaultdict(CellLog)
        self._searches: set[tuple[str, frozenset[str]]] = set()

    @cached_property
    def _macros(self) -> "Macros":
        """Imported at the first button, so that formulas neither wait for the buttons' libraries nor need them."""
        from xlmort.sheets.excel.macros.dispatch import Macros

        return Macros(self.session, self._logs)

    def answer(self, action: str, edition: str, details: Sequence[Any] | None) -> list[list[Any]]:
        """Never raises, since xlwings would hand the traceback to Excel."""
        try:
            if edition != protocol.edition():
                raise MortError(f"the add-in is of another version of xlmort. {protocol.REINSTALL}")
            if action == "calculate":
                return self._calculate(*details or ())
            if action == "logged_cells":
                return protocol.reply([[self._logged_cells(*details or ())]])
            if action == "calculated":
                return protocol.reply([[self._calculated(*details or ())]])
            return self._macros.answer(action, details or ())
        except MortError as error:
            return protocol.refusal(str(error) if action == "calculate" else f"Not done: {error}")
        except Exception as error:
            logging.getLogger("xlmort").debug("%s failed", action, exc_info=True)
            return protocol.refusal(f"internal error ({type(error).__name__}: {error}). Please report it.")

    def _logged_cells(self, book: str) -> str:
        return "/".join(f"{sheet}:{row}:{column}" for sheet, row, column in self._logs[book].places)

    def _calculated(self, book: str, states: Any) -> str:
        """The number of the workbook's warnings, after a plus sign if they have changed."""
        number, have_changed = self._logs[book].end_calculation(states_from(states))
        return f"+{number}" if have_changed else str(number)

    def _calculate(self, name: str, book: Any, cell: Any, states: Any, *given: Any) -> list[list[Any]]:
        if name not in functions():
            raise MortError(f"{name} is no longer installed. {protocol.REINSTALL}")
        identity, path, book_name, date1904, decimal_mark, application = book or ("", "", "", False, ".", None)
        function, log = functions()[name], self._logs[identity]
        caller = Caller(
            local_folder(path, book_name),
            bool(date1904),
            failures=lambda: list(log.failures(states_from(states)).values()),
            warnings=lambda: [warning for _, warning in log.warnings(states_from(states))],
            has_decimal_comma=decimal_mark == ",",
        )
        arguments = [
            Argument(protocol.rows_from(value, caller.date1904), place and protocol.origin_from(place))
            for value, place, _ in given
        ]
        self.session.met_unknown_handle = False
        with progress_in_status_bar(application):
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
        """Whether these unknown handles are met for the first time, and so are worth a full recalculation.

        A pasted copy of a handle stays unknown, and must not cost one at every edit.
        """
        texts = (cell for argument in arguments for row in argument.rows for cell in row if isinstance(cell, str))
        search = (book, frozenset(digest for text in texts for digest in _HASHES.findall(text)))
        is_first = search not in self._searches
        self._searches.add(search)
        return is_first


def _several_areas(function: Function, given: Sequence[Any]) -> Outcome | None:
    """Of a reference such as (A1:A9,C1:C9), Excel gives the first area's values and silently drops the rest."""
    for (name, _, _), (_, _, areas) in zip(function.arguments, given, strict=False):
        if areas > 1 and not function.reports_failures:
            reason = f"{name}: is a reference to {areas} separate ranges. Join them with VSTACK or HSTACK."
            return Outcome([[FAILED + reason if function.makes_handle else CellError("#VALUE!")]], reason)
    return None
