"""Workarounds for the pinned engine: calls that it would get wrong, rewritten as calls that it gets right.

Each needs a row in tests/sheets/recalc/test_engine_workarounds.py, which fails once the engine no longer needs it.
"""

import re
from collections.abc import Callable, Iterable
from functools import cached_property, reduce

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box
from xlmort.sheets.recalc.formula.parser import (
    SKIPPED,
    CellRange,
    FunctionCall,
    Literal,
    Node,
    Shape,
    call,
    literal_number,
    quoted,
)
from xlmort.sheets.recalc.formula.signatures import SIGNATURES
from xlmort.sheets.recalc.functions.known_differences import KNOWN_DIFFERENCES
from xlmort.sheets.recalc.rewrite.conditional_totals import CONDITIONAL_TOTALS, conditional_total
from xlmort.sheets.recalc.rewrite.dynamic_references import address_of, measure_reference
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import Formula

_TOTALS = "AVERAGE COUNT COUNTA MAX MIN PRODUCT STDEV STDEVP SUM VAR VARP MEDIAN MODE LARGE SMALL PERCENTILE QUARTILE"
_BY_NUMBER = dict(enumerate([*_TOTALS.split(), "PERCENTILE.EXC", "QUARTILE.EXC"], 1))
_IS_TOTAL = re.compile(r"\b(?:SUBTOTAL|AGGREGATE)\(", re.IGNORECASE)
_LONGEST_REPEATED = 60  # nodes
# Degrees of freedom and sizes of samples, of which Excel drops any fraction.
_WHOLE_ARGUMENTS = {
    **dict.fromkeys(["CHISQ.DIST", "CHISQ.DIST.RT", "CHISQ.INV", "CHISQ.INV.RT"], (1,)),
    **dict.fromkeys(["T.DIST", "T.DIST.2T", "T.DIST.RT", "T.INV", "T.INV.2T"], (1,)),
    **dict.fromkeys(["F.DIST", "F.DIST.RT", "F.INV", "F.INV.RT"], (1, 2)),
    **dict.fromkeys(["CONFIDENCE", "CONFIDENCE.NORM", "CONFIDENCE.T"], (2,)),
}
_TRUE, _MISSING = Literal("TRUE"), Literal("#N/A")


