"""Finding the rates of a select table: a column for each duration, or a list with a column of durations."""

from collections.abc import Collection
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, normalise_name
from xlmort.sources.cells import words
from xlmort.sources.cells.durations import (
    DurationLabel,
    age_in_header,
    duration_label,
    heads_durations,
    may_be_of_select_table,
    speaks_of_selection,
)
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.headers import Name, Names, column_names, column_sexes, columns_named, offered_choices
from xlmort.sources.cells.selection import OptionNeeded, Selection, is_wanted_sex, sexes_of_rows
from xlmort.sources.cells.view import View, data_rows
from xlmort.sources.cells.words import Sex

_LABELS_WITHIN = 6  # columns, in a table whose durations run down
_SHORT_PERIOD = 5  # years
_DASHES = ["-", "–", "—"]  # where a duration has no rate
_Labels = dict[int, DurationLabel]  # by column


class DurationRates(NamedTuple):
    """The cells of one duration's rates, or of the ultimate rates, and the ages written beside them."""

    header: str
    label: DurationLabel
    rows: Ints
    column: int
    ages: Floats


class SelectCells(NamedTuple):
    """Where the rates of a select table stand."""

    view: View
    select: list[DurationRates]  # from the first duration on
    ultimate: DurationRates | None
    age_column: int
    age_header: str
    titles: list[str]
    by_sex: bool  # each row says its sex
    sex: Sex | None = None  # by its heading
    heading: Name = ()  # if tables stand side by side
    named: DurationRates | None = None  # the one column that the option column picks
    has_end_ages: bool = False  # a column gives the age at which each row's select period ends


def find_select_cells(grid: Grid, quantity: Collection[str], selection: Selection) -> SelectCells | None:
    """The cells of the select table in a grid; None if it holds none, or if the option column names something else."""
    texts = {*grid.texts[:HEADER_WITHIN].flat, *grid.texts[: 4 * HEADER_WITHIN, :_LABELS_WITHIN].flat}
    is_expected = selection.select_age is not None
    if not (is_expected or any(map(may_be_of_select_table, texts))):
        return None
    for view in View.both_ways(grid):
        headers = {
            top: tables for top in view.top_rows() if (tables := _tables_headed(view, top, quantity, is_expected))
        }
        if headers:
            # Of "Duration 1" above "q[x-1]+1", the second says more.
            top = max(headers, key=lambda top: sum(each.ahead is not None for each in headers[top][0].values()))
            return _wide_cells(view, top, headers[top], selection)
    return _listed_cells(View.both_ways(grid)[0], quantity, selection)


def _tables_headed(view: View, top: int, quantity: Collection[str], is_expected: bool) -> list[_Labels]:
    """The runs of durations in a row of headers. There are several if tables stand side by side.

    Bare numbers could be ages or anything else. They count if a select table `is_expected`, or as in 0, 1, 2+.
    """
    headers = {c: view.shown(top, c) for c in np.flatnonzero(view.filled[top]).tolist() if c}
    headers |= {c: f"{view.numbers[top, c]:g}" for c in headers if view.numbers[top, c].is_integer()}  # as 1.0 is
    labels = {c: label for c, text in headers.items() if (label := duration_label(text))}
    symbols = [each for each in ("q", "l", "mu") if any(label.symbol == each for label in labels.values())]
    symbol = next((each for each in symbols if each in quantity), symbols[0] if symbols else "")
    runs: list[_Labels] = []
    last: int | None = None
    for column, label in labels.items():
        if label.symbol not in ("", symbol):
            continue
        if last is None or label.duration not in (None, last + 1):
            runs.append({})
        runs[-1][column], last = label, label.duration
    is_announced = is_expected or any(map(speaks_of_selection, view.texts[max(top - 1, 0) : top + 1].flat))
    return [
        run
        for run in runs
        if (
            ((is_announced or _ends_soon_and_open(run)) and _is_a_select_period(run))
            or _is_ultimate_alone(view, top, run)
        )
        and _age_column(view, top, run) is not None
    ]


def _is_a_select_period(run: _Labels) -> bool:
    first = next(iter(run.values()))
    return len(run) > 1 and first.duration in ((0,) if first.symbol else (0, 1))


def _ends_soon_and_open(run: _Labels) -> bool:
    return len(run) <= _SHORT_PERIOD + 1 and run[max(run)].is_open


def _is_ultimate_alone(view: View, top: int, run: _Labels) -> bool:
    """Whether x and qx+2 have been cut from a select table, so that the rates are still not of the ages beside them."""
    others = [text for c, text in enumerate(view.texts[top]) if text and c not in run]
    first = next(iter(run.values()))
    return first.duration is None and bool(first.ahead) and len(others) == 1 and "+" not in others[0]


