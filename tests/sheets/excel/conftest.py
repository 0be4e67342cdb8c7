import sys
import tempfile
import uuid
from types import SimpleNamespace

import pytest

from support.fake_excel import Excel
from support.fake_excel_data import RATES, write_sheets
from xlmort.sheets.excel import windows_registry
from xlmort.sheets.excel.build.xlam import addin_bytes
from xlmort.sheets.excel.launching import Launch, this_launch
from xlmort.sheets.worksheet import templates

LAUNCH = Launch(r"C:\Users\José O'Neil & Co\my env\Scripts\python.exe", r"C:\Users\José O'Neil & Co\my env", "0.37.8")


@pytest.fixture(scope="session")
def launch():
    return this_launch() if sys.platform == "win32" else LAUNCH


@pytest.fixture(scope="session")
def addin(tmp_path_factory, launch):
    path = tmp_path_factory.mktemp("addin") / "xlmort.xlam"
    path.write_bytes(addin_bytes(launch))
    return path


@pytest.fixture(scope="session")
def real_python():
    """On Windows, the way through xlwings' DLL and COM to a server process. Elsewhere None."""
    if sys.platform != "win32":
        yield None
        return
    from support.real_com import RealPython

    yield (python := RealPython())
    python.stop()


@pytest.fixture
def excel(addin, real_python, request, tmp_path_factory):
    """A test that patches anything gets a server in its own process, since a patch cannot reach another."""
    python = None if "monkeypatch" in request.fixturenames else real_python
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temp")))
        yield Excel(addin, patch, python=python)


@pytest.fixture
def registry(monkeypatch):
    """An empty registry, and a function that writes values to a key. On Windows it is a corner of the real one."""
    if sys.platform == "win32":
        yield from _real_registry(monkeypatch)
        return
    keys = {}

    def listed(hive, key, how):
        if how == "EnumValue":
            return [(name, value, None) for name, value in keys.get((hive, key.lower()), {}).items()]
        return [
            each.rpartition("\\")[2] for where, each in keys if (where, each.rpartition("\\")[0]) == (hive, key.lower())
        ]

    monkeypatch.setattr(windows_registry, "_listed", listed)
    yield lambda hive, key, values: keys.setdefault((hive, key.lower()), {}).update(values)


def _real_registry(monkeypatch):
    import winreg

    import win32api

    user, corner = winreg.HKEY_CURRENT_USER, rf"Software\xlmort-test-{uuid.uuid4().hex}"
    kinds = {str: winreg.REG_SZ, int: winreg.REG_DWORD, bytes: winreg.REG_BINARY}

    def write(hive, key, values):
        with winreg.CreateKey(getattr(winreg, hive), key) as opened:
            for name, value in values.items():
                winreg.SetValueEx(opened, name, 0, kinds[type(value)], value)

    for hive in (windows_registry.USER, windows_registry.MACHINE):
        monkeypatch.setattr(winreg, hive, winreg.CreateKey(user, rf"{corner}\{hive}"))
    yield write
    win32api.RegDeleteTree(user, corner)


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
