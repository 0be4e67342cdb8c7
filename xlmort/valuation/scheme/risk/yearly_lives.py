"""Each life's expected payments by year, arranged so that they can be revalued quickly under other mortality.

A change in a member's mortality multiplies their survival to time t by a ratio r(t). Every expected payment is linear
in that ratio, which is interpolated by a quadratic through the start, the middle and the end of each year.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints, ratio_or_zero
from xlmort.core.paths import CENTRAL
from xlmort.tables.survival import TINY, floor
from xlmort.valuation.scheme.payments.cashflows import CashflowModel
from xlmort.valuation.scheme.payments.expected_payments import Payees, sums_by_year, weighted
from xlmort.valuation.scheme.payments.model_points import lagrange_weights

_NEGLIGIBLE = 1e-12  # a probability of survival


class YearlyLives(NamedTuple):
    """Some lives' cash flows and present values, shaped (figure, life, year), and what depends on r(t) in them."""

    expected: Floats
    on_start: Floats  # the part that moves with r at the start of the year
    on_middle: Floats
    on_end: Floats
    on_retirement: Floats  # and with r at retirement: guarantees, lump sums, and cover that begins then
    hazard: Floats  # (life, year): the member's force of mortality, integrated over the year
    before_retirement: Floats  # (life, year): the share of the year that precedes retirement


def yearly_lives(model: CashflowModel, years: int) -> Iterator[tuple[Ints, YearlyLives]]:
    """The model's lives a few hundred at a time, with their positions in its scheme."""
    for batch, parts, spouses_alive in model.batches([CENTRAL], by_life=True):
        cohorts, schedule = batch.cohorts, batch.cohorts.pensions
        survival, at_whole_years = cohorts.survival([CENTRAL]), cohorts.to_whole_years(years)
        payable = cohorts.repeated(schedule.amounts) * survival.retired_to_pensions[:, 0]
        discounted = payable * cohorts.repeated(cohorts.discount)
        for payees, lives, _, spouse_shares, _ in parts:
            reached, scale = payees.to_retirement(survival)
            pensions = scale * payees.pensions()
            own = np.stack([pensions * (payees.shares @ each[payees.points]) for each in (payable, discounted)])
            due = (cohorts.starts[:, None] + schedule.due)[payees.lead]
            on_nodes = _shared_among_nodes(own, schedule.times[payees.lead], due, years)
            amounts, times, due = payees.certain()
            on_retirement = _by_year(reached * _with_values(payees, amounts, times), due, years)
            flows = np.stack([on_nodes.sum(axis=0) + on_retirement, *on_nodes, on_retirement])
            if spouse_shares is not None:
                alive = [weighted(spouse_shares, each) for each in spouses_alive]
                flows += _to_spouses(payees, payees.widowed(survival, reached, scale), reached, alive, years)
            hazard = _yearly_hazard(payees, payees.alive_at_whole_years(*at_whole_years, scale))
            working = np.clip(payees.defer[:, None] - np.arange(years), 0, 1)
            yield model.rows[batch.first_life + lives], YearlyLives._make([*flows, hazard, working])


def _to_spouses(payees: Payees, dead: Floats, reached: Floats, alive: list[Floats], years: int) -> Floats:
    """A payment's probability is P(spouse alive) × (P(member alive when cover starts) - P(member alive at it))."""
    basis, dead = payees.basis, dead[:, 0]
    times, shares, _, _, due = (each[None, : dead.shape[1]] for each in basis.spouse_dates)
    spouse_alive = ratio_or_zero(payees.payable_to_spouse(dead[:, None].copy(), alive)[:, 0], dead)
    if_widowed = _with_values(payees, payees.spouse_pensions() * shares * spouse_alive, times)
    covered = reached if basis.cover == "retired" else 1
    on_nodes = _shared_among_nodes(if_widowed * (dead - covered), times, due, years)
    on_cover = _by_year(if_widowed * covered, due, years)
    return np.stack([on_nodes.sum(axis=0) + on_cover, *on_nodes, on_cover * (basis.cover == "retired")])


def _with_values(payees: Payees, amounts: Floats, times: Floats) -> Floats:
    return np.stack([amounts, amounts * payees.basis.discount(times)])


def _by_year(figures: Floats, due: Floats, years: int) -> Floats:
    """From (figure, life, payment) to (figure, life, year). Nothing is paid after the last year."""
    year = np.clip(floor(due), 0, years - 1).astype(np.int64)
    return np.stack([sums_by_year(each, year, years) for each in figures])


def _shared_among_nodes(figures: Floats, times: Floats, due: Floats, years: int) -> Floats:
    """Each year's figures, shared among its start, middle and end according to the times of the payments."""
    shares = lagrange_weights(np.array([0, 0.5, 1]), (times - floor(due)).ravel()).reshape(3, *times.shape)
    return np.stack([_by_year(figures * share, due, years) for share in shares])


def _yearly_hazard(payees: Payees, alive: Floats) -> Floats:
    """This leaves out the table's last year of age, in which deaths are uniform whatever the member's factor."""
    table = payees.cohorts.tables[0].member
    assert table
    left_of_last_year = table.closes_at + 1 - payees.lives.age[:, None] - np.arange(alive.shape[1])
    alive = alive / np.clip(left_of_last_year, TINY, 1)
    alive = np.minimum.accumulate(np.maximum(alive, _NEGLIGIBLE), axis=1)
    return np.where(alive[:, 1:] > _NEGLIGIBLE, -np.diff(np.log(alive)), 0.0)
