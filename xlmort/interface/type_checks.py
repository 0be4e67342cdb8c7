"""Checking an argument from Python against its type annotation."""

import datetime
import math
import numbers
import os
import types
import typing
from collections.abc import Iterator, KeysView, Mapping, Sequence, ValuesView
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.errors import MortError, error_prefix, match_choice, shorten, with_article
from xlmort.core.result import Result

_DATES = (datetime.date, np.datetime64, pd.Period)
_ARRAYS = (np.ndarray, pd.Index, pd.Series, pd.api.extensions.ExtensionArray)
_ARRAY_LIKE = [float, str, bytes]  # stands for ArrayLike, whose definition changes between versions of numpy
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
        value = self._in_plain_form(value)
        if value is None and self.allows_none:
            return None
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

    def _in_plain_form(self, value: Any) -> Any:
        """A number, a list, a dict or a blank in Python's own type, where the library expects that."""
        classes = set(self.classes)
        if isinstance(value, np.ndarray) and not value.ndim and value.dtype.kind in "iuf":
            value = value.item()
        if value is pd.NA or (classes == {float} and self.allows_none and _is_nan(value)):
            return None
        if _is_number(value) and str in classes and classes <= {str, Sequence}:
            return f"{float(value):.15g}"  # a code or a header may be a number, as in a cell
        if self.is_array or pd.Series in classes:
            return value
        if isinstance(value, pd.Series) and Mapping in classes:
            return value.to_dict()
        if Sequence in classes and isinstance(value, _ARRAYS):
            return value.tolist()
        if Sequence in classes and isinstance(value, Iterator | KeysView | ValuesView):
            return list(value)
        if isinstance(value, set | frozenset) and Sequence in classes and all(isinstance(each, str) for each in value):
            return sorted(value)
        return value

    def allows(self, value: Any) -> bool:
        if value is None or self.words:
            return self.allows_none or bool(self.words)
        if self.is_array:
            return isinstance(value, self.objects) or self._allows_array(value)
        return any(self._is_a(each, value) for each in self.classes)

    def _allows_array(self, value: Any) -> bool:
        """Whether it is one number, word or date, or a full list or grid of them."""
        cells = (numbers.Real, Decimal, np.bool_, str, types.NoneType, *(_DATES if Any in self.classes else ()))
        if isinstance(value, cells):
            return True
        if Any in self.classes and not isinstance(value, (list, tuple, pd.DataFrame, *_ARRAYS)):
            return True  # such as a Dask client, or a date of another library
        try:
            array = np.asarray(value, dtype=object if isinstance(value, list | tuple) else None)
        except ValueError:
            return False
        if array.dtype != object:
            return bool(array.size) and array.dtype.kind in ("biufUM" if Any in self.classes else "biufU")
        return bool(array.size) and all(issubclass(each, cells) for each in set(map(type, array.flat)))

    def _is_a(self, wanted: Any, value: Any) -> bool:
        if wanted in (float, int, bool):
            return _is_number(value) or isinstance(value, np.bool_)
        if wanted is Mapping:
            keys, values = self.parts[Mapping]
            # A key or a value that may be of any type is the library's to check.
            return isinstance(value, Mapping) and all(
                (Any in keys.classes or keys.allows(key)) and (Any in values.classes or values.allows(each))
                for key, each in value.items()
            )
        if wanted is Sequence:
            (items,) = self.parts[Sequence]
            if Sequence in items.classes:  # the readers check the cells of rows, which may be many
                return _is_list(value) or isinstance(value, np.ndarray)
            return _is_list(value) and all(map(items.allows, value))
        if wanted is str and os.PathLike in self.classes:
            return isinstance(value, str) and bool(value)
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
            nouns = [*objects, "a number or a date" if Any in self.classes else "a number", "a full list or grid"]
        elif self.classes == [Sequence]:
            nouns = [f"a list of which each item is {self.parts[Sequence][0]._wanted}"]
        elif self.classes == [Mapping]:
            nouns = [f"a dict of which each value is {self.parts[Mapping][1]._wanted}"]
        return " or ".join(dict.fromkeys(nouns))


def choices_of(hint: Any) -> list[Any]:
    """The types or literal words of which a value may be one."""
    choices, array = _union_members(hint), _union_members(ArrayLike)
    if all(choice in choices for choice in array):
        return [*_ARRAY_LIKE, *(choice for choice in choices if choice not in (*array, *_ARRAY_LIKE))]
    return choices


def _union_members(hint: Any) -> list[Any]:
    hint = getattr(hint, "__value__", hint)  # of an alias that was made with the statement `type`
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return [choice for part in typing.get_args(hint) for choice in _union_members(part)]
    return list(typing.get_args(hint)) if typing.get_origin(hint) is Literal else [hint]


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not math.isnan(value)


def _is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _shown(value: Any) -> str:
    if isinstance(value, Result):
        return with_article(value.KIND)
    if isinstance(value, pd.Series | pd.DataFrame | np.ndarray):
        if not value.size:
            return f"an empty {type(value).__name__}".replace("ndarray", "array")
        return f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
    return shorten(repr(value), 60)
