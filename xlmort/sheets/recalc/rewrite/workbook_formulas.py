"""A workbook's formulas in a form that the engine evaluates correctly, or the reason why it cannot."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import formualizer

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box
from xlmort.sheets.recalc.formula.parser import (
    BINDING,
    SKIPPED,
    CellRange,
    FunctionCall,
    Literal,
    LocalName,
    Node,
    Shape,
    call,
    parse,
)
from xlmort.sheets.recalc.formula.values import LEFT_OUT
from xlmort.sheets.recalc.functions import (
    dynamic_arrays,  # noqa: F401  (they fill OWN)
    financial,  # noqa: F401  (they fill OWN)
    matrix_statistics,  # noqa: F401  (they fill OWN)
    rounding_text,  # noqa: F401  (they fill OWN)
    sort_lookup,  # noqa: F401  (they fill OWN)
)
from xlmort.sheets.recalc.functions.replacements import OWN
from xlmort.sheets.recalc.functions.vectorised_calls import GIVING_ONE_EACH
from xlmort.sheets.recalc.rewrite.implicit_intersection import Lifter
from xlmort.sheets.recalc.rewrite.names import Context, Resolver
from xlmort.sheets.recalc.rewrite.shared_formulas import FORMULA, Pattern, Site, site_mark, split_rows, with_marks
from xlmort.sheets.recalc.xlsx.package import NAMES_SHEET, Package
from xlmort.sheets.recalc.xlsx.precision import Precision
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.output import require_size
from xlmort.sheets.worksheet.registry import functions
from xlmort.sources.cells.grid import Origin

# The engine calls back through these two: with a site's number, and with a formula's number and a name.
OURS, STEP = "XLMORT_CALL", "XLMORT_STEP"
ALARM = Box(1, 2, 1, 2)  # calls that may wait to be made together refer to this cell, so that changing it repeats them

_MANY_COPIES = 4


class Layout(NamedTuple):
    """What the rewriting assumes of results that are not yet known. If they turn out otherwise, it is done again."""

    last_rows: Mapping[str, int]  # of sheets whose spills reach below their cells
    large: Mapping[tuple[str, int, int], Box]  # spills that are too large for the engine, by their first cell


@dataclass
class Rewritten:
    """By each formula's place in the list."""

    texts: dict[int, str] = field(default_factory=dict)
    refused: dict[int, str] = field(default_factory=dict)
    sites: list[Site] = field(default_factory=list)
    cut_at: dict[str, int] = field(default_factory=dict)  # the least row to which a sheet's whole columns were cut


def rewritten(resolver: Resolver, formulas: Sequence[Formula], layout: Layout) -> Rewritten:
    rewriter = _Rewriter(resolver, layout)
    done = rewriter.done
    for number, formula in enumerate(formulas):
        try:
            try:
                done.texts[number] = rewriter.text(number, formula)
            except (formualizer.ParserError, formualizer.TokenizerError, RecursionError, IndexError):
                raise MortError(
                    "the formula cannot be read without Excel. Check it, or write it more simply."
                ) from None
        except MortError as error:
            done.texts[number], done.refused[number] = "#VALUE!", str(error)
    return done


