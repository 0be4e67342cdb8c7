"""A call from Python: its arguments are checked, read from text and aligned, and its result is labelled."""

import functools
import inspect
import os
import re
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.broadcasting import Values
from xlmort.core.dates import ISO_DATE
from xlmort.core.errors import ArgumentError, MortError, error_prefix, match_choice
from xlmort.core.paths import is_stat
from xlmort.interface.labels import PANDAS, Alignment, AxisLabels, as_array, positions_of
from xlmort.interface.type_checks import Annotation

STUB = Path(__file__).parents[1] / "__init__.pyi"
_WORD = re.compile(rf"[A-Za-z_ ]*|{ISO_DATE.pattern}(?:[ T].*)?")


class PublicFunction:
    """A function of the library, under the name that `xlmort` gives it."""

    def __init__(self, name: str, function: Callable[..., Any]) -> None:
        self.name, self.function = name, function

    @cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @cached_property
    def hints(self) -> dict[str, Any]:
        """The type of each argument and option, and of the result."""
        hints = typing.get_type_hints(self.function)
        for parameter in self.signature.parameters.values():
            if parameter.kind is parameter.VAR_KEYWORD:
                hints |= typing.get_type_hints(typing.get_args(hints.pop(parameter.name))[0])
        return hints

    @cached_property
    def annotations(self) -> dict[str, Annotation]:
        return {name: Annotation(hint) for name, hint in self.hints.items() if name != "return"}

    @cached_property
    def positional(self) -> list[str]:
        return [name for name, each in self.signature.parameters.items() if each.kind is each.POSITIONAL_OR_KEYWORD]

    def call(self, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        given = self._by_name(args, kwargs)
        if not any(isinstance(value, PANDAS) for value in given.values()):
            return self._call(given)
        if self.hints["return"] != Values:
            return self._call(self._with_weights_aligned(given))
        arrays = {name: given[name] for name in self.positional if name in given and self.annotations[name].is_array}
        alignment = Alignment(arrays)
        try:
            return alignment.labelled(self._call(given | alignment.arrays))
        except MortError as error:
            name, is_blank, _ = str(error).partition(": is blank")
            if not is_blank:
                raise
            raise MortError(f"{error}{alignment.first_blank(name)}") from None

    def _by_name(self, args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, Any]:
        named = {match_choice(name, self.annotations, "option"): value for name, value in kwargs.items()}
        try:
            if len(named) < len(kwargs):
                raise TypeError("an option is given twice")
            self.signature.bind(*args, **named)
        except TypeError as error:
            options = ", and then options by name" if len(self.annotations) > len(self.positional) else ""
            raise ArgumentError(f"{error}. {self.name} takes {', '.join(self.positional)}{options}.") from None
        return dict(zip(self.positional, args, strict=False)) | named

    def _with_weights_aligned(self, given: dict[str, Any]) -> dict[str, Any]:
        """A Series of objects becomes a list, and a Series of their weights is put in the same order."""
        first, weights = self.positional[0], given.get("weights")
        if not (isinstance(objects := given.get(first), pd.Series) and self.annotations[first].is_only_objects):
            return given
        if isinstance(weights, pd.Series):
            order = positions_of(AxisLabels(objects.index, first), AxisLabels(weights.index, "weights"))
            given = given | {"weights": as_array(weights)[order]}
        return given | {first: objects.tolist()}

    def _call(self, given: Mapping[str, Any]) -> Any:
        kept = {name: value for name, value in given.items() if not self._is_left_out(name, value)}
        return self.function(**{name: self.argument(name, value) for name, value in kept.items()})

    def argument(self, name: str, value: Any) -> Any:
        """One argument, as the library takes it."""
        if type(value) in (int, float) and self.annotations[name].is_array:
            return value  # the usual case, kept quick
        with error_prefix(name):
            return self.annotations[name].checked(self._read(name, value))

    def _is_left_out(self, name: str, value: Any) -> bool:
        """None is a blank for an option that takes text or a list."""
        if value is not None or name in self.positional:
            return False
        annotation = self.annotations[name]
        return not annotation.allows_none and bool({str, Sequence} & set(annotation.classes))

    def _read(self, name: str, value: Any) -> Any:
        """The value, with any text that is written as in a cell read as the worksheet reads it."""
        annotation = self.annotations[name]
        if isinstance(value, str):
            if _reads_text_itself(annotation, value):
                return value
            from xlmort.interface.cell_text import read_text

            return read_text(self.name, name, value) if value.strip() else None
        if annotation.is_array and isinstance(value, pd.Index | pd.api.extensions.ExtensionArray):
            value = as_array(pd.Series(value))
        if annotation.is_array and any(not _reads_text_itself(annotation, text) for text in _texts_in(value)):
            from xlmort.interface.cell_text import read_each_text

            return read_each_text(self.name, name, value)
        return value


def _reads_text_itself(annotation: Annotation, text: str) -> bool:
    """Whether the library takes this text as it is: a word, a path, a span or an ISO date. Most text is so."""
    classes = annotation.classes
    if annotation.words or annotation.is_only_objects or os.PathLike in classes or range in classes:
        return True
    if annotation.is_array and Any not in classes:
        return text.isalpha() and is_stat(text)
    if str not in classes and Any not in classes:
        return False
    return not {float, Sequence, Any} & set(classes) or bool(_WORD.fullmatch(text))


def _texts_in(value: Any) -> set[str]:
    if isinstance(value, list | tuple):
        return {text for each in value if not isinstance(each, int | float) for text in _texts_in(each)}
    if isinstance(value, np.ndarray | pd.Index | pd.Series) and value.dtype.kind in "OUT":
        return {each for each in np.ravel(np.asarray(value, dtype=object)) if isinstance(each, str)}
    return {value} if isinstance(value, str) else set()


def checked(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """The function that a program gets as `xlmort.<name>`."""
    public = PublicFunction(name, function)

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        return public.call(args, kwargs)

    wrapper.__module__ = "xlmort"  # where pickle looks for it
    wrapper.__doc__ = _docstring(name) or function.__doc__
    # The help lists the types in short. Written out, those of one function would fill a screen.
    plain = [each.replace(annotation=each.empty) for each in public.signature.parameters.values()]
    vars(wrapper)["__signature__"] = inspect.Signature(plain)
    return wrapper


def _docstring(name: str) -> str:
    """The help, from the stub. To assemble it from the worksheet's functions would mean importing them all."""
    definition = _stub_text().partition(f"\ndef {name}(")[2]
    return definition.split('"""', 2)[1] if definition else ""


@functools.cache
def _stub_text() -> str:
    return STUB.read_text("utf-8") if STUB.exists() else ""
