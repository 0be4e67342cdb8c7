import tempfile
from types import SimpleNamespace

import pytest

from support.fake_excel import Excel
from support.fake_excel_data import RATES, write_sheets
from xlmort.sheets.excel.build.xlam import addin_bytes
from xlmort.sheets.excel.launching import Launch
from xlmort.sheets.worksheet import templates

LAUNCH = Launch(r"C:\Users\José O'Neil & Co\my env\Scripts\python.exe", r"C:\Users\José O'Neil & Co\my env", "0.37.8")


@pytest.fixture(scope="session")
def launch():
    return LAUNCH


@pytest.fixture(scope="session")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "xlmort.xlam"
    path.write_bytes(addin_bytes(LAUNCH))
    return path


@pytest.fixture
def excel(addin, monkeypatch, tmp_path_factory):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temp")))
    return Excel(addin, monkeypatch)


@pytest.fixture
def book(excel, tmp_path):
    """Open and active, with a table's handle in A1."""
    sheets = {"Main": [["=MORT_TABLE(Rates!A1:B53)"]], "Rates": RATES}
    return excel.open(write_sheets(tmp_path / "book.xlsx", sheets))


@pytest.fixture
def small_template(monkeypatch):
    def write(book):
        """A small one."""
        book.add_worksheet("Start").write_dynamic_array_formula("B1", "=MORT_Q(MORT_TABLE({60,0.1;61,0.2}),60)")
        book.add_worksheet("Other")

    def fail():
        raise ImportError("no such module")

    entries = [SimpleNamespace(name="small", load=lambda: write), SimpleNamespace(name="broken", load=fail)]
    monkeypatch.setattr(templates, "entry_points", lambda group: entries)
