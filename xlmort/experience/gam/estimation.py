"""Estimating the GAM by penalised Newton steps.

At each step the smoothing penalties are chosen anew, on the quadratic approximation to the log-likelihood. For a
negative binomial, the coefficients and θ are estimated in turn.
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
)
from xlmort.experience.gam.smoothness import (
    penalised_inverse,
    penalty_diagonal,
    reml_log_penalties,
    smoothness_covariance,
    starting_log_penalties,
)
from xlmort.experience.gam.terms import Term, penalised_spans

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
    covariance: Floats  # of their errors, allowing for any weights, smoothing and limited credibility
    edf: Floats  # each coefficient's effective degrees of freedom
    parameters: float  # as AIC counts them: the sum of `edf` by lives, and Takeuchi's trace by amounts
    log_penalties: Floats
    overdispersion: float  # 1/θ
    loglik: float  # without its constant


def intercept_only_start(sample: Sample, bases: Sequence[Floats]) -> Floats:
    """Coefficients that give everyone the single factor actual / expected."""
    start = np.zeros(1 + sum(basis.shape[1] for basis in bases))
    start[0] = math.log(sample.weighted(sample.died).sum() / sample.weighted(sample.expected).sum())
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
        f"terms: the fit does not converge on {count(int(sample.died.sum()), 'death')}. Some combination of values "
        "has too few deaths. Use fewer terms, or group the rare levels."
    )


def _maximise_penalised(
    sample: Sample, terms: Sequence[Term], start: GAMEstimate | ScoreAndInformation, overdispersion: float
) -> GAMEstimate:
    bases, spans = [term.basis for term in terms], penalised_spans(terms)
    if isinstance(start, GAMEstimate):
        coefficients, log_penalties = start.coefficients, start.log_penalties
        current = score_and_information(sample, bases, coefficients, overdispersion)
    else:
        coefficients, log_penalties, current = (
            intercept_only_start(sample, bases),
            starting_log_penalties(start.information, spans),
            start,
        )
    progress, change = steps("Fitting the experience", _USUAL_STEPS), math.inf
    for taken in range(_MOST_STEPS):
        next(progress, None)
        if spans and taken < _MOST_REML_STEPS and change > 100 * _TOLERANCE:
            log_penalties = reml_log_penalties(*_normal_equations(current, coefficients), spans, log_penalties)
        diagonal = penalty_diagonal(len(coefficients), spans, log_penalties)
        inverse = penalised_inverse(current.information, diagonal)[0]
        step = inverse @ (current.score - diagonal * coefficients)
        change = _change(step, terms, current.information)
        if change < _TOLERANCE:
            edf = 1 - inverse.diagonal() * diagonal
            # The sandwich is inverse × (score variance + penalties) × inverse. By lives, it is just the inverse.
            excess = inverse @ (current.score_variance - current.information)
            covariance = inverse + excess @ inverse
            if spans:
                covariance += smoothness_covariance(*_normal_equations(current, coefficients), spans, log_penalties)
            return GAMEstimate(
                coefficients=coefficients + step,
                covariance=(covariance + covariance.T) / 2,
                edf=edf,
                parameters=float(edf.sum() + excess.trace()),
                log_penalties=log_penalties,
                overdispersion=overdispersion,
                loglik=current.loglik + float(current.score @ step),
            )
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


def _normal_equations(current: ScoreAndInformation, coefficients: Floats) -> tuple[Floats, Floats]:
    """The information and the target from which the smoothness is judged.

    A weighted likelihood with the information H and the score variance J is as precise as a true likelihood with the
    information H J⁻¹ H. Judged by H, the chance deaths of a few large pensions would be taken for bends in a curve.
    """
    information, target = current.information, current.information @ coefficients + current.score
    if current.score_variance is information:
        return information, target
    scales = np.sqrt(np.maximum(current.score_variance.diagonal(), 1e-300))
    sizes, directions = np.linalg.eigh(current.score_variance / scales / scales[:, None])
    kept = sizes > 1e-13 * sizes[-1]
    root = directions[:, kept] / np.sqrt(sizes[kept]) / scales[:, None]
    half = information @ root
    return half @ half.T, half @ (target @ root)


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
        raise MortError(
            "option family: the negative binomial's θ tends to 0. Check the dates of death, or remove the option."
        )
    return math.exp(brentq(score, least, most, xtol=1e-7))


def _extrapolate_overdispersion(iterates: Sequence[tuple[float, float]]) -> float:
    """Extrapolate the iterates, each a 1/θ and its successor, to their limit. Alone they converge slowly."""
    (before, then), (now, best) = iterates[-2 if len(iterates) > 1 else -1], iterates[-1]
    rate = (best - then) / (now - before) if now != before else 0
    return max(now + (best - now) / (1 - rate), 0) if best and 0 < rate < _SLOWEST_RATE else best
