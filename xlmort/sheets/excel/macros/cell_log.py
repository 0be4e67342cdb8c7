"""The log of a workbook's failures and warnings. Excel keeps only a cell's value, so they are logged as the calls are
made.
"""

import re
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xlmort.sheets.excel.build.protocol import origin_from, rows_from
from xlmort.sheets.worksheet.cells import FAILED, CellError, CellWarning, Failure, Rows
from xlmort.sheets.worksheet.session import Outcome
from xlmort.sheets.worksheet.workbook_warnings import each_cause_once, unquoted_dates
from xlmort.sources.cells.grid import Origin

_TEXTS = re.compile(r'"[^"]*"')
_EXCELS_REASONS = {
    "#NAME?": "Excel does not know a name in the formula. Check the spelling, then press Repair formulas.",
    "#SPILL!": "its result cannot spill, since other cells are in the way. Clear the cells below and to the right.",
}


class CellState(NamedTuple):
    """A cell's current formula and values, as the add-in sends them."""

    place: Origin
    formula: str
    shown: Rows

    @property
    def fault(self) -> str | None:
        """The first error or failure that it shows."""
        for cell in (cell for row in self.shown for cell in row):
            if isinstance(cell, CellError):
                return cell.code
            if isinstance(cell, str) and FAILED in cell:
                return cell
        return None


def states_from(sent: Any) -> list[CellState]:
    return [CellState(origin_from(place), formula, rows_from(shown)) for place, formula, shown in sent or ()]


@dataclass
class _Calls:
    """The latest outcomes of the MORT_ calls in one cell's formula, by function."""

    formula: str
    latest: dict[str, deque[Outcome]] = field(default_factory=dict)
    shown: Rows | None = None  # what the cell showed when Excel had finished calculating; None until then

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """Each with the function that raised it."""
        dates = [(next(iter(self.latest)), message) for message in unquoted_dates(self.formula)]
        return dates + [
            (function, message)
            for function, outcomes in self.latest.items()
            for each in outcomes
            for message in each.warnings
        ]


class CellLog:
    """The MORT_ calls of one workbook that failed or warned, by cell."""

    def __init__(self) -> None:
        self._cells: dict[Origin, _Calls] = {}
        self._last_warnings: list[CellWarning] = []

    @property
    def places(self) -> list[Origin]:
        return list(self._cells)

    def record(self, place: Origin, formula: str, function: str, outcome: Outcome) -> None:
        calls = self._cells.pop(place, None)
        if calls is None or calls.formula != formula or calls.shown is not None:
            calls = _Calls(formula)
        # Excel does not say which call in a formula this is, so as many are kept as the formula has.
        in_formula = len(re.findall(rf"{function}\(", _TEXTS.sub("", formula), re.IGNORECASE))
        calls.latest.setdefault(function, deque(maxlen=max(in_formula, 1))).append(outcome._replace(rows=[]))
        if calls.warnings or any(each.reason for outcomes in calls.latest.values() for each in outcomes):
            self._cells[place] = calls

    def failures(self, states: Iterable[CellState]) -> dict[Origin, Failure]:
        """One for each cell that still shows a failure, first causes first."""
        found = {
            state.place: failure
            for state in states
            if (fault := state.fault) and (failure := self._failure(state, fault))
        }
        return dict(sorted(found.items(), key=lambda entry: entry[1].passed_on))

    def _failure(self, state: CellState, fault: str) -> Failure | None:
        calls, address = self._cells.get(state.place), state.place.address()
        if calls is None or calls.formula != state.formula:
            return _unlogged_failure(address, fault) if "MORT_" in state.formula.upper() else None
        logged = (
            Failure(address, function, each.reason, each.passed_on)
            for function, outcomes in calls.latest.items()
            for each in outcomes
            if each.reason
        )
        return min(logged, key=lambda failure: failure.passed_on, default=None) or _unlogged_failure(address, fault)

    def warnings(self, states: Iterable[CellState]) -> list[tuple[Origin, CellWarning]]:
        """The warnings of the cells that still hold the result of the logged calls, each with its first cell."""
        places, raised = {}, []
        for state in sorted(states, key=lambda state: state.place):
            if calls := self._current_calls(state):
                places[address := state.place.address()] = state.place
                raised += [CellWarning(address, function, message) for function, message in calls.warnings]
        return [(places[warning.cell], warning) for warning in each_cause_once(raised)]

    def end_calculation(self, states: Sequence[CellState]) -> tuple[int, bool]:
        """Note what the logged cells show now. Gives the number of warnings, and whether they have changed."""
        for state in states:
            if calls := self._current_calls(state):
                calls.shown = state.shown
            else:
                self._cells.pop(state.place, None)
        before, self._last_warnings = self._last_warnings, [warning for _, warning in self.warnings(states)]
        return len(self._last_warnings), self._last_warnings != before

    def _current_calls(self, state: CellState) -> _Calls | None:
        """None if the cell has been edited, or has changed its value without a call, as when an IF skips the call."""
        calls = self._cells.get(state.place)
        return calls if calls and calls.formula == state.formula and calls.shown in (None, state.shown) else None


def _unlogged_failure(address: str, fault: str) -> Failure:
    if FAILED in fault:
        return Failure(address, "", fault.partition(FAILED)[2], passed_on=True)
    if fault in _EXCELS_REASONS:
        return Failure(address, "", _EXCELS_REASONS[fault])
    reason = (
        f"shows {fault}, but no MORT_ call is known to have failed. "
        "Check the number of arguments, and the rest of the formula."
    )
    return Failure(address, "", reason, passed_on=True)
