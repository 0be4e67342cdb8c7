"""Whittaker-Henderson graduation, against statsmodels and dense matrices that share no code with the library."""

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.real import hmd
from support.simulated import grid

AGES, YEARS = np.arange(60, 76), np.arange(2010, 2020)


def surface(ages=AGES, years=YEARS):
    x, t = ages[:, None] - 60, years - 2010
    return -4.6 + 0.09 * x - 0.02 * t + 0.12 * np.sin(x / 4) + 0.06 * np.cos(t / 3 + x / 8)


def simulated(lives=2e4, seed=0, ages=AGES, years=YEARS, shock=0.0, **options):
    exposures = lives * np.exp(-0.05 * (ages[:, None] - 60)) * np.ones(len(years))
    deaths = np.random.default_rng(seed).poisson(exposures * np.exp(surface(ages, years) + shock))
    return xlmort.read_data(grid(deaths, ages, years), grid(exposures, ages, years), **options)


def penalty_matrix(shape, orders, penalties):
    by_age, by_year = (np.diff(np.eye(size), order, axis=0) for size, order in zip(shape, orders, strict=True))
    by_age, by_year = np.kron(by_age, np.eye(shape[1])), np.kron(np.eye(shape[0]), by_year)
    return penalties[0] * by_age.T @ by_age + penalties[1] * by_year.T @ by_year


def textbook(data, penalty, weights=1.0):
    """Penalised iteratively reweighted least squares: the log forces, the expected deaths and the covariance."""
    died, exposed = (data.died * weights).ravel(), (data.exposed * weights).ravel()
    z = np.log((data.died + 0.5) / data.exposed).ravel()
    for _ in range(12):
        expected = exposed * np.exp(z)
        covariance = np.linalg.inv(np.diag(expected) + penalty)
        z = covariance @ (expected * z + died - expected)
    return z, expected, covariance


def flat(frame):
    return frame.to_numpy().ravel()


@pytest.mark.parametrize(
    ("ages", "years", "orders", "lives"),
    [
        (AGES, YEARS, (2, 2), 2e4),
        (AGES[:7], np.arange(2000, 2020), (3, 1), 2e4),
        (AGES, YEARS, (4, 3), 60),
        (np.arange(40, 90), YEARS[:1], (3, 3), 2e3),
    ],
)
def test_the_poisson_form_is_the_textbooks(ages, years, orders, lives):
    data, by_year = simulated(lives, 0, ages, years), 70 if len(years) > 1 else None
    fit = xlmort.graduate(data, "whittaker", order=orders, age_penalty=900, year_penalty=by_year)
    z, expected, covariance = textbook(data, penalty_matrix(data.died.shape, orders, (900, by_year or 0)))
    assert np.log(flat(fit.forces)) == approx(z, abs=1e-8)
    assert flat(fit.standard_errors) == approx(np.sqrt(covariance.diagonal()))
    assert fit.df == approx(covariance.diagonal() @ expected) == fit.parameters
    assert flat(fit.upper) == approx(1 - np.exp(-np.exp(z + 1.959964 * np.sqrt(covariance.diagonal()))))


def test_the_poisson_form_is_statsmodels_penalised_regression():
    import statsmodels.api as sm
    from statsmodels.base._penalized import PenalizedMixin
    from statsmodels.base._penalties import L2ConstraintsPenalty

    class Penalised(PenalizedMixin, sm.Poisson):
        pass

    data = simulated(ages=AGES[:8], years=YEARS[:6])
    by_age, by_year = np.diff(np.eye(8), 2, axis=0), np.diff(np.eye(6), 2, axis=0)
    differences = np.vstack([30 * np.kron(by_age, np.eye(6)), 10 * np.kron(np.eye(8), by_year)])
    penalty = L2ConstraintsPenalty(restriction=differences)
    peer = Penalised(data.died.ravel(), np.eye(48), exposure=data.exposed.ravel(), penal=penalty, pen_weight=0.5)
    theirs = peer.fit(start_params=np.log(data.crude).ravel(), method="newton", disp=False)
    ours = xlmort.graduate(data, "whittaker", age_penalty=900, year_penalty=100)
    assert np.log(flat(ours.forces)) == approx(theirs.params, abs=1e-7)
    assert flat(ours.standard_errors) == approx(theirs.bse, rel=1e-5)


