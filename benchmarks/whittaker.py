"""Whittaker-Henderson graduation against scipy's general sparse solver, in CPU time.

US males, ages 0-99, 1950-2019, with given penalties. Ours is the whole call of `graduate`, with its checks. The peer's
time is that of `spsolve` alone: once for least squares, and in each Newton step for the Poisson likelihood.
"""

import time
import warnings

import numpy as np
from measuring import cpu_seconds, population
from scipy import sparse
from scipy.sparse.linalg import spsolve
from threadpoolctl import threadpool_limits

import xlmort

AGE_PENALTY, YEAR_PENALTY, REPEATS = 400, 100, 7


def penalty_matrix(ages, years, order):
    def square(size):
        differences = sparse.csr_matrix(np.diff(np.eye(size), order, axis=0))
        return differences.T @ differences

    by_age, by_year = (
        sparse.kron(square(ages), sparse.eye(years), "csc"),
        sparse.kron(sparse.eye(ages), square(years), "csc"),
    )
    return AGE_PENALTY * by_age + YEAR_PENALTY * by_year


def timed_solve(weights, penalty, right):
    matrix, start = (sparse.diags(weights) + penalty).tocsc(), time.process_time()
    return spsolve(matrix, right), time.process_time() - start


def squares(data, penalty):
    weights = (data.exposed / data.exposed.mean()).ravel()
    log_q, seconds = timed_solve(weights, penalty, weights * np.log(-np.expm1(-data.crude.ravel())))
    return np.log(-np.log1p(-np.exp(log_q))), seconds


def likelihood(data, penalty):
    z, total = np.log(data.crude.ravel()), 0
    while True:
        expected = data.exposed.ravel() * np.exp(z)
        step, seconds = timed_solve(expected, penalty, data.died.ravel() - expected - penalty @ z)
        z, total = z + step, total + seconds
        if np.abs(step).max() < 1e-6:
            return z, total


def main():
    data = population("USA", "male").cut("0-99", "1950-2019")
    for peer, order in ((squares, 3), (squares, 2), (likelihood, 3), (likelihood, 2)):
        options = {"criterion": peer.__name__, "order": order, "age_penalty": AGE_PENALTY, "year_penalty": YEAR_PENALTY}

        def graduate(options=options):
            return xlmort.graduate(data, "whittaker", **options)

        z, theirs = min((peer(data, penalty_matrix(100, 70, order)) for _ in range(REPEATS)), key=lambda run: run[1])
        ours, gap = cpu_seconds(graduate, REPEATS), np.abs(np.log(graduate().forces.to_numpy().ravel()) - z).max()
        print(
            f"{peer.__name__}, order {order}: {ours * 1000:.0f} ms; spsolve {theirs * 1000:.0f} ms; "
            f"{ours / theirs:.2f} of its time; log rates differ by {gap:.0e}"
        )
    print(f"with penalties by REML: {cpu_seconds(lambda: xlmort.graduate(data, 'whittaker'), 1):.1f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore", xlmort.MortWarning)
    with threadpool_limits(1):
        main()
