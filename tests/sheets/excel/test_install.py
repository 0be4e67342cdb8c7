"""install, uninstall and doctor. Windows is pretended, with its folders in a temporary one."""

import os
import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path
from types import SimpleNamespace

import pytest

from support import fake_excel_com as com
from support.books import command
from xlmort import MortError
from xlmort.sheets.excel import doctor, install, launching


@pytest.fixture
def elsewhere(monkeypatch):
    monkeypatch.setattr(install, "on_windows", lambda: False)


@pytest.fixture
def windows(monkeypatch, tmp_path, small_template):
    """Gives the add-in's place. The round trip's process only waits, and its call goes to xlwings' CallUDF here."""
    server = com.xlwings_server()
    monkeypatch.setattr(install, "on_windows", lambda: True)
    monkeypatch.setenv("APPDATA", str(tmp_path / "José Smith"))
    launch = launching.this_launch()._replace(dll_folder=str(tmp_path))
    for name in launch.missing_dlls:
        (tmp_path / name).touch()
    for module in (install, doctor):
        monkeypatch.setattr(module, "this_launch", lambda: launch)
    monkeypatch.setattr(doctor, "_python", lambda: "")
    monkeypatch.setattr(doctor, "SERVE", "import time; time.sleep(60)")
    remote = SimpleNamespace(
        GetIDsOfNames=lambda name: getattr(server, name), Invoke=lambda method, _, __, ___, *given: method(*given)
    )
    monkeypatch.setattr(sys.modules["pythoncom"], "CoCreateInstance", lambda *_: remote)
    return tmp_path / "José Smith" / "Microsoft" / "Excel" / "XLSTART" / "xlmort.xlam"


def failed_checks():
    result = command("doctor")
    failed = [line.removeprefix("FAILED").strip() for line in result.output.splitlines() if line.startswith("FAILED")]
    assert result.exit_code == bool(failed)
    return "\n".join(failed)


def test_elsewhere_the_commands_say_how_to_work(elsewhere, tmp_path, small_template):
    results = [command(*each) for each in (["install"], ["uninstall"], ["doctor"], ["install", "--folder", tmp_path])]
    assert [result.exit_code for result in results] == [2, 0, 0, 0]
    assert all("Excel for Windows" in result.output and "xlmort recalc" in result.output for result in results)
    assert [path.name for path in tmp_path.iterdir()] == ["xlmort.xlam"]


def test_install_doctor_and_uninstall(windows):
    assert "is not at" in failed_checks()
    assert command("install").exit_code == 0
    assert failed_checks() == ""
    assert "Removed" in command("uninstall").output
    assert not list(windows.parent.iterdir())
    assert "no add-in" in command("uninstall").output


@pytest.mark.parametrize(("verb", "refused"), [("install", "open"), ("uninstall", "unlink")])
def test_an_add_in_that_excel_holds_is_left_intact(windows, monkeypatch, verb, refused):
    windows.parent.mkdir(parents=True)
    windows.write_bytes(b"old")
    real = getattr(Path, refused)

    def locked(path, *given, **named):
        if path == windows:
            raise PermissionError(13, "Permission denied")
        return real(path, *given, **named)

    with monkeypatch.context() as patch:
        patch.setattr(Path, refused, locked)
        result = command(verb)
    assert (result.exit_code, "Close every Excel window" in result.output) == (2, True)
    assert [path.read_bytes() for path in windows.parent.iterdir()] == [b"old"]


def test_doctor_finds_an_old_or_damaged_add_in(windows, addin):
    windows.parent.mkdir(parents=True)
    windows.write_bytes(addin.read_bytes())
    assert "is for another Python. Close Excel and run xlmort install" in failed_checks()
    windows.write_bytes(b"PK")
    assert "cannot be read" in failed_checks()


def test_a_dll_of_another_version_stops_install_and_is_named(windows, tmp_path):
    next(tmp_path.glob("xlwings64*")).rename(tmp_path / "xlwings64-0.1.dll")
    assert "--force-reinstall" in command("install").output
    assert not windows.exists()
    assert "xlwings64-0.1.dll" in failed_checks()


def test_doctor_gives_the_last_words_of_a_server_that_dies(windows, monkeypatch):
    def unregistered(*_):
        raise sys.modules["pythoncom"].com_error("class not registered")

    monkeypatch.setattr(sys.modules["pythoncom"], "CoCreateInstance", unregistered)
    monkeypatch.setattr(doctor, "SERVE", "import absent_module")
    assert "No module named 'absent_module'" in failed_checks()


def test_doctor_expects_the_pinned_xlwings():
    assert f"xlwings=={doctor._XLWINGS}" in requires("xlmort")


def test_python_imports_nothing_from_a_workbooks_folder(tmp_path):
    (tmp_path / "beside_the_workbook.py").touch()
    started = [sys.executable, *launching.ARGUMENTS, "import beside_the_workbook"]
    run = subprocess.run(started, cwd=tmp_path, env=os.environ | {"PYTHONPATH": "."}, capture_output=True)
    assert b"ModuleNotFoundError" in run.stderr


def test_a_path_that_the_dll_would_garble_is_shortened_or_refused(monkeypatch, launch):
    with pytest.raises(MortError, match="Install Python elsewhere"):
        _ = launch._replace(python=r"C:\$(x)\python.exe").command
    monkeypatch.setattr(sys, "executable", "Łukasz")
    monkeypatch.setattr(launching, "_fits_code_page", str.isascii)
    monkeypatch.setattr(launching, "_short_path", lambda _: "UKASZ~1")
    assert launching.this_launch().python == "UKASZ~1"
    monkeypatch.setattr(launching, "_short_path", lambda path: path)
    with pytest.raises(MortError, match="plainer path"):
        launching.this_launch()


def test_the_command_serves_the_dlls_class_with_condas_libraries_in_reach(monkeypatch, tmp_path):
    (tmp_path / "Library" / "bin").mkdir(parents=True)
    served = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "rest")
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setattr("xlwings.serve", served.append, raising=False)
    exec(launching.SERVE.replace("$(CLSID)", "{class}"), {})
    assert served == ["{class}"]
    assert os.environ["PATH"].split(os.pathsep) == [str(tmp_path / "Library" / "bin"), "rest"]
