"""Finding a yield curve in a grid: terms down or across, beside one curve or many."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.dates import decimal_years, valuation_years
from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.core.warnings import warn
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid, Rectangle
from xlmort.sources.cells.headers import Names, column_names, columns_named, offered, own_headers
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.ranges import take_ranges
from xlmort.sources.cells.selection import OptionNeeded, remedy_for_repeat
from xlmort.sources.cells.term_codes import likely_patterns
from xlmort.sources.cells.terms import IN_A_YEAR, LONGEST_TERM, TERM, is_term, terms_in
from xlmort.sources.cells.view import View
from xlmort.sources.layouts.pointing import labels_and_figures, suggesting_range
from xlmort.sources.layouts.records import Records

_RATE = words.word_set(
    "rate rates zero spot zerorate spotrate yield value obsvalue zins zinssatz taux rente nulrente nulkuponrente"
)
_PARAMETERS = words.word_set("va cra ufr alpha llp convergence couponfreq")  # of EIOPA's curves
_DATE = re.compile(r"\d{1,4}[-/. ]\w{1,3}[-/. ]\d{1,4}")
_CLOSE = 0.3  # as a share of a rate
_TERMS_WITHIN = 4  # used columns


class TermStructure(NamedTuple):
    """One curve's terms and rates as they were read, with what is needed to check their kind and units."""

    name: str
    terms: Floats  # in years, rising
    rates: Floats
    headings: list[str]  # all that stands above the rates
    titles: list[str]  # the source's titles and notes, the nearest first, and the names of its sheet and file
    labels: list[str]  # of the terms, where they are text
    areas: list[Rectangle]  # of the terms and of the rates
    has_signs: bool  # whether the rates were written with % or ‰
    has_unit: bool  # whether anything says in what the terms are counted
    starts_blank: bool  # whether the shortest terms have no rate
    skipped: str  # the label, or else its cell, of a row before the first term, whose figure could be a rate


class _TermAxis(NamedTuple):
    """A column that may hold the terms, with the rows that have one and the columns of rates beside it."""

    view: View
    term_column: int
    terms: Floats  # NaN in the rows that hold none
    rows: Ints
    curves: list[int]
    is_headed: bool
    has_unit: bool


def read_term_structure(
    grid: Grid, column: str | None, date: Any, order: DateOrder | None, usual: Collection[str] = ()
) -> TermStructure:
    """The curve that `column` and `date` pick. Of several, it is the one whose header has a `usual` word, or "rate"."""
    grid = grid.whole()
    if date is not None and (of_day := _rows_of_day(View.both_ways(grid)[0], date, order)):
        curve = read_term_structure(of_day, column, None, order, usual)
        return curve._replace(name=f"{curve.name} {str(date)[:10]}", titles=_titles(grid, curve.areas[1].rows.start))
    if (axis := _find_axis(grid)) is None:
        with suggesting_range(grid, _range_with_terms):
            _refuse_codes(grid)
            raise MortError(
                "no terms were found. Give terms, in years or as 6m and 10y, beside the rates. "
                "For codes of series, write one with # for its term, as in codes=DGS#."
            )
    chosen = axis.curves[0]
    with suggesting_range(grid, lambda _: "|".join(map(str, _areas(axis, axis.rows, chosen)))):
        names = _curve_names(axis)
        if date is None:
            chosen = _one_curve(names, [*names], column, usual)
            name = _short_name(axis, names, chosen)
        else:
            top, dated = _curves_on_date(axis, date, order)
            if column and len(dated) == 1:
                warn("The option column has no effect, since only one curve has that date. Remove it.")
            chosen = _one_curve(names, dated, column if len(dated) > 1 else None, usual)
            name = str(axis.view.texts[top, chosen] or str(date)[:10])
        own = _own_axis(axis, chosen)
        rows, rates, starts_blank = _rates(own, chosen)
    view, order_of_terms = own.view, np.argsort(own.terms[rows])
    areas = _areas(own, rows, chosen)
    return TermStructure(
        name=name,
        terms=own.terms[rows][order_of_terms],
        rates=rates[order_of_terms],
        headings=_outside_range(view, own.rows[0], chosen) or [*names[chosen]],
        titles=_titles(grid, areas[1].rows.start),
        labels=[text for text in view.texts[own.rows, own.term_column] if text],
        areas=areas,
        has_signs=any(text.endswith(("%", "‰")) for text in view.texts[rows, chosen]),
        has_unit=own.has_unit,
        starts_blank=starts_blank,
        skipped=_skipped_label(own, chosen, rates),
    )


