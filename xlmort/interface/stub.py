"""Writing `xlmort/__init__.pyi`, from which editors, type checkers and `help` learn of the public functions.

Run `python -m xlmort.interface.stub` after changing a public function or its docstring, or any help in `udfs/`.
"""

import inspect
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from xlmort.interface.calls import STUB, PublicFunction
from xlmort.interface.help import help_of
from xlmort.interface.type_names import classes_in, parameter_type, type_name

_HEAD = """\
# Written by `python -m xlmort.interface.stub` from the library's docstrings and the help in udfs/. Do not edit it.
# ruff: noqa
# fmt: off
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

import pandas as pd
from numpy.typing import ArrayLike
"""


def public_names() -> dict[str, Any]:
    package = import_module("xlmort")
    return {name: getattr(package, name) for name in package.__all__}


def public_functions() -> list[PublicFunction]:
    """Those that check their arguments, which are all but the decorator `function`."""
    found = public_names().items()
    return [PublicFunction(name, each.__wrapped__) for name, each in found if each.__module__ == "xlmort"]


def stub_text(with_output: bool = True) -> str:
    """`with_output` runs each example, to show its result."""
    names, functions = public_names(), public_functions()
    imports = {
        f"from {each.__module__} import {name} as {name}" for name, each in names.items() if each.__module__ != "xlmort"
    }
    imports |= {
        f"from {each.__module__} import {each.__name__}"
        for function in functions
        for hint in function.hints.values()
        for each in classes_in(hint)
        if each.__name__ not in names
    }
    listed = ["__all__ = [", *(f'    "{name}",' for name in names), "]", "__version__: str"]
    definitions = [line for function in functions for line in ("", *_definition(function, with_output))]
    return "\n".join([_HEAD, *sorted(imports), "", *listed, *definitions, ""])


def _definition(function: PublicFunction, with_output: bool) -> Iterator[str]:
    yield f"def {function.name}("
    for position, name in enumerate(function.annotations):
        if position == len(function.positional):
            yield "    *,"
        # ArrayLike does not cover a list with blanks, or one of numbers and words.
        written = parameter_type(function, name).replace("ArrayLike", "ArrayLike | Sequence[Any]")
        yield f"    {name}: {written}{_default(function.signature.parameters.get(name))},"
    yield f") -> {type_name(function.hints['return'])}:"
    text = "\n".join(line.rstrip() for line in help_of(function, with_output).splitlines())
    yield textwrap.indent(f'r"""{text}\n"""', "    ")


def _default(parameter: inspect.Parameter | None) -> str:
    if parameter is None:
        return " = ..."
    if parameter.default is parameter.empty:
        return ""
    return f" = {parameter.default!r}" if isinstance(parameter.default, str | int | float | None) else " = ..."


if __name__ == "__main__":
    STUB.write_text(stub_text(), "utf-8", newline="\n")
