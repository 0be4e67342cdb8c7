"""Reading a scheme's member data: one row for each member, or for each spell of membership."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, TypedDict, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Objects
from xlmort.core.dates import are_years
from xlmort.core.errors import MortError, count, error_prefix, listing
from xlmort.core.result import recorded
from xlmort.core.warnings import warn_of_no_effect
from xlmort.sources.cells import words
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.grid import Grid
from xlmort.sources.cells.numerals import Decimal
from xlmort.sources.cells.selection import OptionNeeded, Selection
from xlmort.sources.formats.open_source import SourceLike, open_grid
from xlmort.sources.layouts.pointing import block_of_rows, suggesting_range
from xlmort.sources.layouts.records import Faults, Records, describe_records, read_records
from xlmort.sources.provenance import SourcedResult
from xlmort.valuation.members.fields import HEADERS, HISTORY_HEADERS, PLAUSIBLE, headers_for, read_field
from xlmort.valuation.members.status import HistoryColumns, deaths_before_birth, read_history

_HEADERS_WITHIN = 60  # rows


class MemberColumns(TypedDict, total=False):
    """The options of `read_members` that name the header of a field."""

    id: str
    sex: str
    birth: str
    age: str
    pension: str
    retirement_age: str
    revaluation: str
    escalation: str
    spouse_fraction: str
    married: str
    spouse_birth: str
    spouse_age: str
    spouse_sex: str
    entry: str
    exit: str
    entry_age: str
    exit_age: str
    died: str
    death: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Members(SourcedResult):
    """Member records: the recognised fields, the other columns, and the faults of rows that cannot be read."""

    KIND: ClassVar[str] = "members"
    ITEMS: ClassVar[Mapping[str, str]] = {
        **SourcedResult.ITEMS,
        "members": "The rows as they were read, with dates as decimal years",
        "columns": "Which column was taken for what",
        "bad_rows": "The rows that cannot be read, and why",
    }

    fields: pd.DataFrame  # by row number. A sex is 1 for male and 0 for female; a blank is NaN
    factors: pd.DataFrame  # the other columns
    ids: pd.Index
    headers: Mapping[str, str]
    field_faults: Mapping[str, Faults]  # by field and position
    births_are_dates: bool  # the births were dates, not decimal years
    history_error: str  # why the columns of entries, exits and deaths could not be read, if so

    @property
    def label(self) -> str:
        return count(len(self.fields), "row")

    def facts(self) -> dict[str, object]:
        sexes = {"males": int((self.column("sex") == 1).sum()), "females": int((self.column("sex") == 0).sum())}
        return {
            "rows": len(self.fields),
            **sexes,
            "pension": float(np.nansum(self.column("pension"))),
            "bad rows": len(self.faults),
        }

    def faults_in(self, fields: Collection[str]) -> Faults:
        """What is wrong with each row, as far as these fields go."""
        concerned = [faults for field, faults in self.field_faults.items() if field in fields]
        return {row: fault for faults in reversed(concerned) for row, fault in faults.items()}

    @cached_property
    def faults(self) -> Faults:
        return self.faults_in(self.field_faults if self.records_deaths else HEADERS)

    @property
    def records_deaths(self) -> bool:
        """Whether the rows say who died, and when."""
        return "death" in self.fields or ("died" in self.fields and self._has("exit"))

    @property
    def has_spells(self) -> bool:
        return self._has("entry") and self._has("exit")

    def _has(self, event: str) -> bool:
        return event in self.fields or f"{event}_age" in self.fields

    def column(self, field: str, default: float = np.nan) -> Floats:
        values = self.fields[field].to_numpy() if field in self.fields else np.full(len(self.fields), np.nan)
        return np.where(np.isnan(values), default, values)

    @property
    def members(self) -> pd.DataFrame:
        named = {
            name: self.fields[name].map({1: "male", 0: "female"})
            for name in ("sex", "spouse_sex")
            if name in self.fields
        }
        others = pd.DataFrame({name: np.asarray(column) for name, column in self.factors.items()}, self.fields.index)
        return pd.concat([self.fields.assign(**named), others], axis=1).set_axis(self.ids)

    @property
    def columns(self) -> pd.Series:
        return pd.Series({**self.headers, **{f"other {i}": name for i, name in enumerate(self.factors, 1)}})

    @property
    def bad_rows(self) -> pd.DataFrame | str:
        return listed_faults(self, self.faults)


def listed_faults(members: Members, faults: Mapping[int, str]) -> pd.DataFrame | str:
    rows = sorted(faults)
    columns = {"id": members.ids[rows], "reason": [faults[row] for row in rows]}
    return pd.DataFrame(columns, members.fields.index[rows]) if rows else "None."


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
    **columns: Unpack[MemberColumns],
) -> Members:
    """Read member records, with one row for each member or each spell of membership.

    `source` is a path, a pandas table or a list of rows. Columns are found by their usual headers, or named as in
    `birth="Born"`; `"none"` ignores one. `male`, `female` and `dead` give the codes that the file uses, and `dates`
    says whether dates in text have the day or the month first. Returns members that `liability`, `exposure` and
    `fit_experience` accept. Rows that cannot be read are listed in their `bad_rows`.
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
        records, history, history_error = _records(grid, mapped, dates, dead)
        codes = {words.as_code(code): value for code, value in ((male, 1.0), (female, 0.0)) if code is not None}
        fields, field_faults = dict(history.fields), dict(history.faults)
        for field, column in records.fields.items():
            if field in HEADERS and field != "id":
                fields[field], field_faults[field] = read_field(records, field, column, dates, codes)
        if {"birth", "death"} <= set(fields):
            too_early = deaths_before_birth(records, history, fields["birth"])
            field_faults["death"] = field_faults["death"] | too_early
            fields["death"] = np.where(fields["death"] < fields["birth"], np.nan, fields["death"])
    order = [field for field in dict.fromkeys([*records.fields, *fields]) if field in fields]
    index = pd.Index(grid.row_number(records.rows), name="row")
    others = {name: records.factor(column) for name, column in records.others.items()}
    ids = pd.Index(np.asarray(records.factor(records.fields["id"])), name="id") if "id" in records.fields else index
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
    headers = {field: header for field, header in records.headers.items() if field in HEADERS}
    members = Members(
        fields=frame[kept],
        factors=pd.DataFrame(others, index)[kept],
        ids=ids[kept],
        headers=headers | {field: grid.shown(records.top, column) for field, column in history.columns.items()},
        field_faults={
            field: {int(places[row]): why for row, why in field_faults[field].items() if kept[row]} for field in order
        },
        births_are_dates=birth is not None
        and not (records.is_numeric(birth) and are_years(records.cells(birth).numbers)),
        history_error=history_error,
        provenance=(describe_records(records, records.rows[kept], one_sex),),
    )
    _check_columns(members)
    _warn_of_idle_options(members, mapped, dates, male=male, female=female)
    history_warnings = history.warnings if members.records_deaths else ()
    return replace(members, warnings=_warnings(members) + history_warnings)


