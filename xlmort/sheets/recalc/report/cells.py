"""Finding a workbook's inputs and results, with their labels. Defined names help, but are not needed."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from xlmort.core.errors import count
from xlmort.display.markup import Figures
from xlmort.sheets.recalc.engine.evaluate import NOT_FRESH, Evaluation, shows_failure
from xlmort.sheets.recalc.formula.addresses import Area, Box, box_of, split_sheet
from xlmort.sheets.recalc.overrides import parse_setting
from xlmort.sheets.recalc.report.number_formats import NumberFormats, formatted
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sheets.worksheet.cells import Cell, CellError, Failure, describe_cell
from xlmort.sheets.worksheet.handles import hash_in

MOST_ENTRIES = 100  # in each list of inputs or results

_HEADLINES = ("allheadlines", "headlines")  # the defined names of the main results, in order of preference
_MOST_ROWS, _MOST_COLUMNS = 15, 10  # that are shown of a range
_MOST_HEADLINES = 100  # rows
_MOST_RANGES = 1000  # that are searched for typed values
_LARGE_SPILL = 10_000  # cells, which are not indexed one by one
_NEAR = 3  # cells to the left, within which a text is a label


class FailedText(str):
    """What a cell shows if it failed or holds an error value."""


class Entry(NamedTuple):
    """A cell or a range, as the report lists it."""

    place: str
    name: str
    label: str
    rows: list[list[str]]  # its values as the cells show them: all, the first few, or none
    note: str = ""


class Listing(NamedTuple):
    """The first entries of a list, and the number of the others."""

    entries: list[Entry]
    left_out: int


class WorkbookCells:
    """The cells of an evaluated workbook, sorted into those that were typed and those that formulas fill."""

    def __init__(self, package: Package, evaluation: Evaluation) -> None:
        self.package, self.evaluation, self.formats = package, evaluation, NumberFormats(package)
        in_cells = [(number, each) for number, each in enumerate(evaluation.formulas) if not each.name]
        self.results = {number: evaluation.result_of(number) for number, _ in in_cells}
        self.areas = {number: Area(each.sheet, self.results[number].box) for number, each in in_cells}
        self._large = {number: area for number, area in self.areas.items() if area.box.cell_count > _LARGE_SPILL}
        small = ((number, area) for number, area in self.areas.items() if number not in self._large)
        self._filled = {(sheet, *place): number for number, (sheet, box) in small for place in box.cells()}
        self.names: dict[Area, str] = {}
        self.constants: list[tuple[str, str]] = []  # the names that stand for no cell, with their definitions
        self.headline_area: Area | None = None
        for (_, key), element in sorted(package.names().items(), key=lambda each: each[0][1], reverse=True):
            text = (element.text or "").removeprefix("=")
            if key.startswith("_xl") or element.get("hidden") in ("1", "true"):
                continue
            tab, address = split_sheet(text)
            if (sheet := package.sheet_named(tab or "")) and (box := box_of(address)):
                self.names[Area(sheet, box)] = element.get("name", "")
                self.headline_area = Area(sheet, box) if key in _HEADLINES else self.headline_area
            elif "!" not in text and "(" not in text:
                self.constants.insert(0, (element.get("name", ""), text))
        # The report lists failures and warnings itself, so the cells that do so are no results.
        self.reporters = {*evaluation.reporters, *evaluation.dependents().all_of(sorted(evaluation.reporters))}

    def name_of(self, area: Area) -> str:
        return self.names.get(area) or self.names.get(Area(area.sheet, Box(*area.box[:2], *area.box[:2])), "")

    def _formula_at(self, sheet: str, row: int, column: int) -> int | None:
        """The number of the formula that fills a cell."""
        cell = Box(row, column, row, column)
        spills = (number for number, area in self._large.items() if area.sheet == sheet and area.box.overlaps(cell))
        return next(spills, self._filled.get((sheet, row, column)))

    def value(self, sheet: str, row: int, column: int) -> Cell:
        if (number := self._formula_at(sheet, row, column)) is not None:
            box, rows = self.results[number]
            return rows[row - box.top][column - box.left]
        place = Box(row, column, row, column)
        if any(area.sheet == sheet and area.box.overlaps(place) for area, _ in self.evaluation.outdated.values()):
            return NOT_FRESH
        return self.evaluation.engine.value(sheet, row, column)

    def shown(self, sheet: str, row: int, column: int) -> str:
        value = self.value(sheet, row, column)
        text = self.formats.shown(value, sheet, row, column)
        return FailedText(text) if shows_failure(value) else text

    def label(self, area: Area) -> str:
        """The nearest text to the left, or else the text above. Several rows take only the text above."""
        sheet, (row, column, *_) = area
        left = (self.value(sheet, row, each) for each in range(column - 1, max(column - 1 - _NEAR, 0), -1))
        nearby = [next((each for each in left if each not in (None, "")), None)]
        nearby.append(self.value(sheet, row - 1, column) if row > 1 else None)
        in_order = nearby if area.box.top == area.box.bottom else nearby[1:]
        texts = (each for each in in_order if isinstance(each, str) and not (hash_in(each) or shows_failure(each)))
        return next(texts, "")

    def _rows(self, area: Area, most_rows: int = _MOST_ROWS) -> tuple[list[list[str]], str]:
        """The first rows and columns, less blank rows at the end, and a note if there are more."""
        sheet, box = area
        kept = box.within(Box(box.top, box.left, box.top + most_rows - 1, box.left + _MOST_COLUMNS - 1))
        columns = range(kept.left, kept.right + 1)
        rows = [[self.shown(sheet, row, column) for column in columns] for row in range(kept.top, kept.bottom + 1)]
        while len(rows) > 1 and not any(rows[-1]):
            rows.pop()
        return rows, "" if kept == box else f"Only {kept} is shown, of {_size(box).lower()}."

    def _entry(self, area: Area, rows: list[list[str]], note: str) -> Entry:
        return Entry(f"{area.sheet}!{area.box.brief}", self.name_of(area), self.label(area), rows, note)

    def _in_sheet_order(self, areas: Iterable[Area]) -> list[Area]:
        tabs = {sheet: number for number, sheet in enumerate(self.package.paths)}
        return sorted(areas, key=lambda area: (tabs[area.sheet], area.box))

    def headlines(self) -> Entry | None:
        area = self.headline_area
        return self._entry(area, *self._rows(area, _MOST_HEADLINES)) if area else None

    def is_headline(self, area: Area) -> bool:
        headlines = self.headline_area
        return headlines is not None and area.sheet == headlines.sheet and area.box.overlaps(headlines.box)

    def notices(self) -> list[str]:
        """The texts that formulas put above the headlines, such as that the data are still the simulated sample."""
        if not (area := self.headline_area):
            return []
        above = (n for n, (sheet, box) in self.areas.items() if sheet == area.sheet and box.bottom < area.box.top - 1)
        values = (self.results[number].rows[0][0] for number in above if number not in self.reporters)
        return [each for each in values if isinstance(each, str) and " " in each.strip() and not hash_in(each)][:5]

    def other_results(self) -> Listing:
        """The formulas that have a name, and without headlines also those that no other formula reads."""
        dependents, headlines = self.evaluation.dependents(), self.headline_area
        named, unread = [], []
        for number, area in self.areas.items():
            first = self.results[number].rows[0][0]
            if number in self.reporters or (area.box.is_single and (first == "" or hash_in(first))):
                continue
            if self.is_headline(area):
                continue
            if self.name_of(area):
                named.append(area)
            elif not headlines and set(dependents.of_formula(number)) <= self.reporters:
                unread.append(area)
        return _listing(named + _joined_into_columns(unread), lambda area: self._entry(area, *self._rows(area)))

    def value_formulas(self) -> list[tuple[str, str, str]]:
        """The cell, text and first value of each formula in which a MORT_ function gives a figure.

        With headlines, only those that are headlines or that a headline reads. The recipe covers the objects.
        """
        formulas, dependents = self.evaluation.formulas, self.evaluation.dependents()
        calling = {site.formula for site in self.evaluation.rewritten.sites} & self.areas.keys() - self.reporters
        headlines = {number for number, area in self.areas.items() if self.is_headline(area)}
        return [
            (formula.label, f"={formula.text}", self.shown(formula.sheet, formula.row, formula.column))
            for number, formula in enumerate(formulas)
            if number in calling and not hash_in(self.results[number].rows[0][0])
            if not headlines or number in headlines or not headlines.isdisjoint(dependents.of_formula(number))
        ]

    def inputs(self) -> Listing:
        """The typed cells that formulas read: first those with names, then other single cells, then ranges."""
        dependents = self.evaluation.dependents()
        read = {area for area in dependents.areas_read() if area.sheet in self.package.paths}
        named = [area for area in self.names if dependents.of_area(area) and self._is_typed(area, may_be_blank=True)]
        read -= set(named)
        ranges = [area for area in named if not area.box.is_single]
        unnamed = (area for area in self._in_sheet_order(read) if area.box.is_single and not _is_within(area, ranges))
        cells = [area for area in unnamed if self._is_typed(area)]
        others = [*_joined_into_columns(cells), *(area for area in read if not area.box.is_single)]
        largest_first = sorted((a for a in others if not a.box.is_single), key=lambda a: (-a.box.cell_count, a))
        for area in largest_first:
            if len(ranges) < _MOST_RANGES and not _is_within(area, ranges) and self._is_typed(area):
                ranges.append(area)
        singles = [area for area in others if area.box.is_single]
        in_order = [*self._in_sheet_order(named), *singles, *self._in_sheet_order(set(ranges) - set(named))]
        return _listing(in_order, self._input)

    def _is_typed(self, area: Area, may_be_blank: bool = False) -> bool:
        """Whether a range has a typed value near its start. Among formulas, a typed text is only a label."""
        sheet, box = area
        start = box.within(Box(box.top, box.left, box.top + _MOST_ROWS, box.left + _MOST_COLUMNS))
        free = [place for place in start.cells() if self._formula_at(sheet, *place) is None]
        values = (self.evaluation.engine.value(sheet, *place) for place in free)
        if len(free) < start.cell_count:
            return not self.is_headline(area) and any(isinstance(value, float) for value in values)
        return may_be_blank or any(value is not None for value in values)

    def _input(self, area: Area) -> Entry:
        sheet, box = area
        if box.size[0] > _MOST_ROWS or box.size[1] > _MOST_COLUMNS:
            return self._entry(area, [], f"{_size(box)}, not shown.")
        rows, _ = self._rows(area)
        value, text = self.value(sheet, box.top, box.left), rows[0][0]
        is_rounded = box.is_single and isinstance(value, float) and _hides_digits(text, value)
        return self._entry(area, rows, f"Exactly {describe_cell(value)}." if is_rounded else "")

    def settings(self, settings: Mapping[str, Any], saved: Package) -> list[tuple[str, str, str, str]]:
        """Each setting's name, cells, value as it was saved, and value in this run. No digit is rounded away."""

        def described(package: Package, name: str) -> tuple[str, str]:
            found = parse_setting(package, name)
            if not isinstance(found, Area):
                return "", (found.text or "").removeprefix("=")
            texts = []
            for place, _ in zip(found.box.cells(), range(MOST_ENTRIES), strict=False):
                value = package.stored(found.sheet, *place)
                text = self.formats.shown(value, found.sheet, *place)
                texts.append(describe_cell(value) if isinstance(value, float) and _hides_digits(text, value) else text)
            more = " ..." if found.box.cell_count > MOST_ENTRIES else ""
            return f"{found.sheet}!{found.box}", (" | ".join(texts).rstrip(" |") or "blank") + more

        return [(name, *described(saved, name), described(self.package, name)[1]) for name in settings]

    def error_values(self) -> list[Failure]:
        """The formulas that give an error value by Excel's own rules. A recalculation counts none as failed."""
        failed = {failure.cell for failure in self.evaluation.failures}
        errors = {}
        for number, (_, rows) in self.results.items():
            if error := next((cell for row in rows for cell in row if isinstance(cell, CellError)), None):
                errors[number] = error.code
        formulas, dependents = self.evaluation.formulas, self.evaluation.dependents()
        causes = [*errors, *(number for number in self.results if formulas[number].label in failed)]
        following = {each for number in causes for each in dependents.of_formula(number)}
        found = [Failure(formulas[n].label, "", formatted(code), n in following) for n, code in errors.items()]
        return sorted((each for each in found if each.cell not in failed), key=lambda each: each.passed_on)

    def caught_failures(self) -> list[Failure]:
        """The MORT_ calls that failed inside a formula that shows something else, as with IFERROR."""
        failed, formulas = {failure.cell for failure in self.evaluation.failures}, self.evaluation.formulas
        calls = sorted(self.evaluation.engine.failed.items())
        return [Failure(formulas[n].label, *call) for n, call in calls if formulas[n].label not in failed]


