"""Idiosyncratic risk: the variation in a liability from the random timing of the members' own deaths.

Deaths are simulated for the members with the largest values, and for a systematic sample of the rest. The sample's
deviations are scaled by √(Σ value² of the rest / Σ value² of the sample), to give the variance of them all.
"""

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.paths import CENTRAL
from xlmort.core.progress import steps
from xlmort.tables.survival import TINY
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.cashflows import Scheme
from xlmort.valuation.scheme.rated_cashflows import RatedCashflowModel

_SIMULATED = 1500  # of the largest values, and as many again as a sample of the rest


def idiosyncratic_deviations(
    model: RatedCashflowModel, lives: Ints, row_values: Floats, paths: int, seed: int, one_year: bool
) -> Floats:
    """For each path, the value of what is paid less what was expected, with deaths drawn from the central tables.

    With `one_year`, only the first year's deaths are drawn. The rows of one life, numbered by `lives`, die together.
    """
    values, by_life = np.bincount(lives, row_values), np.argsort(lives, kind="stable")
    starts = np.append(0, np.bincount(lives).cumsum())
    order = np.argsort(-values, kind="stable")
    largest, rest = order[:_SIMULATED], order[_SIMULATED:]
    sample = rest[len(rest) // _SIMULATED // 2 :: max(len(rest) // _SIMULATED, 1)]
    # The sample's deviations are scaled up to the variance of all the rest.
    scale = np.sqrt((values[rest] ** 2).sum() / ((values[sample] ** 2).sum() or 1))
    members = np.concatenate([largest, sample])
    total = np.zeros(paths)
    for i in steps("Simulating deaths", len(members)):
        draws = np.random.default_rng([seed, members[i]]).random((paths, 3)).T
        for row in by_life[starts[members[i]] : starts[members[i] + 1]]:
            record, basis = model.scheme.take(row[None]), model.basis_of(row)
            total += (_first_year if one_year else _run_off)(record, basis, draws) * (1 if i < len(largest) else scale)
    return total


def _payments_survived(alive: Floats, draws: Floats) -> Ints:
    """How many payments each life survives to, given falling survival probabilities and a uniform draw."""
    return np.asarray(np.searchsorted(-alive, -draws), dtype=np.int64)


def _spouse_alive(record: Scheme, basis: ValuationBasis, times: Floats) -> Floats:
    return basis.spouse_survival(bool(record.spouse_male[0]), record.spouse_age, times)(CENTRAL)[0, :, 0]


def _spouse_dates(record: Scheme, basis: ValuationBasis) -> int:
    return max(
        int(np.searchsorted(basis.spouse_dates.times, basis.spouse_lifespan(record.spouse_male, record.spouse_age)[0])),
        1,
    )


def _run_off(record: Scheme, basis: ValuationBasis, draws: Floats) -> Floats:
    """One member's deviations over the whole run-off. `draws` has rows for their death, the spouse's, and marriage."""
    own = basis.pension(record.lives)
    order = np.argsort(own.alive_at[0], kind="stable")
    values, alive = own.values[0, order], own.probability(CENTRAL)[0, order, 0]
    deviation = record.pension[0] * (
        np.append(0, values.cumsum())[_payments_survived(alive, draws[0])] - values @ alive
    )
    if record.spouse_pension[0] * record.married[0]:
        reversion = basis.reversion(record.lives, _spouse_dates(record, basis))
        member = basis.survival(record.lives, reversion.alive_at)(CENTRAL)[0, :, 0]
        spouse, running = _spouse_alive(record, basis, reversion.times[0]), np.append(0, reversion.values[0].cumsum())
        paid = np.maximum(
            running[_payments_survived(spouse, draws[1])] - running[_payments_survived(member[1:], draws[0])], 0
        )
        paid *= (draws[0] < member[0]) & (draws[2] < record.married[0])
        expected = record.married[0] * reversion.values[0] @ ((member[0] - member[1:]) * spouse)
        deviation += record.spouse_pension[0] * (paid - expected)
    return np.asarray(deviation)


def _first_year(record: Scheme, basis: ValuationBasis, draws: Floats) -> Floats:
    """One member's deviations from the first year's deaths alone.

    Later survival probabilities are divided by the first year's for a life that survives it, and are 0 otherwise.
    """

    def outcome(probability: float, draws: Floats) -> Floats:
        return np.asarray((draws < probability) / probability) if probability else np.ones_like(draws)

    own = basis.pension(record.lives)
    member = outcome(basis.survival(record.lives, np.ones((1, 1)))(CENTRAL)[0, 0, 0], draws[0])
    later = (own.values * own.probability(CENTRAL)[..., 0])[own.alive_at > 1 - TINY].sum()
    deviation = record.pension[0] * later * (member - 1)
    if record.spouse_pension[0] * record.married[0]:
        reversion = basis.reversion(record.lives, _spouse_dates(record, basis))
        alive = basis.survival(record.lives, reversion.alive_at)(CENTRAL)[0, :, 0]
        values = (
            reversion.values[0] * _spouse_alive(record, basis, reversion.times[0]) * (reversion.times[0] > 1 - TINY)
        )
        spouse = outcome(_spouse_alive(record, basis, np.ones(1))[0], draws[1])
        covered = member if reversion.alive_at[0, 0] > 1 - TINY else 1
        change = alive[0] * values.sum() * (covered * spouse - 1) - values @ alive[1:] * (member * spouse - 1)
        deviation += record.spouse_pension[0] * record.married[0] * change
    return np.asarray(deviation)
