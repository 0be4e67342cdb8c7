"""Checking the arguments of an object's public methods, such as `get`, `total` and `rates`."""

import datetime
import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, cast

from xlmort.core.errors import ArgumentError, MortError, shorten

F = TypeVar("F", bound=Callable[..., Any])

_LABEL = (str, numbers.Real, datetime.date, tuple)
# What each name of a parameter takes, in every method that has it.
_TAKES: dict[str, tuple[Any, str]] = {
    "item": (str, 'the name of an item, such as "summary"'),
    "key": (_LABEL, "one label or one stat"),
    "column": (_LABEL, "one label"),
    "values": (Mapping, 'a dict, such as {"sex": "male"}'),
}


def checked_method(method: F) -> F:
    """Raise a MortError for a missing or an extra argument, and for one of the wrong type."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        try:
            given = signature.bind(*args, **kwargs).arguments if len(args) > 1 or kwargs else {}
        except TypeError as error:
            raise ArgumentError(f"{error}. {method.__name__} takes {', '.join([*signature.parameters][1:])}.") from None
        for name, value in given.items():
            if value is not None and not _is_allowed(name, value):
                wanted = _TAKES[name][1] if name in _TAKES else "a table"
                raise MortError(f"{name}: needs {wanted}, not {shorten(repr(value))}.")
        return method(*args, **kwargs)

    return cast(F, wrapper)


def _is_allowed(name: str, value: Any) -> bool:
    if name == "table":
        return getattr(value, "KIND", "") == "table"
    return name not in _TAKES or isinstance(value, _TAKES[name][0]) or (name == "values" and hasattr(value, "keys"))