class Workarounds:
    """Rewrites one call at a time. The rules that need the workbook are methods, and the others are in `_RULES`."""

    def __init__(self, package: Package, formulas: Iterable[Formula]) -> None:
        self.package, self.formulas = package, [each for each in formulas if not each.name]

    @cached_property
    def _formulas(self) -> dict[tuple[str, int, int], Formula]:
        return {(each.sheet, each.row, each.column): each for each in self.formulas}

    @cached_property
    def _subtotals(self) -> list[Formula]:
        return [each for each in self.formulas if _IS_TOTAL.search(each.text)]

    def apply(self, node: FunctionCall, formula: Formula) -> Node:
        name, given = node.name, node.arguments
        try:
            if name in ("SUBTOTAL", "AGGREGATE"):
                return self._total(name, *given)
            if name in ("ISFORMULA", "FORMULATEXT", "SHEET", "SHEETS", "CELL"):
                return self._cell_information(name, formula, *given)
            if name == "OFFSET":
                return self._offset(*given)
            if name in ("ROW", "COLUMN") and not given:
                return call(name, CellRange(formula.sheet, formula.box if formula.kind == "legacy" else formula.corner))
            if name in KNOWN_DIFFERENCES and name not in _RULES:
                return call("_WARNED", quoted(name), node, *given)
            return _RULES[name](name, *given) if name in _RULES else _with_unions(node)
        except TypeError:
            raise MortError(f"{name} has too many arguments, or too few. Correct the formula.") from None

    def _offset(self, base: Node, down: Node, across: Node, height: Node = SKIPPED, width: Node = SKIPPED) -> Node:
        sizes = [literal_number(each) if each != SKIPPED else None for each in (height, width)]
        kept = isinstance(base, CellRange) and base.box.is_single and {height, width} <= {SKIPPED, Literal("1")}
        address = call("_OFFSET", address_of(base, self.package), down, across, height, width)
        return FunctionCall("_AT", (address,), Shape.ONE if kept or sizes == [1, 1] else Shape.RANGE)

    def _cell_information(self, name: str, formula: Formula, *given: Node) -> Node:
        if name == "SHEETS" and not given:
            return Literal(str(len(self.package.tabs)))
        asked = given[0].text.strip('"').lower() if name == "CELL" and isinstance(given[0], Literal) else ""
        cells = given[-1] if given else CellRange(formula.sheet, formula.corner)
        if isinstance(cells, CellRange) and cells.box.is_single:
            cell_formula = self._formulas.get((cells.sheet, cells.box.top, cells.box.left))
            facts: dict[str, Node] = {
                "ISFORMULA": Literal(str(cell_formula is not None).upper()),
                "FORMULATEXT": quoted("=" + re.sub(r"_xl(?:fn|ws|pm)\.", "", cell_formula.text))
                if cell_formula
                else _MISSING,
                "SHEET": Literal(str(self.package.tabs.index(cells.sheet) + 1)),
                "row": Literal(str(cells.box.top)),
                "col": Literal(str(cells.box.left)),
                "contents": cells,
            }
            if cells.sheet == formula.sheet:
                facts["address"] = call("ADDRESS", cells.box.top, cells.box.left)
            if found := facts.get(asked or name):
                return found
        raise MortError(f"{name} cannot give this information without Excel. Type its result in instead.")

    def _total(self, name: str, code: Node, *given: Node) -> Node:
        """SUBTOTAL and AGGREGATE, which skip other subtotals, and hidden rows or errors if their options say so."""
        number, options = literal_number(code), literal_number(given[0]) if name == "AGGREGATE" and given else 0
        if number is None or options is None or number % 100 not in _BY_NUMBER:
            raise MortError(f"{name} needs its function's number typed in, to be evaluated without Excel.")
        ranges = given[1:] if name == "AGGREGATE" else given
        if name == "AGGREGATE" and number >= 14:
            return call(_BY_NUMBER[int(number)], self._included_cells(name, number, options, ranges[:1]), *ranges[1:])
        return call(_BY_NUMBER[int(number) % 100], self._included_cells(name, number, options, ranges))

    def _included_cells(self, name: str, number: float, options: float, ranges: Iterable[Node]) -> Node:
        parts: list[Node] = []
        for each in (area for node in ranges for area in _areas(node)):
            if isinstance(each, CellRange):
                hidden = self.package.sheet(each.sheet).hidden_rows
                if hidden and number < 100 and options % 2 == 0:
                    hidden = self.package.filtered_rows(each.sheet) if name == "SUBTOTAL" else []
                totals = [total for total in self._subtotals if total.sheet == each.sheet and options < 4]
                parts += _without_hidden_and_totals(each, hidden, totals)
            elif name == "AGGREGATE" and number >= 14:
                parts.append(each)
            else:
                raise MortError(
                    f"{name} needs a plain range to be evaluated without Excel. "
                    "Give it one, or use the ordinary function, such as SUM."
                )
        joined = call("_JOIN", *parts or [SKIPPED], SKIPPED, SKIPPED)  # blanks keep it an array
        return call("_NO_ERRORS", joined) if options % 4 >= 2 else joined


def _without_hidden_and_totals(cells: CellRange, hidden: list[int], totals: list[Formula]) -> list[Node]:
    top, left, bottom, right = cells.box
    gaps = {row: set(range(left, right + 1)) for row in hidden if top <= row <= bottom}
    for each in totals:
        if cells.box.overlaps(each.corner):
            gaps.setdefault(each.row, set()).add(each.column)
    boxes = []
    for row in sorted(gaps):
        boxes += [Box(top, left, row - 1, right)]
        boxes += [Box(row, column, row, column) for column in range(left, right + 1) if column not in gaps[row]]
        top = row + 1
    return [CellRange(cells.sheet, box) for box in [*boxes, Box(top, left, bottom, right)] if box.top <= box.bottom]


def _areas(node: Node) -> list[Node]:
    is_union = isinstance(node, FunctionCall) and node.name == ","
    return (
        [area for each in node.arguments for area in _areas(each)]
        if isinstance(node, FunctionCall) and is_union
        else [node]
    )


def _with_unions(node: FunctionCall) -> Node:
    """Pass a union of ranges, or a range on several sheets, as further arguments or as one column."""
    if not any(isinstance(each, FunctionCall) and each.name == "," for each in node.arguments):
        return node
    signature = SIGNATURES.get(node.name)
    if signature == "r" and node.name not in ("ROW", "COLUMN", "COUNTBLANK"):
        return FunctionCall(node.name, tuple(area for each in node.arguments for area in _areas(each)))
    if signature in ("rn", "nrn", "nr"):
        joined = (each if len(_areas(each)) == 1 else call("_JOIN", *_areas(each)) for each in node.arguments)
        return FunctionCall(node.name, tuple(joined))
    return node


