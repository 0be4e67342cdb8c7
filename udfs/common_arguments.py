"""Arguments and options that several functions take."""

from typing import Annotated, TypedDict

from xlmort.sheets.worksheet.arguments import Label, Labels, Numbers, NumbersOrBlankCells, NumbersOrBlanks, Years
from xlmort.sources.cells.numerals import Decimal
from xlmort.tables.survival import TimeBasis
from xlmort.tables.table import Beyond, Table
from xlmort.valuation.contingencies.payments import AnnuityMethod, Timing
from xlmort.valuation.contingencies.read_increases import Increases
from xlmort.valuation.contingencies.yield_curve import Curve

ATable = Annotated[Table, "The handle of a mortality table"]
Age = Annotated[Numbers, "The exact age of the life"]
Year = Annotated[
    Years | None,
    "The year or date at which the life has that age, such as 2026 or 2026.5. "
    "It may be blank if the table is the same in every year",
]
Interest = Annotated[Curve | Numbers, "The annual effective rate of interest, or the handle of a yield curve"]
Stat = Annotated[
    Labels | None, "Blank for the central path. For simulated paths, a quantile such as 0.95, or mean, sd or paths"
]
Defer = Annotated[NumbersOrBlankCells | None, "The years until the payments start. The default is 0"]
Term = Annotated[
    NumbersOrBlanks | None,
    "The years for which the payments run, from the end of any deferment. By default they run for life",
]
Frequency = Annotated[NumbersOrBlanks | None, "The number of payments a year. The default is 1"]

BeyondOption = Annotated[
    Beyond,
    "What happens after the last year. "
    "refuse (default) gives an error, flat keeps the last rates, and trend continues the trend of the last ten years",
]
DecimalOption = Annotated[
    Decimal, "The decimal mark of numbers that are written as text. It is needed only if they could be read either way"
]
SheetOption = Annotated[str, "The sheet to read, if the source is a workbook with several"]
RangeOption = Annotated[
    list[str], "The cells of the source to read. Several ranges are put side by side, as in range=A8:A108|G8:G108"
]
SexOption = Annotated[str, "The sex to read, if the source has several: male, female or total"]


class WorksheetSourceOptions(TypedDict, total=False):
    sheet: SheetOption
    range: RangeOption
    column: Annotated[
        str,
        "The header of the column to read. For a column under several headers, join them, as in Aggregate > 1st order",
    ]
    table: Annotated[int, "The number of the table to read, counted from 1, if the file has several"]
    decimal: DecimalOption


class BasisOption(TypedDict, total=False):
    basis: Annotated[
        TimeBasis,
        "cohort (default) follows the life through the calendar years. "
        "period uses the rates of the given year throughout",
    ]


class PaymentOptions(TypedDict, total=False):
    timing: Annotated[Timing, "When each payment is made within its period. The default is in advance"]
    escalation: Annotated[
        Label, "The increase in payment, on each anniversary of the start: a rate, or the name of a rule"
    ]
    revaluation: Annotated[Label, "The annual increase during the deferment: a rate, or the name of a rule"]
    increases: Annotated[Increases, "The rules that escalation and revaluation may name, from MORT_INCREASES"]
    increase_date: Annotated[
        Label, "The day of the year on which a rate of escalation is granted, such as 04-01 or 1 April"
    ]
    guarantee: Annotated[float, "The years from the start for which the payments continue even after death"]
    method: Annotated[
        AnnuityMethod,
        "How survival within a year is calculated. "
        "exact (default) takes a constant force, udd takes uniform deaths, "
        "and woolhouse uses Woolhouse's formula with two terms",
    ]
