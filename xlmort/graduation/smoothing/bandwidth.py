"""Choosing the degree and bandwidth of a local likelihood by AIC = 2 df - 2 loglik."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xlmort.core.errors import MortError
from xlmort.core.progress import steps
from xlmort.core.result import with_value_column
from xlmort.graduation.smoothing.data import GraduationData, GraduationEstimate
from xlmort.graduation.smoothing.kernels import KernelName
from xlmort.graduation.smoothing.local_likelihood import Smoother
from xlmort.graduation.smoothing.methods import backfit, by_age_and_year, by_reference
from xlmort.models.apc.newton import NoMaximum
from xlmort.models.common.diagnostics import FittedCells

DEGREES = (0, 1, 2, 3)

_IN_YEARS = (1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60, 100)
_IN_LOG_RATES = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.75, 1, 1.5, 2, 3, 5, 10)
_FIRST_TRIAL = 7
_AIC_MARGIN = 15  # AIC above the degree's best, at which the search turns back
_MOST_WIDENED = 0.5  # of the cells; beyond that, the bandwidth does not describe the fit


class Smoothing(NamedTuple):
    """The specification of a graduation by local likelihood: its method, degree, bandwidths and kernel."""

    method: str
    smoother: Smoother
    reference_bandwidth: float = math.nan  # of the mixed model's second smooth

    def __call__(
        self, data: GraduationData, with_variance: bool = False, near: GraduationEstimate | None = None
    ) -> GraduationEstimate:
        """Graduate the data. `near` is a similar estimate to start from, which only saves time."""
        pilot = None if near is None else data.expected(near.log_rates)
        if self.method == "mixed":
            second = replace(self.smoother, bandwidth=self.reference_bandwidth)
            return backfit(data, self.smoother, second, with_variance, pilot)
        return (by_reference if self.method == "relational" else by_age_and_year)(
            data, self.smoother, with_variance, pilot
        )


class BandwidthTrial(NamedTuple):
    """One degree and bandwidth that was tried, with its estimate and AIC."""

    smoothing: Smoothing
    estimate: GraduationEstimate | None = None  # None if there is no maximum
    deviance: float = math.nan
    aic: float = math.inf
    widened: float = 1.0

    @property
    def is_too_narrow(self) -> bool:
        return self.widened > _MOST_WIDENED

    @property
    def sort_key(self) -> tuple[bool, float]:
        return self.is_too_narrow, round(self.aic, 4)  # rounded, so that a tie goes to the lower degree


def _trial(data: GraduationData, smoothing: Smoothing, near: GraduationEstimate | None) -> BandwidthTrial:
    try:
        estimate = smoothing(data, near=near)
    except (NoMaximum, np.linalg.LinAlgError):
        return BandwidthTrial(smoothing)
    if not 0 < estimate.df < len(data.used) - 0.5 or np.abs(estimate.log_rates).max() > 50:
        return BandwidthTrial(smoothing)
    cells = FittedCells(data.observations, data.on_grid(estimate.log_rates))
    widened = float(estimate.widened[data.used].mean())
    return BandwidthTrial(smoothing, estimate, cells.deviance, 2 * estimate.df - 2 * cells.loglik, widened)


def _try_bandwidths(data: GraduationData, start: Smoothing, given: Sequence[float]) -> list[BandwidthTrial]:
    """Try the given bandwidths; or else go up and then down a grid, each way until AIC is well above the best."""

    trials: list[BandwidthTrial] = []

    def tried(bandwidth: float) -> BandwidthTrial:
        smoothing = start._replace(smoother=replace(start.smoother, bandwidth=float(bandwidth)))
        near = min(trials, key=lambda each: each.sort_key).estimate if trials else None
        trials.append(_trial(data, smoothing, near))
        return trials[-1]

    if given:
        return [tried(bandwidth) for bandwidth in given]
    grid = _IN_LOG_RATES if start.method == "relational" else _IN_YEARS
    for in_turn, narrowing in ((grid[_FIRST_TRIAL:], False), (grid[:_FIRST_TRIAL][::-1], True)):
        for bandwidth in in_turn:
            latest, best = tried(bandwidth), min(each.sort_key for each in trials)[1]
            if narrowing if latest.is_too_narrow else latest.aic > best + _AIC_MARGIN:
                break
    return sorted(trials, key=lambda each: each.smoothing.smoother.bandwidth)


def select_smoothing(
    data: GraduationData,
    method: str,
    kernel: KernelName,
    degrees: Sequence[int],
    bandwidths: Sequence[float],
    reference_bandwidth: float | None,
) -> tuple[Smoothing, GraduationEstimate, pd.DataFrame]:
    """The smoothing with the lowest AIC, its estimate, and a table of all the trials."""
    trials = []
    for number in steps(f"Graduating by {method}", len(degrees)):
        start = Smoothing("relational", Smoother(degrees[number], math.nan, kernel))
        if method == "mixed" and reference_bandwidth is None:
            alone = min(_try_bandwidths(data, start, ()), key=lambda each: each.sort_key)
            start = start._replace(reference_bandwidth=alone.smoothing.smoother.bandwidth)
        start = start._replace(method=method, reference_bandwidth=reference_bandwidth or start.reference_bandwidth)
        trials += _try_bandwidths(data, start, bandwidths)
    best = min(trials, key=lambda each: (each.estimate is None, each.sort_key))
    if best.estimate is None:
        raise MortError(
            f"{method} cannot smooth these data: there are too few deaths, or each window holds only its own cell. "
            "Give a wider bandwidth or a lower degree, or leave out ages with few deaths."
        )
    return best.smoothing, best.estimate, _trials_table(trials, best)


def _trials_table(trials: list[BandwidthTrial], best: BandwidthTrial) -> pd.DataFrame:
    def row(trial: BandwidthTrial) -> dict[str, object]:
        smoother, second = trial.smoothing.smoother, trial.smoothing.reference_bandwidth
        note = "no fit" if trial.estimate is None else "too narrow" if trial.is_too_narrow else ""
        return {
            "degree": smoother.degree,
            "bandwidth": smoother.bandwidth,
            "df": trial.estimate.df if trial.estimate else math.nan,
            "deviance": trial.deviance,
            "aic": trial.aic if trial.estimate else math.nan,
            "widened": trial.widened if trial.estimate else math.nan,
            "note": "chosen" if trial is best else note,
        } | ({} if math.isnan(second) else {"reference bandwidth": second})

    return with_value_column(pd.DataFrame(map(row, trials), pd.RangeIndex(1, len(trials) + 1, name="trial")), "aic")
