"""Indices of the length of life, and Vaupel and Canudas-Romo's decomposition of a change in life expectancy.

With S the survival function and μ the force of mortality:

    life expectancy   e = ∫ S
    years lost        e† = -∫ S ln S
    entropy           H = e† / e
    decomposition     Δe = mean(ρ) e† + Cov(ρ, e),  where ρ = -Δ ln μ, averaged over the deaths

The last two are as in Jallbjørn and Jarner (2021).
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xlmort.core.arrays import Floats
from xlmort.core.broadcasting import Cases, Stats, Values, evaluate
from xlmort.core.errors import MortError
from xlmort.core.paths import Block, PathValues
from xlmort.tables.life_functions import LIVES_AT_ONCE, ages_of, dates_of, durations_of
from xlmort.tables.survival import Survival, TimeBasis, breakpoints, lifespan, quadrature
from xlmort.tables.table import Table

Index = Literal["expectancy", "median", "sd", "entropy", "years_lost"]
Part = Literal["change", "direct", "covariance", "mean_improvement", "years_lost"]

_AT_ONCE = LIVES_AT_ONCE // 16


class _LifetimeQuadrature(NamedTuple):
    """Nodes and weights for integrals over the remaining lifetime, shaped (case, time, 1), and when it ends."""

    times: Floats
    weights: Floats
    end: Floats

    def integral(self, values: Floats) -> Floats:
        return np.asarray((self.weights * values).sum(axis=1))


def _lifetime_quadrature(table: Table, case: Cases, term: float | None) -> _LifetimeQuadrature:
    end = np.minimum(lifespan(table, case["age"]), durations_of(term, "option term", np.inf))
    times, weights = quadrature(np.zeros_like(end), end, [-case["age"], -case["year"]])
    return _LifetimeQuadrature(times[..., None], weights[..., None], end)


def indices(
    table: Table,
    age: ArrayLike,
    year: Any = None,
    stat: Stats = None,
    *,
    basis: TimeBasis = "cohort",
    term: float | None = None,
    index: Index | None = None,
) -> Values:
    """Calculate indices of the remaining lifetime from exact age `age`, at the year or date `year`.

    Returns life expectancy, median age at death, standard deviation, entropy and years lost (e†), labelled, or only the
    one that `index` names. `term` cuts the lifetime off after that many years. `basis=period` keeps to the rates of
    `year`. `stat` is None for the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`.
    """

    def prepare(name: str, case: Cases) -> PathValues:
        life = _lifetime_quadrature(table, case, term)
        if name == "median":
            return _median(table, case, life.end, basis)
        lives = Survival(table, case["age"], case["year"], life.times[..., 0], basis)

        def on(block: Block) -> Floats:
            hazard = np.minimum(lives.hazard(block), 700)
            alive = np.exp(-hazard)
            expectancy = life.integral(alive)
            if name == "sd":
                return np.sqrt(np.maximum(life.integral(2 * life.times * alive) - expectancy**2, 0))
            lost = life.integral(hazard * alive)
            return {"expectancy": expectancy, "years_lost": lost}.get(name, lost / np.maximum(expectancy, 1e-300))

        return PathValues(on, lives.cells)

    return _labelled_figures(
        table, {"age": ages_of(age), "year": dates_of(year, table)}, stat, prepare, index, get_args(Index)
    )


def _median(table: Table, case: Cases, end: Floats, basis: TimeBasis) -> PathValues:
    """The age at which half have died; the end of the term, if half outlive it."""
    edges = breakpoints(np.zeros_like(end), end, [-case["age"], -case["year"]])
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    lives = Survival(table, case["age"], case["year"], np.hstack([edges, middles]), basis)

    def on(block: Block) -> Floats:
        alive = lives.on(block)
        interval = np.clip((alive[:, : edges.shape[1]] > 0.5).sum(axis=1, keepdims=True) - 1, 0, middles.shape[1] - 1)
        first, last, middle = (np.take_along_axis(alive, interval + shift, 1) for shift in (0, 1, edges.shape[1]))
        start, stop = (np.take_along_axis(edges[..., None], interval + shift, 1) for shift in (0, 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            uniform = np.abs(first + last - 2 * middle) < 1e-13
            share = np.where(uniform, (first - 0.5) / (first - last), np.log(2 * first) / np.log(first / last))
            reached = np.where(last > 0.5, stop, start + share * (stop - start))
        return np.asarray(case["age"][:, None] + reached[:, 0])

    return PathValues(on, lives.cells)


def decompose(
    table: Table,
    age: ArrayLike,
    year: Any,
    stat: Stats = None,
    *,
    basis: TimeBasis = "period",
    term: float | None = None,
    part: Part | None = None,
) -> Values:
    """Decompose the change in life expectancy at `age` from `year` to the next, after Vaupel and Canudas-Romo.

    The change is a direct effect, mean improvement × years lost, plus a covariance. The mean improvement is that of the
    force, -Δ ln μ, over the deaths of the two years, and years lost are the mean of the two. Returns all five figures,
    labelled, or only the one that `part` names. `term` cuts the lifetime off after that many years. `stat` is None for
    the central path, a quantile such as 0.95, or `mean`, `sd` or `paths`.
    """

    def prepare(name: str, case: Cases) -> PathValues:
        life = _lifetime_quadrature(table, case, term)
        edges = breakpoints(np.zeros_like(life.end), life.end, [-case["age"], -case["year"]])
        durations = np.hstack([edges, life.times[..., 0]])
        both = [Survival(table, case["age"], case["year"] + later, durations, basis) for later in (0, 1)]

        def on(block: Block) -> Floats:
            hazards = np.stack(np.broadcast_arrays(*(np.minimum(each.hazard(block), 700) for each in both)))
            at_edges, within = hazards[:, :, : edges.shape[1]], hazards[:, :, edges.shape[1] :]
            alive = np.exp(-within)
            change = life.integral(alive[1] - alive[0])
            lost = life.integral((within * alive).mean(axis=0))
            forces, deaths = np.diff(at_edges, axis=2), -np.diff(np.exp(-at_edges), axis=2).mean(axis=0)
            improvable = ((forces > 1e-12) & (at_edges[:, :, 1:] < 700)).all(axis=0)
            ratios = np.where(improvable, forces[0], 1) / np.where(improvable, forces[1], 1)
            mean = (deaths * np.log(ratios)).sum(axis=1) / np.maximum(deaths.sum(axis=1), 1e-300)
            parts = {"change": change, "direct": mean * lost, "mean_improvement": mean, "years_lost": lost}
            return np.asarray(parts.get(name, change - mean * lost))

        return PathValues(on, 2 * both[0].cells)

    return _labelled_figures(
        table, {"age": ages_of(age), "year": dates_of(year, table)}, stat, prepare, part, get_args(Part)
    )


def _labelled_figures(
    table: Table,
    arguments: Mapping[str, Floats],
    stat: Stats,
    prepare: Callable[[str, Cases], PathValues],
    wanted: str | None,
    names: tuple[str, ...],
) -> Values:
    """One figure for any shape of arguments, or all of them, labelled, for one case or a list of cases."""

    def figure(name: str) -> Values:
        return evaluate(arguments, stat, table.paths, lambda case: prepare(name, case), _AT_ONCE)

    if wanted:
        return figure(wanted)
    figures = {name: figure(name) for name in names}
    first = figures[names[0]]
    if isinstance(first, float):
        return pd.Series(figures).rename_axis("figure")
    if isinstance(first, pd.DataFrame):
        if min(first.shape) > 1:
            option = "index" if "median" in names else "part"
            raise MortError(
                "a grid of cases has room for only one figure in each cell. "
                f"Choose the figure, as in {option}={names[1]}."
            )
        figures = {name: pd.DataFrame(frame).squeeze(axis=int(first.shape[1] == 1)) for name, frame in figures.items()}
    return pd.DataFrame(figures).rename_axis(columns="figure")
