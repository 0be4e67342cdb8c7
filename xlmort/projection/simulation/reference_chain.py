"""Setting up the terms of a projection, for a fit, the references beneath it and any partner in a couple.

A spread is fitted against a reference, which may itself be a spread. Each fit in that chain adds one term to η.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.errors import MortError
from xlmort.core.plausibility import DURATION
from xlmort.core.threads import one_thread
from xlmort.core.warnings import warn_of_no_effect
from xlmort.models.apc.results import APCFit
from xlmort.projection.dynamics.coefficient_table import CoefficientRow
from xlmort.projection.dynamics.error_correction import ErrorCorrection, GapTarget
from xlmort.projection.dynamics.histories import index_histories, index_pairs
from xlmort.projection.dynamics.indices import Dynamics
from xlmort.projection.options import DEFAULTS, ProjectionSettings
from xlmort.projection.simulation.projected_term import ProjectedTerm, RandomSources
from xlmort.projection.simulation.shocks import COHORT, PERIOD, RandomDraws, RandomStreams, are_correlated, random_draws
from xlmort.tables.path_origin import fingerprint
from xlmort.timeseries.dynamics_tests import Tested

_FIRST_PANDEMIC_YEAR = 2020
_WITH_PARTNER = "with the partner"


class Pairing(NamedTuple):
    """The two fits of a couple, and how they are linked."""

    first: APCFit
    second: APCFit
    gap_target: GapTarget | None  # None if only their shocks are correlated


class TermSetup(NamedTuple):
    """One fit's estimated dynamics and random inputs, from which its `ProjectedTerm` is made."""

    dynamics: Dynamics
    sources: RandomSources
    rows: list[CoefficientRow]  # the estimates, with the correlations
    tested: list[Tested]


def reference_chain(fit: APCFit) -> list[APCFit]:
    """The chain of fits that ends in this one, starting from the reference that is not itself a spread."""
    return [*(reference_chain(fit.reference) if fit.reference else ()), fit]


def shared_references(first: APCFit, second: APCFit) -> int:
    """How many fits the two chains share. Equal fits count, since an object may have been made twice."""
    depth = 0
    for one, other in zip(reference_chain(first), reference_chain(second), strict=False):
        alike = one.name == other.name and one.reverts == other.reverts and one.data.has_counts_of(other.data)
        if not (alike and np.allclose(one.predictor, other.predictor, rtol=0, atol=1e-9, equal_nan=True)):
            break
        depth += 1
    return depth


def projected_terms(
    subject: APCFit | tuple[Pairing, int],
    to_year: int,
    paths: int,
    settings: ProjectionSettings,
    warnings: list[str],
) -> list[ProjectedTerm]:
    """The terms of η for a fit, or for the first (0) or second (1) fit of a couple."""
    settings.require_simulable(paths)
    fits = [subject] if isinstance(subject, APCFit) else subject[0][:2]
    settings = _checked_settings(settings, [each for fit in fits for each in reference_chain(fit)])
    with one_thread():
        if isinstance(subject, APCFit):
            setups = _term_setups(_dynamics_of(subject, settings, warnings), settings, [], 0, warnings)
        else:
            setups = coupled_chains(subject[0], settings, warnings)[subject[1]]
        terms = [ProjectedTerm(*setup, to_year, settings) for setup in setups]
        for term in terms if settings.uncertainty == "bootstrap" and paths else ():
            term.bootstrap(min(settings.refits, paths), warnings)
    return terms


def _dynamics_of(fit: APCFit, settings: ProjectionSettings, warnings: list[str]) -> list[Dynamics]:
    chain: list[Dynamics] = []
    for each in reference_chain(fit):
        chain.append(Dynamics(each, settings, warnings, chain[-1] if chain else None))
    return chain


def coupled_chains(
    pairing: Pairing, settings: ProjectionSettings, warnings: list[str]
) -> tuple[list[TermSetup], list[TermSetup]]:
    """Set up the terms of both fits of a couple, with the second's shocks correlated with the first's."""
    first, second = (_dynamics_of(fit, settings, warnings) for fit in (pairing.first, pairing.second))
    shared = shared_references(pairing.first, pairing.second)
    pairs = [] if shared else index_pairs(first[0], second[0], pairing.gap_target is not None)
    if pairing.gap_target is not None:
        cointegrated = ErrorCorrection(first[0], second[0], pairing.gap_target, warnings)
        first[0], second[0] = cointegrated, cointegrated.for_second()
    first_setups = _term_setups(first, settings, [], 0, warnings)
    second_setups = _term_setups(second, settings, first_setups, shared, warnings)
    first_setups[-1].rows.extend(row for setup in second_setups for row in setup.rows if row.process == _WITH_PARTNER)
    for setups in (first_setups, second_setups):
        setups[-1].tested.extend(pairs)
    return first_setups, second_setups


