"""The formula engine, formualizer, with a workbook loaded, and the callbacks through which it reaches xlmort."""

import datetime
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.engine.load import load_workbook
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, Area, Box
from xlmort.sheets.recalc.formula.values import (
    SKIPPED_ARGUMENT,
    ExcelError,
    Grid,
    Value,
    as_argument,
    as_cell,
    error,
    from_rows,
    grid,
)
from xlmort.sheets.recalc.functions import vectorised_calls
from xlmort.sheets.recalc.functions.known_differences import difference_warnings
from xlmort.sheets.recalc.functions.lambda_helpers import Loop
from xlmort.sheets.recalc.functions.random_numbers import redraw
from xlmort.sheets.recalc.functions.replacements import REPLACEMENTS, Replacement, require
from xlmort.sheets.recalc.rewrite.dynamic_references import from_r1c1
from xlmort.sheets.recalc.rewrite.names import NameResolver
from xlmort.sheets.recalc.rewrite.workbook_formulas import (
    MORT_CALLBACK,
    START_CALLBACK,
    STEP_CALLBACK,
    TRIGGER_CELL,
    RewrittenFormulas,
    SpillLayout,
)
from xlmort.sheets.recalc.xlsx.package import NAMES_SHEET
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.cells import CALLER, Argument, Caller, Cell, CellError, ExternalInputs, Rows
from xlmort.sheets.worksheet.output import require_size
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session

MOST_SPILLED = 10_000  # cells: the engine spills no more, so a larger result is laid out in tiles
BLOCKED = "its result cannot spill, since other cells are in the way. Clear the cells below and to the right."

_MANY_SITES = 50  # of one function, from which its calls are vectorised
_MOST_ROUNDS = 3  # of vectorising, since a call may need the result of another


class NotSettled(MortError):
    """The engine gave up on spills whose values keep changing."""


class FailedCall(NamedTuple):
    """A MORT_ call that failed: the first in its formula to have a cause of its own, or else the first."""

    function: str
    reason: str
    passed_on: bool


