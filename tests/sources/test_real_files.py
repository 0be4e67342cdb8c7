"""Every real file gives the figures that a plain parse of it gives, or is refused for the right reason."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import xlrd

import xlmort
from support.real import COUNTRIES, data_path, hmd, hmd_files, soa
from xlmort.core.errors import MortError

SEXES = ("male", "female")


def assert_same(ours, plain, closes=False):
    """Cell by cell, by label. With `closes`, a q of 1 may stand where the file has nothing."""
    ours = pd.DataFrame(ours() if callable(ours) else ours)
    plain = pd.DataFrame(plain).dropna(how="all")
    if plain.shape[1] == 1:
        plain.columns = ours.columns
    ours, plain = ours.align(plain)
    ours = ours.mask(plain.isna() & (ours == 1)) if closes else ours
    np.testing.assert_allclose(ours.to_numpy(float), plain.to_numpy(float), rtol=1e-12, atol=1e-15)


def plain_hmd(path):
    rows = pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".")
    return rows.assign(Age=rows.Age.str.rstrip("+").astype(int)).set_index(["Age", "Year"]).unstack()


def plain_xtbml(number, table=1):
    values = ElementTree.parse(soa(number)).findall("Table")[table - 1].find("Values")
    lines = {
        axis.get("t"): {int(y.get("t")): float(y.text or "nan") for y in axis.iter("Y")}
        for axis in values.findall("Axis")
    }
    return pd.Series(lines[None]) if None in lines else pd.DataFrame(lines).T.rename(index=int)


def by_calendar_year(by_birth):
    cells = by_birth.stack().dropna()
    return pd.Series({(age, born + age): q for (age, born), q in cells.items()}).unstack()


@pytest.mark.parametrize("country", COUNTRIES)
def test_hmd_deaths_and_exposures(country):
    deaths, exposures = map(plain_hmd, hmd_files(country))
    for sex in SEXES:
        assert_same(hmd(country, sex).deaths, deaths[sex.title()])
        assert_same(hmd(country, sex).exposures, exposures[sex.title()])


def test_hmd_rates_and_life_tables():
    path = data_path("hmd/other/EST.mltper_1x1.txt")
    assert_same(xlmort.read_table(path).rates, plain_hmd(path)["qx"])
    path = data_path("hmd/other/CHE.Mx_1x1.txt")
    assert_same(xlmort.read_table(path, sex="female").rates, 1 - np.exp(-plain_hmd(path)["Female"]))


def test_hmd_files_that_are_neither_deaths_nor_a_table():
    for name, content in (("BEL.Population.txt", "population size"), ("GBRTENW.Mx_5x1.txt", "death rates")):
        with pytest.raises(MortError, match=f"holds {content}"):
            xlmort.read_data(data_path(f"hmd/other/{name}"), hmd_files("BEL")[1], "male")
    with pytest.raises(MortError, match="holds population size"):
        xlmort.read_table(data_path("hmd/other/BEL.Population.txt"), sex="male")


@pytest.mark.parametrize(
    ("number", "table"),
    [
        *((number, 1) for number in (17, 2585, 34059, 34060, 3531, 3532, 3533, 3534, 3123)),
        (3123, 2),
        (3123, 3),
        (1152, 2),
    ],
)
def test_soa_tables(number, table):
    assert_same(xlmort.read_table(soa(number), table=table).rates, plain_xtbml(number, table))
    if number in (17, 1152):
        exported = xlmort.read_table(data_path(f"tables/soa_csv/t{number}.csv"))
        assert_same(exported.rates, plain_xtbml(number, table))


@pytest.mark.parametrize("number", [924, 2583, 3135, 3136, 3609, 3610])
def test_soa_scales(number):
    assert_same(xlmort.improvement(soa(number)).rates, plain_xtbml(number))


def test_scales_in_a_workbook_and_in_a_list():
    book = data_path("tables/soa_xlsx/mortality-improvement-scale-mp-2018-rates.xlsx")
    listed = pd.read_csv(data_path("tables/mp2021_long.csv")).set_index(["gender", "age", "year"]).improvement
    for sex in SEXES:
        sheet = pd.read_excel(book, sex.title(), header=1, index_col=0)
        assert_same(xlmort.improvement(book, sex=sex).rates, sheet.rename({"≤ 20": 20}).rename(columns={"2034+": 2034}))
        assert_same(xlmort.improvement(data_path("tables/mp2021_long.csv"), sex=sex).rates, listed[sex].unstack())


@pytest.mark.parametrize(("number", "name"), [(1577, "TGF05"), (1578, "TGH05")])
def test_french_generations(number, name):
    exported = data_path(f"tables/fr/fre{name}.csv")
    survivors = pd.read_csv(exported, index_col=0).rename(columns=lambda header: int(header[2:]))
    for path, lx in ((soa(number), plain_xtbml(number)), (exported, survivors)):
        assert_same(xlmort.read_table(path).rates, by_calendar_year(1 - lx.shift(-1) / lx.where(lx > 0)), closes=True)


@pytest.mark.parametrize(("sex", "dutch", "letter"), [("male", "mannen", "M"), ("female", "vrouwen", "F")])
def test_national_projections(sex, dutch, letter):
    path = data_path(f"tables/nl_ag/prognosetafel2020_{dutch}.csv")
    assert_same(xlmort.read_table(path).rates, pd.read_csv(path, index_col=0).rename(columns=int))
    path = data_path("tables/fr/freprojqxINSEE.csv")
    plain = pd.read_csv(path, index_col=0).filter(like=letter).rename(columns=lambda header: int(header[1:]))
    assert_same(xlmort.read_table(path, sex=sex).rates, plain)


@pytest.mark.parametrize("ending", ["2012.csv", "2019.xls"])
@pytest.mark.parametrize(("sex", "column"), [("female", 1), ("male", 2)])
def test_the_danish_benchmark(ending, sex, column):
    def plain(path):
        if ending.endswith("xls"):
            return pd.Series(xlrd.open_workbook(path).sheet_by_index(0).col_values(column, 1))
        return pd.read_csv(path, sep=";", decimal=",").iloc[:, column]

    forces, scale = (data_path(f"tables/dk_fsa/Benchmark_{n}{ending}") for n in ("doedelighed", "levetidsforbedringer"))
    assert_same(xlmort.read_table(forces, sex=sex, rates="mu").rates, 1 - np.exp(-plain(forces)))
    assert_same(xlmort.improvement(scale, sex=sex, acts_on="mu").rates, plain(scale))


def test_curves():
    path = data_path("curves/EIOPA_RFR_20251231_Term_Structures.xlsx")
    plain = pd.read_excel(path, "RFR_spot_no_VA", header=1, index_col=1).iloc[8:158]
    assert_same(xlmort.read_curve(path, sheet="RFR_spot_no_VA", column="Switzerland").rates.rate, plain["Switzerland"])
    path = data_path("curves/rfr_danish_fsa.csv")
    plain = pd.read_csv(path, sep=";", decimal=",", encoding="cp1252", index_col=0).loc["06-11-2017"] / 100
    ours = xlmort.read_curve(path, date="2017-11-06", per=100).rates.rate
    assert_same(ours, plain.rename(lambda term: int(term.split()[0])))


def test_portfolios():
    plain = pd.read_csv(data_path("portfolio/oldmort.csv"))
    ours = xlmort.read_members(data_path("portfolio/oldmort.csv")).members
    names = {"entry_age": "enter", "exit_age": "exit", "died": "event", "birth": "birthdate", "sex": "sex"}
    assert all(ours[name].tolist() == plain[header].tolist() for name, header in names.items())
    plain = pd.read_csv(data_path("portfolio/MyPortfolio.csv.gz"))
    ours = xlmort.read_members(data_path("portfolio/MyPortfolio.csv.gz")).members
    assert ours.died.tolist() == (plain.Status == "deceased").tolist()
    assert ours.sex.tolist() == plain.Gender.str.lower().tolist()
    for name, header in {"birth": "DateOfBirth", "entry": "DateIn", "exit": "DateOut"}.items():
        days = pd.to_datetime(plain[header]).dt
        np.testing.assert_allclose(
            ours[name], days.year + (days.day_of_year - 1) / (365 + days.is_leap_year), rtol=1e-12
        )
