"""Checking the arguments of an object's public methods, such as `get`, `total` and `rates`."""

import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

import pandas as pd

from xlmort.core.errors import ArgumentError, MortError, shorten

F = TypeVar("F", bound=Callable[..., Any])

_LABEL = (str, numbers.Real)


def _is_profile(value: Any) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(name, str) and isinstance(each, str | numbers.Real | None) for name, each in value.items()
    )


# What a parameter takes, by its name, in every method that has it.
_TAKES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "item": (lambda value: isinstance(value, str), 'the name of an item, such as "summary"'),
    "key": (lambda value: isinstance(value, _LABEL), "one label or one stat"),
    "column": (lambda value: isinstance(value, _LABEL), "one label"),
    "table": (lambda value: getattr(value, "KIND", "") == "table", "a table"),
    "values": (_is_profile, 'a dict with a word or a number for each column, such as {"sex": "male"}'),
    "more": (_is_profile, "a word or a number for each column"),
}


def checked_method(method: F) -> F:
    """Raise a MortError for a missing or an extra argument, and for one of the wrong type."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        try:
            call = signature.bind(*args, **kwargs)
        except TypeError as error:
            name = method.__qualname__.removesuffix(".__init__")
            raise ArgumentError(f"{error}. {name} takes {', '.join([*signature.parameters][1:])}.") from None
        if isinstance(call.arguments.get("values"), pd.Series):
            call.arguments["values"] = call.arguments["values"].to_dict()
        for name, value in call.arguments.items():
            if name in _TAKES and value is not None and not _TAKES[name][0](value):
                raise MortError(f"{name}: needs {_TAKES[name][1]}, not {shorten(repr(value))}.")
        return method(*call.args, **call.kwargs)

    return cast(F, wrapper)
