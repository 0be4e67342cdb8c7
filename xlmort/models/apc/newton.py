"""Damped Newton-Raphson maximisation of the likelihood, under linear constraints.

The score and the information matrix are row, column and diagonal sums over the (age, year) grid, so no design matrix is
built.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.models.apc.parameters import Effects, FreeParameters
from xlmort.models.common.observations import Observations

_TOLERANCE = 1e-8  # in any fitted log rate
_MOST_STEPS = 200
_SINGULAR = 1e-12  # the share of a parameter's information that the others must leave to it


class NoMaximum(Exception):
    """The likelihood has no maximum that the data determine."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A likelihood to maximise: the observations, the free parameters, their constraints and any penalty."""

    observations: Observations
    free: FreeParameters
    constraints: Callable[[Effects], Floats]  # rows whose product with every step is 0
    penalty: Floats | None = None  # the log-likelihood loses θ' penalty θ / 2
    has_maximum: bool = False  # a maximum is sure to exist, so slow progress is no sign of a ridge

    def score(self, effects: Effects, residual: Floats) -> Floats:
        parts = []
        for kind, term in self.free.slots:
            if kind == "age":
                parts.append(residual @ effects.by_year[term])
            elif kind == "loading":
                parts.append((residual * effects.by_cohort[self.observations.cohort_of]).sum(axis=1))
            elif kind == "year":
                parts.append(effects.by_age[term] @ residual)
            else:
                parts.append(self.observations.by_cohort(residual * effects.cohort_loading[:, None]))
        score = np.concatenate(parts)
        if self.penalty is not None:
            score -= self.penalty @ self.free.values(effects)
        return np.asarray(score * self.free.active)

    def information(self, effects: Effects, variance: Floats, residual: Floats | None = None) -> Floats:
        """The upper triangle of the expected information, or with `residual` of the observed one."""
        slots, cohort_of = list(self.free.slots.items()), self.observations.cohort_of
        rows, columns = np.arange(variance.shape[0]), np.arange(variance.shape[1])
        matrix = np.zeros((len(self.free.active),) * 2)
        slopes = [_slope(effects, slot, self.observations) for slot, _ in slots]
        for i, ((kind, term), here) in enumerate(slots):
            weighted = variance * slopes[i]
            for ((other, other_term), there), slope in zip(slots[i:], slopes[i:], strict=True):
                cells, block = weighted * slope, matrix[here, there]
                paired = (kind, other) == ("loading", "cohort") or (kind, other, term) == ("age", "year", other_term)
                if paired and residual is not None:
                    cells -= residual
                if other in ("age", "loading"):
                    np.fill_diagonal(block, cells.sum(axis=1))
                elif kind == other:
                    np.fill_diagonal(block, cells.sum(axis=0) if kind == "year" else self.observations.by_cohort(cells))
                elif other == "year":
                    block[:] = cells
                else:
                    block[columns if kind == "year" else rows[:, None], cohort_of] = cells
        if self.penalty is not None:
            matrix += self.penalty
        fixed = np.flatnonzero(~self.free.active)
        matrix[fixed], matrix[:, fixed], matrix[fixed, fixed] = 0, 0, 1
        return matrix


def _slope(effects: Effects, slot: tuple[str, int], observations: Observations) -> Floats:
    """The derivative of η with respect to a parameter of this slot, in each cell that it affects."""
    kind, term = slot
    if kind in ("age", "loading"):
        return np.asarray(effects.by_year[term] if kind == "age" else effects.by_cohort[observations.cohort_of])
    return np.asarray((effects.by_age[term] if kind == "year" else effects.cohort_loading)[:, None])


class Solver:
    """Solves information × step = score, subject to the constraints, by one Cholesky factorisation."""

    def __init__(self, information: Floats, constraints: Floats, damping: float = 0) -> None:
        from scipy.linalg import blas, lapack

        self._substitute, self._triangular = lapack.dpotrs, blas.dtrsv
        diagonal = information.diagonal().copy()
        if not (diagonal > 0).all():
            raise NoMaximum
        np.fill_diagonal(information, diagonal * (1 + damping))
        # Adding the constraints' squares changes no allowed step, and makes the matrix positive definite.
        self.rows = constraints / np.sqrt((constraints**2 / diagonal).sum(axis=1, keepdims=True))
        lower = information.T
        if len(self.rows):
            lower = blas.dsyrk(1.0, self.rows.T, 1.0, lower, lower=1, overwrite_c=1)
        self.factor, failed = lapack.dpotrf(lower, lower=1, overwrite_a=1, clean=0)
        if failed or not (self.factor.diagonal() ** 2 > _SINGULAR * diagonal).all():
            raise NoMaximum
        pushes = self._solve(self.rows.T) if len(self.rows) else self.rows.T
        self.correction = pushes @ np.linalg.inv(self.rows @ pushes) if len(self.rows) else pushes

    def _solve(self, right: Floats) -> Floats:
        if right.ndim == 1:  # several times as fast as the routine for many columns
            return np.asarray(
                self._triangular(self.factor, self._triangular(self.factor, right, lower=1), lower=1, trans=1)
            )
        return np.asarray(self._substitute(self.factor, right, lower=1)[0])

    def step(self, score: Floats) -> Floats:
        unconstrained = self._solve(score)
        return np.asarray(unconstrained - self.correction @ (self.rows @ unconstrained))

    def covariance(self) -> Floats:
        return self.step(np.eye(len(self.factor)))

    def deviations(self, normals: Floats) -> Floats:
        """Turn independent standard normals, one row for each parameter, into draws with the estimates' covariance."""
        return self.step(np.tril(self.factor) @ normals)


