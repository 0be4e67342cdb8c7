"""The excess deaths of 2020 and after, which in many countries built up too slowly to show as one year's jump."""

import numpy as np

from xlmort.core.spans import format_ranges
from xlmort.models.common.observations import Observations

_YEARS = range(2020, 2024)
_TREND_YEARS = 10
_SMALLEST_EXCESS = 0.05
_DEVIATIONS = 2.5


def pandemic_years(observations: Observations) -> list[str]:
    """A warning if those years have full weight, and lie well above the trend of the ten before them."""
    years = np.array(observations.data.years)
    full = observations.year_weights == observations.year_weights.max()
    used = full & (years >= _YEARS.start - _TREND_YEARS) & (years < _YEARS.stop)
    years, died, at_risk = years[used], observations.died[:, used], observations.at_risk[:, used]
    before, deaths = years < _YEARS.start, died.sum(axis=0)
    if before.all() or before.sum() < _TREND_YEARS // 2 or not deaths.all():
        return []
    typical = died.sum(axis=1) / np.maximum(at_risk.sum(axis=1), 1e-300)
    level = np.log(deaths / (typical @ at_risk))
    excess = level - np.polyval(np.polyfit(years[before], level[before], 1), years)
    usual = np.maximum(excess[before].std(ddof=2), deaths**-0.5)
    high = ~before & (excess > np.maximum(_DEVIATIONS * usual, _SMALLEST_EXCESS))
    if not high[years < _YEARS[-1]].any():  # by the last year alone, an ordinary trend may have drifted as far
        return []
    return [
        f"Mortality in {format_ranges(years[high])} is up to {np.expm1(excess[high].max()):.0%} above the trend "
        f"before the "
        "pandemic, at full weight, which will slow the projection. For a passing shock, weight those years down, as in "
        f"weights={_YEARS.start}-{years[high][-1]}:0."
    ]
