"""Rates, life expectancies and present values. Every numeric argument may be a range."""

from typing import Annotated, Any, TypedDict, Unpack

from xlmort.models.common.fitted_model import FittedModel
from xlmort.populations.population import Population
from xlmort.projection.risk_neutral import q_forward
from xlmort.sheets.worksheet.arguments import Numbers, Years
from xlmort.sheets.worksheet.output import unlabelled
from xlmort.sheets.worksheet.registry import function
from xlmort.tables.life_functions import ExpectancyMethod, life_expectancy, q, survival
from xlmort.tables.lifespan_indices import Index, Part, decompose, indices
from xlmort.tables.scale import Scale
from xlmort.tables.survival import TimeBasis
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.annuities import AssuranceKind, SpouseCover, Status, annuity, assurance, joint

from .common_arguments import Age, ATable, BasisOption, Defer, Frequency, Interest, PaymentOptions, Stat, Term, Year

TermOption = Annotated[float, "Counts only this many years of the remaining lifetime"]


@function("Values")
def mort_q(
    table: Annotated[
        Table | Scale | FittedModel | Population, "The handle of a table, an improvement scale, a fit or a population"
    ],
    age: Age,
    year: Year = None,
    stat: Stat = None,
) -> Any:
    """The probability of dying within a year. A fit gives its fitted rate, and a population its crude rate. A scale
    gives its rate of improvement.
    """
    return unlabelled(q(table, age, year, stat))


@function("Values")
def mort_survival(
    table: ATable,
    age: Age,
    year: Year,
    term: Annotated[Numbers, "The years that the life must survive"],
    stat: Stat = None,
    **options: Unpack[BasisOption],
) -> Any:
    """The probability of surviving for a term."""
    return unlabelled(survival(table, age, year, term, stat, **options))


class ExpectancyOptions(BasisOption, total=False):
    method: Annotated[
        ExpectancyMethod,
        "trapezoid (default) is the curtate expectation plus half the probability of dying. "
        "exact integrates the survival function. curtate counts whole years",
    ]
    term: TermOption


@function("Values")
def mort_ex(table: ATable, age: Age, year: Year = None, stat: Stat = None, **options: Unpack[ExpectancyOptions]) -> Any:
    """The expectation of life."""
    return unlabelled(life_expectancy(table, age, year, stat, **options))


class IndicesOptions(BasisOption, total=False):
    term: TermOption
    index: Annotated[Index, "Returns only this index, which may then be calculated for a grid of cases"]


@function("Values")
def mort_indices(
    table: ATable, age: Age, year: Year = None, stat: Stat = None, **options: Unpack[IndicesOptions]
) -> Any:
    """Indices of the remaining lifetime: exact life expectancy, median age at death, standard deviation, entropy and
    years lost (e†).
    """
    found = indices(table, age, year, stat, **options)
    return unlabelled(found) if "index" in options else found


class DecomposeOptions(TypedDict, total=False):
    basis: Annotated[
        TimeBasis, "period (default) uses the rates of each calendar year. cohort follows the life through the years"
    ]
    term: TermOption
    part: Annotated[Part, "Returns only this part, which may then be calculated for a grid of cases"]


@function("Values")
def mort_decompose(
    table: ATable,
    age: Age,
    year: Annotated[Years, "The year from which the change is measured, to the next year"],
    stat: Stat = None,
    **options: Unpack[DecomposeOptions],
) -> Any:
    """Decompose a year's change in life expectancy into mean improvement × years lost, and a covariance."""
    found = decompose(table, age, year, stat, **options)
    return unlabelled(found) if "part" in options else found


class WorksheetAnnuityOptions(PaymentOptions, BasisOption, total=False):
    pass


@function("Values")
def mort_annuity(
    table: ATable,
    age: Age,
    year: Year,
    interest: Interest,
    defer: Defer = None,
    term: Term = None,
    frequency: Frequency = None,
    stat: Stat = None,
    **options: Unpack[WorksheetAnnuityOptions],
) -> Any:
    """The expected present value of 1 a year for life. By default it is paid annually in advance."""
    return unlabelled(annuity(table, age, year, interest, defer, term, frequency, stat, **options))


class JointOptions(WorksheetAnnuityOptions, total=False):
    status: Annotated[
        Status,
        "joint (default) pays while both are alive, and last while either is alive. "
        "reversion pays the second life after the first life's death",
    ]
    fraction: Annotated[
        float,
        "With status=last or reversion: the share that the second life gets after the first life's death. "
        "The default is 1",
    ]
    spouse_cover: Annotated[
        SpouseCover,
        "always (default) pays that share whenever the first life dies. "
        "retired pays it only if the first life survives the deferment",
    ]


@function("Values")
def mort_joint(
    table: Annotated[Table, "The handle of the first life's table"],
    age: Annotated[Age, "The exact age of the first life"],
    table2: Annotated[Table, "The handle of the second life's table"],
    age2: Annotated[Numbers, "The exact age of the second life"],
    year: Year,
    interest: Interest,
    defer: Defer = None,
    term: Term = None,
    frequency: Frequency = None,
    stat: Stat = None,
    **options: Unpack[JointOptions],
) -> Any:
    """The expected present value of 1 a year on two independent lives."""
    return unlabelled(joint(table, age, table2, age2, year, interest, defer, term, frequency, stat, **options))


class AssuranceOptions(BasisOption, total=False):
    kind: Annotated[
        AssuranceKind,
        "death (default) pays on death. endowment pays on death or at the end of the term. "
        "survival pays only on survival to the end of the term",
    ]


@function("Values")
def mort_assurance(
    table: ATable,
    age: Age,
    year: Year,
    interest: Interest,
    term: Annotated[Term, "The years of cover. By default the cover is for life"] = None,
    stat: Stat = None,
    **options: Unpack[AssuranceOptions],
) -> Any:
    """The expected present value of 1 paid at the end of the year of death."""
    return unlabelled(assurance(table, age, year, interest, term, stat, **options))


class ForwardOptions(TypedDict, total=False):
    sharpe: Annotated[float, "The Sharpe ratio. The default is 25%"]
    volatility: Annotated[
        float, "The volatility of annual relative changes in q. The default is that of the fitted years at this age"
    ]
    horizon: Annotated[float, "The years to maturity. By default they are counted from the last fitted year"]


@function("Values")
def mort_qforward(
    table: ATable,
    age: Annotated[Numbers, "The age at maturity"],
    year: Annotated[Years, "The calendar year of maturity"],
    stat: Stat = None,
    **options: Unpack[ForwardOptions],
) -> Any:
    """The fixed rate of a q-forward: (1 - horizon × Sharpe ratio × volatility) × q. On a risk-neutral table it is the
    table's own q.
    """
    return unlabelled(q_forward(table, age, year, stat, **options))
