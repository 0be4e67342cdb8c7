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

NameOption = Annotated[str, "The name that results and messages show"]
WhereOption = Annotated[
    list[str], "Reads only the rows of a list that have these values, as in where=Country:CH|Cause:All"
]
MaleOption = Annotated[str, "The code for men in the column of sexes, such as 1"]
FemaleOption = Annotated[str, "The code for women in the column of sexes, such as 2"]


class DataOptions(TypedDict, total=False):
    exposure: Annotated[
        Exposure,
        "The kind of exposure. central is the default. From initial exposure, half the deaths are subtracted. "
        "january is populations on 1 January, which are averaged",
    ]
    deaths_are: Annotated[
        DeathsAre, "What the first source holds: counts of deaths (default), central rates m, or probabilities q"
    ]
    years: Annotated[
        YearsTaken, "same (default) requires both sources to have the same years. common takes the years that both have"
    ]
    name: NameOption
    year: Annotated[int, "The calendar year of the data, if they are by age only"]
    group: Annotated[int, "Joins single ages into groups of this many, such as 5"]
    sheet: Annotated[
        list[str],
        "The sheet of a workbook file. Name two if the deaths and exposures are apart, as in sheet=Deaths|Exposures",
    ]
    column: Annotated[
        list[str],
        "The header of the column to read. Name two for the deaths and the exposures, as in column=Died|Exposed",
    ]
    range: RangeOption
    exposures_range: Annotated[list[str], "The cells of the exposures, if they differ from those in the option range"]
    decimal: DecimalOption
    where: WhereOption
    male: MaleOption
    female: FemaleOption


@function("Inputs")
def mort_data(
    deaths: Annotated[
        Source,
        "The deaths by age and year with their labels, a file of the Human Mortality Database, "
        "or a list that has both deaths and exposures",
    ],
    exposures: Annotated[Source | None, "The exposures, in years lived, for the same ages and years"] = None,
    sex: Annotated[str | None, "The sex to read, if the source has several: male, female or total"] = None,
    **options: Unpack[DataOptions],
) -> Population:
    """Read the deaths and exposures of a population, by age and calendar year."""
    return read_data(deaths, exposures, sex, **options)


class PoolOptions(TypedDict, total=False):
    years: Annotated[
        str, "The years of the pool: common (default), all, or a span such as 1971-2009 that every population has"
    ]
    ages: Annotated[
        str, "The ages of the pool: common (default), all, or a span such as 50-89 that every population has"
    ]
    weights_are: Annotated[
        WeightsAre,
        "Whether the weights are multipliers of the counts (default), or shares of the exposure at each age and year",
    ]
    method: Annotated[
        PoolMethod,
        "sum (default) adds the populations. "
        "frontier takes, in each year, the population with the highest life expectancy",
    ]
    name: NameOption


@function("Inputs")
def mort_pool(
    populations: Annotated[list[Population | None], "A range of populations from MORT_DATA. Blanks are ignored"],
    weights: Annotated[NumbersOrBlanks | None, "A weight for each of the populations"] = None,
    **options: Unpack[PoolOptions],
) -> Population:
    """Combine several populations into one, by adding their deaths and exposures."""
    return pool(populations, weights, **options)


class TableOptions(WorksheetSourceOptions, total=False):
    rates: Annotated[Rates, "What the figures are: q (default), the force of mortality mu, or the survivors lx"]
    per: Annotated[float, "The unit of the figures: 100 for per cent, or 1000 for per mille"]
    columns: Annotated[Columns, "Whether the years of a grid are calendar years (default) or years of birth"]
    beyond: BeyondOption
    select_age: Annotated[int, "For a select table: the age at which the life was selected"]
    select_by: Annotated[
        SelectBy,
        "For a select table: whether its rows are by entry age or attained age. "
        "It is needed only if the table does not say",
    ]
    sex: SexOption
    name: NameOption
    where: WhereOption
    male: MaleOption
    female: FemaleOption


@function("Inputs")
def mort_table(
    source: Annotated[
        Source,
        "Rates by age, or by age and year, with their labels. "
        "Or the path of a CSV, XTbML, HMD or Excel file, or a name such as soa:3534",
    ],
    year: Annotated[
        int | None,
        "The year of a table with one column, or the year to take from a grid. "
        "For a period such as 2022/24, give its middle year",
    ] = None,
    **options: Unpack[TableOptions],
) -> Table:
    """Read a mortality table."""
    return read_table(source, year, **options)


@function("Inputs")
def mort_tables(
    text: Annotated[
        str | None,
        "Words from a table's name, description or country, such as pri-2012 retiree. By default all tables are listed",
    ] = None,
) -> Any:
    """Search the Society of Actuaries' library. The first column of the result is a source for MORT_TABLE or
    MORT_IMPROVEMENT.
    """
    return find_tables(text)


class ImprovementOptions(WorksheetSourceOptions, total=False):
    acts_on: Annotated[ActsOn, "Whether the scale improves q (default) or the force of mortality mu"]
    per: Annotated[float, "The unit of a published scale: 100 for per cent"]
    sex: SexOption
    where: WhereOption
    male: MaleOption
    female: FemaleOption


@function("Inputs")
def mort_improvement(
    source: Annotated[
        Table | FittedModel | Source,
        "The handle of a table, a fit or a graduation. "
        "Or a published scale by age, or by age and year, or a name such as soa:MP-2020",
    ],
    **options: Unpack[ImprovementOptions],
) -> Scale:
    """Make an improvement scale. From a table or a fit it is 1 - q(x,t)/q(x,t-1). A published scale keeps its last
    year's rates in later years.
    """
    return improvement(source, **options)


class CurveOptions(WorksheetSourceOptions, total=False):
    per: Annotated[float, "The unit of the rates: 100 for per cent"]
    kind: Annotated[
        CurveKind,
        "What the rates are: zero rates (default), forward rates up to each term, par yields, or US segment rates",
    ]
    compounding: Annotated[Compounding, "How the source's rates are compounded. The default is annual"]
    spread: Annotated[float, "A margin that is added to the annual zero rates, as in spread=0.5%"]
    codes: Annotated[str, "If the labels are codes of series, a code with # in place of its term, as in codes=DGS#"]
    date: Annotated[Day, "The date of the curve to read, if the source has a curve for each day"]
    dates: Annotated[
        DateOrder,
        "Whether dates written as text have the day or the month first. "
        "It is needed only if they could be read either way",
    ]
    where: WhereOption


@function("Inputs")
def mort_curve(
    source: Annotated[
        Curve | Source, "Terms in years and their rates. Or the handle of a curve, to add a spread to it"
    ],
    **options: Unpack[CurveOptions],
) -> Curve:
    """Read a yield curve. Discount factors are interpolated log-linearly, and the last forward rate continues beyond
    the last term.
    """
    return read_curve(source, **options)
