"""The functions for a scheme: its members, their increases, the liability, value at risk and the risk margin."""

import re
from typing import Annotated, Any, TypedDict, Unpack

from xlmort.core.errors import MortError
from xlmort.sheets.worksheet.arguments import Date, NumbersOrBlanks, Source
from xlmort.sheets.worksheet.cells import Argument, describe_cell, is_blank
from xlmort.sheets.worksheet.conversion import Converter, HandleLookup, converter_for
from xlmort.sheets.worksheet.handles import hash_in
from xlmort.sheets.worksheet.output import unlabelled
from xlmort.sheets.worksheet.registry import function
from xlmort.sources.cells.date_text import DateOrder
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.annuities import SpouseCover
from xlmort.valuation.contingencies.read_increases import Increases, read_increases
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.in_force import Deceased, Leavers
from xlmort.valuation.members.members import Members
from xlmort.valuation.members.read import read_members
from xlmort.valuation.scheme.basis import SpouseTables
from xlmort.valuation.scheme.from_members import GuaranteeFrom
from xlmort.valuation.scheme.liability import BadRows, Deaths, Grouping, liability
from xlmort.valuation.scheme.rating import RiskFactors
from xlmort.valuation.scheme.results import Horizon, Valuation
from xlmort.valuation.scheme.risk_margin import Capital, risk_margin
from xlmort.valuation.scheme.value_at_risk import value_at_risk

from .common_arguments import DecimalOption, PaymentOptions, RangeOption, SheetOption

_HEADS_TABLES = re.compile("table|handle|basis|male|men|tafel|tavle", re.IGNORECASE)


def _cells_and_objects(argument: Argument, objects: HandleLookup) -> list[list[Any]]:
    if argument.is_single:
        raise MortError("is one cell. Give a range with the headers name and index, and a row for each rule.")
    return [[objects.find(str(cell)) if hash_in(cell) else cell for cell in row] for row in argument.rows]


def _table_or_groups(argument: Argument, objects: HandleLookup) -> Table | list[list[Any]]:
    """One handle; two columns of groups and handles; or, as an option is one text, those cells joined by |."""
    table, rows = converter_for(Table), argument.rows
    if argument.is_single:
        text = describe_cell(rows[0][0])
        if "|" not in text and (text.startswith(Table.KIND + " ") or ":" not in text or not hash_in(text)):
            found: Table = table.read(argument, objects)
            return found
        cells = [cell for part in text.split("|") for cell in _group_and_handle(part.strip())]
        rows = [list(cells[i : i + 2]) for i in range(0, len(cells), 2)]
    if any(len(row) != 2 for row in rows):
        raise MortError("needs a table's handle, or two columns: the groups, and the handles of their tables.")
    rows = [row for row in rows if not all(map(is_blank, row))]
    has_headers = len(rows) > 1 and not hash_in(rows[0][1]) and bool(_HEADS_TABLES.search(describe_cell(rows[0][1])))
    return [
        [describe_cell(group), None if is_blank(handle) else table.read(Argument([[handle]]), objects)]
        for group, handle in rows[has_headers:]
    ]


def _group_and_handle(part: str) -> list[str]:
    """ "Active:" before a handle names its group."""
    return part.split(":", 1) if hash_in(part) and not part.startswith(Table.KIND + " ") else [part]


Rules = Annotated[list[list[Any]], Converter(_cells_and_objects, "range")]
Tables = Annotated[Table | list[list[Any]], Converter(_table_or_groups, "table, or groups and tables")]


class MemberOptions(TypedDict, total=False):
    id: Annotated[
        str, "The header of the identifiers. For any column, write none to ignore a column with the usual name"
    ]
    sex: Annotated[str, "The header of the sexes; or male or female, to take those members only"]
    birth: Annotated[str, "The header of the dates of birth, which may be decimal years"]
    age: Annotated[str, "The header of the exact ages at the valuation date, used where there is no birth"]
    pension: Annotated[str, "The header of the yearly pensions, as at the valuation date; or one amount for all"]
    retirement_age: Annotated[str, "The header of the ages at which pensions start; blank for one in payment"]
    revaluation: Annotated[str, "The header of the yearly rises before retirement: rates, or names of rules"]
    escalation: Annotated[str, "The header of the yearly rises in payment: rates, or names of rules"]
    spouse_fraction: Annotated[str, "The header of the spouses' pensions, as fractions of the members'"]
    married: Annotated[str, "The header of the probabilities of having a spouse, or yes and no"]
    spouse_birth: Annotated[str, "The header of the spouses' dates of birth"]
    spouse_age: Annotated[str, "The header of the spouses' exact ages"]
    spouse_sex: Annotated[str, "The header of the spouses' sexes; the other sex where blank"]
    tranches: Annotated[
        list[str], "The headers of a pension's parts, each with its rule or rate: Pre97:level|Post97:3%"
    ]
    retired: Annotated[str, "The header of the dates of retirement. The column is used only if it is named here"]
    guarantee: Annotated[
        str, "The header of the years for which the pensions are guaranteed. It is used only if named here"
    ]
    lump_sum: Annotated[
        str, "The header of the sums paid at retirement, as at the valuation date. It is used only if named"
    ]
    where: Annotated[list[str], "Only the rows with these values, as in where=Section:A|Status:Active|Status:Deferred"]
    entry: Annotated[str, "The header of the dates on which the rows' time at risk begins"]
    exit: Annotated[
        str, "The header of the dates on which the time at risk ends; blank for a member who is still there"
    ]
    entry_age: Annotated[str, "The header of the exact ages at entry, in place of dates"]
    exit_age: Annotated[str, "The header of the exact ages at exit"]
    died: Annotated[str, "The header of the column that says who left by dying: yes and no, 1 and 0, or a status"]
    death: Annotated[str, "The header of the dates of death, in place of the column died"]
    dead: Annotated[str, "The codes for a death in the column died, such as D|X, if they are not usual words"]
    male: Annotated[str, "The code for males, such as 1, if it is not a usual word or letter"]
    female: Annotated[str, "The code for females"]
    dates: Annotated[DateOrder, "Whether the day or the month is first in ambiguous dates written as text"]
    sheet: SheetOption
    range: RangeOption
    decimal: DecimalOption


