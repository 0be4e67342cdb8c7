"""Projecting a fitted model into a table of past and future death rates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats, Ints, distinct
from xlmort.core.errors import MortError
from xlmort.core.paths import Block
from xlmort.core.result import recorded
from xlmort.core.spans import format_ranges
from xlmort.models.apc.results import APCFit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.period_shocks import smoothed_until
from xlmort.populations.population import AgeRows
from xlmort.projection.dynamics.coefficient_table import as_frame
from xlmort.projection.jumps import JumpsLike, with_jumps
from xlmort.projection.open_group import continued_projection
from xlmort.projection.options import (
    DEFAULTS,
    Conversion,
    DynamicsChoice,
    JumpOff,
    ProjectionSettings,
    SpreadForm,
    Uncertainty,
    warn_of_idle_path_options,
)
from xlmort.projection.simulation.checks import implausible_rate_warnings, projected_years, trend_break_warnings
from xlmort.projection.simulation.cohort_checks import cohort_warnings
from xlmort.projection.simulation.predictor import Projector
from xlmort.projection.simulation.projected_term import ProjectedTerm
from xlmort.projection.simulation.reference_chain import Pairing, projected_terms
from xlmort.projection.simulation.table_fields import projected_fields
from xlmort.tables.path_origin import PathOrigin
from xlmort.tables.surface import Driver
from xlmort.tables.table import Beyond, Table, extended
from xlmort.timeseries.least_squares import Estimation

Predictor = Callable[[Ints, Ints, Block], Floats]  # η by row and year


class DynamicsOptions(TypedDict, total=False):
    """The keyword options that `project` and `backtest` share. Their defaults are in `ProjectionSettings`."""

    dynamics: DynamicsChoice
    estimate: Estimation
    orders: Sequence[str]
    cohort_order: str
    lookback: int
    cohort_lookback: int
    spread: SpreadForm
    spread_order: int
    excess_from: int
    population: int
    components: int
    explained: float


class ProjectOptions(DynamicsOptions, total=False):
    """The keyword options of `project`."""

    refits: int
    half_life: float | None
    jumps: JumpsLike | None


@recorded
def project(
    fit: FittedModel,
    to_year: int | None = None,
    paths: int = 0,
    *,
    seed: int = DEFAULTS.seed,
    jump_off: JumpOff = DEFAULTS.jump_off,
    uncertainty: Uncertainty = DEFAULTS.uncertainty,
    q: Conversion = DEFAULTS.q,
    beyond: Beyond = DEFAULTS.beyond,
    **options: Unpack[ProjectOptions],
) -> Table:
    """Project a fit, spread, couple or graduation, and return a table of q for the fitted years and the future.

    The table runs to `to_year`, by default 125 years after the fit. It holds the central projection and `paths`
    simulated ones, drawn from `seed`. The paths allow for future shocks only, unless `uncertainty` adds estimation
    error. `jump_off="actual"` starts from the last year's crude rates instead of its fitted ones. `q="udd"` gives q = m
    / (1 + m/2) instead of 1 - exp(-m). `beyond` says what to do in years outside the table.

    Options such as `dynamics`, `orders` and `lookback` set the time-series processes, and the table's item `dynamics`
    shows the estimates. For a couple, `population` picks the first (1) or the second (2). `jumps` adds single years of
    excess mortality to the paths: (0.02, 0.15) is a yearly chance of 2% of an excess of 15%, and "estimate" takes both
    from the years that were weighted down.
    """
    # Some kinds of fit refuse options, so only those that are not at their defaults are passed on.
    named = {"seed": seed, "jump_off": jump_off, "uncertainty": uncertainty, "q": q, "beyond": beyond}
    given: dict[str, Any] = {name: value for name, value in named.items() if value != getattr(DEFAULTS, name)}
    given |= {name: value for name, value in options.items() if value is not None}
    jumps = given.pop("jumps", None)
    if isinstance(fit, APCFit):
        table = project_indices(fit, to_year, paths, given)
    else:
        table = fit.projected(to_year, paths, given)
    own = fit.projected_fit(given)
    table = with_jumps(table, jumps, seed, own.data, own.observations.year_weights)
    table = continued_projection(table, own.data)
    return table if table.sex else replace(table, sex=own.data.sex)


def project_indices(
    subject: APCFit | tuple[Pairing, int], to_year: int | None, paths: int, given: Mapping[str, Any]
) -> Table:
    """Project a fit, or the first (0) or second (1) of a couple, by the processes of its indices."""
    fit = subject if isinstance(subject, APCFit) else subject[0][:2][subject[1]]
    settings, warnings = fit_settings(given, paths), list[str]()
    if settings.q == "udd" and fit.observations.link.name == "logit":
        raise MortError(
            "option q: does not apply to a logit model, which gives q directly. "
            "Remove the option, or fit with link=log."
        )
    last = projected_years(fit.data.years, to_year)[-1]
    terms = projected_terms(subject, last, paths, settings, warnings)

    def table_of(terms: list[ProjectedTerm], warnings: list[str]) -> Table:
        return extended(_table(terms, last, paths, settings, warnings), settings.beyond)

    table = table_of(terms, warnings)
    if not isinstance(subject, APCFit):
        return replace(table, counterpart=lambda: project_indices((subject[0], 1 - subject[1]), last, paths, given))
    return replace(table, counterpart=lambda: table_of(terms[:-1], [])) if fit.reference else table


def fit_settings(options: Mapping[str, Any], paths: int) -> ProjectionSettings:
    """The settings for projecting a fit's indices. Options for other kinds of fit are refused."""
    if options.keys() & {"components", "explained"}:
        raise MortError("options: components and explained are for a MORT_GRADUATE fit. Remove them.")
    if "population" in options:
        raise MortError("option population: picks one of a MORT_COUPLE, and this is a single fit. Remove it.")
    warn_of_idle_path_options(options, paths)
    return ProjectionSettings(**options)


