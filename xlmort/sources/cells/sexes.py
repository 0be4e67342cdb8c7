"""Which rows or columns of a grid are of the wanted sex."""

from collections.abc import Collection

import numpy as np

from xlmort.core.arrays import Flags, Ints
from xlmort.core.errors import MortError, listing
from xlmort.sources.cells import words
from xlmort.sources.cells.view import View
from xlmort.sources.cells.words import Sex

Sexes = list[Sex | None]


def of_rows(view: View, rows: Ints, top: int, side: int, column: int | None) -> Sexes:
    """The sex of each row, by a column of sexes or else by the titles of tables that stand one below the other."""
    return _in_column(view, rows, column, top) if column is not None else _of_blocks(view, rows, side)


def _in_column(view: View, rows: Ints, column: int, top: int) -> Sexes:
    rows = view.carried(rows, column, top)
    sexes = {text: words.sex_of(text) or _in_prose([text]) for text in set(view.texts[rows, column])}
    found = [sexes[text] for text in view.texts[rows, column]]
    if None in found:
        cell = view.cell(rows[found.index(None)], column)
        raise MortError(f"{cell} is not a sex. Write male, female or total; or give codes, as in male=1; female=2.")
    return found


def _of_blocks(view: View, rows: Ints, side: int) -> Sexes:
    unknown: Sexes = [None] * len(rows)
    if rows[-1] - rows[0] < len(rows):
        return unknown
    between = np.setdiff1d(np.flatnonzero(view.filled[: rows[-1]].any(axis=1)), rows)
    titles = {row: sex for row in between.tolist() if (sex := _in_prose(view.texts[row])) and not _sums(view, row)}
    if not titles or min(titles) > rows[0]:
        return unknown
    sexes: Sexes = [*np.array([*titles.values()], dtype=object)[np.searchsorted([*titles], rows) - 1]]
    ages = view.ages(side)[rows].tolist()
    return sexes if len(set(zip(ages, sexes, strict=True))) > len(set(ages)) else unknown


def _sums(view: View, row: int) -> bool:
    """Whether a row is a table's total, and not the title of a table for both sexes."""
    return any(map(words.is_total, view.texts[row])) and not np.isnan(view.numbers[row]).all()


def _in_prose(texts: Collection[str]) -> Sex | None:
    return words.sex_in(" ".join(word for text in texts for word in words.words_of(text) if len(word) > 2))


def of_headers(headers: Collection[str], quantity: Collection[str]) -> Sexes:
    # Alone, "m" heads death rates rather than males.
    sexes = [words.sex_in(text) if len(headers) > 1 or text != "m" else None for text in headers]
    if not any(sexes) and any(words.mentions(text, words.OF_WOMEN) for text in headers):
        return ["female" if words.mentions(text, words.OF_WOMEN) else "male" for text in headers]
    if not any(sexes):
        return sexes
    return [
        sex or ("total" if words.mentions(text, quantity) or text == "T" else None)
        for sex, text in zip(sexes, headers, strict=True)
    ]


def wanted(sexes: Sexes, sex: str | None) -> Flags:
    """Which rows or columns are of the wanted sex. All are, if none names a sex."""
    present = sorted({each for each in sexes if each})
    own = words.as_sex(sex)
    if own is None and len(present) > 1:
        raise MortError(f"holds figures for {listing(present)}. Say which sex you want, as in sex=male.")
    if own and present and own not in present:
        raise MortError(f"holds figures for {listing(present)} only, not for {own}. Check the sex.")
    return np.array([own is None or not present or each == own for each in sexes])
