"""Arguments and options that several functions take."""

from typing import Annotated, TypedDict

from xlmort.sheets.worksheet.arguments import Label, Labels, Numbers, NumbersOrBlankCells, NumbersOrBlanks, Years
from xlmort.sources.cells.numerals import Decimal
from xlmort.tables.survival import TimeBasis
from xlmort.tables.table import Beyond, Table
from xlmort.valuation.contingencies.payments import AnnuityMethod, Timing
from xlmort.valuation.contingencies.read_increases import Increases
from xlmort.valuation.contingencies.yield_curve import Curve

ATable = Annotated[Table, "A table's handle"]
Age = Annotated[Numbers, "The exact age"]
Year = Annotated[Years | None, "2026, 2026.5 or a date. May be blank if the table is the same in every year"]
Interest = Annotated[Curve | Numbers, "A yearly effective rate, or a curve's handle"]
Stat = Annotated[Labels | None, "Blank for the central path; a quantile such as 0.95; or mean, sd or paths"]
Defer = Annotated[NumbersOrBlankCells | None, "Years until it starts; 0 by default"]
Term = Annotated[NumbersOrBlanks | None, "Years for which it runs, from the end of any deferment; for life by default"]
Frequency = Annotated[NumbersOrBlanks | None, "Payments a year; 1 by default"]

BeyondOption = Annotated[
    Beyond, "After the last year: refuse (default), hold the rates, or continue their last ten years' trend"
]
DecimalOption = Annotated[Decimal, "The decimal mark of numbers written as text, if they leave it open"]
SheetOption = Annotated[str, "The sheet, of a workbook file that has several"]
RangeOption = Annotated[list[str], "Only these cells of the source, side by side, as in range=A8:A108|G8:G108"]
SexOption = Annotated[str, "male, female or total, of a source that has several"]


class WorksheetSourceOptions(TypedDict, total=False):
    sheet: SheetOption
    range: RangeOption
    column: Annotated[str, "The header of the column to read, or several of its headers, as in Aggregate > 1st order"]
    table: Annotated[int, "Which of several tables in one file, from 1"]
    decimal: DecimalOption


class BasisOption(TypedDict, total=False):
    basis: Annotated[TimeBasis, "cohort (default) follows the life through the years; period stays in the year given"]


class PaymentOptions(TypedDict, total=False):
    timing: Annotated[Timing, "When in each period it is paid; in advance by default"]
    escalation: Annotated[Label, "The rise on each anniversary of the start: a rate, or the name of a rule"]
    revaluation: Annotated[Label, "The yearly rise during the deferment: a rate, or the name of a rule"]
    increases: Annotated[Increases, "The handle of those rules, from MORT_INCREASES"]
    increase_date: Annotated[Label, "The day on which a rate of escalation is granted, such as 04-01 or 1 April"]
    guarantee: Annotated[float, "Years from the start for which it is paid even after death"]
    method: Annotated[
        AnnuityMethod, "Within a year: a constant force (default), uniform deaths, or Woolhouse's two terms"
    ]