def _refuse_codes(grid: Grid) -> None:
    if patterns := likely_patterns(grid):
        examples = " or ".join(f"codes={shorten(pattern, 20)}" for pattern in patterns[:4])
        raise MortError(f"no terms were found. If each code's number is its term in years, add {examples}.")


def _find_axis(grid: Grid) -> _TermAxis | None:
    found = (axis for view in View.both_ways(grid) if (axis := _best_axis(view)))
    return max(found, key=lambda axis: (axis.is_headed, len(axis.rows)), default=None)


def _range_with_terms(grid: Grid) -> str:
    cells = labels_and_figures(grid)
    axis = _find_axis(take_ranges(grid, cells)) if cells else None
    return cells if axis and (axis.is_headed or not (axis.terms[axis.rows] % 0.5).any()) else ""


def _own_axis(axis: _TermAxis, curve: int) -> _TermAxis:
    """Curves that stand side by side may each have their own column of terms, which need not be alike."""
    view = axis.view
    columns = [c for c in range(axis.term_column + 1, curve) if _holds_more_terms(view, axis.rows, axis.term_column, c)]
    own = next(_axes(view, columns[-1:]), None)
    if columns and own is None:
        raise MortError(f"the terms from {view.where(axis.rows[0], columns[-1])} on cannot be read. Correct them.")
    return own._replace(curves=[curve]) if own else axis


def _holds_more_terms(view: View, rows: Ints, term_column: int, column: int) -> bool:
    """Whether a column begins another table, by a header of terms or one like the first table's."""
    header, first = (view.texts[rows[0] - 1, c] if rows[0] else "" for c in (column, term_column))
    if view.filled[rows, column - 1].any():
        return header == first and (words.mentions(header, TERM | IN_A_YEAR.keys()) or header == "t")
    if not view.filled[rows, column + 1 : column + 2].any():
        return False
    numbers = view.numbers[rows, column]
    if words.is_named(header, TERM) or not np.isnan(terms_in(numbers, view.texts[rows, column])).all():
        return True
    # With no headers at all, only a blank column after the first curve sets the terms apart from rates.
    numbers, follows_curve = numbers[~np.isnan(numbers)], view.filled[rows, term_column + 1 : column].any()
    is_alike = header == first and follows_curve and len(numbers) > 2 and (np.diff(numbers) > 0).all()
    return bool(is_alike and (header or _are_whole_months(numbers)))


def _areas(axis: _TermAxis, rows: Ints, curve: int) -> list[Rectangle]:
    return [Rectangle.around(*axis.view.place(rows, np.array([c]))) for c in (axis.term_column, curve)]


def _rates(axis: _TermAxis, chosen: int) -> tuple[Ints, Floats, bool]:
    """The rows that have a rate, those rates, and whether the shortest term has none."""
    view, term_column, terms, rows = axis[:4]
    for row in np.flatnonzero(np.isnan(terms) & ~np.isnan(view.numbers[:, chosen])).tolist():
        label = view.texts[row, term_column]
        if row > rows[0] and not words.is_total(label) and not words.is_note(label):
            raise MortError(f"the rate in {view.where(row, chosen)} has no term in years beside it. Correct the term.")
    rates = view.grid.numbers_at(*view.place(rows, np.full(len(rows), chosen)))
    known, terms = ~np.isnan(rates), terms[rows]
    if not known.any():
        raise OptionNeeded(f"has no rates from {view.where(rows[0], chosen)} on. Choose another column or date.")
    if (gaps := ~known & (terms > max(1, terms[known].min())) & (terms < terms[known].max())).any():
        raise MortError(f"{view.where(rows[gaps.argmax()], chosen)} is blank. Give its rate, or remove its term.")
    _refuse_repeats(axis)
    return rows[known], rates[known], bool((terms[terms > 0] < terms[known].min()).any())


