"""The `options` argument: text such as "clip=3; link=logit", or a range of names and values."""

import re
from collections.abc import Collection, Iterator, Mapping

from xlmort.core.errors import MortError, error_prefix, match_choice, normalise_name, shorten
from xlmort.sheets.worksheet.cells import Argument, describe_cell, is_blank

_HEADERS = ("option", "options", "key", "name", "setting")


def split_options(
    argument: Argument, valid: Collection[str], others: Mapping[str, str] | None = None
) -> dict[str, Argument]:
    """Each option that has a value, under its proper name. `others` has what to say of names that are no option."""
    options: dict[str, Argument] = {}
    remarks = {normalise_name(name): f"{name} {remark}" for name, remark in (others or {}).items() if name not in valid}
    for key, value in _pairs(argument):
        with error_prefix("options"):
            if normalise_name(key) in remarks:
                raise MortError(remarks[normalise_name(key)])
            name = match_choice(key, valid, "option")
        if not value.is_blank and options.setdefault(name, value) is not value:
            raise MortError(f"options: {name} is given twice. Keep one.")
    return options


def _pairs(argument: Argument) -> Iterator[tuple[str, Argument]]:
    origin = argument.origin
    for r, row in enumerate(argument.rows):
        filled = [c for c, cell in enumerate(row) if not is_blank(cell)]
        if len(row) == 1 or all("=" in describe_cell(row[c]) for c in filled):
            for c in filled:
                yield from _written(describe_cell(row[c]))
        elif filled[0] > 0 or filled[-1] > 1:
            raise MortError(
                f"options: the cell{argument.place(r, filled[-1])} is outside the columns of names and values. "
                f"Give a range of two columns."
            )
        elif not (
            r == 0
            and normalise_name(describe_cell(row[0])) in _HEADERS
            and normalise_name(describe_cell(row[1])) in ("value", "values")
        ):
            yield (
                describe_cell(row[0]),
                Argument([[row[1]]], origin and origin._replace(row=origin.row + r, column=origin.column + 1)),
            )


def _written(text: str) -> Iterator[tuple[str, Argument]]:
    for item in filter(str.strip, re.split(r"[;\n]", text)):
        key, equals, value = item.partition("=")
        if not equals or "=" in value:
            raise MortError(
                f"options: '{shorten(item)}' is not of the form name=value. Separate options with semicolons, "
                "and check that no argument before them is missing."
            )
        yield key, Argument([[value.strip()]])
