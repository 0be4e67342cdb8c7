"""A workbook with one annuity formula for each member, at two sizes, each as a whole process on simulated data.

Then, or alone with the argument `running`, ordinary formulas in a running process, where a setting changes a twentieth.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import xlsxwriter
from measuring import seconds, whole_process

SIZES = (100, 10_000, 100_000)  # the first is the cost of starting


def write(path, members):
    """Each member has an age and a rate of interest of their own, so that no call can be answered from memory."""
    random = np.random.default_rng(1)
    with xlsxwriter.Workbook(path) as book:
        sheet, rates = book.add_worksheet("Members"), book.add_worksheet("Rates")
        for row, age in enumerate(range(20, 121)):
            rates.write_row(row, 0, [age, min(0.0002 + 0.00002 * 1.1**age, 1)])
        sheet.write_row("A1", ["=MORT_TABLE(Rates!A1:B101)", None, None, f"=SUM(D2:D{members + 1})"])
        for row in range(2, members + 2):
            sheet.write_row(row - 1, 0, [random.uniform(55, 95), random.uniform(0, 0.05), random.uniform(1e3, 5e4)])
            sheet.write_formula(row - 1, 3, f"=C{row}*MORT_ANNUITY($A$1,A{row},2026,B{row})")


def write_projections(path):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Funds")
        for column in range(20):
            letter = chr(ord("A") + column)
            growth = (f"=ROUND({letter}{row}*(1+{letter}$1)-MAX(0,{letter}{row}/50),2)" for row in range(2, 1002))
            sheet.write_column(0, column, [0.02, 1000, *growth])


def while_running(book):
    import xlmort
    from xlmort.sheets.recalc.engine.reuse import forget

    def run(rate):
        return seconds(lambda: xlmort.recalculate(book, book.with_name("out.xlsx"), {"Funds!A1": rate}))

    write_projections(book)
    afresh = min(forget() or run(rate) for rate in (0.01, 0.011, 0.012))
    reused = min(run(rate) for rate in (0.013, 0.014, 0.015))
    print(f"20,000 formulas, 1,000 of them changed: {reused:.2f} s, {reused / afresh:.2f} times evaluating all")


def main():
    if sys.argv[1:] == ["running"]:
        with tempfile.TemporaryDirectory() as folder:
            return while_running(Path(folder) / "funds.xlsx")
    if sys.argv[1:]:
        return write(sys.argv[1], int(sys.argv[2]))
    measured = []
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder) / "members.xlsx"
        for members in SIZES:
            whole_process(__file__, book, members)  # a process that has grown would pass its peak memory on
            measured.append(min(whole_process("-m", "xlmort", "recalc", book) for _ in range(2)))
    imports, _ = min(whole_process("-c", "import pandas, scipy.linalg, openpyxl") for _ in range(3))
    print(f"importing pandas, scipy.linalg and openpyxl: {imports:.2f} s")
    for members, (taken, memory) in zip(SIZES, measured, strict=True):
        print(f"{members:>7,} annuities: {taken:.1f} s, {taken / imports:.1f} times that, {memory:.0f} MB")
    start, small, large = np.array(measured)
    print("ten times the work takes {:.1f} times the time and {:.1f} times the memory".format(*large / small))
    print("or, net of starting, {:.1f} and {:.1f} times".format(*(large - start) / (small - start)))
    with tempfile.TemporaryDirectory() as folder:
        return while_running(Path(folder) / "funds.xlsx")


if __name__ == "__main__":
    main()
