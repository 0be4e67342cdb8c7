"""The four local likelihood models: M1 to M4 in Table 1 of Tomas and Planchet. μᵣ is the reference's force.

local       ln μ = f(age, year)
relational  ln μ = g(ln μᵣ)
offset      ln μ = ln μᵣ + f(age, year)
mixed       ln μ = f(age, year) + g(ln μᵣ)
"""

from typing import NamedTuple

import numpy as np

from xlmort.core.arrays import Floats
from xlmort.graduation.smoothing.data import GraduationData, GraduationEstimate
from xlmort.graduation.smoothing.kernels import Polynomial
from xlmort.graduation.smoothing.local_likelihood import Smoother
from xlmort.models.apc.newton import NoMaximum

_MOST_EXACT = 1000  # distinct reference rates; beyond that the smooth is interpolated
_KNOTS = 400

# For the mixed model
_SHRINKAGE = 0.9  # the share that is kept of the second smooth's distance from its global polynomial
_BACKFIT_KNOTS = 40
_TOLERANCE = 1e-3  # in a log rate; the step that is this small is still taken, and leaves about its square
_MOST_STEPS = 40
_LEAST_INFORMATION = 1.0  # on a term of the reference that moves log rates by about 1


def by_age_and_year(
    data: GraduationData, smoother: Smoother, with_variance: bool, pilot: Floats | None
) -> GraduationEstimate:
    """Fit the `offset` model, or the `local` one, for which the reference's log force is 0 throughout."""
    coordinates, used, reference = data.coordinates, data.used, data.reference
    offset = data.log_exposed + reference[used]
    smooth = smoother(
        coordinates, coordinates[:, used], data.died, offset, "variance" if with_variance else "values", pilot
    )
    log_rates = smooth.values + reference
    df = float(smooth.leverage[used] @ data.expected(log_rates))
    return GraduationEstimate(log_rates, df, smooth.variance, smooth.widened > 0, smooth.leverage)


def by_reference(
    data: GraduationData, smoother: Smoother, with_variance: bool, pilot: Floats | None
) -> GraduationEstimate:
    """Fit the `relational` model."""
    reference = data.reference
    knots = knots_of(reference, _MOST_EXACT, _KNOTS)
    cells, detail = reference[None, data.used], with_variance
    smooth = smoother(knots[None], cells, data.died, data.log_exposed, "variance" if detail else "values", pilot)
    columns = np.column_stack(
        [smooth.values, np.log(smooth.leverage), np.log(smooth.variance if detail else np.ones_like(knots))]
    )
    log_rates, leverage, variance = interpolate(knots, columns, reference).T
    df = float(np.exp(leverage[data.used]) @ data.expected(log_rates))
    widened = np.interp(reference, knots, smooth.widened) > 0
    return GraduationEstimate(
        log_rates, df, np.exp(variance) if detail else np.full(len(reference), np.nan), widened, np.exp(leverage)
    )


def knots_of(reference: Floats, most_exact: int, number: int) -> Floats:
    distinct = np.unique(reference)
    return distinct if len(distinct) <= most_exact else np.linspace(distinct[0], distinct[-1], number)


def interpolate(knots: Floats, columns: Floats, at: Floats) -> Floats:
    """Interpolate between knots by a cubic spline, which reproduces a global polynomial of degree up to 3."""
    nearest = np.minimum(np.searchsorted(knots, at), len(knots) - 1)
    if (knots[nearest] == at).all():
        return np.asarray(columns[nearest])
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(knots, columns)(at))


class _Curve(NamedTuple):
    """A function of the reference's log rate."""

    values: Floats  # at the knots
    response: Floats  # (knot, used cell): of those values to the cells' log rates


