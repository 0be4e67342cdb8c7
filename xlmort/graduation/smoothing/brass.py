"""Brass's relational model: logit q = α + β logit qᵣ, where qᵣ is the reference's (M5 of Tomas and Planchet)."""

from typing import Literal, NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.graduation.smoothing.data import GraduationData, GraduationEstimate
from xlmort.models.apc.newton import NoMaximum

Criterion = Literal["distance", "likelihood"]

_LARGEST_BIAS = 0.05  # in total deaths
_REFUSED_BIAS = 0.5


class BrassRelation(NamedTuple):
    """The estimates of α and β, their covariance, and the criterion that they were fitted by."""

    coefficients: Floats  # α and β
    covariance: Floats
    criterion: Criterion


def _design(data: GraduationData) -> Floats:
    logits = np.log(np.expm1(np.exp(data.reference)))
    return np.column_stack([np.ones(len(logits)), logits])


def _forces(design: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """The forces, and the slopes of their logarithms in the coefficients."""
    logits = design @ coefficients
    forces = np.logaddexp(0, logits)
    return forces, design * (np.exp(logits - forces) / forces)[:, None]


def brass_estimate(data: GraduationData, relation: BrassRelation) -> GraduationEstimate:
    forces, slopes = _forces(_design(data), relation.coefficients)
    variance = (slopes @ relation.covariance * slopes).sum(axis=1)
    return GraduationEstimate(np.log(forces), 2, variance, np.zeros(len(forces), bool), variance)


def fit_brass(data: GraduationData, criterion: Criterion | None, warnings: list[str]) -> BrassRelation:
    """Fit α and β by least absolute distance, or by Poisson likelihood.

    The least distance follows each cell's median, which in thin data lies far below its mean. So unless a `criterion`
    is given, the likelihood is used whenever the distance would miss the total deaths by over 5%.
    """
    design, died, exposed = _design(data)[data.used], data.died, np.exp(data.log_exposed)
    if np.ptp(design[died > 0, 1]) < 1e-6:
        raise MortError(
            "reference: has the same rate wherever there are deaths, so brass cannot estimate a slope. "
            "Use the method offset."
        )
    by_likelihood = _by_likelihood(design, died, exposed)
    if criterion == "likelihood":
        return by_likelihood
    by_distance = _least_distance(design, died, exposed, by_likelihood)
    bias = exposed @ np.logaddexp(0, design @ by_distance) / died.sum() - 1
    missed = f"would miss the total deaths by {bias:+.0%}"
    if criterion is None and abs(bias) > _LARGEST_BIAS:
        warnings.append(f"The least absolute distance {missed}, so brass is fitted by likelihood.")
        return by_likelihood
    if abs(bias) > _REFUSED_BIAS:
        raise MortError(
            f"option criterion: the least absolute distance {missed}, because the data are thin. "
            "Use criterion=likelihood."
        )
    if abs(bias) > _LARGEST_BIAS:
        warnings.append(
            f"The least absolute distance misses the total deaths by {bias:+.0%}. Use criterion=likelihood."
        )
    forces, slopes = _forces(design, by_distance)
    means = exposed * forces
    bread = np.linalg.inv(slopes.T * means**1.5 @ slopes)  # of a median regression with nearly normal errors
    return BrassRelation(by_distance, np.pi / 2 * bread @ (slopes.T * means**2 @ slopes) @ bread, "distance")


def _by_likelihood(design: Floats, died: Floats, exposed: Floats) -> BrassRelation:
    coefficients = np.array([np.log(died.sum() / (exposed @ np.logaddexp(0, design[:, 1]))), 1])
    for _ in range(200):
        forces, slopes = _forces(design, coefficients)
        covariance = np.linalg.inv(slopes.T * (exposed * forces) @ slopes)
        step = covariance @ slopes.T @ (died - exposed * forces)
        if (change := np.abs(design @ step).max()) < 1e-10:
            return BrassRelation(coefficients, covariance, "likelihood")
        coefficients = coefficients + step / max(change, 1)
    raise NoMaximum


def _least_distance(design: Floats, died: Floats, exposed: Floats, start: BrassRelation) -> Floats:
    """Minimise Σ exposure × |crude - fitted force|. The search is scaled by the likelihood's standard errors."""
    from scipy.optimize import minimize

    root = np.linalg.cholesky(start.covariance)

    def distance(errors: Floats) -> float:
        forces = np.logaddexp(0, design @ (start.coefficients + root @ errors))
        return float(np.abs(died - exposed * forces).sum() / died.sum())

    errors = np.zeros(2)
    for _ in range(2):  # a simplex may collapse at a kink, short of the minimum, so restart it once
        settings = {"initial_simplex": errors + np.eye(3, 2), "xatol": 1e-7, "fatol": 1e-12, "maxiter": 2000}
        minimum = minimize(distance, errors, method="Nelder-Mead", options=settings)
        errors = minimum.x
    if not minimum.success:
        raise NoMaximum
    return np.asarray(start.coefficients + root @ errors)
