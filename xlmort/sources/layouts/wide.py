"""The wide layout: figures with ages down the side and years along the top."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import MISSING
from xlmort.sources.cells.headers import Name, column_names, columns_named, own_headers
from xlmort.sources.cells.labels import is_year, year_prefix, years_in
from xlmort.sources.cells.selection import Selection, is_wanted_sex, sexes_of_rows
from xlmort.sources.cells.view import View, data_rows, has_unknown_ages
from xlmort.sources.layouts.choose_column import choose_column, of_wanted_sex, sexes_under_title
from xlmort.sources.layouts.context import titled_sex, titles_above
from xlmort.sources.layouts.panel import Entries


def cross_table(view: View, quantity: Collection[str], selection: Selection) -> Entries | None:
    """The entries of a wide table; None if no row of years stands above a column of ages."""
    for top in view.top_rows():
        years = years_in(view.numbers[top], view.texts[top])
        columns = np.flatnonzero(~np.isnan(years))
        is_header = columns.size and _is_year_header(view, top, years, columns)
        if is_header and (age_column := _age_column(view, top, columns)) is not None:
            return _entries(view, top, age_column, years, quantity, selection)
    return None


def _age_column(view: View, top: int, columns: Ints) -> int | None:
    """The column of ages before the years, or else one after them that is headed so or runs in turn."""
    headed = view.columns_headed(top, words.AGE)
    before = [c for c in range(columns[0]) if (~np.isnan(view.ages(c)[top + 1 :])).any()]
    after = [c for c in headed if c > columns[-1] and (~np.isnan(view.ages(c)[top + 1 :])).any()]
    if not (before or after) and len(columns) > 1 and view.filled[top, columns[-1] :].sum() == 1:
        following = range(columns[-1] + 1, view.filled.shape[1])[:1]
        after = [c for c in following if (np.diff(view.ages(c)[top + 1 : top + 5]) == 1).sum() == 3]
    return next(reversed([c for c in before if c in headed] or before or after[:1]), None)


def _entries(
    view: View, top: int, age_column: int, years: Floats, quantity: Collection[str], selection: Selection
) -> Entries | None:
    """None if the columns prove to be a list's, as qx1994 beside AAx are."""
    first = int(np.isnan(years).argmin())
    last_header = _last_header_row(view, top, age_column, first)
    if last_header > top:  # a year is then written only where it changes
        written = np.maximum.accumulate(np.where(view.filled[top], np.arange(len(years)), 0))
        years = np.where(view.filled[last_header] & (np.arange(len(years)) != age_column), years[written], years)
    dated, others = np.flatnonzero(~np.isnan(years)).tolist(), _other_columns(view, top, age_column, years)
    names = column_names(view, range(last_header + 1), sorted([*dated, *others]), [age_column])
    found = columns_named(names, selection.column) if selection.column else [*names]
    is_one_year = len(set(years[dated])) == 1 and year_prefix(view.texts[top, first])
    if others and (is_one_year or set(found) <= set(others)):
        return None
    for column in sorted(set(found) & set(others))[:1]:
        raise MortError(f"{view.cell(top, column)} is not a year. Correct it, or leave its column out.")
    headers = {c: _without_year(names[c], years[c]) for c in dated}
    sexes = sexes_under_title(
        headers, titled_sex(view.grid, titles_above(view.grid, first if view.transposed else top))
    )
    found = of_wanted_sex(names, found, sexes, selection)
    header = year_prefix(view.texts[top, found[0]])
    if len(set(years[found])) < len(found) and len({headers[c] for c in found}) > 1:
        groups = dict(sorted((c, name) for name, c in {headers[c]: c for c in reversed(found)}.items()))
        chosen, _ = choose_column(groups, groups, quantity, replace(selection, column=None), False, None)
        found = [c for c in found if headers[c] == groups[chosen]]
        if last_header > top:
            header = " ".join(own_headers(groups)[chosen])
    columns = np.array(found)
    rows = data_rows(view, last_header, age_column, columns, top)
    beside = [c for c in range(first) if c != age_column]
    row_sexes = sexes_of_rows(view, rows, top, age_column, _column_of_sexes(view, rows, top, beside))
    rows = rows[is_wanted_sex(row_sexes, selection.sex)]
    # What the years are is said in the corner, with the first of them, or in a cell of its own just above them.
    over = [words.plain(text) for text in view.texts[max(top - 1, 0) : top, columns[0] :].flat]
    corner = words.plain(view.texts[top, age_column]) + words.plain(view.texts[top, first])
    return Entries(
        *view.place(np.repeat(rows, len(columns)), np.tile(columns, len(rows))),
        ages=np.repeat(view.ages(age_column)[rows], len(columns)),
        years=np.tile(years[columns], len(rows)),
        header=header,
        open_age=view.ends_open(rows, age_column),
        groups=view.age_groups(rows, age_column),
        by_birth=any(word in corner or word in over for word in words.BIRTH_YEAR),
        years_across=True,
        by_sex=any(row_sexes),
        ageless=has_unknown_ages(view, age_column, columns),
        name=names[found[0]] if len(found) == 1 else headers[found[0]],
        sex=sexes[found[0]],
        labels=(age_column,),
        top=top,
        transposed=view.transposed,
    )


