"""Idiosyncratic risk: the variation in a liability from the random timing of the members' own deaths.

Deaths are simulated for the members with the largest values, and for a systematic sample of the rest. The sample's
deviations are scaled by √(Σ value² of the rest / Σ value² of the sample), to give the variance of them all.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import CENTRAL
from xlmort.core.progress import steps
from xlmort.tables.survival import TINY, floor
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Scheme
from xlmort.valuation.scheme.payments.cashflows import CashflowModel
from xlmort.valuation.scheme.payments.expected_payments import Payees, weighted
from xlmort.valuation.scheme.rating import Loading, Rating

_SIMULATED = 1500  # of the largest values, and as many again as a sample of the rest


class ContingentPayments(NamedTuple):
    """One life's payments, in order of the time to which survival is needed, and the probability of each."""

    amounts: Floats
    values: Floats
    due: Floats
    alive_at: Floats
    probability: Floats


class SpousesPension(NamedTuple):
    """The payments to a spouse, if there is one, and the survival of both lives to each."""

    payments: ContingentPayments
    married: float
    cover_from: float
    covered: float  # the member's survival to that time
    member_alive: Floats  # to each payment, or to that time if it is later
    alive: Floats  # on the spouses' table
    alive_as_member: Floats | None  # on the members' table, if that serves until the end of the year of their death


class LifePayments(NamedTuple):
    """All that depends on one member's survival."""

    own: ContingentPayments
    spouse: SpousesPension | None
    first_year: tuple[float, float]  # the probabilities that the member and the spouse survive it


# What is measured of each payment, shaped (payment, figure), and the deviations of those figures as (path, figure).
Measure = Callable[[ContingentPayments], Floats]
Deviations = Callable[[LifePayments, Floats], Floats]


