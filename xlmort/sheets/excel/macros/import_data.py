"""Import data: files as tidy sheets, each headed by the formulas that read it."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.progress import steps
from xlmort.core.result import Result
from xlmort.populations.population import Population
from xlmort.populations.read import read_data
from xlmort.sheets.excel.macros.export_table import rate_rows, reader_of, require_read_back
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.cells import Argument, Caller, Cell, Rows
from xlmort.sheets.worksheet.output import MOST_CELLS, as_rows
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session
from xlmort.sources.cells import words
from xlmort.sources.cells.column import is_code
from xlmort.sources.cells.grid import HEADER_WITHIN, MISSING_IN_FILES, Grid, Origin
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.selection import Selection
from xlmort.sources.cells.terms import TERM
from xlmort.sources.formats.files import File, read_file
from xlmort.sources.formats.hmd import read_heading
from xlmort.sources.formats.open_source import open_grid
from xlmort.tables.scale import Scale
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.fields import HEADERS, HISTORY_HEADERS
from xlmort.valuation.members.members import Members

_COUNTS = ("deaths", "exposure to risk")
_PROMPT = (
    "Give options, such as sex=male; per=1000. To say what the file holds, add kind=table, scale, curve or members."
)
_READERS = {"table": "MORT_TABLE", "scale": "MORT_IMPROVEMENT", "curve": "MORT_CURVE", "members": "MORT_MEMBERS"}
_KIND = re.compile(rf"\bkind\s*=\s*({'|'.join(_READERS)})\s*(?:;|$)", re.IGNORECASE)
_CURVE_OPTION = re.compile(r"(?:^|;)\s*(?:kind|compounding|spread|date)\s*=", re.IGNORECASE)
_SHEET = re.compile(r"(?:^|;)\s*sheet\s*=([^;]*)", re.IGNORECASE)
_PLACE = re.compile(r"(?:^|;)\s*(?:sheet|range)\s*=[^;]*", re.IGNORECASE)
_CURVE_WORDS = TERM | words.DATE | words.word_set("curve yield yields spot forward fwd zinskurve zinsstruktur courbe")
_MEMBER_HEADERS = HEADERS["pension"] | HEADERS["birth"] | HISTORY_HEADERS["exit"] | HISTORY_HEADERS["exit_age"]
_MEMBER_HEADERS -= words.BIRTH_YEAR | {"to", "end", "annuity"}  # which a table may have too
_ROWS_A_STEP = 2000
_MOST_ROWS = 1_000_000
_SEXES = ("female", "male", "total")


class NeedsOptions(MortError):
    """A file was refused, for a reason that an option may mend."""


class _ImportedSheet(NamedTuple):
    """The contents of one new sheet."""

    name: str
    notes: list[str]
    formulas: dict[str, str]  # by label; {} stands for the range of the rows
    rows: Rows
    options: str | None = None  # the user's own, for a cell that the formulas refer to as {options}


def import_workbook(paths: Sequence[Path], options: str, session: Session) -> bytes:
    """A sheet for each pair of HMD deaths and exposures, and one for each other file, which is read with `options`."""
    sheets: list[_ImportedSheet] = []
    counts: dict[str, list[tuple[str, File]]] = {}
    for step in steps("Importing", len(paths)):
        file = read_file(paths[step])
        grid = _first_grid(file, options)
        if (heading := grid and read_heading(grid)) and heading.content in _COUNTS:
            counts.setdefault(heading.place, []).append((heading.content, file))
        else:
            kind = _kind_of(grid, options)
            sheets.append(_sheet(paths[step], file, kind, _KIND.sub("", options).strip("; "), session))
    sheets = [_population(place, files) for place, files in counts.items()] + sheets

    def fill(book: Any) -> None:
        for sheet in sheets:
            _write(book, sheet)

    return workbook_bytes(fill)


def _first_grid(file: File, options: str) -> Grid | None:
    sheet = _SHEET.search(options)
    with suppress(MortError):  # the reader proper gives the reason
        return open_grid(file, Selection(table=1, sheet=sheet[1].strip() if sheet else None))[0]
    return None


def _kind_of(grid: Grid | None, options: str) -> str:
    """What a file holds: as the options say, or else by its headers."""
    if said := _KIND.search(options):
        return said[1].lower()
    if _CURVE_OPTION.search(options):
        return "curve"
    if grid is None or grid.content:
        return "scale" if grid and grid.content == "projection scale" else "table"
    texts = set(grid.texts[:HEADER_WITHIN].flat) - {""}
    if any(words.is_named(text, _MEMBER_HEADERS) for text in texts):
        return "members"
    texts |= {grid.file, grid.origin.sheet if grid.origin else ""}
    is_of_lives = any(words.mentions(text, words.AGE | words.PROBABILITY | {"mortality"}) for text in texts)
    return "curve" if not is_of_lives and any(words.mentions(text, _CURVE_WORDS) for text in texts) else "table"


def _read(kind: str, source: Rows, options: str, folder: Path, session: Session) -> Result:
    """Through the worksheet function, so that the options are those of a formula."""
    function, given = functions()[_READERS[kind]], {"source": source, "options": [[options]]}
    arguments = [Argument(given.get(name, [[None]])) for name, _, _ in function.arguments]
    outcome = session.call(function, arguments, Caller(folder))
    if outcome.reason:
        raise MortError(outcome.reason.removeprefix("source: "))
    return session.find(str(outcome.rows[0][0]))


def _sheet(path: Path, file: File, kind: str, options: str, session: Session) -> _ImportedSheet:
    try:
        result = _read(kind, [[f"./{path.name}"]], options, path.parent, session)
        # The copy holds annual zero rates, so a question about what the file holds cannot be settled afterwards.
        if kind == "curve" and (unsettled := [each for each in result.warnings if re.search(r"\w=\w", each)]):
            raise MortError(" ".join(unsettled))
    except MortError as error:
        raise NeedsOptions(f"{path.name}: {error}\n\n{_PROMPT}") from None
    notes = _notes([file], [result]) + ([f"Read with the options {options}"] if options else [])
    if isinstance(result, Curve):
        return _curve(result, path.stem, notes)
    if isinstance(result, Members):
        rows, kept = _member_rows(file, options), _PLACE.sub("", options).strip("; ")
        _require_same_members(result, lambda: _read(kind, rows, kept, path.parent, session))
        return _ImportedSheet(path.stem, notes, {kind: "=MORT_MEMBERS({},{options})"}, rows, kept)
    assert isinstance(result, Table | Scale)
    return _table(result, path.stem, options, notes)


def _population(place: str, files: list[tuple[str, File]]) -> _ImportedSheet:
    if sorted(content for content, _ in files) != list(_COUNTS):
        raise MortError(
            f"{place} needs one file of deaths and one of exposures. "
            "Hold Ctrl and choose both Deaths_1x1.txt and Exposures_1x1.txt."
        )
    deaths, exposures = (dict(files)[content] for content in _COUNTS)
    by_sex = {sex: read_data(deaths, exposures, sex) for sex in _SEXES}
    rows: list[Sequence[Cell]] = [["year", "age", "sex", "deaths", "exposure"]]
    for sex, population in by_sex.items():
        rows += _long_rows(population, sex)
    formulas = {sex: f'=MORT_DATA({{}},,"{sex}","name={_plain(place)} {sex}")' for sex in _SEXES}
    return _ImportedSheet(place, _notes([deaths, exposures], list(by_sex.values())), formulas, rows)


def _long_rows(population: Population, sex: str) -> list[Sequence[Cell]]:
    died, exposed = (as_rows(population.get(item)) for item in ("deaths", "exposures"))
    ages = [row[0] for row in died[1:]]
    if population.open_age:
        ages[-1] = f"{population.rows.starts[-1]}+"
    return [
        [year, age, sex, died[r][c], exposed[r][c]]
        for c, year in enumerate(died[0][1:], 1)
        for r, age in enumerate(ages, 1)
    ]


def _curve(curve: Curve, name: str, notes: list[str]) -> _ImportedSheet:
    rows: Rows = [["term in years", "zero rate"], *zip(curve.terms.tolist(), curve.zero_rates.tolist(), strict=True)]
    formula = f'=MORT_CURVE({{}},"kind={"segments" if curve.in_segments else "zero"}; per=1")'
    return _ImportedSheet(name, [*notes, "The rates below are annually compounded."], {curve.KIND: formula}, rows)


def _member_rows(file: File, options: str) -> Rows:
    """The file's own cells, so that a row that cannot be read is kept, and can be corrected on the sheet."""
    given = {name.strip().lower(): value.strip() for name, _, value in (p.partition("=") for p in options.split(";"))}
    decimal = cast(Decimal | None, given.get("decimal", "").lower() or None)
    grid, _ = open_grid(file, Selection(sheet=given.get("sheet"), range=given.get("range", ()), decimal=decimal))
    height, width = grid.numbers.shape
    if height > _MOST_ROWS or height * width > MOST_CELLS:
        raise MortError(f"{file.name} has too many members to copy to a sheet. Give its path to MORT_MEMBERS.")
    grid = grid.whole()

    def cell(number: float, text: str) -> Cell:
        if math.isnan(number) or is_code(text):
            return "" if text in MISSING_IN_FILES else text
        return number

    return [[*map(cell, *row)] for row in zip(grid.numbers.tolist(), grid.texts.tolist(), strict=True)]


