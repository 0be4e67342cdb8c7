"""Detecting the layout of figures by age and year: wide or long, with the ages down or across."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from xlmort.core.arrays import Objects
from xlmort.core.errors import MortError, shorten
from xlmort.core.warnings import warn
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import Grid, Rectangle
from xlmort.sources.cells.headers import Names, column_sexes, full_name
from xlmort.sources.cells.selection import Selection
from xlmort.sources.cells.view import View
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.choose_column import likeliest, symbols_in
from xlmort.sources.layouts.context import around_range, titled_sex
from xlmort.sources.layouts.long import bare_list, headed_list, refuse_unread_ages
from xlmort.sources.layouts.panel import Entries, Panel, label_of
from xlmort.sources.layouts.pointing import labels_and_figures, suggesting_range, with_plain_ages
from xlmort.sources.layouts.wide import cross_table
from xlmort.sources.provenance import describe_source


def read_panel(
    grid: Grid,
    quantity: Collection[str],
    selection: Selection,
    *,
    named: bool = False,
    groups: bool = False,
    counts: bool = False,
    abridged: bool = False,
    first_layout: Callable[[Grid], Entries | None] = lambda _: None,
) -> Panel:
    """Read figures by age, and by year if the grid has years.

    `quantity` holds the usual headers of the wanted column. With `named`, only such a column will do. `groups` allows
    labels such as "50-54". Among `counts`, a dash is 0, and ages that step by five are groups too.
    `abridged` allows the groups of a life table, labelled or as 0, 1, 5, 10. `first_layout` is tried before the rest.
    """
    grid = with_plain_ages(grid.whole()) if grid.uncut else grid.whole()
    with suggesting_range(grid, lambda _: _example_range(grid, quantity, selection), selection.range_option):
        entries = first_layout(grid) or _find_entries(grid, quantity, selection, groups or abridged)
        if named and not selection.column and not words.mentions(entries.header, quantity):
            raise MortError(
                "has no column with that header. "
                "Give deaths and exposures as two arguments, or name both columns, as in column=Died|Exposed."
            )
        if grid.uncut:
            name, sex = around_range(grid, entries.rows[0], entries.columns[0], entries.transposed)
            name, header = name[:-1] if entries.years_across else name, entries.header or symbols_in(name)
            entries = entries._replace(name=name, header=header, sex=entries.sex or sex)
        panel = Panel.gather(grid, entries, counts, abridged)
    _require_sex(panel, selection)
    return panel


def _find_entries(grid: Grid, quantity: Collection[str], selection: Selection, groups: bool) -> Entries:
    views = View.both_ways(grid, groups)
    is_list = any(_heads_a_list(grid.texts[top]) for top in views[0].top_rows()[:12])
    for layout in (headed_list,) if is_list else (cross_table, headed_list, bare_list):
        for view in views:
            if entries := layout(view, quantity, selection):
                return entries
        if layout is headed_list:
            refuse_unread_ages(views[0])
    raise MortError(
        "no ages were found. Include the labels: ages down the side and years along the top, "
        "or columns headed age, year and the figures."
    )


def _example_range(grid: Grid, quantity: Collection[str], selection: Selection) -> str:
    def likeliest_of_sex(names: Names) -> int:
        sexes, wanted = column_sexes(names), words.as_sex(selection.sex)
        return min(likeliest(names, quantity), key=lambda column: wanted is not None and sexes[column] != wanted)

    return labels_and_figures(with_plain_ages(grid), likeliest_of_sex)


def _heads_a_list(row: Objects) -> bool:
    """Whether a row has headers for both a column of ages and a column of years, and is all text."""
    if not all(text[-1:].isalpha() for text in row):
        return False
    return all(any(words.is_named(text, names) for text in row) for names in (words.AGE, words.YEAR))


def _require_sex(panel: Panel, selection: Selection) -> None:
    """Refuse figures whose headers, or else whose titles or sheet, speak only of the other sex."""
    wanted, entries = words.as_sex(selection.sex), panel.entries
    if not wanted or entries.by_sex:
        return
    if entries.sex not in (None, wanted):
        taken = f"the column '{shorten(full_name(entries.name[-2:]), 80)}'" if entries.name else "the range"
        raise MortError(
            f"{taken} holds {entries.sex} figures, but the sex given is {wanted}. Check the column and the sex."
        )
    if entries.sex is None and (titled := titled_sex(panel.grid, panel.titles)) not in (None, wanted):
        raise MortError(
            f"is for {titled}s according to its title, but the sex given is {wanted}. Check the source and the sex."
        )
    if _stated_sex(panel) or wanted == "total":
        return
    if {words.sex_in_words([panel.grid.file]), wanted} == {"male", "female"}:
        warn(
            f"{shorten(panel.grid.file, 60)} is read as figures for {wanted}s, but its name suggests the other sex. "
            "Check the path and the sex."
        )
    for header in filter(words.is_of_both_sexes, dict.fromkeys([*entries.name, *panel.lone_titles])):
        warn(f"'{shorten(header, 80)}' is for both sexes, but is read as figures for {wanted}s. Check the column.")


def sex_read(panel: Panel, selection: Selection) -> Sex | None:
    """The sex of the figures: the one that was asked for, or else that of their header or their titles."""
    return words.as_sex(selection.sex) or _stated_sex(panel)


def _stated_sex(panel: Panel) -> Sex | None:
    return panel.entries.sex or (None if panel.entries.by_sex else titled_sex(panel.grid, panel.titles))


def describe_panel(what: str, panel: Panel, selection: Selection, unit: str, per: float | None = None) -> pd.Series:
    """The panel's column of the item `source`. `unit` says what its figures were taken for, such as "q"."""
    entries, grid = panel.entries, panel.grid
    down, across = (entries.columns, entries.rows) if entries.transposed else (entries.rows, entries.columns)
    down = down if entries.top is None else np.append(down, entries.top)
    areas = [Rectangle.around(down, columns) for columns in (*entries.labels, across)]
    figures = grid.numbers[entries.rows, entries.columns]
    order = np.where(np.isnan(figures), np.nan, 10_000 * entries.ages + (0 if entries.years is None else entries.years))
    ends = (0, -1) if np.isnan(order).all() else (np.nanargmin(order), np.nanargmax(order))
    first, last = ((label_of(entries, i), float(figures[i])) for i in ends)
    return describe_source(
        what,
        grid,
        [Rectangle(area.columns, area.rows) for area in areas] if entries.transposed else areas,
        header=full_name((*entries.name, *selection.conditions)) or grid.title,
        unit=unit if per in (None, 1) else f"{unit} per {per:,g}",
        sex=sex_read(panel, selection),
        first=first,
        last=last,
    )