def _records(
    grid: Grid, mapped: Mapping[str, str], dates: DateOrder | None, dead: str | None
) -> tuple[Records, HistoryColumns, str]:
    """The records, their entries, exits and deaths, and the reason if those cannot be read.

    A valuation can do without them, so the reason is raised here only if an option names one of their columns.
    """
    top = grid.texts[:_HEADERS_WITHIN].ravel()
    try:
        records = read_records(grid, headers_for(HEADERS | HISTORY_HEADERS, top), mapped)
        return records, read_history(records, dates, dead, find_status="died" not in mapped), ""
    except MortError as error:
        if dead or set(mapped) & set(HISTORY_HEADERS):
            raise
        reason = str(error)
    return read_records(grid, headers_for(HEADERS, top), mapped), HistoryColumns({}, {}, {}), reason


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


def _warn_of_idle_options(members: Members, named: Mapping[str, str], dates: str | None, **codes: str | None) -> None:
    if not {"sex", "spouse_sex"} & set(members.headers):
        warn_of_no_effect("without a column of sexes. Name it, as in sex=Header.", **codes)
    if not {"birth", "spouse_birth", "entry", "exit", "death"} & set(members.fields):
        warn_of_no_effect("without a column of dates. Name one, as in birth=Header.", dates=dates)
    for age, birth in (("age", "birth"), ("spouse_age", "spouse_birth")):
        if age in members.fields and not np.isnan(members.column(birth)).any():
            warn_of_no_effect(f"beside dates of birth. To use the ages, add {birth}=none.", **{age: named.get(age)})


def _warnings(members: Members) -> tuple[str, ...]:
    warnings, ids = [], members.ids
    if faults := members.faults:
        first = members.fields.index[min(faults)]
        warnings.append(f"{count(len(faults), 'row')} cannot be read, first row {first}: {faults[min(faults)]}")
    if not members.has_spells and len(repeated := ids[ids.duplicated() & ids.notna() & (ids != "")].unique()):
        warnings.append(f"Some ids appear more than once ({listing(repeated, 3)}); each of their rows counts.")
    return tuple(warnings)
