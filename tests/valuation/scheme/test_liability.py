import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import xlmort
from support import slow_but_plain
from support.simulated import flat_table, generational_table, population, static_table
from xlmort import MortError

MALE, FEMALE = generational_table(), generational_table(factor=0.7)


def scheme(size, ages=(30, 105), seed=0, **fixed):
    random = np.random.default_rng(seed)
    birth = 2026 - random.uniform(*ages, size)
    columns = {"sex": random.choice(["M", "F"], size), "birth": birth, "pension": random.lognormal(9, 0.6, size)}
    columns |= {"retirement_age": random.choice([65, 66.25], size), "revaluation": 0.015, "escalation": 0.02}
    columns |= {
        "spouse_fraction": 0.6,
        "married": random.uniform(size=size),
        "spouse_birth": birth + random.uniform(-3, 3, size),
    }
    return pd.DataFrame(columns | fixed)


def value(rows, male=MALE, female=FEMALE, interest=0.02, date=2026, **options):
    return xlmort.liability(xlmort.read_members(rows), male, female, interest, date, **{"frequency": 12, **options})


def test_a_plain_member_is_pension_times_the_annuity_at_the_exact_age():
    rows = [
        ["Sex", "Date of birth", "Pension", "Retirement age"],
        ["F", datetime.date(1970, 7, 2), 1000, 65],
        ["M", "1950-01-01", 500, None],
    ]
    age = 2026 - (1970 + 182 / 365)
    expected = [
        1000 * xlmort.annuity(FEMALE, age, 2026, 0.02, 65 - age, None, 12),
        500 * xlmort.annuity(MALE, 76, 2026, 0.02, frequency=12),
    ]
    assert value(rows, date=datetime.date(2025, 12, 31)).members["value"].tolist() == approx(expected, rel=1e-12)


@pytest.mark.parametrize(("cover", "ages"), [("always", (63, 67)), ("retired", (44, 45)), ("always", (104, 108))])
def test_the_fast_valuation_agrees_with_a_loop_over_months(cover, ages):
    rows, curve = scheme(5000, ages), xlmort.read_curve([[0.25, 0.01], [1, 0.015], [10, 0.025], [30, 0.03]])
    before, widows = static_table(0.5), generational_table(factor=0.9)
    valued = value(rows, interest=curve, date=2026.37, spouse_cover=cover, male_before=before, female_spouse=widows)
    tables = {("M", "before"): before, ("M", "member"): MALE, ("M", "spouse"): MALE}
    tables |= {("F", "before"): FEMALE, ("F", "member"): FEMALE, ("F", "spouse"): widows}
    rates = {key: slow_but_plain.rates_of(table) for key, table in tables.items()}
    plain = [
        slow_but_plain.monthly_pension(row, rates, curve.discount, 2026.37, cover)
        for row in rows[:12].to_dict("records")
    ]
    assert valued.members["value"][:12].tolist() == approx(plain, rel=1e-8)


@settings(max_examples=15)
@given(
    st.floats(2024, 2028),
    st.sampled_from([1, 4, 12]),
    st.sampled_from(["advance", "arrears", "mid", "continuous"]),
    st.sampled_from(["exact", "udd", "woolhouse"]),
    st.sampled_from([0, 5]),
)
def test_members_and_cash_flows_sum_to_the_total_however_they_are_grouped(date, frequency, timing, method, guarantee):
    rows = scheme(1500, (63, 65), sex="M", retirement_age=65)
    terms = {"date": date, "frequency": frequency, "timing": timing, "method": method, "guarantee": guarantee}
    valued, alone = value(rows, **terms), value(rows[:4], **terms)
    for total in (valued.members["value"].sum(), valued.cashflows["present value"].sum(), valued.groups["value"].sum()):
        assert total == approx(valued.total(), rel=1e-10)
    assert valued.members["value"][:4].tolist() == approx(alone.members["value"].tolist(), rel=1e-8)


def test_cash_flows_and_duration():
    rows = scheme(20, (67, 90))
    flows = value(rows, frequency=1).cashflows["cash flow"]
    assert (flows.index[0], flows[2026]) == (2026, approx(rows["pension"].sum()))
    assert flows @ 1.02 ** -np.arange(len(flows)) == approx(value(rows, frequency=1).total())
    up, down = (value(rows, interest=1.02 * np.exp(step) - 1).total() for step in (1e-5, -1e-5))
    assert value(rows).duration == approx(np.log(down / up) / 2e-5)


