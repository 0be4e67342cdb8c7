"""From a fit, its references and any partner, to the layers that project it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.threads import one_thread
from xlmort.models.apc.results import APCFit
from xlmort.projection.dynamics.coefficient_table import Row
from xlmort.projection.dynamics.error_correction import ErrorCorrection, Tie
from xlmort.projection.dynamics.indices import Dynamics, DynamicsSettings
from xlmort.projection.simulation.checks import require_simulable
from xlmort.projection.simulation.projected_term import ProjectedTerm, Sources, Uncertainty
from xlmort.projection.simulation.shocks import COHORT, PERIOD, RandomDraws, RandomStreams, are_correlated, random_draws

_PANDEMIC = 2020
_WITH_PARTNER = "with the partner"


class Pairing(NamedTuple):
    first: APCFit
    second: APCFit
    tie: Tie | None  # None if only their shocks are correlated


@dataclass(frozen=True)
class Simulation:
    paths: int = 0
    seed: int = 1
    uncertainty: Uncertainty = "process"
    refits: int = 500
    half_life: float | None = None


class Stage(NamedTuple):
    dynamics: Dynamics
    sources: Sources
    rows: list[Row]  # the estimates, with the correlations


def chain_of(fit: APCFit) -> list[APCFit]:
    """The fit's first reference, and so on down to the fit itself."""
    return [*(chain_of(fit.reference) if fit.reference else ()), fit]


def shared_depth(first: APCFit, second: APCFit) -> int:
    """How many references the two have in common. Equal ones count, for an object may have been made twice."""
    depth = 0
    for one, other in zip(chain_of(first), chain_of(second), strict=False):
        alike = one.name == other.name and one.reverts == other.reverts and one.data.has_counts_of(other.data)
        if not (alike and np.allclose(one.predictor, other.predictor, rtol=0, atol=1e-9, equal_nan=True)):
            break
        depth += 1
    return depth


def layers_of(
    subject: APCFit | tuple[Pairing, int],
    to_year: int,
    simulation: Simulation,
    settings: DynamicsSettings,
    warnings: list[str],
) -> list[ProjectedTerm]:
    """For a fit, or for the first (0) or second (1) of a couple."""
    require_simulable(simulation.paths, simulation.seed)
    if not 2 <= simulation.refits <= 10_000:
        raise MortError("option refits: must be from 2 to 10,000.")
    fits = [subject] if isinstance(subject, APCFit) else subject[0][:2]
    settings = _checked(settings, [each for fit in fits for each in chain_of(fit)], simulation.half_life)
    with one_thread():
        if isinstance(subject, APCFit):
            stages = _staged(_dynamics_of(subject, settings, warnings), simulation.seed, [], 0, warnings)
        else:
            stages = coupled(subject[0], simulation.seed, settings, warnings)[subject[1]]
        layers = [ProjectedTerm(*stage, to_year, simulation.uncertainty, simulation.half_life) for stage in stages]
        for layer in layers if simulation.uncertainty == "bootstrap" and simulation.paths else ():
            layer.bootstrap(min(simulation.refits, simulation.paths), warnings)
    return layers


def _dynamics_of(fit: APCFit, settings: DynamicsSettings, warnings: list[str]) -> list[Dynamics]:
    found: list[Dynamics] = []
    for each in chain_of(fit):
        found.append(Dynamics(each, settings, warnings, found[-1] if found else None))
    return found


def coupled(
    pairing: Pairing, seed: int, settings: DynamicsSettings, warnings: list[str]
) -> tuple[list[Stage], list[Stage]]:
    first, second = (_dynamics_of(fit, settings, warnings) for fit in (pairing.first, pairing.second))
    shared = shared_depth(pairing.first, pairing.second)
    if pairing.tie is not None:
        tied = ErrorCorrection(first[0], second[0], pairing.tie, warnings)
        first[0], second[0] = tied, tied.for_second()
    leading = _staged(first, seed, [], 0, warnings)
    following = _staged(second, seed, leading, shared, warnings)
    leading[-1].rows.extend(row for stage in following for row in stage.rows if row.process == _WITH_PARTNER)
    return leading, following


