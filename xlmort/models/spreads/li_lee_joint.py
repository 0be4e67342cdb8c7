"""The Li-Lee model estimated jointly, by one Poisson likelihood over all the populations of a pool.

    ln μᵢ(x,t) = aᵢ(x) + B(x) K(t) + bᵢ(x) kᵢ(t)

The populations share only B K, the term at position COMMON. So a Newton step first eliminates each population's own
parameters, and then solves a small system (the Schur complement) for the common ones.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, error_prefix
from xlmort.models.apc.fit import reported_effects
from xlmort.models.apc.newton import NoMaximum, Problem, Solver
from xlmort.models.apc.parameters import Effects, FreeParameters
from xlmort.models.apc.results import APCFit
from xlmort.models.common.observations import Observations, require_deaths
from xlmort.models.common.specification import Model
from xlmort.models.spreads.offset import cut_to_reference, with_reference_offset
from xlmort.models.spreads.svd_spread import fit_by_likelihood, with_half_deaths
from xlmort.populations.population import Population

COMMON = 1

_TOLERANCE = 1e-8  # in any fitted log rate
_MOST_STEPS = 300
_ON_A_RIDGE = 10  # times its first size: the common term and the own factors are then growing to cancel each other

JointTrend = Literal["checked", "free", "pool"]

_SAME_TREND = 0.002  # the root mean square over ages of a difference in yearly improvement; about 1% of an annuity
_SAME_VOLATILITY = 1.5


class JointFit(NamedTuple):
    """The common trend as a Lee-Carter fit, and each population's spread from it."""

    trend: APCFit
    members: list[tuple[Population, Effects]]  # each as a spread from that trend
    gain: float  # in the log-likelihood of all populations, over two stages
    warnings: list[str]

    def start_for(self, data: Population) -> Effects | None:
        return next((own for member, own in self.members if member.has_counts_of(data)), None)


@lru_cache(maxsize=4)  # each population of a pool asks for the same fit
def fit_jointly(reference: APCFit, factors: int, trend: JointTrend) -> JointFit:
    """Maximise the joint likelihood of the reference's pool, starting from the two-stage fit."""
    warnings: list[str] = []
    parts = _members(reference, warnings)
    populations, starts = zip(*(_two_stage(part, reference, factors, warnings) for part in parts), strict=True)
    effects, gain = _checked_maximum(populations, starts, reference, trend, warnings)
    common = _as_fit(effects[0], reference)
    spreads = [
        replace(
            each,
            by_age=np.vstack([each.by_age[0] - common.effects.by_age[0], each.by_age[COMMON + 1 :]]),
            by_year=np.delete(each.by_year, COMMON, axis=0),
        )
        for each in effects
    ]
    return JointFit(common, list(zip(parts, spreads, strict=True)), gain, warnings)


def _members(reference: APCFit, warnings: list[str]) -> list[Population]:
    pooled = reference.data.pooled
    if len(pooled) < 2:
        raise MortError("option joint: the reference must be fitted to a MORT_POOL of two or more populations.")
    parts = []
    for member in pooled:
        with error_prefix(f"option joint: {member.name or 'a population'} of the pool"):
            parts.append(cut_to_reference(member, reference))
    if not np.allclose(sum(part.exposed for part in parts), reference.data.exposed, equal_nan=True):
        warnings.append(
            "The joint likelihood counts each population's own deaths, and ignores the pool's weights and method."
        )
    return parts


def _two_stage(part: Population, reference: APCFit, factors: int, warnings: list[str]) -> tuple[Observations, Effects]:
    """A population's observations, and its starting values: the pool's Lee-Carter plus the spread fitted to it."""
    observations = with_reference_offset(part, reference, None, warnings)
    with error_prefix(f"option joint: {part.name or 'a population'} of the pool"):
        require_deaths(observations, by_age=True)
        if (observations.year_weights != reference.observations.year_weights).any():
            raise MortError("has years without data. Give those years weight 0 in the reference, or change the pool.")
    half_death_warnings: list[str] = []
    own, pool = (
        fit_by_likelihood(Model("", ["free"] * factors), observations, half_death_warnings).effects,
        reference.effects,
    )
    if half_death_warnings:
        warnings.append(f"In the joint fit, half a death was added to each cell of {part.name or 'a population'}.")
        observations = with_half_deaths(observations, observations.offset + own.by_age[0][:, None])
    by_age = np.vstack([own.by_age[0] + pool.by_age[0], pool.by_age[1], own.by_age[1:]])
    by_year = np.vstack([np.nan_to_num(pool.by_year), own.by_year[1:]])
    return replace(observations, offset=reference.observations.offset), replace(own, by_age=by_age, by_year=by_year)


