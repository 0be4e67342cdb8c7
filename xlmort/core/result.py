"""Result, the base class of tables, fits, valuations and every other object, and the recipe that each one records."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar, ParamSpec, TypeVar, overload

import numpy as np
import pandas as pd
import scipy

from xlmort.core.dates import date_text, with_date
from xlmort.core.errors import MortError, count, error_prefix, listing, match_choice, normalise_name
from xlmort.core.methods import checked_method
from xlmort.core.paths import is_stat
from xlmort.core.pickling import Picklable
from xlmort.core.spans import format_span
from xlmort.core.version import VERSION
from xlmort.core.warnings import collecting, is_collecting, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DATE_ARGUMENTS = ("date", "start", "end", "year")


@dataclass(frozen=True, eq=False)
class Step(Picklable):
    """One step of a recipe: an operation, its settings as text, and the steps that made its inputs."""

    operation: str
    result: str
    settings: tuple[tuple[str, str | Step], ...]
    warnings: tuple[str, ...] = ()  # those that first arose in this step

    def history(self, seen: set[Step] | None = None) -> Iterator[Step]:
        """This step and all before it, each once, earliest first."""
        seen = set() if seen is None else seen
        for _, setting in self.settings:
            if isinstance(setting, Step) and setting not in seen:
                yield from setting.history(seen)
        seen.add(self)
        yield self

    def rows(self) -> list[tuple[str, str, str]]:
        """The history as (operation, result, inputs), where inputs refer to earlier rows by number."""
        return numbered_steps([self])[0]


def numbered_steps(last_steps: Iterable[Step]) -> tuple[list[tuple[str, str, str]], dict[Step, int]]:
    """One recipe for several objects, in which equal steps share a row, and the number of each step's row."""
    rows: dict[tuple[str, str, str], int] = {}
    numbers: dict[Step, int] = {}
    seen: set[Step] = set()
    for step in (step for last in last_steps for step in last.history(seen)):
        inputs = "; ".join(
            f"{name} = {f'step {numbers[value]}' if isinstance(value, Step) else value}"
            for name, value in step.settings
        )
        numbers[step] = rows.setdefault((step.operation, step.result, inputs), len(rows) + 1)
    return list(rows), numbers


Key = float | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Picklable):
    """An immutable object that a worksheet's handle can stand for.

    ITEMS lists what MORT_GET can read from it. Each item is an attribute, or a method that takes a `stat`.
    """

    KIND: ClassVar[str]
    ITEMS: ClassVar[Mapping[str, str]] = {
        "summary": "The main facts about the object",
        "warnings": "The warnings that were raised in making the object or its inputs",
        "recipe": "The steps and inputs from which the object was made, and the versions of the software",
    }

    warnings: tuple[str, ...] = ()
    step: Step | None = None
    provenance: tuple[pd.Series, ...] = ()  # a description of each source that it was read or made from

    def __init_subclass__(cls) -> None:
        for name in ("get", "profile", *cls.ITEMS):
            if inspect.isfunction(method := vars(cls).get(name)):
                setattr(cls, name, checked_method(method))

    @property
    def label(self) -> str:
        """A few words that tell this object from others of its kind."""
        return ""

    def facts(self) -> dict[str, object]:
        return {}

    @property
    def title(self) -> str:
        return " ".join(f"{self.KIND} {self.label}".split())

    @property
    def summary(self) -> pd.Series:
        return pd.Series({"object": self.KIND, **self.facts(), "warnings": len(self.warnings)}, dtype=object)

    @property
    def recipe(self) -> pd.DataFrame:
        versions = f"xlmort {VERSION}; numpy {np.__version__}; scipy {scipy.__version__}; pandas {pd.__version__}"
        rows = [*(self.step.rows() if self.step else []), ("versions", "", versions)]
        index = pd.RangeIndex(1, len(rows) + 1, name="step")
        return pd.DataFrame(rows, index=index, columns=["operation", "result", "inputs"])

    @checked_method
    def get(self, item: str | None = None, key: Key | None = None, column: Key | None = None) -> Any:
        """An item, labelled. `key` picks a row or names a `stat`; `column` picks a column."""
        if item is None:
            return pd.Series(self.ITEMS)
        with error_prefix("item"):
            name = match_choice(item, self.ITEMS, "item")
        value = getattr(self, name)
        if callable(value):
            value, key = (value(key), None) if is_stat(key) else (value(), key)
        return pick_from(value, key, column)

    def pick(self, item: str | None, keys: Sequence[Key | None], column: Key | None) -> list[Any]:
        """`get` for many keys."""
        if item is None or any(key is None or is_stat(key) for key in keys):
            return [self.get(item, key, column) for key in keys]
        value = self.get(item, None, column)
        return _pick_each(value, [key for key in keys if key is not None])

    @overload
    def plot(self, chart: str | None = None, *, ax: None = None) -> Figure: ...
    @overload
    def plot(self, chart: str | None = None, *, ax: Axes) -> Axes: ...
    def plot(self, chart: str | None = None, *, ax: Axes | None = None) -> Any:
        """Draw this object's charts, and return the matplotlib figure. It needs no display.

        `chart` names one chart, such as "residuals". With `ax`, that chart, or else the main one, is drawn on your own
        axes, and those are returned. Save a figure with its method `savefig`.
        """
        # By name, since that package imports every kind of result.
        return import_module("xlmort.display.drawing").plot(self, chart, ax)

    def _repr_html_(self) -> str:
        """The title, summary and warnings, as a notebook shows them."""
        return str(import_module("xlmort.display.markup").notebook_html(self))

    def __repr__(self) -> str:
        return f"<{self.title}{', ' + count(len(self.warnings), 'warning') if self.warnings else ''}>"