def idiosyncratic_deviations(
    scheme: Scheme,
    basis: ValuationBasis,
    rating: Rating | None,
    member_of_row: Ints,
    row_values: Floats,
    paths: int,
    seed: int,
    deviations: Deviations,
) -> Floats:
    """For each figure and path, what is paid less what was expected, with deaths drawn from the central tables.

    The rows of one member die together.
    """
    values = np.bincount(member_of_row, row_values)
    order = np.argsort(-values, kind="stable")
    largest, rest = order[:_SIMULATED], order[_SIMULATED:]
    sample = rest[len(rest) // _SIMULATED // 2 :: max(len(rest) // _SIMULATED, 1)]
    scales = np.zeros(len(values))
    scales[largest], scales[sample] = 1, np.sqrt((values[rest] ** 2).sum() / ((values[sample] ** 2).sum() or 1))
    rows = np.flatnonzero(scales[member_of_row] * row_values)
    drawn, total = scheme.part(rows)[0], np.zeros((paths, 1))
    parts = np.arange(len(rows))[:, None] if rating or not rows.size else np.arange(len(rows))[None]
    for part in (parts[i] for i in steps("Simulating deaths", len(parts))):
        loading = rating.own(rows[part[0]]) if rating else None
        for row, life in _each_life(drawn.part(part)[0], basis, loading):
            member = member_of_row[rows[part[row]]]
            draws = np.random.default_rng([seed, member]).random((paths, 3)).T
            total = total + scales[member] * deviations(life, draws)
    return total.T


def _each_life(scheme: Scheme, basis: ValuationBasis, loading: Loading | None) -> Iterator[tuple[int, LifePayments]]:
    model = CashflowModel(scheme, basis, [loading], merge=False)
    for batch, parts, spouses_alive in model.batches([CENTRAL], by_life=True):
        cohorts = batch.cohorts
        survival, schedule = cohorts.survival([CENTRAL]), cohorts.pensions
        for payees, lives, _, spouse_shares, _ in parts:
            reached, scale = payees.to_retirement(survival)
            shares, discount, times, due, alive = (
                payees.shares @ each[payees.points]
                for each in (
                    schedule.amounts,
                    schedule.amounts * cohorts.discount,
                    schedule.times,
                    cohorts.starts[:, None] + schedule.due,
                    survival.retired_to_pensions[:, 0],
                )
            )
            pensions, (certain, at, certain_due) = payees.pensions(), payees.certain()
            starts, ones = payees.defer[:, None], np.ones_like(certain)
            own = ContingentPayments(
                np.hstack([certain, pensions * shares]),
                np.hstack([certain * basis.discount(at), pensions * discount]),
                np.hstack([certain_due, due]),
                np.hstack([starts * ones, np.maximum(times, starts)]),
                np.hstack([reached * ones, np.minimum(scale * alive, reached)]),
            )
            spouses: list[SpousesPension | None] = [None] * len(starts)
            if spouse_shares is not None:
                tables = [weighted(spouse_shares, each) for each in spouses_alive]
                spouses = list(_spouses_pensions(payees, payees.widowed(survival, reached, scale), reached, tables))
            for i, first_year in enumerate(zip(*_first_year_survival(payees), strict=True)):
                order = np.argsort(own.alive_at[i], kind="stable")
                payments = ContingentPayments._make(each[i, order] for each in own)
                yield int(model.rows[batch.first_life + lives[i]]), LifePayments(payments, spouses[i], first_year)


def _spouses_pensions(
    payees: Payees, dead: Floats, reached: Floats, alive: list[Floats]
) -> Iterator[SpousesPension | None]:
    basis, lives = payees.basis, payees.lives
    order = np.argsort(basis.spouse_dates.times[: dead.shape[2]], kind="stable")
    times, shares, _, _, due = (each[order] for each in basis.spouse_dates)
    payable, amounts = (
        payees.payable_to_spouse(dead.copy(), alive)[:, 0, order],
        payees.spouse_pensions()[:, order] * shares,
    )
    for i, married in enumerate(lives.married):
        if not lives.has_spouse[i]:
            yield None
            continue
        cover_from, covered = (payees.defer[i], reached[i, 0]) if basis.cover == "retired" else (0, 1)
        payments = ContingentPayments(
            amounts[i] / married, amounts[i] / married * basis.discount(times), due, times, payable[i]
        )
        as_member = alive[1][i, 0, order] if len(alive) > 1 else None
        yield SpousesPension(
            payments, married, cover_from, covered, covered - dead[i, 0, order], alive[0][i, 0, order], as_member
        )


def _first_year_survival(payees: Payees) -> tuple[Floats, Floats]:
    basis, lives, (after, before, _) = payees.basis, payees.lives, payees.cohorts.tables[0]
    working, year = np.minimum(payees.defer, 1), np.ones((len(lives.age), 1))
    members = basis.survival(before, lives.age, working[:, None]).on(CENTRAL)
    members = members * basis.survival(after, lives.age, year, working).on(CENTRAL)
    spouses = np.zeros(len(year))
    for index in np.unique(lives.spouse_tables[lives.has_spouse]):
        here, tables = lives.spouse_tables == index, basis.tables[index]
        table = tables.member if basis.spouse_tables == "after_death" else tables.spouse
        spouses[here] = basis.survival(table, lives.spouse_age[here], year[here]).on(CENTRAL)[:, 0, 0]
    return members[:, 0, 0], spouses


def _payments_survived(alive: Floats, draws: Floats) -> Ints:
    """How many payments each life survives to, given falling survival probabilities and a uniform draw."""
    return np.asarray(np.searchsorted(-alive, -draws), dtype=np.int64)


def present_values(payments: ContingentPayments) -> Floats:
    return payments.values[:, None]


def by_year_of(years: int) -> Measure:
    """Each year's cash flow, and then each year's present value."""

    def measure(payments: ContingentPayments) -> Floats:
        is_in_year = floor(payments.due)[:, None] == np.arange(years)
        return np.hstack([is_in_year * payments.amounts[:, None], is_in_year * payments.values[:, None]])

    return measure


def over_run_off(measure: Measure) -> Deviations:
    """A member's deviations over the run-off. The draws have rows for their death, the spouse's, and marriage."""

    def running(figures: Floats) -> Floats:
        return np.vstack([np.zeros(figures.shape[1]), figures.cumsum(axis=0)])

    def deviations(life: LifePayments, draws: Floats) -> Floats:
        figures = measure(life.own)
        deviation = (
            running(figures)[_payments_survived(life.own.probability, draws[0])] - life.own.probability @ figures
        )
        if spouse := life.spouse:
            figures, first = measure(spouse.payments), _payments_survived(spouse.member_alive, draws[0])
            last = np.maximum(_spouse_survives(spouse, first, draws[1]), first)
            last = np.where((draws[0] < spouse.covered) & (draws[2] < spouse.married), last, first)
            paid = running(figures)
            deviation += paid[last] - paid[first] - spouse.married * spouse.payments.probability @ figures
        return np.asarray(deviation)

    return deviations


def _spouse_survives(spouse: SpousesPension, widowed_by: Ints, draws: Floats) -> Ints:
    """How many payment dates a spouse survives to, if the member has died by the one numbered `widowed_by`."""
    if spouse.alive_as_member is None:
        return _payments_survived(spouse.alive, draws)
    times = spouse.payments.alive_at
    year_ends = np.ceil(times[np.minimum(widowed_by, len(times) - 1)] - TINY)
    moves = np.searchsorted(times, year_ends + TINY) - 1
    as_member, as_spouse = spouse.alive_as_member[moves], spouse.alive[moves]
    later = _payments_survived(spouse.alive, draws * as_spouse / np.maximum(as_member, TINY**3))
    return np.where(draws < as_member, np.maximum(later, moves + 1), _payments_survived(spouse.alive_as_member, draws))


def over_one_year(life: LifePayments, draws: Floats) -> Floats:
    """One member's deviations in present value from the first year's deaths alone.

    Later survival probabilities are divided by the first year's for a life that survives it, and are 0 otherwise.
    """

    def outcome(probability: float, draws: Floats) -> Floats:
        return np.asarray((draws < probability) / probability) if probability else np.ones_like(draws)

    member, spouse_outcome = (outcome(*each) for each in zip(life.first_year, draws, strict=False))
    deviation = (life.own.values * life.own.probability)[life.own.alive_at > 1 - TINY].sum() * (member - 1)
    if spouse := life.spouse:
        times, alive = spouse.payments.alive_at, spouse.alive
        if spouse.alive_as_member is not None:
            alive = alive * life.first_year[1] / (np.interp(1, times, alive) or np.inf)
        values = spouse.married * spouse.payments.values * (times > 1 - TINY)
        if_widowed = spouse.covered * values @ alive
        covered = member if spouse.cover_from > 1 - TINY else 1
        deviation += if_widowed * (covered * spouse_outcome - 1)
        deviation -= (if_widowed - values @ spouse.payments.probability) * (member * spouse_outcome - 1)
    return np.asarray(deviation[:, None])
