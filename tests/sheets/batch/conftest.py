import pytest

from support.books import write_book
from xlmort.sheets.batch import task


@pytest.fixture
def book(tmp_path):
    """Value is an annuity of two payments, the second with a chance of 0.5: 1 + 0.5 / (1 + Interest)."""
    (tmp_path / "q.csv").write_text("age,q\n110,0.5\n111,1\n")
    cells = {"A1": 0.0, "A2": "q.csv", "A3": "text", "A4": 2, "B1": "=MORT_ANNUITY(MORT_TABLE(A2),110,2026,A1)"}
    cells |= {"B2": "=1/A4", "C1": "=SEQUENCE(A4)", "D1": [[1, 2], [3, 4]]}
    places = {"Interest": "A$1", "Rates": "A$2", "Label": "A$3", "Size": "A$4", "Value": "B$1", "Share": "B$2"}
    names = {name: f"Sheet!${place}" for name, place in (places | {"Block": "D$1:$E$2"}).items()}
    return write_book(tmp_path / "book.xlsx", cells, names | {"Spill": "_xlfn.ANCHORARRAY(Sheet!$C$1)"})


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def performed(monkeypatch):
    """The settings of each run that this process really does."""
    seen, real = [], task.recalculate_bytes

    def recalculate_bytes(data, folder, settings, **options):
        seen.append(settings)
        return real(data, folder, settings, **options)

    monkeypatch.setattr(task, "recalculate_bytes", recalculate_bytes)
    return seen
