"""Vectorising MORT_ calls: many that each value one life become one call on columns, some ten times quicker."""

from collections.abc import Iterator, Sequence
from typing import Any

from xlmort.sheets.worksheet.cells import Argument, Caller, Cell
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session

# These give one value for each life.
VECTORISED_FUNCTIONS = ("MORT_ANNUITY", "MORT_ASSURANCE", "MORT_EX", "MORT_JOINT", "MORT_Q", "MORT_SURVIVAL")
_FEWEST_CALLS = 8  # that are worth vectorising

_MAY_VARY = ("age", "age2", "year", "interest", "defer", "term", "frequency")
_MOST_CALLS = 50_000

ScalarCall = tuple[Any, ...]  # a function's name, and then its single values


def evaluate_calls(calls: Sequence[ScalarCall], session: Session, caller: Caller) -> dict[ScalarCall, Cell]:
    """The results of the calls that could be vectorised. The others are left to be made, or to fail, one by one."""
    names = {name: ["", *(each.name for each in functions()[name].parameters)] for name in VECTORISED_FUNCTIONS}
    varying = {
        name: {place for place, each in enumerate(parameters) if each in _MAY_VARY}
        for name, parameters in names.items()
    }
    groups: dict[ScalarCall, list[ScalarCall]] = {}
    for call in calls:
        places = varying[call[0]]
        shared = tuple(... if type(v) is float and place in places else v for place, v in enumerate(call))
        groups.setdefault(shared, []).append(call)

    def evaluate_group(shared: ScalarCall, group: list[ScalarCall]) -> Iterator[tuple[ScalarCall, Cell]]:
        if len(group) < _FEWEST_CALLS:
            return
        if len(group) <= _MOST_CALLS:
            columns = [[[each[place]] for each in group] if v is ... else [[v]] for place, v in enumerate(shared)]
            rows, reason, _ = session.call(functions()[shared[0]], [Argument(each) for each in columns[1:]], caller)
            if reason is None and (len(rows), len(rows[0])) == (len(group), 1):
                yield from zip(group, (row[0] for row in rows), strict=True)
                return
        yield from evaluate_group(shared, group[: len(group) // 2])
        yield from evaluate_group(shared, group[len(group) // 2 :])

    # Sorted, the calls that fail tend to lie side by side, and the result does not depend on the order of evaluation.
    return {call: value for shared, group in groups.items() for call, value in evaluate_group(shared, sorted(group))}
