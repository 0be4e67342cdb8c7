"""Checking an argument from Python against its type annotation."""

import datetime
import math
import numbers
import os
import types
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, error_prefix, match_choice, shorten, with_article
from xlmort.core.result import Result

_DATES = (datetime.date, np.datetime64, pd.Period)
_LISTS = (list, tuple, range, np.ndarray, pd.Index, pd.Series, pd.DataFrame, pd.api.extensions.ExtensionArray)
_NOUNS = {
    float: "a number",
    int: "a whole number",
    str: "text",
    os.PathLike: "a path",
    pd.DataFrame: "a DataFrame",
    Sequence: "a list",
    Mapping: "a dict",
}


class Annotation:
    """What a parameter's type annotation allows."""

    def __init__(self, hint: Any) -> None:
        choices = choices_of(hint)
        self.allows_none = types.NoneType in choices or Any in choices
        self.words = [choice for choice in choices if isinstance(choice, str)]
        self.types = [choice for choice in choices if choice is not types.NoneType and not isinstance(choice, str)]
        self.classes = [typing.get_origin(choice) or choice for choice in self.types]
        self.is_array = bytes in self.classes or Any in self.classes  # of the annotations, only ArrayLike has bytes

    @cached_property
    def objects(self) -> tuple[type[Result], ...]:
        """The kinds of object that it allows."""
        return tuple(each for each in self.classes if isinstance(each, type) and issubclass(each, Result))

    @cached_property
    def parts(self) -> dict[Any, list["Annotation"]]:
        """The annotations of a list's items, and of a dict's keys and values."""
        return {
            typing.get_origin(choice): [Annotation(part) for part in typing.get_args(choice)]
            for choice in self.types
            if typing.get_origin(choice) in (Sequence, Mapping)
        }

    @property
    def is_only_objects(self) -> bool:
        if self.classes == [Sequence]:
            return self.parts[Sequence][0].is_only_objects
        return bool(self.objects) and not {float, str} & set(self.classes)

    def checked(self, value: Any) -> Any:
        """The value as the library takes it. One of the wrong type is refused, since it could pass for another."""
        if isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "iuf":
            value = value.item()
        elif isinstance(value, Iterator) and Sequence in self.classes:
            value = list(value)
        if self.allows_none and (value is None or (self.classes == [float] and _is_nan(value))):
            return None
        if _is_number(value) and str in self.classes and set(self.classes) <= {str, Sequence}:
            value = f"{float(value):.15g}"  # a code or a header may be a number, as in a cell
        if self.words:
            return match_choice(str(value), self.words, "value")
        if self.classes == [int]:
            if not isinstance(value, numbers.Real) or float(value) % 1 or abs(float(value)) > 1e20:
                raise MortError(f"{_shown(value)} is not a whole number.")
            return int(float(value))
        if self.classes == [float] and not _is_number(value):
            raise MortError(f"{_shown(value)} is not a number.")
        if self.classes == [bool] and not (isinstance(value, numbers.Real | np.bool_) and value in (True, False)):
            raise MortError(f"{_shown(value)} is not True or False.")
        if self.is_only_objects and self.classes == [Sequence] and _is_list(value):
            for number, item in enumerate(value, 1):
                with error_prefix(f"item {number}"):
                    self.parts[Sequence][0].checked(item)
        if not self.allows(value):
            raise MortError(f"needs {self._wanted}, not {_shown(value)}.")
        return value

    def allows(self, value: Any) -> bool:
        if value is None or self.words:
            return self.allows_none or bool(self.words)
        if self.is_array:
            return isinstance(value, (numbers.Number, str, *_DATES, *_LISTS, *self.objects)) or (
                hasattr(value, "__array__") or value is pd.NA
            )
        return any(self._is_a(each, value) for each in self.classes)

    def _is_a(self, wanted: Any, value: Any) -> bool:
        if wanted in (float, int, bool):
            return _is_number(value) or isinstance(value, np.bool_)
        if wanted is Mapping:
            keys, values = self.parts[Mapping]
            is_dict = isinstance(value, Mapping | pd.Series)
            return is_dict and all(keys.allows(key) and values.allows(each) for key, each in value.items())
        if wanted is Sequence:
            (items,) = self.parts[Sequence]
            # The readers check the cells of rows, which may be many.
            return _is_list(value) and (Sequence in items.classes or all(map(items.allows, value)))
        if wanted is tuple:
            return isinstance(value, tuple) and len(value) == 2 and all(map(_is_number, value))
        if getattr(wanted, "_is_protocol", False):
            return all(hasattr(value, name) for name in vars(wanted) if not name.startswith("_"))
        return isinstance(value, wanted) if isinstance(wanted, type) else True

    @property
    def _wanted(self) -> str:
        objects = [with_article(getattr(each, "KIND", "table")) for each in self.objects]
        nouns = [*objects, *(noun for each, noun in _NOUNS.items() if each in self.classes)]
        if self.is_array:
            nouns = [*objects, "a number or a date" if Any in self.classes else "a number", "a list"]
        elif self.classes == [Sequence]:
            nouns = [f"a list of which each item is {self.parts[Sequence][0]._wanted}"]
        elif self.classes == [Mapping]:
            nouns = [f"a dict of which each value is {self.parts[Mapping][1]._wanted}"]
        return " or ".join(dict.fromkeys(nouns))


def choices_of(hint: Any) -> list[Any]:
    """The types or literal words of which a value may be one."""
    hint = getattr(hint, "__value__", hint)  # of an alias that was made with the statement `type`
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return [choice for part in typing.get_args(hint) for choice in choices_of(part)]
    return list(typing.get_args(hint)) if typing.get_origin(hint) is Literal else [hint]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not math.isnan(value)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _is_list(value: Any) -> bool:
    is_scalar = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and hasattr(value, "__len__") and not is_scalar


def _shown(value: Any) -> str:
    if isinstance(value, Result):
        return with_article(value.KIND)
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray):
        return "an array" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
    return shorten(repr(value), 60)
