import hashlib

import pytest

from support.books import write_book
from support.simulated import population, rows
from xlmort import MortError
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.worksheet.cells import CellError


def test_names_and_references_are_collected_as_rows(tmp_path):
    names = {"Rate": "Sheet!$A$1", "Twice": "Sheet!$A$1*2", "Word": '"old"', "Spill": "_xlfn.ANCHORARRAY(Sheet!$C$1)"}
    cells = {"A1": 1, "A3": "=1/0", "C1": "=SEQUENCE(2,1,Rate)"}
    data = write_book(tmp_path / "book.xlsx", cells, names).read_bytes()
    done = recalculate_bytes(data, tmp_path, {"Rate": 4}, collect=[*names, "Sheet!A:A"])
    expected = {"Rate": [[4]], "Twice": [[8]], "Word": [["old"]], "Spill": [[4], [5]]}
    assert done.collected == expected | {"Sheet!A:A": [[4], [None], [CellError("#DIV/0!")]]}
    assert recalculate_bytes(data, tmp_path, collect=["twice"]).collected == {"twice": [[2]]}
    with pytest.raises(MortError, match=r"collecting Rte: .* Did you mean 'Rate'"):
        recalculate_bytes(data, tmp_path, collect=["Rte"])


def test_files_and_seeds_are_recorded_also_when_calls_are_answered_from_memory(tmp_path):
    (tmp_path / "q.csv").write_bytes(content := b"age,q\n60,0.25\n")
    cells = {"Deaths!A1": rows(population().deaths), "Exposures!A1": rows(population().exposures)}
    cells |= {"A1": '=MORT_TABLE("q.csv")', "A2": '=MORT_TABLE("absent.csv")'}
    cells |= {"A3": '=MORT_FIT(MORT_DATA(Deaths!A1:AT41,Exposures!A1:AT41),"lc")', "A4": "=MORT_PROJECT(A3,2030,5)"}
    cells |= {"A5": '=MORT_PROJECT(A3,2030,5,"seed=7")'}
    data = write_book(tmp_path / "book.xlsx", cells).read_bytes()
    for _ in range(2):
        done = recalculate_bytes(data, tmp_path)
        assert done.files == {tmp_path / "q.csv": hashlib.sha256(content).hexdigest(), tmp_path / "absent.csv": None}
        assert (done.seeds, [each.cell for each in done.failures]) == ([1, 7], ["Sheet!A2"])
