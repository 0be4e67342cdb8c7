"""MAP, BYROW, BYCOL, SCAN, REDUCE and MAKEARRAY, each as a loop that hands out arguments and gathers results.

The engine itself evaluates the LAMBDA at each step: see `rewrite/loops.py`.
"""

from xlmort.sheets.recalc.formula.values import (
    SKIPPED_ARGUMENT,
    Grid,
    Value,
    broadcast_grid,
    error,
    grid,
    to_number,
)
from xlmort.sheets.recalc.functions.replacements import require
from xlmort.sheets.worksheet.output import require_size

ACCUMULATING = ("SCAN", "REDUCE")


class Loop:
    """One call of such a function. `given` are its arguments before the LAMBDA."""

    def __init__(self, name: str, *given: Value) -> None:
        values = [None if value == SKIPPED_ARGUMENT else value for value in given]
        self.name, self.results = name, list[Value]()
        self.accumulator = values.pop(0) if name in ACCUMULATING else None
        if name == "MAKEARRAY":
            self.height, self.width = (int(to_number(grid(value)[0][0])) for value in values)
            require(min(self.height, self.width) >= 1, "#VALUE!")
            self.arrays: list[Grid] = []
        else:
            arrays = [grid(value) for value in values]
            height, width = max(map(len, arrays)), max(len(rows[0]) for rows in arrays)
            self.height, self.width = 1 if name == "BYCOL" else height, 1 if name == "BYROW" else width
            require_size(self.height, self.width)
            self.arrays = [broadcast_grid(rows, height, width) for rows in arrays]
        require_size(self.height, self.width)

    def position(self, axis: float) -> int:
        """The row (axis 0) or column (axis 1) of the present step, from 1."""
        return divmod(len(self.results), self.width)[int(axis)] + 1

    def argument(self, place: float) -> Value:
        """One of the LAMBDA's arguments at the present step."""
        if self.name == "MAKEARRAY":
            return self.position(place)
        if self.name in ACCUMULATING and place == 0:
            return self.accumulator
        rows = self.arrays[0 if self.name in ACCUMULATING else int(place)]
        row, column = divmod(len(self.results), self.width)
        if self.name == "BYROW":
            return [rows[row]]
        return [[line[column]] for line in rows] if self.name == "BYCOL" else rows[row][column]

    def keep(self, result: Value) -> bool:
        """Take the result of the present step. Returns whether there is another."""
        rows = grid(result)
        self.accumulator = rows[0][0] if len(rows) == len(rows[0]) == 1 else rows
        self.results.append(None if self.name == "REDUCE" else self.accumulator)
        return len(self.results) < self.height * self.width

    def result(self) -> Value:
        if self.name == "REDUCE":
            return self.accumulator
        if any(isinstance(each, list) for each in self.results):
            return error("#CALC!")  # Excel has no arrays of arrays
        values = [0.0 if each is None else each for each in self.results]
        return [values[start : start + self.width] for start in range(0, len(values), self.width)]
