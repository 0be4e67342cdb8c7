"""The error-correction model for a cointegrated couple, which keeps the two fits' trends from drifting apart.

With X a random-walk index and D the first fit's X less the second's, each fit follows

    ΔX = a (D - long-run gap) + common drift + shock

with an adjustment coefficient `a` of its own (Jallbjørn and Jarner, "Preserving gender gap by cointegration"). So the
first fit's X is a random walk with a term in D, and D is an AR(1). One VARIMA therefore carries both fits. Its indices
are the first fit's, and then the second's with each random walk replaced by its gap D.
"""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError
from xlmort.core.spans import format_span
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.results import APCFit
from xlmort.projection.dynamics.coefficient_table import CoefficientRow, coefficient_rows
from xlmort.projection.dynamics.indices import Dynamics
from xlmort.projection.dynamics.mean_reversion import with_zero_coefficients
from xlmort.timeseries.least_squares import Series, VARIMAEstimate, cholesky_factor, coefficient_mask, estimate_varima
from xlmort.timeseries.varima import LARGEST_ROOT, Order

_LARGEST_RATIO_DRIFT = 0.001  # a year


class GapTarget(NamedTuple):
    """The long-run gap and the speed of convergence, where the user has set them. None means estimated."""

    gap: float | None  # in the long run, as a share of today's
    half_life: float | None

    @property
    def is_set(self) -> bool:
        """Then the first fit keeps its own drift, and the second does all the correcting."""
        return self != (None, None)


def require_cointegrable(first: APCFit, second: APCFit) -> None:
    model, remedy = first.model, "or use link=correlated."
    if (model.name, first.observations.link.name) != (second.model.name, second.observations.link.name):
        raise MortError(f"to be cointegrated, both trends need the same model and link function. Refit them, {remedy}")
    if (first.data.rows, first.data.years) != (second.data.rows, second.data.years):
        spans = " and ".join(
            f"{format_span(each.data.ages)} in {format_span(each.data.years)}" for each in (first, second)
        )
        raise MortError(f"to be cointegrated, both trends need the same ages and years, not {spans}. Refit, {remedy}")
    if not np.array_equal(first.observations.year_weights, second.observations.year_weights):
        raise MortError(
            f"to be cointegrated, both trends need the same year weights. Refit them with the same weights, {remedy}"
        )
    walks = len(model.period) if model.walks is None else model.walks
    if model.trend or not walks or (model.static and walks > 1):
        raise MortError(
            f"{model.name} cannot be cointegrated, because no one index carries its trend. "
            f"Fit lc, plat2 or cbd, {remedy}"
        )


