"""Finding a yield curve in a grid: terms down or across, beside one curve or many."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints, Objects
from xlmort.core.dates import decimal_years, valuation_years
from xlmort.core.errors import MortError, error_prefix, listing, match_choice
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import looks_numeric
from xlmort.sources.cells.selection import remedy_for_repeat
from xlmort.sources.cells.view import View
from xlmort.sources.layouts.records import Records

_RATE = words.word_set(
    "rate rates zero spot zerorate spotrate yield value obsvalue zins zinssatz taux rente nulrente nulkuponrente"
)
_TERM = words.word_set("term terms maturity maturities tenor duration laufzeit restlaufzeit looptijd maturite echeance")
_TERM |= words.word_set("duree lobetid loebetid")
_IN_A_YEAR = {
    **dict.fromkeys(words.word_set("y yr yrs year years j jahr jahre jahren an ans annee annees jaar jaren ar aar"), 1),
    **dict.fromkeys(words.word_set("m mo month months monat monate monaten mois maand maanden maned maneder mdr"), 12),
    **dict.fromkeys(words.word_set("w wk week weeks woche wochen semaine semaines weken uge uger"), 365 / 7),
    **dict.fromkeys(words.word_set("d day days tag tage tagen jour jours dag dagen dage"), 365),
}
_WITH_UNIT = re.compile(r"(\d+(?:[.,]\d+)?)[\s-]*([^\W\d]+)\.?")
_OVERNIGHT = {"on": 1, "overnight": 1, "tn": 2, "sn": 3}  # in days
_PARAMETERS = words.word_set("va cra ufr alpha llp convergence couponfreq")  # of EIOPA's curves
_LONGEST_TERM = 200
_TERMS_WITHIN = 4  # used columns


class TermStructure(NamedTuple):
    """One curve's terms and rates as they were read, with what is needed to check their units."""

    name: str
    terms: Floats  # in years
    rates: Floats
    headings: list[str]  # all that stands above the rates
    has_signs: bool  # whether the rates were written with % or ‰
    has_unit: bool  # whether anything says in what the terms are counted
    skipped: str  # the label of a row before the first term, whose figure could be a rate


class _TermAxis(NamedTuple):
    """A column that may hold the terms, with the rows that have one and the columns of rates beside it."""

    view: View
    term_column: int
    terms: Floats  # NaN in the rows that hold none
    rows: Ints
    curves: list[int]
    is_headed: bool
    has_unit: bool


def read_term_structure(grid: Grid, column: str | None, date: Any, order: DateOrder | None) -> TermStructure:
    grid = grid.whole()
    if date is not None and (of_day := _rows_of_day(View.both_ways(grid)[0], date, order)):
        curve = read_term_structure(of_day, column, None, order)
        return curve._replace(name=f"{curve.name} {str(date)[:10]}")
    found = (axis for view in View.both_ways(grid) if (axis := _best_axis(view)))
    axis = max(found, key=lambda axis: (axis.is_headed, len(axis.rows)), default=None)
    if axis is None:
        raise MortError("no terms were found. Give two columns: terms in years, and zero rates.")
    view, term_column, terms, rows = axis[:4]
    name, chosen = _curve_by_name(axis, column) if date is None else _curve_by_date(axis, date, order)
    for row in np.flatnonzero(np.isnan(terms) & ~np.isnan(view.numbers[:, chosen])).tolist():
        label = view.texts[row, term_column]
        if row > rows[0] and not words.is_total(label) and not words.is_note(label):
            raise MortError(f"the rate in {view.where(row, chosen)} has no term in years beside it. Correct the term.")
    rates = view.grid.numbers_at(*view.place(rows, np.full(len(rows), chosen)))
    last = np.flatnonzero(~np.isnan(rates)).max(initial=0) + 1
    if np.isnan(rates[:last]).any():
        blank = view.where(rows[np.isnan(rates).argmax()], chosen)
        raise MortError(f"{blank} is blank. Give its rate, or remove its term.")
    _refuse_repeats(axis)
    headings = [text for text in view.texts[: rows[0], chosen] if text]
    has_signs = any(text.endswith(("%", "‰")) for text in view.texts[rows, chosen])
    skipped = _skipped_label(axis, chosen, rates[0])
    return TermStructure(
        name, *_sorted_by_term(terms[rows][:last], rates[:last]), headings, has_signs, axis.has_unit, skipped
    )


def _skipped_label(axis: _TermAxis, chosen: int, first_rate: float) -> str:
    """Parameters may stand above the rates, so a row counts only if its figure is close to the first of them."""
    view, row = axis.view, axis.rows[0] - 1
    if row < 0 or not abs(view.numbers[row, chosen] - first_rate) <= max(abs(first_rate), 0.005):
        return ""
    return (
        "" if words.is_named(view.texts[row, axis.term_column], _PARAMETERS) else str(view.texts[row, axis.term_column])
    )


def _best_axis(view: View) -> _TermAxis | None:
    axes = list(_axes(view))
    for axis, following in pairwise(axes):
        counts = axis.terms[axis.rows[0]] <= 1 and (np.diff(axis.terms[axis.rows]) == 1).all()
        is_round = (following.terms[following.rows] % 0.25 == 0).all() and following.curves[0] > following.term_column
        if counts and is_round and not axis.is_headed and len(axis.rows) > 2:  # it only numbers the rows
            return following._replace(curves=[c for c in following.curves if c != axis.term_column])
    return max(axes, key=lambda axis: axis.is_headed, default=None)


