"""The terms of the GAM, and their basis matrices: indicators for a factor, a straight line, or a spline."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from xlmort.core.arrays import Flags, Floats, Ints
from xlmort.core.errors import MortError, listing, shorten
from xlmort.experience.exposure.covariates import BLANK
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.formula import Kind, TermSpec
from xlmort.experience.gam.splines import thin_plate

NoDeaths = Literal["refuse", "merge"]

_MAY_BE_CODES = 12  # distinct whole numbers


@dataclass(frozen=True, eq=False)
class Term:
    """One term of ln η. Its basis has a row for each bin, which is a combination of its covariates' values."""

    name: str
    kind: Kind
    axes: tuple[Axis, ...]
    basis: Floats  # (bin, coefficient); the bins run through the axes' values and a blank, the last axis fastest
    labels: list[str]  # of the coefficients that mean something alone, which come first
    penalised: int  # the number of coefficients, at the end, whose sum of squares is the roughness
    expected: Floats  # deaths on the tables, by bin
    deaths: Floats  # weighted, in a study by amounts
    formula: str = ""  # of an interaction, as it was written. A line or curve by a factor is a term for each level
    level: int | None = None  # of such a term: its level's position on the last axis

    @property
    def written(self) -> str:
        """The term of the formula from which this one comes."""
        return self.formula or self.name

    @property
    def shown_axes(self) -> tuple[Axis, ...]:
        """The axes along which the effect varies."""
        return self.axes if self.level is None else self.axes[:1]

    @property
    def width(self) -> int:
        return int(self.basis.shape[1])

    @property
    def varies_with_time(self) -> bool:
        """Whether a member's effect changes with their age or the year."""
        return any(axis.covariate.is_time for axis in self.axes)

    def has_blanks(self, axis: Axis) -> bool:
        """Whether the study had lives for whom this covariate was not recorded."""
        if not self.formula:
            return bool(self.expected[_blank(self.axes)].any())
        return bool(self.expected.reshape(shape_of(self.axes)).take(-1, self.axes.index(axis)).any())

    @property
    def expected_without_blanks(self) -> Floats:
        """Expected deaths by bin, without the blanks. Of one level's line or curve, they are that level's alone."""
        if self.level is None:
            return np.asarray(self.expected * ~_blank(self.axes))
        own = np.zeros(shape_of(self.axes))
        own[:-1, self.level] = self.expected.reshape(own.shape)[:-1, self.level]
        return own.ravel()

    def margin(self, axis: Axis) -> Floats:
        """Expected deaths at each of an axis's values."""
        known = self.expected_without_blanks.reshape(shape_of(self.axes))
        return np.asarray(np.moveaxis(known, self.axes.index(axis), 0).reshape(len(axis.values) + 1, -1).sum(1)[:-1])

    def at(self, values: Sequence[Floats], by_bin: Floats) -> Floats:
        """Interpolate an array by bin, such as the basis or the effect, to these values of the covariates."""
        grid = by_bin.reshape(*shape_of(self.axes), *by_bin.shape[1:])
        total: Floats | float = 0.0
        for corner in itertools.product(*(axis.around(own) for axis, own in zip(self.axes, values, strict=True))):
            weight = np.asarray(math.prod(share for _, share in corner))
            total = total + grid[tuple(at for at, _ in corner)] * (weight[..., None] if by_bin.ndim > 1 else weight)
        return np.asarray(total)

    def without(self, label: str) -> "Term":
        basis = np.delete(self.basis, self.labels.index(label), axis=1)
        return replace(self, basis=basis, labels=[own for own in self.labels if own != label])


def spans_of(bases: Sequence[Floats]) -> list[slice]:
    """Where each term's coefficients lie."""
    return [slice(*ends) for ends in itertools.pairwise(np.cumsum([1, *(basis.shape[1] for basis in bases)]))]


def penalised_spans(terms: Sequence[Term]) -> list[slice]:
    """Where each spline's penalised coefficients lie."""
    spans = zip(terms, spans_of([term.basis for term in terms]), strict=True)
    return [slice(span.stop - term.penalised, span.stop) for term, span in spans if term.penalised]


def shape_of(axes: Sequence[Axis]) -> tuple[int, ...]:
    return tuple(len(axis.values) + 1 for axis in axes)


def _points(axes: Sequence[Axis]) -> Floats:
    """The values in each bin, with NaN for a blank."""
    grids = np.meshgrid(*(np.append(axis.values, np.nan) for axis in axes), indexing="ij")
    return np.column_stack([grid.ravel() for grid in grids])


