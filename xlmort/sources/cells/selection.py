"""Which part of a source is wanted, and the rows of a list that this leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from xlmort.core.errors import MortError, error_prefix, listing, match_choice, shorten
from xlmort.sources.cells import words
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.view import View


class SourceOptions(TypedDict, total=False):
    sheet: str
    column: str
    table: int
    decimal: Decimal
    where: str | Sequence[str]


class SourceOptionsBySex(SourceOptions, total=False):
    male: str
    female: str


@dataclass(frozen=True)
class Selection:
    sex: str | None = None
    sheet: str | None = None
    column: str | None = None
    table: int | None = None
    decimal: Decimal | None = None
    select_age: int | None = None
    where: str | Sequence[str] = ()  # conditions such as "Country:CH"
    male: str | None = None  # the codes in a column of sexes
    female: str | None = None

    def applied(self, grid: Grid) -> Grid:
        """The grid with the unwanted rows blank, so that the others keep their places, and sexes for their codes."""
        codes = {sex: str(code) for sex, code in (("male", self.male), ("female", self.female)) if code is not None}
        if not self.where and not codes:
            return grid
        grid = grid.whole()
        top_rows = View.both(grid)[0].top_rows()
        grid = replace(grid, numbers=grid.numbers.copy(), texts=grid.texts.copy())
        with error_prefix("option where"):
            for condition in self.where.split("|") if isinstance(self.where, str) else self.where:
                _keep_rows(grid, top_rows, condition)
        if codes:
            _name_sexes(grid, top_rows, codes)
        return grid


def remedy_for_repeat(grid: Grid, start: int, one: int, other: int, columns: range) -> str:
    """Two rows of a list that begins at `start` may be of different countries, as one of these columns says."""
    for column in columns:
        header, label = next(filter(None, grid.texts[:start, column][::-1]), ""), grid.shown(one, column)
        is_label = np.isnan(grid.numbers[one, column]) or label == grid.shown(one + 1, column)
        if header and is_label and "" != label != grid.shown(other, column):
            return f"Choose the rows, as in where={shorten(header, 20)}:{shorten(label, 20)}."
    return "Keep one."


def _keep_rows(grid: Grid, top_rows: list[int], condition: str) -> None:
    header, colon, wanted = (part.strip() for part in condition.partition(":"))
    if not (header and colon and wanted):
        raise MortError(f"'{shorten(condition)}' is no header and value. Write it as where=Country:CH.")
    found = _headed(grid, top_rows, frozenset([words.plain(header)]))
    if found is None:
        raise MortError(f"no column is headed '{shorten(header)}'. Give a header and a value, as in Country:CH.")
    top, column = found
    cells = np.array([grid.shown(row, column) for row in range(top + 1, len(grid.texts))], dtype=object)
    other = cells != match_choice(wanted, dict.fromkeys(filter(None, cells)), "value")
    is_label = words.is_named(header, words.AGE | words.YEAR | words.BIRTH_YEAR)
    is_label |= words.is_named(header, words.SEX) and words.sex_of(wanted) is not None
    for held, blank in ((grid.numbers, np.nan), (grid.texts, "")):
        held[top + 1 :][other] = blank
        if not is_label:
            held[top:, column] = blank  # a code could pass for an age, a term or a figure


def _name_sexes(grid: Grid, top_rows: list[int], codes: dict[str, str]) -> None:
    found = _headed(grid, top_rows, words.SEX)
    sexes = {words.plain(code): sex for sex, code in codes.items()}
    if found is None:
        raise MortError(f"has no column headed as sexes, for the option {listing(codes)}. Remove it.")
    if len(sexes) < len(codes):
        raise MortError("the options male and female give the same code. Write them as male=1; female=2.")
    top, column = found
    for row in range(top + 1, len(grid.texts)):
        if sex := sexes.get(words.plain(grid.shown(row, column))):
            grid.numbers[row, column], grid.texts[row, column] = np.nan, sex


def _headed(grid: Grid, top_rows: list[int], names: frozenset[str]) -> tuple[int, int] | None:
    """The first such cell in a row of several, since a title may have the same word."""
    rows = sorted(top_rows, key=lambda row: np.count_nonzero(grid.texts[row]) < 3)
    return next(
        ((row, c) for row in rows for c, text in enumerate(grid.texts[row]) if words.is_named(text, names)), None
    )
