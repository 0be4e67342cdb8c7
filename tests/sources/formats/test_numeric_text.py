import numpy as np
import pytest

from xlmort.sources.formats.delimited import read_delimited
from xlmort.sources.formats.encoding import decode
from xlmort.sources.formats.numeric_text import read_numeric_text

ODD = ["110+", ".", "-", "007", "1e-3", "-0.25", "1-4", "5.", ".5", "1234567890123456789", "0.1234567890123456", "2%"]


def written(delimiter, mark=".", ending="\n", odd=ODD):
    random = np.random.default_rng(3)
    rows = [["Year", "Age", "Figure"]]
    for i in range(900):
        figure = f"{random.normal() * 10.0 ** random.integers(-3, 8):.{random.integers(0, 7)}f}"
        rows.append([str(1900 + i // 9), odd[i % len(odd)] if i % 7 == 0 else str(i % 111), figure])
    return "".join(delimiter.join(row).replace(".", mark) + ending for row in rows).encode()


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(("delimiter", "mark"), [("   ", "."), (",", "."), (";", ","), ("\t", ","), ("\t", ".")])
def test_bulk_reading_gives_the_very_numbers_of_reading_cell_by_cell(delimiter, mark, ending, monkeypatch):
    monkeypatch.setattr("xlmort.sources.formats.numeric_text._PIECE", 777)
    data = written(delimiter, mark, ending)
    fast = read_numeric_text(data, "a.csv", None).with_numerals(None)
    slow = read_delimited(decode(data).rstrip("\n"), "a.csv").with_numerals(None)
    np.testing.assert_array_equal(fast.numbers, slow.numbers)
    kept = (fast.texts != "") | np.isnan(slow.numbers) | (slow.texts == "007")
    np.testing.assert_array_equal(fast.texts[kept], slow.texts[kept])


@pytest.mark.parametrize("delimiter", [" ", ";"])
@pytest.mark.parametrize("lines", ["2000 1\n2000 2 3 4\n", "\n2000 1 2\n", "2000 1 2,5\n", '2000 1 "2"\n', "Note\n"])
def test_irregular_files_are_left_to_the_other_readers(delimiter, lines):
    assert read_numeric_text(written(delimiter) + lines.replace(" ", delimiter).encode(), "a.csv", None) is None
