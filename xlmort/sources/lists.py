"""Figures in one column, beside a column of ages and perhaps columns of years and sexes."""

from collections.abc import Collection

import numpy as np

from xlmort.core.arrays import Ints
from xlmort.core.errors import MortError, choose, listing, naming
from xlmort.sources import words
from xlmort.sources.labels import years_in
from xlmort.sources.numerals import looks_numeric
from xlmort.sources.panel import Entries
from xlmort.sources.source import Selection
from xlmort.sources.views import View, data_rows, of_sex, rows_of_sex

_LABELS_WITHIN = 4  # used columns in which the ages may stand
_HEADER_ROWS = 3


def headed_list(view: View, quantity: Collection[str], selection: Selection) -> Entries | None:
    for top in view.top_rows():
        ages = view.headed(top, words.AGE)
        # "Age last birthday" will do too, and better than "x", which is also what R calls its row numbers.
        longer = [
            c for c, text in enumerate(view.texts[top]) if len(text) < 25 and words.mentions(text, words.AGE - {"x"})
        ]
        longer = [c for c in longer if (~np.isnan(view.ages(c)[top + 1 : top + 4])).any()]
        ages = [c for c in ages if words.plain(view.texts[top, c]) != "x"] or longer or ages
        if ages and view.filled[top].sum() > 1 and (~np.isnan(view.ages(ages[0])[top + 1 :])).any():
            # Tables side by side each have their own ages. Columns that touch are "age from" and "age to".
            sides = [c for c in sorted({*ages, *view.headed(top, frozenset("y"))}) if c - 1 not in ages]
            return _list(view, top, [c for c in sides if c >= ages[0]], quantity, selection)
    return None


def bare_list(view: View, quantity: Collection[str], selection: Selection) -> Entries | None:
    """Ages beside figures, with no header on the ages."""
    for column in np.flatnonzero(view.filled.any(axis=0))[:_LABELS_WITHIN].tolist():
        ages = view.ages(column)
        rows = np.flatnonzero(~np.isnan(ages))
        mostly_ages = len(np.unique(ages[rows])) > max(1, (~np.isnan(view.numbers[:, column])).sum() / 2)
        if mostly_ages and view.filled[rows, column + 1 :].any() and not _numbers_the_rows(view, column, rows):
            above = np.flatnonzero(view.filled[: rows[0], column + 1 :].any(axis=1))
            is_header = above.size and np.isnan(view.numbers[above[-1]]).all()
            return _list(view, int(above[-1]) if is_header else -1, [column], quantity, selection)
    return None


def _numbers_the_rows(view: View, column: int, rows: Ints) -> bool:
    """Whether a column counts from 0 or 1 beside another that steps by one too, and so holds the ages."""
    steps = np.diff(view.numbers[rows, column:], axis=0)
    return bool(view.numbers[rows[0], column] <= 1 and len(rows) > 2 and (steps == 1).all(axis=0).sum() > 1)


def _list(view: View, top: int, sides: list[int], quantity: Collection[str], selection: Selection) -> Entries:
    year_columns, sex_columns = view.headed(top, words.YEAR), view.headed(top, words.SEX)
    by_birth = not year_columns and bool(year_columns := view.headed(top, words.BIRTH_YEAR))
    aged = np.flatnonzero(~np.isnan(view.ages(sides[0])))
    aged = aged[aged > top]
    others = [c for c in range(view.filled.shape[1]) if c not in (*sides, *year_columns, *sex_columns)]
    others = [c for c in others if view.filled[:, c][aged].any()]
    figures = [c for c in others if _holds_figures(view, aged, c)]
    sex_columns = sex_columns or [c for c in others if c not in figures and _holds_sexes(view, aged, c)]
    headers = _headers(view, top, int(aged[0]), figures or others)
    column = _figures_column(headers, quantity, selection, by_row=bool(sex_columns))

    def nearest(columns: list[int]) -> int:
        return max((c for c in columns if c < column), default=columns[0]) if len(sides) > 1 else columns[0]

    side, years = nearest(sides), None
    rows = data_rows(view, top, side, np.array([column]))
    if not rows.size:
        raise MortError(f"{view.cell(top, side)} has no ages below it. Give a range of one table.")
    if sex_columns:
        rows = rows_of_sex(view, rows, nearest(sex_columns), selection.sex)
    if year_columns:
        years = years_in(view.numbers[rows, nearest(year_columns)], view.texts[rows, nearest(year_columns)])
        for row in rows[np.isnan(years)].tolist():
            if not words.is_total(view.texts[row, nearest(year_columns)]) or np.isnan(years).all():
                cell = view.cell(row, nearest(year_columns))
                raise MortError(f"{cell} is not a single calendar year. Give the age and the year in each row.")
        rows, years = rows[~np.isnan(years)], years[~np.isnan(years)]
    return Entries(
        *view.place(rows, np.full(len(rows), column)),
        ages=view.ages(side)[rows],
        years=years,
        header=" ".join(headers[column]),
        open_age=view.ends_open(rows, side),
        groups=view.age_groups(rows, side),
        by_birth=by_birth,
        by_sex=bool(sex_columns),
    )