class Engine:
    """One loaded copy of a workbook. A formula's number is its index in `formulas`."""

    def __init__(
        self,
        resolver: NameResolver,
        formulas: Sequence[Formula],
        rewritten: RewrittenFormulas,
        layout: SpillLayout,
        session: Session,
        caller: Caller,
    ) -> None:
        self.resolver, self.formulas, self.rewritten = resolver, formulas, rewritten
        self.session, self.caller, self.tabs = session, caller, resolver.package.engine_names
        self.refused = dict(rewritten.refused)
        self.results: dict[int, Grid] = {}  # of the formulas that may spill
        self.tables: dict[int, Grid] = {}  # what the data tables give
        self.has_spilled = False  # in the last run
        self.trial = 0  # which of a data table's evaluations this is, for its random numbers
        # What each formula met when it was last evaluated. The engine may evaluate one several times in a run.
        self.failed: dict[int, FailedCall] = {}
        self.warnings: dict[int, dict[tuple[str, str], None]] = {}  # functions and messages, in order
        self.read: dict[int, set[str]] = {}  # the addresses that OFFSET and INDIRECT led to
        self.used: dict[int, ExternalInputs] = {}
        self.places = [
            (self.tabs[NAMES_SHEET], n + 1, 1) if each.name else (self.tabs[each.sheet], each.row, each.column)
            for n, each in enumerate(formulas)
        ]
        self.numbers = {place: number for number, place in enumerate(self.places)}
        self._tiles: dict[int, list[Box]] = {}
        self._answers: dict[vectorised_calls.ScalarCall, vectorised_calls.Answer | None] = {}
        self._waiting: set[vectorised_calls.ScalarCall] = set()
        counts = Counter(site.function for site in rewritten.sites)
        self.vectorised = {name for name in vectorised_calls.VECTORISED_FUNCTIONS if counts[name] >= _MANY_SITES}
        self._may_wait = False
        self._set_cells: set[tuple[str, int, int]] = set()  # a data table may put its values in place of a formula
        self._step_refusals: set[int] = set()
        self._loops: dict[int, dict[float, Loop]] = {}  # those that are under way in each formula
        self._loop_numbers = count()
        self.workbook = load_workbook(resolver.package, formulas, rewritten.texts)
        # The collector cannot see into the engine, so a cycle through it would keep every workbook for good.
        weak = weakref.proxy(self)
        self.workbook.register_function(MORT_CALLBACK, lambda *values: weak._call(*values))
        self.workbook.register_function(START_CALLBACK, lambda number: weak._start(int(number)))
        self.workbook.register_function(STEP_CALLBACK, lambda *values: weak._step(*values))
        for number in (number for number, each in enumerate(formulas) if each.name):
            self.mark_dirty(number)
        for (sheet, row, column), box in layout.large.items():
            self._lay_out(self.numbers[self.tabs[sheet], row, column], box)

    def set_clock(self, now: datetime.datetime) -> None:
        """NOW stands still during an evaluation, or formulas that are evaluated again would never settle."""
        self.workbook.set_deterministic_clock(now, int((now.utcoffset() or datetime.timedelta()).total_seconds()))

    def run(self) -> None:
        """Evaluate what is out of date, and every formula that has OFFSET or INDIRECT or reads cells unseen."""
        self.has_spilled = False
        for number in self.rewritten.unseen_reads:
            self.mark_dirty(number)
        self._evaluate()
        # A formula that reads a spill may first be evaluated with blanks, so only a second refusal counts.
        if unconfirmed := self._step_refusals:
            self._step_refusals = set()
            for number in sorted(unconfirmed):
                self.refused.pop(number, None)
                self.mark_dirty(number)
            self._evaluate()

    def _evaluate(self) -> None:
        """Calls that can be vectorised are answered in the next round."""
        token = CALLER.set(self.caller)
        try:
            for rounds in range(_MOST_ROUNDS + 1):
                self._may_wait = rounds < _MOST_ROUNDS
                self.workbook.evaluate_all()
                if not self._waiting:
                    break
                waiting, self._waiting = self._waiting, set()
                self._answers |= dict.fromkeys(waiting) | vectorised_calls.evaluate_calls(
                    list(waiting), self.session, self.caller
                )
                self.workbook.set_value(self.tabs[NAMES_SHEET], *TRIGGER_CELL[:2], len(self._answers))
        except Exception as fault:
            if not type(fault).__module__.startswith("formualizer"):
                raise
            kind = NotSettled if "did not converge" in str(fault) else MortError
            raise kind(f"cannot be evaluated ({fault}). Look for an unusual formula.") from None
        finally:
            CALLER.reset(token)
            self._loops.clear()
        self._drop_unfinished_results()

    def _drop_unfinished_results(self) -> None:
        """An error that the engine raises ends a formula before it hands over its result, so the last one is stale."""
        for number, rows in list(self.results.items()):
            first = self.first_value(number)
            is_raised = isinstance(first, CellError) and first.code not in ("#SPILL!", "#CIRC!")
            if is_raised and first != as_cell(rows[0][0]) and number not in self.refused:
                del self.results[number]

    def mark_dirty(self, number: int) -> None:
        """Have a formula evaluated in the next run."""
        if self.places[number] not in self._set_cells:
            self.workbook.set_formula(*self.places[number], f"={self.rewritten.texts[number]}")

    def refuse(self, number: int, reason: str) -> None:
        """Put an error in place of a formula, for good."""
        self.refused[number] = reason
        self.workbook.set_formula(*self.places[number], "=#VALUE!")
        self._set_cells.add(self.places[number])

    def set_value(self, sheet: str, row: int, column: int, value: Cell) -> None:
        self._set_cells.add((self.tabs[sheet], row, column))
        self.workbook.set_value(self.tabs[sheet], row, column, from_rows([[value]]))

    def first_value(self, number: int) -> Cell:
        return as_cell(self.workbook.get_value(*self.places[number]))

    def value(self, sheet: str, row: int, column: int) -> Cell:
        return as_cell(self.workbook.get_value(self.tabs[sheet], row, column))

    def values(self, area: Area) -> Rows:
        top, left, bottom, right = area.box
        columns = range(left, right + 1)
        return [[self.value(area.sheet, row, column) for column in columns] for row in range(top, bottom + 1)]

    def box(self, number: int) -> Box:
        """The cells that a formula's result needs."""
        formula, rows = self.formulas[number], self.results.get(number, [[None]])
        return Box(formula.row, formula.column, formula.row + len(rows) - 1, formula.column + len(rows[0]) - 1)

    def spill_sizes(self) -> dict[int, tuple[int, int]]:
        return {number: box.size for number in self.results if not (box := self.box(number)).is_single}

    def is_blocked(self, number: int) -> bool:
        box, sheet = self.box(number), self.formulas[number].sheet
        corners = (self.value(sheet, *tile[:2]) for tile in self._tiles.get(number, [box]))
        return not box.is_single and (box.bottom > ROWS or box.right > COLUMNS or CellError("#SPILL!") in corners)

    def _start(self, number: int) -> bool:
        """Forget what a formula met before, since it may now take another branch."""
        for record in (self.failed, self.warnings, self.read, self.used, self._loops):
            record.pop(number, None)
        return True

    def _call(self, site: float, _: Value, *values: Value) -> Value:
        function, number, origins = self.rewritten.sites[int(site)]
        if function in self.vectorised and {list, dict, bool}.isdisjoint(map(type, values)):
            call = (function, *map(as_cell, values))
            if (answer := self._answers.get(call)) is not None:
                self._note_warnings(number, function, answer.warnings)
                return answer.value
            if self._may_wait and call not in self._answers:
                self._waiting.add(call)
                return error("#N/A")
        arguments = [Argument(as_argument(value), origin) for value, origin in zip(values, origins, strict=True)]
        used = self.used.setdefault(number, ExternalInputs())
        outcome = self.session.call(functions()[function], arguments, replace(self.caller, used=used))
        self._note_warnings(number, function, outcome.warnings)
        earlier = self.failed.get(number)
        if outcome.reason and (earlier is None or earlier.passed_on > outcome.passed_on):
            self.failed[number] = FailedCall(function, outcome.reason, outcome.passed_on)
        return from_rows(outcome.rows)

    def _note_warnings(self, number: int, function: str, messages: Sequence[str]) -> None:
        for message in messages:
            self.warnings.setdefault(number, {})[function, message] = None

    def _step(self, number: float, name: str, *values: Value) -> Value:
        try:
            if function := REPLACEMENTS.get(name):
                return function(*values)
            if name == "_ADDRESS":
                return Replacement("tv", partial(self._address, int(number)))(*values)
            if name in _LOOP_STEPS:
                return _LOOP_STEPS[name](self._loops[int(number)][values[0]], *values[1:])
            return _STEPS[name](self, int(number), *values)
        except ExcelError as fault:
            return fault.value
        except MortError as fault:
            self.refused[int(number)] = str(fault)
        except Exception as fault:  # the engine would make it an ordinary error, which IFERROR could hide
            cause = "its arguments" if isinstance(fault, TypeError) else f"its values ({type(fault).__name__})"
            self.refused[int(number)] = f"{name.lstrip('_')} cannot be evaluated without Excel. Check {cause}."
        self._step_refusals.add(int(number))
        return error("#VALUE!")

    def _result(self, number: int, value: Value) -> Value:
        rows = grid(value)
        require_size(len(rows), len(rows[0]))
        rows = [[0.0 if v is None else v for v in row] if None in row else row for row in rows]
        old, self.results[number] = self.results.get(number, [[None]]), rows
        self.has_spilled |= max(len(rows), len(rows[0]), len(old), len(old[0])) > 1
        if self.formulas[number].name or len(rows) * len(rows[0]) > MOST_SPILLED:
            return self._tile(number, 0) if number in self._tiles else rows[0][0]
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def _table(self, number: int) -> Value:
        return self.tables.get(number, error("#N/A"))

    def _lay_out(self, number: int, box: Box) -> None:
        formula, tiles = self.formulas[number], list(_tiles_of(box))
        tab = self.tabs[formula.sheet]
        corners = [(tab, tile.top, tile.left) for tile in tiles[1:]]
        if any(corner in self.numbers or self.workbook.get_value(*corner) is not None for corner in corners):
            self.refused[number] = BLOCKED
            return
        self._tiles[number] = tiles
        for place, corner in enumerate(corners, 1):
            self.numbers[corner] = number
            self.workbook.set_formula(*corner, f'={STEP_CALLBACK}({number},"_TILE",{place},{formula.address})')

    def _tile(self, number: int, place: float, _: Value = None) -> Value:
        (top, left, *_), tile = self._tiles[number][0], self._tiles[number][int(place)]
        rows = self.results.get(number, [])[tile.top - top : tile.bottom - top + 1]
        return grid([row[tile.left - left : tile.right - left + 1] for row in rows])

    def _address(self, number: int, text: str, in_a1: Value = True) -> str:
        formula = self.formulas[number]
        cells = self.resolver.indirect(text if in_a1 else from_r1c1(text, formula.row, formula.column), formula)
        require(cells, "#REF!")
        return f"{self.tabs[cells.sheet]}!{cells.box.brief}" if cells else ""

    def _read(self, number: int, address: Value) -> Value:
        if isinstance(address, list):
            raise MortError("OFFSET and INDIRECT cannot take an array without Excel. Use a cell for each value.")
        if isinstance(address, str):
            self.read.setdefault(number, set()).add(address)
        return address

    def _warn_if_different(self, number: int, name: str, result: Value, *arguments: Value) -> Value:
        given = (grid(None if each == SKIPPED_ARGUMENT else each) for each in arguments)
        self._note_warnings(number, "", difference_warnings(name, *given))
        return result

    def _begin_loop(self, number: int, name: str, *given: Value) -> float:
        key = float(next(self._loop_numbers))
        self._loops.setdefault(number, {})[key] = Loop(name, *given)
        return key

    def _end_loop(self, number: int, key: float, last_step: Value) -> Value:
        loop = self._loops[number].pop(key)
        return last_step if isinstance(last_step, dict) else loop.result()

    def _draw(self, number: int, occurrence: float, *given: Value) -> Value:
        """Each place in a formula, each step of a loop and each trial of a data table has its own random numbers."""
        return redraw(
            [occurrence, self.trial, *(len(loop.results) for loop in self._loops.get(number, {}).values())], *given
        )


_STEPS: dict[str, Callable[..., Value]] = {
    "_RESULT": Engine._result,
    "_READ": Engine._read,
    "_TILE": Engine._tile,
    "_TABLE": Engine._table,
    "_LOOP": Engine._begin_loop,
    "_END": Engine._end_loop,
    "_DRAW": Engine._draw,
    "_WARNED": Engine._warn_if_different,
}
_LOOP_STEPS: dict[str, Callable[..., Value]] = {
    "_POSITION": Loop.position,
    "_ARGUMENT": Loop.argument,
    "_KEEP": Loop.keep,
}


def _tiles_of(box: Box) -> Iterator[Box]:
    width = min(box.size[1], MOST_SPILLED)
    height = MOST_SPILLED // width
    for top in range(box.top, box.bottom + 1, height):
        for left in range(box.left, box.right + 1, width):
            yield Box(top, left, min(top + height - 1, box.bottom), min(left + width - 1, box.right))
