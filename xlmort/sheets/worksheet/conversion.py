"""Choosing, from an argument's type annotation, the converter that reads it from cells."""

import types
import typing
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Protocol

from xlmort.core.errors import MortError, match_choice, shorten, with_article
from xlmort.core.result import Result
from xlmort.sheets.worksheet import cells
from xlmort.sheets.worksheet.cells import Argument, Cell, is_blank
from xlmort.sheets.worksheet.handles import hash_in


class HandleLookup(Protocol):
    """Whatever can find the object behind a handle."""

    def find(self, handle: str) -> Result: ...


Reader = Callable[[Argument, HandleLookup], Any]


@dataclass(frozen=True)
class Converter:
    """How an argument is read from cells. Put one in an Annotated type to override the default."""

    read: Reader
    kind: str  # for the help: "number", "range"
    reads_blank_cells: bool = False  # so that the function can tell them from an argument that was left out


def single(argument: Argument) -> tuple[Cell, str]:
    if not argument.is_single:
        raise MortError(f"needs one value, not a range of {len(argument.rows)} by {len(argument.rows[0])}.")
    return next(argument.cells())


def scalar(read: Callable[[Cell, str], Any], kind: str) -> Converter:
    return Converter(lambda argument, _: read(*single(argument)), kind)


_SCALARS: dict[Any, Converter] = {
    float: scalar(cells.number, "number"),
    int: scalar(cells.whole_number, "whole number"),
    bool: scalar(cells.truth, "true or false"),
    str: scalar(lambda cell, _: cells.describe_cell(cell), "text"),
}


def converter_for(declared: Any) -> Converter:
    origin, parts = typing.get_origin(declared), typing.get_args(declared)
    if origin is Annotated:
        return next((part for part in parts[1:] if isinstance(part, Converter)), None) or converter_for(parts[0])
    if origin is Literal:
        return scalar(lambda cell, _: match_choice(cells.describe_cell(cell), parts, "value"), ", ".join(parts))
    if origin in (list, Sequence):
        return _list_of(converter_for(parts[0]), types.NoneType in typing.get_args(parts[0]))
    if declared in _SCALARS:
        return _SCALARS[declared]
    choices = [
        part
        for part in (parts if origin in (typing.Union, types.UnionType) else [declared])
        if part is not types.NoneType
    ]
    kinds = tuple(part for part in choices if isinstance(part, type) and issubclass(part, Result))
    others = [part for part in choices if part not in kinds]
    if len(others) > 1 or others == [declared]:
        raise TypeError(f"a worksheet function cannot take a {declared}")
    plain = converter_for(others[0]) if others else None
    return _handle_or(kinds, plain) if kinds or plain is None else plain


def _handle_or(kinds: tuple[type[Result], ...], plain: Converter | None) -> Converter:
    names = list(dict.fromkeys(getattr(kind, "KIND", "object") for kind in kinds))
    wanted, needed, maker = (
        " or ".join(names),
        " or ".join(map(with_article, names)),
        _MAKERS.get(names[0], "a MORT_ function"),
    )

    def read(argument: Argument, objects: HandleLookup) -> Any:
        cell, place = next(argument.cells())
        if plain and not (argument.is_single and hash_in(cell)):
            try:
                return plain.read(argument, objects)
            except MortError as error:
                if wanted != "curve" or argument.is_single:
                    raise
                raise MortError(
                    f"{error} If the range holds terms and rates, make a curve of it with MORT_CURVE."
                ) from None
        if not argument.is_single or not isinstance(cell, str) or not hash_in(cell):
            given = f"'{shorten(cells.describe_cell(cell))}'{place}" if argument.is_single else "a range"
            raise MortError(f"needs the handle of {needed}, not {given}. Make it with {maker}.")
        found = objects.find(cell)
        if not isinstance(found, kinds):
            steps = (_STEPS[found.KIND, name] for name in names if (found.KIND, name) in _STEPS)
            step = next(steps, f"Check the reference, or make one with {maker}.")
            raise MortError(f"needs {needed}, but the handle{place} is of {with_article(found.KIND)}. {step}")
        return found

    return Converter(read, wanted + (f" or {plain.kind}" if plain else ""))


_MAKERS = {
    "population": "MORT_DATA",
    "fit": "MORT_FIT",
    "table": "MORT_TABLE or MORT_PROJECT",
    "scale": "MORT_IMPROVEMENT",
    "members": "MORT_MEMBERS",
    "valuation": "MORT_LIABILITY",
    "curve": "MORT_CURVE",
    "experience": "MORT_EXPERIENCE",
}
_STEPS = {
    ("fit", "table"): "Make a table of it with MORT_PROJECT.",
    ("population", "fit"): "Fit it with MORT_FIT.",
    ("population", "table"): "Fit it with MORT_FIT, and then use MORT_PROJECT.",
    ("members", "population"): "Count their deaths and exposure with MORT_EXPOSURE.",
    ("members", "experience"): "Measure them against a table with MORT_EXPERIENCE.",
    ("experience", "table"): "Make a table of it with MORT_PROFILE.",
    (
        "fit",
        "scale",
    ): "Use MORT_IMPROVEMENT on the fit for its past improvements, or on its projection for future ones.",
    ("table", "scale"): "Take its improvements with MORT_IMPROVEMENT.",
    ("swap", "valuation"): "Give its valuation, or read the swap's items, such as value_at_risk, with MORT_GET.",
    ("scale", "table"): "Apply it to a base table with MORT_APPLY.",
}


def _list_of(each: Converter, blanks_allowed: bool) -> Converter:
    """The cells of a range, or the parts of one text that are separated by |."""

    def read(argument: Argument, objects: HandleLookup) -> list[Any]:
        first = argument.rows[0][0]
        if argument.is_single and isinstance(first, str):
            parts = [Argument([[part]], argument.origin) for part in first.split("|")]
        else:
            origin = argument.origin
            parts = [
                Argument([[cell]], origin and origin._replace(row=origin.row + r, column=origin.column + c))
                for r, row in enumerate(argument.rows)
                for c, cell in enumerate(row)
            ]
        return [None if blanks_allowed and is_blank(part.rows[0][0]) else each.read(part, objects) for part in parts]

    return Converter(read, f"list of {each.kind}")
