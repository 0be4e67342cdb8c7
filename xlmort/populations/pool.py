"""Pooling several populations into one: their sum, a weighted sum, or the best-practice frontier."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from xlmort.core.arrays import Flags, Floats, frozen
from xlmort.core.errors import MortError, error_prefix, listing, normalise_name
from xlmort.core.result import recorded
from xlmort.core.spans import SpanLike, as_span, covers, format_span, overlap, positions
from xlmort.populations.population import AgeRows, Population
from xlmort.tables.checks import shared_sex

WeightsAre = Literal["multipliers", "shares"]
PoolMethod = Literal["sum", "frontier"]


@recorded
def pool(
    populations: Sequence[Population | None],
    weights: ArrayLike | None = None,
    *,
    ages: SpanLike = "common",
    years: SpanLike = "common",
    weights_are: WeightsAre = "multipliers",
    method: PoolMethod = "sum",
    name: str | None = None,
) -> Population:
    """Combine populations into one by adding their deaths and exposures, cell by cell.

    Returns a population, typically the reference for `spread`. `weights` multiply each population's counts, or with
    `weights_are="shares"` give its share of each cell's exposure. `ages` and `years` are "common" (the default), "all",
    or a span that every population has. `method="frontier"` instead takes, in each year, the population with the
    highest period life expectancy.
    """
    members, factors = _members(populations, weights)
    if method == "frontier" and weights is not None:
        raise MortError(
            "weights: cannot be combined with method=frontier, which takes each year from one population. "
            "Remove one of the two."
        )
    warnings = _duplicate_warnings(members) + _mixed_sex_warnings(members)
    age_span, year_span = _span(members, "ages", ages, warnings), _span(members, "years", years, warnings)
    rows = _shared_rows(members, age_span)
    died, exposed, present = _stack_counts(members, rows, year_span)
    if method == "frontier":
        multipliers = _frontier(died, exposed, present, rows)
    elif weights_are == "shares":
        multipliers = _as_shares(factors, exposed, present)
    else:
        multipliers = factors[:, None, None] * present
    deaths, exposures = (np.where(multipliers != 0, multipliers * counts, 0) for counts in (died, exposed))
    empty = np.where(present.any(axis=0), 0, np.nan)
    contributed = np.nansum(exposures, axis=(1, 2))
    sex = shared_sex(*(member.sex for member in members))
    kind, whose = "frontier" if method == "frontier" else "pool", sex if sex in ("male", "female") else ""
    return Population(
        name=name or f"{kind} of {len(members)} {whose}".strip(),
        sex=sex,
        rows=rows,
        years=year_span,
        died=frozen(deaths.sum(axis=0) + empty),
        exposed=frozen(exposures.sum(axis=0) + empty),
        open_age=any(member.open_age and member.ages.stop == rows.stop for member in members),
        pooled=tuple(members),
        shares=tuple(contributed / (contributed.sum() or 1)),
        warnings=tuple(warnings),
    )


def _members(populations: Sequence[Population | None], weights: ArrayLike | None) -> tuple[list[Population], Floats]:
    given = [i for i, population in enumerate(populations) if population is not None]
    if not given:
        raise MortError("populations: the range is empty. Give cells that hold MORT_DATA handles.")
    factors = np.ones(len(populations)) if weights is None else np.asarray(weights, dtype=float).ravel()
    if len(factors) <= given[-1] or (~np.isnan(factors[len(populations) :])).any():
        raise MortError(f"weights: has {len(factors)} cells for {len(populations)} populations. Give one for each.")
    if not (factors[given] >= 0).all() or not factors[given].any():
        raise MortError("weights: each population needs a weight of 0 or more, and one must be above 0.")
    kept = [i for i in given if factors[i] > 0]
    return [population for i in kept if (population := populations[i])], factors[kept]


def _name_of(members: list[Population], i: int) -> str:
    return members[i].name or f"population {i + 1}"


def _duplicate_warnings(members: list[Population]) -> list[str]:
    contents = [member.died.tobytes() + member.exposed.tobytes() for member in members]
    repeated = [contents.index(content) for content, times in Counter(contents).items() if times > 1]
    return [
        f"{_name_of(members, i)} is in the pool more than once, so it is counted more than once. Remove the duplicate."
        for i in repeated
    ]


def _mixed_sex_warnings(members: list[Population]) -> list[str]:
    """Warn of unequal numbers of male and female populations. Equal numbers make a pool of both sexes."""
    fewer, more = sorted(([i for i, each in enumerate(members) if each.sex == s] for s in ("male", "female")), key=len)
    if not 0 < len(fewer) < len(more):
        return []
    names = listing((_name_of(members, i) for i in fewer), 3)
    return [
        (
            f"The pool is mostly {members[more[0]].sex}, but also has {names}. "
            "Check that each population was read for the sex that you meant."
        )
    ]


def _span(members: list[Population], axis: str, choice: SpanLike, warnings: list[str]) -> range:
    """The pool's ages or years, as `choice` asks."""
    spans: list[range] = [getattr(member, axis) for member in members]
    union, common = range(min(s.start for s in spans), max(s.stop for s in spans)), overlap(*spans)
    word = normalise_name(choice) if isinstance(choice, str) else ""
    if word == "all":
        return union
    if word != "common":
        with error_prefix(f"option {axis}"):
            wanted = as_span(choice)
            short = [
                f"{_name_of(members, i)} has {format_span(s)}" for i, s in enumerate(spans) if not covers(s, wanted)
            ]
            if short:
                raise MortError(
                    f"{format_span(wanted)} is wanted, but {listing(short, 2)}. "
                    "Choose a span that every population has, or change the pool."
                )
        return wanted
    if not common:
        raise MortError(f"the populations have no {axis} in common. Add the option {axis}=all, or change the pool.")
    late = [_name_of(members, i) for i, span in enumerate(spans) if span.start == common.start > union.start]
    early = [_name_of(members, i) for i, span in enumerate(spans) if span.stop == common.stop < union.stop]
    causes = []
    if late:
        causes.append(f"{listing(late, 3)} from {common.start}")
    if early:
        causes.append(f"{listing(early, 3)} to {common[-1]}")
    if causes:
        warnings.append(
            f"The pool is cut to the {axis} {format_span(common)} by {' and by '.join(causes)}. "
            f"Give {axis}={format_span(common)} to confirm."
        )
    return common


