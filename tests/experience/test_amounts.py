"""Fits by amounts, tranches, and the warning that a fit by lives does not hold by amounts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import xlmort
from support.portfolio import AGES, cells, fitted, force, records, scheme, split, tables
from support.simulated import generational_table

SMOOTH = "grade + s(age) + s(log(pension))"


def valued(experience, frame):
    members = xlmort.read_members(frame)
    return xlmort.liability(members, *tables(), 0.02, 2020, experience=experience, frequency=1, deceased="skip")


def warns_of_amounts(experience):
    return bool(experience.amounts_gap_warnings)


def test_the_single_factor_by_amounts(fund):
    found, b, e = fund.experience(None, "weight=pension"), split()["pension"], split()["expected"]
    factor = b @ split()["died"] / (b @ e)
    assert [fund("GET", found, item) for item in ("factor", "factor_by_amounts")] == approx([factor, factor])
    error = np.sqrt(b**2 @ e / factor) / (b @ e)
    assert fund("GET", found, "coefficients", "intercept", "standard error") == approx(error, rel=1e-4)
    ends = [fund("GET", found, "interval", end) for end in ("lower", "upper")]
    assert ends == approx(factor * np.exp([-1.96 * error, 1.96 * error]), rel=0.005)
    total = fund.frame(found, "actual_expected", "all").iloc[0]
    assert total[["ratio", "model", "lower", "upper", "expected"]].tolist() == approx([factor, factor, *ends, b @ e])
    assert fund.warnings(found) == "None."


def test_a_weighted_regression_agrees_with_statsmodels():
    rows, found = split(), fitted("sex + log(pension) + age", weight="pension")
    design = np.column_stack([np.ones(len(rows)), rows["sex"] == "M", np.log(rows["pension"]), rows["age"]])
    w = (rows["pension"] / (rows["pension"] ** 2 @ rows["time"] / (rows["pension"] @ rows["time"]))).to_numpy()
    model = sm.GLM(rows["died"], design, sm.families.Poisson(), np.log(rows["expected"]), var_weights=w)
    peer = model.fit(tol=1e-11)
    assert found.coefficients["estimate"].tolist() == approx(peer.params.tolist(), abs=1e-7)
    bread, meat = peer.cov_params().to_numpy(), design.T * w**2 * peer.mu @ design
    assert found.model.estimate.covariance == approx(bread @ meat @ bread, rel=1e-3)
    assert found.aic == approx(2 * np.trace(bread @ meat) - 2 * peer.llf)


def test_in_a_large_scheme_the_standard_errors_are_statsmodels_robust_ones():
    rows = scheme(1, np.zeros_like, 30_000, 0.6)
    hazard = np.append(0, np.cumsum(force(AGES[:-1])))
    entry, left = (np.interp(rows[event] - rows["birth"], AGES, hazard) for event in ("entry", "exit"))
    male = 1.0 * (rows["sex"] == "M")
    offset = np.log((left - entry) * (0.7 + 0.3 * male))
    model = sm.GLM(rows["died"], sm.add_constant(male), sm.families.Poisson(), offset, var_weights=rows["pension"])
    found = fitted("sex", rows, weight="pension").coefficients["standard error"]
    assert found.tolist() == approx(model.fit(cov_type="HC0").bse.tolist(), rel=0.04)


def test_equal_amounts_give_the_fit_by_lives():
    frame = records().assign(amount=250.0)
    lives, amounts = fitted(SMOOTH, frame), fitted(SMOOTH, frame, weight="amount")
    assert amounts.effects.to_numpy() == approx(lives.effects.to_numpy(), abs=1e-4)
    assert [amounts.aic, *amounts.interval] == approx([lives.aic, *lives.interval])


def test_the_currency_makes_no_difference():
    pounds, yen = (
        fitted("grade + s(age)", records().assign(pension=records()["pension"] * rate), weight="pension")
        for rate in (1, 190)
    )
    assert yen.effects.to_numpy() == approx(pounds.effects.to_numpy(), abs=1e-6)
    assert [yen.aic, yen.bic, yen.df, *yen.credibility] == approx(
        [pounds.aic, pounds.bic, pounds.df, *pounds.credibility]
    )
    assert yen.cross_validation["loglik"].tolist() == approx(pounds.cross_validation["loglik"].tolist())


def test_what_does_not_hold_by_amounts_is_refused(fund):
    single, graded = (fund.experience(terms, "weight=pension") for terms in (None, "grade"))
    assert "does not hold by amounts" in fund.reason("LRTEST", single, graded)
    assert "weighted differently" in fund.reason("COMPARE", [[fund.experience()], [single]])
    options = "weight=pension; family=negbin"
    assert "cannot be combined" in fund.reason("EXPERIENCE", fund.members, fund.male, fund.female, None, options)


@pytest.mark.parametrize("amount", [None, -5.0])
def test_a_blank_or_negative_amount_is_a_bad_row(fund, amount):
    members = fund("MEMBERS", cells(records()[:200].assign(size=[amount, *[1.0] * 199])))
    reason = fund.reason("EXPERIENCE", members, fund.male, fund.female, None, "weight=size")
    assert "Row 2: the size is blank or negative" in reason
    assert "1 bad row left out" in fund.warnings(fund.experience(None, "weight=size; bad_rows=skip", members))


def test_amounts_of_zero_and_amounts_that_dominate():
    rows = records()
    assert "0 for 3 members" in fitted(None, rows.assign(b=1 * (rows["id"] > 2)), weight="b").warnings[0]
    assert "large amounts dominate" in fitted(None, rows.assign(b=1 + 1e4 * (rows["id"] < 9)), weight="b").warnings[0]
    for amounts, message in ((0, "every b is 0"), (1 - rows["died"], "0 for everyone who died")):
        with pytest.raises(xlmort.MortError, match=message):
            fitted(None, rows.assign(b=amounts), weight="b")


@pytest.mark.parametrize("weight", [None, "pension"])
def test_tranches_as_rows_or_columns_are_one_life_with_the_total(weight):
    whole = records()[:600]
    early = (whole["pension"] * (whole["id"] % 4) / 4).round()
    parts = {"early": early, "late": whole["pension"] - early}
    rows = pd.concat([whole.assign(pension=amounts, tranche=name) for name, amounts in parts.items()])
    columns = xlmort.read_members(whole.drop(columns="pension").assign(**parts), tranches="early|late")
    wanted, as_rows = (fitted("log(pension)", frame, weight=weight) for frame in (whole, rows))
    for found in (as_rows, xlmort.fit_experience(columns, *tables(), "log(pension)", weight=weight)):
        assert found.coefficients.to_numpy() == approx(wanted.coefficients.to_numpy()) and not found.warnings
        assert [found.factor_by_amounts, *found.credibility] == approx([wanted.factor_by_amounts, *wanted.credibility])
    assert valued(wanted, rows).total() == approx(valued(wanted, whole).total())
    backtests = [xlmort.backtest(each, 2018, interest=0.02) for each in (as_rows, wanted)]
    assert [backtests[0].mean, backtests[0].variance] == approx([backtests[1].mean, backtests[1].variance])


def test_a_tranche_counts_only_while_it_is_in_force():
    rows = pd.DataFrame(
        [
            ("a", 2015, 2019, 1, 100),
            ("a", 2017, 2019, 1, 30),
            ("a", 2016, 2018, 0, 5),
            ("b", 2015, 2016.5, 0, 7),
            ("b", 2015, 2016.5, 1, 2),
            ("c", 2015, 2017, 0, 1),
            ("c", 2017, 2020, 0, 3),
        ],
        columns=["id", "entry", "exit", "died", "pension"],
    ).assign(sex="M", birth=1940.25)
    years = fitted(None, rows, weight="pension").ratios_by("year")
    assert years["exposure"].tolist() == approx([110, 110.5, 138, 133, 3])
    assert years["actual"].tolist() == approx([0, 9, 0, 0, 130]) and years["deaths"].sum() == 2


def test_a_liability_on_a_factor_by_lives_warns_unless_a_term_allows_for_amounts():
    frame = scheme(1, lambda pension: -0.3 * np.log(pension / 8000))
    frame["band"] = pd.qcut(frame["pension"], [0, 0.3, 0.6, 0.85, 0.96, 1], labels=list("abcde")).astype(str)
    (warning,) = valued(fitted(None, frame), frame[:20]).warnings
    assert "below those fitted" in warning and "weight=pension" in warning and len(warning) < 254
    assert warns_of_amounts(fitted("sex", frame)) and warns_of_amounts(fitted(None, frame, credibility="limited"))
    for terms, weight in (("log(pension)", None), ("band", None), (None, "pension")):
        assert not warns_of_amounts(fitted(terms, frame, weight=weight))


def test_a_liability_on_profiles_warns_too_unless_the_members_have_one_pension():
    frame = scheme(1, lambda pension: -0.3 * np.log(pension / 8000))
    by_lives, by_pension = fitted(None, frame), fitted("log(pension)", frame)
    men = frame.loc[frame["sex"] == "M", ["id", "sex", "birth", "pension"]][:20]

    def warns(table, rows=men, **options):
        found = xlmort.liability(xlmort.read_members(rows), table, None, 0.02, 2020, frequency=1, **options)
        return any("by amounts" in warning for warning in found.warnings)

    profile, plain = by_lives.profile(sex="male"), tables()[0]
    improved = xlmort.apply(profile, xlmort.improvement(generational_table()), 2020)
    mixed = xlmort.blend(plain, profile, 60), xlmort.blend(plain, profile, weight=0.5), xlmort.combine([profile, plain])
    assert not profile.warnings and all(map(warns, (profile, improved, xlmort.adjust(profile, 0.99), *mixed)))
    assert not warns(by_pension.profile(sex="male", pension=8000))
    assert not warns(profile, experience=by_pension)
    tranches = pd.concat([men.assign(pension=men["id"] + 1), men.assign(pension=999 - men["id"])])
    for rows in (men[:1], men.assign(pension=1000), tranches):
        assert not warns(profile, rows) and not warns(plain, rows, experience=by_lives)


@pytest.mark.slow
def test_intervals_hold_their_coverage_and_the_warning_is_no_false_alarm():
    covered, alarms = [], []
    for seed in range(200):
        members = xlmort.read_members(scheme(seed, np.zeros_like, 1500, spread=1.5))
        lower, upper = xlmort.fit_experience(members, *tables(), weight="pension").interval
        covered.append(lower < 1 < upper)
        alarms.append(warns_of_amounts(xlmort.fit_experience(members, *tables())))
    assert 0.92 <= np.mean(covered) <= 0.99 and np.mean(alarms) <= 0.025
