"""Finding the ages, years and figures in a grid: a cross-table either way round, or a list."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.errors import MortError, choose, listing, naming, shorten
from xlmort.sources import words
from xlmort.sources.grid import Grid
from xlmort.sources.labels import age_group, ages_in, is_open_ended, year_prefix, years_in
from xlmort.sources.panel import Entries, Panel
from xlmort.sources.source import Selection
from xlmort.sources.words import Sex

_HEADER_WITHIN = 60  # rows of titles and notes that may stand above the data
_LABELS_WITHIN = 4  # used columns in which a list's ages may stand


class _View(NamedTuple):
    """A grid as it is, or turned on its side, so that each layout is described only with ages running down."""

    grid: Grid
    turned: bool
    groups: bool  # whether age groups are wanted too
    known_ages: dict[int, Floats]

    @property
    def numbers(self) -> Floats:
        return self.grid.numbers.T if self.turned else self.grid.numbers

    @property
    def texts(self) -> Objects:
        return self.grid.texts.T if self.turned else self.grid.texts

    @property
    def filled(self) -> Flags:
        return self.grid.filled.T if self.turned else self.grid.filled

    def place(self, rows: Ints, columns: Ints) -> tuple[Ints, Ints]:
        return (columns, rows) if self.turned else (rows, columns)

    def cell(self, row: int, column: int) -> str:
        at = (column, row) if self.turned else (row, column)
        return f"'{shorten(self.grid.shown(*at))}' in {self.grid.where(*at)}"

    def top_rows(self) -> list[int]:
        rows = np.flatnonzero(self.filled[: 2 * _HEADER_WITHIN].any(axis=1))
        if len(rows) < _HEADER_WITHIN:
            rows = np.flatnonzero(self.filled.any(axis=1))
        return [int(row) for row in rows[:_HEADER_WITHIN]]

    def ages(self, column: int) -> Floats:
        if column not in self.known_ages:
            self.known_ages[column] = ages_in(self.numbers[:, column], self.texts[:, column], self.groups)
        return self.known_ages[column]


def read_panel(
    grid: Grid, quantity: Collection[str], selection: Selection, *, named: bool = False, groups: bool = False
) -> Panel:
    """Read figures by age, and by year if the grid has years.

    `quantity` holds the usual headers of the wanted column. With `named`, only such a column will do.
    """
    grid = grid.whole()
    views = (_View(grid, False, groups, {}), _View(grid, True, groups, {}))
    is_list = any(_heads_a_list(grid.texts[top]) for top in views[0].top_rows()[:5])
    for layout in (_headed_list,) if is_list else (_cross_table, _headed_list, _bare_list):
        for view in views:
            if entries := layout(view, quantity, selection):
                if named and not selection.column and not _mentions(entries.header, quantity):
                    raise MortError("has no column under that name. Give deaths and exposures as two arguments.")
                _require_sex(grid, entries, selection)
                return Panel.gather(grid, entries, groups)
    raise MortError(
        "no ages were found. Include the labels: ages down the side and years along the top, "
        "or columns headed age, year and the figures."
    )


def _require_sex(grid: Grid, entries: Entries, selection: Selection) -> None:
    """Refuse figures whose titles speak only of the other sex."""
    wanted = words.as_sex(selection.sex)
    above = [text for text in (grid.title, *grid.texts[: min(entries.rows.min(), _HEADER_WITHIN)].flat) if text]
    titled = {words.sex_of(word) for text in above for word in words.words_of(text) if len(word) > 2} - {None, "total"}
    by_column = any(words.is_named(text, words.SEX | words.OF_WOMEN) for text in above)
    if wanted and len(titled) == 1 and wanted not in {*titled, words.sex_in(entries.header)} and not by_column:
        raise MortError(f"is titled as of {titled.pop()}s, not of {wanted}s. Check the source and the sex.")


def _cross_table(view: _View, _: Collection[str], selection: Selection) -> Entries | None:
    for top in view.top_rows():
        years = years_in(view.numbers[top], view.texts[top])
        columns = np.flatnonzero(~np.isnan(years))
        if not columns.size or not columns[0] or not _is_year_header(view, top, years, columns):
            continue
        sides = [c for c in range(columns[0]) if (~np.isnan(view.ages(c)[top + 1 :])).any()]
        sides = [c for c in sides if words.is_named(view.texts[top, c], words.AGE)] or sides
        if not sides:
            continue
        for column in np.flatnonzero(view.filled[top] & np.isnan(years)).tolist():
            in_use = (~np.isnan(view.numbers[top + 1 :, column])).any()
            if column > sides[-1] and in_use and not words.is_total(view.texts[top, column]):
                raise MortError(f"{view.cell(top, column)} is not a year. Correct it, or leave its column out.")
        prefixes = np.array([year_prefix(text) for text in view.texts[top, columns]], dtype=object)
        wanted = _of_sex([words.sex_in(prefix) for prefix in prefixes], selection)
        columns, prefixes = columns[wanted], prefixes[wanted]
        if selection.column:
            with naming("option column"):
                headers = [text or f"{years[c]:g}" for c, text in zip(columns, view.texts[top, columns], strict=True)]
                columns = columns[[headers.index(choose(selection.column, headers, "column"))]]
        rows = _data_rows(view, top, sides[-1], columns)
        corner = words.plain(view.texts[top, sides[-1]])
        return Entries(
            *view.place(np.repeat(rows, len(columns)), np.tile(columns, len(rows))),
            ages=np.repeat(view.ages(sides[-1])[rows], len(columns)),
            years=np.tile(years[columns], len(rows)),
            header=prefixes[0],
            open_age=_ends_open(view, rows, sides[-1]),
            groups=_groups(view, rows, sides[-1]),
            by_birth=any(word in corner for word in words.BIRTH_YEAR),
        )
    return None


def _heads_a_list(row: Objects) -> bool:
    """Whether a row has headers for both a column of ages and a column of years, and is all text."""
    if not all(text[-1:].isalpha() for text in row):
        return False
    return all(any(words.is_named(text, names) for text in row) for names in (words.AGE, words.YEAR))


def _is_year_header(view: _View, top: int, years: Floats, columns: Ints) -> bool:
    """Whether a row labels columns with years, and is not a title or a row of data that happens to hold some."""
    corner = view.filled[top, : columns[0]] & ~np.isnan(view.numbers[top, : columns[0]])
    if len(columns) == 1:
        labelled_by_year = any(words.is_named(text, words.YEAR | words.BIRTH_YEAR) for text in set(view.texts[top]))
        below = ~np.isnan(view.numbers[top + 1 : top + 2, columns[0]])
        return bool(view.filled[top].sum() <= 2 and not corner.any() and below.all() and not labelled_by_year)
    if view.turned and _is_a_list(view, top, columns):
        return False
    steps = np.abs(np.diff(np.sort(years[columns])))
    mostly_years = len(columns) > view.filled[top, columns[0] :].sum() / 2
    return bool(mostly_years and (not corner.any() or (steps == 1).all()))


def _is_a_list(view: _View, top: int, columns: Ints) -> bool:
    """Whether a column of years stands beside a column headed as ages."""
    above = columns[0] - 1
    return words.is_named(view.texts[top, above], words.YEAR | words.BIRTH_YEAR) and any(
        words.is_named(text, words.AGE) for text in view.texts[:, above]
    )


def _headed_list(view: _View, quantity: Collection[str], selection: Selection) -> Entries | None:
    for top in view.top_rows():
        ages = [c for c, text in enumerate(view.texts[top]) if text and words.is_named(text, words.AGE)]
        # "Age last birthday" will do too, and better than "x", which is also what R calls its row numbers.
        longer = [c for c, text in enumerate(view.texts[top]) if len(text) < 25 and _mentions(text, words.AGE - {"x"})]
        longer = [c for c in longer if (~np.isnan(view.ages(c)[top + 1 : top + 4])).any()]
        ages = [c for c in ages if words.plain(view.texts[top, c]) != "x"] or longer or ages
        if ages and view.filled[top].sum() > 1 and (~np.isnan(view.ages(ages[0])[top + 1 :])).any():
            return _list(view, top, ages[0], quantity, selection)
    return None


def _bare_list(view: _View, quantity: Collection[str], selection: Selection) -> Entries | None:
    """Ages beside figures, with no header on the ages."""
    for column in np.flatnonzero(view.filled.any(axis=0))[:_LABELS_WITHIN]:
        ages = view.ages(column)
        rows = np.flatnonzero(~np.isnan(ages))
        mostly_ages = len(np.unique(ages[rows])) > max(1, (~np.isnan(view.numbers[:, column])).sum() / 2)
        if mostly_ages and view.filled[rows, column + 1 :].any() and not _numbers_the_rows(view, column, rows):
            above = np.flatnonzero(view.filled[: rows[0], column + 1 :].any(axis=1))
            is_header = above.size and np.isnan(view.numbers[above[-1]]).all()
            return _list(view, above[-1] if is_header else -1, column, quantity, selection)
    return None


def _numbers_the_rows(view: _View, column: int, rows: Ints) -> bool:
    """Whether a column counts from 0 or 1 beside another that steps by one too, and so holds the ages."""
    steps = np.diff(view.numbers[rows, column:], axis=0)
    return bool(view.numbers[rows[0], column] <= 1 and len(rows) > 2 and (steps == 1).all(axis=0).sum() > 1)


def _list(view: _View, top: int, side: int, quantity: Collection[str], selection: Selection) -> Entries:
    headers = view.texts[top] if top >= 0 else np.full(view.texts.shape[1], "", dtype=object)

    def headed(names: Collection[str]) -> list[int]:
        return [c for c, text in enumerate(headers) if text and words.is_named(text, names)]

    year_columns, sex_columns = headed(words.YEAR) or headed(words.BIRTH_YEAR), headed(words.SEX)
    has_age = ~np.isnan(view.ages(side)[top + 1 :])
    others = [c for c in range(len(headers)) if c not in (side, *year_columns, *sex_columns)]
    others = [c for c in others if (view.filled[top + 1 :, c] & has_age).any()]
    column = _figures_column({c: headers[c] for c in others}, quantity, selection, by_row=bool(sex_columns))
    rows = _data_rows(view, top, side, np.array([column]))
    if sex_columns:
        sexes = {text: words.sex_of(text) for text in set(view.texts[rows, sex_columns[0]])}
        for row in rows:
            if sexes[view.texts[row, sex_columns[0]]] is None:
                raise MortError(f"{view.cell(row, sex_columns[0])} is not a sex. Write male, female or total.")
        rows = rows[_of_sex([sexes[text] for text in view.texts[rows, sex_columns[0]]], selection)]
    years = None
    if year_columns:
        years = years_in(view.numbers[rows, year_columns[0]], view.texts[rows, year_columns[0]])
        if np.isnan(years).any():
            cell = view.cell(rows[np.isnan(years)][0], year_columns[0])
            raise MortError(f"{cell} is not a single calendar year. Give one row for each age and year.")
    return Entries(
        *view.place(rows, np.full(len(rows), column)),
        ages=view.ages(side)[rows],
        years=years,
        header=headers[column],
        open_age=_ends_open(view, rows, side),
        groups=_groups(view, rows, side),
        by_birth=bool(year_columns) and not headed(words.YEAR),
    )


def _figures_column(headers: dict[int, str], quantity: Collection[str], selection: Selection, by_row: bool) -> int:
    if selection.column:
        with naming("option column"):
            name = choose(selection.column, [text for text in headers.values() if text], "column")
        headers = {c: text for c, text in headers.items() if text == name}
    else:
        wanted_ones = {c: text for c, text in headers.items() if _mentions(text, quantity)}
        if wanted_ones and not by_row and any(map(words.sex_in, wanted_ones.values())):
            wanted_ones |= {c: text for c, text in headers.items() if words.sex_of(text) in ("male", "female")}
        headers = wanted_ones or headers
        headers = {c: text for c, text in headers.items() if text} or headers
        # Alone, "m" heads death rates rather than males.
        sexes = [words.sex_in(text) if len(headers) > 1 or text != "m" else None for text in headers.values()]
        if not any(sexes) and any(words.plain(text) in words.OF_WOMEN for text in headers.values()):
            sexes = ["female" if words.plain(text) in words.OF_WOMEN else "male" for text in headers.values()]
        if any(sexes) and not by_row:
            wanted = _of_sex([sex or "total" for sex in sexes], selection)
            headers = {c: text for (c, text), keep in zip(headers.items(), wanted, strict=True) if keep}
    if len(headers) != 1:
        if not any(headers.values()):
            raise MortError("needs one column of figures beside the ages, or years or names above several.")
        raise MortError(f"has the columns {listing(headers.values(), 8)}. Choose one with the option column.")
    return next(iter(headers))


def _mentions(header: str, quantity: Collection[str]) -> bool:
    return words.is_named(header, quantity) or any(word in quantity for word in words.words_of(header))


def _of_sex(sexes: list[Sex | None], selection: Selection) -> Flags:
    """Which rows or columns are of the wanted sex. All are, if none names a sex."""
    present = sorted({sex for sex in sexes if sex})
    wanted = words.as_sex(selection.sex)
    if wanted is None and len(present) > 1:
        raise MortError(f"holds figures for {listing(present)}. Say which sex you want.")
    if wanted and present and wanted not in present:
        raise MortError(f"holds figures for {listing(present)} only, not for {wanted}. Check the sex.")
    return np.array([wanted is None or not present or sex == wanted for sex in sexes])


def _data_rows(view: _View, top: int, side: int, columns: Ints) -> Ints:
    """The rows that carry an age. Blank rows, totals and notes are passed over, but no row of figures is."""
    is_age = ~np.isnan(view.ages(side))
    is_age[: top + 1] = False
    has_figures = (~np.isnan(view.numbers[:, columns])).any(axis=1)
    for row in np.flatnonzero(~is_age & has_figures).tolist():
        if row <= top or any(words.is_total(text) for text in view.texts[row] if text and not words.sex_of(text)):
            continue
        label = view.texts[row, side]
        if age_group(label):
            raise MortError(f"{view.cell(row, side)} is an age group. Give single ages (HMD: the 1x1 files).")
        if not words.is_total(label) and not words.is_total(view.texts[row, view.filled[row].argmax()]):
            raise MortError(f"{view.cell(row, side)} is not a whole age. Correct it, or leave that line out.")
    return np.flatnonzero(is_age)


def _groups(view: _View, rows: Ints, side: int) -> frozenset[range]:
    written = rows[np.isnan(view.numbers[:, side][rows])]
    return frozenset(group for text in set(view.texts[written, side]) if (group := age_group(text)))


def _ends_open(view: _View, rows: Ints, side: int) -> bool:
    return is_open_ended(view.texts[rows[view.ages(side)[rows].argmax()], side])