def _outside_range(view: View, row: int, column: int) -> list[str]:
    """The headers of a cell's column in the whole source, if the option range took it."""
    if view.grid.uncut is None:
        return []
    whole = View(view.grid.uncut.whole(), view.transposed, False, {})
    way = -1 if view.transposed else 1
    row, column = view.grid.source_cell(*(row, column)[::way])[::way]
    # A title stands alone in its row. Figures between two rows of headers belong to another table.
    has_texts = (whole.texts[:row] != "") & np.isnan(whole.numbers[:row])
    rows = np.flatnonzero(has_texts[:, column] & (whole.filled[:row].sum(axis=1) > 1))
    apart = np.flatnonzero(np.diff(rows) > 2)
    return [str(text) for text in whole.texts[rows[apart.max(initial=-1) + 1 :], column]]


def _titles(grid: Grid, first_row: int) -> list[str]:
    whole, first_row = (grid.uncut or grid).whole(), grid.source_cell(first_row, 0)[0]
    rows = np.flatnonzero(np.isin(whole.filled.sum(axis=1), (1, 2)) & np.isnan(whole.numbers).all(axis=1))
    nearest_first = [*rows[rows < first_row][::-1][:HEADER_WITHIN], *rows[rows > first_row][:HEADER_WITHIN]]
    # A range's handle depends on its cells alone, so the name of its sheet cannot count.
    names = [grid.origin.sheet if grid.origin else "", grid.file] if grid.file else []
    return [*(" ".join(filter(None, whole.texts[row])) for row in nearest_first), *filter(None, names)]


def _skipped_label(axis: _TermAxis, chosen: int, rates: Floats) -> str:
    """Parameters may stand above the rates, so a row counts only if its figure is of their size."""
    view, row = axis.view, axis.rows[0] - 1
    if row < 0 or not abs(view.numbers[row, chosen]) <= max(2 * np.abs(rates).max(), 0.005):
        return ""
    label = view.texts[row, axis.term_column]
    is_header = words.mentions(label, TERM | IN_A_YEAR.keys()) or not (label or view.numbers[row, chosen] % 1)
    if is_header or words.is_named(label, _PARAMETERS):
        return ""
    return f"'{shorten(label)}'" if label else view.cell(row, axis.term_column)


def _best_axis(view: View) -> _TermAxis | None:
    axes = list(_axes(view, np.flatnonzero(view.filled.any(axis=0))[:_TERMS_WITHIN].tolist()))
    for axis, following in pairwise(axes):
        counts = axis.terms[axis.rows[0]] <= 1 and (np.diff(axis.terms[axis.rows]) == 1).all()
        is_round = (following.terms[following.rows] % 0.25 == 0).all() and following.curves[0] > following.term_column
        if counts and is_round and not axis.is_headed and len(axis.rows) > 2:  # it only numbers the rows
            return following._replace(curves=[c for c in following.curves if c != axis.term_column])
    return max(axes, key=lambda axis: axis.is_headed, default=None)


