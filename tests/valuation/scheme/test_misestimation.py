from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support import portfolio
from support.random_scheme import RandomScheme
from support.simulated import generational_table, static_table
from xlmort.experience.risk_classes import covariance_root
from xlmort.valuation.scheme.rated_model import RatedModel
from xlmort.valuation.scheme.risk.misestimation import standard_normals


def revalued(valued, path):
    """The model of a valuation with one path's coefficients in place of the estimates."""
    rating, estimate = valued.rating, valued.rating.model.estimate
    draws = standard_normals(rating, valued.paths, 1)[:, path]
    drawn = replace(estimate, coefficients=estimate.coefficients + covariance_root(estimate.covariance) @ draws)
    return RatedModel.of(valued.scheme, valued.basis, replace(rating, model=replace(rating.model, estimate=drawn)))


def varied(size, **terms):
    """A scheme with deferred members, tranches, guarantees, lump sums and spouses, and a risk factor."""
    scheme = RandomScheme(size, 1, **terms)
    scheme.rows["grade"] = np.random.default_rng(0).choice(list(portfolio.GRADES), size)
    return scheme


def pensioners(size=100, tables=None, **options):
    members = xlmort.read_members(portfolio.records(size)[["sex", "birth", "pension", "grade"]])
    return xlmort.liability(members, *tables or [static_table(), static_table(0.7)], 0.03, 2026, frequency=1, **options)


def at_percentile(valued, level):
    return int(valued.total("paths").to_numpy().argsort()[int(level * valued.paths)])


def test_a_value_at_risk_warns_that_it_leaves_out_the_level_unless_that_is_confirmed():
    options = {"experience": portfolio.fitted(), "deaths": "random", "paths": 200}
    unstated, confirmed = pensioners(5, **options), pensioners(5, misestimation=False, **options)
    for figure in (xlmort.value_at_risk, lambda valued: valued.get("capital", "run-off")):
        with pytest.warns(xlmort.MortWarning, match="leaves out the error") as raised:
            assert figure(unstated) == figure(confirmed)
        assert len(raised) == 1


def test_one_factor_gives_the_liability_at_each_quantile_of_that_factor():
    experience = portfolio.fitted()
    valued = pensioners(experience=experience, misestimation=True, paths=1000)
    factors = experience.factor * np.exp(standard_normals(valued.rating, 1000, 1)[0] / experience.deaths**0.5)
    for path in (factors.argmin(), factors.argmax()):
        tables = [xlmort.adjust(static_table(each), factors[path], acts_on="mu") for each in (1.0, 0.7)]
        rise = pensioners(tables=tables).total() - valued.total()
        assert valued.total("paths")[path + 1] - valued.total() == approx(rise, rel=1e-3)


@pytest.mark.filterwarnings("ignore::xlmort.MortWarning")
@pytest.mark.parametrize(
    ("records", "terms", "size", "tolerance"),
    [
        (60, None, 12, 0.005),  # 22 deaths
        (150, "sex + grade + log(pension)", 12, 0.01),
        pytest.param(
            1500, "sex + grade + sex:grade + s(age, by=sex) + s(log(pension))", 300, 0.01, marks=pytest.mark.slow
        ),
        pytest.param(400, "s(age, log(pension)) + year", 12, 0.01, marks=pytest.mark.slow),
    ],
)
def test_extreme_paths_against_exact_revaluation(records, terms, size, tolerance):
    experience = portfolio.fitted(terms, portfolio.records(records))
    scheme = varied(size, month=5, cover="retired", after_death=True)
    valued = scheme.value(experience=experience, misestimation=True, paths=400)
    assert valued.capital_by_year["capital"].iloc[0] == approx(valued.standard_shock, rel=1e-9)
    flows = valued.get("cashflows", "paths")
    for path in (at_percentile(valued, 0.005), at_percentile(valued, 0.995)):
        exact = revalued(valued, path).central_values()
        rise = exact.flows[2].sum() - valued.total()
        assert valued.total("paths")[path + 1] - valued.total() == approx(rise, rel=tolerance)
        assert flows[path + 1].to_numpy()[:50] == approx(exact.flows[:2].sum(axis=0)[:50], rel=0.01)


def test_a_path_has_the_same_coefficients_in_totals_cash_flows_and_groups():
    valued = pensioners(400, experience=portfolio.fitted("sex + grade"), misestimation=True, paths=50)
    everyone, totals = np.arange(400), valued.total("paths").to_numpy()

    def flows(benefits):
        own, spouses, values, _ = valued.model.part(benefits).central_values().flows
        central = np.pad([own + spouses, values], ((0, 0), (0, len(valued.cashflows) - len(own))))
        return valued.simulation.cashflows(benefits, central)

    assert flows(everyone)[1].sum(axis=0) == approx(totals, rel=1e-12)
    men, women = (flows(everyone[valued.scheme.lives.male == male])[1].sum(axis=0) for male in (True, False))
    assert men + women == approx(totals, abs=0.01 * totals.std())
    assert valued.get("cashflows", "sex", 0.9).loc[2036].sum() > valued.get("cashflows", 2036)


