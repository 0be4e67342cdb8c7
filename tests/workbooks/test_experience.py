import pytest
from pytest import approx

from support.books import command, recalc
from support.real import data_path
from support.templates import assert_sound, chart_titles


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "experience.xlsx"
    assert command("new", "experience", path).exit_code == 0
    return path


def test_on_its_simulated_fund(template):
    done = recalc(template)
    assert_sound(done)
    assert done["Start!B3"].startswith("Still simulated") and done["Start!B8"] == "No warnings."
    by_amounts, z, credible, deaths, needed, expected, factor, _, gap, change, _ = (row[1] for row in done["Headlines"])
    assert deaths == sum(row[0] == "yes" for row in done["Members!G5:G8004"]) and factor == approx(deaths / expected)
    assert by_amounts < 0.95 * factor and z == approx(min(1, (deaths / needed) ** 0.5))
    assert credible == approx(z * by_amounts + 1 - z) and gap > 3 and abs(change) < 0.02
    assert "Deaths against the tables, by pension" in chart_titles(done)


@pytest.mark.slow
def test_with_interactions_and_limited_credibility(template):
    terms = "sex*section + s(log(pension), by=sex)"
    done = recalc(template, Terms=terms, Credibility="limited", FirstYear=2022)
    assert_sound(done)
    assert done["SecondCurve"] == "sex=male:s(log(pension))" and done["Start!G12"] < 1


@pytest.mark.slow
def test_on_real_records_with_other_terms(template):
    settings = {"MembersFile": data_path("portfolio/oldmort.csv"), "FirstYear": 1860, "LastYear": 1879}
    settings |= {"Terms": "civ + region", "RivalTerms": "civ", "GroupBy": "ses.50", "ValuePensions": "no"}
    done = recalc(template, **settings, FirstProfile="civ=married; region=town", SecondProfile="")
    assert_sound(done)
    assert done["Start!G14"] == 1971 and done["Weight"] == "lives" and done["FirstCurve"] == "None in this model"
