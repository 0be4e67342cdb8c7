"""Warnings that a graduation's projected trend is implausible, or that its paths understate the risk.

BIC judges forecasts one year ahead, so the order that it picks may still be absurd over a century.
"""

from collections.abc import Collection

import numpy as np

from xlmort.core.arrays import Floats, span_array
from xlmort.core.spans import format_ranges
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.fpca import PrincipalComponents
from xlmort.timeseries.arima import ARIMAEstimate
from xlmort.timeseries.varima import Order

WALK_WITH_DRIFT = Order(0, 1, 0, True)

_HORIZON = 40
_LARGEST_DEPARTURE = 0.01  # between past and projected yearly improvement
_FASTEST_IMPROVEMENT, _SLOWEST_IMPROVEMENT = 0.05, -0.005  # yearly improvements at an age, kept up over the horizon
_YEARS_AFTER_SHOCK, _LEAST_LASTING_EFFECT = (
    10,
    0.01,
)  # in real log rates, at least this much of a shock lasts so long


def trend_warnings(fit: Graduation, components: PrincipalComponents, orders: list[Order], later: Floats) -> list[str]:
    """Check the central path. `later` holds the scores' changes from the jump-off, as (year, component)."""
    if not components.scores.any():
        return ["The smoothed rates are the same in every year, so nothing improves. Use MORT_APPLY for improvements."]
    horizon, weights = min(_HORIZON, len(later)), _shares_of_deaths(fit)
    past = (
        -weights @ components.loadings * (components.scores[-1] - components.scores[0]) / (len(components.scores) - 1)
    )
    by_age = -components.loadings * later[horizon - 1] / horizon
    future, ages, warnings = weights @ by_age, span_array(fit.data.ages), []

    def cause(contributions: Floats) -> str:
        worst = int(contributions.argmax())
        remedy = (
            "Smooth more, or use brass"
            if orders == [WALK_WITH_DRIFT]
            else "For a steady trend, use components=1; orders=0,1,0"
        )
        return f"through component {worst + 1} as {orders[worst]}. {remedy}."

    departure = future.sum() - past.sum()
    if abs(departure) > _LARGEST_DEPARTURE or (not orders[0].d and abs(departure) > _LARGEST_DEPARTURE / 2):
        warnings.append(
            f"The trend of {fit.name} may be implausible: mortality improves by {future.sum():.1%} a year over the "
            f"next {horizon} years, against {past.sum():.1%} in the data, {cause((future - past) * departure)}"
        )
    for sign, limit, words in ((1, _FASTEST_IMPROVEMENT, "falls"), (-1, _SLOWEST_IMPROVEMENT, "rises")):
        if (beyond := sign * by_age.sum(axis=1) > sign * limit).any():
            warnings.append(
                f"The trend of {fit.name} may be implausible: "
                f"at age {format_ranges(ages[beyond])} mortality {words} by over "
                f"{abs(limit):.1%} a year for {horizon} years, {cause(sign * by_age[beyond].sum(axis=0))}"
            )
    return warnings


def default_projection_caution(fit: Graduation, options: Collection[str]) -> str | None:
    """The warning for figures that rest on a projection which has done badly in backtests, if this is one."""
    if fit.method not in ("local", "mixed") or "orders" in options:
        return None
    return (
        f"This rests on the default projection of a {fit.method} graduation, which is unfit to value on: it mistakes "
        "curvature in the last smoothed years for a trend. "
        "Use MORT_FORECAST, a reference's improvements, or components=1; orders=0,1,0."
    )


def path_warnings(
    fit: Graduation, components: PrincipalComponents, arimas: list[ARIMAEstimate], is_refitted: bool
) -> list[str]:
    if not is_refitted:
        return [
            (
                "The paths take their shocks from smoothed years and leave out the graduation's own error, so they may "
                "greatly understate the risk. Add uncertainty=parameter."
            )
        ]
    left = [
        (arima.changes(np.eye(_YEARS_AFTER_SHOCK, 1)) - arima.changes(np.zeros((_YEARS_AFTER_SHOCK, 1))))[-1, 0]
        for arima in arimas
    ]
    if (lasting := np.linalg.norm(_shares_of_deaths(fit) @ components.loadings * left)) >= _LEAST_LASTING_EFFECT:
        return []
    return [
        (
            f"A year's shock permanently moves the smoothed mortality by only {lasting:.2%}. "
            "The paths may understate the risk of the trend, and greatly understate a one-year value at risk. "
            "To measure those, use brass on a reference with paths."
        )
    ]


def _shares_of_deaths(fit: Graduation) -> Floats:
    """Each single age's share of all the deaths."""
    widths = [len(group) for group in fit.data.rows.groups]
    deaths = np.repeat(fit.observations.died.sum(axis=1) / widths, widths)
    return np.asarray(deaths / deaths.sum())
