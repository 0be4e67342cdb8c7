"""The Poisson or negative binomial log-likelihood, with its score and information.

With time at risk τ, table force μ and δ = 1 for a death, the Poisson log-likelihood is Σ δ ln(τμη) - τμη. Up to a
constant, that is the logarithm of equation 1 of van Berkum and others (2020). The sums are taken by bin, so no design
matrix is built. By amounts, each observation's part is multiplied by its weight w.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Objects
from xlmort.experience.gam.design import Sample
from xlmort.experience.gam.terms import spans_of

_LARGEST_TABLE = 4_000_000  # cells in a table of two terms' bins


class ScoreAndInformation(NamedTuple):
    """The log-likelihood, its gradient and the Fisher information. The intercept is the first coefficient."""

    loglik: float  # without its constant
    score: Floats
    information: Floats  # Σ w m x x', for fitted deaths m and rows x of the design
    score_variance: Floats  # Σ w² m x x'; by lives, the information itself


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
        return float(sample.weighted(log_factor)[sample.died].sum() - sample.weighted(means).sum())
    spread = np.log1p(overdispersion * means)
    return float((log_factor - spread)[sample.died].sum() - spread.sum() / overdispersion)


def score_and_information(
    sample: Sample, bases: Sequence[Floats], coefficients: Floats, overdispersion: float
) -> ScoreAndInformation:
    spans, effects = spans_of(bases), effects_of(bases, coefficients)
    loglik, score = 0.0, np.zeros(len(coefficients))
    information = np.zeros((len(coefficients),) * 2)
    score_variance = information if sample.weights is None else information.copy()
    for chunk in sample.chunks():
        log_factor = log_factors(chunk.bins, len(chunk.died), coefficients[0], effects)
        means = chunk.expected * np.exp(log_factor)
        loglik += loglik_of(chunk, log_factor, means, overdispersion)
        dead = np.flatnonzero(chunk.died)
        deaths = chunk.weighted(chunk.died)[dead] / (1 + overdispersion * means[dead])
        if overdispersion:
            means /= 1 + overdispersion * means
        bins = [own.astype(np.intp) for own in chunk.bins]
        products = _sums_of_products(bins, bases, chunk.weighted(means))
        information += products
        if chunk.weights is not None:
            score_variance += _sums_of_products(bins, bases, chunk.weights**2 * means)
        score -= products[0]
        score[0] += deaths.sum()
        for own, basis, span in zip(bins, bases, spans, strict=True):
            score[span] += np.bincount(own[dead], deaths, len(basis)) @ basis
    return ScoreAndInformation(loglik, score, information, score_variance)


def _sums_of_products(bins: Sequence[Objects], bases: Sequence[Floats], weights: Floats) -> Floats:
    """Σ weight × x x', over the observations' rows x of the design."""
    spans = spans_of(bases)
    upper = np.zeros((1 + sum(basis.shape[1] for basis in bases),) * 2)
    upper[0, 0] = weights.sum()
    for i, (own, basis, span) in enumerate(zip(bins, bases, spans, strict=True)):
        by_bin = np.bincount(own, weights, len(basis))
        upper[0, span] = by_bin @ basis
        upper[span, span] = (basis.T * by_bin) @ basis
        for j in range(i):
            upper[spans[j], span] = _cross_product(bins[j], bases[j], own, basis, weights)
    return np.asarray(np.triu(upper) + np.triu(upper, 1).T)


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