def _last_header_row(view: View, top: int, age_column: int, first: int) -> int:
    """The last row of text between the years and the figures, such as one of sexes; or else the row of the years."""
    start = top + 1 + int(np.isnan(view.ages(age_column)[top + 1 :]).argmin())
    texts = (row for row in range(top + 1, start) if view.texts[row, first] not in MISSING)
    return max((row for row in texts if np.isnan(view.numbers[row, first:]).all()), default=top)


def _without_year(name: Name, year: float) -> Name:
    """A column's headers, with "lx" in place of "lx1960"."""
    parts = (year_prefix(part) if f"{year:.0f}" in part and is_year(part) else part for part in name)
    return tuple(filter(None, parts))


def _column_of_sexes(view: View, rows: Ints, top: int, beside: list[int]) -> int | None:
    held = {c: {words.sex_of(text) for text in set(view.texts[view.label_rows(rows, c, top), c])} for c in beside}
    named = [c for c in beside if c in view.columns_headed(top, words.SEX) or held[c] & {"male", "female"}]
    return next(iter(named or [c for c in beside if held[c] == {"total"}]), None)


def _other_columns(view: View, top: int, age_column: int, years: Floats) -> list[int]:
    """The figures under anything but a year or a total. What stands beyond a blank column is not the table's."""
    in_use = (~np.isnan(view.numbers[top + 1 :][~np.isnan(view.ages(age_column)[top + 1 :])])).any(axis=0)
    last = np.flatnonzero(~np.isnan(years))[-1]
    return [
        c
        for c in np.flatnonzero(in_use & np.isnan(years)).tolist()
        if (c > age_column or c < last < age_column)
        and (view.filled[top, c] or c <= last + 1)
        and not words.is_total(view.texts[top, c])
    ]


def _is_year_header(view: View, top: int, years: Floats, columns: Ints) -> bool:
    """Whether a row labels columns with years, and is not a title or a row of data that happens to hold some."""
    corner = ~np.isnan(view.numbers[top, : columns[0]])
    if len(columns) == 1:
        labelled_by_year = any(words.is_named(text, words.YEAR | words.BIRTH_YEAR) for text in set(view.texts[top]))
        below = ~np.isnan(view.numbers[top + 1 : top + 2, columns[0]])
        heads_more = top + 1 < len(view.texts) and bool(view.columns_headed(top + 1, words.AGE))
        is_alone = view.filled[top].sum() <= 2
        return bool(is_alone and not corner.any() and below.all() and not labelled_by_year and not heads_more)
    if view.transposed and _is_a_list(view, top, columns):
        return False
    steps = np.abs(np.diff(np.sort(years[columns])))
    others = view.filled[top, columns[0] : columns[-1]].sum() + (~np.isnan(view.numbers[top, columns[-1] :])).sum()
    mostly_years = len(columns) > others / 2  # text after the last year may be a note
    return bool(mostly_years and (not corner.any() or (steps == 1).all()))


def _is_a_list(view: View, top: int, columns: Ints) -> bool:
    """Whether a column of years stands beside a column headed as ages."""
    above = next((c for c in reversed(range(columns[0])) if view.filled[top, c]), 0)
    return words.is_named(view.texts[top, above], words.YEAR | words.BIRTH_YEAR) and any(
        words.is_named(text, words.AGE) for text in view.texts[:, above]
    )
