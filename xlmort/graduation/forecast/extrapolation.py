"""Projecting a smoothed surface: each principal component's scores follow an ARIMA process.

This is the extrapolative method of Tomas and Planchet, section 3.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import MortError, count, error_prefix
from xlmort.core.paths import Block
from xlmort.core.result import with_value_column
from xlmort.core.spans import format_ranges, format_span
from xlmort.core.threads import one_thread
from xlmort.graduation.forecast.checks import WALK_WITH_DRIFT, default_projection_caution, path_warnings, trend_warnings
from xlmort.graduation.forecast.score_paths import JumpOffState, ScorePaths
from xlmort.graduation.forecast.settings import bootstrap_refits, latest_exposures, settings_of
from xlmort.graduation.smoothing.bandwidth import Smoothing
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.fpca import PrincipalComponents, decompose
from xlmort.graduation.smoothing.whittaker import WhittakerSmoothing
from xlmort.projection.options import ProjectionSettings
from xlmort.projection.simulation.checks import implausible_rate_warnings, projected_years
from xlmort.projection.simulation.table_fields import projected_fields
from xlmort.tables.path_origin import TREND, PathOrigin, fingerprint
from xlmort.tables.read import table_of
from xlmort.tables.surface import Driver
from xlmort.tables.table import Table, extended
from xlmort.timeseries.arima import ARIMAEstimate, degrees_of_freedom, estimate_arima
from xlmort.timeseries.order_selection import FEWEST_YEARS, RankedOrder, rank_orders
from xlmort.timeseries.varima import Order

_EXPLAINED = 0.99
_FEW_YEARS = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extrapolation(Table):
    """The projected table of a graduation, with the components, scores and ARIMA orders behind it."""

    ITEMS: ClassVar[Mapping[str, str]] = {
        **Table.ITEMS,
        "components": "Each projected component's share of the variance and its ARIMA order; key: 1, 2, ...",
        "loadings": "The mean log force, and each component's loading, by age",
        "scores": "Each component's scores by year, fitted and then on the central path",
        "orders": "The BIC of each ARIMA order that was tried, for each component",
    }

    components: pd.DataFrame
    loadings: pd.DataFrame
    scores: pd.DataFrame
    orders: pd.DataFrame | str

    def facts(self) -> dict[str, object]:
        explained = self.components["cumulative share"].iloc[-1]
        return super().facts() | {"components": len(self.components), "variance explained": explained}


def extrapolate(
    fit: Graduation,
    smoothing: Smoothing | WhittakerSmoothing,
    to_year: int | None,
    paths: int,
    options: Mapping[str, Any],
) -> Table:
    data, link, name = fit.data, fit.observations.link, f"{fit.name} {fit.data.name}".strip()
    if len(past := data.years[fit.trend_years]) == 1:
        return _base_table(fit, name, to_year, paths, options)
    settings, years, warnings = settings_of(options, paths), projected_years(data.years, to_year), list[str]()
    with one_thread():
        components = _components(fit, settings, warnings)
        arimas, searches = _estimate_arimas(components, settings, warnings)
        gaps = _gaps_to_actual(fit, warnings) if settings.jump_off == "actual" else None
        estimates = JumpOffState(
            _past(fit, fit.estimate.log_rates, gaps)[..., None], components.loadings.T[..., None], arimas
        )
        is_refitted = paths and settings.uncertainty in ("parameter", "bootstrap")
        refits = _refits(fit, smoothing, estimates, gaps, settings, warnings) if is_refitted else None
    score_paths = ScorePaths(data.ages, years, estimates, refits, settings.seed, settings.uncertainty != "process")

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return link.q(
            score_paths.log_rates(ages, years, block if paths else Block(prices=block.prices)), settings.q == "udd"
        )

    def lasting_response(age: int, year: int) -> Floats:
        loadings = components.loadings[np.clip(age - data.ages.start, 0, len(data.ages) - 1)]
        return np.asarray(max(year - past[-1], 0) * loadings * [arima.shock_sd[0] for arima in arimas])

    rows = [row for label, arima in zip(components.names, arimas, strict=True) for row in arima.rows(label)]
    dynamics = pd.DataFrame(rows, columns=["coefficient", "estimate", "standard error", "process"])
    driver = Driver(
        dynamics=with_value_column(dynamics.set_index("coefficient"), "estimate"),
        shocks=tuple(components.names),
        first_year=past.stop,
        spreads_from=past.stop,
        lasting_response=lasting_response,
        actual_jump_off_year=past[-1] if settings.jump_off == "actual" else None,
        caution=default_projection_caution(fit, options),
        tested=tuple(arima.tested(label) for label, arima in zip(components.names, arimas, strict=True)),
        origins=(PathOrigin(settings.seed, {TREND: fingerprint(dynamics["estimate"], settings.uncertainty)}),),
    )
    later = np.hstack([arima.changes(np.zeros((years.stop - past.stop, 1))) for arima in arimas])
    warnings += trend_warnings(fit, components, [arima.order for arima in arimas], later)
    warnings += path_warnings(fit, components, arimas, bool(is_refitted)) if paths else []
    scores = np.vstack([components.scores, components.scores[-1] + later])
    table = Extrapolation(
        name=name,
        **projected_fields(data.ages, years, lookup, paths, driver),
        exposures=latest_exposures(fit),
        components=with_value_column(
            fit.components[: len(arimas)].assign(order=[str(t.order) for t in arimas]), "share"
        ),
        loadings=components.by_age(data.ages),
        scores=pd.DataFrame(scores, pd.Index(range(past.start, years.stop), name="year"), components.names),
        orders=_orders_table(searches),
        warnings=(*warnings, *implausible_rate_warnings(lookup, data.ages, past[-1], years[-1], paths)),
    )
    return extended(table, settings.beyond)


def _base_table(fit: Graduation, name: str, to_year: int | None, paths: int, options: Mapping[str, Any]) -> Table:
    year, why = fit.data.years[fit.trend_years], "one year of data shows no trend"
    if to_year is not None or paths:
        raise MortError(f"{why}. Leave to_year and paths blank for a base table, and improve that with MORT_APPLY.")
    settings = settings_of(options, paths, why, only=("q", "seed", "beyond"))
    q = fit.observations.link.q(fit.data.rows.to_single(fit.predictor)[:, fit.trend_years].copy(), settings.q == "udd")
    warning = f"This is a base table for {format_span(year)}, the same in every year. Add improvements with MORT_APPLY."
    return replace(table_of(q, fit.data.ages, year, name, [warning]), exposures=latest_exposures(fit))


def _components(fit: Graduation, settings: ProjectionSettings, warnings: list[str]) -> PrincipalComponents:
    every, number, explained = fit.principal_components, settings.components, settings.explained
    if number is None:
        if explained is not None and not 0 < explained <= 1:
            raise MortError("option explained: must be above 0 and at most 1. Write 99% as 0.99 or 99%.")
        return every.first(every.needed_for(explained or _EXPLAINED))
    if explained is not None:
        raise MortError("options: components and explained each set the number of components. Give one of them.")
    if not 1 <= number <= (most := min(len(every.mean), len(every.scores) - 1)):
        raise MortError(f"option components: must be from 1 to {most}, for these ages and years.")
    if number > len(every.names):
        warnings.append(
            f"The smoothed rates have only {count(len(every.names), 'component')}, not {number}. "
            "Lower the option components."
        )
    return every.first(number)


def _estimate_arimas(
    components: PrincipalComponents, settings: ProjectionSettings, warnings: list[str]
) -> tuple[list[ARIMAEstimate], dict[str, list[RankedOrder]]]:
    available, size = components.scores.shape
    if available < 3:
        raise MortError(
            "fit: two years are too few to show a trend. "
            "Graduate three or more years, or a single year for a base table, or use brass."
        )
    if settings.lookback is not None and not 3 <= settings.lookback <= available:
        raise MortError(f"option lookback: counts the latest years to use, and must be from 3 to {available}.")
    if len(settings.orders) > (settings.components or size):
        raise MortError(
            f"option orders: has {len(settings.orders)} orders for {count(size, 'component')}. "
            f"Give fewer orders, or add components={len(settings.orders)}."
        )
    years, arimas, searches = settings.lookback or available, list[ARIMAEstimate](), {}
    for name, scores, text in zip(
        components.names, components.scores[-years:].T, [*settings.orders, *[""] * size], strict=False
    ):
        order, start = WALK_WITH_DRIFT if not arimas else Order(0, 1, 0, False), None
        if text.strip().casefold() not in ("", "bic", "standard"):
            with error_prefix("option orders"):
                order = WALK_WITH_DRIFT.overridden_by(text, centred=False)
                if degrees_of_freedom(order, years) < 1:
                    raise MortError(f"{years} years are too few for {order}. Give a simpler order.")
        elif years >= FEWEST_YEARS:
            searches[name] = rank_orders(scores)
            order, start = searches[name][0].order, searches[name][0].partials[:, None]
        arimas.append(estimate_arima(order, scores[:, None], start))
    if years < _FEW_YEARS:
        ending = ", too few to choose orders" if years < FEWEST_YEARS else ""
        warnings.append(f"The dynamics rest on only {years} years{ending}.")
    return arimas, searches


def _orders_table(searches: dict[str, list[RankedOrder]]) -> pd.DataFrame | str:
    if not searches:
        return "None: no order was searched for."
    columns = {
        name: {"{},{},{}".format(*each.order): each.bic for each in ranking} for name, ranking in searches.items()
    }
    return pd.DataFrame(columns).rename_axis("p,d,q")


def _gaps_to_actual(fit: Graduation, warnings: list[str]) -> Floats:
    """The crude less the graduated log rate in the jump-off year, by single age."""
    observations, column = fit.observations, fit.trend_years.stop - 1
    if not (known := observations.died[:, column] > 0).all():
        ages, year = format_ranges(np.array(observations.data.rows.starts)[~known]), observations.data.years[column]
        warnings.append(
            f"There are no deaths at age {ages} in {year}, so at that age the projection starts from the fitted rate."
        )
    crude = np.log(
        np.where(known, observations.died[:, column], 1) / np.where(known, observations.at_risk[:, column], 1)
    )
    return np.asarray(fit.data.rows.to_single(np.where(known, crude - fit.predictor[:, column], 0)))


def _past(fit: Graduation, log_rates: Floats, gaps: Floats | None) -> Floats:
    """The log rates by single age up to the jump-off year, with any `gaps` added in that year."""
    past = fit.data.rows.to_single(fit.graduation_data.on_grid(log_rates))[:, : fit.trend_years.stop].copy()
    past[:, -1] += 0 if gaps is None else gaps
    return past


def _refits(
    fit: Graduation,
    smoothing: Smoothing | WhittakerSmoothing,
    estimates: JumpOffState,
    gaps: Floats | None,
    settings: ProjectionSettings,
    warnings: list[str],
) -> JumpOffState:
    """Bootstrap refits, each with the fit's own smoothing, number of components and ARIMA orders."""
    surfaces = bootstrap_refits(fit, lambda other: smoothing(other, near=fit.estimate).log_rates, settings, warnings)
    components = [decompose(_past(fit, each, None)[:, fit.trend_years], len(estimates.arimas)) for each in surfaces]
    loadings = np.stack([each.loadings.T for each in components], axis=-1)
    signs = np.where((loadings * estimates.loadings).sum(axis=1, keepdims=True) < 0, -1, 1)
    scores = np.stack([each.scores.T for each in components], axis=-1) * signs
    arimas = [
        estimate_arima(arima.order, own[-len(arima.history) :], arima.partials)
        for arima, own in zip(estimates.arimas, scores, strict=True)
    ]
    return JumpOffState(np.stack([_past(fit, each, gaps) for each in surfaces], axis=-1), loadings * signs, arimas)
