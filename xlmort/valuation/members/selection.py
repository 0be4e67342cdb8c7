"""Choosing from a members' file: the rows that `where` asks for, and the columns that are tranches of the pension."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, error_prefix, shorten
from xlmort.core.warnings import warn
from xlmort.sources.cells.headers import match_name
from xlmort.sources.layouts.records import Faults, Records
from xlmort.valuation.members.fields import label_key, read_field

_ROUNDING = 0.005  # of the sum of the tranches, by which a column of totals may differ from it


class Tranche(NamedTuple):
    """A column of pensions with increases of its own, each a rule's name or a rate; None for the member's usual one."""

    header: str
    escalation: str | None
    revaluation: str | None
    amounts: Floats


def _items(given: str | Sequence[str]) -> list[list[str]]:
    items = given.split("|") if isinstance(given, str) else given
    return [[part.strip() for part in str(item).split(":")] for item in items if str(item).strip()]


def _columns(records: Records) -> Mapping[str, int]:
    return {header: records.fields[field] for field, header in records.headers.items()} | dict(records.others)


def rows_where(records: Records, conditions: str | Sequence[str]) -> Records:
    """The records that meet conditions such as "Status:Active". Of several on one column, any will do."""
    wanted: dict[int, list[str]] = {}
    with error_prefix("option where"):
        for header, *value in _items(conditions):
            if not any(value):
                raise MortError(f"'{shorten(header)}' is not a header and a value. Write it as where=Status:Active.")
            wanted.setdefault(_columns(records)[match_name(header, _columns(records), "column")], []).append(
                ":".join(value)
            )
        kept = np.ones(len(records.rows), bool)
        for column, values in wanted.items():
            labels = records.labels(column)
            present = [label for label in labels.remove_unused_categories().categories if label]
            keys = {label_key(match_name(value, present, "value")) for value in values}
            kept &= labels.isin([label for label in present if label_key(label) in keys])
        if not kept.any():
            raise MortError("no row meets all the conditions. Check the values, or remove a condition.")
    return replace(records, rows=records.rows[kept]) if wanted else records


def read_tranches(records: Records, given: str | Sequence[str]) -> tuple[list[Tranche], Floats, Faults]:
    """The tranches, given as "Pre97:level|Post97:lpi5"; each row's total, NaN if all are blank; and its faults."""
    tranches, faults, columns = list[Tranche](), dict[int, str](), _columns(records)
    with error_prefix("option tranches"):
        for name, *increases in _items(given):
            header = match_name(name, columns, "column")
            if len(increases) > 2:
                raise MortError(
                    f"'{shorten(name)}' has too many parts. Separate tranches by |, as in Pre97:0|Post97:3%."
                )
            if header in (each.header for each in tranches):
                raise MortError(f"'{shorten(header)}' is given twice. Keep one.")
            if header not in records.others and columns[header] != records.fields.get("pension"):
                raise MortError(f"'{shorten(header)}' is not a column of pensions. Name another.")
            amounts, found = read_field(records, "pension", columns[header], None, {})
            escalation, revaluation = (part or None for part in (*increases, "", "")[:2])
            tranches.append(Tranche(header, escalation, revaluation, amounts))
            faults = found | faults
    all_amounts = np.array([each.amounts for each in tranches]).reshape(len(tranches), len(records.rows))
    totals = np.where(np.isnan(all_amounts).all(axis=0), np.nan, np.nansum(all_amounts, axis=0))
    if tranches and (whole := records.headers.get("pension")) and whole not in (each.header for each in tranches):
        differs = np.abs(records.cells(columns[whole]).numbers - np.nan_to_num(totals)) > np.fmax(_ROUNDING * totals, 1)
        if differs.any():
            warn(
                f"The tranches are valued, but in row {records.grid.row_number(records.rows[differs])[0]} they do not "
                f"sum to the column '{shorten(whole)}'. "
                "Add any missing tranche to the option tranches, or add pension=none to confirm."
            )
    return [each._replace(amounts=np.nan_to_num(each.amounts)) for each in tranches], totals, faults
