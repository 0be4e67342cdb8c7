"""The check: comparing each formula's result with the value that the workbook was saved with."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from xlmort.core.errors import count, shorten
from xlmort.sheets.recalc.engine.dependents import Dependents
from xlmort.sheets.recalc.engine.evaluate import Evaluation, shows_failure
from xlmort.sheets.recalc.formula.addresses import Box, box_of, split_sheet
from xlmort.sheets.recalc.xlsx.calculation import are_data_tables_manual, is_calculated_by_excel
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.recalc.xlsx.worksheet import Formula
from xlmort.sheets.worksheet.cells import Cell, CellError, CellWarning, Failure, describe_cell

TOLERANCE = 1e-9  # times the saved value, or times 1 if that is more

_ACCURACY_OF_RATES = 1e-7  # of IRR and XIRR
_MOST_WARNINGS = 10  # of each kind
_TEXTS = re.compile(r'"[^"]*"')
_VOLATILE = re.compile(r"\b(?:RAND|NOW|TODAY)\(")  # in a rewritten formula, every random function has RAND
_HANDLE = re.compile(r" #[0-9a-f]{12}\b")

Place = tuple[int, int]


@dataclass(frozen=True)
class CheckResult:
    """What a check found. A batch stores it as JSON, so the names of the fields are part of that format."""

    compared: int  # formulas
    passed_over: int
    differing: int  # with those that only follow from a first cause
    differences: list[Sequence[str]]  # the first causes among ordinary formulas: each one's cell, and both values
    mort_differences: list[Sequence[str]]  # likewise among formulas with a MORT_ call
    by_excel: bool  # whether the saved values are Excel's, after a full calculation
    files: dict[str, str | None] = field(default_factory=dict)  # that were read, with each one's SHA-256

    def _groups(self) -> list[tuple[list[Sequence[str]], str, str]]:
        ordinary = (
            "An Excel function gives a different result here without Excel. "
            "Calculate the workbook in Excel, or write the formula in another way."
        )
        if not self.by_excel:
            ordinary = (
                "The workbook was not saved fully calculated by Excel. Calculate and save it in Excel, and check again."
            )
        moved = "A data file or the release of xlmort may have changed since the workbook was saved."
        return [(self.differences, "check", ordinary), (self.mort_differences, "check of MORT_ results", moved)]

    def failures(self) -> list[Failure]:
        """What a check that was asked for reports."""
        if self.passed_over and not self.compared:
            reason = "no formula has a saved value that can be compared. Calculate and save the workbook in Excel."
            return [Failure("workbook", "check", reason)]
        return [
            Failure(cell, title, f"{values} {remedy}")
            for found, title, remedy in self._groups()
            for cell, values in found
        ]

    def warnings(self) -> list[CellWarning]:
        """What a check that was not asked for reports."""
        warnings = []
        for found, title, remedy in self._groups():
            warnings += [CellWarning(cell, title, f"{values} {remedy}") for cell, values in found[:_MOST_WARNINGS]]
            if rest := found[_MOST_WARNINGS:]:
                message = (
                    f"is the first of {count(len(rest), 'more formula')} whose saved value differs. --check lists all."
                )
                warnings.append(CellWarning(rest[0][0], title, message))
        return warnings

    def __str__(self) -> str:
        causes = len(self.differences) + len(self.mort_differences)
        found = f"{self.differing:,} differed, from {count(causes, 'first cause')}" if causes else "none differed"
        rest = (
            f" Passed over {self.passed_over:,}: volatile, not evaluated or saved without a value."
            if self.passed_over
            else ""
        )
        return f"Compared {count(self.compared, 'formula')} with the saved values: {found}.{rest}"


class SavedValues(NamedTuple):
    """What a workbook's formulas showed when it was saved."""

    cells: list[dict[Place, Cell]]  # for each formula; empty if it has none that can be trusted
    by_excel: bool


def saved_values(package: Package, formulas: Sequence[Formula]) -> SavedValues:
    """They must be read before they are cleared."""
    are_tables_old = are_data_tables_manual(package)

    def cells_of(formula: Formula) -> dict[Place, Cell]:
        if formula.kind == "data table" and are_tables_old:
            return {}
        places = package.sheet(formula.sheet).places_in(formula.box)
        try:
            cells: dict[Place, Cell] = {
                place: cell for place in places if (cell := package.stored(formula.sheet, *place)) is not None
            }
        except (ValueError, IndexError):  # a damaged value, which is about to be replaced anyway
            return {}
        # Some programs that sign as Excel save the text "0" for a bare reference to any text.
        return {} if "0" in cells.values() and box_of(split_sheet(formula.text)[1]) else cells

    return SavedValues([cells_of(each) for each in formulas], is_calculated_by_excel(package))


