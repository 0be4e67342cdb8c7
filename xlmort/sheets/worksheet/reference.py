"""The function reference, as rows for MORT_HELP and as the Markdown page docs/functions.md."""

import re
from collections.abc import Iterator

from xlmort.core.errors import error_prefix, match_choice, with_article
from xlmort.core.result import Result
from xlmort.sheets.worksheet.registry import Function, examples, functions

# Where the name of an object's class would not tell a user which objects are meant.
_KINDS = {
    "FittedModel": "fit of any kind",
    "APCFit": "fit by MORT_FIT or MORT_SPREAD",
    "DanishBenchmark": "Danish benchmark",
    "RiskNeutral": "risk-neutral table",
    "Extrapolation": "graduation's table",
    "Coherence": "coherence report",
    "Backtest": "backtest of a fit",
    "FinancialBacktest": "backtest of an experience",
    "BrassGraduation": "Brass graduation",
    "WhittakerGraduation": "Whittaker-Henderson graduation",
    "Increases": "set of increase rules",
    "ModelRisk": "model risk report",
    "ConvergedFit": "scale from a fit",
}


def help_rows(name: str | None) -> list[list[str]]:
    if name is None:
        listed = [[each.name, each.signature, each.description] for each in functions().values()]
        return [["function", "arguments", "what it does"], *listed]
    with error_prefix("name"):
        wanted = name.strip().lstrip("=").upper().rstrip("()")
        function = functions()[
            match_choice(wanted if wanted.startswith("MORT_") else f"MORT_{wanted}", functions(), "function")
        ]
    own = examples().get(function.name)
    shown = [["example", own.formula, own.note]] if own else []
    return [[function.name, function.signature, function.description], *_parameter_rows(function), *shown]


def _parameter_rows(function: Function) -> list[list[str]]:
    rows = [
        [f"[{each.name}]" if each.optional else each.name, each.converter.kind, each.help]
        for each in function.parameters
    ]
    return rows + [[f"{each.name}=", each.converter.kind, each.help] for each in function.options.values()]


def reference_page() -> str:
    lines = [
        "# Function reference",
        "",
        "`[x]` is an optional argument, and `x=` is an option. [Conventions](conventions.md) apply to all of them.",
        "Each example names its result, for later ones to use; `xlmort new examples` writes a workbook that runs them.",
        "`MORT_HELP` shows the same in a sheet. `xlmort reference` writes this page from the declarations in `udfs/`.",
    ]
    categories: dict[str, list[Function]] = {}
    for function in functions().values():
        categories.setdefault(function.category, []).append(function)
    links = [
        [category, ", ".join(f"[{each.name.removeprefix('MORT_')}](#{each.name.lower()})" for each in group)]
        for category, group in categories.items()
    ]
    lines += ["", *(f"- **{category}:** {linked}" for category, linked in links)]
    for category, group in categories.items():
        lines += ["", f"## {category}", *(line for function in group for line in _section(function))]
    lines += [
        "",
        "## Items of MORT_GET",
        "",
        "Every object has these. "
        "A special kind of object also has the items of its general kind: a forecast has those of a table.",
    ]
    lines += ["", *_table(["Item", "Holds"], [*map(list, Result.ITEMS.items())])]
    kinds = [kind for each in functions().values() for kind in each.kinds_made]
    for made in sorted(kinds_of_object(), key=lambda made: [*kinds, made.KIND].index(made.KIND)):
        words = _KINDS.get(made.__name__) or re.sub(r"(?<=.)(?=[A-Z])", " ", made.__name__).lower()
        if items := _added_items(made):
            lines += ["", f"### Of {with_article(words)}", "", *_table(["Item", "Holds"], items)]
    return "\n".join(lines) + "\n"


def _section(function: Function) -> list[str]:
    lines = ["", f"### {function.name}", "", f"`{function.signature}`", "", function.description, ""]
    if own := examples().get(function.name):
        lines += ["```", f"{own.name}  ={own.formula}", "```", "", f"{own.note}.", ""]
    return lines + _table(["Argument", "Takes", "Meaning"], _parameter_rows(function))


def kinds_of_object(parent: type[Result] = Result) -> Iterator[type[Result]]:
    """The classes of the objects that handles stand for, each before its special kinds."""
    for made in sorted(parent.__subclasses__(), key=lambda made: made.__name__):
        if hasattr(made, "KIND"):
            yield made
        yield from kinds_of_object(made)


def _added_items(made: type[Result]) -> list[list[str]]:
    """Those that it has beyond the items of its general kind."""
    general = made.__mro__[1]
    listed = getattr(general, "ITEMS", {}) if hasattr(general, "KIND") else Result.ITEMS
    return [[item, text] for item, text in made.ITEMS.items() if listed.get(item) != text]


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    body = [[f"`{first}`", *(cell.replace("|", r"\|") for cell in rest)] for first, *rest in rows]
    return [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *body)]
