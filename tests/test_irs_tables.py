"""The IRS static and 417(e) tables for 2024 (26 CFR 1.430(h)(3)-1), rebuilt by worksheet formulas alone."""

import numpy as np
import pandas as pd
from pytest import approx

from support.books import run
from support.real import data_path

AGES = range(20, 120)


def test_the_static_and_unisex_tables_of_2024(tmp_path):
    folder = data_path("tables/irs")
    weights = pd.read_csv(folder / "Blending.csv")
    cells = {"A1": [[age] for age in AGES]}
    for row, (sex, years_ahead) in enumerate({"Male": 8, "Female": 9}.items(), 1):
        cells[f"{sex}!A1"] = weights[["Age", sex]].to_numpy().tolist()
        scale = f'MORT_IMPROVEMENT("{folder}/MP2021_Adj_{sex}s.csv")'
        employee, annuitant = (
            f'MORT_APPLY(MORT_TABLE("{folder}/Pri-2012.csv",2012,"column={sex} {kind}"),{scale})'
            for kind in ("EE", "HA")
        )
        cells[f"H{row}"] = f"=MORT_BLEND({employee},{annuitant},,,{sex}!A1:B{len(weights)})"
        # Each age is projected beyond 2024: a year more for each year of age below 80, and a third less for each above.
        year, static = ("B", "C") if sex == "Male" else ("D", "E")
        cells[f"{year}1"] = [
            [
                f"=2024+MAX({years_ahead}+IF(A{r}<80,80-A{r},(80-A{r})/3),0)",
                f"=(1-MOD({year}{r},1))*MORT_Q(H{row},A{r},INT({year}{r}))"
                f"+MOD({year}{r},1)*MORT_Q(H{row},A{r},INT({year}{r})+1)",
            ]
            for r in range(1, 101)
        ]
        cells[f"I{row}"] = f'=MORT_TABLE(HSTACK(A1:A100,{static}1:{static}100),2024,"name={sex}")'
        cells[f"J{row}"] = f"=MORT_Q({annuitant},{{68,69,70}},{{2024,2025,2026}})"
    cells["F1"] = "=MORT_Q(MORT_BLEND(I1,I2,,,50%),A1:A100)"
    done = run(tmp_path, cells, None, "--strict")
    assert done.status == 0, done.errors

    static = pd.read_csv(folder / "430_Published_-_2024.csv", skiprows=1, index_col="Age").loc[AGES]
    unisex = pd.read_csv(folder / "417e_Published.csv", index_col="Age").loc[AGES, "2024"]
    for letter, published in (("C", static["Male"]), ("E", static["Female"]), ("F", unisex)):
        assert np.ravel(done[f"{letter}1:{letter}100"]) == approx(published.to_numpy(), abs=1e-5)
    assert done["J1:L1"][0] == approx([0.01393, 0.01507, 0.01635], abs=1e-5)
