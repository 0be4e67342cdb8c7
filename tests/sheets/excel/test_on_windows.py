"""What only Windows can show: install and doctor as a user types them, and starting Python through xlwings' DLL."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from xlmort import MortError
from xlmort.sheets.excel import dll, doctor, launching

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows; see .ci/windows")


def test_install_and_doctor_for_a_user_whose_name_is_outside_the_code_page(tmp_path):
    (home := tmp_path / "山田 Łukasz").mkdir()

    def xlmort(command):
        program = Path(sys.executable).with_name("xlmort.exe")
        environment = os.environ | dict.fromkeys(("APPDATA", "TEMP", "TMP"), str(home))
        return subprocess.run([program, command], env=environment, capture_output=True, text=True, timeout=400).stdout

    assert xlmort("install").startswith("Installed")
    assert (home / "Microsoft/Excel/XLSTART/xlmort.xlam").is_file()
    passed = [line[8:].partition(":")[0] for line in xlmort("doctor").splitlines() if line.startswith("ok")]
    assert {"Python", "xlwings", "DLLs", "Add-in", "Round trip", "Recalculation"} <= set(passed)


def test_doctor_gives_the_last_words_of_a_server_that_dies(monkeypatch):
    monkeypatch.setattr(launching, "SERVE", "import absent_module")
    with pytest.raises(MortError, match=r"Python process exited .*No module named 'absent_module'"):
        doctor._round_trip()


def test_the_users_own_environment_can_be_read():
    assert launching._users_environment()["USERPROFILE"] == os.environ["USERPROFILE"]


def test_a_python_that_is_missing_is_refused_by_the_dll(launch):
    with pytest.raises(MortError, match="Could not create Python process"):
        dll.activate(dll.windows_library(launch.dll_of_this_python), launch._replace(python="absent.exe").command)
