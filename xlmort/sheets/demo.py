"""`xlmort demo`: the main template, recalculated, with its headline results as text."""

from itertools import count
from pathlib import Path
from typing import NamedTuple

from xlmort.sheets.atomic_write import save
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.worksheet.cells import Cell, CellError, CellWarning, Failure
from xlmort.sheets.worksheet.templates import template_bytes


class Demo(NamedTuple):
    """What the demonstration prints, and the cells that failed or warned in it."""

    text: str
    failures: list[Failure]
    warnings: list[CellWarning]


def write_demo(folder: Path) -> Demo:
    path, values_path = _free_paths(folder)
    template = template_bytes("main")
    done = recalculate_bytes(template, folder.resolve(), collect=["Headlines"])
    save(path, done.data)
    save(values_path, recalculate_bytes(template, folder.resolve(), values=True).data)
    lines = [
        f"  {_figure(label):<42}" + "".join(f"{_figure(each):>14}" for each in figures).rstrip()
        for label, *figures in done.collected["Headlines"]
    ]
    text = ["A simulated pension fund, on simulated populations:", "", *lines, "", f"The workbook is {path.resolve()}"]
    text.append(f"Without the add-in, open its copy that has values for formulas: {values_path.name}")
    return Demo("\n".join(text), done.failures, done.warnings)


def _free_paths(folder: Path) -> tuple[Path, Path]:
    """For the workbook, and for its copy without formulas."""
    stems = ("xlmort-demo" if number == 1 else f"xlmort-demo-{number}" for number in count(1))
    pairs = ((folder / f"{stem}.xlsx", folder / f"{stem}-values.xlsx") for stem in stems)
    return next(pair for pair in pairs if not any(path.exists() for path in pair))


def _figure(value: Cell) -> str:
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return value.code if isinstance(value, CellError) else value or ""
