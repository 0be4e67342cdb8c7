"""Type annotations as short text, for the help and for the stub that editors read."""

import inspect
import os
import types
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.interface.calls import PublicFunction
from xlmort.interface.cell_text import worksheet_function
from xlmort.interface.type_checks import choices_of
from xlmort.sources.cells.grid import Grid
from xlmort.sources.formats.files import File
from xlmort.tables.life_functions import HasRates
from xlmort.tables.surface import Surface

_NAMES = {
    Any: "Any",
    types.NoneType: "None",
    pd.Series: "pd.Series",
    pd.DataFrame: "pd.DataFrame",
    os.PathLike: "PathLike[str]",
    np.ndarray: "ArrayLike",
    Surface: "Table | Scale",
    HasRates: "FittedModel | Population",
}
_WORKSHEET_ONLY = (Grid, File)


def type_name(hint: Any) -> str:
    choices, array = choices_of(hint), choices_of(ArrayLike)
    names = [name for choice in choices if choice not in _WORKSHEET_ONLY for name in _names(choice)]
    if all(choice in choices for choice in array):
        names = ["ArrayLike", *(name for choice in choices if choice not in array for name in _names(choice))]
    if words := [f'"{choice}"' for choice in choices if isinstance(choice, str)]:
        names.insert(0, f"Literal[{', '.join(words)}]")
    return " | ".join(sorted(dict.fromkeys(names), key=lambda name: name == "None"))


def _names(choice: Any) -> Iterator[str]:
    origin = typing.get_origin(choice) or choice
    if isinstance(choice, str):
        return
    if origin in _NAMES:
        yield _NAMES[origin]
    elif origin in (Sequence, Mapping, list, tuple):
        parts = [type_name(part) for part in typing.get_args(choice)]
        # A dict's type of key must match exactly, so that one of years would not pass for one of years or spans.
        yield f"{origin.__name__}[{', '.join(['Any', *parts[1:]] if origin is Mapping else parts)}]"
    else:
        yield getattr(origin, "__name__", "Any")


def parameter_type(function: PublicFunction, name: str) -> str:
    """The library's type, and text too wherever a cell could hold the argument as text."""
    annotation, written = function.annotations[name], type_name(function.hints[name])
    if annotation.words or annotation.is_only_objects or annotation.is_array or str in annotation.classes:
        return written
    if worksheet_function(function.name) is None:
        return written
    return written.removesuffix(" | None") + (" | str | None" if annotation.allows_none else " | str")


def classes_in(hint: Any) -> Iterator[type]:
    """The classes of xlmort that an annotation names."""
    if inspect.isclass(hint) and hint.__module__.startswith("xlmort.") and hint not in (*_NAMES, *_WORKSHEET_ONLY):
        yield hint
    for part in typing.get_args(hint):
        yield from classes_in(part)
