"""Selecting part of a source: the options that choose it, and the rows or columns of the wanted sex."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from xlmort.core.arrays import Flags, Ints
from xlmort.core.errors import MortError, error_prefix, listing, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import HEADER_WITHIN, Grid
from xlmort.sources.cells.headers import match_name, typable
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.view import View
from xlmort.sources.cells.words import Sex

KEEP_ONE = "Keep one."

Sexes = list[Sex | None]


class OptionNeeded(MortError):
    """A refusal that is not about the layout, so that pointing to the cells would be no remedy."""


class SourceOptions(TypedDict, total=False):
    """The keyword options that choose a part of any source."""

    sheet: str
    range: str | Sequence[str]
    column: str
    table: int
    decimal: Decimal
    where: str | Sequence[str]


class SourceOptionsBySex(SourceOptions, total=False):
    """The same, with the codes that a column of sexes uses."""

    male: str
    female: str


@dataclass(frozen=True)
class Selection:
    """Which part of a source is wanted, and how its numbers and sexes are written."""

    sex: str | None = None
    sheet: str | None = None
    column: str | None = None
    table: int | None = None
    decimal: Decimal | None = None
    select_age: int | None = None
    where: str | Sequence[str] = ()  # conditions such as "Country:CH"
    male: str | None = None  # the codes in a column of sexes
    female: str | None = None
    range: str | Sequence[str] = ()  # cells such as "A8:A108"
    takes_period: bool = False  # whether figures for several years together will do
    year: int | None = None  # the middle year of the wanted period
    range_option: str = "range"  # what the reader calls that option

    @property
    def conditions(self) -> Sequence[str]:
        return self.where.split("|") if isinstance(self.where, str) and self.where else self.where

    def apply_to(self, grid: Grid) -> Grid:
        """The grid with codes replaced by sexes, and unwanted rows blank so that the others keep their addresses."""
        codes = {sex: str(code) for sex, code in (("male", self.male), ("female", self.female)) if code is not None}
        if not self.where and not codes:
            return grid
        grid = grid.whole()
        top_rows = View.both_ways(grid)[0].top_rows()
        grid = replace(grid, numbers=grid.numbers.copy(), texts=grid.texts.copy())
        with error_prefix("option where"):
            for condition in self.conditions:
                _keep_rows(grid, top_rows, condition)
        if codes:
            _decode_sexes(grid, top_rows, codes)
        return grid


def remedy_for_repeat(grid: Grid, start: int, one: int, other: int, columns: range) -> str:
    """Advice for two rows with the same label: a `where` option, if one of `columns` tells them apart."""
    above = [row for row in range(min(start, HEADER_WITHIN)) if grid.filled[row].sum() > 1]
    top = max(above, key=lambda row: np.count_nonzero(np.isnan(grid.numbers[row]) & grid.filled[row]), default=-1)
    for column in columns if above else ():
        header = next(filter(None, grid.texts[[row for row in above if row <= top][::-1], column]), "")
        label = grid.shown(one, column)
        is_label = np.isnan(grid.numbers[one, column]) or label == grid.shown(one + 1, column)
        if header and is_label and "" != label != grid.shown(other, column):
            ways = [
                f"where={typable(header.replace(':', ' '))}:{typable(grid.shown(row, column))}"
                for row in sorted((one, other), key=lambda row: _unlike_q(grid.texts[row, column]))
            ]
            return f"Choose the rows, as in {' or '.join(ways) if len(ways[0] + ways[1]) < 80 else ways[0]}."
    return KEEP_ONE


def _unlike_q(label: str) -> tuple[bool, bool]:
    return not words.mentions(label, words.PROBABILITY), not words.mentions(label, words.Q)


def _keep_rows(grid: Grid, top_rows: list[int], condition: str) -> None:
    header, colon, wanted = (part.strip() for part in condition.partition(":"))
    if not (header and colon and wanted):
        raise MortError(f"'{shorten(condition)}' is not a header and a value. Write it as where=Country:CH.")
    found = _find_header(grid, top_rows, frozenset([words.plain(header)]))
    if found is None:
        raise MortError(f"no column is headed '{shorten(header)}'. Give a header and a value, as in Country:CH.")
    top, column = found
    cells = np.array([grid.shown(row, column) for row in range(top + 1, len(grid.texts))], dtype=object)
    other = cells != match_name(wanted, dict.fromkeys(filter(None, cells)), "value")
    has_figures = ~np.isnan(grid.numbers[top + 1 :]).all(axis=1)
    other &= np.logical_or.accumulate((cells != "") | has_figures)  # the rows before these are further headers
    is_label = words.is_named(header, words.AGE | words.YEAR | words.BIRTH_YEAR)
    is_label |= words.is_named(header, words.SEX) and words.sex_of(wanted) is not None
    for array, blank in ((grid.numbers, np.nan), (grid.texts, "")):
        array[top + 1 :][other] = blank
        if not is_label:
            array[top:, column] = blank  # a code could pass for an age, a term or a figure


def _decode_sexes(grid: Grid, top_rows: list[int], codes: dict[str, str]) -> None:
    found = _find_header(grid, top_rows, words.SEX)
    sexes = {words.as_code(code): sex for sex, code in codes.items()}
    if found is None:
        raise MortError(
            f"has no column headed sex, so the option {listing(codes)} cannot be used. "
            "Head the column of codes 'sex', or remove the option."
        )
    if len(sexes) < len(codes):
        raise MortError("the options male and female give the same code. Write them as male=1; female=2.")
    top, column = found
    for row in range(top + 1, len(grid.texts)):
        if sex := sexes.get(words.as_code(grid.shown(row, column))):
            grid.numbers[row, column], grid.texts[row, column] = np.nan, sex


def _find_header(grid: Grid, top_rows: list[int], names: frozenset[str]) -> tuple[int, int] | None:
    """The first such cell in a row of several, since a title may have the same word."""
    rows = sorted(top_rows, key=lambda row: np.count_nonzero(grid.texts[row]) < 3)
    return next(
        ((row, c) for row in rows for c, text in enumerate(grid.texts[row]) if words.is_named(text, names)), None
    )


def sexes_of_rows(view: View, rows: Ints, top: int, age_column: int, column: int | None) -> Sexes:
    """The sex of each row, by a column of sexes or else by the titles of tables that stand one below the other."""
    return _sexes_in_column(view, rows, column, top) if column is not None else _sexes_of_blocks(view, rows, age_column)


def _sexes_in_column(view: View, rows: Ints, column: int, top: int) -> Sexes:
    rows = view.label_rows(rows, column, top)
    sexes = {text: words.sex_of(text) or words.sex_in_words([text]) for text in set(view.texts[rows, column])}
    found = [sexes[text] for text in view.texts[rows, column]]
    if None in found:
        cell = view.cell(rows[found.index(None)], column)
        raise MortError(f"{cell} is not a sex. Write male, female or total; or give codes, as in male=1; female=2.")
    return found


def _sexes_of_blocks(view: View, rows: Ints, age_column: int) -> Sexes:
    unknown: Sexes = [None] * len(rows)
    if rows[-1] - rows[0] < len(rows):
        return unknown
    between = np.setdiff1d(np.flatnonzero(view.filled[: rows[-1]].any(axis=1)), rows)
    titles = {
        row: sex
        for row in between.tolist()
        if (sex := words.sex_in_words(view.texts[row])) and not _is_total_row(view, row)
    }
    if not titles or min(titles) > rows[0]:
        return unknown
    sexes: Sexes = [*np.array([*titles.values()], dtype=object)[np.searchsorted([*titles], rows) - 1]]
    ages = view.ages(age_column)[rows].tolist()
    return sexes if len(set(zip(ages, sexes, strict=True))) > len(set(ages)) else unknown


def _is_total_row(view: View, row: int) -> bool:
    """Whether a row is a table's total, and not the title of a table for both sexes."""
    return any(map(words.is_total, view.texts[row])) and not np.isnan(view.numbers[row]).all()


def is_wanted_sex(sexes: Sexes, sex: str | None) -> Flags:
    """Which rows or columns are of the wanted sex. All are, if none names a sex."""
    present = sorted({each for each in sexes if each})
    own = words.as_sex(sex)
    if own is None and len(present) > 1:
        raise OptionNeeded(f"holds figures for {listing(present)}. Say which sex you want, as in sex=male.")
    if own and present and own not in present:
        raise OptionNeeded(f"holds figures for {listing(present)} only, not for {own}. Check the sex.")
    return np.array([own is None or not present or each == own for each in sexes])
