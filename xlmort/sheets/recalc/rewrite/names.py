"""Resolving the names in a formula: defined names, structured references to tables, and function names.

Defined names are replaced by their definitions. Structured references become plain ranges, since the engine misreads
several forms. Function names lose the prefixes that Excel stores them with, such as _xlfn.
"""

import re
from collections.abc import Iterable, Mapping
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
from xlmort.sheets.recalc.functions.replacements import REPLACEMENTS
from xlmort.sheets.recalc.rewrite.implicit_intersection import LARGE_RANGE
from xlmort.sheets.recalc.rewrite.workarounds import Workarounds
from xlmort.sheets.recalc.xlsx.package import ListObject, Package
from xlmort.sheets.recalc.xlsx.worksheet import Formula, unescaped
from xlmort.sheets.worksheet.registry import functions
from xlmort.sources.cells import limits

# How Excel stores a call to an add-in, and to a function newer than the file format.
_ADD_IN = re.compile(r"^(?:.*!|_xll\.|_xludf\.|_xldudf_)+", re.IGNORECASE)
_NEWER = re.compile(r"^(?:_xlfn\.|_xlws\.)+", re.IGNORECASE)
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
_ITEM = re.compile(r"\[((?:'.|[^\[\]'])*)\]")


class UndefinedName(MortError):
    """A formula uses a name that the workbook does not define."""


@dataclass
class FormulaContext:
    """The formula that is being resolved, and what has been learnt about it so far."""

    formula: Formula
    expanding: tuple[str, ...] = ()  # the defined names that are being replaced
    variables: set[str] = field(default_factory=set)
    names_used: int = 0
    spills: bool = False  # it needs an Excel with dynamic arrays, so is evaluated as one
    depends_on_position: bool = False  # its rewriting depends on where it is, or on where the cells that it names are
    whole_columns: set[str] = field(default_factory=set)  # their sheets


class NameResolver:
    """Resolves the references and names in a workbook's formulas, and applies the workarounds to each call."""

    def __init__(self, package: Package, formulas: Iterable[Formula]) -> None:
        self.package, self.workarounds = package, Workarounds(package, formulas)
        self.names = {key: (element.text or "").removeprefix("=") for key, element in package.names().items()}

    @cached_property
    def tables(self) -> dict[str, ListObject]:
        return self.package.tables()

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
        if name in ("LET", "LAMBDA"):
            declared = node.arguments[: -1 : 2 if name == "LET" else 1]
            context.variables |= {each.text.casefold() for each in declared if isinstance(each, Reference)}
        arguments = tuple([self.resolve(argument, context) for argument in node.arguments])
        context.depends_on_position |= name in _DEPEND_ON_POSITION
        context.spills |= name in SPILLING or name == "#"
        if name in ("SUMIF", "AVERAGEIF") and len(arguments) == 3:  # a single cell to add up stands for a range
            context.depends_on_position |= isinstance(arguments[2], CellRange) and arguments[2].box.is_single
        if name.casefold() in context.variables:
            return FunctionCall("_APPLY", (_variable(name), *arguments))
        if (plain_name := _ADD_IN.sub("", name)).startswith("MORT_"):
            context.spills = True
            if plain_name not in functions():
                known = match_choice(plain_name, functions(), "function")
                raise MortError(f"unknown function '{plain_name}'. Did you mean '{known}'?")
            return FunctionCall(plain_name, arguments)
        is_operator = len(name) <= 2 and not name[0].isalpha()
        if is_operator or (name[0] != "_" and name not in UNRELIABLE and (name in REPLACEMENTS or _is_function(name))):
            return self.workarounds.apply(FunctionCall(name, arguments), context.formula)
        if "LAMBDA(" in (self._definition(None, node.name, context) or "").upper():
            context.spills = True
            function = LocalName(f"named_{context.names_used}")
            return call(
                "LET", function, self._named(node.name, context), FunctionCall("_APPLY", (function, *arguments))
            )
        raise MortError(f"{plain_name} cannot be evaluated without Excel. Replace it, or paste its result as a value.")

    def _reference(self, text: str, context: FormulaContext) -> Node:
        formula = context.formula
        if text.casefold() in context.variables:
            return _variable(text)
        sheet, area = split_sheet(text)
        if sheet and "[" in sheet and sheet != "[0]" and not self.tables.get(sheet.partition("[")[0].casefold()):
            raise MortError(f"{text} is in another workbook, which is not opened. Copy those cells into this one.")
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
        context.names_used += 1
        if text in context.expanding or context.names_used > _MOST_NAMES or len(context.expanding) > 30:
            raise MortError(f"the name {text} refers to itself, or to too many others. Simplify it.")
        outer, context.expanding = context.expanding, (*context.expanding, text)
        node = self.resolve(parse(definition), context)
        context.expanding = outer
        return node

    def indirect(self, text: str, formula: Formula) -> CellRange | None:
        """The cells that INDIRECT takes a text for. None if Excel would find none."""
        sheet, area = split_sheet(text)
        if sheet and "[" not in sheet and not self.package.sheet_named(sheet):
            return None
        try:
            found = self._reference(text, FormulaContext(formula)) if area else None
        except UndefinedName:
            return None
        if isinstance(found, FunctionCall):
            raise MortError(f"INDIRECT cannot follow {text}, which is no plain range. Refer to it directly.")
        return None if isinstance(found, Literal | LocalName | Reference) else found


def _is_function(name: str) -> bool:
    return name in ("LET", "LAMBDA", "AREAS") or engine_has_function(name)


def _variable(name: str) -> LocalName:
    return LocalName("v_" + name.casefold().removeprefix("_xlpm.").encode().hex())


def resolve_table_reference(
    text: str, tables: Mapping[str, ListObject], sheet: str, row: int, column: int
) -> CellRange | Literal | None:
    """The cells of a structured reference such as Staff[Age], as seen from a cell. None if `text` names no table."""
    name, bracket, rest = text.partition("[")
    around = (
        t
        for t in tables.values()
        if t.sheet == sheet and t.box.top <= row <= t.box.bottom and t.box.left <= column <= t.box.right
    )
    table = tables.get(name.casefold()) if name else next(around, None)
    if table is None:
        return None
    inside = rest[:-1].strip()
    items = ["#This Row"] if inside.startswith("@") else []
    inside = inside.removeprefix("@")
    if inside.startswith("["):
        items += _ITEM.findall(inside)
    elif bracket and inside:
        items.append(inside)
    top, left, bottom, right = table.box
    first, last = top + table.header_rows, bottom - table.total_rows
    parts = {"#all": (top, bottom), "#data": (first, last), "#headers": (top, first - 1), "#totals": (last + 1, bottom)}
    parts["#this row"] = (max(row, first), min(row, last))
    spans = [parts[item.casefold()] for item in items if item.casefold() in parts] or [parts["#data"]]
    headers = [_header_key(header) for header in table.columns]
    wanted = [_header_key(re.sub("'(.)", r"\1", item)) for item in items if item.casefold() not in parts]
    if missing := [each for each in wanted if each not in headers]:
        raise MortError(f"the table in {text} has no column {missing[0]}. Correct the reference.")
    columns = [left + headers.index(each) for each in wanted] or [left, right]
    box = Box(min(span[0] for span in spans), min(columns), max(span[1] for span in spans), max(columns))
    if box.top > box.bottom:
        return Literal("#VALUE!" if "#This Row" in items else "#REF!")
    return CellRange(table.sheet, box)


def _header_key(header: str) -> str:
    return unescaped(header).casefold()