def test_reml_chooses_the_maximum_of_the_restricted_likelihood():
    data = simulated()

    def minus_twice_reml(*penalties):
        penalty = penalty_matrix(data.died.shape, (2, 2), penalties)
        z, expected, covariance = textbook(data, penalty)
        determinants = np.linalg.slogdet(covariance)[1] + np.log(np.linalg.eigvalsh(penalty)[4:]).sum()
        return 2 * (expected - data.died.ravel() * z).sum() + z @ penalty @ z - determinants

    fit = xlmort.graduate(data, "whittaker")
    ages, years = fit.age_penalty, fit.year_penalty
    nearby = [(ages * 1.15, years), (ages / 1.15, years), (ages, years * 1.15), (ages, years / 1.15)]
    assert minus_twice_reml(ages, years) < min(minus_twice_reml(*each) for each in nearby)
    half_given = xlmort.graduate(data, "whittaker", age_penalty=ages)
    assert (half_given.age_penalty, half_given.year_penalty) == (ages, approx(years, rel=0.05))


def test_a_known_surface_is_recovered_with_honest_intervals():
    truth, covered, errors = 1 - np.exp(-np.exp(surface())), [], []
    for seed in range(20):
        fit = xlmort.graduate(data := simulated(seed=seed), "whittaker")
        covered.append(((fit.lower < truth) & (truth < fit.upper)).to_numpy().mean())
        errors.append([np.mean((np.log(each) - surface()) ** 2) for each in (fit.forces.to_numpy(), data.crude)])
        assert not fit.warnings
    assert 0.93 < np.mean(covered) < 0.99
    graduated, crude = np.sqrt(np.mean(errors, axis=0))
    assert graduated < crude / 2.5


def test_a_heavy_penalty_leaves_the_polynomial_regression():
    import statsmodels.api as sm

    data = simulated(years=YEARS[:1])
    design = np.vander(AGES - 60.0, 2)
    gompertz = sm.GLM(data.died[:, 0], design, sm.families.Poisson(), exposure=data.exposed[:, 0]).fit()
    fit = xlmort.graduate(data, "whittaker", age_penalty=1e12)
    assert np.log(flat(fit.forces)) == approx(design @ gompertz.params, abs=1e-6) and fit.df == approx(2, abs=1e-3)


@pytest.mark.parametrize("dispersion", [1, 4])
def test_squares_solve_the_mp_recipes_equations(dispersion):
    data, year_weights = simulated(), np.where(YEARS == 2015, 0.25, 1)
    fit = xlmort.graduate(data, "whittaker", criterion="squares", weights={2015: 0.25}, dispersion=dispersion)
    w = np.diag((data.exposed / data.exposed.mean() * year_weights).ravel())
    smoother = np.linalg.solve(w + penalty_matrix(data.died.shape, (3, 3), (400, 100)), w)
    assert np.log(flat(fit.rates)) == approx(smoother @ np.log(1 - np.exp(-data.crude.ravel())), abs=1e-10)
    assert fit.df == approx(np.trace(smoother))
    force = flat(fit.forces)
    slope = force / np.expm1(force)
    variance = smoother**2 @ (slope**2 * dispersion / (data.exposed.ravel() * force)) / slope**2
    assert flat(fit.standard_errors) == approx(np.sqrt(variance * max(fit.dispersion, 1)))


@pytest.mark.parametrize("criterion", ["likelihood", "squares"])
def test_a_year_of_weight_0_has_no_effect(criterion):
    plain, shocked = (
        xlmort.graduate(simulated(), "whittaker", criterion=criterion, weights={2016: 0}),
        xlmort.graduate(
            xlmort.read_data(simulated().deaths * np.where(YEARS == 2016, 2, 1), simulated().exposures),
            "whittaker",
            criterion=criterion,
            weights={2016: 0},
        ),
    )
    assert flat(shocked.rates) == approx(flat(plain.rates), rel=1e-4)


