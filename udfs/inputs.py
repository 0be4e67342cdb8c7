"""The worksheet functions that read deaths and exposures, tables, improvement scales and yield curves."""

from typing import Annotated, Any, TypedDict, Unpack

from xlmort.improvements.improvement import improvement
from xlmort.models.common.fitted_model import FittedModel
from xlmort.populations.conversion import DeathsAre, Exposure, YearsTaken
from xlmort.populations.pool import PoolMethod, WeightsAre, pool
from xlmort.populations.population import Population
from xlmort.populations.read import read_data
from xlmort.sheets.worksheet.arguments import Day, NumbersOrBlanks, Source
from xlmort.sheets.worksheet.registry import function
from xlmort.sources.cells.date_text import DateOrder
from xlmort.sources.cells.durations import SelectBy
from xlmort.sources.formats.soa_library import find_tables
from xlmort.tables.read import Columns, Rates, read_table
from xlmort.tables.scale import Scale
from xlmort.tables.table import ActsOn, Table
from xlmort.valuation.contingencies.yield_curve import Curve, read_curve
from xlmort.valuation.contingencies.zero_rates import Compounding, CurveKind

from .common_arguments import BeyondOption, DecimalOption, RangeOption, SexOption, WorksheetSourceOptions

NameOption = Annotated[str, "What to call it in handles and messages"]
WhereOption = Annotated[list[str], "Only the rows of a list with these values, as in where=Country:CH|Cause:All"]
MaleOption = Annotated[str, "The code for men in a column of sexes, such as 1"]
FemaleOption = Annotated[str, "The code for women"]


class DataOptions(TypedDict, total=False):
    exposure: Annotated[
        Exposure, "central (default); initial, from which half the deaths are taken; or populations on 1 January"
    ]
    deaths_are: Annotated[
        DeathsAre, "What the first source holds: counts (default), central rates m, or probabilities q"
    ]
    years: Annotated[YearsTaken, "The two sources must have the same years (default), or their common years are taken"]
    name: NameOption
    year: Annotated[int, "The calendar year of figures that are by age only"]
    group: Annotated[int, "Join single ages into groups of this many, such as 5"]
    sheet: Annotated[list[str], "The sheet of a workbook file, or two, as in sheet=Deaths|Exposures"]
    column: Annotated[list[str], "The header of the column to read, or two, as in column=Died|Exposed"]
    range: RangeOption
    exposures_range: Annotated[list[str], "The cells of the exposures, if they are not those of the option range"]
    decimal: DecimalOption
    where: WhereOption
    male: MaleOption
    female: FemaleOption


@function("Inputs")
def mort_data(
    deaths: Annotated[Source, "Deaths by age and year with their labels, an HMD file, or a list with both figures"],
    exposures: Annotated[Source | None, "Years lived, by the same ages and years"] = None,
    sex: Annotated[str | None, "male, female or total, of a source that has several"] = None,
    **options: Unpack[DataOptions],
) -> Population:
    """A population: deaths and exposures by age and calendar year."""
    return read_data(deaths, exposures, sex, **options)


class PoolOptions(TypedDict, total=False):
    years: Annotated[str, "common (default); all; or a span such as 1971-2009, which every population must have"]
    ages: Annotated[str, "The same choice for the ages"]
    weights_are: Annotated[WeightsAre, "Multipliers of the counts (default), or shares of each cell's exposure"]
    method: Annotated[PoolMethod, "sum (default), or take each year from the population that lives longest in it"]
    name: NameOption


@function("Inputs")
def mort_pool(
    populations: Annotated[list[Population | None], "Cells that hold MORT_DATA handles; blanks are passed over"],
    weights: Annotated[NumbersOrBlanks | None, "One for each cell of the populations"] = None,
    **options: Unpack[PoolOptions],
) -> Population:
    """Several populations as one, with their deaths and exposures summed."""
    return pool(populations, weights, **options)


class TableOptions(WorksheetSourceOptions, total=False):
    rates: Annotated[Rates, "What the figures are: q (default), the force of mortality, or survivors"]
    per: Annotated[float, "100 for per cent, 1000 for per mille"]
    columns: Annotated[Columns, "Whether a grid's years are calendar years (default) or years of birth"]
    beyond: BeyondOption
    select_age: Annotated[int, "Of a select table: follow a life selected at this age"]
    select_by: Annotated[SelectBy, "Of a select table that does not say: whether its rows are by entry or attained age"]
    sex: SexOption
    name: NameOption
    where: WhereOption
    male: MaleOption
    female: FemaleOption


@function("Inputs")
def mort_table(
    source: Annotated[
        Source, "Rates by age, or by age and year, with their labels; a CSV, XTbML, HMD or Excel file; or soa:name"
    ],
    year: Annotated[
        int | None, "The year of a one-year table, the year to take from a grid, or the middle year of a period"
    ] = None,
    **options: Unpack[TableOptions],
) -> Table:
    """A mortality table."""
    return read_table(source, year, **options)


@function("Inputs")
def mort_tables(
    text: Annotated[
        str | None, "Words of a name, description or country, as in pri-2012 retiree; blank for all"
    ] = None,
) -> Any:
    """Search the Society of Actuaries' library. The first column is a source for MORT_TABLE or MORT_IMPROVEMENT."""
    return find_tables(text)


class ImprovementOptions(WorksheetSourceOptions, total=False):
    acts_on: Annotated[ActsOn, "Whether it improves q (default) or the force of mortality"]
    per: Annotated[float, "100 for a published scale in per cent"]
    sex: SexOption
    where: WhereOption
    male: MaleOption
    female: FemaleOption


@function("Inputs")
def mort_improvement(
    source: Annotated[
        Table | FittedModel | Source,
        "The handle of a table, a fit or a graduation; or a published scale by age, or by age and year; or soa:name",
    ],
    **options: Unpack[ImprovementOptions],
) -> Scale:
    """An improvement scale: 1 - q(x,t)/q(x,t-1) of a table or a fit; or a published one, whose last year holds."""
    return improvement(source, **options)


class CurveOptions(WorksheetSourceOptions, total=False):
    per: Annotated[float, "100 for rates in per cent"]
    kind: Annotated[CurveKind, "Zero rates (default), forward rates up to each term, par yields, or US segment rates"]
    compounding: Annotated[Compounding, "That of the source's rates; annual by default"]
    spread: Annotated[float, "Added to the annual zero rates, as in spread=0.5%"]
    date: Annotated[Day, "The curve to take from a source with one for each day"]
    dates: Annotated[DateOrder, "Whether dates written as text have the day or the month first, if they leave it open"]
    where: WhereOption


@function("Inputs")
def mort_curve(
    source: Annotated[Curve | Source, "Terms in years and rates; or a curve's handle, to add a spread"],
    **options: Unpack[CurveOptions],
) -> Curve:
    """A yield curve, with log-linear discount factors. Its last forward rate continues."""
    return read_curve(source, **options)
