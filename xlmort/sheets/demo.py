"""`xlmort demo`: the main template, recalculated, with its report and its headline results as text."""

from itertools import count
from pathlib import Path
from typing import NamedTuple

from xlmort.sheets.atomic_write import save
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.recalc.report.page import WorkbookFile, report_page
from xlmort.sheets.worksheet.cells import Cell, CellError, CellWarning, Failure
from xlmort.sheets.worksheet.templates import template_bytes


class Demo(NamedTuple):
    """What the demonstration prints, and the cells that failed or warned in it."""

    text: str
    failures: list[Failure]
    warnings: list[CellWarning]


def write_demo(folder: Path) -> Demo:
    report_path, path, values_path = _free_paths(folder)
    template = template_bytes("main")
    done = recalculate_bytes(template, folder.resolve(), collect=["Headlines"], record=True)
    assert done.record
    book = WorkbookFile(path, done.data)
    copy = WorkbookFile(values_path, recalculate_bytes(template, folder.resolve(), values=True).data)
    for each in (book, copy):
        save(*each)
    save(report_path, report_page(done.record, book, [copy], None, []))
    lines = [
        f"  {_figure(label):<42}" + "".join(f"{_figure(each):>14}" for each in figures).rstrip()
        for label, *figures in done.collected["Headlines"]
    ]
    text = [
        "A simulated pension fund, on simulated populations:",
        "",
        *lines,
        "",
        f"Open this report in your browser first: {report_path.resolve()}",
        f"The workbook is {path.name}, in the same folder. Its formulas need Excel with the add-in.",
        f"To read it without the add-in, open {values_path.name}, which has values in place of formulas.",
    ]
    return Demo("\n".join(text), done.failures, done.warnings)


def _free_paths(folder: Path) -> list[Path]:
    """For the report, the workbook, and its copy without formulas."""
    stems = ("xlmort-demo" if number == 1 else f"xlmort-demo-{number}" for number in count(1))
    choices = ([folder / f"{stem}{end}" for end in (".html", ".xlsx", "-values.xlsx")] for stem in stems)
    return next(paths for paths in choices if not any(path.exists() for path in paths))


def _figure(value: Cell) -> str:
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return value.code if isinstance(value, CellError) else value or ""
