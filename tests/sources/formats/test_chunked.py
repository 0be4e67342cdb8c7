"""Lists that are read piece by piece give what they give when read whole."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import xlmort
from xlmort import MortError
from xlmort.core.progress import reporting_to
from xlmort.sources.cells import column_grid, limits
from xlmort.sources.cells.selection import Selection
from xlmort.sources.formats import chunked, files
from xlmort.sources.formats.open_source import open_grid
from xlmort.sources.layouts.records import read_records

N = 400
FUND = pd.DataFrame(
    {
        "id": [f"{i:05}" for i in range(N)],
        "sex": ["M", "F"] * (N // 2),
        "birth": np.datetime64("1940-01-01") + 23 * np.arange(N),
        "pension": np.round(1000.25 + 37.5 * np.arange(N), 2),
        "town": ["Bern"] * (N - 1) + ["Zürich"],
        "band": np.arange(N) % 7,
    }
)
TEXT = FUND.to_csv(index=False)
EXPECTED = xlmort.read_members(FUND).members


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    for module, name, value in ((chunked, "_LONG", 2000), (chunked, "_HEAD", 1000), (chunked, "_PIECE", 600)):
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(column_grid, "_SHORT", 0)
    monkeypatch.setattr(files, "_MOST_HELD", 1000)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (path := tmp_path / "fund.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def assert_expected(source, **options):
    found = xlmort.read_members(source, **options).members
    assert found.reset_index().to_numpy().tolist() == EXPECTED.reset_index().to_numpy().tolist()


def zipped(**parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return buffer.getvalue()


GERMAN = FUND.assign(pension=[f"{p:_.2f}".replace(".", ",").replace("_", ".") for p in FUND["pension"]])
FORMS = {
    "plain": TEXT,
    "gzip": gzip.compress(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(fund=TEXT),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "an accent only in the last row": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": FUND.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "thousands": GERMAN.to_csv(index=False, sep=";"),
    "quoted": FUND.to_csv(index=False, quoting=1),
    "padded": TEXT.replace(",", " , "),
    "titles and totals": "Our fund\n\n" + TEXT.replace("\n00300", "\n\n00300") + "Total,,,99\nSource: our books\n\x1a",
    "two files joined": TEXT.replace("\n00300", "\n" + TEXT.partition("\n")[0] + "\n00300"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_long_file(saved, form):
    path = saved(FORMS[form])
    assert isinstance(open_grid(path, Selection())[0], column_grid.ColumnGrid)
    assert_expected(path)


def test_parquet_keeps_its_types(tmp_path):
    pytest.importorskip("pyarrow")
    exact = FUND.assign(pension=[Decimal(str(p)) for p in FUND["pension"]], birth=FUND["birth"].dt.date)
    zoned = FUND.assign(birth=FUND["birth"].dt.tz_localize("UTC"), sex=FUND["sex"].astype("category"))
    for number, frame in enumerate((FUND, exact, zoned, FUND.set_index("id"), FUND.convert_dtypes())):
        frame.to_parquet(path := tmp_path / f"{number}.parquet")
        assert_expected(path)


def test_parquet_that_cannot_be_read(saved, monkeypatch):
    pytest.importorskip("pyarrow")
    with pytest.raises(MortError, match="lists or records in its column 'town'"):
        xlmort.read_members(saved(FUND.assign(town=[[1]] * N).to_parquet()))
    with pytest.raises(MortError, match="damaged or encrypted Parquet"):
        xlmort.read_members(path := saved(FUND.to_parquet()[:-20]))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(MortError, match=r'pip install "xlmort\[parquet\]"'):
        xlmort.read_members(path)


def test_a_bad_cell_far_down_is_named(saved):
    members = xlmort.read_members(saved(TEXT.replace(",12250.25,", ",tbc,")))
    assert members.bad_rows["reason"][302].startswith("'tbc' in row 302, column 4 of fund.dat is not a number")


@pytest.mark.parametrize("extra", [",1", ",1,2"])
def test_a_shifted_row_is_refused_wherever_the_pieces_part(saved, extra):
    lines = TEXT.splitlines()
    for row in (*range(24, 30), *range(123, 129)):
        with pytest.raises(MortError, match=f"row {row + 1} of fund.dat has more cells"):
            open_grid(saved("\n".join([*lines[:row], lines[row] + extra, *lines[row + 1 :]])), Selection())


def test_the_decimal_mark_may_show_late_or_never(saved):
    text = "age;pension\n" + "70;1.234\n" * N
    assert xlmort.read_members(saved(text + "70;5,5")).members["pension"].sum() == 1234 * N + 5.5
    with pytest.raises(MortError, match="decimal mark"):
        xlmort.read_members(saved(text))
    assert xlmort.read_members(saved(text), decimal="comma").members["pension"].sum() == 1234 * N


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORMS["gzip"][:-30], "damaged or cut short"),
        (zipped(one=TEXT, two=TEXT), r"zip file of 2 files \(one, two\)"),
        (TEXT + '1,"M', "never closed"),
        (TEXT + "\0\0\0", "not a text file"),
    ],
    ids=["cut", "two", "quote", "zeros"],
)
def test_damage_is_refused(saved, content, message):
    with pytest.raises(MortError, match=message):
        xlmort.read_members(saved(content))


def test_progress_is_shown_and_texts_are_held_once(saved):
    heard = []
    with reporting_to(lambda *step: heard.append(step)):
        grid, _ = open_grid(saved(TEXT), Selection())
    assert (heard[0], heard[-1]) == (("Reading fund.dat", 0, 100), ("Reading fund.dat", 100, 100))
    records = read_records(grid, {"sex": {"sex"}}, {})
    assert list(records.factor(records.others["town"]).categories) == ["Bern", "Zürich"]
    assert records.factor(records.others["band"]).dtype == np.int64
    assert grid.column(1).texts.tolist() == ["", "sex", "M", "F"]


def test_a_file_left_on_disk_is_not_read_once_it_has_changed(saved):
    file = pickle.loads(pickle.dumps(files.read_file(path := saved(TEXT))))
    assert file.digest == files.File("", TEXT.encode()).digest
    os.utime(path, ns=(1, 1))
    with pytest.raises(MortError, match="has changed since"):
        xlmort.read_members(file)


def test_figures_by_age_in_a_long_list(saved):
    rows = "".join(f"{year};{age};1,5;100\n" for year in range(2000, 2010) for age in range(50, 90))
    assert xlmort.read_data(saved("Jahr;Alter;Tote;Bestand\n" + rows)).deaths.to_numpy().sum() == 600


def test_a_large_file_replaced_by_one_of_the_same_size_and_time_is_read_again(saved, monkeypatch):
    monkeypatch.setattr(files, "_MOST_HELD", 10)
    path = saved("sex,birth,pension\nM,1950.5,1000\n")
    first, status = files.read_file(path), path.stat()
    digest = first.digest
    saved("sex,birth,pension\nM,1950.5,2000\n")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert files.read_file(path).digest != digest


def test_a_wide_file_of_too_many_cells_is_refused_before_it_is_parsed(saved, monkeypatch):
    monkeypatch.setattr(chunked, "_LONG", 20_000)
    monkeypatch.setattr(limits, "MOST_CELLS", 500_000)
    monkeypatch.setattr(chunked, "stack_chunks", None)
    with pytest.raises(xlmort.MortError, match="over 500,000 cells"):
        xlmort.read_table(saved((",".join(["1.5"] * 3000) + "\n") * 500))


def test_a_wide_file_within_the_limit_keeps_all_its_rows(saved, monkeypatch):
    monkeypatch.setattr(chunked, "_LONG", 20_000)
    monkeypatch.setattr(chunked, "_PIECE", 200_000)
    header = ",".join(["age", *map(str, range(1500, 2501))])
    lines = [",".join([str(age), *[f"{age / 1000:.3e}"] * 1001]) for age in range(1, 101)]
    table = xlmort.read_table(saved("\n".join([header, *lines, ""])))
    assert table.rates()[2000].tolist() == [age / 1000 for age in range(1, 101)]
