"""The long layout: figures in one column, beside a column of ages and perhaps columns of years and sexes."""

from collections.abc import Collection

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import MISSING
from xlmort.sources.cells.headers import column_names, own_headers
from xlmort.sources.cells.labels import years_in
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.selection import Selection, is_wanted_sex, sexes_of_rows
from xlmort.sources.cells.view import View, data_rows, has_unknown_ages
from xlmort.sources.layouts.choose_column import choose_column
from xlmort.sources.layouts.context import titled_sex, titles_above
from xlmort.sources.layouts.panel import Entries

_LABELS_WITHIN = 4  # used columns in which the ages may stand


def headed_list(view: View, quantity: Collection[str], selection: Selection) -> Entries | None:
    """The entries of a list whose column of ages has a header; None if there is no such column."""
    for top in view.top_rows():
        ages = view.columns_headed(top, words.AGE)
        # "Age last birthday" will do too, and better than "x", which is also what R calls its row numbers.
        longer = [
            c for c, text in enumerate(view.texts[top]) if len(text) < 25 and words.mentions(text, words.AGE - {"x"})
        ]
        longer = [c for c in longer if (~np.isnan(view.ages(c)[top + 1 : top + 4])).any()]
        ages = [c for c in ages if words.plain(view.texts[top, c]) != "x"] or longer or ages
        if ages and view.filled[top].sum() > 1 and (~np.isnan(view.ages(ages[0])[top + 1 :])).any():
            # Tables side by side each have their own ages. Columns that touch are "age from" and "age to".
            age_columns = [c for c in sorted({*ages, *view.columns_headed(top, frozenset("y"))}) if c - 1 not in ages]
            return _list_entries(view, top, [c for c in age_columns if c >= ages[0]], quantity, selection)
    return None


def refuse_unread_ages(view: View) -> None:
    """Where a column is headed as ages and holds none, no other column may be taken for them."""
    for top in view.top_rows()[:-1]:
        for column in view.columns_headed(top, words.AGE - {"x"}):
            below = np.flatnonzero(view.filled[top + 1 :, column]) + top + 1
            if view.filled[top].sum() > 1 < len(below) and np.isnan(view.ages(column)[top:]).all():
                data_rows(view, top, column, np.arange(view.filled.shape[1]))


def bare_list(view: View, quantity: Collection[str], selection: Selection) -> Entries | None:
    """The entries of a list whose column of ages has no header; None if no column holds ages."""
    for column in np.flatnonzero(view.filled.any(axis=0))[:_LABELS_WITHIN].tolist():
        ages = view.ages(column)
        rows = np.flatnonzero(~np.isnan(ages))
        mostly_ages = len(np.unique(ages[rows])) > max(1, (~np.isnan(view.numbers[:, column])).sum() / 2)
        if mostly_ages and _has_labels_before(view, column, rows):
            return None
        if mostly_ages and view.filled[rows, column + 1 :].any() and not _numbers_the_rows(view, column, rows):
            above = np.flatnonzero(view.filled[: rows[0], column + 1 :].any(axis=1))
            is_header = above.size and np.isnan(view.numbers[above[-1]]).all()
            return _list_entries(view, int(above[-1]) if is_header else -1, [column], quantity, selection)
    return None


def _has_labels_before(view: View, column: int, rows: Ints) -> bool:
    """Whether small counts would be taken for ages, because the ages beside them are written in an unknown way."""
    numbered = [
        {text for text in view.texts[rows, c] if any(map(str.isdigit, text)) and not looks_numeric(text)}
        for c in range(column)
    ]
    return any(2 * len(texts) > len(rows) for texts in numbered) and bool((np.diff(view.ages(column)[rows]) != 1).any())


def _numbers_the_rows(view: View, column: int, rows: Ints) -> bool:
    """Whether a column counts from 0 or 1 beside another that steps by one too, and so holds the ages."""
    steps = np.diff(view.numbers[rows, column:], axis=0)
    return bool(view.numbers[rows[0], column] <= 1 and len(rows) > 2 and (steps == 1).all(axis=0).sum() > 1)


