"""Evaluating a workbook's formulas: each gets a fresh result, or an error and a reason."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

from xlmort.core.errors import MortError, shorten
from xlmort.sheets.recalc.engine.circles import CIRCULAR, circle_reasons, settle
from xlmort.sheets.recalc.engine.data_tables import trials
from xlmort.sheets.recalc.engine.dependents import Dependents
from xlmort.sheets.recalc.engine.engine import BLOCKED, MOST_SPILLED, Engine
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, Area, Box, box_of, split_sheet
from xlmort.sheets.recalc.formula.values import UNEVALUATED, Grid, as_rows, from_rows
from xlmort.sheets.recalc.rewrite.names import NameResolver
from xlmort.sheets.recalc.rewrite.workbook_formulas import RewrittenFormulas, SpillLayout, rewrite_formulas
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.cells import FAILED, Caller, Cell, CellError, CellWarning, ExternalInputs, Failure, Rows
from xlmort.sheets.worksheet.output import MOST_CELLS
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session
from xlmort.sheets.worksheet.workbook_warnings import each_cause_once, unquoted_dates

NOT_FRESH = CellError("#VALUE!")

_REASONS = {
    "#CIRC!": CIRCULAR,
    UNEVALUATED: "the formula cannot be evaluated without Excel. Write it more simply.",
}
_LINKED = (
    "uses the values that were saved with its link to {}, which is not opened. "
    "If that workbook has changed, update the link in Excel and save."
)
_MOST_LAYOUTS = 8

Rewritings = dict[str, RewrittenFormulas]  # by the layout of the spills that each assumes


@dataclass
class _Lists:
    """What MORT_ERRORS and MORT_WARNINGS show."""

    failures: list[Failure] = field(default_factory=list)
    warnings: list[CellWarning] = field(default_factory=list)


class FormulaResult(NamedTuple):
    """The cells that a formula fills, and their values."""

    box: Box
    rows: Rows


class Evaluation:
    """The evaluation of a whole workbook, with its spills and data tables.

    The formulas' stored results must already be cleared. A formula's number is its index in `formulas`.
    """

    def __init__(
        self,
        resolver: NameResolver,
        formulas: Sequence[Formula],
        session: Session,
        folder: Path,
        rewritings: Rewritings,
    ) -> None:
        """`rewritings` holds those that were made before for the same formulas, and takes the new ones."""
        self.formulas, self.session, self.rewritings = formulas, session, rewritings
        # Apart, so that no cycle of references delays the freeing of a large workbook.
        lists = self._lists = _Lists()
        self.caller = Caller(folder, resolver.package.date1904, lambda: lists.failures, lambda: lists.warnings)
        self.layout = SpillLayout({}, {})
        self._dependents: tuple[object, Dependents] | None = None
        for _ in range(_MOST_LAYOUTS):
            self._begin(resolver)
            if repr(self.layout) not in rewritings:
                rewritings[repr(self.layout)] = rewrite_formulas(resolver, formulas, self.layout)
            self.rewritten = rewritings[repr(self.layout)]
            self.engine = self._engine()
            settle(self.engine)
            self._fill_data_tables()
            if (layout := self._layout_of(self.engine)) == self.layout:
                break
            self.layout = layout
        else:
            raise MortError("has spills whose sizes depend on one another without end. Simplify them.")

    def _begin(self, resolver: NameResolver) -> None:
        self.resolver, self._now = resolver, datetime.datetime.now().astimezone()
        self.outdated: dict[str, tuple[Area, str]] = {}  # cells that are no formulas, by label, with the reason
        self._trial_warnings: list[CellWarning] = []  # raised under a data table's trial values
        self._trial_inputs: list[ExternalInputs] = []

    def update(self, resolver: NameResolver, values: Mapping[Area, Cell], outdated: Collection[int]) -> None:
        """Change the values of some cells, and evaluate their dependents and those of the `outdated` formulas.

        `resolver` has the workbook with those values. The steps are those of a fresh evaluation, in the same order.
        """
        self._begin(resolver)
        engine = self.engine
        engine.resolver = resolver
        engine.set_clock(self._now)
        for (sheet, box), value in values.items():
            engine.set_value(sheet, box.top, box.left, value)
        reporters = self.reporters if self._lists.failures or self._lists.warnings else set()
        for number in sorted({*outdated, *engine.tables, *reporters}):
            engine.failed.pop(number, None)
            engine.mark_dirty(number)
        self._lists.failures, self._lists.warnings, engine.tables = [], [], {}
        settle(engine)
        self._fill_data_tables()

    @property
    def failures(self) -> list[Failure]:
        """First causes first, once `find_failures` has listed them."""
        return self._lists.failures

    @property
    def warnings(self) -> list[CellWarning]:
        """The workbook's one list of warnings, once `find_failures` has drawn it up."""
        return self._lists.warnings

    @property
    def reporters(self) -> set[int]:
        """The formulas with MORT_ERRORS or MORT_WARNINGS, which depend on every other cell without referring to any."""
        return {site.formula for site in self.rewritten.sites if functions()[site.function].reports_failures}

    @property
    def used(self) -> ExternalInputs:
        total = ExternalInputs()
        for each in (self.caller.used, *(used for _, used in sorted(self.engine.used.items())), *self._trial_inputs):
            total.files.update(each.files)
            total.seeds.update(each.seeds)
            total.objects_read.update(each.objects_read)
            total.objects_made.update(each.objects_made)
        return total

    def dependents(self) -> Dependents:
        """They are traced anew only if a spill has changed its size, or OFFSET or INDIRECT its range."""
        engine = self.engine
        state = (engine, {n: engine.box(n) for n in engine.results}, {n: set(each) for n, each in engine.read.items()})
        if self._dependents is None or self._dependents[0] != state:
            self._dependents = state, Dependents(engine)
        return self._dependents[1]

    def _engine(self) -> Engine:
        engine = Engine(self.resolver, self.formulas, self.rewritten, self.layout, self.session, self.caller)
        engine.set_clock(self._now)
        return engine

    def _layout_of(self, engine: Engine) -> SpillLayout:
        last_rows, large = dict(self.layout.last_rows), {}
        for number, rows in engine.results.items():
            sheet, box = self.formulas[number].sheet, engine.box(number)
            if box.bottom <= ROWS and box.right <= COLUMNS and not self.formulas[number].name:
                if box.bottom > self.rewritten.cut_at.get(sheet, ROWS):
                    last_rows[sheet] = max(last_rows.get(sheet, 0), box.bottom)
                if len(rows) * len(rows[0]) > MOST_SPILLED:
                    large[sheet, box.top, box.left] = box
        return SpillLayout(last_rows, large)

    def _fill_data_tables(self) -> None:
        tables = {number for number, each in enumerate(self.formulas) if each.kind == "data table"}
        if not tables:
            return
        nested = self.dependents().all_of(sorted(tables))
        for number in sorted(tables - self.engine.refused.keys()):
            try:
                if number in nested:
                    raise MortError(
                        "this data table depends on another data table, which cannot be evaluated without Excel. "
                        "Use --cases instead."
                    )
                self.engine.tables[number] = self._data_table(number)
                self.engine.mark_dirty(number)
            except MortError as error:
                self.engine.refused[number] = str(error)
        if self.engine.tables:
            settle(self.engine)

    def _data_table(self, number: int) -> Grid:
        engine, table = self._engine(), self.formulas[number]
        cells: dict[tuple[int, int], Cell] = {}
        usual = {each.message for each in self._call_warnings(self.engine)}
        for trial, (inputs, results) in enumerate(trials(table), 1):
            for place, source in inputs.items():
                value = self.engine.value(table.sheet, *source)
                engine.set_value(table.sheet, *place, 0.0 if value is None else value)
            engine.trial = (table.row * COLUMNS + table.column) * MOST_CELLS + trial
            settle(engine)
            cells |= {place: engine.value(table.sheet, *source) for place, source in results.items()}
            refused = self._refused(engine)
            stale = {*refused, *Dependents(engine).all_of(refused)}
            shown = {engine.numbers.get((engine.tabs[table.sheet], *source)) for source in results.values()}
            if stale & shown or self._layout_of(engine) != self.layout:
                raise MortError("this data table's formula cannot be evaluated for all its values. Use --cases.")
            raised = (each for each in self._call_warnings(engine) if each.message not in usual)
            self._trial_warnings += [each._replace(cell=table.label) for each in raised]
            self._trial_inputs += [used for n, used in sorted(engine.used.items()) if used != self.engine.used.get(n)]
            if engine.failed and any(shows_failure(cells[place]) for place in results):
                first = min((each for _, each in sorted(engine.failed.items())), key=lambda each: each.passed_on)
                self.engine.failed[number] = first._replace(function="")
        rows, columns = range(table.box.top, table.box.bottom + 1), range(table.box.left, table.box.right + 1)
        return [[from_rows([[cells[row, column]]]) for column in columns] for row in rows]

    def find_failures(self, other_warnings: Sequence[CellWarning] = ()) -> None:
        """Mark the results that depend on a refused formula as stale, and list the failures, first causes first.

        The warnings are gathered too, after `other_warnings`, which arose outside the formulas.
        """
        reporters, lists = self.reporters, self._lists
        for last in (False, False, False, True):
            self._find_stale(reporters)
            failures = sorted(self._failures(), key=lambda failure: failure.passed_on)
            in_cells = (*self._formula_warnings(), *self._call_warnings(self.engine), *self._trial_warnings)
            warnings = [*other_warnings, *each_cause_once(in_cells)]
            are_listed = (failures, warnings) == (lists.failures, lists.warnings)
            lists.failures, lists.warnings = failures, warnings
            if last or not reporters or are_listed:
                break
            for number in reporters:
                self.engine.mark_dirty(number)
            settle(self.engine)

    def _find_stale(self, reporters: set[int]) -> None:
        self.refused, dependents = self._refused(self.engine), self.dependents()
        circular = {number for number, reason in self.refused.items() if reason == CIRCULAR}
        circles = circle_reasons(dependents, circular)
        # The other cells of a circle, and those that depend on it, lead to its first.
        for number in circular & dependents.all_of(circles).keys():
            del self.refused[number]
        self.refused |= circles
        areas = [(label, area) for label, (area, _) in self.outdated.items()]
        self.stale = dependents.all_of(sorted(self.refused), areas, reporters - circular)

    def _call_warnings(self, engine: Engine) -> Iterator[CellWarning]:
        for number, raised in sorted(engine.warnings.items()):
            yield from (CellWarning(self.formulas[number].label, *each) for each in sorted(raised, key=itemgetter(0)))

    def _formula_warnings(self) -> Iterator[CellWarning]:
        """Those that a formula's text gives rise to."""
        for number, files in sorted(self.rewritten.links.items()):
            yield from (
                CellWarning(self.formulas[number].label, "", _LINKED.format(shorten(each, 80))) for each in files
            )
        for number, function in sorted({site.formula: site.function for site in self.rewritten.sites}.items()):
            formula = self.formulas[number]
            yield from (CellWarning(formula.label, function, each) for each in unquoted_dates(formula.text))

    def _refused(self, engine: Engine) -> dict[int, str]:
        refused = dict(engine.refused)
        for number, formula in enumerate(self.formulas):
            first = engine.first_value(number)
            if isinstance(first, CellError) and first.code in _REASONS:
                refused.setdefault(number, _REASONS[first.code])
            elif number in engine.results and not formula.name and self._is_blocked(number, engine):
                refused.setdefault(number, BLOCKED)
        return refused

    def _is_blocked(self, number: int, engine: Engine) -> bool:
        """Excel spills into neither merged cells nor a table."""
        formula, box = self.formulas[number], engine.box(number)
        if box.is_single or formula.kind in ("legacy", "data table"):
            return engine.is_blocked(number)
        tables = [each.box for each in self.resolver.tables.values() if each.sheet == formula.sheet]
        merged = self.resolver.package.sheet(formula.sheet).merged
        return engine.is_blocked(number) or any(map(box.overlaps, merged + tables))

    def _failures(self) -> Iterator[Failure]:
        yield from (Failure(label, "", reason) for label, (_, reason) in self.outdated.items())
        for number in sorted({*self.refused, *self.stale, *self.engine.failed}):
            label = self.formulas[number].label
            if reason := self.refused.get(number):
                yield Failure(label, "", reason)
            elif cause := self.stale.get(number):
                yield Failure(label, "", f"depends on {cause}, which could not be evaluated. Correct that first.", True)
            elif any(shows_failure(cell) for row in self.result_of(number).rows for cell in row):
                yield Failure(label, *self.engine.failed[number])

    def result_of(self, number: int) -> FormulaResult:
        formula, box = self.formulas[number], self.engine.box(number)
        if number in self.refused or number in self.stale:
            if self.refused.get(number) == BLOCKED:
                return FormulaResult(formula.corner, [[CellError("#SPILL!")]])
            box = _within_limit(formula) if box.is_single else box
            return FormulaResult(box, [[NOT_FRESH] * box.size[1]] * box.size[0])
        if number in self.engine.results:
            return FormulaResult(box, as_rows(self.engine.results[number]))
        value = self.engine.first_value(number)
        return FormulaResult(box, [[0.0 if value is None else value]])

    def values_in(self, area: Area) -> Rows:
        """A range's values. Whole columns and rows end with their last cell."""
        sheet, box = area
        if box.size[0] == ROWS or box.size[1] == COLUMNS:
            used = self.engine.workbook.range_page(f"{self.engine.tabs[sheet]}!{box.brief}", limit=1).resolved
            end = box_of(split_sheet(used)[1]) if used else None
            box = box._replace(bottom=end.bottom, right=end.right) if end else Box(*box[:2], *box[:2])
        if box.cell_count > MOST_CELLS:
            raise MortError(f"has more than {MOST_CELLS:,} cells. Give a smaller range.")
        rows = [list(row) for row in self.engine.values(Area(sheet, box))]
        on_sheet = (
            n for n in {*self.refused, *self.stale} if self.formulas[n].sheet == sheet and not self.formulas[n].name
        )
        failed = [self.result_of(number).box for number in on_sheet]
        for each in failed + [cells.box for cells, _ in self.outdated.values() if cells.sheet == sheet]:
            for row, column in each.within(box).cells():
                rows[row - box.top][column - box.left] = NOT_FRESH
        return rows


def _within_limit(formula: Formula) -> Box:
    return formula.box if formula.box.cell_count <= MOST_CELLS else formula.corner


def shows_failure(cell: Cell) -> bool:
    return isinstance(cell, CellError) or (isinstance(cell, str) and FAILED in cell)
