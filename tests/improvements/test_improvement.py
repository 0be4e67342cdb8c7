"""The past improvements of fits and graduations."""

import numpy as np
import pytest
from pytest import approx

import xlmort
from support.books import run
from support.real import data_path, hmd_formula, soa
from support.simulated import population, static_table


def graduation(**options):
    return xlmort.graduate(population(), "whittaker", None, "60-79", "2000-2019", **options)


@pytest.mark.parametrize(
    "make", [lambda: graduation(criterion="squares"), lambda: xlmort.fit(population(), "m6", "60-79", "2000-2019")]
)
def test_they_are_those_of_the_fitted_rates(make):
    q = (fit := make()).rates
    assert xlmort.improvement(fit).rates().equals((1 - q / q.shift(axis=1)).loc[:, 2001:])
    force = -np.log(1 - q.loc[70])
    assert xlmort.q(xlmort.improvement(fit, acts_on="mu"), 70, 2010) == approx(1 - force[2010] / force[2009])


def test_they_stop_with_the_fit_until_they_are_converged():
    past = xlmort.improvement(graduation(criterion="squares"))
    with pytest.raises(xlmort.MortError, match=r"ends in 2019.*MORT_CONVERGE"):
        xlmort.q(past, 70, 2020)
    scale = xlmort.converge(xlmort.taper(past, 110), {85: 0.01, 110: 0})
    assert xlmort.q(scale, 70, [2019, 2060]).tolist() == approx([xlmort.q(past, 70, 2019), 0.01])
    assert not xlmort.apply(static_table(), scale, 2010).warnings


def test_convergence_from_a_chance_shock_or_an_unweighted_year_is_warned_of():
    for rough in (xlmort.fit(population(), "lc"), graduation(age_penalty=1e5, year_penalty=100)):
        assert "that year's random variation" in xlmort.converge(xlmort.improvement(rough), 0.01).warnings[-1]
    past = xlmort.improvement(graduation(criterion="squares", weights={"2018-2019": 0}))
    assert xlmort.q(xlmort.converge(past, 0.01, cohort_weight=0), 70, 2027) == 0.01
    assert "Give start=2017" in xlmort.converge(past, 0.01, start=2019).warnings[-1]


def test_refusals():
    with pytest.raises(xlmort.MortError, match="this fit has one year"):
        xlmort.improvement(xlmort.graduate(population(), "whittaker", years=2019))
    with pytest.raises(xlmort.MortError, match="only acts_on applies to the improvements of a fit"):
        xlmort.improvement(graduation(criterion="squares"), per=100)


@pytest.mark.parametrize(("sex", "number"), [("male", 3610), ("female", 3609)])
def test_mp_2020s_history_is_rebuilt_from_the_social_security_rates(tmp_path, sex, number):
    rates = data_path(f"tables/ssa/PerLifeTables_{sex[0].upper()}_Hist_TR2020.csv")
    ages, years = "SEQUENCE(98,1,0)", "SEQUENCE(1,85,1933)"
    recipe = "criterion=squares; order=3; age_penalty=400; year_penalty=100"
    cells = {
        "A1": f'=MORT_TABLE("{rates}")',
        "A2": hmd_formula("USA", sex),
        "Exposures!A1": '=MORT_GET(Sheet!A2,"exposures")',
        "Deaths!A2": f"={ages}",
        "Deaths!B1": "=SEQUENCE(1,86,1933)",
        "Deaths!B2": f"=-LN(1-MORT_Q(Sheet!A1,{ages},{years}))*Exposures!B2:CH99",
        # MP-2020 rests on 2018 too, which the file lacks. The HMD's change from 2017 stands in for it.
        "Deaths!CI2": f"=-LN(1-MORT_Q(Sheet!A1,{ages},2017)*MORT_Q(Sheet!A2,{ages},2018)/MORT_Q(Sheet!A2,{ages},2017))"
        "*Exposures!CI2:CI99",
        "A3": "=MORT_DATA(Deaths!A1:CI99,Exposures!A1:CI99)",
        "A4": f'=MORT_IMPROVEMENT("{soa(number)}")',
    }
    for column, graduated_to, compared_to in (("B", 2017, 2000), ("C", 2018, 2010), ("D", 2018, 2016)):
        fit = f'MORT_GRADUATE(A3,"whittaker",,"15-97","1950-{graduated_to}","{recipe}")'
        compared = f"SEQUENCE(76,1,20),SEQUENCE(1,{compared_to - 1950},1951)"
        cells[f"{column}1"] = f"=MORT_IMPROVEMENT({fit})"
        squares = f"SUMSQ(MORT_Q({column}1,{compared})-MORT_Q(A4,{compared}))"
        cells[f"{column}2"] = f"=SQRT({squares}/76/{compared_to - 1950})"
    done = run(tmp_path, cells)
    assert 0 < done["B2"] < 0.00004 and 0 < done["C2"] < 0.00004 and done["D2"] < 0.00013
    assert "warning" not in done["C1"]