def _holds_figures(view: View, rows: Ints, column: int) -> bool:
    numbers, texts = view.numbers[:, column], view.texts[:, column]
    return not np.isnan(numbers[rows]).all() or any(text == "." or looks_numeric(text) for text in set(texts[rows]))


def _holds_sexes(view: View, rows: Ints, column: int) -> bool:
    return all(words.sex_of(text) for text in set(view.texts[rows, column]))


def _headers(view: View, top: int, first: int, columns: list[int]) -> dict[int, list[str]]:
    """Each column's headings from the top down, as in "Deaths" over "Male" and "Female"."""
    if top < 0 or not columns:
        return {c: [] for c in columns}
    below = [r for r in range(top + 1, min(first, top + _HEADER_ROWS)) if np.isnan(view.numbers[r, columns]).all()]
    *upper, last = [top, *(r for r in below if view.filled[r, columns].any())]
    lines = [*(view.spread(r, columns) for r in upper), [view.shown(last, c) for c in columns]]
    named = [each for each in zip(*lines, strict=True) if any(each)]
    if top and len(set(named)) < len(named):
        lines.insert(0, view.spread(top - 1, columns))
    return {c: [line[i] for line in lines if line[i]] for i, c in enumerate(columns)}


def _figures_column(lines: dict[int, list[str]], quantity: Collection[str], selection: Selection, by_row: bool) -> int:
    headers = {c: " ".join(each) for c, each in lines.items()}
    if selection.column:
        with naming("option column"):
            names = dict.fromkeys(name for c, each in lines.items() if each for name in (headers[c], *each))
            name = choose(selection.column, names, "column")
        headers = {c: text for c, text in headers.items() if name == text or name in lines[c]}
    else:
        wanted_ones = {c: text for c, text in headers.items() if words.mentions(text, quantity)}
        if wanted_ones and not by_row and any(map(words.sex_in, wanted_ones.values())):
            wanted_ones |= {c: text for c, text in headers.items() if words.sex_of(text) in ("male", "female")}
        headers = wanted_ones or headers
        headers = {c: text for c, text in headers.items() if text} or headers
    if not by_row and (len(headers) > 1 or not selection.column):
        headers = _of_sex(headers, quantity, selection.sex)
    if len(headers) != 1:
        if not any(headers.values()):
            raise MortError("needs one column of figures beside the ages, or years or names above several.")
        if len(set(headers.values())) == 1:
            raise MortError(f"has {len(headers)} columns headed {listing(headers.values(), 1)}. Give a range of one.")
        raise MortError(f"has the columns {listing(headers.values(), 8)}. Choose one with the option column.")
    return next(iter(headers))


def _of_sex(headers: dict[int, str], quantity: Collection[str], sex: str | None) -> dict[int, str]:
    # Alone, "m" heads death rates rather than males.
    sexes = [words.sex_in(text) if len(headers) > 1 or text != "m" else None for text in headers.values()]
    if not any(sexes) and any(words.mentions(text, words.OF_WOMEN) for text in headers.values()):
        sexes = ["female" if words.mentions(text, words.OF_WOMEN) else "male" for text in headers.values()]
    if not any(sexes):
        return headers
    sexes = [
        found or ("total" if words.mentions(text, quantity) else None)
        for found, text in zip(sexes, headers.values(), strict=True)
    ]
    return {c: text for (c, text), keep in zip(headers.items(), of_sex(sexes, sex), strict=True) if keep}
