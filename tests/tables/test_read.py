import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlmort
from support.real import data_path, soa
from support.simulated import grid, makeham
from xlmort import MortError

Q = makeham(ages=range(60, 111))


def test_q_mu_lx_and_per_mille_give_one_table():
    survivors = pd.Series(1e5 * np.append(1, np.cumprod(1 - Q)), pd.Index(range(60, 112), name="age"))
    for source, options in (
        (1000 * Q, {"per": 1000}),
        (-np.log1p(-Q), {"rates": "mu"}),
        (survivors.rename("lx"), {}),
        (survivors / 1e5, {}),
        ([["x", *Q.index], ["qx", *Q]], {}),
    ):
        assert xlmort.read_table(source, **options).rates().iloc[:, 0].to_numpy() == approx(Q.to_numpy())


def test_columns_by_year_of_birth():
    table = xlmort.read_table(grid(Q.to_numpy()[:, None] * [1, 0.9, 0.8], Q.index, [1950, 1951, 1952]), columns="birth")
    assert xlmort.q(table, 70, [2020, 2022]).tolist() == approx([Q[70], 0.8 * Q[70]])
    with pytest.raises(MortError, match="no rate at age 70 in 2023"):
        xlmort.q(table, 70, 2023)


def test_a_generational_table_is_extended_only_on_request():
    source = grid(Q.to_numpy()[:, None] * 0.98 ** np.arange(5), Q.index, range(2020, 2025))
    with pytest.raises(MortError, match=r"ends in 2024.*beyond=flat"):
        xlmort.annuity(xlmort.read_table(source), 65, 2020, 0.02)
    assert xlmort.q(xlmort.read_table(source, beyond="flat"), 70, 2040) == approx(Q[70] * 0.98**4)
    assert xlmort.q(xlmort.read_table(source, beyond="trend"), 70, 2040) == approx(Q[70] * 0.98**20)
    assert xlmort.q(xlmort.read_table(source, 2021), 70, 2099) == approx(Q[70] * 0.98)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (1000 * Q, "above 1, so it cannot be a q. Add per=100"),
        (1 - Q, "falls with age"),
        (Q.mask(Q.index == 70), "leaves a gap"),
        (Q.drop(70), "skip 70"),
        (-Q, "is negative"),
        (pd.DataFrame({"male": Q, "female": Q}), "Say which sex"),
        ([[0.1], [0.2]], "no ages were found"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(MortError, match=message):
        xlmort.read_table(source)


def test_a_published_scales_last_year_holds():
    scale = xlmort.improvement([["age", 2020, "2021+"], ["≤ 20", 0.01, 0.02], [21, 0.03, "4%"]])
    assert xlmort.q(scale, [[5], [21]], [[2020, 2090]]).to_numpy() == approx(np.array([[0.01, 0.02], [0.03, 0.04]]))
    with pytest.raises(MortError, match="add per=100"):
        xlmort.improvement([[60, 1.5], [61, 1.4]])


@pytest.mark.parametrize("number", [17, 1152])
def test_soa_csv_and_xtbml_agree(number):
    from_csv = xlmort.read_table(data_path(f"tables/soa_csv/t{number}.csv"))
    assert from_csv.rates().equals(xlmort.read_table(soa(number)).rates())


def test_select_tables():
    ultimate, selected = xlmort.read_table(soa(1152)), xlmort.read_table(soa(1152), select_age=50)
    assert "ultimate rates are used" in ultimate.warnings[0]
    ratios = xlmort.q(selected, [50, 60, 75]) / xlmort.q(ultimate, [50, 60, 75])
    assert ratios[50] < ratios[60] < ratios[75] == 1


def test_several_tables_in_a_file_must_be_chosen_from():
    with pytest.raises(MortError, match=r"holds 3 tables: 1 .*Employee.*, 2 .*Healthy"):
        xlmort.read_table(soa(3123))
    assert xlmort.read_table(soa(3123), table=2).ages == range(50, 121)


def test_scales_and_tables_are_not_taken_for_each_other():
    with pytest.raises(MortError, match="MORT_IMPROVEMENT"):
        xlmort.read_table(soa(924))
    with pytest.raises(MortError, match="not an improvement scale"):
        xlmort.improvement(soa(3534))


@pytest.mark.parametrize("number", [924, 2583, 3135, 3136, 3609, 3610])
def test_every_soa_scale_improves_a_base_table(number):
    base = xlmort.read_table(soa(3534))
    improved = xlmort.apply(base, xlmort.improvement(soa(number)), 2012)
    assert 1 < xlmort.life_expectancy(improved, 65, 2025) / xlmort.life_expectancy(base, 65) < 1.2


def test_french_generational_tables():
    from_xml, from_csv = xlmort.read_table(soa(1577)), xlmort.read_table(data_path("tables/fr/freTGF05.csv"))
    assert xlmort.annuity(from_xml, 60, 2030, 0.02) == approx(xlmort.annuity(from_csv, 60, 2030, 0.02))
    assert len(from_xml.warnings) == 2
    insee = [xlmort.read_table(data_path("tables/fr/freprojqxINSEE.csv"), sex=sex) for sex in ("female", "male")]
    assert xlmort.q(insee[0], 65, 2030) < xlmort.q(insee[1], 65, 2030) < 0.02


def test_a_scale_in_a_workbook_with_title_rows():
    scale = xlmort.improvement(
        data_path("tables/soa_xlsx/mortality-improvement-scale-mp-2018-rates.xlsx"), sex="female"
    )
    assert (scale.ages, scale.listed[-1], xlmort.q(scale, 65, 2060)) == (range(20, 121), 2034, approx(0.01))


@pytest.mark.parametrize("ending", ["2012.csv", "2019.xls"])
def test_the_danish_benchmark(ending):
    level = xlmort.read_table(data_path(f"tables/dk_fsa/Benchmark_doedelighed{ending}"), 2012, rates="mu", sex="male")
    scale = xlmort.improvement(
        data_path(f"tables/dk_fsa/Benchmark_levetidsforbedringer{ending}"), acts_on="mu", sex="male"
    )
    now, later = -np.log1p(-xlmort.q(xlmort.apply(level, scale), 70, [2012, 2032]))
    assert 0.01 < now < 0.03 and later == approx(now * (1 - xlmort.q(scale, 70)) ** 20)


def test_hmd_life_tables_and_rates():
    table = xlmort.read_table(data_path("hmd/other/EST.mltper_1x1.txt"), 1959)
    assert xlmort.life_expectancy(table, 0) == approx(64.41, abs=0.03)
    rates = xlmort.read_table(data_path("hmd/other/CHE.Mx_1x1.txt"), sex="male")
    assert xlmort.q(rates, 1, 1876) == approx(1 - np.exp(-0.035824))
    assert "abridged" in xlmort.read_table(data_path("hmd/other/GBRTENW.Mx_5x1.txt"), sex="male").warnings[0]


@pytest.mark.parametrize("header", ["Age last birthday", "Exact age", None])
def test_row_numbers_are_not_taken_for_ages(header):
    rows = [["No", header, "qx"], *([number, age, q] for number, (age, q) in enumerate(Q.items(), 1))]
    assert xlmort.read_table(rows).ages == range(60, 111)


@pytest.mark.parametrize("headers", [("qx", "qy"), ("q male", "female"), ("M", "F")])
def test_each_sex_gets_its_own_column(headers):
    rows = [["age", *headers], [60, 0.2, 0.1], [61, 0.2, 0.1]]
    assert [xlmort.q(xlmort.read_table(rows, sex=sex), 60) for sex in ("male", "female")] == [0.2, 0.1]


def test_a_table_titled_as_of_the_other_sex_is_refused():
    with pytest.raises(MortError, match="is for males according to its title"):
        xlmort.read_table([["Males, 2020"], ["age", "qx"], [60, 0.2], [61, 0.3]], sex="female")


def test_zeros_at_the_top_are_refused():
    with pytest.raises(MortError, match=r"\(age 101\) would mean that nobody dies"):
        xlmort.read_table(Q.mask(Q.index > 100, 0))
