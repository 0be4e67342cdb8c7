"""Against R's glm and mgcv on the eha package's oldmort, and from records to an annuity on ELT's MyPortfolio."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from support.portfolio import force
from support.real import data_path, soa


@pytest.fixture
def oldmort(fund):
    members = fund("MEMBERS", str(data_path("portfolio/oldmort.csv")))
    return lambda terms: fund("EXPERIENCE", members, fund.male, None, terms)


def test_glm(fund, oldmort):
    found = oldmort("sex + civ + region")
    totals = [fund("GET", found, item) for item in ("exposure", "deaths", "expected")]
    assert totals == approx([37824.228, 1971, 2233.1293], abs=5e-5)
    table = fund.frame(found, "coefficients")
    wanted = {"intercept": -0.226564, "sex=male": 0.238491, "civ=unmarried": 0.410461, "civ=widow": 0.142114}
    assert table["estimate"].to_dict() == approx(
        wanted | {"region=rural": -0.14245, "region=town": -0.257871}, abs=5e-7
    )
    # With glm.control(1e-13). At its default tolerance R stops at 0.047421.
    assert table.loc["sex=male", "standard error"] == approx(0.04742259, abs=1e-7)


def test_mgcv(fund, oldmort):
    found = oldmort("sex + civ + s(age)")
    table = fund("PROFILE", found, "sex=female; civ=married")
    factors = [-np.log1p(-fund("Q", table, age)) / force(age) for age in (60, 70, 80, 90)]
    assert factors == approx([0.755, 0.705, 0.747, 0.645], rel=0.01)
    assert fund("GET", found, "df") == approx(6.8, rel=0.03)


def test_a_smooth_of_two_columns_agrees_with_bam(fund, oldmort):
    found = oldmort("sex + s(imr.birth) + s(age, year)")
    table = fund("PROFILE", found, "sex=male; imr.birth=15")
    places = ((60, 1862), (70, 1869), (80, 1875), (90, 1878))
    factors = [-np.log1p(-fund("Q", table, age, year)) / force(age) for age, year in places]
    assert factors == approx([1.0996, 1.1767, 1.1487, 0.9550], rel=0.01)
    assert fund.frame(found, "terms")["df"].tolist() == approx([1, 1, 5.565, 10.372], rel=0.01)


def test_from_records_to_an_annuity(fund):
    path = data_path("portfolio/MyPortfolio.csv.gz")
    members, rows = fund("MEMBERS", str(path)), pd.read_csv(path, parse_dates=["DateIn", "DateOut"])
    everyone = fund("EXPOSURE", members)
    assert fund.frame(everyone, "deaths").sum().sum() == fund("GET", everyone, "reconciliation", "counted") == 4335
    years = (rows["DateOut"] - rows["DateIn"]).dt.days.sum() / 365.25
    assert fund("GET", everyone, "summary", "exposure") == approx(years, rel=1e-4)
    assert len(fund.frame(everyone, "queries")) == 79

    reference, men = fund("TABLE", str(soa(1578))), fund("EXPOSURE", members, None, None, "sex=male")
    graduated = fund("GRADUATE", men, "brass", reference, "30-90")
    own = fund("ANNUITY", fund("CLOSE", fund("PROJECT", graduated, 2070)), 65, 2008, 0.02)
    # A curve in age on the same reference is another way to the same table.
    found = fund("EXPERIENCE", members, reference, None, "s(age)", "sex=male; ages=30-90")
    assert own == approx(fund("ANNUITY", fund("PROFILE", found), 65, 2008, 0.02), rel=0.02)
    assert "age 97-100 in 1996" in fund.reason("EXPERIENCE", members, reference, fund("TABLE", str(soa(1577))))
