"""Expected present values of annuities on one life or two, and of assurances.

Each is Σ amount × discount factor × probability of payment, over the payment dates.
"""

from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Cases, Stats, Values, as_numbers, evaluate, require
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.paths import Block, PathValues, shared_paths
from xlmort.core.plausibility import RETIREMENT_AGE
from xlmort.core.warnings import warn, warn_of_no_effect
from xlmort.tables.life_functions import LIVES_AT_ONCE, ages_of, dates_of, durations_of, survival_weighted_sum
from xlmort.tables.survival import TINY, Survival, TimeBasis, lifespan
from xlmort.tables.table import Table
from xlmort.valuation.contingencies.increases import first_increase, increases_by, years_until
from xlmort.valuation.contingencies.payments import AnnuityForm, AnnuityMethod, AnnuityOptions, Payments, Timing
from xlmort.valuation.contingencies.read_increases import Increases, day_of, rule_of, warn_of_a_day_with_yearly_payments
from xlmort.valuation.contingencies.yield_curve import Curve, discounting, interest_argument

Status = Literal["joint", "last", "reversion"]
SpouseCover = Literal["always", "retired"]
AssuranceKind = Literal["death", "endowment", "survival"]
_USUAL_RETIREMENT_AGES = (55, 75)


def frequency_of(given: ArrayLike | None, argument: str = "frequency") -> Floats:
    frequency = as_numbers(given, argument, 1)
    valid = (frequency == np.floor(frequency)) & (frequency >= 1) & (frequency <= 366)
    require(valid, frequency, argument, "is not a number of payments a year. Give 12 for monthly.")
    return frequency


def _is_series(defer: Floats) -> bool:
    """Whether the deferments run in equal steps from below any retirement age, as for a chart."""
    values = np.unique(defer[np.isfinite(defer)])
    return bool(len(values) > 3 and values[0] < _USUAL_RETIREMENT_AGES[0] and np.ptp(np.diff(values)) < TINY)


