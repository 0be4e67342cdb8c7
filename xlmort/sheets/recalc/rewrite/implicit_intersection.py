"""Implicit intersection and array evaluation: what happens when a range is given where one value is expected.

In a plain formula Excel takes the cell in the formula's own row or column. In an array formula it works on each
element. The engine does neither reliably, and converts between text and numbers in its own way, so the rewritten
formula spells all of that out.
"""

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, Box
from xlmort.sheets.recalc.formula.delegate import SUMMED_ARGUMENT
from xlmort.sheets.recalc.formula.parser import (
    COMPARISONS,
    SKIPPED,
    CellRange,
    FunctionCall,
    Literal,
    LocalName,
    Node,
    Shape,
    call,
    literal_number,
    quoted,
)
from xlmort.sheets.recalc.formula.signatures import RETURNS_ARRAY, RETURNS_NUMBER, RETURNS_TEXT, SIGNATURES, kinds_of
from xlmort.sheets.recalc.functions.replacements import REPLACEMENTS
from xlmort.sheets.recalc.functions.vectorised_calls import VECTORISED_FUNCTIONS
from xlmort.sheets.recalc.rewrite.dynamic_references import measure_reference
from xlmort.sheets.recalc.rewrite.loops import is_loop_step
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.registry import Function, functions

LARGE_RANGE = 1_000_000  # cells, above which a range given to a MORT_ function is cut to the rows in use
MOST_IN_ARRAY = 2**24  # cells, above which the engine gives #NUM!

_ARITHMETIC = ("+", "-", "*", "/", "^", "%")
_OPERATORS = dict.fromkeys(_ARITHMETIC, "n") | dict.fromkeys(COMPARISONS, "v") | {"&": "t", ":": "r", "#": "r"}
_OPERATORS |= {"_AT": "p", "_ADDRESS": "tv", "_APPLY": "a", "_DRAW": "pppv"}
_OPERATORS |= {"_LOOP": "pa", "_POSITION": "p", "_ARGUMENT": "p", "_KEEP": "pa", "_END": "p", "_WARNED": "ppa"}
_BROADCASTING = frozenset([*_OPERATORS, *REPLACEMENTS, "IF", "IFERROR", "IFNA"])
_SEVERAL = (Shape.RANGE, Shape.ARRAY)


