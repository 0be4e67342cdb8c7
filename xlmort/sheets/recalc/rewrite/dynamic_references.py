"""OFFSET and INDIRECT, whose references are known only during evaluation.

xlmort works out the address, and the engine then reads it. That way xlmort knows which cells each formula depends on.
"""

import re

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, Box, box_of, column_letters
from xlmort.sheets.recalc.formula.parser import SKIPPED, CellRange, FunctionCall, Literal, Node, call, quoted
from xlmort.sheets.recalc.formula.values import Grid, Value, raise_if_error, to_number
from xlmort.sheets.recalc.functions.replacements import register, require
from xlmort.sheets.recalc.xlsx.package import Package

_MEASURES = ("ROW", "COLUMN", "ROWS", "COLUMNS")
_NUMBER = r"(\d+|\[-?\d+\])?"
_R1C1 = re.compile(rf"(?:(R){_NUMBER})?(?:(C){_NUMBER})?", re.IGNORECASE)


def split_address(address: str) -> tuple[str, Box]:
    tab, _, area = address.partition("!")
    box = box_of(area)
    assert box
    return tab, box


def address_of(node: Node, package: Package) -> Node:
    """An expression for the reference's address in the engine's workbook, as text."""
    if isinstance(node, CellRange):
        return quoted(f"{package.engine_names[node.sheet]}!{node.box.brief}")
    if isinstance(node, Literal):
        return node if node.text.startswith("#") else Literal("#VALUE!")
    if isinstance(node, FunctionCall):
        if node.name == "_AT":
            return node.arguments[0]
        if node.name in ("_ARRAY", "IF", "CHOOSE"):
            kept = node.name != "_ARRAY"
            return call(node.name, *node.arguments[:kept], *(address_of(e, package) for e in node.arguments[kept:]))
        if node.name in ("INDEX", "#", ":"):
            return call("_PLACED", address_of(node.arguments[0], package), *(call(each, node) for each in _MEASURES))
    raise MortError("OFFSET cannot start from this expression without Excel. Give it a plain reference, such as A1.")


def has_unseen_reads(name: str, given: tuple[Node, ...]) -> bool:
    """Whether a call may read cells that are in none of its ranges, so that the engine does not know of them."""
    if name in ("SUMIF", "AVERAGEIF"):  # which resize the range that they add up
        return len(given) == 3 and not all(isinstance(each, CellRange) for each in given[::2])
    if name != ":" or all(isinstance(each, CellRange) for each in given):
        return False
    ranges = [each.arguments[0] if isinstance(each, FunctionCall) and each.name == "INDEX" else each for each in given]
    one, other = ranges
    if not (isinstance(one, CellRange) and isinstance(other, CellRange)):
        return True
    return one.box.within(other.box) not in (one.box, other.box)


def measure_reference(name: str, node: Node) -> Node:
    """The first ROW or COLUMN, or the number of ROWS or COLUMNS, without reading the cells where that can be done."""
    if isinstance(node, CellRange):
        return Literal(str(_measures(node.box)[_MEASURES.index(name)]))
    if isinstance(node, FunctionCall) and node.name == "_ARRAY":
        return call("_ARRAY", measure_reference(name, node.arguments[0]))
    if isinstance(node, FunctionCall) and node.name == "_AT":
        return call("_MEASURE", node.arguments[0], _MEASURES.index(name))
    if node == SKIPPED:
        return Literal("#VALUE!")
    is_reference = isinstance(node, FunctionCall) and node.name in ("INDEX", "#", ":")
    return (
        call(name, node) if is_reference or name in ("ROW", "COLUMN") else call("_SIZE", node, int(name == "COLUMNS"))
    )


@register("_SIZE", "an")
def _size(rows: Grid, axis: float) -> float:
    """The engine counts an error as one row, where Excel passes it on, as IFERROR(ROWS(FILTER(...)), 0) expects."""
    size = len(rows), len(rows[0])
    if size == (1, 1):
        raise_if_error(rows[0][0])
    return size[int(axis)]


def _measures(box: Box) -> tuple[int, ...]:
    return box.top, box.left, *box.size


register("_MEASURE", "tn")(lambda address, which: _measures(split_address(address)[1])[int(which)])


@register("_PLACED", "tn")
def _range_address(address: str, top: float, left: float, height: float, width: float) -> str:
    """The address of a range on the same sheet as `address`. A negative size reaches up, or to the left."""
    rows, columns = (
        sorted((int(start), int(start) + int(size) - (1 if size > 0 else -1)))
        for start, size in ((top, height), (left, width))
    )
    require(int(height) and int(width), "#REF!")
    require(min(rows[0], columns[0]) >= 1 and rows[1] <= ROWS and columns[1] <= COLUMNS, "#REF!")
    return f"{address.partition('!')[0]}!{Box(rows[0], columns[0], rows[1], columns[1]).brief}"


@register("_OFFSET", "tnnv")
def _offset(address: str, down: float, across: float, height: Value, width: Value) -> str:
    box = split_address(address)[1]
    size = (kept if given is None else to_number(given) for given, kept in zip((height, width), box.size, strict=True))
    return _range_address(address, box.top + int(down), box.left + int(across), *size)


def from_r1c1(text: str, row: int, column: int) -> str:
    """In A1 notation, as seen from a cell. Anything else, such as a name, stays as it is."""

    def position(written: str | None, current: int) -> int:
        return current if not written else current + int(written[1:-1]) if written[0] == "[" else int(written)

    sheet, mark, area = text.rpartition("!")
    corners = []
    for found in map(_R1C1.fullmatch, area.split(":")):
        if not found or not found[0]:
            return text
        across = column_letters(position(found[4], column)) if found[3] and position(found[4], column) > 0 else ""
        corners.append(across + (str(position(found[2], row)) if found[1] else ""))
    return f"{sheet}{mark}{corners[0]}:{corners[-1]}"
