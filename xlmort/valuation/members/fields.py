"""Reading one column of a member file, and saying which of its cells cannot be read."""

from collections.abc import Mapping

import numpy as np

from xlmort.core.arrays import Flags, Floats, Objects
from xlmort.core.errors import listing, shorten
from xlmort.core.spans import OLDEST_AGE
from xlmort.sources.cells import words
from xlmort.sources.layouts.records import DateOrder, Faults, Records
from xlmort.valuation.members import member_words

_LIMITS = {
    **dict.fromkeys(("age", "spouse_age", "entry_age", "exit_age"), (0, OLDEST_AGE, "an age")),
    "retirement_age": (0, 100, "a retirement age"),
    "pension": (0, np.inf, "a pension, which cannot be negative"),
    "revaluation": (-0.25, 0.25, "a yearly rate. Write 2% as 0.02 or 2%"),
    "escalation": (-0.25, 0.25, "a yearly rate. Write 2% as 0.02 or 2%"),
    "spouse_fraction": (0, 1, "a fraction. Write 60% as 0.6 or 60%"),
    "married": (0, 1, "a probability. Write 80% as 0.8 or 80%"),
}
ANSWERS = {**dict.fromkeys(member_words.YES, 1.0), **dict.fromkeys(member_words.NO, 0.0)}
_SEXES = {**dict.fromkeys(member_words.MALE, 1.0), **dict.fromkeys(member_words.FEMALE, 0.0)}


def read_field(
    records: Records, field: str, column: int, dates: DateOrder | None, sex_codes: Mapping[str, float]
) -> tuple[Floats, Faults]:
    if field.endswith("sex"):
        return _sexes(records, column, sex_codes)
    if field not in _LIMITS:
        return records.moments(column, dates)
    values, found = records.numbers(column)
    if field == "married" and found:
        answers = np.array([ANSWERS.get(words.plain(text), np.nan) for text in records.texts(column)[list(found)]])
        values = values.copy()
        values[list(found)] = answers
        found = {row: fault for (row, fault), answer in zip(found.items(), answers, strict=True) if np.isnan(answer)}
    low, high, kind = _LIMITS[field]
    return values, found | faults_at(records, column, (values < low) | (values > high), kind)


def distinct_texts(records: Records, column: int) -> tuple[Objects, Objects]:
    """Where each row's text is among the distinct ones, and those."""
    labels = records.labels(column)
    return labels.codes, labels.categories.to_numpy(dtype=object)


def _sexes(records: Records, column: int, codes: Mapping[str, float]) -> tuple[Floats, Faults]:
    positions, texts = distinct_texts(records, column)
    usual, known = {"male": 1.0, "female": 0.0}, {**_SEXES, **codes}
    values = np.array([known.get(words.plain(text), usual.get(words.sex_of(text) or "", np.nan)) for text in texts])
    unknown = np.isnan(values) & (texts != "")
    if unknown.sum() > 1 and np.isnan(values).all():
        fault = f"the sexes are coded {listing(sorted(map(shorten, texts[unknown])), 3)}. In MORT_MEMBERS, say which "
        fault += "is which, as in male=1; female=2."
        return values[positions], dict.fromkeys(np.flatnonzero(unknown[positions]).tolist(), fault)
    kind = "a sex. Write M or F, or give codes, as in male=1; female=2"
    return values[positions], faults_at(records, column, unknown[positions], kind)


def faults_at(records: Records, column: int, wrong: Flags, kind: str) -> Faults:
    grid, rows = records.grid, records.rows
    return {
        int(i): f"'{shorten(grid.shown(rows[i], column))}' in {grid.where(rows[i], column)} is not {kind}."
        for i in np.flatnonzero(wrong)
    }
