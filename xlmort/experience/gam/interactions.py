"""Building the terms of a formula, and its interactions: two factors, or a line or curve for each level of a factor."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Flags, Floats
from xlmort.core.errors import MortError, error_prefix, listing, shorten
from xlmort.experience.exposure.covariates import BLANK
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.design import Sample
from xlmort.experience.gam.formula import TermSpec
from xlmort.experience.gam.terms import NoDeaths, Term, fitted_levels, report_no_deaths, shape_of, term_of

_MOST_LEVELS = 24  # that each have a line, a curve or a course in time; the risk classes tell this many apart exactly
_MOST_CELLS = 1000


def build_terms(
    specs: Sequence[TermSpec],
    axes: Sequence[tuple[Axis, ...]],
    sample: Sample,
    no_deaths: NoDeaths,
    warnings: list[str],
) -> tuple[list[Term], Sample]:
    """The model's terms, and the sample with the bins of each. Main effects must come before their interactions."""
    terms, bins = list[Term](), []
    for spec, own_axes, own_bins in zip(specs, axes, sample.bins, strict=True):
        if spec.by:
            _check_size(spec, own_axes)
        size = math.prod(shape_of(own_axes))
        expected, deaths = (
            np.bincount(own_bins, each, size).astype(float) for each in (sample.expected, sample.weighted(sample.died))
        )
        if not spec.by:
            built = [term_of(spec, own_axes, expected, deaths, no_deaths, warnings)]
        elif spec.kind == "factor":
            built = [_two_factors(spec, own_axes, expected, deaths, terms, no_deaths, warnings)]
        else:
            built = _by_level(spec, own_axes, expected, deaths, terms, no_deaths, warnings)
        terms += built
        bins += [own_bins] * len(built)
    return terms, sample._replace(bins=bins)


def cell_labels(axes: Sequence[Axis]) -> list[str]:
    """A label such as sex=male:region=North for each bin of these factors."""
    levels = ([f"{axis.covariate.name}={level}" for level in (*axis.levels, BLANK)] for axis in axes)
    return [":".join(cell) for cell in itertools.product(*levels)]


def _check_size(spec: TermSpec, axes: tuple[Axis, ...]) -> None:
    if spec.kind == "factor" and (cells := math.prod(len(axis.levels) for axis in axes)) > _MOST_CELLS:
        raise MortError(f"{spec.name} has {cells:,} cells. Group the levels, to give at most {_MOST_CELLS:,} cells.")
    for axis, other in (axes, axes[::-1]):
        is_limited = not other.is_factor or (other.covariate.is_time and not axis.covariate.is_time)
        if axis.is_factor and is_limited and len(axis.levels) > _MOST_LEVELS:
            raise MortError(
                f"{axis.covariate.name} has {len(axis.levels)} levels, too many for {spec.name}. "
                f"Group them into at most {_MOST_LEVELS} levels."
            )


def _two_factors(
    spec: TermSpec,
    axes: tuple[Axis, ...],
    expected: Floats,
    deaths: Floats,
    earlier: Sequence[Term],
    no_deaths: NoDeaths,
    warnings: list[str],
) -> Term:
    """A factor for each cell. A cell has a coefficient unless the intercept and the earlier terms determine it."""
    shape, labels = shape_of(axes), np.array(cell_labels(axes), object)
    present = (expected > 0).reshape(shape)
    margins = [np.asarray(present.any(axis=other)) for other in (1, 0)]
    for axis, margin in zip(axes, margins, strict=True):
        if margin.sum() < 2:
            raise MortError(f"{axis.covariate.name} is the same for everyone in the study. Leave out {spec.name}.")
    if (without_exposure := (deaths > 0) & (expected == 0)).any() and not any(a.covariate.is_time for a in axes):
        cell = shorten(labels[without_exposure][0], 60)
        raise MortError(f"{cell} has deaths but no time at risk. Correct or merge those rows.")
    if (empty := (np.outer(*margins) & ~present).ravel()).any():
        cause = f"{spec.name} has no time at risk in {listing((shorten(each, 50) for each in labels[empty]), 2)}"
        if any(axis.covariate.is_time for axis in axes):
            raise MortError(f"{cause}. Group the levels, or write a curve such as s(age, by=sex).")
        warnings.append(f"{cause}. Members in such a cell cannot be valued. If there will be any, group the levels.")

    places = np.indices(shape).reshape(2, -1)
    main_effects = [
        columns[own] for axis, own in zip(axes, places, strict=True) for columns in _main_effects(axis, earlier)
    ]
    first, second = (fitted_levels(axis, margin)[own] for axis, margin, own in zip(axes, margins, places, strict=True))
    fitted_as = first * shape[1] + second
    usable = (expected > 0) & (deaths > 0)
    if (without_deaths := (expected > 0) & ~usable).any():
        largest = int(np.argmax(expected * usable))
        merged_with = "the main effects" if main_effects else labels[largest]
        report_no_deaths(
            list(labels[without_deaths]), float(expected[without_deaths].sum()), merged_with, no_deaths, warnings
        )
        if not main_effects:
            fitted_as[without_deaths[fitted_as]] = largest
    # Cells in a factor's first level are the last to get a coefficient, which gives the usual treatment contrasts.
    in_first = sum(own == margin.argmax() for own, margin in zip(places, margins, strict=True))
    candidates = np.flatnonzero(usable)[np.argsort(np.asarray(in_first)[usable], kind="stable")]
    known = np.column_stack([np.ones(len(labels)), *main_effects])
    fitted = np.sort(candidates[_undetermined(known[candidates])])
    if not fitted.size:
        raise MortError(
            f"{spec.name} adds nothing to its main effects, since too few of its cells have deaths. Leave it out."
        )
    basis = (fitted_as[:, None] == fitted).astype(float)
    return Term(spec.name, "factor", axes, basis, list(labels[fitted]), 0, expected, deaths, spec.name)


