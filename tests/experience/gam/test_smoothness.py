"""The coverage of a spline's band."""

import numpy as np
import pytest
from pytest import approx

from support.portfolio import fitted, scheme
from xlmort.experience.gam.smoothness import smoothness_covariance, starting_log_penalties


def falling(pension):
    return -0.3 * np.log(pension / 8000)


def bending(pension):
    return -0.4 * np.tanh(1.2 * np.log(pension / 8000))


def coverage(seed, terms, truth, size, **options):
    """The share of the expected deaths at whose pensions the band covers the true curve."""
    model = fitted(terms, scheme(seed, truth, size), **options).model
    (term,) = model.terms
    values, shares = term.axes[0].values, term.expected[:-1] / term.expected.sum()
    true = truth(np.exp(values) if "log" in terms else values)
    rows = term.basis[:-1] - shares @ term.basis[:-1]
    errors = np.sqrt(np.einsum("ij,jk,ik->i", rows, model.estimate.covariance[1:, 1:], rows))
    return shares @ (np.abs(rows @ model.estimate.coefficients[1:] - true + shares @ true) < 1.96 * errors)


def test_the_doubt_about_a_penalty_is_the_mean_over_refits():
    random = np.random.default_rng(0)
    design = random.normal(size=(40, 6))
    information, target, span = design.T @ design, design.T @ random.normal(size=40), [slice(2, 6)]
    grid = starting_log_penalties(information, span) + np.arange(-12, 18, 0.1)

    def refit(log_penalty):
        inverse = np.linalg.inv(information + np.diag([0, 0, *[np.exp(log_penalty)] * 4]))
        likelihood = np.sqrt(np.linalg.det(inverse)) * np.exp(2 * log_penalty + target @ inverse @ target / 2)
        return inverse, inverse @ target, likelihood * np.exp(-log_penalty / 2)

    (covariance, coefficients, _), refits = refit(15), [refit(each) for each in grid]
    squares = [own + np.outer(mean - coefficients, mean - coefficients) for own, mean, _ in refits]
    wanted = np.average(squares, axis=0, weights=[weight for *_, weight in refits]) - covariance
    assert smoothness_covariance(information, target, span, np.array([15.0])) == approx(wanted, abs=1e-8)


def test_a_spline_in_a_skewed_column_bends_where_the_members_are():
    assert coverage(0, "s(pension)", falling, 20_000) > 0.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "truth", "weight"),
    [("s(log(pension))", bending, None), ("s(pension)", bending, "pension")],
)
def test_the_band_covers_the_true_curve(terms, truth, weight):
    assert np.mean([coverage(seed, terms, truth, 6000, weight=weight) for seed in range(100)]) > 0.92
