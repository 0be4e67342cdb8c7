"""Parsing a formula into a syntax tree, from the engine's tokens."""

import re
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import formualizer

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box, shift_reference


class Shape(Enum):
    """Whether an expression gives one value or several."""

    ONE = "one value"
    CELL = "one cell, unless an index turns out to be 0"
    RANGE = "a reference that may have several cells"
    ARRAY = "values that may be several"


class Literal(NamedTuple):
    """A constant in a formula."""

    text: str  # a number, a text in its quotation marks, TRUE, an error, or an array in braces


class Reference(NamedTuple):
    """A reference as the user wrote it, before it is resolved."""

    text: str  # as written: cells, a name or a table's columns


class CellRange(NamedTuple):
    """A reference that has been resolved to cells on one sheet."""

    sheet: str
    box: Box


class LocalName(NamedTuple):
    """A variable of LET or LAMBDA."""

    name: str


class FunctionCall(NamedTuple):
    """A call of a function or an operator. "#" is a spill reference, "," a union and " " an intersection."""

    name: str
    arguments: tuple["Node", ...]
    shape: Shape = Shape.ONE


Node = Literal | Reference | CellRange | LocalName | FunctionCall

SKIPPED = Literal("")
COMPARISONS = ("=", "<>", "<", ">", "<=", ">=")
PRECEDENCE = dict.fromkeys(COMPARISONS, 1) | {"&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5, ",": 8, " ": 9, ":": 10}
_PERCENT, _PREFIX = 6, 7
_ON_DELETED_SHEET = re.compile(r'("[^"]*")|#REF!(?:#REF!|[$\w]+(?::[$\w]+)?)')
_UNREADABLE = "the formula cannot be read. Check its brackets and quotation marks."


def call(name: str, *arguments: Node | float) -> FunctionCall:
    return FunctionCall(
        name, tuple(Literal(repr(each)) if isinstance(each, int | float) else each for each in arguments)
    )


def quoted(text: str) -> Literal:
    return Literal('"{}"'.format(text.replace('"', '""')))


def literal_number(node: Node) -> float | None:
    """The value of a numeric or Boolean constant, or None for any other node. A skipped argument is 0."""
    if not isinstance(node, Literal) or node.text.startswith(('"', "#", "{")):
        return None
    return float({"": "0", "FALSE": "0", "TRUE": "1"}.get(node.text.upper(), node.text))


def _tokens(formula: str) -> list[tuple[str, str, str]]:
    if "#REF!" in formula:
        formula = _ON_DELETED_SHEET.sub(lambda found: found[1] or "#REF!", formula)
    try:
        tokens = formualizer.tokenize(f"={formula}")
        return [(token.value, str(token.token_type), str(token.subtype)) for token in tokens if token is not None]
    except formualizer.TokenizerError:
        raise MortError(_UNREADABLE) from None


class _Parser:
    """A precedence-climbing parser. `remaining` is the stack of unread tokens."""

    def __init__(self, formula: str) -> None:
        self.remaining = [("", "End", ""), *reversed([each for each in _tokens(formula) if each[1] != "Whitespace"])]

    def take(self, kind: str) -> bool:
        """Pass over a separator, a closing bracket or the end, if that is next."""
        found = self.remaining[-1][1] == kind and self.remaining[-1][2] != "Open"
        if found:
            self.remaining.pop()
        return found

    def expression(self, above: int = 0) -> Node:
        node = self.operand()
        while True:
            value, kind, _ = self.remaining[-1]
            if kind == "OpPostfix" and (value == "#" or above < _PERCENT):
                node = FunctionCall(self.remaining.pop()[0], (node,))
            elif kind == "OpInfix" and (precedence := PRECEDENCE.get(operator := value.strip() or " ", 0)) > above:
                self.remaining.pop()
                node = FunctionCall(operator, (node, self.expression(precedence)))
            else:
                return node

    def operand(self) -> Node:
        value, kind, subtype = self.remaining.pop()
        if kind == "Operand":
            return Reference(value) if subtype == "Range" else Literal(value)
        if kind == "OpPrefix":
            node = self.expression(_PREFIX)
            return node if value == "+" else FunctionCall(value, (node,))
        if (kind, subtype) == ("Array", "Open"):
            while not self.take("Array"):
                value += self.remaining.pop()[0]
            return Literal(value + "}")
        if (kind, subtype) == ("Paren", "Open"):
            node = self.expression()
            if self.take("Paren"):
                return node
        if (kind, subtype) == ("Func", "Open"):
            arguments = [self.argument()]
            while self.take("Sep"):
                arguments.append(self.argument())
            if self.take("Func"):
                return FunctionCall(value[:-1], () if arguments == [SKIPPED] else tuple(arguments))
        raise MortError(_UNREADABLE)

    def argument(self) -> Node:
        _, kind, subtype = self.remaining[-1]
        return SKIPPED if kind == "Sep" or (kind, subtype) == ("Func", "Close") else self.expression()


@lru_cache(4096)
def parse(formula: str) -> Node:
    parser = _Parser(formula)
    try:
        node = parser.expression()
    except IndexError:
        raise MortError(_UNREADABLE) from None
    if not parser.take("End"):
        raise MortError("the formula cannot be read without Excel. Check it, or write it more simply.")
    return node


_tokens_of_master = lru_cache(256)(_tokens)


def translate_formula(formula: str, down: int, across: int) -> str:
    """The formula as it would read if copied to another cell."""
    try:
        tokens = _tokens_of_master(formula)
    except MortError:
        return formula  # it is reported when it is evaluated
    return "".join(
        shift_reference(value, down, across) if subtype == "Range" else value for value, _, subtype in tokens
    )
