"""Evaluating until the results settle, and finding the circular references that keep them from it."""

from collections import deque
from collections.abc import Collection, Set
from itertools import count

from xlmort.core.errors import listing
from xlmort.sheets.recalc.engine.dependents import Dependents
from xlmort.sheets.recalc.engine.engine import Engine, NotSettled

CIRCULAR = (
    "is part of a circular reference, or depends on one. "
    "Remove the circular reference, or use Excel for iterative calculation."
)

_RUNS_BETWEEN_SEARCHES = 64  # for a circle, while results still change
_MOST_NAMED = 12  # cells of one circle


def settle(engine: Engine) -> None:
    """Evaluate what is out of date, and again until no result changes.

    The engine cannot put a formula in its turn if it does not know which cells it reads, so OFFSET may read a spill
    that is not there yet. Each run mends at least one link of a chain of such formulas.
    """
    _run(engine)
    before = _unordered_results(engine) if engine.has_spilled or engine.rewritten.unseen_reads else {}
    for runs in count(2) if before else ():
        _run(engine)
        now = _unordered_results(engine)
        changed = {number for number in now.keys() | before.keys() if now.get(number) != before.get(number)}
        if not changed:
            return
        if runs > len(now) + 1:  # which is more than the longest chain needs
            dependents = Dependents(engine)
            for number in circles_through(dependents, changed) or changed:
                engine.refuse(number, CIRCULAR)
            settle(engine)
            return
        if runs % _RUNS_BETWEEN_SEARCHES == 0:
            for number in circles_through(Dependents(engine), changed):
                engine.refuse(number, CIRCULAR)
        before = now


def _run(engine: Engine) -> None:
    try:
        engine.run()
    except NotSettled:
        circular = circles_through(Dependents(engine), engine.spill_sizes().keys()) - engine.refused.keys()
        if not circular:
            raise
        for number in circular:
            engine.refuse(number, CIRCULAR)
        _run(engine)


def _unordered_results(engine: Engine) -> dict[int, object]:
    """The results of the formulas that may have been evaluated before the cells that they read."""
    numbers = {*engine.read, *engine.rewritten.unseen_reads}
    # As text, since 1 is not TRUE.
    return {n: repr((engine.results.get(n) or engine.first_value(n), sorted(engine.read.get(n, ())))) for n in numbers}


def _circular_groups(dependents: Dependents, among: Collection[int]) -> list[list[int]]:
    """The groups of these formulas in which each depends on every other (strongly connected components)."""
    edges = [(number, each) for number in among for each in dependents.of_formula(number) if each in among]
    if not edges:
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    size = len(dependents.engine.formulas)
    graph = coo_array(([1] * len(edges), tuple(zip(*edges, strict=True))), shape=(size, size))
    group_of = connected_components(graph, connection="strong")[1].tolist()
    groups: dict[int, set[int]] = {}
    for number, dependent in edges:
        if group_of[number] == group_of[dependent]:
            groups.setdefault(group_of[number], set()).add(number)
    return sorted(map(sorted, groups.values()))


def circles_through(dependents: Dependents, formulas: Set[int]) -> set[int]:
    """All the formulas of the circles that any of these is in, counting branches of IF that are not taken."""
    reached = dependents.all_of(formulas).keys()
    groups = _circular_groups(dependents, reached) if reached & formulas else []
    return {number for group in groups if not formulas.isdisjoint(group) for number in group}


def circle_reasons(dependents: Dependents, circular: set[int]) -> dict[int, str]:
    """One reason for each circle that these formulas are in or depend on, at its first cell."""
    reasons, groups = {}, _circular_groups(dependents, circular)
    # Of a circle through a spill, the engine may mark only one formula.
    unexplained = circular - dependents.all_of(group[0] for group in groups).keys()
    for group in groups + _circular_groups(dependents, circles_through(dependents, unexplained)):
        first, *others = (dependents.engine.formulas[each].label for each in _shortest_circle(dependents, group))
        path = "it reads its own result"
        if others:
            path = f"{first} reads {listing(others, _MOST_NAMED)}"
            path += f" in turn, and {others[-1]} reads {first}" if others[1:] else f", which reads {first}"
        reasons[group[0]] = (
            f"is part of a circular reference: {path}. Remove it, or use Excel for iterative calculation."
        )
    return reasons


def _shortest_circle(dependents: Dependents, group: list[int]) -> list[int]:
    """From the group's first formula: each reads the next, and the last reads the first."""
    start, members = group[0], set(group)
    reads: dict[int, int] = {}
    queue = deque([start])
    while start not in reads:
        number = queue.popleft()
        for dependent in dependents.of_formula(number):
            if dependent in members and dependent not in reads:
                reads[dependent] = number
                queue.append(dependent)
    circle = [start]
    while reads[circle[-1]] != start:
        circle.append(reads[circle[-1]])
    return circle
