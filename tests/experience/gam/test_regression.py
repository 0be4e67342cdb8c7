import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

import xlmort
from support.portfolio import cells, fitted, records, split
from xlmort_workbooks import sample
from xlmort_workbooks.experience import fund as simulated

TERMS = "sex + grade + log(pension) + age"


def design(segments):
    columns = [segments["sex"] == "M", segments["grade"] == "b", segments["grade"] == "c", np.log(segments["pension"])]
    return np.column_stack([np.ones(len(segments)), *columns, segments["age"]])


def glm(segments, family=None):
    model = sm.GLM(segments["died"], design(segments), family or sm.families.Poisson(), np.log(segments["expected"]))
    return model.fit(tol=1e-11)


def test_the_single_factor_and_its_exact_interval(fund):
    found, (years, deaths, expected) = fund.experience(), split()[["time", "died", "expected"]].sum()
    items = [fund("GET", found, item) for item in ("exposure", "deaths", "expected", "factor")]
    assert items == approx([years, deaths, expected, deaths / expected])
    lower, upper = (fund("GET", found, "interval", end) * expected for end in ("lower", "upper"))
    assert [stats.poisson.sf(deaths - 1, lower), stats.poisson.cdf(deaths, upper)] == approx([0.025, 0.025])
    paid, due = split()["pension"] @ split()[["died", "expected"]]
    assert fund("GET", found, "factor_by_amounts") == approx(paid / due)
    assert fund.warnings(found) == fund("GET", found, "queries") == "None."
    assert fund("GET", found, "reconciliation", "counted") == deaths


@pytest.mark.parametrize(("key", "column"), [("grade", "grade"), ("year", "year"), ("factor(age)", "age")])
def test_actual_against_expected_by_any_column(fund, key, column):
    sums = split().groupby(column)[["died", "expected"]].sum()
    found = fund.frame(fund.experience(), "actual_expected", key)
    assert found["ratio"].tolist() == approx((sums["died"] / sums["expected"]).tolist())


def test_a_numeric_column_is_put_in_bands(fund):
    found = fund.frame(fund.experience(), "actual_expected", "pension")
    edge = float(found.index[0].removeprefix("below "))
    assert len(found) == 10 and found["actual"].iloc[0] == records().query(f"pension < {edge}")["died"].sum()


def test_factors_and_lines_agree_with_statsmodels(fund):
    found, peer = fund.experience(TERMS), glm(split())
    table = fund.frame(found, "coefficients")
    assert table.index.tolist() == ["intercept", "sex=male", "grade=b", "grade=c", "log(pension)", "age"]
    assert table["estimate"].tolist() == approx(peer.params.tolist(), abs=1e-7)
    assert table["standard error"].tolist() == approx(peer.bse.tolist(), rel=1e-4)
    figures = [fund("GET", found, item) for item in ("loglik", "df", "aic", "bic")]
    assert figures == approx([peer.llf, 6, peer.aic, peer.bic_llf])
    assert fund("GET", found, "coefficients", "Sex=M") == approx(peer.params.iloc[1])
    assert fund("GET", found, "effects", "grade=b") == approx(np.exp(peer.params.iloc[2]))
    ratio = fund("GET", found, "effects", "pension", 9000) / fund("GET", found, "effects", "pension", 4500)
    assert ratio == approx(2 ** peer.params.iloc[4])


def test_cross_validation_is_the_papers_equation_2(fund):
    segments, scores, found = split(), [], fund.experience(TERMS)
    for year, held in segments.groupby("year"):
        means = held["expected"] * np.exp(design(held) @ glm(segments[segments["year"] != year]).params)
        scores.append(stats.poisson.logpmf(held["died"], means).sum())
    assert fund.frame(found, "cross_validation")["loglik"].tolist() == approx([*scores, sum(scores)])
    header, single, full = fund("COMPARE", [[fund.experience()], [found]])
    assert full[header.index("cross_validation")] == approx(sum(scores))
    assert [row[header.index("cv_rank")] for row in (single, full)] == [2, 1]


