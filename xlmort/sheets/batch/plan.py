"""Planning a batch: one run for each workbook and case. A fault that would spoil every run is refused here."""

import datetime
import hashlib
import json
import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

from xlmort.core.errors import MortError, error_prefix
from xlmort.sheets.batch.case_values import RegionalFormat
from xlmort.sheets.batch.cases import MOST_CASES, Case, CaseTable, read_cases
from xlmort.sheets.batch.output_names import file_name_key, file_stems
from xlmort.sheets.batch.request import Request
from xlmort.sheets.batch.versions import versions
from xlmort.sheets.recalc.formula.addresses import Area
from xlmort.sheets.recalc.overrides import cells_to_set, parse_setting
from xlmort.sheets.recalc.xlsx.calculation import is_calculated_by_excel
from xlmort.sheets.recalc.xlsx.package import Package
from xlmort.sources.formats.files import File, read_file

_READS_THE_CLOCK = re.compile(rb"(?:TODAY|NOW)\(")
_LISTED_NAME = re.compile(r"(?:'[^']*'|[^,;])+")  # a sheet's name may hold a comma


@dataclass(frozen=True)
class PlannedWorkbook:
    """A workbook of the batch, as it was when the batch was planned."""

    path: Path
    label: str
    sha256: str | None = None
    suffix: str = ".xlsx"
    reads_the_clock: bool = False
    problem: str | None = None  # why none of its cases can be run
    is_to_check: bool = False  # against its saved values


class Run(NamedTuple):
    """One workbook under one case."""

    book: PlannedWorkbook
    name: str
    settings: dict[str, Any]
    output: str  # a file's name
    problem: str | None  # why it cannot be run


class Plan:
    """The workbooks and runs of a request, checked before any work starts."""

    def __init__(self, request: Request) -> None:
        self.request, self.versions = request, versions()
        names = (name.strip() for listed in request.collect for name in _LISTED_NAME.findall(listed))
        self.collect = list(dict.fromkeys(filter(None, names)))
        self.cases_path = Path(request.cases).resolve() if isinstance(request.cases, str | os.PathLike) else None
        self.cases_file = read_file(self.cases_path) if self.cases_path else None
        self.books, table = self._books_and_cases()
        self.has_cases = table is not None
        cases = table.cases if table else [Case("", {})]
        if len(self.books) * len(cases) > MOST_CASES:
            raise MortError(f"the batch has over {MOST_CASES:,} runs. Split it into smaller batches.")
        pairs = list(product(self.books, cases))
        shared = request.settings or {}
        self.runs = [
            Run(
                book,
                case.name or book.label,
                _merge_settings(shared, case),
                stem + book.suffix,
                book.problem or case.problem,
            )
            for (book, case), stem in zip(pairs, file_stems(self._stem(*pair) for pair in pairs), strict=True)
        ]
        self.notes = table.notes if table else []

    def _books_and_cases(self) -> tuple[list[PlannedWorkbook], CaseTable | None]:
        """The workbooks are opened one at a time, since two hundred of them may not fit in memory."""
        opened = lru_cache(1)(_open_workbook)
        listed, table, books = _label_workbooks(self.request.books), None, []
        if self.request.cases is not None:

            @cache
            def is_name(text: str) -> bool:
                with suppress(MortError):
                    parse_setting(first[1], text)
                    return True
                return False

            first = _first_usable(listed, opened)
            with error_prefix(self.cases_file.name if self.cases_file else "cases"):
                source = self.cases_file or self.request.cases
                table = read_cases(
                    source, is_name, self.request.sheet, RegionalFormat(self.request.decimal, self.request.dates)
                )
        for book in listed:
            try:
                file, package = opened(book.path)
                reads_the_clock = any(_READS_THE_CLOCK.search(part) for part in package.parts.values())
                book = PlannedWorkbook(
                    book.path, book.label, file.digest, ".xlsm" if package.has_macros else ".xlsx", reads_the_clock
                )
                book = replace(book, is_to_check=self.request.check or is_calculated_by_excel(package))
                self._check(package, table.columns if table else [])
            except MortError as error:
                book = replace(book, problem=str(error))
            books.append(book)
        if all(book.problem for book in books):
            book = next((book for book in books if book.sha256), books[0])
            raise MortError(f"{book.label}: {book.problem}")
        return books, table

    def _check(self, package: Package, columns: Sequence[str]) -> None:
        for name in self.collect:
            with error_prefix(f"collecting {name}"):
                parse_setting(package, name)
        for name, value in (self.request.settings or {}).items():
            with error_prefix(f"setting {name}"):
                cells_to_set(package, name, value)
        for name in columns:
            with error_prefix(f"the cases' column {name}"):
                _check_column(package, name)
        meanings = {name: parse_setting(package, name) for name in columns}
        for first, second in combinations(columns, 2):
            if _overlap(meanings[first], meanings[second]):
                raise MortError(f"the cases' columns {first} and {second} set the same cell. Keep one.")

    def _stem(self, book: PlannedWorkbook, case: Case) -> str:
        own = book.label.removesuffix(book.path.suffix).replace("/", "-")
        return f"{own}-{case.name}" if case.name and len(self.books) > 1 else case.name or own

    def inputs_of(self, run: Run) -> str:
        """A hash of all that is known of a run before it is done. The files that it reads are known only afterwards."""
        book, today = run.book, datetime.date.today() if run.book.reads_the_clock else None
        inputs = [book.sha256, book.path.parent, [*run.settings.items()], self.request.values, self.collect, today]
        return hashlib.sha256(
            json.dumps([*inputs, self.request.check, self.versions], default=repr).encode()
        ).hexdigest()


