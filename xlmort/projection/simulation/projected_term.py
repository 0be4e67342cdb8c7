"""Simulating one fit's age, period and cohort effects over the years of a projection.

A projection's predictor η is a sum of terms: one for the fit, and one for each reference beneath it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, span_array
from xlmort.core.errors import MortError
from xlmort.core.paths import BATCH, Block
from xlmort.core.progress import steps
from xlmort.models.apc.constraints import constraints_of
from xlmort.models.apc.newton import NoMaximum, Solver, solver_for
from xlmort.models.apc.parameters import Effects
from xlmort.models.apc.results import APCFit
from xlmort.projection.dynamics.coefficient_table import CoefficientRow
from xlmort.projection.dynamics.indices import Dynamics
from xlmort.projection.options import ProjectionSettings
from xlmort.projection.simulation.shocks import DEATHS, EFFECTS, RandomDraws, RandomStreams
from xlmort.tables.path_origin import Stream
from xlmort.timeseries.dynamics_tests import Tested
from xlmort.timeseries.varima import VARIMA, join_paths


class RandomSources(NamedTuple):
    """The random inputs of one term."""

    streams: RandomStreams
    refits: tuple[RandomStreams, ...]  # for the deaths of each fit that the period process rests on
    period: RandomDraws | None
    cohort: RandomDraws | None
    # The streams that these draw on, each with its process's fingerprint.
    processes: tuple[tuple[Stream, str], ...] = ()


class SimulatedEffects(NamedTuple):
    """A term's effects in all years. Each array ends in an axis of paths, of length 1 if they all agree."""

    levels: Floats  # α(x)
    by_age: Floats
    by_year: Floats
    cohort_loading: Floats
    by_cohort: Floats


class _ParameterDraw(NamedTuple):
    """The effects and processes from which paths start: the estimates, a bootstrap refit, or a random draw."""

    by_age: Floats  # (term, age, path)
    cohort_loading: Floats
    indices: Floats  # (fitted year, index, path)
    cohort_effects: Floats  # (cohort, path), up to the last estimated one
    period: VARIMA | None
    cohort: VARIMA | None


