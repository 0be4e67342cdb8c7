"""Estimating the GAM by penalised Newton steps.

At each step the smoothing penalties are chosen anew by restricted maximum likelihood (REML), on the quadratic
approximation to the log-likelihood. For a negative binomial, the coefficients and θ are estimated in turn.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, count
from xlmort.core.progress import steps
from xlmort.experience.gam.design import Sample
from xlmort.experience.gam.likelihood import (
    ScoreAndInformation,
    effects_of,
    log_factors,
    score_and_information,
    spans_of,
)
from xlmort.experience.gam.terms import Term

_LOG_PENALTY_RANGE = 18.0  # either side of its start; beyond this a penalty is in effect 0 or infinite
_LONGEST_STEP = 3.0

Family = Literal["poisson", "negbin"]

_MOST_STEPS = 60
_USUAL_STEPS = 8
_MOST_REML_STEPS = 25  # then the penalties are fixed, or they could alternate between two choices for ever
_TOLERANCE = 1e-5  # in ln η; the step that is then still taken leaves an error near its square
_MOST_OVERDISPERSION = 1e4
_SLOWEST_RATE = 0.97  # rate of convergence from which it is still safe to extrapolate


@dataclass(frozen=True, eq=False)
class GAMEstimate:
    """The coefficients of ln η, with their covariance, the smoothing penalties and any overdispersion."""

    coefficients: Floats  # the intercept, and then each term's
    covariance: Floats  # Bayesian, so it allows for the smoothing's bias
    edf: Floats  # each coefficient's effective degrees of freedom
    log_penalties: Floats
    overdispersion: float  # 1/θ
    loglik: float  # without its constant


def intercept_only_start(sample: Sample, bases: Sequence[Floats]) -> Floats:
    """Coefficients that give everyone the single factor actual / expected."""
    start = np.zeros(1 + sum(basis.shape[1] for basis in bases))
    start[0] = math.log(sample.died.sum() / sample.expected.sum())
    return start


def estimate(
    sample: Sample, terms: Sequence[Term], family: Family, start: GAMEstimate | ScoreAndInformation
) -> GAMEstimate:
    """Maximise the penalised likelihood, from an earlier estimate or from the intercept-only start."""
    try:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            found = _maximise_penalised(
                sample, terms, start, start.overdispersion if isinstance(start, GAMEstimate) else 0
            )
            iterates = []
            for _ in range(_MOST_STEPS):
                best = _overdispersion(sample, terms, found) if family == "negbin" else 0
                if math.isclose(best, found.overdispersion, rel_tol=1e-5):
                    return found
                iterates.append((found.overdispersion, best))
                found = _maximise_penalised(sample, terms, found, _extrapolate_overdispersion(iterates))
    except np.linalg.LinAlgError:
        pass
    raise MortError(
        f"terms: the fit does not converge on {count(int(sample.died.sum()), 'death')}: some combination of values "
        "has none, or too few. Use fewer terms, or group the rare levels."
    )


def _maximise_penalised(
    sample: Sample, terms: Sequence[Term], start: GAMEstimate | ScoreAndInformation, overdispersion: float
) -> GAMEstimate:
    bases = [term.basis for term in terms]
    spans = spans_of(bases)
    penalised_spans = [
        slice(span.stop - t.penalised, span.stop) for t, span in zip(terms, spans, strict=True) if t.penalised
    ]
    if isinstance(start, GAMEstimate):
        coefficients, log_penalties = start.coefficients, start.log_penalties
        current = score_and_information(sample, bases, coefficients, overdispersion)
    else:
        coefficients, log_penalties, current = (
            intercept_only_start(sample, bases),
            starting_log_penalties(start.information, penalised_spans),
            start,
        )
    progress, change = steps("Fitting the experience", _USUAL_STEPS), math.inf
    for taken in range(_MOST_STEPS):
        next(progress, None)
        if penalised_spans and taken < _MOST_REML_STEPS and change > 100 * _TOLERANCE:
            target = current.information @ coefficients + current.score
            log_penalties = reml_log_penalties(current.information, target, penalised_spans, log_penalties)
        diagonal = penalty_diagonal(len(coefficients), penalised_spans, log_penalties)
        covariance = penalised_inverse(current.information, diagonal)[0]
        step = covariance @ (current.score - diagonal * coefficients)
        change = _change(step, terms, current.information)
        if change < _TOLERANCE:
            edf = 1 - covariance.diagonal() * diagonal
            loglik = current.loglik + float(current.score @ step)
            return GAMEstimate(coefficients + step, covariance, edf, log_penalties, overdispersion, loglik)
        floor = current.loglik - diagonal @ coefficients**2 / 2 - 1e-10 * abs(current.loglik)
        for _ in range(30):
            current = score_and_information(sample, bases, coefficients + step, overdispersion)
            if current.loglik - diagonal @ (coefficients + step) ** 2 / 2 >= floor:
                break
            step /= 2
        else:
            break
        coefficients = coefficients + step
    raise np.linalg.LinAlgError


def _change(step: Floats, terms: Sequence[Term], information: Floats) -> float:
    """How far a step moves ln η. A factor that drifts towards 0 keeps moving, though the likelihood does not."""
    effects = effects_of([term.basis for term in terms], step)
    within = sum(np.ptp(effect[term.expected > 0]) for term, effect in zip(terms, effects, strict=True))
    return float(within + abs(information[0] @ step) / information[0, 0])


def _overdispersion(sample: Sample, terms: Sequence[Term], found: GAMEstimate) -> float:
    """The maximum-likelihood 1/θ given these means; 0 if the deaths vary no more than a Poisson's."""
    from scipy.optimize import brentq

    effects = effects_of([term.basis for term in terms], found.coefficients)
    means = sample.expected * np.exp(log_factors(sample.bins, len(sample.died), found.coefficients[0], effects))
    of_dead = means[sample.died]

    def score(log_size: float) -> float:
        size = math.exp(log_size)
        scaled = size * means
        return float(
            (np.log1p(scaled) - scaled / (1 + scaled)).sum() / size**2 - (of_dead / (1 + size * of_dead)).sum()
        )

    least, most = math.log(1 / _MOST_OVERDISPERSION), math.log(_MOST_OVERDISPERSION)
    if score(least) <= 0:
        return 0.0
    if score(most) > 0:
        raise MortError("option family: the negative binomial's θ runs to 0. Check the dates of death, or remove it.")
    return math.exp(brentq(score, least, most, xtol=1e-7))


