"""The common trend of a pool, estimated together with each of its populations' own factor."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, naming
from xlmort.models.apc.fit import reported
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.results import Fit
from xlmort.models.common.observations import Observations, require_deaths
from xlmort.models.common.specification import Model
from xlmort.models.spreads.joint_newton import COMMON, maximise_jointly
from xlmort.models.spreads.offset import against, aligned
from xlmort.models.spreads.svd_spread import by_likelihood, steadied
from xlmort.populations.population import Population

JointTrend = Literal["checked", "free", "pool"]

_SAME_TREND = 0.002  # the root mean square over ages of a difference in yearly improvement; about 1% of an annuity
_SAME_VOLATILITY = 1.5


class JointFit(NamedTuple):
    trend: Fit
    members: list[tuple[Population, Effects]]  # each as a spread from that trend
    gain: float  # in the log-likelihood of all populations, over two stages
    doubts: list[str]

    def start_for(self, data: Population) -> Effects | None:
        return next((own for member, own in self.members if member.has_counts_of(data)), None)


@lru_cache(maxsize=4)  # each population of a pool asks for the same fit
def fit_jointly(reference: Fit, factors: int, trend: JointTrend) -> JointFit:
    doubts: list[str] = []
    parts = _members(reference, doubts)
    populations, starts = zip(*(_two_stage(part, reference, factors, doubts) for part in parts), strict=True)
    effects, gain = _trusted_maximum(populations, starts, reference, trend, doubts)
    common = _as_fit(effects[0], reference)
    spreads = [
        replace(
            each,
            by_age=np.vstack([each.by_age[0] - common.effects.by_age[0], each.by_age[COMMON + 1 :]]),
            by_year=np.delete(each.by_year, COMMON, axis=0),
        )
        for each in effects
    ]
    return JointFit(common, list(zip(parts, spreads, strict=True)), gain, doubts)


def _trusted_maximum(
    populations: Sequence[Observations], starts: Sequence[Effects], pool: Fit, trend: JointTrend, doubts: list[str]
) -> tuple[list[Effects], float]:
    """Nothing in the likelihood makes the common term carry the trend, and the own factors are projected to fade.

    So where it does not, its loading and drift are held at the pool's; and failing that, all of it is.
    """

    def attempt(hold_trend: bool) -> tuple[tuple[list[Effects], float] | None, str]:
        try:
            found = maximise_jointly(populations, starts, hold_trend)
        except NoMaximum:
            return None, "has no maximum"
        return found, _astray(found[0][0], pool)

    found, fault = attempt(hold_trend=trend == "pool")
    if trend == "checked" and fault:
        doubts.append(
            f"The joint fit {fault}, so its common loading and drift are held at the pool's. See option trend."
        )
        found, fault = attempt(hold_trend=True)
        if fault:
            doubts.append(f"Even so it {fault}, so the common index is the pool's too: this is the two-stage fit.")
            return list(starts), 0.0
    if found is None:
        raise MortError("option trend: the joint likelihood has no maximum. Remove the option, or joint=true.")
    if fault:
        doubts.append(f"The joint fit {fault}, which its projection will follow. Check it.")
    return found


def _members(reference: Fit, doubts: list[str]) -> list[Population]:
    pooled = reference.data.pooled
    if len(pooled) < 2:
        raise MortError("option joint: the reference must be fitted to a MORT_POOL of two or more populations.")
    parts = []
    for member in pooled:
        with naming(f"option joint: {member.name or 'a population'} of the pool"):
            parts.append(aligned(member, reference))
    if not np.allclose(sum(part.exposed for part in parts), reference.data.exposed, equal_nan=True):
        doubts.append("The joint likelihood counts each population's own deaths, and not the pool's weights or method.")
    return parts


def _two_stage(part: Population, reference: Fit, factors: int, doubts: list[str]) -> tuple[Observations, Effects]:
    """A population's cells, and as a start its spread and the pool's Lee-Carter as one model."""
    seen = against(part, reference, None, doubts)
    with naming(f"option joint: {part.name or 'a population'} of the pool"):
        require_deaths(seen, by_age=True)
        if (seen.year_weights != reference.seen.year_weights).any():
            raise MortError("has years without data. Give those weight 0 in the reference, or change the pool.")
    too_small: list[str] = []
    own, pool = by_likelihood(Model("", ["free"] * factors), seen, too_small).effects, reference.effects
    if too_small:
        doubts.append(f"In the joint fit, each cell of {part.name or 'a population'} is steadied by half a death.")
        seen = steadied(seen, seen.offset + own.by_age[0][:, None])
    by_age = np.vstack([own.by_age[0] + pool.by_age[0], pool.by_age[1], own.by_age[1:]])
    by_year = np.vstack([np.nan_to_num(pool.by_year), own.by_year[1:]])
    return replace(seen, offset=reference.seen.offset), replace(own, by_age=by_age, by_year=by_year)


def _astray(joint: Effects, pool: Fit) -> str:
    """How the common term fails to be the pool's trend, if it does."""
    years = np.flatnonzero(pool.seen.year_weights)

    def steps(effects: Effects) -> Floats:
        return np.outer(effects.by_age[COMMON], np.diff(effects.by_year[COMMON, years]))

    own, pooled = steps(joint), steps(pool.effects)
    if (gap := np.sqrt(np.mean(((own - pooled).sum(axis=1) / np.ptp(years)) ** 2))) > _SAME_TREND:
        return f"has a common trend that is {gap:.2%} a year from the pool's"
    if (ratio := np.sqrt(own.var(axis=1).sum() / pooled.var(axis=1).sum())) > _SAME_VOLATILITY:
        return f"has a common index that is {ratio:.1f} times as volatile as the pool's"
    return ""


def _as_fit(joint: Effects, reference: Fit) -> Fit:
    """The common term as a Lee-Carter fit, at the level that gives the pool's deaths at each age."""
    seen = reference.seen
    by_age, by_year = joint.by_age[: COMMON + 1].copy(), joint.by_year[: COMMON + 1]
    expected = seen.at_risk * seen.weights * np.exp(by_age.T @ by_year + seen.offset)
    by_age[0] += np.log((seen.died * seen.weights).sum(axis=1) / expected.sum(axis=1))
    effects = reference.normalise(replace(joint, by_age=by_age, by_year=by_year))
    found = replace(reference.estimate, effects=effects, again=_no_refit)
    return replace(reference, method="joint likelihood", estimate=found, effects=reported(found, effects))


def _no_refit(_: Observations) -> NoReturn:
    raise MortError("option uncertainty: a joint fit is too slow to bootstrap. Use uncertainty=parameter.")