class _Rewriter:
    def __init__(self, resolver: Resolver, layout: Layout) -> None:
        self.resolver, self.layout, self.done = resolver, layout, Rewritten()
        self.package: Package = resolver.package
        self.precision = Precision(self.package)
        self.wary = self.package.has_local_dates()
        self.sites: list[Site] = []
        self.patterns: dict[tuple[str, str, str], Pattern | None] = {}
        self.seen: Counter[tuple[str, str, str]] = Counter()

    def text(self, number: int, formula: Formula) -> str:
        """A formula that was copied down a column is rewritten once for all its copies."""
        stem, rows = split_rows(formula.text)
        key, pattern = (formula.sheet, formula.kind, stem), None
        if formula.kind in ("plain", "dynamic") and formula.box.is_single and not self.precision.is_on:
            self.seen[key] += 1
            if self.seen[key] == _MANY_COPIES:
                self.patterns[key] = self._for_copies(formula, stem)
            pattern = self.patterns.get(key)
        text, sites = (pattern or self._pattern(formula, Context(formula))).filled(number, len(self.done.sites), rows)
        self.done.sites += sites
        return text

    def _for_copies(self, formula: Formula, stem: str) -> Pattern | None:
        context = Context(marked := replace(formula, text=with_marks(stem)))
        try:
            pattern = self._pattern(marked, context)
            copy = pattern.for_any_rows().filled(0, 0, split_rows(formula.text)[1])
            is_alike = copy == self._pattern(formula, Context(formula)).filled(0, 0, ())
        except (MortError, IndexError):
            return None
        return pattern.for_any_rows() if is_alike and not context.is_placed else None

    def _pattern(self, formula: Formula, context: Context) -> Pattern:
        self.sites = []
        pattern = Pattern(self._formula(formula, context), self.sites)
        formualizer.parse("=" + pattern.filled(0, 0, ())[0])
        return pattern

    def _formula(self, formula: Formula, context: Context) -> str:
        require_size(*formula.box.size)
        if formula.kind == "data table":
            return self._written(call("_RESULT", call("_TABLE")))
        node = self.resolver.resolved(parse(formula.text), context)
        if isinstance(node, FunctionCall) and node.name in ("+", "-") and len(node.arguments) == 2:
            node = node._replace(name=f"_{node.name}")
        ends = [self.layout.last_rows.get(each) or self.package.last_row(each) for each in context.whole_columns]
        lifter = Lifter(formula, max(ends, default=0) + 1, self.wary)
        may_spill = formula.kind != "plain" or context.spills
        node = lifter.lifted(node, may_spill)
        for sheet in context.whole_columns if lifter.cut_columns else ():
            self.done.cut_at[sheet] = min(self.done.cut_at.get(sheet, lifter.last_row), lifter.last_row)
        node = node if may_spill else lifter.one(node)
        context.is_placed |= lifter.has_intersected
        if formula.kind == "legacy":
            node = call("_FILL", node, *formula.box.size)
        if (places := self.precision.places(formula)) is not None:
            node = call("_SHOWN", node, places)
        return self._written(call("_RESULT", node) if may_spill and not _is_one_call(node) else node)

    def _written(self, node: Node, binding: int = 0) -> str:
        if isinstance(node, CellRange):
            return f"{self.package.engine_names[node.sheet]}!{node.box.brief}"
        if not isinstance(node, FunctionCall):
            return node.name if isinstance(node, LocalName) else node.text
        name, given = node.name, node.arguments
        if name in BINDING and len(given) == 2:
            own = BINDING[name]
            text = f"{self._written(given[0], own)}{name}{self._written(given[1], own + 1)}"
            return f"({text})" if own < binding else text
        if name in ("#", "_WHOLE"):
            return self._cells(name, given[0])
        parts = [self._written(each) for each in given]
        if name in ("-", "@", "%"):
            return f"(({parts[0]})%)" if name == "%" else f"({name}({parts[0]}))"
        if name == "_APPLY":
            return f"{parts[0]}({','.join(parts[1:])})"
        if name == "_AT":
            address = f'{STEP}({FORMULA},"_READ",{parts[0]})'
            return f"IF(ISERROR({address}),{address},INDIRECT({address}))"
        if name in functions():
            self.sites.append(Site(name, 0, [_origin(each) for each in given]))
            alarm = f"{self.package.engine_names[NAMES_SHEET]}!{ALARM}" if name in GIVING_ONE_EACH else "0"
            name, start = OURS, [site_mark(len(self.sites) - 1), alarm]
        elif name in OWN or name.startswith("_"):
            name, start = STEP, [FORMULA, f'"{name}"']
        else:
            return f"{name}({','.join(parts)})"
        marked = (f'"{LEFT_OUT}"' if each == SKIPPED else part for each, part in zip(given, parts, strict=True))
        return f"{name}({','.join([*start, *marked])})"

    def _cells(self, name: str, cells: Node) -> str:
        if isinstance(cells, Literal):
            return "#REF!"
        if not isinstance(cells, CellRange) or (name == "#" and not cells.box.is_single):
            raise MortError("# must follow one cell, to be evaluated without Excel. Refer to that cell directly.")
        tab = self.package.engine_names[cells.sheet]
        if box := cells.box if name == "_WHOLE" else self.layout.large.get((cells.sheet, *cells.box[:2])):
            return f"{tab}!{box}"
        # The engine gives #REF! for the spill of a formula that has one value.
        return "IF(ISREF({0}#),{0}#,{0})".format(f"{tab}!{cells.box}")


def _is_one_call(node: Node) -> bool:
    """Whether it is a call of ours that can give only one value."""
    is_ours = isinstance(node, FunctionCall) and node.name in functions() and node.shape is Shape.ONE
    return is_ours and not any(isinstance(each, FunctionCall) for each in getattr(node, "arguments", ()))


def _origin(node: Node) -> Origin | None:
    cells = node.arguments[0] if isinstance(node, FunctionCall) and node.name == "#" else node
    return Origin(cells.sheet, cells.box.top, cells.box.left) if isinstance(cells, CellRange) else None
