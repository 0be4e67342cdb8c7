"""Li and Lee's model by one likelihood over several populations.

Each population has a level and perhaps a factor of its own, and all share the term at position 1. The populations meet
only in that term, so a Newton step solves each one's own block, and then a small system for the common one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.models.apc.newton import NoMaximum, Problem, Solver
from xlmort.models.apc.parameters import Effects, Freedom
from xlmort.models.common.observations import Observations

COMMON = 1

_TOLERANCE = 1e-8  # in any fitted log rate
_MOST_STEPS = 300
_ON_A_RIDGE = 10  # times its first size: the common term and the own factors are then growing to cancel each other


class _Member:
    def __init__(self, observations: Observations, terms: int) -> None:
        self.observations = observations
        self.free = Freedom(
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

    def trend_held(self) -> Floats:
        """On the common term: the loading, the index's mean, and its change from the first year to the last."""
        ages, (first, last) = self.free.ages, np.flatnonzero(self.free.years)[[0, -1]]
        rows = np.eye(ages + 2, len(self.common))
        rows[ages:] = 0
        rows[ages, ages:], rows[ages + 1, [ages + first, ages + last]] = self.observations.year_weights, (-1, 1)
        return rows


class _State(NamedTuple):
    effects: Effects
    eta: Floats
    mean: Floats
    objective: float


def _state(member: _Member, effects: Effects) -> _State:
    observations = member.observations
    eta = (effects.predictor(observations.cohort_of) + observations.offset) * observations.used
    mean, _, total = observations.link.moments(eta, observations.at_risk * observations.weights)
    return _State(effects, eta, mean, float(np.vdot(observations.died * observations.weights, eta)) - total)


def maximise_jointly(
    populations: Sequence[Observations], starts: Sequence[Effects], hold_trend: bool
) -> tuple[list[Effects], float]:
    """Each population's effects, and the log-likelihood gained. `hold_trend` keeps the common loading and drift."""
    members = [
        _Member(observations, len(start.by_age)) for observations, start in zip(populations, starts, strict=True)
    ]
    states, damping = list(map(_state, members, starts)), 1e-4
    at_first = sum(state.objective for state in states)
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_MOST_STEPS):
            objective = sum(state.objective for state in states)
            try:
                trial = list(map(_state, members, _stepped(members, states, damping, hold_trend)))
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


def _stepped(members: list[_Member], states: list[_State], damping: float, hold_trend: bool) -> list[Effects]:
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
    kept = first.trend_held() if hold_trend else first.constraints(states[0].effects, [COMMON], first.common)
    # Along what is held the likelihood may curve upwards, so only the allowed directions are factorised.
    allowed = np.linalg.svd(kept)[2][len(kept) :]
    shared = Solver(allowed @ information @ allowed.T, allowed[:0] @ allowed.T).step(allowed @ score) @ allowed
    moved = []
    for member, state, solved in zip(members, states, eliminated, strict=True):
        step = np.zeros(len(member.free.active))
        step[member.common], step[member.own] = shared, solved[:, 0] - solved[:, 1:] @ shared
        moved.append(member.free.moved(state.effects, step))
    return moved
