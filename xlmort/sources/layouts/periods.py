"""Periods of several years, such as "2022/24". A period only labels a table; its middle year chooses among several."""

from collections.abc import Collection

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.errors import MortError, listing
from xlmort.sources.cells import words
from xlmort.sources.cells.labels import middle_year, period_in, years_in
from xlmort.sources.cells.selection import OptionNeeded, Selection
from xlmort.sources.cells.view import View


def are_dated(numbers: Floats, texts: Objects) -> Flags:
    """Which cells hold a year or a period."""
    return np.asarray(~np.isnan(years_in(numbers, texts)) | np.array([bool(period_in(text)) for text in texts], bool))


def choose_period(labels: Collection[str], selection: Selection) -> str:
    """The only one of these periods, or the one whose middle year is wanted."""
    if not selection.takes_period:
        raise OptionNeeded(
            f"has figures for {listing(labels, 2)}, not for a single calendar year. "
            "Give each year's figures (HMD: the 1x1 files)."
        )
    found = [label for label in labels if len(labels) == 1 or middle_year(label) == selection.year]
    if len(found) != 1:
        last = max(labels, key=middle_year)
        raise OptionNeeded(
            f"has figures for the periods {listing(labels, 4)}. "
            f"Choose one by giving its middle year as the second argument, such as {middle_year(last)} for {last}."
        )
    return found[0]


def dated_rows(view: View, labels: Ints, columns: Ints, selection: Selection) -> tuple[Flags, Floats | None, str]:
    """Which rows to keep, given the cell of each row's year; and their years, or else their one period.

    Totals over years are left out, and so are periods that only sum up single years that are there too.
    """
    if (columns == columns[0]).all():  # much the quickest, for a long list
        years = years_in(view.numbers[:, columns[0]], view.texts[:, columns[0]])[labels]
        if not np.isnan(years).any():
            return np.ones(len(years), bool), years, ""
    texts = view.texts[labels, columns]
    years = years_in(view.numbers[labels, columns], texts)
    is_year = ~np.isnan(years)
    periods = [text for text in dict.fromkeys(texts[~is_year]) if period_in(text)]
    for i in np.flatnonzero(~is_year).tolist():
        if not period_in(texts[i]) and not (words.is_total(texts[i]) and (periods or is_year.any())):
            raise MortError(
                f"{view.cell(labels[i], columns[i])} is not a single calendar year. Give the year in each row."
            )
    if not periods or set(map(middle_year, periods)) <= set(years[is_year]):
        return is_year, years[is_year], ""
    named = np.array([view.shown(row, column) for row, column in zip(labels, columns, strict=True)], dtype=object)
    period = choose_period([*periods, *dict.fromkeys(named[is_year])], selection)
    return named == period, None, period


def year_titles(view: View, rows: Ints) -> tuple[Ints, Ints] | None:
    """The cell of each row's year or period, where those stand alone above tables that are one below the other."""
    if rows[-1] - rows[0] < len(rows):
        return None
    lone = np.setdiff1d(np.flatnonzero(view.filled[: rows[-1]].sum(axis=1) == 1), rows)
    columns = view.filled[lone].argmax(axis=1)
    dated = are_dated(view.numbers[lone, columns], view.texts[lone, columns])
    above = np.searchsorted(lone[dated], rows) - 1
    if above[0] < 0 or len({view.shown(lone[dated][i], columns[dated][i]) for i in set(above)}) < 2:
        return None
    return lone[dated][above], columns[dated][above]
