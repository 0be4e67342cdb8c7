"""Each kind of fit, from a worksheet, through every later step."""

import numpy as np
import pytest
from pytest import approx

from support.books import run
from support.sample_book import INPUTS, write_inputs
from support.simulated import makeham
from xlmort.models.common.specification import MODELS

TREND = 'MORT_FIT({Pool},"lc")'
TABLE = f"MORT_CLOSE(MORT_PROJECT({TREND},2160,Paths))"
SPREADS = [f'MORT_SPREAD({{{each}}},{TREND},"lilee")' for each in ("Second", "Small")]
GRADUATED = '"60-89","2000-2019","bandwidth=9; degree=1"'

FITS = {
    **{model: f'MORT_FIT({{Large}},"{model}")' for model in MODELS},
    "lc by svd": 'MORT_FIT({Large},"lc",,,"method=svd")',
    "frailty": 'MORT_FIT({Large},"plat2",,,"frailty=gamma; variance=0.2")',
    "grouped ages": 'MORT_FIT(MORT_DATA("large.csv",,,"group=5"),"lc")',
    "weighted years": 'MORT_FIT({Large},"plat2",,,"weights=2017-2018:0|2019:0.5")',
    **{method: f'MORT_SPREAD({{Small}},{TREND},"{method}")' for method in ("svd", "lilee", "saint")},
    "joint lilee": f'MORT_SPREAD({{Small}},{TREND},"lilee","joint=true")',
    "saint on m7": 'MORT_SPREAD({Small},MORT_FIT({Large},"m7"),"saint")',
    "spread of a spread": f"MORT_SPREAD({{Small}},{SPREADS[0]})",
    "benchmark": f'MORT_SPREAD({{Small}},MORT_PROJECT({TREND},2160,Paths),"benchmark")',
    "correlated couple": 'MORT_COUPLE(MORT_FIT({Large},"m7"),MORT_FIT({Second},"lc"))',
    "cointegrated couple": 'MORT_COUPLE(MORT_FIT({Large},"lc"),MORT_FIT({Second},"lc"),"gap=75%; half_life=25")',
    "couple of spreads": f"MORT_COUPLE({','.join(SPREADS)})",
    "whittaker": 'MORT_GRADUATE({Small},"whittaker",,"60-89","2000-2019")',
    "local": f'MORT_GRADUATE({{Small}},"local",,{GRADUATED})',
    **{method: f'MORT_GRADUATE({{Small}},"{method}",{TABLE},{GRADUATED})' for method in ("offset", "mixed")},
    **{m: f'MORT_GRADUATE({{Small}},"{m}",{TABLE},"60-89","2000-2019")' for m in ("relational", "brass")},
}
STEPS = {
    "A3": '=MORT_PROJECT(A2,2120,Paths,IF(ISNUMBER(SEARCH(" and ",A2)),"population=2",""))',
    "A4": "=MORT_TAPER(MORT_IMPROVEMENT(A3),109)",
    "A5": "=MORT_APPLY({Base},A4)",
    "A6": "=MORT_CLOSE(A3)",
    "A7": '=MORT_LIABILITY({Members},A5,A6,0.02,2026,"frequency=1")',
    "A8": '=MORT_GET(A7,"total")',
    "A9": "=MORT_ANNUITY(A5,65,2026,0.02)",
    "A10": "=MORT_ANNUITY(A6,71.5,2026,0.02)",
    "A11": "=MORT_Q(A3,75,{{2019,2040}})",
    "A12": "=MORT_Q(A5,75,2040)",
    "A13": "=MORT_Q(A6,75,2040)",
    "A14": "=MORT_Q(A5,65+SEQUENCE(1,47,0),2026+SEQUENCE(1,47,0))",
}
ON_PATHS = {
    "A15": '=MORT_GET(A7,"total","paths")',
    "C15": '=MORT_ANNUITY(A5,65,2026,0.02,,,,"paths")',
    "E15": '=MORT_ANNUITY(A6,71.5,2026,0.02,,,,"paths")',
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_inputs(tmp_path_factory.mktemp("composition"))


def valued(folder, fit, paths, more=None):
    formulas = {"A2": f"={fit}", **STEPS, **(more or {})}
    cells = {"A1": paths} | {cell: formula.format(**INPUTS) for cell, formula in formulas.items()}
    return run(folder, cells, {"Paths": "Sheet!$A$1"})


@pytest.mark.parametrize("kind", FITS)
def test_a_fit_goes_through_to_a_liability(folder, kind):
    done = valued(folder, FITS[kind], 0)
    assert (done.status, done.errors) == (0, "")
    ((first, later),), (q,) = done["A11:B11"], done["A14:AU14"]
    assert done["A12"] == approx(makeham()[75] * later / first)
    assert done["A13"] == approx(later)
    assert done["A9"] == approx(np.cumprod([1, *((1 - np.array(q)) / 1.02)]).sum())
    assert done["A8"] == approx(1000 * done["A9"] + 2500 * done["A10"])

    simulated = valued(folder, FITS[kind], 40, ON_PATHS)
    assert (simulated.status, simulated.errors) == (0, "")
    assert simulated["A8:A10"] == done["A8:A10"]
    total, man, woman = (np.ravel(simulated[f"{column}15:{column}54"]) for column in "ACE")
    assert total == approx(1000 * man + 2500 * woman)
    assert total.min() < done["A8"] < total.max()
    assert np.ptp(total) < 0.3 * done["A8"] or "warning" in simulated["A7"]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (f"MORT_CONVERGE({TREND},0.01)", "MORT_IMPROVEMENT"),
        (f"MORT_TAPER({TREND},110)", "MORT_IMPROVEMENT"),
        (f"MORT_ANNUITY({TREND},65,2019,0.02)", "MORT_PROJECT"),
        (f"MORT_ANNUITY(MORT_PROJECT({TREND}),65,2026,0.02)", "MORT_CLOSE"),
        (f"MORT_ANNUITY(MORT_IMPROVEMENT(MORT_PROJECT({TREND})),65,2026,0.02)", "MORT_APPLY"),
        (f"MORT_ANNUITY({TABLE},65,2026,0.02,,,,0.95)", "no simulated paths"),
        (f"MORT_ANNUITY({TABLE},40,2026,0.02)", "MORT_BLEND"),
        (f"MORT_APPLY({{Base}},MORT_IMPROVEMENT(MORT_PROJECT({TREND})))", "MORT_TAPER"),
        (f"MORT_APPLY({{Base}},MORT_PROJECT({TREND}))", "MORT_IMPROVEMENT"),
        (f"MORT_TAPER(MORT_PROJECT({TREND}),110)", "MORT_IMPROVEMENT"),
        ("MORT_PROJECT({Large})", "MORT_FIT"),
        ('MORT_FIT({Records},"lc")', "MORT_EXPOSURE"),
        (f"MORT_PROJECT({FITS['correlated couple']})", "population=1"),
        (f"MORT_SPREAD({{Second}},{FITS['local']})", "MORT_FIT"),
        (f"MORT_COUPLE({TREND},{FITS['local']})", "MORT_FIT"),
        (f'MORT_GRADUATE({{Small}},"offset",{TREND})', "MORT_PROJECT"),
    ],
)
def test_a_step_out_of_turn_is_refused_with_the_remedy(folder, formula, reason):
    done = run(folder, {"A1": 0, "A2": "=" + formula.format(**INPUTS)}, {"Paths": "Sheet!$A$1"})
    assert done.status == 1 and reason in done.errors
