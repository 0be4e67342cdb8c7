"""Reading a scheme's member data: one row for each member, or for each spell of membership."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Objects
from xlmort.core.dates import are_years
from xlmort.core.errors import MortError, count, error_prefix, listing
from xlmort.core.result import recorded
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.selection import OptionNeeded, Selection
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.pointing import block_of_rows, suggesting_range
from xlmort.sources.layouts.records import Records, describe_records, read_records
from xlmort.valuation.members.fields import (
    HEADERS,
    HISTORY_HEADERS,
    PLAUSIBLE,
    headers_for,
    read_field,
    read_increases_field,
)
from xlmort.valuation.members.members import Members
from xlmort.valuation.members.selection import read_tranches, rows_where
from xlmort.valuation.members.status import HistoryColumns, deaths_before_birth, read_history

_HEADERS_WITHIN = 60  # rows
_AGES_AGREE_WITHIN = 1.5  # years, which allows for ages that were rounded


class MemberColumns(TypedDict, total=False):
    """The options of `read_members` that name the header of a field. None, like "none", ignores the usual one."""

    id: str | None
    sex: str | None
    birth: str | None
    age: str | None
    pension: str | None
    retirement_age: str | None
    revaluation: str | None
    escalation: str | None
    spouse_fraction: str | None
    married: str | None
    spouse_birth: str | None
    spouse_age: str | None
    spouse_sex: str | None
    retired: str | None
    guarantee: str | None
    lump_sum: str | None
    entry: str | None
    exit: str | None
    entry_age: str | None
    exit_age: str | None
    died: str | None
    death: str | None


@recorded
def read_members(
    source: SourceLike,
    *,
    dates: DateOrder | None = None,
    sheet: str | None = None,
    range: str | Sequence[str] = (),
    decimal: Decimal | None = None,
    male: str | None = None,
    female: str | None = None,
    dead: str | None = None,
    where: str | Sequence[str] = (),
    tranches: str | Sequence[str] = (),
    **columns: Unpack[MemberColumns],
) -> Members:
    """Read member records, with one row for each member or each spell of membership.

    `source` is a path, a pandas table or a list of rows. Columns are found by their usual headers, or named as in
    `birth="Born"`; `"none"` ignores one. `male`, `female` and `dead` give the codes that the file uses, and `dates`
    says whether dates in text have the day or the month first. `where="Section:A"` keeps some rows. If each tranche has
    a column, `tranches="Pre97:level|Post97:3%"` gives the headers with their rules or rates of increase. Returns
    members that `liability`, `exposure` and `fit_experience` accept. Rows that cannot be read are in their `bad_rows`.
    """
    mapped = {field: str(header) for field, header in columns.items()}
    one_sex = words.sex_of(mapped["sex"]) if "sex" in mapped else None
    with error_prefix("source"):
        grid, _ = open_grid(source, Selection(sheet=sheet, range=range, decimal=decimal))
        # As for any source, sex=male picks the men, unless a column has that header.
        if one_sex and not _is_header(grid.texts, mapped["sex"]):
            del mapped["sex"]
        else:
            one_sex = None
        same_pension = _uniform_pension(mapped.get("pension", ""), grid)
        if same_pension is not None:
            mapped["pension"] = "none"
        records, history, history_error = _records(grid, mapped, dates, dead, where)
        codes = {words.as_code(code): value for code, value in ((male, 1.0), (female, 0.0)) if code is not None}
        fields, field_faults = dict(history.fields), dict(history.faults)
        rule_names = {}
        for field, column in records.fields.items():
            if field in ("revaluation", "escalation"):
                fields[field], field_faults[field], rule_names[field] = read_increases_field(records, field, column)
            elif field in HEADERS and field != "id":
                fields[field], field_faults[field] = read_field(records, field, column, dates, codes)
        parts, totals, faults = read_tranches(records, tranches)
        if parts:
            warn_of_no_effect("together with tranches, which give the pension. Remove it.", pension=same_pension)
            fields["pension"], field_faults["pension"], same_pension = totals, faults, None
        if {"birth", "death"} <= set(fields):
            too_early = deaths_before_birth(records, history, fields["birth"])
            field_faults["death"] = field_faults["death"] | too_early
            fields["death"] = np.where(fields["death"] < fields["birth"], np.nan, fields["death"])
    order = [field for field in dict.fromkeys([*records.fields, *fields]) if field in fields]
    index = grid.row_number(records.rows) if grid.frame_axes else pd.Index(grid.row_number(records.rows), name="row")
    others = {
        name: records.factor(column)
        for name, column in records.others.items()
        if name not in (part.header for part in parts)
    }
    if "id" in records.fields:
        ids = pd.Index(np.asarray(records.factor(records.fields["id"])), name="id")
    else:
        # A frame's labels may repeat, and then do not say that two rows are one member.
        ids = pd.Index(records.rows + 1, name="row") if grid.frame_axes else index
    frame, kept = pd.DataFrame(fields, index, order), np.ones(len(index), bool)
    if same_pension is not None:
        frame["pension"] = same_pension
    if one_sex and one_sex != "total":
        if "sex" not in fields:
            frame["sex"] = float(one_sex == "male")
        kept = (frame["sex"] != float(one_sex != "male")).to_numpy()
    if not kept.any() or not {"birth", "age", "entry_age", "exit_age"} & set(fields):
        found = "no such members" if not kept.any() else "no column of birth dates or ages"
        remedy = history_error or "Check the headers, or name a column, as in birth=Born."
        with error_prefix("source"), suggesting_range(grid, block_of_rows):
            raise (MortError if kept.any() else OptionNeeded)(f"has {found}. {remedy}")
    places, birth = np.cumsum(kept) - 1, records.fields.get("birth")
    headers = {
        field: header
        for field, header in records.headers.items()
        if field in HEADERS and not (parts and field == "pension")
    }
    members = Members(
        fields=frame[kept],
        factors=pd.DataFrame(others, index)[kept],
        ids=ids[kept],
        is_from_frame=grid.frame_axes is not None,
        headers=headers | {field: grid.shown(records.top, column) for field, column in history.columns.items()},
        field_faults={
            field: {int(places[row]): why for row, why in field_faults[field].items() if kept[row]} for field in order
        },
        rule_names={field: names[kept] for field, names in rule_names.items() if names is not None},
        tranches=[part._replace(amounts=part.amounts[kept]) for part in parts],
        births_are_dates=birth is not None
        and not (records.is_numeric(birth) and are_years(records.cells(birth).numbers)),
        history_error=history_error,
        provenance=(describe_records(records, records.rows[kept], one_sex),),
    )
    _check_columns(members)
    _check_ages_against_births(members)
    _warn_of_idle_options(members, mapped, dates, male=male, female=female)
    history_warnings = history.warnings if members.records_deaths else ()
    return replace(members, warnings=_warnings(members) + history_warnings)


def _records(
    grid: Grid, mapped: Mapping[str, str], dates: DateOrder | None, dead: str | None, where: str | Sequence[str]
) -> tuple[Records, HistoryColumns, str]:
    """The records, their entries, exits and deaths, and the reason if those cannot be read.

    A valuation can do without them, so the reason is raised here only if an option names one of their columns.
    """
    top = grid.texts[:_HEADERS_WITHIN].ravel()
    try:
        records = rows_where(read_records(grid, headers_for(HEADERS | HISTORY_HEADERS, top), mapped), where)
        return records, read_history(records, dates, dead, find_status="died" not in mapped), ""
    except MortError as error:
        if dead or set(mapped) & set(HISTORY_HEADERS):
            raise
        reason = str(error)
    return rows_where(read_records(grid, headers_for(HEADERS, top), mapped), where), HistoryColumns({}, {}, {}), reason


def _uniform_pension(option: str, grid: Grid) -> float | None:
    """The pension for all members, as in pension=1. None if the option is not a number, or heads a column."""
    if not re.fullmatch(r"\d+(?:\.\d\d?)?", option):
        return None
    texts = grid.texts[:_HEADERS_WITHIN]
    shown = np.where(grid.numbers[:_HEADERS_WITHIN] == float(option), option, texts)
    return None if _is_header(shown, option) else float(option)


def _is_header(texts: Objects, name: str) -> bool:
    """Whether a word that is also a sex, such as "Male", heads a column: it then stands beside other headers."""
    known = frozenset().union(*HEADERS.values())
    rows = texts[:_HEADERS_WITHIN][(texts[:_HEADERS_WITHIN] == name).any(axis=1)]
    return bool(len(rows)) and any(words.is_named(text, known) for text in rows[0] if text)


def _check_columns(members: Members) -> None:
    """Warn of figures that are outside their plausible range, unless their rows are bad anyway."""
    for field, plausible in PLAUSIBLE.items():
        if field in members.fields:
            values = members.column(field)
            values[list(members.field_faults[field])] = np.nan
            plausible.check_column(values, field, members.fields.index)


def _check_ages_against_births(members: Members) -> None:
    """Warn if the ages and the births contradict each other. The ages may be at any one date."""
    if members.has_spells or members.records_deaths:
        return  # the age may then be that at entry or at death
    for age, birth in (("age", "birth"), ("spouse_age", "spouse_birth")):
        dates = members.column(birth) + members.column(age)
        if np.isnan(dates).all():
            continue
        if len(rows := np.flatnonzero(np.abs(dates - np.nanmedian(dates)) > _AGES_AGREE_WITHIN)):
            warn(
                f"In {count(len(rows), 'row')}, {age} and {birth} disagree. The first is row "
                f"{members.fields.index[rows[0]]}. The dates of birth are used. Correct the rows, or add {age}=none "
                f"to confirm the births, or {birth}=none to use the ages."
            )


def _warn_of_idle_options(members: Members, named: Mapping[str, str], dates: str | None, **codes: str | None) -> None:
    if not {"sex", "spouse_sex"} & set(members.headers):
        warn_of_no_effect("without a column of sexes. Name it, as in sex=Header.", **codes)
    if not {"birth", "spouse_birth", "entry", "exit", "death", "retired"} & set(members.fields):
        warn_of_no_effect("without a column of dates. Name one, as in birth=Header.", dates=dates)
    for age, birth in (("age", "birth"), ("spouse_age", "spouse_birth")):
        if age in members.fields and not np.isnan(members.column(birth)).any():
            warn_of_no_effect(
                f"when every member has a date of birth. To use the ages, add {birth}=none.", **{age: named.get(age)}
            )


def _warnings(members: Members) -> tuple[str, ...]:
    warnings, ids = [], members.ids
    if faults := members.faults:
        first = members.fields.index[min(faults)]
        warnings.append(f"{count(len(faults), 'row')} cannot be read. The first is row {first}: {faults[min(faults)]}")
    if not members.has_spells and not ids.is_unique:
        # Rows with one id are tranches, unless they are the same in every column.
        is_copy = pd.Series(pd.util.hash_pandas_object(members.as_read())).duplicated().to_numpy()
        if len(repeated := ids[is_copy & ids.notna() & (ids != "")].unique()):
            warnings.append(
                f"Some rows appear more than once (ids {listing(repeated, 3)}), and each counts as a tranche. "
                "Remove any that is a copy."
            )
    return tuple(warnings)
