"""Resolving the names in a formula: defined names, variables, tables, other workbooks and functions.

Defined names are replaced by their definitions. Function names lose the prefixes that Excel stores them with, such as
_xlfn.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

from xlmort.core.errors import MortError, match_choice
from xlmort.sheets.recalc.formula.addresses import ROWS, Box, box_of, shift_reference, split_sheet
from xlmort.sheets.recalc.formula.delegate import engine_has_function
from xlmort.sheets.recalc.formula.parser import (
    CellRange,
    FunctionCall,
    Literal,
    LocalName,
    Node,
    Reference,
    call,
    parse,
)
from xlmort.sheets.recalc.formula.signatures import SPILLING, UNRELIABLE
from xlmort.sheets.recalc.functions.random_numbers import RANDOM_FUNCTIONS
from xlmort.sheets.recalc.functions.replacements import REPLACEMENTS
from xlmort.sheets.recalc.rewrite.dynamic_references import has_unseen_reads
from xlmort.sheets.recalc.rewrite.implicit_intersection import LARGE_RANGE
from xlmort.sheets.recalc.rewrite.loops import LOOP_FUNCTIONS, LoopRewriter, is_loop_value
from xlmort.sheets.recalc.rewrite.structured_references import resolve_table_reference
from xlmort.sheets.recalc.rewrite.workarounds import Workarounds, own_draw
from xlmort.sheets.recalc.xlsx.links import LinkedWorkbook, links_of
from xlmort.sheets.recalc.xlsx.package import ListObject, Package
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.registry import functions
from xlmort.sources.cells import limits

# How Excel stores a call to an add-in, and to a function newer than the file format.
_ADD_IN = re.compile(r"^(?:.*!|_xll\.|_xludf\.|_xldudf_)+", re.IGNORECASE)
_NEWER = re.compile(r"^(?:_xlfn\.|_xlws\.)+", re.IGNORECASE)
_BY_NAME = re.compile(r"^_xleta\.", re.IGNORECASE)  # a function that is passed in place of a LAMBDA
_LINKED_SHEET = re.compile(r"\[(\d{1,9})\](.*)")
_NEED_REFERENCES = (":", "ROW", "COLUMN", "ISREF")
_OPERATORS = {"ANCHORARRAY": "#", "SINGLE": "@"}
_DEPEND_ON_POSITION = {
    ":",
    " ",
    "#",
    "AGGREGATE",
    "SUBTOTAL",
    "OFFSET",
    "ROW",
    "COLUMN",
    "CELL",
    "FORMULATEXT",
    "ISFORMULA",
}
_MOST_NAMES = 2000  # replaced in one formula


class UndefinedName(MortError):
    """A formula uses a name that the workbook does not define."""


@dataclass
class FormulaContext:
    """The formula that is being resolved, and what has been learnt about it so far."""

    formula: Formula
    expanding: tuple[str, ...] = ()  # the defined names that are being replaced
    variables: dict[str, Node] = field(default_factory=dict)  # of LET and LAMBDA, and what each stands for
    functions: set[str] = field(default_factory=set)  # those of the variables that are LAMBDAs
    draws: int = 0  # the calls of RAND and its like so far
    loops: int = 0
    names_used: int = 0
    spills: bool = False  # it needs an Excel with dynamic arrays, so is evaluated as one
    depends_on_position: bool = False  # its rewriting depends on where it is, or on where the cells that it names are
    whole_columns: set[str] = field(default_factory=set)  # their sheets
    links: set[str] = field(default_factory=set)  # the other workbooks that it refers to
    has_unseen_reads: bool = False


class NameResolver:
    """Resolves the references and names in a workbook's formulas, and applies the workarounds to each call."""

    def __init__(self, package: Package, formulas: Iterable[Formula]) -> None:
        self.package, self.workarounds = package, Workarounds(package, formulas)
        self.names = {key: (element.text or "").removeprefix("=") for key, element in package.names().items()}

    @cached_property
    def tables(self) -> dict[str, ListObject]:
        return self.package.tables()

    @cached_property
    def has_text_dates(self) -> bool:
        return self.package.has_local_dates()

    @cached_property
    def links(self) -> dict[int, LinkedWorkbook]:
        return links_of(self.package)

    def resolve(self, node: Node, context: FormulaContext) -> Node:
        if isinstance(node, Reference):
            found = self._reference(node.text, context)
            if isinstance(found, CellRange) and (found.box.bottom == ROWS or found.box.cell_count > LARGE_RANGE):
                context.whole_columns.add(found.sheet)
                self._require_readable(found)
            return found
        return self._call(node, context) if isinstance(node, FunctionCall) else node

    def _require_readable(self, cells: CellRange) -> None:
        most = limits.MOST_CELLS
        if cells.box.cell_count > most and cells.box.within(self.package.used(cells.sheet)).cell_count > most:
            raise MortError(f"{cells.sheet}!{cells.box.brief} has over {most:,} cells in use. Give a smaller range.")

    def _call(self, node: FunctionCall, context: FormulaContext) -> Node:
        name = _NEWER.sub("", node.name).upper()
        name = _OPERATORS.get(name, name)
        if name in LOOP_FUNCTIONS and node.arguments:
            return self._loop(name, node.arguments, context)
        if name in ("LET", "LAMBDA"):
            arguments = self._with_variables(name, node.arguments, context)
        else:
            arguments = tuple([self.resolve(argument, context) for argument in node.arguments])
        context.has_unseen_reads |= has_unseen_reads(name, arguments)
        if name in _NEED_REFERENCES and any(map(is_loop_value, arguments)):
            raise MortError(
                "a LAMBDA's argument cannot be used as a reference here without Excel. "
                "Give a plain range to the function that calls the LAMBDA, such as MAP."
            )
        context.depends_on_position |= name in _DEPEND_ON_POSITION
        context.spills |= name in SPILLING or name == "#"
        if name in ("SUMIF", "AVERAGEIF") and len(arguments) == 3:  # a single cell to add up stands for a range
            context.depends_on_position |= isinstance(arguments[2], CellRange) and arguments[2].box.is_single
        if name.casefold() in context.functions:
            return FunctionCall("_APPLY", (_variable(name), *arguments))
        if name.casefold().startswith("_xlpm.") or (name.casefold() in context.variables and not _is_function(name)):
            raise MortError(
                "a LAMBDA cannot be passed on, or call itself, without Excel. Define it by LET or as a name."
            )
        if (plain_name := _ADD_IN.sub("", name)).startswith("MORT_"):
            context.spills = True
            if plain_name not in functions():
                known = match_choice(plain_name, functions(), "function")
                raise MortError(f"unknown function '{plain_name}'. Did you mean '{known}'?")
            return FunctionCall(plain_name, arguments)
        is_operator = len(name) <= 2 and not name[0].isalpha()
        if is_operator or (name[0] != "_" and name not in UNRELIABLE and (name in REPLACEMENTS or _is_function(name))):
            applied = self.workarounds.apply(FunctionCall(name, arguments), context.formula)
            if name in RANDOM_FUNCTIONS:
                context.draws += 1
                return own_draw(name, arguments, applied, context.draws - 1)
            return applied
        if "LAMBDA(" in (self._definition(None, node.name, context) or "").upper():
            context.spills = True
            function = LocalName(f"named_{context.names_used}")
            return call(
                "LET", function, self._named(node.name, context), FunctionCall("_APPLY", (function, *arguments))
            )
        raise MortError(f"{plain_name} cannot be evaluated without Excel. Replace it, or paste its result as a value.")

    def _with_variables(self, name: str, given: tuple[Node, ...], context: FormulaContext) -> tuple[Node, ...]:
        """The arguments of LET or LAMBDA. A variable is known only inside it, and in LET only after its value."""
        outer = context.variables, context.functions
        context.variables, context.functions = dict(outer[0]), set(outer[1])
        arguments = list(given)
        for place in range(0, len(given) - 1, 2 if name == "LET" else 1):
            if not isinstance(declared := given[place], Reference):
                raise MortError(f"{name} needs a name for each variable. Correct the formula.")
            key = declared.text.casefold()
            if name == "LET":
                arguments[place + 1] = self.resolve(given[place + 1], context)
            context.functions.discard(key)
            if name == "LET" and _is_lambda(arguments[place + 1]):
                context.functions.add(key)
            arguments[place] = context.variables[key] = _variable(key)
        if name == "LAMBDA" or len(given) % 2:
            arguments[-1:] = [self.resolve(each, context) for each in given[-1:]]
        context.variables, context.functions = outer
        return tuple(arguments)

    def _loop(self, name: str, given: tuple[Node, ...], context: FormulaContext) -> Node:
        context.spills = context.depends_on_position = True
        context.loops += 1
        number = context.loops
        loop = LoopRewriter(name, [self.resolve(each, context) for each in given[:-1]], number)
        function, outer = given[-1], (context.variables, context.functions, context.expanding)
        text = function.text if isinstance(function, Reference) else ""
        if text.casefold() not in context.variables and (definition := self._definition(*split_sheet(text), context)):
            self._enter_name(text, context)
            function = parse(definition)
        if isinstance(function, Reference):  # a function's name, or a variable that is a LAMBDA
            names = [Reference(f"_xlpm.argument{number}.{place}") for place in range(len(loop.arguments))]
            function = call("LAMBDA", *names, call(_BY_NAME.sub("", function.text), *names))
        if not (isinstance(function, FunctionCall) and _is_lambda(function) and function.arguments):
            raise MortError(f"{name} needs a LAMBDA as its last argument. Correct the formula.")
        *parameters, body = function.arguments
        keys = [each.text.casefold() for each in parameters if isinstance(each, Reference)]
        node: Node = Literal("#VALUE!")
        if len(keys) == len(parameters) == len(loop.arguments):
            context.variables = context.variables | dict(zip(keys, loop.arguments, strict=True))
            context.functions = context.functions - set(keys)
            node = loop.around(self.resolve(body, context))
        context.variables, context.functions, context.expanding = outer
        return node

    def _linked(self, text: str, context: FormulaContext) -> CellRange:
        """The cells of another workbook, as the file stores them."""
        written, area = split_sheet(text)
        found = _LINKED_SHEET.fullmatch(written or "")
        link = self.links.get(int(found[1])) if found else None
        if found and link:
            title, box = found[2], box_of(area)
            if box and context.expanding:
                box = box_of(shift_reference(area, context.formula.row - 1, context.formula.column - 1))
            elif not box and (definition := link.definition(area, title)):
                title, area = split_sheet(definition)[0] or "", split_sheet(definition)[1]
                box = box_of(area)
            sheet = link.sheets.get(title.casefold())
            if sheet and box and sheet.has_cells_in(box):
                context.depends_on_position = True
                context.links.add(link.file)
                self.package.add_linked_sheet(sheet.name, sheet.worksheet)
                return CellRange(sheet.name, box)
        raise MortError(
            f"{text} is in another workbook, which is not opened, and no values are stored for it. "
            "Update the link in Excel and save, or copy those cells into this workbook."
        )

    def _reference(self, text: str, context: FormulaContext) -> Node:
        formula = context.formula
        if text.casefold() in context.variables:
            return context.variables[text.casefold()]
        sheet, area = split_sheet(text)
        if sheet and "[" in sheet and sheet != "[0]" and not self.tables.get(sheet.partition("[")[0].casefold()):
            return self._linked(text, context)
        if box := box_of(shift_reference(area, formula.row - 1, formula.column - 1) if context.expanding else area):
            context.depends_on_position |= bool(context.expanding) and shift_reference(area, 1, 1) != area
            return self._on_sheets(sheet or formula.sheet, box)
        if table := resolve_table_reference(text, self.tables, formula.sheet, formula.row, formula.column):
            context.depends_on_position = True
            return table
        if ":" in area:
            context.depends_on_position = True
            first, _, last = text.rpartition(":")
            ends = (self._reference(first, context), self._reference(last, context))
            context.has_unseen_reads |= has_unseen_reads(":", ends)
            return self.workarounds.apply(FunctionCall(":", ends), formula)
        node = self._named(text, context)
        # Whatever the formula that uses it, a name's own formula works on arrays.
        return call("_ARRAY", node) if isinstance(node, FunctionCall) and node.name != "," else node

    def _on_sheets(self, written: str, box: Box) -> Node:
        ends = [self.package.sheet_named(each) or "" for each in written.split(":")]
        if not all(ends):
            raise MortError(f"the workbook has no sheet {written}. Correct the reference.")
        if len(ends) == 1:
            return CellRange(ends[0], box)
        first, *_, last = sorted(map(self.package.tabs.index, ends))
        sheets = [each for each in self.package.tabs[first : last + 1] if each in self.package.paths]
        return FunctionCall(",", tuple(CellRange(sheet, box) for sheet in sheets))

    def _definition(self, sheet: str | None, name: str, context: FormulaContext) -> str | None:
        scope = self.package.sheet_named(sheet) if sheet else context.formula.sheet
        return self.names.get((scope, name.casefold()), self.names.get((None, name.casefold())))

    def _named(self, text: str, context: FormulaContext) -> Node:
        definition = self._definition(*split_sheet(text), context)
        if definition is None:
            raise UndefinedName(f"the name {text} is not defined. Define it, or put text in quotation marks.")
        outer = context.variables, context.functions, context.expanding
        self._enter_name(text, context)
        node = self.resolve(parse(definition), context)
        context.variables, context.functions, context.expanding = outer
        return node

    def _enter_name(self, text: str, context: FormulaContext) -> None:
        """A name's definition does not see the variables of the formula that uses it."""
        context.names_used += 1
        if text in context.expanding or context.names_used > _MOST_NAMES or len(context.expanding) > 30:
            raise MortError(f"the name {text} refers to itself, or to too many others. Simplify it.")
        context.variables, context.functions, context.expanding = {}, set(), (*context.expanding, text)

    def indirect(self, text: str, formula: Formula) -> CellRange | None:
        """The cells that INDIRECT takes a text for. None if Excel would find none."""
        sheet, area = split_sheet(text)
        if sheet and "[" not in sheet and not self.package.sheet_named(sheet):
            return None
        if sheet and "[" in sheet and sheet != "[0]":
            raise MortError(f"{text} is in another workbook, which is not opened. Copy those cells into this one.")
        try:
            found = self._reference(text, FormulaContext(formula)) if area else None
        except UndefinedName:
            return None
        if isinstance(found, FunctionCall):
            raise MortError(
                f"INDIRECT cannot follow {text} without Excel, because it is not a plain range. Refer to it directly."
            )
        return None if isinstance(found, Literal | LocalName | Reference) else found


def _is_function(name: str) -> bool:
    return name in ("LET", "LAMBDA", "AREAS") or engine_has_function(name)


def _is_lambda(node: Node) -> bool:
    if isinstance(node, FunctionCall) and node.name == "_ARRAY":
        return _is_lambda(node.arguments[0])
    return isinstance(node, FunctionCall) and _NEWER.sub("", node.name).upper() == "LAMBDA"


def _variable(name: str) -> LocalName:
    return LocalName("v_" + name.casefold().removeprefix("_xlpm.").encode().hex())
