"""Vectorising MORT_ calls: many that each value one life become one call on columns, some ten times quicker."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from xlmort.sheets.worksheet.cells import Argument, Caller, Cell
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Outcome, Session

# These give one value for each life.
VECTORISED_FUNCTIONS = ("MORT_ANNUITY", "MORT_ASSURANCE", "MORT_EX", "MORT_JOINT", "MORT_Q", "MORT_SURVIVAL")
_FEWEST_CALLS = 8  # that are worth vectorising

# In the order of sorting: calls with the same warning usually share their interest rate or their year.
_MAY_VARY = ("interest", "year", "term", "defer", "frequency", "age", "age2")
_MOST_CALLS = 50_000

ScalarCall = tuple[Any, ...]  # a function's name, and then its single values


class Answer(NamedTuple):
    """One call's value and warnings."""

    value: Cell
    warnings: tuple[str, ...]


def evaluate_calls(calls: Sequence[ScalarCall], session: Session, caller: Caller) -> dict[ScalarCall, Answer]:
    """The results of the calls that could be vectorised. The others are left to be made, or to fail, one by one."""
    names = {name: ["", *(each.name for each in functions()[name].parameters)] for name in VECTORISED_FUNCTIONS}
    varying = {
        name: [parameters.index(each) for each in _MAY_VARY if each in parameters] for name, parameters in names.items()
    }
    groups: dict[ScalarCall, list[ScalarCall]] = {}
    for call in calls:
        places = varying[call[0]]
        shared = tuple(... if type(v) is float and place in places else v for place, v in enumerate(call))
        groups.setdefault(shared, []).append(call)

    answers: dict[ScalarCall, Answer] = {}
    for shared, group in groups.items():
        places = [place for place in varying[shared[0]] if place < len(shared) and shared[place] is ...]
        # Sorted, the calls that fail or warn lie side by side, and the order of evaluation does not matter.
        group.sort(key=itemgetter(0, *places))
        answers |= dict(_evaluate_group(group, places, session, caller))
    return answers


def _evaluate_group(
    group: list[ScalarCall], places: list[int], session: Session, caller: Caller
) -> Iterator[tuple[ScalarCall, Answer]]:
    """Calls that differ only at `places`. The group is halved until each failure or warning is traced."""

    def outcome_of(calls: list[ScalarCall]) -> Outcome:
        name, *values = calls[0]
        columns = [[[each[place]] for each in calls] if place in places else [[v]] for place, v in enumerate(values, 1)]
        return session.call(functions()[name], [Argument(each) for each in columns], caller)

    def all_raise(warnings: tuple[str, ...]) -> bool:
        """Warnings are for values beyond a limit, so those that the extreme calls raise hold for the calls between."""
        extremes = {extreme(group, key=itemgetter(place)) for place in places for extreme in (min, max)}
        return all(outcome_of([call]).warnings == warnings for call in extremes)

    if len(group) < _FEWEST_CALLS:
        return
    if len(group) <= _MOST_CALLS:
        rows, reason, _, warnings = outcome_of(group)
        if reason is None and (len(rows), len(rows[0])) == (len(group), 1) and all_raise(warnings):
            yield from ((call, Answer(row[0], warnings)) for call, row in zip(group, rows, strict=True))
            return
    yield from _evaluate_group(group[: len(group) // 2], places, session, caller)
    yield from _evaluate_group(group[len(group) // 2 :], places, session, caller)
