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

TermOption = Annotated[float, "Count only this many years"]


@function("Values")
def mort_q(
    table: Annotated[Table | Scale | FittedModel | Population, "A table; or a scale, a fit or a population"],
    age: Age,
    year: Year = None,
    stat: Stat = None,
) -> Any:
    """The probability of dying within a year: fitted for a fit, crude for a population. Of a scale, the improvement."""
    return unlabelled(q(table, age, year, stat))


@function("Values")
def mort_survival(
    table: ATable,
    age: Age,
    year: Year,
    term: Annotated[Numbers, "Years to survive"],
    stat: Stat = None,
    **options: Unpack[BasisOption],
) -> Any:
    """The probability of surviving for a term."""
    return unlabelled(survival(table, age, year, term, stat, **options))


class ExpectancyOptions(BasisOption, total=False):
    method: Annotated[
        ExpectancyMethod, "Curtate plus half the chance of dying (default); the exact integral; or curtate"
    ]
    term: TermOption


@function("Values")
def mort_ex(table: ATable, age: Age, year: Year = None, stat: Stat = None, **options: Unpack[ExpectancyOptions]) -> Any:
    """Life expectancy."""
    return unlabelled(life_expectancy(table, age, year, stat, **options))


class IndicesOptions(BasisOption, total=False):
    term: TermOption
    index: Annotated[Index, "Give only this one, without labels"]


@function("Values")
def mort_indices(
    table: ATable, age: Age, year: Year = None, stat: Stat = None, **options: Unpack[IndicesOptions]
) -> Any:
    """Exact life expectancy, median age at death, standard deviation of the lifetime, entropy and years lost (e†)."""
    found = indices(table, age, year, stat, **options)
    return unlabelled(found) if "index" in options else found


class DecomposeOptions(TypedDict, total=False):
    basis: Annotated[TimeBasis, "period (default), or cohort"]
    term: TermOption
    part: Annotated[Part, "Give only this one, without labels"]


@function("Values")
def mort_decompose(
    table: ATable,
    age: Age,
    year: Annotated[Years, "The change is from this year to the next"],
    stat: Stat = None,
    **options: Unpack[DecomposeOptions],
) -> Any:
    """A year's change in life expectancy, as mean improvement × years lost (the direct part) plus a covariance."""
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
    """The present value of 1 a year for life, yearly in advance by default."""
    return unlabelled(annuity(table, age, year, interest, defer, term, frequency, stat, **options))


class JointOptions(WorksheetAnnuityOptions, total=False):
    status: Annotated[
        Status, "Paid while both live (default); while either does; or to the second after the first's death"
    ]
    fraction: Annotated[float, "With last or reversion: the second life's share after the first's death; 1 by default"]
    spouse_cover: Annotated[SpouseCover, "That share follows any death (default), or only one after the deferment"]


@function("Values")
def mort_joint(
    table: Annotated[Table, "The first life's table"],
    age: Age,
    table2: Annotated[Table, "The second life's table"],
    age2: Annotated[Numbers, "The second life's exact age"],
    year: Year,
    interest: Interest,
    defer: Defer = None,
    term: Term = None,
    frequency: Frequency = None,
    stat: Stat = None,
    **options: Unpack[JointOptions],
) -> Any:
    """The present value of 1 a year on two independent lives."""
    return unlabelled(joint(table, age, table2, age2, year, interest, defer, term, frequency, stat, **options))


class AssuranceOptions(BasisOption, total=False):
    kind: Annotated[AssuranceKind, "Paid on death (default); on death or at the term's end; or only on surviving it"]


@function("Values")
def mort_assurance(
    table: ATable,
    age: Age,
    year: Year,
    interest: Interest,
    term: Term = None,
    stat: Stat = None,
    **options: Unpack[AssuranceOptions],
) -> Any:
    """The present value of 1 paid at the end of the year of death."""
    return unlabelled(assurance(table, age, year, interest, term, stat, **options))


class ForwardOptions(TypedDict, total=False):
    sharpe: Annotated[float, "The Sharpe ratio; 25% by default"]
    volatility: Annotated[float, "Of yearly relative changes in q; by default that of the fitted years at this age"]
    horizon: Annotated[float, "Years to maturity; by default from the last fitted year"]


@function("Values")
def mort_qforward(
    table: ATable,
    age: Annotated[Numbers, "The age at maturity"],
    year: Annotated[Years, "The calendar year of maturity"],
    stat: Stat = None,
    **options: Unpack[ForwardOptions],
) -> Any:
    """A q-forward's fixed rate: (1 - horizon × Sharpe ratio × volatility) × q, or a risk-neutral table's own q."""
    return unlabelled(q_forward(table, age, year, stat, **options))