def test_a_model_that_cannot_be_cross_validated_is_still_compared(fund):
    header, row = fund("COMPARE", fund.experience("factor(year)"))
    assert "cannot be predicted" in row[header.index("note")]


def test_the_likelihood_ratio_test(fund):
    single, graded = fund.experience(), fund.experience("grade")
    sums = split().groupby("grade")[["died", "expected"]].sum()
    statistic = 2 * sums["died"] @ np.log(sums["died"] / sums["expected"] / fund("GET", single, "factor"))
    assert [value for _, value in fund("LRTEST", single, graded)] == approx([statistic, 2, stats.chi2.sf(statistic, 2)])
    assert "simpler model first" in fund.reason("LRTEST", graded, single)
    assert "smooths" in fund.reason("LRTEST", single, fund.experience("s(age)"))
    assert "other lives" in fund.reason("LRTEST", single, fund.experience("grade", "start=2016"))


def test_the_negative_binomial_agrees_with_statsmodels(fund):
    frail = (1500, 2, 3.0)
    members = fund("MEMBERS", cells(records(*frail)))
    found = fund.experience(TERMS, "family=negbin", members)
    size = 1 / fund("GET", found, "theta")
    below, peer, above = (glm(split(*frail), sm.families.NegativeBinomial(alpha=size * k)) for k in (0.97, 1, 1.03))
    assert fund("GET", found, "loglik") == approx(peer.llf) and peer.llf > max(below.llf, above.llf)
    assert fund.frame(found, "coefficients")["estimate"].tolist() == approx(peer.params.tolist(), abs=1e-5)
    test = dict(fund("LRTEST", fund.experience(TERMS, None, members), found))
    assert test["p-value"] == approx(stats.chi2.sf(2 * (peer.llf - glm(split(*frail)).llf), 1) / 2, rel=1e-4)


def test_the_twenty_groups_of_mean_and_variance(fund):
    groups = fund.frame(fund.experience("log(pension) + age"), "dispersion")
    assert len(groups) == 20 and groups["factor"].is_monotonic_increasing
    assert groups[["deaths", "exposure"]].sum().tolist() == approx(split()[["died", "time"]].sum().tolist())
    assert groups["variance"].sum() / groups["mean"].sum() == approx(1, abs=0.02)


def test_a_simulated_fund_gives_back_its_known_effects():
    rates = [["age", "male", "female"], *sample.base_table()]
    tables = [xlmort.read_table(rates, sex=sex) for sex in sample.SEXES]
    terms = "section + s(age) + s(log(pension)) + s(east, north)"
    found = xlmort.fit_experience(xlmort.read_members(simulated.members(120_000)), *tables, terms, end=2025)
    for section in ("Sales", "Works"):
        estimate, error = found.coefficients.loc[f"section={section}"].iloc[:2]
        assert estimate == approx(simulated.SECTIONS[section], abs=3 * error)
    truths = {"age": simulated.age_effect, "pension": simulated.pension_effect, "east, north": simulated.place_effect}
    for term, truth in truths.items():
        curve = found.effect_of(term).reset_index()
        gaps, errors = curve["estimate"] - truth(*(curve[name] for name in term.split(", "))), curve["standard error"]
        gaps -= np.average(gaps, weights=errors**-2)
        assert (gaps.abs() < 1.96 * errors).mean() > 0.85 and np.median(gaps.abs()) < 0.025, term
    assert 3 < found.terms.loc["s(log(pension))", "df"] < 9 and not found.warnings


