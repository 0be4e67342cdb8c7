"""The worksheet functions that make a table or an improvement scale from others."""

from typing import Annotated, TypedDict, Unpack

from xlmort.improvements.converge import converge
from xlmort.models.common.fitted_model import FittedModel
from xlmort.projection.risk_neutral import Calibration, RiskNeutral, risk_neutral
from xlmort.sheets.worksheet.arguments import Date, Schedule, ScheduleOption, Source, Span
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.operations.adjust import Shock, adjust
from xlmort.tables.operations.apply import Above, apply
from xlmort.tables.operations.blend import blend
from xlmort.tables.operations.close import Join, close
from xlmort.tables.operations.taper import Shape, taper
from xlmort.tables.scale import Scale
from xlmort.tables.table import ActsOn, Table

from .common_arguments import ATable, BeyondOption

AScale = Annotated[Scale, "The handle of an improvement scale"]


class TaperOptions(TypedDict, total=False):
    anchor: Annotated[
        int, "The taper starts from the mean improvement of this many ages up to from_age. The default is 1"
    ]
    shape: Annotated[Shape, "linear (default) is a straight line. smooth is a cubic that is level at both ends"]


@function("Tables")
def mort_taper(
    scale: AScale,
    to_age: Annotated[
        Schedule,
        "The age at which improvement reaches 0. "
        "Or two columns of years and ages, where each age holds until the next year listed",
    ],
    from_age: Annotated[
        int | None, "The last age that keeps its own improvement. The default is the scale's last age"
    ] = None,
    **options: Unpack[TaperOptions],
) -> Scale:
    """Taper a scale's improvements to zero at the highest ages."""
    return taper(scale, to_age, from_age, **options)


class ConvergeOptions(TypedDict, total=False):
    start: Annotated[
        int,
        "The last year whose improvements are kept. "
        "The default is the last year of a published scale or a fit, or the first projected year of a projection",
    ]
    age_years: Annotated[
        ScheduleOption,
        "The convergence period along each age, in years. The default is 10. "
        "It may vary by age, as in 50:10|60:20|95:5, with linear interpolation",
    ]
    cohort_years: Annotated[
        ScheduleOption,
        "The convergence period along each cohort, in years. The default is 20. "
        "It may vary by the cohort's age in the start year",
    ]
    cohort_weight: Annotated[float, "For a scale: the weight of the curve along the cohort. The default is 50%"]
    slope: Annotated[float, "The initial annual change in the improvement. The default is 0"]
    addition: Annotated[
        ScheduleOption,
        "An addition to the initial improvements, which fades as they converge. "
        "One number is tapered like the long-term rate. It may instead be given by age",
    ]
    half_life: Annotated[
        float, "For a fit: treats the years from excess_from as excess mortality. The excess halves in this many years"
    ]
    excess_from: Annotated[int, "With half_life: the first year of the excess. The default is 2020"]


@function("Tables")
def mort_converge(
    scale: Annotated[Scale | FittedModel, "The handle of an improvement scale, or of an apci fit"],
    long_term_rate: Annotated[
        Schedule,
        "The long-term rate of improvement, or two columns of ages and rates, interpolated linearly. "
        "For a fit, a single rate tapers from age 85 to 0 at 110",
    ],
    **options: Unpack[ConvergeOptions],
) -> Scale:
    """Make a scale's or an apci fit's improvements converge to a long-term rate, along ages and cohorts."""
    return converge(scale, long_term_rate, **options)


class ApplyOptions(TypedDict, total=False):
    above: Annotated[
        Above,
        "What happens at ages above the scale's last. "
        "refuse (default) gives an error, flat keeps the last age's improvement, and zero uses 0",
    ]
    extend_to: Annotated[int, "Extends the base table with q = 1 up to this age, and improves the added rates below it"]
    beyond: BeyondOption


