"""Coarse stand-ins for a large scheme, which serve only to find the proportion by which each path moves its figures."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.valuation.contingencies.payments import AnnuityForm
from xlmort.valuation.scheme.basis import ValuationBasis
from xlmort.valuation.scheme.benefits import Benefits, Lives, Scheme
from xlmort.valuation.scheme.payments.cashflows import CashflowModel
from xlmort.valuation.scheme.payments.cohorts import earliest_closing_age, in_last_year
from xlmort.valuation.scheme.payments.model_points import (
    POINTS_IN_A_BAND,
    ModelPoints,
    age_bands,
    group_numbers,
    model_points,
    representatives,
)
from xlmort.valuation.scheme.rated_model import PathModel, RatedModel
from xlmort.valuation.scheme.rating import Loading

_MOST_EXACT = 25_000_000  # payments × paths
_FIRST_LOOK = 2000  # benefits, which mostly show already that a scheme is large
_MONTH = 0.085


class StandIn(NamedTuple):
    """For each benefit, a life that stands for its own, and the share of the benefit that goes to it."""

    lives: Lives
    shares: Floats


StandIns = Callable[[Scheme, ValuationBasis], Iterator[StandIn]]  # for a scheme with one benefit for each life


def _one_benefit_each(scheme: Scheme) -> Scheme:
    lives, benefits = scheme
    return Scheme(lives.take(benefits.life), benefits._replace(life=np.arange(len(benefits.life))))


def _points_by_terms(scheme: Scheme, basis: ValuationBasis, kinks: Floats, nodes: int) -> ModelPoints:
    lives, benefits = scheme
    terms = [lives.retirement, lives.guarantee, benefits.revaluation, benefits.escalation]
    return model_points(
        lives.age, lives.tables, terms, age_bands(lives.age, kinks), nodes, in_last_year(lives.age, basis)
    )


def is_large(model: RatedModel, paths: int) -> bool:
    """Whether valuing each distinct payment on each path would take too long."""
    basis = model.basis

    def payments(scheme: Scheme, most: int | None) -> int:
        scheme = _one_benefit_each(Scheme(scheme.lives, scheme.benefits.take(slice(most))))
        retiring = np.unique(scheme.lives.retirement[scheme.lives.retirement > 0] % 1)
        kinks = np.append(basis.kinks_in_age, (retiring[:, None] + basis.kinks_before_retirement) % 1)
        ages = _points_by_terms(scheme, basis, kinks, POINTS_IN_A_BAND).ages
        years = np.maximum(earliest_closing_age(basis) - ages, 1).sum()
        return int(
            (24 if basis.is_continuous else basis.frequency) * years * (3 if scheme.lives.has_spouse.any() else 1)
        )

    parts = [(model.scheme.part(each.members)[0], len(each.loadings)) for each in model.classes or ()]
    return any(
        sum(loadings * payments(scheme, most) for scheme, loadings in parts or [(model.scheme, 1)]) * max(paths, 1000)
        > _MOST_EXACT
        for most in (_FIRST_LOOK, None)
    )


def two_points_a_band(scheme: Scheme, basis: ValuationBasis) -> Iterator[StandIn]:
    """Members and spouses at two ages between one new year, birthday or retirement and the next."""
    lives = scheme.lives
    kinks = np.append(np.unique(lives.retirement % 1), basis.date % 1)
    if np.diff(np.unique([0, *kinks, 1])).max() < _MONTH:  # such narrow bands would spare nothing
        yield StandIn(lives, np.ones(len(lives.age)))
        return
    own, ages = _points_by_terms(scheme, basis, kinks, 2), lives.spouse_age
    spouses = model_points(ages, lives.spouse_tables, [], age_bands(ages, kinks), 2, in_last_year(ages, basis))
    for i, j in np.ndindex(2, 2):
        moved = lives._replace(age=own.ages[own.of_life[:, i]], spouse_age=spouses.ages[spouses.of_life[:, j]])
        yield StandIn(moved, own.shares[:, i] * spouses.shares[:, j])


def whole_ages(scheme: Scheme, basis: ValuationBasis) -> Iterator[StandIn]:
    """Members and spouses at the whole ages on either side of theirs, retiring at whole ages."""
    lives = scheme.lives._replace(guarantee=scheme.lives.guarantee.round())
    exact = lives.age, lives.retirement, lives.spouse_age
    for upper in np.ndindex(2, 2, 2):
        age, retirement, spouse_age = (np.floor(each) + up for each, up in zip(exact, upper, strict=True))
        shares = np.prod([each % 1 if up else 1 - each % 1 for each, up in zip(exact, upper, strict=True)], axis=0)
        yield StandIn(
            lives._replace(age=age, retirement=retirement * (retirement > age), spouse_age=spouse_age), shares
        )


def coarse_schemes(model: RatedModel, stand_ins: StandIns) -> Iterator[tuple[Scheme, Loading | None]]:
    """The scheme with its lives replaced by stand-ins: one for each risk class and loading."""
    if model.classes is None:
        yield _coarse(model.scheme, model.basis, stand_ins, np.ones((1, len(model.scheme.lives.age))))[0], None
    for members, loadings, shares in model.classes or ():
        yield from zip(_coarse(model.scheme.part(members)[0], model.basis, stand_ins, shares), loadings, strict=True)


def _coarse(scheme: Scheme, basis: ValuationBasis, stand_ins: StandIns, weights: Floats) -> list[Scheme]:
    """A coarse scheme for each row of `weights`, which has one for each life."""
    weights, scheme = weights[:, scheme.benefits.life], _one_benefit_each(scheme)
    all_lives, all_benefits = [], []
    for moved, shares in stand_ins(scheme, basis):
        if (kept := np.flatnonzero(shares)).size:
            lives, benefits = moved.take(kept), scheme.benefits.take(kept)
            numbers = group_numbers(*lives[:-1], benefits.revaluation, benefits.escalation)
            distinct = representatives(numbers)
            all_lives.append(lives.take(distinct))
            all_benefits.append([benefits.times((shares * row)[kept]).summed(numbers, distinct) for row in weights])
    lives = Lives._make(map(np.concatenate, zip(*all_lives, strict=True)))
    joined = (
        Benefits._make(map(np.concatenate, zip(*parts, strict=True))) for parts in zip(*all_benefits, strict=True)
    )
    return [Scheme(lives, benefits._replace(life=np.arange(len(lives.age)))) for benefits in joined]


def yearly_models(model: RatedModel, bases: Sequence[ValuationBasis]) -> list[PathModel]:
    """On each basis, a model of lives of whole ages who are paid once a year, which is quick on every path."""
    schemes = list(coarse_schemes(model, whole_ages))
    is_yearly = model.basis.frequency == 1 and not model.basis.is_continuous
    form = AnnuityForm(model.basis.form.timing if is_yearly else "mid")
    yearly = [replace(basis, form=form, frequency=1) for basis in bases]
    return [PathModel([CashflowModel(scheme, basis, [loading]) for scheme, loading in schemes]) for basis in yearly]