def _range_operator(operator: str, one: Node, other: Node) -> Node:
    """The range between two references (":"), or their intersection (" ")."""
    if not (isinstance(one, CellRange) and isinstance(other, CellRange) and one.sheet == other.sheet):
        if operator == " ":
            raise MortError("only plain ranges can be intersected without Excel. Use INDEX.")
        if any(isinstance(each, FunctionCall) and each.name == "XLOOKUP" for each in (one, other)):
            raise MortError("a range cannot end in XLOOKUP without Excel. Use INDEX and MATCH.")
        return call(":", one, other)
    first, last = (min, max) if operator == ":" else (max, min)
    box = Box(*map(first, one.box[:2], other.box[:2]), *map(last, one.box[2:], other.box[2:]))
    return CellRange(one.sheet, box) if box.top <= box.bottom and box.left <= box.right else Literal("#NULL!")


def _index(name: str, source: Node, *places: Node) -> Node:
    areas = _areas(source)
    if len(areas) > 1 or len(places) > 2:
        return call(name, call("CHOOSE", places[2] if len(places) > 2 else 1, *areas), *places[:2])
    if len(places) == 1 and isinstance(source, CellRange) and min(source.box.size) > 1:
        return Literal("#REF!")
    return call(name, source, *places)


def _lookup(name: str, wanted: Node, source: Node, *rest: Node) -> Node:
    """The engine takes text for a number when it looks for the nearest, and finds nothing in an unsorted range."""
    given = rest if name == "MATCH" else rest[1:]
    mode = given[0] if given else Literal("1")
    column = () if name == "MATCH" else rest[:1]
    exact = call(name, wanted, source, *column, 0)
    way = (mode,) if name == "MATCH" else column
    quick = call(name, wanted, source, *column, call("SIGN", mode) if name == "MATCH" else 1)
    found = call("INDEX", source, quick) if name == "MATCH" else call(name, wanted, source, 1, 1)
    is_sound = call("*", call("ISNUMBER", wanted), call("ISNUMBER", found))
    careful = call(f"_{name}", wanted, source, *way)
    # Each level of nested lookups would otherwise be several times as long as the one inside it.
    nearest = call("IF", is_sound, quick, careful) if _node_count(careful) < _LONGEST_REPEATED else careful
    if (number := literal_number(mode)) is None:
        return call("IF", mode, nearest, exact)
    return nearest if number else exact


def _node_count(node: Node) -> int:
    return 1 + sum(map(_node_count, node.arguments)) if isinstance(node, FunctionCall) else 1


def _modern_lookup(name: str, wanted: Node, source: Node, *rest: Node) -> Node:
    """The engine finds the nearest value only in a sorted range."""
    start = 2 if name == "XLOOKUP" else 0
    mode, direction = _with_defaults((*rest, *[SKIPPED] * 4)[start : start + 2], [Literal("0"), Literal("1")])
    found = call(name, wanted, source, *rest)
    if literal_number(mode) not in (0, 2):
        nearest = call(f"_{name}", wanted, source, mode, direction, *rest[:start])
        is_nearest = call("=", call("ABS", mode), 1)
        found = call("IF", is_nearest, nearest, found) if literal_number(mode) is None else nearest
    is_binary = direction in (Literal("2"), call("-", 2))
    return call("_WARNED", quoted(name), found, source, direction) if is_binary else found


def _nested_ifs(name: str, *given: Node) -> Node:
    """IFS and SWITCH as nested IFs, which the engine applies to arrays."""
    pairs = given[1:] if name == "SWITCH" else given
    tests = [call("=", given[0], each) if name == "SWITCH" else each for each in pairs[:-1:2]]
    last: Node = pairs[-1] if len(pairs) % 2 else _MISSING
    return reduce(lambda rest, pair: call("IF", *pair, rest), list(zip(tests, pairs[1::2], strict=True))[::-1], last)


def _regression(name: str, known: Node, *rest: Node) -> Node:
    """Fill in the skipped arguments of LINEST, LOGEST, TREND and GROWTH."""
    counting = call("SEQUENCE", call("ROWS", known), call("COLUMNS", known))
    along = counting if not rest or rest[0] == SKIPPED else rest[0]
    defaults = [along, _TRUE, Literal("FALSE")] if name.endswith("EST") else [along, along, _TRUE]
    return call(name, known, *_with_defaults(rest, defaults))