def test_a_pensioners_spouse_gets_a_reversion():
    rows = scheme(1, (70, 71), sex="M", married=0.8)
    age, spouse = 2026 - rows.loc[0, ["birth", "spouse_birth"]].astype(float)
    reversion = xlmort.joint(
        MALE, age, FEMALE, spouse, 2026, 0.02, frequency=12, status="reversion", fraction=0.6, escalation=0.02
    )
    assert value(rows).members["spouse value"].item() == approx(rows["pension"].item() * 0.8 * reversion)


def test_any_column_groups_the_members():
    rows = scheme(30, site=["North", "South", None] * 10)
    valued = value(rows)
    assert valued.get("groups", "site", "South") == approx(valued.members["value"][1::3].sum())
    assert valued.get("groups", "site").index.tolist() == ["North", "South", "not recorded"]


class TestBadRows:
    rows = (
        ["id", "sex", "birth", "pension"],
        ["A", "M", 1950, 100],
        ["B", "X", 1950, 200],
        ["C", "F", 2030, 300],
        ["D", "F", 1950, "n/a"],
        ["E", "F", 2015, 500],
    )

    def test_stop_the_valuation_with_rows_and_reasons(self):
        with pytest.raises(
            MortError,
            match=r"4 bad rows.*Row 3: 'X'.*Row 4: the member was born after.*Row 5: 'n/a'.*Row 6: .*MORT_BLEND",
        ):
            value(self.rows)

    def test_can_be_left_out_and_are_then_counted(self):
        valued = value(self.rows, bad_rows="skip")
        assert valued.total() == value(self.rows[:2]).total()
        assert valued.bad_rows["id"].tolist() == ["B", "C", "D", "E"]
        assert any("4 rows left out, with pensions of 1,000" in warning for warning in valued.warnings)

    def test_a_spouse_needs_an_age(self):
        with pytest.raises(MortError, match="age_gap"):
            value(self.rows[:2], spouse_fraction=0.5)
        given = value([[*self.rows[0], "spouse_birth"], [*self.rows[1], 1953]], spouse_fraction=0.5)
        assert value(self.rows[:2], spouse_fraction=0.5, age_gap=3).total() == given.total()


def test_yearly_payments_are_assumed_only_with_a_warning():
    assert "frequency=12" in value(scheme(3), frequency=None).warnings[-1]


class TestOnPaths:
    male, female = generational_table(300), generational_table(300, 0.7)

    def test_a_small_scheme_is_the_sum_of_its_annuities(self):
        rows = [["sex", "age", "pension"], ["M", 70.2, 10], ["F", 81.5, 20]]
        each = [
            xlmort.annuity(table, age, 2026, 0.02, None, None, 12, "paths")
            for table, age in ((self.male, 70.2), (self.female, 81.5))
        ]
        assert value(rows, self.male, self.female).total("paths").to_numpy() == approx(
            (10 * each[0] + 20 * each[1]).to_numpy(), rel=1e-12
        )

    @pytest.mark.parametrize(
        "options", [{}, {"date": 2026.45, "spouse_cover": "retired", "male_before": static_table(0.5), "guarantee": 5}]
    )
    def test_grouping_errs_by_under_a_hundredth_of_a_per_cent(self, options):
        tables = generational_table(40), generational_table(40, 0.7)
        grouped, exact = (value(scheme(60), *tables, grouping=each, **options) for each in ("auto", "none"))
        assert 0 < grouped.grouping_error < 1e-4 and exact.grouping_error == 0
        assert grouped.total("paths").to_numpy() == approx(exact.total("paths").to_numpy(), rel=1e-4)

    def test_value_at_risk_and_the_standard_shock(self):
        rows = scheme(5)
        valued = value(rows, self.male, self.female)
        assert xlmort.value_at_risk(valued, [0.9, 0.995]).tolist() == approx(
            [valued.total(level) - valued.total() for level in (0.9, 0.995)]
        )
        shocked = value(rows, *(xlmort.adjust(table, 0.8) for table in (MALE, FEMALE)))
        assert valued.capital.loc["standard formula", "amount"] == approx(shocked.total() - valued.total())
        assert "The paths spread from 2020, 6 years before" in valued.warnings[-1]


