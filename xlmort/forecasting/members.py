"""The models whose central projections a forecast averages, and the reasons for which it drops one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlmort.core.arrays import Floats, span_array
from xlmort.core.errors import MortError, listing, shorten
from xlmort.core.spans import format_span
from xlmort.core.warnings import collecting, warn
from xlmort.forecasting.selection import Window, shared_cells
from xlmort.models.apc.fit import fit
from xlmort.models.common.fitted_model import FittedModel
from xlmort.models.spreads.fit import spread
from xlmort.populations.population import Population
from xlmort.projection.project import project
from xlmort.tables.table import force_of

# A small population's own trend at each age is mostly chance, unless it is smoothed.
SMOOTHING: dict[str, Any] = {"smooth_age": 7, "smooth_trend": 9, "smooth_cohort": 7}

_CLIP = 3
_HORIZON, _BAND = 100, 10  # years ahead, and the ages that are judged together
_SLOWEST, _FASTEST = -0.005, 0.05  # yearly improvements that could last so long


class Member(NamedTuple):
    """One model's central projection, or the reason that it has none or is not used."""

    name: str
    log_forces: Floats | None  # by single age, and by year from the first that is weighted
    fault: str = ""


def members_of(window: Window, reference: Population | None, to_year: int) -> list[Member]:
    """APC and APCI on the population itself, and with a reference also on that, with the population's SAINT spread."""
    data = window.fitted

    def fitted(population: Population, model: str, **options: Any) -> FittedModel:
        # A cohort's effect should rest on four cells, which those after years of weight 0 do not have.
        latest = window.observations.year_weights[: population.years.stop - window.data.years.start][::-1]
        clip = max(int(np.searchsorted(np.cumsum(latest > 0), _CLIP + 1)), _CLIP)
        return fit(population, model, weights=window.weights, clip=clip, **options)

    makers: dict[str, Callable[[], FittedModel]] = {
        "apc": lambda: fitted(data, "apc"),
        "apci": lambda: fitted(data, "apci", **SMOOTHING),
    }
    if reference is not None:
        makers["saint on apc"] = lambda: spread(data, fitted(shared_cells(reference, window), "apc"), "saint")
        makers["saint on apci"] = lambda: spread(data, fitted(shared_cells(reference, window), "apci"), "saint")
    return _judged([_member(name, make, data, to_year) for name, make in makers.items()], data.ages)


def _member(name: str, make: Callable[[], FittedModel], data: Population, to_year: int) -> Member:
    years = range(data.years.start, max(to_year, data.years[-1] + _HORIZON) + 1)
    try:
        with collecting():  # a member's own warnings are about its paths, or are judged below
            table = project(make(), years[-1])
    except MortError as refusal:
        return Member(name, None, str(refusal))
    if table.ages != data.ages:
        return Member(name, None, f"it has only the ages {format_span(table.ages)}.")
    # A reference may start later. Its first year then stands in for the earlier ones, which no forecast rests on.
    known = np.maximum(span_array(years), table.years.start)
    with np.errstate(divide="ignore"):
        log_forces = np.log(force_of(table.at(span_array(data.ages)[:, None], known[None, :])[..., 0]))
    if not np.isfinite(log_forces).all():
        return Member(name, None, "its rates reach 0 or 1.")
    jump_off = len(data.years) - 1
    yearly = (log_forces[:, jump_off] - log_forces[:, jump_off + _HORIZON]) / _HORIZON
    bands = sliding_window_view(yearly, _BAND).mean(axis=1)
    worst = int(np.maximum(_SLOWEST - bands, bands - _FASTEST).argmax())
    if _SLOWEST <= bands[worst] <= _FASTEST:
        return Member(name, log_forces)
    ages, moves = format_span(data.ages[worst : worst + _BAND]), "falls" if bands[worst] > 0 else "rises"
    return Member(
        name, log_forces, f"mortality at ages {ages} {moves} by {abs(bands[worst]):.1%} a year for a century."
    )


def _judged(members: list[Member], ages: range) -> list[Member]:
    """Warn of a member that could not be fitted. If every other is implausible, they are all kept, with a warning."""
    failed, fitted = (
        [each for each in members if each.log_forces is None],
        [each for each in members if each.log_forces is not None],
    )
    if not fitted:
        raise MortError(f"no model can be fitted at ages {format_span(ages)}: {failed[0].fault}")
    if failed:
        warn(f"The forecast is made without {listing(each.name for each in failed)}: {shorten(failed[0].fault, 180)}")
    if any(not each.fault for each in fitted):
        return members
    warn(
        f"No model gives a plausible trend: in {fitted[0].name}, {fitted[0].fault} Give other years or a reference, "
        "or set a long-term rate with MORT_CONVERGE."
    )
    return [each if each.log_forces is None else each._replace(fault="") for each in members]
