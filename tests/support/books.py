"""Small workbooks, written as a user's program would write them, recalculated and read back."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from click.testing import CliRunner

from xlmort.cli import main


def write_book(path, cells, names=None):
    """`cells` maps "A1" or "Sheet!A1" to a value, a formula, or rows that start there."""
    book = openpyxl.Workbook()
    book.active.title = "Sheet"
    for address, content in cells.items():
        title, _, corner = address.rpartition("!")
        sheet = book[title or "Sheet"] if (title or "Sheet") in book else book.create_sheet(title)
        top, left = openpyxl.utils.coordinate_to_tuple(corner)
        for r, row in enumerate(content if isinstance(content, list) else [[content]]):
            for c, value in enumerate(row):
                sheet.cell(top + r, left + c, value)
    for name, definition in (names or {}).items():
        book.defined_names[name] = openpyxl.workbook.defined_name.DefinedName(name, attr_text=definition)
    book.save(path)
    return path


def parts(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edit(path, part, old, new):
    """Replace `old` in one part of a workbook, or with None write the whole part."""
    stored = parts(path)
    assert old is None or old in stored[part]
    stored[part] = new if old is None else stored[part].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in stored.items():
            archive.writestr(name, data)


@dataclass
class Run:
    status: int
    errors: str
    output: Path

    def __post_init__(self):
        self.book = openpyxl.load_workbook(self.output, data_only=True) if self.output.exists() else None

    def __getitem__(self, address):
        """A cell's value, or a range's rows. A defined name will do for either."""
        if address in self.book.defined_names:
            ((title, area),) = self.book.defined_names[address].destinations
        else:
            title, _, area = address.rpartition("!")
        found = self.book[title or self.book.sheetnames[0]][area]
        return [[cell.value for cell in row] for row in found] if isinstance(found, tuple) else found.value

    def error_cells(self):
        cells = (cell for sheet in self.book for row in sheet.iter_rows() for cell in row)
        failed = (cell for cell in cells if cell.data_type == "e" or str(cell.value).startswith("#MORT!"))
        return [f"{cell.parent.title}!{cell.coordinate}" for cell in failed]


def command(*arguments):
    return CliRunner().invoke(main, [str(each) for each in arguments], catch_exceptions=False)


def recalc(path, *arguments, **settings):
    output = path.with_name(f"out-{path.name}")
    result = command(
        "recalc", path, "-o", output, *arguments, *(f"--set={name}={value}" for name, value in settings.items())
    )
    return Run(result.exit_code, result.stderr, output)


def run(folder, cells, names=None, *arguments):
    return recalc(write_book(folder / "book.xlsx", cells, names), *arguments)