@pytest.mark.parametrize(("base_year", "date"), [(2019, 2020), (2025, 2026), (2026, 2026)])
def test_one_year_value_at_risk_is_that_of_a_walk_whose_drift_is_estimated_anew(base_year, date):
    fit = xlmort.fit(population(), "lc")
    kappa, beta = fit.period_effects["kappa1"], fit.age_effects["beta1"]
    scale = xlmort.improvement(xlmort.project(fit, 2100, 40_000), acts_on="mu")
    table = xlmort.apply(static_table(), scale, base_year, above="flat")
    valued = value([["age", "pension"], [65, 1]], table, table, date=date, frequency=1)

    # A shock e moves κ by e now, and by e / n more in each later year, n being the number of steps then known.
    shock, ahead = -stats.norm.ppf(0.995) * kappa.diff().std(), np.arange(46)
    force = -np.log1p(-np.array([xlmort.q(table, 65 + k, date + k) for k in ahead]))
    force *= np.exp(beta[np.minimum(65 + ahead, 89)].to_numpy() * shock * (1 + ahead / (date - 1975)))
    stressed = 1 + np.exp(-np.cumsum(force)) @ 1.02 ** -(ahead + 1)
    assert xlmort.value_at_risk(valued, horizon=1) == approx(stressed - valued.total(), rel=0.03)


class TestOwnDeaths:
    table, p, v = flat_table(0.2), 0.8, 1 / 1.02

    def totals(self, size, **options):
        rows = pd.DataFrame({"age": 30.0, "pension": np.ones(size)})
        return value(rows, self.table, self.table, frequency=1, deaths="random", **options)

    @pytest.mark.parametrize("size", [20, 4000])
    def test_the_variance_is_that_of_independent_annuities(self, size):
        first, second = (0.2 * self.v**power / (1 - self.p * self.v**power) for power in (1, 2))
        valued = self.totals(size, paths=10_000 if size < 100 else 2000)
        deviation = np.sqrt(size * (second - first**2)) / (1 - self.v)
        assert valued.total("sd") == approx(deviation, rel=0.05)
        assert valued.total("mean") == approx(valued.total(), abs=0.1 * deviation)

    def test_over_one_year_only_that_years_deaths_count(self):
        at_stake = self.v / (1 - self.p * self.v)
        expected = at_stake * (stats.binom.ppf(0.9, 100, self.p) - 100 * self.p)
        assert xlmort.value_at_risk(self.totals(100, paths=20_000), 0.9, horizon=1) == approx(expected)

    @pytest.mark.parametrize("cover", ["always", "retired"])
    def test_with_spouses_the_mean_is_the_expected_value(self, cover):
        valued = value(scheme(6, (55, 80)), deaths="random", paths=40_000, spouse_cover=cover, guarantee=5)
        assert valued.total("mean") == approx(valued.total(), abs=4 * valued.total("sd") / 200)
        one_year = valued.simulation.one_year.totals
        assert one_year.mean() == approx(valued.total(), abs=4 * one_year.std() / 200)


@pytest.mark.parametrize(
    ("extra", "options", "warning"),
    [
        ({"Status": "Deferred"}, {}, "valued as in payment"),
        ({"Widow's pension": 5, "died": 1}, {}, "not used, so every row is valued without them: Widow's pension, died"),
        ({}, {"age_gap": 3}, "no spouse_fraction"),
    ],
)
def test_what_may_have_been_meant_to_count_is_pointed_out(extra, options, warning):
    assert warning in value(pd.DataFrame([{"sex": "M", "age": 55, "pension": 1, **extra}]), **options).warnings[-1]


def test_a_pension_that_dwarfs_the_rest_is_pointed_out():
    members = pd.DataFrame({"sex": "M", "age": 70, "pension": np.geomspace(100, 200_000, 20)})
    assert not any("nine members in ten" in each for each in value(members).warnings)
    members.loc[3, "pension"] = 999_999_999
    assert "that of nine members in ten in row 3." in value(members).warnings[-1]
