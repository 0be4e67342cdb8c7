"""How Excel starts this Python: the command line, and the xlwings DLLs that run it.

This module and `serve` must keep their names. Every installed add-in holds the command in `SERVE`, and outlives an
upgrade of xlmort. If that import failed, Python would not start, and could not say to install the add-in again.
"""

import ctypes
import os
import site
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from xlmort.core.errors import MortError
from xlmort.core.threads import keep_to_one_thread

# The current folder is often a workbook's. -P and -E keep it off the import path, even by way of PYTHONPATH.
ARGUMENTS = ("-E", "-P", "-c")
# The DLL fills in the class that it will ask COM for.
SERVE = "from xlmort.sheets.excel.launching import serve; serve('$(CLSID)')"


def serve(class_id: str) -> None:
    """Run xlwings' COM server until Excel closes."""
    os.chdir(sys.prefix)  # Windows would not let the user rename or delete the folder that it started in
    _restore_environment()
    # Nobody has activated a conda environment, whose numpy looks for its libraries on PATH.
    if (libraries := Path(sys.base_prefix) / "Library" / "bin").is_dir():
        os.environ["PATH"] = f"{libraries}{os.pathsep}{os.environ.get('PATH', '')}"
    keep_to_one_thread()
    _import_xlwings().serve(class_id)


def _import_xlwings() -> ModuleType:
    """xlwings imports any of these libraries that is installed, which takes seconds. We use none of them through it."""
    hidden = [name for name in ("matplotlib", "plotly", "PIL", "polars") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None makes an import fail
    try:
        return import_module("xlwings")
    finally:
        for name in hidden:
            del sys.modules[name]


def _restore_environment() -> None:
    """The DLL passes the environment on in the system's code page, which garbles a name such as Łukasz in any path."""
    for name, value in _users_environment().items():
        if os.environ.get(name) == _in_code_page(value):
            os.environ[name] = value
    # pywin32 cannot be imported without a temporary folder. tempfile tries the usual places in turn.
    for name in ("TEMP", "TMP"):
        if name in os.environ and not os.path.isdir(os.environ[name]):  # noqa: PTH112  (Path.is_dir may raise)
            os.environ[name] = tempfile.gettempdir()


def _users_environment() -> dict[str, str]:
    """As Windows would give it to a new program."""
    if sys.platform == "win32":
        with suppress(Exception):  # pywin32's errors have no class until it is loaded
            security = import_module("win32security")
            process = import_module("win32api").GetCurrentProcess()
            token = security.OpenProcessToken(process, security.TOKEN_QUERY | security.TOKEN_DUPLICATE)
            return dict(import_module("win32profile").CreateEnvironmentBlock(token, False))
    return {}


class Launch(NamedTuple):
    """The paths that an add-in needs in order to start this Python."""

    python: str
    dll_folder: str
    xlwings: str  # its version

    @property
    def command(self) -> str:
        """For CreateProcess. With no cmd.exe between, & and % in a path are harmless and a failure shows at once."""
        if "$(" in self.python or '"' in self.python:
            raise MortError(f"xlwings cannot start {self.python}, for the $( or quote in it. Install Python elsewhere.")
        return f'"{self.python}" {" ".join(ARGUMENTS)} "{SERVE}"'

    @property
    def dll_of_this_python(self) -> str:
        """Excel loads the one of its own bitness."""
        return str(Path(self.dll_folder) / _dll_names(self.xlwings)[sys.maxsize > 2**32])

    @property
    def missing_dlls(self) -> list[str]:
        return [name for name in _dll_names(self.xlwings) if not (Path(self.dll_folder) / name).is_file()]


def _dll_names(xlwings: str) -> list[str]:
    return [f"xlwings{bits}-{xlwings}.dll" for bits in (32, 64)]


def this_launch() -> Launch:
    xlwings, python = version("xlwings"), Path(sys.executable)
    folders = [Path(sys.prefix), python.parent, python.parent.parent, Path(site.getuserbase())]
    holding = (folder for folder in folders if all((folder / name).is_file() for name in _dll_names(xlwings)))
    return Launch(_spelled_for_dll(str(python)), str(next(holding, folders[0])), xlwings)


def _spelled_for_dll(path: str) -> str:
    """The DLL takes its command in the system's code page, which may lack a letter of the user's name."""
    if _fits_code_page(path):
        return path
    if (short := _short_path(path)) and _fits_code_page(short):
        return short
    raise MortError(
        f"xlwings cannot start {path}, since Windows' code page lacks one of its letters. "
        r"Install xlmort in a Python under a plainer path, such as C:\xlmort."
    )


def _fits_code_page(text: str) -> bool:
    return _in_code_page(text) == text


def _in_code_page(text: str) -> str:
    codec = "mbcs" if sys.platform == "win32" else "utf-8"
    return text.encode(codec, "replace").decode(codec)


def _short_path(path: str) -> str:
    buffer = ctypes.create_unicode_buffer(1024)
    if sys.platform == "win32":
        ctypes.windll.kernel32.GetShortPathNameW(path, buffer, len(buffer))
    return buffer.value
