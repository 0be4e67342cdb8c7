"""Local likelihood against R's locfit, and the order search against R's auto.arima, in CPU time.

Swiss males, ages 0-100, 1970-2019, bandwidth 8, degree 2.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import cpu_seconds, population
from orders import LENGTHS, PROCESSES, series
from threadpoolctl import threadpool_limits

import xlmort
from xlmort.timeseries.order_selection import rank_orders


def r_seconds(script, *arguments):
    command = ["Rscript", Path(__file__).with_name(script), *arguments]
    output = subprocess.check_output(command, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    return [float(word) for word in output.split()]


def smoothing(folder):
    data = population("CHE", "male").cut("0-100", "1970-2019")
    pd.DataFrame({"deaths": data.deaths.stack(), "exposure": data.exposures.stack()}).to_csv(folder / "cells.csv")
    (theirs,) = r_seconds("locfit.R", folder / "cells.csv", folder / "forces.csv")
    fit = xlmort.graduate(data, bandwidth=8, degree=2)
    ours = cpu_seconds(lambda: xlmort.graduate(data, bandwidth=8, degree=2), 20)
    with_errors = cpu_seconds(lambda: xlmort.graduate(data, bandwidth=8, degree=2).standard_errors, 10)
    gap = np.abs(fit.forces.stack().to_numpy() / pd.read_csv(folder / "forces.csv")["mu"] - 1).max()
    print(f"local: {ours * 1000:.0f} ms; locfit {theirs:.2f} s; {theirs / ours:.1f} times; forces differ by {gap:.1e}")
    print(f"with standard errors: {with_errors * 1000:.0f} ms; {theirs / with_errors:.1f} times")
    return fit


def searching(folder, what, several):
    (folder / "series.csv").write_text("".join(",".join(map(str, each)) + "\n" for each in several))
    one_d, every_d = (taken / len(several) for taken in r_seconds("arima.R", folder / "series.csv"))
    ours = cpu_seconds(lambda: [rank_orders(each) for each in several], 2) / len(several)
    print(
        f"orders of {what}: {ours * 1000:.0f} ms a series; auto.arima {one_d * 1000:.0f} ms, {one_d / ours:.1f} times; "
        f"with every d {every_d * 1000:.0f} ms, {every_d / ours:.1f} times"
    )


def main(folder):
    searching(folder, "the first five components", smoothing(folder).period_effects.to_numpy().T[:5])
    for length in LENGTHS:
        searching(folder, f"{length} simulated years", [series(seed, length) for seed in range(len(PROCESSES))])


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
