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
    names = (f"xlmort-demo{f'-{number}' if number > 1 else ''}.xlsx" for number in count(1))
    path = next(folder / name for name in names if not (folder / name).exists())
    done = recalculate_bytes(template_bytes("main"), folder.resolve(), collect=["Headlines"])
    save(path, done.data)
    lines = [
        f"  {_figure(label):<42}" + "".join(f"{_figure(each):>14}" for each in figures).rstrip()
        for label, *figures in done.collected["Headlines"]
    ]
    text = ["A simulated pension fund, on simulated populations:", "", *lines, "", f"The workbook is {path.resolve()}"]
    return Demo("\n".join(text), done.failures, done.warnings)


def _figure(value: Cell) -> str:
    if isinstance(value, int | float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return value.code if isinstance(value, CellError) else value or ""
