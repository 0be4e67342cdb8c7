"""`forecast`: from deaths and exposures to a closed table with paths, with no choice needed."""

from dataclasses import replace

import numpy as np

from xlmort.core.errors import MortError, error_prefix
from xlmort.core.result import recorded
from xlmort.core.spans import SpanLike, as_span, format_span, overlap
from xlmort.core.threads import one_thread
from xlmort.core.warnings import collecting, warn
from xlmort.forecasting.central import central_path, scaled_to
from xlmort.forecasting.members import members_of
from xlmort.forecasting.paths import LAST_AGE, SHOCKS, ForecastPaths
from xlmort.forecasting.results import Forecast, choices_of, dynamics_table, models_table
from xlmort.forecasting.selection import Window, window_of
from xlmort.models.common.diagnostics import outlying_year_warnings
from xlmort.models.common.observations import Weights
from xlmort.populations.population import Population
from xlmort.projection.jumps import JumpsLike, with_jumps
from xlmort.projection.options import DEFAULTS, ProjectionSettings
from xlmort.projection.simulation.checks import projected_years
from xlmort.tables.checks import mixed_sexes
from xlmort.tables.path_origin import TREND, PathOrigin, fingerprint
from xlmort.tables.surface import Driver
from xlmort.timeseries.dynamics_tests import IndexHistory

USUAL_PATHS = 5000

_SHORT_RECORD = 25  # years
_YOUNG_FIRST_AGE, _YOUNG_LAST_AGE = 40, 84


@recorded
def forecast(
    data: Population,
    reference: Population | None = None,
    ages: SpanLike | None = None,
    years: SpanLike | None = None,
    paths: int = USUAL_PATHS,
    *,
    seed: int = DEFAULTS.seed,
    weights: Weights | None = None,
    jumps: JumpsLike | None = None,
    to_year: int | None = None,
) -> Forecast:
    """Forecast a population's mortality, and return a table that is closed to age 120 and has simulated paths.

    The central path is the mean of several models, of which any that fails or is implausible is dropped. `reference` is
    a larger population, such as a pool, which makes the forecast better. Data that are too thin for a trend of their
    own take the reference's. By default `ages` are 50-89, and `years` the latest thirty besides 2020-2022, which have
    weight 0 unless `weights` gives them another. Forecasts with one `seed` move together. `jumps` adds single years of
    excess mortality, as in `project`. The items `models` and `backtest` show what was chosen, and its record.
    """
    ProjectionSettings(seed=seed).require_simulable(paths)
    if reference is not None and reference.has_counts_of(data):
        warn(
            "The reference is the population itself, so it is ignored. "
            "Give a larger population, such as a pool, or leave the reference blank."
        )
        reference = None
    with error_prefix("data"):
        own = window_of(data, ages, years, weights)
    last = projected_years(own.data.years, to_year)[-1]
    with one_thread():
        if own.why_too_thin:
            trend, source = _window_of_reference(own, reference, ages, years, weights), "the reference"
            members = members_of(trend, None, max(last, own.data.years[-1] + LAST_AGE))
            unscaled = central_path(trend, members)
            path = scaled_to(own, unscaled)
            source += f" in {format_span(trend.weighted_years)}, as the data have {own.why_too_thin}"
        else:
            trend, source = own, "the data" + (" and the reference" if reference else "")
            members = members_of(own, reference, last)
            path = unscaled = central_path(own, members)
        to_fund = (path.log_forces - unscaled.log_forces)[:, :1]
        models = models_table(members, path, to_fund)
    own.warn_of_incomplete_last_year()
    _warn_of_window(trend)
    warn(*mixed_sexes("population", data.sex, "reference", reference.sex if reference else None))
    if last <= path.jump_off:
        raise MortError(f"option to_year: must be after {path.jump_off}, the reference's last year.")

    def up_to(origin: int, paths: int, seed: int) -> Forecast:
        first = data.years.start if years is None else own.data.years.start
        if origin < first:
            raise MortError(f"The data start in {first}.")
        known = reference and reference.cut(None, range(reference.years.start, min(origin + 1, reference.years.stop)))
        return forecast(
            data.cut(None, range(first, origin + 1)),
            known,
            ages,
            None if years is None else range(first, origin + 1),
            paths,
            seed=seed,
            weights=weights,
        )

    rates = ForecastPaths(path, paths, seed, is_second=data.sex == "female")
    first_year, listed = path.jump_off + 1, range(path.years.start, last + 1)
    processes = {TREND: fingerprint(path.drift.levels, path.jump_off)}
    if own.why_too_thin:  # the errors of its ratio to the reference take the place of a spread
        processes[1, data.sex == "female"] = fingerprint(path.ratio_errors)
    origin = PathOrigin(seed, processes, population=data.name, is_forecast=True)
    # Two variances are estimated, but only their ratio affects the residuals' autocorrelation.
    level = IndexHistory("level", "trend with a wandering drift", path.drift.residuals, terms=1)
    driver = Driver(
        dynamics_table(path), SHOCKS, first_year, first_year, rates.lasting_response, origins=(origin,), tested=(level,)
    )
    table = Forecast(
        name=f"forecast {data.name}".strip(),
        sex=data.sex,
        ages=range(path.ages.start, LAST_AGE + 1),
        years=listed,
        listed=listed,
        lookup=rates,
        paths=paths,
        drivers=(driver,),
        closes_at=LAST_AGE + 1,
        is_closed=True,
        models=models,
        choices=choices_of(own, path, source),
        window=own,
        up_to=up_to,
    )
    # Thin data cannot show the size of a jump. The reference's deaths do, on exposures that offset the fund's ratio.
    ratios = np.exp(to_fund[trend.data.rows.middles.astype(np.int64) - path.ages.start])
    observed = replace(trend.data, exposed=trend.data.exposed / ratios)
    return with_jumps(table, jumps, seed, observed, trend.observations.year_weights)


def _warn_of_window(trend: Window) -> None:
    """Warn of ages and years unlike those on which the forecast has its record."""
    ages = trend.data.ages
    warn(*outlying_year_warnings(trend.observations))
    if (record := int((trend.observations.year_weights > 0).sum())) < _SHORT_RECORD:
        warn(
            f"The trend rests on only {record} years, so the percentiles are too narrow. "
            "Use about thirty years if the data have them."
        )
    if ages.start < _YOUNG_FIRST_AGE:
        warn(
            f"The fit starts at age {ages.start}, so the trend at young ages affects the old, which can add half a "
            "year to life expectancy at 65. Fit from 50, and add younger ages with MORT_BLEND."
        )
    if ages[-1] < _YOUNG_LAST_AGE:
        warn(f"Ages over {ages[-1]} are extrapolated, which can add a year to life expectancy at 65. Fit up to 89.")


def _window_of_reference(
    own: Window, reference: Population | None, ages: SpanLike | None, years: SpanLike | None, weights: Weights | None
) -> Window:
    """The reference's latest thirty years; if `years` are given, up to the last of those."""
    if reference is None:
        raise MortError(
            f"data: has {own.why_too_thin}. Give a reference, such as the country's population, to take the trend from."
        )
    with error_prefix("reference"), collecting():
        known = reference.years if years is None else overlap(reference.years, range(as_span(years).stop))
        window = window_of(reference.cut(None, known or reference.years), ages, None, weights)
    if window.why_too_thin:
        raise MortError(
            f"reference: has {window.why_too_thin}. The data are too thin as well. "
            "Give a larger reference, such as a pool."
        )
    return window