def _axes(view: View, columns: list[int]) -> Iterator[_TermAxis]:
    for term_column in columns:
        labelled = terms_in(view.numbers[:, term_column], view.texts[:, term_column])
        terms = np.where(np.isnan(labelled), view.numbers[:, term_column], labelled)
        # A year or a date among the titles has no rate beside it.
        beside = np.asarray(np.delete(view.filled, term_column, axis=1).any(axis=1))
        terms[~np.logical_or.accumulate(~np.isnan(terms) & beside) & (terms > LONGEST_TERM)] = np.nan
        rows = np.flatnonzero(~np.isnan(terms))
        if not rows.size:
            continue
        # Only the header itself says what the terms are: a title may speak of "month end".
        above = [row for row in range(rows[0]) if view.texts[row, term_column] and beside[row]]
        headers = [*view.texts[above, term_column]] or _outside_range(view, rows[0], term_column)
        if headers and is_term(headers[-1]) and sum(map(is_term, view.texts[above[-1:]].flat)) > 1:
            continue  # the rates at that term, day by day
        header = words.words_of(headers[-1]) if headers else ()
        units = [IN_A_YEAR[word] for word in header if word in IN_A_YEAR and (len(word) > 1 or len(header) > 1)]
        terms = np.where(np.isnan(labelled), terms / (units or [1])[-1], terms)
        whole_months = np.round(12 * terms) / 12  # 0.49999997 is half a year
        terms = np.where(np.abs(terms - whole_months) < 1e-6, whole_months, terms)
        others = [c for c in np.flatnonzero(view.filled[rows].any(axis=0)).tolist() if _holds_rates(view, rows, c)]
        curves = [c for c in others if c > term_column] or [c for c in others if c != term_column]
        curves = [c for c in curves if c < term_column or not _holds_more_terms(view, rows, term_column, c)] or curves
        months, has_labels = 12 * terms[rows], (~np.isnan(labelled)).sum() > len(rows) / 2
        is_headed = has_labels or bool(units) or not TERM.isdisjoint(header) or header == ("t",)
        regular = has_labels or _are_whole_months(terms[rows]) or (np.diff(months) > 0).all()
        if not is_headed and _are_rates(view, rows, term_column, curves):
            continue
        in_reach = months.min() >= 0 and (0 if is_headed else 0.999) < terms[rows].max() <= LONGEST_TERM
        is_lone_rate = len(curves) == 1 and (is_headed or len(others) <= 2)
        if curves and regular and in_reach and (len(rows) > 1 or is_lone_rate):
            yield _TermAxis(
                view, term_column, terms, rows, curves, is_headed, not np.isnan(labelled).all() or bool(units)
            )


def _are_whole_months(terms: Floats) -> bool:
    return bool((np.abs(12 * terms - np.round(12 * terms)) < 0.01).all())


def _are_rates(view: View, rows: Ints, column: int, others: list[int]) -> bool:
    """Rates in per cent may rise as terms do. But they are one day's among several, or keep close to other rates."""
    is_dated = [any(map(_DATE.fullmatch, view.texts[: rows[0], c])) for c in (column, *others[:1])]
    if all(is_dated) and view.filled[rows, :column].any():
        return True
    figures = view.numbers[rows, column]
    if len(rows) < 2 or _are_whole_months(figures[~np.isnan(figures)]):
        return False
    return any((np.abs(view.numbers[rows, c] - figures) < _CLOSE * np.abs(figures)).all() for c in others)


def _holds_rates(view: View, rows: Ints, column: int) -> bool:
    return not np.isnan(view.numbers[rows, column]).all() or looks_numeric(view.texts[rows[0], column])


def _curve_names(axis: _TermAxis) -> Names:
    view = axis.view
    rows = [row for row in range(axis.rows[0]) if not words.is_named(view.texts[row, axis.term_column], _PARAMETERS)]
    return column_names(view, rows, axis.curves, [axis.term_column])


def _one_curve(names: Names, found: list[int], column: str | None, usual: Collection[str]) -> int:
    def likeliest(columns: list[int]) -> list[int]:
        of_kind = [c for c in columns if any(words.mentions(part, usual) for part in own_headers(names)[c])]
        rates = [c for c in of_kind or columns if any(words.is_named(part, _RATE) for part in names[c][-1:])]
        return rates or of_kind or columns

    if column:
        found = columns_named({c: names[c] for c in found}, column)
    found = likeliest(found) if len(found) > 1 else found
    if len(found) == 1:
        return found[0]
    if len({names[c] for c in found}) == 1:
        raise MortError(f"holds {len(found)} curves that no header tells apart. Keep one.")
    shown = offered(names, found, 60, likeliest)
    raise MortError(
        f"holds {len(found)} curves: {shown}. Choose one with the option column, or date if they are dated."
    )


