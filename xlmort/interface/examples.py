"""The worksheet's example formulas, translated into Python, and the simulated data on which they run."""

import datetime
import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from typing import Any

from xlmort.interface.cell_text import worksheet_function
from xlmort.sheets.recalc.formula.parser import SKIPPED, FunctionCall, Literal, Node, Reference, parse
from xlmort.sheets.worksheet.registry import examples, functions

_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?")


class SampleData:
    """Simulated inputs, and the objects that the examples make of them. Each is made when it is first used."""

    def __getattr__(self, name: str) -> Any:
        if name in _inputs():
            value = _inputs()[name]()
        elif name in _formulas():
            value = run(as_python(_formulas()[name]))
        else:
            raise AttributeError(f"the sample data have no '{name}'. They have {', '.join(dir(self))}.")
        return vars(self).setdefault(name, value)

    def __dir__(self) -> list[str]:
        return [*_inputs(), *_formulas()]

    def __repr__(self) -> str:
        return f"<simulated sample data: {', '.join(dir(self))}>"


@cache
def sample_data() -> SampleData:
    """Get small simulated data to try the functions on. They describe nobody.

    The attributes are inputs, such as the DataFrames `small_deaths`, `base_rates` and `member_rows`, and the results of
    the examples in the function reference, such as the population `country`, the fit `trend`, the table `improved` and
    the `valuation`. Print the result to list them all.
    """
    return SampleData()


def run(expression: str) -> Any:
    """The value of an example. Its text comes from the examples that are registered in code, never from a workbook."""
    return eval(expression, {"xlmort": import_module("xlmort"), "sample": sample_data()})


def _inputs() -> dict[str, Any]:
    inputs: dict[str, Any] = import_module("xlmort_workbooks.sample_inputs").INPUTS
    return inputs


@cache
def _formulas() -> dict[str, str]:
    """The formulas of the examples that make an object, by their names in Python."""
    return {
        _snake_case(each.name): each.formula
        for function, each in examples().items()
        if function in python_names() and functions()[function].makes_handle
    }


@cache
def python_names() -> dict[str, str]:
    """The name in `xlmort` of each worksheet function that has one."""
    found = {name: worksheet_function(name) for name in import_module("xlmort").__all__ if name.islower()}
    return {function.name: name for name, function in found.items() if function}


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()


def as_python(formula: str) -> str:
    """A formula as an expression in Python, in which `sample` holds the named inputs."""
    return _expression(parse(formula))


def _expression(node: Node) -> str:
    match node:
        case Reference(name):
            return f"sample.{_snake_case(name)}"
        case Literal("TRUE" | "FALSE" as truth):
            return truth.title()
        case Literal(text) if text.startswith("{"):
            rows = [f"[{', '.join(map(str.strip, row.split(',')))}]" for row in text[1:-1].split(";")]
            return rows[0] if len(rows) == 1 else f"[{', '.join(rows)}]"
        case Literal(text):
            return text or "None"
        case FunctionCall("%", (Literal(number),)):
            return repr(float(f"{number}e-2"))
        case FunctionCall("-", (operand,)):
            return f"-{_expression(operand)}"
        case FunctionCall("&"):
            return f"[{', '.join(_expression(part) for part in _joined(node) if _text(part) != '|')}]"
        case FunctionCall("DATE", parts):
            return f'"{datetime.date(*(int(_expression(part)) for part in parts))}"'
        case FunctionCall("INDEX", (source, Literal(position))):
            return f"{_expression(source)}[{int(position) - 1}]"
        case FunctionCall("IFERROR", (first, _)):
            return _expression(first)
        case FunctionCall("MORT_GET", (source, *rest)):
            return f"{_expression(source)}.get({', '.join(map(_expression, rest))})"
        case FunctionCall(name, arguments) if name in python_names():
            return f"xlmort.{python_names()[name]}({', '.join(_arguments(name, arguments))})"
    raise ValueError(f"{node} in an example has no translation into Python")


def _arguments(function: str, arguments: tuple[Node, ...]) -> Iterator[str]:
    """The arguments in order until one is left out, and then by name."""
    parameters, by_name = functions()[function].parameters, False
    for parameter, argument in zip(parameters, arguments, strict=False):
        if argument == SKIPPED and parameter.optional:
            by_name = True
        else:
            yield f"{parameter.name}={_expression(argument)}" if by_name else _expression(argument)
    for options in arguments[len(parameters) :]:
        # An object that is joined into the text is marked with braces.
        text = "".join(_text(part) or f"{{{_expression(part)}}}" for part in _joined(options))
        for name, _, value in (option.strip().partition("=") for option in text.split(";")):
            is_plain = value.startswith("{") or _NUMBER.fullmatch(value)
            yield f"{name}={value.strip('{}')}" if is_plain else f'{name}="{value}"'


def _joined(node: Node) -> list[Node]:
    """The parts of a text that is joined with &."""
    if isinstance(node, FunctionCall) and node.name == "&":
        return [part for argument in node.arguments for part in _joined(argument)]
    return [node]


def _text(node: Node) -> str:
    return node.text[1:-1] if isinstance(node, Literal) and node.text.startswith('"') else ""
