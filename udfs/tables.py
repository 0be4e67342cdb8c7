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

AScale = Annotated[Scale, "A scale's handle"]


class TaperOptions(TypedDict, total=False):
    anchor: Annotated[int, "Start from the mean of this many ages up to from_age; 1 by default"]
    shape: Annotated[Shape, "A straight line (default), or a cubic that is level at both ends"]


@function("Tables")
def mort_taper(
    scale: AScale,
    to_age: Annotated[Schedule, "Where improvement is 0: an age, or years and ages, each holding until the next"],
    from_age: Annotated[int | None, "The last age that keeps its own improvement; by default the scale's last"] = None,
    **options: Unpack[TaperOptions],
) -> Scale:
    """Run improvements down to zero at the highest ages."""
    return taper(scale, to_age, from_age, **options)


class ConvergeOptions(TypedDict, total=False):
    start: Annotated[
        int,
        "The last year that is kept; by default the last of a published scale or a fit, "
        "or a projection's first projected",
    ]
    age_years: Annotated[
        ScheduleOption,
        "Years to converge along each age; 10 by default. By age, as in 50:10|60:20|95:5, with straight lines between",
    ]
    cohort_years: Annotated[
        ScheduleOption, "Years to converge along each cohort; 20 by default. Or by its age in the start year"
    ]
    cohort_weight: Annotated[float, "Of a scale: the weight of the curve along the cohort; 50% by default"]
    slope: Annotated[float, "The initial yearly change in the improvement; 0 by default"]
    addition: Annotated[
        ScheduleOption,
        "Raises the initial rates, and fades with them. Tapered as the long-term rate is, or given by age",
    ]
    half_life: Annotated[
        float, "Of a fit: treat the years from excess_from as an excess, which halves in this many years"
    ]
    excess_from: Annotated[int, "2020 by default"]


@function("Tables")
def mort_converge(
    scale: Annotated[Scale | FittedModel, "The handle of a scale, or of an apci fit"],
    long_term_rate: Annotated[
        Schedule,
        "A rate, or ages and rates with straight lines between. For a fit, one rate tapers from 85 to 0 at 110",
    ],
    **options: Unpack[ConvergeOptions],
) -> Scale:
    """Carry a scale or an apci fit from a start year to a long-term rate, along ages and cohorts."""
    return converge(scale, long_term_rate, **options)


class ApplyOptions(TypedDict, total=False):
    above: Annotated[Above, "If the scale ends short of the base: refuse (default), hold its last age, or use 0"]
    extend_to: Annotated[int, "Pad the base with 1 up to this age, and below it improve those rates too"]
    beyond: BeyondOption


@function("Tables")
def mort_apply(
    base: Annotated[Table, "The base table's handle"],
    scale: AScale,
    base_year: Annotated[int | None, "The year of the base rates; needed unless the base table has one year"] = None,
    **options: Unpack[ApplyOptions],
) -> Table:
    """Improve a base table: q(x,t) = base(x) × Π (1 - scale(x,s)) over base_year < s ≤ t, and backwards before it."""
    return apply(base, scale, base_year, **options)


class CloseOptions(TypedDict, total=False):
    join: Annotated[Join, "level moves the curve to meet the last rate that is kept"]
    from_age: Annotated[int, "Replace the table's own rates from this age"]


@function("Tables")
def mort_close(
    table: ATable,
    method: Annotated[str, "kannisto (default), thatcher or denuit"] = "kannisto",
    ages: Annotated[Span | None, "The ages that the curve is fitted to; by default those from 80"] = None,
    to_age: Annotated[int, "The new last age; 120 by default"] = 120,
    **options: Unpack[CloseOptions],
) -> Table:
    """Add the highest ages to a table, year by year and path by path."""
    return close(table, method, ages, to_age, **options)


@function("Tables")
def mort_blend(
    young: Annotated[Table, "The table for younger ages, or the first of a weighted mean"],
    old: Annotated[Table, "The table for older ages, or the second"],
    from_age: Annotated[int | None, "Where the blend starts; blank if a weight is given"] = None,
    to_age: Annotated[int | None, "Where it ends; blank for a plain splice at from_age"] = None,
    weight: Annotated[
        Schedule | None, "The second table's weight: a number, or ages and weights with straight lines between"
    ] = None,
) -> Table:
    """One table below an age and another above, linear in q between; or with a weight, their mean q."""
    return blend(young, old, from_age, to_age, weight)


class AdjustOptions(TypedDict, total=False):
    acts_on: Annotated[ActsOn, "Whether the factor multiplies q (default) or the force of mortality"]
    shock: Annotated[Shock, "Solvency II: q × 0.8; q × 1.15; or q + 0.0015 for twelve months from start"]
    start: Annotated[Date, "When the shock begins"]


@function("Tables")
def mort_adjust(
    table: ATable,
    factor: Annotated[Schedule | None, "A multiplier, or ages and multipliers with straight lines between"] = None,
    age_shift: Annotated[float, "+2 uses the rates of two years older"] = 0,
    **options: Unpack[AdjustOptions],
) -> Table:
    """Load, rate or shock a table."""
    return adjust(table, 1.0 if factor is None else factor, age_shift, **options)


class RiskNeutralOptions(TypedDict, total=False):
    prices: Annotated[list[float], "In place of quotes: the market price of each source of risk, as in 0.2|0"]
    method: Annotated[
        Calibration, "exact (default) fits the quotes; plat is the paper's way, which ignores mean reversion"
    ]


@function("Tables")
def mort_risk_neutral(
    table: Annotated[Table, "A projection, or a table made from one"],
    quotes: Annotated[Source | None, "Q-forwards in three columns: age at maturity, year of maturity, rate"] = None,
    **options: Unpack[RiskNeutralOptions],
) -> RiskNeutral:
    """The table under market prices of risk that are given, or implied by q-forward rates."""
    return risk_neutral(table, quotes, **options)
