"""Further draws for RAND, RANDBETWEEN and RANDARRAY. The engine has only one for each cell, which never changes."""

import math
import random
from collections.abc import Sequence

from xlmort.sheets.recalc.formula.values import Value, broadcast_grid, grid, is_number, to_number

RANDOM_FUNCTIONS = ("RAND", "RANDBETWEEN", "RANDARRAY")


def redraw(occasion: Sequence[float], of_cell: float, drawn: Value, low: Value, high: Value, whole: Value) -> Value:
    """Replace each number that the engine has drawn, unless this is the cell's first occasion, which is all zeros.

    `of_cell` is the cell's own RAND(). With the occasion it fixes the draws, so every run gives the same.
    """
    if not any(occasion):
        return drawn
    generator, rows = random.Random(repr([of_cell, *map(float, occasion)])), grid(drawn)

    def draw(old: Value, *arguments: Value) -> Value:
        if not is_number(old):
            return old
        least, most, is_whole = map(to_number, arguments)
        if is_whole:
            least = math.ceil(least)
            return float(least + math.floor(generator.random() * max(math.floor(most) - least + 1, 1)))
        return least + generator.random() * (most - least)

    limits = [broadcast_grid(grid(each), len(rows), len(rows[0])) for each in (low, high, whole)]
    new = [list(map(draw, *lines)) for lines in zip(rows, *limits, strict=True)]
    return new if isinstance(drawn, list) else new[0][0]