def _age_column(view: View, top: int, run: _Labels) -> int | None:
    """The nearest column of ages to the left."""
    columns = [c for c in range(min(run)) if np.isnan(view.numbers[top, c]) and _holds_ages(view, top, c)]
    named = [c for c in columns if words.mentions(text := _header(view, top, c), words.AGE) or age_in_header(text)]
    return next(reversed([c for c in named if "+" not in _header(view, top, c)] or columns), None)


def _holds_ages(view: View, top: int, column: int) -> bool:
    ages, numbers = view.ages(column)[top + 1 :], view.numbers[top + 1 :, column]
    is_age = ~np.isnan(ages)
    return bool(is_age.sum() > (~np.isnan(numbers)).sum() / 2)


def _header(view: View, top: int, column: int) -> str:
    """A header of labels, which may run over the rows above and below. A lone text above it is a title."""
    rows = [
        row for row in range(max(top - 1, 0), min(top + 2, len(view.texts))) if view.filled[row].sum() > 1 or row > top
    ]
    return " ".join(filter(None, (view.texts[row, column] for row in rows if np.isnan(view.numbers[row, column]))))


def _wide_cells(view: View, top: int, tables: list[_Labels], selection: Selection) -> SelectCells | None:
    age_columns = [_age_column(view, top, run) or 0 for run in tables]
    first_row = top + 1 + int(np.isnan(view.ages(age_columns[0])[top + 1 :]).argmin())
    names = column_names(view, range(first_row), [c for run in tables for c in run], age_columns)
    named = _columns_named(view, names, first_row, selection)
    chosen = [i for i, run in enumerate(tables) if not set(run).isdisjoint(named)]
    if not chosen:
        return None
    sexes = [_sex_of_table(view, first_row, names, run, tables) for run in tables]
    chosen = [*compress(chosen, is_wanted_sex([sexes[i] for i in chosen], selection.sex))]
    if len(chosen) > 1:
        examples = offered_choices(names[min(tables[i])][0] for i in chosen)
        raise OptionNeeded(
            f"holds {len(chosen)} select tables side by side, under {examples}. "
            "Choose one with the option column, or give only its cells."
        )
    run, age_column, sex = tables[chosen[0]], age_columns[chosen[0]], sexes[chosen[0]]
    select_columns = [c for c, label in run.items() if label.duration is not None]
    _require_first_duration(view, top, run, age_column)
    rows, by_sex = _wanted_rows(view, top, age_column, select_columns or [*run], selection)
    rates = [_rates(view, view.shown(top, c), run[c], rows, c, age_column) for c in select_columns]
    ultimate, has_end_ages = None, False
    if (column := max(run)) not in select_columns:
        own_ages = _ultimate_ages(view, top, age_column, select_columns, column)
        label, ages = (run[column], age_column) if own_ages is None else (run[column]._replace(ahead=0), own_ages)
        rows, _ = _wanted_rows(view, top, ages, [column], selection)
        ultimate = _rates(view, view.shown(top, column), label, rows, column, ages)
        has_end_ages = own_ages is not None and _is_ahead(view, age_column, ages, len(select_columns))
    titles = [view.grid.title, view.grid.description, *filter(None, view.texts[:top].flat)]
    alone = [each for each in (*rates, ultimate) if each and [each.column] == [c for c in named if c in run]]
    return SelectCells(
        view,
        rates,
        ultimate,
        age_column,
        _header(view, top, age_column),
        titles,
        by_sex,
        sex=sex,
        heading=names[min(run)][:-1] if len(tables) > 1 else (),
        named=alone[0] if alone and selection.column else None,
        has_end_ages=has_end_ages,
    )


def _require_first_duration(view: View, top: int, run: _Labels, age_column: int) -> None:
    """Durations may count from 1, so a header 0 that cannot be read would move every rate a year earlier."""
    first, before = min(run), min(run) - 1
    if run[first].duration != 1 or before != age_column + 1 or words.mentions(view.texts[top, before], words.Q):
        return
    ratios = view.numbers[top + 1 :, before] / np.where(
        view.numbers[top + 1 :, first] > 0, view.numbers[top + 1 :, first], np.nan
    )
    if ((ratios > 0.1) & (ratios < 1)).sum() > 0.9 * (ratios > 0).sum():
        raise MortError(
            f"{view.cell(top, before)} is not a duration, but its column looks like the first year's select rates. "
            "Head that column 0, or leave it out."
        )