class ErrorCorrection(Dynamics):
    """The dynamics of one fit in a cointegrated couple. Both fits read their indices from the same process."""

    def __init__(self, first: Dynamics, second: Dynamics, gap_target: GapTarget, warnings: list[str]) -> None:
        vars(self).update(vars(first))  # its years, weights and cohorts
        self.pair, self.gap_target, self.fits = (first, second), gap_target, (first.fit, second.fit)
        model, names = first.fit.model, first.fit.index_names
        size = len(names)
        self.walks = np.arange(size if model.walks is None else model.walks)
        self.gaps = self.walks + size
        orders = [order for each in self.pair if each.period for order in each.period.process.orders]
        if any(orders[i] != Order(0, 1, 0, True) for i in (*self.walks, *self.gaps)):
            raise MortError(
                "options: a cointegrated couple needs its trend indices to be random walks with drift. "
                "Remove the options orders and dynamics."
            )
        for gap in self.gaps:
            orders[gap] = Order(1, 0, 0, True)
        self.orders = orders
        self.names = [f"first {name}" for name in names]
        self.names += [f"gap{i + 1}" if i in self.walks else f"second {name}" for i, name in enumerate(names)]

        # With an α, the index is put in terms of the mean log rate over the ages, which both fits have in common.
        self.mixing, self.origin = np.eye(2 * size), np.zeros(2 * size)
        self.mixing[self.gaps, self.walks], self.mixing[self.gaps, self.gaps] = 1, -1
        levels = 0.0
        if model.static:
            (one, one_scale), (other, other_scale) = (each.effects.by_age[:2].mean(axis=1) for each in self.fits)
            self.mixing[:, [0, size]] *= one_scale, other_scale
            levels = one - other
        past = (
            self.indices([each.effects for each in self.fits])[self.dropped : self.years_to_jump_off, self.gaps]
            + levels
        )
        self.gaps_now = past[-1]
        self.gap_centres = past.mean(axis=0) if gap_target.gap is None else gap_target.gap * self.gaps_now
        self.origin[self.gaps] = self.gap_centres - levels
        self.member = 0
        self.estimator = self._regress
        self.period, self.series = self.estimate_period([each.effects for each in self.fits])
        warnings += self._warnings(self.period)

    def for_second(self) -> "ErrorCorrection":
        other, second = copy(self), self.pair[1]
        other.member, other.fit, other.cohorts, other.cohort = 1, second.fit, second.cohorts, second.cohort
        return other

    def indices(self, effects: Sequence[Effects]) -> Floats:
        both = np.hstack([each.indices([own]) for each, own in zip(self.pair, effects, strict=True)])
        return np.asarray(both @ self.mixing.T - self.origin)

    @property
    def to_fit_indices(self) -> tuple[Floats, Floats]:
        own = np.split(np.linalg.inv(self.mixing), 2)[self.member]
        return own, own @ self.origin

    def _regress(self, series: Series) -> VARIMAEstimate:
        flags = coefficient_mask(self.orders)
        fixed, constants = np.zeros(flags.shape), np.zeros_like(flags)
        flags[self.walks, 1 + self.gaps] = not self.gap_target.is_set
        if self.gap_target.half_life is not None:
            flags[self.gaps, 1 + self.gaps], fixed[self.gaps, 1 + self.gaps] = (
                False,
                0.5 ** (1 / self.gap_target.half_life),
            )
        estimate = estimate_varima(
            series, self.orders, flags, "joint" if self.gap_target.is_set else "sur", fixed=fixed
        )
        # A gap that is set takes its constant only now, or its distance from the past would count as volatility.
        constants[self.gaps, 0] = self.gap_target.gap is not None
        return _treated_as_known(with_zero_coefficients(estimate, constants), constants)

    def _corrections(self, estimate: VARIMAEstimate) -> tuple[Floats, Floats, Floats, Floats]:
        """For each random walk: the first fit's `a`, the gap's AR coefficient, its long run and the common drift."""
        coefficients = estimate.process.coefficients[..., 0]
        adjustment, persistence = coefficients[self.walks, 1 + self.gaps], coefficients[self.gaps, 1 + self.gaps]
        long_run = coefficients[self.gaps, 0] / (1 - persistence)
        return adjustment, persistence, self.gap_centres + long_run, coefficients[self.walks, 0] + adjustment * long_run

    def _warnings(self, estimate: VARIMAEstimate) -> list[str]:
        _, _, long_run, drift = self._corrections(estimate)
        warnings, model = [], self.fit.model
        if estimate.at_bound[self.gaps].any():
            warnings.append(
                f"By least squares the gap between the two trends would not revert, "
                f"so its autoregression is limited to {LARGEST_ROOT}. "
                "Its long-run level is then a guess. Set the options gap and half_life."
            )
        elif self.gap_target.gap is None and (
            long_run[0] * self.gaps_now[0] < 0 or abs(long_run[0] - self.gaps_now[0]) > 0.3
        ):
            warnings.append(
                f"The gap between the two fits' log rates would go from {self.gaps_now[0]:.2f} today to "
                f"{long_run[0]:.2f} in the long run. "
                "If that is implausible, set the options gap and half_life."
            )
        if model.cohort_drifts:
            warnings.append(
                f"The cohort effects of {model.name} drift, and cointegration does not tie them. "
                f"The gap between the two fits need not settle."
            )
        if model.static:
            one, other = (each.effects.by_age[1] / each.effects.by_age[1].mean() for each in self.fits)
            if (drifting := float(np.abs((one - other) * drift[0]).max())) > _LARGEST_RATIO_DRIFT:
                warnings.append(
                    f"Only the mean over the ages is tied. "
                    f"At single ages, the ratio of the two fits' rates drifts by up to {drifting:.1%} a "
                    "year. To tie every age, fit plat2 or cbd, or spread both from one reference."
                )
        return warnings

    def period_rows(self, estimate: VARIMAEstimate) -> list[CoefficientRow]:
        rows = coefficient_rows(estimate, self.names, "the long-run gap, or its mean over the fitted years")
        for i, (adjustment, persistence, long_run, drift) in enumerate(zip(*self._corrections(estimate), strict=True)):
            half_life = math.log(0.5) / math.log(persistence) if persistence > 0 else 0.0
            values = {"now": self.gaps_now[i], "long run": long_run, "half-life": half_life, "common drift": drift}
            values |= {"a first": adjustment, "a second": adjustment + 1 - persistence}
            rows += [
                CoefficientRow(f"gap{i + 1} {name}", value, process="error correction")
                for name, value in values.items()
            ]
        return rows


def _treated_as_known(estimate: VARIMAEstimate, known: Flags) -> VARIMAEstimate:
    """The estimate with the `known` coefficients fixed, so that no errors are drawn for them."""
    process, kept = estimate.process, ~known[estimate.process.estimated]
    errors = process.error_cholesky[kept, :, 0]
    narrower = replace(
        process, estimated=process.estimated & ~known, error_cholesky=cholesky_factor(errors @ errors.T)[..., None]
    )
    return estimate._replace(process=narrower, influence=estimate.influence[kept])
