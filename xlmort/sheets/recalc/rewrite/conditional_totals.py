"""Workarounds for COUNTIF, SUMIFS and their like: ranges of different sizes, and unusual criteria."""

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, Box
from xlmort.sheets.recalc.formula.parser import CellRange, Literal, Node, call, literal_number, quoted
from xlmort.sheets.recalc.functions.criteria import are_usual
from xlmort.sheets.recalc.rewrite.dynamic_references import measure_reference

CONDITIONAL_TOTALS = ("COUNTIF", "SUMIF", "AVERAGEIF", "COUNTIFS", "SUMIFS", "AVERAGEIFS", "MAXIFS", "MINIFS")


def conditional_total(name: str, *given: Node) -> Node:
    """Where the sizes differ, SUMIF and AVERAGEIF resize the range that they add up, and the others give #VALUE!."""
    if name in ("SUMIF", "AVERAGEIF"):
        given = _resized(*given)
        totalled, pairs = given[2:] or given[:1], given[:2]
    else:
        totalled, pairs = ((), given) if name.startswith("COUNT") else (given[:1], given[1:])
    if not pairs or len(pairs) % 2:
        raise MortError(f"{name} has too many arguments, or too few. Correct the formula.")
    if len({each.box.size for each in (*totalled, *pairs[::2]) if isinstance(each, CellRange)}) > 1:
        return Literal("#VALUE!")
    size = call("*", measure_reference("ROWS", pairs[0]), measure_reference("COLUMNS", pairs[0]))
    quick, careful = call(name, *given), call(f"_{name.removesuffix('S')}S", *(totalled or [size]), *pairs)
    constants = [_constant(each) for each in pairs[1::2]]
    if None not in constants:
        return quick if are_usual(name, constants) else careful
    return call("IF", call("_ARE_USUAL", quoted(name), *pairs[1::2]), quick, careful)


def _resized(cells: Node, criterion: Node, summed: Node | None = None) -> tuple[Node, ...]:
    if isinstance(cells, CellRange) and isinstance(summed, CellRange):
        top, left, (height, width) = *summed.box[:2], cells.box.size
        summed = summed._replace(box=Box(top, left, min(top + height - 1, ROWS), min(left + width - 1, COLUMNS)))
    return (cells, criterion) if summed is None or summed == Literal("") else (cells, criterion, summed)


def _constant(node: Node) -> str | float | None:
    return node.text[1:-1] if isinstance(node, Literal) and node.text.startswith('"') else literal_number(node)