def _list_entries(
    view: View, top: int, age_columns: list[int], quantity: Collection[str], selection: Selection
) -> Entries:
    times = [c for c in view.columns_headed(top, words.TIME) if _holds_years(view, top, c)]
    year_columns, sex_columns = (
        [c for c in view.columns_headed(top, words.YEAR - words.TIME) if not _is_unit(view, top, c)] or times,
        view.columns_headed(top, words.SEX),
    )
    by_birth = not year_columns and bool(year_columns := view.columns_headed(top, words.BIRTH_YEAR))
    age_rows = np.flatnonzero(~np.isnan(view.ages(age_columns[0])))
    age_rows = age_rows[age_rows > top]
    others = [c for c in range(view.filled.shape[1]) if c not in (*age_columns, *year_columns, *sex_columns)]
    others = [c for c in others if view.filled[:, c][age_rows].any()]
    figures = [c for c in others if _holds_figures(view, age_rows, c)]
    sex_columns = sex_columns or [c for c in others if c not in figures and _holds_sexes(view, age_rows, c)]
    ages = view.ages(age_columns[0])[age_rows]
    ages_again = [c for c in figures if len(ages) > 3 and np.array_equal(view.numbers[age_rows, c], ages)]
    figures = [c for c in figures if c not in ages_again] or figures
    labels = [*age_columns, *year_columns, *sex_columns, *(c for c in ages_again if c not in figures)]
    names = column_names(view, _header_rows(view, top, int(age_rows[0])), figures or others, labels)
    by_sex = bool(sex_columns) or any(sexes_of_rows(view, age_rows, top, age_columns[0], None))
    titled = titled_sex(
        view.grid, titles_above(view.grid, int(view.place(age_rows[:1], np.array([*names] or [0]))[0][0]))
    )
    column, sex = choose_column(names, quantity, selection, by_sex, titled)

    def nearest(columns: list[int]) -> int:
        return max((c for c in columns if c < column), default=columns[0]) if len(age_columns) > 1 else columns[0]

    age_column, years = nearest(age_columns), None
    rows = data_rows(view, top, age_column, np.array([column]))
    if not rows.size:
        raise MortError(f"{view.cell(top, age_column)} has no ages below it. Give a range of one table.")
    if by_sex:
        found = sexes_of_rows(view, rows, top, age_column, nearest(sex_columns) if sex_columns else None)
        rows = rows[is_wanted_sex(found, selection.sex)]
    if year_columns:
        rows, years = _dated_rows(view, rows, nearest(year_columns), top)
    return Entries(
        *view.place(rows, np.full(len(rows), column)),
        ages=view.ages(age_column)[rows],
        years=years,
        header=" ".join(own_headers(names)[column]),
        name=names[column],
        sex=sex,
        labels=(age_column, *([nearest(year_columns)] if year_columns else [])),
        transposed=view.transposed,
        open_age=view.ends_open(rows, age_column),
        groups=view.age_groups(rows, age_column),
        by_birth=by_birth,
        by_sex=by_sex,
        ageless=has_unknown_ages(view, age_column, np.array([column])),
    )


def _dated_rows(view: View, rows: Ints, column: int, top: int) -> tuple[Ints, Floats]:
    """The rows less the totals over years, and their years."""
    labelled = view.label_rows(rows, column, top)
    years = years_in(view.numbers[:, column], view.texts[:, column])[labelled]
    for row in labelled[np.isnan(years)].tolist():
        if not words.is_total(view.texts[row, column]) or np.isnan(years).all():
            raise MortError(
                f"{view.cell(row, column)} is not a single calendar year. "
                "Give the age and the year in each row (HMD: the 1x1 files)."
            )
    return rows[~np.isnan(years)], years[~np.isnan(years)]


def _holds_years(view: View, top: int, column: int) -> bool:
    below = slice(top + 1, top + 20)
    return not np.isnan(years_in(view.numbers[below, column], view.texts[below, column])).all()


def _is_unit(view: View, top: int, column: int) -> bool:
    """Whether "years" is the unit under another header, as of a life expectancy."""
    is_plural = words.plain(view.texts[top, column]) in ("years", "jahre", "annees", "jaren", "ar", "jaar")
    below = view.numbers[top + 1 : top + 20, column]
    return bool(
        is_plural
        and top
        and view.filled[top - 1, 1 : column + 1].any()
        and (below > 0).any()
        and not (np.abs(below - 2000) < 200).sum() > len(below) / 2
    )


def _holds_figures(view: View, rows: Ints, column: int) -> bool:
    numbers, texts = view.numbers[:, column], view.texts[:, column]
    return not np.isnan(numbers[rows]).all() or any(
        text in MISSING or looks_numeric(text) for text in set(texts[rows]) - {""}
    )


def _holds_sexes(view: View, rows: Ints, column: int) -> bool:
    return all(words.sex_of(text) for text in set(view.texts[rows, column]) - {""})


def _header_rows(view: View, top: int, first: int) -> list[int]:
    """The rows above the figures, less any below the header `top` that hold figures themselves, such as a total."""
    return [row for row in range(first) if top >= 0 and (row <= top or np.isnan(view.numbers[row]).all())]
