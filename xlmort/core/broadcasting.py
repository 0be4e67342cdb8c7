"""Evaluating a value function, such as an annuity, on arguments that are arrays.

The arguments broadcast against each other as in numpy. Each combination of their values is a case, and the result has
one labelled figure for each case.
"""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats, Objects
from xlmort.core.errors import MortError
from xlmort.core.paths import PATHS_NEED_A_LIST, PathValues, Stat, as_stat, summarise

Cases = Mapping[str, Floats]  # one entry for each argument, all of one length
Values: TypeAlias = float | pd.Series | pd.DataFrame
Stats = Stat | ArrayLike

MOST_CASES = 2_000_000
_MOST_HELD = 20_000_000  # values on paths that are held at once
# A worksheet sets a lower limit, so that a result which could not spill is refused before the work.
MOST_RESULTS: ContextVar[int] = ContextVar("most_results", default=_MOST_HELD)


def as_numbers(given: ArrayLike | None, argument: str, default: float | None = None) -> Floats:
    """A numeric argument as an array. Blanks take the default, if there is one."""
    try:
        values = np.asarray(np.nan if given is None else given, dtype=float)
    except (TypeError, ValueError):
        raise MortError(f"{argument}: needs numbers.") from None
    blank = np.isnan(values)
    if not blank.any():
        return values
    if default is None:
        raise MortError(f"{argument}: is blank. Give a number.")
    return np.where(blank, default, values)


def require(holds: Any, values: ArrayLike, argument: str, fault: str) -> None:
    """Refuse the first of `values` for which a condition fails."""
    if not np.all(holds):
        raise MortError(f"{argument}: {np.asarray(values)[~np.asarray(holds)].flat[0]:g} {fault}")


def evaluate(arguments: Cases, stat: Stats, paths: int, prepare: Callable[[Cases], PathValues], at_once: int) -> Values:
    """Value every combination of the arguments, `at_once` cases at a time, and reduce the paths by `stat`."""
    given = np.asarray(stat, dtype=object)
    stats = np.array([as_stat(each, paths) for each in given.flat], dtype=object).reshape(given.shape)
    labels: dict[str, Objects] = {**arguments, "stat": stats}
    shape = _common_shape(labels)
    wanted = list(dict.fromkeys(stats.flat))
    every_path = wanted == ["paths"] and sum(size > 1 for size in shape) <= 1
    if every_path:
        _require_room_for_paths(int(np.prod(shape)) * paths)
    elif "paths" in wanted:
        raise MortError(PATHS_NEED_A_LIST)
    table = np.stack([np.broadcast_to(values, shape).ravel() for values in arguments.values()])
    distinct, case_of = np.unique(table, axis=1, return_inverse=True) if shape else (table, np.zeros(1, int))
    case_of = case_of.ravel()

    if wanted != [None]:
        # Simulated cases go in small groups, so that the blocks of paths can be wide.
        at_once = max(1, min(at_once // 16, _MOST_HELD // paths))
    found: dict[Stat, list[Floats]] = {each: [] for each in wanted}
    for start in range(0, distinct.shape[1], at_once):
        values = prepare(dict(zip(arguments, distinct[:, start : start + at_once], strict=True)))
        simulated = values.simulated(paths) if wanted != [None] else np.empty(0)
        for each, parts in found.items():
            parts.append(values.central() if each is None else simulated if every_path else summarise(simulated, each))

    if every_path:
        return _by_path(np.concatenate(found["paths"])[case_of], labels, shape)
    result = np.empty(case_of.size)
    stat_of = np.broadcast_to(stats, shape).ravel()
    for each, parts in found.items():
        here = np.equal(stat_of, np.array(each, dtype=object))
        result[here] = np.concatenate(parts)[case_of[here]]
    if not np.isfinite(result).all():
        raise MortError("the result is not a finite number. Check the rates and the interest.")
    return _labelled(result.reshape(shape), labels)


def _require_room_for_paths(numbers: int) -> None:
    if numbers > (most := MOST_RESULTS.get()):
        raise MortError(
            f"stat: 'paths' would give {numbers:,} numbers, more than the limit of {most:,}. "
            "Ask for fewer, or for quantiles."
        )


def _common_shape(arguments: Mapping[str, Objects]) -> tuple[int, ...]:
    try:
        shape = np.broadcast_shapes(*(values.shape for values in arguments.values()))
    except ValueError:
        sizes = ", ".join(f"{name} is {' by '.join(map(str, a.shape))}" for name, a in arguments.items() if a.size > 1)
        raise MortError(
            f"the ranges do not match: {sizes}. Give ranges of the same shape, or one column and one row."
        ) from None
    if len(shape) > 2 or not 0 < np.prod(shape) <= MOST_CASES:
        raise MortError(f"the arguments must make a list or a grid of 1 to {MOST_CASES:,} values.")
    return shape


def _axis(arguments: Mapping[str, Objects], shape: tuple[int, ...], axis: int) -> pd.Index:
    """Labels for one axis: the arguments that run along it and along no other."""
    along = {}
    for name, values in arguments.items():
        own = (1,) * (len(shape) - values.ndim) + values.shape
        if values.ndim and own[axis] == values.size == shape[axis]:
            along[name] = ["central" if v is None else _tidy(v) for v in values.flat]
    if len(along) > 1:
        return pd.MultiIndex.from_arrays(list(along.values()), names=list(along))
    return next((pd.Index(labels, name=name) for name, labels in along.items()), pd.RangeIndex(shape[axis]))


def _tidy(label: Any) -> Any:
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _labelled(result: Floats, arguments: Mapping[str, Objects]) -> Values:
    if result.ndim == 0:
        return float(result)
    axes = [_axis(arguments, result.shape, axis) for axis in range(result.ndim)]
    return pd.Series(result, *axes) if result.ndim == 1 else pd.DataFrame(result, *axes)


def _by_path(values: Floats, arguments: Mapping[str, Objects], shape: tuple[int, ...]) -> Values:
    index = pd.RangeIndex(1, values.shape[1] + 1, name="path")
    if len(values) == 1:
        return pd.Series(values[0], index)
    return pd.DataFrame(values.T, index, _axis(arguments, shape, int(np.argmax(shape))))
