"""Predicting the factor η from the fitted GAM, for the lives in the study or for any other members."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats, Ints
from xlmort.core.errors import count, error_prefix, listing, shorten
from xlmort.experience.exposure.covariates import BLANK
from xlmort.experience.exposure.lexis import LexisSegments
from xlmort.experience.gam.binning import Axis
from xlmort.experience.gam.design import bins_of
from xlmort.experience.gam.estimation import GAMEstimate
from xlmort.experience.gam.likelihood import effects_of, log_factors
from xlmort.experience.gam.terms import Term, spans_of
from xlmort.valuation.members.members import Members

CovariateValues = dict[Axis, Floats]  # some lives' values on each axis other than age and year; NaN for a blank


class MemberCovariates(NamedTuple):
    """Members' values of the model's covariates, and why any row cannot be given a factor."""

    covariate_values: CovariateValues
    faults: dict[int, str]


@dataclass(frozen=True, eq=False)
class RiskFactorModel:
    """The fitted GAM: its terms and their estimated coefficients."""

    terms: Sequence[Term]
    estimate: GAMEstimate

    @property
    def intercept(self) -> float:
        return float(self.estimate.coefficients[0])

    @cached_property
    def effects(self) -> dict[Term, Floats]:
        effects = effects_of([term.basis for term in self.terms], self.estimate.coefficients)
        return dict(zip(self.terms, effects, strict=True))

    @cached_property
    def spans(self) -> dict[Term, slice]:
        return dict(zip(self.terms, spans_of([term.basis for term in self.terms]), strict=True))

    @property
    def axes(self) -> list[tuple[Term, Axis]]:
        """The covariates that are read from the members, which are all but age and year, with their terms."""
        terms = {axis: term for term in self.terms for axis in term.axes if not axis.covariate.is_time}
        return [(term, axis) for axis, term in terms.items()]

    def factors_of(self, segments: LexisSegments) -> Floats:
        """η for segments of the study's own spells."""
        bins = [bins_of(term.axes, segments) for term in self.terms]
        return np.exp(log_factors(bins, len(segments.age), self.intercept, list(self.effects.values())))

    def fixed_log_factor(self, covariate_values: CovariateValues) -> Floats:
        """The part of ln η that stays the same for life."""
        fixed = (term for term in self.terms if not term.varies_with_time)
        return np.asarray(
            self.intercept + sum(t.at([covariate_values[axis] for axis in t.axes], self.effects[t]) for t in fixed)
        )

    def time_varying_log_factor(self, covariate_values: CovariateValues, ages: Ints, years: Ints) -> Floats:
        """The part of ln η that changes with age or year."""

        def values(axis: Axis) -> Floats:
            if axis in covariate_values:
                return covariate_values[axis]
            moments = ages if axis.covariate.name == "age" else years
            return axis.covariate.scaled(np.clip(moments, *axis.span).astype(float))

        moving = (term for term in self.terms if term.varies_with_time)
        return np.asarray(sum(term.at([values(axis) for axis in term.axes], self.effects[term]) for term in moving))

    def read(self, members: Members) -> MemberCovariates:
        covariate_values, faults = {}, dict[int, str]()
        for term, axis in self.axes:
            covariate = axis.covariate.in_members(members)
            with error_prefix("members"):
                if axis.is_factor:
                    positions, labels = covariate.labels(members)
                    places = np.array([level_number(label, axis) for label in labels])
                    covariate_values[axis] = places[positions]
                    for new in np.flatnonzero(places < 0):
                        faults |= dict.fromkeys(
                            np.flatnonzero(positions == new).tolist(), unknown_level_message(labels[new], axis)
                        )
                else:
                    covariate_values[axis] = covariate.scaled(covariate.numbers(members))
            if not term.has_blanks(axis):
                faults |= dict.fromkeys(
                    np.flatnonzero(np.isnan(covariate_values[axis])).tolist(), unknown_level_message(BLANK, axis)
                )
            faults |= covariate.faults(members)
        return MemberCovariates(covariate_values, self.unseen_combinations(covariate_values) | faults)

    def unseen_combinations(self, covariate_values: CovariateValues) -> dict[int, str]:
        """The lives whose levels of two interacting factors never occur together in the study, with the reason."""
        faults = {}
        for term in self.terms:
            if term.formula and term.kind == "factor" and not term.varies_with_time:
                values = [covariate_values[axis] for axis in term.axes]
                for row in np.flatnonzero(term.at(values, term.expected) == 0):
                    cell = ":".join(
                        f"{axis.covariate.name}={BLANK if np.isnan(own[row]) else shorten(axis.levels[int(own[row])])}"
                        for axis, own in zip(term.axes, values, strict=True)
                    )
                    faults[int(row)] = f"{cell} was not in the experience, so it has no factor. Group the levels."
        return faults

    def extrapolation_warnings(self, covariate_values: CovariateValues) -> list[str]:
        """A warning for each variable on which some lives lie outside the study."""
        warnings = []
        for _, axis in self.axes:
            low, high = axis.covariate.scaled(np.array(axis.span))
            if not axis.is_factor and (
                outside := int(((covariate_values[axis] < low) | (covariate_values[axis] > high)).sum())
            ):
                warnings.append(
                    f"{axis.covariate.name} is outside the study's {axis.span[0]:g} to {axis.span[1]:g} for "
                    f"{count(outside, 'member')}. The effect at the nearer end is used."
                )
        return list(dict.fromkeys(warnings))


def level_number(label: str, axis: Axis) -> float:
    """A level's number; NaN for a blank, and -1 for a level that is new."""
    if label in axis.levels:
        return axis.levels.index(label)
    alike = [i for i, level in enumerate(axis.levels) if _normalise_level(level) == _normalise_level(label)]
    return alike[0] if len(alike) == 1 else np.nan if label.casefold() == BLANK else -1


def _normalise_level(label: str) -> str:
    """Ignore case and leading zeros: a column of codes such as 07 and 12 is text, but one with only 12 is numbers."""
    return label.lstrip("0") if label.isdigit() else label.casefold()


def unknown_level_message(label: str, axis: Axis) -> str:
    levels = listing((shorten(level, 14) for level in axis.levels), 5)
    remedy = f"Use one of {levels}." if levels else "Give a number."
    return f"{axis.covariate.name}={shorten(label, 25)} was not in the experience, so it has no factor. {remedy}"
