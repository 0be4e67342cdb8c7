"""The log of why cells failed. Excel keeps only the error value, so the reasons are logged as the calls are made."""

import re
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from xlmort.sheets.excel.build.protocol import origin_from, rows_from
from xlmort.sheets.worksheet.cells import FAILED, CellError, Failure, Rows
from xlmort.sheets.worksheet.session import Outcome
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


class FailureLog:
    """The failed MORT_ calls of one workbook, by cell."""

    def __init__(self) -> None:
        self._cells: dict[Origin, _Calls] = {}

    @property
    def places(self) -> list[Origin]:
        return list(self._cells)

    def record(self, place: Origin, formula: str, function: str, outcome: Outcome) -> None:
        calls = self._cells.pop(place, None)
        if calls is None or calls.formula != formula:
            calls = _Calls(formula)
        # Excel does not say which call in a formula this is, so as many are kept as the formula has.
        in_formula = len(re.findall(rf"{function}\(", _TEXTS.sub("", formula), re.IGNORECASE))
        calls.latest.setdefault(function, deque(maxlen=max(in_formula, 1))).append(outcome._replace(rows=[]))
        if any(each.reason for outcomes in calls.latest.values() for each in outcomes):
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
        return min(logged, key=lambda failure: failure.passed_on)


def _unlogged_failure(address: str, fault: str) -> Failure:
    if FAILED in fault:
        return Failure(address, "", fault.partition(FAILED)[2], passed_on=True)
    if fault in _EXCELS_REASONS:
        return Failure(address, "", _EXCELS_REASONS[fault])
    reason = (
        f"shows {fault}, though no MORT_ call is known to have failed. Check the number of arguments, and the rest."
    )
    return Failure(address, "", reason, passed_on=True)