def test_a_fractional_weight_is_in_the_likelihood():
    data = simulated()
    fit = xlmort.graduate(data, "whittaker", age_penalty=50, year_penalty=500, weights={2012: 0, 2019: 0.5})
    weights = np.select([YEARS == 2012, YEARS == 2019], [0, 0.5], 1)
    z = textbook(data, penalty_matrix(data.died.shape, (2, 2), (50, 500)), weights)[0]
    assert np.log(flat(fit.forces)) == approx(z, abs=1e-8)


def test_uneven_age_groups_keep_a_straight_line():
    groups, middles = ["60-61", "62-64", "65-69", "70-74", "75-84", "85-89"], np.array([60.5, 63, 67, 72, 79.5, 87])
    force = np.exp(-10 + 0.09 * middles)
    rows = [[group, 1e4 * rate, 1e4] for group, rate in zip(groups, force, strict=True)]
    data = xlmort.read_data([["age", "deaths", "exposure"], *rows], year=2019)
    assert flat(xlmort.graduate(data, "whittaker", age_penalty=1e7).forces) == approx(force)


def test_it_goes_wherever_a_graduation_does():
    data = simulated(years=np.arange(2000, 2020))
    fit = xlmort.graduate(data, "whittaker", age_penalty=1e4, year_penalty=1e4)
    assert xlmort.q(fit, 70, 2015) == approx(fit.rates.loc[70, 2015])
    table = xlmort.project(fit, 2030, 50, components=1, orders=["0,1,0"], uncertainty="parameter", refits=5)
    assert xlmort.q(table, 70, 2019) == approx(fit.rates.loc[70, 2019]) and xlmort.q(table, 70, 2019, "sd") > 0
    squares = xlmort.graduate(data, "whittaker", criterion="squares", name="MP")
    assert xlmort.compare([fit, squares])["parameters"].tolist() == approx([fit.df, squares.df])
    assert 0.01 < fit.tests.loc["chi-square", "p-value"] < 0.99
    for each in (fit, squares):
        assert xlmort.backtest(each, 2016, paths=100, components=1, orders=["0,1,0"], refits=5).rmse < 0.15


@pytest.mark.parametrize(
    ("method", "options", "reason"),
    [
        ("whittaker", {"order": 5}, "from 1 to 4"),
        ("whittaker", {"order": [2, 2, 2]}, "one for the ages"),
        ("whittaker", {"age_penalty": -1}, "age_penalty: must be from 0"),
        ("whittaker", {"bandwidth": 5}, "does not apply to whittaker"),
        ("whittaker", {"criterion": "distance"}, "likelihood or squares"),
        ("whittaker", {"year_penalty": 0, "weights": {2015: 0}}, "cannot smooth these data"),
        ("brass", {"criterion": "squares"}, "distance or likelihood"),
        ("local", {"order": 3}, "does not apply to local"),
    ],
)
def test_refusals(method, options, reason):
    with pytest.raises(xlmort.MortError, match=reason):
        xlmort.graduate(simulated(), method, **options)


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ({"lives": 150}, {"criterion": "squares"}, "have no ln q"),
        ({"lives": 600}, {"criterion": "squares"}, "miss the total deaths"),
        ({"years": YEARS[:1]}, {"year_penalty": 100}, "year_penalty has no effect"),
        ({"years": YEARS[:3]}, {"order": 3}, "3 years are too few"),
    ],
)
def test_warnings(data, options, words):
    assert words in " ".join(xlmort.graduate(simulated(**data), "whittaker", **options).warnings)


def test_a_small_country_with_empty_cells_keeps_its_total_deaths():
    fit = xlmort.graduate(hmd("ISL"), "whittaker", None, "20-105", "2000-2019")
    assert fit.tests.loc["SMR", "statistic"] == approx(1) and 4 < fit.df < 60