def _main_effects(axis: Axis, earlier: Sequence[Term]) -> list[Floats]:
    """The effects of this factor alone that earlier terms can represent, each as a basis with a row for each level."""
    found = []
    for term in earlier:
        for own in term.axes:
            if own.covariate == axis.covariate and not term.formula and len(term.axes) == 1 and own.is_factor:
                found.append(term.basis)
            elif own.covariate == axis.covariate and term.formula and term.kind == "factor":
                found.append(np.eye(len(axis.values) + 1))
    return found


def _undetermined(known: Floats) -> Flags:
    """Which cells need a coefficient of their own, given the known columns. The later cells are the ones spared."""
    needed, directions = np.ones(len(known), bool), np.zeros((0, known.shape[1]))
    for cell in reversed(range(len(known))):
        rest = known[cell] - (directions @ known[cell]) @ directions
        if (length := np.linalg.norm(rest)) > 1e-6:
            needed[cell], directions = False, np.vstack([directions, rest / length])
    return needed


def _by_level(
    spec: TermSpec,
    axes: tuple[Axis, ...],
    expected: Floats,
    deaths: Floats,
    earlier: Sequence[Term],
    no_deaths: NoDeaths,
    warnings: list[str],
) -> list[Term]:
    """A line or curve for each level. Beside a common one, the first level has none and the others are differences."""
    (axis, by), shape, alone = axes, shape_of(axes), spec._replace(by=None)
    expected_by_level, deaths_by_level = expected.reshape(shape).T, deaths.reshape(shape).T
    present, labels = np.asarray(expected_by_level.any(axis=1)), cell_labels([by])
    if present.sum() < 2:
        raise MortError(f"{by.covariate.name} is the same for everyone in the study. Leave out {spec.name}.")
    if not _main_effects(by, earlier):
        warnings.append(
            f"The lines of {spec.name} all meet where {alone.name} is 0. "
            f"To give each level a factor of its own, write {by.covariate.name}*{alone.name}."
        )
    common = [
        term for term in earlier if any(own.covariate == axis.covariate and not own.is_factor for own in term.axes)
    ]
    if spec.kind == "smooth" and (straight := [term for term in common if term.kind == "line" and not term.formula]):
        raise MortError(f"{spec.name} already holds the straight line {straight[0].name}. Leave one out.")
    terms = []
    for level in np.flatnonzero(present)[1 if common else 0 :]:
        if not deaths_by_level[level].any():
            total = float(expected_by_level[level].sum())
            report_no_deaths([labels[level]], total, "the other terms", no_deaths, warnings)
            continue
        with error_prefix(shorten(labels[level])):
            own = term_of(alone, (axis,), expected_by_level[level], deaths_by_level[level], no_deaths, warnings)
        basis = np.zeros((*shape, own.width))
        basis[:, fitted_levels(by, present) == level] = own.basis[:, None]
        terms.append(
            replace(
                own,
                name=f"{labels[level]}:{own.name}",
                axes=axes,
                basis=basis.reshape(-1, own.width),
                labels=[f"{labels[level]}:{label}" for label in own.labels],
                expected=expected,
                deaths=deaths,
                formula=spec.name,
                level=int(level),
            )
        )
    return terms