class ProjectedTerm:
    """One fit's term of η, simulated for a batch of paths at a time."""

    def __init__(
        self,
        dynamics: Dynamics,
        sources: RandomSources,
        rows: list[CoefficientRow],
        tested: list[Tested],
        to_year: int,
        settings: ProjectionSettings,
    ) -> None:
        self.dynamics, self.fit, self.sources = dynamics, dynamics.fit, sources
        self.uncertainty, self.half_life = settings.uncertainty, settings.half_life
        self.rows, self.tested = rows, tested
        self.years = range(self.fit.data.years.start, max(to_year, self.fit.data.years.stop) + 1)
        self.first_cohort = self.years.start - self.fit.data.ages[-1]
        self.cohorts = range(self.first_cohort, self.years.stop - self.fit.data.ages.start)
        period, cohort = (estimate and estimate.process for estimate in (dynamics.period, dynamics.cohort))
        self.estimates = self._draw([fit.effects for fit in dynamics.fits], period, cohort)
        self.refits: list[_ParameterDraw] = []

    @property
    def shock_names(self) -> list[str]:
        return [*self.dynamics.names, "gamma"] if self.dynamics.cohort else list(self.dynamics.names)

    def _draw(self, effects: Sequence[Effects], period: VARIMA | None, cohort: VARIMA | None) -> _ParameterDraw:
        own = effects[self.dynamics.fits.index(self.fit)]
        return _ParameterDraw(
            own.by_age[..., None],
            own.cohort_loading[:, None],
            self.dynamics.indices(effects)[..., None],
            (self.dynamics.cohort_effects(own) if self.dynamics.cohort else np.zeros(1))[:, None],
            period,
            cohort,
        )

    def bootstrap(self, refits: int, warnings: list[str]) -> None:
        """Refit the model, and its dynamics, to Poisson resamples of the deaths."""
        dynamics, cohort = self.dynamics, self.estimates.cohort
        each = (_refits(*pair, refits, warnings) for pair in zip(dynamics.fits, self.sources.refits, strict=True))
        for effects in zip(*each, strict=True):
            period = dynamics.period and dynamics.estimate_period(effects)[0].process
            own = effects[dynamics.fits.index(self.fit)]
            self.refits.append(
                self._draw(effects, period, cohort and dynamics.estimate_cohort(own, cohort.orders[0]).process)
            )

    def simulate(self, block: Block, batch: int | None, prices: Floats) -> SimulatedEffects:
        """The effects for a batch of paths, or for the central path if `batch` is None."""
        draw = self.estimates if batch is None or block.shock_year else self._drawn_parameters(batch)
        dynamics, fitted = self.dynamics, len(self.fit.data.years)
        years_to_jump_off, size = dynamics.years_to_jump_off, draw.indices.shape[1]
        shock_step = (
            None if batch is None or block.shock_year is None else block.shock_year - self.years[years_to_jump_off]
        )

        later: Floats = np.empty((len(self.years) - years_to_jump_off, 0, 1))
        if draw.period and dynamics.period:
            normals = _normals(self.sources.period, batch, len(later), size)
            known = (draw.indices[years_to_jump_off:], dynamics.weights[years_to_jump_off:])
            later = _simulate_process(draw.period, normals, prices[:size], shock_step, dynamics.period.refit, *known)
        indices = concatenate_broadcast(draw.indices[:years_to_jump_off], later)
        if self.half_life is not None and size:
            indices = indices + self._excess
        matrix, constants = dynamics.to_fit_indices
        if constants.any() or len(matrix) < size:
            indices = matrix @ indices + constants[:, None]

        by_cohort: Floats = np.zeros((len(self.cohorts), 1))
        if draw.cohort and dynamics.cohort:
            # With grouped ages, the table has older cohorts than the groups' middle ages do.
            before = self.fit.observations.cohorts.start - self.first_cohort
            known_effects = np.pad(draw.cohort_effects, ((before, 0), (0, 0)), "edge")
            normals = _normals(self.sources.cohort, batch, len(self.cohorts) - len(known_effects), 1)
            later_cohorts = _simulate_process(draw.cohort, normals, prices[size:], shock_step, dynamics.cohort.refit)
            by_cohort = concatenate_broadcast(known_effects, later_cohorts[:, 0])

        model, by_age, by_year = self.fit.model, draw.by_age, indices.transpose(1, 0, 2)
        if model.trend:
            by_year = concatenate_broadcast(
                (span_array(self.years) - np.mean(self.years[:fitted]))[None, :, None], by_year
            )
        levels = by_age[0] if model.static else np.zeros((by_age.shape[1], 1))
        return SimulatedEffects(
            levels, _one_path_if_equal(by_age[int(model.static) :]), by_year, draw.cohort_loading, by_cohort
        )

    @cached_property
    def _excess(self) -> Floats:
        """The excess of the fitted indices over the trend, which fades by `half_life` after the last fitted year."""
        years_to_jump_off, fitted, period = (
            self.dynamics.years_to_jump_off,
            self.estimates.indices,
            self.estimates.period,
        )
        excess = np.zeros((len(self.years), *fitted.shape[1:]))
        if period and self.half_life:
            no_shocks = np.zeros_like(fitted[years_to_jump_off:])
            trend = period.simulate(no_shocks, fitted[years_to_jump_off:], self.dynamics.weights[years_to_jump_off:])
            excess[years_to_jump_off : len(fitted)] = fitted[years_to_jump_off:] - trend
            fading = 0.5 ** (np.arange(1, len(excess) - len(fitted) + 1) / self.half_life)
            excess[len(fitted) :] = fading[:, None, None] * excess[len(fitted) - 1]
        return excess

    def _drawn_parameters(self, batch: int) -> _ParameterDraw:
        draw = self.estimates
        if self.uncertainty == "process":
            return draw
        if self.uncertainty == "parameter":
            draw = self._with_drawn_effects(batch)
        elif self.uncertainty == "bootstrap":
            chosen = [self.refits[path % len(self.refits)] for path in range(batch * BATCH, (batch + 1) * BATCH)]
            parts = list(zip(*chosen, strict=True))
            arrays = [np.concatenate(part, axis=-1) for part in parts[:4]]
            draw = _ParameterDraw._make([*arrays, *(part[0] and join_paths(list(part)) for part in parts[4:])])

        def drawn(process: VARIMA | None, draws: RandomDraws | None) -> VARIMA | None:
            return process and draws and process.shifted((process.error_cholesky * draws.errors(batch)).sum(axis=1))

        return draw._replace(
            period=drawn(draw.period, self.sources.period), cohort=drawn(draw.cohort, self.sources.cohort)
        )

    @cached_property
    def _effects_solver(self) -> Solver:
        problem, fit = self.fit.estimate.problem, self.fit
        free = problem.free.given_indices()
        penalty = problem.penalty
        if penalty is not None:
            kept = np.concatenate([np.arange(len(penalty))[problem.free.slots[slot]] for slot in free.slots])
            penalty = penalty[np.ix_(kept, kept)]
        given = replace(
            problem,
            free=free,
            constraints=constraints_of(fit.observations, free, fit.estimate.cohort_constraints),
            penalty=penalty,
        )
        return solver_for(given, replace(fit.effects, by_year=np.nan_to_num(fit.effects.by_year)))

    def _with_drawn_effects(self, batch: int) -> _ParameterDraw:
        """Draw age and cohort effects from their asymptotic normal distribution, given the period indices.

        The indices are not drawn, because their estimation noise is already in the volatility of their process.
        """
        draw, free = self.estimates, self.fit.estimate.problem.free.given_indices()
        if not free.slots:
            return draw
        errors = self._effects_solver.deviations(
            self.sources.streams.random(EFFECTS, batch).standard_normal((len(free.active), BATCH))
        )
        by_age = np.repeat(draw.by_age, BATCH, axis=-1)
        for term in free.age_terms:
            by_age[term] += errors[free.slots["age", term]]
        if draw.cohort is None:
            return draw._replace(by_age=by_age)
        gamma = (
            draw.cohort_effects + (errors * free.active[:, None])[free.slots["cohort", 0]][: len(draw.cohort_effects)]
        )
        cohort = replace(draw.cohort, history=gamma[-len(draw.cohort.history) :, None])
        return draw._replace(by_age=by_age, cohort_effects=gamma, cohort=cohort)

    def lasting_response(self, age: int, year: int) -> Floats:
        """The change in η if each shock were 1 in every projected year and no index reverted.

        These are the coefficients of -λ in equation 6.7 of Plat (2009).
        """
        draw, fit = self.estimates, self.fit
        row = int(np.clip(age, fit.data.ages.start, fit.data.ages[-1])) - fit.data.ages.start
        years, parts = max(year - fit.data.years[-1], 0), [np.empty(0)]
        if draw.period:
            loadings = fit.data.rows.to_single(fit.effects.by_age.T)[row, -len(fit.index_names) :]
            parts.append(years * loadings @ self.dynamics.to_fit_indices[0] @ draw.period.shock_cholesky[..., 0])
        if draw.cohort:
            simulated = year - age - fit.observations.cohorts[self.dynamics.cohorts[-1]]
            loading = fit.data.rows.to_single(fit.effects.cohort_loading)[row]
            parts.append(min(simulated + 1, years) * (simulated > 0) * loading * draw.cohort.shock_cholesky[0, :, 0])
        return np.concatenate(parts)


