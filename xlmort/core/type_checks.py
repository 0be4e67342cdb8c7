"""Checking the arguments of a call from Python against the function's type annotations."""

import functools
import inspect
import numbers
import types
import typing
from collections.abc import Callable, Mapping
from typing import Any, Literal

from xlmort.core.errors import MortError, error_prefix, match_choice, with_article
from xlmort.core.result import Result


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """Refuses a misspelt option or word, which would otherwise be taken for another, and the wrong kind of object."""
    signature, hints = inspect.signature(function), typing.get_type_hints(function)
    hints.pop("return")
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.VAR_KEYWORD:
            hints |= typing.get_type_hints(typing.get_args(hints.pop(parameter.name))[0])
    choices = {name: _choices(hint) for name, hint in hints.items()}

    def check(name: str, value: Any) -> Any:
        with error_prefix(name):
            return _checked(value, choices[name])

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        named = {match_choice(name, hints, "option"): value for name, value in kwargs.items()}
        signature.bind(*args, **named)
        positional = [check(name, value) for name, value in zip(signature.parameters, args, strict=False)]
        return function(*positional, **{name: check(name, value) for name, value in named.items()})

    return wrapper


def _choices(hint: Any) -> list[Any]:
    """The types or literal words of which a value may be one."""
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return [choice for part in typing.get_args(hint) for choice in _choices(part)]
    return list(typing.get_args(hint)) if typing.get_origin(hint) is Literal else [hint]


def _checked(value: Any, choices: list[Any]) -> Any:
    wanted = [choice for choice in choices if choice is not types.NoneType]
    if value is None and wanted != choices:
        return None
    if words := [choice for choice in wanted if isinstance(choice, str)]:
        return match_choice(str(value), words, "value")
    if wanted == [int]:
        if not isinstance(value, numbers.Real) or float(value) % 1:
            raise MortError(f"{value!r} is not a whole number.")
        return int(float(value))
    if wanted == [float] and not isinstance(value, numbers.Real):
        raise MortError(f"{value!r} is not a number.")
    if wanted == [bool] and value not in (True, False):
        raise MortError(f"{value!r} is not True or False.")
    if [typing.get_origin(choice) for choice in wanted] == [Mapping] and not hasattr(value, "items"):
        raise MortError(f"needs a dict, not {value!r}.")
    kinds = tuple(choice for choice in wanted if isinstance(choice, type) and issubclass(choice, Result))
    if len(kinds) == len(wanted) and not isinstance(value, kinds):
        raise MortError(
            f"needs {with_article(kinds[0].KIND)}, not {with_article(getattr(value, 'KIND', type(value).__name__))}."
        )
    return value
