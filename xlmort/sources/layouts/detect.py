"""Detecting the layout of figures by age and year: wide or long, with the ages down or across."""

from collections.abc import Collection

from xlmort.core.arrays import Objects
from xlmort.core.errors import MortError, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.selection import Selection
from xlmort.sources.cells.view import View
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.long import bare_list, headed_list, refuse_unread_ages
from xlmort.sources.layouts.panel import Panel
from xlmort.sources.layouts.wide import cross_table


def read_panel(
    grid: Grid,
    quantity: Collection[str],
    selection: Selection,
    *,
    named: bool = False,
    groups: bool = False,
    counts: bool = False,
) -> Panel:
    """Read figures by age, and by year if the grid has years.

    `quantity` holds the usual headers of the wanted column. With `named`, only such a column will do. `groups` allows
    labels such as "50-54". Among `counts`, a dash is 0, and ages that step by five are groups too.
    """
    grid = grid.whole()
    views = View.both_ways(grid, groups)
    is_list = any(_heads_a_list(grid.texts[top]) for top in views[0].top_rows()[:12])
    for layout in (headed_list,) if is_list else (cross_table, headed_list, bare_list):
        for view in views:
            if entries := layout(view, quantity, selection):
                if named and not selection.column and not words.mentions(entries.header, quantity):
                    raise MortError("has no column under that name. Give deaths and exposures as two arguments.")
                panel = Panel.gather(grid, entries, counts)
                _require_sex(panel, selection)
                return panel
        if layout is headed_list:
            refuse_unread_ages(views[0])
    raise MortError(
        "no ages were found. Include the labels: ages down the side and years along the top, "
        "or columns headed age, year and the figures."
    )


def _heads_a_list(row: Objects) -> bool:
    """Whether a row has headers for both a column of ages and a column of years, and is all text."""
    if not all(text[-1:].isalpha() for text in row):
        return False
    return all(any(words.is_named(text, names) for text in row) for names in (words.AGE, words.YEAR))


def _require_sex(panel: Panel, selection: Selection) -> None:
    """Refuse figures whose header, or else whose titles or sheet, speak only of the other sex."""
    wanted, header = words.as_sex(selection.sex), panel.entries.header
    if not wanted or panel.entries.by_sex:
        return
    if (own := _headed_sex(panel)) is not None:
        if own != wanted:
            raise MortError(f"the column '{shorten(header)}' is not of the sex {wanted}. Check the column and the sex.")
        return
    if (titled := _titled_sex(panel)) not in (None, wanted):
        raise MortError(f"is titled as of {titled}s, not of {wanted}s. Check the source and the sex.")


def sex_read(panel: Panel, selection: Selection) -> Sex | None:
    """The sex of the figures: the one that was asked for, or else that of their header or their titles."""
    return words.as_sex(selection.sex) or _headed_sex(panel) or (None if panel.entries.by_sex else _titled_sex(panel))


def _headed_sex(panel: Panel) -> Sex | None:
    return words.sex_in(panel.entries.header) if panel.entries.header != "m" else None


def _titled_sex(panel: Panel) -> Sex | None:
    grid = panel.grid
    if any(words.is_named(text, words.OF_WOMEN) for text in panel.titles):
        return None
    sheet = [grid.origin.sheet] if grid.origin and grid.file else []
    for texts in (panel.titles, sheet, [grid.description]):
        named = {words.sex_of(word) for text in texts for word in words.words_of(text) if len(word) > 2}
        if titled := named - {None, "total"}:
            return titled.pop() if len(titled) == 1 else None
    return None