def _blank(axes: Sequence[Axis]) -> Flags:
    return np.asarray(np.isnan(_points(axes)).any(axis=1))


def term_of(
    spec: TermSpec, axes: tuple[Axis, ...], expected: Floats, deaths: Floats, no_deaths: NoDeaths, warnings: list[str]
) -> Term:
    """Build a term's basis, given the expected and actual deaths in each bin."""
    points, blank, name, penalised = _points(axes), _blank(axes), spec.name, 0
    if spec.kind == "factor":
        basis, labels = _levels(name, axes[0], expected, deaths, no_deaths, warnings)
        return Term(name, spec.kind, axes, basis, labels, 0, expected, deaths)

    seen = points[~blank & (expected > 0)]
    for axis, values in zip(axes, seen.T, strict=True):
        if not values.size or not np.ptp(values):
            raise MortError(f"{axis.covariate.name} is the same for everyone in the study. Leave out {name}.")
    points = np.clip(points, seen.min(axis=0), seen.max(axis=0))
    if spec.kind == "line":
        middle = expected[:-1] @ points[:-1] / expected[:-1].sum()
        basis, labels = np.where(blank[:, None], middle, points), [name]
        if 2 < len(seen) <= _MAY_BE_CODES and not (seen % 1).any() and not axes[0].covariate.is_time:
            warnings.append(f"{name} is fitted as a straight line. If its numbers are codes, write factor({name}).")
    else:
        if len(seen) < len(axes) + 2:
            raise MortError(f"{name} has only {len(seen)} distinct values. Write it without s(), or as a factor.")
        may_be_skewed = [not (axis.covariate.is_time or axis.covariate.logarithm) for axis in axes]
        straight, curved = thin_plate(points[~blank], expected[~blank], spec.size, may_be_skewed)
        penalised, labels = curved.shape[1], []
        basis = np.zeros((len(points), len(axes) + penalised))
        basis[~blank] = np.hstack([straight, curved])
    if expected[blank].any():
        label = f"{', '.join(axis.covariate.name for axis in axes)}={BLANK}"
        if deaths[blank].any():
            basis, labels = np.column_stack([blank, basis]), [label, *labels]
        else:
            report_no_deaths([label], float(expected[blank].sum()), "the average", no_deaths, warnings)
    return Term(name, spec.kind, axes, basis, labels, penalised, expected, deaths)


def fitted_levels(axis: Axis, present: Flags) -> Ints:
    """The level that stands for each of a factor's. An age or a year outside the study takes the nearest within it."""
    levels = np.arange(len(present))
    if not axis.covariate.is_time:
        return levels
    return np.asarray(levels[present][np.abs(levels[:, None] - levels[present]).argmin(axis=1)])


def _levels(
    name: str, axis: Axis, expected: Floats, deaths: Floats, no_deaths: NoDeaths, warnings: list[str]
) -> tuple[Floats, list[str]]:
    labels = np.array([f"{name}={level}" for level in (*axis.levels, BLANK)], dtype=object)
    if (without_exposure := (deaths > 0) & (expected == 0)).any() and not axis.covariate.is_time:
        raise MortError(
            f"{shorten(labels[without_exposure][0])} has deaths but no time at risk. Correct or merge those rows."
        )
    present: Flags = expected > 0
    if present.sum() < 2:
        raise MortError(f"{name} is the same for everyone in the study. Leave out the term.")
    if len({level.casefold() for level in axis.levels}) < len(axis.levels):
        warnings.append(
            f"{name} has levels that differ only in capitals, and each has its own factor. "
            f"If they are one level, spell them alike."
        )
    fitted_as = fitted_levels(axis, present)
    if (without_deaths := present & (deaths == 0)).any():
        largest = int(np.argmax(expected * (deaths > 0)))
        report_no_deaths(
            list(labels[without_deaths]), float(expected[without_deaths].sum()), labels[largest], no_deaths, warnings
        )
        fitted_as[without_deaths[fitted_as]] = largest
    fitted = np.flatnonzero(present & ~without_deaths)[1:]
    return (fitted_as[:, None] == fitted).astype(float), list(labels[fitted])


def report_no_deaths(
    labels: list[str], expected: float, merged_with: str, no_deaths: NoDeaths, warnings: list[str]
) -> None:
    cause = f"no deaths in {listing((shorten(label, 50) for label in labels), 2)} ({expected:.2g} expected)"
    if no_deaths == "refuse":
        raise MortError(f"{cause}, so the factor would be 0. Group such levels, or add no_deaths=merge.")
    warnings.append(f"There are {cause}, so they take the factor of {shorten(merged_with)}.")
