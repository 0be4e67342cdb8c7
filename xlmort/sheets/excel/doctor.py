"""`xlmort doctor`: checking each link between Excel and Python, and saying how to repair it."""

import datetime
import platform
import subprocess
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, NamedTuple

from xlmort.core.errors import MortError, listing, shorten
from xlmort.core.version import VERSION
from xlmort.sheets.excel import install
from xlmort.sheets.excel.build.protocol import REINSTALL, edition
from xlmort.sheets.excel.build.xlam import outdated_modules
from xlmort.sheets.excel.launching import ARGUMENTS, SERVE, this_launch
from xlmort.sheets.excel.macros.self_test import PASSED, write_self_test

_XLWINGS = "0.37.8"  # as pinned: the add-in is written against this version's DLL and server
_TIMEOUT_SECONDS = 90  # seconds


class Finding(NamedTuple):
    """The result of one check."""

    subject: str
    passed: bool
    message: str


def findings() -> Iterator[Finding]:
    checks: dict[str, Callable[[], str]] = {"Python": _python}
    if install.on_windows():
        checks |= {"xlwings": _xlwings, "DLLs": _dlls, "Add-in": _addin, "Round trip": _round_trip}
    else:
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
    """Do as the DLL does: start the server, wait for its class, and call it through COM."""
    class_id = f"{{{uuid.uuid4()}}}"
    command = [this_launch().python, *ARGUMENTS, SERVE.replace("$(CLSID)", class_id)]
    with TemporaryFile() as output:
        try:
            with subprocess.Popen(command, stdout=output, stderr=output) as server:
                try:
                    reply = _ask(class_id, lambda: server.poll() is None)
                finally:
                    server.kill()
        except Exception as error:  # COM's errors have no class until pywin32 is loaded
            output.seek(0)
            raise MortError(
                f"Python did not answer through COM ({error}; {_last_line(output.read())}). Mend any fault above; "
                "otherwise ask whether security software blocks it."
            ) from None
    if reply != PASSED:
        raise MortError(f"Python answered: {str(reply)[2:]}")
    return "a new Python valued a known annuity through xlwings' COM server. In Excel, press Self-test."


def _ask(class_id: str, is_running: Callable[[], bool]) -> Any:
    com, deadline = import_module("pythoncom"), time.monotonic() + _TIMEOUT_SECONDS
    while True:
        try:
            server = com.CoCreateInstance(class_id, None, com.CLSCTX_LOCAL_SERVER, com.IID_IDispatch)
            break
        except com.com_error:
            if not is_running() or time.monotonic() > deadline:
                raise
            time.sleep(0.1)
    request = ("xlmort.sheets.excel.server", "request", ["probe", edition(), None])
    return server.Invoke(server.GetIDsOfNames("CallUDF"), 0, com.DISPATCH_METHOD, True, *request)


def _recalculation() -> str:
    from xlmort.sheets.recalc.recalculate import recalculate_bytes

    with TemporaryDirectory() as folder:
        path = write_self_test(Path(folder) / "self-test.xlsx")
        if recalculate_bytes(path.read_bytes(), path.parent, collect=["Verdict"]).collected["Verdict"][0][0] != PASSED:
            raise MortError("the self-test's formulas did not give their known answers. Reinstall xlmort with pip.")
    return "the self-test's formulas gave their known answers without Excel."