def _staged(chain: list[Dynamics], seed: int, partners: list[Stage], shared: int, warnings: list[str]) -> list[Stage]:
    stages: list[Stage] = []
    for depth, dynamics in enumerate(chain):
        partner = partners[depth] if depth < len(partners) else None
        if partner and depth < shared:
            stages.append(Stage(dynamics, partner.sources, dynamics.rows()))
            continue
        streams, fit, rows = RandomStreams(seed, depth, is_second=bool(partners)), dynamics.fit, dynamics.rows()
        theirs = partner.sources if partner else Sources(streams, (), None, None)
        period = cohort = None
        if partner and isinstance(dynamics, ErrorCorrection):
            period = theirs.period
        elif dynamics.period:
            trend = stages[-1].sources.period if dynamics.moves_with_trend else None
            first_year = fit.data.years.start + dynamics.trusted
            period = random_draws(dynamics.period, first_year, streams, PERIOD, trend, theirs.period)
            if trend:
                rows += _correlations(trend, period, stages[-1].dynamics.names, dynamics.names, "with the trend")
            if partner and theirs.period:
                rows += _across(theirs.period, period, partner.dynamics.names, dynamics.names, warnings)
        if dynamics.cohort:
            first_cohort = fit.observations.cohorts[dynamics.cohorts[-1]] + 1
            cohort = random_draws(dynamics.cohort, first_cohort, streams, COHORT, None, theirs.cohort)
            if theirs.cohort:
                rows += _across(theirs.cohort, cohort, ["gamma"], ["gamma"], warnings)
        refits = (
            (RandomStreams(seed, depth), RandomStreams(seed, depth, True))
            if isinstance(dynamics, ErrorCorrection)
            else (streams,)
        )
        stages.append(Stage(dynamics, Sources(streams, refits, period, cohort), rows))
    return stages


def _across(
    first: RandomDraws, second: RandomDraws, names: list[str], others: list[str], warnings: list[str]
) -> list[Row]:
    if not are_correlated(first, second):
        warnings.append(f"The fits share too few years to correlate {others[0]}, so those shocks are independent.")
        return []
    return _correlations(first, second, [f"first {n}" for n in names], [f"second {n}" for n in others], _WITH_PARTNER)


def _correlations(one: RandomDraws, other: RandomDraws, names: list[str], others: list[str], note: str) -> list[Row]:
    pasts = zip((one, other), one.shocks.shared_past(other.shocks), strict=True)
    a, b = (chance.estimated.process.root[..., 0] @ past.T for chance, past in pasts)
    values = a @ b.T / np.maximum(np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1)), 1e-300)
    return [Row(f"{names[i]} {others[j]} correlation", value, process=note) for (i, j), value in np.ndenumerate(values)]


def _checked(settings: DynamicsSettings, fits: list[APCFit], half_life: float | None) -> DynamicsSettings:
    if not any(fit.reference for fit in fits) and (settings.spread != "full" or settings.spread_order is not None):
        raise MortError("options: spread and spread_order are for a MORT_SPREAD fit. Remove them.")
    if settings.spread_order is not None and not 1 <= settings.spread_order <= 4:
        raise MortError("option spread_order: must be from 1 to 4.")
    no_cohorts = all(fit.model.cohort is None for fit in fits)
    if no_cohorts and (settings.cohort_order or settings.cohort_lookback is not None):
        raise MortError(f"options: {fits[0].model.name} has no cohort term. Remove cohort_order and cohort_lookback.")
    if half_life is None:
        if settings.excess_from is not None:
            raise MortError("option excess_from: needs half_life too, the years in which the excess halves.")
        return settings
    first = settings.excess_from or _PANDEMIC
    if half_life <= 0 or any(first not in fit.data.years for fit in fits):
        raise MortError(f"options: half_life must be above 0, and excess_from ({first}) a year of the fit.")
    if any(np.isnan(fit.effects.by_year[:, fit.data.years.index(first) :]).any() for fit in fits):
        raise MortError(
            f"option half_life: the excess from {first} needs data in each of those years. Fit fewer years."
        )
    return replace(settings, excess_from=first)