def _axes(view: View) -> Iterator[_TermAxis]:
    for term_column in np.flatnonzero(view.filled.any(axis=0))[:_TERMS_WITHIN].tolist():
        labelled = np.array([_years_in(text) if text else np.nan for text in view.texts[:, term_column]])
        terms = np.where(np.isnan(labelled), view.numbers[:, term_column], labelled)
        # A year or a date among the titles has no rate beside it.
        beside = np.asarray(np.delete(view.filled, term_column, axis=1).any(axis=1))
        terms[~np.logical_or.accumulate(~np.isnan(terms) & beside) & (terms > _LONGEST_TERM)] = np.nan
        rows = np.flatnonzero(~np.isnan(terms))
        if not rows.size:
            continue
        # Only the header itself says what the terms are: a title may speak of "month end".
        above = [row for row in range(rows[0]) if view.texts[row, term_column] and beside[row]]
        header = words.words_of(view.texts[above[-1], term_column]) if above else []
        units = [_IN_A_YEAR[word] for word in header if word in _IN_A_YEAR and (len(word) > 1 or len(header) > 1)]
        terms = np.where(np.isnan(labelled), terms / (units or [1])[-1], terms)
        others = [c for c in np.flatnonzero(view.filled[rows].any(axis=0)).tolist() if _holds_rates(view, rows, c)]
        curves = [c for c in others if c > term_column] or [c for c in others if c != term_column]
        months, has_labels = 12 * terms[rows], (~np.isnan(labelled)).sum() > len(rows) / 2
        is_headed = has_labels or bool(units) or not _TERM.isdisjoint(header) or header == ["t"]
        regular = has_labels or (np.abs(months - np.round(months)) < 0.01).all() or (np.diff(months) > 0).all()
        in_reach = months.min() >= 0 and (0 if is_headed else 0.999) < terms[rows].max() <= _LONGEST_TERM
        if curves and regular and in_reach and (len(rows) > 1 or len(curves) == 1):
            yield _TermAxis(
                view, term_column, terms, rows, curves, is_headed, not np.isnan(labelled).all() or bool(units)
            )


def _holds_rates(view: View, rows: Ints, column: int) -> bool:
    return not np.isnan(view.numbers[rows, column]).all() or looks_numeric(view.texts[rows[0], column])


def _years_in(text: str) -> float:
    if days := _OVERNIGHT.get(words.plain(text)):
        return days / 365
    found = _WITH_UNIT.fullmatch(text)
    return float(found[1].replace(",", ".")) / _IN_A_YEAR.get(words.plain(found[2]), np.nan) if found else np.nan


def _curve_by_name(axis: _TermAxis, column: str | None) -> tuple[str, int]:
    # The names stand in the highest row that has one for every curve; below them may come codes and parameters.
    view, curves = axis.view, axis.curves
    full = [row for row in range(axis.rows[0]) if all(view.texts[row, curves])]
    if len(curves) == 1:  # then a title may stand over it too
        full = [row for row in full if view.filled[row, axis.term_column]] or full
    names = {c: str(view.texts[full[0], c]) if full else "" for c in curves}
    if column:
        with error_prefix("option column"):
            name = match_choice(column, [*filter(None, names.values())], "column")
        names = {c: text for c, text in names.items() if text == name}
    names = {c: text for c, text in names.items() if words.is_named(text, _RATE)} or names
    if len(names) > 1:
        option = "the option column, or date if they are dated" if axis.rows[0] else "a range of two columns"
        shown = listing((view.shown(axis.rows[0] - 1, c) if not full and axis.rows[0] else names[c] for c in names), 3)
        raise MortError(f"holds {len(names)} curves{f': {shown}' if axis.rows[0] else ''}. Choose one with {option}.")
    chosen, name = names.popitem()
    return name, chosen


def _curve_by_date(axis: _TermAxis, date: Any, order: DateOrder | None) -> tuple[str, int]:
    view, curves = axis.view, np.array(axis.curves)
    full = [row for row in reversed(range(axis.rows[0])) if view.filled[row, curves].all()]
    days = (_days(view.grid, view.numbers[row, curves], view.texts[row, curves], order) for row in full)
    top, dates = next(((row, each) for row, each in zip(full, days, strict=True) if (each > 0).any()), (0, None))
    if dates is None:
        raise MortError("the option date is for a source with a date beside each curve. Remove it.")
    found = curves[_is_on_date(date, dates, [view.shown(top, c) for c in curves[[0, -1]]])]
    if len(found) > 1:
        raise MortError(f"has {len(found)} curves on that date. Keep one.")
    return str(view.texts[top, found[0]] or str(date)[:10]), int(found[0])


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
        raise MortError(f"has no curves on that date. Its dates run from {ends[0]} to {ends[1]}.")
    return found


def _day_of(date: Any) -> float:
    """The day itself: here 31 December names a row, and is not the end of the year."""
    if isinstance(date, int | float):
        raise MortError("write it as 2025-12-31.")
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


def _sorted_by_term(terms: Floats, rates: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(terms)
    terms, rates = terms[order], rates[order]
    if terms[-1] == 0:
        raise MortError("has a rate only at the term 0. Give rates at later terms.")
    return terms[terms > 0], rates[terms > 0]
