"""Import data: files as tidy sheets, each headed by the formulas that read it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from xlmort.core.errors import MortError
from xlmort.core.progress import steps
from xlmort.core.result import Result
from xlmort.populations.population import Population
from xlmort.populations.read import read_data
from xlmort.sheets.excel.macros.export_table import rate_rows, reader_of, require_read_back
from xlmort.sheets.excel.macros.sheet_writer import SheetWriter, workbook_bytes
from xlmort.sheets.worksheet.cells import Argument, Caller, Cell, Rows
from xlmort.sheets.worksheet.output import as_rows
from xlmort.sheets.worksheet.registry import functions
from xlmort.sheets.worksheet.session import Session
from xlmort.sources.cells.grid import Grid, Origin
from xlmort.sources.cells.selection import Selection
from xlmort.sources.formats.files import File, read_file
from xlmort.sources.formats.hmd import read_heading
from xlmort.sources.formats.open_source import open_grid
from xlmort.tables.scale import Scale
from xlmort.tables.table import Table

_COUNTS = ("deaths", "exposure to risk")
_AS_SCALE = re.compile(r"kind\s*=\s*scale\s*(?:;|$)", re.IGNORECASE)
_PROMPT = "Give options, such as sex=male; per=1000. For an improvement scale, add kind=scale."
_ROWS_A_STEP = 2000
_SEXES = ("female", "male", "total")


class NeedsOptions(MortError):
    """A table was refused, for a reason that an option may mend."""


class _ImportedSheet(NamedTuple):
    """The contents of one new sheet."""

    name: str
    notes: list[str]
    formulas: dict[str, str]  # by label; {} stands for the range of the rows
    rows: Rows


def import_workbook(paths: Sequence[Path], options: str, session: Session) -> bytes:
    """A sheet for each pair of HMD deaths and exposures, and one for each table, which is read with `options`."""
    sheets: list[_ImportedSheet] = []
    counts: dict[str, list[tuple[str, File]]] = {}
    for step in steps("Importing", len(paths)):
        file = read_file(paths[step])
        grid = _first_grid(file)
        if (heading := grid and read_heading(grid)) and heading.content in _COUNTS:
            counts.setdefault(heading.place, []).append((heading.content, file))
        else:
            is_scale = bool(_AS_SCALE.search(options) or (grid and grid.content == "projection scale"))
            sheets.append(_table(paths[step], file, is_scale, options, session))
    sheets = [_population(place, files) for place, files in counts.items()] + sheets

    def fill(book: Any) -> None:
        for sheet in sheets:
            _write(book, sheet)

    return workbook_bytes(fill)


def _first_grid(file: File) -> Grid | None:
    with suppress(MortError):  # the reader proper gives the reason
        return open_grid(file, Selection(table=1))[0]
    return None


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


def _table(path: Path, file: File, is_scale: bool, options: str, session: Session) -> _ImportedSheet:
    """Through the worksheet function, so that the options are those of a formula."""
    function = functions()["MORT_IMPROVEMENT" if is_scale else "MORT_TABLE"]
    given = {"source": f"./{path.name}", "options": _AS_SCALE.sub("", options)}
    arguments = [Argument([[given.get(name)]]) for name, _, _ in function.arguments]
    outcome = session.call(function, arguments, Caller(path.parent))
    if outcome.reason:
        raise NeedsOptions(f"{path.name}: {outcome.reason.removeprefix('source: ')}\n\n{_PROMPT}")
    table = session.find(str(outcome.rows[0][0]))
    assert isinstance(table, Table | Scale)
    require_read_back(table, rate_rows(table))
    reader, needed = reader_of(table)
    if isinstance(table, Table):
        beyond = re.search(r"beyond\s*=\s*(flat|trend)", options, re.IGNORECASE)
        parts = [needed, beyond and f"beyond={beyond[1]}", _plain(table.name) and f"name={_plain(table.name)}"]
        needed = "; ".join(part for part in parts if part)
    commas = "," * (len(function.arguments) - 1)
    formula = f'={reader}({{}}{commas}"{needed}")' if needed else f"={reader}({{}})"
    notes = _notes([file], [table])
    if options.strip():
        notes.append(f"Read with the options {options}")
    return _ImportedSheet(table.name or path.stem, notes, {table.KIND: formula}, rate_rows(table))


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
    corner = Origin("", writer.row + len(imported.formulas) + 2, 1)
    area = f"{corner.address()}:{corner.address(len(imported.rows) - 1, len(imported.rows[0]) - 1)}".replace("!", "")
    for label, formula in imported.formulas.items():
        writer.formula(writer.row, 1, formula.format(area))
        writer.line(label)
    writer.row += 1
    for step in steps(f"Writing {imported.name}", -(-len(imported.rows) // _ROWS_A_STEP)):
        writer.table(imported.rows[step * _ROWS_A_STEP :][:_ROWS_A_STEP], headed=not step)