def _term_setups(
    chain: list[Dynamics], settings: ProjectionSettings, partners: list[TermSetup], shared: int, warnings: list[str]
) -> list[TermSetup]:
    seed = settings.seed
    setups: list[TermSetup] = []
    for depth, dynamics in enumerate(chain):
        partner = partners[depth] if depth < len(partners) else None
        tested: list[Tested] = [*index_histories(dynamics)]
        # A spread from a spread has the same names for its indices.
        if any(earlier.names[:1] == dynamics.names[:1] for earlier in chain[:depth]):
            tested = [each._replace(name=f"{each.name} of spread {depth}") for each in tested]
        if partner and depth < shared:
            setups.append(TermSetup(dynamics, partner.sources, dynamics.rows(), tested))
            continue
        streams, fit, rows = RandomStreams(seed, depth, is_second=bool(partners)), dynamics.fit, dynamics.rows()
        partner_sources = partner.sources if partner else RandomSources(streams, (), None, None)
        period = cohort = None
        if partner and isinstance(dynamics, ErrorCorrection):
            period = partner_sources.period
        elif dynamics.period:
            trend = setups[-1].sources.period if dynamics.moves_with_trend else None
            first_year = fit.data.years.start + dynamics.years_to_jump_off
            period = random_draws(dynamics.period, first_year, streams, PERIOD, trend, partner_sources.period)
            if trend:
                rows += _correlations(trend, period, setups[-1].dynamics.names, dynamics.names, "with the trend")
            if partner and partner_sources.period:
                rows += _partner_correlations(
                    partner_sources.period, period, partner.dynamics.names, dynamics.names, warnings
                )
        if dynamics.cohort:
            first_cohort = fit.observations.cohorts[dynamics.cohorts[-1]] + 1
            cohort = random_draws(dynamics.cohort, first_cohort, streams, COHORT, None, partner_sources.cohort)
            if partner_sources.cohort:
                rows += _partner_correlations(partner_sources.cohort, cohort, ["gamma"], ["gamma"], warnings)
        refits = (
            (RandomStreams(seed, depth), RandomStreams(seed, depth, True))
            if isinstance(dynamics, ErrorCorrection)
            else (streams,)
        )
        processes = partner_sources.processes
        if period or cohort:
            process = fingerprint([row.estimate for row in dynamics.rows()], settings.uncertainty)
            processes += (((depth, streams.is_second), process),)
        setups.append(TermSetup(dynamics, RandomSources(streams, refits, period, cohort, processes), rows, tested))
    return setups


def _partner_correlations(
    first: RandomDraws, second: RandomDraws, names: list[str], others: list[str], warnings: list[str]
) -> list[CoefficientRow]:
    if not are_correlated(first, second):
        warnings.append(f"The fits share too few years to correlate {others[0]}, so those shocks are independent.")
        return []
    return _correlations(first, second, [f"first {n}" for n in names], [f"second {n}" for n in others], _WITH_PARTNER)


def _correlations(
    one: RandomDraws, other: RandomDraws, names: list[str], others: list[str], note: str
) -> list[CoefficientRow]:
    pasts = zip((one, other), one.shocks.shared_past(other.shocks), strict=True)
    a, b = (draws.estimate.process.shock_cholesky[..., 0] @ past.T for draws, past in pasts)
    values = a @ b.T / np.maximum(np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=1)), 1e-300)
    return [
        CoefficientRow(f"{names[i]} {others[j]} correlation", value, process=note)
        for (i, j), value in np.ndenumerate(values)
    ]


def _warn_of_idle_dynamics(settings: ProjectionSettings, fits: list[APCFit]) -> None:
    def changed(*names: str) -> dict[str, object]:
        return {name: True for name in names if getattr(settings, name) != getattr(DEFAULTS, name)}

    if not any(fit.reference and fit.model.period for fit in fits):
        warn_of_no_effect("on a spread with no factors. Remove it.", **changed("spread", "spread_order"))
    trends = [fit for fit in fits if not fit.reference]
    with_trend = [fit for fit in fits if fit.reverts in ("ar", "ar with intercept") and fit.model.period]
    if len(trends) == len(trends[0].model.period) == 1 and not (with_trend or changed("dynamics") or settings.orders):
        warn_of_no_effect(f"on {trends[0].name}, which has one index. Remove it.", **changed("estimate"))


def _checked_settings(settings: ProjectionSettings, fits: list[APCFit]) -> ProjectionSettings:
    if not any(fit.reference for fit in fits) and (settings.spread != "full" or settings.spread_order is not None):
        raise MortError("options: spread and spread_order are for a MORT_SPREAD fit. Remove them.")
    if settings.spread_order is not None and not 1 <= settings.spread_order <= 4:
        raise MortError("option spread_order: must be from 1 to 4.")
    no_cohorts = all(fit.model.cohort is None for fit in fits)
    if no_cohorts and (settings.cohort_order or settings.cohort_lookback is not None):
        raise MortError(f"options: {fits[0].model.name} has no cohort term. Remove cohort_order and cohort_lookback.")
    _warn_of_idle_dynamics(settings, fits)
    if settings.half_life is None:
        if settings.excess_from is not None:
            raise MortError(
                "option excess_from: needs half_life too. "
                "Add half_life, the number of years in which the excess halves, or remove excess_from."
            )
        return settings
    first = settings.excess_from or _FIRST_PANDEMIC_YEAR
    if settings.half_life <= 0 or any(first not in fit.data.years for fit in fits):
        raise MortError(f"options: half_life must be above 0, and excess_from ({first}) must be a year of the fit.")
    DURATION.check(settings.half_life, "half_life")
    if any(np.isnan(fit.effects.by_year[:, fit.data.years.index(first) :]).any() for fit in fits):
        raise MortError(
            f"option half_life: the excess from {first} needs data in every fitted year from then on. "
            "End the fit before the first year without data, or remove half_life."
        )
    return replace(settings, excess_from=first)
