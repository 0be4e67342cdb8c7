"""Life table functions: death probabilities, survival probabilities and life expectancy."""

from collections.abc import Callable
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Cases, Stats, Values, as_numbers, evaluate, require
from xlmort.core.dates import valuation_years
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import Block, PathValues
from xlmort.core.plausibility import DURATION, check_dates
from xlmort.core.spans import OLDEST_AGE, format_span
from xlmort.tables.scale import Scale
from xlmort.tables.surface import Surface
from xlmort.tables.survival import TINY, Survival, TimeBasis, floor, lifespan, quadrature
from xlmort.tables.table import Table

ExpectancyMethod = Literal["trapezoid", "exact", "curtate"]

LIVES_AT_ONCE = 4096


class HasRates(Protocol):
    """Data or a fitted model, whose rates can be read as a table."""

    def as_table(self) -> Table: ...


def ages_of(given: ArrayLike, argument: str = "age") -> Floats:
    ages = as_numbers(given, argument)
    require((ages >= 0) & (ages <= OLDEST_AGE), ages, argument, f"is not an age. Give one from 0 to {OLDEST_AGE}.")
    return ages


def dates_of(given: Any, *tables: Surface) -> Floats:
    """The `year` argument as decimal years. It may be left out if no table changes with the year."""
    if given is not None and not (np.asarray(given).dtype.kind == "f" and np.isnan(given).any()):
        with error_prefix("year"):
            dates = valuation_years(given)
        check_dates(dates, max((table.base_year or 0 for table in tables if table.is_generational), default=0))
        return dates
    if any(table.is_generational or len(table.years) == 1 for table in tables):
        raise MortError("year: is blank, but the rates change from year to year. Give a year or a date.")
    with error_prefix("year"):
        return valuation_years(as_numbers(given, "year", next((t.listed[0] for t in tables if t.listed), 2000)))


def durations_of(given: ArrayLike | None, argument: str, default: float | None) -> Floats:
    years = as_numbers(given, argument, default)
    require(years >= 0, years, argument, "is negative. Give a number of years.")
    require(
        (years <= 1000) | np.isinf(years), years, argument, "is too long. Give a number of years, not a calendar year."
    )
    DURATION.check(years, argument)
    return years


def survival_weighted_sum(weights: Floats, survival: Callable[[Block], Floats], cells: int) -> PathValues:
    """Σ weight × survival probability over each case's durations: the form of every expectancy and present value."""
    return PathValues(lambda block: np.matmul(weights[:, None, :], survival(block))[:, 0], cells)


def q(table: Surface | HasRates, age: ArrayLike, year: Any = None, stat: Stats = None) -> Values:
    """Look up the probability of dying within a year of exact age `age`, at the year or date `year`.

    `table` may also be an improvement scale, which gives its rate of improvement, or data or a fit, which give their
    rates. `year` may be left out if the rates are the same in every year. `stat` is None for the central path, a
    quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a labelled Series or DataFrame if any
    argument is a list or a grid.
    """
    surface = table if isinstance(table, Surface) else table.as_table()

    def prepare(case: Cases) -> PathValues:
        ages, years = floor(case["age"]), floor(case["year"])
        whole = (case["age"] - ages < TINY) & (case["year"] - years < TINY)
        if whole.all() or not isinstance(surface, Table):
            return PathValues(lambda block: surface.at(ages.astype(int), years.astype(int), block), len(ages))
        year_on = Survival(surface, case["age"], case["year"], np.ones((len(ages), 1)))
        return PathValues(lambda block: -np.expm1(-year_on.hazard(block)[:, 0]), year_on.cells)

    arguments = {"age": ages_of(age), "year": dates_of(year, surface)}
    if surface is not table:
        years, known = arguments["year"], surface.years
        outside = (
            f"is outside the data's years, {format_span(known)}. For later years, give the table from MORT_PROJECT."
        )
        require((years >= known.start) & (years < known.stop), years, "year", outside)
    if isinstance(surface, Scale):
        require(
            arguments["age"] % 1 == 0,
            arguments["age"],
            "age",
            "is not a whole number. An improvement scale has rates at whole ages only.",
        )
    elif isinstance(surface, Table) and surface is not table:
        require(
            arguments["age"] < surface.ages.stop,
            arguments["age"],
            "age",
            f"is above the ages of the data, {format_span(surface.ages)}. "
            "For older ages, use a table closed with MORT_CLOSE.",
        )
    elif isinstance(surface, Table) and (arguments["age"] >= surface.closes_at).any():
        surface.require_closed()
    return evaluate(arguments, stat, surface.paths, prepare, 16 * LIVES_AT_ONCE)


def survival(
    table: Table, age: ArrayLike, year: Any, term: ArrayLike, stat: Stats = None, *, basis: TimeBasis = "cohort"
) -> Values:
    """Calculate the probability that a life of exact age `age`, at the year or date `year`, survives `term` years.

    `basis=cohort` follows the life through the calendar years, and `basis=period` keeps to the rates of `year`. `stat`
    is None for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a labelled
    Series or DataFrame if any argument is a list or a grid.
    """

    def prepare(case: Cases) -> PathValues:
        lives = Survival(table, case["age"], case["year"], case["term"][:, None], basis)
        return PathValues(lambda block: lives.on(block)[:, 0], lives.cells)

    arguments = {"age": ages_of(age), "year": dates_of(year, table), "term": durations_of(term, "term", None)}
    return evaluate(arguments, stat, table.paths, prepare, LIVES_AT_ONCE)


def life_expectancy(
    table: Table,
    age: ArrayLike,
    year: Any = None,
    stat: Stats = None,
    *,
    method: ExpectancyMethod = "trapezoid",
    basis: TimeBasis = "cohort",
    term: float | None = None,
) -> Values:
    """Calculate the expectation of life at exact age `age`, at the year or date `year`.

    The default is the curtate expectation plus a half; `method=exact` integrates the survival function, and
    `method=curtate` counts whole years. `term` counts only that many years. `basis=period` keeps to the rates of `year`
    instead of following the cohort. `stat` is None for the central path, a quantile such as 0.95, or `mean`, `sd` or
    `paths`. Returns a number, or a labelled Series or DataFrame if any argument is a list or a grid.
    """
    limit = durations_of(term, "option term", np.inf)

    def prepare(case: Cases) -> PathValues:
        ages, dates = case["age"], case["year"]
        end = np.minimum(np.ceil(lifespan(table, ages) - TINY), limit)
        if method == "exact":
            times, weights = quadrature(np.zeros_like(end), end, [-ages, -dates])
        else:
            years = np.arange(np.ceil(end.max()) + 1)
            times = np.minimum(years, end[:, None])
            steps = np.diff(times, axis=1, prepend=0, append=end[:, None])
            weights = (steps[:, :-1] + steps[:, 1:]) / 2 if method == "trapezoid" else floor(steps[:, :-1])
        lives = Survival(table, ages, dates, times, basis)
        return survival_weighted_sum(weights, lives.on, lives.cells)

    arguments = {"age": ages_of(age), "year": dates_of(year, table)}
    return evaluate(arguments, stat, table.paths, prepare, LIVES_AT_ONCE // (16 if method == "exact" else 1))
