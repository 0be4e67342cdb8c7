import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

import xlmort
from support.portfolio import fitted, records, split, tables


def indicators():
    rows = split()
    male, b, c = rows["sex"] == "M", rows["grade"] == "b", rows["grade"] == "c"
    return {"sex=male": male, "sex=female": ~male, "grade=a": ~(b | c), "grade=b": b, "grade=c": c} | {
        "intercept": male | ~male,
        "year": rows["year"],
        "log(pension)": np.log(rows["pension"]),
    }


@pytest.mark.parametrize(
    ("terms", "labels"),
    [
        ("sex*grade", "sex=male grade=b grade=c sex=male:grade=b sex=male:grade=c"),
        ("sex + sex:grade", "sex=male sex=female:grade=b sex=female:grade=c sex=male:grade=b sex=male:grade=c"),
        ("sex:grade", "sex=female:grade=b sex=female:grade=c sex=male:grade=a sex=male:grade=b sex=male:grade=c"),
        ("year*sex", "year sex=male sex=male:year"),
        ("sex + log(pension):sex", "sex=male sex=female:log(pension) sex=male:log(pension)"),
    ],
)
def test_interactions_agree_with_statsmodels(terms, labels):
    found, columns, labels = fitted(terms), indicators(), ["intercept", *labels.split()]
    design = np.column_stack([np.prod([1.0 * columns[part] for part in label.split(":")], 0) for label in labels])
    peer = sm.GLM(split()["died"], design, sm.families.Poisson(), np.log(split()["expected"])).fit(tol=1e-11)
    assert found.coefficients.index.tolist() == labels and not found.warnings
    assert found.coefficients["estimate"].tolist() == approx(peer.params.tolist(), rel=1e-5, abs=1e-7)
    assert found.coefficients["standard error"].tolist() == approx(peer.bse.tolist(), rel=1e-3)


def test_a_curve_for_each_sex_is_that_of_each_sex_alone():
    both = fitted("s(log(pension), by=sex)")
    assert both.name == "sex + s(log(pension), by=sex)"
    curves = both.get("effects", "s(log(pension), by=sex)")
    for sex in ("male", "female"):
        alone = fitted("s(log(pension))", sex=sex)
        for pension in (4000, 9000, 20_000):
            wanted = alone.get("effects", "pension", pension)
            assert both.get("effects", f"sex={sex}:s(log(pension))", pension) == approx(wanted, rel=0.01)
        assert (curves["sex"] == sex).sum() == 41


def test_the_items_of_an_interaction(fund):
    found = fund.experience("sex*grade")
    estimate = fund("GET", found, "coefficients", "Sex=M:grade=b")
    assert fund("GET", found, "effects", "sex=male:grade=b") == approx(np.exp(estimate))
    assert len(fund.frame(found, "effects", "grade:sex")) == 6
    gaps = fund.frame(found, "gaps")
    assert gaps.loc["grade=b", "male"] == approx(fund("EX", fund("PROFILE", found, "sex=male; grade=b"), 65))
    for general in (found, fund.experience("sex:grade")):
        assert dict(fund("LRTEST", fund.experience("sex + grade"), general))["degrees of freedom"] == 2


@pytest.mark.parametrize(
    "terms", ["sex*grade + s(age, by=grade)", "grade*year + s(pension, by=sex)", "factor(year):sex"]
)
def test_members_are_valued_and_backtested_on_their_own_cell(terms):
    found, rows = fitted(terms), records().query("died == 0")[:40]
    valuation = xlmort.liability(xlmort.read_members(rows), *tables(), 0.02, 2020, experience=found, frequency=1)
    for life in rows[::8].itertuples():
        own = found.profile(sex=life.sex, grade=life.grade, pension=life.pension)
        wanted = life.pension * xlmort.annuity(own, 2020 - life.birth, 2020, 0.02)
        assert valuation.members.loc[life.id, "value"] == approx(wanted, rel=1e-6)
    cells = found.ratios_by("sex" if "grade" not in terms else "grade")
    assert cells["model"].tolist() == approx(cells["ratio"].tolist()) and found.gaps.notna().all(axis=None)
    assert 0.001 < xlmort.backtest(found, 2018, interest=0.02).percentile < 0.999


def test_a_cell_without_members_has_no_factor():
    rows = records()
    found = fitted("sex*grade", rows.query("sex == 'M' or grade != 'c'"))
    assert "no time at risk in sex=female:grade=c" in found.warnings[0]
    assert found.gaps.loc["grade=c", ["male", "female"]].isna().tolist() == [False, True]
    with pytest.raises(xlmort.MortError, match="sex=female:grade=c was not in the experience"):
        found.profile(sex="female", grade="c")
    with pytest.raises(xlmort.MortError, match="sex=female:grade=c was not in the experience"):
        xlmort.liability(xlmort.read_members(rows), *tables(), 0.02, 2020, experience=found)


def test_a_cell_without_deaths_is_refused_or_merged():
    rows = records().query("sex == 'M' or grade != 'c' or (died == 0 and id < 40)")
    with pytest.raises(xlmort.MortError, match="no deaths in sex=female:grade=c"):
        fitted("sex*grade", rows)
    for terms in ("sex*grade", "sex:grade"):
        merged = fitted(terms, rows, no_deaths="merge")
        assert merged.df == 5 and "sex=female:grade=c" in merged.warnings[0]


def test_lines_that_are_forced_to_meet_are_warned_of():
    assert "write sex*age" in fitted("sex:age").warnings[0]