def _listing(areas: list[Area], entry: Callable[[Area], Entry]) -> Listing:
    return Listing([entry(area) for area in areas[:MOST_ENTRIES]], max(len(areas) - MOST_ENTRIES, 0))


def _size(box: Box) -> str:
    if box.brief != str(box):
        return "Whole columns or rows"
    return f"{count(box.size[0], 'row')} by {count(box.size[1], 'column')}"


def _is_within(area: Area, others: Iterable[Area]) -> bool:
    return any(sheet == area.sheet and area.box.within(box) == area.box for sheet, box in others)


def _hides_digits(text: str, value: float) -> bool:
    """Whether a number's text stands for another number. A date's does not."""
    if isinstance(text, Figures) and text.count("-") == 2 and text[0] != "-":
        return False
    digits = "".join(letter for letter in text if letter.isdigit() or letter == ".")
    try:
        return abs(float(digits) / 100.0 ** text.count("%") - abs(value)) > 1e-13 * abs(value)
    except ValueError:
        return True


def _joined_into_columns(areas: list[Area]) -> list[Area]:
    """A long run of single cells down a column is data, or one formula copied down, and becomes one range."""
    order = {area: number for number, area in enumerate(areas)}

    def runs() -> Iterator[list[Area]]:
        singles = sorted((area.sheet, area.box.left, area.box.top, area) for area in areas if area.box.is_single)
        for _, run in groupby(enumerate(singles), lambda each: (*each[1][:2], each[1][2] - each[0])):
            yield [single[3] for _, single in run]

    joined = {area: number for area, number in order.items() if not area.box.is_single}
    for run in runs():
        whole = Area(run[0].sheet, Box(*run[0].box[:2], *run[-1].box[2:]))
        joined |= {whole: order[run[0]]} if len(run) > 2 * _MOST_ROWS else {area: order[area] for area in run}
    return sorted(joined, key=joined.__getitem__)