def _checked_maximum(
    populations: Sequence[Observations], starts: Sequence[Effects], pool: APCFit, trend: JointTrend, warnings: list[str]
) -> tuple[list[Effects], float]:
    """The joint maximum, provided that its common term resembles the pool's trend.

    Nothing in the likelihood makes the common term carry the trend, yet only that term is projected to continue. If it
    differs from the pool's, its loading and drift are held at the pool's; failing that, the two-stage fit is returned.
    """

    def attempt(hold_trend: bool) -> tuple[tuple[list[Effects], float] | None, str]:
        try:
            found = maximise_jointly(populations, starts, hold_trend)
        except NoMaximum:
            return None, "has no maximum"
        return found, _trend_discrepancy(found[0][0], pool)

    found, discrepancy = attempt(hold_trend=trend == "pool")
    if trend == "checked" and discrepancy:
        warnings.append(
            f"The joint fit {discrepancy}, so its common loading and drift are held at the pool's. "
            "Add trend=pool to confirm, or trend=free to leave them free."
        )
        found, discrepancy = attempt(hold_trend=True)
        if discrepancy:
            warnings.append(
                f"With its loading and drift held, the joint fit still {discrepancy}. "
                "The pool's common index is used too, which gives the two-stage fit."
            )
            return list(starts), 0.0
    if found is None:
        raise MortError(
            f"option trend: the joint likelihood has no maximum with trend={trend}. "
            "Remove the option trend, or remove both trend and joint to fit in two stages."
        )
    if discrepancy:
        warnings.append(
            f"The joint fit {discrepancy}, which its projection will follow. "
            "Remove the option trend to fall back on the pool's."
        )
    return found


def _trend_discrepancy(joint: Effects, pool: APCFit) -> str:
    """Words for how the common term differs from the pool's in trend or volatility; empty if it does not."""
    years = np.flatnonzero(pool.observations.year_weights)

    def steps(effects: Effects) -> Floats:
        return np.outer(effects.by_age[COMMON], np.diff(effects.by_year[COMMON, years]))

    own, pooled = steps(joint), steps(pool.effects)
    if (gap := np.sqrt(np.mean(((own - pooled).sum(axis=1) / np.ptp(years)) ** 2))) > _SAME_TREND:
        return f"has a common trend that is {gap:.2%} a year from the pool's"
    if (ratio := np.sqrt(own.var(axis=1).sum() / pooled.var(axis=1).sum())) > _SAME_VOLATILITY:
        return f"has a common index that is {ratio:.1f} times as volatile as the pool's"
    return ""


def _as_fit(joint: Effects, reference: APCFit) -> APCFit:
    """The common term as a Lee-Carter fit, at the level that gives the pool's deaths at each age."""
    observations = reference.observations
    by_age, by_year = joint.by_age[: COMMON + 1].copy(), joint.by_year[: COMMON + 1]
    expected = observations.at_risk * observations.weights * np.exp(by_age.T @ by_year + observations.offset)
    by_age[0] += np.log((observations.died * observations.weights).sum(axis=1) / expected.sum(axis=1))
    effects = reference.normalise(replace(joint, by_age=by_age, by_year=by_year))
    found = replace(reference.estimate, effects=effects, refit=_no_refit)
    return replace(reference, method="joint likelihood", estimate=found, effects=reported_effects(found, effects))


def _no_refit(_: Observations) -> NoReturn:
    raise MortError("option uncertainty: a joint fit is too slow to bootstrap. Use uncertainty=parameter.")


class _PoolMember:
    """One population's likelihood, with the positions of its own and of the common parameters."""

    def __init__(self, observations: Observations, terms: int) -> None:
        self.observations = observations
        self.free = FreeParameters(
            tuple(range(terms)),
            tuple(range(1, terms)),
            False,
            len(observations.died),
            observations.year_weights > 0,
            np.zeros(len(observations.cohorts), bool),
        )
        self.problem = Problem(observations, self.free, lambda _: np.empty(0))
        shared = np.zeros(len(self.free.active), bool)
        shared[self.free.slots["age", COMMON]] = shared[self.free.slots["year", COMMON]] = True
        self.common, self.own = np.flatnonzero(shared), np.flatnonzero(~shared)

    def constraints(self, effects: Effects, terms: Sequence[int], columns: Ints) -> Floats:
        """Each term's index stays centred, and its loading keeps its length."""
        rows = np.zeros((2 * len(terms), len(self.free.active)))
        for i, term in enumerate(terms):
            rows[2 * i, self.free.slots["age", term]] = effects.by_age[term]
            rows[2 * i + 1, self.free.slots["year", term]] = self.observations.year_weights
        return rows[:, columns]

    def fixed_trend_constraints(self) -> Floats:
        """Constraints that fix the common loading, the index's mean, and its change from first year to last."""
        ages, (first, last) = self.free.ages, np.flatnonzero(self.free.years)[[0, -1]]
        rows = np.eye(ages + 2, len(self.common))
        rows[ages:] = 0
        rows[ages, ages:], rows[ages + 1, [ages + first, ages + last]] = self.observations.year_weights, (-1, 1)
        return rows