def _check_column(package: Package, name: str) -> None:
    try:
        parse_setting(package, name)
    except MortError as error:
        cause = str(error).partition(" Valid:")[0]
        raise MortError(
            f"{cause} Head the column 'case' if it names the runs, or begin its header with # if it is a remark."
        ) from None
    cells_to_set(package, name, None)


def _open_workbook(path: Path) -> tuple[File, Package]:
    file = read_file(path)
    return file, Package(file.data)


def _first_usable(
    books: Sequence[PlannedWorkbook], opened: Callable[[Path], tuple[File, Package]]
) -> tuple[File, Package]:
    for book in books:
        with suppress(MortError):
            return opened(book.path)
    with error_prefix(books[0].label):
        return opened(books[0].path)


def _label_workbooks(paths: Sequence[Path]) -> list[PlannedWorkbook]:
    """Label each workbook by its file name, with as many of its folders as it takes to tell them apart."""
    resolved = [path.resolve() for path in paths]
    for depth in range(1, max(len(path.parts) for path in resolved) + 1):
        labels = ["/".join(path.parts[-depth:]) for path in resolved]
        if len(set(map(file_name_key, labels))) == len(labels):
            return [PlannedWorkbook(path, label) for path, label in zip(resolved, labels, strict=True)]
    twice = next(
        path
        for path, label in zip(paths, labels, strict=True)
        if [*map(file_name_key, labels)].count(file_name_key(label)) > 1
    )
    raise MortError(f"{twice} is given twice. Give each workbook once.")


def _overlap(first: Any, second: Any) -> bool:
    if not (isinstance(first, Area) and isinstance(second, Area)):
        return first is second
    one, other = first.box, second.box
    rows, columns = (
        one.top <= other.bottom and other.top <= one.bottom,
        one.left <= other.right and other.left <= one.right,
    )
    return first.sheet == second.sheet and rows and columns


def _merge_settings(shared: Mapping[str, Any], case: Case) -> dict[str, Any]:
    """A case's own settings come last, so they win even if they reach a cell by another name."""
    return {name: value for name, value in shared.items() if name not in case.settings} | case.settings
