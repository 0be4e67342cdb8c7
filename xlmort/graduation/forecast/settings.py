"""What the projections of graduations share: their options, bootstrap refits and latest exposures."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, count
from xlmort.core.progress import steps
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.data import GraduationData
from xlmort.models.apc.newton import NoMaximum
from xlmort.projection.options import GRADUATION_DEFAULTS, ProjectionSettings, warn_of_idle_path_options
from xlmort.projection.simulation.shocks import DEATHS, RandomStreams

T = TypeVar("T")

_OPTIONS = (
    "seed",
    "uncertainty",
    "refits",
    "beyond",
    "jump_off",
    "q",
    "dynamics",
    "orders",
    "lookback",
    "components",
    "explained",
)
_REMEDIES = {
    "half_life": "To keep a pandemic out of the trend, give MORT_GRADUATE weights=2020-2022:0.",
    "excess_from": "To keep a pandemic out of the trend, give MORT_GRADUATE weights=2020-2022:0.",
}


def settings_of(
    options: Mapping[str, Any], paths: int, why: str = "", only: Collection[str] | None = None
) -> ProjectionSettings:
    """The settings for these options. With `only`, all others must be at their defaults, for the reason `why`."""
    for name, value in options.items():
        if name not in _OPTIONS:
            raise MortError(f"option {name}: does not apply to a graduation. {_REMEDIES.get(name, 'Remove it.')}")
        if only is not None and name not in only and value != getattr(GRADUATION_DEFAULTS, name):
            raise MortError(f"option {name}: does not apply, since {why}. Remove it.")
    settings = replace(GRADUATION_DEFAULTS, **options)
    settings.require_simulable(paths)
    # Only a smoothed surface, which takes every option, is refitted for the uncertainty of its parameters too.
    warn_of_idle_path_options(options, paths, ("bootstrap",) if only else ("parameter", "bootstrap"))
    return settings


def bootstrap_refits(
    fit: Graduation, refit: Callable[[GraduationData], T], settings: ProjectionSettings, warnings: list[str]
) -> list[T]:
    """Refits to Poisson resamples of the deaths. Their number does not depend on that of the paths."""
    refits: list[T] = []
    failed = 0
    for number in steps(f"Refitting {fit.method}", settings.refits):
        random = RandomStreams(settings.seed).random(DEATHS, number)
        while len(refits) <= number:
            try:
                refits.append(refit(fit.graduation_data.resampled(random)))
            except (NoMaximum, np.linalg.LinAlgError):
                if (failed := failed + 1) > 10 + number // 4:
                    raise MortError(
                        "option uncertainty: over a fifth of the refits do not converge, because there are few "
                        "deaths. Use uncertainty=coefficients, or smooth more."
                    ) from None
    if failed:
        warnings.append(f"{count(failed, 'refit')} did not converge, so the deaths were resampled again.")
    return refits


def latest_exposures(fit: Graduation) -> pd.Series:
    """The exposures in the jump-off year by single age, which Thatcher's closure needs."""
    widths = [len(group) for group in fit.data.rows.groups]
    return pd.Series(
        np.repeat(np.nan_to_num(fit.data.exposed[:, fit.trend_years][:, -1]) / widths, widths), fit.data.ages
    )