class _AnnuityTerms:
    """The terms of an annuity: its arguments and options, checked."""

    def __init__(
        self,
        year: Any,
        interest: Curve | ArrayLike,
        defer: ArrayLike | None,
        term: ArrayLike | None,
        frequency: ArrayLike | None,
        timing: Timing = "advance",
        escalation: float | str = 0,
        revaluation: float | str = 0,
        increases: Increases | None = None,
        increase_date: Any = None,
        guarantee: float = 0,
        method: AnnuityMethod = "exact",
    ) -> None:
        self.form, self.interest = AnnuityForm(timing, guarantee, method), interest
        with error_prefix("option increase_date"):
            day = day_of(increase_date)
        self.escalation = rule_of(escalation, increases, "option escalation", day)
        self.revaluation = rule_of(revaluation, increases, "option revaluation")
        if defer is None and revaluation:
            warn_of_no_effect(
                "without a deferment. Give defer, or use escalation for increases in payment.", revaluation=1
            )
        if not (self.escalation.name or self.revaluation.name):
            warn_of_no_effect(
                "unless escalation or revaluation names one of its rules. Name a rule there, or remove increases.",
                increases=increases,
            )
        if self.escalation.name:
            warn_of_no_effect(
                "on a rule, which has its own date in MORT_INCREASES. Set the date there, and remove the option.",
                increase_date=increase_date,
            )
        if self.escalation.day is not None and year is None:
            raise MortError("year: is blank, but the increases fall on a fixed day. Give the date of valuation.")
        self.uniform = method == "udd"
        self.arguments = {
            **interest_argument(interest),
            "defer": durations_of(defer, "defer", 0),
            "term": durations_of(term, "term", np.inf),
            "frequency": frequency_of(frequency),
        }
        if self.escalation.day is not None and timing != "continuous" and (self.arguments["frequency"] == 1).all():
            warn_of_a_day_with_yearly_payments()
        self.checks_deferment = not _is_series(self.arguments["defer"])
        self.at_once = max(LIVES_AT_ONCE // int(32 if timing == "continuous" else self.arguments["frequency"].max()), 1)

    def _check_deferment(self, ages: Floats, defer: Floats, term: Floats) -> None:
        """Warn, once, of a deferment that looks like a retirement age. A term of a year picks out one cash flow."""
        youngest, oldest = _USUAL_RETIREMENT_AGES
        is_age = (defer >= youngest) & (defer <= oldest) & (ages + defer > RETIREMENT_AGE.highest) & (term > 1)
        if self.checks_deferment and is_age.any():
            self.checks_deferment = False
            age, years = ages[is_age][0], defer[is_age][0]
            warn(
                f"With defer={years:g}, payments to a life aged {age:.4g} start at age {age + years:.4g}. The argument "
                f"defer is a number of years, not an age. "
                f"For a pension from age {years:g}, give {max(years - age, 0):.4g}."
            )

    def payments(self, case: Cases, lifespan: Floats, *ages: Floats) -> tuple[Payments, Floats]:
        """The payments, and their present values if made."""
        day, defer = self.escalation.day, case["defer"]
        self._check_deferment(ages[0], defer, case["term"])
        next_day = np.full_like(defer, np.nan) if day is None else years_until(day, case["year"])
        paid = self.form.payments(
            start=defer,
            term=case["term"],
            lifespan=lifespan,
            frequency=case["frequency"],
            anniversaries=[-case["year"], *(-age for age in ages), *([] if day is None else [next_day])],
            by_payment=day is not None,
        )
        first = first_increase(next_day, defer)
        growth = self.escalation.in_payment(defer + first, increases_by(paid.periods, first))
        growth *= self.revaluation.in_deferment(np.minimum(defer, lifespan)[:, None])
        return paid, paid.amounts * growth * discounting(self.interest, case)(paid.times)


def annuity(
    table: Table,
    age: ArrayLike,
    year: Any,
    interest: Curve | ArrayLike,
    defer: ArrayLike | None = None,
    term: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    stat: Stats = None,
    *,
    basis: TimeBasis = "cohort",
    **options: Unpack[AnnuityOptions],
) -> Values:
    """Calculate the expected present value of 1 a year for life, from exact age `age` at the year or date `year`.

    `interest` is a yearly effective rate or a curve from `read_curve`. Payments start after `defer` years, run for at
    most `term` years, and are made `frequency` times a year: by default at once, for life, and yearly in advance. The
    options are `timing`, `escalation` in payment, `revaluation` in deferment, `guarantee` in years, and `method` for
    ages within the year. `escalation` and `revaluation` are rates, or names of rules in `increases`, which come from
    `read_increases`. A rate of escalation is granted on each anniversary, or on `increase_date`, such as "04-01".
    `stat` is None for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a
    labelled Series or DataFrame if any argument is a list or a grid.
    """
    terms = _AnnuityTerms(year, interest, defer, term, frequency, **options)

    def prepare(case: Cases) -> PathValues:
        paid, values = terms.payments(case, horizon(table, case["age"]), case["age"])
        lives = Survival(table, case["age"], case["year"], paid.alive_at, basis, terms.uniform, cache=True)
        return survival_weighted_sum(values, lives.on, lives.cells)

    arguments = {"age": ages_of(age), "year": dates_of(year, table), **terms.arguments}
    return evaluate(arguments, stat, table.paths, prepare, terms.at_once)


def horizon(table: Table, ages: Floats) -> Floats:
    """How long payments may run. On a table that is not closed, long enough for any that pass its end to be refused."""
    return lifespan(table, ages) if table.is_closed else np.full_like(ages, 1001)


def joint(
    table: Table,
    age: ArrayLike,
    table2: Table,
    age2: ArrayLike,
    year: Any,
    interest: Curve | ArrayLike,
    defer: ArrayLike | None = None,
    term: ArrayLike | None = None,
    frequency: ArrayLike | None = None,
    stat: Stats = None,
    *,
    status: Status = "joint",
    fraction: float | None = None,
    spouse_cover: SpouseCover = "always",
    basis: TimeBasis = "cohort",
    **options: Unpack[AnnuityOptions],
) -> Values:
    """Calculate the expected present value of 1 a year on two independent lives, each on its own table.

    `status=joint` pays while both are alive. `status=last` pays the first life in full, and after their death pays
    `fraction` of it, by default all, to the second. `status=reversion` is that second part alone. With
    `spouse_cover=retired` it is paid only if the first life survives the deferment, as for an election at retirement.
    The other arguments and the result are as for `annuity`.
    """
    terms = _AnnuityTerms(year, interest, defer, term, frequency, **options)
    if fraction is not None and (status == "joint" or not 0 <= fraction <= 1):
        raise MortError(
            "option fraction: must be from 0 to 1, and applies only with status=last or status=reversion. "
            "It is the share paid to the survivor."
        )
    if status == "reversion" and terms.form.guarantee:
        raise MortError(
            "option guarantee: cannot be combined with status=reversion, which has no fixed start. "
            "Remove guarantee, or use status=last."
        )
    if spouse_cover == "retired" and (status == "joint" or defer is None):
        warn_of_no_effect(
            "unless there is a deferment and status is last or reversion. Give both, or remove it.",
            spouse_cover=spouse_cover,
        )
    share = 1.0 if fraction is None else fraction

    def prepare(case: Cases) -> PathValues:
        spans = horizon(table, case["age"]), horizon(table2, case["age2"])
        end = np.minimum(*spans) if status == "joint" else np.maximum(*spans) if status == "last" else spans[1]
        paid, values = terms.payments(case, end, case["age"], case["age2"])
        cover_from = np.minimum(case["defer"][:, None], paid.alive_at.max(axis=1, keepdims=True))
        durations = np.hstack([cover_from * (spouse_cover == "retired"), paid.alive_at])
        first = Survival(table, case["age"], case["year"], durations, basis, terms.uniform, cache=True)
        second = Survival(table2, case["age2"], case["year"], paid.alive_at, basis, terms.uniform, cache=True)

        def payable(block: Block) -> Floats:
            (covered, one), other = np.split(first.on(block), [1], axis=1), second.on(block)
            if status == "joint":
                return one * other
            reversion: Floats = share * other * (covered - one)
            return one + reversion if status == "last" else reversion

        return survival_weighted_sum(values, payable, first.cells + second.cells)

    arguments = {"age": ages_of(age), "age2": ages_of(age2, "age2"), "year": dates_of(year, table, table2)}
    paths = shared_paths(table=table.paths, table2=table2.paths)
    return evaluate(arguments | terms.arguments, stat, paths, prepare, terms.at_once)


def assurance(
    table: Table,
    age: ArrayLike,
    year: Any,
    interest: Curve | ArrayLike,
    term: ArrayLike | None = None,
    stat: Stats = None,
    *,
    kind: AssuranceKind = "death",
    basis: TimeBasis = "cohort",
) -> Values:
    """Calculate the expected present value of 1 paid at the end of the year of death.

    Cover lasts for life, or for `term` years. `kind=endowment` also pays on survival to the end of the term, and
    `kind=survival` pays only then. `interest` is a yearly effective rate or a curve from `read_curve`. `stat` is None
    for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`. Returns a number, or a labelled Series or
    DataFrame if any argument is a list or a grid.
    """
    terms = durations_of(term, "term", np.inf)
    if kind != "death" and np.isinf(terms).any():
        raise MortError(f"term: is needed for kind={kind}. Give the years until it is paid.")

    def prepare(case: Cases) -> PathValues:
        discount = discounting(interest, case)
        end = np.minimum(np.ceil(lifespan(table, case["age"]) - TINY), case["term"])[:, None]
        years = np.arange(np.ceil(end.max()) + 1)
        # Each year's deaths are those alive at its start less those alive at its end.
        year_ends = np.broadcast_to(years + 1, (len(end), len(years)))
        on_death = discount(year_ends) * (years < end - TINY) * (kind != "survival")
        values = np.diff(on_death, prepend=0, axis=1)
        if kind != "death":
            values[:, -1] += discount(end)[:, 0]
        lives = Survival(table, case["age"], case["year"], np.minimum(years, end), basis, cache=True)
        return survival_weighted_sum(values, lives.on, lives.cells)

    arguments = {"age": ages_of(age), "year": dates_of(year, table), **interest_argument(interest), "term": terms}
    return evaluate(arguments, stat, table.paths, prepare, LIVES_AT_ONCE)
