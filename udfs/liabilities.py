"""MORT_MEMBERS, MORT_LIABILITY and MORT_VAR: a scheme's members, its liability and its value at risk."""

from typing import Annotated, Any, TypedDict, Unpack

from xlmort.sheets.worksheet.arguments import Date, NumbersOrBlanks, Source
from xlmort.sheets.worksheet.output import unlabelled
from xlmort.sheets.worksheet.registry import function
from xlmort.sources.cells.date_text import DateOrder
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.yield_curve import Curve
from xlmort.valuation.members.in_force import Deceased, Leavers
from xlmort.valuation.members.read import Members, read_members
from xlmort.valuation.scheme.basis import SpouseCover
from xlmort.valuation.scheme.liability import BadRows, Deaths, Grouping, liability
from xlmort.valuation.scheme.rated_cashflows import RiskFactors
from xlmort.valuation.scheme.results import Horizon, Valuation, value_at_risk

from .common_arguments import DecimalOption, PaymentOptions, RangeOption, SheetOption


class MemberOptions(TypedDict, total=False):
    id: Annotated[str, "The header of the identifiers. For any column, none ignores one that has the usual name"]
    sex: Annotated[str, "The header of the sexes; or male or female, to take those members only"]
    birth: Annotated[str, "The header of the dates of birth, or decimal years"]
    age: Annotated[str, "The header of the exact ages at the valuation date, used where there is no birth"]
    pension: Annotated[str, "The header of the yearly pensions, as at the valuation date; or one amount for all"]
    retirement_age: Annotated[str, "The header of the ages at which pensions start; blank for one in payment"]
    revaluation: Annotated[str, "The header of the yearly rises before retirement"]
    escalation: Annotated[str, "The header of the yearly rises in payment"]
    spouse_fraction: Annotated[str, "The header of the spouses' pensions, as fractions of the members'"]
    married: Annotated[str, "The header of the probabilities of having a spouse, or yes and no"]
    spouse_birth: Annotated[str, "The header of the spouses' dates of birth"]
    spouse_age: Annotated[str, "The header of the spouses' exact ages"]
    spouse_sex: Annotated[str, "The header of the spouses' sexes; the other sex where blank"]
    entry: Annotated[str, "The header of the dates on which the rows' time at risk begins"]
    exit: Annotated[str, "The header of the dates on which it ends; blank for a member who is still there"]
    entry_age: Annotated[str, "The header of the exact ages at entry, in place of dates"]
    exit_age: Annotated[str, "The header of the exact ages at exit"]
    died: Annotated[str, "The header of the column that says who left by dying: yes and no, 1 and 0, or a status"]
    death: Annotated[str, "The header of the dates of death, in place of that"]
    dead: Annotated[str, "The codes for a death in that column, such as D|X, if they are not usual words"]
    male: Annotated[str, "The code for males, such as 1, if it is not a usual word or letter"]
    female: Annotated[str, "The code for females"]
    dates: Annotated[DateOrder, "Whether the day or the month is first in dates written as text, if they leave it open"]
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


class LiabilityOptions(PaymentOptions, total=False):
    frequency: Annotated[int, "Payments a year; 1, with a warning, if left out"]
    retirement_age: Annotated[float, "For members who have none. Likewise escalation, revaluation and the next two"]
    spouse_fraction: Annotated[float, "The spouse's pension as a fraction of the member's; 0 by default"]
    married: Annotated[float, "The probability of having a spouse; 1 by default"]
    age_gap: Annotated[float, "Where a spouse's birth is blank: the years by which the man is the older"]
    spouse_cover: Annotated[SpouseCover, "A spouse's pension follows any death (default), or only one after retirement"]
    male_before: Annotated[Table, "The table for men until they retire"]
    female_before: Annotated[Table, "The table for women until they retire"]
    male_spouse: Annotated[Table, "The table for spouses who are men"]
    female_spouse: Annotated[Table, "The table for spouses who are women"]
    experience: Annotated[RiskFactors, "An experience's handle: each member is valued on their own factor"]
    leavers: Annotated[Leavers, "Of records with exits: members who left alive are valued (default) or skipped"]
    deceased: Annotated[Deceased, "Members who have died are left out: with a warning (default), or without"]
    bad_rows: Annotated[BadRows, "Refuse to value (default), or value the rest and report what is left out"]
    deaths: Annotated[Deaths, "random adds the chance of the members' own deaths to the distribution"]
    paths: Annotated[int, "Runs for deaths=random if the tables have no paths; 5000 by default"]
    seed: Annotated[int, "For deaths=random; 1 by default"]
    grouping: Annotated[Grouping, "none values every payment on every path, however long that takes"]


@function("Liabilities")
def mort_liability(
    members: Annotated[Members, "The members' handle"],
    male: Annotated[Table | None, "The table for men"],
    female: Annotated[Table | None, "The table for women"],
    interest: Annotated[Curve | float, "A yearly effective rate, or a curve's handle"],
    date: Annotated[Date, "The valuation date; 31 December is the end of its year"],
    **options: Unpack[LiabilityOptions],
) -> Valuation:
    """Value the members' pensions and their spouses'. Read the result with MORT_GET, as in total or cashflows."""
    return liability(members, male, female, interest, date, **options)


class VarOptions(TypedDict, total=False):
    horizon: Annotated[
        Horizon, "Over the whole run-off (default), or from one year's deaths and the refit that follows"
    ]


@function("Liabilities")
def mort_var(
    valuation: Annotated[Valuation, "A valuation's handle"],
    level: Annotated[NumbersOrBlanks | None, "99.5% by default"] = None,
    **options: Unpack[VarOptions],
) -> Any:
    """Value at risk: a quantile of the liability less its central value."""
    return unlabelled(value_at_risk(valuation, level, **options))