class ArrayRewriter:
    """Makes the intersections, element-by-element calls and type conversions of one formula explicit.

    `last_row` is where whole columns may be cut off. `has_text_dates` says that some cell holds a date as text, which
    the engine misreads.
    """

    def __init__(self, formula: Formula, last_row: int, has_text_dates: bool) -> None:
        self.formula, self.last_row, self.has_text_dates = formula, last_row, has_text_dates
        self.variables: dict[Node, Shape] = {}
        self.cut_columns = self.has_intersected = False

    def shape(self, node: Node) -> Shape:
        if isinstance(node, FunctionCall):
            return node.shape
        if isinstance(node, CellRange):
            return Shape.ONE if node.box.is_single else Shape.RANGE
        if isinstance(node, LocalName):
            return self.variables.get(node, Shape.ARRAY)
        return Shape.ARRAY if node.text.startswith("{") else Shape.ONE

    def intersect(self, node: Node) -> Node:
        """Reduce an expression to one value, by implicit intersection."""
        if not isinstance(node, CellRange):
            return node if self.shape(node) is Shape.ONE else call("@", node)
        height, width = node.box.size
        self.has_intersected |= not node.box.is_single
        row = self.formula.row if height > 1 else node.box.top
        column = self.formula.column if width > 1 else node.box.left
        cell = Box(row, column, row, column)
        return CellRange(node.sheet, cell) if node.box.overlaps(cell) else Literal("#VALUE!")

    def rewrite(self, node: Node, arrays: bool) -> Node:
        """Rewrite an expression, and fill in the shape of every call. `arrays` is false in a plain formula."""
        if not isinstance(node, FunctionCall):
            return node
        name, given = node.name, node.arguments
        if name == "_ARRAY":
            return self.rewrite(given[0], True)
        if name == "@":
            return self.intersect(self.rewrite(given[0], True))
        if name == ",":
            raise MortError("several areas cannot be used there without Excel. Give them as separate arguments.")
        if name in ("ROW", "COLUMN") and len(given) == 1:
            return self._row_or_column(name, given[0], arrays)
        if function := functions().get(name):
            return self._mort_call(function, [self._in_use(self.rewrite(each, True)) for each in given])
        if name in ("LET", "LAMBDA"):
            return self._with_variables(name, given)
        signature = (
            REPLACEMENTS[name].signature if name in REPLACEMENTS else _OPERATORS.get(name) or SIGNATURES.get(name)
        )
        kinds = kinds_of(signature or "v", len(given))
        arguments = [self._argument(name, each, kind, arrays) for each, kind in zip(given, kinds, strict=True)]
        several = any(kind in "ntcve" and self.shape(e) in _SEVERAL for e, kind in zip(arguments, kinds, strict=True))
        if signature is None:
            return call(name, *([call("_ONE", each, quoted(name)) for each in arguments] if several else arguments))
        if name in COMPARISONS and not any(_is_compared_exactly(name, each) for each in arguments):
            name = f"_{name}"
        if several:
            arguments = [self._bounded(each) for each in arguments]
            if node.name not in _BROADCASTING and node.name not in REPLACEMENTS:
                return self._elementwise(name, "n" * len(kinds) if name == "CHOOSE" else kinds, arguments)
            return FunctionCall(name, tuple(arguments), Shape.ARRAY)
        if name == "INDEX" and isinstance(arguments[0], CellRange):
            arguments[0] = _whole_range(given[0] if isinstance(given[0], CellRange) else arguments[0])
        if summed := arguments[SUMMED_ARGUMENT[name] :][:1] if name in SUMMED_ARGUMENT else []:
            careful = self._elementwise(name, kinds, [self._bounded(each) for each in arguments])
            return call("IF", call("ISERROR", call("SUM", *summed)), careful, call(name, *arguments))
        return FunctionCall(name, tuple(arguments), self._shape_of(node, arguments))

    def _argument(self, function: str, given: Node, kind: str, arrays: bool) -> Node:
        node = self.rewrite(given, arrays or kind == "a")
        if kind in "rp":
            return node
        if kind == "a":
            return self._bounded(node)
        if not arrays and self.shape(node) in (Shape.RANGE, Shape.CELL):
            node = self.intersect(node)
        step = None if function in REPLACEMENTS or node == SKIPPED else self._conversion(function, node, kind)
        shape = Shape.ARRAY if self.shape(node) in _SEVERAL else Shape.ONE
        if step is None:
            return node
        operands = (self._bounded(node), Literal("0")) if step == "+" else (self._bounded(node),)
        return FunctionCall(step, operands, shape)

    def _conversion(self, function: str, node: Node, kind: str) -> str | None:
        """The step that converts an argument to the type that the function expects, if it needs one."""
        gives = node.name if isinstance(node, FunctionCall) else ""
        is_text = gives in RETURNS_TEXT or (isinstance(node, Literal) and node.text.startswith('"'))
        if kind == "t":
            return None if is_text else "_TEXT"
        if kind == "v" or gives in RETURNS_NUMBER or literal_number(node) is not None:
            return None
        if kind == "c":
            return "_CRITERION"
        return "_NUMBER" if is_text or self.has_text_dates else None if function in _ARITHMETIC else "+"

    def _bounded(self, node: Node) -> Node:
        """Whole columns cut to one length. The engine would cut each to its own last cell."""
        if isinstance(node, CellRange) and node.box.bottom == ROWS:
            return self._cut(node)
        if isinstance(node, CellRange) and node.box.size[1] == COLUMNS:
            return _whole_range(_as_array(node))
        return _as_array(node) if isinstance(node, CellRange) else node

    def _in_use(self, node: Node) -> Node:
        """Cut a very large range to the rows in use. The engine does that itself for whole columns and rows."""
        if not isinstance(node, CellRange) or node.box.cell_count <= LARGE_RANGE:
            return node
        return node if node.box.size[0] == ROWS or node.box.size[1] == COLUMNS else self._cut(node)

    def _cut(self, cells: CellRange) -> CellRange:
        self.cut_columns = True
        bottom = min(max(self.last_row, cells.box.top + 1), cells.box.bottom)
        return _as_array(cells._replace(box=cells.box._replace(bottom=bottom)))

    def _elementwise(self, name: str, kinds: str, arguments: list[Node]) -> FunctionCall:
        pairs = zip(arguments, kinds, strict=True)
        pattern = "".join("-" if each == SKIPPED else "a" if kind in "rap" else "s" for each, kind in pairs)
        return FunctionCall("_EACH", (quoted(name), quoted(pattern), *arguments), Shape.ARRAY)

    def _shape_of(self, node: FunctionCall, arguments: list[Node]) -> Shape:
        if node.name in ("IF", "CHOOSE"):
            shapes = {self.shape(each) for each in arguments[1:]}
            return next((each for each in (Shape.RANGE, Shape.ARRAY, Shape.CELL) if each in shapes), Shape.ONE)
        if node.name == "INDEX":
            source, places = node.arguments[0], arguments[1:]
            sizes = source.box.size if isinstance(source, CellRange) and len(places) == 2 else (2, 2)
            whole = any(literal_number(each) == 0 and size > 1 for each, size in zip(places, sizes, strict=False))
            is_array = self.shape(arguments[0]) is Shape.ARRAY
            if whole or (is_array and len(places) == 1):
                return Shape.ARRAY if is_array else Shape.RANGE
            return Shape.CELL
        if node.name in (":", "#"):
            return Shape.RANGE
        if node.name in ("_DRAW", "_WARNED"):
            return self.shape(arguments[2 if node.name == "_DRAW" else 1])
        if is_loop_step(node):
            return Shape.ONE
        return Shape.ARRAY if node.name in RETURNS_ARRAY else node.shape

    def _row_or_column(self, name: str, cells: Node, arrays: bool) -> Node:
        """The engine gives only the first number of a range's rows or columns."""
        first = measure_reference(name, cells)
        first = call(name, self.rewrite(cells, True)) if first == call(name, cells) else self.rewrite(first, False)
        if not arrays or self.shape(self.rewrite(cells, True)) not in _SEVERAL:
            return first
        is_column = name == "ROW" and isinstance(cells, CellRange) and cells.box.bottom == ROWS
        count = self.rewrite(measure_reference(f"{name}S", self._bounded(cells) if is_column else cells), True)
        size = (count, Literal("1"))[:: 1 if name == "ROW" else -1]
        return first if count == Literal("1") else FunctionCall("SEQUENCE", (*size, first), Shape.ARRAY)

    def _with_variables(self, name: str, given: tuple[Node, ...]) -> Node:
        """LET or LAMBDA. A LAMBDA's parameters may be arrays."""
        arguments, outer = list(given), self.variables
        self.variables = outer | (dict.fromkeys(given[:-1], Shape.ARRAY) if name == "LAMBDA" else {})
        for place in range(1, len(given), 2) if name == "LET" else ():
            arguments[place] = self._bounded(self.rewrite(given[place], True))
            self.variables[given[place - 1]] = self.shape(arguments[place])
        arguments[-1] = self.rewrite(given[-1], True)
        if name == "LAMBDA":
            arguments[-1] = self._bounded(arguments[-1])
        shape, self.variables = self.shape(arguments[-1]), outer
        return FunctionCall(name, tuple(arguments), shape if name == "LET" else Shape.ONE)

    def _mort_call(self, function: Function, arguments: list[Node]) -> FunctionCall:
        named = dict(zip((each.name for each in function.parameters), arguments, strict=False))
        is_one = function.makes_handle or (
            function.name in VECTORISED_FUNCTIONS
            and all(self.shape(each) not in _SEVERAL for each in named.values())
            and literal_number(named.get("stat", SKIPPED)) is not None
        )
        return FunctionCall(function.name, tuple(arguments), Shape.ONE if is_one else Shape.ARRAY)


def _whole_range(cells: CellRange) -> FunctionCall:
    """A range written with both its corners. The engine would end A:A or 1:1 at the last cell in use."""
    return FunctionCall("_WHOLE", (cells,), Shape.RANGE)


def _as_array(cells: CellRange) -> CellRange:
    if cells.box.cell_count > MOST_IN_ARRAY:
        raise MortError(f"{cells.sheet}!{cells.box} has over {MOST_IN_ARRAY:,} cells. Give a smaller range.")
    return cells


def _is_compared_exactly(operator: str, node: Node) -> bool:
    """Whether the engine's quicker comparison with this operand is Excel's."""
    return isinstance(node, Literal) and (
        node.text == "0" or (operator in ("=", "<>") and node.text.startswith('"') and node.text.isascii())
    )