def _shared_rows(members: list[Population], ages: range) -> AgeRows:
    starts = sorted({age for member in members for age in member.rows.starts if age in ages})
    if not any(member.rows.are_grouped for member in members):
        starts = list(ages)
    for member in members:
        own = [age for age in member.rows.starts if age in ages]
        if own != [age for age in starts if age in member.ages] or starts[:1] != [ages.start]:
            raise MortError(
                "the populations have different age groups. "
                "Read them with the same groups, using the option group of MORT_DATA."
            )
        if member.open_age and member.ages.stop < ages.stop:
            raise MortError(
                f"{member.name} ends in an open age group that other populations split into ages. "
                "Use the option ages to pool only the ages below that group."
            )
    return AgeRows(tuple(starts), ages.stop)


def _stack_counts(members: list[Population], rows: AgeRows, years: range) -> tuple[Floats, Floats, Flags]:
    """Deaths and exposures as (population, age, year), and the cells that lie within each population's range."""
    shape = (len(members), len(rows.starts), len(years))
    died, exposed, present = np.zeros(shape), np.zeros(shape), np.zeros(shape, bool)
    for i, member in enumerate(members):
        part = member.cut(overlap(member.ages, rows.span), overlap(member.years, years))
        cells = (i, rows.cut(part.ages)[1], positions(years, part.years))
        # Deaths without their exposure, or the reverse, would distort the pooled rate.
        missing = np.isnan(part.died + part.exposed)
        died[cells], exposed[cells] = np.where(missing, np.nan, part.died), np.where(missing, np.nan, part.exposed)
        present[cells] = True
    return died, exposed, present


def _as_shares(weights: Floats, exposed: Floats, present: Flags) -> Floats:
    """Multipliers that give each population its share of every cell, and leave the cell's total exposure as it is."""
    shares = weights[:, None, None] * (present & (exposed != 0))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(shares > 0, shares / shares.sum(axis=0) * exposed.sum(axis=0) / exposed, 0)


def _frontier(died: Floats, exposed: Floats, present: Flags, rows: AgeRows) -> Floats:
    """1 for the population with the highest period life expectancy in each year, at the first age."""
    widths = np.array([len(group) for group in rows.groups])[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        alive = np.exp(-np.cumsum(np.where(exposed == 0, np.inf, died / exposed) * widths, axis=1))
    at_start = np.concatenate([np.ones_like(alive[:, :1]), alive[:, :-1]], axis=1)
    expectancy = np.where(present.all(axis=1), ((alive + at_start) / 2 * widths).sum(axis=1), np.nan)
    best = np.nan_to_num(expectancy, nan=-1).argmax(axis=0)
    return np.asarray(1.0 * (np.arange(len(died))[:, None, None] == best) * present)
