"""A fit carried into the future, as a table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import headed_by, recorded
from xlmort.core.spans import runs
from xlmort.core.threads import one_thread
from xlmort.models.age_rows import AgeRows
from xlmort.models.fit import Fit
from xlmort.models.fitted import Fitted
from xlmort.projection.checks import implausible, projected_years, require_simulable
from xlmort.projection.dynamics import Choice, Dynamics, Settings, SpreadForm
from xlmort.projection.layer import Layer, Uncertainty
from xlmort.projection.projector import Projector
from xlmort.projection.regression import Estimation
from xlmort.tables.surface import Driver
from xlmort.tables.table import LOWEST_CLOSING_AGE, Beyond, Table, extended

JumpOff = Literal["fitted", "actual"]
Conversion = Literal["exp", "udd"]
Predictor = Callable[[Ints, Ints, Block], Floats]  # η by row and year

_PANDEMIC = 2020


class DynamicsOptions(TypedDict, total=False):
    dynamics: Choice
    estimate: Estimation
    orders: Sequence[str]
    cohort_order: str
    lookback: int
    cohort_lookback: int
    spread: SpreadForm
    spread_order: int
    excess_from: int


class ProjectOptions(DynamicsOptions, total=False):
    seed: int
    jump_off: JumpOff
    uncertainty: Uncertainty
    refits: int
    half_life: float | None
    q: Conversion
    beyond: Beyond
    components: int
    explained: float


@recorded
def project(fit: Fitted, to_year: int | None = None, paths: int = 0, **options: Unpack[ProjectOptions]) -> Table:
    """The fitted years and then the future, on the central path and on `paths` simulated ones."""
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if not isinstance(fit, Fit):
        return fit.projected(to_year, paths, given)
    if given.keys() & {"components", "explained"}:
        raise MortError("options: components and explained are for a MORT_GRADUATE fit. Remove them.")
    return _by_dynamics(fit, to_year, paths, **given)


def _by_dynamics(
    fit: Fit,
    to_year: int | None,
    paths: int,
    *,
    seed: int = 1,
    jump_off: JumpOff = "fitted",
    uncertainty: Uncertainty = "process",
    refits: int = 500,
    half_life: float | None = None,
    q: Conversion = "exp",
    beyond: Beyond = "refuse",
    **options: Unpack[DynamicsOptions],
) -> Table:
    data, link = fit.data, fit.seen.link
    years = projected_years(data.years, to_year)
    if q == "udd" and link.name == "logit":
        raise MortError("option q: a logit model gives q itself. Remove the option, or fit with link=log.")
    doubts: list[str] = []
    layers = layers_of(fit, years, paths, seed, uncertainty, refits, half_life, Settings(**options), doubts)
    predictor = _by_single_age(starting_from(jump_off, Projector(layers), doubts), data.rows)

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return link.q(
            predictor(ages - data.ages.start, years, block if paths else Block(prices=block.prices)), q == "udd"
        )

    first_simulated = years[min(layer.dynamics.trusted for layer in layers)]
    driver = Driver(
        dynamics=headed_by(pd.concat([layer.dynamics.table() for layer in layers]), "estimate"),
        shocks=tuple(name for layer in layers for name in layer.shock_names),
        first_year=first_simulated,
        spreads_from=first_simulated,
        steps_to_actual=years[layers[-1].dynamics.trusted - 1] if jump_off == "actual" else None,
        lasting_response=lambda age, year: np.concatenate([layer.lasting_response(age, year) for layer in layers]),
    )
    latest = np.nan_to_num(data.exposed[:, layers[-1].dynamics.trusted - 1])
    widths = [len(group) for group in data.rows.groups]
    table = Table(
        name=f"{fit.model.name} {data.name}".strip(),
        ages=data.ages,
        years=years,
        listed=years,
        lookup=lookup,
        paths=paths,
        drivers=(driver,),
        closes_at=data.ages.stop,
        is_closed=data.ages[-1] >= LOWEST_CLOSING_AGE,
        exposures=pd.Series(np.repeat(latest / widths, widths), data.ages),
        warnings=(*doubts, *implausible(lookup, data.ages, data.years[-1], years[-1], paths)),
    )
    return extended(table, beyond)


def layers_of(
    fit: Fit,
    years: range,
    paths: int,
    seed: int,
    uncertainty: Uncertainty,
    refits: int,
    half_life: float | None,
    settings: Settings,
    doubts: list[str],
) -> list[Layer]:
    """A layer for the fit's first reference, and so on down to one for the fit itself."""
    require_simulable(paths, seed)
    if not 2 <= refits <= 10_000:
        raise MortError("option refits: must be from 2 to 10,000.")
    chain = [fit]
    while chain[0].reference:
        chain.insert(0, chain[0].reference)
    settings = _checked(settings, chain, half_life)
    with one_thread():
        layers = [
            Layer(Dynamics(each, settings, doubts), years, depth, seed, uncertainty, half_life)
            for depth, each in enumerate(chain)
        ]
        for layer in layers if uncertainty == "bootstrap" and paths else ():
            layer.bootstrap(min(refits, paths), doubts)
    return layers


