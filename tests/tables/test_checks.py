"""Figures of another kind than q, and rates or exposures that are implausible."""

import numpy as np
import pandas as pd
import pytest

import xlmort
from xlmort.sheets.worksheet.output import as_rows

AGES = np.arange(40, 111)
FORCE = 0.0004 + 0.00002 * 1.1**AGES
Q = 1 - np.exp(-FORCE)


def column(header, figures, ages=AGES):
    return [["age", header], *map(list, zip(ages.tolist(), figures, strict=False))]


@pytest.fixture(params=["cells", "xtbml"])
def read(request, tmp_path):
    def from_xtbml(q):
        cells = "".join(f'<Y t="{age}">{rate}</Y>' for age, rate in zip(AGES, q, strict=False))
        (path := tmp_path / "table.xml").write_text(
            "<XTbML><ContentClassification><ContentType>Annuitant Mortality</ContentType></ContentClassification>"
            f"<Table><MetaData><AxisName>Age</AxisName></MetaData><Values><Axis>{cells}</Axis></Values></Table></XTbML>"
        )
        return xlmort.read_table(path)

    return from_xtbml if request.param == "xtbml" else lambda q: xlmort.read_table(column("qx", q))


@pytest.mark.parametrize(
    "header", ["mx", "m(x)", "nMx", "m_x", "1mx", "M(x)", "m(x,t)", "m[x]", "μ(x)", "Central death rate", "ASDR"]
)
@pytest.mark.parametrize("sex", [None, "female"])
def test_m_is_known_by_its_header(header, sex):
    table = xlmort.read_table(column(header, FORCE), sex=sex)
    np.testing.assert_allclose(table.rates()["rate"], Q)
    assert "force of mortality" in table.warnings[0]
    assert table.sex == sex


@pytest.mark.parametrize("header", ["qx M", "q(x)", "nqx", "Mortality rate", "Males"])
def test_q_is_not_taken_for_m(header):
    table = xlmort.read_table([["Beside the central death rates, mx, are the probabilities"], *column(header, Q)])
    assert table.rates()["rate"].tolist() == Q.tolist()


def test_m_is_known_by_a_grids_title_or_by_the_rows_chosen():
    grid = [["Central death rates"], ["age", 2018, 2019], *([age, m, m] for age, m in column("", FORCE)[1:])]
    listed = [["measure", "age", "value"], *(["DEATHRATE", *row] for row in column("", FORCE)[1:])]
    for table in (xlmort.read_table(grid), xlmort.read_table(listed, 2019, where="measure:DEATHRATE")):
        assert xlmort.q(table, 90, 2019) == pytest.approx(Q[50])


def test_a_populations_rates_are_read_back_as_m():
    deaths, exposures = ([["age", 2018, 2019], [90, n, n], [91, n, n]] for n in (200, 1000))
    rates = xlmort.read_data(deaths, exposures).get("rates")
    for source in (rates, as_rows(rates), rates[[2019]], 1 - np.exp(-rates)):
        assert xlmort.q(xlmort.read_table(source), 90, 2019) == pytest.approx(1 - np.exp(-0.2))


def test_years_lived_are_not_taken_for_survivors_in_silence():
    alive = 100_000 * np.cumprod(np.append(1, 1 - Q))
    lived = (alive[:-1] + alive[1:]) / 2
    for header in ("Lx", "L(x)", "nLx"):
        assert "years lived" in xlmort.read_table(column(header, lived)).warnings[0]
    assert xlmort.read_table(column("Lx", alive)).warnings == ()  # as French tables head their survivors
    assert xlmort.read_table(column("Lx", lived), rates="lx").warnings == ()


def test_blanks_after_the_last_death_are_not_ages_of_the_table():
    table = xlmort.read_table(column("qx", [0.6, 0.7, 1, None, None], np.arange(118, 123)))
    assert table.ages == range(118, 121)


@pytest.mark.parametrize(
    ("q", "warning"),
    [
        (np.append(Q[:20], Q[35:]), "jumps from 0.00592 at age 59 to 0.0255 at 60"),
        (np.where(AGES == 70, Q / 10, Q), "at age 69 to 0.00161 at 70"),
        (Q / 12, "q at age 90 is under 2%"),
        (Q[:26] / 100, "q at age 65 is under 0.11%"),
        (Q[:24] * 100, "Add per=100 if the rates are per cent"),
    ],
)
def test_implausible_rates_get_a_warning_in_any_format(read, q, warning):
    assert warning in " ".join(read(q).warnings)


def test_factors_near_one_are_refused_in_any_format(read):
    with pytest.raises(xlmort.MortError, match="probabilities of surviving"):
        read(np.minimum(np.abs(AGES - 80) * 0.00375 + 0.85, 1))


def test_light_heavy_and_crude_rates_get_none(read):
    crude = np.random.default_rng(1).poisson(Q[:50] * 2000) + 1
    for q in (Q, 0.3 * Q, 1 - (1 - Q) ** 4, np.append(Q[:60], 1), crude / 2000):
        assert read(q).warnings == ()


def population(units, ages=slice(20, 56), size=20_000):
    exposures = pd.DataFrame(float(size), pd.Index(AGES[ages], name="age"), range(2010, 2020))
    deaths = exposures * 0 + np.random.default_rng(2).poisson(exposures.mul(FORCE[ages], axis=0))
    return xlmort.read_data(deaths, exposures * units)


@pytest.mark.parametrize("units", [12, 52, 365.25])
@pytest.mark.parametrize("ages", [slice(20, 56), slice(0, 25), slice(45, 60)])
def test_exposure_in_months_weeks_or_days(units, ages):
    assert "Give exposures in years" in population(units, ages).warnings[0]
    assert population(1, ages).warnings == population(1, ages, size=20).warnings == ()


def test_one_years_exposure_in_months():
    assert "Death rates in 2019 are too low" in population(np.array([1] * 9 + [12])).warnings[0]


def test_high_rates_just_after_selection_are_not_taken_for_a_wrong_unit():
    disabled = np.maximum(0.2 * 0.6 ** np.arange(len(Q)), 0.02 + Q)
    assert not any("per=100" in each for each in xlmort.read_table(column("qx", disabled)).warnings)
    in_per_cent = 100 * np.maximum(0.004 * 0.6 ** np.arange(16), Q[:16])
    assert "Add per=100" in xlmort.read_table(column("qx", in_per_cent)).warnings[0]
