"""Finding a yield curve in a grid: terms down or across, beside one curve or many."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints, Objects
from xlmort.core.dates import decimal_years, valuation_years
from xlmort.core.errors import MortError, choose, listing, naming
from xlmort.sources import words
from xlmort.sources.grid import Grid
from xlmort.sources.records import Records

_TERM = re.compile(r"(\d+(?:[.,]\d+)?)\s*(?:(m|months?)|y|years?|jahre?|ans?|jaar|år|j)", re.IGNORECASE)
_RATE = frozenset(["rate", "rates", "zero", "spot", "zerorate", "spotrate", "yield", "zins", "taux", "rente"])
_TERM_WORDS = frozenset(["term", "terms", "maturity", "tenor", "laufzeit", "looptijd", "maturite", "years", "year"])
_MONTHS = frozenset(["month", "months", "monate", "mois", "maanden"])
_LONGEST_TERM = 200


class _Axis(NamedTuple):
    """A line of terms, described as if it ran down the grid."""

    turned: bool
    terms: Floats  # NaN in the rows that hold none
    rows: Ints
    curves: list[int]


def read_term_structure(grid: Grid, column: str | None, date: Any) -> tuple[str, Floats, Floats]:
    """The curve's name, its terms in years and its rates."""
    grid = grid.whole()
    axis = max(_axes(grid), key=lambda axis: len(axis.rows), default=None)
    if axis is None:
        raise MortError("no terms were found. Give two columns: terms in years, and zero rates.")
    turned, terms, rows, curves = axis
    name, chosen = _chosen(grid, turned, rows[0], curves, column, date)

    def where(row: int) -> str:
        return grid.where(chosen, row) if turned else grid.where(row, chosen)

    for row in range(rows[0], len(terms)):
        if np.isnan(terms[row]) and not np.isnan(grid.numbers[(chosen, row) if turned else (row, chosen)]):
            raise MortError(f"the rate in {where(row)} has no term in years beside it. Correct the term.")
    at = np.full(len(rows), chosen)
    rates = grid.numbers_at(at, rows) if turned else grid.numbers_at(rows, at)
    last = np.flatnonzero(~np.isnan(rates))[-1] + 1
    if np.isnan(rates[:last]).any():
        raise MortError(f"{where(rows[np.isnan(rates).argmax()])} is blank. Give its rate, or remove its term.")
    return name, *_ordered(terms[rows][:last], rates[:last])


def _axes(grid: Grid) -> Iterator[_Axis]:
    for turned in (False, True):
        numbers, texts = (grid.numbers.T, grid.texts.T) if turned else (grid.numbers, grid.texts)
        sides = np.flatnonzero(grid.filled.any(axis=int(turned)))[:4].tolist()
        headers = {side: {word for text in texts[:20, side] for word in words.words_of(text)} for side in sides}
        for side in sorted(sides, key=lambda side: headers[side].isdisjoint(_TERM_WORDS | _MONTHS)):
            terms = _terms(numbers[:, side] / (1 if headers[side].isdisjoint(_MONTHS) else 12), texts[:, side])
            rows = np.flatnonzero(~np.isnan(terms))
            others = [int(c) for c in np.flatnonzero((~np.isnan(numbers[rows])).any(axis=0)) if c != side]
            curves = [c for c in others if c > side] or others
            months = 12 * terms[rows]
            regular = (np.abs(months - np.round(months)) < 0.01).all() or (np.diff(months) > 0).all()
            if (
                curves
                and regular
                and (len(rows) > 1 or len(curves) == 1)
                and months.min() >= 0
                and 1 <= terms[rows].max() <= _LONGEST_TERM
            ):
                yield _Axis(turned, terms, rows, curves)
                break


def _terms(numbers: Floats, texts: Objects) -> Floats:
    terms = numbers.copy()
    for i in np.flatnonzero(np.isnan(numbers) & (texts != "")):
        if found := _TERM.fullmatch(texts[i]):
            terms[i] = float(found[1].replace(",", ".")) / (12 if found[2] else 1)
    return terms


def _chosen(
    grid: Grid, turned: bool, top: int, candidates: list[int], column: str | None, date: Any
) -> tuple[str, int]:
    texts = grid.texts.T if turned else grid.texts
    if date is not None:
        if not turned or not top:
            raise MortError("the option date is for a file with a date and a curve in each row. Remove it.")
        dated = Records(grid, np.array(candidates), {}, {})
        with naming("option date"):
            wanted = _day_of(date)
        found = np.flatnonzero(np.abs(dated.moments(top - 1, None)[0] - wanted) < 1e-6)
        if len(found) != 1:
            span = f"{grid.shown(candidates[0], top - 1)} to {grid.shown(candidates[-1], top - 1)}"
            raise MortError(f"has {len(found) or 'no'} curves on that date. Its dates run from {span}.")
        return grid.shown(candidates[found[0]], top - 1), candidates[found[0]]
    # The names stand in the highest row that has one for every curve; below them may come codes and parameters.
    header = next((row for row in range(top) if all(texts[row, candidates])), None)
    names = {c: "" if header is None else str(texts[header, c]) for c in candidates}
    if column:
        with naming("option column"):
            name = choose(column, [*filter(None, names.values())], "column")
        names = {c: text for c, text in names.items() if text == name}
    names = {c: text for c, text in names.items() if words.is_named(text, _RATE)} or names
    if len(names) > 1:
        option = "the option column, or date if they are dated" if header is not None else "a range of two columns"
        raise MortError(
            f"holds {len(names)} curves: {listing(filter(None, names.values()), 3)}. Choose one with {option}."
        )
    chosen, name = names.popitem()
    return name, chosen


def _day_of(date: Any) -> float:
    """The day itself: here 31 December names a row, and is not the end of the year."""
    if isinstance(date, int | float):
        raise MortError("write it as 2025-12-31.")
    valuation_years(date)
    return float(decimal_years(np.asarray(date).astype("datetime64[D]")))


def _ordered(terms: Floats, rates: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(terms)
    terms, rates = terms[order], rates[order]
    if (repeated := np.diff(terms) == 0).any():
        raise MortError(f"the term {terms[repeated.argmax()]:g} appears twice. Keep one.")
    return terms[terms > 0], rates[terms > 0]
