"""The models of one smooth: in age and year, with or without the reference as offset, or in the reference's rate."""

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.graduation.smoothing.data import GraduationData, GraduationEstimate
from xlmort.graduation.smoothing.smoother import Smoother

_MOST_EXACT = 1000  # distinct reference rates; beyond that the smooth is interpolated
_KNOTS = 400


def by_age_and_year(
    evidence: GraduationData, smoother: Smoother, with_variance: bool, pilot: Floats | None
) -> GraduationEstimate:
    """`offset`, and `local`, whose reference is 0 throughout."""
    places, used, reference = evidence.places, evidence.used, evidence.reference
    offset = evidence.log_exposed + reference[used]
    found = smoother(places, places[:, used], evidence.died, offset, "variance" if with_variance else "values", pilot)
    log_rates = found.values + reference
    df = float(found.leverage[used] @ evidence.expected(log_rates))
    return GraduationEstimate(log_rates, df, found.variance, found.widened > 0, found.leverage)


def by_reference(
    evidence: GraduationData, smoother: Smoother, with_variance: bool, pilot: Floats | None
) -> GraduationEstimate:
    """`relational`."""
    reference = evidence.reference
    knots = knots_of(reference, _MOST_EXACT, _KNOTS)
    cells, detail = reference[None, evidence.used], with_variance
    found = smoother(knots[None], cells, evidence.died, evidence.log_exposed, "variance" if detail else "values", pilot)
    columns = np.column_stack([found.values, np.log(found.leverage), np.log(found.variance if detail else knots**0)])
    log_rates, leverage, variance = between(knots, columns, reference).T
    df = float(np.exp(leverage[evidence.used]) @ evidence.expected(log_rates))
    widened = np.interp(reference, knots, found.widened) > 0
    return GraduationEstimate(
        log_rates, df, np.exp(variance) if detail else np.full(len(reference), np.nan), widened, np.exp(leverage)
    )


def knots_of(reference: Floats, most_exact: int, number: int) -> Floats:
    distinct = np.unique(reference)
    return distinct if len(distinct) <= most_exact else np.linspace(distinct[0], distinct[-1], number)


def between(knots: Floats, columns: Floats, at: Floats) -> Floats:
    """A cubic spline, which gives back any local polynomial that is the same throughout."""
    nearest = np.minimum(np.searchsorted(knots, at), len(knots) - 1)
    if (knots[nearest] == at).all():
        return np.asarray(columns[nearest])
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(knots, columns)(at))