def _table(
    terms: list[ProjectedTerm], last: int, paths: int, settings: ProjectionSettings, warnings: list[str]
) -> Table:
    fit = terms[-1].fit
    data, link, years = fit.data, fit.observations.link, range(fit.data.years.start, last + 1)
    predictor = _by_single_age(with_jump_off(settings.jump_off, Projector(terms), warnings), data.rows)

    def lookup(ages: Ints, years: Ints, block: Block) -> Floats:
        return link.q(
            predictor(ages - data.ages.start, years, block if paths else Block(prices=block.prices)),
            settings.q == "udd",
        )

    first_simulated = min(term.years[term.dynamics.years_to_jump_off] for term in terms)
    # A crude jump-off puts that year's chance deaths back.
    is_smoothed = settings.jump_off == "fitted" and all("period" in term.fit.smoothing for term in terms)
    processes = {stream: each for term in terms for stream, each in term.sources.processes}
    driver = Driver(
        dynamics=as_frame([row for term in terms for row in term.rows]),
        shocks=tuple(name for term in terms for name in term.shock_names),
        tested=tuple(index for term in terms for index in term.tested),
        first_year=first_simulated,
        spreads_from=first_simulated,
        actual_jump_off_year=years[terms[-1].dynamics.years_to_jump_off - 1] if settings.jump_off == "actual" else None,
        smoothed_until=min(smoothed_until(fit), first_simulated - 1) if is_smoothed else 0,
        lasting_response=lambda age, year: np.concatenate([term.lasting_response(age, year) for term in terms]),
        origins=(PathOrigin(settings.seed, processes, population=data.name),),
    )
    latest = np.nan_to_num(data.exposed[:, terms[-1].dynamics.years_to_jump_off - 1])
    widths = [len(group) for group in data.rows.groups]
    weighted = years[int(np.argmax(fit.observations.year_weights > 0)) : terms[-1].dynamics.years_to_jump_off]
    judged = (lookup, data.ages, weighted, last)
    warnings = [*warnings, *(trend_break_warnings(*judged) or cohort_warnings(*judged, terms[0], settings))]
    return Table(
        name=f"{fit.model.name} {data.name}".strip(),
        sex=data.sex,
        **projected_fields(data.ages, years, lookup, paths, driver),
        exposures=pd.Series(np.repeat(latest / widths, widths), data.ages),
        warnings=(*warnings, *implausible_rate_warnings(lookup, data.ages, min(data.years[-1], last), last, paths)),
    )


def with_jump_off(jump_off: JumpOff, projector: Projector, warnings: list[str]) -> Predictor:
    """The predictor η. With `actual`, each age starts from its crude rate in the last year of full weight."""
    if jump_off == "fitted":
        return projector.predictor
    term = projector.terms[-1]
    observations, column = term.fit.observations, term.dynamics.years_to_jump_off - 1
    if term.half_life is not None:
        raise MortError("half_life cannot be combined with jump_off=actual. Remove one of the two options.")
    year, died, at_risk = observations.data.years[column], observations.died[:, column], observations.at_risk[:, column]
    if not (known := died > 0).all():
        ages = format_ranges(np.array(observations.data.rows.starts)[~known])
        warnings.append(
            f"There are no deaths at age {ages} in {year}, so at that age the projection starts from the fitted rate."
        )
    crude = observations.link.predictor(np.where(known, died, 1), np.where(known, at_risk, 2))
    actual = np.where(known, crude, term.fit.predictor[:, column])

    def predictor(rows: Ints, years: Ints, block: Block) -> Floats:
        used, row_of = distinct(rows)
        gaps = actual[used, None] - projector.predictor(used, np.array(year), block)
        return np.asarray(projector.predictor(rows, years, block) + (years >= year)[..., None] * gaps[row_of])

    return predictor


def _by_single_age(predictor: Predictor, rows: AgeRows) -> Predictor:
    """Interpolate η between age groups. Its separate effects need not be smooth, so they are not interpolated."""
    if not rows.are_grouped:
        return predictor
    left, share = rows.neighbours

    def between(ages: Ints, years: Ints, block: Block) -> Floats:
        lower, upper = (predictor(left[ages] + step, years, block) for step in (0, 1))
        return np.asarray(lower + share[ages, None] * (upper - lower))

    return between