def backfit(
    data: GraduationData, first: Smoother, second: Smoother, with_variance: bool, pilot: Floats | None
) -> GraduationEstimate:
    """Fit the `mixed` model by backfitting: each of f and g is smoothed with the other as offset.

    ln μᵣ is itself nearly smooth in age and year, so f and g are barely identified, and plain backfitting drifts or
    settles on huge terms that cancel. g is therefore shrunk a little towards its global polynomial. Newton's method on
    its values at the knots then finds the fixed point.
    """
    coordinates, used, died, log_exposed = data.coordinates, data.used, data.died, data.log_exposed
    knots = knots_of(data.reference, _BACKFIT_KNOTS, _BACKFIT_KNOTS)
    basis = interpolate(knots, np.eye(len(knots)), data.reference)
    global_curve = _global_curve(data, knots, first.degree)
    curve, surface, other = global_curve.values, None, None
    for _ in range(_MOST_STEPS):
        offset = log_exposed + basis[used] @ curve
        surface = first(coordinates, coordinates[:, used], died, offset, "matrix", pilot, surface and surface.widened)
        pilot, offset = np.exp(offset + surface.values[used]), log_exposed + surface.values[used]
        other = second(knots[None], data.reference[None, used], died, offset, "matrix", pilot, other and other.widened)
        own = other.matrix.left_multiply(np.eye(len(knots)))
        absorbed = surface.matrix.times(basis[used])  # how much of a change in the curve the surface takes back
        system = np.eye(len(knots)) - _SHRINKAGE * own @ absorbed[used]
        step = np.linalg.solve(system, global_curve.values + _SHRINKAGE * (other.values - global_curve.values) - curve)
        unabsorbed = basis - absorbed
        if (change := np.abs(unabsorbed @ step).max()) < _TOLERANCE:
            break
        curve = curve + step / max(change, 1)
    else:
        raise NoMaximum

    # The whole fit's smoother matrix is the surface's own + unabsorbed × response.
    log_rates, own_on_grid = surface.values + basis @ curve + unabsorbed @ step, np.zeros((len(knots), len(basis)))
    own_on_grid[:, used] = own
    response = np.linalg.solve(
        system,
        (1 - _SHRINKAGE) * global_curve.response + _SHRINKAGE * (own - surface.matrix.left_multiply(own_on_grid)),
    )
    expected = data.expected(log_rates)
    df = float(surface.leverage[used] @ expected + (unabsorbed[used] * response.T).sum())
    variance = np.full(len(basis), np.nan)
    if with_variance:
        weighted = (response / np.maximum(expected, 1e-300)).T
        variance = surface.variance + (
            unabsorbed * (2 * surface.matrix.times(weighted) + unabsorbed @ (response @ weighted))
        ).sum(1)
    widened = (surface.widened > 0) | (np.interp(data.reference, knots, other.widened) > 0)
    return GraduationEstimate(log_rates, df, np.maximum(variance, 0), widened, surface.leverage)


def _global_curve(data: GraduationData, knots: Floats, degree: int) -> _Curve:
    """The polynomial that g is shrunk towards, from the Poisson GLM in which f and g are both polynomials.

    It is the reference's log rate itself, plus those terms that the data can tell apart from f.
    """
    used, died = data.used, data.died
    if not degree:
        return _Curve(np.zeros_like(knots), np.zeros((len(knots), len(used))))
    reference, coordinates = data.reference[used], data.coordinates[:, used]
    polynomial = Polynomial(degree, [degree] * 2)
    scaled = (coordinates - coordinates.mean(axis=1, keepdims=True)) / np.maximum(
        np.ptp(coordinates, axis=1, keepdims=True), 1
    )
    root = np.sqrt(died)[:, None]

    surface = polynomial.at(scaled)[: polynomial.size].T
    _, sizes, directions = np.linalg.svd(root * surface, full_matrices=False)
    surface = surface @ (directions.T / np.maximum(sizes, 1e-300))[:, sizes > 1e-6 * sizes[0]]

    def powers(log_rates: Floats) -> Floats:
        standard = (log_rates - reference.mean()) / max(np.ptp(reference) / 2, 1e-6)
        return np.asarray(np.polynomial.legendre.legvander(standard, degree)[:, 1:])

    orthogonal = powers(reference) - surface @ ((root * surface).T @ (root * powers(reference)))
    _, sizes, directions = np.linalg.svd(root * orthogonal, full_matrices=False)
    directions = directions[sizes**2 > _LEAST_INFORMATION].T
    design, offset = np.hstack([powers(reference) @ directions, surface]), data.log_exposed + reference
    coefficients, response = _poisson_regression(design, died, offset)
    at_knots, size = powers(knots) @ directions, directions.shape[1]
    return _Curve(knots + at_knots @ coefficients[:size], at_knots @ response[:size])


def _poisson_regression(design: Floats, died: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and their response to the cells' log rates."""
    level = np.log(died.sum() / np.exp(offset).sum())
    coefficients = np.linalg.lstsq(design, np.full(len(died), level))[0]
    for _ in range(5 * _MOST_STEPS):
        expected = np.exp(offset + design @ coefficients)
        to_deaths = np.linalg.solve(design.T * expected @ design, design.T)
        step = to_deaths @ (died - expected)
        if (change := np.abs(design @ step).max()) < _TOLERANCE**2:
            return coefficients + step, to_deaths * expected
        coefficients = coefficients + step / max(change / 2, 1)
    raise NoMaximum