def compare(saved: SavedValues, evaluation: Evaluation, is_asked_for: bool) -> CheckResult:
    """`evaluation` is of the workbook as it was saved, with its failures found."""
    with_mort_call = {site.formula for site in evaluation.rewritten.sites}
    passed_over = _incomparable(saved, evaluation, with_mort_call, is_asked_for)
    compared = [number for number, cells in enumerate(saved.cells) if cells and number not in passed_over]
    differing = {number: found for number in compared if (found := _difference(saved, evaluation, number))}
    causes = _first_causes(evaluation.dependents(), set(differing))
    return CheckResult(
        len(compared),
        len(saved.cells) - len(compared),
        len(differing),
        [differing[number] for number in causes if number not in with_mort_call],
        [differing[number] for number in causes if number in with_mort_call],
        saved.by_excel,
        {str(path): digest for path, digest in evaluation.used.files.items()},
    )


def _incomparable(saved: SavedValues, evaluation: Evaluation, with_mort_call: set[int], is_asked_for: bool) -> set[int]:
    """The formulas whose values are expected to differ, or are reported anyway, and all that depend on them."""
    texts = evaluation.rewritten.texts.items()
    causes = {number for number, text in texts if _VOLATILE.search(text) and _VOLATILE.search(_TEXTS.sub("", text))}
    causes |= evaluation.reporters
    causes |= {n for n, text in texts if n < len(saved.cells) and _is_rough_rate(text, saved.cells[n], evaluation, n)}
    for number, cells in enumerate(saved.cells):
        # An Excel without the add-in saves #NAME?.
        is_uncalculated = number in with_mort_call and CellError("#NAME?") in cells.values()
        if is_uncalculated or (not cells and evaluation.formulas[number].kind == "data table"):
            causes.add(number)
    if not is_asked_for:  # a template's own paths often lead nowhere, since each case sets them
        failed = evaluation.engine.failed
        causes |= {
            n for n in failed if any(shows_failure(cell) for row in evaluation.result_of(n).rows for cell in row)
        }
    return {*causes, *evaluation.dependents().all_of(causes), *evaluation.refused, *evaluation.stale}


def _is_rough_rate(text: str, saved: dict[Place, Cell], evaluation: Evaluation, number: int) -> bool:
    """Whether it solves for a rate, and differs by no more than the accuracy at which Excel stops searching."""
    if not re.search(r'\bIRR\(|"XIRR"', text) or len(saved) != 1:
        return False
    (old,), new = saved.values(), evaluation.engine.first_value(number)
    if not (isinstance(old, float) and isinstance(new, float)):
        return False
    return not is_same(old, new) and abs(new - old) < _ACCURACY_OF_RATES * max(1, abs(old))


def _difference(saved: SavedValues, evaluation: Evaluation, number: int) -> list[str] | None:
    """The first cell of a formula's result that differs, with both values."""
    formula, old = evaluation.formulas[number], saved.cells[number]
    box, rows = evaluation.result_of(number)
    new = dict(zip(box.cells(), (cell for row in rows for cell in row), strict=True))
    for place in old if formula.kind == "plain" else sorted(old.keys() | new.keys()):
        if not is_same(old.get(place), new.get(place)):
            values = f"was saved as {_shown(old.get(place))}, but xlmort gives {_shown(new.get(place))}."
            return [f"{formula.sheet}!{Box(*place, *place)}", values]
    return None


def is_same(saved: Cell, result: Cell) -> bool:
    if isinstance(saved, float) and isinstance(result, float):
        return abs(result - saved) < TOLERANCE * max(1, abs(saved))
    if shows_failure(saved) or shows_failure(result):
        return shows_failure(saved) and shows_failure(result)
    if isinstance(saved, str) and isinstance(result, str):
        # A handle is no figure, and changes with the release. The figures that come from its object are compared.
        return saved == result or bool(_HANDLE.search(saved) and _HANDLE.search(result))
    return saved is result or (saved, result) == (None, "")


def _shown(cell: Cell) -> str:
    if isinstance(cell, str):
        return f'"{cell}"' if len(cell) <= 40 and cell.isprintable() else f'"{shorten(cell)}"'
    return "empty" if cell is None else cell.code if isinstance(cell, CellError) else describe_cell(cell)


def _first_causes(dependents: Dependents, differing: set[int]) -> list[int]:
    """The formulas that differ although none that they read does. If some read one another, the first of them."""

    def followers(number: int) -> Iterator[int]:
        return (each for each in dependents.of_formula(number) if each in differing and each != number)

    following = {each for number in differing for each in followers(number)}
    causes, explained = [], set()
    for number in sorted(differing, key=lambda each: (each in following, each)):
        if number not in explained:
            causes.append(number)
            waiting = [number]
            while waiting:
                explained.add(cause := waiting.pop())
                waiting += (each for each in followers(cause) if each not in explained)
    return sorted(causes)
