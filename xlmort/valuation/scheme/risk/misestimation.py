"""Mis-estimation risk: a scheme's cash flows when the coefficients of its experience are drawn anew on each path.

Revaluing every member on every path would be slow. So a few hundred are revalued, and the sampling error of their
result is corrected to first order in the coefficients, with the gradient of a far larger sample. Both samples are
systematic by age, with probabilities proportional to value. A scheme that is smaller than a sample is taken whole.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlmort.core.arrays import Floats, Ints, ratio_or_zero
from xlmort.core.paths import Block, PathValues
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.rating import Rating
from xlmort.valuation.scheme.risk.yearly_lives import YearlyLives, yearly_lives

_REVALUED = 250  # lives, on every path
_IN_GRADIENT = 10_000
_LARGEST_CHANGE = 30  # in ln η, far beyond any that matters; it prevents an overflow


def standard_normals(rating: Rating, paths: int, seed: int) -> Floats:
    """The draws behind each path's coefficients, as (coefficient, path). Nothing else uses this stream."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
    return random.standard_normal((paths, rating.coefficients)).T


@dataclass(frozen=True, eq=False)
class Misestimation:
    """The ratios by which other coefficients multiply the yearly figures of some of a scheme's benefits."""

    model: RatedModel
    rating: Rating
    benefits: Ints
    values: Floats  # of each of the scheme's benefits
    years: int

    def ratios(self, normals: Floats) -> Floats:
        """For each year's cash flow and present value, as (figure, year, path)."""
        return self._on_paths(normals, None).reshape(2, self.years, -1)

    def total_ratios(self, normals: Floats, present_values: Floats) -> Floats:
        """For the liability on each path, given each year's central present value."""
        return np.asarray(self._on_paths(normals, present_values / present_values.sum())[0])

    def _on_paths(self, normals: Floats, weights: Floats | None) -> Floats:
        lives, errors, correction = self._prepared
        expected = lives.expected.sum(axis=1)[..., None]

        def on(block: Block) -> Floats:
            own = normals[:, np.asarray(block.paths)]
            ratios = np.maximum(1 + ratio_or_zero(_changes(lives, errors, own), expected) + correction @ own, 0)
            return ratios.reshape(2 * self.years, -1) if weights is None else (weights @ ratios[1])[None]

        return PathValues(on, 8 * len(errors)).simulated(normals.shape[1])

    @cached_property
    def _prepared(self) -> tuple[YearlyLives, Floats, Floats]:
        """The lives that are revalued, their errors in ln η, and the correction to the gradient of their ratios."""
        scheme = self.model.scheme
        values = scheme._replace(benefits=scheme.benefits.take(self.benefits)).by_life(self.values[self.benefits])
        few = list(self._sample(values, _REVALUED))
        correction = np.zeros((2, self.years, self.rating.coefficients))
        if np.count_nonzero(values) > _REVALUED:
            correction = _relative_gradient(self._sample(values, _IN_GRADIENT)) - _relative_gradient(iter(few))
        lives = YearlyLives._make(np.concatenate(each, axis=-2) for each in zip(*(own for own, _ in few), strict=True))
        return lives, np.concatenate([errors for _, errors in few]), correction

    def _sample(self, values: Floats, size: int) -> Iterator[tuple[YearlyLives, Floats]]:
        """Sampled lives, with amounts weighted to stand for all, and their errors as (life, year, coefficient)."""
        scheme, times = self.model.scheme, np.arange(self.years)
        weights = sampling_weights(values, scheme.lives.age, size)
        benefits = self.benefits[weights[scheme.benefits.life[self.benefits]] > 0]
        for positions, model in self.model.part(benefits).models(merge=False):
            members = np.unique(scheme.benefits.life[benefits[positions]])
            for rows, lives in yearly_lives(model, self.years):
                own = members[rows]
                errors = self.rating.errors(own, scheme.lives.age[own, None] + times, self.model.basis.date + times)
                yield YearlyLives._make([*(each * weights[own, None] for each in lives[:-2]), *lives[-2:]]), errors


def sampling_weights(values: Floats, ages: Floats, size: int) -> Floats:
    """1 / the probability of selection for the lives in a sample, and 0 for the rest. The largest are all taken."""
    if np.count_nonzero(values) <= size:
        return np.asarray(1.0 * (values != 0))
    falling = np.sort(values)[::-1]
    intervals = falling[::-1].cumsum()[::-1][:size] / np.arange(size, 0, -1)
    chances = np.minimum(values / intervals[np.argmax(falling[:size] <= intervals)], 1)
    order = np.argsort(ages, kind="stable")
    is_taken = np.diff(np.floor(0.5 + chances[order].cumsum()), prepend=0) > 0
    weights = np.zeros(len(values))
    weights[order[is_taken]] = 1 / chances[order[is_taken]]
    return weights


def _changes(lives: YearlyLives, errors: Floats, normals: Floats) -> Floats:
    """The change in the lives' total figures, as (figure, year, path). Survival is exp(-Σ hazard × exp(error))."""
    years, paths = lives.hazard.shape[1], normals.shape[1]
    changes = np.zeros((2, years + 1, paths))
    added, to_retirement = np.zeros((2, len(errors), paths))
    for year in range(years):
        if not year or (errors[:, year] != errors[:, year - 1]).any():
            excess = np.expm1(np.minimum(errors[:, year] @ normals, _LARGEST_CHANGE))
        hazard = lives.hazard[:, year, None] * excess
        changes[:, year] += lives.on_middle[:, :, year] @ (np.exp(-0.5 * hazard - added) - 1)
        added += hazard
        if lives.before_retirement[:, year].any():
            to_retirement += lives.before_retirement[:, year, None] * hazard
        ratios = np.exp(-added) - 1
        changes[:, year] += lives.on_end[:, :, year] @ ratios
        changes[:, year + 1] += lives.on_start[:, :, min(year + 1, years - 1)] @ ratios
    return np.asarray(changes[:, :years] + lives.on_retirement.transpose(0, 2, 1) @ np.expm1(-to_retirement))


def _relative_gradient(sample: Iterator[tuple[YearlyLives, Floats]]) -> Floats:
    """The gradient of the sample's figures in the normal draws, over those figures, as (figure, year, coefficient)."""
    gradients, expected = [], []
    for lives, errors in sample:
        hazards = lives.hazard[..., None] * errors
        to_retirement = np.einsum("ly,lyc->lc", lives.before_retirement, hazards)
        gradients.append(
            _summed_over_lives(lives.on_start + lives.on_middle / 2, hazards)
            - _summed_over_lives(lives.on_start + lives.on_middle + lives.on_end, hazards.cumsum(axis=1))
            - lives.on_retirement.transpose(0, 2, 1) @ to_retirement
        )
        expected.append(lives.expected.sum(axis=1))
    return ratio_or_zero(np.sum(gradients, axis=0), np.sum(expected, axis=0)[..., None])


def _summed_over_lives(figures: Floats, by_coefficient: Floats) -> Floats:
    """From (figure, life, year) and (life, year, coefficient) to (figure, year, coefficient)."""
    return np.asarray((figures.transpose(2, 0, 1) @ by_coefficient.transpose(1, 0, 2)).transpose(1, 0, 2))
