"""The options of a projection and their defaults, for fits and graduations alike."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from xlmort.core.errors import MortError
from xlmort.core.paths import MOST_PATHS
from xlmort.core.warnings import warn_of_no_effect
from xlmort.tables.table import Beyond
from xlmort.timeseries.least_squares import Estimation

JumpOff = Literal["fitted", "actual"]
Conversion = Literal["exp", "udd"]
Uncertainty = Literal["process", "coefficients", "parameter", "bootstrap"]
DynamicsChoice = Literal["standard", "bic"]
SpreadForm = Literal["full", "restricted"]


@dataclass(frozen=True)
class ProjectionSettings:
    """A value for each option of `project`. Each kind of fit refuses the options that do not apply to it."""

    # The paths
    seed: int = 1
    uncertainty: Uncertainty = "process"
    refits: int = 500
    # The table
    jump_off: JumpOff = "fitted"
    q: Conversion = "exp"
    beyond: Beyond = "refuse"
    # The time-series processes
    dynamics: DynamicsChoice = "standard"
    estimate: Estimation = "joint"
    orders: Sequence[str] = ()
    cohort_order: str | None = None
    lookback: int | None = None
    cohort_lookback: int | None = None
    spread: SpreadForm = "full"
    spread_order: int | None = None
    # Excess mortality that fades
    half_life: float | None = None
    excess_from: int | None = None
    # A graduation's principal components
    components: int | None = None
    explained: float | None = None

    def require_simulable(self, paths: int) -> None:
        if not 0 <= paths <= MOST_PATHS:
            raise MortError(f"paths: must be from 0 to {MOST_PATHS:,}.")
        if self.seed < 0:
            raise MortError("option seed: cannot be negative.")
        if not 2 <= self.refits <= 10_000:
            raise MortError("option refits: must be from 2 to 10,000.")


def warn_of_idle_path_options(
    given: Mapping[str, Any], paths: int, refitting: Collection[str] = ("bootstrap",)
) -> None:
    """Warn of options for paths that are not drawn. `refitting` holds the kinds of uncertainty that refit the model.

    A seed is passed over, since it asks for nothing.
    """
    if not paths:
        uncertainty = None if given.get("uncertainty") == DEFAULTS.uncertainty else given.get("uncertainty")
        reason = "without paths. Give a number of paths, such as 5000, or remove the option."
        warn_of_no_effect(reason, uncertainty=uncertainty, refits=given.get("refits"))
    elif given.get("uncertainty") not in refitting:
        warn_of_no_effect(
            "without uncertainty=bootstrap. Add uncertainty=bootstrap, or remove refits.", refits=given.get("refits")
        )


DEFAULTS = ProjectionSettings()
# A graduation has no standard orders, so it always chooses them by BIC.
GRADUATION_DEFAULTS = ProjectionSettings(refits=100, dynamics="bic")
