"""The long layout: figures in one column, beside a column of ages and perhaps columns of years and sexes."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from xlmort.core.arrays import Ints
from xlmort.core.errors import MortError
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import MISSING
from xlmort.sources.cells.headers import column_names
from xlmort.sources.cells.labels import period_in
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.selection import Selection, is_wanted_sex, sexes_of_rows
from xlmort.sources.cells.view import View, data_rows, has_unknown_ages
from xlmort.sources.cells.words import Sex
from xlmort.sources.layouts.choose_column import choose_column, kinds_of_columns
from xlmort.sources.layouts.context import titled_sex, titles_above
from xlmort.sources.layouts.panel import Entries
from xlmort.sources.layouts.periods import are_dated, dated_rows, year_titles

_LABELS_WITHIN = 4  # used columns in which the ages may stand in any order
_CODES_WITHIN = 12  # the same, for ages that run in turn
_UNITS_OF_YEARS = words.word_set("years jahre annees jaren jaar ar")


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
    used = np.flatnonzero(view.filled.any(axis=0)).tolist()
    column = next((c for c in used[:_LABELS_WITHIN] if _may_be_ages(view, c)), None)
    if column is not None and _has_labels_before(view, column) and not _steps_by_one(view, column):
        return None
    if column is None or not (_has_every_age(view, column) or view.age_groups(_age_rows(view, column), column)):
        may_run_across = len(used) > 2 * view.filled.any(axis=1).sum()
        in_turn = (
            c for c in (*used[:_CODES_WITHIN], *used[-1:]) if _runs_in_turn(view, c) and not _has_labels_before(view, c)
        )
        column = next(in_turn, None if may_run_across else column)
    if column is None or len(used) < 2:
        return None
    rows = _age_rows(view, column)
    beside = [c for c in used if c > column and view.filled[rows, c].any()] or [c for c in used if c != column]
    if not view.filled[rows][:, beside].any():
        return None
    above = np.flatnonzero(view.filled[: rows[0], beside].any(axis=1))
    is_header = above.size and np.isnan(view.numbers[above[-1]]).all()
    return _list_entries(view, int(above[-1]) if is_header else -1, [column], quantity, selection)


def _age_rows(view: View, column: int) -> Ints:
    return np.flatnonzero(~np.isnan(view.ages(column)))


def _may_be_ages(view: View, column: int) -> bool:
    rows = _age_rows(view, column)
    mostly_ages = len(set(view.ages(column)[rows])) > max(1, (~np.isnan(view.numbers[:, column])).sum() / 2)
    return bool(mostly_ages and view.filled[rows, column + 1 :].any() and not _numbers_the_rows(view, column, rows))


def _has_every_age(view: View, column: int) -> bool:
    """Whether none is skipped, or they step by five."""
    return set(np.diff(np.unique(view.ages(column)[_age_rows(view, column)]))) <= {1, 4, 5}


def _runs_in_turn(view: View, column: int) -> bool:
    """Whether a column holds nothing but ages, each after the one before, and perhaps again for each year or sex."""
    rows = _age_rows(view, column)
    if len(rows) < 3 or (~np.isnan(view.numbers[rows[0] : rows[-1], column])).sum() > len(rows):
        return False
    ages = view.ages(column)[rows]
    in_turn = np.isin(np.diff(ages), (0, 1)) | ((ages[1:] == ages[0]) & (ages[:-1] == ages[-1]))
    is_serial = ages[0] == 1 and len(set(ages)) == len(ages)  # it may only number the rows
    return bool(
        in_turn.all()
        and len(set(ages)) > 2
        and len(set(Counter(ages.tolist()).values())) == 1
        and not (is_serial and view.filled[rows, column + 1 :].any())
    )


def _steps_by_one(view: View, column: int) -> bool:
    return bool((np.diff(view.ages(column)[_age_rows(view, column)]) == 1).all())


def _has_labels_before(view: View, column: int) -> bool:
    """Whether small counts would be taken for ages, because the ages beside them are written in an unknown way."""
    rows = _age_rows(view, column)
    numbered = [
        {text for text in view.texts[rows, c] if any(map(str.isdigit, text)) and not looks_numeric(text)}
        for c in range(column)
    ]
    return any(2 * len(texts) > len(rows) for texts in numbered)


def _numbers_the_rows(view: View, column: int, rows: Ints) -> bool:
    """Whether a column counts from 0 or 1 beside another that steps by one too, and so holds the ages."""
    steps = np.diff(view.numbers[rows, column:], axis=0)
    return bool(view.numbers[rows[0], column] <= 1 and len(rows) > 2 and (steps == 1).all(axis=0).sum() > 1)


def _list_entries(
    view: View, top: int, age_columns: list[int], quantity: Collection[str], selection: Selection
) -> Entries:
    age_rows = _age_rows(view, age_columns[0])
    age_rows = age_rows[age_rows > top]
    year_columns, sex_columns = _year_columns(view, top), view.columns_headed(top, words.SEX)
    by_birth = not year_columns and bool(year_columns := view.columns_headed(top, words.BIRTH_YEAR))
    others = [c for c in range(view.filled.shape[1]) if c not in (*age_columns, *year_columns, *sex_columns)]
    others = [c for c in others if view.filled[:, c][age_rows].any()]
    if not year_columns:
        year_columns = [c for c in others[:-1] if _repeats_years(view, top, age_rows, c)]
        others = [c for c in others if c not in year_columns]
    figures = [c for c in others if _holds_figures(view, age_rows, c)]
    sex_columns = sex_columns or _unheaded_sexes(view, age_rows, [c for c in others if c not in figures])
    ages = view.ages(age_columns[0])[age_rows]
    ages_again = [c for c in figures if len(ages) > 3 and np.array_equal(view.numbers[age_rows, c], ages)]
    figures = [c for c in figures if c not in ages_again] or figures or others
    labels = [*age_columns, *year_columns, *sex_columns, *(c for c in ages_again if c not in figures)]
    header_rows = _header_rows(view, top, int(age_rows[0]))
    names = column_names(view, header_rows, figures, labels)
    kinds = kinds_of_columns(names, column_names(view, header_rows[top:], figures, labels))
    by_sex = bool(sex_columns) or any(sexes_of_rows(view, age_rows, top, age_columns[0], None))
    titled = titled_sex(view.grid, titles_above(view.grid, min(figures, default=0) if view.transposed else age_rows[0]))
    column, sex = choose_column(names, kinds, quantity, selection, by_sex, titled)

    def nearest(columns: list[int]) -> int:
        return max((c for c in columns if c < column), default=columns[0]) if len(age_columns) > 1 else columns[0]

    age_column, years, period = nearest(age_columns), None, ""
    rows = all_rows = data_rows(view, top, age_column, np.array([column]))
    if not rows.size:
        raise MortError(f"{view.cell(top, age_column)} has no ages below it. Give a range of one table.")
    if by_sex:
        found = sexes_of_rows(view, rows, top, age_column, nearest(sex_columns) if sex_columns else None)
        rows = rows[is_wanted_sex(found, selection.sex)]
    if year_columns:
        year_rows = view.label_rows(all_rows, nearest(year_columns), top)[np.searchsorted(all_rows, rows)]
        year_cells: tuple[Ints, Ints] | None = year_rows, np.full(len(rows), nearest(year_columns))
    else:
        year_cells = year_titles(view, rows)
    if year_cells:
        kept, years, period = dated_rows(view, *year_cells, selection)
        rows = rows[kept]
    return Entries(
        *view.place(rows, np.full(len(rows), column)),
        ages=view.ages(age_column)[rows],
        years=years,
        header=" ".join(kinds[column]),
        name=(*names[column], period) if period else names[column],
        sex=sex,
        labels=(age_column, *([nearest(year_columns)] if year_columns else [])),
        transposed=view.transposed,
        open_age=view.ends_open(rows, age_column),
        groups=view.age_groups(rows, age_column),
        by_birth=by_birth,
        by_sex=by_sex,
        ageless=has_unknown_ages(view, age_column, np.array([column])),
    )


def _year_columns(view: View, top: int) -> list[int]:
    """The columns headed as years. Under another header, "years" may be the unit of a life expectancy."""
    headed = view.columns_headed(top, words.YEAR - words.TIME)
    units = view.columns_headed(top, _UNITS_OF_YEARS) if top and view.filled[top - 1, 1:].any() else []
    return [c for c in headed if c not in units or _holds_years(view, top, c)] or [
        c for c in view.columns_headed(top, words.TIME) if _holds_years(view, top, c)
    ]


def _holds_years(view: View, top: int, column: int) -> bool:
    rows = np.flatnonzero(view.filled[top + 1 : top + 20, column]) + top + 1
    return bool(2 * are_dated(view.numbers[rows, column], view.texts[rows, column]).sum() > len(rows))


def _repeats_years(view: View, top: int, rows: Ints, column: int) -> bool:
    """Whether a column holds the year of each row, or of those in which it changes.

    Under a header that is not known, only several periods will do: years could be figures.
    """
    written = rows[view.filled[rows, column]]
    numbers, texts = view.numbers[written, column], view.texts[written, column]
    if written[0] != rows[0] or not are_dated(numbers[:1], texts[:1])[0] or not are_dated(numbers, texts).all():
        return False
    labels = {view.shown(row, column) for row in written}
    is_headed = top >= 0 and view.filled[top, column]
    return 2 * len(labels) <= len(rows) and (not is_headed or (len(labels) > 1 and all(map(period_in, labels))))


def _holds_figures(view: View, rows: Ints, column: int) -> bool:
    numbers, texts = view.numbers[:, column], view.texts[:, column]
    return not np.isnan(numbers[rows]).all() or any(
        text in MISSING or looks_numeric(text) for text in set(texts[rows]) - {""}
    )


def _unheaded_sexes(view: View, rows: Ints, columns: list[int]) -> list[int]:
    """The columns that hold sexes. One that says only "Total" may be of something else, and so comes last."""

    def sex(text: str) -> Sex | None:
        return words.sex_of(text) or (words.sex_in(text) if words.mentions(text, words.SEX) else None)

    held = {c: set(map(sex, set(view.texts[rows, c]) - {""})) for c in columns}
    found = [c for c in columns if None not in held[c]]
    return [c for c in found if held[c] != {"total"}] or found


def _header_rows(view: View, top: int, first: int) -> list[int]:
    """The rows above the figures, less any below the header `top` that hold figures themselves, such as a total."""
    return [row for row in range(first) if top >= 0 and (row <= top or np.isnan(view.numbers[row]).all())]
