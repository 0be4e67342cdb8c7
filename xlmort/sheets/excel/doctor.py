"""`xlmort doctor`: checking each link between Excel and Python, and saying how to repair it."""

import datetime
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from xlmort.core.errors import MortError, listing, shorten
from xlmort.core.version import VERSION
from xlmort.sheets.excel import install, policies
from xlmort.sheets.excel.build.protocol import REINSTALL, edition
from xlmort.sheets.excel.build.xlam import FILE_NAME, outdated_modules
from xlmort.sheets.excel.launching import ARGUMENTS, Launch, this_launch
from xlmort.sheets.excel.macros.self_test import PASSED, write_self_test

_XLWINGS = "0.37.8"  # as pinned: the add-in is written against this version's DLL and server
_TIMEOUT_SECONDS = 180
_ASK = "import sys; from xlmort.sheets.excel.dll import probe; probe(*sys.argv[1:])"
_SECURITY_SOFTWARE = "Correct any fault above. If there is none, ask whether security software blocks it."


class Finding(NamedTuple):
    """The result of one check."""

    subject: str
    passed: bool
    message: str


def findings() -> Iterator[Finding]:
    checks: dict[str, Callable[[], str]] = {"Python": _python}
    if install.on_windows():
        checks |= {"xlwings": _xlwings, "DLLs": _dlls, "Add-in": _addin, "Round trip": _round_trip}
        checks["Defender"] = lambda: policies.check_defender(sys.executable, str(install.installed_path()))
        checks["Macro settings"] = policies.check_macro_settings
        checks["Disabled Items"] = lambda: policies.check_disabled_items(FILE_NAME)
    checks["Recalculation"] = _recalculation
    for subject, check in checks.items():
        try:
            yield Finding(subject, True, check())
        except MortError as error:
            yield Finding(subject, False, str(error))


def _python() -> str:
    """As Excel starts it, which is without PYTHONPATH and the current folder."""
    command = [sys.executable, *ARGUMENTS, "from xlmort.sheets.worksheet.registry import functions; functions()"]
    try:
        run = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise MortError(f"{sys.executable} does not start ({error}). Repair or reinstall Python.") from None
    if run.returncode:
        raise MortError(f"cannot load xlmort by itself ({_last_line(run.stderr)}). Install xlmort in it with pip.")
    return f"{platform.python_version()} at {sys.executable}, with xlmort {VERSION}."


def _last_line(output: bytes) -> str:
    return shorten(output.decode(errors="replace").strip().rpartition("\n")[2], 200) or "no message"


def _xlwings() -> str:
    launch = this_launch()
    if launch.xlwings != _XLWINGS:
        remedy = install.dll_remedy(launch._replace(xlwings=_XLWINGS))
        raise MortError(f"is {launch.xlwings}, but the add-in is made for {_XLWINGS}. {remedy}")
    try:
        import_module("pythoncom")
    except ImportError as error:
        remedy = f'Run "{launch.python}" -m pip install --force-reinstall pywin32'
        raise MortError(f"cannot load pywin32 ({error}). {remedy}") from None
    return f"{launch.xlwings}, with pywin32."


def _dlls() -> str:
    launch = this_launch()
    if launch.missing_dlls:
        others = sorted(path.name for path in Path(launch.dll_folder).glob("xlwings*.dll"))
        raise MortError(
            f"{listing(launch.missing_dlls)} not found in {launch.dll_folder}"
            f"{f', which has {listing(others)}' if others else ''}. {install.dll_remedy(launch)}"
        )
    return f"those of xlwings {launch.xlwings}, for 32- and 64-bit Excel, are in {launch.dll_folder}."


def _addin() -> str:
    path, launch = install.installed_path(), this_launch()
    if not path.is_file():
        raise MortError(f"is not at {path}. {REINSTALL}")
    try:
        outdated = outdated_modules(path, launch)
    except Exception as error:  # a damaged file can fail in the zip, the compound file or the project
        raise MortError(f"{path} cannot be read ({error}). {REINSTALL}") from None
    built = f"{path}, built on {datetime.date.fromtimestamp(path.stat().st_mtime)},"
    if outdated:
        cause = "another Python" if outdated == ["XlmortSettings"] else "another version or other functions"
        raise MortError(f"{built} is for {cause}. {REINSTALL}")
    return f"{built} is up to date."


def _round_trip() -> str:
    """In a process of its own, which can be given a time limit, and which takes the server with it when it ends."""
    launch = this_launch()
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (log := Path(folder) / "errors.txt").touch()
        command = [sys.executable, *ARGUMENTS, _ASK, launch.dll_of_this_python, _logging_to(log, launch), edition()]
        try:
            run = subprocess.run(command, capture_output=True, timeout=_TIMEOUT_SECONDS, check=False)
        except subprocess.TimeoutExpired:
            raise MortError(f"Python did not answer within {_TIMEOUT_SECONDS} s. {_SECURITY_SOFTWARE}") from None
        if run.returncode:
            causes = "; ".join(_last_line(output) for output in (run.stderr, log.read_bytes()) if output)
            raise MortError(f"Python did not answer through xlwings' DLL ({causes}). {_SECURITY_SOFTWARE}")
    if (reply := _last_line(run.stdout)) != PASSED:
        raise MortError(f"Python answered: {reply[2:]}")
    return "xlwings' DLL started a new Python, which valued a known annuity. In Excel, press Self-test."


def _logging_to(log: Path, launch: Launch) -> str:
    """The add-in's command, but keeping the server's errors. In hexadecimal, any path gets through the DLL."""
    path = f"bytes.fromhex('{str(log).encode().hex()}').decode()"
    return launch.command.replace('-c "', f"-c \"import sys; sys.stderr = open({path}, 'w', 1, 'utf-8'); ")


def _recalculation() -> str:
    try:
        from xlmort.sheets.recalc.recalculate import recalculate_bytes
    except ImportError as error:
        raise MortError(
            f"the formula engine cannot be loaded ({error}). Live formulas do without it, but Run cases and xlmort "
            "recalc do not. Reinstall formualizer with pip, or ask whether security software blocks it."
        ) from None
    with TemporaryDirectory() as folder:
        path = write_self_test(Path(folder) / "self-test.xlsx")
        if recalculate_bytes(path.read_bytes(), path.parent, collect=["Verdict"]).collected["Verdict"][0][0] != PASSED:
            raise MortError("the self-test's formulas did not give their known answers. Reinstall xlmort with pip.")
    return "the self-test's formulas gave their known answers without Excel."