@function("Tables")
def mort_apply(
    base: Annotated[Table, "The handle of the base table"],
    scale: AScale,
    base_year: Annotated[
        int | None, "The year of the base rates. It is needed unless the base table has exactly one year"
    ] = None,
    **options: Unpack[ApplyOptions],
) -> Table:
    """Apply an improvement scale to a base table: q(x,t) = base(x) × Π (1 - scale(x,s)) over base_year < s ≤ t. For
    earlier years the base is divided by the factors.
    """
    return apply(base, scale, base_year, **options)


class CloseOptions(TypedDict, total=False):
    join: Annotated[
        Join, "level shifts the curve to meet the last rate that is kept. none (default) leaves it as fitted"
    ]
    from_age: Annotated[int, "The first age at which the curve replaces the table's own rates"]


@function("Tables")
def mort_close(
    table: ATable,
    method: Annotated[str, "The curve: kannisto (default), thatcher or denuit"] = "kannisto",
    ages: Annotated[Span | None, "The ages to which the curve is fitted. The default is those from 80"] = None,
    to_age: Annotated[int, "The last age of the new table. The default is 120"] = 120,
    **options: Unpack[CloseOptions],
) -> Table:
    """Extend a table to the highest ages, with a curve that is fitted in each year and on each path."""
    return close(table, method, ages, to_age, **options)


@function("Tables")
def mort_blend(
    young: Annotated[Table, "The table for the younger ages, or the first table of a weighted mean"],
    old: Annotated[Table, "The table for the older ages, or the second table of a weighted mean"],
    from_age: Annotated[int | None, "The age at which the blend starts. Leave it blank if weight is given"] = None,
    to_age: Annotated[
        int | None, "The age at which the blend ends. Leave it blank to splice the tables at from_age"
    ] = None,
    weight: Annotated[
        Schedule | None,
        "The weight of the second table: a number, or two columns of ages and weights, interpolated linearly",
    ] = None,
) -> Table:
    """Join one table for younger ages to another for older ages, with linear weights on q between. Or, with weight,
    take the weighted mean of their q.
    """
    return blend(young, old, from_age, to_age, weight)


class AdjustOptions(TypedDict, total=False):
    acts_on: Annotated[ActsOn, "Whether the factor multiplies q (default) or the force of mortality mu"]
    shock: Annotated[
        Shock,
        "A Solvency II shock. longevity is q × 0.8, and mortality is q × 1.15. "
        "catastrophe is q + 0.0015 for twelve months from start",
    ]
    start: Annotated[Date, "The year or date at which the shock begins"]


@function("Tables")
def mort_adjust(
    table: ATable,
    factor: Annotated[
        Schedule | None, "A multiplier of the rates, or two columns of ages and multipliers, interpolated linearly"
    ] = None,
    age_shift: Annotated[float, "An age rating in years. 2 uses the rates of lives two years older"] = 0,
    **options: Unpack[AdjustOptions],
) -> Table:
    """Adjust a table by a multiplier, an age rating or a Solvency II shock."""
    return adjust(table, 1.0 if factor is None else factor, age_shift, **options)


class RiskNeutralOptions(TypedDict, total=False):
    prices: Annotated[
        list[float], "The market price of each source of risk, as in 0.2|0. Give these in place of quotes"
    ]
    method: Annotated[
        Calibration,
        "How the prices are calibrated. exact (default) reprices the quotes. "
        "plat follows Plat (2009), and ignores mean reversion",
    ]


@function("Tables")
def mort_risk_neutral(
    table: Annotated[Table, "The handle of a projected table, or of a table made from one"],
    quotes: Annotated[
        Source | None, "Quoted q-forwards in three columns: the age at maturity, the year of maturity and the rate"
    ] = None,
    **options: Unpack[RiskNeutralOptions],
) -> RiskNeutral:
    """Convert a table to the risk-neutral measure. The market prices of risk are given, or are implied by quoted
    q-forwards.
    """
    return risk_neutral(table, quotes, **options)
