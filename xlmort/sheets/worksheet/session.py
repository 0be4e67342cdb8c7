"""Calling a worksheet function on cells. The result, or the reason for a failure, comes back as cells too."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from cachetools import LRUCache

from xlmort.core.broadcasting import MOST_RESULTS
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.result import Result
from xlmort.core.threads import one_thread
from xlmort.core.warnings import collecting, warn
from xlmort.sheets.worksheet.argument_hints import add_syntax, refuse_early_options, refuse_handle_out_of_place
from xlmort.sheets.worksheet.arguments import LibraryName
from xlmort.sheets.worksheet.cells import CALLER, FAILED, LONGEST_TEXT, Argument, Caller, CellError, PassedOn, Rows
from xlmort.sheets.worksheet.handles import ObjectReference, ObjectStore, StoredCall, UnknownHandle, handle_of, hash_in
from xlmort.sheets.worksheet.options import split_options
from xlmort.sheets.worksheet.output import MOST_CELLS, as_rows
from xlmort.sheets.worksheet.registry import Function, functions

_OBJECT_BUDGET = 400_000_000  # bytes
_VALUE_BUDGET = 2_000_000  # cells
_DEFAULT_SEED = 1  # of every function that draws random numbers


class Outcome(NamedTuple):
    """The cells that a call gives, with the reason if it failed, and its warnings if it did not."""

    rows: Rows
    reason: str | None = None
    passed_on: bool = False
    warnings: tuple[str, ...] = ()  # those that first arise in this call


class Session:
    """Makes the calls of one process, and keeps the objects behind their handles for all open workbooks."""

    def __init__(self, budget: int = _OBJECT_BUDGET) -> None:
        self.store = ObjectStore(self._run, budget)
        self.met_unknown_handle = False
        self._references: WeakKeyDictionary[Result, ObjectReference] = WeakKeyDictionary()
        self._values: LRUCache[tuple[str, str], Outcome] = LRUCache(_VALUE_BUDGET, _cells_in)

    def find(self, handle: str) -> Result:
        digest = hash_in(handle) or ""
        try:
            found = self.store.get(digest)
        except UnknownHandle:
            self.met_unknown_handle = True
            raise
        self._references[found] = self.store.reference_to(digest)
        CALLER.get(Caller()).used.objects_read.add(digest)
        return found

    def call(self, function: Function, arguments: Sequence[Argument], caller: Caller) -> Outcome:
        token, limit = CALLER.set(caller), MOST_RESULTS.set(MOST_CELLS)
        try:
            with collecting() as warnings:
                rows = self._result(function, arguments)
            return Outcome(rows, warnings=tuple(warnings))
        except PassedOn as error:
            return Outcome(_failed(function, error.shown, error.code), str(error), passed_on=True)
        except MortError as error:
            reason = str(error)
        except MemoryError:
            reason = "there is not enough memory. Ask for fewer paths, years or cells."
        except Exception as error:  # a cell must show a fault of ours as plainly as one of the input
            logging.getLogger("xlmort").debug("%s failed", function.name, exc_info=True)
            reason = f"internal error ({type(error).__name__}: {error}). Please report it, with the formula."
        finally:
            CALLER.reset(token)
            MOST_RESULTS.reset(limit)
        return Outcome(_failed(function, reason, "#VALUE!"), reason)

    def _result(self, function: Function, arguments: Sequence[Argument]) -> Rows:
        call = StoredCall(
            function.name,
            {name: self._by_reference(value) for name, value in self._inputs(function, arguments).items()},
        )
        if "seed" in function.options:
            CALLER.get().used.seeds.add(call.inputs.get("seed", _DEFAULT_SEED))
        if function.reports_failures:
            return as_rows(self._run(call))
        digest = call.digest()
        if function.makes_handle:
            made = self.store.made_by(call, digest)
            CALLER.get().used.objects_made.add(digest)
            warn(*(made.step.warnings if made.step else made.warnings))
            return [[handle_of(made, digest)]]
        if (outcome := self._values.get(key := (digest, call.places()))) is None:
            with collecting() as warnings:
                rows = as_rows(self._run(call))
            outcome = Outcome(rows, warnings=tuple(warnings))
            if _cells_in(outcome) < _VALUE_BUDGET // 2:
                self._values[key] = outcome
        warn(*outcome.warnings)
        return outcome.rows

    def _inputs(self, function: Function, arguments: Sequence[Argument]) -> dict[str, Any]:
        names = [name for name, _, _ in function.arguments]
        if any(not extra.is_blank for extra in arguments[len(names) :]):
            raise MortError(f"has too many arguments. The syntax is {function.signature}.")
        given = {name: argument for name, argument in zip(names, arguments, strict=False) if not argument.is_blank}
        if not function.reports_failures:
            for name, argument in given.items():
                argument.pass_on_errors(name)
        refuse_early_options(function, given)
        for parameter, argument in zip(function.parameters, arguments, strict=False):
            if parameter.converter.reads_blank_cells and argument.origin and argument.is_single:
                given[parameter.name] = argument
        inputs = {}
        for parameter in function.parameters:
            if parameter.name in given:
                try:
                    with error_prefix(parameter.name):
                        inputs[parameter.name] = parameter.converter.read(given[parameter.name], self)
                except MortError as error:
                    refuse_handle_out_of_place(function, parameter, given, self)
                    add_syntax(function, error)
                    raise
            elif parameter.may_be_blank and not parameter.optional:
                inputs[parameter.name] = None
            elif not parameter.optional:
                raise MortError(f"{parameter.name}: is missing or blank. The syntax is {function.signature}.")
        for name, value in _options(function, given.get("options")).items():
            with error_prefix(f"option {name}"):
                found = function.named[name].converter.read(value, self)
                if inputs.setdefault(name, found) != found:
                    raise MortError(f"differs from the argument {name}. Remove one of the two.")
        for name, value in inputs.items():
            if isinstance(value, LibraryName):
                with error_prefix(name):
                    inputs[name] = value.file(inputs.get("sex"))
        return inputs

    def _by_reference(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self._by_reference(each) for each in value]
        return self._references[value] if isinstance(value, Result) else value

    def _run(self, call: StoredCall) -> Any:
        def restored(value: Any) -> Any:
            if isinstance(value, list):
                return [restored(each) for each in value]
            return self.store.get(value.digest) if isinstance(value, ObjectReference) else value

        inputs: Mapping[str, Any] = {name: restored(value) for name, value in call.inputs.items()}
        with one_thread():
            return functions()[call.function].implementation(**inputs)


def _options(function: Function, argument: Argument | None) -> dict[str, Argument]:
    remarks = {
        each.name: f"is an argument, not an option. The syntax is {function.signature}." for each in function.parameters
    }
    return split_options(argument, function.named, remarks) if argument else {}


def _cells_in(outcome: Outcome) -> int:
    return 20 + len(outcome.rows) * len(outcome.rows[0])


def _failed(function: Function, reason: str, code: str) -> Rows:
    """Text for a handle. For values a true error, since SUM would skip text and a total would silently shrink."""
    if not function.makes_handle:
        return [[CellError(code)]]
    text = FAILED + reason
    return [[text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 3] + "..."]]