def _columns_named(view: View, names: Names, first_row: int, selection: Selection) -> list[int]:
    """The columns that the option column picks, which may stand beside the select table; or else all of its own."""
    if not selection.column:
        return [*names]
    others = [c for c in np.flatnonzero(~np.isnan(view.numbers[first_row:]).all(axis=0)).tolist() if c not in names]
    return columns_named({**column_names(view, range(first_row), others), **names}, selection.column)


def _sex_of_table(view: View, first_row: int, names: Names, run: _Labels, tables: list[_Labels]) -> Sex | None:
    """The sex in the headings of one of several tables, which may stand over its ages or its middle."""
    if len(tables) == 1:
        return None
    start = max((max(other) + 1 for other in tables if max(other) < min(run)), default=0)
    above = view.texts[:first_row, start : max(run) + 1][::-1]
    return column_sexes(names)[min(run)] or next(filter(None, map(words.sex_in_words, above)), None)


def _ultimate_ages(view: View, top: int, age_column: int, select_columns: list[int], column: int) -> int | None:
    """The ultimate rates' own column of ages, such as x+2, if they have one."""
    between = [c for c in range(max([age_column, *select_columns]) + 1, column) if _holds_ages(view, top, c)]
    after = [c for c in range(column + 1, view.filled.shape[1]) if view.filled[top + 1 :, c].any()][:1]
    ends = [c for c in (*after, *range(age_column + 1, column)) if _is_ahead(view, age_column, c, len(select_columns))]
    return next(iter([*between[::-1], *ends]), None)


def _is_ahead(view: View, age_column: int, column: int, years: int) -> bool:
    steps = view.ages(column) - view.ages(age_column)
    return years > 0 and set(steps[~np.isnan(steps)]) == {years}


def _wanted_rows(view: View, top: int, age_column: int, columns: list[int], selection: Selection) -> tuple[Ints, bool]:
    """The rows of the wanted sex, and whether rows say their sex."""
    rows = data_rows(view, top, age_column, np.array(columns))
    sexes = sexes_of_rows(view, rows, top, age_column, next(iter(view.columns_headed(top, words.SEX)), None))
    return rows[is_wanted_sex(sexes, selection.sex)], any(sexes)


def _rates(view: View, header: str, label: DurationLabel, rows: Ints, column: int, age_column: int) -> DurationRates:
    rows = rows[~np.isin(view.texts[rows, column], _DASHES)]
    given = rows[~np.isnan(view.grid.numbers_at(*view.place(rows, np.full(len(rows), column))))]
    return DurationRates(header, label, given, column, view.ages(age_column)[given])


def _listed_cells(view: View, quantity: Collection[str], selection: Selection) -> SelectCells | None:
    """The cells of a list with a row for each age and duration."""
    found = [(top, c) for top in view.top_rows() for c, text in enumerate(view.texts[top]) if heads_durations(text)]
    if not found:
        return None
    top, durations = found[0]
    headers = {c: text for c, text in enumerate(view.texts[top]) if text and c != durations}
    ages = [c for c, text in headers.items() if words.mentions(text, words.AGE) and _holds_ages(view, top, c)]
    figures = [c for c in headers if c not in ages and not np.isnan(view.numbers[top + 1 :, c]).all()]
    if selection.column:
        figures = [c for c in figures if normalise_name(headers[c]) == normalise_name(selection.column)]
    figures = [c for c in figures if words.mentions(headers[c], quantity)] or figures
    sexes = [words.sex_in(headers[c]) for c in figures]
    if len(figures) > 1 and all(sexes):
        figures = np.array(figures)[is_wanted_sex(sexes, selection.sex)].tolist()
    if not ages or len(figures) != 1:
        return None
    age_column = min(ages, key=lambda c: age_in_header(headers[c]) != "attained")
    rows, by_sex = _wanted_rows(view, top, age_column, figures, selection)
    labels = [duration_label(view.shown(row, durations)) for row in rows]
    known = sorted({each for each in labels if each}, key=lambda each: (each.duration is None, each.duration))
    if None in labels or len(set(zip(view.ages(age_column)[rows], labels, strict=True))) == len(
        set(view.ages(age_column)[rows])
    ):
        return None
    if known[0].duration not in (0, 1) or any(
        one.duration is None or other.duration not in (None, one.duration + 1) for one, other in pairwise(known)
    ):
        raise MortError("has durations that are not consecutive from 0 or 1. Give every duration of the select period.")
    rates = [
        _rates(view, headers[figures[0]], label, rows[[each == label for each in labels]], figures[0], age_column)
        for label in known
    ]
    ultimate = rates.pop() if known[-1].duration is None else None
    titles = [view.grid.title, *filter(None, view.texts[:top].flat)]
    return SelectCells(view, rates, ultimate, age_column, headers[age_column], titles, by_sex)
