"""Evaluating a workbook's formulas with formualizer, on a copy that is prepared for it."""

import copy
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import formualizer

from xlmort.core.errors import MortError
from xlmort.sheets.cells import FAILED, Argument, Caller, Cell, CellError, Failure, Rows
from xlmort.sheets.headless.addresses import COLUMNS, ROWS, Area, Box, box_of, letters, on_sheet, split_sheet
from xlmort.sheets.headless.lifting import EACH, Elementwise
from xlmort.sheets.headless.package import Package, to_xml, zipped
from xlmort.sheets.headless.rewriting import FILL, SKIPPED, Rewriter
from xlmort.sheets.headless.worksheet import MAIN, Formula, Worksheet
from xlmort.sheets.registry import functions
from xlmort.sheets.session import Outcome, Session

_CODES = {"Na": "#N/A", "Div": "#DIV/0!", "Name": "#NAME?", "Ref": "#REF!", "Num": "#NUM!", "Null": "#NULL!"}
_CODES |= {"Value": "#VALUE!", "Calc": "#CALC!", "Spill": "#SPILL!", "Circ": "#CIRC!"}
_KINDS = {code: kind for kind, code in _CODES.items()}
_UNEVALUATED = {
    "#SPILL!": "its result cannot spill, since other cells are in the way. Clear the cells below and to the right.",
    "#CIRC!": "is part of a circular reference, or depends on one. Break the circle.",
    "#ERROR!": "the formula cannot be evaluated without Excel. Write it more simply.",
}


class Computed(NamedTuple):
    box: Box
    rows: Rows


class Evaluation:
    """`formulas` are by sheet. The cells that they filled before must already be empty."""

    def __init__(self, package: Package, formulas: dict[str, list[Formula]], session: Session, folder: Path) -> None:
        self.formulas, self.session = formulas, session
        self.rewriter = Rewriter(package)
        self.texts: dict[tuple[str, str], str] = {}
        self.refused: dict[tuple[str, str], str] = {}
        self.single: set[tuple[str, str]] = set()
        self.outcomes: dict[int, Outcome] = {}
        self.listed: list[Failure] = []
        self.caller = Caller(folder, package.date1904, lambda: self.listed)
        self.engine = self._load(package)
        self._evaluate()

    def _load(self, package: Package) -> formualizer.Workbook:
        parts = package.current_parts()
        for name, formulas in self.formulas.items():
            sheet = Worksheet(name, parts[package.paths[name]])
            for formula in formulas:
                sheet.write_formula(formula, self._rewritten(name, formula))
                # What a data table last showed is stale, and must not be read as if it were fresh.
                for row, column in formula.box.cells() if formula.kind == "data table" else ():
                    sheet.put(row, column, CellError("#N/A"))
            parts[package.paths[name]] = sheet.to_bytes()
        # Names are written out, so only the plain ones stay, for INDIRECT.
        workbook = copy.deepcopy(package.workbook)
        for names in workbook.iterfind(f"{MAIN}definedNames"):
            names[:] = [each for each in names if _is_plain_range(each.text or "")]
        parts[package.main] = to_xml(workbook)
        config = formualizer.EvaluationConfig()
        config.enable_parallel = False
        config.cycle_detection = "runtime"
        config.date_system = "1904" if package.date1904 else "1900"
        try:
            engine = formualizer.Workbook.from_bytes(
                zipped(parts, False), config=formualizer.WorkbookConfig(eval_config=config)
            )
        except Exception as error:  # the engine has no exception of its own for this
            raise MortError(f"cannot be loaded ({error}). Open it in Excel and save it again.") from None
        engine.set_temporal_egress("serial")
        for name in functions():
            engine.register_function(name, self._call)
        engine.register_function(FILL, _filled)
        engine.register_function(EACH, Elementwise(config.date_system))
        return engine

    def _rewritten(self, sheet: str, formula: Formula) -> str:
        key = (sheet, formula.address)
        try:
            if formula.kind == "data table":
                raise MortError(
                    "a data table cannot be evaluated without Excel. Give the MORT_ function ranges instead."
                )
            self.texts[key], may_spill = self.rewriter.rewrite(sheet, formula)
        except MortError as error:
            self.refused[key] = str(error)
            return "#N/A" if formula.kind == "data table" else "#NAME?"
        if not may_spill:
            self.single.add(key)
        return self.texts[key]

    def _call(self, number: float, *values: Any) -> Any:
        site = self.rewriter.sites[int(number)]
        arguments = [Argument(_rows(value), origin) for value, origin in zip(values, site.origins, strict=True)]
        outcome = self.session.call(site.function, arguments, self.caller)
        # A call that reads a spill may first be made with blanks, so only its last outcome counts.
        self.outcomes[int(number)] = outcome._replace(rows=[])
        rows = [[_for_engine(cell) for cell in row] for row in outcome.rows]
        return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows

    def _all(self) -> Iterator[tuple[str, Formula]]:
        return ((sheet, formula) for sheet, formulas in self.formulas.items() for formula in formulas)

    def _evaluate(self) -> None:
        self._run()
        for sheet, formula in self._all():
            if (sheet, formula.address) in self.single:
                box, rows = self.computed(sheet, formula)
                if not box.is_single or rows[0][0] == CellError("#SPILL!"):
                    reason = "gives several values where one is wanted. Make it an array formula, or use INDEX."
                    self.refused[sheet, formula.address] = reason
                    self.engine.set_formula(sheet, formula.row, formula.column, "=#VALUE!")
        self._run()
        # MORT_ERRORS depends on every other cell, without referring to any.
        reporters = [site for site in self.rewriter.sites if site.function.reports_failures]
        for _ in range(3):
            if not reporters or (failures := self.failures()) == self.listed:
                break
            self.listed = failures
            for _, sheet, formula, _ in reporters:
                if text := self.texts.get((sheet, formula.address)):
                    self.engine.set_formula(sheet, formula.row, formula.column, f"={text}")
            self._run()

    def _run(self) -> None:
        try:
            self.engine.evaluate_all()
        except formualizer.ExcelEvaluationError as error:
            raise MortError(f"cannot be evaluated ({error}). Look for an unusual formula.") from None

    def computed(self, sheet: str, formula: Formula) -> Computed:
        box = Box(formula.row, formula.column, formula.row, formula.column)
        spill = self.engine.inspect_cell(on_sheet(sheet, box), include_values=False).cell.spill
        if formula.kind == "data table" or (formula.kind == "legacy" and not spill):
            value = _cell(self.engine.get_value(sheet, formula.row, formula.column))
            return Computed(
                formula.box, _filled([[value]], formula.box.bottom - box.top + 1, formula.box.right - box.left + 1)
            )
        box = (box_of(split_sheet(spill.extent)[1]) if spill and spill.extent else None) or box
        columns = range(box.left, box.right + 1)
        rows = [
            [_cell(self.engine.get_value(sheet, row, column)) for column in columns]
            for row in range(box.top, box.bottom + 1)
        ]
        return Computed(box, [[0.0 if cell is None else cell for cell in row] for row in rows])

    def values_in(self, area: Area) -> Rows:
        """A range's values. Whole columns and rows end with the sheet's last cell."""
        sheet, box = area
        if box.bottom == ROWS or box.right == COLUMNS:
            whole = f"{letters(box.left)}:{letters(box.right)}" if box.bottom == ROWS else f"{box.top}:{box.bottom}"
            used = self.engine.range_page(on_sheet(sheet, whole), limit=1).resolved
            end = box_of(split_sheet(used)[1]) if used else None
            box = box._replace(bottom=end.bottom, right=end.right) if end else Box(*box[:2], *box[:2])
        rows, columns = range(box.top, box.bottom + 1), range(box.left, box.right + 1)
        return [[_cell(self.engine.get_value(sheet, row, column)) for column in columns] for row in rows]

    def values_of(self, text: str, scope: str) -> Rows:
        """What a formula that is in no cell gives, such as that of a name."""
        formula, sheet = Formula(1, 1, text, "dynamic", Box(1, 1, 1, 1)), f"xlmort {len(self.engine.sheet_names)}"
        self.engine.add_sheet(sheet)
        self.engine.set_formula(sheet, 1, 1, f"={self.rewriter.rewrite(scope, formula)[0]}")
        self._run()
        return self.computed(sheet, formula).rows

    def failures(self) -> list[Failure]:
        """One for each cell that is left with an error of ours or could not be evaluated, first causes first."""
        failed: dict[tuple[str, str], list[Failure]] = {}
        for number, (_, reason, passed_on) in self.outcomes.items():
            function, sheet, formula, _ = self.rewriter.sites[number]
            if reason:
                failure = Failure(f"{sheet}!{formula.address}", function.name, reason, passed_on)
                failed.setdefault((sheet, formula.address), []).append(failure)
        failures = []
        for sheet, formula in self._all():
            key, first = (sheet, formula.address), _cell(self.engine.get_value(sheet, formula.row, formula.column))
            if reason := self.refused.get(key) or _UNEVALUATED.get(first.code if isinstance(first, CellError) else ""):
                failures.append(Failure("!".join(key), "", reason))
            elif key in failed and any(
                _shows_failure(cell) for row in self.computed(sheet, formula).rows for cell in row
            ):
                failures.append(min(failed[key], key=lambda failure: failure.passed_on))
        return sorted(failures, key=lambda failure: failure.passed_on)