@function("Inputs")
def mort_members(
    source: Annotated[Source, "A row for each member or spell, under a row of headers"],
    **options: Unpack[MemberOptions],
) -> Members:
    """A scheme's members. Columns are found by their usual names, or named in the options."""
    return read_members(source, **options)


@function("Inputs")
def mort_increases(
    rules: Annotated[
        Rules, "A row for each rule, under the headers name and index, and any of floor, cap, volatility, date and over"
    ],
) -> Increases:
    """Rules for pension increases, each a rate or a curve's growth, held between a floor and a cap."""
    return read_increases(rules)


class LiabilityOptions(PaymentOptions, total=False):
    frequency: Annotated[int, "The number of payments a year. If it is left out, 1 is used, with a warning"]
    retirement_age: Annotated[float, "The retirement age of members whose own cell is blank"]
    spouse_fraction: Annotated[float, "The spouse's pension as a fraction of the member's; 0 by default"]
    married: Annotated[float, "The probability of having a spouse; 1 by default"]
    age_gap: Annotated[float, "The years by which a man is older than his wife, used where a spouse's birth is blank"]
    spouse_cover: Annotated[SpouseCover, "A spouse's pension follows any death (default), or only one after retirement"]
    survivors: Annotated[list[str], "The statuses that leave no spouse, such as Widow|Dependant"]
    guarantee_from: Annotated[
        GuaranteeFrom, "A pension in payment is guaranteed from now (default), or from retirement"
    ]
    by: Annotated[str, "The column of the members whose values have tables of their own, such as status"]
    male_before: Annotated[Tables, "The table for men until they retire; with by, groups and tables joined by |"]
    female_before: Annotated[Tables, "The table for women until they retire"]
    male_spouse: Annotated[Tables, "The table for spouses who are men"]
    female_spouse: Annotated[Tables, "The table for spouses who are women"]
    spouse_tables: Annotated[
        SpouseTables, "The spouses' tables apply always (default), or from the year after the member's death"
    ]
    experience: Annotated[RiskFactors, "An experience's handle: each member is valued on their own factor"]
    leavers: Annotated[Leavers, "In records with exits, members who left alive are valued (default) or skipped"]
    deceased: Annotated[Deceased, "Members who have died are left out: with a warning (default), or without"]
    bad_rows: Annotated[BadRows, "A bad row stops the valuation (default), or is skipped and reported"]
    deaths: Annotated[Deaths, "random simulates the members' own deaths on each path; expected by default"]
    misestimation: Annotated[bool, "true draws the experience's coefficients anew on each path; false by default"]
    paths: Annotated[int, "The number of paths for deaths and misestimation if the tables have none; 5000 by default"]
    seed: Annotated[int, "The seed for deaths=random and misestimation=true; 1 by default"]
    grouping: Annotated[
        Grouping, "auto (default) approximates a large scheme on the tables' paths; none is exact but slow"
    ]


@function("Liabilities")
def mort_liability(
    members: Annotated[Members, "The members' handle"],
    male: Annotated[Tables | None, "The table for men; with by, two columns: the groups or other, and their tables"],
    female: Annotated[Tables | None, "The table for women, or two columns of groups and tables"],
    interest: Annotated[Curve | float, "A yearly effective rate, or a curve's handle"],
    date: Annotated[Date, "The valuation date; 31 December is the end of its year"],
    **options: Unpack[LiabilityOptions],
) -> Valuation:
    """Value the members' pensions and their spouses'. Read the result with MORT_GET, as in total or cashflows."""
    return liability(members, male, female, interest, date, **options)


class VarOptions(TypedDict, total=False):
    horizon: Annotated[
        Horizon, "runoff (default) counts all future years; 1 simulates one year and estimates the trend anew"
    ]


@function("Liabilities")
def mort_var(
    valuation: Annotated[Valuation, "A valuation's handle"],
    level: Annotated[NumbersOrBlanks | None, "The confidence level; 99.5% by default"] = None,
    **options: Unpack[VarOptions],
) -> Any:
    """Value at risk: a quantile of the liability less its central value. Mis-estimation needs misestimation=true."""
    return unlabelled(value_at_risk(valuation, level, **options))


class RiskMarginOptions(TypedDict, total=False):
    capital: Annotated[
        Capital, "standard (default) is the longevity shock in each year; var scales it to the one-year value at risk"
    ]
    decay: Annotated[float, "The capital of year t is multiplied by decay^t, as in decay=0.96; 1 by default"]
    floor: Annotated[float, "The lowest value of that multiplier, as in floor=50%; 0 by default"]
    by_year: Annotated[bool, "true gives a table of each year's capital, multiplier, discount factor and cost"]


@function("Liabilities")
def mort_risk_margin(
    valuation: Annotated[Valuation, "A valuation's handle"],
    rate: Annotated[NumbersOrBlanks | None, "The yearly cost of capital; 6% by default"] = None,
    **options: Unpack[RiskMarginOptions],
) -> Any:
    """The risk margin: the present value of the cost of holding capital for longevity risk until the last payment."""
    margin = risk_margin(valuation, rate, **options)
    return margin if options.get("by_year") else unlabelled(margin)