def _short_name(axis: _TermAxis, names: Names, chosen: int) -> str:
    """Its header in the highest row that names every curve; with those above it, if that header is not its alone."""
    view, curves = axis.view, axis.curves
    full = [row for row in range(axis.rows[0]) if all(view.texts[row, curves])]
    if len(curves) == 1:  # then a title may stand over it too
        full = [row for row in full if view.filled[row, axis.term_column]] or full
    name = str(view.texts[full[0], chosen]) if full else ""
    return " ".join(names[chosen]) if full and (view.texts[full[0], curves] == name).sum() > 1 else name


def _curves_on_date(axis: _TermAxis, date: Any, order: DateOrder | None) -> tuple[int, list[int]]:
    """The row of the dates, and the curves that have this one."""
    view, curves = axis.view, np.array(axis.curves)
    for row in reversed(range(axis.rows[0])):
        filled = curves[view.filled[row, curves]]
        if 2 * len(filled) > len(curves):  # a line of figures may lack its date
            dates = _days(view.grid, view.numbers[row, filled], view.texts[row, filled], order)
            if (dates > 0).any():
                ends = [view.shown(row, c) for c in filled[dates > 0][[0, -1]]]
                return row, filled[_is_on_date(date, dates, ends)].tolist()
    if not axis.is_headed:  # round rates under a code may have passed for terms
        _refuse_codes(view.grid)
    raise OptionNeeded("the option date is for a source with a date beside each curve. Remove it.")


def _rows_of_day(view: View, date: Any, order: DateOrder | None) -> Grid | None:
    """Of a list with a row for each date and term, the grid with the other days' rows blank."""
    for top in view.top_rows():
        for column in view.columns_headed(top, words.DATE):
            rows = np.flatnonzero(view.filled[top + 1 :, column]) + top + 1
            dates = _days(view.grid, view.numbers[rows, column], view.texts[rows, column], order)
            if 0 < 2 * len(set(dates[dates > 0])) <= (dates > 0).sum():
                kept = np.zeros(view.filled.shape, bool)
                kept[[top, *rows[_is_on_date(date, dates, [view.shown(row, column) for row in rows[[0, -1]]])]]] = True
                kept[:, column] = False
                numbers, texts = np.where(kept, view.numbers, np.nan), np.where(kept, view.texts, "")
                return replace(view.grid, numbers=numbers, texts=texts)
    return None


def _days(grid: Grid, numbers: Floats, texts: Objects, order: DateOrder | None) -> Floats:
    cells = Grid(numbers[:, None], texts[:, None], date1904=grid.date1904)
    return Records(cells, np.arange(len(numbers)), {}, {}).as_decimal_years(0, order)[0]


def _is_on_date(date: Any, dates: Floats, ends: list[str]) -> Flags:
    with error_prefix("option date"):
        found: Flags = np.abs(dates - _day_of(date)) < 1e-6
    if not found.any():
        raise OptionNeeded(
            f"has no curve on that date. Its dates run from {ends[0]} to {ends[1]}. Give a date that has a curve."
        )
    return found


def _day_of(date: Any) -> float:
    """The day itself: here 31 December names a row, and is not the end of the year."""
    if isinstance(date, int | float):
        raise OptionNeeded("must be a date, written as 2025-12-31.")
    valuation_years(date)
    return float(decimal_years(np.asarray(date).astype("datetime64[D]")))


def _refuse_repeats(axis: _TermAxis) -> None:
    view, rows = axis.view, axis.rows[np.argsort(axis.terms[axis.rows], kind="stable")]
    for i in np.flatnonzero(np.diff(axis.terms[rows]) == 0)[:1]:
        remedy = remedy_for_repeat(
            view.grid, axis.rows[0], rows[i], rows[i + 1], range(0 if view.transposed else axis.term_column)
        )
        if view.columns_headed(axis.rows[0] - 1, words.DATE):
            remedy = "Choose a day with the option date."
        raise MortError(f"the term {axis.terms[rows[i]]:g} appears twice. {remedy}")
