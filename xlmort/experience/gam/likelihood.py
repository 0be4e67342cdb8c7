"""The Poisson or negative binomial log-likelihood, with its score and information.

With time at risk τ, table force μ and δ = 1 for a death, the Poisson log-likelihood is Σ δ ln(τμη) - τμη. Up to a
constant, that is the logarithm of equation 1 of van Berkum and others (2020). The sums are taken by bin, so no design
matrix is built.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.experience.gam.design import Sample

_LARGEST_TABLE = 4_000_000  # cells in a table of two terms' bins


class ScoreAndInformation(NamedTuple):
    """The log-likelihood, its gradient and the Fisher information. The intercept is the first coefficient."""

    loglik: float  # without its constant
    score: Floats
    information: Floats


def spans_of(bases: Sequence[Floats]) -> list[slice]:
    """Where each term's coefficients lie."""
    return [slice(*ends) for ends in itertools.pairwise(np.cumsum([1, *(basis.shape[1] for basis in bases)]))]


def effects_of(bases: Sequence[Floats], coefficients: Floats) -> list[Floats]:
    """Each term's part of ln η, by bin."""
    return [basis @ coefficients[span] for basis, span in zip(bases, spans_of(bases), strict=True)]


def log_factors(bins: Sequence[Objects], size: int, intercept: float, effects: Sequence[Floats]) -> Floats:
    total = np.full(size, intercept)
    for own, effect in zip(bins, effects, strict=True):
        total += effect.take(own)
    return total


def loglik_of(sample: Sample, log_factor: Floats, means: Floats, overdispersion: float) -> float:
    """Negative binomial with 1/θ = `overdispersion`, for deaths that are 0 or 1; Poisson if that is 0."""
    if not overdispersion:
        return float(log_factor[sample.died].sum() - means.sum())
    spread = np.log1p(overdispersion * means)
    return float((log_factor - spread)[sample.died].sum() - spread.sum() / overdispersion)


def score_and_information(
    sample: Sample, bases: Sequence[Floats], coefficients: Floats, overdispersion: float
) -> ScoreAndInformation:
    spans, effects = spans_of(bases), effects_of(bases, coefficients)
    loglik, score, upper = 0.0, np.zeros(len(coefficients)), np.zeros((len(coefficients),) * 2)
    for chunk in sample.chunks():
        log_factor = log_factors(chunk.bins, len(chunk.died), coefficients[0], effects)
        weights = chunk.expected * np.exp(log_factor)
        loglik += loglik_of(chunk, log_factor, weights, overdispersion)
        dead = np.flatnonzero(chunk.died)
        deaths = 1 / (1 + overdispersion * weights[dead])
        if overdispersion:
            weights /= 1 + overdispersion * weights
        score[0] += deaths.sum() - weights.sum()
        upper[0, 0] += weights.sum()
        bins = [own.astype(np.intp) for own in chunk.bins]
        for i, (own, basis, span) in enumerate(zip(bins, bases, spans, strict=True)):
            by_bin = np.bincount(own, weights, len(basis))
            score[span] += (np.bincount(own[dead], deaths, len(basis)) - by_bin) @ basis
            upper[0, span] += by_bin @ basis
            upper[span, span] += (basis.T * by_bin) @ basis
            for j in range(i):
                upper[spans[j], span] += _cross_product(bins[j], bases[j], own, basis, weights)
    return ScoreAndInformation(loglik, score, np.triu(upper) + np.triu(upper, 1).T)


def _cross_product(
    first: Objects, first_basis: Floats, second: Objects, second_basis: Floats, weights: Floats
) -> Floats:
    """Σ weight × one term's row of its basis × the other's."""
    if first_basis.shape[1] > second_basis.shape[1]:
        return _cross_product(second, second_basis, first, first_basis, weights).T
    shape = len(first_basis), len(second_basis)
    if shape[0] * shape[1] <= min(_LARGEST_TABLE, 2 * len(weights) * first_basis.shape[1]):
        table = np.bincount(first * shape[1] + second, weights, shape[0] * shape[1]).reshape(shape)
        return np.asarray(first_basis.T @ table @ second_basis)
    rows = [np.bincount(second, weights * column.take(first), shape[1]) for column in first_basis.T]
    return np.asarray(np.reshape(rows, (-1, shape[1])) @ second_basis)
