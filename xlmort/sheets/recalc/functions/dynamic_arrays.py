"""Dynamic array functions that cut, stack and filter: TAKE, DROP, VSTACK, FILTER and the like."""

import math

from xlmort.sheets.recalc.formula.values import Grid, Value, error, raise_if_error, to_number
from xlmort.sheets.recalc.functions.matrix_statistics import flat, transposed
from xlmort.sheets.recalc.functions.replacements import register, require
from xlmort.sheets.worksheet.output import require_size


def _part(rows: Grid, down: slice, across: slice) -> Grid:
    part = [row[across] for row in rows[down]]
    require(part and part[0], "#CALC!")
    return part


@register("TAKE", "av")
def _take(rows: Grid, down: Value, across: Value = None) -> Grid:
    counts = (None if each is None else int(to_number(each)) for each in (down, across))
    return _part(rows, *(slice(count, None) if count and count < 0 else slice(count) for count in counts))


@register("DROP", "an")
def _drop(rows: Grid, down: float, across: float = 0) -> Grid:
    return _part(rows, *(slice(count) if count < 0 else slice(count, None) for count in (int(down), int(across))))


@register("CHOOSEROWS", "a")
def _choose_rows(rows: Grid, *wanted: Grid) -> Grid:
    places = [int(to_number(place)) for each in wanted for place in flat(each)]
    require(all(0 < abs(place) <= len(rows) for place in places), "#VALUE!")
    return [rows[place - (place > 0)] for place in places]


@register("VSTACK", "a")
def _vstack(*grids: Grid) -> Grid:
    width = max(len(rows[0]) for rows in grids)
    return [row + [error("#N/A")] * (width - len(row)) for rows in grids for row in rows]


register("CHOOSECOLS", "a")(lambda rows, *wanted: transposed(_choose_rows(transposed(rows), *wanted)))
register("HSTACK", "a")(lambda *grids: transposed(_vstack(*map(transposed, grids))))


@register("FILTER", "aap")
def _filter(rows: Grid, tests: Grid, otherwise: Value = None) -> Value:
    down = (len(tests), len(tests[0])) == (len(rows), 1)
    require(down or (len(tests), len(tests[0])) == (1, len(rows[0])), "#VALUE!")
    require(not any(isinstance(raise_if_error(test), str) for test in flat(tests)), "#VALUE!")
    kept = [row for row, test in zip(rows if down else transposed(rows), flat(tests), strict=True) if test]
    require(kept or otherwise is not None, "#CALC!")
    return otherwise if not kept else kept if down else transposed(kept)


@register("WRAPROWS", "ane")
def _wrap_rows(rows: Grid, count: float, pad: Value = None) -> Grid:
    require(1 in (len(rows), len(rows[0])), "#VALUE!")
    require(count >= 1)
    values, width = flat(rows), int(count)
    require_size(math.ceil(len(values) / width), width)
    values += [error("#N/A") if pad is None else pad] * (-len(values) % width)
    return [values[start : start + width] for start in range(0, len(values), width)]


register("WRAPCOLS", "ane")(lambda *given: transposed(_wrap_rows(*given)))


@register("EXPAND", "anne")
def _expand(rows: Grid, down: float, across: float = 0, pad: Value = None) -> Grid:
    height, width = int(down or len(rows)), int(across or len(rows[0]))
    require(height >= len(rows) and width >= len(rows[0]), "#VALUE!")
    require_size(height, width)
    filler = [error("#N/A") if pad is None else pad] * width
    return [(row + filler)[:width] for row in rows] + [filler] * (height - len(rows))