def _shows_failure(cell: Cell) -> bool:
    return isinstance(cell, CellError) or (isinstance(cell, str) and FAILED in cell)


def _is_plain_range(definition: str) -> bool:
    sheet, area = split_sheet(definition)
    return bool(sheet and "[" not in sheet and area.startswith("$") and box_of(area))


def _cell(value: Any) -> Cell:
    if isinstance(value, dict):
        return CellError(_CODES.get(value.get("kind", ""), "#ERROR!"))
    if type(value) is int:
        return float(value)
    if type(value) is float and not math.isfinite(value):
        return CellError("#NUM!")
    return None if value == SKIPPED else value


def _rows(value: Any) -> Rows:
    rows = value if isinstance(value, list) else [[value]]
    return [row if set(map(type, row)) == {float} else [_cell(cell) for cell in row] for row in rows if row] or [[None]]


def _for_engine(cell: Cell) -> Any:
    return {"type": "Error", "kind": _KINDS.get(cell.code, "Value")} if isinstance(cell, CellError) else cell


def _filled(value: Any, height: float, width: float) -> list[list[Any]]:
    """As Excel fills a legacy array formula's range: one row or column repeats, and the rest is #N/A."""
    rows = value if isinstance(value, list) else [[value]]
    rows = [row * int(width) if len(row) == 1 else row for row in (rows * int(height) if len(rows) == 1 else rows)]
    missing = _for_engine(CellError("#N/A"))
    return [
        [rows[r][c] if r < len(rows) and c < len(rows[r]) else missing for c in range(int(width))]
        for r in range(int(height))
    ]
