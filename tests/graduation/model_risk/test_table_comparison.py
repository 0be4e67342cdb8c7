import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from statsmodels.robust.scale import qn_scale as statsmodels_qn

import xlmort
from support.simulated import flat_table, generational_table, static_table
from xlmort import MortError
from xlmort.graduation.model_risk.density_regions import Density
from xlmort.graduation.model_risk.robust_pca import qn_scale, robust_components, spatial_median

FACTORS = (0.94, 0.97, 0.99, 1.0, 1.01, 1.03, 1.06)


def test_figures_are_those_of_the_value_functions():
    tables = [generational_table(), static_table(), flat_table(0.02)]
    risk = xlmort.model_risk(tables, [50, 70], 2020, 30, names=["a", "b", "flat"])
    for name, table in zip("ab", tables, strict=False):
        assert risk.expectancies.loc[70, name] == approx(xlmort.life_expectancy(table, 70, 2020, term=30))
        assert risk.indices.loc["entropy 50", name] == approx(xlmort.indices(table, 50, 2020, term=30)["entropy"])
    assert risk.survival.loc["50+25", "flat"] == approx(0.98**25)
    assert risk.range.loc[70, "gap"] == approx(np.ptp(risk.expectancies.loc[70]))
    assert "only 3 tables" in risk.warnings[-1]


def test_the_mode_is_in_the_middle_and_only_a_stray_table_is_an_outlier():
    tables, names = [static_table(factor) for factor in FACTORS], [str(factor) for factor in FACTORS]
    risk = xlmort.model_risk(tables, "40-70", 2020, names=names)
    assert (risk.mode, risk.outliers) == ("1.0", ())
    assert risk.scores["region"].value_counts().to_dict() == {"inner": 4, "outer": 3}
    stray = xlmort.model_risk([*tables, static_table(0.5)], "40-70", 2020, names=[*names, "stray"])
    assert (stray.mode, stray.outliers) == ("1.0", ("stray",))
    assert len(xlmort.model_risk(tables, "40-70", 2020, threshold="sample").outliers) == 1


def test_equal_tables_have_no_outlier():
    risk = xlmort.model_risk([static_table()] * 5, 65, 2020)
    assert set(risk.scores["region"]) == {"inner"} and np.isfinite(risk.regions).all(axis=None)


def test_the_robust_estimators():
    rows = np.random.default_rng(0).standard_normal((41, 3)) * [5, 1, 0.1]
    assert qn_scale(rows) == approx(statsmodels_qn(rows), rel=2e-3)
    centre = optimize.minimize(lambda at: np.linalg.norm(rows - at, axis=1).sum(), np.zeros(3), tol=1e-10).x
    assert spatial_median(rows) == approx(centre, abs=1e-5)
    rows[:3, 2] = 200  # which would take an ordinary first component
    loadings = robust_components(rows, 2)[1]
    assert abs(loadings[0, 0]) > 0.95 and loadings.T @ loadings == approx(np.eye(2))


def test_the_region_of_one_kernel_is_the_normal_ellipse():
    density = Density(np.zeros((1, 2)), np.array([2.0, 0.5]))
    edge = density.outline(density.level(0.99, "mass"))
    assert ((edge / density.bandwidths) ** 2).sum(axis=1) == approx(stats.chi2.ppf(0.99, 2), rel=0.01)


def test_a_table_that_falls_short_is_named():
    with pytest.raises(MortError, match=r"tables: short: .*MORT_CLOSE"):
        xlmort.model_risk([static_table(), flat_table(0.02, range(20, 90))], 65, 2020, names=["long", "short"])
