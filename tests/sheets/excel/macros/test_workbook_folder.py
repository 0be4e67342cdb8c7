"""Web addresses that Excel gives for files in a synced folder."""

import pytest

from xlmort.sheets.excel.macros.workbook_folder import local_folder
from xlmort.sheets.excel.windows_registry import USER

LIBRARY = "https://firm.example/sites/Site/Shared Documents"


@pytest.fixture
def sync(registry, tmp_path):
    """Mounts the library as a folder of this name, with a workbook in its subfolder. Gives the subfolder."""

    def mount(name, root=f"{LIBRARY}/", **others):
        entry = {"UrlNamespace": root, "MountPoint": str(tmp_path / name), **others}
        registry(USER, rf"Software\SyncEngines\Providers\OneDrive\{name}", entry)
        (tmp_path / name / "My work").mkdir(parents=True)
        (tmp_path / name / "My work" / "a.xlsx").touch()
        return tmp_path / name / "My work"

    return mount


def test_a_synced_folder_is_found_only_if_it_holds_the_workbook(sync):
    folder = sync("Site - Documents")
    assert local_folder(f"{LIBRARY}/My%20work", "a.xlsx") == folder
    assert local_folder(f"{LIBRARY}/My work", "b.xlsx") is None
    assert local_folder("https://other.example/sites/Site/Shared Documents/My work", "a.xlsx") is None


def test_a_personal_accounts_address_holds_its_number(sync):
    folder = sync("OneDrive", "https://personal.example", CID="12ab")
    assert local_folder("https://personal.example/12ab/My work", "a.xlsx") == folder


@pytest.mark.parametrize("name", ["General - Site", "Site - General", "General"])
def test_a_teams_channel_is_found_and_not_taken_for_another(sync, name):
    folder = sync(name)
    sync("Pricing - Site")
    assert local_folder(f"{LIBRARY}/General/My work", "a.xlsx") == folder
    assert local_folder(f"{LIBRARY}/Reserving/My work", "a.xlsx") is None


def test_a_dialogs_web_address_leads_to_the_synced_file(excel, book, sync):
    folder, address = sync("General - Site"), f"{LIBRARY}/General/My work/rates.csv"
    assert str(folder / "rates.csv") in excel.press("XlmortExport", address)
    assert excel.press("XlmortImport", [address]) == ""
    assert len(book.sheets_) == 3


@pytest.mark.parametrize("macro", ["XlmortExport", "XlmortNew", "XlmortImport", "XlmortRunCases"])
def test_a_dialogs_web_address_that_is_not_synced_is_refused(excel, book, registry, macro, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    book.vba_set("Saved", True)
    address = f"{LIBRARY}/rates.xlsx"
    said = excel.press(macro, [address] if macro == "XlmortImport" else address, typed=["main"])
    assert "is a web address, and its synced copy on this computer cannot be found" in said