def _checked(settings: Settings, chain: list[Fit], half_life: float | None) -> Settings:
    if len(chain) == 1 and (settings.spread != "full" or settings.spread_order is not None):
        raise MortError("options: spread and spread_order are for a MORT_SPREAD fit. Remove them.")
    if settings.spread_order is not None and not 1 <= settings.spread_order <= 4:
        raise MortError("option spread_order: must be from 1 to 4.")
    if chain[0].model.cohort is None and (settings.cohort_order or settings.cohort_lookback is not None):
        raise MortError(f"options: {chain[0].model.name} has no cohort term. Remove cohort_order and cohort_lookback.")
    if half_life is None:
        if settings.excess_from is not None:
            raise MortError("option excess_from: needs half_life too, the years in which the excess halves.")
        return settings
    years, first = chain[0].data.years, settings.excess_from or _PANDEMIC
    if half_life <= 0 or first not in years:
        raise MortError(f"options: half_life must be above 0, and excess_from ({first}) a year of the fit.")
    if any(np.isnan(each.effects.by_year[:, years.index(first) :]).any() for each in chain):
        raise MortError(
            f"option half_life: the excess from {first} needs data in each of those years. Fit fewer years."
        )
    return replace(settings, excess_from=first)


def starting_from(jump_off: JumpOff, projector: Projector, doubts: list[str]) -> Predictor:
    """With `actual`, each age carries on from its crude rate in the last year of full weight."""
    if jump_off == "fitted":
        return projector.predictor
    layer = projector.layers[-1]
    seen, column = layer.fit.seen, layer.dynamics.trusted - 1
    if layer.half_life is not None:
        raise MortError("options: half_life starts from the fitted excess. Remove it, or jump_off=actual.")
    year, died, at_risk = seen.data.years[column], seen.died[:, column], seen.at_risk[:, column]
    if not (known := died > 0).all():
        ages = runs(np.array(seen.data.rows.starts)[~known])
        doubts.append(f"There are no deaths at age {ages} in {year}, so the projection starts there from fitted rates.")
    crude = seen.link.predictor(np.where(known, died, 1), np.where(known, at_risk, 2))
    actual = np.where(known, crude, layer.fit.predictor[:, column])

    def predictor(rows: Ints, years: Ints, block: Block) -> Floats:
        used, row_of = distinct(rows)
        gaps = actual[used, None] - projector.predictor(used, np.array(year), block)
        return np.asarray(projector.predictor(rows, years, block) + (years >= year)[..., None] * gaps[row_of])

    return predictor


def _by_single_age(predictor: Predictor, rows: AgeRows) -> Predictor:
    """Between groups η itself is interpolated, since its separate effects need not be smooth."""
    if not rows.are_grouped:
        return predictor
    left, share = rows.neighbours

    def between(ages: Ints, years: Ints, block: Block) -> Floats:
        lower, upper = (predictor(left[ages] + step, years, block) for step in (0, 1))
        return np.asarray(lower + share[ages, None] * (upper - lower))

    return between
