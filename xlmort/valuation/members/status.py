"""Reading members' entries, exits and deaths from columns of dates, ages or statuses."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, listing, shorten
from xlmort.core.spans import OLDEST_AGE
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.layouts.records import Faults, Records
from xlmort.valuation.members.fields import (
    ANSWERS,
    DEAD,
    HISTORY_HEADERS,
    NOT_DEAD,
    STATUS_HEADERS,
    distinct_texts,
    faults_at,
    read_field,
)

_FLAGS = {**ANSWERS, "1": 1.0, "0": 0.0, "": 0.0, **dict.fromkeys(NOT_DEAD, 0.0)}
# What administration systems write for a date that has not come: 31 December 2999 or 9999 in any form, or no date.
_NEVER = 2999
_NO_DATE = frozenset({"", "0", "00000000", "9999", "401768", "2958465", "29991231", "99991231", "99999999"})
_NO_DATE |= {"na", "null", "none", "nat"}


class HistoryColumns(NamedTuple):
    """The values, faults and column number of each field of entry, exit or death."""

    fields: Mapping[str, Floats]
    faults: Mapping[str, Faults]
    columns: Mapping[str, int]
    warnings: tuple[str, ...] = ()


def read_history(records: Records, dates: DateOrder | None, dead: str | None, find_status: bool) -> HistoryColumns:
    """Read the entries, exits and deaths. `dead` holds the codes for a death, separated by |.

    With `find_status`, a column of statuses is used if no other says who died.
    """
    codes = frozenset(words.as_code(code) for code in dead.split("|")) if dead else DEAD
    columns = {
        _field_by_content(records, name, c, codes): c for name, c in records.fields.items() if name in HISTORY_HEADERS
    }
    if len(columns) < len(set(records.fields) & set(HISTORY_HEADERS)):
        raise MortError("two columns hold the same ages or dates. Ignore one, as in entry=none.")
    if find_status and not {"died", "death"} & set(columns):
        statuses = (column for name, column in records.others.items() if words.plain(name) in STATUS_HEADERS)
        if with_deaths := [column for column in statuses if codes & _words_in(records, column)]:
            columns["died"] = with_deaths[0]
    if dead and "died" not in columns:
        raise MortError(
            f"option dead: no column of statuses holds '{shorten(dead)}'. Name the column, as in died=Status."
        )
    fields, faults, warnings = {}, {}, list[str]()
    for field, column in columns.items():
        fields[field], faults[field] = (
            _deaths(records, column, codes, warnings)
            if field == "died"
            else read_field(records, field, column, dates, {})
        )
        if field in ("exit", "death"):
            fields[field] = np.where(fields[field] >= _NEVER, np.nan, fields[field])
            if faults[field]:
                positions, texts = distinct_texts(records, column)
                blank = np.array([words.as_code(text) in _NO_DATE and text[:1] != "#" for text in texts])[positions]
                faults[field] = {row: fault for row, fault in faults[field].items() if not blank[row]}
    return HistoryColumns(fields, faults, columns, tuple(warnings))


def deaths_before_birth(records: Records, history: HistoryColumns, birth: Floats) -> Faults:
    """Faults for deaths dated before birth, such as 1 January 1900 for a blank, which would drop a living member."""
    kind = "after the birth. Leave it blank for a member who is alive"
    return faults_at(records, history.columns["death"], history.fields["death"] < birth, kind)


def _words_in(records: Records, column: int) -> set[str]:
    return {words.as_code(text) for text in distinct_texts(records, column)[1]}


def _field_by_content(records: Records, field: str, column: int, codes: frozenset[str]) -> str:
    """The field that a column really holds: one headed "exit" may hold ages, and one headed "died" dates."""
    if field in ("entry", "exit"):
        cells = records.cells(column)
        numbers = cells.numbers
        ages = ((numbers > 0) & (numbers <= OLDEST_AGE)).sum()
        if ages > (cells.filled & (numbers != 0)).sum() / 2:
            return f"{field}_age"
    if field == "died":
        written = _words_in(records, column) - set(_FLAGS) - codes
        if sum(sum(map(str.isdigit, word)) >= 4 for word in written) > len(written) / 2:
            return "death"
    return field


def _deaths(records: Records, column: int, codes: frozenset[str], warnings: list[str]) -> tuple[Floats, Faults]:
    positions, texts = distinct_texts(records, column)
    plain = [words.as_code(text) for text in texts]
    if codes is not DEAD:
        if not codes & set(plain):
            raise MortError(f"option dead: is not among the column's values, {listing(texts, 8)}. Give one of them.")
        return np.array([float(word in codes) for word in plain])[positions], {}
    values = np.array([1.0 if word in DEAD else _FLAGS.get(word, np.nan) for word in plain])
    if DEAD & set(plain) and np.isnan(values).any():
        others = listing((shorten(text, 20) for text in texts[np.isnan(values)]), 6)
        warnings.append(
            f"These statuses are taken as not dead: {others}. "
            "If any means a death, list all the codes for a death in the option dead, as in dead=D|X."
        )
        values = np.nan_to_num(values)
    kind = "yes or no. Give the code for a death, as in dead=D"
    return values[positions], faults_at(records, column, np.isnan(values)[positions], kind)