def with_value_column(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """Mark the column whose value a `key` picks. Without a mark, a key picks the whole row."""
    frame.attrs["value"] = column
    return frame


def pick_from(value: Any, key: Key | None, column: Key | None) -> Any:
    """A row, a column or a cell of an item."""
    if key is None and column is None:
        return value.copy() if isinstance(value, pd.DataFrame | pd.Series) else value
    if isinstance(value, tuple):
        value = pd.Series(value, index=range(1, len(value) + 1))
    if isinstance(value, pd.DataFrame):
        if column is None:
            column = value.columns[0] if value.shape[1] == 1 else value.attrs.get("value")
        if column is not None:
            value, column = value.iloc[:, _position(value.columns, column, "column")].copy(), None
    if column is not None:
        raise MortError("column: this item has no columns. Leave the argument out.")
    if key is None:
        return value
    if not isinstance(value, pd.DataFrame | pd.Series):
        raise MortError(
            "key: this item is one value. Leave key out or, if the item has paths, give a stat such as 0.95, not 95."
        )
    return value.iloc[_position(value.index, key, "key")]


def _pick_each(value: Any, keys: Sequence[Key]) -> list[Any]:
    """`pick_from` for many keys, with the labels indexed once."""
    if isinstance(value, pd.DataFrame) and "value" in value.attrs:
        value = value[value.attrs["value"]]
    if not isinstance(value, pd.Series):
        return [pick_from(value, key, None) for key in keys]
    finder = _LabelFinder(value.index, "key")
    return list(value.to_numpy()[[finder.position(key) for key in keys]])


def _position(labels: pd.Index, wanted: Key, argument: str) -> int:
    return _LabelFinder(labels, argument).position(wanted)


class _LabelFinder:
    """Finds labels by their text. Case and separators do not matter, except in ids: 12-3 is not 1-23."""

    def __init__(self, labels: pd.Index, argument: str) -> None:
        self.labels, self.argument = labels, argument

    @functools.cached_property
    def _by_text(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for i, label in enumerate(self.labels):
            positions.setdefault(f"{label:.15g}" if isinstance(label, float) else str(label), []).append(i)
        return positions

    def position(self, wanted: Key) -> int:
        if self.labels.is_unique and wanted in self.labels:
            return int(self.labels.get_loc(wanted))
        text = wanted if isinstance(wanted, str) else f"{wanted:.15g}"
        found = self._by_text.get(text, [])
        if not found and self.labels.name != "id":
            found = [
                i for name, at in self._by_text.items() if normalise_name(name) == normalise_name(text) for i in at
            ]
        if len(found) != 1:
            cause = "appears more than once" if found else "is not there"
            raise MortError(f"{self.argument}: '{text}' {cause}. The labels are {listing(self.labels, 12)}.")
        return found[0]


P = ParamSpec("P")
R = TypeVar("R", bound=Result)


def recorded(make: Callable[P, R]) -> Callable[P, R]:
    """Give a function's result its recipe, the warnings raised in making it, and its inputs' warnings and sources."""
    signature = inspect.signature(make)

    @functools.wraps(make)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with collecting() as raised:
            made = make(*args, **kwargs)
        call = signature.bind(*args, **kwargs)
        call.apply_defaults()
        inputs = list(_flatten(call.arguments))
        inherited = [warning for _, value in inputs if isinstance(value, Result) for warning in value.warnings]
        dates = {name: date_text(value) for name, value in inputs if name.split("_")[-1] in _DATE_ARGUMENTS}
        settings = tuple((name, dates.get(name) or _setting(value)) for name, value in inputs)
        warnings = tuple(dict.fromkeys([*inherited, *raised, *made.warnings]))
        own = tuple(warning for warning in warnings if warning not in inherited)
        # Within a larger calculation, such as a backtest's refit, the caller decides which of these matter.
        if not is_collecting():
            warn(*own)
        read = [each for _, value in inputs if isinstance(value, Result) for each in value.provenance]
        provenance = tuple({id(each): each for each in (*read, *made.provenance)}.values())
        step = Step(make.__name__, with_date(made.title, dates.get("date") or dates.get("year")), settings, own)
        return replace(made, warnings=warnings, step=step, provenance=provenance)

    return wrapper


def _flatten(arguments: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in arguments.items():
        if isinstance(value, Mapping) and name != "options" and _holds_result(list(value.values())):
            yield from ((f"{name} {key}", each) for key, each in value.items() if each is not None)
        elif isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
            yield from _flatten(value)
        elif isinstance(value, list | tuple) and any(isinstance(each, Result) for each in value):
            yield from ((f"{name} {i}", each) for i, each in enumerate(value, 1) if each is not None)
        elif isinstance(value, list | tuple) and any(_holds_result(row) for row in value):
            yield from _flatten({f"{name} row {i}": row for i, row in enumerate(value, 1) if not _is_blank_row(row)})
        elif value is not None and not (isinstance(value, tuple) and not value):
            yield name, value


def _is_blank_row(row: Any) -> bool:
    return isinstance(row, list | tuple) and all(cell is None or str(cell) == "" for cell in row)


def _holds_result(row: Any) -> bool:
    return isinstance(row, list | tuple) and any(isinstance(cell, Result) for cell in row)


def _setting(value: Any) -> str | Step:
    if isinstance(value, Result):
        return value.step or value.title
    if isinstance(value, range):
        return format_span(value)
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        cells = np.asarray(value, dtype=object).ravel()
        return listing((_setting(cell) for cell in cells), 40) if cells.size <= 40 else f"{cells.size:,} cells"
    return str(value)
