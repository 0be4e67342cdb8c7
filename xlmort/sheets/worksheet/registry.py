"""The registry of worksheet functions.

Each function is declared once, with type annotations and help. The conversion of its arguments, its VBA wrapper and its
page in the reference all come from that declaration.
"""

import inspect
import types
import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import entry_points
from typing import Any, NamedTuple, TypeVar

from xlmort.core.result import Result
from xlmort.sheets.worksheet.conversion import Converter, converter_for

F = TypeVar("F", bound=Callable[..., Any])

_FUNCTIONS: dict[str, "Function"] = {}
_EXAMPLES: dict[str, "Example"] = {}


class Example(NamedTuple):
    """An example formula, shown in the help and run by the template `examples`."""

    name: str  # of its result, by which later examples refer to it
    formula: str
    note: str
    rows: int  # that its result fills


@dataclass(frozen=True)
class Parameter:
    """An argument or option of a worksheet function."""

    name: str
    help: str
    converter: Converter
    optional: bool
    may_be_blank: bool  # though it stands before arguments that are needed


@dataclass(frozen=True)
class Function:
    """A registered worksheet function."""

    name: str
    category: str
    implementation: Callable[..., Any]
    reports_failures: bool  # so it is never memoised, and errors in its inputs do not stop it

    @cached_property
    def _hints(self) -> dict[str, Any]:
        return typing.get_type_hints(self.implementation, include_extras=True)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The arguments before `options`."""
        declared = inspect.signature(self.implementation).parameters.values()
        return [
            _parameter(each.name, self._hints[each.name], each.default is not each.empty)
            for each in declared
            if each.kind is not each.VAR_KEYWORD
        ]

    @cached_property
    def options(self) -> Mapping[str, Parameter]:
        if "options" not in self._hints:
            return {}
        declared = typing.get_type_hints(typing.get_args(self._hints["options"])[0], include_extras=True)
        return {name: _parameter(name, hint, True) for name, hint in declared.items()}

    @cached_property
    def named(self) -> Mapping[str, Parameter]:
        """What `options` may hold. `sex` is an option of every source, even where it is an argument too."""
        return {**self.options, **{each.name: each for each in self.parameters if each.name == "sex"}}

    @cached_property
    def kinds_made(self) -> list[str]:
        """Of the objects that it returns, if any."""
        returns = self._hints["return"]
        choices = typing.get_args(returns) if isinstance(returns, types.UnionType) else [returns]
        are_objects = all(isinstance(each, type) and issubclass(each, Result) for each in choices)
        return [getattr(each, "KIND", "object") for each in choices] if are_objects else []

    @property
    def makes_handle(self) -> bool:
        return bool(self.kinds_made)

    @property
    def arguments(self) -> list[tuple[str, str, bool]]:
        """The name and help of each argument as the user types them, and whether it is optional."""
        arguments = [(each.name, each.help, each.optional) for each in self.parameters]
        if self.options:
            arguments.append(("options", f"name=value; ... of {', '.join(self.options)}", True))
        return arguments

    @property
    def description(self) -> str:
        return " ".join((self.implementation.__doc__ or "").split())

    @property
    def signature(self) -> str:
        return f"{self.name}({', '.join(f'[{name}]' if optional else name for name, _, optional in self.arguments)})"


def _parameter(name: str, hint: Any, optional: bool) -> Parameter:
    plain = hint.__origin__ if hasattr(hint, "__metadata__") else hint
    texts = [part for part in getattr(hint, "__metadata__", ()) if isinstance(part, str)]
    return Parameter(
        name, texts[-1] if texts else "", converter_for(hint), optional, types.NoneType in typing.get_args(plain)
    )


def function(category: str, *, reports_failures: bool = False) -> Callable[[F], F]:
    """Make a typed Python function a worksheet function, under its name in capitals.

    Annotate each argument with its help, and take options as `**options: Unpack[a TypedDict]`.
    A function that returns a library object shows a handle; a pandas result shows with its labels.
    `category` is its heading in Excel's function wizard. With `reports_failures` it is called even if an input failed.
    Returns a decorator, which registers the function and leaves it unchanged.

    >>> from typing import Annotated
    >>> import xlmort
    >>> @xlmort.function("My firm")
    ... def mort_discount(interest: Annotated[float, "The annual rate"]) -> float:
    ...     "The discount factor for one year."
    ...     return 1 / (1 + interest)
    >>> mort_discount(0.25)
    0.8
    """

    def register(implementation: F) -> F:
        name = implementation.__name__.upper()
        known = _FUNCTIONS.get(name)
        if not name.startswith("MORT_") or (known and known.implementation.__module__ != implementation.__module__):
            raise ValueError(f"{name} must start with MORT_, and not be taken by another function")
        _FUNCTIONS[name] = Function(name, category, implementation, reports_failures)
        return implementation

    return register


@cache
def functions() -> Mapping[str, Function]:
    """Ours, and those that other installed packages add through the entry points `xlmort.functions`."""
    for entry in sorted(entry_points(group="xlmort.functions"), key=lambda entry: entry.name != "xlmort"):
        entry.load()
    return _FUNCTIONS


def example(name: str, formula: str, note: str, rows: int = 1) -> None:
    """Give the function that `formula` starts with its example. One that needs an extra may stand in IFERROR."""
    _EXAMPLES[formula.removeprefix("IFERROR(").partition("(")[0]] = Example(name, formula, note, rows)


def examples() -> Mapping[str, Example]:
    """By function, in the order in which they build on each other."""
    functions()
    return _EXAMPLES
