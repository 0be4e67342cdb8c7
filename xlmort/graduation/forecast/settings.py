"""The options of MORT_PROJECT, as a graduation takes them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError, count
from xlmort.core.progress import steps
from xlmort.graduation.smoothing.base import Graduation
from xlmort.graduation.smoothing.data import GraduationData
from xlmort.models.apc.newton import NoMaximum
from xlmort.projection.simulation.checks import require_simulable
from xlmort.projection.simulation.shocks import DEATHS, RandomStreams
from xlmort.tables.table import Beyond

T = TypeVar("T")

_REMEDIES = {
    "half_life": "To keep a pandemic out of the trend, give MORT_GRADUATE weights=2020-2022:0.",
    "excess_from": "To keep a pandemic out of the trend, give MORT_GRADUATE weights=2020-2022:0.",
}


@dataclass(frozen=True)
class GraduationSettings:
    seed: int = 1
    uncertainty: str = "process"
    refits: int = 100
    beyond: Beyond = "refuse"
    jump_off: str = "fitted"
    q: str = "exp"
    dynamics: str = "bic"  # which is also a graduation's standard
    orders: Sequence[str] = ()
    lookback: int | None = None
    components: int | None = None
    explained: float | None = None


def settings_of(
    options: Mapping[str, Any], paths: int, why: str = "", only: Collection[str] | None = None
) -> GraduationSettings:
    """With `only`, any other option must be at its default, and `why` says why."""
    defaults = {field.name: field.default for field in fields(GraduationSettings)}
    for name, value in options.items():
        if name not in defaults:
            raise MortError(f"option {name}: does not apply to a graduation. {_REMEDIES.get(name, 'Remove it.')}")
        if only is not None and name not in only and value != defaults[name]:
            raise MortError(f"option {name}: does not apply, since {why}. Remove it.")
    settings = GraduationSettings(**options)
    require_simulable(paths, settings.seed)
    if not 2 <= settings.refits <= 10_000:
        raise MortError("option refits: must be from 2 to 10,000.")
    return settings


def bootstrap_refits(
    fit: Graduation, refit: Callable[[GraduationData], T], settings: GraduationSettings, warnings: list[str]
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
                        "option uncertainty: over a fifth of the refits find no smooth, as the deaths are few. "
                        "Use uncertainty=coefficients, or a wider bandwidth."
                    ) from None
    if failed:
        warnings.append(f"{count(failed, 'refit')} did not converge, and other deaths were drawn instead.")
    return refits


def latest_exposures(fit: Graduation) -> pd.Series:
    """By single age, for Thatcher's closure."""
    widths = [len(group) for group in fit.data.rows.groups]
    return pd.Series(
        np.repeat(np.nan_to_num(fit.data.exposed[:, fit.trend_years][:, -1]) / widths, widths), fit.data.ages
    )
