"""A batch of cases that vary only the interest rate, against as many separate runs; and the same at ten times.

python benchmarks/batch.py [CASES]          a fit, a projection on 1,000 paths, and 2,000 members, from files
python benchmarks/batch.py CASES TEMPLATE   a template that has the names Interest and Liability; no larger batch
"""

import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter
from measuring import whole_process

SAMPLED = 5  # separate runs, from which the rest are scaled


def write_study(folder):
    """Simulated: Gompertz's law, with improvements that follow a random walk."""
    random, ages, years = np.random.default_rng(1), np.arange(50, 90), np.arange(1970, 2020)
    force = np.exp(-5.2 + 0.095 * (ages[:, None] - 50) + np.cumsum(random.normal(-0.02, 0.02, len(years))))
    for name, counts in (("deaths", random.poisson(1e5 * force)), ("exposures", np.full(force.shape, 1e5))):
        pd.DataFrame(counts, pd.Index(ages, name="age"), years).to_csv(folder / f"{name}.csv")
    members = {"sex": "M", "birth": random.uniform(1935, 1960, 2000), "pension": random.lognormal(9, 0.7, 2000)}
    pd.DataFrame(members).round(2).to_csv(folder / "members.csv", index=False)
    formulas = {
        "Fit": '=MORT_FIT(MORT_DATA("deaths.csv","exposures.csv"),"plat2")',
        "Rates": "=MORT_CLOSE(MORT_PROJECT(Fit,,1000))",
        "Expectancy": "=MORT_EX(Rates,65,2026,0.995)",
        "Annuity": "=MORT_ANNUITY(Rates,65,2026,Interest,,,12)",
        "Liability": '=MORT_GET(MORT_LIABILITY(MORT_MEMBERS("members.csv"),Rates,Rates,Interest,2026,"frequency=12"),'
        '"total")',
    }
    with xlsxwriter.Workbook(folder / "book.xlsx") as book:
        sheet = book.add_worksheet("Start")
        for row, (name, content) in enumerate(({"Interest": 0.02} | formulas).items(), 1):
            sheet.write(f"A{row}", content)
            book.define_name(name, f"=Start!$A${row}")


def timed(*arguments):
    """Processor seconds, which a busy machine disturbs least, then seconds on the clock and peak megabytes."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    clock, megabytes = whole_process("-m", "xlmort", *arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, clock, megabytes


def rates(size):
    return np.linspace(0, 0.05, size).tolist()


def batch(folder, size):
    (folder / "cases.csv").write_text("\n".join(["Interest", *map(repr, rates(size))]))
    flags = ["--cases", folder / "cases.csv", "--collect", "Liability", "-o", folder / str(size)]
    taken = timed("recalc", folder / "book.xlsx", *flags)
    print("{:,} cases: {:.1f} s of processor, {:.1f} s on the clock, {:.0f} MB".format(size, *taken))
    return np.array(taken)


def main(size=200, template=None):
    size = int(size)
    with tempfile.TemporaryDirectory() as name:
        folder, alone = Path(name), []
        timed("new", template, folder / "book.xlsx") if template else write_study(folder)
        together = batch(folder, size)
        for case in np.linspace(0, size - 1, SAMPLED).astype(int):
            flags = [f"--set=Interest={rates(size)[case]!r}", "-o", folder / "alone.xlsx"]
            alone.append(timed("recalc", folder / "book.xlsx", *flags))
            in_batch = folder / str(size) / f"case-{case + 1:03}.xlsx"
            assert (folder / "alone.xlsx").read_bytes() == in_batch.read_bytes()
        apart = np.median(alone, axis=0)[:2] * size
        print(f"{size:,} separate runs, scaled from {SAMPLED} that wrote the same bytes: {apart[0]:.0f} s of processor")
        print("the batch costs {:.1%} of their processor time, {:.1%} by the clock".format(*together[:2] / apart))
        if not template:
            growth = batch(folder, 10 * size) / together
            print(f"ten times the cases: {growth[0]:.1f} times the processor time, {growth[2]:.2f} times the memory")


if __name__ == "__main__":
    main(*sys.argv[1:])
