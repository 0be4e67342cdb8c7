"""Calling the engine's built-in functions from Python, each time in a small temporary workbook."""

from functools import cache
from typing import Any

import formualizer

from xlmort.sheets.recalc.formula.addresses import Box, column_letters
from xlmort.sheets.worksheet.cells import CALLER

# The engine lets these skip an error among what they add up, so that a total would silently shrink.
SUMMED_ARGUMENT = {"SUMIF": 2, "AVERAGEIF": 2, "SUMIFS": 0, "AVERAGEIFS": 0}
_ERROR_MARK = 1e300


def configuration(date1904: bool) -> formualizer.WorkbookConfig:
    config = formualizer.EvaluationConfig()
    config.enable_parallel = False
    config.cycle_detection = "runtime"
    config.date_system = "1904" if date1904 else "1900"
    return formualizer.WorkbookConfig(eval_config=config)


def _new_workbook(date1904: bool) -> formualizer.Workbook:
    workbook = formualizer.Workbook(config=configuration(date1904))
    workbook.set_temporal_egress("serial")
    workbook.add_sheet("Out")
    return workbook


def evaluate_formula(template: str, *values: Any) -> Any:
    """Evaluate a formula that gives one value. Each {} in `template` stands for the next of `values`."""
    workbook = _new_workbook(CALLER.get().date1904)
    for column, value in enumerate(values, 1):
        if value is not None:
            workbook.set_value("Out", 2, column, value)
    workbook.set_formula(
        "Out", 1, 1, "=" + template.format(*(f"{column_letters(place + 1)}2" for place in range(len(values))))
    )
    return workbook.evaluate_cell("Out", 1, 1)


@cache
def engine_has_function(name: str) -> bool:
    """Whether the engine has this function. IFERROR would hide one that it has not."""
    if not name.replace(".", "").isalnum():
        return False
    workbook = _new_workbook(False)
    try:
        workbook.set_formula("Out", 1, 1, f"={name}(1)")
        value = workbook.evaluate_cell("Out", 1, 1)
    except Exception as error:  # the engine raises some faults and returns others
        return "#NAME" not in str(error)
    return not (isinstance(value, dict) and value.get("kind") in ("Name", "NImpl"))


def for_each(name: str, pattern: str, *grids: list[list[Any]]) -> Any:
    """Apply a function to each element of its arrays. The engine alone would give an error or a wrong value.

    `pattern` says of each argument whether it is a single value (s), an array (a) or skipped (-).
    """
    workbook, summed = _new_workbook(CALLER.get().date1904), SUMMED_ARGUMENT.get(name)
    errors = []
    for place, grid in enumerate(grids):
        workbook.add_sheet(sheet := f"In{place}_")
        for row, line in enumerate(grid, 1):
            for column, value in enumerate(line, 1):
                if place == summed and isinstance(value, dict):
                    errors.append(value)
                    workbook.set_value(sheet, row, column, _ERROR_MARK)
                elif value is not None:
                    workbook.set_value(sheet, row, column, value)
    shapes = [(len(grid), len(grid[0])) for grid in grids]
    height, width = map(
        max, zip(*(shape for shape, kind in zip(shapes, pattern, strict=True) if kind == "s"), strict=True)
    )

    def argument(place: int, row: int, column: int) -> str:
        rows, columns = shapes[place]
        if pattern[place] != "s":
            return "" if pattern[place] == "-" else f"In{place}_!{Box(1, 1, rows, columns)}"
        row, column = (row if rows > 1 else 1), (column if columns > 1 else 1)
        return f"In{place}_!{column_letters(column)}{row}" if row <= rows and column <= columns else "#N/A"

    def formula(row: int, column: int) -> str:
        return f"{name}({','.join(argument(place, row, column) for place in range(len(grids)))})"

    def result(value: Any) -> Any:
        return errors[0] if errors and isinstance(value, float) and value > _ERROR_MARK / 1e10 else value

    if height == width == 1:
        kept: list[Any] = []
        workbook.register_function("KEEP", kept.append)
        workbook.set_formula("Out", 1, 1, f"=KEEP({formula(1, 1)})")
        workbook.evaluate_all()
        return result(kept[-1])  # which may be a whole row or column
    rows, columns = range(1, height + 1), range(1, width + 1)
    workbook.set_formulas_batch("Out", 1, 1, [[f"=@{formula(row, column)}" for column in columns] for row in rows])
    workbook.evaluate_all()
    return [[result(workbook.get_value("Out", row, column)) for column in columns] for row in rows]
