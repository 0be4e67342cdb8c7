"""Rewriting MAP, BYROW, BYCOL, SCAN, REDUCE and MAKEARRAY, which the engine lacks, as one kind of loop.

A `Loop` in Python hands out the arguments and keeps the results. The engine evaluates the LAMBDA's formula, so that it
can read cells and call any function. Since the engine can neither loop nor recur, the formula is put in a LAMBDA that
a second calls up to eight times, which a third calls up to eight times, and so on, until the loop is done.
"""

from functools import reduce
from itertools import pairwise

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.parser import CellRange, FunctionCall, Literal, LocalName, Node, Shape, call, quoted
from xlmort.sheets.recalc.functions.lambda_helpers import ACCUMULATING

LOOP_FUNCTIONS = ("MAP", "BYROW", "BYCOL", "SCAN", "REDUCE", "MAKEARRAY")

_CALLS, _LEVELS = 8, 7  # 8 ** 7 steps are more than a result may have cells


class LoopRewriter:
    """One call of such a function. `given` are its arguments before the LAMBDA, and `number` tells it from others."""

    def __init__(self, name: str, given: list[Node], number: int) -> None:
        if name in ACCUMULATING:
            given = [Literal(""), *given] if len(given) == 1 else given
        if len(given) != {"MAP": len(given) or 1, "BYROW": 1, "BYCOL": 1}.get(name, 2):
            raise MortError(f"{name} has too many arguments, or too few. Correct the formula.")
        self.name, self.given, self.loop = name, given, LocalName(f"loop_{number}")
        self.bindings: list[Node] = []  # names and values, as LET takes them
        self.arguments = [self._argument(place, source) for place, source in enumerate(given)]

    def _bind(self, suffix: str, value: Node) -> LocalName:
        name = LocalName(f"{self.loop.name}_{suffix}")
        if name not in self.bindings:
            self.bindings += [name, value]
        return name

    def _argument(self, place: int, source: Node) -> Node:
        """What a parameter of the LAMBDA stands for. Part of a range stays a reference, as OFFSET and ROW need."""
        is_accumulator = self.name in ACCUMULATING and place == 0
        sizes = {each.box.size if isinstance(each, CellRange) else None for each in self.given}
        is_aligned = self.name != "MAP" or len(sizes) == 1
        if isinstance(source, CellRange) and is_aligned and not is_accumulator and self.name != "MAKEARRAY":
            row, column = (self._bind(f"axis{axis}", call("_POSITION", self.loop, axis)) for axis in (0, 1))
            return call("INDEX", source, 0 if self.name == "BYCOL" else row, 0 if self.name == "BYROW" else column)
        may_be_several = self.name in ("BYROW", "BYCOL") or (is_accumulator and self.name == "REDUCE")
        value = call("_ARGUMENT", self.loop, place)._replace(shape=Shape.ARRAY if may_be_several else Shape.ONE)
        return self._bind(f"value{place}", value)

    def around(self, body: Node) -> Node:
        """The whole loop, for the LAMBDA's formula with `arguments` in place of its parameters."""
        levels = [LocalName(f"{self.loop.name}_level{level}") for level in range(_LEVELS + 1)]
        steps: list[Node] = [levels[0], call("LAMBDA", call("_KEEP", self.loop, call("LET", *self.bindings, body)))]
        for inner, outer in pairwise(levels):
            calls: list[Node] = [call("_APPLY", inner)] * _CALLS
            steps += [outer, call("LAMBDA", reduce(lambda rest, first: call("IF", first, rest, 0), calls))]
        run = call("LET", *steps, call("_END", self.loop, call("_APPLY", levels[-1])))
        whole = call("IF", call("ISERROR", self.loop), self.loop, run)
        return call("LET", self.loop, call("_LOOP", quoted(self.name), *self.given), whole)


def is_loop_value(node: Node) -> bool:
    """Whether it is a LAMBDA's argument that Excel may pass as a reference, but a loop passes as a value."""
    return isinstance(node, LocalName) and node.name.startswith("loop_")


def is_loop_step(node: Node) -> bool:
    """Whether it is a call of one of the LAMBDAs that drive a loop, which give one truth value."""
    return isinstance(node, FunctionCall) and node.name == "_APPLY" and is_loop_value(node.arguments[0])
