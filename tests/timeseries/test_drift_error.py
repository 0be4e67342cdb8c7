"""The error of an ARIMA's drift, as it reaches a projected graduation."""

import numpy as np
from pytest import approx

import xlmort
from support.thin import graduated


def test_a_walk_with_an_uncertain_drift_has_its_closed_form_variance():
    fit, ahead, paths = graduated("offset"), 16, 4000
    table = xlmort.project(fit, 2019 + ahead, paths, components=1, orders=["0,1,0"], uncertainty="coefficients")
    log_forces = np.log(-np.log1p(-np.asarray(xlmort.q(table, 70, 2019 + ahead, "paths"))))
    steps = np.diff(fit.period_effects["component1"]) * fit.age_effects.loc[70, "component1"]
    variance = steps.var(ddof=1) * (ahead + ahead**2 / len(steps))
    assert log_forces.var() == approx(variance, rel=4 * np.sqrt(2 / paths))
