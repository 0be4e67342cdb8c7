"""Rewriting all of a workbook's formulas for the engine, and giving the reason for any that it cannot evaluate."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import formualizer

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.formula.addresses import Box
from xlmort.sheets.recalc.formula.parser import (
    PRECEDENCE,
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
from xlmort.sheets.recalc.formula.signatures import RETURNS_ITS_ERRORS
from xlmort.sheets.recalc.formula.values import SKIPPED_ARGUMENT
from xlmort.sheets.recalc.functions import (  # noqa: F401  (importing them fills REPLACEMENTS)
    criteria,
    dynamic_arrays,
    financial,
    matrix_statistics,
    rounding_text,
    sort_lookup,
)
from xlmort.sheets.recalc.functions.replacements import REPLACEMENTS
from xlmort.sheets.recalc.functions.vectorised_calls import VECTORISED_FUNCTIONS
from xlmort.sheets.recalc.rewrite.implicit_intersection import ArrayRewriter
from xlmort.sheets.recalc.rewrite.names import FormulaContext, NameResolver
from xlmort.sheets.recalc.rewrite.shared_formulas import (
    FORMULA_MARK,
    CallSite,
    FormulaTemplate,
    site_mark,
    split_rows,
    with_marks,
)
from xlmort.sheets.recalc.xlsx.package import NAMES_SHEET, Package
from xlmort.sheets.recalc.xlsx.precision import PrecisionAsDisplayed
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.output import require_size
from xlmort.sheets.worksheet.registry import functions
from xlmort.sources.cells.grid import Origin

# The engine calls Python through three functions. The first takes the number of a MORT_ call, and the second a
# formula's number and the name of a replaced function or other step. The third says that a formula is being evaluated.
MORT_CALLBACK, STEP_CALLBACK, START_CALLBACK = "XLMORT_CALL", "XLMORT_STEP", "XLMORT_START"
# Calls that may be vectorised refer to this cell, so that changing it has them evaluated again.
TRIGGER_CELL = Box(1, 2, 1, 2)

_MANY_COPIES = 4


class SpillLayout(NamedTuple):
    """The extent of the spills, as the rewriting assumes it. If evaluation shows otherwise, both are done again."""

    last_rows: Mapping[str, int]  # of sheets whose spills reach below their cells
    large: Mapping[tuple[str, int, int], Box]  # spills that are too large for the engine, by their first cell


@dataclass
class RewrittenFormulas:
    """The engine's text of each formula, or the reason for refusing it, by the formula's number."""

    texts: dict[int, str] = field(default_factory=dict)
    refused: dict[int, str] = field(default_factory=dict)
    sites: list[CallSite] = field(default_factory=list)
    cut_at: dict[str, int] = field(default_factory=dict)  # the least row to which a sheet's whole columns were cut
    links: dict[int, list[str]] = field(default_factory=dict)  # the other workbooks whose stored values it uses
    unseen_reads: set[int] = field(default_factory=set)  # formulas that may read cells beyond the ranges that they name


def rewrite_formulas(resolver: NameResolver, formulas: Sequence[Formula], layout: SpillLayout) -> RewrittenFormulas:
    rewriter = _Rewriter(resolver, layout)
    rewritten = rewriter.rewritten
    for number, formula in enumerate(formulas):
        try:
            try:
                rewritten.texts[number] = rewriter.text(number, formula)
            except (formualizer.ParserError, formualizer.TokenizerError, RecursionError, IndexError):
                raise MortError(
                    "the formula cannot be read without Excel. Check it, or write it more simply."
                ) from None
        except MortError as error:
            rewritten.texts[number], rewritten.refused[number] = "#VALUE!", str(error)
    return rewritten


class _Rewriter:
    """Takes each formula through the steps: parse, resolve names, rewrite for arrays, and write as text."""

    def __init__(self, resolver: NameResolver, layout: SpillLayout) -> None:
        self.resolver, self.layout, self.rewritten = resolver, layout, RewrittenFormulas()
        self.package: Package = resolver.package
        self.precision = PrecisionAsDisplayed(self.package)
        self.sites: list[CallSite] = []
        self.templates: dict[tuple[str, str, str], FormulaTemplate | None] = {}
        self.seen: Counter[tuple[str, str, str]] = Counter()

    def text(self, number: int, formula: Formula) -> str:
        """A formula that was copied down a column is rewritten once for all its copies."""
        stem, rows = split_rows(formula.text)
        key, template = (formula.sheet, formula.kind, stem), None
        if formula.kind in ("plain", "dynamic") and formula.box.is_single and not self.precision.is_on:
            self.seen[key] += 1
            if self.seen[key] == _MANY_COPIES:
                self.templates[key] = self._for_copies(formula, stem)
            template = self.templates.get(key)
        if template is None:
            template = self._template(formula, context := FormulaContext(formula))
            if context.links:
                self.rewritten.links[number] = sorted(context.links)
            if context.has_unseen_reads:
                self.rewritten.unseen_reads.add(number)
        text, sites = template.fill(number, len(self.rewritten.sites), rows)
        self.rewritten.sites += sites
        return text

    def _for_copies(self, formula: Formula, stem: str) -> FormulaTemplate | None:
        context = FormulaContext(marked := replace(formula, text=with_marks(stem)))
        try:
            template = self._template(marked, context)
            copy = template.for_any_rows().fill(0, 0, split_rows(formula.text)[1])
            is_alike = copy == self._template(formula, FormulaContext(formula)).fill(0, 0, ())
        except (MortError, IndexError):
            return None
        return (
            template.for_any_rows()
            if is_alike and not (context.depends_on_position or context.has_unseen_reads)
            else None
        )

    def _template(self, formula: Formula, context: FormulaContext) -> FormulaTemplate:
        self.sites = []
        text = self._formula(formula, context)
        if self.sites or '"_READ"' in text or '"_WARNED"' in text:
            text = f"IF({START_CALLBACK}({FORMULA_MARK}),{text})"
        template = FormulaTemplate(text, self.sites)
        formualizer.parse("=" + template.fill(0, 0, ())[0])
        return template

    def _formula(self, formula: Formula, context: FormulaContext) -> str:
        require_size(*formula.box.size)
        if formula.kind == "data table":
            return self._engine_text(call("_RESULT", call("_TABLE")))
        node = self.resolver.resolve(parse(formula.text), context)
        if isinstance(node, FunctionCall) and node.name in ("+", "-") and len(node.arguments) == 2:
            node = node._replace(name=f"_{node.name}")
        ends = [self.layout.last_rows.get(each) or self.package.last_row(each) for each in context.whole_columns]
        array_rewriter = ArrayRewriter(formula, max(ends, default=0) + 1, self.resolver.has_text_dates)
        may_spill = formula.kind != "plain" or context.spills
        node = array_rewriter.rewrite(node, may_spill)
        for sheet in context.whole_columns if array_rewriter.cut_columns else ():
            self.rewritten.cut_at[sheet] = min(
                self.rewritten.cut_at.get(sheet, array_rewriter.last_row), array_rewriter.last_row
            )
        node = node if may_spill else array_rewriter.intersect(node)
        context.depends_on_position |= array_rewriter.has_intersected
        if formula.kind == "legacy":
            node = call("_FILL", node, *formula.box.size)
        if (places := self.precision.places(formula)) is not None:
            node = call("_SHOWN", node, places)
        return self._engine_text(call("_RESULT", node) if may_spill and not _is_one_call(node) else node)

    def _engine_text(self, node: Node, outer_precedence: int = 0) -> str:
        if isinstance(node, CellRange):
            return f"{self.package.engine_names[node.sheet]}!{node.box.brief}"
        if not isinstance(node, FunctionCall):
            return node.name if isinstance(node, LocalName) else node.text
        name, given = node.name, node.arguments
        if name in PRECEDENCE and len(given) == 2:
            precedence = PRECEDENCE[name]
            text = f"{self._engine_text(given[0], precedence)}{name}{self._engine_text(given[1], precedence + 1)}"
            return f"({text})" if precedence < outer_precedence else text
        if name in ("#", "_WHOLE"):
            return self._cells(name, given[0])
        parts = [self._engine_text(each) for each in given]
        if name in ("-", "@", "%"):
            return f"(({parts[0]})%)" if name == "%" else f"({name}({parts[0]}))"
        if name == "_APPLY":
            return f"{parts[0]}({','.join(parts[1:])})"
        if name == "_AT":
            address = f'{STEP_CALLBACK}({FORMULA_MARK},"_READ",{parts[0]})'
            return f"IF(ISERROR({address}),{address},INDIRECT({address}))"
        if name in functions():
            self.sites.append(CallSite(name, 0, [_origin(each) for each in given]))
            trigger = (
                f"{self.package.engine_names[NAMES_SHEET]}!{TRIGGER_CELL}" if name in VECTORISED_FUNCTIONS else "0"
            )
            name, start = MORT_CALLBACK, [site_mark(len(self.sites) - 1), trigger]
        elif name in REPLACEMENTS or name.startswith("_"):
            name, start = STEP_CALLBACK, [FORMULA_MARK, f'"{name}"']
        else:
            return _with_error_as_value(name, f"{name}({','.join(parts)})")
        marked = (f'"{SKIPPED_ARGUMENT}"' if each == SKIPPED else part for each, part in zip(given, parts, strict=True))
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


def _with_error_as_value(name: str, text: str) -> str:
    """TRANSPOSE turns an error that is raised into a value, which ISNA and the like can see."""
    return text if name in RETURNS_ITS_ERRORS else f"TRANSPOSE(TRANSPOSE({text}))"


def _is_one_call(node: Node) -> bool:
    """Whether it is a MORT_ call that can give only one value, and has no call among its arguments."""
    is_mort_call = isinstance(node, FunctionCall) and node.name in functions() and node.shape is Shape.ONE
    return is_mort_call and not any(isinstance(each, FunctionCall) for each in getattr(node, "arguments", ()))


def _origin(node: Node) -> Origin | None:
    cells = node.arguments[0] if isinstance(node, FunctionCall) and node.name == "#" else node
    return Origin(cells.sheet, cells.box.top, cells.box.left) if isinstance(cells, CellRange) else None
