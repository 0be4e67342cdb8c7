"""The help of each public function: its description, parameters, result and example.

The texts of the parameters and the examples are the worksheet's, from `udfs/`.
"""

import inspect
import math
import re
import textwrap
import warnings
from collections.abc import Iterator

import pandas as pd

from xlmort.core.broadcasting import Values
from xlmort.core.result import Result
from xlmort.interface.calls import PublicFunction
from xlmort.interface.cell_text import worksheet_function, worksheet_parameter
from xlmort.interface.examples import as_python, python_names, run
from xlmort.interface.type_checks import choices_of
from xlmort.interface.type_names import parameter_type, type_name
from xlmort.sheets.worksheet.registry import examples

_WIDTH = 112
_VALUES = (
    "A number for one figure, and otherwise a labelled Series or DataFrame. "
    "A Series or DataFrame among the arguments gives the result its labels. "
    "Lists give a result that is labelled by their values."
)
# The examples and parameters that the worksheet lacks.
_OWN_EXAMPLES = {
    "recalculate": 'xlmort.recalculate(sample.workbook, sample.folder / "copy.xlsx", {"Interest": 0.03})',
    "run_cases": 'xlmort.run_cases(sample.workbook, [{"Interest": 0.03}], sample.folder / "cases", "Annuity").Annuity',
    "sample_data": "sample.improved",
}
_OWN_PARAMETERS = {
    "book": "The path of the workbook",
    "books": "The path of a workbook, or a list of paths",
    "cases": "A row for each case, and a column for each defined name to set",
    "output": "Where the result is written",
    "collect": "The defined names whose cells go into the summary",
    "settings": "New values for inputs, by defined name or address",
    "values": "Whether to write values in place of formulas",
    "check": "Whether to compare the workbook with its saved values first",
    "jobs": "The number of processes",
    "scheduler": "A Dask scheduler's address, or a Client",
    "fresh": "Whether to calculate again the results that the folder already holds",
    "sheet": "The sheet of the cases, if they are in a workbook",
    "decimal": "The decimal mark of the cases",
    "dates": "Whether the day or the month comes first in the dates of the cases",
    "report": "The path of an HTML report to write",
    "excess_from": "It needs half_life, which a backtest does not take",
}
# The worksheet's texts speak of cells and handles. Python has the objects themselves.
_IN_PYTHON = {
    r"(?<=\w)'s? handle\b": "",
    r"\b[Tt]he handles? of ": "",
    r"\bin the handle\b": "in the result",
    r"\bhandles\b": "objects",
    r"\bhandle\b": "object",
    r"^A range of\b": "A list of",
    r"\btwo columns of (\w+ and \w+)": r"a dict or a Series of \1",
    r"\bBlanks are\b": "Any None is",
    r"^Blank\b": "None",
    r"(?<=[Mm]ay be )blank\b|(?<=Leave it )blank\b": "None",
}


def help_of(function: PublicFunction, with_output: bool = True) -> str:
    """A docstring in numpy's style. The example's output is found by running it."""
    sections = {
        "Parameters": list(_parameters(function)),
        "Returns": list(_returns(function)),
        "Examples": list(_example(function.name, with_output)),
    }
    parts = ["\n".join([title, "-" * len(title), *lines]) for title, lines in sections.items() if lines]
    return "\n\n".join([inspect.getdoc(function.function) or "", *parts])


def parameter_help(function: str, name: str) -> str:
    if (parameter := worksheet_parameter(function, name)) is None:
        return _OWN_PARAMETERS.get(name, "")
    text = parameter.help
    first = text[:1]
    for pattern, replacement in _IN_PYTHON.items():
        text = re.sub(pattern, replacement, text)
    text = text[:1].upper() + text[1:] if first.isupper() else text
    return re.sub(r"MORT_\w+", lambda found: f"`{python_names().get(found[0], found[0][5:].lower())}`", text)


def _parameters(function: PublicFunction) -> Iterator[str]:
    for name in function.annotations:
        declared = function.signature.parameters.get(name)
        is_needed = declared is not None and declared.default is declared.empty
        yield f"{name} : {parameter_type(function, name)}{'' if is_needed else ', optional'}"
        yield from _indented(parameter_help(function.name, name).removesuffix(".") + ".")


def _returns(function: PublicFunction) -> Iterator[str]:
    result = function.hints["return"]
    kinds = [each for each in choices_of(result) if inspect.isclass(each) and issubclass(each, Result)]
    for kind in kinds:
        yield kind.__name__
        yield from _indented(f"Its items are attributes or methods: {', '.join(kind.ITEMS)}. `.get()` describes them.")
    if not kinds:
        yield type_name(result)
        yield from _indented(_VALUES if result == Values else "")


def _indented(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)


def _formula(name: str) -> str:
    function = worksheet_function(name)
    return examples()[function.name].formula if function else ""


def example_of(name: str) -> str:
    """A function's example, as an expression in which `sample` is the sample data."""
    return _OWN_EXAMPLES.get(name) or as_python(_formula(name))


def _example(name: str, with_output: bool) -> Iterator[str]:
    expression = example_of(name)
    yield ">>> import xlmort"
    if "sample." in expression:
        yield ">>> sample = xlmort.sample_data()"
    if _formula(name).startswith("IFERROR("):  # it needs an extra that may not be installed
        yield f">>> {expression}  # doctest: +SKIP"
        return
    yield f">>> result = {expression}"
    if with_output:
        with warnings.catch_warnings(action="ignore"):
            result = run(expression)
        if isinstance(result, float):
            digits = 2 - math.floor(math.log10(abs(result) or 1))
            yield from (f">>> round(result, {digits})", repr(round(result, digits)))
        elif isinstance(result, pd.Series | pd.DataFrame):
            yield from (">>> print(result.round(2).to_string())", *result.round(2).to_string().splitlines())
        else:
            yield from (">>> result", repr(result))