def _extrapolate_overdispersion(iterates: Sequence[tuple[float, float]]) -> float:
    """Extrapolate the iterates, each a 1/θ and its successor, to their limit. Alone they converge slowly."""
    (before, then), (now, best) = iterates[-2 if len(iterates) > 1 else -1], iterates[-1]
    rate = (best - then) / (now - before) if now != before else 0
    return max(now + (best - now) / (1 - rate), 0) if best and 0 < rate < _SLOWEST_RATE else best


def penalty_diagonal(size: int, penalised_spans: Sequence[slice], log_penalties: Floats) -> Floats:
    """The penalty on each coefficient."""
    diagonal = np.zeros(size)
    for span, log_penalty in zip(penalised_spans, log_penalties, strict=True):
        diagonal[span] = np.exp(log_penalty)
    return diagonal


def penalised_inverse(information: Floats, diagonal: Floats) -> tuple[Floats, float]:
    """The inverse of the penalised information, and the logarithm of its determinant."""
    matrix = information + np.diag(diagonal)
    scales = np.sqrt(matrix.diagonal())
    root = np.linalg.cholesky(matrix / scales / scales[:, None])
    half = np.linalg.inv(root) / scales
    return half.T @ half, float(2 * np.log(root.diagonal() * scales).sum())


def starting_log_penalties(information: Floats, penalised_spans: Sequence[slice]) -> Floats:
    """Log penalties that leave each smooth about half its freedom."""
    return np.array([np.log(np.median(information.diagonal()[span])) for span in penalised_spans])


def reml_log_penalties(information: Floats, target: Floats, penalised_spans: Sequence[slice], start: Floats) -> Floats:
    """Minimise the REML criterion by Newton's method.

    `target` is the right-hand side of the normal equations: (information + penalties) × coefficients = target.
    """
    ranks, centre = (
        np.array([span.stop - span.start for span in penalised_spans]),
        starting_log_penalties(information, penalised_spans),
    )

    def criterion(at: Floats) -> tuple[float, Floats]:
        inverse, log_determinant = penalised_inverse(information, penalty_diagonal(len(target), penalised_spans, at))
        return float(log_determinant - ranks @ at - target @ inverse @ target), inverse

    at = start
    value, inverse = criterion(at)
    for _ in range(100):
        slope, curvature = _derivatives(inverse, inverse @ target, penalised_spans, np.exp(at))
        slope -= ranks
        moving = (np.abs(slope) > 1e-5) & ((np.abs(at - centre) < _LOG_PENALTY_RANGE) | (slope * (at - centre) > 0))
        if not moving.any():
            break
        sizes, directions = np.linalg.eigh(curvature[np.ix_(moving, moving)])
        step = np.zeros(len(at))
        step[moving] = -directions @ (slope[moving] @ directions / np.maximum(np.abs(sizes), 1e-7))
        step *= min(1, _LONGEST_STEP / np.abs(step).max())
        while (tried := criterion(at + step))[0] >= value:
            if np.abs(step := step / 2).max() < 1e-4:
                return at
        at, (value, inverse) = at + step, tried
    return at


def _derivatives(
    inverse: Floats, coefficients: Floats, penalised_spans: Sequence[slice], sizes: Floats
) -> tuple[Floats, Floats]:
    slope = sizes * np.array(
        [coefficients[span] @ coefficients[span] + inverse[span, span].trace() for span in penalised_spans]
    )
    shared = [
        [
            2 * coefficients[one] @ inverse[one, other] @ coefficients[other] + (inverse[one, other] ** 2).sum()
            for other in penalised_spans
        ]
        for one in penalised_spans
    ]
    return slope, np.diag(slope) - np.outer(sizes, sizes) * shared
