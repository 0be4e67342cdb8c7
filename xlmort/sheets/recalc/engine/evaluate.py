"""Evaluating a workbook's formulas: each gets a fresh result, or an error and a reason."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from xlmort.core.errors import MortError
from xlmort.sheets.recalc.engine.data_tables import trials
from xlmort.sheets.recalc.engine.engine import BLOCKED, MOST_SPILLED, Engine
from xlmort.sheets.recalc.engine.failed_precedents import dependent_formulas
from xlmort.sheets.recalc.formula.addresses import COLUMNS, ROWS, SHEET, Area, Box, box_of, split_sheet
from xlmort.sheets.recalc.formula.values import UNEVALUATED, Grid, as_rows, from_rows
from xlmort.sheets.recalc.rewrite.names import NameResolver
from xlmort.sheets.recalc.rewrite.workbook_formulas import SpillLayout, rewrite_formulas
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.cells import FAILED, Caller, Cell, CellError, CellWarning, Failure, Rows
from xlmort.sheets.worksheet.output import MOST_CELLS
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session
from xlmort.sheets.worksheet.workbook_warnings import each_cause_once, unquoted_dates

NOT_FRESH = CellError("#VALUE!")

_REASONS = {
    "#CIRC!": "is part of a circular reference, or depends on one. Break the circle; iteration is left to Excel.",
    UNEVALUATED: "the formula cannot be evaluated without Excel. Write it more simply.",
}
_MOST_LAYOUTS = 8


class FormulaResult(NamedTuple):
    """The cells that a formula fills, and their values."""

    box: Box
    rows: Rows


class Evaluation:
    """The evaluation of a whole workbook, with its spills and data tables.

    The formulas' stored results must already be cleared. A formula's number is its index in `formulas`.
    """

    def __init__(self, package: Package, formulas: Sequence[Formula], session: Session, folder: Path) -> None:
        self.formulas, self.session, self.resolver = formulas, session, NameResolver(package, formulas)
        self.listed_failures: list[Failure] = []
        self.warnings: list[CellWarning] = []
        self._trial_warnings: list[CellWarning] = []  # raised under a data table's trial values
        self.caller = Caller(folder, package.date1904, lambda: self.listed_failures, lambda: self.warnings)
        self.layout = SpillLayout({}, {})
        self.outdated: dict[str, tuple[Area, str]] = {}  # cells that are no formulas, by label, with the reason
        for _ in range(_MOST_LAYOUTS):
            self.rewritten = rewrite_formulas(self.resolver, formulas, self.layout)
            self.engine = self._engine()
            self.engine.run()
            self._fill_data_tables()
            if (layout := self._layout_of(self.engine)) == self.layout:
                break
            self.layout = layout
        else:
            raise MortError("has spills whose sizes depend on one another without end. Simplify them.")

    def _engine(self) -> Engine:
        return Engine(self.resolver, self.formulas, self.rewritten, self.layout, self.session, self.caller)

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
        tables = {number: each for number, each in enumerate(self.formulas) if each.kind == "data table"}
        nested = dependent_formulas(self.engine, [("", Area(each.sheet, each.box)) for each in tables.values()])
        for number in sorted(tables.keys() - self.engine.refused.keys()):
            try:
                if number in nested:
                    raise MortError("this data table rests on a data table, which needs Excel. Use --cases instead.")
                self.engine.tables[number] = self._data_table(tables[number])
                self.engine.mark_dirty(number)
            except MortError as error:
                self.engine.refused[number] = str(error)
        if tables:
            self.engine.run()

    def _data_table(self, table: Formula) -> Grid:
        engine, sheet = self._engine(), table.sheet
        cells: dict[tuple[int, int], Cell] = {}
        usual = {each.message for each in self._call_warnings(self.engine)}
        for inputs, results in trials(table):
            for place, source in inputs.items():
                value = self.engine.value(sheet, *source)
                engine.workbook.set_value(engine.tabs[sheet], *place, from_rows([[0.0 if value is None else value]]))
            engine.run()
            cells |= {place: engine.value(sheet, *source) for place, source in results.items()}
            refused = self._refused(engine)
            stale = {*refused, *dependent_formulas(engine, self._areas(engine, refused))}
            shown = {engine.numbers.get((engine.tabs[sheet], *source)) for source in results.values()}
            if stale & shown or self._layout_of(engine) != self.layout:
                raise MortError("this data table's formula cannot be evaluated for all its values. Use --cases.")
            raised = (each for each in self._call_warnings(engine) if each.message not in usual)
            self._trial_warnings += [each._replace(cell=table.label) for each in raised]
            if any(_shows_failure(cells[place]) for place in results):
                self.engine.failed |= {-1 - self.formulas.index(table): each for each in engine.failed.values()}
        rows, columns = range(table.box.top, table.box.bottom + 1), range(table.box.left, table.box.right + 1)
        return [[from_rows([[cells[row, column]]]) for column in columns] for row in rows]

    def find_failures(self, other_warnings: Sequence[CellWarning] = ()) -> list[Failure]:
        """Mark the results that depend on a refused formula as stale, and list the failures, first causes first.

        The warnings are gathered too, after `other_warnings`, which arose outside the formulas.
        """
        sites = self.rewritten.sites
        reporters = {site.formula for site in sites if functions()[site.function].reports_failures}
        # MORT_ERRORS and MORT_WARNINGS depend on every other cell, without referring to any.
        for last in (False, False, False, True):
            self.refused = self._refused(self.engine)
            causes = [(label, area) for label, (area, _) in self.outdated.items()]
            self.stale = dependent_formulas(self.engine, causes + self._areas(self.engine, self.refused), reporters)
            failures = sorted(self._failures(), key=lambda failure: failure.passed_on)
            warnings = each_cause_once(
                [*other_warnings, *self._date_warnings(), *self._call_warnings(self.engine), *self._trial_warnings]
            )
            are_listed = (failures, warnings) == (self.listed_failures, self.warnings)
            self.listed_failures, self.warnings = failures, warnings
            if last or not reporters or are_listed:
                break
            for number in reporters:
                self.engine.mark_dirty(number)
            self.engine.run()
        return failures

    def _call_warnings(self, engine: Engine) -> Iterator[CellWarning]:
        raised = [(self.rewritten.sites[site], messages) for site, messages in engine.warnings.items() if messages]
        for site, messages in sorted(raised, key=lambda pair: (pair[0].formula, pair[0].function)):
            yield from (CellWarning(self.formulas[site.formula].label, site.function, each) for each in messages)

    def _date_warnings(self) -> Iterator[CellWarning]:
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

    def _areas(self, engine: Engine, refused: dict[int, str]) -> list[tuple[str, Area]]:
        formulas = ((number, self.formulas[number]) for number in sorted(refused) if not self.formulas[number].name)
        return [
            (formula.label, Area(formula.sheet, box.within(SHEET)))
            for number, formula in formulas
            for box in sorted({engine.box(number), _within_limit(formula)})
        ]

    def _failures(self) -> Iterator[Failure]:
        failed_calls: dict[int, list[Failure]] = {}
        for key, (_, reason, passed_on, _) in sorted(self.engine.failed.items()):
            name, number = self.rewritten.sites[key][:2] if key >= 0 else ("", -1 - key)
            failed_calls.setdefault(number, []).append(
                Failure(self.formulas[number].label, name, reason or "", passed_on)
            )
        yield from (Failure(label, "", reason) for label, (_, reason) in self.outdated.items())
        for number in sorted({*self.refused, *self.stale, *failed_calls}):
            label = self.formulas[number].label
            if reason := self.refused.get(number):
                yield Failure(label, "", reason)
            elif cause := self.stale.get(number):
                yield Failure(label, "", f"depends on {cause}, which could not be evaluated. Correct that first.", True)
            elif any(_shows_failure(cell) for row in self.result_of(number).rows for cell in row):
                yield min(failed_calls[number], key=lambda failure: failure.passed_on)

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


def _shows_failure(cell: Cell) -> bool:
    return isinstance(cell, CellError) or (isinstance(cell, str) and FAILED in cell)
