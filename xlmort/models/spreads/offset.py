"""Preparing a population for a spread model: its cells, with the reference's fitted η as their offset."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.spans import covers, format_span, positions
from xlmort.models.apc.results import APCFit
from xlmort.models.common.observations import Observations, Weights, observe
from xlmort.populations.population import Population


def cut_to_reference(data: Population, reference: APCFit) -> Population:
    """The data at all of the reference's ages and years."""
    for axis in ("ages", "years"):
        own, wanted = getattr(data, axis), getattr(reference.data, axis)
        if not covers(own, wanted):
            raise MortError(
                f"data: has the {axis} {format_span(own)}, but the reference was fitted to {format_span(wanted)}. "
                f"Fit the reference to {axis} that both have, or use the method saint."
            )
    return data.cut(reference.data.ages, reference.data.years)


def with_reference_offset(
    part: Population, reference: APCFit, weights: Weights | None, warnings: list[str]
) -> Observations:
    """The observations of `part`, which lies within the reference's ages and years.

    They take the reference's year weights, except where `weights` gives others.
    """
    rows, down = reference.data.rows.cut(part.ages)
    if part.rows != rows:
        raise MortError(
            "data: has different age groups from the reference. "
            "Read both with the same groups, using the option group of MORT_DATA."
        )
    across = positions(reference.data.years, part.years)
    by_year = zip(part.years, reference.observations.year_weights[across], strict=True)
    inherited: Weights = {year: weight for year, weight in by_year if weight < 1}
    observations = observe(part, reference.observations.link, {**inherited, **(weights or {})}, 0, warnings)
    offset = _reference_rates(reference)[down, across]
    return replace(observations, offset=np.nan_to_num(offset)).without(np.isnan(offset))


def _reference_rates(reference: APCFit) -> Floats:
    """Fitted rates, but crude ones in the corners that the fit left out."""
    observations = reference.observations
    corners = (observations.by_cohort(observations.weights) == 0)[observations.cohort_of] & (observations.died > 0)
    crude = observations.link.predictor(
        np.where(corners, observations.died, 1), np.where(corners, observations.at_risk, 2)
    )
    return np.where(corners, crude, reference.predictor)
