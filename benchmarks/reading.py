"""Reading beside pandas: a study's 26 HMD files, and a file of member-years. Give the rows; 11 million by default."""

import gzip
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import data_folder, population, seconds, whole_process
from study import COUNTRIES

YEARS = 10


def member_years(rows):
    """Simulated, a calendar year at a time, so that no member's rows are together."""
    random, lives = np.random.default_rng(1), rows // YEARS
    birth = np.datetime64("1920-01-01") + random.integers(0, 16_000, lives)
    fund = {
        "id": np.char.add("M", np.arange(lives).astype(str)),
        "sex": random.choice(["male", "female"], lives),
        "birth": birth,
        "civil": random.choice(["married", "single", "widowed", "divorced"], lives),
        "region": random.choice([f"Region {i}" for i in range(40)], lives),
        "lon": random.uniform(3, 7, lives).round(5),
    }
    for year in range(2010, 2010 + YEARS):
        start = np.datetime64(f"{year}-01-01")
        spell = {"entry": np.full(lives, start), "exit": start + random.integers(1, 365, lives)}
        yield pd.DataFrame(
            fund | spell | {"died": 1 * (random.random(lives) < 0.02), "pension": random.gamma(2, 9000, lives).round(2)}
        )


def write(rows, folder):
    import pyarrow
    import pyarrow.csv
    import pyarrow.parquet

    table = pyarrow.concat_tables(pyarrow.table(piece) for piece in member_years(int(rows)))
    kinds = [field.with_type(pyarrow.date32()) if "time" in str(field.type) else field for field in table.schema]
    table = table.cast(pyarrow.schema(kinds))
    pyarrow.parquet.write_table(table, f"{folder}/fund.parquet")
    pyarrow.csv.write_csv(table, f"{folder}/fund.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    with Path(folder, "fund.csv").open("rb") as plain, gzip.open(f"{folder}/fund.csv.gz", "wb", 1) as packed:
        while piece := plain.read(1 << 24):
            packed.write(piece)


def records(path):
    """Every column in its own type: the readers' share of MORT_MEMBERS."""
    from xlmort.sources.formats.open_source import Selection, open_grid
    from xlmort.sources.layouts.records import read_records

    dates = ("birth", "entry", "exit")
    found = read_records(open_grid(path, Selection())[0], {name: {name} for name in ("id", "sex", *dates)}, {})
    columns = {**found.fields, **found.others}
    return [found.as_decimal_years(c, None) if name in dates else found.factor(c) for name, c in columns.items()]


def members(path):
    import xlmort

    return xlmort.read_members(path)


def with_pandas(path):
    if path.endswith("parquet"):
        return pd.read_parquet(path)
    return pd.read_csv(path, parse_dates=["birth", "entry", "exit"])


def study():
    from xlmort.sources.formats import open_source

    def ours():
        open_source.clear_cache()
        return [population(country, sex) for sex in ("male", "female") for country in COUNTRIES.split()]

    folders = [data_folder() / "hmd" / country for country in COUNTRIES.split()]
    files = [folder / f"{name}_1x1.txt" for folder in folders for name in ("Deaths", "Exposures")]
    peer = seconds(lambda: [pd.read_csv(file, sep=r"\s+", skiprows=2, na_values=".") for file in files], 5)
    taken = seconds(ours, 5)
    print(f"26 HMD files, to 26 populations: {taken:.2f} s, {taken / peer:.1f} times pandas.read_csv ({peer:.2f} s)")


def main(rows=11_000_000):
    study()
    with tempfile.TemporaryDirectory() as folder:
        whole_process(__file__, "write", rows, folder)
        for name in ("fund.csv", "fund.csv.gz", "fund.parquet"):
            runs = {work: whole_process(__file__, work, f"{folder}/{name}") for work in WORKS if work != "write"}
            for work, (taken, memory) in runs.items():
                ratio = taken / runs["with_pandas"][0]
                print(f"{int(rows):,} rows of {name}, {work}: {taken:.1f} s, {ratio:.1f} times pandas, {memory:.0f} MB")


WORKS = {work.__name__: work for work in (write, with_pandas, records, members)}

if __name__ == "__main__":
    WORKS[sys.argv[1]](*sys.argv[2:]) if len(sys.argv) > 2 else main(*sys.argv[1:])