class _Point(NamedTuple):
    """An iterate of Newton's method. `objective` is the penalised log-likelihood, without its constant."""

    effects: Effects
    eta: Floats
    residual: Floats
    variance: Floats
    objective: float


def least_squares_step(problem: Problem, effects: Effects, guess: Floats) -> tuple[Effects, Solver]:
    """Starting values: fit `guess`, a rough η, by weighted least squares."""
    observations = problem.observations
    variance = observations.link.moments(guess, observations.at_risk * observations.weights)[1]
    solver = Solver(problem.information(effects, variance), problem.constraints(effects))
    gap = guess - observations.offset - effects.predictor(observations.cohort_of)
    return problem.free.moved(effects, solver.step(problem.score(effects, variance * gap))), solver


def maximise(
    problem: Problem,
    start: Effects,
    solver: Solver | None = None,
    has_diverged: Callable[[Effects], bool] | None = None,
) -> Effects:
    """The effects that maximise the likelihood. `solver` may be one from nearby; `has_diverged` says when to stop."""
    observations, free = problem.observations, problem.free
    died, at_risk = observations.died * observations.weights, observations.at_risk * observations.weights

    def evaluate(effects: Effects) -> _Point:
        eta = (effects.predictor(observations.cohort_of) + observations.offset) * observations.used
        mean, variance, cumulant = observations.link.moments(eta, at_risk)
        objective = float(np.vdot(died, eta)) - cumulant
        if problem.penalty is not None:
            values = free.values(effects)
            objective -= float(values @ problem.penalty @ values) / 2
        return _Point(effects, eta, died - mean, variance, objective)

    def advance(point: _Point, solver: Solver) -> _Point:
        return evaluate(free.moved(point.effects, solver.step(problem.score(point.effects, point.residual))))

    with np.errstate(over="ignore", invalid="ignore"):
        point, damping, last_change = evaluate(start), 0.0, np.inf
        rounding = 1e-13 * (abs(point.objective) + float(died.sum()))
        if problem.penalty is not None:  # its terms are huge, and nearly cancel
            sizes = np.abs(free.values(start))
            rounding += 1e-15 * float(sizes @ np.abs(problem.penalty) @ sizes)
        for step in range(2 * _MOST_STEPS if problem.has_maximum else _MOST_STEPS):
            fresh = solver is None
            solver = solver or _solver_at(problem, point, damping, is_slow=step >= _MOST_STEPS)
            trial = advance(point, solver)
            # A step along a curved valley leaves its floor; further steps with the same matrix drop back to it.
            for _ in range(2 if fresh and free.is_bilinear else 0):
                if np.isfinite(trial.objective) and trial.objective < point.objective - rounding:
                    trial = advance(trial, solver)
            if not trial.objective >= point.objective - rounding:
                solver, damping = None, max(10 * damping, 1e-7) if fresh else damping
                continue
            change, point = float(np.abs(trial.eta - point.eta).max()), trial
            if has_diverged and has_diverged(point.effects):
                break
            if change < _TOLERANCE and not damping:
                return point.effects
            # The factorisation is the costly part, so it is kept for as long as the steps shrink fast.
            if damping or change > min(0.2 * last_change, 0.3):
                solver = None
            damping, last_change = damping / 30 if damping > 1e-10 else 0.0, change
    raise NoMaximum


def _solver_at(problem: Problem, point: _Point, damping: float, is_slow: bool) -> Solver:
    constraints = problem.constraints(point.effects)
    if problem.free.is_bilinear:
        # With weak factors, steps on the expected information can oscillate. Averaging it with the observed
        # information stops that.
        residuals = [point.residual, point.residual / 2] if is_slow else [point.residual]
        for residual in residuals:
            try:
                return Solver(problem.information(point.effects, point.variance, residual), constraints, damping)
            except NoMaximum:
                pass  # far from the maximum only the expected information is sure to lead uphill
    return Solver(problem.information(point.effects, point.variance), constraints, damping)


def solver_for(problem: Problem, effects: Effects) -> Solver:
    """A solver with the expected information at these effects."""
    observations = problem.observations
    eta = (effects.predictor(observations.cohort_of) + observations.offset) * observations.used
    variance = observations.link.moments(eta, observations.at_risk * observations.weights)[1]
    return Solver(problem.information(effects, variance), problem.constraints(effects))