def test_spells_with_changing_risk_factors():
    """Each member moves to the grade z in 2018."""
    rows = records()
    before = rows[rows["entry"] < 2018].assign(
        exit=rows["exit"].clip(upper=2018), died=rows["died"] * (rows["exit"] < 2018)
    )
    after = rows[rows["exit"] > 2018].assign(entry=rows["entry"].clip(lower=2018), grade="z")
    found = fitted("grade", pd.concat([after, before]))
    sums = split().groupby(split()["grade"].where(split()["year"] < 2018, "z"))[["died", "expected"]].sum()
    ratios = sums["died"] / sums["expected"]
    assert found.effect_of("grade")["factor"].tolist() == approx((ratios / ratios["a"]).tolist())
    assert not found.warnings


@pytest.mark.parametrize(("terms", "column"), [("grade", "grade"), ("s(pension)", "pension")])
def test_not_recorded_is_a_level(terms, column):
    found = fitted(terms, records().assign(**{column: records()[column].where(records()["id"] % 5 > 0)}))
    assert f"{column}=not recorded" in found.coefficients.index and found.deaths == records()["died"].sum()
    blank = found.ratios_by(column).loc["not recorded"]
    assert blank["model"] == approx(blank["ratio"])


def test_pensions_that_were_cleared_at_death(fund):
    members = fund("MEMBERS", cells(records().assign(pension=records()["pension"] * (1 - records()["died"]))))
    for found in (fund.experience(None, None, members), fund("EXPOSURE", members, None, None, "weight=pension")):
        assert "cleared at death" in fund.warnings(found)


def test_a_level_with_no_deaths_is_refused_or_merged(fund):
    rows = records()
    members = fund("MEMBERS", cells(rows.assign(grade=rows["grade"].mask((rows["died"] == 0) & (rows["id"] < 9), "d"))))
    assert "no deaths in grade=d" in fund.reason("EXPERIENCE", members, fund.male, fund.female, "grade")
    merged = fund.experience("grade", "no_deaths=merge", members)
    assert "grade=d" in fund.warnings(merged) and fund("GET", merged, "df") == 3


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("grade + plant", "plant=yb is collinear with grade"),
        ("pension + monthly", "monthly is collinear with pension"),
        ("age + s(age)", "s(age) is collinear with age"),
        ("fund", "the same for everyone"),
        ("grad", "Did you mean 'grade'"),
        ("died", "unknown column"),
        ("s(grade)", "must hold numbers"),
        ("s(age", "bracket"),
        ("s(age, k=2)", "from 3 to 150"),
        ("sex ^ grade", "is not a term"),
        ("sex * grade * age", "more than two columns"),
        ("age:pension", "both columns hold numbers"),
        ("s(age, by=pension)", "both columns hold numbers"),
        ("s(age, pension, by=sex)", "only one column"),
        ("sex:grade + grade:sex", "twice"),
        ("sex:", "is not a term"),
        ("grade * plant", "adds nothing"),
        ("sex:fund", "the same for everyone"),
        ("age + s(age, by=sex)", "already holds"),
        ("end=2018", "looks like options"),
    ],
)
def test_terms_that_cannot_be_fitted(terms, message):
    rows = records()
    with pytest.raises(xlmort.MortError) as refusal:
        fitted(terms, rows.assign(plant="y" + rows["grade"], monthly=rows["pension"] / 12, fund="x"))
    assert message in str(refusal.value) and len(str(refusal.value)) < 255


def test_tables_that_do_not_suit_the_members(fund):
    assert "swapped" in fund.warnings(fund("EXPERIENCE", fund.members, fund.female, fund.male))
    assert "men's table" in fund.warnings(fund("EXPERIENCE", fund.members, fund.male))
    short = fund("TABLE", [["age", "q"], *([age, 0.05] for age in range(65, 91))])
    assert "ages=65-90" in fund.reason("EXPERIENCE", fund.members, short)
    found = fund("EXPERIENCE", fund.members, short, None, None, "ages=65-90; sex=male; start=2016; end=2018-12-31")
    years = split().query("65 <= age <= 90 and sex == 'M' and 2016 <= year <= 2018")["time"].sum()
    assert fund("GET", found, "expected") == approx(-np.log(0.95) * years)
