"""What a source says about the figures that were taken from it: their full header, and their sex."""

from collections.abc import Iterable

import numpy as np

from xlmort.sources.cells import words
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.headers import Name, column_names
from xlmort.sources.cells.labels import years_in
from xlmort.sources.cells.view import View
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.choose_column import sexes_under_title


def titled_sex(grid: Grid, titles: Iterable[str]) -> Sex | None:
    """The one sex that the titles speak of, or else the sheet's name, or else the file's own description."""
    sheet = grid.origin.sheet if grid.origin and grid.file else ""
    found = (_one_sex([grid.title, *titles]), _one_sex([sheet]) or _sex_by_letter(sheet, grid.sheets))
    return next(filter(None, found), None) or _one_sex([grid.description])


def _one_sex(texts: Iterable[str]) -> Sex | None:
    named = {words.sex_of(word) for text in texts for word in words.words_of(text) if len(word) > 2} - {None, "total"}
    return named.pop() if len(named) == 1 else None


def _sex_by_letter(sheet: str, sheets: Iterable[str]) -> Sex | None:
    """A sheet "F" is of women only beside one such as "M"."""
    sex = words.sex_in(sheet)
    return sex if sex != "total" and {"male", "female"} <= set(map(words.sex_in, sheets)) else None


def titles_above(grid: Grid, first_row: int) -> list[str]:
    """The texts that stand above the figures, headers included."""
    return [text for text in grid.texts[: min(first_row, HEADER_WITHIN)].flat if text]


def around_range(grid: Grid, row: int, column: int, transposed: bool) -> tuple[Name, Sex | None]:
    """The name and the sex of a figure that the option range took, by what stands outside that range."""
    view = View((grid.uncut or grid).whole(), transposed, True, {})
    row, column = grid.source_cell(row, column)[:: -1 if transposed else 1]
    rows = _header_rows(view, row, column)
    figures = sorted({column, *np.flatnonzero(~np.isnan(view.numbers[row])).tolist()})
    labels = [c for c in figures if any(words.is_named(text, words.AGE) for text in view.texts[rows, c])]
    labels = [c for c in labels or figures[:1] if c != column and not np.isnan(view.ages(c)[row])]
    gaps = [r + 1 for r in rows if not view.filled[r].any() and view.filled[r : rows.stop].sum() > 1]
    names = column_names(
        view, range(max(gaps, default=rows.start), rows.stop), [c for c in figures if c not in labels], labels
    )
    titled = titled_sex(grid, [text for text in view.texts[rows].flat if text])
    beside = {words.sex_of(text) for text in view.texts[row]} - {None, "total"}
    return names[column], sexes_under_title(names, titled)[column] or (beside.pop() if len(beside) == 1 else titled)


def _header_rows(view: View, row: int, column: int) -> range:
    """The rows between the table that this cell is in and the table above it, if there is one."""
    numbers = view.numbers[:row]
    has_figures = (~np.isnan(numbers)).any(axis=1) & (view.filled[:row].sum(axis=1) > 1)
    is_year = ~np.isnan(years_in(numbers[:, column], view.texts[:row, column]))
    has_figures &= ~(is_year & np.isnan(view.numbers[:row, : max(1, view.filled[row].argmax() + 1)]).all(axis=1))
    stop = int(np.flatnonzero(~has_figures & view.filled[:row].any(axis=1)).max(initial=-1)) + 1
    below_table = has_figures[:stop] & np.roll(has_figures[:stop], 1)
    return range(int(np.flatnonzero(below_table).max(initial=-1)) + 1, stop)
