import numpy as np
import pytest
from pytest import approx

import xlmort
from support.portfolio import fitted, force, scheme, split, tables


@pytest.mark.parametrize("weight", ["lives", "pension"])
def test_the_item_follows_the_regulation(fund, weight):
    e, died = split()["expected"], split()["died"]
    b = split()["pension"] if weight == "pension" else 1 + 0 * e
    dispersion, factor = e.sum() * (e @ b**2) / (e @ b) ** 2, b @ died / (b @ e)
    z = np.sqrt(died.sum() / (1082 * dispersion))
    wanted = {"deaths": died.sum(), "dispersion": dispersion, "threshold": 1082 * dispersion, "z": z}
    wanted["factor"] = z * factor + 1 - z
    full, limited = (fund.experience(None, f"weight={weight}; credibility={rule}") for rule in ("full", "limited"))
    assert dict(fund("GET", full, "credibility")) == dict(fund("GET", limited, "credibility")) == approx(wanted)
    assert [fund("GET", each, "factor") for each in (full, limited)] == approx([factor, wanted["factor"]])
    assert fund("Q", fund("PROFILE", limited, "sex=male"), 70) == approx(-np.expm1(-force(70) * wanted["factor"]))
    errors = [fund("GET", each, "coefficients", "intercept", "standard error") for each in (full, limited)]
    assert errors[1] * wanted["factor"] == approx(np.sqrt(z) * errors[0] * factor, rel=1e-4)
    assert "credibility=limited" in fund.reason(
        "LRTEST", fund.experience(None, "credibility=limited"), fund.experience("grade")
    )


def test_with_terms_only_the_overall_level_moves():
    full, limited = (fitted("grade + s(age)", weight="pension", credibility=rule) for rule in ("full", "limited"))
    assert limited.ratios_by("all")["model"].iloc[0] == approx(full.credibility["factor"]) != approx(full.factor)
    assert limited.effects.to_numpy() == approx(full.effects.to_numpy())
    assert limited.loglik < full.loglik and limited.df == approx(full.df - 1 + full.credibility["z"])


def test_a_large_scheme_is_fully_credible_and_a_contradicted_table_is_warned_of():
    large = fitted(None, scheme(1, np.zeros_like), credibility="limited")
    assert large.credibility["z"] == 1 and large.factor == large.deaths / large.expected and not large.warnings
    light = fitted(None, scheme(1, lambda pension: 0 * pension - 0.8, 1500), credibility="limited")
    assert "standard errors from the measured" in light.warnings[0]


@pytest.mark.slow
def test_the_interval_covers_true_factors_that_vary_as_z_implies():
    size, covered = 1000, []
    pilot = fitted(None, scheme(0, np.zeros_like, size))
    z = pilot.credibility["z"]
    for seed, factor in enumerate(np.random.default_rng(0).normal(1, np.sqrt(z / (1 - z) / pilot.expected), 200)):
        members = xlmort.read_members(scheme(seed, lambda _, factor=factor: np.log(factor), size))
        lower, upper = xlmort.fit_experience(members, *tables(), credibility="limited").interval
        covered.append(lower < factor < upper)
    assert 0.92 <= np.mean(covered) <= 0.985