def _with_defaults(given: tuple[Node, ...], defaults: list[Node]) -> list[Node]:
    return [defaults[place] if each == SKIPPED and place < len(defaults) else each for place, each in enumerate(given)]


def _sequence(name: str, *given: Node) -> FunctionCall:
    height, width, *rest = _with_defaults((*given, SKIPPED, SKIPPED)[: max(len(given), 2)], [Literal("1")] * 4)
    return call(name, call("_ROWS", height, width), width, *rest)


def own_draw(name: str, given: tuple[Node, ...], drawn: Node, occurrence: int) -> Node:
    """The engine would repeat a cell's one random number throughout its formula, and in each row of a data table."""
    limits: list[Node] = [Literal("0"), Literal("1"), Literal("FALSE")]
    if name == "RANDBETWEEN":
        limits = [*(*given, SKIPPED, SKIPPED)[:2], _TRUE]
    elif name == "RANDARRAY":
        limits = _with_defaults((*given[2:], SKIPPED, SKIPPED, SKIPPED)[:3], limits)
    return call("_DRAW", occurrence, call("RAND"), drawn, *limits)


def _count(name: str, *given: Node) -> Node:
    """The engine passes on the error of COUNT(MATCH(...)), which should count as none."""
    areas = (area for each in given for area in _areas(each))
    kept = (each for each in areas if not (isinstance(each, Literal) and each.text.startswith("#")))
    counted = [each if isinstance(each, CellRange | Literal) else call("_NO_ERRORS", each) for each in kept]
    return call(name, *counted) if counted or not given else Literal("0")


def _with_step(name: str, *given: Node) -> Node:
    """A step that is left out is 1, but one from a blank cell is 0."""
    return call(name, *(call("_NUMBER", e) if place == 1 and e != SKIPPED else e for place, e in enumerate(given)))


def _truncated(name: str, *given: Node) -> Node:
    whole = _WHOLE_ARGUMENTS[name]
    return call(name, *(call("TRUNC", each) if place in whole else each for place, each in enumerate(given)))


def _as_texts(name: str, *given: Node) -> Node:
    start = 2 if name == "TEXTJOIN" else 0
    areas = (area for each in given[start:] for area in _areas(each))
    return call(name, *given[:start], *(call("_ARRAY", call("_TEXT", each)) for each in areas))


_RULES: dict[str, Callable[..., Node]] = {
    **dict.fromkeys([":", " "], _range_operator),
    **dict.fromkeys(["MATCH", "VLOOKUP", "HLOOKUP"], _lookup),
    **dict.fromkeys(CONDITIONAL_TOTALS, conditional_total),
    **dict.fromkeys(_WHOLE_ARGUMENTS, _truncated),
    **dict.fromkeys(["IFS", "SWITCH"], _nested_ifs),
    **dict.fromkeys(["LINEST", "LOGEST", "TREND", "GROWTH"], _regression),
    **dict.fromkeys(["CONCAT", "TEXTJOIN"], _as_texts),
    **dict.fromkeys(["ROWS", "COLUMNS"], measure_reference),
    **dict.fromkeys(["XLOOKUP", "XMATCH"], _modern_lookup),
    **dict.fromkeys(["FLOOR.MATH", "FLOOR.PRECISE", "CEILING.MATH", "CEILING.PRECISE", "ISO.CEILING"], _with_step),
    "COUNT": _count,
    "INDEX": _index,
    "SEARCH": lambda name, sought, text, *start: call(name, call("LOWER", sought), call("LOWER", text), *start),
    "SEQUENCE": _sequence,
    "RANDARRAY": lambda name, *given: call(name, *_sequence(name, *given[:2]).arguments, *given[2:]),
    "LOG": lambda name, *given: call("LOG10" if len(given) == 1 else name, *given),
    "AREAS": lambda _, areas: Literal(str(len(_areas(areas)))),
    "IRR": lambda name, flows, *guess: call(name, call("_NUMBERS", flows), *guess),
    # Excel takes a blank for a day in January 1900.
    "EOMONTH": lambda name, day, months: call(name, call("_FIRST_DAY_OR_LATER", day), months),
    "INDIRECT": lambda _, *given: FunctionCall("_AT", (call("_ADDRESS", *given),), Shape.RANGE),
    "TEXT": lambda name, value, code: (
        call("_TEXT", value) if code == quoted("General") else call(name, value, call("_FORMAT", code))
    ),
    "SUMPRODUCT": lambda name, *given: (
        call("SUM", call("_ARRAY", *given))
        if len(given) == 1 and isinstance(given[0], FunctionCall)
        else call(name, *given)
    ),
}
