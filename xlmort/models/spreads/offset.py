"""A population's cells, with a reference fit's rates as their offset."""

from dataclasses import replace

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.core.errors import MortError
from xlmort.core.spans import covers, positions, written
from xlmort.models.apc.results import Fit
from xlmort.models.common.observations import Observations, Weights, observe
from xlmort.populations.population import Population


def aligned(data: Population, reference: Fit) -> Population:
    """The data at all of the reference's ages and years."""
    for axis in ("ages", "years"):
        own, wanted = getattr(data, axis), getattr(reference.data, axis)
        if not covers(own, wanted):
            raise MortError(
                f"data: has the {axis} {written(own)}, but the reference was fitted to {written(wanted)}. "
                f"Fit the reference to {axis} that both have, or use the method saint."
            )
    return data.cut(reference.data.ages, reference.data.years)


def against(part: Population, reference: Fit, weights: Weights | None, doubts: list[str]) -> Observations:
    """`part` lies within the reference's ages and years, whose year weights it takes unless it has its own."""
    rows, down = reference.data.rows.cut(part.ages)
    if part.rows != rows:
        raise MortError("data: has other age groups than the reference. Give both the same, with MORT_DATA's group.")
    across = positions(reference.data.years, part.years)
    inherited: Weights = dict(zip(part.years, reference.seen.year_weights[across], strict=True))
    seen = observe(part, reference.seen.link, {**inherited, **(weights or {})}, 0, doubts)
    offset = _reference_rates(reference)[down, across]
    return replace(seen, offset=np.nan_to_num(offset)).without(np.isnan(offset))


def _reference_rates(reference: Fit) -> Floats:
    """Fitted rates, but crude ones in the corners that the fit left out."""
    seen = reference.seen
    corners = (seen.by_cohort(seen.weights) == 0)[seen.cohort_of] & (seen.died > 0)
    crude = seen.link.predictor(np.where(corners, seen.died, 1), np.where(corners, seen.at_risk, 2))
    return np.where(corners, crude, reference.predictor)
