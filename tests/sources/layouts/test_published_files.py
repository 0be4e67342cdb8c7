"""Publishers' own files, against figures looked up in their cells."""

import pytest

import xlmort
from support.real import data_path
from xlmort import MortError

IAM, GAR, AVOE = "USA_Annuities_2012IAM.csv", "USA_Annuities_1994GAR.csv", "Austria_Annuities_AVOe2005R.csv"
DAV, ABS, INSEE = "Germany_Annuities_DAV2004R.csv", "ABS_life_tables_2011-13.xls", "morta_niv_2016.xls"
SWEDEN = "BE0101D9_20210304-130831.csv", "BE0101A5_20210304-132026.csv"


def published(name):
    return data_path(f"published/{name}")


@pytest.mark.parametrize(
    ("name", "options", "rates"),
    [
        (IAM, {"sex": "female", "column": "2012 IAM Mortality"}, {0: 0.001621, 65: 0.006146}),
        (IAM, {"sex": "male", "column": "2012 IAM Mortality"}, {65: 0.008106}),
        (ABS, {"sheet": "Table_1.9", "sex": "female"}, {0: 0.00333, 65: 0.00626}),
        (ABS, {"sheet": "Table_1.9", "column": "Males"}, {65: 0.0106}),
        (ABS, {"sheet": "Table_1.9", "range": "A8:A108|G8:G108"}, {65: 0.00626}),
        ("Sterbetafel2022-2024.csv", {"sex": "male"}, {0: 0.00338118, 65: 0.01543007}),
        ("Sterbetafel2022-2024.csv", {"sex": "female"}, {65: 0.00829459}),
        (DAV, {"sex": "male", "column": "Aggregattafel > 1. Ordnung"}, {65: 0.008886}),
        (DAV, {"sex": "female", "column": "Aggregattafel > 1. Ordnung"}, {65: 0.00483}),
        (DAV, {"sex": "male", "column": "Selektionstafel > 1. Ordnung"}, {65: 0.010714}),
        (AVOE, {"sex": "male", "column": "qx2001"}, {65: 0.009033463921875}),
        (AVOE, {"column": "qy2001"}, {65: 0.0044462234375}),
        (GAR, {"column": "qx1994"}, {65: 0.014535}),
        (GAR, {"column": "qy1994"}, {65: 0.008636}),
        ("CBSunisexmortality21-26.csv", {}, {20: 0.00028, 80: 0.0433}),
        (INSEE, {"sex": "male", "column": "Ensemble", "per": 100_000}, {65: 0.0131911}),
        (INSEE, {"sex": "female", "column": "Ensemble", "per": 100_000}, {65: 0.0058962}),
    ],
)
def test_tables(name, options, rates):
    table = xlmort.read_table(published(name), **options)
    assert {age: xlmort.q(table, age) for age in rates} == pytest.approx(rates, abs=5e-8)


@pytest.mark.parametrize(
    ("name", "column", "rate"),
    [
        ("Germany_Annuities_DAV2004R_Trends.csv", "Starttrend > 2. Ordnung", 0.02335122),
        ("Germany_Annuities_DAV2004R_Trends.csv", "Zieltrend > 2. Ordnung", 0.01517508),
        (GAR, "AAx", 0.014),
    ],
)
def test_scales(name, column, rate):
    assert xlmort.improvement(published(name), sex="male", column=column).get("rates", 65) == rate


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        (AVOE, {"sex": "female", "column": "qx2001"}, "holds male figures, but the sex given is female"),
        (AVOE, {"sex": "male"}, "has the columns qx2001, qx2001G"),
        (INSEE, {"sex": "male"}, "has the columns Ensemble, 0-5%"),
        (
            ABS,
            {"sheet": "Table_1.9", "sex": "female", "range": "A8:A108|C8:C108"},
            "holds male figures, but the sex given is female",
        ),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(MortError, match=message):
        xlmort.read_table(published(name), **options)


def test_statistics_sweden():
    data = xlmort.read_data(*map(published, SWEDEN), "male", years="common")
    assert data.deaths.loc[65, 2020] == 591
    assert data.exposures.loc[[65, 100], [2006, 2020]].to_numpy().tolist() == [[46731, 54917], [294.5, 583]]


def test_swiss_deaths_and_population():
    deaths, population = published("px-x-0102020206_103.xlsx"), published("px-x-0102020000_104_AGE.xlsx")
    exposures = [["Age", 2019, 2020], *([age, 40_000, 40_000] for age in range(101))]
    men, women = (xlmort.read_data(deaths, exposures, sex).deaths for sex in ("male", "female"))
    assert (men.loc[0, 2019], men.loc[65, 2019], women.loc[65, 2020]) == (138, 438, 260)
    with pytest.raises(MortError, match="for total only"):  # this population is not split by sex
        xlmort.read_data(deaths, population, "male", column=["2020", "1 January"])