def test_the_risks_multiply_and_none_moves_anothers_draws():
    options = {"tables": [generational_table(200)] * 2, "experience": portfolio.fitted(), "size": 30}
    trend, with_level, with_deaths, both = (
        pensioners(**options, **more)
        for more in ({}, {"misestimation": True}, {"deaths": "random"}, {"misestimation": True, "deaths": "random"})
    )
    level = with_level.total("paths") / trend.total("paths")
    assert (both.total("paths") / with_deaths.total("paths")).tolist() == approx(level.tolist())
    assert both.simulation.one_year.totals == approx(with_deaths.simulation.one_year.totals * level.to_numpy())
    risks = both.risks
    deaths = with_deaths.total("paths") / trend.total("paths")
    alone = [trend.total("sd"), trend.total() * level.std(), trend.total() * deaths.std()]
    assert risks["sd"][["trend", "level", "deaths", "total"]].tolist() == approx([*alone, both.total("sd")])
    assert risks["share"].drop("total").sum() == approx(1)
    assert abs(np.corrcoef([trend.total("paths"), level, deaths])[np.triu_indices(3, 1)]).max() < 3 / 200**0.5


def test_a_risk_that_is_not_simulated_is_not_zero():
    risks = pensioners(10, deaths="random", paths=20).risks
    assert risks.loc[["trend", "level"], ["variance", "share", "sd"]].isna().all(axis=None)
    assert "misestimation=true" in risks["note"]["level"] and risks["share"]["deaths"] == approx(1)
    assert pensioners(10).risks["variance"].isna().all()


def test_options():
    with pytest.raises(xlmort.MortError, match="needs the option experience"):
        pensioners(10, misestimation=True)
    experience = portfolio.fitted()
    with pytest.raises(xlmort.MortError, match="nothing is simulated"):
        pensioners(10, experience=experience, paths=10)
    first, longer, other = (
        pensioners(10, experience=experience, misestimation=True, **more).total("paths")
        for more in ({"paths": 5}, {}, {"paths": 5, "seed": 2})
    )
    assert len(longer) == 5000 and first.tolist() == approx(longer[:5].tolist()) != other.tolist()


def test_few_deaths_get_a_warning():
    with pytest.warns(xlmort.MortWarning, match="has only 22 deaths"):
        pensioners(10, experience=portfolio.fitted(None, portfolio.records(60)), misestimation=True)


def test_a_risk_margin_on_value_at_risk_says_that_it_leaves_out_the_level_unless_that_is_confirmed():
    options = {"experience": portfolio.fitted(), "deaths": "random", "paths": 200}
    with pytest.warns(xlmort.MortWarning, match="leaves out the error in the fitted experience"):
        margin = xlmort.risk_margin(pensioners(10, **options), capital="var")
    assert xlmort.risk_margin(pensioners(10, misestimation=False, **options), capital="var") == margin


def true_percentiles(schemes, size, terms="grade + log(pension)", paths=200, **options):
    """Where the liability on the true mortality falls among the paths, for schemes with their own simulated deaths."""
    rows = portfolio.records(12, 0)[["sex", "pension", "grade"]].assign(age=range(62, 86, 2))
    members, truth = xlmort.read_members(rows), 0
    q = [[*-np.expm1(-portfolio.force(np.arange(119), male)), 1] for male in (True, False)]
    closed = [xlmort.read_table(pd.DataFrame({"age": range(120), "q": each})) for each in q]
    for life in rows.itertuples():
        factor = np.exp(portfolio.GRADES[life.grade] - 0.3 * (np.log(life.pension) - 9))
        hazards = factor * portfolio.force(np.arange(life.age, 119), life.sex == "M")
        truth += life.pension * (1 + np.exp(-(hazards + np.log(1.03)).cumsum()).sum())
    found = []
    for seed in range(1, schemes + 1):
        experience = portfolio.fitted(terms, portfolio.records.__wrapped__(size, seed), **options)
        simulation = {"experience": experience, "misestimation": True, "paths": paths, "seed": seed}
        valued = xlmort.liability(members, *closed, 0.03, 2020, frequency=1, **simulation)
        found.append((valued.total("paths") < truth).mean())
    return np.array(found)


@pytest.mark.slow
def test_percentiles_hold_their_coverage_over_simulated_schemes():
    found = true_percentiles(200, 400)
    for level in (0.05, 0.25, 0.5, 0.75, 0.95):
        assert (found < level).mean() == approx(level, abs=3 * (level * (1 - level) / 200) ** 0.5)
