"""Choosing and estimating the time-series processes of one fit's period indices κ and cohort effects γ."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError, error_prefix
from xlmort.core.spans import format_span
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.results import APCFit
from xlmort.projection.dynamics.coefficient_table import CoefficientRow, coefficient_rows
from xlmort.projection.dynamics.mean_reversion import Estimator, estimate_with_trend, spread_estimator
from xlmort.projection.options import ProjectionSettings
from xlmort.timeseries.least_squares import (
    Series,
    VARIMAEstimate,
    best_order,
    coefficient_mask,
    estimate_varima,
)
from xlmort.timeseries.varima import LARGEST_ROOT, Order

_WALK, _AR1 = Order(0, 1, 0, True), Order(1, 0, 0, False)
_FEW_YEARS = 10


class Dynamics:
    """The processes of one fit's period indices (`period`) and cohort effects (`cohort`).

    Their orders are chosen once, from the fit. A bootstrap then re-estimates the same orders on each refit's effects.
    """

    def __init__(
        self, fit: APCFit, settings: ProjectionSettings, warnings: list[str], trend: "Dynamics | None" = None
    ) -> None:
        """For a spread, `trend` is the dynamics of its reference."""
        self.fit, self.settings, self.names = fit, settings, fit.index_names
        self.fits: tuple[APCFit, ...] = (fit,)  # whose effects give the process its past
        self.origin = fit.index_means if fit.reverts == "mean" else np.zeros(len(self.names))
        self.moves_with_trend = fit.reverts in ("ar", "ar with intercept")
        free, years = fit.estimate.problem.free, fit.data.years
        weights = fit.observations.year_weights * (np.array(years) < (settings.excess_from or years.stop))
        if not weights.any():
            raise MortError(f"option excess_from: must be after the first fitted year, {years.start}.")
        self.weights = weights / weights.max()
        self.years_to_jump_off = int(np.flatnonzero(self.weights == 1)[-1]) + 1  # to the last of full weight
        # A spread may have fewer years than the lookback that is meant for its reference.
        lookback = min(settings.lookback, len(years)) if settings.lookback and fit.reference else settings.lookback
        self.dropped = len(years) - _lookback(lookback, len(years), "lookback")
        self.cohorts = np.flatnonzero(free.cohorts)
        self.period: VARIMAEstimate | None = None
        if free.year_terms:
            self.estimator = self._choose_period(warnings)
            self.period, self.series = self.estimate_period([fit.effects])
            if self.moves_with_trend and trend:
                self._estimate_with(trend)
        self.cohort = self._choose_cohort() if self.cohorts.size else None
        for estimate, names in ((self.period, fit.index_names), (self.cohort, ["gamma"])):
            if estimate and estimate.at_bound.any():
                which = " and ".join(np.array(names)[estimate.at_bound])
                whose = f" of {fit.data.name}" if fit.data.name else ""
                warnings.append(
                    f"By least squares {which}{whose} would not revert, "
                    f"so its autoregression is limited to {LARGEST_ROOT}. "
                    "Its recent level then lasts for decades. Compare the results with those of a fit to other years."
                )
        if self.period and (used := int((self.weights[self.dropped :] > 0).sum())) < _FEW_YEARS:
            warnings.append(f"The dynamics rest on only {used} years. Fit more years if you can.")

    @property
    def to_fit_indices(self) -> tuple[Floats, Floats]:
        """The matrix and the constants that give the fit's indices from the process's."""
        return np.eye(len(self.names)), self.origin

    def indices(self, effects: Sequence[Effects]) -> Floats:
        """The fitted indices as (year, index), adjusted for year weights.

        A year of weight w gets w × its fitted index + (1 - w) × the index interpolated between better-weighted years.
        Years after the last of full weight are left as they are, for `VARIMA.simulate` to blend.
        """
        values = effects[0].by_year[list(self.fit.estimate.problem.free.year_terms)].T - self.origin
        first, years = int(self.weights.argmax()), np.arange(len(self.weights))
        for weight in np.unique(self.weights[self.weights < 1])[::-1]:
            here = (self.weights == weight) & (years < self.years_to_jump_off) & ((years > first) | (weight == 0))
            better = self.weights > weight
            for column in values.T:
                bridge = np.interp(years[here], years[better], column[better])
                column[here] = bridge + (weight * (column[here] - bridge) if weight else 0)
        return values

    def _series(self, values: Floats) -> Series:
        weights, first = self.weights[: len(values)], int(self.weights.argmax())
        steps = np.where(np.arange(len(weights)) <= first, np.minimum(weights, np.append(1, weights[:-1])), 1.0)
        later = weights[max(first, self.dropped + 1) :]
        return Series(values[self.dropped :], steps[self.dropped :], float((1 - later / (2 - later)).sum()))

    def _choose_period(self, warnings: list[str]) -> Estimator:
        fit, settings = self.fit, self.settings
        series = self._series(self.indices([fit.effects])[: self.years_to_jump_off])
        if fit.reverts:
            return spread_estimator(
                fit.reverts, series, settings.spread_order, settings.spread == "restricted", warnings
            )
        size = len(fit.model.period)
        walks = size if fit.model.walks is None else fit.model.walks
        orders = [_WALK._replace(constant=not fit.model.trend)] * walks
        orders += [_AR1._replace(constant=not fit.model.static)] * (size - walks)
        given = [*settings.orders, *[""] * (size - len(settings.orders))]
        if len(given) > size:
            raise MortError(
                f"option orders: has {len(given)} orders, "
                f"but {fit.model.name} has {size} {'index' if size == 1 else 'indices'}. Give fewer orders."
            )
        for i, text in enumerate(given):
            with error_prefix("option orders"):
                orders[i] = self._order(orders[i], text, series, i, fit.model.static)
        return lambda series: estimate_varima(series, orders, coefficient_mask(orders), settings.estimate)

    def _estimate_with(self, trend: "Dynamics") -> None:
        """Estimate a spread jointly with its reference's trend, if both cover the same years."""
        alone, trend_estimate, estimation = self.estimator, trend.period, self.settings.estimate
        if trend_estimate is None or trend.fit.reference or not np.array_equal(trend.weights, self.weights):
            return
        if estimation == "sur":  # only then does the spread affect the trend's estimates
            trend.period = estimate_with_trend(
                alone(self.series), self.series, trend_estimate, trend.series, estimation
            )[0]
        self.estimator = lambda series: estimate_with_trend(
            alone(series), series, trend_estimate, trend.series, estimation
        )[1]
        self.period, self.series = self.estimate_period([self.fit.effects])

    def _order(self, usual: Order, text: str | None, series: Series, index: int, centred: bool) -> Order:
        word = (text or "").strip().casefold() or self.settings.dynamics
        if word in ("standard", "bic"):
            return usual if word == "standard" else best_order(series, index, usual)
        return usual.overridden_by(word, centred)

    def estimate_period(self, effects: Sequence[Effects]) -> tuple[VARIMAEstimate, Series]:
        """Estimate the period process from the effects of `self.fits`, or from those of their refits."""
        values = self.indices(effects)
        series = self._series(values[: self.years_to_jump_off])
        estimate, trailing = self.estimator(series), np.trim_zeros(self.weights[self.years_to_jump_off :], "b")
        if not trailing.size:
            return estimate, series
        no_shocks = np.zeros((len(trailing), values.shape[1], 1))
        blended = estimate.process.simulate(no_shocks, values[self.years_to_jump_off :, :, None], trailing)[..., 0]
        series = self._series(np.vstack([values[: self.years_to_jump_off], blended]))
        longer = self.estimator(series)
        process = replace(longer.process, history=estimate.process.history, shocks=estimate.process.shocks)
        return estimate._replace(process=process, at_bound=longer.at_bound), series

    def cohort_effects(self, effects: Effects) -> Floats:
        """γ up to the last estimated cohort, interpolated for any cohorts that the fit left out."""
        return np.interp(np.arange(self.cohorts[-1] + 1), self.cohorts, effects.by_cohort[self.cohorts])

    def _cohort_series(self, effects: Effects) -> Series:
        values = self.cohort_effects(effects)[self.cohorts[0] :]
        kept = max(len(values) - self.dropped, min(len(values), _FEW_YEARS))
        if self.settings.cohort_lookback is not None:
            kept = _lookback(self.settings.cohort_lookback, len(values), "cohort_lookback")
        return Series(values[-kept:, None], np.ones(kept))

    def _choose_cohort(self) -> VARIMAEstimate:
        usual = Order(1, 1, 0, True) if self.fit.model.cohort_drifts else _AR1
        with error_prefix("option cohort_order"):
            order = self._order(usual, self.settings.cohort_order, self._cohort_series(self.fit.effects), 0, True)
        return self.estimate_cohort(self.fit.effects, order)

    def estimate_cohort(self, effects: Effects, order: Order) -> VARIMAEstimate:
        return estimate_varima(self._cohort_series(effects), [order], coefficient_mask([order]))

    def rows(self) -> list[CoefficientRow]:
        rows = self.period_rows(self.period) if self.period else []
        if self.cohort:
            cohorts = self.fit.observations.cohorts[self.cohorts[0] : self.cohorts[-1] + 1]
            rows += coefficient_rows(self.cohort, ["gamma"], f"its mean over the cohorts {format_span(cohorts)}")
        return rows

    def period_rows(self, estimate: VARIMAEstimate) -> list[CoefficientRow]:
        zero = (
            "the reference" if self.fit.reverts == "reference" else f"its mean over {format_span(self.fit.data.years)}"
        )
        rows = coefficient_rows(estimate, self.names, zero)
        if self.fit.reverts == "mean":
            rows += [CoefficientRow(f"{name} mean", mean) for name, mean in zip(self.names, self.origin, strict=True)]
        return rows


def _lookback(given: int | None, available: int, option: str) -> int:
    if given is not None and not 3 <= given <= available:
        raise MortError(
            f"option {option}: must be from 3 to {available}. "
            f"It is the number of the latest values from which the dynamics are estimated."
        )
    return given or available