def _refits(fit: APCFit, streams: RandomStreams, refits: int, warnings: list[str]) -> list[Effects]:
    refitted: list[Effects] = []
    failed = 0
    for number in steps(f"Refitting {fit.model.name}", refits):
        random = streams.random(DEATHS, number)
        while len(refitted) <= number:
            try:
                refitted.append(fit.normalise(fit.estimate.refit(fit.observations.resampled(random))))
            except NoMaximum:
                if (failed := failed + 1) > 10 + number // 4:
                    raise MortError(
                        "option uncertainty: over a fifth of the bootstrap's refits do not converge. "
                        "Use uncertainty=parameter, or leave out ages with few deaths."
                    ) from None
    if failed:
        warnings.append(f"{failed} of the bootstrap's refits did not converge, and were drawn again.")
    return refitted


def _normals(draws: RandomDraws | None, batch: int | None, years: int, size: int) -> Floats:
    if batch is None or draws is None:
        return np.zeros((years, size, 1))
    return draws.shocks.draw(batch, draws.shocks.first + years)


def _simulate_process(
    process: VARIMA,
    normals: Floats,
    prices: Floats,
    shock_step: int | None,
    refit: Callable[[Floats], VARIMA],
    known: Floats | None = None,
    weights: Floats | None = None,
) -> Floats:
    """Simulate the later years. With `shock_step`, only that year has shocks, and the process is re-estimated."""
    risk_adjustment = np.zeros((*normals.shape[:2], 1)) - prices[:, None]
    if shock_step is None:
        return process.simulate(normals + risk_adjustment, known, weights)
    central = process.simulate(risk_adjustment, known, weights)
    if not 0 <= shock_step < len(central):
        return central
    refitted = process.after_shock(central[:shock_step], normals[shock_step], refit)
    return concatenate_broadcast(
        central[:shock_step], refitted.history[-1:], refitted.simulate(risk_adjustment[shock_step + 1 :])
    )


def concatenate_broadcast(*parts: Floats) -> Floats:
    """Concatenate on the first axis, repeating for each path any part that all paths share."""
    paths = max(part.shape[-1] for part in parts)
    return np.concatenate([np.broadcast_to(part, (*part.shape[:-1], paths)) for part in parts])


def _one_path_if_equal(values: Floats) -> Floats:
    return values[..., :1] if (values == values[..., :1]).all() else values
