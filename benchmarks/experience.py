"""A model with two splines, a factor and a spatial smooth: on 2 million rows against mgcv's bam, and at full scale.

Give `bam` or `scale` to run only that part. The second takes 11 million member-years from a compressed CSV file.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import seconds, whole_process

import xlmort
from xlmort.core.progress import reporting_to
from xlmort_workbooks import sample
from xlmort_workbooks.experience import fund

TERMS = "section + s(age) + s(log(pension)) + s(east, north)"
ROWS, MEMBERS = 2_000_000, 1_780_000


def base_tables():
    rows = [["age", "male", "female"], *sample.base_table()]
    return [xlmort.read_table(rows, sex=sex) for sex in sample.SEXES]


def member_years(table):
    """Each row is one year of age in one calendar year, so that both programs have the same observations."""
    random = np.random.default_rng(1)
    rows = fund.members(ROWS)[["section", "pension", "east", "north"]]
    age = random.triangular(60, 68, 100, ROWS).astype(int)
    force = -np.log1p(-table.rates()["rate"].loc[age].to_numpy())
    effects = fund.pension_effect(rows["pension"]) + fund.place_effect(rows["east"], rows["north"])
    effects += fund.age_effect(age) + rows["section"].map(fund.SECTIONS).to_numpy(float)
    lived = random.exponential(size=ROWS) / force / np.exp(effects) + 1e-6
    time_at_risk = np.minimum(lived, 1)
    records = rows.assign(birth=2025.0 - age, entry=2025.0, exit=2025 + time_at_risk, died=1 * (lived < 1))
    for_r = rows.assign(pension=np.log(rows["pension"]), age=age, died=records["died"], expected=force * time_at_risk)
    return records, for_r.rename(columns={"pension": "log_pension"})


def against_bam(folder):
    table, found = base_tables()[0], {}
    records, for_r = member_years(table)
    reading = seconds(lambda: found.update(members=xlmort.read_members(records)))
    started = time.process_time()
    found["fit"] = xlmort.fit_experience(found["members"], table, None, TERMS)
    ours = time.process_time() - started
    points = for_r[:500]
    for_r.to_csv(folder / "rows.csv", index=False)
    points.to_csv(folder / "points.csv", index=False)
    files = [Path(__file__).with_name("bam.R"), *(folder / f"{name}.csv" for name in ("rows", "points", "out"))]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    theirs, freedom = map(float, subprocess.check_output(["Rscript", *files], env=one_thread).split())
    fit, logs = found["fit"], []
    for point in points.itertuples():
        own = fit.profile(section=point.section, pension=np.exp(point.log_pension), east=point.east, north=point.north)
        logs.append(np.log(np.log1p(-xlmort.q(own, point.age)) / np.log1p(-xlmort.q(table, point.age))))
    gaps = np.abs(logs - pd.read_csv(folder / "out.csv")["log_factor"])
    print(
        f"{fit.observations:,} rows, {fit.deaths:,} deaths: {ours:.2f} s of CPU from members (read in {reading:.2f} s)"
    )
    print(f"bam, from rows already split and rated: {theirs:.1f} s, {theirs / ours:.1f} times as long")
    print(f"degrees of freedom {fit.df:.1f} against {freedom:.1f}")
    print(f"factors of {len(points)} members differ by {gaps.mean():.2%} on average, and {gaps.max():.2%} at most")


def from_records(path):
    tasks, started = set(), time.process_time()
    with reporting_to(lambda task, *_: tasks.add(task)):
        members = xlmort.read_members(path)
        read = time.process_time() - started
        fit = xlmort.fit_experience(members, *base_tables(), f"sex + {TERMS}", end=fund.LAST_YEAR)
    print(f"{fit.exposure:,.0f} member-years in {fit.observations:,} pieces", file=sys.stderr)
    print(f"CPU: read in {read:.0f} s, fitted in {time.process_time() - started - read:.0f} s", file=sys.stderr)
    print(f"progress shown: {', '.join(sorted(tasks))}", file=sys.stderr)


def write_records(path):
    fund.members(MEMBERS).to_csv(path, index=False, compression={"method": "gzip", "compresslevel": 1})


def at_scale(folder):
    # Each in a process of its own, since a child's peak memory starts at its parent's.
    whole_process(__file__, "--write", folder / "members.csv.gz")
    taken, megabytes = whole_process(__file__, "--fit", folder / "members.csv.gz")
    print(f"from the file to the fitted model: {taken:.0f} s and {megabytes:,.0f} MB")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["scale", "bam"]
    if parts[0].startswith("--"):
        {"--write": write_records, "--fit": from_records}[parts[0]](parts[1])
    else:
        with tempfile.TemporaryDirectory() as temporary:
            for part in parts:
                {"bam": against_bam, "scale": at_scale}[part](Path(temporary))
