"""BIC judges forecasts one year ahead, so the order that it picks may still give an absurd century."""

import numpy as np

from xlmort.core.arrays import Floats, span_array
from xlmort.core.spans import format_ranges
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.fpca import Components
from xlmort.timeseries.arima import ARIMA
from xlmort.timeseries.varima import Order

STEADY = Order(0, 1, 0, True)

_HORIZON = 40
_DEPARTURE = 0.01  # of the yearly improvement from the past's
_FASTEST, _WORST = 0.05, -0.005  # yearly improvements at an age, kept up over the horizon
_LASTING, _CALM = 10, 0.01  # years after a shock, and the least that is then left of one in real log rates


def warnings_about(fit: Graduation, parts: Components, orders: list[Order], later: Floats) -> list[str]:
    """`later` is how the scores move from the jump-off on the central path, as (year, component)."""
    if not parts.scores.any():
        return ["The smoothed rates are the same in every year, so nothing improves. Use MORT_APPLY for improvements."]
    horizon, weights = min(_HORIZON, len(later)), _shares_of_deaths(fit)
    past = -weights @ parts.loadings * (parts.scores[-1] - parts.scores[0]) / (len(parts.scores) - 1)
    by_age = -parts.loadings * later[horizon - 1] / horizon
    future, ages, warnings = weights @ by_age, span_array(fit.data.ages), []

    def cause(blame: Floats) -> str:
        worst = int(blame.argmax())
        remedy = "Smooth more, or use brass" if orders == [STEADY] else "For a steady trend: components=1; orders=0,1,0"
        return f"through component {worst + 1} as {orders[worst]}. {remedy}."

    departure = future.sum() - past.sum()
    if abs(departure) > _DEPARTURE or (not orders[0].d and abs(departure) > _DEPARTURE / 2):
        warnings.append(
            f"The trend of {fit.name} may be implausible: mortality improves by {future.sum():.1%} a year over the "
            f"next {horizon} years, against {past.sum():.1%} in the data, {cause((future - past) * departure)}"
        )
    for sign, limit, words in ((1, _FASTEST, "falls"), (-1, _WORST, "rises")):
        if (beyond := sign * by_age.sum(axis=1) > sign * limit).any():
            warnings.append(
                f"The trend of {fit.name} may be implausible: "
                f"at age {format_ranges(ages[beyond])} mortality {words} by over "
                f"{abs(limit):.1%} a year for {horizon} years, {cause(sign * by_age[beyond].sum(axis=0))}"
            )
    return warnings


def warnings_about_paths(fit: Graduation, parts: Components, trends: list[ARIMA], is_refitted: bool) -> list[str]:
    if not is_refitted:
        return [
            "The paths take their shocks from smoothed years and leave out the graduation's own error, so they may "
            "understate the risk by far. Add uncertainty=parameter."
        ]
    left = [(trend.changes(np.eye(_LASTING, 1)) - trend.changes(np.zeros((_LASTING, 1))))[-1, 0] for trend in trends]
    if (lasting := np.linalg.norm(_shares_of_deaths(fit) @ parts.loadings * left)) >= _CALM:
        return []
    return [
        f"A year's shock moves the smoothed mortality by only {lasting:.2%} for good, so the paths may understate the "
        "risk of the trend, and a one-year value at risk by far. For those, use brass on a reference with paths."
    ]


def _shares_of_deaths(fit: Graduation) -> Floats:
    """By single age."""
    widths = [len(group) for group in fit.data.rows.groups]
    deaths = np.repeat(fit.observations.died.sum(axis=1) / widths, widths)
    return np.asarray(deaths / deaths.sum())
