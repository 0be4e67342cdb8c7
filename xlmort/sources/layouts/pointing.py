"""Advice for a source whose layout is refused: the option `range`, written out for that source.

A reader puts its search within `with suggesting_range(grid):`, and every refusal raised there gains the advice.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid, Rectangle
from xlmort.sources.cells.headers import Names, column_names
from xlmort.sources.cells.labels import years_in
from xlmort.sources.cells.ranges import runs_on
from xlmort.sources.cells.selection import OptionNeeded
from xlmort.sources.cells.view import View

_LONGEST_MESSAGE = 238  # a cell shows 254 characters, and the argument's name goes before these
_NUMBERED = re.compile(r"(\d{1,3}) ?([^\W\d]\D*)")
_LABELS_WITHIN = 8  # used columns


@contextmanager
def suggesting_range(grid: Grid, example: Callable[[Grid], str] | None = None, option: str = "range") -> Iterator[None]:
    """Add to a refusal an example of the option range for this grid: by default, its labels and first figures."""
    try:
        yield
    except MortError as error:
        if (
            isinstance(error, OptionNeeded)
            or grid.uncut
            or grid.part
            or not (cells := _parts_side_by_side(grid.whole()) or (example or labels_and_figures)(grid))
        ):
            raise
        advice = f" Or point to the cells, as in {option}={cells}."
        if len(str(error) + advice) > _LONGEST_MESSAGE:
            advice = f" Or: {option}={cells}."
        room = _LONGEST_MESSAGE - len(advice)
        cause = str(error) if len(str(error)) <= room else str(error)[: room - 4].rpartition(" ")[0] + " ..."
        raise MortError(cause + advice) from None


def _parts_side_by_side(grid: Grid) -> str:
    """The parts of a table that is printed in several blocks of columns under the same headers, if it is one."""
    for top in View.both_ways(grid)[0].top_rows():
        headers = grid.texts[top]
        first = int((headers != "").argmax())
        starts = np.flatnonzero(headers == headers[first]).tolist()
        if not headers[first] or len(starts) < 2:
            continue
        width = int(np.flatnonzero(headers[first : starts[1]] != "")[-1]) + 1
        if any([*headers[c : c + width]] != [*headers[first : first + width]] for c in starts):
            continue
        ends = [np.flatnonzero(~np.isnan(grid.numbers[:, c : c + width]).all(axis=1)).max(initial=top) for c in starts]
        areas = [
            Rectangle(range(top + (c != first), end + 1), range(c, c + width))
            for c, end in zip(starts, ends, strict=True)
        ]
        if runs_on(grid, areas):
            return "|".join(map(str, areas))
    return ""


def labels_and_figures(grid: Grid, choose: Callable[[Names], int] = min) -> str:
    """The longest run of rising ages or terms, with a grid of years beside it or the column that `choose` prefers."""
    columns = [
        (view, column)
        for view in View.both_ways(grid.whole(), groups=True)
        for column in np.flatnonzero(view.filled.any(axis=0))[:_LABELS_WITHIN].tolist()
    ]
    runs = [(*_longest_run(view, column), view, column) for view, column in columns]
    if not runs:
        return ""
    _, rows, view, column = max(runs, key=lambda run: (run[0], len(run[1])))
    figures = [c for c in np.flatnonzero(~np.isnan(view.numbers[rows]).all(axis=0)).tolist() if c != column]
    figures = [c for c in figures if c > column] or figures
    figures = [c for c in figures if len(set(view.numbers[rows, c])) > 1] or figures  # not a year or a code
    if not figures or len(rows) < 2:
        return block_of_rows(grid)
    top = rows.start - 1
    years = [c for c in figures if top >= 0 and not np.isnan(years_in(view.numbers[top], view.texts[top])[c])]
    if len(years) > 1 and len(years) > len(figures) / 2:
        rows, across = range(top, rows.stop), range(years[0], years[-1] + 1)
    else:
        chosen = choose(column_names(view, range(rows.start), figures, [column]))
        across = range(chosen, chosen + 1)
    areas = (Rectangle(rows, range(column, column + 1)), Rectangle(rows, across))
    return "|".join(str(Rectangle(area.columns, area.rows) if view.transposed else area) for area in areas)


def with_plain_ages(grid: Grid) -> Grid:
    """Cells that the user pointed to, with labels in any language, such as "65 años", as ages.

    A last label that has further words, such as "100 y más años", is an open group.
    """
    view = View(grid, False, True, {})
    for column in np.flatnonzero(grid.filled.any(axis=0))[:_LABELS_WITHIN].tolist():
        found = {text: label for text in set(grid.texts[:, column]) if (label := _NUMBERED.fullmatch(text))}
        if len(found) > 2 and np.isnan(view.ages(column)).all():
            *others, last = sorted(found.values(), key=lambda label: int(label[1]))
            ages = {label[0]: f"{label[1]} years" for label in (*others, last)}
            ages[last[0]] += "" if last[2] == others[-1][2] else " and over"
            texts = grid.texts.copy()
            texts[:, column] = [ages.get(text, text) for text in texts[:, column]]
            return replace(grid, texts=texts)
    return grid


def _longest_run(view: View, column: int) -> tuple[bool, range]:
    """Whether a column holds ages, and the rows of their longest run; or else its longest run of rising numbers."""
    ages = view.ages(column)
    distinct = len(set(ages[~np.isnan(ages)]))
    for steps in ((1,), (0, 1), (1, 4, 5)):
        run = _run_of(np.isin(np.diff(ages), steps))
        if len(set(ages[run])) > max(2, distinct / 3):
            return True, run
    labels: Floats = np.fmax(ages, view.numbers[:, column])
    run = _run_of((np.diff(labels) > 0) & (labels[1:] < 1000))
    return False, run if (labels[run] >= 1).any() else range(0)  # rates rise too


def _run_of(steps: Flags) -> range:
    edges = np.flatnonzero(np.diff(np.concatenate([[False], steps, [False]]))).reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()] if edges.size else (0, -1)
    return range(start, stop + 1)


def block_of_rows(grid: Grid) -> str:
    """The cells from the first of the fullest rows down, as of members under their headers."""
    filled = grid.filled[:HEADER_WITHIN]
    if not filled.any():
        return ""
    top = int(filled.sum(axis=1).argmax())
    columns = np.flatnonzero(filled[top]).tolist()
    rows = [row for row in np.flatnonzero(grid.column(columns[-1]).filled)[-3:].tolist() if row >= top]
    last = max((row for row in rows if not words.is_total(grid.texts[row, columns[0]])), default=top)
    return str(Rectangle(range(top, last + 1), range(columns[0], columns[-1] + 1)))