class _State(NamedTuple):
    """One population's iterate. `objective` is its log-likelihood, without the constant."""

    effects: Effects
    eta: Floats
    mean: Floats
    objective: float


def _state(member: _PoolMember, effects: Effects) -> _State:
    observations = member.observations
    eta = (effects.predictor(observations.cohort_of) + observations.offset) * observations.used
    mean, _, total = observations.link.moments(eta, observations.at_risk * observations.weights)
    return _State(effects, eta, mean, float(np.vdot(observations.died * observations.weights, eta)) - total)


def maximise_jointly(
    populations: Sequence[Observations], starts: Sequence[Effects], hold_trend: bool
) -> tuple[list[Effects], float]:
    """Each population's effects, and the log-likelihood gained. `hold_trend` keeps the common loading and drift."""
    members = [
        _PoolMember(observations, len(start.by_age)) for observations, start in zip(populations, starts, strict=True)
    ]
    states, damping = list(map(_state, members, starts)), 1e-4
    at_first = sum(state.objective for state in states)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_STEPS):
            objective = sum(state.objective for state in states)
            try:
                trial = list(map(_state, members, _newton_step(members, states, damping, hold_trend)))
            except NoMaximum:
                trial = []
            if not (trial and sum(state.objective for state in trial) >= objective - 1e-13 * abs(objective)):
                damping = max(5 * damping, 1e-8)
                continue
            change = max(np.abs(new.eta - old.eta).max() for new, old in zip(trial, states, strict=True))
            if change < _TOLERANCE and not damping:
                return [state.effects for state in trial], objective - at_first
            if _size(trial[0].effects) > _ON_A_RIDGE * _size(starts[0]):
                break
            states, damping = trial, damping / 4 if damping > 1e-9 else 0.0
    raise NoMaximum


def _size(effects: Effects) -> float:
    return float(np.linalg.norm(effects.by_age[COMMON]) * np.linalg.norm(effects.by_year[COMMON]))


def _newton_step(members: list[_PoolMember], states: list[_State], damping: float, hold_trend: bool) -> list[Effects]:
    size = len(members[0].common)
    information, score, eliminated = np.zeros((size, size)), np.zeros(size), []
    for member, state in zip(members, states, strict=True):
        residual = member.observations.died * member.observations.weights - state.mean
        upper = member.problem.information(state.effects, state.mean, residual)
        full, slopes = np.triu(upper) + np.triu(upper, 1).T, member.problem.score(state.effects, residual)
        own, common = member.own, member.common
        constraints = member.constraints(state.effects, member.free.year_terms[1:], own)
        coupling = full[np.ix_(own, common)]
        solved = Solver(full[np.ix_(own, own)], constraints, damping).step(np.column_stack([slopes[own], coupling]))
        information += full[np.ix_(common, common)] + damping * np.diag(full[common, common])
        information -= coupling.T @ solved[:, 1:]
        score += slopes[common] - coupling.T @ solved[:, 0]
        eliminated.append(solved)
    first = members[0]
    kept = (
        first.fixed_trend_constraints() if hold_trend else first.constraints(states[0].effects, [COMMON], first.common)
    )
    # Along what is held the likelihood may curve upwards, so only the allowed directions are factorised.
    allowed = np.linalg.svd(kept)[2][len(kept) :]
    shared = Solver(allowed @ information @ allowed.T, allowed[:0] @ allowed.T).step(allowed @ score) @ allowed
    moved = []
    for member, state, solved in zip(members, states, eliminated, strict=True):
        step = np.zeros(len(member.free.active))
        step[member.common], step[member.own] = shared, solved[:, 0] - solved[:, 1:] @ shared
        moved.append(member.free.moved(state.effects, step))
    return moved
