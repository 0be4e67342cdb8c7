"""Fits, the bootstrap and simulated rates, against R's gnm, statsmodels and bare numpy.

England and Wales males, ages 20-89, 1961-2011, log link, three cohorts clipped at each end.
"""

import os
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from measuring import population, seconds
from threadpoolctl import threadpool_limits

import xlmort
from xlmort.core.paths import blocks

DESIGNS = {
    "apc": "C(age) + C(year) + C(cohort)",
    "m7": "C(year) + C(year):slope + C(year):curve + C(cohort)",
    "plat": "C(age) + C(year) + C(year):slope + C(year):young + C(cohort)",
}


def cells_of(data):
    cells = pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()}).reset_index()
    slope = cells["age"] - cells["age"].mean()
    cells = cells.assign(cohort=cells["year"] - cells["age"], slope=slope, curve=slope**2, young=np.maximum(-slope, 0))
    return cells[cells["cohort"].between(cells["cohort"].min() + 3, cells["cohort"].max() - 3)]


def gnm(cells):
    with tempfile.TemporaryDirectory() as folder:
        cells.to_csv(path := Path(folder) / "cells.csv", index=False)
        command = ["Rscript", Path(__file__).with_name("gnm.R"), path]
        output = subprocess.check_output(command, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    return {model: (float(taken), float(loglik)) for model, taken, loglik in map(str.split, output.splitlines())}


def glm_seconds(cells, design):
    model = sm.GLM.from_formula(f"deaths ~ {design}", cells, family=sm.families.Poisson(), exposure=cells["exposure"])
    with warnings.catch_warnings(action="ignore"):  # that the design has more columns than parameters
        return seconds(lambda: model.fit(maxiter=10, tol=1e-3))


def main():
    data = population("GBRTENW", "male").cut("20-89", "1961-2011")
    cells, fits = cells_of(data), {}
    peers = gnm(cells)
    for model, (theirs, loglik) in peers.items():
        fits[model] = xlmort.fit(data, model, link="log", clip=3)
        ours = seconds(lambda model=model: xlmort.fit(data, model, link="log", clip=3), 5 if model == "rh" else 40)
        times = {"gnm": theirs} | ({"GLM": glm_seconds(cells, DESIGNS[model])} if model in DESIGNS else {})
        each = "; ".join(f"{peer} {taken:.2f} s" for peer, taken in times.items())
        print(
            f"{model:5}{ours * 1000:6.1f} ms; {each}; {min(times.values()) / ours:.0f} times "
            f"the faster peer; log-likelihood {fits[model].loglik - loglik:+.3f} against gnm's"
        )
    taken = seconds(lambda: xlmort.project(fits["plat"], None, 500, uncertainty="bootstrap"), 2)
    print(f"500 bootstrap refits of plat: {taken:.2f} s, or {taken / peers['plat'][0]:.1f} gnm fits")

    def every_rate():
        table = xlmort.project(fits["plat"], None, 5000)
        for block in blocks(5000, len(table.ages) * len(table.listed)):
            table.grid(table.ages, table.listed, block)

    size = len(data.ages) * (len(data.years) + 125) * 5000
    runs = [(seconds(every_rate), seconds(lambda: np.exp(np.full(size, -3.0)))) for _ in range(4)]
    ours, bare = map(min, zip(*runs, strict=True))
    print(f"every rate of 5,000 paths: {ours:.2f} s, {ours / bare:.1f} times filling and exponentiating {size:,} cells")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