def _require_same_members(members: Members, read_copy: Callable[[], Result]) -> None:
    with suppress(MortError):
        copy = read_copy()
        assert isinstance(copy, Members)
        same = np.array_equal(members.fields.to_numpy(float), copy.fields.to_numpy(float), equal_nan=True)
        if same and members.faults.keys() == copy.faults.keys():
            return
    raise MortError("a copy would not be read back as the same members. Give the file's path to MORT_MEMBERS.")


def _table(table: Table | Scale, name: str, options: str, notes: list[str]) -> _ImportedSheet:
    require_read_back(table, rate_rows(table))
    reader, needed = reader_of(table)
    if isinstance(table, Table):
        beyond = re.search(r"beyond\s*=\s*(flat|trend)", options, re.IGNORECASE)
        parts = [needed, beyond and f"beyond={beyond[1]}", _plain(table.name) and f"name={_plain(table.name)}"]
        needed = "; ".join(part for part in parts if part)
    commas = "," * (len(functions()[reader].arguments) - 1)
    formula = f'={reader}({{}}{commas}"{needed}")' if needed else f"={reader}({{}})"
    return _ImportedSheet(table.name or name, notes, {table.KIND: formula}, rate_rows(table))


def _plain(name: str) -> str:
    """Fit to stand between quotes in a formula, as an option's value."""
    return " ".join(re.sub(r"[^\w,.()&-]", " ", name).split())[:40].strip()


def _notes(files: Sequence[File], results: Sequence[Result]) -> list[str]:
    warnings = dict.fromkeys(warning for each in results for warning in each.warnings)
    return [*(f"From {file}" for file in files), *(f"Warning: {warning}" for warning in warnings)]


def _write(book: Any, imported: _ImportedSheet) -> None:
    writer = SheetWriter(book, imported.name, (10,))
    writer.line(imported.name, style="title")
    writer.table([[note] for note in imported.notes], "note", headed=False)
    writer.row += 1
    options_cell = f"B{writer.row + 1}"
    if imported.options is not None:
        writer.line("options", imported.options)
    corner = Origin("", writer.row + len(imported.formulas) + 2, 1)
    area = f"{corner.address()}:{corner.address(len(imported.rows) - 1, len(imported.rows[0]) - 1)}".replace("!", "")
    for label, formula in imported.formulas.items():
        writer.formula(writer.row, 1, formula.format(area, options=options_cell))
        writer.line(label)
    writer.row += 1
    for step in steps(f"Writing {imported.name}", -(-len(imported.rows) // _ROWS_A_STEP)):
        writer.table(imported.rows[step * _ROWS_A_STEP :][:_ROWS_A_STEP], headed=not step)
