"""A realistic scheme of a million members, against a numpy loop over members.

They have distinct dates of birth, retirement ages by month, four rates of escalation and spouses, and are paid monthly.
Each size and kind runs in a process of its own, for its peak memory.
"""

import resource
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd
from measuring import improved_table

import xlmort

DATE, INTEREST, REVALUATION, SPOUSE, PATHS = 2026, 0.02, 0.015, 0.6, 1000
LOOPED = 2000
RUNS = {
    "one": "1,000,000 members",
    "three": "the same with three tranches",
    "linked": "three tranches linked to inflation, on a curve, with tables before retirement",
    "shared": "1,000,000 members who share their terms",
    "paths": "100,000 members",
}


def scheme(size):
    random = np.random.default_rng(1)
    birth = DATE - random.uniform(30, 95, size)
    columns = {"sex": random.choice(["M", "F"], size), "birth": birth, "pension": random.lognormal(9, 0.7, size)}
    columns["retirement_age"] = random.integers(60 * 12, 67 * 12 + 1, size) / 12
    columns["escalation"] = random.choice([0, 0.01, 0.025, 0.03], size)
    return pd.DataFrame(columns).assign(spouse_birth=birth + random.normal(0, 4, size).clip(-10, 10))


def survival(q, age, times):
    """From 1 January, on a grid of q from age 15 and this year, up to the age at which q is 1."""
    edges = np.sort(np.concatenate([np.arange(0, 126 - age), np.arange(1 - age % 1, 126 - age + 1e-9)]))
    middles = (edges[1:] + edges[:-1]) / 2
    force = -np.log1p(-q[(age + middles).astype(int) - 15, middles.astype(int)])
    hazard = np.interp(times, edges, np.append(0, np.cumsum(force * np.diff(edges))))
    return np.exp(-hazard) * np.clip(127 - age - times, 0, 1)


def looped(members, rates):
    values = []
    for sex, birth, pension, retirement, escalation, spouse_birth in members.itertuples(index=False):
        age, spouse_age = DATE - birth, DATE - spouse_birth
        defer = max(retirement - age, 0)
        months = np.arange(12 * (127 - age - defer))
        times = defer + months / 12
        amounts = (1 + REVALUATION) ** defer * (1 + escalation) ** (months // 12) * (1 + INTEREST) ** -times
        own = amounts @ survival(rates[sex], age, times)
        times = np.arange(12 * (127 - spouse_age)) / 12
        rises = np.maximum(times - defer, 0).astype(int)
        amounts = (1 + REVALUATION) ** np.minimum(times, defer) * (1 + escalation) ** rises
        chance = (1 - survival(rates[sex], age, times)) * survival(rates["F" if sex == "M" else "M"], spouse_age, times)
        values.append(pension / 12 * (own + SPOUSE * (amounts * (1 + INTEREST) ** -times) @ chance))
    return np.array(values)


def timed(work):
    """The result, and the processor's seconds on all threads together."""
    start = time.process_time()
    return work(), time.process_time() - start


def linked_terms(male, female):
    inflation = xlmort.read_curve([[1, 0.034], [5, 0.031], [15, 0.033], [40, 0.028]])
    rules = [["name", "index", "floor", "cap", "volatility", "date"]]
    rules += [[name, inflation, 0, cap, 0.015, "1 April"] for name, cap in (("lpi5", 0.05), ("lpi25", 0.025))]
    return {
        "interest": xlmort.read_curve([[1, 0.04], [5, 0.039], [20, 0.046], [40, 0.043]]),
        "increases": xlmort.read_increases(rules),
        "increase_date": "1 April",
        "revaluation": "lpi5",
        "male_before": xlmort.adjust(male, 0.7),
        "female_before": xlmort.adjust(female, 0.7),
    }


def run(kind):
    warnings.simplefilter("ignore", xlmort.MortWarning)
    male, female = improved_table("male", PATHS), improved_table("female", PATHS)
    rows, tranches = scheme(100_000 if kind == "paths" else 1_000_000), ()
    terms = {"interest": INTEREST, "date": DATE, "frequency": 12, "revaluation": REVALUATION, "spouse_fraction": SPOUSE}
    if kind in ("three", "linked"):
        rows = rows.rename(columns={"pension": "A"}).assign(B=lambda rows: rows.A / 2, C=lambda rows: rows.A / 3)
        tranches = "A|B:2%|C:5%" if kind == "three" else "A|B:lpi5|C:lpi25"
    if kind == "shared":
        rows = rows.assign(retirement_age=65, escalation=0.01)
    terms |= linked_terms(male, female) if kind == "linked" else {}
    members, reading = timed(lambda: xlmort.read_members(rows, tranches=tranches))
    valuation, taken = timed(lambda: xlmort.liability(members, male, female, **terms))
    print(f"{RUNS[kind]}: read in {reading:.1f} s, valued in {taken:.1f} s")
    if kind == "paths":
        _, taken = timed(lambda: valuation.total(0.995))
        print(f"  on {PATHS:,} paths: {taken:.1f} s more, error {valuation.grouping_error:.4%}")
    if kind == "one":
        rates = {sex: table.rates().loc[:, DATE:].to_numpy() for sex, table in (("M", male), ("F", female))}
        values, loop = timed(lambda: looped(rows[:LOOPED], rates))
        loop, gap = loop * len(rows) / LOOPED, np.abs(values / valuation.members["value"][:LOOPED] - 1).max()
        print(f"  the loop, scaled from {LOOPED:,}: {loop:.0f} s, {loop / taken:.0f} times as long; gap {gap:.0e}")
    print(f"  peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main():
    for kind in RUNS:
        subprocess.run([sys.executable, __file__, kind], check=True)


if __name__ == "__main__":
    run(sys.argv[1]) if sys.argv[1:] else main()
