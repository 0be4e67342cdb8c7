"""What the benchmarks share. Each compares xlmort with a peer in the same run, on one thread of linear algebra."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

warnings.filterwarnings("ignore", category=UserWarning)  # remarks on the real data would bury the figures


def data_folder():
    if "XLMORT_TEST_DATA" not in os.environ:
        sys.exit("Set XLMORT_TEST_DATA to the folder of real data; see docs/development.md.")
    return Path(os.environ["XLMORT_TEST_DATA"]).resolve()


def population(country, sex):
    import xlmort

    folder = data_folder() / "hmd" / country
    return xlmort.read_data(folder / "Deaths_1x1.txt", folder / "Exposures_1x1.txt", sex)


def improved_table(sex, paths):
    """GRM95 or GRF95 under tapered Swiss improvements."""
    import xlmort

    projected = xlmort.project(xlmort.fit(population("CHE", sex), "plat2", "50-89", "1971-2019"), 2150, paths)
    base = xlmort.read_table(data_folder() / "tables/soa_xtbml" / ("t34060.xml" if sex == "male" else "t34059.xml"))
    return xlmort.apply(base, xlmort.taper(xlmort.improvement(projected), 110, anchor=5), 2024)


def seconds(work, repeats=1):
    """The fastest of several runs, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def whole_process(*arguments):
    """The seconds and peak megabytes of a Python process. Needs Linux."""
    # The peers were compiled when they were installed, so a checkout may keep its bytecode too.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{arguments} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024
