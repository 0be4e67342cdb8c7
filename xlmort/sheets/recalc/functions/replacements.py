"""The registry of Excel functions that xlmort evaluates in place of the engine.

A name that starts with an underscore is no Excel function, but a step that the rewriting adds to a formula. Each entry
needs a row in tests/sheets/recalc/test_engine_workarounds.py, which fails once the engine no longer needs it.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from xlmort.sheets.recalc.formula.signatures import kinds_of
from xlmort.sheets.recalc.formula.values import (
    SKIPPED_ARGUMENT,
    ExcelError,
    Value,
    broadcast_grid,
    error,
    grid,
    raise_if_error,
    to_number,
    to_text,
)
from xlmort.sheets.worksheet.output import require_size

F = TypeVar("F", bound=Callable[..., Value])

_READERS: dict[str, Callable[[Value], Value]] = {
    "n": to_number,
    "t": to_text,
    "v": raise_if_error,
    "a": grid,
    "r": grid,
}


class Replacement(NamedTuple):
    """A Python function that stands in for an Excel function. `signature` is as in `formula/signatures.py`."""

    signature: str
    implementation: Callable[..., Value]

    def __call__(self, *given: Value) -> Value:
        """Where an array stands for a single value, the function is applied to each element."""
        kinds = kinds_of(self.signature, len(given))
        values = [None if value == SKIPPED_ARGUMENT else value for value in given]
        arrays = {place: grid(v) for place, v in enumerate(values) if type(v) is list and kinds[place] in "ntve"}
        if not arrays:
            return self._once(kinds, values)
        height, width = max(map(len, arrays.values())), max(len(each[0]) for each in arrays.values())
        require_size(height, width)
        broadcast = [
            broadcast_grid(arrays[place], height, width) if place in arrays else [[value] * width] * height
            for place, value in enumerate(values)
        ]
        return [
            [grid(self._once(kinds, each))[0][0] for each in zip(*rows, strict=True)]
            for rows in zip(*broadcast, strict=True)
        ]

    def _once(self, kinds: str, values: Value) -> Value:
        try:
            return self.implementation(
                *[_READERS[kind](v) if kind in _READERS else v for kind, v in zip(kinds, values, strict=True)]
            )
        except ExcelError as fault:
            return fault.value
        except ZeroDivisionError:
            return error("#DIV/0!")
        except OverflowError:
            return error("#NUM!")


REPLACEMENTS: dict[str, Replacement] = {}


def register(names: str, signature: str) -> Callable[[F], F]:
    """Register a replacement for the Excel functions in `names`, which are separated by spaces."""

    def decorator(implementation: F) -> F:
        REPLACEMENTS.update(dict.fromkeys(names.split(), Replacement(signature, implementation)))
        return implementation

    return decorator


def require(holds: object, code: str = "#NUM!") -> None:
    """Make the function return the Excel error `code` unless the condition holds."""
    if not holds:
        raise ExcelError(code)
