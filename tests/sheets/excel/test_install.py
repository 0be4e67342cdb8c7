"""install, uninstall and doctor. Windows is pretended, with its folders in a temporary one."""

import os
import subprocess
import sys
import tempfile
from importlib.metadata import requires
from pathlib import Path

import pytest

from support import fake_excel_com as com
from support.books import command
from xlmort import MortError
from xlmort.sheets.excel import doctor, install, launching
from xlmort.sheets.excel.build.xlam import addin_bytes
from xlmort.sheets.excel.windows_registry import MACHINE, USER


@pytest.fixture
def elsewhere(monkeypatch):
    monkeypatch.setattr(install, "on_windows", lambda: False)


@pytest.fixture
def windows(monkeypatch, tmp_path, small_template, registry):
    """Gives the add-in's place. The checks that start a process are left out."""
    com.xlwings_server()
    monkeypatch.setattr(install, "on_windows", lambda: True)
    monkeypatch.setenv("APPDATA", str(tmp_path / "José Smith"))
    launch = launching.this_launch()._replace(dll_folder=str(tmp_path))
    for name in launch.missing_dlls:
        (tmp_path / name).touch()
    for module in (install, doctor):
        monkeypatch.setattr(module, "this_launch", lambda: launch)
    for check in ("_python", "_round_trip", "_recalculation"):
        monkeypatch.setattr(doctor, check, lambda: "")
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


def test_doctor_finds_an_old_or_damaged_add_in(windows, launch):
    windows.parent.mkdir(parents=True)
    windows.write_bytes(addin_bytes(launch._replace(python="other.exe")))
    assert "is for another Python. Close Excel and run xlmort install" in failed_checks()
    windows.write_bytes(b"PK")
    assert "cannot be read" in failed_checks()


def test_a_dll_of_another_version_stops_install_and_is_named(windows, tmp_path):
    next(tmp_path.glob("xlwings64*")).rename(tmp_path / "xlwings64-0.1.dll")
    assert "--force-reinstall" in command("install").output
    assert not windows.exists()
    assert "xlwings64-0.1.dll" in failed_checks()


DEFENDER = r"SOFTWARE\Policies\Microsoft\Windows Defender"
RULES = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR"
CHILD_PROCESSES = "D4F940AB-401B-4EFC-AADC-AD5F3C50688A"
BLOCKED = MACHINE, rf"{RULES}\Rules", {CHILD_PROCESSES: "1"}
OFFICE, POLICY = r"Software\Microsoft\Office\16.0", r"Software\Policies\Microsoft\Office\16.0"
NO_MACROS = USER, rf"{POLICY}\Excel\Security", {"VBAWarnings": 4}
NO_OWN_LOCATIONS = USER, rf"{POLICY}\Common\Security\Trusted Locations", {"Allow User Locations": 0}


def disabled(path):
    return USER, rf"{OFFICE}\Excel\Resiliency\DisabledItems", {"1A2B": b"\1\0\0\0" + path.encode("utf-16-le")}


@pytest.mark.parametrize(
    ("settings", "finding"),
    [
        ([BLOCKED], "creating child processes' (D4F940AB) is on"),
        ([(MACHINE, rf"{DEFENDER}\Policy Manager", {"ASRRules": f"other=2|{CHILD_PROCESSES.lower()}=6"})], "D4F940AB"),
        ([(MACHINE, rf"{RULES}\Rules", {"92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "1"})], "Win32 API calls"),
        ([(MACHINE, rf"{RULES}\Rules", {CHILD_PROCESSES: "2"})], None),
        ([BLOCKED, (MACHINE, rf"{RULES}\ASROnlyExclusions", {sys.prefix: "0"})], None),
        ([BLOCKED, (MACHINE, rf"{RULES}\ASROnlyExclusions", {sys.prefix[:-1]: "0"})], "D4F940AB"),
        ([(MACHINE, rf"{POLICY}\Common", {"VBAOff": 1})], "VBA is disabled"),
        ([(USER, rf"{OFFICE}\Excel\Security", {"RequireAddinSig": 1})], "add-ins must be signed"),
        ([(USER, rf"{POLICY}\Excel\Security", {"DisableAllAddins": 1})], "all add-ins are disabled"),
        ([NO_MACROS], None),
        ([NO_OWN_LOCATIONS], None),
        ([NO_MACROS, NO_OWN_LOCATIONS], "trusted locations are disabled"),
        ([NO_MACROS, NO_OWN_LOCATIONS, (USER, rf"{NO_MACROS[1]}\Trusted Locations\1", {"Path": r"C:\XLSTART"})], None),
        ([disabled(r"C:\XLSTART\XLMORT.xlam")], "Excel has disabled xlmort.xlam"),
        ([disabled(r"C:\XLSTART\other.xlam")], None),
    ],
)
def test_doctor_finds_the_settings_that_stop_the_add_in_and_no_others(
    windows, registry, monkeypatch, settings, finding
):
    monkeypatch.setattr(doctor, "_addin", lambda: "")
    for setting in settings:
        registry(*setting)
    assert finding in failed_checks() if finding else failed_checks() == ""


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


def test_a_variable_that_the_dll_garbled_is_restored_and_any_other_is_kept(monkeypatch, tmp_path):
    monkeypatch.setattr(launching, "_users_environment", lambda: {"PROFILE": "Łukasz", "CHANGED": "Łukasz"})
    monkeypatch.setattr(launching, "_in_code_page", lambda text: text.replace("Ł", "L"))
    monkeypatch.setattr(os, "environ", {"PROFILE": "Lukasz", "CHANGED": "mine", "TEMP": "absent", "TMP": str(tmp_path)})
    launching._restore_environment()
    assert os.environ == {"PROFILE": "Łukasz", "CHANGED": "mine", "TEMP": tempfile.gettempdir(), "TMP": str(tmp_path)}


def test_formulas_and_other_buttons_do_without_the_formula_engine(tmp_path):
    script = """
import sys
sys.modules["formualizer"] = None
from xlmort.sheets.excel.build.protocol import edition
from xlmort.sheets.excel.host import Host
ask = lambda action, *details: print(Host().answer(action, edition(), details)[0][0])
ask("calculate", "MORT_TABLE", None, None, None, (((60.0, 0.1), (61.0, 0.2)), None, 1))
ask("calculated", "1", None)
print([name for name in ("pyopenvba", "xlsxwriter", "openpyxl") if name in sys.modules])
ask("probe")
ask("start_cases", ".", "a.xlsx", "", "")
"""
    table, count, loaded, probe, cases = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (table[:5], count, loaded, probe) == ("table", "0", "[]", "All checks passed.")
    assert "the formula engine cannot be loaded" in cases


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
